"""What tests not yet made would leave of the top's variance, by reweighting the posterior's draws."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats, Ints
from bayrel._inference.averaging import GROUPS, standard_error

Tests = Mapping[str, int]  # how many at each node

_MOST_OUTCOMES, _CHUNK = 1000, 2**21
_FEWEST_EFFECTIVE = 40  # draws for a typical outcome


class Expected(NamedTuple):
    variance: float
    error: float
    is_sound: bool  # whether the weights held


class Outcomes:
    """`chance` is the top's under each draw, and `states` has the rows of each node's state probabilities."""

    def __init__(self, chance: Floats, states: Mapping[str, Floats], seed: int) -> None:
        count = len(chance) // GROUPS * GROUPS
        self.chance, self.states, self._seed = chance[:count], {k: v[:, :count] for k, v in states.items()}, seed
        self.variance = float(self.chance.var())
        self._centred = (self.chance - self.chance.mean()) / (self.chance.std() or 1.0)
        self._powers = (self._centred[:, None] ** np.arange(3)).reshape(GROUPS, -1, 3)

    def thinned(self, most: int) -> "Outcomes":
        step = math.ceil(len(self.chance) / most)
        return Outcomes(self.chance[::step], {name: rows[:, ::step] for name, rows in self.states.items()}, self._seed)

    def expected(self, tests: Tests) -> Expected:
        """Over every outcome where they are few, else over a sample of them."""
        tests = {name: count for name, count in tests.items() if count and np.ptp(self.states[name], axis=1).any()}
        sizes = [len(self.states[name]) for name in tests]
        logs = np.log(
            np.maximum(np.vstack([np.empty((0, len(self.chance))), *(self.states[name] for name in tests)]), 1e-300)
        )
        is_whole = math.prod(map(_ways, tests.values(), sizes)) <= _MOST_OUTCOMES
        if is_whole:
            counts = np.array([sum(each, ()) for each in product(*map(_splits, tests.values(), sizes))], float)
        else:
            counts = self.simulated(tests, _MOST_OUTCOMES)[0].astype(float)
        parts = [
            self._sums(part, logs) for part in np.array_split(counts, math.ceil(len(counts) * logs.shape[1] / _CHUNK))
        ]
        sums, squares, peaks = (np.concatenate(each) for each in zip(*parts, strict=True))
        chances = np.exp(
            peaks + sum(math.lgamma(n + 1) for n in tests.values()) - special.gammaln(counts + 1).sum(axis=1)
        )
        # Each outcome's sums over all groups, and then without each.
        whole = sums.sum(axis=1, keepdims=True)
        weight, first, second = np.concatenate([whole, whole - sums], axis=1).transpose(2, 0, 1)
        weight = np.maximum(weight, 1e-12 * weight[:, :1])
        variances, boosts = np.maximum(second / weight - (first / weight) ** 2, 0), 0.5 + 0.5 * second / weight
        shares = chances[:, None] * weight if is_whole else 1 / np.maximum(boosts, 0.5)
        found = (shares * variances).sum(axis=0) / shares.sum(axis=0)
        error = float(standard_error(found[1:]))
        if not is_whole:
            error = math.hypot(error, np.linalg.norm(shares[:, 0] * (variances[:, 0] - found[0])) / shares[:, 0].sum())
        is_sound = np.average(squares / weight[:, 0] ** 2, weights=(shares * boosts)[:, 0]) < 1 / _FEWEST_EFFECTIVE
        unbiased = np.clip(GROUPS * found[0] - (GROUPS - 1) * found[1:].mean(), found[0], 1.0) if tests else 1.0
        return Expected(float(unbiased) * self.variance, error * self.variance, bool(is_sound))

    def _sums(self, counts: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
        """For each outcome: the weighted powers by group, the sum of the squared weights, and the weights' log unit."""
        weights = counts @ logs
        peaks = weights.max(axis=1)
        weights = np.exp(np.maximum(weights - peaks[:, None], -300, out=weights), out=weights)
        by_group = weights.reshape(len(counts), GROUPS, -1).transpose(1, 0, 2) @ self._powers
        return by_group.transpose(1, 0, 2), np.einsum("kd,kd->k", weights, weights), peaks

    def simulated(self, tests: Tests, count: int) -> tuple[Ints, Floats]:
        """Outcomes (rows) with their weights. Half come from the draws that make the variance, which may be rare."""
        order = np.argsort(self._centred)
        boosts = 0.5 + 0.5 * self._centred[order] ** 2
        places = np.searchsorted(np.cumsum(boosts), (np.arange(count) + 0.5) / count * boosts.sum())
        counts = []
        for name, size in tests.items():
            chances = self.states[name][:, order[places]].T
            random = np.random.default_rng([self._seed, *name.encode()])
            counts.append(random.multinomial(size, chances / chances.sum(axis=1, keepdims=True)))
        return np.hstack(counts), 1 / boosts[places]

    @cached_property
    def _moments(self) -> tuple[Mapping[str, Ints], Floats, Floats, Floats]:
        """Of the states but each node's commonest: their rows, their covariances with the top and with each other,
        and the noise of one test."""
        kept = {name: np.delete(rows, rows.mean(axis=1).argmax(), axis=0) for name, rows in self.states.items()}
        owners = np.repeat(np.arange(len(kept)), [len(rows) for rows in kept.values()])
        rows = np.vstack(list(kept.values()))
        means = rows.mean(axis=1)
        noise = (np.diag(means) - rows @ rows.T / rows.shape[1]) * (owners[:, None] == owners)
        centred, places = rows - means[:, None], {name: np.flatnonzero(owners == i) for i, name in enumerate(kept)}
        return places, centred @ self._centred / rows.shape[1], centred @ centred.T / rows.shape[1], noise

    def roughly(self, tests: Tests) -> float:
        """As if the top's estimate were linear in the counts. That is quick, and needs no weights."""
        places, with_top, together, noise = self._moments
        rows = np.concatenate([np.empty(0, int), *(places[name] for name, count in tests.items() if count)])
        counts = np.array([count for name, count in tests.items() if count for _ in places[name]], float)
        spread = together[np.ix_(rows, rows)] + noise[np.ix_(rows, rows)] / counts
        scale = 1 / np.sqrt(np.maximum(spread.diagonal(), 1e-300))
        known = with_top[rows] * scale
        return 1 - float(known @ np.linalg.solve(spread * scale * scale[:, None] + 1e-12 * np.eye(len(rows)), known))


def _ways(tests: int, states: int) -> int:
    return math.comb(tests + states - 1, states - 1)


def _splits(tests: int, states: int) -> Iterator[tuple[int, ...]]:
    for bars in combinations(range(tests + states - 1), states - 1):
        yield tuple(b - a - 1 for a, b in zip((-1, *bars), (*bars, tests + states - 1), strict=True))
