"""A graph of gates in flat arrays, for the kernels that rewrite it.

References are as in bayrel._compiler.graph. Equal vertices are one, and the arguments of an and-gate are sorted,
distinct and not constant.
"""

from typing import Any

import cython
from cython.cimports.bayrel._native.gates import AND, FALSE, TRUE, VOTE, Vertex
from cython.cimports.bayrel._native.nodes import mixed
from cython.cimports.bayrel._native.sorting import sort
from cython.cimports.cpython.mem import PyMem_Free, PyMem_Realloc
from cython.cimports.libc.stdint import int32_t, int64_t, uint32_t
from cython.cimports.libc.string import memcmp, memset


@cython.cfunc
def _resized(memory: cython.p_void, size: cython.size_t) -> cython.p_void:
    memory = PyMem_Realloc(memory, size + 1)
    if not memory:
        raise MemoryError
    return memory


class Integers:
    """A list that grows, and serves as a stack."""

    def __init__(self, zeros: cython.Py_ssize_t = 0) -> None:
        self.size, self.room = zeros, zeros + 16
        self.at = cython.cast(cython.pointer[int64_t], _resized(cython.NULL, 8 * self.room))
        memset(self.at, 0, 8 * zeros)

    def __dealloc__(self) -> None:
        PyMem_Free(self.at)

    def push(self, value: int64_t) -> cython.int:
        if self.size == self.room:
            self.at = cython.cast(cython.pointer[int64_t], _resized(self.at, 16 * self.room))
            self.room *= 2
        self.at[self.size] = value
        self.size += 1
        return 0

    def pop(self) -> int64_t:
        self.size -= 1
        return self.at[self.size]

    def sort_from(self, start: cython.Py_ssize_t) -> cython.void:
        sort(self.at + start, self.size - start)


class Gates:
    """A vertex is made from the arguments that were last pushed on `given`, from a start, and takes them off."""

    def __init__(self, room: cython.Py_ssize_t) -> None:
        self.arguments, self.roots, self.given = Integers(), Integers(), Integers()
        self.vertices = cython.NULL
        self._reserve(room + 2)
        self.vertices[0], self.count = Vertex(0, 0, 0, 0, 0, FALSE), 1

    def __dealloc__(self) -> None:
        PyMem_Free(self.vertices)

    def _reserve(self, room: cython.Py_ssize_t) -> cython.int:
        size = 16
        while size < 2 * room:
            size *= 2
        memory = _resized(self.vertices, size // 2 * cython.sizeof(Vertex))
        self.vertices = cython.cast(cython.pointer[Vertex], memory)
        self._known = Integers(size)
        for index in range(1, self.count):
            self._known.at[self._place(self.vertices[index])] = index
        return 0

    def _place(self, vertex: Vertex) -> cython.Py_ssize_t:
        arguments, width, mask = self.arguments.at, vertex.stop - vertex.start, self._known.size - 1
        place: uint32_t = mixed(vertex.kind, vertex.detail, 0)
        for i in range(vertex.start, vertex.stop):
            place = mixed(place, arguments[i], 0)
        while self._known.at[place & mask]:
            other = self.vertices[self._known.at[place & mask]]
            alike: cython.bint = other.kind == vertex.kind and other.detail == vertex.detail
            alike = alike and other.stop - other.start == width
            if alike and not memcmp(arguments + other.start, arguments + vertex.start, 8 * width):
                break
            place += 1
        return place & mask

    def add(self, kind: int32_t, detail: int32_t, start: cython.Py_ssize_t) -> int32_t:
        if 2 * self.count == self._known.size:
            self._reserve(2 * self.count)
        vertex = Vertex(kind, detail, self.arguments.size, self.arguments.size + self.given.size - start, 0, FALSE)
        for i in range(start, self.given.size):
            self.arguments.push(self.given.at[i])
        self.given.size = start
        known = self._known.at + self._place(vertex)
        if known[0]:
            self.arguments.size = vertex.start
        else:
            known[0], self.vertices[self.count] = self.count, vertex
            self.count += 1
        return 2 * known[0]

    def all_of(self, start: cython.Py_ssize_t) -> int32_t:
        self.given.sort_from(start)
        given, stop = self.given.at, start
        last: int64_t = TRUE
        for i in range(start, self.given.size):
            if given[i] == last ^ 1:
                self.given.size = start
                return FALSE
            if given[i] != last:
                last = given[stop] = given[i]
                stop += 1
        if stop - start < 2:
            self.given.size = start
            return last
        self.given.size = stop
        return self.add(AND, 0, start)

    def vote(self, needs: int32_t, start: cython.Py_ssize_t) -> int32_t:
        self.given.sort_from(start)
        given, stop = self.given.at, start
        for i in range(start, self.given.size):
            needs -= given[i] == TRUE
            if given[i] > TRUE:
                given[stop] = given[i]
                stop += 1
        self.given.size = stop
        if needs <= 0 or needs > stop - start:
            self.given.size = start
            return TRUE if needs <= 0 else FALSE
        if needs == 1:
            for i in range(start, stop):
                given[i] ^= 1
            return self.all_of(start) ^ 1
        return self.all_of(start) if needs == stop - start else self.add(VOTE, needs, start)

    def like(self, vertex: Vertex) -> int32_t:
        """The vertex on all the arguments given."""
        if vertex.kind == AND:
            return self.all_of(0)
        return self.vote(vertex.detail, 0) if vertex.kind == VOTE else self.add(vertex.kind, vertex.detail, 0)

    def all_in(self, references: Any) -> int32_t:
        start = self.given.size
        for reference in references:
            self.given.push(reference)
        return self.all_of(start)

    def move(self, reference: int32_t) -> int32_t:
        return self.vertices[reference >> 1].moved ^ (reference & 1)

    def copy(self, vertex: Vertex, new: "Gates") -> int32_t:
        for i in range(vertex.start, vertex.stop):
            new.given.push(self.move(self.arguments.at[i]))
        return new.like(vertex)

    def handed_to(self, new: "Gates") -> "Gates":
        for i in range(self.roots.size):
            new.roots.push(self.move(self.roots.at[i]))
        new.count_uses()
        return new

    def count_uses(self) -> cython.void:
        for i in range(self.roots.size):
            self.vertices[self.roots.at[i] >> 1].uses += 1
        for index in range(self.count - 1, 0, -1):
            vertex = self.vertices[index]
            for i in range(vertex.start, vertex.stop if vertex.uses else 0):
                self.vertices[self.arguments.at[i] >> 1].uses += 1

    def parents(self) -> Integers:
        """How often other vertices name each."""
        named: Integers = Integers(self.count)
        for index in range(self.count):
            named.at[index] = self.vertices[index].uses
        for i in range(self.roots.size):
            named.at[self.roots.at[i] >> 1] -= 1
        return named

    def edges(self) -> int:
        total: int64_t = 0
        for index in range(self.count):
            total += self.vertices[index].uses
        return total

    def shares(self) -> bool:
        named: Integers = self.parents()
        most: int64_t = 0
        for index in range(self.count):
            most = max(most, named.at[index])
        return most > 1

    def listed(self) -> Any:
        """The roots; and the index, kind, detail and arguments of each vertex in use."""
        found = []
        for index in range(1, self.count):
            vertex = self.vertices[index]
            if vertex.uses:
                arguments = [self.arguments.at[i] for i in range(vertex.start, vertex.stop)]
                found.append((index, vertex.kind, vertex.detail, arguments))
        return [self.roots.at[i] for i in range(self.roots.size)], found


def gates_of(vertices: Any, roots: Any) -> Gates:
    """The vertices keep their indices, which serve as the details of all but and-gates and votes."""
    gates: Gates = Gates(len(vertices))
    for index in range(1, len(vertices)):
        vertex, start = vertices[index], gates.arguments.size
        for argument in vertex[1]:
            gates.arguments.push(argument)
        kind: int32_t = vertex[0]
        detail: int32_t = 0 if kind == AND else vertex[3] if kind == VOTE else index
        gates.vertices[gates.count] = Vertex(kind, detail, start, gates.arguments.size, 0, FALSE)
        gates.count += 1
    for root in roots:
        gates.roots.push(root)
    gates.count_uses()
    return gates
