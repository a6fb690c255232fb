"""Search the orders of the nodes, where each takes the best family on its menu among those before it."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np

from bayrel._budget import Budget
from bayrel._learning.scores import Family

_RESTARTS = 40
_RULED_OUT = -1e15  # the score of a node whose required parents come after it


def best_order(menus: Sequence[Sequence[Family]], random: np.random.Generator, budget: Budget) -> list[int]:
    """Move each node to its best place until none moves; then shake the order, and try again."""
    masks = [[(sum(1 << parent for parent in each.parents), each.score) for each in menu] for menu in menus]
    known: list[dict[int, float]] = [{} for _ in menus]
    reach = [reduce(or_, (mask for mask, _ in menu), 0) for menu in masks]

    def score(node: int, before: int) -> float:
        before &= reach[node]
        if before not in known[node]:
            lacking = (masks[node][-1][0] & ~before).bit_count()
            known[node][before] = next(
                (value for mask, value in masks[node] if not mask & ~before), _RULED_OUT * lacking
            )
        return known[node][before]

    def settled(order: list[int]) -> tuple[float, list[int]]:
        total, moved = 0.0, True
        while moved:
            budget.tick("searching for an order")
            moved = False
            for node in list(order):
                was = order.index(node)
                others, before, totals = order[:was] + order[was + 1 :], 0, []
                shift = 0.0  # what the nodes before it lose by not having it
                for other in others:
                    totals.append(shift + score(node, before))
                    if reach[other] >> node & 1:
                        shift += score(other, before) - score(other, before | 1 << node)
                    before |= 1 << other
                totals.append(shift + score(node, before))
                if max(totals) > totals[was] + 1e-6 + 1e-13 * abs(totals[was]):
                    others.insert(totals.index(max(totals)), node)
                    order, moved = others, True
        before = 0
        for node in order:
            total, before = total + score(node, before), before | 1 << node
        return total, order

    best = settled(list(range(len(menus))))
    for attempt in range(_RESTARTS if len(menus) <= 40 else _RESTARTS // 4):
        order = list(best[1]) if attempt % 4 else random.permutation(len(menus)).tolist()
        for _ in range(3 + len(order) // 5):
            order.insert(int(random.integers(len(order))), order.pop(int(random.integers(len(order)))))
        if (tried := settled(order))[0] > best[0] + 1e-6:
            best = tried
    return best[1]


def undecided_arcs(families: Sequence[Family], may_reverse: Sequence[frozenset[int]]) -> list[tuple[int, int]]:
    """The arcs that point the other way in some model that says the same of the records (Meek's rules).

    A gate of several inputs fixes its arcs. `may_reverse[parent]` holds the children that could be its parents.
    """
    arcs = {(parent, child) for child, family in enumerate(families) for parent in family.parents}
    near = [{a + b - node for a, b in arcs if node in (a, b)} for node in range(len(families))]
    fixed = {
        (a, b)
        for a, b in arcs
        if b not in may_reverse[a]
        or (len(families[a].parents) > 1 and families[a].form)
        or (len(families[b].parents) > 1 and families[b].form)
        or not families[b].parents - {a} <= near[a]
    }
    while True:
        forced = {
            (a, b)
            for a, b in arcs - fixed
            if any((c, a) in fixed and c not in near[b] for c in near[a] - {b})
            or any((a, c) in fixed and (c, b) in fixed for c in near[a])
            or any(
                (d, b) in fixed
                and c != d
                and (((c, b) in fixed and c not in near[d]) or ((c, d) in fixed and c not in near[b]))
                for c in near[a] - {b}
                for d in near[a] - {b}
            )
        }
        if not forced:
            return sorted(arcs - fixed)
        fixed |= forced
