# bayrel: vectorised
"""Effective sample size and R-hat, rank-normalised and on split chains.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an improved R-hat for
assessing convergence of MCMC", Bayesian Analysis 16, 2021.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32sOut,
)
from cython.cimports.bayrel._native.mixing import Halves, Keys
from cython.cimports.libc import math
from cython.cimports.libc.stdint import INT64_MAX, int64_t

_MOST_LAGS = cython.declare(cython.int, 1000)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _score(
    values: Doubles, order: Int32sOut, table: Doubles, starts: Int32sOut, scores: cython.p_double
) -> cython.void:
    """The normal score of each rank; `values` are sorted, and ties share their mean rank.

    Ties come at random, so they are handled by arithmetic: a branch would often be mispredicted.
    """
    last = values.shape[0] - 1
    start: cython.Py_ssize_t = 0
    starts[0] = 0
    for i in range(1, last + 1):
        start += (i - start) & -cython.cast(cython.Py_ssize_t, values[i] != values[i - 1])
        starts[i] = start
    scores[order[last]] = table[start + last]
    for i in range(last - 1, -1, -1):
        last += (i - last) & -cython.cast(cython.Py_ssize_t, values[i] != values[i + 1])
        scores[order[i]] = table[starts[i] + last]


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
def _centred(
    scores: cython.p_double, ones: cython.p_double, count: cython.Py_ssize_t, length: cython.Py_ssize_t
) -> Halves:
    within = total = squares = 0.0
    for half in range(count):
        own = scores + half * length
        mean = _dot(own, ones, length) / length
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


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _place_mask(count: cython.Py_ssize_t) -> int64_t:
    mask: int64_t = 1
    while mask < count:
        mask = 2 * mask + 1
    return mask


def sort_keys(draws: DoubleTable) -> Any:
    """Integers that rise with the draws, with each draw's place for their last bits. They sort several times as fast
    as places do, and give the same order unless two draws differ in those bits alone."""
    found = np.empty((draws.shape[0], draws.shape[1]), np.int64)
    keys: Keys = found
    mask, count = _place_mask(draws.shape[1]), draws.shape[1]
    with cython.nogil:
        for row in range(draws.shape[0]):
            bits, own = (
                cython.cast(cython.pointer[int64_t], cython.address(draws[row, 0])),
                cython.address(keys[row, 0]),
            )
            for i in range(count):
                own[i] = ((bits[i] ^ INT64_MAX if bits[i] < 0 else bits[i]) & ~mask) | i
    return found


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fold(values: Doubles, order: Int32sOut, distances: DoublesOut, outward: Int32sOut) -> cython.void:
    """The distances from the median, sorted by merging the two halves, and whose they are."""
    count = values.shape[0]
    low, high = count // 2 - 1, count // 2
    median = (values[low] + values[high]) / 2
    for i in range(count):
        if low < 0 or high == count:
            down: cython.Py_ssize_t = high == count
        else:
            down = median - values[low] <= values[high] - median
        at = high + ((low - high) & -down)
        distances[i], outward[i] = math.fabs(values[at] - median), order[at]
        low, high = low - down, high + 1 - down


def diagnose(
    draws: DoubleTable,
    keys: Keys,
    half_count: cython.Py_ssize_t,
    table: Doubles,
    found: DoubleTableOut,
) -> list[int]:
    """Write the bulk ESS and the R-hat of each row of draws, from its sorted keys or places.

    Returns the rows that those do not put in order.
    """
    count, unsorted = draws.shape[1], []
    values: DoublesOut = np.empty(count)
    distances: DoublesOut = np.empty(count)
    scratch: DoublesOut = np.ones(2 * count)
    order: Int32sOut = np.empty(count, np.int32)
    outward: Int32sOut = np.empty(count, np.int32)
    starts: Int32sOut = np.empty(count, np.int32)
    scores, ones, length = cython.address(scratch[0]), cython.address(scratch[count]), count // half_count
    mask = _place_mask(count)
    with cython.nogil:
        for row in range(draws.shape[0]):
            falls: int64_t = 0
            for i in range(count):
                order[i], values[i] = keys[row, i] & mask, draws[row, keys[row, i] & mask]
            for i in range(1, count):
                falls |= values[i] < values[i - 1]
            if falls:
                with cython.gil:
                    unsorted.append(row)
                continue
            _score(values, order, table, starts, scores)
            halves = _centred(scores, ones, half_count, length)
            found[row, 0], rhat = _effective_size(halves), math.sqrt(halves.pooled / halves.within)
            _fold(values, order, distances, outward)  # chains may also differ in spread
            _score(distances, outward, table, starts, scores)
            halves = _centred(scores, ones, half_count, length)
            found[row, 1] = max(rhat, math.sqrt(halves.pooled / halves.within)) if halves.within > 0 else rhat
    return unsorted
