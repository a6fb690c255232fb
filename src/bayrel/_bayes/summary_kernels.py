"""Effective sample size and R-hat, rank-normalised and on split chains (Vehtari and others, 2021)."""

import math

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import helper, kernel

_MOST_LAGS = 1000


@helper
def _scores(values: Floats, order: Ints, table: Floats, into: Floats) -> None:
    """The normal score of each rank; `values` are sorted, and ties share their mean rank."""
    start = 0
    while start < len(values):
        stop = start + 1
        while stop < len(values) and values[stop] == values[start]:
            stop += 1
        for i in range(start, stop):
            into[order[i]] = table[start + stop - 1]
        start = stop


@helper
def _spreads(scores: Floats, halves: int) -> tuple[float, float]:
    """Centre each half chain. Returns the variance within them and that of their means."""
    length = len(scores) // halves
    within = total = squares = 0.0
    for half in range(halves):
        mean = 0.0
        for i in range(half * length, (half + 1) * length):
            mean += scores[i]
        mean /= length
        for i in range(half * length, (half + 1) * length):
            scores[i] -= mean
            within += scores[i] ** 2
        total, squares = total + mean, squares + mean**2
    return within / (halves * (length - 1)), (squares - total**2 / halves) / (halves - 1)


@helper
def _correlation(scores: Floats, halves: int, lag: int, within: float, pooled: float) -> float:
    length = len(scores) // halves
    even = odd = 0.0
    for half in range(halves):
        early, late = (
            scores[half * length : (half + 1) * length - lag],
            scores[half * length + lag : (half + 1) * length],
        )
        for i in range(len(early) // 2):
            even += early[2 * i] * late[2 * i]
            odd += early[2 * i + 1] * late[2 * i + 1]
        if len(early) % 2:
            even += early[len(early) - 1] * late[len(early) - 1]
    return 1 - (within - (even + odd) / len(scores)) / pooled


@kernel
def mixing(draws: Floats, orders: Ints, halves: int, table: Floats, found: Floats) -> None:
    """Write the bulk ESS and the R-hat of each row of draws, whose order is given."""
    count = draws.shape[1]
    length = count // halves
    values, distances, scores = np.empty(count), np.empty(count), np.empty(count)
    outward = np.empty(count, orders.dtype)
    for row in range(len(draws)):
        order = orders[row]
        for i in range(count):
            values[i] = draws[row, order[i]]
        _scores(values, order, table, scores)
        within, between = _spreads(scores, halves)
        pooled = within * (length - 1) / length + between
        rhat = math.sqrt(pooled / within)
        # Geyer's sum over pairs of lags, kept positive and falling.
        least = pair = 1 + _correlation(scores, halves, 1, within, pooled)
        time, lag, first = -1.0, 2, 0.0
        while lag < length - 2 and pair > 0:
            least = min(least, pair)
            time += 2 * least
            first = _correlation(scores, halves, lag, within, pooled)
            pair = first + _correlation(scores, halves, lag + 1, within, pooled)
            lag += 2
            if lag == _MOST_LAGS and pair > 0:  # hopeless, and slow to follow: assume the worst
                time, pair = time + min(least, pair) * (length - lag), 0.0
        found[row, 0] = count / max(time + max(first, 0.0), 1 / math.log10(count))
        # Chains may also differ in spread: rank the distances from the median, by merging outward.
        low, high = count // 2 - 1, count // 2
        median = (values[low] + values[high]) / 2
        for i in range(count):
            down = high == count or (low >= 0 and median - values[low] <= values[high] - median)
            at = low if down else high
            distances[i], outward[i] = abs(values[at] - median), order[at]
            low, high = low - down, high + 1 - down
        _scores(distances, outward, table, scores)
        within, between = _spreads(scores, halves)
        found[row, 1] = max(rhat, math.sqrt((length - 1) / length + between / within)) if within > 0 else rhat
