"""Rewrite a graph of gates into a smaller one with more modules, which gives its roots the same states.

Each rewriting copies the graph, children first, in time that is about linear.
"""

from typing import Any

import cython
from cython.cimports.bayrel._native.gates import AND, FALSE, TRUE, VOTE, Gates, Integers, Vertex, keyed, stirred
from cython.cimports.libc.stdint import int32_t, int64_t

_REFINEMENTS = cython.declare(cython.int, 6)


@cython.cfunc
def _colours(old: Gates) -> Integers:
    """A hash of each vertex's place in the structure, by colour refinement: from below and from above in turn."""
    colours: Integers = Integers(old.count)
    above: Integers = Integers(old.count)
    for _ in range(_REFINEMENTS):
        for index in range(old.count):
            vertex = old.vertices[index]
            total: int64_t = vertex.detail if vertex.kind == VOTE else 0
            for i in range(vertex.start, vertex.stop):
                a = old.arguments.at[i]
                total += stirred(colours.at[a >> 1], (a & 1) + (2 * (i - vertex.start) if vertex.kind > VOTE else 0))
            colours.at[index], above.at[index] = stirred(colours.at[index] + total, vertex.kind), 0
        for index in range(old.count - 1, 0, -1):
            vertex = old.vertices[index]
            colours.at[index] = stirred(colours.at[index], above.at[index])
            for i in range(vertex.start, vertex.stop if vertex.uses else 0):
                above.at[old.arguments.at[i] >> 1] += stirred(colours.at[index], old.arguments.at[i] & 1)
    return colours


def renumbered(old: Gates) -> Gates:
    """In a depth-first order that follows from the structure, so that what comes later breaks its ties alike however
    the model was written. Only vertices of one colour keep their old order."""
    new: Gates = Gates(old.count)
    colours: Integers = _colours(old)
    seen: Integers = Integers(old.count)
    pending: Integers = Integers()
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
                pending.push(keyed(colours.at[a >> 1] + (a & 1), a))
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
    merged: Integers = Integers(old.count)
    pending: Integers = Integers()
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
    private: Integers = old.parents()
    known: Integers = Integers(2 * old.count)
    pending: Integers = Integers()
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
    met: Integers = Integers(2 * old.count)  # the last gate in whose parts each reference stood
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
    holders: Integers = Integers(2 * old.count)  # a hash of them: a clash only makes a needless gate
    times: Integers = Integers(2 * old.count)
    twins: Integers = Integers()
    for index in range(1, old.count):
        vertex = old.vertices[index]
        for i in range(vertex.start, vertex.stop if vertex.uses and vertex.kind == AND else 0):
            holders.at[old.arguments.at[i]] += stirred(index, 0)
            times.at[old.arguments.at[i]] += 1
    for index in range(1, old.count):
        vertex = old.vertices[index]
        if not vertex.uses:
            continue
        twins.size = 0
        for i in range(vertex.start, vertex.stop):
            a = old.arguments.at[i]
            if vertex.kind == AND and times.at[a] > 1:
                twins.push(keyed(holders.at[a], old.move(a)))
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
