"""Write a decision diagram as an arithmetic circuit, by Shannon's expansion of each edge.

An edge and its complement have a slot each, so nothing is ever subtracted. A variable of k states is k - 1 levels: the
first that is true picks state k - 1, k - 2 and so on. `levels` has each variable's first level, and then their number.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut, Int32Table, Int32TableOut, Int64s, Int64sOut
from cython.cimports.bayrel._native.circuit import Operation
from cython.cimports.bayrel._native.emitting import Output
from cython.cimports.bayrel._native.nodes import Node, high_of, low_of, nodes_of
from cython.cimports.libc.stdint import int32_t


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _cofactors(
    nodes: cython.pointer[Node], edge: int32_t, level: int32_t, size: int32_t, into: cython.pointer[int32_t]
) -> cython.void:
    for bit in range(size - 1):
        into[size - 1 - bit] = high_of(nodes, edge, level + bit)
        edge = low_of(nodes, edge, level + bit)
    into[0] = edge


def needed_edges(table: Int32Table, roots: Int32s, variable_at: Int32s, levels: Int32s, needed: Int32sOut) -> Any:
    """The edges whose probability the roots need, grouped by variable, and where each group starts.

    `needed` is working space, of a zero for each edge.
    """
    nodes, offsets = nodes_of(table), np.zeros(levels.shape[0] + 1, np.int64)
    starts: Int64sOut = offsets
    children: Int32sOut = np.empty(levels[levels.shape[0] - 1] + 2, np.int32)
    edge: int32_t
    with cython.nogil:
        for i in range(roots.shape[0]):
            needed[roots[i]] = 1
        for edge in range(needed.shape[0] - 1, 1, -1):
            if needed[edge]:
                variable = variable_at[nodes[edge >> 1].level]
                size = levels[variable + 1] - levels[variable] + 1
                starts[variable + 2] += 1
                _cofactors(nodes, edge, levels[variable], size, cython.address(children[0]))
                for state in range(size):
                    needed[children[state]] = 1
        for i in range(2, starts.shape[0]):
            starts[i] += starts[i - 1]
    edges = np.empty(offsets[len(offsets) - 1], np.int32)
    grouped: Int32sOut = edges
    with cython.nogil:
        for edge in range(2, needed.shape[0]):
            if needed[edge]:
                variable = variable_at[nodes[edge >> 1].level]
                grouped[starts[variable + 1]] = edge
                starts[variable + 1] += 1
    return edges, offsets


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _put(output: cython.pointer[Output], a: int32_t, b: int32_t, c: int32_t, d: int32_t) -> int32_t:
    """The slot of a * b + c * d."""
    if c == 0 and (a == 1 or b == 1):
        return b if a == 1 else a
    if output.count < output.room:
        output.operations[output.count] = Operation(a, b, c, d)
    output.count += 1
    return output.first + output.count - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _skipped(
    output: cython.pointer[Output], tree: cython.pointer[int32_t], count: int32_t, start: int32_t, stop: int32_t
) -> int32_t:
    """The product of the totals of the variables from `start` to before `stop`, from a tree of partial products."""
    slot: int32_t = 1
    start, stop = start + count, stop + count
    while start < stop:
        slot = _put(output, slot, tree[start] if start & 1 else 1, 0, 0)
        slot = _put(output, slot, tree[stop - 1] if stop & 1 else 1, 0, 0)
        start, stop = (start + 1) >> 1, stop >> 1
    return slot


def emit(
    table: Int32Table,
    roots: Int32s,
    grouped: Int32s,
    starts: Int64s,
    variable_at: Int32s,
    levels: Int32s,
    weights: Int32s,
    smooth: Int32s,
    slots: Int32sOut,
    operations: Int32TableOut,
    first_slot: int32_t,
    outputs: Int32sOut,
) -> int:
    """Write the circuit of the roots' probabilities. Returns the operations needed, which may exceed the room.

    Where an edge skips variables marked `smooth`, the sums of their weights are multiplied in.
    """
    count: int32_t = levels.shape[0] - 1
    nodes = nodes_of(table)
    any_smooth: cython.bint = False
    output = Output(cython.NULL, operations.shape[0], 0, first_slot)
    if output.room:
        output.operations = cython.cast(cython.pointer[Operation], cython.address(operations[0, 0]))
    out = cython.address(output)
    totals: Int32sOut = np.ones(2 * count + 1, np.int32)
    children: Int32sOut = np.empty(levels[count] + 2, np.int32)
    gap_of: Int32sOut = np.full(count + 1, -1, np.int32)
    gap: Int32sOut = np.empty(count + 1, np.int32)
    tree = cython.address(totals[0])
    a: int32_t
    b: int32_t
    with cython.nogil:
        for variable in range(count):
            if smooth[variable]:
                any_smooth, a = True, 0
                for i in range(levels[variable] + variable, levels[variable + 1] + variable + 1):
                    a = _put(out, weights[i], 1, a, 1)
                tree[count + variable] = a
        for i in range(count - 1, 0, -1):
            tree[i] = _put(out, tree[2 * i], tree[2 * i + 1], 0, 0)
        slots[0], slots[1] = 0, 1
        for variable in range(count - 1, -1, -1):
            size = levels[variable + 1] - levels[variable] + 1
            for at in range(starts[variable], starts[variable + 1]):
                _cofactors(nodes, grouped[at], levels[variable], size, cython.address(children[0]))
                a = b = 0
                for state in range(size):
                    child, weight = children[state], weights[levels[variable] + variable + state]
                    if child == 0 or weight == 0:
                        continue
                    value = slots[child]
                    if any_smooth:
                        below = count if child == 1 else variable_at[nodes[child >> 1].level]
                        if gap_of[below] != variable:
                            gap_of[below], gap[below] = variable, _skipped(out, tree, count, variable + 1, below)
                        value = _put(out, value, gap[below], 0, 0)
                    if a:
                        a, b = _put(out, weight, value, a, b), 1
                    else:
                        a, b = weight, value
                slots[grouped[at]] = _put(out, a, b, 0, 0) if a else 0
        for at in range(roots.shape[0]):
            root, outputs[at] = roots[at], 0
            if root:
                below = count if root == 1 else variable_at[nodes[root >> 1].level]
                outputs[at] = _put(out, slots[root], _skipped(out, tree, count, 0, below), 0, 0)
    return output.count
