"""Solve any machine by drawing histories: the last resort, and reported as sampled."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from bayrel._arrays import Flags, Floats, Ints, int32
from bayrel._dynamics import laws
from bayrel._dynamics.machine import SETTLED, VALUE, Clock, Machine
from bayrel._dynamics.solving import ModuleSolver, Setting
from bayrel._errors import Place
from bayrel._native import machine as kernels
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.values import Schedule

HISTORIES = 25  # for each set of parameters
_CHUNK = 2**21


class Simulation(ModuleSolver):
    """The first `joint` watched cells are told together, and each of the others with those."""

    method, is_random = "simulation", True

    def __init__(self, machine: Machine, joint: int, name: str, place: Place | None, setting: Setting) -> None:
        together, others = list(itertools.product(*map(range, machine.sizes[:joint]))), machine.sizes[joint:]
        alone = [
            (-1,) * i + (state,) + (-1,) * (len(others) - i - 1)
            for i, size in enumerate(others)
            for state in range(size)
        ]
        super().__init__(
            [first + rest for rest in [(-1,) * len(others), *alone] for first in together], name, place, setting
        )
        self._machine, self._joint, self._together = machine, joint, len(together)
        self._drawn: Counter[float] = Counter()
        setting.simulated[name] = place
        self.cost = HISTORIES * 40 * len(machine.cells)

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        machine, setting = self._machine, self._setting
        found = np.zeros((len(parameters), len(times), self.size))
        step = max(1, _CHUNK // (HISTORIES * len(machine.cells)))
        for (i, time), start in itertools.product(enumerate(times.tolist()), range(0, len(parameters), step)):
            part = parameters[start : start + step]
            owners = np.repeat(np.arange(len(part)), HISTORIES)
            seen = histories(machine, part, owners, time, setting.random, self._tick)
            self._drawn[time] += len(owners)
            setting.histories[self._name] = max(self._drawn.values())
            first = seen[:, : self._joint] @ np.cumprod([1, *machine.sizes[: self._joint][::-1]])[-2::-1]
            offsets = 1 + np.cumsum([0, *machine.sizes[self._joint :]])[:-1]
            outputs = first[:, None] + self._together * np.column_stack([0 * first, offsets + seen[:, self._joint :]])
            counts = np.bincount((outputs + self.size * owners[:, None]).ravel(), minlength=len(part) * self.size)
            found[start : start + step, i] = counts.reshape(len(part), -1) / HISTORIES
        return found


def histories(
    machine: Machine,
    parameters: Floats,
    owners: Ints,
    end: float,
    random: np.random.Generator,
    tick: Callable[[], None],
) -> Ints:
    """The watched cells at the end of one history for each of the `owners`, which are rows of parameters.

    Most tests would find nothing, so a history skips those that come while there is nothing to find.
    """
    clocks, watched = len(machine.clocks), np.array(machine.watched)
    found = np.empty((len(owners), len(watched)), int)
    appointments = len(machine.appointments)
    renews = np.array([[(c.op[0], -1, 0) in each.ops for c in machine.clocks] for each in machine.appointments], bool)
    renews = np.concatenate(
        [np.eye(clocks, dtype=bool), renews.reshape(appointments, clocks), np.ones((1, clocks), bool)]
    )
    going, now, events = np.arange(len(owners)), np.zeros(len(owners)), np.full(len(owners), -1)
    states = np.zeros((len(owners), len(machine.cells)), np.int16)
    left, speeds = np.zeros((2, len(owners), clocks))
    kept, turns = np.zeros((len(owners), appointments)), events  # the last event, in their order, of this instant
    while len(going):
        tick()
        stood = speeds < 0
        kernels.advance(
            *machine.arrays,
            np.ascontiguousarray(parameters),
            int32(owners[going]),
            int32(events),
            int(random.integers(2**62)),
            states,
            speeds,
        )
        _wind(machine.clocks, left, (stood | renews[events]) & (speeds >= 0), parameters, owners[going], random)
        with np.errstate(divide="ignore", invalid="ignore"):
            waits = np.where(speeds > 0, left / speeds, np.inf)
        due = np.full((len(now), clocks + appointments + 1), np.inf)
        due[:, :clocks], is_open = now[:, None] + waits, (states[:, watched >> 1] < SETTLED).any(axis=1)
        for number, (schedule, ops) in enumerate(machine.appointments):
            is_test = schedule.interval < np.inf and all(before >= 0 for _, before, _ in ops)
            finds = np.any([states[:, cell] == before for cell, before, _ in ops], axis=0) if is_test else True
            rows = np.flatnonzero(is_open & finds)
            counts = kept[rows, number]
            if is_test:
                counts = np.maximum(counts, _passed(schedule, now[rows], clocks + number < turns[rows]))
                kept[rows, number] = counts
            due[rows, clocks + number] = np.maximum(now[rows], _time_of(schedule, counts))
        events = due.argmin(axis=1)
        then = due[np.arange(len(now)), events]
        more = then <= end * (1 + SAME_INSTANT)
        found[going[~more]] = (states[~more][:, watched >> 1] & VALUE) ^ (watched & 1)
        turns = np.where(then > now, events, np.maximum(turns, events))
        going, states, speeds, kept, events, turns, left, last, now = (
            each.compress(more, axis=0) for each in (going, states, speeds, kept, events, turns, left, now, then)
        )
        left = np.maximum(left - np.maximum(speeds, 0) * (now - last)[:, None], 0.0)
        kept += events[:, None] == clocks + np.arange(appointments)
    return found


def _passed(schedule: Schedule, now: Floats, had_turn: Flags) -> Floats:
    """How many of its times are past. One at this very instant is, if it has had its turn."""
    nearest = np.maximum(0.0, np.rint((now - schedule.first) / schedule.interval))
    then = _time_of(schedule, nearest)
    return nearest + ((then < now) | ((then == now) & had_turn))


def _time_of(schedule: Schedule, counts: Floats) -> Floats:
    """Of the appointment after so many. Rounded, so that 3 * 0.1 and 0.3 are one instant."""
    fractions, exponents = np.frexp(schedule.first + np.where(counts > 0, schedule.interval, 0.0) * counts)
    return np.ldexp(np.round(fractions * 2.0**42), exponents - 42)


def _wind(
    clocks: Sequence[Clock], left: Floats, fresh: Flags, parameters: Floats, owners: Ints, random: np.random.Generator
) -> None:
    """Draw the lives of the clocks that start anew."""
    for number in np.flatnonzero(fresh.any(axis=0)).tolist():
        (family, a, b, share), rows = clocks[number].law, np.flatnonzero(fresh[:, number])
        with np.errstate(divide="ignore"):
            hazards = random.standard_exponential(len(rows)) / parameters[owners[rows], share]
        left[rows, number] = laws.age_at(family, parameters[owners[rows], a], parameters[owners[rows], b], hazards)
