"""The result of `fit`."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError, suggest
from bayrel._files import PathLike
from bayrel._results.base import Result, as_json, at_time, drawn, entry, named_states, optional, states_of
from bayrel._results.recurrences import Recurrence
from bayrel._views import text
from bayrel._views.charts import SMALL, Bar, Bars, Chart, Curve, densities, over_time
from bayrel._views.text import Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SURPRISING = 0.05  # a p-value times the number of nodes with data


@dataclass(frozen=True, slots=True)
class Summary:
    """A posterior distribution. `error` is the standard error of its mean; a constant has no `ess` or `rhat`."""

    mean: float
    sd: float
    lower: float
    upper: float
    ess: float | None
    rhat: float | None
    error: float


@dataclass(frozen=True)
class Summaries:
    """The posterior of every node's state probabilities at one time."""

    time: float | None
    nodes: Mapping[str, Mapping[str, Summary]]
    failure: Mapping[str, Summary] | None = optional()  # where that is not a state called "failed"


@dataclass(frozen=True, slots=True)
class Conflict:
    """How often a node's own data show a `state`, beside what the priors and all other data expect:
    `expected` is the mean over the parameters, and `median` their median."""

    node: str
    p_value: float
    state: str
    observed: int
    expected: float
    method: str
    median: float | None = optional()
    _sooner: bool | None = field(default=None, compare=False, repr=False)  # for lifetimes: than was predicted

    @property
    def _typical(self) -> tuple[float, str]:
        """The count to show, and a remark. Under a vague prior the mean rests on a far tail, or is infinite."""
        if self.median is not None and self.expected > 2 * max(self.median, self.observed, 1):
            return self.median, " (median)"
        return self.expected, ""


@dataclass(frozen=True, slots=True)
class LeaveOneOut:
    """`elpd` sums the log predictive density of each of the `units` given all others; on the same data, the higher is
    the better model. `error` is its standard error. So many rows swayed the fit, and it was `refitted` without each."""

    elpd: float
    error: float
    worst_k: float
    units: int
    refitted: int


@dataclass(frozen=True, slots=True)
class Leaning:
    """How far a parameter, or a node's chance of a `state`, leans on the priors: their `share` of its precision, with
    that figure's standard `error`, and by how many standard deviations they `pull` it from what the data say."""

    name: str
    state: str | None
    time: float | None
    share: float
    pull: float
    error: float


class Overlays(Protocol):
    def others(self, name: str, states: Sequence[str] | None, time: float | None) -> dict[str, Floats]: ...

    def seen(self, name: str, level: float) -> Iterator[Curve]: ...


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Posterior(Result):
    """What the priors and the data together say. Intervals have equal tails and hold `level`."""

    level: float
    converged: bool
    chains: int
    draws: int
    tops: tuple[str, ...]
    parameters: Mapping[str, Summary]
    results: tuple[Summaries, ...]
    conflicts: tuple[Conflict, ...]
    loo: LeaveOneOut | None = optional()
    priors: tuple[Leaning, ...] | None = optional()
    _best: Mapping[str, str]
    _failed: Mapping[str, Sequence[str]]
    _inline: tuple[str, ...]  # parameters that only repeat a component's probability
    _parameter_draws: Floats  # a row for each of `parameters`
    _node_draws: Floats  # by time, state of the first nodes, and draw; nan where a draw was left out
    _first: tuple[str, ...] = ()  # the nodes that were asked for
    _recurrences: Mapping[str, Recurrence] = field(default_factory=dict)  # of the nodes with histories
    _overlays: Overlays | None = None  # only while the model is at hand

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_overlays": None}

    def summary(self, name: str, state: str | float | None = None, time: float | None = None) -> Summary:
        """The posterior of a parameter or of a node's probability.

        Args:
            name: A parameter or a node.
            state: Of a node.
            time: One of the times that were asked for; needed if there were several.
        """
        if state is not None:
            result = at_time(self.results, time)
            if state == "failed" and name in (result.failure or ()) and state not in result.nodes[name]:
                return (result.failure or {})[name]
            return entry(result.nodes, name, state)
        if name not in self.parameters:
            hint = suggest(name, self.parameters) or " For a node, give a state too."
            raise InputError(f'the result has no parameter "{name}".{hint}')
        return self.parameters[name]

    def samples(self, name: str, state: str | float | None = None, time: float | None = None) -> Floats:
        """The draws, by chain, of a parameter or of a node's probability.

        Args:
            name: A parameter or a node.
            state: Of a node.
            time: One of the times that were asked for; needed if there were several.
        """
        if state is None:
            self.summary(name)  # refuses an unknown name
            row = self._parameter_draws[list(self.parameters).index(name)]
        else:
            rows = self._rows()
            indices = [rows[name][each] for each in named_states(rows, self._failed, name, state)]
            if max(indices, default=0) >= self._node_draws.shape[1]:
                raise InputError(f'the draws of "{name}" were not kept, since the model is large; name it in nodes=')
            row = self._node_draws[self.results.index(at_time(self.results, time)), indices].sum(axis=0)
        return row.reshape(max(1, self.chains), -1).copy()

    def plot(self, name: str | None = None, state: str | float | None = None, time: float | None = None) -> "Figure":
        """Draw a posterior beside its prior and its own data alone.

        With several times, it is the node's credible band and its data. A node with histories of repairs also gets its
        mean cumulative number of failures.

        Args:
            name: A parameter or a node. By default the top, the nodes that were asked for, and the conflicts.
            state: Of a node.
            time: Draw only this one of the times.
        """
        if name is None:
            return drawn(self._charts())
        return drawn([*self._charts_of(name, state, time), *(self._recurrence_charts(name) if state is None else ())])

    def _charts(self) -> Iterator[Chart]:
        for name in (self._first or self.tops)[:4]:
            yield from self._charts_of(name, None, None)
        yield from self._recurrence_charts()
        yield from self._conflict_charts()

    def _recurrence_charts(self, only: str | None = None) -> Iterator[Chart]:
        for name in [each for each in self._recurrences if only in (None, each)][:4]:
            yield self._recurrences[name].chart(name, self.time_unit, self.level)

    def _conflict_charts(self) -> Iterator[Chart]:
        if bars := [Bar(each.node, each.p_value) for each in self.conflicts]:
            line = "a conflict, if less", SURPRISING / len(bars)
            yield Bars("Each node's own data beside what all else predicts", "p-value", bars, True, line=line)

    def _charts_of(self, name: str, state: str | float | None, time: float | None) -> Iterator[Chart]:
        if name in self.parameters and name not in self.results[0].nodes:
            yield self._density(name, None, None)
            return
        states = list(states_of(self.results[0].nodes, name))
        failed = self._failed.get(name)
        if len(self.results) > 1 and time is None and state is None:
            yield self._over_time(name, states[-1:] if failed is None else failed)
        elif state is None and failed and len(states) == 2:
            (works,) = set(states) - set(failed[-1:])
            yield self._density(
                name, failed[-1] if self.summary(name, failed[-1], time).mean < 2 * SMALL else works, time
            )
        else:
            yield from (self._density(name, str(each), time) for each in (states[:4] if state is None else [state]))
            if state is None and failed and len(failed) > 1 and "failed" not in states:
                yield self._density(name, "failed", time)

    def _density(self, name: str, state: str | None, time: float | None) -> Chart:
        draws = {"all data" if self.conflicts else "posterior": self.samples(name, state, time).ravel()}
        time = None if state is None else at_time(self.results, time).time
        states = None if state is None else named_states(self.results[0].nodes, self._failed, name, state)
        draws |= self._overlays.others(name, states, time) if self._overlays and self.draws else {}
        axis = name if state is None else f"probability of {name}={state}"
        return densities(", ".join(filter(None, [name, self._at(time)])), axis, draws, state is not None)

    def _over_time(self, name: str, failed: Sequence[str]) -> Chart:
        results = sorted(self.results, key=lambda each: each.time or 0)
        summaries = ((each.failure or {}).get(name) or each.nodes[name][failed[0]] for each in results)
        mean, lower, upper = np.transpose([(each.mean, each.lower, each.upper) for each in summaries])
        return banded(
            name, self.time_unit, [e.time or 0.0 for e in results], mean, (lower, upper), self.level, self._overlays
        )

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ takes them: the parameters, and `P(NODE)` by time and state."""
        try:
            import arviz
            import xarray
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
        chains = max(1, self.chains)
        data: dict[str, Any] = {name: (("chain", "draw"), self.samples(name)) for name in self.parameters}
        times = [np.nan if result.time is None else result.time for result in self.results]
        coordinates: dict[str, Any] = {
            "chain": range(chains),
            "draw": range(max(1, self.draws) // chains),
            "time": times,
        }
        for name, rows in self._rows().items():
            if max(rows.values()) < self._node_draws.shape[1]:
                draws = self._node_draws[:, list(rows.values())].reshape(len(times), len(rows), chains, -1)
                states = "state" if list(rows) == ["working", "failed"] else f"state of {name}".replace("/", "|")
                coordinates[states] = list(rows)
                data[f"P({name})"] = ("chain", "draw", "time", states), draws.transpose(2, 3, 0, 1)
        found = xarray.Dataset({name.replace("/", "|"): each for name, each in data.items()}, coordinates)
        found = found.squeeze("time", drop=True) if len(times) == 1 else found
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(posterior=found)
        return xarray.DataTree.from_dict({"posterior": found})

    def save(self, path: PathLike) -> None:
        """Write a file that `bayrel.load_posterior` opens, in this and every later version.

        Args:
            path: The file.
        """
        from bayrel._results.archive import write_archive

        content = {"result": self.to_dict(), "best": dict(self._best), "inline": list(self._inline)}
        content["failed"] = dict(self._failed)
        content["recurrences"] = as_json({name: list(each) for name, each in self._recurrences.items()})
        write_archive(path, content, {"parameters": self._parameter_draws, "nodes": self._node_draws})

    def _kept(self) -> set[str]:
        return {name for name, rows in self._rows().items() if max(rows.values()) < self._node_draws.shape[1]}

    def _rows(self) -> dict[str, dict[str, int]]:
        numbers = itertools.count()
        return {name: dict(zip(states, numbers, strict=False)) for name, states in self.results[0].nodes.items()}

    def _sections(self) -> Iterator[Section]:
        several = len(self.results) > 1
        status = "" if self.method == "exact" else "converged" if self.converged else "NOT CONVERGED"
        yield self._heading("" if several else self._at(self.results[0].time), status)
        tail = 50 * (1 - self.level)
        numbers = ["mean", "sd", f"{tail:.4g}%", f"{100 - tail:.4g}%", "ESS", "R-hat"]
        rows = []
        for name in self.results[0].nodes:
            for result in self.results:
                when = [text.moment(result.time, self.time_unit)] * several
                states = result.nodes[name]
                for state, summary in states.items():
                    if len(states) != 2 or name in self.tops or state != self._best[name]:
                        rows.append([name, state, *when, *_cells(summary, True)])
                if len(self._failed.get(name, ())) > 1:
                    rows.append([name, "(any failed)", *when, *_cells((result.failure or {})[name], True)])
        long = len(rows) > 4 * len(self.results)
        yield Table("", ["node", "state", *["time"] * several, *numbers], rows, labels=2, long=long)
        inline = set(self._inline)
        rows = [
            [name, *_cells(each, False)] for name, each in self.parameters.items() if each.sd and name not in inline
        ]
        if rows:
            yield Table("", ["parameter", *numbers], rows, long=True)
        rows = [
            [
                each.node,
                each.state,
                text.count(each.observed),
                text.number(each._typical[0], 3) + each._typical[1],
                text.number(each.p_value, 2),
            ]
            for each in self.conflicts
        ]
        if rows:
            title = "Each node's own data beside what all else predicts"
            yield Table(title, ["node", "state", "seen", "expected", "p-value"], rows, labels=2, long=True)
        yield from self._checks(several)

    def _checks(self, several: bool) -> Iterator[Table]:
        if self.priors:
            rows = [
                [
                    each.name + (f"={each.state}" if each.state else ""),
                    *[text.moment(each.time, self.time_unit)] * several,
                    text.percent(each.share),
                    text.percent(each.error),
                    text.decimals(each.pull, 2),
                ]
                for each in self.priors
            ]
            headings = ["what", *["time"] * several, "from the priors", "error", "their pull, in sd"]
            yield Table("How far each answer leans on the priors", headings, rows, long=True)
        if loo := self.loo:
            row = [
                *(text.decimals(each, 2) for each in (loo.elpd, loo.error, loo.worst_k)),
                *map(text.count, (loo.units, loo.refitted)),
            ]
            title = "Leave-one-out: on the same data, the higher elpd predicts better"
            yield Table(title, ["elpd", "error", "worst k", "units", "refitted"], [row], labels=0)


def banded(
    name: str,
    unit: str | None,
    times: Sequence[float],
    mean: Floats,
    band: tuple[Floats, Floats],
    level: float,
    overlays: Overlays | None,
    quantity: str = "reliability",
) -> Chart:
    """From the chances of failure."""
    curve = Curve("posterior mean", times, mean, band=band, band_label=f"{100 * level:.4g}% credible band")
    return over_time(name, quantity, unit, [curve, *(overlays.seen(name, level) if overlays else ())])


def _cells(summary: Summary, is_probability: bool) -> list[str]:
    mean, lower, upper = (
        text.probability(value, digits=3) if is_probability else text.number(value, 3)
        for value in (summary.mean, summary.lower, summary.upper)
    )
    quality = [text.number(None)] * 2
    if summary.ess is not None and summary.rhat is not None:
        quality = [text.decimals(summary.ess, 0), text.decimals(summary.rhat, 3)]
    return [mean, text.number(summary.sd, 2), lower, upper, *quality]


def load_posterior(path: PathLike) -> Posterior:
    """Open a saved posterior.

    Args:
        path: A file that `Posterior.save` or `bayrel fit -o` wrote.
    """
    from bayrel._results.archive import read_archive

    return read_archive(path, _rebuilt)


def _rebuilt(content: dict[str, Any], arrays: dict[str, Floats]) -> Posterior:
    def summaries(saved: dict[str, dict[str, Any]]) -> dict[str, Summary]:
        def number(key: str, value: Any) -> Any:
            return None if value is None and key in ("ess", "rhat") else float("nan" if value is None else value)

        return {
            name: Summary(**{key: number(key, value) for key, value in each.items()}) for name, each in saved.items()
        }

    saved = content["result"]
    nested: dict[str, Any] = {
        "warnings": tuple(saved["warnings"]),
        "tops": tuple(saved["tops"]),
        "parameters": summaries(saved["parameters"]),
        "results": tuple(
            Summaries(
                each["time"],
                {name: summaries(states) for name, states in each["nodes"].items()},
                summaries(each.get("failure", {})) or None,
            )
            for each in saved["results"]
        ),
        "conflicts": tuple(Conflict(**each) for each in saved["conflicts"]),
    }
    if "loo" in saved:
        nested["loo"] = LeaveOneOut(**saved["loo"] | {"worst_k": float(saved["loo"]["worst_k"])})
    if "priors" in saved:
        nested["priors"] = tuple(Leaning(**each) for each in saved["priors"])
    # The first release saved no failed states: its pictures took the worst.
    ordered = ((name, list(states)) for name, states in saved["results"][0]["nodes"].items() if content["best"][name])
    worst = {name: states[-1:] if content["best"][name] == states[0] else states[:1] for name, states in ordered}
    return Posterior(
        **{each.name: saved[each.name] for each in fields(Posterior) if each.name in saved} | nested,
        _best=content["best"],
        _failed=content.get("failed", worst),
        _inline=tuple(content["inline"]),
        _recurrences={
            name: Recurrence(*(np.array(row, float).tolist() for row in rows))
            for name, rows in content.get("recurrences", {}).items()
        },
        _parameter_draws=arrays["parameters"],
        _node_draws=arrays["nodes"],
    )
