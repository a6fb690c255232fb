"""The result of `report`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._results.base import Result
from bayrel._results.written import Written
from bayrel._views.charts import Chart
from bayrel._views.text import Section


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(Written):
    """`parts` has the results behind the page, by command. `left_out` says why others are not there."""

    parts: Mapping[str, Result]
    left_out: Mapping[str, str]
    inputs: Mapping[str, str]  # each file's SHA-256
    _answer: str
    _drawn: tuple[Chart, ...]  # the page's charts

    def _all_sections(self) -> Iterator[Section]:
        for part in self.parts.values():
            yield from part._sections()

    def _sections(self) -> Iterator[Section]:
        yield self._answer
        yield from super()._sections()
