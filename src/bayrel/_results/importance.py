"""The result of `importance`."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, fields

from bayrel._results.base import Result, changes_text, evidence_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class Measures:
    """A component's importance. A ratio of zero to zero is nan."""

    birnbaum: float
    criticality: float
    diagnostic: float
    raw: float
    rrw: float
    fussell_vesely: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Importance(Result):
    """What matters for the top's failure. The `components` come most critical first."""

    top: str
    state: str
    time: float | None
    given: Mapping[str, str]
    probability: float
    probability_error: float | None = optional()
    components: Mapping[str, Measures]
    errors: Mapping[str, Measures] | None = optional()
    draws: int | None = optional()
    changes: Mapping[str, float | str] | None = optional()  # the values that were set, and the nodes that were forced

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time), evidence_text(self.given), changes_text(self.changes))
        chance = text.with_error(text.probability(self.probability), self.probability_error)
        yield f"{self.top}={self.state} has probability {chance}."
        rows = []
        for name, measures in self.components.items():
            errors = astuple(self.errors[name]) if self.errors else [None] * len(fields(Measures))
            rows.append([name, *map(text.with_error, map(text.number, astuple(measures)), errors)])
        headings = ["component", "Birnbaum", "criticality", "diagnostic", "RAW", "RRW", "Fussell-Vesely"]
        yield Table("", headings, rows, long=True)
        if any(each.criticality > 1.01 for each in self.components.values()):
            yield "A criticality above 1 is no share: that node depends on others, and forcing it cuts the tie."

    def _charts(self) -> Iterator[Chart]:
        errors = {name: each.criticality for name, each in (self.errors or {}).items()}
        if bars := [
            Bar(name, e.criticality, errors.get(name)) for name, e in self.components.items() if abs(e.criticality) > 0
        ]:
            share = " (the share of failures that it decides)" * all(0 <= bar.value <= 1 + 1e-9 for bar in bars)
            yield Bars(f"What matters for {self.top}", f"criticality{share}", bars)
