"""The part of a tape that some outputs need, as arrays that kernels can run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._process import cores
from bayrel._values import codes
from bayrel._values.solved import Calls
from bayrel._values.tape import Tape

_LEAST_WORK, _MOST_WORK = 1e6, 1e8  # operations for one thread's job: worth starting, and short enough for Ctrl-C


class Summing(NamedTuple):
    """How outputs add up. The first have `weights`, and of those `log_count` enter by the logarithms of their sizes,
    which count as at least `floor`. Each of the others makes its sum nan, unless it is within its row of `ranges`."""

    groups: Ints  # the sum that each belongs to
    weights: Floats
    log_count: int
    floor: float = 0.0
    ranges: Floats = np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Program:
    """Rows keep the order in which they were recorded, in which most are read soon after they are made."""

    rows: Ints
    constants: Floats
    outputs: Ints

    @classmethod
    def of(cls, tape: Tape, outputs: Sequence[int]) -> "Program":
        values = [tape.known[slot] for slot in outputs]
        if None not in values:
            rows = np.zeros((2 + len(values), 5), np.int32)
            return cls(rows, np.array([0.0, 1.0, *values]), int32(range(2, len(rows))))
        return cls.pruned(*tape.arrays(), int32(outputs))

    @classmethod
    def pruned(cls, rows: Ints, constants: Floats, outputs: Ints) -> "Program":
        from bayrel._native.recording import needed_depths

        return cls(rows, constants, outputs)._only(np.flatnonzero(needed_depths(rows, outputs) >= 0))

    def _only(self, kept: Ints) -> "Program":
        rows, constants, outputs = self.rows, self.constants, self.outputs
        moved = np.zeros(len(rows), np.int32)
        moved[kept] = np.arange(len(kept))
        rows = rows.take(kept, axis=0)
        renumbered = moved.take(rows, mode="clip")
        renumbered[:, 0] = rows[:, 0]
        leaves = np.flatnonzero(rows[:, 0] <= codes.INPUT)
        renumbered[leaves] = rows[leaves]
        return Program(renumbered, constants[kept], moved[outputs])

    @property
    def inputs(self) -> Ints:
        """The numbers of the inputs that it reads."""
        return np.sort(self.rows[self.rows[:, 0] == codes.INPUT, 1])

    @cached_property
    def input_count(self) -> int:
        return int(self.inputs.max(initial=-1)) + 1

    @cached_property
    def in_runs(self) -> "tuple[Program, Ints]":
        """Sorted so that constants come first, then inputs, then runs of one code; and where each starts, with the end.

        Only in a run of sums or products may a row read another.
        """
        from bayrel._native.recording import needed_depths

        code, depths = self.rows[:, 0], needed_depths(self.rows, int32(np.arange(len(self.rows))))
        order = np.lexsort((np.where(code == codes.INPUT, self.rows[:, 1], 0), code, depths))
        code, depths = code[order], depths[order]
        changes = (np.diff(code) != 0) | ((np.diff(depths) != 0) & (code[1:] >= codes.DIVIDE))
        return self._only(order), int32(np.append(np.flatnonzero(changes & (code[1:] > codes.INPUT)) + 1, len(code)))

    @cached_property
    def _schedule(self) -> tuple[Ints, int]:
        from bayrel._native.columns import schedule

        return schedule(self.rows, self.outputs)

    @cached_property
    def stages(self) -> "tuple[Program, Calls, Program] | None":
        """If it calls solvers: what gives their arguments, the calls, and the rest, which takes their outputs as
        further inputs."""
        solved = np.flatnonzero(self.rows[:, 0] == codes.SOLVED)
        if not len(solved):
            return None
        calls, rows = Calls(self.rows, self.constants, solved), self.rows.copy()
        rows[solved] = 0
        rows[solved, 0], rows[solved, 1] = codes.INPUT, self.input_count + np.arange(len(solved))
        before = Program.pruned(self.rows, self.constants, int32(calls.slots))
        return before, calls, Program.pruned(rows, self.constants, self.outputs)

    @property
    def size(self) -> int:
        """The work for one column, in operations."""
        return len(self.rows) + (self.stages[1].cost if self.stages else 0)

    @property
    def is_random(self) -> bool:
        return bool(self.stages and self.stages[1].is_random)

    def run(self, inputs: Floats, summing: Summing | None = None) -> Floats:
        """The outputs, or their sums (rows), for each column of inputs."""
        columns = inputs.shape[1]
        if not summing and not self.rows[:, 0].any():
            return np.repeat(self.constants[self.outputs, None], columns, axis=1)
        if self.stages:
            before, calls, after = self.stages
            return after.run(np.concatenate([inputs[: self.input_count], calls.run(before.run(inputs))]), summing)
        from bayrel._native.columns import evaluate

        found = (
            np.zeros((summing.groups.max(initial=0) + 1, columns))
            if summing
            else np.empty((len(self.outputs), columns))
        )
        inputs = np.ascontiguousarray(inputs, float)
        work = min(_MOST_WORK, max(_LEAST_WORK, len(self.rows) * columns / cores()))
        step, schedule = math.ceil(work / len(self.rows)), self._schedule

        def job(start: int) -> None:
            evaluate(*schedule, self.constants, inputs, start, min(start + step, columns), found, summing)

        in_threads(job, range(0, columns, step))
        return found

    def pull_back(self, inputs: Floats, seeds: Floats, steps: Mapping[int, float]) -> Floats:
        """The derivative, by each input, of the first outputs summed with the weights `seeds`.

        Through a solver it is a central difference, and only for the inputs that have a step.
        """
        from bayrel._native.tape import pull_back

        if not self.stages:
            arrays = (np.ascontiguousarray(each, float) for each in (inputs, seeds))
            program, runs = self.in_runs
            return pull_back(program.rows, runs, program.constants, program.outputs, *arrays)
        (before, calls, after), count = self.stages, self.input_count
        slopes = after.pull_back(np.concatenate([inputs[:count], calls.run(before.run(inputs))]), seeds, {})
        found = np.zeros(inputs.shape)
        found[:count] = slopes[:count]
        for number in steps.keys() & before.inputs.tolist():
            shift = steps[number] * (np.arange(len(inputs)) == number)[:, None]
            high, low = (calls.run(before.run(inputs + sign * shift)) for sign in (1, -1))
            found[number] += (slopes[count:] * (high - low)).sum(axis=0) / (2 * steps[number])
        return found
