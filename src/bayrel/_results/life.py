"""The result of `life`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayrel._results.base import Result, optional
from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class Estimate:
    """A posterior distribution, with the fields of a summary in `fit`. No chain was run, so it has no `ess` or `rhat`.

    `prior_share` is the part of its precision that comes from the priors, from 0 to 1. `error` is the standard error
    of a sampled mean.
    """

    mean: float
    sd: float
    median: float
    lower: float
    upper: float
    prior_share: float
    error: float = 0.0
    ess: None = None
    rhat: None = None


@dataclass(frozen=True)
class Maximum:
    """The maximum of the likelihood, as other programs give it."""

    parameters: Mapping[str, float]
    log_likelihood: float


@dataclass(frozen=True, kw_only=True)
class Figures:
    """`lives` is by the share that has failed (0.1 is B10), and `reliability` by time."""

    lives: Mapping[float, Estimate]
    mean_life: Estimate
    reliability: Mapping[float, Estimate]


@dataclass(frozen=True, kw_only=True)
class FittedLaw(Figures):
    """`weight` is its posterior probability among the laws. A small `p_value` says that it does not fit.

    That is None with under 12 failures, and `maximum_likelihood` is None if the data give the likelihood no peak.
    """

    weight: float
    parameters: Mapping[str, Estimate]
    priors: Mapping[str, str]
    maximum_likelihood: Maximum | None
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class FittedMode:
    """One failure mode, with the others' failures as suspensions."""

    failures: int
    best: str
    laws: Mapping[str, FittedLaw]


@dataclass(frozen=True, slots=True)
class KaplanMeierStep:
    """The estimated reliability from this time on."""

    time: float
    reliability: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LifeAnalysis(Result):
    """The `laws` fitted to a table of lifetimes, the `best` first. Intervals have equal tails and hold `level`.

    `lives`, `mean_life` and `reliability` average over the laws by their weights, so they allow for doubt about the
    law. With `modes`, they are of the competing modes, while `laws` takes all failures as one kind.
    """

    level: float
    failures: int
    suspensions: int
    best: str
    laws: Mapping[str, FittedLaw]
    lives: Mapping[float, Estimate]
    mean_life: Estimate
    reliability: Mapping[float, Estimate]
    kaplan_meier: Sequence[KaplanMeierStep]
    modes: Mapping[str, FittedMode] | None = optional()
    files: tuple[str, ...] | None = optional()  # the model and its data, if they were written
    _draw: Callable[[], Iterable[Chart]] = tuple

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_draw": list(self._draw()).copy}

    def _charts(self) -> Iterable[Chart]:
        return self._draw()

    def _sections(self) -> Iterator[Section]:
        seen = f"{_counted(self.failures, 'failure')} and {_counted(self.suspensions, 'suspension')}"
        how = f"{len(self.modes)} competing modes" if self.modes else f"the best law is {self.best}"
        yield self._heading(seen, how if self.failures else "")
        for name, mode in (self.modes or {}).items():
            yield from self._of_laws(mode.laws, f"Mode {name}, with {_counted(mode.failures, 'failure')}: ")
        if not self.modes:
            yield from self._of_laws(self.laws, "")
        if self.modes or len(self.laws) > 1:
            title = (
                "All modes together" if self.modes else "All laws by their weights, which allows for doubt of the law"
            )
            yield self._estimates(title, self._figures(self))
        if self.files:
            yield f"Wrote {self.files[0]}, and its data to {self.files[1]}."

    def _all_sections(self) -> Iterator[Section]:
        yield from self._sections()
        for name, law in list(self.laws.items())[0 if self.modes else 1 :]:
            yield self._of_law(name, law)
        rows = [[text.number(each.time), text.probability(each.reliability)] for each in self.kaplan_meier]
        yield Table("Kaplan-Meier", [f"time{self._in_unit()}", "reliability"], rows, labels=0)

    def _of_laws(self, laws: Mapping[str, FittedLaw], lead: str) -> Iterator[Table]:
        best = next(iter(laws))
        yield self._of_law(f"{lead}{best}", laws[best])
        rows = [
            [
                name,
                text.percent(law.weight),
                *map(_plain, (law.lives[0.1].median, law.lives[0.1].lower, law.lives[0.1].upper, law.mean_life.median)),
                text.decimals(top.log_likelihood, 2) if (top := law.maximum_likelihood) else text.number(None),
                text.number(law.p_value, 2),
            ]
            for name, law in laws.items()
        ]
        yield Table("", ["law", "weight", "B10", *self._tails(), "mean life", "log-likelihood", "fit p-value"], rows)

    def _of_law(self, title: str, law: FittedLaw) -> Table:
        maxima = law.maximum_likelihood.parameters if law.maximum_likelihood else None
        return self._estimates(title[0].upper() + title[1:], {**law.parameters, **self._figures(law)}, maxima)

    def _figures(self, figures: "Figures | LifeAnalysis") -> dict[str, Estimate]:
        lives = {f"B{100 * share:.6g}{self._in_unit()}": each for share, each in figures.lives.items()}
        lasting = {
            f"reliability at {text.moment(at, self.time_unit)}": each for at, each in figures.reliability.items()
        }
        return {**lives, f"mean life{self._in_unit()}": figures.mean_life, **lasting}

    def _estimates(self, title: str, named: Mapping[str, Estimate], maxima: Mapping[str, float] | None = None) -> Table:
        rows = [
            [
                name,
                *map(text.probability if name.startswith("reliab") else _plain, (each.median, each.lower, each.upper)),
                text.percent(each.prior_share),
                *([_plain(maxima[name]) if name in maxima else text.Cell()] if maxima else []),
            ]
            for name, each in named.items()
        ]
        return Table(
            title, ["what", "median", *self._tails(), "from the prior", *["max. likelihood"] * bool(maxima)], rows
        )

    def _tails(self) -> list[str]:
        tail = 50 * (1 - self.level)
        return [f"{tail:.4g}%", f"{100 - tail:.4g}%"]


def _plain(value: float) -> str:
    return text.decimals(value, 0) if 1e3 <= abs(value) < 1e7 else text.number(value)


def _counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"
