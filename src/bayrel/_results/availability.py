"""The result of `availability`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bayrel._arrays import Floats
from bayrel._model.time_units import hours_in
from bayrel._results.base import Interval, Result, at_time, changes_text, evidence_text, optional
from bayrel._results.figure_tables import Line, complement, curve_table, figure_table, lines_of, scaled, shown
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves, thinned, until_just_before
from bayrel._views.text import Section, Table

_YEAR = 8760  # hours


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Under uncertain parameters each figure is a mean. By its key, a sampled one has a standard error in `errors`,
    and an uncertain one an entry in `intervals`. One that is not known is nan."""

    errors: Mapping[str, float] | None = optional()
    intervals: Mapping[str, Interval] | None = optional()


@dataclass(frozen=True, kw_only=True)
class AvailabilityAt(Estimates):
    """The figures at one time, and since time 0."""

    time: float | None
    unavailability: float
    mean_unavailability: float  # since time 0
    frequency: float
    expected_failures: float  # since time 0
    unreliability: float  # the chance of a first failure by then
    unreliability_bounds: tuple[float, float] | None = optional()


@dataclass(frozen=True, kw_only=True)
class Share(Estimates):
    """A component's part in the top's failures."""

    failure_share: float  # of the top's failures, those that this component triggers


@dataclass(frozen=True, kw_only=True)
class Downtime(Estimates):
    """A part's share in the top's downtime."""

    share: float  # of the top's downtime, what would go if this part never failed


@dataclass(frozen=True, kw_only=True)
class LongRun(Estimates):
    """Under periodic maintenance, these are averages over time. `downtime` has components, but nodes whose histories
    are tied stand there as one: by the node that the rest reads, or by several joined with " + "."""

    unavailability: float
    frequency: float
    mean_up_time: float
    mean_down_time: float
    mtbf: float
    cost_rate: float
    mean_performance: float | None = optional()
    components: Mapping[str, Share]
    downtime: Mapping[str, Downtime]


@dataclass(frozen=True, kw_only=True)
class NodeAvailability:
    """The figures of a further node."""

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
        """The figures at one time.

        Args:
            time: One of the times that were asked for; needed if there were several.
        """
        return at_time(self.results, time)

    def _sections(self) -> Iterator[Section]:
        yield self._heading(f"availability of {self.top}", evidence_text(self.given), changes_text(self.changes))
        yield from self._tables(NodeAvailability(results=self.results, long_run=self.long_run), "")
        for name, own in (self.nodes or {}).items():
            yield from self._tables(own, f": {name}")

    def _all_sections(self) -> Iterator[Section]:
        yield from self._sections()
        if self._curve:
            yield curve_table("Over time", [f"time{self._in_unit()}", "unavailability"], *thinned(*self._curve))

    def _tables(self, own: NodeAvailability, whose: str) -> Iterator[Section]:
        dated = [each for each in own.results if each.time is not None]
        if len(dated) > 1 and not any(each.intervals or each.unreliability_bounds for each in dated):
            headings = ["time", "unavailability", "mean since 0", f"failures {self._per_time()}"]
            rows = [[text.moment(each.time, self.time_unit), *map(shown, self._lines_at(each))] for each in dated]
            yield Table(f"By time{whose}", [*headings, "failures since 0", "unreliability"], rows)
        else:
            for each in dated:
                yield figure_table(f"At {self._at(each.time)}{whose}", self._lines_at(each), self.level)
        if own.long_run:
            yield figure_table(f"In the long run{whose}", self._long_run_lines(own.long_run), self.level)
            yield from _causes(own.long_run, whose)

    def _lines_at(self, result: AvailabilityAt) -> list[Line]:
        titles = {
            "unavailability": "unavailability",
            "mean_unavailability": "mean unavailability since 0",
            "frequency": f"failures {self._per_time()}",
            "expected_failures": "expected failures since 0",
            "unreliability": "unreliability" + " (estimate)" * bool(result.unreliability_bounds),
        }
        bounds = map(Line, ("unreliability, at least", "unreliability, at most"), result.unreliability_bounds or ())
        return [*lines_of(result, titles), *bounds]

    def _long_run_lines(self, long_run: LongRun) -> Iterator[Line]:
        (down,) = lines_of(long_run, {"unavailability": "unavailability"})
        yield from (complement(down, "availability"), down)
        if hours_in(self.time_unit or ""):
            yield scaled(down, "hours down a year", _YEAR)
        titles = {
            "frequency": f"failures {self._per_time()}",
            "mean_up_time": f"mean up time{self._in_unit()}",
            "mean_down_time": f"mean down time{self._in_unit()}",
            "mtbf": f"MTBF{self._in_unit()}",
        }
        titles = titles if long_run.frequency else {"frequency": titles["frequency"]}
        titles["mean_performance"] = "mean performance"
        yield from lines_of(
            long_run, titles | ({"cost_rate": f"cost {self._per_time()}"} if long_run.cost_rate else {})
        )

    def _charts(self) -> Iterator[Chart]:
        yield from (charts := [*self._time_charts(), *self._share_charts()])
        if not charts:
            bars = [Bar(self._at(each.time), each.unavailability) for each in self.results if each.time is not None]
            bars += [Bar("long run", self.long_run.unavailability)] if self.long_run else []
            yield Bars(f"Unavailability of {self.top}", "unavailability", bars)

    def _time_charts(self) -> Iterator[Chart]:
        if not self._curve:
            return
        last, times = max(self.results, key=lambda each: each.time or 0), [0, self._curve[0][-1]]
        curves = [Curve("at each time", *until_just_before(*self._curve))]
        mean = last.mean_unavailability
        curves.append(Curve(f"mean, {text.number(mean, 3)}", times, [mean] * 2, "dashed"))
        if self.long_run and (limit := self.long_run.unavailability) < 2 * self._curve[1].max():
            curves.append(Curve(f"long run, {text.number(limit, 3)}", times, [limit] * 2, "dotted"))
        title = f"Unavailability of {self.top} over time"
        yield Curves(title, f"time{self._in_unit()}", "unavailability", curves, is_probability=False)

    def _share_charts(self) -> Iterator[Chart]:
        if not self.long_run:
            return
        if downtime := _shares(self.long_run.downtime, "share"):
            axis = "share of the long-run downtime that would go if it never failed"
            yield Bars(f"Who causes the downtime of {self.top}", axis, downtime, is_share=True)
        failures = _shares(self.long_run.components, "failure_share")
        if len(failures) > 1 or (failures and not self._curve):
            axis = "share of the failures in the long run"
            yield Bars(f"Who triggers the failures of {self.top}", axis, failures, is_share=True)


def _shares(records: Mapping[str, Estimates], key: str) -> list[Bar]:
    return [Bar(name, getattr(each, key), (each.errors or {}).get(key)) for name, each in records.items()]


def _causes(long_run: LongRun, whose: str) -> Iterator[Section]:
    columns = {
        "downtime": _shares(long_run.downtime, "share"),
        "failures": _shares(long_run.components, "failure_share"),
    }
    cells = {
        f"share of {what}": {bar.label: text.share(bar.value, bar.error) for bar in bars}
        for what, bars in columns.items()
        if bars
    }
    if len(names := dict.fromkeys(name for column in cells.values() for name in column)) > 1:
        rows = [[name, *(column.get(name, text.number(None)) for column in cells.values())] for name in names]
        yield Table(f"Who takes it down{whose}", ["part", *cells], rows, long=True)
        if long_run.downtime and not whose:
            yield "A share of downtime is what would go if that part never failed, so redundant parts overlap."
