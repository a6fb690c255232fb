"""Solve one maintained component, whatever its laws, by renewal equations."""

import math
from collections.abc import Callable

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.machine import Law
from bayrel._dynamics.solving import FOREVER, WANTED_ERROR, ModuleSolver, Setting, count_until
from bayrel._errors import LimitError, Place
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.values import Schedule

_MOST_TESTS = 100_000
_ORDER = 8  # points in each panel
# With both ends: in a panel of many cycles, only a node at its start looks back into the panel before.
_NODES = (1 - np.cos(np.pi * np.arange(_ORDER) / (_ORDER - 1))) / 2
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, _ORDER - 1))


class _Duration:
    def __init__(self, law: Law, parameters: Floats) -> None:
        self._law = law.family, parameters[law.a], parameters[law.b]

    def hazard(self, age: Floats | float) -> Floats:
        return laws.hazard(*self._law, np.asarray(age, float))

    @property
    def starts_dead(self) -> bool:
        return self._law[0] in laws.SIGNED and bool(self.hazard(laws.ONSET) > 0)

    @property
    def median(self) -> float:
        return float(laws.age_at(*self._law, np.array([math.log(2)]))[0])

    def ends(self, until: Floats, level: int, after: Floats | None = None) -> tuple[Floats, Floats]:
        """A quadrature rule for its ending by each of these times: how long is left then, and the weights."""
        points, rests, weights, _ = laws.tanh_sinh(level)
        after = 0 * until if after is None else after
        before = np.minimum(self.hazard(after), 1e300)
        hazards = before[:, None] + laws.spread(np.maximum(self.hazard(until) - before, 0.0), points, rests)
        left = np.maximum(until[:, None] - np.nan_to_num(laws.age_at(*self._law, hazards)), 0.0)
        return left, self.between(after, until)[:, None] * weights

    def between(self, start: Floats, end: Floats) -> Floats:
        before = np.minimum(self.hazard(start), 1e300)
        return np.exp(-before) * -np.expm1(np.minimum(before - self.hazard(end), 0.0))


class Renewal(ModuleSolver):
    """Its outputs are working and failed; with `ever`, whether it has failed at any time so far."""

    method = "renewal equations"

    def __init__(
        self,
        life: Law,
        repair: Law | None,
        schedules: tuple[Schedule | None, Schedule | None],
        ever: bool,
        name: str,
        place: Place | None,
        setting: Setting,
    ) -> None:
        super().__init__([(0,), (1,)], name, place, setting)
        self._life, self._repair, (self._tests, self._replacements), self._ever = life, repair, schedules, ever
        self.cost = 2000 if ever else 100_000 if self._tests else 10_000_000

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        return np.array([[self._at(own, time) for time in times.tolist()] for own in parameters])

    def _at(self, parameters: Floats, time: float) -> Floats:
        self._tick()
        life, renewed = _Duration(self._life, parameters), self._replacements
        if life.starts_dead:  # so a unit that is new at this very instant may be too
            time = max(time * (1 + 100 * SAME_INSTANT), laws.ONSET)
        count = count_until(renewed, time) if renewed else 0
        start = count * renewed.interval if renewed else 0.0
        age = 0.0 if time - start <= SAME_INSTANT * time else time - start
        if self._ever:
            hazard = float(life.hazard(age)) + (
                count * float(life.hazard(renewed.interval)) if renewed and count else 0
            )
            return np.array([math.exp(-hazard), -math.expm1(-hazard)])
        if time >= FOREVER:
            return np.array([0.5, 0.5])
        repair = self._repair and _Duration(self._repair, parameters)
        if self._tests:
            passed, due = count_until(self._tests, start) if count else 0, count_until(self._tests, time)
            if due - passed > _MOST_TESTS:
                raise LimitError(f'"{self._name}" has more than {_MOST_TESTS:,} tests until time {time:g}', self._place)
            tests = np.minimum(self._tests.first + self._tests.interval * np.arange(passed, due) - start, age)
            tests[tests >= age - SAME_INSTANT * time] = age
            tests = np.maximum(tests, min(age, 1e-300))  # a test at time 0 finds a unit that is dead from the start
            return self._refined(lambda level: self._tested(life, repair, tests, age, level), 7)
        assert repair
        return self._refined(lambda level: _repaired(life, repair, age, level), 6) if age else np.array([1.0, 0.0])

    def _refined(self, solve: Callable[[int], Floats], most: int) -> Floats:
        fine = solve(3)
        for level in range(4, most + 1):
            self._tick()
            coarse, fine = fine, solve(level)
            gap = float(laws.relative_gaps(fine, coarse).max())
            if gap < 10 * WANTED_ERROR:
                break
        self._note_error(gap)
        return fine

    def _tested(self, life: _Duration, repair: _Duration | None, tests: Floats, age: float, level: int) -> Floats:
        """`found[j]` is the chance that test j finds it failed. All later units start from such a test."""
        if not len(tests):
            return np.array([np.exp(-life.hazard(age)), -np.expm1(-life.hazard(age))])

        def fails_again(start: Floats, end: Floats) -> Floats:
            """The chance that the repair and the next life together end between these times after a test."""
            if repair is None:
                return life.between(start, end)
            early, weights = repair.ends(start, level)
            late, more = repair.ends(end, level, start)
            return (weights * life.between(early, early + (end - start)[:, None])).sum(axis=1) + (
                more * life.between(0 * late, late)
            ).sum(axis=1)

        lags, since = tests - tests[0], age - tests
        found, kernel = life.between(np.append(0.0, tests[:-1]), tests), fails_again(lags[:-1], lags[1:])
        for test in range(1, len(tests)):
            found[test] += found[:test] @ kernel[test - 1 :: -1]
        hidden = life.between(tests[-1:], np.array([age]))[0] + found @ fails_again(since - since[-1], since)
        if repair is None:
            return np.array([np.exp(-life.hazard(age)) + found @ np.exp(-life.hazard(since)), hidden])
        left, weights = repair.ends(since, level)
        working = np.exp(-life.hazard(age)) + found @ (weights * np.exp(-life.hazard(left))).sum(axis=1)
        return np.array([working, hidden + found @ np.exp(-repair.hazard(since))])


def _repaired(life: _Duration, repair: _Duration, age: float, level: int) -> Floats:
    """With U the unavailability of a new unit and V that of one just failed: U = F * V and V = 1 - G + G * U.

    Both are polynomials on panels that grow geometrically, and the equations hold at each panel's nodes.
    """
    shortest = max(1e-12 * age, 1e-5 * min(age, life.median, repair.median))
    edges = np.append(0.0, np.geomspace(shortest, age, 1 + math.ceil(math.log2(age / shortest) * 2.0 ** (level - 3))))
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * _NODES).ravel()

    def convolution(duration: _Duration, times: Floats) -> Floats:
        left, weights = duration.ends(times, level + 1)
        panel = np.clip(np.searchsorted(edges, left) - 1, 0, len(edges) - 2)
        within = 2 * (left - edges[panel]) / np.diff(edges)[panel] - 1
        parts = (np.polynomial.chebyshev.chebvander(within, _ORDER - 1) @ _TO_CHEBYSHEV) * weights[:, :, None]
        places = (len(nodes) * np.arange(len(times))[:, None] + _ORDER * panel)[:, :, None] + np.arange(_ORDER)
        return np.bincount(places.ravel(), parts.ravel(), len(times) * len(nodes)).reshape(len(times), -1) * 1.0

    fails = convolution(life, np.append(nodes, age))
    after_failure = np.linalg.solve(
        np.eye(len(nodes)) - convolution(repair, nodes) @ fails[:-1], np.exp(-repair.hazard(nodes))
    )
    down = float(np.clip(fails[-1] @ after_failure, 0.0, 1.0))
    return np.array([1 - down, down])
