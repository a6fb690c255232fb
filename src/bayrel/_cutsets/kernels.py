"""Families of sets as zero-suppressed diagrams (Minato), and Rauzy's way to the minimal ones.

A row of `sets` is (level, without, with, next in its bucket). Row 0 is no set at all, and row 1 the empty set alone.
"""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import inline, int64, kernel

DONE, PAUSED, FULL = 0, 1, 2
COUNT, EDGE = 0, 1  # the entries of `state`


@inline
def _hash(a: int, b: int, c: int, size: int) -> int:
    return ((((a * 0x2545F4914F6CDD1D + b) * 0x1B03738712FAD5C9 + c) * 0x369DEA0F31A53F85) >> 32) & (size - 1)


@inline
def _family(sets: Ints, buckets: Ints, state: Ints, level: int, low: int, high: int) -> int:
    if high == 0:
        return low
    bucket = _hash(level, low, high, len(buckets))
    row = int64(buckets[bucket])
    while row and (sets[row, 0] != level or sets[row, 1] != low or sets[row, 2] != high):
        row = int64(sets[row, 3])
    if row == 0:
        row, state[COUNT] = state[COUNT], state[COUNT] + 1
        sets[row, 0], sets[row, 1], sets[row, 2], sets[row, 3], buckets[bucket] = level, low, high, buckets[bucket], row
    return row


@kernel
def rehash(sets: Ints, count: int, buckets: Ints) -> None:
    for row in range(2, count):
        bucket = _hash(sets[row, 0], sets[row, 1], sets[row, 2], len(buckets))
        sets[row, 3], buckets[bucket] = buckets[bucket], row


@kernel
def reached(rows: Ints, root: int, signed: bool) -> Ints:
    """What the root leads to, lowest first: edges of a diagram if they are `signed`, else rows of sets."""
    needed = np.zeros(max(root, 1) + 1, np.bool_)
    needed[root] = True
    for at in range(root, 1, -1):
        if needed[at]:
            row, sign = (at >> 1, at & 1) if signed else (at, 0)
            needed[rows[row, 1] ^ sign] = needed[rows[row, 2] ^ sign] = True
    return (np.flatnonzero(needed[2:]) + 2).astype(np.int32)


@kernel
def minimise(
    nodes: Ints, edges: Ints, found: Ints, sets: Ints, buckets: Ints, cache: Ints, stack: Ints, state: Ints, work: int
) -> int:
    """For each edge in turn: the sets of its low branch, and with its variable those of its high branch that hold
    none of them. It can be resumed."""
    while state[EDGE] < len(edges):
        if work <= 0:
            return PAUSED
        edge = edges[state[EDGE]]
        low = int64(found[nodes[edge >> 1, 1] ^ (edge & 1)])
        kept, barred, depth, result = int64(found[nodes[edge >> 1, 2] ^ (edge & 1)]), low, 0, int64(0)
        # The sets of `kept` that hold no set of `barred`. A frame is: both, its stage, and its low result.
        while True:
            if state[COUNT] + depth + 2 >= len(sets):
                return FULL
            while kept > 1 and barred > 1 and sets[barred, 0] < sets[kept, 0]:
                barred = int64(sets[barred, 1])
            entry = _hash(kept, barred, 0, len(cache))
            if kept <= 1 or barred <= 1 or kept == barred:
                result = int64(0) if barred == 1 or kept == barred else kept
            elif cache[entry, 0] == kept and cache[entry, 1] == barred:
                result = int64(cache[entry, 2])
            else:
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = kept, barred, 0
                depth, work = depth + 1, work - 1
                kept, barred = (
                    int64(sets[kept, 1]),
                    int64(sets[barred, 1]) if sets[barred, 0] == sets[kept, 0] else barred,
                )
                continue
            while depth and stack[depth - 1, 2] == 2:
                depth -= 1
                result = _family(sets, buckets, state, int64(sets[stack[depth, 0], 0]), int64(stack[depth, 3]), result)
                entry = _hash(stack[depth, 0], stack[depth, 1], 0, len(cache))
                cache[entry, 0], cache[entry, 1], cache[entry, 2] = stack[depth, 0], stack[depth, 1], result
            if depth == 0:
                break
            kept, barred = int64(stack[depth - 1, 0]), int64(stack[depth - 1, 1])
            shared = sets[barred, 0] == sets[kept, 0]
            if stack[depth - 1, 2] == 0:
                stack[depth - 1, 2], stack[depth - 1, 3] = 1 if shared else 2, result
                kept, barred = int64(sets[kept, 2]), int64(sets[barred, 2]) if shared else barred
            else:
                stack[depth - 1, 2] = 2
                kept, barred = result, int64(sets[barred, 1])
        found[edge] = _family(sets, buckets, state, int64(nodes[edge >> 1, 0]), low, result)
        state[EDGE] += 1
        work -= 1
    return DONE


@kernel
def order_ranges(sets: Ints, levels: Ints) -> Ints:
    """For each row, its least order and one more than its greatest. `levels` has the same for each level."""
    ranges = np.zeros((len(sets), 2), np.int32)
    ranges[1, 1] = 1
    for row in range(2, len(sets)):
        level, low, high = sets[row, 0], sets[row, 1], sets[row, 2]
        least, end = ranges[high, 0] + levels[level, 0], ranges[high, 1] + levels[level, 1] - 1
        ranges[row, 0], ranges[row, 1] = min(least, ranges[low, 0]) if low else least, max(end, ranges[low, 1])
    return ranges


@kernel
def count_by_order(
    sets: Ints, ranges: Ints, starts: Ints, levels: Ints, level_starts: Ints, level_counts: Floats
) -> Floats:
    """The counts of all rows, end to end. A level may stand for a module, with counts of its own."""
    counts = np.zeros(starts[-1])
    counts[starts[1]] = 1.0
    for row in range(2, len(sets)):
        level, low, high, into = sets[row, 0], sets[row, 1], sets[row, 2], starts[row] - ranges[row, 0]
        for i in range(starts[low + 1] - starts[low]):
            counts[into + ranges[low, 0] + i] = counts[starts[low] + i]
        for j in range(levels[level, 1] - levels[level, 0]):
            for i in range(starts[high + 1] - starts[high]):
                counts[into + ranges[high, 0] + levels[level, 0] + i + j] += (
                    counts[starts[high] + i] * level_counts[level_starts[level] + j]
                )
    return counts
