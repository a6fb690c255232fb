"""The result of `cutsets`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._errors import listed
from bayrel._results.base import Result, changes_text, evidence_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class CutSet:
    """`probability` is that of all its events happening."""

    events: tuple[str, ...]
    probability: float
    error: float | None = optional()


@dataclass(frozen=True, slots=True)
class CutSetKind:
    """`count` cut sets that differ only in the numbers of their copies. `events` are one of them, and each has this
    `probability`."""

    events: tuple[str, ...]
    count: int | float
    probability: float
    error: float | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class CutSets(Result):
    """The counts are of all minimal cut sets, whatever is listed. Past 2**53 they are rounded.

    Where the result is bounded, `count` may be None, and `by_order` then goes only as far as `counted_to_order`. No cut
    set within the limits that is left off the list has a probability above `unlisted_bound`. In a model with copies,
    `kinds` are the likeliest kinds of cut sets.
    """

    top: str
    time: float | None
    count: int | float | None
    count_bounds: tuple[int, float] | None = optional()
    by_order: Mapping[int, int | float]
    counted_to_order: int | None = optional()
    cut_sets: tuple[CutSet, ...]
    kinds: tuple[CutSetKind, ...] | None = optional()
    unlisted_bound: float | None = optional()
    draws: int | None = optional()
    given: Mapping[str, str] | None = optional()
    changes: Mapping[str, float | str] | None = optional()  # the values that were set, and the nodes that were forced

    def _all_sections(self) -> Iterator[Section]:
        yield from self._sections(True)

    def _sections(self, whole: bool = False) -> Iterator[Section]:
        yield self._heading(self._at(self.time), evidence_text(self.given or {}), changes_text(self.changes))
        count = self.count_bounds[0] if self.count_bounds else self.count
        least = "at least " if self.count is None else ""
        yield f"{self.top} has {least}{count:,} minimal cut set{'s' * (count != 1)}."
        if self.counted_to_order is not None and self.counted_to_order > 0:
            yield f"All those of up to {self.counted_to_order} events were counted, and no longer ones."
        if self.by_order:
            yield Table(
                "" if self.count is not None else "The shortest",
                ["order", "cut sets"],
                [[text.count(order), text.count(count)] for order, count in self.by_order.items()],
                long=True,
            )
        if self.kinds and not whole:
            rows = [
                [
                    listed(each.events, 30),
                    text.count(each.count),
                    text.with_error(text.probability(each.probability), each.error),
                ]
                for each in self.kinds
            ]
            yield Table(
                "The most probable kinds", ["events", text.LIKE_SETS, "probability of each"], rows, is_folded=True
            )
        elif rows := [
            [listed(each.events, 30) or "nothing", text.with_error(text.probability(each.probability), each.error)]
            for each in self.cut_sets
        ]:
            sets = [(each.events, each.probability) for each in self.cut_sets]
            yield Table(f"The most probable{self._found}", ["events", "probability"], rows, sets=sets)
        if self.unlisted_bound is not None:
            yield f"No other that was asked for has a probability above {text.probability(self.unlisted_bound)}."

    @property
    def _found(self) -> str:
        return " found" if self.method == "bounded" else ""

    def _charts(self) -> Iterator[Chart]:
        if self.kinds:
            bars = [
                Bar(
                    ", ".join(each.events) + f" (each of {each.count:,})" * (each.count > 1),
                    each.probability,
                    each.error,
                )
                for each in self.kinds
            ]
            yield Bars(f"The most probable kinds of cut sets of {self.top}", "probability", bars, True)
        elif bars := [Bar(", ".join(each.events) or "nothing", each.probability, each.error) for each in self.cut_sets]:
            yield Bars(f"The most probable cut sets of {self.top}{self._found}", "probability", bars, True)
