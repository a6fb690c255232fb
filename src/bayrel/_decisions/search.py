"""Search some ranges and lists of values for the least cost within a limit of unavailability.

A scan finds the best region, since costs may have several dips. One range is then narrowed by golden sections; several
by COBYLA (Powell, 1994), which needs no derivatives and follows the limit.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._errors import InputError

Point = tuple[float, ...]
_SCAN, _MOST_SCANNED = 25, 400
_GOLDEN, _NARROW = (3 - math.sqrt(5)) / 2, 1e-6


class Choice(NamedTuple):
    """The two ends of a range, or a list. A positive range is searched in equal ratios."""

    values: tuple[float, ...]
    is_range: bool

    def at(self, share: float) -> float:
        low, high = self.values
        share = min(1.0, max(0.0, share))
        return float(f"{low * (high / low) ** share if low > 0 else low + share * (high - low):.6g}")

    def share_of(self, value: float) -> float:
        low, high = self.values
        return math.log(value / low) / math.log(high / low) if low > 0 else (value - low) / (high - low)

    def points(self, count: int) -> Sequence[float]:
        return [self.at(i / (count - 1)) for i in range(count)] if self.is_range else self.values


def choice_of(name: str, values: Sequence[float], may_be_range: bool) -> Choice:
    if may_be_range and len(values) == 2:
        if not values[0] < values[1]:
            raise InputError(f"the range of {name} must rise, but runs from {values[0]:g} to {values[1]:g}")
        return Choice(tuple(values), True)
    if not values:
        raise InputError(f"{name} has no values to choose from")
    return Choice(tuple(sorted(set(values))), False)


class Outcome(NamedTuple):
    cost: float
    unavailability: float


class Search:
    def __init__(
        self, choices: Sequence[Choice], outcome: Callable[[Point], Outcome], limit: float, budget: Budget
    ) -> None:
        self._choices, self._outcome, self._limit, self._budget = choices, outcome, limit, budget
        self._ranges = [i for i, each in enumerate(choices) if each.is_range]
        self._tried: dict[Point, Outcome] = {}

    def allows(self, outcome: Outcome) -> bool:
        return outcome.unavailability <= self._limit

    def _rank(self, point: Point) -> tuple[float, float]:
        """What breaks the limit is worse than all that keeps it."""
        if point not in self._tried:
            self._budget.tick(f"trying values ({len(self._tried):,} so far)")
            self._tried[point] = self._outcome(point)
        cost, unavailability = self._tried[point]
        return max(0.0, unavailability - self._limit), cost

    def best(self) -> Point | None:
        """None if nothing keeps the limit."""
        lists = [each.values if not each.is_range else (each.at(0.5),) for each in self._choices]
        count = math.prod(map(len, lists))
        if count > _MOST_SCANNED:
            self._polished(self._by_turns(tuple(each[len(each) // 2] for each in lists)))
        elif self._ranges:
            starts = sorted((self._scanned(each, count) for each in itertools.product(*lists)), key=self._rank)
            for start in starts[:8]:
                self._polished(start)
        else:
            min(itertools.product(*lists), key=self._rank)
        best = min(self._tried, key=self._rank)
        return best if self.allows(self._tried[best]) else None

    def least_unavailability(self) -> tuple[float, Point]:
        return min((outcome.unavailability, point) for point, outcome in self._tried.items())

    def profile(self, point: Point, index: int) -> tuple[list[float], list[Outcome]]:
        """Along one value, from what has been tried where that is enough."""
        along = [each for each in self._tried if _moved(each, index, point[index]) == point]
        if len(along) < _SCAN / 2 or len(self._choices) > 1:
            along += [_moved(point, index, value) for value in self._choices[index].points(_SCAN)]
        along = sorted(set(along))
        for each in along:
            self._rank(each)
        return [each[index] for each in along], [self._tried[each] for each in along]

    def _scanned(self, point: Point, share: int) -> Point:
        """On a grid over all ranges; or, if that is too large, along each in turn."""
        size = min(_SCAN, int((max(_SCAN, _MOST_SCANNED / 3 / share)) ** (1 / len(self._ranges))))
        if size < 4:
            return self._by_turns(point, self._ranges)
        axes = (
            each.points(size) if each.is_range else [value] for each, value in zip(self._choices, point, strict=True)
        )
        return min(itertools.product(*axes), key=self._rank)

    def _by_turns(self, point: Point, indices: Sequence[int] | None = None) -> Point:
        before = None
        while point != before:
            before = point
            for index in indices or range(len(point)):
                point = min(
                    (point, *(_moved(point, index, each) for each in self._choices[index].points(9))), key=self._rank
                )
        return point

    def _polished(self, point: Point) -> None:
        if len(self._ranges) > 1:
            point = self._jointly(point)
        for index in self._ranges:
            point = self._narrowed(point, index, 1 / 8 if len(self._ranges) == 1 else 1e-3)

    def _narrowed(self, point: Point, index: int, reach: float) -> Point:
        choice = self._choices[index]
        middle = choice.share_of(point[index])
        low, high = max(0.0, middle - reach), min(1.0, middle + reach)
        while high - low > _NARROW:
            trial = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
            if self._rank(moved := _moved(point, index, choice.at(trial))) < self._rank(point):
                low, high = (middle, high) if trial > middle else (low, middle)
                point, middle = moved, trial
            else:
                low, high = (low, trial) if trial > middle else (trial, high)
        return point

    def _jointly(self, start: Point) -> Point:
        from scipy.optimize import minimize

        def placed(shares: Floats) -> Point:
            point = start
            for index, share in zip(self._ranges, shares.tolist(), strict=True):
                point = _moved(point, index, self._choices[index].at(share))
            return point

        def outcome(shares: Floats) -> Outcome:
            self._rank(point := placed(shares))
            return self._tried[point]

        scale = self._tried[start].cost or 1.0
        slack = {
            "type": "ineq",
            "fun": lambda shares: math.log(self._limit / max(outcome(shares).unavailability, 1e-300)),
        }
        found = minimize(
            lambda shares: outcome(shares).cost / scale,
            np.array([self._choices[index].share_of(start[index]) for index in self._ranges]),
            method="COBYLA",
            bounds=[(0, 1)] * len(self._ranges),
            constraints=[slack] if self._limit < math.inf else [],
            options={"rhobeg": 0.05, "tol": 1e-4, "maxiter": 80 * len(self._ranges)},
        )
        return placed(found.x)


def _moved(point: Point, index: int, value: float) -> Point:
    return (*point[:index], value, *point[index + 1 :])
