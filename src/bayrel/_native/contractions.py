# bayrel: vectorised
"""One column's passes over a circuit with contractions of dense tables. The kernel `wide` has the same functions.

The tables lie in one array. Each starts as zeros and is filled by one contraction. The derivative of a contraction by
either factor is a contraction over the same axes, so one loop serves both passes.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32Table, Int64s, Int64sOut
from cython.cimports.bayrel._native.contractions import (
    MOST_AXES,
    Axis,
    Contraction,
    Int64Table,
    Places,
    advance,
    by_left,
    by_right,
)
from cython.cimports.libc.stdint import int64_t

_TILE = cython.declare(cython.Py_ssize_t, 256)  # points whose places are listed once, to spare the counting
_LONG = cython.declare(cython.Py_ssize_t, 6)  # a last axis that is worth a loop of its own


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _along(
    axis: Axis, result: cython.p_double, left: cython.p_const_double, right: cython.p_const_double
) -> cython.void:
    size, stride = axis.size, axis.stride
    if stride.left == 0:
        left, right, stride.left, stride.right = right, left, stride.right, stride.left
    if stride.result == 0:
        even, odd = 0.0, 0.0
        for i in range(0, size - 1, 2):
            even += left[i * stride.left] * right[i * stride.right]
            odd += left[(i + 1) * stride.left] * right[(i + 1) * stride.right]
        if size & 1:
            even += left[(size - 1) * stride.left] * right[(size - 1) * stride.right]
        result[0] += even + odd
    elif stride.right == 0:
        factor = right[0]
        if factor == 0.0:
            return
        if stride.result == 1 and stride.left == 1:
            for i in range(size):
                result[i] += left[i] * factor
        else:
            for i in range(size):
                result[i * stride.result] += left[i * stride.left] * factor
    elif stride.result == 1 and stride.left == 1 and stride.right == 1:
        for i in range(size):
            result[i] += left[i] * right[i]
    else:
        for i in range(size):
            result[i * stride.result] += left[i * stride.left] * right[i * stride.right]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _contract(
    axes: cython.pointer[Axis],
    rank: cython.Py_ssize_t,
    result: cython.p_double,
    left: cython.p_const_double,
    right: cython.p_const_double,
    tile: cython.pointer[Places],
) -> cython.void:
    counters = cython.declare(int64_t[MOST_AXES])
    for i in range(rank):
        counters[i] = 0
    last, at = axes[rank - 1], Places(0, 0, 0)
    is_long: cython.bint = last.size >= _LONG
    end: cython.Py_ssize_t = rank - is_long
    outer, count = end, cython.cast(int64_t, 1)
    while outer and count * axes[outer - 1].size <= _TILE:
        outer -= 1
        count *= axes[outer].size
    for point in range(count):
        tile[point] = at
        advance(axes + outer, end - outer, counters, cython.address(at))
    while True:
        into, a, b = result + at.result, left + at.left, right + at.right
        if is_long:
            for point in range(count):
                _along(last, into + tile[point].result, a + tile[point].left, b + tile[point].right)
        else:
            for point in range(count):
                into[tile[point].result] += a[tile[point].left] * b[tile[point].right]
        if not advance(axes, outer, counters, cython.address(at)):
            return


def contract(contractions: Int64Table, axis_rows: Int64Table, tables: DoublesOut) -> None:
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    axes = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0]))
    room: Int64sOut = np.empty(3 * _TILE, np.int64)
    tile, values = cython.cast(cython.pointer[Places], cython.address(room[0])), cython.address(tables[0])
    with cython.nogil:
        for i in range(contractions.shape[0]):
            at = steps[i].start
            _contract(
                axes + steps[i].first_axis, steps[i].rank, values + at.result, values + at.left, values + at.right, tile
            )


def contract_back(contractions: Int64Table, axis_rows: Int64Table, tables: Doubles, slope_tables: DoublesOut) -> None:
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    axes = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0]))
    room: Int64sOut = np.empty(3 * _TILE, np.int64)
    tile = cython.cast(cython.pointer[Places], cython.address(room[0]))
    values, slopes = cython.address(tables[0]), cython.address(slope_tables[0])
    turned = cython.declare(Axis[MOST_AXES])
    with cython.nogil:
        for i in range(contractions.shape[0] - 1, -1, -1):
            step = steps[i]
            for side in range(2):
                at = by_right(step.start) if side else by_left(step.start)
                for j in range(step.rank):
                    axis = axes[step.first_axis + j]
                    turned[j] = Axis(axis.size, by_right(axis.stride) if side else by_left(axis.stride))
                _contract(turned, step.rank, slopes + at.result, slopes + at.left, values + at.right, tile)


def sweep(operations: Int32Table, first: cython.Py_ssize_t, values: DoublesOut) -> None:
    """The operations fill the slots from `first` on."""
    with cython.nogil:
        for i in range(operations.shape[0]):
            left = values[operations[i, 0]] * values[operations[i, 1]]
            values[first + i] = left + values[operations[i, 2]] * values[operations[i, 3]]


def sweep_back(operations: Int32Table, first: cython.Py_ssize_t, values: Doubles, slopes: DoublesOut) -> None:
    with cython.nogil:
        for i in range(operations.shape[0] - 1, -1, -1):
            for column in range(4):
                slopes[operations[i, column]] += slopes[first + i] * values[operations[i, column ^ 1]]


def add_at(totals: DoublesOut, places: Int64s, added: Doubles) -> None:
    for i in range(places.shape[0]):
        totals[places[i]] += added[i]
