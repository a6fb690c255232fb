"""How many of the units in a table of lifetimes would fail, if they were watched again in the same way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats


class Watch(NamedTuple):
    """Like units, with the slots for the logarithm of their survival to their entry, and to their `time`."""

    time: float
    failed: bool
    units: float
    log_entered: int
    log_lasted: int


def expected_failures(watches: Sequence[Watch], log_entered: Floats, log_lasted: Floats) -> Floats:
    """For each draw (the columns), from the values of the watches' slots (the rows).

    A suspended unit is watched as long again. How long a failed one would have been is not recorded: it takes the
    later times of suspension, in the shares of their Kaplan-Meier estimate, and at most the last time in the data.
    """
    failed = np.array([each.failed for each in watches])
    units = np.array([each.units for each in watches])
    order = np.lexsort((~failed, np.array([each.time for each in watches])))  # at one time, failures come first
    failed, units, entered, lasted = failed[order], units[order], np.exp(log_entered[order]), np.exp(log_lasted[order])
    ending = np.where(failed, 0.0, units / _from_each_on(units))
    ending[-1] = 1.0
    still_watched = np.cumprod(np.concatenate([[1.0], 1 - ending[:-1]]))
    lasted_later = _from_each_on((still_watched * ending)[:, None] * lasted) / still_watched[:, None]
    chances = np.clip(1 - np.where(failed[:, None], lasted_later, lasted) / entered, 0.0, 1.0)
    return np.einsum("u,ud->d", units, chances)  # the last digits from BLAS depend on how many threads it has


def _from_each_on(rows: Floats) -> Floats:
    return np.cumsum(rows[::-1], axis=0)[::-1]
