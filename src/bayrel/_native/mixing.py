# bayrel: vectorised
"""Effective sample size and R-hat, rank-normalised and on split chains.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an improved R-hat for
assessing convergence of MCMC", Bayesian Analysis 16, 2021.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32sOut,
    Int32Table,
)
from cython.cimports.bayrel._native.mixing import Halves
from cython.cimports.libc import math

_MOST_LAGS = cython.declare(cython.int, 1000)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _score(values: Doubles, order: Int32sOut, table: Doubles, scores: cython.p_double) -> cython.void:
    """The normal score of each rank; `values` are sorted, and ties share their mean rank."""
    start: cython.Py_ssize_t = 0
    while start < values.shape[0]:
        stop = start + 1
        while stop < values.shape[0] and values[stop] == values[start]:
            stop += 1
        for i in range(start, stop):
            scores[order[i]] = table[start + stop - 1]
        start = stop


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _dot(a: cython.p_double, b: cython.p_double, count: cython.Py_ssize_t) -> cython.double:
    sums = cython.declare(cython.double[8], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    for i in range(count // 8):
        for lane in range(8):
            sums[lane] += a[8 * i + lane] * b[8 * i + lane]
    for i in range(count - count % 8, count):
        sums[0] += a[i] * b[i]
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _centred(scores: cython.p_double, count: cython.Py_ssize_t, length: cython.Py_ssize_t) -> Halves:
    within = total = squares = 0.0
    for half in range(count):
        own, mean = scores + half * length, 0.0
        for i in range(length):
            mean += own[i]
        mean /= length
        for i in range(length):
            own[i] -= mean
        within, total, squares = within + _dot(own, own, length), total + mean, squares + mean * mean
    within /= count * (length - 1)
    between = (squares - total * total / count) / (count - 1)
    return Halves(scores, count, length, within, within * (length - 1) / length + between)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _correlation(halves: Halves, lag: cython.Py_ssize_t) -> cython.double:
    total = 0.0
    for half in range(halves.count):
        own = halves.scores + half * halves.length
        total += _dot(own, own + lag, halves.length - lag)
    return 1 - (halves.within - total / (halves.count * halves.length)) / halves.pooled


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _effective_size(halves: Halves) -> cython.double:
    """Geyer's sum over pairs of lags, kept positive and falling."""
    least = pair = 1 + _correlation(halves, 1)
    time, first, draws = -1.0, 0.0, halves.count * halves.length
    lag: cython.Py_ssize_t = 2
    while lag < halves.length - 2 and pair > 0:
        least = min(least, pair)
        time += 2 * least
        first = _correlation(halves, lag)
        pair = first + _correlation(halves, lag + 1)
        lag += 2
        if lag == _MOST_LAGS and pair > 0:  # hopeless, and slow to follow: assume the worst
            time, pair = time + min(least, pair) * (halves.length - lag), 0.0
    return draws / max(time + max(first, 0.0), 1 / math.log10(draws))


def diagnose(
    draws: DoubleTable, orders: Int32Table, half_count: cython.Py_ssize_t, table: Doubles, found: DoubleTableOut
) -> None:
    """Write the bulk ESS and the R-hat of each row of draws, whose order is given."""
    count = draws.shape[1]
    values: DoublesOut = np.empty(count)
    distances: DoublesOut = np.empty(count)
    scratch: DoublesOut = np.empty(count)
    order: Int32sOut = np.empty(count, np.int32)
    outward: Int32sOut = np.empty(count, np.int32)
    scores, length = cython.address(scratch[0]), count // half_count
    with cython.nogil:
        for row in range(draws.shape[0]):
            for i in range(count):
                order[i], values[i] = orders[row, i], draws[row, orders[row, i]]
            _score(values, order, table, scores)
            halves = _centred(scores, half_count, length)
            found[row, 0], rhat = _effective_size(halves), math.sqrt(halves.pooled / halves.within)
            # Chains may also differ in spread: rank the distances from the median, by merging outward.
            low, high = count // 2 - 1, count // 2
            median = (values[low] + values[high]) / 2
            for i in range(count):
                down: cython.int = high == count or (low >= 0 and median - values[low] <= values[high] - median)
                at = low if down else high
                distances[i], outward[i] = math.fabs(values[at] - median), order[at]
                low, high = low - down, high + 1 - down
            _score(distances, outward, table, scores)
            halves = _centred(scores, half_count, length)
            found[row, 1] = max(rhat, math.sqrt(halves.pooled / halves.within)) if halves.within > 0 else rhat
