"""Build a long tape from copies of short ones, by hash-consing with constant folding.

No two rows are equal, and no arithmetic reads constants alone. The caller makes room, and keeps the table half empty.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32s, Int32sOut, Int32Table, Int32TableOut
from cython.cimports.bayrel._native.operations import ONE, ZERO, Code, Operands, Row, operate
from cython.cimports.bayrel._native.recording import Recording
from cython.cimports.libc.math import isfinite
from cython.cimports.libc.stdint import int32_t, uint64_t
from cython.cimports.libc.string import memcmp, memcpy


@cython.cfunc
def _rows(table: Int32Table) -> cython.pointer[Row]:
    return cython.cast(cython.pointer[Row], cython.address(table[0, 0])) if table.shape[0] else cython.NULL


@cython.cfunc
def _recording(rows: Int32Table, constants: DoublesOut, table: Int32sOut, used: int32_t) -> Recording:
    return Recording(_rows(rows), cython.address(constants[0]), cython.address(table[0]), table.shape[0] - 1, used)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _place(tape: cython.pointer[Recording], row: Row, constant: cython.double) -> cython.Py_ssize_t:
    """The place in the hash table of this row, or the empty one where it belongs."""
    mixed: uint64_t = 0
    factor: uint64_t = 0x2545F4914F6CDD1D
    if constant != 0 and constant == constant:
        memcpy(cython.address(mixed), cython.address(constant), 8)
    parts = cython.cast(cython.pointer[int32_t], cython.address(row))
    for part in range(5):
        mixed = (mixed ^ (mixed >> 29)) * factor + cython.cast(uint64_t, parts[part])
    place: cython.Py_ssize_t = ((mixed * factor) >> 32) & tape.mask
    while tape.table[place] >= 0:
        i = tape.table[place]
        if memcmp(tape.rows + i, cython.address(row), cython.sizeof(Row)) == 0 and (
            tape.constants[i] == constant or (constant != constant and tape.constants[i] != tape.constants[i])
        ):
            break
        place = (place + 1) & tape.mask
    return place


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _record(tape: cython.pointer[Recording], row: Row, constant: cython.double) -> int32_t:
    if row.code == Code.PRODUCTS:
        if row.c == ZERO or row.d == ZERO:
            row = Row(Code.MULTIPLY, row.a, row.b, ZERO, ZERO)
        elif row.a == ZERO or row.b == ZERO:
            row = Row(Code.MULTIPLY, row.c, row.d, ZERO, ZERO)
    code, a, b, rows, constants = row.code, row.a, row.b, tape.rows, tape.constants
    if code == Code.MULTIPLY and min(a, b) <= ONE:
        return a * b
    if (code == Code.ADD and min(a, b) == ZERO) or (code == Code.SUBTRACT and b == ZERO):
        return a + b
    if code in (Code.DIVIDE, Code.POWER) and (a == ZERO or b == ONE) and b != ZERO:
        return a
    if Code.INPUT < code < Code.LIST and rows[a].code == Code.CONSTANT and rows[b].code == Code.CONSTANT:
        if code == Code.CHOOSE:
            return row.c if constants[a] <= constants[b] else row.d
        if rows[row.c].code == Code.CONSTANT and rows[row.d].code == Code.CONSTANT:
            operands = Operands(constants + a, constants + b, constants + row.c, constants + row.d, 1)
            operate(code, cython.address(operands), cython.address(constant))
            row = Row(Code.CONSTANT, ZERO, ZERO, ZERO, ZERO)
    place = _place(tape, row, constant)
    if tape.table[place] < 0:
        tape.table[place], rows[tape.used], constants[tape.used] = tape.used, row, constant
        tape.used += 1
    return tape.table[place]


def reindex(rows: Int32Table, constants: DoublesOut, table: Int32sOut, used: int32_t) -> None:
    """Enter the rows into an empty table."""
    tape = _recording(rows, constants, table, used)
    with cython.nogil:
        for i in range(used):
            table[_place(cython.address(tape), tape.rows[i], constants[i])] = i


def copy(
    source: Int32Table,
    source_constants: Doubles,
    outputs: Int32s,
    bindings: Int32Table,
    rows: Int32Table,
    constants: DoublesOut,
    table: Int32sOut,
    used: int32_t,
) -> Any:
    """Record the source once for each row of `bindings`, which gives the slot that each input stands for.

    A binding of -1 leaves an input an input. Returns the outputs' slots in each copy, and the rows now used.
    """
    tape, originals = _recording(rows, constants, table, used), _rows(source)
    copied = np.empty((bindings.shape[0], outputs.shape[0]), np.int32)
    slots: Int32TableOut = copied
    moved: Int32sOut = np.zeros(source.shape[0], np.int32)
    with cython.nogil:
        for binding in range(bindings.shape[0]):
            for i in range(source.shape[0]):
                row = originals[i]
                if row.code == Code.INPUT and bindings[binding, row.a] >= 0:
                    moved[i] = bindings[binding, row.a]
                    continue
                if row.code > Code.INPUT:
                    row = Row(row.code, moved[row.a], moved[row.b], moved[row.c], moved[row.d])
                moved[i] = _record(cython.address(tape), row, source_constants[i])
            for i in range(outputs.shape[0]):
                slots[binding, i] = moved[outputs[i]]
    return copied, tape.used


def needed_depths(table: Int32Table, outputs: Int32s) -> Any:
    """For each row that the outputs need, how far it stands from the constants and inputs; else -1."""
    rows, needed = _rows(table), np.full(table.shape[0], -1, np.int32)
    depths: Int32sOut = needed
    with cython.nogil:
        depths[0] = depths[1] = 0
        for i in range(outputs.shape[0]):
            depths[outputs[i]] = 0
        for i in range(table.shape[0] - 1, -1, -1):
            row = rows[i]
            if depths[i] == 0 and row.code > Code.INPUT:
                depths[row.a] = depths[row.b] = depths[row.c] = depths[row.d] = 0
        for i in range(table.shape[0]):
            row = rows[i]
            if depths[i] == 0 and row.code > Code.INPUT:
                depths[i] = 1 + max(depths[row.a], depths[row.b], depths[row.c], depths[row.d])
    return needed


def split_logs(table: Int32Table, log_weights: DoublesOut, plain_weights: DoublesOut) -> None:
    """Pass the weight of each log|slot| down through products, so that long ones cannot underflow."""
    rows = _rows(table)
    with cython.nogil:
        for i in range(table.shape[0] - 1, 1, -1):
            weight, row = log_weights[i], rows[i]
            if row.code == Code.EXP:
                plain_weights[row.a] += weight
            elif row.code in (Code.MULTIPLY, Code.DIVIDE) or (row.code == Code.SUBTRACT and row.a == ZERO):
                log_weights[max(row.a, 1)] += weight
                log_weights[row.b] += -weight if row.code == Code.DIVIDE else weight
            else:
                continue
            log_weights[i] = 0


def split_sums(table: Int32Table, constants: Doubles, weights: DoublesOut) -> None:
    """Pass the weight of each plain term down through sums and constant factors, so that like terms merge."""
    rows = _rows(table)
    first: cython.bint
    third: cython.bint
    with cython.nogil:
        for i in range(table.shape[0] - 1, 1, -1):
            weight, row = weights[i], rows[i]
            if weight == 0 or row.code <= Code.INPUT or not isfinite(constants[row.a] + constants[row.b]):
                continue
            first, third = rows[row.a].code == Code.CONSTANT, rows[row.c].code == Code.CONSTANT
            if row.code in (Code.ADD, Code.SUBTRACT):
                weights[row.a] += weight
                weights[row.b] += weight if row.code == Code.ADD else -weight
            elif row.code in (Code.MULTIPLY, Code.PRODUCTS) and (first or rows[row.b].code == Code.CONSTANT):
                if not (third or rows[row.d].code == Code.CONSTANT):
                    continue
                weights[row.b if first else row.a] += weight * constants[row.a if first else row.b]
                weights[row.d if third else row.c] += weight * constants[row.c if third else row.d]
            else:
                continue
            weights[i] = 0
