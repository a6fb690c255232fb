"""Troubleshooting by brute force: every world, in it every set of mended components, and then every order."""

import itertools
import math
from collections import Counter

from agreement.reference.design import COMPONENTS
from agreement.reference.enumeration import Enumeration
from agreement.reference.values import chances, value


def is_part(node):
    return node.form in COMPONENTS or any("life" in row or "modes" in row for row in node.rows.values())


class _Worlds(Enumeration):
    """Each node has a tuple of states in a world: one for each of the `sets` that may be mended, the first empty."""

    def __init__(self, design, time, scope, sets):
        self._sets = sets
        super().__init__(design, time, None, scope)

    def _law(self, node, world):
        views = [
            {name: each[i] if isinstance(each, tuple) else each for name, each in world.items()}
            for i in range(len(self._sets))
        ]
        if is_part(node):
            drawn = [((state,) * len(views), chance) for state, chance in super()._law(node, views[0]).items()]
        else:
            drawn = self._table(node, views) if node.rows else self._gate(node, views)
        found = Counter()
        for states, chance in drawn:
            pairs = zip(states, self._sets, strict=True)
            found[tuple(node.best if node.name in own and s in node.failed else s for s, own in pairs)] += chance
        return found

    def _table(self, node, views):
        """One uniform draw picks the state from whichever row counts."""
        rows = [node.rows[tuple(view[parent.name] for parent in node.parents)] for view in views]
        laws = [dict(zip(node.states, chances(row, self.scope, self.time), strict=True)) for row in rows]
        ends = [list(itertools.accumulate(law[state] for state in node.ranked)) for law in laws]
        for low, high in itertools.pairwise(sorted({0.0, *itertools.chain(*ends)})):
            if high - low > 1e-14:
                yield tuple(node.ranked[sum(end < (low + high) / 2 for end in own)] for own in ends), high - low

    def _gate(self, node, views):
        if not node.has_chance:
            yield tuple(map(node.outcome, views)), 1.0
            return
        spared = [
            *(value(each, self.scope) for each in node.escapes()),
            1 - value(node.written.get("leak", 0), self.scope),
        ]
        for acts in itertools.product((False, True), repeat=len(spared)):

            def state(view, acts=acts):
                holds = [*(view[name] in states for name, states in node.inputs), True]
                return node.states[1] if any(itertools.compress(holds, acts)) else node.outcome(view)

            yield tuple(map(state, views)), math.prod(1 - p if act else p for p, act in zip(spared, acts, strict=True))


class Looks:
    """`costs` are by candidate, and the `given` events were seen before the `mended` ones were."""

    def __init__(self, design, time, points, failure, costs, given=(), mended=()):
        self._costs, self._mended = costs, list(mended)
        names = [*mended, *costs]
        sets = [frozenset(each) for size in range(len(names) + 1) for each in itertools.combinations(names, size)]
        seen, self._outcomes = [failure, *given, *map(design.event, mended)], Counter()
        for point in points:
            for world, weight in _Worlds(design, time, point.scope, sets).worlds:
                if all(world[name][0] in states for name, states in seen):
                    fails = frozenset(itertools.compress(sets, (s in failure.states for s in world[failure.node])))
                    self._outcomes[fails] += weight * point.weight

    def still(self, order):
        """The chance that the top has failed throughout, before each look and after the last."""
        order, found = [*self._mended, *order], []
        alive = self._outcomes
        for k in range(len(order) + 1):
            alive = {fails: weight for fails, weight in alive.items() if frozenset(order[:k]) in fails}
            found.append(math.fsum(alive.values()))
        return [each / found[len(self._mended)] for each in found[len(self._mended) :]]

    def cost(self, order):
        """Nobody goes on once no look can help."""
        still = self.still(order)
        return sum(self._costs[name] * p for name, p in zip(order, still, strict=False) if p > still[-1] * (1 + 1e-10))

    def least_cost(self):
        return min(map(self.cost, itertools.permutations(self._costs)))
