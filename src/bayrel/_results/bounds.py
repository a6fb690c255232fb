"""The result of `bounds`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._results.base import Result, at_time, entry
from bayrel._views import text
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class Band:
    """Under every prior, the chance of being at most `values[i]` lies between `lower[i]` and `upper[i]`."""

    values: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Range:
    """The least and greatest posterior `mean` with their standard errors, and the outer credible limits."""

    mean: tuple[float, float]
    error: tuple[float, float]
    lower: float
    upper: float
    cdf: Band


@dataclass(frozen=True)
class Ranges:
    time: float | None
    nodes: Mapping[str, Mapping[str, Range]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Bounds(Result):
    """The posterior over a set of priors. The bounds are sampled, not guaranteed."""

    level: float
    converged: bool
    priors_tried: int
    results: tuple[Ranges, ...]

    def range(self, node: str, state: str | float = "working", time: float | None = None) -> Range:
        return entry(at_time(self.results, time).nodes, node, state)

    def _sections(self) -> Iterator[Section]:
        several = len(self.results) > 1
        yield self._heading(
            "" if several else self._at(self.results[0].time), f"bounds over {self.priors_tried} priors"
        )
        rows = [
            [
                name,
                state,
                *[text.moment(result.time, self.time_unit)] * several,
                *(text.probability(value, digits=3) for value in (*each.mean, each.lower, each.upper)),
                text.number(max(each.error), 1),
            ]
            for name in self.results[0].nodes
            for result in self.results
            for state, each in result.nodes[name].items()
        ]
        tail = 50 * (1 - self.level)
        numbers = ["least mean", "greatest mean", f"least {tail:.4g}%", f"greatest {100 - tail:.4g}%", "error"]
        yield Table("", ["node", "state", *["time"] * several, *numbers], rows, labels=2, long=not several)
