"""Binary decision diagrams with complemented edges.

An edge is twice a node's index, plus one if complemented; node 0 is false. A node is a row
(level, low, high, next in its bucket), and its low edge is never complemented.
"""

import numpy as np

from bayrel._arrays import Ints
from bayrel._jit import helper, inline, int64, kernel

BOTTOM = 2**31 - 1  # the level of node 0
DONE, PAUSED, FULL = 0, 1, 2
# The entries of `state`.
COUNT, INSTRUCTION, DEPTH, WORK = 0, 1, 2, 3


@inline
def _hash(a: int, b: int, c: int, size: int) -> int:
    mixed = (a * 0x2545F4914F6CDD1D + b) * 0x1B03738712FAD5C9 + c * 0x369DEA0F31A53F85
    return (mixed >> 32) & (size - 1)


@kernel
def rehash(nodes: Ints, count: int, buckets: Ints) -> None:
    for node in range(1, count):
        bucket = _hash(nodes[node, 0], nodes[node, 1], nodes[node, 2], len(buckets))
        nodes[node, 3] = buckets[bucket]
        buckets[bucket] = node


@kernel
def recache(old: Ints, new: Ints) -> None:
    for row in range(len(old)):
        if old[row, 0]:
            entry = _hash(old[row, 0], old[row, 1], old[row, 2], len(new))
            for column in range(4):
                new[entry, column] = old[row, column]


@kernel
def run(
    program: Ints, edges: Ints, nodes: Ints, buckets: Ints, cache: Ints, stack: Ints, state: Ints, stop: int
) -> int:
    """Run if-then-else instructions until the work reaches `stop` or the nodes run out. It can be resumed.

    Instruction i reads three registers (references into `edges`) and writes the one after the last.
    """
    count, instruction, depth, work = state[COUNT], state[INSTRUCTION], state[DEPTH], state[WORK]
    first = len(edges) - len(program)
    outcome = DONE
    while instruction < len(program):
        if depth == 0:
            f = edges[program[instruction, 0] >> 1] ^ (program[instruction, 0] & 1)
            g = edges[program[instruction, 1] >> 1] ^ (program[instruction, 1] & 1)
            h = edges[program[instruction, 2] >> 1] ^ (program[instruction, 2] & 1)
        else:  # the operands that were next when it paused
            f, g, h = int64(stack[depth, 0]), int64(stack[depth, 1]), int64(stack[depth, 2])
        while True:
            if work >= stop or count + depth + 1 >= len(nodes):
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                outcome = PAUSED if work >= stop else FULL
                break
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
                entry = _hash(f, g, h, len(cache))
                if cache[entry, 0] == f and cache[entry, 1] == g and cache[entry, 2] == h:
                    result = cache[entry, 3] ^ negate
                else:
                    work += 1
                    level = min(nodes[f >> 1, 0], nodes[g >> 1, 0], nodes[h >> 1, 0])
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                    stack[depth, 3], stack[depth, 4], stack[depth, 5] = level, negate, -1
                    f, stack[depth, 6] = _branches(nodes, f, level)
                    g, stack[depth, 7] = _branches(nodes, g, level)
                    h, stack[depth, 8] = _branches(nodes, h, level)
                    depth += 1
                    continue
            while depth and stack[depth - 1, 5] >= 0:
                depth -= 1
                level, low, high = stack[depth, 3], int64(stack[depth, 5]), result
                if low != high:
                    sign = low & 1
                    low, high = low ^ sign, high ^ sign
                    bucket = _hash(level, low, high, len(buckets))
                    node = int64(buckets[bucket])
                    while node and (nodes[node, 1] != low or nodes[node, 2] != high or nodes[node, 0] != level):
                        node = int64(nodes[node, 3])
                    if node == 0:
                        node, count = count, count + 1
                        nodes[node, 0], nodes[node, 1], nodes[node, 2] = level, low, high
                        nodes[node, 3], buckets[bucket] = buckets[bucket], node
                    result = 2 * node + sign
                entry = _hash(stack[depth, 0], stack[depth, 1], stack[depth, 2], len(cache))
                cache[entry, 0], cache[entry, 1] = stack[depth, 0], stack[depth, 1]
                cache[entry, 2], cache[entry, 3] = stack[depth, 2], result
                result ^= stack[depth, 4]
            if depth == 0:
                edges[first + instruction] = result
                instruction += 1
                break
            stack[depth - 1, 5] = result
            f, g, h = (int64(stack[depth - 1, 6]), int64(stack[depth - 1, 7]), int64(stack[depth - 1, 8]))
        if outcome != DONE:
            break
    state[COUNT], state[INSTRUCTION], state[DEPTH], state[WORK] = count, instruction, depth, work
    return outcome


@inline
def _branches(nodes: Ints, edge: int, level: int) -> tuple[int, int]:
    node = edge >> 1
    if nodes[node, 0] != level:
        return edge, edge
    return nodes[node, 1] ^ (edge & 1), nodes[node, 2] ^ (edge & 1)


@inline
def _cofactors(nodes: Ints, edge: int, level: int, size: int, into: Ints) -> None:
    """A variable of k states is k - 1 levels: the first that is true picks state k - 1, k - 2, .."""
    for bit in range(size - 1):
        edge, into[size - 1 - bit] = _branches(nodes, edge, level + bit)
    into[0] = edge


@kernel
def needed_edges(nodes: Ints, count: int, roots: Ints, variable_at: Ints, levels: Ints) -> tuple[Ints, Ints]:
    """The edges whose probability the roots need, grouped by variable, and where each group starts."""
    needed = np.zeros(2 * count, np.bool_)
    for root in roots:
        needed[root] = True
    starts = np.zeros(len(levels) + 1, np.int64)
    children = np.empty(levels[-1] + 2, np.int64)
    for edge in range(2 * count - 1, 1, -1):
        if needed[edge]:
            variable = variable_at[nodes[edge >> 1, 0]]
            size = levels[variable + 1] - levels[variable] + 1
            starts[variable + 2] += 1
            _cofactors(nodes, edge, levels[variable], size, children)
            for state in range(size):
                needed[children[state]] = True
    for variable in range(2, len(starts)):
        starts[variable] += starts[variable - 1]
    grouped = np.empty(starts[-1], np.int32)
    for edge in range(2, 2 * count):
        if needed[edge]:
            variable = variable_at[nodes[edge >> 1, 0]]
            grouped[starts[variable + 1]] = edge
            starts[variable + 1] += 1
    return grouped, starts


@inline
def _put(operations: Ints, used: Ints, a: int, b: int, c: int, d: int) -> int:
    """The slot of a * b + c * d. `used` holds the number of operations, then the slot of the first."""
    if c == 0 and (a == 1 or b == 1):
        return b if a == 1 else a
    row = used[0]
    if row < len(operations):
        operations[row, 0], operations[row, 1], operations[row, 2], operations[row, 3] = a, b, c, d
    used[0] += 1
    return used[1] + row


@helper
def _skipped(operations: Ints, used: Ints, tree: Ints, start: int, stop: int) -> int:
    """The product of the totals of the variables from `start` to before `stop`."""
    slot = 1
    start, stop = start + len(tree) // 2, stop + len(tree) // 2
    while start < stop:
        slot = _put(operations, used, slot, tree[start] if start & 1 else 1, 0, 0)
        slot = _put(operations, used, slot, tree[stop - 1] if stop & 1 else 1, 0, 0)
        start, stop = (start + 1) >> 1, stop >> 1
    return slot


@kernel
def emit(
    nodes: Ints,
    roots: Ints,
    grouped: Ints,
    starts: Ints,
    variable_at: Ints,
    levels: Ints,
    weights: Ints,
    smooth: Ints,
    slots: Ints,
    operations: Ints,
    first_slot: int,
) -> tuple[int, Ints]:
    """Write the circuit of the roots' probabilities. Returns the operations needed, which may exceed the room.

    Where an edge skips variables marked `smooth`, the sums of their weights are multiplied in.
    """
    count = len(levels) - 1
    used = np.zeros(2, np.int64)
    used[1] = first_slot
    tree = np.ones(2 * count, np.int64)
    any_smooth = False
    for variable in range(count):
        if smooth[variable]:
            any_smooth, total = True, 0
            for i in range(levels[variable] + variable, levels[variable + 1] + variable + 1):
                total = _put(operations, used, weights[i], 1, total, 1)
            tree[count + variable] = total
    for i in range(count - 1, 0, -1):
        tree[i] = _put(operations, used, tree[2 * i], tree[2 * i + 1], 0, 0)
    children = np.empty(levels[-1] + 2, np.int64)
    gap_of, gap = np.full(count + 1, -1, np.int64), np.empty(count + 1, np.int64)
    slots[0], slots[1] = 0, 1
    for variable in range(count - 1, -1, -1):
        size = levels[variable + 1] - levels[variable] + 1
        for i in range(starts[variable], starts[variable + 1]):
            _cofactors(nodes, grouped[i], levels[variable], size, children)
            a = b = 0
            for state in range(size):
                child, weight = children[state], int64(weights[levels[variable] + variable + state])
                if child == 0 or weight == 0:
                    continue
                value = int64(slots[child])
                if any_smooth:
                    below = count if child == 1 else variable_at[nodes[child >> 1, 0]]
                    if gap_of[below] != variable:
                        gap_of[below] = variable
                        gap[below] = _skipped(operations, used, tree, variable + 1, below)
                    value = _put(operations, used, value, gap[below], 0, 0)
                a, b = (_put(operations, used, weight, value, a, b), 1) if a else (weight, value)
            slots[grouped[i]] = _put(operations, used, a, b, 0, 0) if a else 0
    outputs = np.zeros(len(roots), np.int32)
    for i, root in enumerate(roots):
        if root:
            below = count if root == 1 else variable_at[nodes[root >> 1, 0]]
            outputs[i] = _put(operations, used, slots[root], _skipped(operations, used, tree, 0, below), 0, 0)
    return used[0], outputs
