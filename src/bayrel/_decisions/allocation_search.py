"""Find how far to cut each free part's failure, so that the top just meets its target."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayrel._arrays import Floats
from bayrel._decisions.requirements import (
    FARTHEST,
    Knobs,
    Part,
    with_knobs,
)
from bayrel._decisions.response import Response
from bayrel._errors import InputError, listed
from bayrel._inference.averaging import Average
from bayrel._inference.importance import ranked
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._model.expressions import number
from bayrel._semantics.kinds import has_chance
from bayrel._semantics.refusals import Refusal
from bayrel._views import text

_SCAN = np.concatenate([[0.0], np.geomspace(0.05, FARTHEST, 28)])
_MARGIN = 1e-12  # relative, so that rounding cannot lose the target
_MOST_STARTS, _DEAREST = 8, 60.0


class Constraints(NamedTuple):
    """`costs` are for halving a failure probability, and `limits` are the best reliabilities to be had."""

    target: float
    costs: Mapping[str, float]
    limits: Mapping[str, float]
    fixed: Collection[str]


def of_members(part: Part, numbers: Mapping[str, float]) -> list[float]:
    return [numbers.get(name, numbers.get("*", math.nan)) for name in part.members]


class Search:
    """Over the cuts: the logs of the factors by which the free parts' failure probabilities fall."""

    def __init__(self, study: Study, question: Question, parts: list[Part], constraints: Constraints) -> None:
        self._study, self._question, self._parts, self._constraints = study, question, parts, constraints
        self._system = with_knobs(study.system, parts)
        passes = 500 if constraints.costs else 40
        self._names = [part.knob for part in parts]
        self._response = Response(study, self._system, self._names, question, "an allocation", passes, 256_000)
        self._knobs = Knobs(study.about(self._system), parts, question.time, self._response.inputs)
        self.allowed = number(constraints.target).rest * (1 - _MARGIN)
        self.prices = np.array([sum(of_members(part, constraints.costs)) for part in parts])
        self._highs = np.array([self._room(part) for part in parts])
        self._lows = np.array([-FARTHEST if each.is_maintained else math.log(each.scaled) for each in parts])

    def _room(self, part: Part) -> float:
        limit = min(1.0 if math.isnan(each) else each for each in of_members(part, self._constraints.limits))
        if limit == 1 or part.is_maintained or not part.failure:
            return FARTHEST
        return max(0.0, math.log(part.failure / number(limit).rest))

    def response_at(self, cuts: Floats) -> Average:
        return self._response.at(self._knobs.of(cuts)[0])

    def study_at(self, cuts: Floats) -> Study:
        pinned = dict(zip(self._names, self._knobs.of(cuts)[0].tolist(), strict=True))
        return self._study.about(replace(self._system, nudged=frozenset(), pinned=pinned))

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

    def feasible(self) -> Floats:
        """One cut for all; failing that, and with costs, cuts only where they help."""
        if (cuts := self.along(np.ones(len(self._parts)))) is not None:
            return cuts
        cuts = min((np.minimum(distance, self._highs) for distance in _SCAN[::-1]), key=self._excess)
        for start in (cuts, 0 * cuts) if self._parts else ():
            cuts = min(cuts, self._minimum(self._log_excess, np.minimum(start, _DEAREST)), key=self._excess)
        if self._excess(cuts) > 0:
            raise self._unreachable(cuts)
        if not self._constraints.costs:
            helping = listed(part.node.name for part, cut in zip(self._parts, cuts, strict=True) if not cut)
            cause = f"one factor for all does not reach the target, since failures of {helping or 'some parts'} help"
            raise Refusal.FAILURES_HELP.error(cause, self._system.place)
        return cuts

    def _log_excess(self, cuts: Floats) -> tuple[float, Floats]:
        """With its gradient."""
        knobs, stretches = self._knobs.of(cuts)
        means = self._response.at(knobs, np.full(len(knobs), 1e-4)).means
        chance = max(means[0], 1e-300)
        return math.log(chance / self.allowed), means[1:] * stretches / chance

    def _minimum(self, objective: Callable[[Floats], tuple[float, Floats]], start: Floats) -> Floats:
        limits = optimize.Bounds(0.0, np.minimum(self._highs, _DEAREST))
        precise = {"ftol": 1e-9 if self._response.evaluator.calls_solvers else 1e-14, "gtol": 1e-9, "maxfun": 2000}
        return optimize.minimize(objective, start, jac=True, method="L-BFGS-B", bounds=limits, options=precise).x

    def _unreachable(self, cuts: Floats) -> InputError:
        least = float(self.response_at(cuts).means[0])
        measures = ranked(self.study_at(cuts), self._question).components
        rooms = {name: room for part, room in zip(self._parts, self._highs, strict=True) for name in part.members}
        caps = [
            f"{name} ({'at its limit' if name in rooms else 'held as it is'})"
            for name, each in measures.items()
            if name in self._system.nodes and each.criticality > 1e-3 and rooms.get(name, 0) < _DEAREST
        ]
        nodes = (self._system.nodes[name] for name in self._system.ancestry([self._question.top]))
        caps += [
            f'{each.name} (it has no "failed_states")' for each in nodes if has_chance(each) and not each.states.failed
        ]
        why = listed(caps, 5) or f'the rule of "{self._question.top}" itself, such as its table, leak or coverage'
        best = text.probability(1 - least, least, 6)
        cause = f"the target {self._constraints.target} is out of reach: the best is {best}, capped by {why}"
        return Refusal.UNREACHABLE.error(cause, self._system.place)

    def cheapest(self, feasible: Floats) -> Floats:
        """From several starts, since improving one of two redundant parts can beat improving both."""
        alone = (self.along(each) for each in np.eye(len(feasible) if len(feasible) <= _MOST_STARTS else 0))
        starts = [feasible, *(each for each in alone if each is not None)]
        ends = (self._descent(each) for each in starts)
        # The descent ends very near the target; a last scaling puts it on the safe side.
        met = (self.along(each / each.max()) for each in ends if each.any())
        return min(
            (*starts, *(each for each in met if each is not None)), key=lambda each: self.prices @ np.expm1(each)
        )

    def _descent(self, cuts: Floats) -> Floats:
        """An augmented Lagrangian on the logs of the cost and of the chance, so that neither has a scale."""
        pull, stiffness, base = 1.0, 10.0, 1e-2 * self.prices @ np.expm1(cuts)

        def objective(cuts: Floats) -> tuple[float, Floats]:
            excess, slopes = self._log_excess(cuts)
            force, cost = max(0.0, pull + stiffness * excess), base + self.prices @ np.expm1(cuts)
            return math.log(cost) + force**2 / (2 * stiffness), self.prices * np.exp(cuts) / cost + force * slopes

        excess = math.inf
        for _ in range(25):
            cuts = self._minimum(objective, cuts)
            excess, before = self._excess(cuts), excess
            if abs(excess) < 1e-5:
                break
            pull = max(0.0, pull + stiffness * excess)
            stiffness *= 10 if abs(excess) > 0.1 * abs(before) else 1
        return cuts
