"""The result of `analyze`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bayrel._results.base import Result, at_time, entry, evidence_text, optional
from bayrel._views import text
from bayrel._views.text import Section, Table

_MOST_COLUMNS = 5


@dataclass(frozen=True)
class Probabilities:
    """The answers at one time. Where they are sampled, the `errors` are their standard errors."""

    time: float | None
    nodes: Mapping[str, Mapping[str, float]]
    errors: Mapping[str, Mapping[str, float]] | None = optional()
    demand: Mapping[float, float] | None = optional()
    demand_errors: Mapping[float, float] | None = optional()
    mean_performance: float | None = optional()
    mean_performance_error: float | None = optional()
    sequences: Mapping[str, float] | None = optional()
    bounds: Mapping[str, Mapping[str, tuple[float, float]]] | None = optional()
    demand_bounds: Mapping[float, tuple[float, float]] | None = optional()
    sequence_bounds: Mapping[str, tuple[float, float]] | None = optional()
    sequence_errors: Mapping[str, float] | None = optional()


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
    _ends: frozenset[str] = frozenset()  # the nodes that only stand for sequences

    def probability(self, node: str, state: str | float = "failed", time: float | None = None) -> float:
        return entry(at_time(self.results, time).nodes, node, state)

    def _sections(self) -> Iterator[Section]:
        when = self._at(self.results[0].time) if len(self.results) == 1 else ""
        yield self._heading(self.quantity, when, evidence_text(self.given))
        yield from self._states() if self.results else ()
        lives = [("Mean time to failure", self.mttf, self.mttf_error)]
        for title, mean, error in [*lives, ("Mean remaining life", self.remaining_life, self.remaining_life_error)]:
            if mean is not None:
                yield f"{title}: {text.with_error(text.number(mean, 6), error)} {self.time_unit or ''}".rstrip()

    def _states(self) -> Iterator[Section]:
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
            yield Table("", ["sequence", *time_heading, "probability"], lines, long=not several)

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
            if result.mean_performance is not None:
                cell = text.with_error(text.number(result.mean_performance, 6), result.mean_performance_error)
                rows.append(["mean", *self._when(result), cell])
        if rows:
            yield Table("", ["performance", *time_heading, "value"], rows)
