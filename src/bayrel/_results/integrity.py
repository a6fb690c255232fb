"""The result of `sil`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayrel._arrays import Floats
from bayrel._results.availability import Estimates
from bayrel._results.base import Interval, Result, changes_text, evidence_text, optional
from bayrel._results.figure_tables import curve_table, figure_table, lines_of, with_column
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves, thinned, until_just_before
from bayrel._views.text import Section, Table

# What a figure must be below for SIL 1 to 4, by the mode of demand (IEC 61508-1, tables 2 and 3).
LIMITS = {"low": (1e-1, 1e-2, 1e-3, 1e-4), "high": (1e-5, 1e-6, 1e-7, 1e-8)}
SCOPE = (
    "This judges the numeric target alone. A SIL also needs the architectural constraints and the systematic "
    "capability of IEC 61508."
)


@dataclass(frozen=True, kw_only=True)
class Subsystem(Estimates):
    """One input of the safety function."""

    pfd_avg: float
    share: float | None = optional()  # of the sum over the inputs, where they are in series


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
    confidence_errors: Mapping[str, float] | None = optional()
    subsystems: Mapping[str, Subsystem]
    errors: Mapping[str, float] | None = optional()
    intervals: Mapping[str, Interval] | None = optional()
    level: float | None = optional()
    changes: Mapping[str, float | str] | None = optional()
    draws: int | None = optional()
    scope: str = SCOPE
    _curve: tuple[Floats, Floats] = field(compare=False)
    _spread: tuple[Floats, Floats] | None = field(default=None, compare=False)  # of the figure that is judged

    @property
    def _measure(self) -> str:
        return "PFDavg" if self.mode == "low" else "PFH"

    def _sureness(self, band: int) -> str:
        return text.sampled_share(self.confidence[str(band)], self.draws or 1)

    def _verdict(self) -> str:
        band = max(1, self.sil)
        value = text.number(self.pfd_avg if self.mode == "low" else self.pfh, 3)
        mean = "mean " * bool(self.confidence_errors)
        side = "below" if self.sil else "not below"
        fact = f"The {mean}{self._measure} of {self.top} is {value}, {side} {LIMITS[self.mode][band - 1]:g}"
        if self.confidence_errors:
            return f"{fact}. SIL {band} is met with {self._sureness(band)} confidence."
        return f"{fact}: {f'SIL {band}' if self.sil else 'no SIL'} is met."

    def _sections(self) -> Iterator[Section]:
        over = "" if self.time is None else f"over {text.moment(self.time, self.time_unit)}"
        yield self._heading(f"{self.mode} demand", over, evidence_text(self.given), changes_text(self.changes))
        yield self._verdict()
        titles = {
            "pfd_avg": "PFDavg",
            "pfd_max": "highest PFD",
            "risk_reduction": "risk reduction",
            "pfh": "PFH (per h)",
        }
        yield figure_table("", lines_of(self, titles), self.level)
        if errors := self.confidence_errors:
            rows = [
                [
                    f"SIL {band}",
                    text.moment(limit, None),
                    self._sureness(band),
                    text.share(round(errors[str(band)], 3) or math.nan),
                ]
                for band, limit in enumerate(LIMITS[self.mode], 1)
            ]
            yield Table("", ["band", f"{self._measure} below", "confidence", "its standard error"], rows)
        if ranked := self._ranked:
            lines = [lines_of(each, {"pfd_avg": name})[0] for name, each in ranked]
            table = figure_table("PFDavg of each subsystem", lines, self.level, "subsystem", True)
            shares = [math.nan if each.share is None else each.share for _, each in ranked]
            yield table if all(map(math.isnan, shares)) else with_column(table, "share", map(text.share, shares))
        yield self.scope

    def _all_sections(self) -> Iterator[Section]:
        yield from self._sections()
        if self.time:
            yield curve_table("Over time", [f"time{self._in_unit()}", "PFD"], *thinned(*self._curve))

    @property
    def _ranked(self) -> list[tuple[str, Subsystem]]:
        return sorted(self.subsystems.items(), key=lambda each: -each[1].pfd_avg)

    def _charts(self) -> Iterator[Chart]:
        yield self._saw_tooth()
        if len(shares := [Bar(name, each.share) for name, each in self._ranked if each.share is not None]) > 1:
            yield Bars("Each subsystem's share", "share of the sum of their PFDavg", shares, is_share=True)
        elif len(self.subsystems) > 1:
            bars = [Bar(name, each.pfd_avg, (each.errors or {}).get("pfd_avg")) for name, each in self._ranked]
            yield Bars("Each subsystem", "PFDavg", bars, True, line=(f"{self.top}, as a whole", self.pfd_avg))
        if self._spread and self._spread[0][-1] > 0:
            yield self._confidence_chart(*self._spread)

    def _saw_tooth(self) -> Curves:
        times, chances = until_just_before(*self._curve)
        curves = [Curve("mean PFD" if self.intervals else "PFD", times, chances)]
        curves.append(Curve(f"PFDavg, {text.number(self.pfd_avg, 3)}", [0, times[-1]], [self.pfd_avg] * 2, "dashed"))
        bands = [(f"SIL {band}", limit / 10, limit) for band, limit in enumerate(LIMITS["low"], 1)]
        title, axis = f"PFD of {self.top} over time", f"time{self._in_unit()}"
        return Curves(title, axis, "PFD", curves, bands=bands if self.mode == "low" else ())

    def _confidence_chart(self, values: Floats, shares: Floats) -> Curves:
        """With the limit of the band that is met, and of any other that some draws meet and some do not."""
        kept = (values > 1e-4 * values[-1]) & (shares > 1e-3)
        curves = [Curve("over the draws", *thinned(values[kept], shares[kept], 400))]
        for band, limit in enumerate(LIMITS[self.mode], 1):
            if 1e-3 < (sure := self.confidence[str(band)]) < 1 or band == max(1, self.sil):
                curves.append(Curve(f"SIL {band}: {self._sureness(band)}", [limit] * 2, [0, sure], "dashed"))
        title = f"How sure it is that {self._measure} is below a limit"
        return Curves(title, self._measure, "confidence", curves, True, False, is_share=True)
