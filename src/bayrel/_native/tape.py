# bayrel: vectorised
"""Run a tape with its gradient, at one point or at four side by side.

The gradient is by reverse-mode differentiation (Griewank and Walther, "Evaluating Derivatives", 2008). Every row
reads only earlier slots, so one sweep each way is enough. Sums and products are done row by row. The rows in a run of
any other code do not read each other, so their operands are gathered into arrays.

Each function that takes a width is called with a constant one, which lets the compiler drop or vectorise its loops.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, DoubleTable, DoubleTableOut, Int32s, Int32Table
from cython.cimports.bayrel._native.operations import (
    BATCH,
    ONE,
    OPERANDS_ROOM,
    Code,
    Operands,
    Row,
    differentiate,
    operate,
)
from cython.cimports.bayrel._native.tape import LANES, Tape, copy_slot


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _gathered(
    rows: cython.pointer[cython.const[Row]],
    count: cython.Py_ssize_t,
    values: cython.p_const_double,
    room: cython.p_double,
    width: cython.Py_ssize_t,
) -> Operands:
    a, b, c, d = room, room + BATCH, room + 2 * BATCH, room + 3 * BATCH
    for i in range(count):
        copy_slot(a + i * width, values + rows[i].a * width, width)
        copy_slot(b + i * width, values + rows[i].b * width, width)
    for i in range(count if rows[0].code == Code.CHOOSE else 0):
        copy_slot(c + i * width, values + rows[i].c * width, width)
        copy_slot(d + i * width, values + rows[i].d * width, width)
    return Operands(a, b, c, d, count * width)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _forward(tape: Tape, values: cython.p_double, width: cython.Py_ssize_t) -> cython.void:
    room = cython.declare(cython.double[OPERANDS_ROOM])
    result = cython.declare(cython.double[LANES])
    rows = tape.rows
    for run in range(tape.run_count):
        start: cython.Py_ssize_t = tape.runs[run]
        stop: cython.Py_ssize_t = tape.runs[run + 1]
        code = rows[start].code
        if code == Code.MULTIPLY:
            for i in range(start, stop):
                a, b = values + rows[i].a * width, values + rows[i].b * width
                for lane in range(width):
                    result[lane] = a[lane] * b[lane]
                copy_slot(values + i * width, result, width)
        elif code == Code.PRODUCTS:
            for i in range(start, stop):
                a, b = values + rows[i].a * width, values + rows[i].b * width
                c, d = values + rows[i].c * width, values + rows[i].d * width
                for lane in range(width):
                    result[lane] = a[lane] * b[lane] + c[lane] * d[lane]
                copy_slot(values + i * width, result, width)
        elif code in (Code.ADD, Code.SUBTRACT):
            sign = 1.0 if code == Code.ADD else -1.0
            for i in range(start, stop):
                a, b = values + rows[i].a * width, values + rows[i].b * width
                for lane in range(width):
                    result[lane] = a[lane] + sign * b[lane]
                copy_slot(values + i * width, result, width)
        else:
            while start < stop:
                count = min(BATCH // width, stop - start)
                operands = _gathered(rows + start, count, values, room, width)
                operate(code, cython.address(operands), values + start * width)
                start += count


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add(
    slopes: cython.p_double,
    slot: cython.Py_ssize_t,
    slope: cython.p_const_double,
    factor: cython.p_const_double,
    width: cython.Py_ssize_t,
) -> cython.void:
    sums = cython.declare(cython.double[LANES])
    if slot > ONE:  # most rows read these two, and each would wait for the last one's sum
        for lane in range(width):
            sums[lane] = slopes[slot * width + lane] + slope[lane] * factor[lane]
        copy_slot(slopes + slot * width, sums, width)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _backward(
    tape: Tape, values: cython.p_const_double, slopes: cython.p_double, width: cython.Py_ssize_t
) -> cython.void:
    room = cython.declare(cython.double[OPERANDS_ROOM])
    sign = cython.declare(cython.double[LANES])
    rows, ones, by_a, by_b = tape.rows, values + ONE * width, room + 2 * BATCH, room + 3 * BATCH
    for run in range(tape.run_count - 1, -1, -1):
        start: cython.Py_ssize_t = tape.runs[run]
        stop: cython.Py_ssize_t = tape.runs[run + 1]
        code = rows[start].code
        if code in (Code.MULTIPLY, Code.PRODUCTS):
            for i in range(stop - 1, start - 1, -1):
                row, slope = rows[i], slopes + i * width
                _add(slopes, row.a, slope, values + row.b * width, width)
                _add(slopes, row.b, slope, values + row.a * width, width)
                if code == Code.PRODUCTS:
                    _add(slopes, row.c, slope, values + row.d * width, width)
                    _add(slopes, row.d, slope, values + row.c * width, width)
        elif code in (Code.ADD, Code.SUBTRACT):
            for lane in range(width):
                sign[lane] = 1.0 if code == Code.ADD else -1.0
            for i in range(stop - 1, start - 1, -1):
                _add(slopes, rows[i].a, slopes + i * width, ones, width)
                _add(slopes, rows[i].b, slopes + i * width, sign, width)
        elif code == Code.CHOOSE:
            for i in range(stop - 1, start - 1, -1):
                row = rows[i]
                for lane in range(width):
                    chosen = row.c if values[row.a * width + lane] <= values[row.b * width + lane] else row.d
                    slopes[chosen * width + lane] += slopes[i * width + lane]
        else:
            while start < stop:
                count = min(BATCH // width, stop - start)
                stop -= count
                operands, slope = _gathered(rows + stop, count, values, room, width), slopes + stop * width
                differentiate(code, cython.address(operands), values + stop * width, by_a, by_b)
                for i in range(count * width):  # a branch that was not chosen may hold nan
                    by_a[i], by_b[i] = by_a[i] if slope[i] != 0 else 0.0, by_b[i] if slope[i] != 0 else 0.0
                for i in range(count):
                    _add(slopes, rows[stop + i].a, slope + i * width, by_a + i * width, width)
                    _add(slopes, rows[stop + i].b, slope + i * width, by_b + i * width, width)


def forward(tape, values, width):  # type: ignore[no-untyped-def]
    if width == 1:
        _forward(tape, values, 1)
    else:
        _forward(tape, values, LANES)


def backward(tape, values, slopes, width):  # type: ignore[no-untyped-def]
    if width == 1:
        _backward(tape, values, slopes, 1)
    else:
        _backward(tape, values, slopes, LANES)


def pull_back(
    table: Int32Table, runs: Int32s, constants: Doubles, outputs: Int32s, inputs: DoubleTable, seeds: DoubleTable
) -> Any:
    """For each column: the derivative, by each input, of the outputs summed with the weights `seeds`."""
    rows = cython.cast(cython.pointer[Row], cython.address(table[0, 0]))
    tape = Tape(rows, cython.address(runs[0]), runs.shape[0] - 1)
    gradients = np.zeros((inputs.shape[0], inputs.shape[1]))
    gradient: DoubleTableOut = gradients
    values: DoublesOut = np.array(constants)
    slopes: DoublesOut = np.empty(table.shape[0])
    with cython.nogil:
        for column in range(inputs.shape[1]):
            for i in range(runs[0]):
                if rows[i].code == Code.INPUT:
                    values[i] = inputs[rows[i].a, column]
            forward(tape, cython.address(values[0]), 1)
            slopes[:] = 0.0
            for output in range(seeds.shape[0]):
                slopes[outputs[output]] += seeds[output, column]
            backward(tape, cython.address(values[0]), cython.address(slopes[0]), 1)
            for i in range(runs[0]):
                if rows[i].code == Code.INPUT:
                    gradient[rows[i].a, column] = slopes[i]
    return gradients
