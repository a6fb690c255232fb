"""Decision diagrams that only bound their function, and the simulation of coins.

A diagram is rows (level, low, high), children first, whose rows 0 and 1 are false and true and whose last is its
root; and beside them each row's chances of being false and true.
"""

import math

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import inline, int64, kernel

BOTTOM = 2**30


@inline
def _hash(a: int, b: int, c: int, size: int) -> int:
    return ((((a * 0x2545F4914F6CDD1D + b) * 0x1B03738712FAD5C9 + c) * 0x369DEA0F31A53F85) >> 32) & (size - 1)


@inline
def _pair(
    f: Ints, g: Ints, a: int, b: int, signs: int, mass: float, pairs: Ints, masses: Floats, table: Ints, heads: Ints
) -> int:
    """The number of a pair of rows, which gains this mass. A pair is: both, the next on its level, its two children."""
    if a == signs & 1 or b == signs >> 1:
        return 0
    if a <= 1 and b <= 1:
        return 1
    place = _hash(a, b, 0, len(table))
    while table[place] and (pairs[table[place], 0] != a or pairs[table[place], 1] != b):
        place = (place + 1) & (len(table) - 1)
    if table[place] == 0:
        new, level = pairs[0, 0], min(f[a, 0], g[b, 0])
        pairs[0, 0] += 1
        pairs[new, 0], pairs[new, 1], pairs[new, 2], masses[new] = a, b, heads[level], 0.0
        table[place] = heads[level] = new
    masses[table[place]] += mass
    return int64(table[place])


@kernel
def both(
    f: Ints,
    f_chances: Floats,
    g: Ints,
    g_chances: Floats,
    signs: int,
    above: bool,
    least: float,
    room: int,
    coins: Floats,
) -> tuple[Ints, Floats]:
    """A diagram that is never below, or never above, the conjunction. The bits of `signs` negate f and g.

    It goes level by level, so that it knows how likely each pair of rows is to be reached. Where cutting a pair
    off would lose less than `least`, it does. Returns no rows if the `room` runs out.
    """
    pairs, masses, done = np.empty((room, 5), np.int32), np.empty(room), np.empty(room, np.int32)
    table, heads = np.zeros(2 * room, np.int32), np.zeros(len(coins), np.int32)
    f_true, g_true, count = 1 - (signs & 1), 1 - (signs >> 1), 0
    pairs[0, 0] = 2
    root = _pair(f, g, len(f) - 1, len(g) - 1, signs, 1.0, pairs, masses, table, heads)
    for level in range(min(f[-1, 0], g[-1, 0], len(coins)), len(coins)):
        if count == pairs[0, 0] - 2:
            break
        for joint in (True, False):  # a pair may hand its mass to a single row on the same level
            at = int64(heads[level])
            while at:
                a, b, mass = int64(pairs[at, 0]), int64(pairs[at, 1]), masses[at]
                if (a > 1 and b > 1) == joint:
                    if pairs[0, 0] + 2 > room:
                        return np.empty((0, 3), np.int32), np.empty((0, 2))
                    p, q = f_chances[a, f_true], g_chances[b, g_true]
                    all_but = f_chances[a, 1 - f_true] + p * g_chances[b, 1 - g_true]
                    if mass * (all_but if above else min(p, q)) < least:
                        low = high = int64(above)
                    elif above and joint and mass * min(p, q) * (1 - max(p, q)) < least:
                        low = high = _pair(
                            f,
                            g,
                            a if p <= q else f_true,
                            g_true if p <= q else b,
                            signs,
                            mass,
                            pairs,
                            masses,
                            table,
                            heads,
                        )
                    else:
                        a_here, b_here = f[a, 0] == level, g[b, 0] == level
                        low = _pair(
                            f,
                            g,
                            int64(f[a, 1]) if a_here else a,
                            int64(g[b, 1]) if b_here else b,
                            signs,
                            mass * coins[level, 0],
                            pairs,
                            masses,
                            table,
                            heads,
                        )
                        high = _pair(
                            f,
                            g,
                            int64(f[a, 2]) if a_here else a,
                            int64(g[b, 2]) if b_here else b,
                            signs,
                            mass * coins[level, 1],
                            pairs,
                            masses,
                            table,
                            heads,
                        )
                    pairs[at, 3], pairs[at, 4], done[count] = low, high, at
                    count += 1
                at = int64(pairs[at, 2])
    # Bottom up, like pairs become one row. A pair's row takes the place of its link.
    rows, chances, used = np.empty((count + 3, 3), np.int32), np.empty((count + 3, 2)), 2
    rows[:2], chances[:2] = BOTTOM, np.eye(2)
    pairs[0, 2], pairs[1, 2], size = 0, 1, 4
    while size < 2 * count:
        size *= 2
    table[:size] = 0
    for at in done[:count][::-1]:
        level, low, high = (
            min(f[pairs[at, 0], 0], g[pairs[at, 1], 0]),
            int64(pairs[pairs[at, 3], 2]),
            int64(pairs[pairs[at, 4], 2]),
        )
        place = _hash(level, low, high, size)
        while table[place] and (
            rows[table[place], 0] != level or rows[table[place], 1] != low or rows[table[place], 2] != high
        ):
            place = (place + 1) & (size - 1)
        if low != high and table[place] == 0:
            rows[used, 0], rows[used, 1], rows[used, 2], table[place] = level, low, high, used
            for side in range(2):
                chances[used, side] = coins[level, 0] * chances[low, side] + coins[level, 1] * chances[high, side]
            used += 1
        pairs[at, 2] = low if low == high else table[place]
    last = pairs[root, 2]
    if last <= 1:  # a constant is one more row, so that the root is still the last
        rows[2, 0], rows[2, 1], rows[2, 2], chances[2], last = len(coins) - 1, last, last, chances[last], 2
    return rows[: last + 1].copy(), chances[: last + 1].copy()


@kernel
def trials(gates: Ints, roots: Ints, coins: Floats, tilted: Floats, words: int, seed: int) -> tuple[Floats, Floats]:
    """Toss the coins with the `tilted` chances of heads, 64 trials to a word, and weigh each trial back.

    Returns for each root its hits, their weights and the squares of those; and the weight of each coin's heads
    among the first root's hits.
    """
    np.random.seed(seed)
    sums, heads = np.zeros((len(roots), 3)), np.zeros(len(coins))
    bits, logs = np.zeros(1 + len(coins) + len(gates), np.int64), np.empty(64)
    spared = np.log(coins[:, 0] / (1 - tilted))
    gains, base, rates = np.log(coins[:, 1] / tilted) - spared, spared.sum(), -np.log1p(-tilted)
    ahead = np.empty(len(coins))  # how many trials until each coin's next head
    for coin in range(len(coins)):
        ahead[coin] = np.floor(np.random.standard_exponential() / rates[coin])
    for _ in range(words):
        logs[:] = base
        for coin in range(len(coins)):
            word = 0
            while ahead[coin] < 64:
                word |= 1 << int(ahead[coin])
                logs[int(ahead[coin])] += gains[coin]
                ahead[coin] += 1 + np.floor(np.random.standard_exponential() / rates[coin])
            bits[1 + coin], ahead[coin] = word, ahead[coin] - 64
        for i in range(len(gates)):
            a, b = gates[i, 0], gates[i, 1]
            bits[1 + len(coins) + i] = (bits[a >> 1] ^ -int64(a & 1)) & (bits[b >> 1] ^ -int64(b & 1))
        for number, root in enumerate(roots):
            hits = bits[root >> 1] ^ -int64(root & 1)
            for trial in range(64 if hits else 0):
                if hits >> trial & 1:
                    weight = math.exp(logs[trial])
                    sums[number, 0] += 1
                    sums[number, 1] += weight
                    sums[number, 2] += weight * weight
                    for coin in range(len(coins) if number == 0 else 0):
                        heads[coin] += weight * (bits[1 + coin] >> trial & 1)
    return sums, heads
