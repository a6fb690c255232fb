"""The forward and backward passes, over several columns at once."""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import inline, kernel


@inline
def _forward(operations: Ints, inputs: Floats, start: int, lanes: int, values: Floats) -> None:
    for lane in range(lanes):
        values[0, lane], values[1, lane] = 0.0, 1.0
    for i in range(len(inputs)):
        for lane in range(lanes):
            values[2 + i, lane] = inputs[i, start + lane]
    first = 2 + len(inputs)
    for i in range(len(operations)):
        a, b, c, d = operations[i, 0], operations[i, 1], operations[i, 2], operations[i, 3]
        a, b, c, d, into = np.uint64(a), np.uint64(b), np.uint64(c), np.uint64(d), np.uint64(first + i)
        for lane in range(np.uint64(lanes)):
            values[into, lane] = values[a, lane] * values[b, lane] + values[c, lane] * values[d, lane]


@kernel
def forward(operations: Ints, outputs: Ints, inputs: Floats, start: int, stop: int, width: int, found: Floats) -> None:
    """Fill the columns from `start` to `stop` of `found`, `width` at a time."""
    values = np.empty((2 + len(inputs) + len(operations), width))
    for column in range(start, stop, width):
        lanes = min(width, stop - column)
        _forward(operations, inputs, column, lanes, values)
        for i in range(len(outputs)):
            for lane in range(lanes):
                found[i, column + lane] = values[outputs[i], lane]


@kernel
def backward(operations: Ints, output: int, inputs: Floats, start: int, stop: int, width: int, found: Floats) -> None:
    """Likewise, with the output in the first row and its derivative by each input in the next."""
    first = 2 + len(inputs)
    values = np.empty((first + len(operations), width))
    slopes = np.empty((first + len(operations), width))
    for column in range(start, stop, width):
        lanes = min(width, stop - column)
        _forward(operations, inputs, column, lanes, values)
        slopes[:] = 0.0
        slopes[output] = 1.0
        for i in range(len(operations) - 1, -1, -1):
            a, b, c, d = operations[i, 0], operations[i, 1], operations[i, 2], operations[i, 3]
            a, b, c, d, at = np.uint64(a), np.uint64(b), np.uint64(c), np.uint64(d), np.uint64(first + i)
            for lane in range(np.uint64(lanes)):
                slope = slopes[at, lane]
                slopes[a, lane] += slope * values[b, lane]
                slopes[b, lane] += slope * values[a, lane]
                slopes[c, lane] += slope * values[d, lane]
                slopes[d, lane] += slope * values[c, lane]
        for lane in range(lanes):
            found[0, column + lane] = values[output, lane]
        for i in range(len(inputs)):
            for lane in range(lanes):
                found[1 + i, column + lane] = slopes[2 + i, lane]
