"""Kernels for the largest terms of a circuit. A term takes one of the two products of each operation."""

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._jit import kernel


@kernel
def largest_logs(operations: Ints, logs: Floats) -> None:
    """Given the logarithms of the constants and inputs, fill in that of each operation's largest term."""
    first = len(logs) - len(operations)
    for i in range(len(operations)):
        left = logs[operations[i, 0]] + logs[operations[i, 1]]
        logs[first + i] = max(left, logs[operations[i, 2]] + logs[operations[i, 3]])


@kernel
def trace(operations: Ints, output: int, logs: Floats, flipped: Flags) -> tuple[Ints, Ints, Floats]:
    """Follow the term that takes the smaller product at the `flipped` operations and the larger elsewhere.

    Returns its inputs; and the operations with a choice after the last flip, with what a flip there loses.
    """
    first = len(logs) - len(operations)
    pending = np.empty(len(operations) + 2, np.int32)
    inputs, choices, losses = (np.empty(first, np.int32), np.empty(len(pending), np.int32), np.empty(len(pending)))
    pending[0] = output
    depth, used, open_ = 1, 0, 0
    while depth:
        depth -= 1
        slot = pending[depth]
        if slot < first:
            if slot > 1:
                inputs[used] = slot - 2
                used += 1
            continue
        i = slot - first
        left = logs[operations[i, 0]] + logs[operations[i, 1]]
        right = logs[operations[i, 2]] + logs[operations[i, 3]]
        if flipped[i]:
            open_ = 0
        elif min(left, right) > -np.inf:
            choices[open_], losses[open_] = i, abs(left - right)
            open_ += 1
        side = 0 if (left >= right) != flipped[i] else 2
        pending[depth], pending[depth + 1] = operations[i, side], operations[i, side + 1]
        depth += 2
    return inputs[:used].copy(), choices[:open_].copy(), losses[:open_].copy()
