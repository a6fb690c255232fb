"""The form of a circuit in which large tables stay tables."""

from collections.abc import Callable, Sequence

import numpy as np

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._budget import Budget
from bayrel._circuit.blocks import DOING, Block, Passes, Plan, flattened, held_entries, segments
from bayrel._circuit.circuit import NO_DISTRIBUTIONS, Circuit, Gradient, mended, wide_gradient
from bayrel._native import contractions
from bayrel._process import cores

_MANY_COLUMNS, _MOST_FLAT = 64, 2**21  # from so many columns on, and up to so much work, plain operations are quicker
_MOST_WIDE = 2**24  # work that takes about a second in wide numbers


class TensorCircuit:
    """It has the passes of a `Circuit`. The blocks' results stand in for some operations of the `frame`."""

    def __init__(self, frame: Circuit, blocks: Sequence[Block]) -> None:
        self.frame, self.blocks = frame, blocks
        self.input_count, self.outputs = frame.input_count, frame.outputs
        self._work = sum(block.plan.work for block in blocks)
        self._flat: Circuit | None = None

    def __len__(self) -> int:
        return len(self.frame) + self._work

    @property
    def nbytes(self) -> int:
        return self.frame.nbytes + 8 * held_entries(self.blocks, False)

    @property
    def affords_wide(self) -> bool:
        return self._work <= _MOST_WIDE

    def summing(self, outputs: Sequence[int]) -> "TensorCircuit":
        return TensorCircuit(self.frame.summing(outputs), self.blocks)

    def flat(self, budget: Budget) -> Circuit:
        """The same in plain operations."""
        if self._flat is None:
            self._flat = self.written([flattened] * len(self.blocks), budget)
        return self._flat

    def written(self, writers: Sequence["BlockWriter"], budget: Budget) -> Circuit:
        """With each block as the operations that its writer gives."""
        first = slot = 2 + self.input_count
        moved, parts, writing = np.arange(len(self.frame), dtype=np.int32), list[Ints](), iter(writers)
        for start, stop, block in segments(self.blocks, len(self.frame.operations)):
            moved[first + start : first + stop] += slot - first - start
            parts.append(moved[self.frame.operations[start:stop]])
            slot += stop - start
            if block:
                operations, results = next(writing)(block.plan, moved[block.slots], slot, budget)
                moved[first + block.start : first + block.stop] = results
                parts.append(operations)
                budget.reserve(48 * (slot := slot + len(operations)), "writing out the tables")
        return Circuit(self.input_count, int32(np.concatenate(parts)), moved[self.outputs])

    def forward(self, inputs: Floats, budget: Budget) -> Floats:
        if self._suits_flat(inputs, budget):
            return self.flat(budget).forward(inputs, budget)
        return self._run(inputs, False, budget)

    def backward(self, inputs: Floats, budget: Budget) -> Gradient:
        if self._suits_flat(inputs, budget):
            return self.flat(budget).backward(inputs, budget)
        return mended(self._run(inputs, True, budget), lambda column: self.wide_backward(inputs[:, column], budget))

    def wide_backward(self, inputs: Floats, budget: Budget, distributions: Ints = NO_DISTRIBUTIONS) -> Gradient:
        return wide_gradient(self.frame, self.blocks, inputs, budget, distributions)

    def _suits_flat(self, inputs: Floats, budget: Budget) -> bool:
        return inputs.shape[1] >= _MANY_COLUMNS and len(self) <= min(_MOST_FLAT, budget.memory / 200)

    def _run(self, inputs: Floats, backward: bool, budget: Budget) -> Floats:
        per_column = 8 * (held_entries(self.blocks, backward) + 2 * len(self.frame))
        budget.reserve(per_column, DOING)
        first, columns = 2 + self.input_count, inputs.shape[1]
        found = np.empty((1 + self.input_count if backward else len(self.outputs), columns))

        def job(column: int) -> None:
            values = np.empty(len(self.frame))
            values[:2], values[2:first] = (0.0, 1.0), inputs[:, column]
            passes = Passes(contractions, self.frame.operations, self.blocks, values, budget)
            passes.forward(keep=backward)
            if backward:
                found[0, column], found[1:, column] = values[self.outputs[0]], passes.backward(self.outputs[0])[2:first]
            else:
                found[:, column] = values[self.outputs]

        if per_column * cores() <= budget.memory:
            in_threads(job, range(columns))
        else:
            for column in range(columns):
                job(column)
        return found


BlockWriter = Callable[[Plan, Ints, int, Budget], tuple[Ints, Ints]]
AnyCircuit = Circuit | TensorCircuit
