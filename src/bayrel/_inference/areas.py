"""The area under the chance of lasting. Each comes with the relative error of its quadrature."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.laws import tanh_sinh
from bayrel._dynamics.solving import STATED_ERROR, WANTED_ERROR, common_period, count_until
from bayrel._inference.averaging import standard_error
from bayrel._inference.study import Study
from bayrel._semantics.refusals import Refusal
from bayrel._values.values import Schedule

# At each time (rows): the chance of lasting, and then, if it is sampled, that chance's jackknife replicates.
Curve = Callable[[Floats], Floats]

_MOST_POINTS, _MOST_BLOCKS = 2**14, 200
_DIRECT, _DEGREE = 32, 11  # periods that are summed one by one; later ones are interpolated by this degree
_CHUNK, _MOST_TIMES = 2**16, 1e7  # asked at once; and by one rule, beyond which no finer one is tried


class _Rule(NamedTuple):
    """Points of [0, 1], their weights, and those of a rule that uses about half of them."""

    points: Floats
    fine: Floats
    coarse: Floats


# Lobatto's rule and its Kronrod extension (Gander and Gautschi, "Adaptive quadrature - revisited", BIT 40, 2000). It
# has both ends, so that a quick change just after a test cannot pass unseen.
_LOBATTO = _Rule(
    (1 + np.array([-1, -math.sqrt(2 / 3), -math.sqrt(1 / 5), 0, math.sqrt(1 / 5), math.sqrt(2 / 3), 1])) / 2,
    np.array([77, 432, 625, 672, 625, 432, 77]) / 2940,
    np.array([1, 0, 5, 0, 5, 0, 1]) / 12,
)


def area_before(curve: Curve, edges: Floats) -> tuple[Floats, float]:
    """Each time before the latest evidence needs a circuit of its own, so the points are few."""
    for level in range(3, 7):
        area, gap = _piecewise(curve, edges, _tanh_sinh(level))
        if gap <= (max(1e-3 * area[0], 3 * standard_error(area[1:])) if len(area) > 1 else STATED_ERROR * area[0]):
            break
    return area, gap / max(area[0], 1e-300)


def _tanh_sinh(level: int) -> _Rule:
    points, _, fine, coarse = tanh_sinh(level)
    return _Rule(points, fine, coarse)


def _piecewise(curve: Curve, edges: Floats, rule: _Rule) -> tuple[Floats, float]:
    """The area from the first edge to the last, and how far the coarse rule is from it."""
    points, fine, coarse = rule
    widths = np.diff(edges)
    values = curve((edges[:-1, None] + widths[:, None] * points).ravel()) if len(widths) else curve(edges) * 0
    values = (
        np.tensordot(widths, values.reshape(len(widths), len(points), -1), 1)
        if len(widths)
        else values * points[:, None]
    )
    return fine @ values, abs(float((fine - coarse) @ values[:, 0]))


def area_after(study: Study, curve: Curve, start: float, schedules: list[Schedule]) -> tuple[Floats, float]:
    """The trapezoid rule in the logarithm of time, which for a smooth curve gains digits fast."""
    shortest, longest = _extent(curve)
    step, logs = 0.5, np.arange(math.log(shortest), math.log(longest) + 0.5, 0.5)
    values = curve(np.exp(logs))
    sampled = values.shape[1] > 1
    area: Floats = np.zeros(1)
    while True:
        before, area = area, step * (np.exp(logs) @ values + values[0] * shortest / math.expm1(step))
        gap = abs(area[0] - before[0]) / area[0]
        noise = float(standard_error(area[1:])) / area[0] if sampled else 0.0
        if gap < (max(1e-3, 0.2 * noise) if sampled else WANTED_ERROR):
            break
        is_fine = step < (0.3 if study.run.has_simulated else 0.1 if sampled else 0)
        if (is_fine and (gap < 3 * noise or step < 1e-3)) or len(logs) > _MOST_POINTS:
            break
        if step < 0.2 and not sampled and (period := common_period(schedules)):
            area, gap = _by_periods(curve, start, schedules, period, longest)
            break
        step, between = step / 2, logs[:-1] + step / 2
        middles = (values[:-1] + values[1:]) / 2  # samples are costly, so a sharp fall is followed only where it is
        steep = np.abs(np.diff(values[:, 0])) * np.exp(between) >= is_fine * 1e-4 * area[0]
        if steep.any():
            middles[steep] = curve(np.exp(between[steep]))
        order = np.argsort(logs := np.concatenate([logs, between]))
        logs, values = logs[order], np.concatenate([values, middles])[order]
    if not study.run.has_simulated and (np.diff(values[:, 0]) > 1e-6 * values[:-1, 0] + 1e-12).any():
        cause = "the top's chance of failure falls as time passes, so it has no mean time to failure"
        raise Refusal.NO_MEAN_LIFE.error(cause, study.system.place)
    if sampled:
        _judge_tail(study, logs, values[:, 0])
    last = np.flatnonzero(values[:, 0] > 0)[-1]
    if values[last, 0] < 1e-13 * values[0, 0] and math.exp(logs[last]) * values[last, 0] > 1e-4 * area[0]:
        cause = "the chance of lasting falls so slowly that the mean time to failure is infinite, or beyond reach"
        raise Refusal.NO_MEAN_LIFE.error(cause, study.system.place)
    return area, gap


def _extent(curve: Curve) -> tuple[float, float]:
    """The times below and above which the area is negligible."""
    waits = 10.0 ** np.arange(-15, 1)
    chances = curve(waits)[:, 0]
    # On a plateau the area may grow again.
    while ((areas := waits * chances)[-1] > 1e-11 * areas.max() or areas[-1] > areas[-2]) and waits[-1] < 1e200:
        more = waits[-1:] * (10.0 if areas[-1] > areas[-2] else 2.0)
        waits, chances = np.append(waits, more), np.append(chances, curve(more)[:, 0])
    ended = np.flatnonzero(areas > 1e-11 * areas.max())[-1] + 1
    flat = waits[(waits * (chances[0] - chances) <= 1e-11 * areas.max()) & (waits <= 1e-3 * waits[areas.argmax()])]
    return flat.max(initial=1e-8 * waits[0]), waits[min(ended, len(waits) - 1)]


def _by_periods(
    curve: Curve, start: float, schedules: list[Schedule], period: float, longest: float
) -> tuple[Floats, float]:
    """Tests and replacements put a kink in the curve. The area of a whole period changes smoothly, though."""
    anchor = max(0.0, *(each.first - start for each in schedules))

    def edges(low: float, high: float) -> Floats:
        counts = ((each, count_until(each, start + low), count_until(each, start + high)) for each in schedules)
        inner = [each.first + each.interval * np.arange(first, last) - start for each, first, last in counts]
        return np.unique(np.clip(np.concatenate([[low, high], *inner]), low, high))

    periods, weights, missed = _summed_periods(lambda counts: curve(anchor + period * counts)[:, 0], longest / period)
    wanted = period * np.array(periods) <= 2 * longest
    shifts, factors = period * np.array(periods)[wanted], np.array(weights)[wanted]

    def all_periods(waits: Floats) -> Floats:
        total, step = np.zeros(len(waits)), max(1, _CHUNK // len(waits))
        for low in range(0, len(shifts), step):
            chances = curve((shifts[low : low + step, None] + waits).ravel())
            total += factors[low : low + step] @ chances.reshape(-1, len(waits))
        return total[:, None]

    before, within = edges(0.0, anchor), edges(anchor, anchor + min(period, 2 * longest))
    for rule in (_LOBATTO, *map(_tanh_sinh, range(3, 8))):
        parts = _piecewise(curve, before, rule), _piecewise(all_periods, within, rule)
        area, gap = parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]
        if gap < 10 * WANTED_ERROR * area[0] or len(rule.points) * len(within) * len(shifts) > _MOST_TIMES:
            break
    return area, (gap + period * missed) / area[0]


def _summed_periods(lasting: Curve, last: float) -> tuple[list[int], list[float], float]:
    """Periods and weights that sum over them all, and the error. A block is halved where a life ends sharply."""

    @cache
    def total(low: int, high: int) -> Floats:  # of the chances at its periods' starts, and at their ends
        points, weights = _summing_rule(low, high)
        return lasting(np.add.outer([0.0, 1.0], np.array(points, float)).ravel()).reshape(2, -1) @ weights

    blocks = [(0, _DIRECT)]
    while (low := blocks[-1][1]) < last:
        blocks.append((low, 2 * low))
    allowed, most = WANTED_ERROR * sum(total(*each)[0] for each in blocks), len(blocks) + _MOST_BLOCKS
    periods, weights, missed = list[int](), list[float](), 0.0
    for low, high in blocks:  # grows
        halves = (low, (low + high) // 2), ((low + high) // 2, high)
        gap = 0.0 if high - low <= _DIRECT else np.abs(total(low, high) - total(*halves[0]) - total(*halves[1])).max()
        if gap > allowed and len(blocks) < most:
            blocks += halves
        else:
            points, factors = _summing_rule(low, high)
            periods, weights, missed = periods + points, weights + factors, missed + float(gap)
    return periods, weights, missed


def _summing_rule(low: int, high: int) -> tuple[list[int], list[float]]:
    """Whole numbers from `low` to before `high`, with weights that sum a polynomial over all of them."""
    if high - low <= _DIRECT:
        return list(range(low, high)), [1.0] * (high - low)
    points = np.unique(np.round(low + (high - low - 1.0) * (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2))
    ends, sums, rows = np.array([low - 0.5, high - 0.5]), [], []
    for degree in range(len(points)):
        basis = np.polynomial.Chebyshev.basis(degree, ends)
        # Euler and Maclaurin's formula for a sum over midpoints.
        whole = basis.integ() - basis.deriv() / 24 + 7 * basis.deriv(3) / 5760 - 31 * basis.deriv(5) / 967680
        sums.append(whole(ends[1]) - whole(ends[0]))
        rows.append(basis(points))
    return [int(each) for each in points], np.linalg.solve(rows, sums).tolist()


def _judge_tail(study: Study, logs: Floats, chances: Floats) -> None:
    """A mean over draws is always finite, even where the prior makes the true one infinite."""
    near, far = np.interp([-0.03 * chances[0], -0.003 * chances[0]], -np.minimum.accumulate(chances), logs)
    if math.log(10) < 2.2 * (far - near):
        study.run.warn(
            "the parameters allow such long lives that the mean time to failure may be far larger than its error "
            "suggests, or infinite. Prefer the reliability at a time, or use a prior that keeps the rates from zero"
        )
