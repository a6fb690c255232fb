"""Bound the chance of a reference from one side, gate by gate, with diagrams that leave out what is unlikely."""

from collections import Counter

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._native import bounding

_DOING = "bounding the probabilities"
_BYTES_PER_PAIR = 80
Diagram = tuple[Ints, Floats]
_MOST_PAIRS, _PAIRS_A_SECOND = 2**21, 1e6


class Envelope:
    """For an upper bound on `root`. A lower bound is an upper one on its negation."""

    def __init__(self, logic: Logic, root: int, power: float) -> None:
        self._logic, self._root, self._first = logic, root, 1 + len(logic.coins)
        self._power = power
        self._wanted: Counter[int] = Counter()
        self._weights: Floats = np.empty(0)
        self.work, self.whole = 0, False

    def _prepare(self, budget: Budget) -> None:
        """On first use: a large model has time for few of its envelopes."""
        # A reference is always wanted from above: so its gate is wanted from below if it is negated.
        wanted, reached = Counter([self._root]), [self._root]
        for reference in budget.ticking(reached, _DOING):  # grows
            for each in self._inputs(reference):
                wanted[each] += 1
                if wanted[each] == 1:
                    reached.append(each)
        self._wanted, self._weights = wanted, self._sensitivities(budget)

    def _inputs(self, reference: int) -> list[int]:
        gate = (reference >> 1) - self._first
        return [] if gate < 0 else [each ^ (reference & 1) for each in self._logic.gates[gate].tolist()]

    def _sensitivities(self, budget: Budget) -> Floats:
        """Roughly how much of an error in each gate reaches the root. A `power` below one allows for dependence."""
        firsts, seconds = self._logic.gates.T.tolist()
        chances = [1.0, 0.0, *self._logic.coins.ravel().tolist()]  # the entry of a reference's negation is its chance
        for a, b in budget.ticking(zip(firsts, seconds, strict=True), _DOING):
            chances += [chances[a] + chances[a ^ 1] * chances[b], chances[a ^ 1] * chances[b ^ 1]]
        weights = np.zeros(len(chances) // 2)
        weights[self._root >> 1] = 1.0
        for index in budget.ticking(range(self._root >> 1, self._first - 1, -1), _DOING):
            a, b = firsts[index - self._first], seconds[index - self._first]
            weights[a >> 1] += weights[index] * chances[b ^ 1] ** self._power
            weights[b >> 1] += weights[index] * chances[a ^ 1] ** self._power
        return np.clip(weights, 1e-12, 1.0)

    def chances(self, least: float, budget: Budget) -> tuple[float, float]:
        """At most this chance that it holds, and at least that chance that it does not."""
        fails, holds = self.diagram(least, budget)[1][-1][:: -1 if self._root & 1 else 1]
        return float(holds), float(fails)

    def diagram(self, least: float, budget: Budget) -> Diagram:
        """Wherever the root holds, this is true; or false, if the root is a negated reference. Its levels are coins."""
        if not self._wanted:
            self._prepare(budget)
        logic, waiting, held = self._logic, Counter(self._wanted), 0
        found: dict[int, Diagram] = {}
        self.work, self.whole = 0, not least
        for reference in budget.ticking(sorted(self._wanted), _DOING):
            if (index := reference >> 1) < self._first:
                rows = int32([[bounding.BOTTOM] * 3] * 2 + [[max(0, index - 1), 0, int(index > 0)]])
                found[reference] = rows, np.vstack([np.eye(2), logic.coins[index - 1] if index else [1.0, 0.0]])
                continue
            (a, b), inputs = logic.gates[index - self._first].tolist(), self._inputs(reference)
            f, g = (found[each] for each in inputs)
            room, rows = 1 << (len(f[0]) + len(g[0]) + 16).bit_length(), np.empty((0, 3), np.int32)
            cut = least / self._weights[index]
            while not len(rows):
                budget.tick(_DOING)
                budget.reserve(2 * (held + _BYTES_PER_PAIR * room), _DOING)  # two of these run side by side
                rows, chances = bounding.both(*f, *g, a & 1 | (b & 1) << 1, not reference & 1, cut, room, logic.coins)
                self.work += room
                # One hard gate must not take all the time: past a size, it is cut more.
                if room < min(_MOST_PAIRS, _PAIRS_A_SECOND * budget.left / 4):
                    room *= 4
                else:
                    cut, self.whole = max(4 * cut, 1e-14), self.whole and bool(len(rows))
            found[reference], held = (rows, chances), held + 28 * len(rows)
            for each in inputs:
                waiting[each] -= 1
                held -= 0 if waiting[each] else 28 * len(found.pop(each)[0])
        return found[self._root]
