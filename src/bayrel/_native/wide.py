"""A circuit's passes in wide numbers: 32 digits, and an exponent that cannot underflow.

The digits are a double-double (Dekker, "A floating-point technique for extending the available precision", Numerische
Mathematik 18, 1971). Every number is zero or positive, and between operations its high part is 0 or at least 2 ** -256.
"""

import cython
from cython.cimports.bayrel._native.arrays import Doubles, DoubleTableOut, Int32Table, Int64s
from cython.cimports.bayrel._native.contractions import MOST_AXES, Axis, Contraction, Int64Table, advance
from cython.cimports.bayrel._native.wide import Wide
from cython.cimports.libc.stdint import int64_t

SCALE_BITS = 256
_UP = cython.declare(cython.double, 2.0**SCALE_BITS)
_DOWN = cython.declare(cython.double, 2.0**-SCALE_BITS)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _normal(high: cython.double, low: cython.double, scale: cython.double) -> Wide:
    total = high + low
    high, low = total, low - (total - high)
    while 0.0 < high < _DOWN:
        high, low, scale = high * _UP, low * _UP, scale - 1
    if high > 2.0 and scale < 0:
        high, low, scale = high * _DOWN, low * _DOWN, scale + 1
    return Wide(high, low, scale)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _upper_half(value: cython.double) -> cython.double:
    spread = 134217729.0 * value  # Dekker's split: each half has 26 bits, so their products are exact
    return spread - (spread - value)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _plus_product(total: Wide, x: Wide, y: Wide) -> Wide:
    if x.high == 0.0 or y.high == 0.0:
        return total
    high = x.high * y.high
    xa, ya = _upper_half(x.high), _upper_half(y.high)
    xb, yb = x.high - xa, y.high - ya
    low = ((xa * ya - high) + xa * yb + xb * ya) + xb * yb + (x.high * y.low + x.low * y.high)
    term = _normal(high, low, x.scale + y.scale)
    if total.high == 0.0 or term.scale > total.scale + 1:
        return term
    if total.scale > term.scale + 1:
        return total
    if term.scale > total.scale:
        total, term = term, total
    shrink = _DOWN if term.scale < total.scale else 1.0
    a, b = total.high, term.high * shrink
    high = a + b
    part = high - a
    return _normal(high, (a - (high - part)) + (b - part) + total.low + term.low * shrink, total.scale)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _complete(distribution: cython.pointer[Wide], size: cython.Py_ssize_t) -> cython.void:
    """Make the largest one minus the others."""
    largest: cython.Py_ssize_t = 0
    for i in range(size):
        own, best = distribution[i], distribution[largest]
        if own.scale == 0 and (best.scale < 0 or own.high > best.high):
            largest = i
    rest = Wide(0.0, 0.0, 0.0)
    for i in range(size):
        if i != largest:
            rest = _plus_product(rest, distribution[i], Wide(1.0, 0.0, 0.0))
    if rest.scale != 0:
        rest = Wide(0.0, 0.0, 0.0)
    high = 1.0 - rest.high
    distribution[largest] = _normal(high, ((1.0 - high) - rest.high) - rest.low, 0.0)


@cython.cfunc
def _numbers(rows: DoubleTableOut) -> cython.pointer[Wide]:
    return cython.cast(cython.pointer[Wide], cython.address(rows[0, 0]))


def widen(inputs: Doubles, distributions: Int32Table, value_rows: DoubleTableOut) -> None:
    """Fill a row of high, low and scale for each input. Each of the `distributions`, a range, is made to sum to one."""
    if inputs.shape[0]:
        values = _numbers(value_rows)
        for i in range(inputs.shape[0]):
            values[i] = _normal(inputs[i], 0.0, 0.0)
        for i in range(distributions.shape[0]):
            _complete(values + distributions[i, 0], distributions[i, 1] - distributions[i, 0])


def sweep(operations: Int32Table, first: cython.Py_ssize_t, value_rows: DoubleTableOut) -> None:
    """The operations fill the slots from `first` on."""
    values = _numbers(value_rows)
    with cython.nogil:
        for i in range(operations.shape[0]):
            total = _plus_product(values[0], values[operations[i, 0]], values[operations[i, 1]])
            values[first + i] = _plus_product(total, values[operations[i, 2]], values[operations[i, 3]])


def sweep_back(
    operations: Int32Table, first: cython.Py_ssize_t, value_rows: DoubleTableOut, slope_rows: DoubleTableOut
) -> None:
    values, slopes = _numbers(value_rows), _numbers(slope_rows)
    with cython.nogil:
        for i in range(operations.shape[0] - 1, -1, -1):
            for column in range(4):
                slot, partner = operations[i, column], operations[i, column ^ 1]
                if slot > 1:
                    slopes[slot] = _plus_product(slopes[slot], slopes[first + i], values[partner])


def add_at(total_rows: DoubleTableOut, places: Int64s, added_rows: DoubleTableOut) -> None:
    totals, added = _numbers(total_rows), _numbers(added_rows)
    for i in range(places.shape[0]):
        totals[places[i]] = _plus_product(totals[places[i]], added[i], Wide(1.0, 0.0, 0.0))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _contract(
    step: Contraction, axes: cython.pointer[Axis], values: cython.pointer[Wide], slopes: cython.pointer[Wide]
) -> cython.void:
    """Backward if there are slopes."""
    at, counters = step.start, cython.declare(int64_t[MOST_AXES])
    for i in range(step.rank):
        counters[i] = 0
    for _ in range(step.work):
        if slopes:
            slopes[at.left] = _plus_product(slopes[at.left], slopes[at.result], values[at.right])
            slopes[at.right] = _plus_product(slopes[at.right], slopes[at.result], values[at.left])
        else:
            values[at.result] = _plus_product(values[at.result], values[at.left], values[at.right])
        advance(axes + step.first_axis, step.rank, counters, cython.address(at))


def contract(contractions: Int64Table, axis_rows: Int64Table, value_rows: DoubleTableOut) -> None:
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    axes, values = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0])), _numbers(value_rows)
    with cython.nogil:
        for i in range(contractions.shape[0]):
            _contract(steps[i], axes, values, cython.NULL)


def contract_back(
    contractions: Int64Table, axis_rows: Int64Table, value_rows: DoubleTableOut, slope_rows: DoubleTableOut
) -> None:
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    axes = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0]))
    values, slopes = _numbers(value_rows), _numbers(slope_rows)
    with cython.nogil:
        for i in range(contractions.shape[0] - 1, -1, -1):
            _contract(steps[i], axes, values, slopes)
