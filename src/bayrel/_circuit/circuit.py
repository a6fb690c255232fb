"""The flat arithmetic circuit that every analysis evaluates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._budget import Budget
from bayrel._circuit.blocks import DOING, Block, Passes, held_entries
from bayrel._native import circuit as kernels
from bayrel._process import cores

_WORK_PER_JOB = 5e7  # operations; a tenth of a second, so that Ctrl-C is prompt
_WORTH_A_THREAD = 1e6
_COLUMNS_PER_TASK = 256  # so that the work outweighs sending the circuit
_TOO_SMALL = 1e-100  # below this, terms that matter may have underflowed
_MOST_SCALES = 3  # of a wide number, that a float holds with room to spare
NO_DISTRIBUTIONS = np.empty((0, 2), np.int32)


class Gradient(NamedTuple):
    """An output and its derivative by each input (rows), in units that keep each column from underflowing."""

    log_unit: Floats
    value: Floats
    slopes: Floats
    trailing: Floats | None = None  # the next 16 digits of the slopes


@dataclass(frozen=True, eq=False)
class Circuit:
    """Slots 0 and 1 hold zero and one, and the inputs follow.

    Operation (a, b, c, d) fills the next slot with a * b + c * d. Nothing is ever subtracted,
    so every value keeps its relative precision.
    """

    input_count: int
    operations: Ints
    outputs: Ints

    def __len__(self) -> int:
        return 2 + self.input_count + len(self.operations)

    @property
    def nbytes(self) -> int:
        """With the values of one column."""
        return self.operations.nbytes + 8 * len(self)

    @property
    def affords_wide(self) -> bool:
        """Whether `wide_backward` is quick enough to be used for its digits alone."""
        return True

    def flat(self, budget: Budget) -> "Circuit":
        """The same in plain operations, as a `TensorCircuit` gives them too."""
        return self

    def summing(self, outputs: Sequence[int]) -> "Circuit":
        """The circuit whose one output is the sum of these of its own."""
        totals = [0, *range(len(self), len(self) + len(outputs))]
        added = int32([(total, 1, self.outputs[each], 1) for total, each in zip(totals, outputs, strict=False)])
        return Circuit(self.input_count, np.vstack([self.operations, added.reshape(-1, 4)]), int32(totals[-1:]))

    def forward(self, inputs: Floats, budget: Budget) -> Floats:
        """The outputs (rows) for each column of inputs."""
        found = np.empty((len(self.outputs), inputs.shape[1]))
        self._run(kernels.forward, self.outputs, inputs, found, 1, budget)
        return found

    def backward(self, inputs: Floats, budget: Budget) -> Gradient:
        """The gradient of the first output, for each column of inputs."""
        found = np.empty((1 + self.input_count, inputs.shape[1]))
        self._run(kernels.backward, int(self.outputs[0]), inputs, found, 2, budget)
        return mended(found, lambda column: self.wide_backward(inputs[:, column], budget))

    def wide_backward(self, inputs: Floats, budget: Budget, distributions: Ints = NO_DISTRIBUTIONS) -> Gradient:
        """One column's gradient to 32 digits. `distributions` are ranges of inputs that must sum to one."""
        return wide_gradient(self, (), inputs, budget, distributions)

    def _run(
        self, run: Callable[..., None], outputs: Ints | int, inputs: Floats, found: Floats, arrays: int, budget: Budget
    ) -> None:
        columns = inputs.shape[1]
        if budget.executor and columns >= 2 * _COLUMNS_PER_TASK:
            parts = np.array_split(inputs, columns // _COLUMNS_PER_TASK, axis=1)
            tasks = ((self, run is kernels.forward, part, budget.alone()) for part in parts)
            found[:] = np.concatenate(list(budget.spread(_elsewhere, tasks, DOING)), axis=1)
            return
        inputs = np.ascontiguousarray(inputs, float)
        per_lane = 8 * arrays * len(self)
        budget.reserve(self.operations.nbytes + per_lane * min(columns, cores()), DOING)
        room = (budget.memory - self.operations.nbytes) / cores() / per_lane
        width = int(max(1, min(32 if len(self) < 4000 else 8, columns, room)))
        work = min(_WORK_PER_JOB, max(_WORTH_A_THREAD, len(self) * columns / cores()))
        step = width * math.ceil(work / len(self) / width)

        def job(start: int) -> None:
            budget.tick(DOING)
            run(self.operations, outputs, inputs, start, min(start + step, columns), width, found)

        in_threads(job, range(0, columns, step))


def mended(found: Floats, wide_backward: Callable[[int], Gradient]) -> Gradient:
    """From rows of an output and its slopes. A column that may have underflowed is found again in wide numbers."""
    gradient = Gradient(np.zeros(found.shape[1]), found[0], found[1:])
    for column in np.flatnonzero(found[0] < _TOO_SMALL).tolist():
        for whole, part in zip(gradient[:3], wide_backward(column), strict=False):
            whole[..., column : column + 1] = part
    return gradient


def wide_gradient(
    circuit: Circuit, blocks: Sequence[Block], inputs: Floats, budget: Budget, distributions: Ints
) -> Gradient:
    from bayrel._native import wide

    budget.tick(DOING)
    budget.reserve(64 * len(circuit) + 24 * held_entries(blocks, True), DOING)
    values, output = np.zeros((len(circuit), 3)), int(circuit.outputs[0])
    values[1, 0] = 1.0
    wide.widen(np.array(inputs, float), int32(distributions), values[2:])
    passes = Passes(wide, circuit.operations, blocks, values, budget)
    passes.forward(keep=True)
    found = np.vstack([values[output], passes.backward(output)[2 : 2 + len(inputs)]])
    scale = found[0, 2] if found[0, 0] else 0.0
    # By an input near the least float, the slope is more times the output than a float holds.
    steepest = found[1:, 2][(inputs > 0) & (found[1:, 0] > 0)].max(initial=-math.inf)
    scale = max(scale, steepest - _MOST_SCALES)
    shifts = (wide.SCALE_BITS * np.clip(found[:, 2:] - scale, -9, 9)).astype(np.int32)
    with np.errstate(over="ignore", under="ignore"):
        parts = np.ldexp(found[:, :2], shifts)
    log_unit = np.array([scale * wide.SCALE_BITS * math.log(2)])
    return Gradient(log_unit, parts[0, :1], parts[1:, :1], parts[1:, 1:])


def _elsewhere(circuit: Circuit, forward: bool, inputs: Floats, budget: Budget) -> Floats:
    if forward:
        return circuit.forward(inputs, budget)
    found = np.empty((1 + circuit.input_count, inputs.shape[1]))
    circuit._run(kernels.backward, int(circuit.outputs[0]), inputs, found, 2, budget)
    return found
