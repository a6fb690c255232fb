"""Draw terms of a circuit, each with its share of the output."""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import kernel


@kernel
def draw_terms(
    operations: Ints, output: int, seed: int, inputs: Floats, copies: Ints, meaning: Ints, found: Ints
) -> None:
    """So many `copies` for each row of inputs. An input in a term sets the column `meaning[input, 0]` of that term's
    row to `meaning[input, 1]`. Where the output is zero, nothing is set."""
    np.random.seed(seed)
    first = 2 + inputs.shape[1]
    values, pending = np.empty(first + len(operations)), np.empty(len(operations) + 2, np.int32)
    values[0], values[1], term = 0.0, 1.0, 0
    for row in range(len(inputs)):
        values[2:first] = inputs[row]
        for i in range(len(operations)):
            left = values[operations[i, 0]] * values[operations[i, 1]]
            values[first + i] = left + values[operations[i, 2]] * values[operations[i, 3]]
        for _ in range(copies[row]):
            pending[0], depth = output, 1 if values[output] > 0 else 0
            while depth:
                depth -= 1
                slot = pending[depth]
                if slot >= first:
                    i = slot - first
                    side = (
                        0
                        if np.random.random() * values[slot] < values[operations[i, 0]] * values[operations[i, 1]]
                        else 2
                    )
                    pending[depth], pending[depth + 1] = operations[i, side], operations[i, side + 1]
                    depth += 2
                elif slot > 1 and meaning[slot - 2, 0] >= 0:
                    found[term, meaning[slot - 2, 0]] = meaning[slot - 2, 1]
            term += 1
