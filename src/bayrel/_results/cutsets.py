"""The result of `cutsets`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._errors import listed
from bayrel._results.base import Result, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class CutSet:
    """`probability` is that of all its events happening."""

    events: tuple[str, ...]
    probability: float
    error: float | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class CutSets(Result):
    """The counts are of all minimal cut sets, whatever is listed. Past 2**53 they are rounded."""

    top: str
    time: float | None
    count: int | float
    by_order: Mapping[int, int | float]
    cut_sets: tuple[CutSet, ...]
    draws: int | None = optional()

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time))
        yield f"{self.top} has {self.count:,} minimal cut set{'s' * (self.count != 1)}."
        if self.by_order:
            yield Table(
                "",
                ["order", "cut sets"],
                [[text.count(order), text.count(count)] for order, count in self.by_order.items()],
                long=True,
            )
        if rows := [
            [listed(each.events, 30) or "nothing", text.with_error(text.probability(each.probability), each.error)]
            for each in self.cut_sets
        ]:
            yield Table("The most probable", ["events", "probability"], rows)

    def _charts(self) -> Iterator[Chart]:
        if bars := [Bar(", ".join(each.events) or "nothing", each.probability, each.error) for each in self.cut_sets]:
            yield Bars(f"The most probable cut sets of {self.top}", "probability", bars, True)
