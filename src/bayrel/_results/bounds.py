"""The result of `bounds`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bayrel._results.base import Result, at_time, drawn, entry, optional, states_of
from bayrel._views import text
from bayrel._views.charts import Chart, Curve, Curves
from bayrel._views.text import Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    """The range of every node's state probabilities at one time."""

    time: float | None
    nodes: Mapping[str, Mapping[str, Range]]
    failure: Mapping[str, Range] | None = optional()  # where that is not a state called "failed"


@dataclass(frozen=True, kw_only=True, repr=False)
class Bounds(Result):
    """The posterior over a set of priors. The bounds are sampled, not guaranteed."""

    level: float
    converged: bool
    priors_tried: int
    results: tuple[Ranges, ...]

    def range(self, node: str, state: str | float, time: float | None = None) -> Range:
        """The range of the posterior of a state's probability, over the priors.

        Args:
            node: Any node.
            state: One of its states.
            time: One of the times that were asked for; needed if there were several.
        """
        result = at_time(self.results, time)
        if state == "failed" and node in (result.failure or ()) and state not in result.nodes[node]:
            return (result.failure or {})[node]
        return entry(result.nodes, node, state)

    def plot(self, node: str | None = None, state: str | float | None = None, time: float | None = None) -> "Figure":
        """Draw the bounds on the distribution function of each state's probability.

        Args:
            node: By default the first.
            state: Draw only this one.
            time: One of the times that were asked for; needed if there were several.
        """
        return drawn(self._charts(node, state, time))

    def _charts(self, node: str | None = None, state: object = None, time: float | None = None) -> Iterator[Chart]:
        result = self.results[0] if time is None else at_time(self.results, time)
        node = next(iter(result.nodes)) if node is None else node
        for each in states_of(result.nodes, node) if state is None else [state]:
            band = entry(result.nodes, node, each).cdf
            curves = [
                Curve("upper bound", band.values, band.upper, band=(band.lower, band.upper), band_label="all priors"),
                Curve("lower bound", band.values, band.lower, "dashed"),
            ]
            title = ", ".join(filter(None, [f"{node}={each} over the set of priors", self._at(result.time)]))
            yield Curves(title, f"probability of {node}={each}", "distribution function", curves, may_log_x=True)

    @staticmethod
    def _by_state(result: Ranges, name: str) -> Mapping[str, Range]:
        states, failure = result.nodes[name], (result.failure or {}).get(name)
        return states if failure is None or failure in states.values() else {**states, "(any failed)": failure}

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
            for state, each in self._by_state(result, name).items()
        ]
        tail = 50 * (1 - self.level)
        numbers = ["least mean", "greatest mean", f"least {tail:.4g}%", f"greatest {100 - tail:.4g}%", "error"]
        yield Table("", ["node", "state", *["time"] * several, *numbers], rows, labels=2, long=not several)
