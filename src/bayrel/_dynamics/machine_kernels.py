"""Kernels that run a machine: one event at a time, or through all its states.

A state has a number for each cell: its value, with a mark once that can no longer change, or DROPPED once
nothing that is watched rests on it. `pool` starts with how many are watched, the forbidden reference, and those.
"""

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._dynamics.machine import (
    AND,
    DELAY,
    EVER,
    FIRST,
    FIXED,
    HOLD,
    LEAF,
    PAND,
    POR,
    SELECT,
    SHOCK,
    SNAPSHOT,
    SPARE,
    STEPS,
    TOSS,
    VOTE,
)
from bayrel._jit import helper, inline, int64, kernel

SETTLED, VALUE, DROPPED = 0x4000, 0x3FFF, 0x7FFF
# `coins` tells how chance falls in one event. Its first row is a header; each other is a toss.
_USED, _CHOSEN, _SEED = 0, 1, 2
_TAKEN, _TABLE, _SIZE = 0, 1, 2
_START = -1


@inline
def _of(state: Ints, reference: int) -> int:
    return (state[reference >> 1] & VALUE) ^ (reference & 1)


@inline
def _is_settled(state: Ints, reference: int) -> bool:
    return state[reference >> 1] >= SETTLED


@helper
def _toss(pool: Ints, table: int, size: int, coins: Ints, parameters: Floats) -> int:
    """At random if there are parameters. Otherwise as chosen before, or else the first outcome that can be."""
    if len(parameters):
        coins[0, _SEED] += 0x2545F4914F6CDD1D
        mixed = coins[0, _SEED]
        for _ in range(3):
            mixed = (mixed ^ ((mixed >> 31) & 0x1FFFFFFFF)) * 0x369DEA0F31A53F85
        left = ((mixed >> 11) & (2**53 - 1)) / 2.0**53
        taken = 0
        for outcome in range(size):
            if left >= 0 and parameters[pool[table + outcome]] > 0:
                taken, left = outcome, left - parameters[pool[table + outcome]]
        return taken
    coins[0, _USED] += 1
    toss = coins[0, _USED]
    if toss > coins[0, _CHOSEN]:
        coins[toss, _TAKEN], coins[toss, _TABLE], coins[toss, _SIZE] = 0, table, size
        while pool[table + coins[toss, _TAKEN]] == 0:
            coins[toss, _TAKEN] += 1
    return coins[toss, _TAKEN]


@helper
def _next_tosses(pool: Ints, coins: Ints) -> bool:
    """Move on to the next way in which the tosses can fall, if there is one."""
    for toss in range(coins[0, _USED], 0, -1):
        for outcome in range(coins[toss, _TAKEN] + 1, coins[toss, _SIZE]):
            if pool[coins[toss, _TABLE] + outcome] != 0:
                coins[toss, _TAKEN], coins[0, _CHOSEN] = outcome, toss
                return True
    return False


@helper
def _spare(cell: Ints, pool: Ints, state: Ints, old: Ints, using: int, coins: Ints, parameters: Floats) -> int:
    first, count, table = cell[1], cell[2] - cell[1], cell[5]
    if using < count and not _of(state, pool[first + using]):
        return using | SETTLED * _is_settled(state, pool[first + using])
    for_good = SETTLED * pool[table]
    for member in range(using + 1 if for_good else 0, count):
        free = not _of(state, pool[first + member]) and (using <= count or _of(old, pool[first + member]) == 1)
        for i in range(cell[4] - cell[3]):
            if pool[table + 3 + 2 * i] == member and _of(state, pool[cell[3] + i]) == pool[table + 4 + 2 * i]:
                free = False
        if free and using < count and _toss(pool, table + 1, 2, coins, parameters):
            return (count if for_good else count + 1) | for_good
        if free:
            return member
    return max(using, count) | for_good


@helper
def _evaluated(cell: Ints, pool: Ints, state: Ints, old: Ints, own: int, start: bool) -> int:
    kind, first, stop, table = cell[0], cell[1], cell[2], cell[5]
    true = settled = settled_true = 0
    for i in range(first, stop):
        holds = _of(state, pool[i]) != 0
        true += holds
        settled += _is_settled(state, pool[i])
        settled_true += holds and _is_settled(state, pool[i])
    count = stop - first
    all_settled = SETTLED * (settled == count)
    if kind == AND or kind == VOTE:  # noqa: SIM109
        needs = count if kind == AND else pool[table]
        return (true >= needs) | SETTLED * (settled_true >= needs or settled - settled_true > count - needs)
    if kind == LEAF:
        value = own
        for i in range(count):
            if value == 0 and _of(state, pool[first + i]):
                value = pool[table + 1 + i]
        return value | SETTLED * (value != 0 and pool[table] != 0)
    if kind == STEPS:
        branch = 0
        for i in range(count):
            branch = pool[table + pool[table + 2 * i] + branch * pool[table + 2 * i + 1] + _of(state, pool[first + i])]
        return branch | all_settled
    if kind == FIRST or kind == EVER:  # noqa: SIM109
        for i in range(count):
            if _of(state, pool[first + i]):
                return (i + 1) | SETTLED
        return all_settled
    if kind == SHOCK:
        for i in range(first, stop):
            if _of(old, pool[i]) and not _of(state, pool[i]):
                return 0
    if kind == PAND or kind == POR or kind == HOLD:  # noqa: SIM109
        a, b = pool[first], pool[first + 1]
        now_a, now_b = _of(state, a) != 0, _of(state, b) != 0
        was_a, was_b = _of(old, a) != 0 and not start, _of(old, b) != 0 and not start
        if kind == HOLD:
            value = now_a or (own != 0 and now_b)
            return value | SETTLED * (all_settled != 0 or (value and now_b and _is_settled(state, b)))
        if kind == PAND:
            value = now_a and now_b and (own != 0 or (not was_b and (was_a or pool[table] == 0)))
            never = (_is_settled(state, a) and not now_a) or (_is_settled(state, b) and not value)
        else:
            value = now_a and (own != 0 or not (was_a or (now_b if pool[table] else was_b)))
            never = _is_settled(state, a) or (_is_settled(state, b) and now_b and not value)
        return value | SETTLED * (never or all_settled != 0)
    return own


@helper
def _happen(
    cells: Ints, events: Ints, pool: Ints, event: int, state: Ints, old: Ints, coins: Ints, parameters: Floats
) -> bool:
    """Change the state by the event and all that follows at once. Returns whether that is allowed."""
    old[:] = state
    coins[0, _USED] = 0
    first, stop = (events[event, 0], events[event, 1]) if event != _START else (0, 0)
    mends = False
    for op in range(first, stop, 3):
        index = pool[op]
        mends |= cells[index, 0] == LEAF and cells[index, 2] > cells[index, 1] and state[index] != 0
        if state[index] < SETTLED and cells[index, 0] == SNAPSHOT:
            state[index] = _of(state, pool[cells[index, 1]]) | SETTLED
        elif state[index] < SETTLED and (pool[op + 1] < 0 or pool[op + 1] == state[index]):
            state[index] = pool[op + 2]
    if not mends:
        return _follow(cells, pool, event == _START, state, old, coins, parameters)
    # A part whose trigger stays down is not back even for an instant, which a gate would remember. So look ahead.
    before, ahead = old.copy(), state.copy()
    allowed, held = _follow(cells, pool, False, ahead, old, coins, parameters), False
    for op in range(first, stop, 3):
        index = pool[op]
        if before[index] != 0 and state[index] == 0 and ahead[index] != 0:
            state[index], held = ahead[index], True
    if not held:
        state[:] = ahead
        return allowed
    old[:] = before
    return _follow(cells, pool, False, state, old, coins, parameters)


@helper
def _follow(cells: Ints, pool: Ints, start: bool, state: Ints, old: Ints, coins: Ints, parameters: Floats) -> bool:
    for round_ in range(2 * len(cells)):
        for index in range(len(cells)):
            cell, own = cells[index], int64(state[index])
            if own >= SETTLED:
                continue
            if cell[0] == FIXED or cell[0] == SELECT:
                size, row = pool[cell[5]], _of(state, pool[cell[1]]) if cell[0] == SELECT else 0
                state[index] = _toss(pool, cell[5] + 1 + row * size, size, coins, parameters) | SETTLED
            elif cell[0] == DELAY:  # idle in the first round, since the event may have mended its trigger
                state[index] = _of(old, pool[cell[1]]) | SETTLED * _is_settled(old, pool[cell[1]]) if round_ else 0
            elif cell[0] == TOSS:
                holds, held = _of(state, pool[cell[1]]), _of(old, pool[cell[1]]) and not start
                own = 0 if not holds else own if held else _toss(pool, cell[5], 2, coins, parameters)
                state[index] = own | SETTLED * _is_settled(state, pool[cell[1]])
            elif cell[0] == SPARE:
                state[index] = _spare(cell, pool, state, old, own, coins, parameters)
            else:
                state[index] = _evaluated(cell, pool, state, old, own, start)
        waiting = False
        for index in range(len(cells)):
            if cells[index, 0] == DELAY and state[index] < SETTLED:
                trigger = pool[cells[index, 1]]
                waiting |= _of(state, trigger) != state[index] or _is_settled(state, trigger)
        if not waiting:
            break
        old[:], start = state, False
    return state[pool[1] >> 1] == DROPPED or _of(state, pool[1]) == 0


@helper
def _is_over(pool: Ints, state: Ints) -> bool:
    for i in range(pool[0]):  # noqa: SIM110
        if not _is_settled(state, pool[2 + i]):
            return False
    return True


@helper
def _drop(cells: Ints, pool: Ints, state: Ints, kept: Flags, pending: Ints) -> None:
    """Forget what no watched cell rests on any longer."""
    kept[:] = False
    count = 0
    for i in range(2 if _is_over(pool, state) else 1, 2 + pool[0]):
        pending[count] = pool[i] >> 1
        count += 1
    while count:
        count -= 1
        index = pending[count]
        if not kept[index] and state[index] < SETTLED:
            cell = cells[index]
            passed = state[index] if cell[0] == SPARE and pool[cell[5]] else 0
            for i in range(cell[1] + passed, cell[2]):
                pending[count] = pool[i] >> 1
                count += 1
            for i in range(cell[4] - cell[3]):
                if cell[0] == SPARE and pool[cell[5]]:  # a rival matters while there is something to compete for
                    member = pool[cell[5] + 3 + 2 * i]
                    if member <= passed or _of(state, pool[cell[1] + member]):
                        continue
                pending[count] = pool[cell[3] + i] >> 1
                count += 1
        kept[index] = True
    for index in range(len(state)):
        if not kept[index]:
            state[index] = DROPPED


@helper
def _sort_twins(twins: Ints, state: Ints) -> None:
    """`twins` holds, for each set: its spare or -1, the number and the length of its blocks, and their cells."""
    at = 0
    while at < len(twins):
        spare, count, length, at = twins[at], twins[at + 1], twins[at + 2], at + 3
        first = 0 if spare < 0 else int64(state[spare])
        for block in range(first + 1, count):
            for moving in range(block, first, -1):
                a, b, i = at + (moving - 1) * length, at + moving * length, 0
                while i < length and state[twins[a + i]] == state[twins[b + i]]:
                    i += 1
                if i == length or state[twins[a + i]] < state[twins[b + i]]:
                    break
                for j in range(length):
                    state[twins[a + j]], state[twins[b + j]] = state[twins[b + j]], state[twins[a + j]]
        at += count * length


@helper
def _times(products: Ints, product: int, factor: int) -> int:
    """Products of parameters form a tree. A row is: the product before, a factor, its first child, its sibling.

    Row 0 is the empty product, and keeps the count of rows.
    """
    if factor == 1:
        return product
    child = products[product, 2]
    while child and products[child, 1] != factor:
        child = products[child, 3]
    if child == 0 and products[0, 0] < len(products):
        child = products[0, 0]
        products[0, 0] += 1
        products[child, 0], products[child, 1], products[child, 3] = product, factor, products[product, 2]
        products[product, 2] = child
    return int64(child)


@helper
def _number(states: Ints, table: Ints, count: int) -> int:
    """The number of the state in row `count`: an earlier one's, or its own if it is new."""
    mixed = 0
    for value in states[count]:
        mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D + value
    place = ((mixed * 0x1B03738712FAD5C9) >> 32) & (len(table) - 1)
    while table[place] >= 0:
        i = 0
        while i < states.shape[1] and states[table[place], i] == states[count, i]:
            i += 1
        if i == states.shape[1]:
            return int64(table[place])
        place = (place + 1) & (len(table) - 1)
    table[place] = count
    return count


@kernel
def explore(
    cells: Ints, events: Ints, pool: Ints, clocks: int, twins: Ints, states: Ints, edges: Ints, products: Ints
) -> tuple[int, int]:
    """Fill in the states and the edges, and return how many there are; -1 where the room ran out.

    An edge is: from (-1 at the start), to, event, and the products that are its speed and its chance.
    """
    table = np.full(2 * len(states), -1, np.int32)
    old, kept, pending = np.empty(len(cells), np.int16), np.empty(len(cells), np.bool_), np.empty(len(pool), np.int32)
    coins, no_parameters = np.zeros((len(pool) + 1, 3), np.int64), np.empty(0)
    products[0, 0] = 1
    source, count, used = -1, 0, 0
    while source < count:
        for event in range(len(events)) if source >= 0 else range(_START, 0):
            speed = 0
            if 0 <= event < clocks:
                index = pool[events[event, 0]]
                if states[source, index] != pool[events[event, 0] + 1]:
                    continue
                for i in range(events[event, 3] - events[event, 2]):
                    factor = pool[pool[events[event, 2] + i] + _of(states[source], pool[cells[index, 3] + i])]
                    speed = -1 if factor == 0 or speed < 0 else _times(products, speed, factor)
            coins[0, _CHOSEN] = 0
            while speed >= 0:
                if count == len(states) or used == len(edges) or products[0, 0] == len(products):
                    return -1, -1
                states[count] = 0
                if source >= 0:
                    states[count] = states[source]
                if _happen(cells, events, pool, event, states[count], old, coins, no_parameters):
                    _drop(cells, pool, states[count], kept, pending)
                    _sort_twins(twins, states[count])
                    target = _number(states, table, count)
                else:
                    target = source
                count += target == count
                chance = 0
                for toss in range(1, coins[0, _USED] + 1):
                    chance = _times(products, chance, pool[coins[toss, _TABLE] + coins[toss, _TAKEN]])
                edges[used, 0], edges[used, 1], edges[used, 2] = source, target, event
                edges[used, 3], edges[used, 4] = speed, chance
                used += 1
                if not _next_tosses(pool, coins):
                    break
        source += 1
    return (count, used) if products[0, 0] < len(products) else (-1, -1)


@kernel
def advance(
    cells: Ints,
    events: Ints,
    pool: Ints,
    parameters: Floats,
    owners: Ints,
    happening: Ints,
    seed: int,
    states: Ints,
    speeds: Floats,
) -> None:
    """Let an event happen in each history, and give the speed of each clock then: -1 where its op does not apply.

    A history has the parameters of row `owners[i]`. Once all that is watched is settled, no clock runs.
    """
    old, before = np.empty(len(cells), np.int16), np.empty(len(cells), np.int16)
    coins = np.zeros((1, 3), np.int64)
    coins[0, _SEED] = seed
    for i in range(len(states)):
        state, own = states[i], parameters[owners[i]]
        before[:] = state
        if not _happen(cells, events, pool, happening[i], state, old, coins, own):
            state[:] = before
        over = _is_over(pool, state)
        for clock in range(speeds.shape[1]):
            index = pool[events[clock, 0]]
            speed = 1.0
            for j in range(events[clock, 3] - events[clock, 2]):
                speed *= own[pool[pool[events[clock, 2] + j] + _of(state, pool[cells[index, 3] + j])]]
            speeds[i, clock] = -1.0 if over or state[index] != pool[events[clock, 0] + 1] else speed
