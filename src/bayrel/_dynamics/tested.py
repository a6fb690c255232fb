"""One unit whose failures wait for a test. Every later unit starts from a test that found one failed."""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._dynamics.durations import Duration

_CHUNK = 2**14


def tested(life: Duration, repair: Duration, tests: Floats, ages: Floats, counts: Ints, level: int) -> Floats:
    """Rows for the chances that it works and that it is down, and for its failure frequency.

    `tests` are evenly spaced, and so many `counts` of them have come by each age.
    """
    lags = tests - tests[:1]
    found = life.between(np.append(0.0, tests[:-1]), tests) if len(tests) else tests  # the chance that each finds it
    again = _fails_again(life, repair, lags[:-1], lags[1:], level)
    for test in range(1, len(tests)):
        found[test] += found[:test] @ again[test - 1 :: -1]
    last = np.minimum(np.append(0.0, tests)[counts], ages)
    first_unit = np.array([life.lasts(ages), life.between(last, ages), life.density(ages)])
    return first_unit + _later_units(life, repair, tests, found, ages, last, counts, level)


def tested_for_long(life: Duration, repair: Duration, interval: float, count: int, since: Floats, level: int) -> Floats:
    """Likewise in the long run, where every test is as likely to find it, and only the last `count` matter."""
    tests = -interval * np.arange(count)[::-1]
    rows = _later_units(life, repair, tests, np.ones(count), since, 0 * since, np.full(len(since), count), level)
    return rows / (rows[0] + rows[1])


def _fails_again(life: Duration, repair: Duration, start: Floats, end: Floats, level: int) -> Floats:
    """The chance that the repair and the next life together end between these times after a test."""
    early, weights = repair.ends(start, level)
    late, more = repair.ends(end, level, start)
    weights = weights * (start > 0)[:, None]
    return (weights * life.between(early, early + (end - start)[:, None])).sum(axis=1) + (
        more * life.between(0 * late, late)
    ).sum(axis=1)


def _later_units(
    life: Duration, repair: Duration, tests: Floats, found: Floats, ages: Floats, last: Floats, counts: Ints, level: int
) -> Floats:
    rows, ends = np.zeros((3, len(ages))), np.cumsum(counts)
    for start in range(0, int(ends[-1]), _CHUNK):
        pairs = np.arange(start, min(start + _CHUNK, ends[-1]))
        which = np.searchsorted(ends, pairs, "right")
        test = pairs - (ends - counts)[which]
        since, until_last = np.maximum(ages[which] - tests[test], 0.0), np.maximum(last[which] - tests[test], 0.0)
        left, weights = repair.ends(since, level)
        parts = (
            (weights * life.lasts(left)).sum(axis=1),
            _fails_again(life, repair, until_last, since, level) + repair.lasts(since),
            (weights * life.density(np.maximum(left, 1e-17 * since[:, None] + 1e-300))).sum(axis=1),
        )
        rows += [np.bincount(which, found[test] * part, len(ages)) for part in parts]
    return rows
