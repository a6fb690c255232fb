"""The mean time to the first failure: the area under the chance of not having failed yet."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayrel._analysis.arguments import Given
from bayrel._analysis.averaging import standard_error
from bayrel._analysis.probability import averages_given
from bayrel._analysis.request import Request
from bayrel._arrays import Floats
from bayrel._dynamics.laws import tanh_sinh
from bayrel._dynamics.solving import FOREVER, STATED_ERROR, WANTED_ERROR, common_period, count_until
from bayrel._errors import InputError, LimitError
from bayrel._model.history import with_first_failures
from bayrel._model.nodes import Component, NoisyOr, Standby, Table
from bayrel._model.system import System
from bayrel._values.values import Schedule

# At each time (rows): the chance of lasting, and then, if it is sampled, that chance's jackknife replicates.
Curve = Callable[[Floats], Floats]

_DRAWS, _SIMULATED_DRAWS = 8000, 400
_MOST_POINTS = 2**14
_DIRECT, _DEGREE = 32, 11  # periods that are summed one by one; later ones are interpolated by this degree


def mean_life(request: Request, top: str, given: Given, times: Sequence[float | None]) -> dict[str, float | None]:
    request.refuse_imprecise()
    request.ordered(top, "it has no mean time to failure")
    request.warn_of_ageing([top])
    request.expect_many_times()
    try:
        return _mean_life(request, top, given, times)
    except LimitError as limit:
        if not request.has_simulated:
            raise
        cause = (
            "the first failure can only be simulated, and it is too rare for that. Constant rates are solved exactly"
        )
        raise LimitError(f"{cause} ({limit})", request.system.place) from None


def _renewed(request: Request, top: str) -> tuple[System, float] | None:
    """If all parts are replaced together, each period starts afresh: the model of one period, and its length."""
    nodes, periods = dict(request.system.nodes), set()
    for name in request.system.ancestry([top]):
        rule = nodes[name].rule
        if isinstance(rule, Component):
            care = rule.maintenance
            if not care or care.test_interval or not (schedule := request.values.schedules(name, care)[1]):
                return None
            periods.add(schedule.interval)
            nodes[name] = replace(
                nodes[name], rule=replace(rule, maintenance=replace(care, replace_every=None) if care.repair else None)
            )
        elif isinstance(rule, Standby | Table | NoisyOr):  # a spare stays in service, and a draw may last
            return None
    return (replace(request.system, nodes=nodes), *periods) if len(periods) == 1 else None  # type: ignore[return-value]


def _mean_life(request: Request, top: str, given: Given, times: Sequence[float | None]) -> dict[str, float | None]:
    renewed = None if given.now or given.earlier or request.values.latents else _renewed(request, top)
    system, first = with_first_failures(renewed[0] if renewed else request.system, [top])
    request, worst = request.about(system), system.nodes[first[top]].states.worst
    given = _dated(request, given, times)
    start = max((time for name, _, time in given.earlier if name in system.ageing), default=0.0)

    def curve(times: Floats) -> Floats:
        found = averages_given(request, [first[top]], given, times.tolist())
        states = [
            np.column_stack([each.means, each.replicates]) if each.draws else each.means[:, None] for each in found
        ]
        return np.array([np.delete(each, worst, axis=0).sum(axis=0) for each in states])

    if request.draws is None:  # the same draws must serve at every time
        request = copy.copy(request)
        request.draws = _SIMULATED_DRAWS
        curve(np.array([max(start, given.latest)]))
        request.draws = _SIMULATED_DRAWS if request.has_simulated else _DRAWS
    if renewed:
        (ended,) = averages_given(request, [first[top]], given, [renewed[1]])
        chance = np.append(ended.means[worst], ended.replicates[worst] if ended.draws else [])
        if not chance.all():
            if request.has_simulated:
                raise LimitError("no history failed")
            return _never(0.0)
        return _summary({"mttf": _area_before(request, curve, np.array([0.0, renewed[1]])) / chance})
    try:
        lasted, for_ever = curve(np.array([start, FOREVER]))
    except InputError:  # a formula may overflow
        lasted, for_ever = curve(np.array([start, 1e30]))
    schedules = _schedules(request, first[top])
    if for_ever[0] > 0:
        return _never(start)
    later = _area_after(request, lambda waits: curve(start + waits), start, schedules) if lasted[0] else lasted
    kinks = [0.0, *(time for _, _, time in given.earlier if time <= start)]
    if sum(count_until(each, start) for each in schedules) <= 30:
        kinks += [each.first + each.interval * i for each in schedules for i in range(count_until(each, start))]
    whole = later + (start if lasted[0] > 1 - 1e-12 else _area_before(request, curve, np.unique(kinks)))
    return _summary({"mttf": whole} | ({"remaining_life": later / lasted} if start and lasted.all() else {}))


def _never(start: float) -> dict[str, float | None]:
    return {"mttf": math.inf, "remaining_life": math.inf if start else None}


def _summary(means: dict[str, Floats]) -> dict[str, float | None]:
    errors = {f"{key}_error": float(standard_error(each[1:])) for key, each in means.items() if len(each) > 1}
    return {**{key: float(each[0]) for key, each in means.items()}, **errors}


def _dated(request: Request, given: Given, times: Sequence[float | None]) -> Given:
    """Evidence with no time of its own is from the mission time."""
    ageing = {name: state for name, state in given.now.items() if name in request.system.ageing}
    if not ageing:
        return given
    if len(times) > 1 or times[0] is None:
        raise InputError(f'with --mttf, say when "{next(iter(ageing))}" was seen, as in NODE=STATE@TIME')
    timeless = {name: state for name, state in given.now.items() if name not in ageing}
    return Given(timeless, (*given.earlier, *((name, state, times[0]) for name, state in ageing.items())))


def _schedules(request: Request, name: str) -> list[Schedule]:
    rules = ((each, request.system.nodes[each].rule) for each in request.system.ancestry([name]))
    found = (
        request.values.schedules(each, care) for each, rule in rules if (care := getattr(rule, "maintenance", None))
    )
    return list({schedule: None for pair in found for schedule in pair if schedule})


def _area_before(request: Request, curve: Curve, edges: Floats) -> Floats:
    """Each time before the latest evidence needs a circuit of its own, so the points are few."""
    for level in range(3, 7):
        area, gap = _piecewise(curve, edges, level)
        if len(area) > 1 or gap <= STATED_ERROR * area[0]:
            break
    _note(request, gap / max(area[0], 1e-300) if len(area) == 1 else 0.0)
    return area


def _piecewise(curve: Curve, edges: Floats, level: int) -> tuple[Floats, float]:
    """The area from the first edge to the last, and how far a rule of half the points is from it."""
    points, _, fine, coarse = tanh_sinh(level)
    widths = np.diff(edges)
    values = curve((edges[:-1, None] + widths[:, None] * points).ravel()) if len(widths) else curve(edges) * 0
    values = (
        np.tensordot(widths, values.reshape(len(widths), len(points), -1), 1)
        if len(widths)
        else values * points[:, None]
    )
    return fine @ values, abs(float((fine - coarse) @ values[:, 0]))


def _area_after(request: Request, curve: Curve, start: float, schedules: list[Schedule]) -> Floats:
    """The trapezoid rule in the logarithm of time, which for a smooth curve gains digits fast."""
    shortest, longest = _extent(curve)
    step, logs = 0.5, np.arange(math.log(shortest), math.log(longest) + 0.5, 0.5)
    values = curve(np.exp(logs))
    sampled = values.shape[1] > 1
    area: Floats = np.zeros(1)
    while True:
        before, area = area, step * (np.exp(logs) @ values + values[0] * shortest / math.expm1(step))
        gap = abs(area[0] - before[0]) / area[0]
        if gap < (max(1e-3, 0.2 * float(standard_error(area[1:])) / area[0]) if sampled else WANTED_ERROR):
            break
        if step < (0.3 if request.has_simulated else 0.1 if sampled else 0) or len(logs) > _MOST_POINTS:
            break
        if step < 0.2 and not sampled and (period := common_period(schedules, 64)):
            area, gap = _by_periods(curve, start, schedules, period, longest)
            break
        step, between = step / 2, logs[:-1] + step / 2
        order = np.argsort(logs := np.concatenate([logs, between]))
        logs, values = logs[order], np.concatenate([values, curve(np.exp(between))])[order]
    if not request.has_simulated and (np.diff(values[:, 0]) > 1e-6 * values[:-1, 0] + 1e-12).any():
        raise InputError(
            "the top's chance of failure falls as time passes, so it has no mean time to failure", request.system.place
        )
    if sampled:
        _judge_tail(request, logs, values[:, 0])
    _note(request, 0.0 if sampled else gap)
    return area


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

    periods, weights = list(range(_DIRECT)), [1.0] * _DIRECT
    low = _DIRECT
    while low * period < longest:
        block, factors = _summing_rule(low)
        periods, weights, low = periods + block, weights + factors, 2 * low
    shifts = period * np.array(periods)

    def all_periods(waits: Floats) -> Floats:
        wanted = shifts <= 2 * longest
        return (np.array(weights)[wanted] @ curve((shifts[wanted, None] + waits).ravel()).reshape(wanted.sum(), -1))[
            :, None
        ]

    for level in range(3, 8):
        parts = (
            _piecewise(curve, edges(0.0, anchor), level),
            _piecewise(all_periods, edges(anchor, anchor + period), level),
        )
        area, gap = parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]
        if gap < 10 * WANTED_ERROR * area[0]:
            break
    return area, gap / area[0]


def _summing_rule(low: int) -> tuple[list[int], list[float]]:
    """Whole numbers from `low` to before twice that, with weights that sum a polynomial over all of them."""
    count = _DEGREE + 1
    points = np.unique(np.round(low + (low - 1) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2))
    ends, sums, rows = np.array([low - 0.5, 2 * low - 0.5]), [], []
    for degree in range(len(points)):
        basis = np.polynomial.Chebyshev.basis(degree, ends)
        # Euler and Maclaurin's formula for a sum over midpoints.
        whole = basis.integ() - basis.deriv() / 24 + 7 * basis.deriv(3) / 5760 - 31 * basis.deriv(5) / 967680
        sums.append(whole(ends[1]) - whole(ends[0]))
        rows.append(basis(points))
    return [int(each) for each in points], np.linalg.solve(rows, sums).tolist()


def _judge_tail(request: Request, logs: Floats, chances: Floats) -> None:
    """A mean over draws is always finite, even where the prior makes the true one infinite."""
    near, far = np.interp([-0.03 * chances[0], -0.003 * chances[0]], -np.minimum.accumulate(chances), logs)
    if math.log(10) < 2.2 * (far - near):
        request.warn(
            "the parameters allow such long lives that the mean time to failure may be far larger than its error "
            "suggests, or infinite. Prefer the reliability at a time, or use a prior that keeps the rates from zero"
        )


def _note(request: Request, error: float) -> None:
    if error > STATED_ERROR:
        request.warn(f"the mean time to failure has a relative error of up to about {error:.0e}")
