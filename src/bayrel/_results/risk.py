"""The result of `risk`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from bayrel._errors import listed
from bayrel._model.event_trees import EventTree
from bayrel._model.nodes import Node
from bayrel._model.time_units import hours_in
from bayrel._results.base import Interval, Result, changes_text, evidence_text, optional
from bayrel._results.figure_tables import Line, figure_table, scaled, with_column
from bayrel._semantics.forks import shape_of
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.folding import folds
from bayrel._views.risk_charts import Point, Significance, TreeDiagram, tree_diagram
from bayrel._views.text import Section, Table

Value = TypeVar("Value")
_YEAR, _MOST_TREES = 8760.0, 4


@dataclass(frozen=True, slots=True)
class RiskMeasures:
    """A component's importance for a frequency. `birnbaum` is itself a frequency. A ratio of zero to zero is nan."""

    birnbaum: float
    fussell_vesely: float
    raw: float
    rrw: float


@dataclass(frozen=True, slots=True)
class RiskCutSet:
    """`frequency` is that of the `initiator`, which is a tree's name, times the probability of all the `events`."""

    initiator: str
    events: tuple[str, ...]
    frequency: float
    error: float | None = optional()


@dataclass(frozen=True, slots=True)
class RiskAverage:
    """The `frequency`, its standard `error`, and the `end_states`, averaged over the tests from `start` to `end`."""

    start: float
    end: float
    frequency: float
    end_states: Mapping[str, float]
    error: float | None = optional()


@dataclass(frozen=True)
class RiskFigures(Generic[Value]):
    """A standard error, an interval or a pair of bounds for the frequencies that have one, by their keys."""

    frequency: Value | None
    end_states: Mapping[str, Value]
    initiators: Mapping[str, Value]
    sequences: Mapping[str, Value]
    components: Mapping[str, RiskMeasures] | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Risk(Result):
    """Frequencies in the model's unit of time: of `end_states`, `sequences` (by `TREE/NAME`) and the initiators.

    `frequency` is that of the end states in `ends`, which the rest is about: each tree's part in `initiators`, the
    `components` by falling Fussell-Vesely, and the most frequent `cut_sets`. Under uncertain parameters each figure is
    a mean, with `intervals` at the `level`. After `changes`, `baseline` has the end states as they were.
    All is for an initiator that comes at `time`. Where components are tested, `average` is over a cycle of the tests.
    """

    ends: tuple[str, ...]
    time: float | None
    given: Mapping[str, str]
    frequency: float
    end_states: Mapping[str, float]
    initiators: Mapping[str, float]
    initiator_frequencies: Mapping[str, float]
    sequences: Mapping[str, float]
    components: Mapping[str, RiskMeasures]
    cut_sets: tuple[RiskCutSet, ...]
    errors: RiskFigures[float] | None = optional()
    intervals: RiskFigures[Interval] | None = optional()
    bounds: RiskFigures[tuple[float, float]] | None = optional()
    level: float | None = optional()
    changes: Mapping[str, float | str] | None = optional()
    baseline: Mapping[str, float] | None = optional()
    draws: int | None = optional()
    average: RiskAverage | None = optional()
    _trees: tuple[EventTree, ...] = field(compare=False)
    _nodes: Mapping[str, Node] = field(compare=False)  # that head the trees
    _labels: Mapping[str, str] = field(compare=False)  # of the components
    _whole: frozenset[str] = frozenset()  # the trees whose sequences take each outcome once

    @property
    def _scale(self) -> float:
        """To the unit that people read."""
        hours = hours_in(self.time_unit or "")
        return _YEAR / hours if hours and self._trees[0].frequency else 1.0

    @property
    def _unit(self) -> str:
        if self._trees[0].frequency is None:
            return "per initiator"
        return "per year" if hours_in(self.time_unit or "") else self._per_time()

    @property
    def _subject(self) -> str:
        return " or ".join(self.ends) if len(self.ends) <= 3 else f"any of {len(self.ends):,} end states"

    def _line(self, title: str, table: str, key: str | None = None) -> Line:
        def pick(figures: Any) -> Any:
            found = getattr(figures, table, None)
            return found if key is None or found is None else found.get(key)

        return scaled(Line(title, pick(self), pick(self.errors), pick(self.intervals)), title, self._scale)

    def _table(self, title: str, heading: str, table: str) -> tuple[Table, list[str]]:
        """The most frequent first; and their keys."""
        keys = sorted(getattr(self, table), key=lambda key: -getattr(self, table)[key])
        made = figure_table(title, (self._line(key, table, key) for key in keys), self.level, heading, True)
        headings, rows = [heading, f"frequency {self._unit}", *made.headings[2:]], [list(row) for row in made.rows]
        if self.bounds:
            headings += ["at least", "at most"]
            for row, key in zip(rows, keys, strict=True):
                row += (text.number(self._scale * each, 5) for each in getattr(self.bounds, table)[key])
        return Table(title, headings, rows, long=True), keys

    def _share(self, frequency: float) -> str:
        return text.percent(frequency / self.frequency) if self.frequency else text.number(None)

    @property
    def _cycle(self) -> str:
        assert self.average
        return "from " + " to ".join(
            text.moment(each, self.time_unit) for each in (self.average.start, self.average.end)
        )

    def _verdict(self) -> str:
        mean, error, ends = self._line("", "frequency")[1:4]
        verdict = f"{self._subject} has a frequency of {text.with_error(text.number(mean), error)} {self._unit}"
        if ends and self.level:
            verdict += (
                f" ({100 * self.level:g}% credible: {text.number(ends.lower, 3)} to {text.number(ends.upper, 3)})"
            )
        if average := self.average:
            figure = text.with_error(
                text.number(self._scale * average.frequency), average.error and self._scale * average.error
            )
            verdict = (
                f"{self._subject} has a frequency of {figure} {self._unit}, averaged over the tests {self._cycle}. "
                f"At the instant {text.moment(self.time, self.time_unit)}, {verdict}"
            )
        return verdict[:1].upper() + verdict[1:] + "." if len(self.ends) > 3 else verdict + "."

    def _sections(self) -> Iterator[Section]:
        yield self._heading("risk", self._at(self.time), evidence_text(self.given), changes_text(self.changes))
        yield self._verdict()
        table, keys = self._table("", "end state", "end_states")
        if baseline := self.baseline:
            pairs = [(self._scale * baseline[key], self._scale * self.end_states[key]) for key in keys]
            table = with_column(table, "baseline", [text.number(before, 5) for before, _ in pairs])
            table = with_column(table, "change", [text.number(after - before) for before, after in pairs])
        if average := self.average:
            means = [text.number(self._scale * average.end_states[key], 5) for key in keys]
            table = with_column(table, "averaged over the tests", means)
        yield table
        table, keys = self._table(f"Each initiator's part of {self._subject}", "initiator", "initiators")
        table = with_column(table, "share", [self._share(self.initiators[key]) for key in keys])
        own = [text.number(self._scale * self.initiator_frequencies[key]) for key in keys]
        yield with_column(table, "initiator's own", own) if self._trees[0].frequency else table
        table, keys = self._table("Sequences", "sequence", "sequences")
        ends = {tree.key(name): end for tree in self._trees for name, end in tree.ends.items()}
        rows = [[row[0], ends[key], *row[1:]] for key, row in zip(keys, table.rows, strict=True)]
        yield Table(table.title, ["sequence", "end state", *table.headings[1:]], rows, labels=2, long=True)
        yield from self._drivers()

    def _drivers(self) -> Iterator[Section]:
        scale, errors, rows = self._scale, (self.errors and self.errors.components) or {}, []
        for name, each in self.components.items():
            values, own = (
                (it.fussell_vesely, it.raw, it.rrw, scale * it.birnbaum) if it else [None] * 4
                for it in (each, errors.get(name))
            )
            rows.append([name, *map(text.with_error, map(text.number, values), own)])
        if rows:
            headings = ["component", "Fussell-Vesely", "RAW", "RRW", f"Birnbaum {self._unit}"]
            if self._labels:
                headings.insert(1, "label")
                rows = [[name, self._labels.get(name, ""), *cells] for name, *cells in rows]
            yield Table(f"What matters for {self._subject}", headings, rows, 1 + bool(self._labels), True)
        if rows := [
            [
                each.initiator,
                listed(each.events, 30) or "nothing more",
                text.with_error(text.number(scale * each.frequency), each.error and scale * each.error),
                self._share(each.frequency),
            ]
            for each in self.cut_sets
        ]:
            headings = ["initiator", "events", f"frequency {self._unit}", "share"]
            sets = [((each.initiator, *each.events), each.frequency) for each in self.cut_sets]
            yield Table(f"The most frequent cut sets of {self._subject}", headings, rows, labels=2, sets=sets)

    def _diagrams(self) -> Iterator[TreeDiagram]:
        """Those of the trees that add most come first."""
        for tree in sorted(self._trees, key=lambda tree: -self.initiators[tree.name]):
            frequencies = {name: self._scale * self.sequences[tree.key(name)] for name in tree.ends}
            shape, is_whole = shape_of(tree, self._nodes), tree.name in self._whole
            own = self._scale * self.initiator_frequencies[tree.name] if tree.frequency else None
            yield tree_diagram(tree, shape, self._nodes, own, frequencies, self._unit, self.ends, is_whole)

    def _summary_charts(self) -> Iterator[Chart]:
        if len(self.initiators) > 1 and self.frequency:
            ranked = sorted(self.initiators.items(), key=lambda each: -each[1])
            bars = [Bar(name, 100 * part / self.frequency) for name, part in ranked]
            yield Bars(f"Each initiator's share of {self._subject}", "% of its frequency", bars)
        points = [Point(name, each.fussell_vesely, each.raw) for name, each in self.components.items()]
        like = folds(([each.label], None, each[1:]) for each in points)
        points = [points[first]._replace(label=label) for first, (label,), _ in like]
        if points := [each for each in points if 0 < each.raw < float("inf") and (each.share > 0 or each.raw > 1)]:
            yield Significance(f"Risk significance for {self._subject}", points)

    def _charts(self) -> Iterator[Chart]:
        yield from (each for each, _ in zip(self._diagrams(), range(_MOST_TREES), strict=False))
        yield from self._summary_charts()
