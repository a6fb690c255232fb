"""The result of `fit`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayrel._results.base import Result, at_time, entry
from bayrel._views import text
from bayrel._views.text import Section, Table

if TYPE_CHECKING:
    from bayrel._arrays import Floats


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
    _best: Mapping[str, str]
    _inline: frozenset[str] = frozenset()  # parameters that only repeat a component's probability
    _parameter_draws: Mapping[str, "Floats"] = field(default_factory=dict)

    def summary(self, node: str, state: str | float = "working", time: float | None = None) -> Summary:
        return entry(at_time(self.results, time).nodes, node, state)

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
                    if len(states) > 2 or name in self.tops or state != self._best[name]:
                        rows.append([name, state, *when, *_cells(summary, True)])
        yield Table("", ["node", "state", *["time"] * several, *numbers], rows, labels=2, long=not several)
        rows = [
            [name, *_cells(each, False)]
            for name, each in self.parameters.items()
            if each.sd and name not in self._inline
        ]
        if rows:
            yield Table("", ["parameter", *numbers], rows, long=True)


def _cells(summary: Summary, is_probability: bool) -> list[str]:
    mean, lower, upper = (
        text.probability(value, digits=3) if is_probability else text.number(value, 3)
        for value in (summary.mean, summary.lower, summary.upper)
    )
    quality = ["-", "-"] if summary.ess is None else [f"{summary.ess:.0f}", f"{summary.rhat:.3f}"]
    return [mean, text.number(summary.sd, 2), lower, upper, *quality]
