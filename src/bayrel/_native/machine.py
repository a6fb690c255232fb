"""Run a machine: one event at a time, or through all its states.

A state has a number for each cell: its value, with the mark SETTLED once that can no longer change, or DROPPED once
nothing that is watched rests on it. The states are listed breadth first, with the don't-care propagation and symmetry
reduction of Volk, Junges and Katoen, "Fast dynamic fault tree analysis by model checking techniques", IEEE
Transactions on Industrial Informatics 14, 2018. A cell's arguments come before it, a delay's excepted, so one sweep is
one round of an event's effects.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Int32s,
    Int32sOut,
    Int32Table,
    Int32TableOut,
)
from cython.cimports.bayrel._native.machine import (
    AND,
    DELAY,
    DROPPED,
    EVER,
    FIRST,
    FIXED,
    HOLD,
    LEAF,
    PAND,
    POR,
    QUEUE,
    SELECT,
    SETTLED,
    SHOCK,
    SNAPSHOT,
    SPARE,
    START,
    STEPS,
    TOSS,
    VOTE,
    Cell,
    Edge,
    Event,
    Machine,
    Numbers,
    Product,
    Products,
    SpareTable,
    State,
    States,
    Toss,
    applies,
    ops_of,
    speed_factor,
    value_of,
)
from cython.cimports.libc.stdint import int16_t, int32_t, uint64_t
from cython.cimports.libc.string import memcmp, memcpy, memset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _holds(state: State, reference: int32_t) -> cython.bint:
    return value_of(state, reference) != 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_settled(state: State, reference: int32_t) -> cython.bint:
    return state[reference >> 1] >= SETTLED


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _marked(value: int32_t, is_settled: cython.bint) -> int32_t:
    return value | SETTLED if is_settled else value


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _copy(machine: cython.pointer[Machine], target: State, source: State) -> cython.void:
    memcpy(target, source, machine.cell_count * cython.sizeof(int16_t))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _spare_table(machine: cython.pointer[Machine], cell: Cell) -> cython.pointer[SpareTable]:
    return cython.cast(cython.pointer[SpareTable], machine.numbers + cell.table)


def uniform(machine):  # type: ignore[no-untyped-def]
    """Inside (0, 1). A Weyl sequence, scrambled as in SplitMix."""
    machine.seed += cython.cast(uint64_t, 0x2545F4914F6CDD1D)
    mixed: uint64_t = machine.seed
    for _ in range(3):
        mixed = (mixed ^ (mixed >> 31)) * cython.cast(uint64_t, 0x369DEA0F31A53F85)
    return ((mixed >> 12) + 0.5) / 4503599627370496.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _random_outcome(machine: cython.pointer[Machine], chances: Numbers, size: int32_t) -> int32_t:
    left: cython.double = uniform(machine)
    taken: int32_t = 0
    for outcome in range(size):
        if left >= 0 and machine.parameters[chances[outcome]] > 0:
            taken, left = outcome, left - machine.parameters[chances[outcome]]
    return taken


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _toss(machine: cython.pointer[Machine], chances: Numbers, size: int32_t) -> int32_t:
    """At random if there are parameters. Otherwise as prescribed, or else the first outcome that can be."""
    if machine.parameters:
        return _random_outcome(machine, chances, size)
    toss = machine.tosses + machine.tossed
    machine.tossed += 1
    if machine.tossed > machine.chosen:
        toss.outcome, toss.chances, toss.size = 0, chances, size
        while chances[toss.outcome] == 0:
            toss.outcome += 1
    return toss.outcome


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _next_tosses(machine: cython.pointer[Machine]) -> cython.bint:
    """Move on to the next way in which the tosses can fall, if there is one."""
    for i in range(machine.tossed - 1, -1, -1):
        toss = machine.tosses + i
        for outcome in range(toss.outcome + 1, toss.size):
            if toss.chances[outcome] != 0:
                toss.outcome, machine.chosen = outcome, i + 1
                return True
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _spare(machine: cython.pointer[Machine], cell: Cell, state: State, using: int32_t) -> int32_t:
    members, rivals = machine.numbers + cell.arguments, machine.numbers + cell.others
    count, table = cell.argument_count, _spare_table(machine, cell)
    rivalries = cython.address(table.rivalries[0])
    if using < count and not _holds(state, members[using]):
        return _marked(using, _is_settled(state, members[using]))
    for member in range(using + 1 if table.is_permanent else 0, count):
        free: cython.bint = not _holds(state, members[member])
        free = free and (using <= count or value_of(machine.old, members[member]) == 1)
        for i in range(cell.other_count):
            if rivalries[i].member == member and value_of(state, rivals[i]) == rivalries[i].rival_member:
                free = False
        if free and using < count and _toss(machine, table.switch_chances, 2):
            return count | SETTLED if table.is_permanent else count + 1
        if free:
            return member
    return _marked(max(using, count), table.is_permanent)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_of_crew(machine: cython.pointer[Machine], index: int32_t, cell: Cell) -> cython.bint:
    other = machine.cells[index]
    return other.kind == QUEUE and machine.numbers[other.table + 1] == machine.numbers[cell.table + 1]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _queued(machine: cython.pointer[Machine], cell: Cell, state: State, own: int32_t) -> int32_t:
    """First come, first served."""
    if own == 1:
        return 1
    ahead: int32_t = 0
    for index in range(machine.cell_count):
        other = machine.cells[index]
        if _is_of_crew(machine, index, cell) and _holds(state, machine.numbers[other.arguments]):
            place = machine.old[index]
            ahead += (own == 0 or place < own) if place else (own == 0 and other.table < cell.table)
    return max(1, ahead - machine.numbers[cell.table] + 2)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _vote(arguments: Numbers, count: int32_t, needs: int32_t, state: State) -> int32_t:
    true: int32_t = 0
    settled: int32_t = 0
    settled_true: int32_t = 0
    for i in range(count):
        holds, is_settled = _holds(state, arguments[i]), _is_settled(state, arguments[i])
        true += holds
        settled += is_settled
        settled_true += holds & is_settled
    return _marked(true >= needs, settled_true >= needs or settled - settled_true > count - needs)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _all_settled(references: Numbers, count: int32_t, state: State) -> cython.bint:
    for i in range(count):  # noqa: SIM110
        if not _is_settled(state, references[i]):
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _ordered(machine: cython.pointer[Machine], cell: Cell, state: State, own: int32_t, start: cython.bint) -> int32_t:
    """A gate of two arguments that remembers in which order they came."""
    a, b = machine.numbers[cell.arguments], machine.numbers[cell.arguments + 1]
    now_a, now_b = _holds(state, a), _holds(state, b)
    settled_a, settled_b = _is_settled(state, a), _is_settled(state, b)
    value: cython.bint
    if cell.kind == HOLD:
        value = now_a or (own != 0 and now_b)
        return _marked(value, settled_b and (settled_a or (value and now_b)))
    was_a: cython.bint = not start and _holds(machine.old, a)
    was_b: cython.bint = not start and _holds(machine.old, b)
    is_strict: cython.bint = machine.numbers[cell.table] != 0
    if cell.kind == PAND:
        value = now_a and now_b and (own != 0 or (not was_b and (was_a or not is_strict)))
        return _marked(value, (settled_a and (settled_b or not now_a)) or (settled_b and not value))
    value = now_a and (own != 0 or not (was_a or (now_b if is_strict else was_b)))
    return _marked(value, settled_a or (settled_b and now_b and not value))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _evaluated(
    machine: cython.pointer[Machine], cell: Cell, state: State, own: int32_t, start: cython.bint, is_first: cython.bint
) -> int32_t:
    """A cell's next value. `start` is the first round of the first event, and `is_first` that of any."""
    kind, count, old = cell.kind, cell.argument_count, machine.old
    arguments, table = machine.numbers + cell.arguments, machine.numbers + cell.table
    if kind == LEAF:
        if start and table[0] < 0:
            own = table[1 + count]
        for i in range(count):
            if own < max(1, -table[0]) and own < table[1 + i] and _holds(state, arguments[i]):
                own = table[1 + i]
        return _marked(own, own != 0 and table[0] > 0)
    if kind in (AND, VOTE):
        return _vote(arguments, count, count if kind == AND else table[0], state)
    if kind == SPARE:
        return _spare(machine, cell, state, own)
    if kind == QUEUE:
        return _queued(machine, cell, state, own) if _holds(state, arguments[0]) else 0
    if kind in (PAND, POR, HOLD):
        return _ordered(machine, cell, state, own, start)
    if kind in (FIXED, SELECT):
        row: int32_t = value_of(state, arguments[0]) if kind == SELECT else 0
        return _toss(machine, table + 1 + row * table[0], table[0]) | SETTLED
    if kind == DELAY:  # idle in the first round, since the event may have mended its trigger
        return 0 if is_first else _marked(value_of(old, arguments[0]), _is_settled(old, arguments[0]))
    if kind == TOSS:
        if not _holds(state, arguments[0]):
            own = 0
        elif start or not _holds(old, arguments[0]):
            own = _toss(machine, table, 2)
        return _marked(own, _is_settled(state, arguments[0]))
    if kind == STEPS:
        branch: int32_t = 0
        for i in range(count):
            branch = table[table[2 * i] + branch * table[2 * i + 1] + value_of(state, arguments[i])]
        return _marked(branch, _all_settled(arguments, count, state))
    if kind in (FIRST, EVER):
        for i in range(count):
            if _holds(state, arguments[i]):
                return (i + 1) | SETTLED
        return _marked(0, _all_settled(arguments, count, state))
    if kind == SHOCK:
        for i in range(count):
            if _holds(old, arguments[i]) and not _holds(state, arguments[i]):
                return 0
    return own


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_waiting(machine: cython.pointer[Machine], state: State) -> cython.bint:
    """Whether a delay has yet to pass something on."""
    for index in range(machine.cell_count):
        if machine.cells[index].kind == DELAY and state[index] < SETTLED:
            trigger = machine.numbers[machine.cells[index].arguments]
            if value_of(state, trigger) != state[index] or _is_settled(state, trigger):
                return True
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _propagate(machine: cython.pointer[Machine], state: State, start: cython.bint) -> cython.bint:
    """Sweep until no delay waits. Returns whether the state is allowed."""
    for round_ in range(2 * machine.cell_count):
        for index in range(machine.cell_count):
            if state[index] < SETTLED:
                state[index] = _evaluated(machine, machine.cells[index], state, state[index], start, round_ == 0)
        if not machine.has_delays or not _is_waiting(machine, state):
            break
        _copy(machine, machine.old, state)
        start = False
    return state[machine.forbidden >> 1] == DROPPED or not _holds(state, machine.forbidden)


def happen(machine, event, state):  # type: ignore[no-untyped-def]
    """Change the state by the event and all that follows at once. Returns whether that is allowed."""
    _copy(machine, machine.old, state)
    machine.tossed = 0
    if event == START:
        return _propagate(machine, state, True)
    ops, op_count = ops_of(machine, event), machine.events[event].op_count
    mends: cython.bint = False
    for i in range(op_count):
        index = ops[i].cell
        cell = machine.cells[index]
        mends |= cell.kind == LEAF and cell.argument_count > 0 and state[index] != 0
        if state[index] < SETTLED and cell.kind == SNAPSHOT:
            state[index] = value_of(state, machine.numbers[cell.arguments]) | SETTLED
        elif applies(ops[i], state):
            state[index] = ops[i].after
    if not mends:
        return _propagate(machine, state, False)
    # A part whose trigger stays down is not back even for an instant, which a gate would remember. So look ahead.
    before, ahead = machine.before, machine.ahead
    _copy(machine, before, machine.old)
    _copy(machine, ahead, state)
    allowed = _propagate(machine, ahead, False)
    held: cython.bint = False
    for i in range(op_count):
        index = ops[i].cell
        if machine.cells[index].kind == LEAF and before[index] != 0 and ahead[index] != state[index]:
            state[index], held = ahead[index], True
    if not held:
        _copy(machine, state, ahead)
        return allowed
    if machine.events[event].is_instant:  # it would be tried again without end, so it waits
        return False
    _copy(machine, machine.old, before)
    return _propagate(machine, state, False)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _keep(index: int32_t, kept: State, pending: cython.pointer[int32_t], count: int32_t) -> int32_t:
    if kept[index]:
        return count
    kept[index], pending[count] = 1, index
    return count + 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop(machine: cython.pointer[Machine], state: State, pending: cython.pointer[int32_t]) -> cython.void:
    """Forget what no watched cell rests on any longer."""
    kept = machine.ahead  # which is free between events
    memset(kept, 0, machine.cell_count * cython.sizeof(int16_t))
    count: int32_t = 0
    if not _all_settled(machine.watched, machine.watched_count, state):
        count = _keep(machine.forbidden >> 1, kept, pending, count)
    for i in range(machine.watched_count):
        count = _keep(machine.watched[i] >> 1, kept, pending, count)
    while count:
        count -= 1
        index = pending[count]
        if state[index] >= SETTLED:
            continue
        cell = machine.cells[index]
        arguments, others = machine.numbers + cell.arguments, machine.numbers + cell.others
        is_permanent_spare: cython.bint = cell.kind == SPARE and _spare_table(machine, cell).is_permanent
        passed: int32_t = state[index] if is_permanent_spare else 0
        for i in range(passed, cell.argument_count):
            count = _keep(arguments[i] >> 1, kept, pending, count)
        if cell.kind == QUEUE:
            for other in range(machine.cell_count):
                if _is_of_crew(machine, other, cell):
                    count = _keep(other, kept, pending, count)
        for i in range(cell.other_count):
            if is_permanent_spare:  # a rival matters while there is something to compete for
                member = cython.address(_spare_table(machine, cell).rivalries[0])[i].member
                if member <= passed or _holds(state, arguments[member]):
                    continue
            count = _keep(others[i] >> 1, kept, pending, count)
    for index in range(machine.cell_count):
        if not kept[index]:
            state[index] = DROPPED


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sort_twins(twins: Int32s, state: State) -> cython.void:
    """By insertion. `twins` holds, for each set: its spare or -1, the number and length of its blocks, their cells."""
    at = 0
    while at < twins.shape[0]:
        spare, count, length = twins[at], twins[at + 1], twins[at + 2]
        blocks = cython.address(twins[at + 3])
        first: int32_t = 0 if spare < 0 else state[spare]
        for block in range(first + 1, count):
            for moving in range(block, first, -1):
                a, b = blocks + (moving - 1) * length, blocks + moving * length
                i = 0
                while i < length and state[a[i]] == state[b[i]]:
                    i += 1
                if i == length or state[a[i]] < state[b[i]]:
                    break
                for j in range(length):
                    state[a[j]], state[b[j]] = state[b[j]], state[a[j]]
        at += 3 + count * length


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _times(products: cython.pointer[Products], product: int32_t, factor: int32_t) -> int32_t:
    if factor == 1:
        return product
    nodes = products.nodes
    child = nodes[product].first_child
    while child and nodes[child].factor != factor:
        child = nodes[child].sibling
    if child == 0 and products.count < products.room:
        child = products.count
        products.count += 1
        nodes[child] = Product(product, factor, 0, nodes[product].first_child)
        nodes[product].first_child = child
    return child


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _speed(
    machine: cython.pointer[Machine], clock: int32_t, state: State, products: cython.pointer[Products]
) -> int32_t:
    """The product that is a clock's speed, or -1 if it stands still."""
    op = ops_of(machine, clock)
    if state[op.cell] != op.before:
        return -1
    speed: int32_t = 0
    for i in range(machine.events[clock].speed_count):
        factor = speed_factor(machine, clock, i, state)
        if factor == 0:
            return -1
        speed = _times(products, speed, factor)
    return speed


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _number(states: States, table: Int32sOut, count: int32_t) -> int32_t:
    """The number of the state in row `count`: an earlier one's, or its own if it is new."""
    state, width, mask = cython.address(states[count, 0]), states.shape[1], table.shape[0] - 1
    mixed: uint64_t = 0
    for i in range(width):
        mixed = (mixed ^ (mixed >> 29)) * cython.cast(uint64_t, 0x2545F4914F6CDD1D) + state[i]
    place: cython.Py_ssize_t = ((mixed * cython.cast(uint64_t, 0x1B03738712FAD5C9)) >> 32) & mask
    while table[place] >= 0:
        if memcmp(cython.address(states[table[place], 0]), state, width * cython.sizeof(int16_t)) == 0:
            return table[place]
        place = (place + 1) & mask
    table[place] = count
    return count


def machine_of(cells, events, numbers, scratch):  # type: ignore[no-untyped-def]
    """`numbers` starts with how many cells are watched, the forbidden reference, and the watched ones."""
    machine: Machine = cython.declare(Machine)
    machine.cells, machine.cell_count = cython.cast(cython.pointer[Cell], cython.address(cells[0, 0])), cells.shape[0]
    machine.events, machine.event_count = cython.NULL, events.shape[0]
    if machine.event_count:
        machine.events = cython.cast(cython.pointer[Event], cython.address(events[0, 0]))
    machine.numbers = cython.address(numbers[0])
    machine.watched_count, machine.forbidden, machine.watched = numbers[0], numbers[1], machine.numbers + 2
    machine.old, machine.before = cython.address(scratch[0, 0]), cython.address(scratch[1, 0])
    machine.ahead = cython.address(scratch[2, 0])
    machine.parameters, machine.tosses = cython.NULL, cython.NULL
    machine.seed, machine.tossed, machine.chosen, machine.has_delays = 0, 0, 0, False
    for index in range(machine.cell_count):
        machine.has_delays |= machine.cells[index].kind == DELAY
    return machine


def explore(
    cells: Int32Table,
    events: Int32Table,
    numbers: Int32s,
    clocks: int32_t,
    twins: Int32s,
    states: States,
    edges: Int32TableOut,
    products: Int32TableOut,
) -> tuple[int, int, int] | None:
    """Fill in the states, edges and products, and return how many there are of each; None if the room ran out.

    `states` has a power of two of rows. The edges from -1 lead to where the machine may start.
    """
    scratch = np.empty((3, cells.shape[0]), np.int16)
    own = machine_of(cells, events, numbers, scratch)
    machine = cython.address(own)
    table: Int32sOut = np.full(2 * states.shape[0], -1, np.int32)
    pending: Int32sOut = np.empty(cells.shape[0], np.int32)
    tosses: Int32TableOut = np.empty((numbers.shape[0], cython.sizeof(Toss) // 4), np.int32)
    machine.tosses = cython.cast(cython.pointer[Toss], cython.address(tosses[0, 0]))
    trie = Products(cython.cast(cython.pointer[Product], cython.address(products[0, 0])), 1, products.shape[0])
    trie.nodes[0] = Product(0, 1, 0, 0)
    edge_list = cython.cast(cython.pointer[Edge], cython.address(edges[0, 0]))
    source: int32_t = -1
    count: int32_t = 0
    used: cython.Py_ssize_t = 0
    is_full: cython.bint = False
    with cython.nogil:
        while source < count and not is_full:
            for event in range(START if source < 0 else 0, 0 if source < 0 else machine.event_count):
                speed: int32_t = 0
                if 0 <= event < clocks:
                    speed = _speed(machine, event, cython.address(states[source, 0]), cython.address(trie))
                machine.chosen = 0
                while speed >= 0:
                    is_full = count == states.shape[0] or used == edges.shape[0] or trie.count == trie.room
                    if is_full:
                        break
                    state = cython.address(states[count, 0])
                    if source < 0:
                        states[count, :] = 0
                    else:
                        _copy(machine, state, cython.address(states[source, 0]))
                    target = source
                    if happen(machine, event, state):
                        _drop(machine, state, cython.address(pending[0]))
                        _sort_twins(twins, state)
                        target = _number(states, table, count)
                    count += target == count
                    chance: int32_t = 0
                    for i in range(machine.tossed):
                        toss = machine.tosses[i]
                        chance = _times(cython.address(trie), chance, toss.chances[toss.outcome])
                    edge_list[used] = Edge(source, target, event, speed, chance)
                    used += 1
                    if not _next_tosses(machine):
                        break
            source += 1
    return None if is_full or trie.count == trie.room else (count, used, trie.count)
