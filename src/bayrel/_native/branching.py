"""The cheapest sets of coins whose heads make a reference hold while all others show tails, by branch and bound
(Land and Doig, Econometrica 28, 1960). Each branch takes a coin in, and then leaves it out for good.

Every reference has a need: no more than the coins still to be taken must cost to make it hold. It is zero just where
the reference holds now, since every coin costs something.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32s, Int32sOut, Int32Table, Int64sOut
from cython.cimports.bayrel._native.trials import Agenda, earliest, schedule
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int32_t, int64_t, uint64_t

from bayrel._native.trials import readers_of


@cython.final
@cython.cclass
class Search:
    """References are those of a `Logic`. The needs of a gate's inputs add up where it `is_split`: where they share no
    coin. Of two equal needs, the one with the lesser of the `chances` is met first."""

    limit = cython.declare(cython.double, visibility="public")  # of a set's cost; it may be lowered at any time
    beyond = cython.declare(cython.double, visibility="readonly")  # no set that the limit has cut off costs less
    is_done = cython.declare(cython.bint, visibility="readonly")
    _gates: Int32Table
    _is_split: Int32s
    _chances: Doubles
    _root: int32_t
    _first: int32_t  # the index of the first gate
    _reader_starts: Int32s
    _readers: Int32s
    _due: Int64sOut
    _needs: DoublesOut  # by reference
    _costs: Doubles
    _by_cost: Int32s
    _path: Int32sOut  # the coins that are decided
    _depth: int32_t
    _taken: Int32sOut
    _spent: DoublesOut  # by how many are taken
    _order: int32_t
    _most: int32_t
    _is_minimal: cython.bint
    _is_new: cython.bint  # whether the taken set has yet to be looked at
    _is_spent: cython.bint  # whether nothing more lies below this branch
    _work: int64_t

    def __init__(self, gates: Any, coins: int32_t, root: int32_t, is_split: Int32s, chances: Doubles) -> None:
        self._gates, self._first, self._root, self._is_split, self._chances = gates, 1 + coins, root, is_split, chances
        self._reader_starts, self._readers = readers_of(gates, coins)
        size = 1 + coins + len(gates)
        self._due, self._needs = np.zeros(1 + size // 64, np.int64), np.zeros(2 * size)
        self._path, self._taken = np.zeros(1 + coins, np.int32), np.zeros(1 + coins, np.int32)
        self._spent = np.zeros(1 + coins)

    def start(self, costs: Any, limit: cython.double, most: int32_t, is_minimal: cython.bint) -> None:
        """For the sets of `most` coins at most; if `is_minimal`, only those that can spare no single coin."""
        self._costs, self._by_cost = costs, np.argsort(costs, kind="stable").astype(np.int32)
        self.limit, self.beyond, self._most, self._is_minimal = limit, INFINITY, most, is_minimal
        self._depth, self._order, self._is_new, self._is_spent, self.is_done = 0, 0, True, False, False
        self._needs[0] = INFINITY
        for coin in range(self._first - 1):
            self._needs[2 * coin + 2], self._needs[2 * coin + 3] = self._costs[coin], 0.0
        for index in range(self._first, self._needs.shape[0] // 2):
            self._update(index)

    def run(self, work: int64_t) -> Any:
        """The coins of the next set, or None if it is done or has had this much work."""
        is_found: cython.bint = False
        self._work = 0
        with cython.nogil:
            while not (is_found or self.is_done) and self._work < work:
                is_found = self._step()
        return tuple(sorted([self._taken[i] for i in range(self._order)])) if is_found else None

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self) -> cython.bint:
        need, is_new, self._is_new = self._needs[self._root], self._is_new, False
        self._work += 1
        if self._is_spent:
            self._go_back()
            return False
        if need == 0 and is_new:
            self._is_spent = self._is_minimal
            return not (self._is_minimal and self._can_spare())
        coin: int32_t = -1
        if need == 0:
            coin = self._cheapest_open()
            need = self._costs[coin] if coin >= 0 else INFINITY
        if need == INFINITY or self._order == self._most:
            self._is_spent = True
        elif self._spent[self._order] + need > self.limit:
            self.beyond, self._is_spent = min(self.beyond, self._spent[self._order] + need), True
        else:
            coin = coin if coin >= 0 else self._most_needed()
            self._path[self._depth] = self._taken[self._order] = coin
            self._spent[self._order + 1] = self._spent[self._order] + self._costs[coin]
            self._depth, self._order, self._is_new = self._depth + 1, self._order + 1, True
            self._set(coin, 0.0)
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _go_back(self) -> cython.void:
        """Leave out the coin that was taken last."""
        if not self._order:
            self.is_done = True
            return
        self._order, self._is_spent = self._order - 1, False
        while self._path[self._depth - 1] != self._taken[self._order]:
            self._depth -= 1
            self._set(self._path[self._depth], self._costs[self._path[self._depth]])
        self._set(self._taken[self._order], INFINITY)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _can_spare(self) -> cython.bint:
        for i in range(self._order - 1):
            self._set(self._taken[i], INFINITY)
            holds: cython.bint = self._needs[self._root] == 0
            self._set(self._taken[i], 0.0)
            if holds:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cheapest_open(self) -> int32_t:
        for i in range(self._first - 1):
            self._work += 1
            if 0 < self._needs[2 * self._by_cost[i] + 2] < INFINITY:
                return self._by_cost[i]
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _most_needed(self) -> int32_t:
        """Down from the root: the harder of two inputs that must both hold, and the easier where either will do."""
        needs, chances = cython.address(self._needs[0]), cython.address(self._chances[0])
        at: int32_t = self._root
        while at >> 1 >= self._first:
            a: int32_t = self._gates[(at >> 1) - self._first, 0] ^ (at & 1)
            b: int32_t = self._gates[(at >> 1) - self._first, 1] ^ (at & 1)
            is_harder: cython.bint = needs[a] > needs[b] if needs[a] != needs[b] else chances[a] < chances[b]
            at = a if is_harder != at & 1 else b
            self._work += 1
        return (at >> 1) - 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _update(self, index: int32_t) -> cython.bint:
        """Whether the gate's needs have changed."""
        needs, gate = cython.address(self._needs[0]), index - self._first
        a, b = self._gates[gate, 0], self._gates[gate, 1]
        both = needs[a] + needs[b] if self._is_split[gate] else max(needs[a], needs[b])
        not_both = min(needs[a ^ 1], needs[b ^ 1])
        has_changed: cython.bint = both != needs[2 * index] or not_both != needs[2 * index + 1]
        needs[2 * index], needs[2 * index + 1] = both, not_both
        return has_changed

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _set(self, coin: int32_t, need: cython.double) -> cython.void:
        """Only gates whose inputs change are found again."""
        readers, starts = cython.address(self._readers[0]), cython.address(self._reader_starts[0])
        agenda = Agenda(cython.cast(cython.pointer[uint64_t], cython.address(self._due[0])), 0, (1 + coin) >> 6)
        self._needs[2 * coin + 2], self._needs[2 * coin + 3] = need, 0.0 if need else INFINITY
        schedule(cython.address(agenda), 1 + coin)
        while agenda.count:
            index = earliest(cython.address(agenda))
            self._work += 1
            if index < self._first or self._update(index):
                for i in range(starts[index], starts[index + 1]):
                    schedule(cython.address(agenda), readers[i])
