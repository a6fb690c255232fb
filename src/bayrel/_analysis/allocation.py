"""What each component must reach for the top to meet a target."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayrel._analysis.averaging import Average
from bayrel._analysis.importance import importance
from bayrel._analysis.probability import state_averages
from bayrel._analysis.request import Request
from bayrel._analysis.requirements import (
    FARTHEST,
    Knobs,
    Part,
    mean_rate,
    own_slots,
    parts_under,
    with_knobs,
    written_lives,
)
from bayrel._analysis.response import Response
from bayrel._arrays import Floats
from bayrel._errors import InputError, listed, suggest
from bayrel._model.expressions import number
from bayrel._model.nodes import Modes
from bayrel._results.allocation import Allocation, Requirement
from bayrel._values.draws import Evaluator
from bayrel._views import text

_SCAN = np.concatenate([[0.0], np.geomspace(0.05, FARTHEST, 28)])
_MARGIN = 1e-12  # relative, so that rounding cannot lose the target
_MOST_STARTS, _DEAREST = 8, 60.0


class Wishes(NamedTuple):
    """`costs` are for halving a failure probability, and `limits` are the best reliabilities to be had."""

    target: float
    demand: float | None
    costs: Mapping[str, float]
    limits: Mapping[str, float]
    fixed: Collection[str]


def allocate(request: Request, top: str, time: float | None, wishes: Wishes) -> Allocation:
    request.refuse_imprecise()
    failure, parts = request.failure(top, wishes.demand), parts_under(request, top, time)
    _check_names(parts, top, wishes)
    free = [part for part in parts if _is_free(part, wishes)]
    if uncertain := [name for part in free if part.is_uncertain for name in part.members]:
        request.warn(f"the allocation starts from the means of {listed(uncertain)}, and takes each to be known")
    search = _Search(request, top, failure, time, free, wishes)
    present = search.response_at(np.zeros(len(free)))
    needs_more = present.means[0] > search.allowed
    if needs_more:
        cuts = search.along(np.ones(len(free)))
        if cuts is None:
            raise search.unreachable()
        cuts = search.cheapest(cuts) if wishes.costs else cuts
    else:
        request.warn("the target is met already" + ("" if wishes.costs else ", so the components may be worse"))
        cuts = np.zeros(len(free)) if wishes.costs else search.relaxed()
    reached, after = search.response_at(cuts), search.request_at(cuts)
    spent = dict(zip(free, (search.prices * np.expm1(cuts)).tolist(), strict=True)) if wishes.costs else {}
    error = reached.errors()
    return Allocation(
        top=top,
        demand=wishes.demand,
        time=time,
        target=wishes.target,
        present=1 - float(present.means[0]),
        reliability=1 - float(reached.means[0]),
        error=None if error is None else float(error[0]),
        factor=None if wishes.costs or not free else math.exp(-cuts[np.argmax(np.abs(cuts))]),
        cost=sum(spent.values()) if wishes.costs else None,
        components=_requirements(request, after, parts, free, spent, time),
        draws=reached.draws,
        _failures=(float(present.means[0]), float(reached.means[0])),
        **request.common(bool(reached.draws or any(part.is_uncertain for part in parts))),
    )


def _check_names(parts: Sequence[Part], top: str, wishes: Wishes) -> None:
    known = {name: part for part in parts for name in part.members}
    for name in (*wishes.costs, *wishes.limits, *wishes.fixed):
        if name not in known and (name != "*" or name in wishes.fixed):
            raise InputError(f'"{name}" is not a component under "{top}".{suggest(name, known)}')
        if name in wishes.limits and name in known and known[name].is_maintained:
            raise InputError(f'"{name}" is maintained, so its rate is allocated and its reliability takes no limit')


def _own(part: Part, numbers: Mapping[str, float]) -> list[float]:
    return [numbers.get(name, numbers.get("*", math.nan)) for name in part.members]


def _is_free(part: Part, wishes: Wishes) -> bool:
    is_open = part.failure > 0 and (part.failure < 1 or bool(part.lives))
    is_priced = not wishes.costs or not np.isnan(_own(part, wishes.costs)).any()
    return is_open and is_priced and not any(name in wishes.fixed for name in part.members)


class _Search:
    """Over the cuts: the logs of the factors by which the free parts' failure probabilities fall."""

    def __init__(
        self, request: Request, top: str, failure: list[int], time: float | None, parts: list[Part], wishes: Wishes
    ) -> None:
        self._request, self._top, self._time, self._parts, self._wishes = request, top, time, parts, wishes
        self._system = with_knobs(request.system, parts)
        self._response = Response(request, self._system, top, failure, time, "an allocation", 1000)
        self._knobs = Knobs(self._response.values, parts, time)
        self.allowed = number(wishes.target).rest * (1 - _MARGIN)
        self.prices = np.array([sum(_own(part, wishes.costs)) for part in parts])
        self._highs = np.array([self._room(part) for part in parts])
        self._lows = np.array([-FARTHEST if each.is_maintained else math.log(each.failure) for each in parts])

    def _room(self, part: Part) -> float:
        limit = min(np.nan_to_num(_own(part, self._wishes.limits), nan=1.0).tolist())
        return FARTHEST if limit == 1 or part.is_maintained else max(0.0, math.log(part.failure / number(limit).rest))

    def _set(self, cuts: Floats) -> dict[str, float]:
        return dict(zip((part.knob for part in self._parts), self._knobs.of(cuts)[0].tolist(), strict=True))

    def response_at(self, cuts: Floats) -> Average:
        return self._response.at(self._set(cuts))

    def request_at(self, cuts: Floats) -> Request:
        return self._request.about(replace(self._system, nudged=frozenset(), pinned=self._set(cuts)))

    def _excess(self, cuts: Floats) -> float:
        return math.log(max(self.response_at(cuts).means[0], 1e-300) / self.allowed)

    def _crossing(self, direction: Floats, met: float, missed: float) -> Floats:
        """Where the target is just met, between two distances along a direction."""

        def at(distance: float) -> Floats:
            return np.clip(distance * direction, self._lows * (1 - 1e-15), self._highs)

        distance = optimize.brentq(lambda each: self._excess(at(each)), met, missed, xtol=1e-15, rtol=1e-14)
        closer = (distance + (met - distance) * share for share in (0, *np.geomspace(1e-13, 1, 14)))
        return next((at(each) for each in closer if self._excess(at(each)) <= 0), at(met))

    def along(self, direction: Floats) -> Floats | None:
        """The first point in this direction that meets the target. Under negation there may be several."""
        for missed, distance in pairwise(_SCAN):
            if self._excess(np.minimum(distance * direction, self._highs)) <= 0:
                return self._crossing(direction, distance, missed)
        return None

    def relaxed(self) -> Floats:
        direction, lows = -np.ones(len(self._parts)), self._lows * (1 - 1e-15)
        for met, distance in pairwise(_SCAN):
            if self._excess(np.maximum(distance * direction, lows)) > 0:
                return self._crossing(direction, met, distance)
        return np.zeros(len(lows))

    def unreachable(self) -> InputError:
        cuts = min((np.minimum(distance, self._highs) for distance in _SCAN[::-1]), key=self._excess)
        least = float(self.response_at(cuts).means[0])
        ranked = importance(self.request_at(cuts), self._top, (), {}, self._time).components
        rooms = {name: room for part, room in zip(self._parts, self._highs, strict=True) for name in part.members}
        caps = [
            f"{name} ({'at its limit' if name in rooms else 'held as it is'})"
            for name, each in ranked.items()
            if each.criticality > 1e-3 and rooms.get(name, 0) < FARTHEST
        ]
        why = listed(caps, 5) or f'the rule of "{self._top}" itself, such as its table, leak or coverage'
        best = text.probability(1 - least, least, 6)
        cause = f"the target {self._wishes.target} is out of reach: the best is {best}, capped by {why}"
        return InputError(cause, self._system.place)

    def cheapest(self, feasible: Floats) -> Floats:
        """From several starts, since improving one of two redundant parts can beat improving both."""
        alone = (self.along(each) for each in np.eye(len(feasible))[: _MOST_STARTS * (len(feasible) <= _MOST_STARTS)])
        starts = [feasible, *(each for each in alone if each is not None)]
        ends = (self._descent(each) for each in starts)
        # The descent ends very near the target; a last scaling puts it on the safe side.
        met = (self.along(each / each.max()) for each in ends if each.any())
        return min(
            (*starts, *(each for each in met if each is not None)), key=lambda each: self.prices @ np.expm1(each)
        )

    def _descent(self, cuts: Floats) -> Floats:
        """An augmented Lagrangian on the logs of the cost and of the chance, so that neither has a scale."""
        steps, pull, stiffness = {part.knob: 1e-4 for part in self._parts}, 1.0, 10.0
        base = 1e-2 * self.prices @ np.expm1(cuts)

        def objective(cuts: Floats) -> tuple[float, Floats]:
            chance, *slopes = self._response.at(self._set(cuts), steps).means
            chance = max(chance, 1e-300)
            force = max(0.0, pull + stiffness * math.log(chance / self.allowed))
            cost = base + self.prices @ np.expm1(cuts)
            gradient = self.prices * np.exp(cuts) / cost + force * np.array(slopes) * self._knobs.of(cuts)[1] / chance
            return math.log(cost) + force**2 / (2 * stiffness), gradient

        limits, precise = optimize.Bounds(0.0, np.minimum(self._highs, _DEAREST)), {"ftol": 1e-14, "gtol": 1e-9}
        excess = math.inf
        for _ in range(25):
            cuts = optimize.minimize(objective, cuts, jac=True, method="L-BFGS-B", bounds=limits, options=precise).x
            excess, before = self._excess(cuts), excess
            if abs(excess) < 1e-7:
                break
            pull = max(0.0, pull + stiffness * excess)
            stiffness *= 10 if abs(excess) > 0.1 * abs(before) else 1
        return cuts


def _requirements(
    before: Request,
    after: Request,
    parts: Sequence[Part],
    free: Collection[Part],
    spent: Mapping[Part, float],
    time: float | None,
) -> dict[str, Requirement]:
    free = set(free)
    slots = {part: own_slots(after.values, part.node.name) for part in parts if part in free}
    numbers = iter(Evaluator(after.values, [slot for own in slots.values() for slot in own], ()).at([time])[0][:, 0])
    maintained = [part.node.name for part in parts if part.is_maintained]
    down = [
        dict(
            zip(maintained, state_averages(each, maintained, {}, [time])[0].means.reshape(-1, 2).tolist(), strict=True)
        )
        for each in ((before, after) if maintained else ())
    ]
    found = {}
    for part in parts:
        own = [float(next(numbers)) for _ in slots[part]] if part in free else part.numbers
        states, count = part.node.states, len(part.chances)
        old, new = part.chances, own[:count]
        if part.is_maintained:
            old, new = ([each[part.node.name][state] for state in states.ranked] for each in down)
        lives = list(written_lives(part, own[count:]))
        requirement = Requirement(
            reliability=new[0],
            failure=sum(new[1:]),
            present_failure=sum(old[1:]),
            held=part not in free,
            probabilities={states.names[i]: p for i, p in zip(states.ranked, new, strict=False)} if count > 2 else None,
            rate=mean_rate(part, own, time) if lives else None,
            life=lives[0] if lives and not isinstance(part.law, Modes) else None,
            modes=dict(zip(states.names[1:], lives, strict=True)) if isinstance(part.law, Modes) else None,
            cost=spent[part] / len(part.members) if part in spent else None,
        )
        found.update(dict.fromkeys(part.members, requirement))
    return found
