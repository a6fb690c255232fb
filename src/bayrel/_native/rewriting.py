"""Rewrite a graph of gates into a smaller one with more modules, which gives its roots the same states.

References are as in bayrel._compiler.graph. Each rewriting copies the graph, children first, in time that is about
linear. Equal vertices are one, and the arguments of an and-gate are sorted, distinct and not constant.
"""

from typing import Any

import cython
from cython.cimports.bayrel._native.nodes import mixed
from cython.cimports.bayrel._native.rewriting import AND, FALSE, TRUE, VOTE, Vertex, Visit
from cython.cimports.cpython.mem import PyMem_Free, PyMem_Realloc
from cython.cimports.libc.stdint import int32_t, int64_t, uint32_t
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcmp, memset

_REFINEMENTS = cython.declare(cython.int, 6)


@cython.cfunc
def _resized(memory: cython.p_void, size: cython.size_t) -> cython.p_void:
    memory = PyMem_Realloc(memory, size + 1)
    if not memory:
        raise MemoryError
    return memory


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _compare(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    x, y = cython.cast(cython.pointer[int64_t], a)[0], cython.cast(cython.pointer[int64_t], b)[0]
    return (x > y) - (x < y)


@cython.final
@cython.cclass
class _List:
    at: cython.pointer[int64_t]
    size: cython.Py_ssize_t
    room: cython.Py_ssize_t

    def __init__(self, zeros: cython.Py_ssize_t = 0) -> None:
        self.size, self.room = zeros, zeros + 16
        self.at = cython.cast(cython.pointer[int64_t], _resized(cython.NULL, 8 * self.room))
        memset(self.at, 0, 8 * zeros)

    def __dealloc__(self) -> None:
        PyMem_Free(self.at)

    @cython.cfunc
    @cython.inline
    def push(self, value: int64_t) -> cython.int:
        if self.size == self.room:
            self.at = cython.cast(cython.pointer[int64_t], _resized(self.at, 16 * self.room))
            self.room *= 2
        self.at[self.size] = value
        self.size += 1
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def pop(self) -> int64_t:
        self.size -= 1
        return self.at[self.size]

    @cython.cfunc
    @cython.exceptval(check=False)
    def sort_from(self, start: cython.Py_ssize_t) -> cython.void:
        qsort(self.at + start, self.size - start, 8, _compare)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _keyed(key: int64_t, reference: int32_t) -> int64_t:
    """It sorts by the key's low 31 bits, and as an int32 it is the reference again."""
    return (key & 0x7FFFFFFF) << 32 | reference


@cython.final
@cython.cclass
class Gates:
    """A vertex is made from the arguments that were last pushed on `given`, from a start, and takes them off."""

    vertices: cython.pointer[Vertex]
    count: int32_t
    arguments: _List
    roots: _List
    given: _List
    _known: _List  # a hash table of the vertices, with twice their room

    def __init__(self, room: cython.Py_ssize_t) -> None:
        self.arguments, self.roots, self.given = _List(), _List(), _List()
        self._reserve(room + 2)
        self.vertices[0], self.count = Vertex(0, 0, 0, 0, 0, FALSE), 1

    def __dealloc__(self) -> None:
        PyMem_Free(self.vertices)

    @cython.cfunc
    def _reserve(self, room: cython.Py_ssize_t) -> cython.int:
        size = 16
        while size < 2 * room:
            size *= 2
        self.vertices = cython.cast(cython.pointer[Vertex], _resized(self.vertices, size // 2 * cython.sizeof(Vertex)))
        self._known = _List(size)
        for index in range(1, self.count):
            self._known.at[self._place(self.vertices[index])] = index
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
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

    @cython.cfunc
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

    @cython.cfunc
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

    @cython.cfunc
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

    @cython.cfunc
    def like(self, vertex: Vertex) -> int32_t:
        """The vertex on all the arguments given."""
        if vertex.kind == AND:
            return self.all_of(0)
        return self.vote(vertex.detail, 0) if vertex.kind == VOTE else self.add(vertex.kind, vertex.detail, 0)

    @cython.cfunc
    def all_in(self, references: Any) -> int32_t:
        start = self.given.size
        for reference in references:
            self.given.push(reference)
        return self.all_of(start)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def move(self, reference: int32_t) -> int32_t:
        return self.vertices[reference >> 1].moved ^ (reference & 1)

    @cython.cfunc
    def copy(self, vertex: Vertex, new: "Gates") -> int32_t:
        for i in range(vertex.start, vertex.stop):
            new.given.push(self.move(self.arguments.at[i]))
        return new.like(vertex)

    @cython.cfunc
    def handed_to(self, new: "Gates") -> "Gates":
        for i in range(self.roots.size):
            new.roots.push(self.move(self.roots.at[i]))
        new.count_uses()
        return new

    @cython.cfunc
    @cython.exceptval(check=False)
    def count_uses(self) -> cython.void:
        for i in range(self.roots.size):
            self.vertices[self.roots.at[i] >> 1].uses += 1
        for index in range(self.count - 1, 0, -1):
            vertex = self.vertices[index]
            for i in range(vertex.start, vertex.stop if vertex.uses else 0):
                self.vertices[self.arguments.at[i] >> 1].uses += 1

    @cython.cfunc
    def parents(self) -> _List:
        """How often other vertices name each."""
        named: _List = _List(self.count)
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
        named: _List = self.parents()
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


@cython.cfunc
def _colours(old: Gates) -> _List:
    """A hash of each vertex's place in the structure, by colour refinement: from below and from above in turn."""
    colours: _List = _List(old.count)
    above: _List = _List(old.count)
    for _ in range(_REFINEMENTS):
        for index in range(old.count):
            vertex = old.vertices[index]
            total: int64_t = vertex.detail if vertex.kind == VOTE else 0
            for i in range(vertex.start, vertex.stop):
                a = old.arguments.at[i]
                total += _stirred(colours.at[a >> 1], (a & 1) + (2 * (i - vertex.start) if vertex.kind > VOTE else 0))
            colours.at[index], above.at[index] = _stirred(colours.at[index] + total, vertex.kind), 0
        for index in range(old.count - 1, 0, -1):
            vertex = old.vertices[index]
            colours.at[index] = _stirred(colours.at[index], above.at[index])
            for i in range(vertex.start, vertex.stop if vertex.uses else 0):
                above.at[old.arguments.at[i] >> 1] += _stirred(colours.at[index], old.arguments.at[i] & 1)
    return colours


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _stirred(a: int64_t, b: int64_t) -> int64_t:
    once: int64_t = mixed(a, b, 1)
    return mixed(once, once * once, 2)  # not linear, so that sums of these tell multisets apart


def renumbered(old: Gates) -> Gates:
    """In a depth-first order that follows from the structure, so that what comes later breaks its ties alike however
    the model was written. Only vertices of one colour keep their old order."""
    new: Gates = Gates(old.count)
    colours: _List = _colours(old)
    seen: _List = _List(old.count)
    pending: _List = _List()
    for i in range(old.roots.size - 1, -1, -1):
        pending.push(old.roots.at[i])
    seen.at[0] = True
    while pending.size:
        step = pending.pop()
        if step < 0:
            old.vertices[~step].moved = old.copy(old.vertices[~step], new)
            continue
        index = cython.cast(int32_t, step) >> 1
        if not seen.at[index]:
            seen.at[index], vertex = True, old.vertices[index]
            pending.push(~index)
            start = pending.size
            for i in range(vertex.stop - 1, vertex.start - 1, -1):
                a = old.arguments.at[i]
                pending.push(_keyed(colours.at[a >> 1] + (a & 1), a))
            if vertex.kind <= VOTE:
                pending.sort_from(start)
    return old.handed_to(new)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_private_and(gates: Gates, reference: int32_t) -> cython.bint:
    return gates.vertices[reference >> 1].uses == 1 and gates.vertices[reference >> 1].kind == AND


def merge_like_gates(old: Gates) -> Gates:
    """and(a, and(b, c)) is and(a, b, c), where nothing else needs the inner gate."""
    new: Gates = Gates(old.count)
    merged: _List = _List(old.count)
    pending: _List = _List()
    for index in range(1, old.count):
        vertex = old.vertices[index]
        for i in range(vertex.start, vertex.stop if vertex.uses and vertex.kind == AND else 0):
            a = old.arguments.at[i]
            merged.at[a >> 1] = not a & 1 and _is_private_and(old, a)
    for index in range(1, old.count):
        if old.vertices[index].uses and not merged.at[index]:
            pending.push(index)
            while pending.size:
                vertex = old.vertices[pending.pop()]
                for i in range(vertex.start, vertex.stop):
                    a = old.arguments.at[i]
                    if merged.at[a >> 1]:
                        pending.push(a >> 1)
                    else:
                        new.given.push(old.move(a))
            old.vertices[index].moved = new.like(old.vertices[index])
    return old.handed_to(new)


def assume_siblings(old: Gates) -> Gates:
    """In and(a, g), a gate g that nothing else needs may take `a` as true, at any depth."""
    new: Gates = Gates(old.count)
    private: _List = old.parents()
    known: _List = _List(2 * old.count)
    pending: _List = _List()
    arguments = old.arguments.at
    for index in range(old.count):
        vertex = old.vertices[index]
        private.at[index] = private.at[index] and vertex.uses == 1 and AND <= vertex.kind <= VOTE
        if vertex.uses and not private.at[index]:
            pending.push(index)
    while pending.size:
        step = pending.pop()
        vertex = old.vertices[~step if step < 0 else step]
        if step >= 0:
            pending.push(~step)
            for i in range(vertex.start, vertex.stop):
                arguments[i] = TRUE if known.at[arguments[i]] else FALSE if known.at[arguments[i] ^ 1] else arguments[i]
                if private.at[arguments[i] >> 1]:
                    pending.push(arguments[i] >> 1)
        for i in range(vertex.start, vertex.stop if vertex.kind == AND else 0):
            if arguments[i] > TRUE and old.vertices[arguments[i] >> 1].uses > 1:
                known.at[arguments[i]] = step >= 0
    for index in range(1, old.count):
        if old.vertices[index].uses:
            old.vertices[index].moved = old.copy(old.vertices[index], new)
    return old.handed_to(new)


def factor(old: Gates) -> Gates:
    """and(or(a, x), or(a, y)) is or(a, and(x, y)). A vote gives up what all its inputs share."""
    new: Gates = Gates(old.count)
    met: _List = _List(2 * old.count)  # the last gate in whose parts each reference stood
    for index in range(1, old.count):
        vertex = old.vertices[index]
        if not vertex.uses:
            continue
        repeats: cython.bint = False
        for i in range(vertex.start, vertex.stop if vertex.kind <= VOTE else 0):
            part = old.vertices[old.arguments.at[i] >> 1]
            for j in range(part.start, part.stop if _is_private_and(old, old.arguments.at[i]) else 0):
                repeats |= met.at[old.arguments.at[j]] == index
                met.at[old.arguments.at[j]] = index
        old.vertices[index].moved = _factor_gate(old, vertex, new) if repeats else old.copy(vertex, new)
    return old.handed_to(new)


@cython.cfunc
def _factor_gate(old: Gates, vertex: Vertex, new: Gates) -> int32_t:
    sign: int32_t = 1 if vertex.kind == AND else old.arguments.at[vertex.start] & 1
    parts, others = [], []
    for i in range(vertex.start, vertex.stop):
        a = old.arguments.at[i]
        part = old.vertices[a >> 1]
        if a & 1 == sign and _is_private_and(old, a):
            parts.append({old.move(old.arguments.at[j]) for j in range(part.start, part.stop)})
        else:
            others.append(old.move(a))
    if vertex.kind == AND:
        return new.all_in(others + _factored(parts, new)) if len(parts) > 1 else old.copy(vertex, new)
    common = set() if others else parts[0].intersection(*parts)
    if not common:
        return old.copy(vertex, new)
    for each in parts:
        new.given.push(new.all_in(each - common) ^ sign)
    return new.all_in([new.vote(vertex.detail, 0) ^ sign, *common]) ^ sign


@cython.cfunc
def _factored(parts: Any, new: Gates) -> Any:
    """References whose conjunction is that of not(and(part)) over the parts."""
    holders: dict[int, list[int]] = {}
    for number, part in enumerate(parts):
        for reference in part:
            holders.setdefault(reference, []).append(number)
    left, factored = set(range(len(parts))), []
    for _, reference in sorted([(-len(numbers), each) for each, numbers in holders.items() if len(numbers) > 1]):
        group = [parts[each] for each in holders[reference] if each in left]
        if len(group) > 1:
            left.difference_update(holders[reference])
            common = group[0].intersection(*group)
            rest = new.all_in([new.all_in(part - common) ^ 1 for part in group]) ^ 1
            factored.append(new.all_in([rest, *common]) ^ 1)
    return factored + [new.all_in(parts[each]) ^ 1 for each in sorted(left)]


def group_twins(old: Gates) -> Gates:
    """Inputs that always stand together become one gate, which a diagram then sees as one variable."""
    new: Gates = Gates(old.count)
    holders: _List = _List(2 * old.count)  # a hash of them: a clash only makes a needless gate
    times: _List = _List(2 * old.count)
    twins: _List = _List()
    for index in range(1, old.count):
        vertex = old.vertices[index]
        for i in range(vertex.start, vertex.stop if vertex.uses and vertex.kind == AND else 0):
            holders.at[old.arguments.at[i]] += _stirred(index, 0)
            times.at[old.arguments.at[i]] += 1
    for index in range(1, old.count):
        vertex = old.vertices[index]
        if not vertex.uses:
            continue
        twins.size = 0
        for i in range(vertex.start, vertex.stop):
            a = old.arguments.at[i]
            if vertex.kind == AND and times.at[a] > 1:
                twins.push(_keyed(holders.at[a], old.move(a)))
            else:
                new.given.push(old.move(a))
        twins.sort_from(0)
        start = new.given.size
        for k in range(twins.size):
            new.given.push(cython.cast(int32_t, twins.at[k]))
            if k + 1 == twins.size or twins.at[k + 1] >> 32 != twins.at[k] >> 32:
                new.given.push(new.all_of(start))
                start += 1
        old.vertices[index].moved = new.like(vertex)
    return old.handed_to(new)


@cython.cfunc
def _walk(gates: Gates) -> _List:
    """A Visit for each vertex (Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", IEEE
    Transactions on Reliability 45, 1996)."""
    memory: _List = _List(gates.count * cython.sizeof(Visit) // 8 + 1)
    named: _List = gates.parents()
    pending: _List = _List()
    visits, date = cython.cast(cython.pointer[Visit], memory.at), 0
    for index in range(gates.count):
        if gates.vertices[index].uses and not named.at[index]:
            pending.push(index)
    while pending.size:
        step, date = pending.pop(), date + 1
        if step < 0:
            visits[~step].left = visits[~step].latest = date
            continue
        visits[step].latest = date
        if not visits[step].entered:
            visits[step].entered = date
            pending.push(~step)
            for i in range(gates.vertices[step].start, gates.vertices[step].stop):
                pending.push(gates.arguments.at[i] >> 1)
    for index in range(gates.count):
        vertex, visit = gates.vertices[index], visits + index
        visit.earliest, visit.is_module = visit.entered, True
        for i in range(vertex.start, vertex.stop if vertex.uses else 0):
            below = visits[gates.arguments.at[i] >> 1]
            visit.is_module &= visit.entered < below.earliest and below.latest < visit.left
            visit.earliest, visit.latest = min(visit.earliest, below.earliest), max(visit.latest, below.latest)
    return memory


def find_modules(gates: Gates) -> Any:
    """For each vertex, whether it is in use and whether it is a module; and those in use that no other names."""
    memory: _List = _walk(gates)
    named: _List = gates.parents()
    visits = cython.cast(cython.pointer[Visit], memory.at)
    used = [gates.vertices[index].uses > 0 for index in range(gates.count)]
    sinks = [index for index in range(gates.count) if gates.vertices[index].uses and not named.at[index]]
    return used, [visits[index].is_module for index in range(gates.count)], sinks


def gather_modules(old: Gates) -> Gates:
    """Those inputs of each and-gate that share nothing with the rest get gates of their own."""
    new: Gates = Gates(old.count)
    memory: _List = _walk(old)
    inputs: _List = _List()
    shared: _List = _List()
    visits = cython.cast(cython.pointer[Visit], memory.at)
    for index in range(1, old.count):
        vertex, visit = old.vertices[index], visits[index]
        if not vertex.uses:
            continue
        if vertex.kind != AND:
            old.vertices[index].moved = old.copy(vertex, new)
            continue
        inputs.size = shared.size = 0
        for i in range(vertex.start, vertex.stop):
            a = old.arguments.at[i]
            below = visits[a >> 1]
            if below.is_module and below.latest == below.left and below.entered > visit.entered:
                new.given.push(old.move(a))
            else:
                inputs.push(_keyed(below.earliest, a))
        inputs.sort_from(0)
        k = 0
        while k < inputs.size:  # a cluster of inputs whose dates overlap
            start, earliest = new.given.size, inputs.at[k] >> 32
            latest = earliest
            while k < inputs.size and inputs.at[k] >> 32 <= latest:
                a = cython.cast(int32_t, inputs.at[k])
                new.given.push(old.move(a))
                latest, k = max(latest, visits[a >> 1].latest), k + 1
            if visit.entered < earliest and latest < visit.left:
                new.given.push(new.all_of(start))
            else:
                while new.given.size > start:
                    shared.push(new.given.pop())
        new.given.push(new.all_of(0))
        while shared.size:
            new.given.push(shared.pop())
        old.vertices[index].moved = new.all_of(0)
    return old.handed_to(new)
