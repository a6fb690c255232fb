"""Solve one maintained component, whatever its laws, by renewal equations."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.durations import Duration
from bayrel._dynamics.machine import Law
from bayrel._dynamics.processes import Course, Move, NoLongRunError, Process, Regime
from bayrel._dynamics.repaired import Repaired
from bayrel._dynamics.solving import (
    FOREVER,
    WANTED_ERROR,
    ModuleSolver,
    Setting,
    common_period,
    count_until,
    counts_until,
)
from bayrel._dynamics.tested import tested, tested_for_long
from bayrel._errors import LimitError, Place
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.values import Schedule

_MOST_TESTS, _MOST_REMEMBERED = 100_000, 3000
_MOST_POINTS, _MOST_POINTS_EACH_DRAW = 2**18, 2**13
_MOST_LIMITS, _MOST_BREAKS = 8, 100
_ROUGH = 1e-4  # relative; an error that is lost in that of averaging over many draws

Rows = Callable[[Floats], Floats]  # the chances that it works and that it is down, and its failure frequency


class Unit(NamedTuple):
    """With `ever`, its failure is whether it has failed at any time so far. `age_limit` is a parameter's number."""

    life: Law
    repair: Law
    tests: Schedule | None
    replacements: Schedule | None
    age_limit: int | None
    ever: bool


class Renewal(ModuleSolver, Process):
    """Its outputs are working and failed. It has tests or an age limit, but not both, unless it is asked for `ever`."""

    method, moves = "renewal equations", (Move(0, 1),)

    def __init__(self, unit: Unit, name: str, place: Place | None, setting: Setting) -> None:
        super().__init__([(0,), (1,)], name, place, setting)
        self._unit, self.schedules = unit, [*filter(None, (unit.tests, unit.replacements))]
        self._latest: dict[tuple[bytes, float], Regime] = {}
        self._limits: set[float] = set()  # of age, in the latest
        self.leaps = [(1, 0)] if self.schedules and not unit.ever else []
        self.cost = 2000 if unit.ever else 100_000 if unit.tests else 1_000_000
        self.work = 100 if unit.ever else (200 if unit.repair.family == "fixed" else 10_000) * (10 if unit.tests else 1)

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        finite = times if self._unit.ever else times[times < FOREVER]
        found = np.full((len(parameters), len(times), 2), 0.5)
        if self._unit.repair.is_instant and not (self._unit.ever or self._unit.tests):  # it is never down
            found[:, : len(finite)] = 1.0, 0.0
        elif len(finite):
            found[:, : len(finite)] = self.point(parameters, finite, 0.0).chances
        return found

    def until(self, parameters: Floats, end: float, effort: float) -> Regime:
        if (key := (parameters.tobytes(), end)) not in self._latest:  # the instants and the integrals both ask
            regime = self._regime(parameters, lambda own, wanted: (self._from_start(own, end, wanted), 0.0))
            self._latest, self._limits = {key: regime}, {self._parts(own)[2] for own in parameters}
        return self._latest[key]

    def long_run(self, parameters: Floats, effort: float) -> Regime:
        return self._regime(parameters, self._for_long)

    def breaks(self, start: float, end: float, in_long_run: bool) -> Floats:
        """The frequency drops whenever the units that have never failed are replaced."""
        if in_long_run or self._unit.replacements or len(self._limits) > _MOST_LIMITS:
            return np.empty(0)
        times: Floats = np.outer(np.array([*self._limits]), np.arange(1.0, _MOST_BREAKS + 1)).ravel()
        return times[(start < times) & (times < end)]

    def _regime(self, parameters: Floats, solve: Callable[[Floats, float], tuple[Rows, float]]) -> Regime:
        """`solve` also gives the rate of replacements by age."""
        distinct, back = np.unique(parameters, axis=0, return_inverse=True)
        solved = [solve(own, 10 * WANTED_ERROR if len(distinct) < 100 else _ROUGH) for own in distinct]
        replacements = np.array([rate for _, rate in solved])[:, None]

        def at(times: Floats) -> Course:
            rows = np.array([each(times) for each, _ in solved]).transpose(0, 2, 1)
            counts = np.stack(np.broadcast_arrays(rows[..., 2], replacements), axis=-1)
            return Course(*(each[back.ravel()] for each in (rows[..., :2], rows[..., 2:], counts)))

        return Regime(at)

    def _parts(self, parameters: Floats) -> tuple[Duration, Duration, float]:
        unit = self._unit
        limit = math.inf if unit.age_limit is None else float(parameters[unit.age_limit])
        return Duration(unit.life, parameters), Duration(unit.repair, parameters), limit

    def _from_start(self, parameters: Floats, end: float, wanted: float) -> Rows:
        (life, repair, limit), unit = self._parts(parameters), self._unit
        period = unit.replacements.interval if unit.replacements else math.inf
        if not (unit.ever or unit.tests):
            repaired = Repaired(life, repair, limit)
            most = _MOST_POINTS if wanted < _ROUGH else _MOST_POINTS_EACH_DRAW
            repaired.solve(min(end * (1 + 1e-9), period), wanted, most, self._tick)
            self._note(repaired.gap, wanted)

        def rows(times: Floats) -> Floats:
            self._tick()
            if life.starts_dead:  # so a unit that is new at this very instant may be too
                times = np.maximum(times * (1 + 100 * SAME_INSTANT), laws.ONSET)
            counts, ages = _cycles(times, period)
            if unit.ever:
                return _first_failure(life, limit, period, counts, ages)
            if unit.tests:
                return self._tested(life, repair, unit.tests, times, ages, counts, wanted)
            down, frequency = self._refined(lambda level: repaired.at(ages, level), repair, wanted)
            return np.array([1 - down, down, frequency])

        return rows

    def _tested(
        self,
        life: Duration,
        repair: Duration,
        tests: Schedule,
        times: Floats,
        ages: Floats,
        cycles: Floats,
        wanted: float,
    ) -> Floats:
        rows, period = np.empty((3, len(times))), self._unit.replacements.interval if self._unit.replacements else 0.0
        for cycle in np.unique(cycles).tolist():
            own, start = cycles == cycle, cycle * period
            passed = count_until(tests, start) if cycle else 0
            counts = np.maximum(counts_until(tests, times[own]) - passed, 0)
            if counts.max() > _MOST_TESTS:
                raise LimitError(
                    f'"{self._name}" has more than {_MOST_TESTS:,} tests until time {times[-1]:g}', self._place
                )
            # A test at time 0 finds a unit that is dead from the start.
            made = np.maximum(tests.first + tests.interval * (passed + np.arange(counts.max())) - start, 1e-300)
            last = np.append(0.0, made)[counts.astype(int)]
            exact = np.where(ages[own] - last <= SAME_INSTANT * times[own], last, ages[own])
            rows[:, own] = self._refined(partial(tested, life, repair, made, exact, counts.astype(int)), repair, wanted)
        return rows

    def _for_long(self, parameters: Floats, wanted: float) -> tuple[Rows, float]:
        (life, repair, limit), (_, _, tests, replacements, _, _) = self._parts(parameters), self._unit
        if replacements:  # each starts it afresh
            if limit < math.inf:
                raise NoLongRunError(f'"{self._name}" is replaced both by age and by the calendar', self._name)
            rows, period = self._from_start(parameters, replacements.interval, wanted), common_period(self.schedules)
            start = max(each.first + each.interval for each in self.schedules)
            return (
                lambda times: rows(start + (times * (1 + SAME_INSTANT / 4) - start) % period) if period else rows(times)
            ), 0.0
        if not tests:
            repaired = Repaired(life, repair, limit)
            down, frequency = repaired.long_run
            return (lambda times: np.outer([1 - down, down, frequency], np.ones(len(times)))), repaired.replacements
        count = 2 + (life.longest + repair.longest) / tests.interval
        if not count <= _MOST_REMEMBERED:
            raise NoLongRunError(f'"{self._name}" outlasts too many tests', self._name)

        def periodic(times: Floats) -> Floats:
            self._tick()
            since, back = np.unique(_cycles(times - tests.first, tests.interval)[1], return_inverse=True)
            return self._refined(
                partial(tested_for_long, life, repair, tests.interval, int(count), since), repair, wanted
            )[:, back]

        return periodic, 0.0

    def _refined(self, solve: Callable[[int], Floats], repair: Duration, wanted: float) -> Floats:
        """By ever finer rules for the repair. A frequency may be infinite at a unit's start, and is not judged."""
        fine, gap = solve(2 if wanted >= _ROUGH else 3), 0.0
        for level in () if repair.is_fixed else range(3 if wanted >= _ROUGH else 4, 8):
            self._tick()
            coarse, fine = fine, solve(level)
            if (gap := float(laws.relative_gaps(fine[:-1], coarse[:-1]).max())) < wanted:
                break
        self._note(gap, wanted)
        return fine

    def _note(self, gap: float, wanted: float) -> None:
        self._note_error(gap if wanted < _ROUGH or gap > 10 * _ROUGH else 0.0)


def _cycles(times: Floats, period: float) -> tuple[Floats, Floats]:
    """How many whole periods have passed, and the time since."""
    if period == math.inf:
        return np.zeros(len(times)), times
    counts = np.floor(times * (1 + SAME_INSTANT) / period)
    since = times - counts * period
    return counts, np.where(since <= SAME_INSTANT * times, 0.0, since)


def _first_failure(life: Duration, limit: float, period: float, periods: Floats, since: Floats) -> Floats:
    def gained(times: Floats) -> tuple[Floats, Floats]:
        """By the units that were replaced by age, and the age of the present one."""
        counts, ages = _cycles(times, limit)
        return counts * min(float(life.hazard(min(limit, 1e300))), 1e300), ages

    with np.errstate(over="ignore"):
        earlier, ages = gained(since)
        if period < math.inf:
            whole, last = gained(np.array([period]))
            earlier = earlier + periods * np.minimum(whole + life.hazard(last), 1e300)
        hazards = earlier + life.hazard(ages)
    lasting = np.exp(-earlier)  # a new part's density may be infinite
    return np.array([np.exp(-hazards), -np.expm1(-hazards), lasting * np.where(lasting > 0, life.density(ages), 0.0)])
