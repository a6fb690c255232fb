"""Choose the order in which a network is contracted, and the vertices on whose values it is conditioned."""

import heapq
import itertools
from collections import defaultdict
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, in_threads, int32
from bayrel._bounding.network import Network, agreements, axis_length
from bayrel._budget import Budget
from bayrel._native import annealing

_DOING = "planning an exact sum"
_WIDEST = 55  # neighbours of an eliminated vertex; a Tree has room for a few more
_HOT, _WARM, _COLD = 0.7, 0.35, 0.15
_MOVES_PER_TICK = 2**18
_PRODUCTS_PER_MOVE = 1000  # a longer search is made if the contraction takes a few times as long as that
_ROUNDS = ((256, 2**12), (1024, 2**7), (4096, 2**3), (16384, 2), (65536, 1))  # sweeps, and what more may still save
_FEWEST_SLICED = 5  # so that the kernel's lanes are full, on two cores
_DEAREST_JOIN = 2**29  # a quarter of a second, so that Ctrl-C is prompt


class Plan(NamedTuple):
    cost: float  # in products, over all slices
    tree: annealing.Tree
    sliced: list[int]


def cheapest_plan(network: Network, most: float, largest: float, budget: Budget) -> Plan | None:
    """One that costs no more than `most`, and in which no table holds more than `largest`, if the search finds one."""
    if (joins := _first_joins(network, budget)) is None:
        return None
    best = None
    for sweeps, hope in _ROUNDS:
        if best and best.cost <= min(most, _PRODUCTS_PER_MOVE * sweeps * len(joins)):
            break
        search = partial(_annealed, network, joins, sweeps, most * hope, largest, budget)
        best = min(filter(None, [best, *in_threads(search, (sweeps, sweeps + 1))]), key=itemgetter(0), default=None)
        if not best or best.cost > most * hope:
            return None
    return best


def _first_joins(network: Network, budget: Budget) -> Ints | None:
    """The joins of a bucket elimination by least degree, unless its tables are far too wide."""
    near: dict[int, set[int]] = defaultdict(set)
    holders: dict[int, set[int]] = defaultdict(set)  # the parts that each vertex was ever in
    for part, (entered, reference) in enumerate(network.wires.tolist()):
        holders[entered].add(part)
        if reference >= 0:
            holders[reference >> 1].add(part)
            near[entered].add(reference >> 1)
            near[reference >> 1].add(entered)
    heap = sorted((len(others), vertex) for vertex, others in near.items())
    joins: list[tuple[int, int]] = []
    joined: set[int] = set()
    while near:
        degree, vertex = heapq.heappop(heap)
        if vertex not in near or len(near[vertex]) != degree:
            continue
        if degree > _WIDEST:
            return None
        budget.tick(_DOING)
        whole, *parts = sorted(holders[vertex] - joined)
        for part in parts:
            joins.append((whole, part))
            joined.update(joins[-1])
            whole = len(network.wires) + len(joins) - 1
        others = near.pop(vertex)
        for other in others:
            holders[other].add(whole)
            near[other] |= others
            near[other] -= {other, vertex}
            heapq.heappush(heap, (len(near[other]), other))
    return int32(joins)


def _annealed(
    network: Network, joins: Ints, sweeps: int, most: float, largest: float, budget: Budget, seed: int
) -> Plan | None:
    """Anneal the tree. Then slice the vertex that costs least, and anneal again, until every table is small enough."""
    sizes = [axis_length(*sides) for sides in itertools.product(range(4), repeat=2)]
    products = [len(agreements(*sides)) for sides in itertools.product(range(4), repeat=3)]
    tree = annealing.Tree(joins, np.array(sizes, float), np.array(products, float), seed)
    sliced: list[int] = []

    def cool(sweeps: int, start: float, stop: float) -> None:
        steps = max(16, sweeps * len(joins) // _MOVES_PER_TICK)
        for temperature in np.geomspace(start, stop, steps):
            budget.tick(_DOING)
            tree.anneal(sweeps // steps + 1, temperature)

    def cost_with(*more: int) -> float:
        tree.wire(*network.cut([*sliced, *more]))
        return float(tree.measures()[1].sum())

    cost_with()
    cool(sweeps, _HOT, _COLD)
    while (total := cost_with() * 2 ** len(sliced)) <= most:
        size, cost = tree.measures()
        too_much = np.maximum(size / largest, cost / _DEAREST_JOIN)
        candidates = tree.part(too_much.argmax())[2].keys() - {network.root, *sliced}
        if too_much.max() <= 1 and (len(sliced) >= _FEWEST_SLICED or not candidates):
            return Plan(total, tree, sliced)
        if not candidates:
            break
        sliced.append(min(sorted(candidates), key=cost_with))
        cost_with()
        cool(sweeps // 16, _WARM, _COLD / 2)
    return None
