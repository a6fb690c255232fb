"""Solve any machine by drawing histories: the last resort, and reported as sampled."""

import itertools
import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._dynamics import horizons
from bayrel._dynamics.histories import Histories, Stop
from bayrel._dynamics.machine import EVER, Machine
from bayrel._dynamics.solving import ModuleSolver, Setting, common_period
from bayrel._errors import Place

HISTORIES = 25  # for each set of parameters, unless they are long
_EFFORT, _TAIL_EFFORT = 2e5, 1e6
_MOST_BUCKETS = 12


def approach(machine: Machine, parameters: Floats, end: float) -> list[Stop]:
    """Stretches that shrink towards `end`. A failure that is soon repaired shows then only if it is forced late."""
    quickest = horizons.quickest(machine, np.median(parameters, axis=0))
    if (
        not end > 8 * quickest
        or end > 1e12 * quickest
        or all(machine.cells[each >> 1].kind == EVER for each in machine.watched)
    ):
        return [Stop(end, is_recorded=True)]
    waits = np.geomspace(end, 2 * quickest, min(_MOST_BUCKETS, 2 + int(math.log(end / quickest, 2.5))))[1:].tolist()
    return [
        *(Stop(end - wait, bucket=i) for i, wait in enumerate(waits)),
        Stop(end, bucket=len(waits), is_recorded=True),
    ]


def settled_window(machine: Machine, parameters: Floats) -> tuple[float, float]:
    """A time by which it has forgotten its start, and its period or 0. That time is a whole number of periods."""
    rows = parameters[:: max(1, len(parameters) // 16)]
    period = common_period(machine.schedules) or 0.0
    start = float(np.quantile([horizons.settling_time(machine, each) for each in rows], 0.9))
    return period * math.ceil(start / period) if period else start, period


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
        self._machine, self._joint = machine, joint
        self._drawn: Counter[float] = Counter()
        self._histories: dict[float, Histories] = {}
        is_first_failure = len(machine.watched) == 1 and machine.cells[machine.watched[0] >> 1].kind == EVER
        self._tail = (
            _Tail(machine, joint, setting, self._tick) if is_first_failure and horizons.is_renewable(machine) else None
        )
        setting.simulated[name] = place
        self.cost = HISTORIES * 40 * len(machine.cells)

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        machine, setting = self._machine, self._setting
        found = np.zeros((len(parameters), len(times), self.size))
        for i, time in enumerate(times.tolist()):
            if self._tail and time > self._tail.end(parameters):
                found[:, i, -2:], count = self._tail.at(parameters, time, self._drawn[time])
                found[:, i, 0] = found[:, i, 0] if self._joint else 1.0
                histories = self._tail.histories
            else:
                if time not in self._histories:
                    stops = approach(machine, parameters, time)
                    self._histories[time] = Histories(machine, self._joint, stops, setting.random, self._tick)
                histories = self._histories[time]
                scores, count = histories.scores(parameters, _EFFORT, HISTORIES)
                found[:, i] = scores.recorded
            self._drawn[time] += count * len(parameters)
            setting.note_histories(self._name, self._drawn[time], histories.is_forced)
        return found


class _Tail:
    """Once a machine has forgotten its start, its first failure comes at a steady rate. That is measured over a window,
    so a life of a million cycles costs no more than a short one."""

    def __init__(self, machine: Machine, joint: int, setting: Setting, tick: Callable[[], None]) -> None:
        self._machine, self._joint, self._setting, self._tick = machine, joint, setting, tick
        self._start = 0.0
        self._known: dict[tuple[int, bytes], tuple[Floats, Floats, Floats, int]] = {}

    def end(self, parameters: Floats) -> float:
        if not self._start:
            self._start = start = settled_window(self._machine, parameters)[0]
            stops = [Stop(start), Stop(2 * start, start, start, 0, 0, True)]
            self.histories = Histories(self._machine, 1, stops, self._setting.random, self._tick)
        return 2 * self._start

    def at(self, parameters: Floats, time: float, drawn: int) -> tuple[Floats, int]:
        """The chances of lasting and of failing. All times share their histories, as far as so many were `drawn`."""
        key = drawn, parameters.tobytes()
        if key not in self._known:
            scores, count = self.histories.scores(parameters, _TAIL_EFFORT * min(1, 400 / len(parameters)), 4000)
            failures = scores.moves[:, 0, 0, 1].sum(axis=(1, 2)) + scores.jumps[:, 0, 0, 1]
            self._known[key] = scores.recorded, failures, scores.times[:, 0, 0, 0], count
        recorded, failures, lived, count = self._known[key]
        (lasted, failed), wait = recorded.T, time - 2 * self._start
        if not (parameters == parameters[:1]).all():
            with np.errstate(over="ignore"):
                hazards = failures / np.maximum(lived, 1e-300) * wait
            return np.column_stack([lasted * np.exp(-hazards), failed - lasted * np.expm1(-hazards)]), count
        # Like sets pool their rate, which leaves no bias. Each keeps its own part in it, so their spread is the error.
        rate = failures.sum() / max(lived.sum(), 1e-300)
        with np.errstate(over="ignore"):
            hazard, gaps = min(rate * wait, 800.0), (failures - rate * lived) / max(failures.mean(), 1e-300)
        lasting = math.exp(-hazard) * (lasted - lasted.mean() * hazard * gaps)
        failing = failed - lasted * math.expm1(-hazard) + math.exp(-hazard) * lasted.mean() * hazard * gaps
        return np.column_stack([lasting, failing]), count


def last_states(
    machine: Machine,
    parameters: Floats,
    owners: Ints,
    end: float,
    random: np.random.Generator,
    tick: Callable[[], None],
) -> Ints:
    """The watched cells at the end of one history for each of the `owners`, which are rows of parameters."""
    return Histories(machine, 0, [Stop(end, is_recorded=True)], random, tick).last_states(parameters, owners)
