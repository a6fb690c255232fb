"""The result of `sil`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayrel._arrays import Floats
from bayrel._results.availability import Estimates
from bayrel._results.base import Interval, Result, changes_text, evidence_text, optional
from bayrel._results.figure_tables import figure_table, lines_of
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves, thinned
from bayrel._views.text import Section, Table

# What a figure must be below for SIL 1 to 4, by the mode of demand (IEC 61508-1, tables 2 and 3).
LIMITS = {"low": (1e-1, 1e-2, 1e-3, 1e-4), "high": (1e-5, 1e-6, 1e-7, 1e-8)}
SCOPE = (
    "This judges the numeric target alone. A SIL also needs the architectural constraints and the systematic "
    "capability of IEC 61508."
)


@dataclass(frozen=True, kw_only=True)
class Subsystem(Estimates):
    pfd_avg: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Integrity(Result):
    """Over the mission time. `sil` is the band of the mean, and `confidence` the chance that each band's limit is met.

    `errors` and `intervals` are by the key of a figure, and `level` is that of the intervals.
    """

    top: str
    demand: float | None = optional()
    time: float | None
    given: Mapping[str, str]
    mode: Literal["low", "high"]
    pfd_avg: float
    pfd_max: float
    risk_reduction: float
    pfh: float
    sil: int
    confidence: Mapping[str, float]
    subsystems: Mapping[str, Subsystem]
    errors: Mapping[str, float] | None = optional()
    intervals: Mapping[str, Interval] | None = optional()
    level: float | None = optional()
    changes: Mapping[str, float | str] | None = optional()
    draws: int | None = optional()
    scope: str = SCOPE
    _curve: tuple[Floats, Floats] = field(compare=False)

    def _verdict(self) -> str:
        measure = "PFDavg" if self.mode == "low" else "PFH"
        if not self.sil:
            return f"{self.top} meets no SIL: its {measure} is not below {LIMITS[self.mode][0]:g}."
        sure = f", with {text.percent(self.confidence[str(self.sil)])} confidence" if self.intervals else ""
        return f"{self.top} meets the {measure} target of SIL {self.sil}{sure}."

    def _sections(self) -> Iterator[Section]:
        yield self._heading(
            f"{self.mode} demand", self._at(self.time), evidence_text(self.given), changes_text(self.changes)
        )
        yield self._verdict()
        titles = {
            "pfd_avg": "PFDavg",
            "pfd_max": "highest PFD",
            "risk_reduction": "risk reduction",
            "pfh": "PFH (per h)",
        }
        yield figure_table("", lines_of(self, titles), self.level)
        if self.intervals:
            limits = zip(self.confidence.items(), LIMITS[self.mode], strict=True)
            rows = [[f"SIL {band}", text.number(limit), text.percent(sure)] for (band, sure), limit in limits]
            yield Table("", ["band", "limit", "confidence"], rows)
        if self.subsystems:
            ranked = sorted(self.subsystems.items(), key=lambda each: -each[1].pfd_avg)
            lines = [lines_of(each, {"pfd_avg": name})[0] for name, each in ranked]
            yield figure_table("PFDavg of each input", lines, self.level, "subsystem", True)
        yield self.scope

    def _charts(self) -> Iterator[Chart]:
        times, chances = thinned(*self._curve)
        mean = Curve(f"PFDavg, {text.number(self.pfd_avg, 3)}", [0, times[-1]], [self.pfd_avg] * 2, "dashed")
        bands = (
            [(f"SIL {band}", limit / 10, limit) for band, limit in enumerate(LIMITS["low"], 1)]
            if self.mode == "low"
            else []
        )
        yield Curves(
            f"{self.top} over time", f"time{self._in_unit()}", "PFD", [Curve("PFD", times, chances), mean], bands=bands
        )
        if len(self.subsystems) > 1:
            ranked = sorted(self.subsystems.items(), key=lambda each: -each[1].pfd_avg)
            bars = [Bar(name, each.pfd_avg, (each.errors or {}).get("pfd_avg")) for name, each in ranked]
            yield Bars("Each subsystem", "PFDavg", bars, True, line=(f"{self.top}, as a whole", self.pfd_avg))
