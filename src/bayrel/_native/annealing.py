"""Find a cheap order of contraction by simulated annealing on its tree, with rotations as the moves (Kalachev,
Panteleev and Yung, "Multi-tensor contraction for XEB verification of quantum circuits", 2021).

The leaves are wires, and each other part joins two. A vertex is on a part's boundary if it has wires both inside and
outside. Its side there is 1 for wires into it, 2 for wires out of it, and 3 for both.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.annealing import WIDEST, End, Part
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32Table
from cython.cimports.libc.math import INFINITY, pow
from cython.cimports.libc.stdint import int32_t, uint64_t

_COST_OF_AN_ENTRY = cython.declare(cython.double, 2.0)  # in products, for writing it to memory and reading it again


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _side(ins: int32_t, outs: int32_t) -> int32_t:
    return (ins > 0) + 2 * (outs > 0)


@cython.final
@cython.cclass
class Tree:
    """`joins` pairs the wires, which come first, and earlier joins. By side inside and side outside, `sizes` has the
    length of a vertex's axis; by two sides inside and one outside, `products` has its factor in the work of a join."""

    _parts: cython.pointer[Part]
    _count: int32_t
    _first: int32_t  # of the joins
    _totals: Int32Table
    _sizes: Doubles
    _products: Doubles
    _random: uint64_t
    _memory: DoublesOut

    def __init__(self, joins: Int32Table, sizes: Doubles, products: Doubles, seed: uint64_t) -> None:
        self._first, self._count = joins.shape[0] + 1, 2 * joins.shape[0] + 1
        self._sizes, self._products, self._random = sizes, products, seed
        self._memory = np.zeros(self._count * cython.sizeof(Part) // 8)
        self._parts = cython.cast(cython.pointer[Part], cython.address(self._memory[0]))
        for index in range(self._count):
            part = self._parts + index
            part.left = joins[index - self._first, 0] if index >= self._first else -1
            part.right = joins[index - self._first, 1] if index >= self._first else -1

    def wire(self, wires: Int32Table, totals: Int32Table) -> None:
        """A wire is the vertex that it enters, the earlier one that it leaves or -1, and whether it also counts as a
        wire out of the first. `totals` has each vertex's wires in and out."""
        index: int32_t
        self._totals = totals
        for index in range(self._first):
            part, end = self._parts + index, End(wires[index, 0], 1, wires[index, 2])
            part.width, part.size = 0, 1.0
            if wires[index, 1] >= 0:
                self._append(part, End(wires[index, 1], 0, 1))
            self._append(part, end)
        for index in self.order():
            part = self._parts + index
            self._join(self._parts + part.left, self._parts + part.right, part)

    def order(self) -> Any:
        """The joins, each right after those under it."""
        joins, pending = [], [self._count - 1]
        while pending:
            index: int32_t = pending.pop()
            if index >= self._first:
                joins.append(index)
                pending += [self._parts[index].left, self._parts[index].right]
        return joins[::-1]

    def part(self, index: int32_t) -> Any:
        """The two that it joins, and for each vertex on its boundary the sides inside and outside."""
        part, sides = self._parts + index, {}
        for end in part.boundary[: part.width]:
            sides[end.vertex] = _side(end.ins, end.outs), self._outside(end)
        return part.left, part.right, sides

    def measures(self) -> Any:
        """Each part's size, and its cost."""
        sizes, costs = np.empty(self._count), np.empty(self._count)
        size_of: DoublesOut = sizes
        cost_of: DoublesOut = costs
        for index in range(self._count):
            size_of[index], cost_of[index] = self._parts[index].size, self._parts[index].cost
        return sizes, costs

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _outside(self, end: End) -> int32_t:
        return _side(self._totals[end.vertex, 0] - end.ins, self._totals[end.vertex, 1] - end.outs)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _append(self, part: cython.pointer[Part], end: End) -> cython.void:
        outside = self._outside(end)
        if outside:
            part.boundary[part.width] = end
            part.width += 1
            part.size *= self._sizes[4 * _side(end.ins, end.outs) + outside]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _join(self, a: cython.pointer[Part], b: cython.pointer[Part], whole: cython.pointer[Part]) -> cython.void:
        """A vertex that only one of the two has keeps its axis. The cost is infinite if the boundary is too wide."""
        x, y = cython.address(a.boundary[0]), cython.address(b.boundary[0])
        x_stop, y_stop = x + a.width, y + b.width
        width: int32_t = 0
        kept, size, products = a.size * b.size, 1.0, 1.0
        while (x < x_stop or y < y_stop) and width < WIDEST:
            if y == y_stop or (x < x_stop and x.vertex < y.vertex):
                whole.boundary[width], width, x = x[0], width + 1, x + 1
            elif x == x_stop or y.vertex < x.vertex:
                whole.boundary[width], width, y = y[0], width + 1, y + 1
            else:
                end = End(x.vertex, x.ins + y.ins, x.outs + y.outs)
                left, right, outside = _side(x.ins, x.outs), _side(y.ins, y.outs), self._outside(end)
                kept /= self._sizes[4 * left + (right | outside)] * self._sizes[4 * right + (left | outside)]
                size *= self._sizes[4 * (left | right) + outside]
                products *= self._products[16 * left + 4 * right + outside]
                whole.boundary[width], width, x, y = end, width + (outside > 0), x + 1, y + 1
        whole.width, whole.size = width, kept * size
        whole.cost = kept * (products + _COST_OF_AN_ENTRY * size) if width < WIDEST else INFINITY

    def anneal(self, sweeps: cython.int, temperature: cython.double) -> None:
        """Offer each join a rotation, so many times. One that makes its two joins r times as dear is taken with the
        chance r to the power of minus one over the temperature."""
        inner, outer = cython.declare(Part), cython.declare(Part)
        parts = self._parts
        with cython.nogil:
            for _ in range(sweeps):
                for index in range(self._first, self._count):
                    self._random = self._random * cython.cast(uint64_t, 6364136223846793005) + 1
                    random, part = self._random, parts + index
                    if part.left < self._first or (random >> 63 and part.right >= self._first):
                        part.left, part.right = part.right, part.left
                    if part.left < self._first:
                        continue
                    child = parts + part.left
                    if random >> 62 & 1:
                        child.left, child.right = child.right, child.left
                    before = part.cost + child.cost
                    most = before * pow(((random >> 38 & 0xFFFFFF) + 1) / 16777216.0, -temperature)
                    self._join(parts + child.left, parts + part.right, cython.address(inner))
                    if inner.cost >= most:
                        continue
                    self._join(cython.address(inner), parts + child.right, cython.address(outer))
                    if inner.cost + outer.cost < most:
                        child.right, part.right = part.right, child.right
                        child.width, child.size, child.cost, part.cost = inner.width, inner.size, inner.cost, outer.cost
                        for i in range(inner.width):
                            child.boundary[i] = inner.boundary[i]
