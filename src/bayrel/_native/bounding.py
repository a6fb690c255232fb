"""Decision diagrams that only bound their function.

A diagram is rows (level, low, high), children first, whose rows 0 and 1 are false and true and whose last is its
root; and beside them each row's chances of being false and true.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32sOut,
    Int32Table,
    Int32TableOut,
)
from cython.cimports.bayrel._native.bounding import Operand, Pair, Row
from cython.cimports.bayrel._native.nodes import mixed
from cython.cimports.libc.stdint import int32_t

BOTTOM = 2**30


@cython.cfunc
def _operand(rows: Int32Table, chances: DoubleTable, negated: int32_t) -> Operand:
    first = cython.cast(cython.pointer[Row], cython.address(rows[0, 0]))
    return Operand(first, cython.address(chances[0, 0]), 1 - negated)


@cython.final
@cython.cclass
class _Product:
    """Pairs of rows of two diagrams. Pairs 0 and 1 are false and true."""

    f: Operand
    g: Operand
    coins: DoubleTable
    pairs: cython.pointer[Pair]
    count: int32_t
    room: int32_t
    table: Int32sOut
    heads: Int32sOut  # of each level, its latest pair
    done: Int32sOut  # the pairs, parents first
    _memory: DoublesOut

    def __init__(self, coins: DoubleTable, room: int32_t) -> None:
        self.coins, self.room, self.count = coins, room, 2
        self._memory = np.empty(room * cython.sizeof(Pair) // 8)
        self.pairs = cython.cast(cython.pointer[Pair], cython.address(self._memory[0]))
        self.table, self.heads = np.zeros(2 * room, np.int32), np.zeros(coins.shape[0], np.int32)
        self.done = np.empty(room, np.int32)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pair(self, a: int32_t, b: int32_t, mass: cython.double) -> int32_t:
        """The number of a pair of rows, which gains this mass."""
        if a == 1 - self.f.true or b == 1 - self.g.true:
            return 0
        if a <= 1 and b <= 1:
            return 1
        pairs, mask = self.pairs, self.table.shape[0] - 1
        place = mixed(a, b, 0) & mask
        while self.table[place] and (pairs[self.table[place]].a != a or pairs[self.table[place]].b != b):
            place = (place + 1) & mask
        if not self.table[place]:
            level = min(self.f.rows[a].level, self.g.rows[b].level)
            pairs[self.count] = Pair(0.0, a, b, 0, 0, self.heads[level], 0)
            self.table[place] = self.heads[level] = self.count
            self.count += 1
        pairs[self.table[place]].mass += mass
        return self.table[place]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def split(
        self, pair: cython.pointer[Pair], level: int32_t, above: cython.bint, least: cython.double
    ) -> cython.void:
        f, g, a, b, mass = self.f, self.g, pair.a, pair.b, pair.mass
        p, q = f.chances[2 * a + f.true], g.chances[2 * b + g.true]
        all_but = f.chances[2 * a + 1 - f.true] + p * g.chances[2 * b + 1 - g.true]
        if mass * (all_but if above else min(p, q)) < least:
            pair.low = pair.high = above
        elif above and a > 1 and b > 1 and mass * min(p, q) * (1 - max(p, q)) < least:
            pair.low = pair.high = self.pair(a, g.true, mass) if p <= q else self.pair(f.true, b, mass)
        else:
            x = f.rows[a] if f.rows[a].level == level else Row(level, a, a)
            y = g.rows[b] if g.rows[b].level == level else Row(level, b, b)
            pair.low = self.pair(x.low, y.low, mass * self.coins[level, 0])
            pair.high = self.pair(x.high, y.high, mass * self.coins[level, 1])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def expand(self, first: int32_t, above: cython.bint, least: cython.double) -> cython.bint:
        """Whether the room was enough."""
        done = 0
        for level in range(first, self.coins.shape[0]):
            if done == self.count - 2:
                break
            for single in range(2):  # a pair may hand its mass to a single row on the same level
                at = self.heads[level]
                while at:
                    pair = self.pairs + at
                    if (pair.a <= 1 or pair.b <= 1) == single:
                        if self.count + 2 > self.room:
                            return False
                        self.split(pair, level, above, least)
                        self.done[done] = at
                        done += 1
                    at = pair.next
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reduce(self, rows: cython.pointer[Row], chances: DoubleTableOut) -> cython.void:
        """Bottom up, like pairs become one row."""
        pairs, table, used, size = self.pairs, cython.address(self.table[0]), 2, 4
        pairs[0].row, pairs[1].row = 0, 1
        while size < 2 * self.count:
            size *= 2
        for place in range(size):
            table[place] = 0
        for i in range(self.count - 3, -1, -1):
            pair = pairs + self.done[i]
            level = min(self.f.rows[pair.a].level, self.g.rows[pair.b].level)
            low, high = pairs[pair.low].row, pairs[pair.high].row
            if low == high:
                pair.row = low
                continue
            place = mixed(level, low, high) & (size - 1)
            row = table[place]
            while row and (rows[row].low != low or rows[row].high != high or rows[row].level != level):
                place = (place + 1) & (size - 1)
                row = table[place]
            if not row:
                row = table[place] = used
                rows[row] = Row(level, low, high)
                for side in range(2):
                    chances[row, side] = (
                        self.coins[level, 0] * chances[low, side] + self.coins[level, 1] * chances[high, side]
                    )
                used += 1
            pair.row = row


def both(
    f: Int32Table,
    f_chances: DoubleTable,
    g: Int32Table,
    g_chances: DoubleTable,
    signs: int32_t,
    above: cython.bint,
    least: cython.double,
    room: int32_t,
    coins: DoubleTable,
) -> Any:
    """A diagram that is never below, or never above, the conjunction. The bits of `signs` negate f and g.

    It goes level by level, so that it knows how likely each pair of rows is to be reached. Where cutting a pair
    off would lose less than `least`, it does. Returns no rows if the `room`, a power of two, runs out.
    """
    product: _Product = _Product(coins, room)
    product.f, product.g = _operand(f, f_chances, signs & 1), _operand(g, g_chances, signs >> 1)
    with cython.nogil:
        root = product.pair(f.shape[0] - 1, g.shape[0] - 1, 1.0)
        fitted = product.expand(min(f[f.shape[0] - 1, 0], g[g.shape[0] - 1, 0]), above, least)
    if not fitted:
        return np.empty((0, 3), np.int32), np.empty((0, 2))
    rows, chances = np.empty((product.count + 1, 3), np.int32), np.empty((product.count + 1, 2))
    rows[:2], chances[:2] = BOTTOM, ((1.0, 0.0), (0.0, 1.0))
    rows_out: Int32TableOut = rows
    chances_out: DoubleTableOut = chances
    with cython.nogil:
        product.reduce(cython.cast(cython.pointer[Row], cython.address(rows_out[0, 0])), chances_out)
    last = product.pairs[root].row
    if last <= 1:  # a constant is one more row, so that the root is still the last
        rows[2], chances[2], last = (coins.shape[0] - 1, last, last), chances[last], 2
    return rows[: last + 1].copy(), chances[: last + 1].copy()
