"""The mean cumulative number of failures of a repaired node, which a posterior keeps for its plot."""

from typing import NamedTuple

from bayrel._views.charts import Curve, Curves


class Recurrence(NamedTuple):
    """In the data, at `seen_ages`; and in the posterior, with its credible band, at `ages`."""

    seen_ages: list[float]
    seen: list[float]
    ages: list[float]
    mean: list[float]
    lower: list[float]
    upper: list[float]

    def chart(self, name: str, unit: str | None, level: float) -> Curves:
        band = f"{100 * level:.4g}% credible band"
        curves = [
            Curve("posterior mean, for these units", self.ages, self.mean, "line", (self.lower, self.upper), band),
            Curve("their histories (Nelson's estimate)", self.seen_ages, self.seen, "steps"),
        ]
        title, axis = f"{name}: mean cumulative number of failures", f"age ({unit})" if unit else "age"
        top = 1.05 * max(*self.seen, *self.upper)
        return Curves(title, axis, "failures per unit", curves, is_probability=False, ceiling=top)
