"""The result of `optimize`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from bayrel._results.availability import LongRun
from bayrel._results.base import Interval, Result, evidence_text, optional
from bayrel._results.figure_tables import figure_table, lines_of, with_column
from bayrel._views import text
from bayrel._views.charts import Chart, Curve, Curves
from bayrel._views.text import Section, Table


class Profile(NamedTuple):
    """Along one value, with the others at their best."""

    values: Sequence[float]
    costs: Sequence[float]
    unavailabilities: Sequence[float]
    is_allowed: Sequence[bool]
    is_range: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Result):
    """The `best` values, with the long-run figures that they give. The `present_` ones are of the model as it is."""

    top: str
    demand: float | None = optional()
    given: Mapping[str, str]
    max_unavailability: float | None = optional()
    best: Mapping[str, float]
    cost_rate: float
    unavailability: float
    present_cost_rate: float
    present_unavailability: float
    errors: Mapping[str, float] | None = optional()
    intervals: Mapping[str, Interval] | None = optional()
    level: float | None = optional()
    nodes: Mapping[str, LongRun | None] | None = optional()  # those that were asked for, with the best values
    draws: int | None = optional()
    _profiles: Mapping[str, Profile] = field(compare=False)

    def _sections(self) -> Iterator[Section]:
        limit = "" if self.max_unavailability is None else f"unavailability at most {self.max_unavailability:g}"
        yield self._heading(f"least long-run cost of {self.top}", limit, evidence_text(self.given))
        yield Table("", ["value", "best"], [[name, text.amount(value, 5)] for name, value in self.best.items()])
        lines = lines_of(self, {"cost_rate": f"cost {self._per_time()}", "unavailability": "unavailability"})
        for name, own in (self.nodes or {}).items():
            lines += lines_of(own, {"unavailability": f"unavailability of {name}"}) if own else []
        present = [self.present_cost_rate, self.present_unavailability, *[None] * (len(lines) - 2)]
        table = figure_table("", lines, self.level)
        table = Table("", ["figure", "at the best", *table.headings[2:]], table.rows)
        yield with_column(table, "as it is", (text.amount(each, 4 if self.errors else 5) for each in present))
        yield from (self._profile_table(name) for name, each in self._profiles.items() if not each.is_range)

    def _all_sections(self) -> Iterator[Section]:
        yield from self._sections()
        yield from (self._profile_table(name) for name, each in self._profiles.items() if each.is_range)

    def _profile_table(self, name: str) -> Table:
        own, headings = self._profiles[name], [name, f"cost {self._per_time()}", "unavailability"]
        rows = [[text.amount(each, 5) for each in row] for row in zip(*own[:3], strict=True)]
        title = f"By {name}" + ", with the others at their best" * (len(self.best) > 1)
        table = Table(title, headings, rows, 0, True)
        if self.max_unavailability is None:
            return table
        return with_column(table, "within the limit", ("yes" if each else "no" for each in own.is_allowed))

    def _charts(self) -> Iterator[Chart]:
        for name, own in self._profiles.items():
            ends, best = [own.values[0], own.values[-1]], self.best[name]
            curves = list(_costs(own))
            if self.present_cost_rate < 3 * self.cost_rate:
                curves.append(Curve("as it is", ends, [self.present_cost_rate] * 2, "dashed"))
            curves.append(Curve(f"best, {text.amount(best)}", [best], [self.cost_rate], "star"))
            cost, is_log = f"cost {self._per_time()}", ends[1] > 8 * ends[0]
            yield Curves(f"Cost against {name}", name, cost, curves, is_log, False, ceiling=3 * self.cost_rate or 1.0)
            if limit := self.max_unavailability:
                curves = [
                    Curve("unavailability", own.values, own.unavailabilities, "line" if own.is_range else "marked"),
                    Curve(f"limit, {limit:g}", ends, [limit] * 2, "dashed"),
                    Curve(f"best, {text.amount(best)}", [best], [self.unavailability], "star"),
                ]
                yield Curves(
                    f"Unavailability against {name}", name, "unavailability", curves, is_log, False, (), 3 * limit
                )


def _costs(profile: Profile) -> Iterator[Curve]:
    """What breaks the limit is dotted. On a range it joins up with what keeps it."""
    allowed = np.array(profile.is_allowed)
    yield Curve(
        "cost", profile.values, np.where(allowed, profile.costs, np.nan), "line" if profile.is_range else "marked"
    )
    if not allowed.all():
        over = np.convolve(~allowed, [1, 1, 1])[1:-1] > 0 if profile.is_range else ~allowed
        style: Literal["dotted", "points"] = "dotted" if profile.is_range else "points"
        yield Curve("over the limit", profile.values, np.where(over, profile.costs, np.nan), style)
