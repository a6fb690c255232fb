"""Families of sets as zero-suppressed diagrams (Minato, DAC 1993), and the way to the minimal ones (Rauzy, "New
algorithms for fault trees analysis", Reliability Engineering and System Safety 40, 1993).

A family's low branch has the sets without its level, and its high branch, which is never empty, those with it.
Family 0 has no set at all, and family 1 the empty set alone. A family comes after its branches.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    Int32s,
    Int32sOut,
    Int32Table,
    Int32TableOut,
    Int64s,
)
from cython.cimports.bayrel._native.cutsets import Difference, Frame
from cython.cimports.bayrel._native.nodes import Node, mixed, nodes_of
from cython.cimports.libc.stdint import int32_t, int64_t

_LARGEST_CACHE = 2**23


def reached(table: Int32Table, root: int32_t, signed: cython.bint) -> Any:
    """What the root leads to, lowest first: edges of a diagram if they are `signed`, else families."""
    nodes, marks = nodes_of(table), np.zeros(max(root, 1) + 1, np.int32)
    needed: Int32sOut = marks
    with cython.nogil:
        needed[root] = 1
        for at in range(root, 1, -1):
            if needed[at]:
                node, sign = nodes[at >> signed], at & signed
                needed[node.low ^ sign] = needed[node.high ^ sign] = 1
    return (np.flatnonzero(marks[2:]) + 2).astype(np.int32)


@cython.final
@cython.cclass
class Minimiser:
    """For each edge of a diagram in turn: the sets of its low branch, and with its variable those of its high branch
    that hold none of them."""

    table = cython.declare(object, visibility="readonly")  # of the families
    count = cython.declare(int32_t, visibility="readonly")
    is_full = cython.declare(cython.bint, visibility="readonly")
    _diagram: Int32Table
    _edges: Int32s
    _done: cython.Py_ssize_t
    _found: Int32sOut  # by edge
    _sets: cython.pointer[Node]
    _buckets: Int32sOut
    _cache: Int32TableOut
    _stack: Int32TableOut
    _work: int64_t

    def __init__(self, diagram: Int32Table, root: int32_t, levels: int32_t) -> None:
        self._diagram, self._edges = diagram, reached(diagram, root, True)
        self._found = np.zeros(max(root, 1) + 1, np.int32)
        self._found[1], self.count, self.is_full = 1, 2, True
        self._stack = np.empty((2 * levels + 2, 4), np.int32)
        self.table = np.zeros((1 << max(6, int(self._edges.shape[0]).bit_length() - 1), 4), np.int32)

    def family_of(self, edge: int32_t) -> int:
        return self._found[edge]

    def grow(self) -> None:
        self.table = np.concatenate([self.table, np.empty_like(self.table)])
        self._sets, self.is_full = nodes_of(self.table), False
        self._buckets = np.zeros(len(self.table), np.int32)
        self._cache = np.zeros((min(len(self.table), _LARGEST_CACHE), 3), np.int32)
        with cython.nogil:
            for row in range(2, self.count):
                family = self._sets + row
                bucket = mixed(family.level, family.low, family.high) & (self._buckets.shape[0] - 1)
                family.next, self._buckets[bucket] = self._buckets[bucket], row

    def run(self, work: int64_t) -> bool:
        """Go on for about this much work, or until it is full and must grow. Whether all is done."""
        nodes, self._work = nodes_of(self._diagram), 0
        with cython.nogil:
            while self._done < self._edges.shape[0] and self._work < work and not self.is_full:
                edge = self._edges[self._done]
                node = nodes[edge >> 1]
                low = self._found[node.low ^ (edge & 1)]
                high = self._without(self._found[node.high ^ (edge & 1)], low)
                if not self.is_full:
                    self._found[edge] = self._family(node.level, low, high)
                    self._done += 1
                    self._work += 1
        return self._done == self._edges.shape[0]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _family(self, level: int32_t, low: int32_t, high: int32_t) -> int32_t:
        if high == 0:
            return low
        sets, bucket = self._sets, mixed(level, low, high) & (self._buckets.shape[0] - 1)
        row = self._buckets[bucket]
        while row and (sets[row].level != level or sets[row].low != low or sets[row].high != high):
            row = sets[row].next
        if row == 0:
            row = self.count
            sets[row] = Node(level, low, high, self._buckets[bucket])
            self._buckets[bucket] = row
            self.count += 1
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _without(self, kept: int32_t, barred: int32_t) -> int32_t:
        """The sets of `kept` that hold no set of `barred`, unless it finds itself full."""
        cache = cython.cast(cython.pointer[Difference], cython.address(self._cache[0, 0]))
        stack = cython.cast(cython.pointer[Frame], cython.address(self._stack[0, 0]))
        sets, mask, depth = self._sets, self._cache.shape[0] - 1, 0
        result: int32_t
        while self.count + depth + 2 < self._buckets.shape[0]:
            while kept > 1 and barred > 1 and sets[barred].level < sets[kept].level:
                barred = sets[barred].low
            entry = cache + (mixed(kept, barred, 0) & mask)
            if kept <= 1 or barred <= 1 or kept == barred:
                result = 0 if barred == 1 or kept == barred else kept
            elif entry.kept == kept and entry.barred == barred:
                result = entry.result
            else:
                stack[depth] = Frame(kept, barred, 0, 0)
                depth += 1
                self._work += 1
                kept, barred = sets[kept].low, sets[barred].low if sets[barred].level == sets[kept].level else barred
                continue
            while depth and stack[depth - 1].stage == 2:
                depth -= 1
                frame = stack + depth
                result = self._family(sets[frame.kept].level, frame.low, result)
                cache[mixed(frame.kept, frame.barred, 0) & mask] = Difference(frame.kept, frame.barred, result)
            if depth == 0:
                return result
            frame = stack + depth - 1
            shared: cython.bint = sets[frame.barred].level == sets[frame.kept].level
            if frame.stage == 0:
                frame.stage, frame.low = 1 if shared else 2, result
                kept, barred = sets[frame.kept].high, sets[frame.barred].high if shared else frame.barred
            else:
                frame.stage, kept, barred = 2, result, sets[frame.barred].low
        self.is_full = True
        return 0


def order_ranges(table: Int32Table, levels: Int32Table, ranges: Int32TableOut) -> None:
    """For each family, its least order and one more than its greatest. `levels` has the same for each level."""
    sets = nodes_of(table)
    with cython.nogil:
        ranges[0, 0] = ranges[0, 1] = ranges[1, 0] = 0
        ranges[1, 1] = 1
        for row in range(2, table.shape[0]):
            level, low, high = sets[row].level, sets[row].low, sets[row].high
            least, end = ranges[high, 0] + levels[level, 0], ranges[high, 1] + levels[level, 1] - 1
            ranges[row, 0], ranges[row, 1] = min(least, ranges[low, 0]) if low else least, max(end, ranges[low, 1])


def count_by_order(
    table: Int32Table,
    ranges: Int32Table,
    starts: Int64s,
    levels: Int32Table,
    level_starts: Int64s,
    level_counts: Doubles,
    counts: DoublesOut,
) -> None:
    """Add the counts of all families, end to end, to zeros. A level may stand for a module, with counts of its own."""
    sets = nodes_of(table)
    i: int64_t
    into: int64_t
    j: int32_t
    with cython.nogil:
        counts[starts[1]] = 1.0
        for row in range(2, table.shape[0]):
            level, low, high, into = sets[row].level, sets[row].low, sets[row].high, starts[row] - ranges[row, 0]
            for i in range(starts[low + 1] - starts[low]):
                counts[into + ranges[low, 0] + i] = counts[starts[low] + i]
            into += ranges[high, 0] + levels[level, 0]
            for j in range(levels[level, 1] - levels[level, 0]):
                for i in range(starts[high + 1] - starts[high]):
                    counts[into + i + j] += counts[starts[high] + i] * level_counts[level_starts[level] + j]
