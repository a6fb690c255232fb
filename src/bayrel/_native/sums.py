"""Write sums of products as circuit operations. Slot 0 is zero and slot 1 is one, and no operation is spent on them."""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut, Int32Table, Int32TableOut
from cython.cimports.bayrel._native.circuit import Operation
from cython.cimports.bayrel._native.sums import Sum, Tape
from cython.cimports.libc.stdint import int32_t


@cython.cfunc
def _tape(room: Int32TableOut, first: cython.Py_ssize_t) -> Tape:
    return Tape(cython.cast(cython.pointer[Operation], cython.address(room[0, 0])), 0, first)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _write(tape: cython.pointer[Tape], a: int32_t, b: int32_t, c: int32_t, d: int32_t) -> int32_t:
    tape.operations[tape.used] = Operation(a, b, c, d)
    tape.used += 1
    return tape.first + tape.used - 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _accumulate(tape: cython.pointer[Tape], total: cython.pointer[Sum], a: int32_t, b: int32_t) -> cython.void:
    if a and b:
        if total.a:
            a, b = _write(tape, total.a, total.b, a, b), 1
        total.a, total.b = a, b


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _settle(tape: cython.pointer[Tape], total: cython.pointer[Sum]) -> int32_t:
    """The slot of a sum, which is left empty."""
    a, b = total.a, total.b
    total.a = 0
    if a <= 1 or b == 1:
        return b if a == 1 else a
    return _write(tape, a, b, 0, 0)


def sum_products(
    left: Int32s, right: Int32s, terms: cython.Py_ssize_t, first_slot: cython.Py_ssize_t
) -> tuple[np.ndarray, np.ndarray]:
    """Sum each run of `terms` products. Returns the operations and the slots of the sums."""
    operations = np.empty((left.shape[0] + 1, 4), np.int32)
    slots: Int32sOut = np.empty(left.shape[0] // terms, np.int32)
    tape, total = _tape(operations, first_slot), Sum(0, 0)
    with cython.nogil:
        for i in range(slots.shape[0]):
            for term in range(i * terms, (i + 1) * terms):
                _accumulate(cython.address(tape), cython.address(total), left[term], right[term])
            slots[i] = _settle(cython.address(tape), cython.address(total))
    return operations[: tape.used], np.asarray(slots)


def follow_steps(
    targets: Int32s, widths: Int32s, sizes: Int32s, weights: Int32s, first_slot: cython.Py_ssize_t
) -> tuple[np.ndarray, np.ndarray]:
    """Push the weights of independent arguments through the tables of a Steps, laid end to end."""
    operations = np.empty((targets.shape[0] + 1, 4), np.int32)
    slots: Int32sOut = np.ones(np.max(widths), np.int32)
    pairs: Int32TableOut = np.zeros((slots.shape[0], 2), np.int32)
    tape, sums = _tape(operations, first_slot), cython.cast(cython.pointer[Sum], cython.address(pairs[0, 0]))
    target: cython.Py_ssize_t = 0
    weight: cython.Py_ssize_t = 0
    with cython.nogil:
        for step in range(sizes.shape[0]):
            for branch in range(widths[step]):
                for state in range(sizes[step]):
                    _accumulate(cython.address(tape), sums + targets[target], slots[branch], weights[weight + state])
                    target += 1
            weight += sizes[step]
            for branch in range(widths[step + 1]):
                slots[branch] = _settle(cython.address(tape), sums + branch)
    return operations[: tape.used].copy(), np.array(slots[: widths[widths.shape[0] - 1]])


def differentiate(
    operations: Int32Table, first_slot: cython.Py_ssize_t, output: cython.Py_ssize_t
) -> tuple[np.ndarray, np.ndarray]:
    """Reverse-mode differentiation as more operations, and the slot of the output's derivative by each input."""
    end = first_slot + operations.shape[0]
    added = np.empty((4 * operations.shape[0] + first_slot, 4), np.int32)
    pairs: Int32TableOut = np.zeros((end, 2), np.int32)
    slots: Int32sOut = np.empty(first_slot, np.int32)
    tape, sums = _tape(added, end), cython.cast(cython.pointer[Sum], cython.address(pairs[0, 0]))
    with cython.nogil:
        sums[output] = Sum(1, 1)
        for row in range(operations.shape[0] - 1, -1, -1):
            slope = _settle(cython.address(tape), sums + first_slot + row)
            for column in range(4):
                if operations[row, column] > 1:
                    _accumulate(
                        cython.address(tape), sums + operations[row, column], slope, operations[row, column ^ 1]
                    )
        for slot in range(first_slot):
            slots[slot] = _settle(cython.address(tape), sums + slot)
    return added[: tape.used].copy(), np.asarray(slots)
