"""The part of a tape that some outputs need, as arrays that kernels can run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._process import cores
from bayrel._values import codes
from bayrel._values.solved import Calls
from bayrel._values.tape import Tape


@dataclass(frozen=True, eq=False)
class Program:
    """Rows are sorted so that constants come first, then inputs, then runs of one code."""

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

        depths = needed_depths(rows, outputs)
        kept = np.flatnonzero(depths >= 0)
        inputs = np.where(rows[kept, 0] == codes.INPUT, rows[kept, 1], 0)
        kept = kept[np.lexsort((inputs, rows[kept, 0], depths[kept]))]
        moved = np.zeros(len(rows), np.int32)
        moved[kept] = np.arange(len(kept))
        rows = rows[kept]
        computed = rows[:, 0] > codes.INPUT
        rows[computed, 1:] = moved[rows[computed, 1:]]
        return cls(rows, constants[kept], moved[outputs])

    @property
    def inputs(self) -> Ints:
        """The numbers of the inputs that it reads."""
        return self.rows[self.rows[:, 0] == codes.INPUT, 1]

    @cached_property
    def input_count(self) -> int:
        return int(self.inputs.max(initial=-1)) + 1

    @cached_property
    def runs(self) -> Ints:
        """Where each run of one code starts, and the end. The order within a run respects what each row needs."""
        code = self.rows[:, 0]
        return int32(np.append(np.flatnonzero((np.diff(code) != 0) & (code[1:] > codes.INPUT)) + 1, len(code)))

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

    def run(self, inputs: Floats) -> Floats:
        """The outputs (rows) for each column of inputs."""
        columns = inputs.shape[1]
        if not self.rows[:, 0].any():
            return np.repeat(self.constants[self.outputs, None], columns, axis=1)
        if self.stages:
            before, calls, after = self.stages
            return after.run(np.concatenate([inputs[: self.input_count], calls.run(before.run(inputs))]))
        from bayrel._native.tape import evaluate

        found = np.empty((len(self.outputs), columns))
        inputs = np.ascontiguousarray(inputs, float)
        step = max(math.ceil(columns / cores()), math.ceil(2e5 / len(self.rows)))

        def job(start: int) -> None:
            evaluate(self.rows, self.constants, self.outputs, inputs, start, min(start + step, columns), found)

        in_threads(job, range(0, columns, step))
        return found

    def pull_back(self, inputs: Floats, seeds: Floats, steps: Mapping[int, float]) -> Floats:
        """The derivative, by each input, of the first outputs summed with the weights `seeds`.

        Through a solver it is a central difference, and only for the inputs that have a step.
        """
        from bayrel._native.tape import pull_back

        if not self.stages:
            arrays = (np.ascontiguousarray(each, float) for each in (inputs, seeds))
            return pull_back(self.rows, self.runs, self.constants, self.outputs, *arrays)
        (before, calls, after), count = self.stages, self.input_count
        slopes = after.pull_back(np.concatenate([inputs[:count], calls.run(before.run(inputs))]), seeds, {})
        found = np.zeros(inputs.shape)
        found[:count] = slopes[:count]
        for number in steps.keys() & before.inputs.tolist():
            shift = steps[number] * (np.arange(len(inputs)) == number)[:, None]
            high, low = (calls.run(before.run(inputs + sign * shift)) for sign in (1, -1))
            found[number] += (slopes[count:] * (high - low)).sum(axis=0) / (2 * steps[number])
        return found
