"""The part of a tape that some outputs need, as arrays that kernels can run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._budget import cores
from bayrel._values import codes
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
        from bayrel._values import kernels

        depths = kernels.needed_depths(rows, outputs)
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

    def run(self, inputs: Floats) -> Floats:
        """The outputs (rows) for each column of inputs."""
        columns = inputs.shape[1]
        if not self.rows[:, 0].any():
            return np.repeat(self.constants[self.outputs, None], columns, axis=1)
        from bayrel._values import kernels

        found = np.empty((len(self.outputs), columns))
        inputs = np.ascontiguousarray(inputs)
        step = max(math.ceil(columns / cores()), math.ceil(2e5 / len(self.rows)))

        def job(start: int) -> None:
            kernels.evaluate(self.rows, self.constants, self.outputs, inputs, start, min(start + step, columns), found)

        in_threads(job, range(0, columns, step))
        return found
