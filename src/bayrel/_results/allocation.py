"""The result of `allocate`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bayrel._results.base import Result, failure_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True)
class Requirement:
    """`life`, `modes` and `transitions` are laws as a model file takes them, and
    `rate` is their mean hazard until the mission time. For a maintained component, read availability."""

    reliability: float
    failure: float
    present_failure: float
    held: bool
    probabilities: Mapping[str, float] | None = optional()
    rate: float | None = optional()
    life: str | None = optional()
    modes: Mapping[str, str] | None = optional()
    cost: float | None = optional()
    transitions: Sequence[Mapping[str, str | float]] | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Allocation(Result):
    """With these `components` the top has this `reliability` and `failure` probability, whose standard
    error is `error`."""

    top: str
    demand: float | None = optional()
    time: float | None
    target: float
    present_failure: float
    failure: float
    reliability: float
    error: float | None = optional()
    factor: float | None = optional()
    cost: float | None = optional()
    components: Mapping[str, Requirement]
    draws: int | None = optional()
    _state: str | None = None
    _but: str  # how the factor is to be read

    def _ranked(self) -> list[tuple[str, Requirement]]:
        return sorted(self.components.items(), key=lambda each: (-(each[1].cost or 0), each[1].held, -each[1].failure))

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time), f"target {self.target}")
        before, after = map(text.probability, (self.present_failure, self.failure))
        how = f" Failure probabilities scale by {text.number(self.factor)}{self._but}." if self.factor else ""
        how += "" if self.cost is None else f" That costs {text.number(self.cost, 6)}."
        what = failure_text(self.top, self.demand, self._state)
        yield f"{what} goes from {before} to {text.with_error(after, self.error)}.{how}"
        has_rates, has_costs = any(each.rate for each in self.components.values()), self.cost is not None
        rows = [
            [
                name + " (held)" * each.held,
                text.probability(each.present_failure),
                text.probability(each.failure),
                text.probability(each.reliability, each.failure),
                *[text.number(each.rate)] * has_rates,
                *[text.number(each.cost)] * has_costs,
            ]
            for name, each in self._ranked()
        ]
        rate = f"rate per {self.time_unit}" if self.time_unit else "rate"
        headings = ["component", "failure now", "failure allowed", "reliability", *[rate] * has_rates]
        yield Table("", [*headings, *["cost"] * has_costs], rows, long=True)
        moves = [(name, move) for name, each in self._ranked() if not each.held for move in each.transitions or ()]
        if moves:
            rows = [
                [name, str(move["from"]), str(move["to"]), text.number(float(move["rate"]))] for name, move in moves
            ]
            yield Table("", ["Markov node", "from", "to", rate], rows, long=True)

    def _charts(self) -> Iterator[Chart]:
        bars = [Bar(name, each.failure, before=each.present_failure) for name, each in self._ranked()]
        yield Bars(
            f"What reaches the target of {self.target}", "probability of failure", bars, True, ("allowed", "now")
        )
