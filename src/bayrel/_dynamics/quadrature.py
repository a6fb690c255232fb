"""Solve a machine that wears out and is never mended, by one integral over the time of each failure in turn."""

import math
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._dynamics import laws
from bayrel._dynamics.solving import WANTED_ERROR, ModuleSolver, Setting
from bayrel._dynamics.states import CHANCE, EVENT, SOURCE, SPEED, TARGET, StateSpace
from bayrel._errors import Place
from bayrel._model.distributions import FIXED
from bayrel._values.formulas import SAME_INSTANT

_LEAST_LEVEL, _MOST_LEVEL = 3, 10
_CHUNK = 2**18


class _Paths(NamedTuple):
    """Histories that have reached one state: for which case, when, their clocks' ages, and their two weights."""

    case: Ints
    time: Floats
    ages: Floats
    weights: Floats

    def part(self, chosen: slice | Ints) -> "_Paths":
        return _Paths(*(each[chosen] for each in self))  # type: ignore[arg-type]


def points_needed(space: StateSpace, level: int = _LEAST_LEVEL) -> float:
    """Infinite where the machine has cycles, tests or replacements."""
    is_maintained = any(each.interval < math.inf for each in space.machine.schedules)
    if is_maintained or len(space) > 2000 or any(clock.law.family == FIXED for clock in space.machine.clocks):
        return math.inf
    timed, rule = space.timed, 6.4 * 2**level
    if (timed[:, SOURCE] == timed[:, TARGET]).any():
        return math.inf
    edges = space.edges[(space.edges[:, SOURCE] >= 0) & (space.edges[:, SOURCE] != space.edges[:, TARGET])]
    is_clock = edges[:, EVENT] < len(space.machine.clocks)
    fans = np.where(is_clock & ~_is_last(space)[edges[:, SOURCE]], rule, 1.0)
    reaching, total = np.bincount(space.starts[:, TARGET], minlength=len(space)) * 1.0, 0.0
    for _ in range(len(space) + 1):
        total += reaching.sum()
        if not reaching.any() or total > 1e12:
            return total
        reaching = np.bincount(edges[:, TARGET], reaching[edges[:, SOURCE]] * fans, len(space)) * 1.0
    return math.inf


def _is_last(space: StateSpace) -> Flags:
    """The states with one clock running, and none after it: when it strikes does not matter."""
    timed = space.timed
    clocks = np.bincount(np.unique(timed[:, [SOURCE, EVENT]], axis=0)[:, 0], minlength=len(space))
    if any(before != after for each in space.machine.appointments for _, before, after in each.ops):
        return clocks < 0  # a later phase may start a clock
    return (clocks == 1) & (np.bincount(timed[:, SOURCE], clocks[timed[:, TARGET]], len(space)) == 0)


class Quadrature(ModuleSolver):
    method = "quadrature"

    def __init__(self, space: StateSpace, most: float, name: str, place: Place | None, setting: Setting) -> None:
        super().__init__(space.outcomes, name, place, setting)
        self._space, self._laws = space, [clock.law for clock in space.machine.clocks]
        self._snapshots = sorted((each.schedule.first, i) for i, each in enumerate(space.machine.appointments))
        self._onset = laws.ONSET if any(law.family in laws.SIGNED for law in self._laws) else 0.0
        self._last, self._most = _is_last(space), most
        self._leaving: list[dict[int, list[list[int]]]] = [{} for _ in range(len(space))]
        for edge in space.edges[len(space.starts) :].tolist():
            self._leaving[edge[SOURCE]].setdefault(edge[EVENT], []).append(edge)
        self._points = [points_needed(space, level) for level in range(_MOST_LEVEL + 2)]
        self.cost = int(150 * self._points[_LEAST_LEVEL])

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        self._parameters = np.repeat(parameters, len(times), axis=0)
        self._products, self._ends = self._space.products(self._parameters), np.tile(times, len(parameters))
        self._sums = np.zeros((len(self._ends), self.size, 2))
        cases, level = np.arange(len(self._ends)), _LEAST_LEVEL
        while len(cases):
            self._integrate(cases, level)
            fine, coarse = self._sums[cases, :, 0], self._sums[cases, :, 1]
            gaps = np.maximum(laws.relative_gaps(fine, coarse).max(axis=1), np.abs(fine.sum(axis=1) - 1))
            rough = gaps > 10 * WANTED_ERROR
            if level == _MOST_LEVEL or self._points[level + 1] > 2 * self._most:
                self._note_error(float(np.nanmax(gaps, initial=0.0)))
                break
            cases, level = cases[rough], level + 1
        return self._sums[:, :, 0].reshape(len(parameters), -1, self.size)

    def _integrate(self, cases: Ints, level: int) -> None:
        self._sums[cases] = 0.0
        self._rule = laws.tanh_sinh(level)
        paths = _Paths(cases, np.zeros(len(cases)), np.zeros((len(cases), len(self._laws))), np.ones((len(cases), 2)))
        self._branch(self._space.starts.tolist(), paths, 0)

    def _branch(self, edges: list[list[int]], paths: _Paths, stage: int) -> None:
        for edge in edges:
            weights = paths.weights * self._products[paths.case, edge[CHANCE], None]
            going = paths._replace(weights=weights).part(np.flatnonzero(weights[:, 0] > 0))
            step = max(1, _CHUNK // len(self._rule[0]))
            for start in range(0, len(going.case), step):
                self._follow(edge[TARGET], going.part(slice(start, start + step)), stage)

    def _follow(self, state: int, paths: _Paths, stage: int) -> None:
        """To the end of this stage, which is the next snapshot or the time asked for."""
        self._tick()
        is_final = stage == len(self._snapshots)
        end = self._ends[paths.case] if is_final else np.minimum(self._ends[paths.case], self._snapshots[stage][0])
        end = np.maximum(end, self._onset)
        running = {event: edges for event, edges in self._leaving[state].items() if event < len(self._laws)}
        speeds = np.zeros(paths.ages.shape)
        for clock, edges in running.items():
            speeds[:, clock] = self._products[paths.case, edges[0][SPEED]]
        span = np.maximum(end - paths.time, 0.0)
        lived = {clock: self._hazard(clock, paths.case, paths.ages[:, clock]) for clock in running}
        aged = paths.ages + speeds * span[:, None]
        ahead = {clock: _gain(self._hazard(clock, paths.case, aged[:, clock]), lived[clock]) for clock in running}
        for clock, edges in running.items():
            weights = paths.weights * -np.expm1(-ahead[clock])[:, None]
            if self._last[state]:
                self._branch(edges, paths._replace(weights=weights), stage)
            else:
                self._branch(
                    edges,
                    self._failing(clock, paths._replace(weights=weights), speeds, span, lived, ahead[clock]),
                    stage,
                )
        lasting = _Paths(paths.case, end, aged, paths.weights * np.exp(-sum(ahead.values(), 0 * span))[:, None])
        if not is_final:
            time, number = self._snapshots[stage]
            has_come = time <= self._ends[paths.case] * (1 + SAME_INSTANT)
            self._branch(
                self._leaving[state][len(self._laws) + number], lasting.part(np.flatnonzero(has_come)), stage + 1
            )
            lasting = lasting.part(np.flatnonzero(~has_come))
        for column in (0, 1):
            self._sums[:, self._space.outcome_of[state], column] += np.bincount(
                lasting.case, lasting.weights[:, column], len(self._sums)
            )

    def _failing(
        self, clock: int, paths: _Paths, speeds: Floats, span: Floats, lived: dict[int, Floats], ahead: Floats
    ) -> _Paths:
        """One path for each point of the rule, placed by the clock's own chance of having struck."""
        points, rests, *rules = self._rule
        family, a, b, share = self._laws[clock]
        own, case = self._parameters[paths.case, :, None], np.repeat(paths.case, len(points))
        with np.errstate(all="ignore"):
            ages = laws.age_at(
                family,
                own[:, a],
                own[:, b],
                (lived[clock][:, None] + laws.spread(ahead, points, rests)) / own[:, share],
            )
            waits = np.clip(
                np.nan_to_num((ages - paths.ages[:, clock, None]) / speeds[:, clock, None]), 0.0, span[:, None]
            )
        ages = (paths.ages[:, None, :] + speeds[:, None, :] * waits[:, :, None]).reshape(len(case), -1)
        weights = (paths.weights[:, None, :] * np.transpose(rules)).reshape(-1, 2)
        for other, before in lived.items():
            if other != clock:
                weights *= np.exp(-_gain(self._hazard(other, case, ages[:, other]), np.repeat(before, len(points))))[
                    :, None
                ]
        return _Paths(case, (paths.time[:, None] + waits).ravel(), ages, weights)

    def _hazard(self, clock: int, case: Ints, ages: Floats) -> Floats:
        family, a, b, share = self._laws[clock]
        own = self._parameters
        return own[case, share] * np.minimum(laws.hazard(family, own[case, a], own[case, b], ages), 1e300)


def _gain(after: Floats, before: Floats) -> Floats:
    return np.maximum(after - before, 0.0)
