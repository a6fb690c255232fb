"""The result of `analyze`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Literal

from bayrel._errors import listed
from bayrel._model.states import States
from bayrel._results.base import Interval, Result, at_time, chance_of, changes_text, evidence_text, optional
from bayrel._results.figure_tables import Line, figure_table
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves, over_time
from bayrel._views.text import Section, Table

_MOST_COLUMNS = 5


@dataclass(frozen=True, kw_only=True)
class Probabilities:
    """The answers at one time. Where they are sampled, the `errors` are their standard errors.

    `failure` has the chance of failure of each node for which that is not the chance of a state called "failed".
    """

    time: float | None
    nodes: Mapping[str, Mapping[str, float]]
    errors: Mapping[str, Mapping[str, float]] | None = optional()
    failure: Mapping[str, float] | None = optional()
    failure_errors: Mapping[str, float] | None = optional()
    failure_bounds: Mapping[str, tuple[float, float]] | None = optional()
    demand: Mapping[float, float] | None = optional()
    demand_errors: Mapping[float, float] | None = optional()
    mean_performance: float | None = optional()
    mean_performance_error: float | None = optional()
    sequences: Mapping[str, float] | None = optional()
    bounds: Mapping[str, Mapping[str, tuple[float, float]]] | None = optional()
    demand_bounds: Mapping[float, tuple[float, float]] | None = optional()
    sequence_bounds: Mapping[str, tuple[float, float]] | None = optional()
    sequence_errors: Mapping[str, float] | None = optional()
    hazard: float | None = optional()  # of the top's first failure
    hazard_error: float | None = optional()
    intervals: Mapping[str, Interval] | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(Result):
    """State probabilities, with one entry of `results` for each time."""

    quantity: str = "reliability"
    given: Mapping[str, str] = field(default_factory=dict)
    results: tuple[Probabilities, ...]
    draws: int | None = optional()
    mttf: float | None = optional()
    mttf_error: float | None = optional()
    remaining_life: float | None = optional()  # the mean, from the latest evidence, of a unit that has lasted so far
    remaining_life_error: float | None = optional()
    lives: Mapping[float, float] | None = optional()  # the time by which each share has had a first failure
    life_errors: Mapping[float, float] | None = optional()
    intervals: Mapping[str, Mapping[float, Interval]] | None = optional()
    level: float | None = optional()  # of the intervals
    changes: Mapping[str, float | str] | None = optional()  # the values that were set, and the nodes that were forced
    baseline: "Analysis | None" = optional()  # without them
    _states: Mapping[str, States]
    _failed: Mapping[str, Sequence[str]]
    _ends: frozenset[str] = frozenset()  # the nodes that only stand for sequences
    _sequence_measure: str = "probability"
    _is_out_of_reach: bool = False  # whether no circuit was within the budget

    def probability(self, node: str, state: str | float = "failed", time: float | None = None) -> float:
        """The probability of a node's state, or of its failure.

        Args:
            node: The top, or a node that was asked for.
            state: By default its failure, whichever states that is.
            time: One of the times that were asked for; needed if there were several.
        """
        return chance_of(at_time(self.results, time).nodes, self._failed, node, state)

    def _sections(self) -> Iterator[Section]:
        when = self._at(self.results[0].time) if len(self.results) == 1 else ""
        yield self._heading(self.quantity, when, evidence_text(self.given), changes_text(self.changes))
        yield from self._tables() if self.results else ()
        lives = [("Mean time to failure", self.mttf, self.mttf_error)]
        for title, mean, error in [*lives, ("Mean remaining life", self.remaining_life, self.remaining_life_error)]:
            if mean is not None:
                yield f"{title}: {text.with_error(text.number(mean, 6), error)} {self.time_unit or ''}".rstrip()
        if lines := list(self._lifetime_lines()):
            yield figure_table("The top's first failure", lines, self.level)
        if self.baseline:
            rows = [
                [what, *(text.number(each, 5) for each in (old, new)), text.number(new / old if old else None)]
                for (what, old), (_, new) in zip(self.baseline._figures(), self._figures(), strict=True)
            ]
            how = "" if self.baseline.method == "exact" else f" (whose figures are {self.baseline.method})"
            yield Table(f"Beside the model as it is{how}", ["what", "baseline", "changed", "ratio"], rows)

    def _lifetime_lines(self) -> Iterator[Line]:
        for each in self.results:
            if each.hazard is not None:
                title = f"hazard {self._per_time()}" + "".join(f" at {moment}" for moment in self._when(each))
                yield Line(title, each.hazard, each.hazard_error, (each.intervals or {}).get("hazard"))
        for share, life in (self.lives or {}).items():
            interval = (self.intervals or {}).get("lives", {}).get(share)
            yield Line(f"B{100 * share:g} life{self._in_unit()}", life, (self.life_errors or {}).get(share), interval)

    @property
    def _summed(self) -> list[str]:
        """The nodes whose failure is not plain from their states."""
        shown = (name for name in self._failed if name not in self._ends and tuple(self._failed[name]) != ("failed",))
        return [name for name in shown if self._is_unusual(self._states[name], self._failed[name])]

    @staticmethod
    def _is_unusual(states: States, failed: Sequence[str]) -> bool:
        if len(failed) > 1:
            return bool(states.declared) or not states.levels
        return bool(states.declared) and states.ordered and replace(states, declared=()).failed_names != tuple(failed)

    def _figures(self) -> Iterator[tuple[str, float]]:
        for each in self.results:
            when = "".join(f" at {moment}" for moment in self._when(each))
            for name in (name for name in each.nodes if name not in self._ends):
                best = self._states[name].best_name
                yield from ((f"{name}={state}{when}", p) for state, p in each.nodes[name].items() if state != best)
            yield from ((f"{name} failed{when}", (each.failure or {})[name]) for name in self._summed)
            yield from ((f"{level:g} or more{when}", met) for level, met in (each.demand or {}).items())
            yield from ((f"{name}{when}", chance) for name, chance in (each.sequences or {}).items())
        if self.mttf is not None:
            yield "mean time to failure", self.mttf
        yield from (line[:2] for line in self._lifetime_lines())

    def _charts(self) -> Iterator[Chart]:
        results = self._in_order
        names = [name for name in self._states if name not in self._ends] if results else []
        for name in names:
            if self._states[name].levels:
                yield self._against_demand(name, results)
            elif len(results) > 1:
                yield self._over_time(name, results)
        if len(results) > 1 and results[0].hazard is not None:
            curve = Curve(
                "hazard", [each.time or 0.0 for each in results], [each.hazard or 0.0 for each in results], "marked"
            )
            yield Curves(
                "Hazard of the first failure",
                f"time{self._in_unit()}",
                f"hazard {self._per_time()}",
                [curve],
                is_probability=False,
            )
        if self.lives:
            errors = self.life_errors or {}
            lives = [Bar(f"B{100 * share:g}", life, errors.get(share)) for share, life in self.lives.items()]
            yield Bars("The time by which each share has had a first failure", f"time{self._in_unit()}", lives)
        yield from self._sequence_charts()
        if len(results) == 1 and (plain := [name for name in names if not self._states[name].levels]):
            (result,), old = results, self.baseline and self.baseline.results[0].nodes
            bars = [
                Bar(
                    f"{name}={state}",
                    p,
                    result.errors[name][state] if result.errors else None,
                    old[name][state] if old else None,
                )
                for name in plain
                for state, p in result.nodes[name].items()
                if state != self._states[name].best_name
            ]
            yield Bars(
                self._heading(self._at(result.time)),
                "probability",
                bars,
                True,
                ("changed", "baseline") if old else None,
            )

    @property
    def _in_order(self) -> list[Probabilities]:
        return sorted(self.results, key=lambda each: each.time or 0)

    def _sequence_charts(self) -> Iterator[Chart]:
        if self.results and (sequences := self._in_order[-1].sequences):
            errors, names = self._in_order[-1].sequence_errors or {}, sorted(sequences, key=lambda it: -sequences[it])
            bars = [Bar(name, sequences[name], errors.get(name)) for name in names]
            yield Bars("Sequences", f"{self._sequence_measure}, given the initiating event", bars, True)

    def _demand_charts(self) -> Iterator[Chart]:
        performers = (name for name, states in self._states.items() if states.levels and name not in self._ends)
        return (self._against_demand(name, self._in_order) for name in performers)

    def _over_time(self, name: str, results: Sequence[Probabilities]) -> Chart:
        times, states = [each.time or 0.0 for each in results], self._states[name]
        style: Literal["marked", "line"] = "marked" if len(times) < 15 else "line"
        if name not in self._failed or not (len(states) == 2 or states.declared or states.levels):
            curves = [
                Curve(state, times, [each.nodes[name][state] for each in results], style) for state in states.names
            ]
            return replace(over_time(name, "", self.time_unit, curves), y_axis="probability", curves=curves[:7])

        def failures(results: Sequence[Probabilities]) -> list[float]:
            return [sum(each.nodes[name][state] for state in self._failed[name]) for each in results]

        curve = Curve("changed" if self.baseline else self.method, times, failures(results), style)
        if results[0].bounds:
            bounds = ((each.failure_bounds or {}).get(name) or (each.bounds or {})[name]["failed"] for each in results)
            low, high = zip(*bounds, strict=True)
            curve = curve._replace(label="estimate", band=(low, high), band_label="guaranteed bounds")
        old = self.baseline._in_order if self.baseline else []
        before = [Curve("baseline", times, failures(old), "dashed")] if old else []
        return over_time(name, self.quantity, self.time_unit, [curve, *before])

    def _against_demand(self, name: str, results: Sequence[Probabilities]) -> Chart:
        states = replace(self._states[name], declared=())  # ranked by their levels alone
        levels = [float((states.levels or ())[state]) for state in states.ranked[::-1]]
        margin = 0.05 * (levels[-1] - levels[0]) or 1.0
        curves = []
        for each in results[:: math.ceil(len(results) / 6)]:
            met = [*accumulate(each.nodes[name][states.names[state]] for state in states.ranked)][::-1]
            curves.append(
                Curve(self._at(each.time), [levels[0] - margin, *levels, levels[-1] + margin], [*met, 0, 0], "steps")
            )
        return Curves(
            f"{name} against demand", "demand (in the unit of its levels)", "probability of meeting it", curves
        )

    def _tables(self) -> Iterator[Section]:
        several = len(self.results) > 1
        time_heading = ["time"] * several
        groups: dict[tuple[str, ...], list[str]] = {}
        for name, by_state in self.results[0].nodes.items():
            if name in self._ends:
                continue
            groups.setdefault(tuple(by_state), []).append(name)
        for states, names in groups.items():
            rows = [([name, *self._when(each)], self._cells(each, name)) for name in names for each in self.results]
            if len(states) <= _MOST_COLUMNS:
                yield Table("", ["node", *time_heading, *states], [start + cells for start, cells in rows])
            else:
                tall = [[*start, *pair] for start, cells in rows for pair in zip(states, cells, strict=True)]
                yield Table("", ["node", *time_heading, "state", "probability"], tall)
        if self._summed:
            sums = [
                [
                    name,
                    listed(self._failed[name], 4),
                    *self._when(each),
                    self._failure_cell(each, name),
                ]
                for name in self._summed
                for each in self.results
            ]
            yield Table("", ["node", "has failed in", *time_heading, "probability"], sums, labels=2)
        if self.results[0].bounds:
            limits = [
                [name, state, *self._when(each), *(text.probability(end, digits=6) for end in ends)]
                for each in self.results
                for name, by_state in (each.bounds or {}).items()
                for state, ends in by_state.items()
                if state != "working"
            ]
            yield Table("Guaranteed bounds", ["node", "state", *time_heading, "at least", "at most"], limits, labels=2)
        yield from self._performance(time_heading)
        if first := self.results[0].sequences:
            lines = [
                [
                    name,
                    *self._when(each),
                    text.with_error(
                        text.probability((each.sequences or {})[name]), (each.sequence_errors or {}).get(name)
                    ),
                ]
                for name in sorted(first, key=lambda name: -first[name])
                for each in self.results
            ]
            yield Table("", ["sequence", *time_heading, self._sequence_measure], lines, long=not several)

    def _failure_cell(self, result: Probabilities, name: str) -> str:
        rest = sum(chance for state, chance in result.nodes[name].items() if state not in self._failed[name])
        cell = text.probability((result.failure or {})[name], rest)
        return text.with_error(cell, (result.failure_errors or {}).get(name))

    def _when(self, result: Probabilities) -> list[str]:
        return [text.moment(result.time, self.time_unit)] * (len(self.results) > 1)

    @staticmethod
    def _cells(result: Probabilities, name: str) -> list[str]:
        values = list(result.nodes[name].values())
        errors = result.errors[name].values() if result.errors else [None] * len(values)
        cells = []
        for i, (value, error) in enumerate(zip(values, errors, strict=True)):
            rest = sum(values[:i] + values[i + 1 :]) if value > 0.9 else None
            cells.append(text.with_error(text.probability(value, rest), error))
        return cells

    def _performance(self, time_heading: list[str]) -> Iterator[Section]:
        rows = []
        for result in self.results:
            errors = result.demand_errors or {}
            for level, met in (result.demand or {}).items():
                cell = text.with_error(text.probability(met), errors.get(level))
                rows.append([f"chance of {level:g} or more", *self._when(result), cell])
            if result.mean_performance is not None and next(iter(result.nodes)) not in self._ends:
                cell = text.with_error(text.number(result.mean_performance, 6), result.mean_performance_error)
                rows.append(["mean", *self._when(result), cell])
        if rows:
            yield Table("", ["performance", *time_heading, "value"], rows)
