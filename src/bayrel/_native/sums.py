"""Write sums of products as circuit operations. Slot 0 is zero and slot 1 is one, and no operation is spent on them."""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut, Int32TableOut
from cython.cimports.bayrel._native.circuit import Operation
from cython.cimports.bayrel._native.contractions import MOST_AXES, Axis, Contraction, Int64Table, advance
from cython.cimports.bayrel._native.sums import Sum, Tape
from cython.cimports.libc.stdint import int32_t, int64_t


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


def write_contractions(
    contractions: Int64Table,
    axis_rows: Int64Table,
    tables: Int32sOut,
    operations: Int32TableOut,
    used: cython.Py_ssize_t,
    first_slot: cython.Py_ssize_t,
) -> int:
    """Contract tables of slots. Returns how many `operations` are used afterwards, or -1 if they are too few."""
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    axes = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0]))
    tape, total = _tape(operations, first_slot), Sum(0, 0)
    ordered, counters = cython.declare(Axis[MOST_AXES]), cython.declare(int64_t[MOST_AXES])
    tape.used = used
    with cython.nogil:
        for i in range(contractions.shape[0]):
            step, rank = steps[i], cython.cast(cython.Py_ssize_t, 0)
            for is_summed in range(2):  # these go last, so that one sum is finished before the next
                for j in range(step.first_axis, step.first_axis + step.rank):
                    if (axes[j].stride.result == 0) == is_summed:
                        ordered[rank], counters[rank] = axes[j], 0
                        rank += 1
            at, terms = step.start, step.work // step.results
            for _ in range(step.results):
                if tape.used + terms > operations.shape[0]:
                    with cython.gil:
                        return -1
                result = at.result
                for _term in range(terms):
                    _accumulate(cython.address(tape), cython.address(total), tables[at.left], tables[at.right])
                    advance(ordered, rank, counters, cython.address(at))
                tables[result] = _settle(cython.address(tape), cython.address(total))
    return tape.used


def drop_unused(operations: Int32TableOut, first_slot: cython.Py_ssize_t, outputs: Int32sOut) -> int:
    """Move the operations that the outputs need to the front, and renumber both. Returns how many they are."""
    moved: Int32sOut = np.zeros(operations.shape[0], np.int32)
    count: cython.Py_ssize_t = 0
    with cython.nogil:
        for i in range(outputs.shape[0]):
            if outputs[i] >= first_slot:
                moved[outputs[i] - first_slot] = 1
        for i in range(operations.shape[0] - 1, -1, -1):
            if moved[i]:
                for column in range(4):
                    if operations[i, column] >= first_slot:
                        moved[operations[i, column] - first_slot] = 1
        for i in range(operations.shape[0]):
            if moved[i]:
                for column in range(4):
                    slot = operations[i, column]
                    operations[count, column] = moved[slot - first_slot] if slot >= first_slot else slot
                moved[i] = first_slot + count
                count += 1
        for i in range(outputs.shape[0]):
            if outputs[i] >= first_slot:
                outputs[i] = moved[outputs[i] - first_slot]
    return count
