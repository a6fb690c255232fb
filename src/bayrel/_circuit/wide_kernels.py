"""The backward pass in wide numbers: 32 digits, and an exponent that cannot underflow.

A wide number is (high + low) * 2 ** (256 * scale). All that occur here are zero or positive.
"""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import helper, inline, kernel

Wide = tuple[float, float, float]
SCALE_BITS = 256
_UP, _DOWN = 2.0**SCALE_BITS, 2.0**-SCALE_BITS


@inline
def _normal(high: float, low: float, scale: float) -> Wide:
    total = high + low
    high, low = total, low - (total - high)
    while 0.0 < high < _DOWN:
        high, low, scale = high * _UP, low * _UP, scale - 1
    if high > 2.0 and scale < 0:
        high, low, scale = high * _DOWN, low * _DOWN, scale + 1
    return high, low, scale


@inline
def _halves(value: float) -> tuple[float, float]:
    spread = 134217729.0 * value  # Dekker's split: each half has 26 bits, so their products are exact
    upper = spread - (spread - value)
    return upper, value - upper


@helper
def _plus_product(total: Wide, x: Wide, y: Wide) -> Wide:
    if x[0] == 0.0 or y[0] == 0.0:
        return total
    high = x[0] * y[0]
    (xa, xb), (ya, yb) = _halves(x[0]), _halves(y[0])
    low = ((xa * ya - high) + xa * yb + xb * ya) + xb * yb + (x[0] * y[1] + x[1] * y[0])
    term = _normal(high, low, x[2] + y[2])
    if total[0] == 0.0 or term[2] > total[2] + 1:
        return term
    if total[2] > term[2] + 1:
        return total
    if term[2] > total[2]:
        total, term = term, total
    shrink = _DOWN if term[2] < total[2] else 1.0
    a, b = total[0], term[0] * shrink
    high = a + b
    part = high - a
    return _normal(high, (a - (high - part)) + (b - part) + total[1] + term[1] * shrink, total[2])


@inline
def _get(numbers: Floats, slot: int) -> Wide:
    return numbers[slot, 0], numbers[slot, 1], numbers[slot, 2]


@inline
def _set(numbers: Floats, slot: int, number: Wide) -> None:
    numbers[slot, 0], numbers[slot, 1], numbers[slot, 2] = number


@kernel
def backward(operations: Ints, output: int, inputs: Floats, distributions: Ints) -> Floats:
    """The output, then its derivative by each input. Each of the `distributions` is made to sum to one."""
    first = 2 + len(inputs)
    values, slopes = np.zeros((first + len(operations), 3)), np.zeros((first + len(operations), 3))
    zero, one = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0)
    _set(values, 1, one)
    for i in range(len(inputs)):
        _set(values, 2 + i, _normal(inputs[i], 0.0, 0.0))
    for row in range(len(distributions)):
        start, stop = distributions[row, 0], distributions[row, 1]
        largest, rest = start, zero
        for i in range(start, stop):
            largest = i if inputs[i] > inputs[largest] else largest
        for i in range(start, stop):
            rest = rest if i == largest else _plus_product(rest, _get(values, 2 + i), one)
        high, low = (rest[0], rest[1]) if rest[2] == 0 else (0.0, 0.0)
        _set(values, 2 + largest, _normal(1.0 - high, ((1.0 - (1.0 - high)) - high) - low, 0.0))
    for i in range(len(operations)):
        total = _plus_product(zero, _get(values, operations[i, 0]), _get(values, operations[i, 1]))
        _set(values, first + i, _plus_product(total, _get(values, operations[i, 2]), _get(values, operations[i, 3])))
    _set(slopes, output, one)
    for i in range(len(operations) - 1, -1, -1):
        for column in range(4):
            slot, partner = operations[i, column], operations[i, column ^ 1]
            if slot > 1:
                _set(slopes, slot, _plus_product(_get(slopes, slot), _get(slopes, first + i), _get(values, partner)))
    _set(slopes, 1, _get(values, output))
    return slopes[1:first].copy()
