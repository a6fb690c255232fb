"""One unit that keeps its age through each repair, so that in running time it fails as a Poisson process.

It is up at t after n failures if n repairs took a time S, and it has failed n times by the age t - S. Those chances
are summed over n. S is known where a repair takes a fixed time, and is a gamma where each repair is one.
"""

import itertools
import math
from functools import partial

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.machine import Law
from bayrel._dynamics.processes import Course, Move, NoLongRunError, Process, Regime
from bayrel._dynamics.solving import FOREVER, ModuleSolver, Setting
from bayrel._errors import Place
from bayrel._model.distributions import FIXED
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.values import Schedule

SUMMED_REPAIRS = (FIXED, "exponential", "gamma")
_CHUNK, _FEW_SETS = 2**18, 100
_EARLY = np.geomspace(1e-5, 0.1, 5)  # shares of the time from one replacement to the next


def wears_for_ever(name: str) -> NoLongRunError:
    why = 'keeps its age through repairs and is never replaced, so it never settles. Give it a "replace_every"'
    return NoLongRunError(f'"{name}" {why} or a "replace_at_age"')


class MinimalRepair(ModuleSolver, Process):
    """Its outputs are working and failed. Where repairs take time, an age `limit` is solved only for the long run."""

    method, moves = "minimal repair", (Move(0, 1),)

    def __init__(
        self,
        life: Law,
        repair: Law,
        replacements: Schedule | None,
        limit: float | None,
        name: str,
        place: Place | None,
        setting: Setting,
    ) -> None:
        super().__init__([(0,), (1,)], name, place, setting)
        self._life, self._repair, self._limit = life, repair, limit
        if limit and repair.is_instant:  # its age is then the time since it was new
            replacements = Schedule(limit, limit)
        self.schedules, self._period = [*filter(None, [replacements])], replacements.interval if replacements else None
        self.leaps = [(1, 0)] if replacements and not repair.is_instant else []
        self.cost = self.work = 100 if repair.is_instant else 2000 if repair.family == FIXED else 200_000

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        found = np.full((len(parameters), len(times), 2), [1.0, 0.0] if self._repair.is_instant else 0.5)
        if len(finite := times[times < FOREVER]):
            found[:, : len(finite)] = self._at(parameters, finite).chances
        return found

    def until(self, parameters: Floats, end: float, effort: float) -> Regime:
        return Regime(partial(self._at, parameters, early=_EARLY[0] * min(self._period or end, end)))

    def point(self, parameters: Floats, times: Floats, effort: float) -> Course:
        return self._at(parameters, times)

    def breaks(self, start: float, end: float, in_long_run: bool) -> Floats:
        """A hazard rate may be infinite when a unit is new, so the panels there are short."""
        if self._life.family not in ("weibull", "gamma") or (in_long_run and not self._period):
            return np.empty(0)
        period = self._period or 2 * end
        births = period * np.arange(math.floor(start / period), math.ceil(end / period))
        found = np.add.outer(births, _EARLY * (period if in_long_run else min(period, end))).ravel()
        return found[(found > start) & (found < end)]

    def long_run(self, parameters: Floats, effort: float) -> Regime:
        if self._period:
            return Regime(partial(self._at, parameters, early=_EARLY[0] * self._period))
        if not self._limit:
            raise wears_for_ever(self._name)
        failures = _hazard(*_of(self._life, parameters), np.array(self._limit))
        down = failures * laws.limited_mean(*_of(self._repair, parameters), np.array(1e300))
        cycle = self._limit + down
        rows = down / cycle, failures / cycle, 1 / cycle
        return Regime(lambda times: _course(*(np.repeat(each, len(times), axis=1) for each in rows)))

    def _at(self, parameters: Floats, times: Floats, early: float = 0.0) -> Course:
        """For integrals, the frequency up to the age `early` is its mean over those ages."""
        ages = times
        if self._period:
            ages = times - self._period * np.floor(times * (1 + SAME_INSTANT) / self._period)
            ages = np.where(ages <= SAME_INSTANT * times, 0.0, ages)
        level = 0 if self._repair.family == FIXED else 5 if len(parameters) < _FEW_SETS else 4
        step = max(1, _CHUNK // (len(times) * (7 * 2**level if level else 1)))
        parts = [self._summed(parameters[i : i + step], ages, level) for i in range(0, len(parameters), step)]
        down, frequency = np.concatenate(parts, axis=1)
        if self._life.family in ("weibull", "gamma") and (is_early := ages < early - SAME_INSTANT * times / 10).any():
            gained = _hazard(*_of(self._life, parameters), np.array(early))
            frequency[:, is_early] = (gained if self._repair.is_instant else -np.expm1(-gained)) / early
        return _course(down, frequency, np.full(down.shape, 1 / self._limit if self._limit else 0.0))

    def _summed(self, parameters: Floats, ages: Floats, level: int) -> Floats:
        """The chance that it is down and its failure frequency, by set and time."""
        family, a, b = _of(self._life, parameters)
        hazards, rate = _hazard(family, a, b, ages), _rate(family, a, b, ages)
        if self._repair.is_instant:
            return np.array([np.zeros(rate.shape), rate])
        down, frequency = -np.expm1(-hazards), rate * np.exp(-hazards)
        for count in itertools.count(1):
            self._tick()
            left, weights = _after_repairs(*_of(self._repair, parameters), count, ages, level)
            gained = _hazard(family, a[..., None], b[..., None], left)
            chances = weights * np.exp(special.xlogy(count, gained) - gained - math.lgamma(count + 1))
            with np.errstate(invalid="ignore"):
                failing = np.where(chances > 0, chances * _rate(family, a[..., None], b[..., None], left), 0.0)
            down, frequency = down - chances.sum(axis=-1), frequency + failing.sum(axis=-1)
            later = np.minimum(special.gammainc(count + 1, gained.max(axis=-1)), weights.sum(axis=-1))
            if not (later > 1e-13 * down).any():
                break
        return np.array([np.clip(down, 0.0, 1.0), frequency])


def _of(law: Law, parameters: Floats) -> tuple[str, Floats, Floats]:
    return law.family, parameters[:, [law.a]], parameters[:, [law.b]]


def _course(down: Floats, frequency: Floats, replacements: Floats) -> Course:
    return Course(np.stack([1 - down, down], -1), frequency[..., None], np.stack([frequency, replacements], -1))


def _after_repairs(family: str, a: Floats, b: Floats, count: int, times: Floats, level: int) -> tuple[Floats, Floats]:
    """A rule for so many repairs being over by each time: the running time that is left, and the weights."""
    if family == FIXED:
        left = (times - count * a)[..., None]
        return np.maximum(left, 0.0), (left >= 0) * 1.0
    shape = count * (a if family == "gamma" else np.ones(a.shape))
    points, rests, weights, _ = laws.tanh_sinh(level)
    high = np.minimum(times, (shape + 9 * np.sqrt(shape) + 30) / b)
    width = high - np.minimum(high, np.maximum(0.0, shape - 9 * np.sqrt(shape)) / b)
    spent = np.maximum((high - width)[..., None] + width[..., None] * points, 1e-300)
    logs = (shape[..., None] - 1) * np.log(spent) - b[..., None] * spent
    weights = weights * np.exp(logs - logs.max(axis=-1, keepdims=True))
    weights *= (special.gammainc(shape, b * times) / weights.sum(axis=-1))[..., None]
    return (times - high)[..., None] + width[..., None] * rests, weights


def _hazard(family: str, a: Floats, b: Floats, ages: Floats) -> Floats:
    """Cumulative, also where the chance of never failing underflows."""
    found = laws.hazard(family, a, b, ages) + np.zeros(a.shape)
    if family != "gamma" or np.isfinite(found).all():
        return found
    x = np.maximum(b * ages, 1.0)
    far = x - (a - 1) * np.log(x) + special.gammaln(a) + np.log1p(-np.minimum((a - 1) / (x + 1), 0.99))
    return np.where(np.isfinite(found), found, far)


def _rate(family: str, a: Floats, b: Floats, ages: Floats) -> Floats:
    """The hazard rate."""
    with np.errstate(all="ignore"):
        if family in ("exponential", "weibull"):
            return a + 0 * ages if family == "exponential" else a / b * (ages / b) ** (a - 1)
        if family == "gamma":
            log = np.log(b) + special.xlogy(a - 1, b * ages) - b * ages - special.gammaln(a)
        else:
            place, scale = (ages, b) if family == "normal" else (np.log(ages), b * ages)
            log = np.nan_to_num(-0.5 * ((place - a) / b) ** 2 - np.log(scale * math.sqrt(2 * math.pi)), nan=-np.inf)
        return np.exp(log + _hazard(family, a, b, ages))
