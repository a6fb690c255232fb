"""Greedy elimination orders, by least fill, least weighted fill or the smallest table.

See Koller and Friedman, "Probabilistic Graphical Models" (2009), section 9.4.3. Each variable's fill is kept up to
date as edges come and go, so a new edge costs one walk over the neighbours of its lesser end.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut
from cython.cimports.bayrel._native.triangulation import Link, Variable
from cython.cimports.libc.math import INFINITY, floor, log2
from cython.cimports.libc.stdint import int32_t, uint64_t
from cython.cimports.libc.stdlib import calloc, free, realloc

FILL_PER_NEIGHBOUR, WEIGHTED_FILL, SMALLEST_TABLE, WEIGHTED_FILL_PER_NEIGHBOUR = RULES = range(4)
_MOST_NEIGHBOURS = cython.declare(cython.int, 62)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _scrambled(key: uint64_t) -> uint64_t:
    key *= cython.cast(uint64_t, 0x9E3779B97F4A7C15)
    return key ^ (key >> 32)


@cython.final
@cython.cclass
class _Graph:
    variables: cython.pointer[Variable]
    heap: cython.pointer[int32_t]
    waiting: int32_t
    links: cython.pointer[Link]  # the first is unused, so that 0 ends a list
    link_count: int32_t
    edges: cython.pointer[uint64_t]  # a hash set, with twice the room of the links
    room: cython.Py_ssize_t
    is_weighted: cython.bint
    per_neighbour: cython.bint
    by_table: cython.bint
    most_bits: cython.double

    def __dealloc__(self) -> None:
        free(self.variables)
        free(self.heap)
        free(self.links)
        free(self.edges)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cell(self, key: uint64_t) -> cython.pointer[uint64_t]:
        mask: uint64_t = 2 * self.room - 1
        at: uint64_t = _scrambled(key) & mask
        while self.edges[at] and self.edges[at] != key:
            at = (at + 1) & mask
        return self.edges + at

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def key(self, a: uint64_t, b: uint64_t) -> uint64_t:
        return (a << 32) | b if a > b else (b << 32) | a

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grow(self, room: cython.Py_ssize_t) -> cython.bint:
        links = cython.cast(cython.pointer[Link], realloc(self.links, room * cython.sizeof(Link)))
        if not links:
            return False
        self.links = links
        edges = cython.cast(cython.pointer[uint64_t], calloc(2 * room, cython.sizeof(uint64_t)))
        if not edges:
            return False
        old, old_room = self.edges, self.room
        self.edges, self.room = edges, room
        for i in range(2 * old_room):
            if old[i]:
                self.cell(old[i])[0] = old[i]
        free(old)
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def precedes(self, a: int32_t, b: int32_t) -> cython.bint:
        x, y = self.variables + a, self.variables + b
        if x.score != y.score:
            return x.score < y.score
        return x.bits + x.bits_around < y.bits + y.bits_around or (
            x.bits + x.bits_around == y.bits + y.bits_around and a < b
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rescore(self, index: int32_t) -> cython.void:
        variable = self.variables + index
        at = variable.place
        if at < 0:
            return
        bits = variable.bits + variable.bits_around
        if bits >= self.most_bits or variable.degree > _MOST_NEIGHBOURS:
            variable.score = INFINITY
        elif self.by_table:
            variable.score = bits + variable.noise if variable.fill else 0.0
        else:
            variable.score = variable.fill * variable.noise / (variable.around + 1 if self.per_neighbour else 1.0)
        while at and self.precedes(index, self.heap[(at - 1) >> 1]):
            self.heap[at] = self.heap[(at - 1) >> 1]
            self.variables[self.heap[at]].place = at
            at = (at - 1) >> 1
        while 2 * at + 1 < self.waiting:
            child: int32_t = 2 * at + 1
            if child + 1 < self.waiting and self.precedes(self.heap[child + 1], self.heap[child]):
                child += 1
            if not self.precedes(self.heap[child], index):
                break
            self.heap[at] = self.heap[child]
            self.variables[self.heap[at]].place = at
            at = child
        self.heap[at], variable.place = index, at

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def attach(self, index: int32_t, neighbour: int32_t, shared: cython.double) -> cython.void:
        own, other = self.variables + index, self.variables + neighbour
        self.link_count += 1
        self.links[self.link_count] = Link(neighbour, own.first_link)
        own.first_link = self.link_count
        own.fill += other.weight * (own.around - shared)
        own.around += other.weight
        own.bits_around += other.bits
        own.degree += 1
        self.rescore(index)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def join(self, a: int32_t, b: int32_t) -> cython.bint:
        """False if memory runs out."""
        if self.cell(self.key(a, b))[0]:
            return True
        if self.link_count + 2 >= self.room and not self.grow(2 * self.room):
            return False
        if self.variables[a].degree > self.variables[b].degree:
            a, b = b, a
        shared, weight = 0.0, self.variables[a].weight * self.variables[b].weight
        link = cython.address(self.variables[a].first_link)
        while link[0]:
            other = self.links[link[0]].neighbour
            if self.variables[other].is_gone:
                link[0] = self.links[link[0]].following
                continue
            if self.cell(self.key(other, b))[0]:
                shared += self.variables[other].weight
                self.variables[other].fill -= weight
                self.rescore(other)
            link = cython.address(self.links[link[0]].following)
        self.cell(self.key(a, b))[0] = self.key(a, b)
        self.attach(a, b, shared)
        self.attach(b, a, shared)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def join_all(self, members: cython.pointer[cython.const[int32_t]], count: cython.Py_ssize_t) -> cython.bint:
        for i in range(count):
            for j in range(i):
                if not self.join(members[i], members[j]):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def eliminate_first(self, sizes: cython.pointer[cython.const[int32_t]]) -> cython.double:
        """Returns the entries of its table."""
        index = self.heap[0]
        own, entries = self.variables + index, cython.cast(cython.double, sizes[index])
        self.waiting -= 1
        self.heap[0] = self.heap[self.waiting]
        self.variables[self.heap[0]].place = 0
        own.place = -1
        self.rescore(self.heap[0])
        near = cython.declare(int32_t[64])
        count: cython.Py_ssize_t = 0
        link = own.first_link
        while link:
            near[count] = self.links[link].neighbour
            count += not self.variables[near[count]].is_gone
            link = self.links[link].following
        if own.fill and not self.join_all(near, count):
            return INFINITY
        own.is_gone = True
        for i in range(count):
            other = self.variables + near[i]
            other.around -= own.weight
            other.fill -= own.weight * (other.around - (own.around - other.weight))
            other.bits_around -= own.bits
            other.degree -= 1
            self.rescore(near[i])
            entries *= sizes[near[i]]
        return entries


def greedy_order(
    sizes: Int32s,
    starts: Int32s,
    scopes: Int32s,
    factors: Int32s,
    kept: int32_t,
    rule: int,
    seed: uint64_t,
    limit: cython.double,
) -> tuple[float, np.ndarray]:
    """The entries of all tables, or infinity once they reach `limit`; and an order of all variables but `kept`.

    Factor i is over `scopes[starts[i]:starts[i + 1]]`, and only those listed count. A seed but 0 blurs the scores.
    """
    count = sizes.shape[0]
    graph: _Graph = _Graph()
    graph.variables = cython.cast(cython.pointer[Variable], calloc(count, cython.sizeof(Variable)))
    graph.heap = cython.cast(cython.pointer[int32_t], calloc(count, cython.sizeof(int32_t)))
    if not graph.variables or not graph.heap or not graph.grow(1024):
        raise MemoryError
    graph.is_weighted, graph.by_table = rule != FILL_PER_NEIGHBOUR, rule == SMALLEST_TABLE
    graph.per_neighbour = rule in (FILL_PER_NEIGHBOUR, WEIGHTED_FILL_PER_NEIGHBOUR)
    graph.most_bits = log2(limit)
    order: Int32sOut = np.empty(count, np.int32)
    done: cython.Py_ssize_t = 0
    cost = 0.0
    with cython.nogil:
        for i in range(count):
            variable = graph.variables + i
            variable.weight, variable.place = sizes[i] if graph.is_weighted else 1, -1
            variable.bits = floor(log2(sizes[i]) * 4096) / 4096  # so that sums are exact
            variable.noise = 1.0 + (_scrambled(_scrambled((seed << 32) + i)) & 1023) / 1024.0 if seed else 1.0
        for i in range(factors.shape[0]):
            start, stop = starts[factors[i]], starts[factors[i] + 1]
            for j in range(start, stop):
                graph.variables[scopes[j]].is_used = True
            if stop > start and not graph.join_all(cython.address(scopes[start]), stop - start):
                cost = INFINITY
        for i in range(count):
            if graph.variables[i].is_used and i != kept:
                graph.variables[i].place = graph.waiting
                graph.waiting += 1
                graph.rescore(i)
        while graph.waiting and cost < limit:
            order[done] = graph.heap[0]
            if graph.variables[order[done]].score == INFINITY:
                cost = INFINITY
            else:
                cost += graph.eliminate_first(cython.address(sizes[0]))
                done += 1
    return cost if cost < limit else INFINITY, np.asarray(order[:done])
