"""Kernels that write sums of products as circuit operations. Slot 0 is zero and slot 1 is one."""

import numpy as np

from bayrel._arrays import Ints
from bayrel._jit import inline, int64, kernel


@inline
def _accumulate(operations: Ints, used: int, first_slot: int, sums: Ints, into: int, a: int, b: int) -> int:
    """Add a * b to a sum. A sum waits as a product of two slots, so that two terms share one operation."""
    if a == 0 or b == 0:
        return used
    if sums[into, 0]:
        operations[used, 0], operations[used, 1] = sums[into, 0], sums[into, 1]
        operations[used, 2], operations[used, 3] = a, b
        a, b = first_slot + used, 1
        used += 1
    sums[into, 0], sums[into, 1] = a, b
    return used


@inline
def _settle(operations: Ints, used: int, first_slot: int, sums: Ints, count: int, slots: Ints) -> int:
    for i in range(count):
        a, b = sums[i, 0], sums[i, 1]
        if a <= 1 or b == 1:
            slots[i] = b if a == 1 else a
        else:
            operations[used, 0], operations[used, 1], operations[used, 2], operations[used, 3] = a, b, 0, 0
            slots[i] = first_slot + used
            used += 1
        sums[i, 0] = 0
    return used


@kernel
def sum_products(left: Ints, right: Ints, terms: int, first_slot: int) -> tuple[Ints, Ints]:
    """Sum each run of `terms` products. Returns the operations and the slots of the sums."""
    operations = np.empty((len(left), 4), np.int32)
    slots = np.empty(len(left) // terms, np.int32)
    used = 0
    for i in range(len(slots)):  # as `_accumulate` and `_settle`, with the sum in registers
        a = b = 0
        for term in range(i * terms, (i + 1) * terms):
            c, d = int64(left[term]), int64(right[term])
            if c and d:
                if a:
                    operations[used, 0], operations[used, 1], operations[used, 2], operations[used, 3] = a, b, c, d
                    c, d, used = first_slot + used, 1, used + 1
                a, b = c, d
        if a > 1 and b != 1:
            operations[used, 0], operations[used, 1], operations[used, 2], operations[used, 3] = a, b, 0, 0
            a, used = first_slot + used, used + 1
        slots[i] = b if a == 1 else a
    return operations[:used], slots


@kernel
def follow_steps(targets: Ints, widths: Ints, sizes: Ints, weights: Ints, first_slot: int) -> tuple[Ints, Ints]:
    """Push the weights of independent arguments through the tables of a Steps, laid end to end."""
    operations = np.empty((len(targets), 4), np.int32)
    slots = np.ones(max(widths), np.int32)  # the method would make numba import SciPy at start-up
    sums = np.zeros((len(slots), 2), np.int32)
    used = target = weight = 0
    for step in range(len(sizes)):
        for branch in range(widths[step]):
            for state in range(sizes[step]):
                a, b = slots[branch], weights[weight + state]
                used = _accumulate(operations, used, first_slot, sums, targets[target], a, b)
                target += 1
        weight += sizes[step]
        used = _settle(operations, used, first_slot, sums, widths[step + 1], slots)
    return operations[:used].copy(), slots[: widths[-1]].copy()


@kernel
def differentiate(operations: Ints, first_slot: int, output: int) -> tuple[Ints, Ints]:
    """The backward pass as more operations, and the slot of the output's derivative by each input."""
    end = first_slot + len(operations)
    added = np.empty((4 * len(operations) + first_slot, 4), np.int32)
    sums = np.zeros((end, 2), np.int32)
    slots = np.empty(first_slot, np.int32)
    sums[output, 0] = sums[output, 1] = 1
    used = 0
    for row in range(len(operations) - 1, -1, -1):
        used = _settle(added, used, end, sums[first_slot + row :], 1, slots)
        for column in range(4):
            if operations[row, column] > 1:
                partner = operations[row, column ^ 1]
                used = _accumulate(added, used, end, sums, operations[row, column], slots[0], partner)
    used = _settle(added, used, end, sums, first_slot, slots)
    return added[:used].copy(), slots
