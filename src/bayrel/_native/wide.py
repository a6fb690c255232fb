"""The backward pass in wide numbers: 32 digits, and an exponent that cannot underflow.

The digits are a double-double (Dekker, "A floating-point technique for extending the available precision", Numerische
Mathematik 18, 1971). Every number is zero or positive, and between operations its high part is 0 or at least 2 ** -256.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoubleTableOut, Int32Table
from cython.cimports.bayrel._native.wide import Wide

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


def backward(
    operations: Int32Table, output: cython.Py_ssize_t, inputs: Doubles, distributions: Int32Table
) -> np.ndarray:
    """The output, then its derivative by each input, as rows of high, low and scale.

    Each of the `distributions`, a range of inputs, is made to sum to one.
    """
    first, count = 2 + inputs.shape[0], operations.shape[0]
    value_rows: DoubleTableOut = np.zeros((first + count, 3))
    slope_rows: DoubleTableOut = np.zeros((first + count, 3))
    values = cython.cast(cython.pointer[Wide], cython.address(value_rows[0, 0]))
    slopes = cython.cast(cython.pointer[Wide], cython.address(slope_rows[0, 0]))
    with cython.nogil:
        values[1] = slopes[output] = Wide(1.0, 0.0, 0.0)
        for i in range(inputs.shape[0]):
            values[2 + i] = _normal(inputs[i], 0.0, 0.0)
        for i in range(distributions.shape[0]):
            _complete(values + 2 + distributions[i, 0], distributions[i, 1] - distributions[i, 0])
        for i in range(count):
            total = _plus_product(values[0], values[operations[i, 0]], values[operations[i, 1]])
            values[first + i] = _plus_product(total, values[operations[i, 2]], values[operations[i, 3]])
        for i in range(count - 1, -1, -1):
            for column in range(4):
                slot, partner = operations[i, column], operations[i, column ^ 1]
                if slot > 1:
                    slopes[slot] = _plus_product(slopes[slot], slopes[first + i], values[partner])
        slopes[1] = values[output]
    return np.array(slope_rows[1:first])
