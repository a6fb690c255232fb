"""A vote of proof-tested units, and its mean time to failure from dense matrix exponentials."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

WORKING, HIDDEN, IN_REPAIR = range(3)


class Unit(NamedTuple):
    rate: float
    interval: int
    repair: float | None = None  # its mean; without one, a test renews at once


def nodes(units, needs, life="exponential(rate={rate})"):
    found = {
        f"U{i}": {"life": life.format(rate=unit.rate, mean=1 / unit.rate), "test_interval": unit.interval}
        | ({"repair": f"exponential(mean={unit.repair})"} if unit.repair else {})
        for i, unit in enumerate(units)
    }
    return found | {"Top": {"atleast": needs, "of": list(found)}}


def mean_time_to_failure(units, needs):
    """With P the chances of lasting through a whole period and a the time lived in it: the first of (I - P)^-1 a."""
    states = [each for each in itertools.product(range(3), repeat=len(units)) if np.count_nonzero(each) < needs]
    numbers, size = {state: i for i, state in enumerate(states)}, len(states)
    rates, tests = np.zeros((size + 1, size + 1)), np.zeros((len(units), size, size))
    for (i, state), (u, unit) in itertools.product(enumerate(states), enumerate(units)):
        becomes = [numbers.get((*state[:u], own, *state[u + 1 :])) for own in range(3)]
        tests[u, i, becomes[IN_REPAIR if unit.repair else WORKING] if state[u] == HIDDEN else i] = 1
        if state[u] != HIDDEN:
            rate, target = (1 / (unit.repair or 1), WORKING) if state[u] else (unit.rate, HIDDEN)
            rates[i, i] -= rate
            if becomes[target] is not None:
                rates[i, becomes[target]] += rate
    rates[:size, size] = 1  # so that the last column of the exponential is the time lived
    intervals = [unit.interval for unit in units]
    step = math.gcd(*intervals)
    one_step, lasting, lived = linalg.expm(rates * step), np.eye(size), np.zeros(size)
    for time in range(step, math.lcm(*intervals) + 1, step):
        lived, lasting = lived + lasting @ one_step[:size, size], lasting @ one_step[:size, :size]
        for test in tests[[time % each == 0 for each in intervals]]:
            lasting = lasting @ test
    return np.linalg.solve(np.eye(size) - lasting, lived)[0]
