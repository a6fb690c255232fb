"""The modules of a graph of gates. A vertex is the top of one if a depth-first walk meets what lies below it only
between entering it and leaving it."""

from typing import Any

import cython
from cython.cimports.bayrel._native.gates import AND, Gates, Integers, keyed
from cython.cimports.bayrel._native.modules import Visit
from cython.cimports.libc.stdint import int32_t


@cython.cfunc
def _walk(gates: Gates) -> Integers:
    """A Visit for each vertex (Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", IEEE
    Transactions on Reliability 45, 1996)."""
    memory: Integers = Integers(gates.count * cython.sizeof(Visit) // 8 + 1)
    named: Integers = gates.parents()
    pending: Integers = Integers()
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
    memory: Integers = _walk(gates)
    named: Integers = gates.parents()
    visits = cython.cast(cython.pointer[Visit], memory.at)
    used = [gates.vertices[index].uses > 0 for index in range(gates.count)]
    sinks = [index for index in range(gates.count) if gates.vertices[index].uses and not named.at[index]]
    return used, [visits[index].is_module for index in range(gates.count)], sinks


def gather_modules(old: Gates) -> Gates:
    """Those inputs of each and-gate that share nothing with the rest get gates of their own."""
    new: Gates = Gates(old.count)
    memory: Integers = _walk(old)
    inputs: Integers = Integers()
    shared: Integers = Integers()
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
                inputs.push(keyed(below.earliest, a))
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
