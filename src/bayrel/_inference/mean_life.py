"""The mean time to the first failure: the area under the chance of not having failed yet."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.solving import FOREVER, STATED_ERROR, count_until
from bayrel._errors import InputError, LimitError
from bayrel._inference.areas import area_after, area_before
from bayrel._inference.arguments import Given
from bayrel._inference.averaging import standard_error
from bayrel._inference.probability import averages_given
from bayrel._inference.request import Request
from bayrel._model.nodes import Component, Event, NoisyOr, Order, Standby, Table
from bayrel._semantics.history import with_first_failures
from bayrel._semantics.system import System

_DRAWS, _SIMULATED_DRAWS = 8000, 400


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
    recalls = outlasts = False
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
        elif isinstance(rule, Standby | Table | NoisyOr) or request.system.is_timed(name):
            return None  # a spare stays in service, a draw may last, and a coverage may change with time
        else:  # a house event or a negation holds on through a replacement, and its draw or its order with it
            recalls |= nodes[name].has_chance or isinstance(rule, Order)
            outlasts |= not rule.inputs or any(
                isinstance(each, Event) and each != Event(each.node, nodes[each.node].states.worst)
                for each in rule.inputs
            )
    if recalls and outlasts:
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
        area, gap = area_before(curve, np.array([0.0, renewed[1]]))
        return _summary(request, {"mttf": area / chance}, gap)
    try:
        lasted, for_ever = curve(np.array([start, FOREVER]))
    except InputError:  # a formula may overflow
        lasted, for_ever = curve(np.array([start, 1e30]))
    schedules = list(dict.fromkeys(each for _, each in request.schedules([first[top]])))
    if for_ever[0] > (0 if system.solved else 1e-5 / FOREVER):  # a formula's tail may be long, yet have an area
        return _never(start)
    later, gap = (
        area_after(request, lambda waits: curve(start + waits), start, schedules) if lasted[0] else (lasted, 0.0)
    )
    kinks = [0.0, *(time for _, _, time in given.earlier if time <= start)]
    if sum(count_until(each, start) for each in schedules) <= 30:
        kinks += [each.first + each.interval * i for each in schedules for i in range(count_until(each, start))]
    earlier, own_gap = (start, 0.0) if lasted[0] > 1 - 1e-12 else area_before(curve, np.unique(kinks))
    means = {"mttf": later + earlier} | ({"remaining_life": later / lasted} if start and lasted.all() else {})
    return _summary(request, means, max(gap, own_gap))


def _never(start: float) -> dict[str, float | None]:
    return {"mttf": math.inf, "remaining_life": math.inf if start else None}


def _summary(request: Request, means: dict[str, Floats], gap: float) -> dict[str, float | None]:
    """The quadrature's relative error joins the standard error; if there is none, a large one gives a warning."""
    sampled = {key: each for key, each in means.items() if len(each) > 1}
    errors = {f"{key}_error": math.hypot(standard_error(each[1:]), gap * each[0]) for key, each in sampled.items()}
    if gap > STATED_ERROR and not sampled:
        request.warn(f"the mean time to failure has a relative error of up to about {gap:.0e}")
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
