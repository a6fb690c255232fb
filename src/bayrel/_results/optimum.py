"""The result of `optimize`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bayrel._results.availability import LongRun
from bayrel._results.base import Interval, Result, evidence_text, optional
from bayrel._results.figure_tables import Line, figure_table, lines_of
from bayrel._views import text
from bayrel._views.charts import Chart, Curve, Curves
from bayrel._views.text import Section, Table


class Profile(NamedTuple):
    """Along one value, with the others at their best."""

    values: Sequence[float]
    costs: Sequence[float]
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
        yield Table("", ["value", "best"], [[name, text.number(value, 5)] for name, value in self.best.items()])
        cost = f"cost {self._per_time()}"
        lines = lines_of(self, {"cost_rate": cost, "unavailability": "unavailability"})
        lines += (
            Line(f"{cost}, as it is", self.present_cost_rate),
            Line("unavailability, as it is", self.present_unavailability),
        )
        for name, own in (self.nodes or {}).items():
            lines += lines_of(own, {"unavailability": f"unavailability of {name}"}) if own else []
        yield figure_table("", lines, self.level)

    def _charts(self) -> Iterator[Chart]:
        for name, (values, costs, is_allowed, is_range) in self._profiles.items():
            best = Curve(f"best, {text.number(self.best[name])}", [self.best[name]], [self.cost_rate], "points")
            curves = []
            for label, wanted in (("cost", True), ("over the limit of unavailability", False)):
                own = [(x, y) for x, y, allowed in zip(values, costs, is_allowed, strict=True) if allowed == wanted]
                if own:
                    style = "marked" if not is_range else "line" if wanted else "dotted"
                    curves.append(Curve(label, [x for x, _ in own], [y for _, y in own], style))  # type: ignore[arg-type]
            yield Curves(
                f"Cost against {name}",
                name,
                f"cost {self._per_time()}",
                [*curves, best],
                True,
                False,
                ceiling=3 * self.cost_rate,
            )
