"""One law of a life or a repair, with numbers for its parameters."""

import math

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.machine import Law
from bayrel._model.distributions import FIXED

_FAR = 40.0  # a cumulative hazard beyond which nothing is left


class Duration:
    def __init__(self, law: Law, parameters: Floats) -> None:
        self._law = law.family, float(parameters[law.a]), float(parameters[law.b])
        self.is_fixed = law.family == FIXED

    def hazard(self, age: Floats | float) -> Floats:
        return laws.hazard(*self._law, np.asarray(age, float))

    def lasts(self, age: Floats | float) -> Floats:
        return np.exp(-self.hazard(age))

    def density(self, age: Floats) -> Floats:
        return laws.density(*self._law, age)

    def limited_mean(self, limit: Floats | float) -> Floats:
        return laws.limited_mean(*self._law, np.minimum(limit, 1e300))

    @property
    def starts_dead(self) -> bool:
        return self._law[0] in laws.SIGNED and bool(self.hazard(laws.ONSET) > 0)

    @property
    def longest(self) -> float:
        return float(np.nan_to_num(laws.age_at(*self._law, np.array([_FAR]))[0], nan=math.inf, posinf=math.inf))

    def ends(self, until: Floats, level: int, after: Floats | None = None) -> tuple[Floats, Floats]:
        """A quadrature rule for its ending by each of these times: how long is left then, and the weights.

        An `after` of zero takes in an end at once.
        """
        after = 0 * until if after is None else after
        if self.is_fixed:
            time = self._law[1]
            is_within = (time <= until) & ((after < time) | (after <= 0))
            return np.maximum(until - time, 0.0)[:, None], is_within[:, None] * 1.0
        points, rests, weights, _ = laws.tanh_sinh(level)
        before = np.minimum(self.hazard(after), 1e300)
        hazards = before[:, None] + laws.spread(np.maximum(self.hazard(until) - before, 0.0), points, rests)
        left = np.maximum(until[:, None] - np.nan_to_num(laws.age_at(*self._law, hazards)), 0.0)
        return left, self.between(after, until)[:, None] * weights

    def between(self, start: Floats, end: Floats) -> Floats:
        before = np.minimum(self.hazard(start), 1e300)
        return np.exp(-before) * -np.expm1(np.minimum(before - self.hazard(end), 0.0))
