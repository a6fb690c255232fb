"""Binary decision diagrams with complemented edges (Brace, Rudell and Bryant, "Efficient implementation of a BDD
package", DAC 1990).

An edge is twice a node's index, plus one if complemented; node 0 is false. A node comes after its children, its low
edge is never complemented, and no two nodes are alike.

Waiting for memory is most of the cost. So a node is found through its younger child, which is mostly fresh in the
processor's cache: that child's `next` is the first node made over it. Only later ones go in the hash table.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32sOut, Int32Table, Int32TableOut
from cython.cimports.bayrel._native.diagram import Choice, Frame, Remembered
from cython.cimports.bayrel._native.nodes import Node, high_of, low_of, mixed, nodes_of, prefetch
from cython.cimports.libc.stdint import int32_t, int64_t, uint32_t

BOTTOM = 2**31 - 1  # the level of node 0
_NEAR_CACHE, _LARGEST_CACHE = 2**18, 2**22  # past the first, a look costs more than most hits save
_INDEX = cython.declare(uint32_t, 2**29 - 1)


@cython.final
@cython.cclass
class Builder:
    """Runs if-then-else instructions, a slice at a time.

    An instruction reads three registers and writes the next free one. Register 0 holds false, and the next hold one
    level each.
    """

    table = cython.declare(object, visibility="readonly")  # of the nodes
    registers = cython.declare(object, visibility="readonly")
    count = cython.declare(int32_t, visibility="readonly")
    instruction = cython.declare(cython.Py_ssize_t, visibility="readonly")
    work = cython.declare(int64_t, visibility="readonly")
    _program: Int32Table
    _edges: Int32sOut
    _nodes: Int32TableOut
    _buckets: Int32sOut  # open addressing: a node's index, under as many bits of its hash as there is room for
    _hashed: cython.Py_ssize_t
    _cache: Int32TableOut
    _stack: Int32TableOut
    _depth: cython.Py_ssize_t

    def __init__(self, program: Int32Table, levels: int32_t) -> None:
        self._program, self.count = program, levels + 1
        self._edges = self.registers = 2 * np.arange(1 + levels + len(program), dtype=np.int32)
        self._stack = np.empty((levels + 2, cython.sizeof(Frame) // 4), np.int32)
        self.table = np.zeros((levels + 1, 4), np.int32)
        self.table[:, 0], self.table[:, 2] = np.arange(-1, levels), 1
        self.table[0, 0] = BOTTOM
        self.table[0, 3] = 1 if levels else 0
        self._cache = np.zeros((1, 4), np.int32)
        self._nodes, self._hashed = self.table, levels
        self._rehash(max(2**11, 1 << int(4 * levels).bit_length()))
        self._extend(max(2**12, 1 << int(2 * levels + 4).bit_length()))

    @property
    def memory(self) -> int:
        return self.table.nbytes + 4 * self._buckets.shape[0] + cython.sizeof(Remembered) * self._cache.shape[0]

    def grow(self, factor: cython.Py_ssize_t) -> None:
        """Make whichever table is full this many times as large, a power of two."""
        if 2 * self._hashed >= self._buckets.shape[0]:
            self._rehash(factor * self._buckets.shape[0])
        else:
            self._extend(factor * self._nodes.shape[0])

    def _rehash(self, size: cython.Py_ssize_t) -> None:
        self._buckets = np.zeros(size, np.int32)
        nodes, buckets = nodes_of(self._nodes), cython.address(self._buckets[0])
        with cython.nogil:
            for index in range(1, self.count):
                node = nodes[index]
                if nodes[max(node.low, node.high) >> 1].next != index:
                    place = key = mixed(node.level, node.low, node.high)
                    while buckets[place & (size - 1)]:
                        place += 1
                    buckets[place & (size - 1)] = key & ~_INDEX | index

    def _extend(self, capacity: cython.Py_ssize_t) -> None:
        table = np.empty((capacity, 4), np.int32)
        table[: self.count] = self.table[: self.count]
        self._nodes = self.table = table
        size = min(capacity // 2, max(_NEAR_CACHE, capacity // 16), _LARGEST_CACHE)
        if self._cache.shape[0] < size:
            before: Int32TableOut = self._cache
            self._cache = np.zeros((size, 4), np.int32)
            old = cython.cast(cython.pointer[Remembered], cython.address(before[0, 0]))
            new = cython.cast(cython.pointer[Remembered], cython.address(self._cache[0, 0]))
            with cython.nogil:
                for row in range(before.shape[0]):
                    if old[row].choice.f:
                        new[_place(old[row].choice) & (self._cache.shape[0] - 1)] = old[row]

    def close(self) -> None:
        """Free all but the nodes and the registers. It cannot run after that."""
        self._buckets, self._cache = np.zeros(1, np.int32), np.zeros((1, 4), np.int32)

    def run(self, stop: int64_t) -> bool:
        """Go on until the work reaches `stop` or the nodes run out. Whether all is done."""
        first = self._edges.shape[0] - self._program.shape[0]
        with cython.nogil:
            while self.instruction < self._program.shape[0]:
                result = self._choose(stop)
                if result < 0:
                    break
                self._edges[first + self.instruction] = result
                self.instruction += 1
        return self.instruction == self._program.shape[0]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _operand(self, column: cython.int) -> int32_t:
        register = self._program[self.instruction, column]
        return self._edges[register >> 1] ^ (register & 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _choose(self, stop: int64_t) -> int32_t:
        """The edge of the instruction in hand, or -1 if it had to pause."""
        nodes: cython.pointer[Node] = cython.cast(cython.pointer[Node], cython.address(self._nodes[0, 0]))
        buckets = cython.address(self._buckets[0])
        cache = cython.cast(cython.pointer[Remembered], cython.address(self._cache[0, 0]))
        stack = cython.cast(cython.pointer[Frame], cython.address(self._stack[0, 0]))
        bucket_mask: uint32_t = self._buckets.shape[0] - 1
        cache_mask: uint32_t = self._cache.shape[0] - 1
        count, work, depth, capacity = self.count, self.work, self._depth, self._nodes.shape[0]
        result: int32_t
        negate: int32_t
        asked: Choice = stack[depth].choice if depth else Choice(self._operand(0), self._operand(1), self._operand(2))
        while True:
            if work >= stop or count + depth + 1 >= capacity or 2 * self._hashed > bucket_mask:
                stack[depth].choice, result = asked, -1
                break
            f, g, h = asked.f, asked.g, asked.h
            g = 1 if g == f else 0 if g == f ^ 1 else g
            h = 0 if h == f else 1 if h == f ^ 1 else h
            if f <= 1 or g == h:
                result = g if f else h
            elif g <= 1 and h <= 1:
                result = f ^ h
            else:
                # Every conjunction becomes ite(f, g, 0) with f < g, so that the cache knows it again.
                negate = 0
                if g <= 1:
                    f, g, h = f ^ 1, h, g
                if h <= 1:
                    negate, g, h = h, g ^ h, 0
                    f, g = min(f, g), max(f, g)
                elif f & 1:
                    f, g, h = f ^ 1, h, g
                entry = cache + (_place(Choice(f, g, h)) & cache_mask)
                if entry.choice.f == f and entry.choice.g == g and entry.choice.h == h:
                    result = entry.result ^ negate
                else:
                    level = min(nodes[f >> 1].level, nodes[g >> 1].level, nodes[h >> 1].level)
                    high = Choice(high_of(nodes, f, level), high_of(nodes, g, level), high_of(nodes, h, level))
                    stack[depth] = Frame(Choice(f, g, h), high, level, negate, -1)
                    asked = Choice(low_of(nodes, f, level), low_of(nodes, g, level), low_of(nodes, h, level))
                    prefetch(nodes + (high.f >> 1))
                    prefetch(nodes + (high.g >> 1))
                    prefetch(cache + (_place(Choice(min(high.f, high.g), max(high.f, high.g), high.h)) & cache_mask))
                    depth, work = depth + 1, work + 1
                    continue
            while depth and stack[depth - 1].low >= 0:
                depth -= 1
                frame = stack + depth
                if frame.low != result:
                    sign = frame.low & 1
                    made = Node(frame.level, frame.low ^ sign, result ^ sign, 0)
                    younger = nodes + (max(made.low, made.high) >> 1)
                    at = younger.next
                    if not at:
                        at = younger.next = count
                    elif not _is_like(nodes + at, made):
                        place = key = mixed(made.level, made.low, made.high)
                        while buckets[place & bucket_mask]:
                            at = buckets[place & bucket_mask] & _INDEX
                            if buckets[place & bucket_mask] ^ at == cython.cast(int32_t, key & ~_INDEX) and _is_like(
                                nodes + at, made
                            ):
                                break
                            place += 1
                        else:
                            at, buckets[place & bucket_mask] = count, key & ~_INDEX | count
                            self._hashed += 1
                    if at == count:
                        nodes[at] = made
                        count += 1
                    result = 2 * at + sign
                cache[_place(frame.choice) & cache_mask] = Remembered(frame.choice, result)
                result ^= frame.negate
            if not depth:
                break
            stack[depth - 1].low, asked = result, stack[depth - 1].high
        self.count, self.work, self._depth = count, work, depth
        return result


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _place(choice: Choice) -> uint32_t:
    """In the cache. Nodes that were made together are mostly visited together, so their entries are neighbours."""
    return (
        (mixed(choice.f >> 5, choice.g >> 5, choice.h) + (choice.f >> 1) + (choice.g >> 1))
        ^ (choice.f & 1) << 11
        ^ (choice.g & 1) << 12
    )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_like(node: cython.pointer[Node], other: Node) -> cython.bint:
    return node.low == other.low and node.high == other.high and node.level == other.level
