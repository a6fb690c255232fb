"""The result of `availability`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bayrel._arrays import Floats
from bayrel._results.base import Interval, Result, at_time, changes_text, evidence_text, optional
from bayrel._results.figure_tables import Line, figure_table, lines_of
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves, thinned
from bayrel._views.text import Section


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Under uncertain parameters each figure is a mean. By its key, a sampled one has a standard error in `errors`,
    and an uncertain one an entry in `intervals`. One that is not known is nan."""

    errors: Mapping[str, float] | None = optional()
    intervals: Mapping[str, Interval] | None = optional()


@dataclass(frozen=True, kw_only=True)
class AvailabilityAt(Estimates):
    time: float | None
    unavailability: float
    mean_unavailability: float  # since time 0
    frequency: float
    expected_failures: float  # since time 0
    unreliability: float  # the chance of a first failure by then
    unreliability_bounds: tuple[float, float] | None = optional()


@dataclass(frozen=True, kw_only=True)
class Share(Estimates):
    failure_share: float  # of the top's failures, those that this component triggers


@dataclass(frozen=True, kw_only=True)
class LongRun(Estimates):
    """Under periodic maintenance, these are averages over time."""

    unavailability: float
    frequency: float
    mean_up_time: float
    mean_down_time: float
    mtbf: float
    cost_rate: float
    mean_performance: float | None = optional()
    components: Mapping[str, Share]


@dataclass(frozen=True, kw_only=True)
class NodeAvailability:
    results: tuple[AvailabilityAt, ...]
    long_run: LongRun | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Availability(Result):
    """With one entry of `results` for each time. `level` is that of the intervals."""

    top: str
    demand: float | None = optional()
    given: Mapping[str, str]
    level: float | None = optional()
    results: tuple[AvailabilityAt, ...]
    long_run: LongRun | None
    nodes: Mapping[str, NodeAvailability] | None = optional()  # the same, of the nodes that were asked for
    changes: Mapping[str, float | str] | None = optional()
    draws: int | None = optional()
    _curve: tuple[Floats, Floats] | None = field(default=None, compare=False)

    def at(self, time: float | None = None) -> AvailabilityAt:
        """The figures at one of the times that were asked for."""
        return at_time(self.results, time)

    def _sections(self) -> Iterator[Section]:
        yield self._heading(f"availability of {self.top}", evidence_text(self.given), changes_text(self.changes))
        yield from self._tables(NodeAvailability(results=self.results, long_run=self.long_run), "")
        for name, own in (self.nodes or {}).items():
            yield from self._tables(own, f": {name}")

    def _tables(self, own: NodeAvailability, whose: str) -> Iterator[Section]:
        frequency = f"failure frequency {self._per_time()}"
        for each in (each for each in own.results if each.time is not None):
            titles = {
                "unavailability": "unavailability",
                "mean_unavailability": "mean unavailability since 0",
                "frequency": frequency,
                "expected_failures": "expected failures since 0",
                "unreliability": "unreliability" + " (estimate)" * bool(each.unreliability_bounds),
            }
            lines = lines_of(each, titles)
            lines += map(Line, ("unreliability, at least", "unreliability, at most"), each.unreliability_bounds or ())
            yield figure_table(f"At {self._at(each.time)}{whose}", lines, self.level)
        if long_run := own.long_run:
            titles = {
                "unavailability": "unavailability",
                "frequency": frequency,
                "mean_up_time": f"mean up time{self._in_unit()}",
                "mean_down_time": f"mean down time{self._in_unit()}",
                "mtbf": f"MTBF{self._in_unit()}",
                "mean_performance": "mean performance",
            }
            titles |= {"cost_rate": f"cost {self._per_time()}"} if long_run.cost_rate else {}
            yield figure_table(f"In the long run{whose}", lines_of(long_run, titles), self.level)
            if len(long_run.components) > 1:
                lines = [lines_of(each, {"failure_share": name})[0] for name, each in long_run.components.items()]
                yield figure_table("The share of the failures that each triggers", lines, self.level, "component", True)

    def _charts(self) -> Iterator[Chart]:
        if self._curve and self.results:
            last = max(self.results, key=lambda each: each.time or 0)
            curves = [Curve("unavailability", *thinned(*self._curve))]
            curves.append(
                Curve(
                    f"mean, {text.number(last.mean_unavailability, 3)}",
                    [0, last.time or 0],
                    [last.mean_unavailability] * 2,
                    "dashed",
                )
            )
            yield Curves(
                f"{self.top} over time", f"time{self._in_unit()}", "unavailability", curves, is_probability=False
            )
        if self.long_run and self.long_run.components:
            bars = [
                Bar(name, each.failure_share, (each.errors or {}).get("failure_share"))
                for name, each in self.long_run.components.items()
            ]
            yield Bars(f"What takes {self.top} down", "share of its failures in the long run", bars)
