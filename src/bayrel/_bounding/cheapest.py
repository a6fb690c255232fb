"""The cheapest sets of coins that make a reference hold, and how many of each size, as far as a budget allows."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, int32
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._native.branching import Search

_DOING = "searching for the likeliest sets of events"
_SLICE = 2**20
_MOST_BITS = 2**28  # for the sets of coins under each gate
TIE = 1e-9  # costs so near count as equal

Coins = tuple[int, ...]


class Cheapest(NamedTuple):
    """The cheapest first. No other set costs less than `rest`."""

    sets: list[Coins]
    rest: float
    is_proven: bool  # whether no other belongs among them


class Counts(NamedTuple):
    """`by_order` is whole as far as it goes. `found` also counts those of the next order that were met."""

    by_order: list[int]
    found: int
    is_whole: bool


class Sets:
    """If `is_minimal`, only those with no part that would do."""

    def __init__(self, logic: Logic, root: int, is_minimal: bool) -> None:
        self._count, self._is_minimal = len(logic.coins), is_minimal
        gates = logic.gates.tolist()
        bits = max(64, _MOST_BITS // (1 + self._count + len(gates)))  # coins that share a bit only weaken the bound
        under, is_split = [0, *(1 << coin % bits for coin in range(self._count))], []
        chances = [0.0, 1.0, *logic.coins[:, ::-1].ravel().tolist()]
        for a, b in gates:
            is_split.append(not under[a >> 1] & under[b >> 1])
            under.append(under[a >> 1] | under[b >> 1])
            chances += [chances[a] * chances[b], chances[a ^ 1] + chances[a] * chances[b ^ 1]]
        wanted = {root}
        for index, inputs in reversed(list(enumerate(gates, 1 + self._count))):
            wanted.update([each ^ sign for sign in (0, 1) if 2 * index + sign in wanted for each in inputs])
        self._is_monotone = wanted.isdisjoint(range(3, 2 * self._count + 2, 2))
        self._search, self._inner = (
            Search(logic.gates, self._count, root, int32(is_split), np.array(chances)) for _ in range(2)
        )

    def _found(self, search: Search, budget: Budget) -> Iterator[Coins]:
        while not search.is_done and budget.left > 0:
            budget.report(_DOING)
            if (coins := search.run(_SLICE)) is not None:
                yield coins

    def _sets(self, budget: Budget) -> Iterator[Coins]:
        """Under negation a part may do though no single coin can be spared, so that is a search of its own."""
        for coins in self._found(self._search, budget):
            if self._is_minimal and not self._is_monotone and len(coins) > 2:
                costs = np.full(self._count, math.inf)
                costs[list(coins)] = 1.0
                self._inner.start(costs, len(coins) - 2, self._count, False)
                if next(self._found(self._inner, budget), None) is not None:
                    continue
                if not self._inner.is_done:
                    return
            yield coins

    def cheapest(self, costs: Floats, count: int, most: int | None, dearest: float, budget: Budget) -> Cheapest:
        """Of `most` coins at most. Each pass allows more (Korf's iterative deepening); if that finds too few in its
        time, one without a limit takes what it can get."""
        costs, search = np.maximum(costs, TIE / 1000), self._search
        prices, rest = costs.tolist(), 0.0
        kept: list[tuple[float, Coins]] = []  # a heap, with the dearest first

        def bar() -> float:
            return -kept[0][0] - TIE if len(kept) == count else dearest + TIE

        def sweep(limit: float, budget: Budget) -> bool:
            search.start(
                costs, min(limit, bar()), self._count if most is None else min(most, self._count), self._is_minimal
            )
            known = {coins for _, coins in kept}
            for coins in self._sets(budget):
                if coins not in known:
                    budget.reserve(400 * len(kept), _DOING)
                    entry = -sum(prices[coin] for coin in coins), coins
                    (heapq.heappush if len(kept) < count else heapq.heappushpop)(kept, entry)
                    search.limit = min(search.limit, bar())
                    if bar() < rest:
                        break
            return search.is_done

        passes, limit = budget.share(0.8), 0.0
        while rest <= bar() and rest < math.inf and sweep(limit + TIE, passes):
            rest, limit = search.beyond, max(search.beyond, limit + 1)
        if rest <= bar() and rest < math.inf and sweep(math.inf, budget):
            rest = search.beyond
        is_proven = rest > bar() or rest == math.inf
        rest = min(rest, -kept[0][0]) if len(kept) == count else rest
        return Cheapest([coins for _, coins in sorted(kept, reverse=True)], rest, is_proven)

    def counts(self, budget: Budget) -> Counts:
        by_order: list[int] = []
        while True:
            self._search.start(np.ones(self._count), len(by_order), self._count, self._is_minimal)
            found = sum(len(coins) == len(by_order) for coins in self._sets(budget))
            if not self._search.is_done:
                return Counts(by_order, sum(by_order) + found, False)
            by_order.append(found)
            if self._search.beyond == math.inf:
                return Counts(by_order, sum(by_order), True)
