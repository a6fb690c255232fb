"""Draw the histories of a machine, with forced failures and weight windows.

Each step runs to the next repair or appointment. It splits a history into one branch in which nothing fails by then,
and one for each stratum of clocks in which one does, each weighted by its exact chance. Russian roulette then lifts a
branch to its target weight or ends it, so every score stays unbiased, and no weight drifts (Lewis and Boehm, "Monte
Carlo simulation of Markov unreliability models", Nuclear Engineering and Design 77, 1984). Without targets just one
branch goes on, which is plain simulation.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32s,
    Int32Table,
    Int32TableOut,
)
from cython.cimports.bayrel._native.histories import (
    DEPTH,
    HIDDEN_LEVELS,
    LEVELS,
    STRATA,
    Branch,
    Clock,
    Family,
    Play,
    Schedule,
    Stop,
)
from cython.cimports.bayrel._native.machine import (
    SETTLED,
    START,
    VALUE,
    Machine,
    State,
    States,
    applies,
    happen,
    machine_of,
    ops_of,
    speed_factor,
    uniform,
    value_of,
)
from cython.cimports.bayrel._native.operations import Code, Operands, operate
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int16_t, int32_t, uint64_t
from cython.cimports.libc.string import memcpy, memset

_ONSET = cython.declare(cython.double, 1e-100)  # an age by which a life's mass below zero has acted
_SAME_INSTANT = cython.declare(cython.double, 1e-12)  # relative
_REPAIRED = cython.declare(int16_t, 1)
_REPLACED = cython.declare(int16_t, 2)
_MOST_SHRINKS = cython.declare(int32_t, 200)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _gamma_tail(code: cython.int, shape: cython.double, x: cython.double) -> cython.double:
    given = Operands(cython.address(shape), cython.address(x), cython.address(x), cython.address(x), 1)
    tail: cython.double = 0.0
    operate(code, cython.address(given), cython.address(tail))
    return tail


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _hazard(clock: Clock, parameters: cython.p_const_double, age: cython.double) -> cython.double:
    """Cumulative, without its share."""
    a, b = parameters[clock.a], parameters[clock.b]
    if age <= 0:
        return 0.0
    if clock.family == Family.WEIBULL:
        return math.pow(age / b, a)
    if clock.family == Family.UNIFORM:
        return -math.log1p(-min(1.0, max(0.0, (age - a) / (b - a))))
    if clock.family == Family.GAMMA:
        below = _gamma_tail(Code.GAMMA_BELOW, a, b * age)
        return -math.log1p(-below) if below < 0.5 else -math.log(_gamma_tail(Code.GAMMA_ABOVE, a, b * age))
    z = ((age if clock.family == Family.NORMAL else math.log(age)) - a) / b * math.M_SQRT1_2
    return -math.log1p(-0.5 * math.erfc(-z)) if z < 0 else -math.log(0.5 * math.erfc(z))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _normal(machine: cython.pointer[Machine]) -> cython.double:
    return math.sqrt(-2 * math.log(uniform(machine))) * math.cos(2 * math.M_PI * uniform(machine))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _duration(machine: cython.pointer[Machine], clock: Clock) -> cython.double:
    a, b = machine.parameters[clock.a], machine.parameters[clock.b]
    if clock.family == Family.FIXED:
        return a
    if clock.family == Family.EXPONENTIAL:
        return -math.log(uniform(machine)) / a if a > 0 else math.INFINITY
    if clock.family == Family.WEIBULL:
        return b * math.pow(-math.log(uniform(machine)), 1 / a)
    if clock.family == Family.UNIFORM:
        return max(0.0, a + (b - a) * uniform(machine))
    if clock.family != Family.GAMMA:
        drawn = a + b * _normal(machine)
        return max(0.0, drawn) if clock.family == Family.NORMAL else math.exp(drawn)
    d = a + 2.0 / 3  # Marsaglia and Tsang's method, for the shape a + 1
    while b > 0:
        x = _normal(machine)
        v = math.pow(1 + x / math.sqrt(9 * d), 3)
        if v > 0 and math.log(uniform(machine)) < x * x / 2 + d - d * v + d * math.log(v):
            return d * v * math.pow(uniform(machine), 1 / a) / b
    return math.INFINITY


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _wait(
    play: cython.pointer[Play], c: int32_t, age: cython.double, span: cython.double, hazard: cython.double
) -> cython.double:
    """Until a clock has gained so much hazard, which it does within the span."""
    clock, parameters, speed = play.clocks[c], play.machine.parameters, play.speeds[c]
    if clock.family == Family.EXPONENTIAL:
        return span * hazard / play.hazards[c]
    goal = _hazard(clock, parameters, age) + hazard / parameters[clock.share]
    if clock.family == Family.WEIBULL:
        return min(span, max(0.0, (parameters[clock.b] * math.pow(goal, 1 / parameters[clock.a]) - age) / speed))
    if age == 0 and _hazard(clock, parameters, _ONSET) >= goal:
        return 0.0
    low: cython.double = 0.0
    for _ in range(32):
        span /= 2
        if _hazard(clock, parameters, age + speed * (low + span)) < goal:
            low += span
    return low + span / 2


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _state(play: cython.pointer[Play], index: int32_t) -> State:
    return play.states + cython.cast(cython.Py_ssize_t, index) * play.machine.cell_count


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _ages(play: cython.pointer[Play], index: int32_t) -> cython.p_double:
    return play.ages + cython.cast(cython.Py_ssize_t, index) * play.machine.event_count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _outcome(play: cython.pointer[Play], state: State) -> int32_t:
    outcome: int32_t = 0
    for i in range(play.joint):
        outcome = outcome * play.sizes[i] + value_of(state, play.machine.watched[i])
    return outcome


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _level(play: cython.pointer[Play], state: State) -> int32_t:
    """By how many parts are down, and how many of those are not under repair."""
    down: int32_t = 0
    hidden: int32_t = 0
    for i in range(play.leaf_count):
        value = state[play.leaves[i]] & VALUE
        if play.machine.numbers[play.machine.cells[play.leaves[i]].table] < 0:  # a Markov node
            down += value
        else:
            down += value != 0
            hidden += value & 1
    return min(down, LEVELS - 1) * HIDDEN_LEVELS + min(hidden, HIDDEN_LEVELS - 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _position(stop: Stop, time: cython.double) -> cython.double:
    """Its panel runs from -1 to 1."""
    return 2 * (time - stop.panel_start) / stop.panel_width - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _pass(play: cython.pointer[Play], index: int32_t, span: cython.double) -> cython.void:
    """Let time pass in which nothing happens."""
    branch, ages, scores = cython.address(play.branches[index]), _ages(play, index), play.scores
    panel = play.stops[branch.stop].panel
    if span > 0 and panel >= 0:
        row: cython.Py_ssize_t = cython.cast(cython.Py_ssize_t, panel) * scores.outcomes
        if branch.arrived >= 0:
            scores.jumps[(row + branch.arrived) * scores.outcomes + branch.outcome] += branch.weight
        low, high = (
            _position(play.stops[branch.stop], branch.now),
            _position(play.stops[branch.stop], branch.now + span),
        )
        power: cython.double = 1.0
        mean: cython.double = 0.0  # of x to each power over [low, high], times one more than that power
        for k in range(scores.powers):
            mean, power = mean * high + power, power * low
            scores.times[(row + branch.outcome) * scores.powers + k] += branch.weight * span * mean / (k + 1)
    if span > 0:
        branch.now, branch.arrived, branch.turn = branch.now + span, -1, -1
    for c in range(play.clock_count):
        if play.speeds[c] > 0 and play.clocks[c].stratum >= 0:
            ages[c] = max(_ONSET, ages[c] + play.speeds[c] * span)
        elif play.speeds[c] > 0:
            ages[c] = max(0.0, ages[c] - play.speeds[c] * span)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _score_event(
    play: cython.pointer[Play], branch: cython.pointer[Branch], event: int32_t, before: State, state: State
) -> cython.void:
    machine, scores, panel = play.machine, play.scores, play.stops[branch.stop].panel
    was, branch.outcome = branch.outcome, _outcome(play, state)
    if panel < 0:
        return
    is_clock: cython.bint = 0 <= event < play.clock_count
    if is_clock and branch.arrived < 0 and was != branch.outcome:
        row: cython.Py_ssize_t = (cython.cast(cython.Py_ssize_t, panel) * scores.outcomes + was) * scores.outcomes
        row = ((row + branch.outcome) * scores.causes + play.clocks[event].cause) * scores.powers
        score, position = branch.weight, _position(play.stops[branch.stop], branch.now)
        for k in range(scores.powers):
            scores.moves[row + k] += score
            score *= position
    for i in range(machine.watched_count - play.watched_count):  # the counted leaves
        leaf = machine.watched[play.watched_count + i] >> 1
        first_failed = max(1, -machine.numbers[machine.cells[leaf].table])
        if before[leaf] < first_failed <= state[leaf]:
            scores.counts[2 * i] += branch.weight
        if is_clock and ops_of(machine, event).cell == leaf and ops_of(machine, event).before < 0:
            scores.counts[2 * i + 1] += branch.weight


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fire(play: cython.pointer[Play], index: int32_t, event: int32_t) -> cython.void:
    """Let an event happen, and start the clocks that then begin to run."""
    machine, state, ages, before = play.machine, _state(play, index), _ages(play, index), _state(play, DEPTH)
    count: int32_t = 0 if event == START else machine.events[event].op_count
    memcpy(before, state, machine.cell_count * cython.sizeof(int16_t))
    if not happen(machine, event, state) and event != START:
        memcpy(state, before, machine.cell_count * cython.sizeof(int16_t))
        if event < play.clock_count:  # a repair that takes no time is tried again after the next event
            ages[event] = math.INFINITY if machine.events[event].is_instant else 0.0
        return
    is_new = machine.ahead  # which is free between events
    memset(is_new, 0, machine.cell_count * cython.sizeof(int16_t))
    for i in range(count):
        op = ops_of(machine, event)[i]
        if op.after == 0 and applies(op, before):
            is_new[op.cell] |= _REPLACED if op.before < 0 else _REPAIRED
    for c in range(play.clock_count):
        op = ops_of(machine, c)[0]
        if play.clocks[c].keeps_age:
            age = math.fabs(ages[c])
            if event == START or is_new[op.cell] & _REPLACED:
                age = 0.0 if play.clocks[c].stratum >= 0 else _duration(machine, play.clocks[c])
            ages[c] = age if applies(op, state) else -max(age, _ONSET)
        elif not applies(op, state):
            ages[c] = -1.0
        elif ages[c] < 0 or is_new[op.cell] or machine.events[c].is_instant:
            ages[c] = 0.0 if play.clocks[c].stratum >= 0 else _duration(machine, play.clocks[c])
    _score_event(play, cython.address(play.branches[index]), event, before, state)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _record(play: cython.pointer[Play], branch: cython.pointer[Branch], state: State) -> cython.void:
    """The joint outcome alone, and with each other watched cell."""
    scores, offset = play.scores, cython.cast(cython.Py_ssize_t, 1)
    if scores.last:
        for i in range(play.watched_count):
            scores.last[i] = value_of(state, play.machine.watched[i])
        return
    scores.recorded[branch.outcome] += branch.weight
    for i in range(play.joint, play.watched_count):
        scores.recorded[(offset + value_of(state, play.machine.watched[i])) * scores.outcomes + branch.outcome] += (
            branch.weight
        )
        offset += play.sizes[i]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _arrive(play: cython.pointer[Play], index: int32_t) -> cython.void:
    """At the end of a stretch."""
    branch = cython.address(play.branches[index])
    branch.now = max(branch.now, play.stops[branch.stop].time)
    if play.stops[branch.stop].is_recorded:
        _record(play, branch, _state(play, index))
    branch.stop += 1
    if branch.stop == play.stop_count:
        branch.weight = 0.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _due(play: cython.pointer[Play], index: int32_t, event: int32_t) -> cython.double:
    """When an appointment is next kept. Most tests would find nothing, and those are passed over."""
    branch, kept, schedule = (
        cython.address(play.branches[index]),
        _ages(play, index),
        play.schedules[event - play.clock_count],
    )
    is_idle: cython.bint = True
    for i in range(play.machine.events[event].op_count):
        is_idle = is_idle and not applies(ops_of(play.machine, event)[i], _state(play, index))
    if is_idle:
        return math.INFINITY
    if schedule.interval == math.INFINITY:
        return math.INFINITY if kept[event] else schedule.first
    since = branch.now * (1 + _SAME_INSTANT if event < branch.turn else 1 - _SAME_INSTANT)
    count = math.floor((since - schedule.first) / schedule.interval) + 1 if since > 0 or event < branch.turn else 0.0
    kept[event] = max(kept[event], count)
    return schedule.first + kept[event] * schedule.interval


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _set_speeds(play: cython.pointer[Play], index: int32_t) -> cython.bint:
    """Returns whether all that is watched is settled, after which no clock runs."""
    machine, state, ages = play.machine, _state(play, index), _ages(play, index)
    is_over: cython.bint = True
    for i in range(machine.watched_count):
        is_over = is_over and state[machine.watched[i] >> 1] >= SETTLED
    for c in range(play.clock_count):
        speed: cython.double = 0.0
        if ages[c] >= 0 and not is_over:
            speed = 1.0
            for i in range(machine.events[c].speed_count):
                speed *= machine.parameters[speed_factor(machine, c, i, state)]
        play.speeds[c] = speed
    return is_over


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _gather(
    play: cython.pointer[Play], ages: cython.p_double, span: cython.double, totals: cython.p_double
) -> cython.double:
    """The hazard that each failure clock, and each stratum, gains in this span. Returns their sum."""
    parameters = play.machine.parameters
    total: cython.double = 0.0
    memset(totals, 0, STRATA * cython.sizeof(cython.double))
    for i in range(play.failure_count):
        c = play.order[i]
        clock, gain = play.clocks[c], play.speeds[c] * span
        if clock.family == Family.EXPONENTIAL:
            gain *= parameters[clock.a]
        elif play.speeds[c] > 0:
            gain = _hazard(clock, parameters, max(_ONSET, ages[c] + gain)) - _hazard(clock, parameters, ages[c])
        gain = max(0.0, min(gain, 1e100) * parameters[clock.share]) if gain == gain else 1e100
        play.hazards[c] = gain
        totals[clock.stratum] += gain
        total += gain
    return total


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fail(
    play: cython.pointer[Play], index: int32_t, stratum: int32_t, span: cython.double, total: cython.double
) -> cython.void:
    """Given that a clock of this stratum, and none of those before, would strike within the span.

    The clocks' hazards are laid end to end, and the points of a Poisson process fall on them.
    """
    ages, point = _ages(play, index), -math.log1p(uniform(play.machine) * math.expm1(-total))
    first: int32_t = -1
    soonest: cython.double = math.INFINITY
    point = min(point, total * (1 - 1e-12))
    for i in range(play.failure_count):
        c = play.order[i]
        if play.clocks[c].stratum < stratum:
            continue
        if point < play.hazards[c]:
            wait = _wait(play, c, ages[c], span, point)
            if wait < soonest:
                first, soonest = c, wait
            point = -math.log(uniform(play.machine))
        else:
            point -= play.hazards[c]
    for c in range(play.clock_count):  # one that is dead on arrival must not pass as tried
        if soonest == 0 and play.clocks[c].stratum >= 0:
            play.speeds[c] = -play.speeds[c]
    _pass(play, index, soonest)
    for c in range(play.clock_count):
        play.speeds[c] = math.fabs(play.speeds[c])
    _fire(play, index, first)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _step(play: cython.pointer[Play], top: int32_t) -> int32_t:
    """Of the topmost branch. Returns the index of the new topmost."""
    branch, ages, machine = cython.address(play.branches[top]), _ages(play, top), play.machine
    stop = play.stops[branch.stop]
    if _set_speeds(play, top):
        _pass(play, top, stop.time - branch.now)
        _arrive(play, top)
        return top
    # At one instant the repairs come first, then the appointments in their order, and then the stop.
    end, event = stop.time, cython.cast(int32_t, -1)
    for other in range(machine.event_count - 1 if stop.keeps_appointments else -1, play.clock_count - 1, -1):
        due = _due(play, top, other)
        if due <= end * (1 + _SAME_INSTANT):
            end, event = min(due, end), other
    span = end - branch.now if event < 0 or end > branch.now * (1 + _SAME_INSTANT) else 0.0
    span = max(0.0, span)
    for c in range(play.clock_count - 1, -1, -1):
        if play.clocks[c].stratum < 0 and play.speeds[c] > 0:
            wait = ages[c] / play.speeds[c]
            if wait <= span + _SAME_INSTANT * (branch.now + span):
                span, event = min(wait, span), c
    # A step holds few failures, or a rare one that is forced would seldom be the first.
    weights, totals = cython.address(play.weights[0]), cython.address(play.totals[0])
    whole, span = span, min(span, branch.reach)
    shrinks: int32_t = 0
    total = _gather(play, ages, span, totals)
    while total > 2 and shrinks < _MOST_SHRINKS and span > 0:
        span, shrinks = span / (4 if total < 1e20 else 1e3), shrinks + 1
        total = _gather(play, ages, span, totals)
    if span < whole:
        branch.reach = math.INFINITY if total > 2 else 2 * span if total > 1e-3 else 100 * span
    place = (stop.bucket * LEVELS * HIDDEN_LEVELS + _level(play, _state(play, top))) * (STRATA + 2)
    weight = weights[STRATA] = branch.weight
    for s in range(STRATA):
        weights[s] = weights[STRATA] * -math.expm1(-totals[s]) if totals[s] > 0 else 0.0
        weights[STRATA] *= math.exp(-totals[s]) if totals[s] > 0 else 1.0
        play.flows[place + s] += weights[s]
    play.flows[place + STRATA] += weight
    play.flows[place + STRATA + 1] += weight * weight
    # Systematic roulette: where the chances of going on sum to one, just one branch does.
    luck: cython.double = uniform(machine)
    last: int32_t = -1
    for s in range(STRATA + 1):
        target = min(1.0, play.targets[place + s] * play.thinning)
        if target == 0 or top + STRATA >= DEPTH:
            target = weight
        luck += min(1.0, weights[s] / target)
        if luck >= 1:
            luck, weights[s], last = luck - 1, max(weights[s], target), s
        else:
            weights[s] = 0.0
    added: int32_t = top
    for s in range(last):
        if weights[s] > 0:
            added += 1
            play.branches[added] = branch[0]
            play.branches[added].weight = weights[s]
            memcpy(_state(play, added), _state(play, top), machine.cell_count * cython.sizeof(int16_t))
            memcpy(_ages(play, added), ages, machine.event_count * cython.sizeof(cython.double))
            _fail(play, added, s, span, totals[s])
    branch.weight = weights[last] if last >= 0 else 0.0
    if 0 <= last < STRATA:
        _fail(play, top, last, span, totals[last])
    elif last == STRATA:
        _pass(play, top, span)
        if span == whole and event < 0:
            _arrive(play, top)
        elif span == whole:
            if event >= play.clock_count:
                ages[event], branch.now, branch.turn = ages[event] + 1, max(end, branch.now), event
                branch.arrived = branch.outcome if branch.arrived < 0 else branch.arrived
            _fire(play, top, event)
    return added


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _history(play: cython.pointer[Play], usual: cython.double, most: cython.double) -> cython.double:
    """Returns its steps. One that takes far more than `usual` is thinned: its rates may be far from the pilot's."""
    memset(play.states, 0, play.machine.cell_count * cython.sizeof(int16_t))
    for event in range(play.machine.event_count):
        play.ages[event] = -1.0 if event < play.clock_count else 0.0
    play.branches[0] = Branch(1.0, 0.0, math.INFINITY, 0, 0, -1, -1)
    play.thinning = 1.0
    _fire(play, 0, START)
    top: int32_t = 0
    steps: cython.double = 0.0
    thinned: cython.double = 30 * usual
    while top >= 0 and steps <= most:
        top = _step(play, top) if play.branches[top].weight > 0 else top - 1
        steps += 1
        if steps > thinned:
            play.thinning, thinned = min(1e200, 4 * play.thinning), thinned + 5 * usual
    return steps


def play_out(
    arrays: tuple[np.ndarray, ...],
    clocks: Int32Table,
    leaves: Int32s,
    sizes: Int32s,
    joint: int32_t,
    stops: DoubleTable,
    schedules: DoubleTable,
    targets: Doubles,
    parameters: DoubleTable,
    owners: Int32s,
    start: cython.Py_ssize_t,
    seed: uint64_t,
    limits: tuple[float, float, float],
    scores: tuple[np.ndarray, ...],
    shape: tuple[int, int, int],
    last: Int32TableOut,
    flows: DoublesOut,
) -> tuple[int, float]:
    """Draw a history for each of the `owners` from `start` on, and add its scores to that owner's rows.

    `limits` are steps: of a usual history, of this call, and of any history. Returns how far it came, or -1 if a
    history was too long, and its steps.
    """
    scratch: States = np.empty((3, np.shape(arrays[0])[0]), np.int16)
    machine = machine_of(arrays[0], arrays[1], arrays[2], scratch)
    states: States = np.empty((DEPTH + 1, machine.cell_count), np.int16)
    ages: DoubleTableOut = np.empty((DEPTH + 2, machine.event_count + 1))
    strata = np.asarray(clocks)[:, 4]
    order: Int32s = np.append(np.argsort(strata, kind="stable")[np.count_nonzero(strata < 0) :], 0).astype(np.int32)
    recorded: DoubleTableOut = scores[0]
    times: DoubleTableOut = scores[1]
    moves: DoubleTableOut = scores[2]
    jumps: DoubleTableOut = scores[3]
    counts: DoubleTableOut = scores[4]
    usual: cython.double = limits[0]
    enough: cython.double = limits[1]
    most: cython.double = limits[2]
    play = cython.declare(Play)
    play.machine, machine.seed = cython.address(machine), seed
    play.clocks = cython.cast(cython.pointer[Clock], cython.address(clocks[0, 0])) if clocks.shape[0] else cython.NULL
    play.stops, play.stop_count = cython.cast(cython.pointer[Stop], cython.address(stops[0, 0])), stops.shape[0]
    play.schedules = cython.cast(cython.pointer[Schedule], cython.address(schedules[0, 0]))
    play.leaves, play.leaf_count = cython.address(leaves[0]) if leaves.shape[0] else cython.NULL, leaves.shape[0]
    play.sizes, play.watched_count, play.joint = cython.address(sizes[0]), sizes.shape[0], joint
    play.order, play.failure_count, play.clock_count = cython.address(order[0]), order.shape[0] - 1, clocks.shape[0]
    play.targets, play.flows = cython.address(targets[0]), cython.address(flows[0])
    play.states, play.ages = cython.address(states[0, 0]), cython.address(ages[0, 0])
    play.speeds, play.hazards = cython.address(ages[DEPTH, 0]), cython.address(ages[DEPTH + 1, 0])
    play.scores.outcomes, play.scores.causes, play.scores.powers = shape
    steps: cython.double = 0.0
    with cython.nogil:
        while 0 <= start < owners.shape[0] and steps < enough:
            owner = owners[start]
            machine.parameters = cython.address(parameters[owner, 0])
            play.scores.last = cython.address(last[start, 0]) if last.shape[0] else cython.NULL
            row: cython.Py_ssize_t = 0 if last.shape[0] else owner
            play.scores.recorded, play.scores.times = cython.address(recorded[row, 0]), cython.address(times[row, 0])
            play.scores.moves, play.scores.jumps = cython.address(moves[row, 0]), cython.address(jumps[row, 0])
            play.scores.counts = cython.address(counts[row, 0])
            taken = _history(cython.address(play), usual, most)
            start, steps = -1 if taken > most else start + 1, steps + taken
    return start, steps
