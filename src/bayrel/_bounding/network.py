"""And-gates as a tensor network whose tensors are the wires, so that a wide gate can be split in any way.

A part of the network is a table with an axis for each vertex that has wires both inside and outside it. The axis
holds the vertex's value, or the conjunction of its inputs on one side, or both. Each value is formed at one join,
its meeting: conjunctions flow towards that, and the value flows away from it.
"""

import itertools
from collections import Counter
from collections.abc import Collection
from functools import cache

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bounding.logic import Logic

NONE, INS, OUTS, BOTH = range(4)  # which of a vertex's wires lie on one side
# The conjunction and the value at each place along an axis, by what it holds. A true value has no false inputs.
_PLACES: dict[int, list[tuple[int, int | None]]] = {
    NONE: [(1, None)],
    INS: [(0, None), (1, None)],
    OUTS: [(1, 0), (1, 1)],
    BOTH: [(0, 0), (1, 0), (1, 1)],
}


def _flows(inside: int, outside: int) -> tuple[int, bool]:
    """What an axis holds (INS for a conjunction, OUTS for the value), and whether the meeting is inside."""
    meets_inside = inside == BOTH and outside != BOTH
    return outside if meets_inside else inside, meets_inside


def axis_length(inside: int, outside: int) -> int:
    return len(_PLACES[_flows(inside, outside)[0]]) if outside else 1


@cache
def agreements(left: int, right: int, outside: int) -> tuple[tuple[int, ...], ...]:
    """The places along a vertex's axes, in two parts and in their join, that can hold together."""
    flows = [_flows(left, right | outside), _flows(right, left | outside), _flows(left | right, outside)]
    # Which of the three lies towards the meeting, unless that is here.
    towards = [flows[0][1], flows[1][1], not flows[2][1]]
    found = []
    for choice in itertools.product(*(enumerate(_PLACES[holds]) for holds, _ in flows)):
        places, pairs = zip(*choice, strict=True)
        conjunction = all(pair[0] for pair, is_ahead in zip(pairs, towards, strict=True) if not is_ahead)
        values = {value for _, value in pairs if value is not None}
        agrees = pairs[towards.index(True)][0] == conjunction if any(towards) else values <= {conjunction}
        if agrees and len(values) < 2:
            found.append(places)
    return tuple(found)


class Network:
    """What a gate of a logic rests on. Each wire is the vertex that it enters and the reference that it carries; the
    one wire into a coin carries -2. A gate that only one other needs, and unnegated, is merged into that."""

    def __init__(self, logic: Logic, root: int) -> None:
        self.root, self._coins = root, logic.coins
        first, gates = 1 + len(logic.coins), logic.gates.tolist()
        uses = Counter([2 * root + 1])
        for index in range(root, first - 1, -1):
            if uses[2 * index] or uses[2 * index + 1]:
                uses.update(gates[index - first])
        wires, reached, seen = [], [root], {root}
        for index in reached:  # grows
            pending = [*gates[index - first]] if index >= first else [-2]
            while pending:
                reference = pending.pop()
                if reference >= 2 * first and not reference & 1 and uses[reference] + uses[reference + 1] == 1:
                    pending += gates[(reference >> 1) - first]
                    continue
                wires.append((index, reference))
                if reference >= 0 and reference >> 1 not in seen:
                    seen.add(reference >> 1)
                    reached.append(reference >> 1)
        self.wires = int32(sorted(set(wires)))

    def cut(self, sliced: Collection[int]) -> tuple[Ints, Ints]:
        """The wires and each vertex's totals, as a Tree takes them, where the values of some vertices are given.
        The first wire into such a vertex checks its value."""
        entered, left = self.wires[:, 0], self.wires[:, 1] >> 1
        is_sliced = np.zeros(self.root + 2, bool)
        is_sliced[[*sliced]] = True
        checks = is_sliced[entered] & (np.diff(entered, prepend=-1) > 0)
        left = np.where(is_sliced[left], -1, left)
        outs = np.concatenate([left[left >= 0], entered[checks], [self.root]])
        totals = np.column_stack([np.bincount(entered), np.bincount(outs)])
        return int32(np.column_stack([entered, left, checks])), int32(totals)

    def tables(self, sliced: Collection[int], values: Ints) -> Floats:
        """By wire, place on the entered vertex's axis, place on the other's, and slice. `values` has a row for each
        sliced vertex. A table with no use for an axis is at its last place."""
        (wires, _), references = self.cut(sliced), self.wires[:, 1]
        given = np.zeros((self.root + 2, values.shape[1]), np.int32)
        given[[*sliced]] = values
        conjunction, value = np.arange(2)[:, None, None], np.arange(2)[:, None]
        entered, left, checks, negated, is_coin = (
            each[:, None, None, None] for each in (*wires.T, references & 1, references < 0)
        )
        carried = np.where(left < 0, given[references >> 1][:, None, None], value) ^ negated
        own = given[wires[:, 0]][:, None, None]
        gates = np.where(checks, (conjunction & carried) == own, conjunction == carried)
        coins = self._coins[np.where(is_coin, entered - 1, 0), np.where(checks, own, conjunction)]
        return np.where(is_coin, coins, gates)
