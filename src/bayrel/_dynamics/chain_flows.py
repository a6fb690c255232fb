"""The flows of a Markov chain, from its start and in the long run."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bayrel._arrays import Flags, Floats, Ints, int32
from bayrel._dynamics.chain import Chain, summed
from bayrel._dynamics.processes import Course, Move, NoLongRunError, Process, Regime
from bayrel._dynamics.solving import FOREVER, Setting, common_period, count_until, counts_until, instants_between
from bayrel._dynamics.states import CHANCE, EVENT, SOURCE, SPEED, TARGET, StateSpace
from bayrel._dynamics.symmetry import orbits_of
from bayrel._errors import Place
from bayrel._native import chain as kernels
from bayrel._values.formulas import JUST_BEFORE
from bayrel._values.values import Schedule

_CHUNK = 2**23
_MOST_SQUARED, _MOST_ROUNDS = 400, 3000  # states; and periods, for a chain with more
_SETTLED = 1e-11
States = Callable[[Floats], Floats]  # by set of parameters, time and state


class ChainFlows(Process):
    """Like parts that the chain does not tell apart share their flows equally."""

    def __init__(self, space: StateSpace, name: str, place: Place | None, setting: Setting) -> None:
        machine, self._space, self._about = space.machine, space, (name, place, setting)
        self.outcomes, self.schedules = space.outcomes, machine.schedules
        self._by_state = replace(space, outcomes=[(i,) for i in range(len(space))], outcome_of=int32(range(len(space))))
        self._chain, self.work = Chain(self._by_state, *self._about), 4 * len(space.edges) + 60 * len(space)
        self._laws = np.array([(clock.law.a, clock.law.share) for clock in machine.clocks], int).reshape(-1, 2)
        orbit, (steps, leaving, entering) = orbits_of(machine), space.steps
        is_timed = steps[:, EVENT] < len(machine.clocks)
        before, after = space.outcome_of[leaving], space.outcome_of[entering]
        moving = np.flatnonzero(is_timed & (before != after))
        causes = np.array([orbit[clock.op[0]][0] for clock in machine.clocks], int)[steps[moving, EVENT]]
        kinds, self._kind_of = np.unique(
            np.column_stack([before[moving], after[moving], causes]), axis=0, return_inverse=True
        )
        shared = [
            (k, Move(i, j, cell), len(orbit[first]))
            for k, (i, j, first) in enumerate(kinds.tolist())
            for cell in orbit[first]
        ]
        self.moves, self._moving, self._kinds = [move for _, move, _ in shared], steps[moving], len(kinds)
        self._shared, self._shares = (
            np.array([each[0] for each in shared], int),
            np.array([1 / each[2] for each in shared]),
        )
        jumps = space.edges[space.edges[:, EVENT] >= len(machine.clocks)]
        pairs = np.unique(space.outcome_of[jumps[:, [SOURCE, TARGET]]].reshape(-1, 2), axis=0).tolist()
        self.leaps = [(i, j) for i, j in pairs if i != j]
        # How many of each counted leaf's orbit fail in each step, for one leaf.
        column = {leaf: k for k, leaf in enumerate(machine.counted)}
        down = [space.down[:, [column[cell] for cell in orbit[leaf]]].mean(axis=1) for leaf in machine.counted]
        failing = (
            np.reshape([np.maximum(each[entering] - each[leaving], 0.0) for each in down], (len(down), len(steps))).T
            if down
            else np.zeros((len(steps), 0))
        )
        self._counting, self._failing = steps[failing.any(axis=1)], failing[failing.any(axis=1)]

    def until(self, parameters: Floats, end: float, effort: float) -> Regime:
        states = partial(self._chain.solve, parameters)
        return Regime(partial(self._course, parameters, states, 0.0), partial(self._leaps, parameters, states))

    def long_run(self, parameters: Floats, effort: float) -> Regime:
        anchor, period, chain = self._cycle
        start = _limit(chain, parameters, self._chain.solve(parameters, np.array([anchor])), period, self._about[0])

        def states(times: Floats) -> Floats:
            if not period:
                return np.repeat(start, len(times), axis=1)
            phases = (times - anchor) % period
            phases, back = np.unique(np.where(period - phases < 1e-12 * times, 0.0, phases), return_inverse=True)
            return chain.solve(parameters, phases, start)[:, back]

        counts: Floats | float = 0.0
        if period and (self._counting[:, EVENT] >= len(self._laws)).any():
            counts = self._appointed_counts(parameters, states, anchor, period)
        return Regime(partial(self._course, parameters, states, counts), partial(self._leaps, parameters, states))

    @cached_property
    def _cycle(self) -> tuple[float, float, Chain]:
        """A time by which all schedules have begun; their period, if any; and the chain from that time on."""
        machine, anchor = self._space.machine, max((each.first for each in self.schedules), default=0.0)
        period = common_period(self.schedules)
        if not period and any(each.interval < math.inf for each in self.schedules):
            raise NoLongRunError(f'the schedules of "{self._about[0]}" take too long to repeat together; round them')

        def shifted(schedule: Schedule) -> Schedule:
            if schedule.interval == math.inf:
                return Schedule(FOREVER, math.inf)
            return Schedule(
                schedule.first + schedule.interval * count_until(schedule, anchor) - anchor, schedule.interval
            )

        appointments = tuple(each._replace(schedule=shifted(each.schedule)) for each in machine.appointments)
        later = replace(self._by_state, machine=replace(machine, appointments=appointments))
        return anchor, period or 0.0, Chain(later, *self._about)

    def _rates(self, parameters: Floats, steps: Ints) -> Floats:
        """Of steps that a clock sets off. For any other it is zero."""
        products, clocks = self._space.products(parameters), parameters[:, self._laws].prod(axis=2)
        rates = np.pad(clocks, ((0, 0), (0, len(self.schedules))))[:, steps[:, EVENT]]
        return rates * products[:, steps[:, SPEED]] * products[:, steps[:, CHANCE]]

    def _course(self, parameters: Floats, states: States, more_counts: Floats | float, times: Floats) -> Course:
        parts, step = (
            [],
            max(1, _CHUNK // (len(parameters) * (len(self._space) + len(self._moving) + len(self._counting)))),
        )
        moving, counting = (self._rates(parameters, each)[:, None] for each in (self._moving, self._counting))
        for start in range(0, len(times), step):
            found = states(times[start : start + step])
            flows = summed(found[:, :, self._moving[:, SOURCE]] * moving, self._kind_of.ravel(), self._kinds)
            counts = np.zeros((*found.shape[:2], self._failing.shape[1], 2))
            counts[..., 0] = (found[:, :, self._counting[:, SOURCE]] * counting) @ self._failing + more_counts
            chances = summed(found, self._space.outcome_of, len(self.outcomes))
            parts.append((chances, flows[:, :, self._shared] * self._shares, counts.reshape(*found.shape[:2], -1)))
        return Course(
            *(np.concatenate(each, axis=1) if len(each) > 1 else each[0] for each in zip(*parts, strict=True))
        )

    def _jumped(self, products: Floats, vectors: Floats, number: int) -> Floats:
        edges = self._space.appointed(number)
        return summed(
            vectors[:, :, edges[:, SOURCE]] * products[:, None, edges[:, CHANCE]], edges[:, TARGET], len(self._space)
        )

    def _due(self, instants: Floats) -> Flags:
        """By appointment and instant."""
        due = [counts_until(each, instants) > counts_until(each, instants * JUST_BEFORE) for each in self.schedules]
        return np.reshape(due, (-1, len(instants)))

    def _leaps(self, parameters: Floats, states: States, instants: Floats) -> Floats:
        size, products, due = len(self.outcomes), self._space.products(parameters), self._due(instants)
        before = states(instants * JUST_BEFORE)
        found = np.empty((len(parameters), len(instants), size, size))
        for outcome in range(size):
            vectors = before * (self._space.outcome_of == outcome)
            for number in np.flatnonzero(due.any(axis=1)).tolist():
                vectors[:, due[number]] = self._jumped(products, vectors[:, due[number]], number)
            found[:, :, outcome] = summed(vectors, self._space.outcome_of, size)
        return found

    def _appointed_counts(self, parameters: Floats, states: States, anchor: float, period: float) -> Floats:
        """The rate of the failures that an appointment brings, as when a trigger goes down for its test."""
        instants = instants_between(self.schedules, anchor, anchor + period)
        products, due, vectors = self._space.products(parameters), self._due(instants), states(instants * JUST_BEFORE)
        counts = np.zeros((len(parameters), self._failing.shape[1]))
        for number in np.flatnonzero(due.any(axis=1)).tolist():
            is_own = self._counting[:, EVENT] == len(self._laws) + number
            steps, reached = self._counting[is_own], vectors[:, due[number]].sum(axis=1)
            counts += (reached[:, steps[:, SOURCE]] * products[:, steps[:, CHANCE]]) @ self._failing[is_own]
            vectors[:, due[number]] = self._jumped(products, vectors[:, due[number]], number)
        return counts[:, None] / period


def _limit(chain: Chain, parameters: Floats, vectors: Floats, period: float, name: str) -> Floats:
    """Where the chain settles from these chances. One that cycles is made to stand still half of the time."""
    size, matrix = vectors.shape[2], None
    if period and size <= _MOST_SQUARED:
        matrix = (np.eye(size) + chain.carried(parameters, np.tile(np.eye(size), (len(vectors), 1, 1)), period)) / 2
    floor = 1e-30 if period and matrix is None else 1e-200  # below it, a state is one that is left for good
    span = 30 / max(chain.fastest(parameters), 1e-250)
    for _ in range(_MOST_ROUNDS if period else 30):
        before = vectors
        if matrix is not None:
            for _ in range(3):
                kernels.square(matrix)
            vectors = before @ matrix
        elif period:
            vectors = (before + chain.carried(parameters, before.copy(), period)) / 2
        else:
            vectors, span = chain.carried(parameters, before.copy(), min(span, 1e290)), 16 * span
        if (np.abs(vectors - before) <= _SETTLED * vectors + floor).all():
            return np.where(vectors > 1e5 * floor, vectors, 0.0)
    raise NoLongRunError(f'"{name}" settles too slowly')
