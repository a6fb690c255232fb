"""Histories of a model, played out one event at a time."""

import heapq
import itertools
import math
from collections import Counter
from typing import NamedTuple

from agreement.reference.plant import Plant
from agreement.reference.units import Units, pick
from agreement.reference.upkeep import AFTER, BEFORE, instant


class Moment(NamedTuple):
    """Just after any test or replacement at this time, or just before."""

    time: float
    phase: int = AFTER


class Spell(NamedTuple):
    """What became of an event between two times: how long it held, how often it came about, and by whom."""

    downtime: float
    onsets: Counter
    cost: float
    has_held: bool  # at any time since 0
    performance: float  # its node's level, times how long it had it


class Simulator:
    """`forced` has, for each forced node, the chance of each state that it is held in. `scope` has the parameters."""

    def __init__(self, design, forced=None, scope=None):
        self.plant, self.forced = Plant(design, scope or {}), forced or {}

    def states(self, rng, moments):
        """One history: every node's state at each of these moments, which must be in order."""
        history = _History(self.plant, self.forced, rng)
        return [history.play(moment) for moment in moments]

    def first_failure(self, rng, event, horizon):
        """One history: when the event first holds. Infinite if it never can, and None if it has not by the horizon."""
        history = _History(self.plant, self.forced, rng, event, stops=True)
        history.play(Moment(horizon))
        if history.first is None and not history.visits and history.next_event()[0] == math.inf:
            return math.inf
        return history.first

    def spells(self, rng, event, times):
        """One history: from 0 to the first of these times, and from each to the next."""
        history = _History(self.plant, self.forced, rng, watched=event)
        for time in times:
            start, state, history.counts = history.now, history.state[event.node], Counter()
            history.play(Moment(time))
            spent, onsets = Counter(), Counter()
            for when, cause, after in [*history.take_log(), (time, None, history.state[event.node])]:
                spent[state] += when - start
                onsets[cause] += after in event.states and state not in event.states and when > 0
                start, state = when, after
            downtime = sum(spent[state] for state in event.states)
            performance = sum(level * span for level, span in spent.items() if not isinstance(level, str))
            cost = self.plant.upkeep.cost(history.counts, downtime)
            yield Spell(downtime, onsets, cost, history.first is not None, performance)


class _History(Units):
    """`state` is each node's state as others read it. It ends when the `watched` event first holds, if it `stops`."""

    def __init__(self, plant, forced, rng, watched=None, stops=False):
        super().__init__(plant, rng)
        self.watched, self.stops, self.first, self.log = watched, stops, None, []
        self.forced = {name: pick(rng, chances) for name, chances in forced.items()}
        self.state, self.lost = {}, set()
        self.since, self.uncovered, self.first_in_order = {}, {}, {}
        self.using = {name: members[0] for name, members in plant.standby.items()}
        self.stuck, self.running = set(), set(self.using.values())
        self.leaks = {name: onset(rng.random()) for name, onset in plant.leaks.items()}
        visits = plant.upkeep.visits.items()
        self.visits = [(instant(first), phase, first, every, 0, names) for (phase, first, every), names in visits]
        heapq.heapify(self.visits)
        self.luck = {name: rng.random() for name in plant.drawn}
        changes = [time for name, luck in self.luck.items() for time in plant.drawn[name].changes(luck)]
        self.alarms = sorted(
            time for time in [*changes, *self.leaks.values(), *plant.phase_ends] if 0 < time < math.inf
        )
        self.strikes = [
            (trigger, name, pick(rng, states))
            for trigger, chance, dependents in plant.dependencies
            if rng.random() < chance
            for name, states in dependents.items()
        ]
        self.shocks = [shock.draw(rng) for shock in plant.shocks]
        self.start()

    def start(self):
        """All that is down from time 0 fails together."""
        for i, time in enumerate(self.shocks):
            if time == 0:
                self.shock(i)
        self.state = {node.name: node.best for node in self.plant.nodes} | self.forced
        for name, left in self.left.items():
            if left == 0 and self.speed(name):
                self.wear_out(name)
        self.settle()

    def wear_out(self, name):
        cause = self.cause[name]
        self.fail(name, cause.state, cause.kinds and pick(self.rng, cause.kinds))

    def shock(self, i):
        """Of one kind for all that it strikes."""
        shock = self.plant.shocks[i]
        self.shocks[i] = self.now + shock.draw(self.rng) if shock.recurs else math.inf
        kind = shock.kinds and pick(self.rng, shock.kinds)
        for name in shock.members:
            self.fail(name, shock.state, kind)

    def holds(self, event):
        return self.state[event.node] in event.states

    def conclude(self, cause=None, is_planned=True):
        """After an event. Planned ones of one instant are logged as one, with no cause if they have several. So is a
        unit that a visit puts in dead."""
        self.settle()
        if self.parked:
            self.restore(sorted(self.parked))
            self.settle()
        if self.watched:
            is_planned |= bool(self.log) and self.log[-1][:2] == (self.now, None)
            if is_planned and self.log and self.log[-1][0] == self.now and self.log[-1][-1]:
                cause = cause if self.log.pop()[1] == cause else None
            self.log.append((self.now, cause, self.state[self.watched.node], is_planned))

    def take_log(self):
        log, self.log = self.log, []
        return [entry[:3] for entry in log]

    def settle(self):
        while True:
            self.round += 1
            before, self.state = self.state, {}
            for node in self.plant.nodes:
                self.state[node.name] = self.forced.get(node.name, self.evaluate(node, before))
            if self.using:
                self.running = {name for name in self.running if name and self.has_failed(name)}
                self.running.update(self.using.values())
            if self.watched and self.first is None and self.holds(self.watched):
                self.first = self.now
            self.serve()
            struck = [
                (name, state)
                for trigger, name, state in self.strikes
                if self.state[trigger.node] in trigger.states and self.can_be_struck(name)
            ]
            if not struck:
                return
            for name, state in struck:
                self.fail(name, state)

    def has_failed(self, name):
        return self.state[name] in self.plant.failed[name]

    def can_be_struck(self, name):
        if name in self.own:
            return not self.is_down(name)
        return name not in self.hit and self.state[name] not in (self.plant.failed[name] or ())

    def evaluate(self, node, before):
        name = node.name
        if name in self.own:
            return self.shown(name)
        if name in self.hit:
            return self.hit[name]
        if name in self.luck:
            seen = tuple(self.state[parent.name] for parent in node.parents)
            return self.plant.drawn[name].state(seen, self.luck[name], self.now)
        if node.form == "standby":
            return node.states[self.changes_over(name, before)]
        if node.form == "phases":
            if self.holds(node.inputs[self.plant.phase(name, self.now)]):
                self.lost.add(name)
            return node.states[name in self.lost]
        if node.form in ("pand", "por"):
            return node.states[self.is_in_order(node)]
        if node.has_chance and self.is_uncovered(node):
            return node.states[1]
        return node.outcome(self.state)

    def rounds(self, node):
        """The round in which each input last failed; None while it works."""
        old = self.since.get(node.name) or [None] * len(node.inputs)
        self.since[node.name] = [
            (since or self.round) if self.state[name] in states else None
            for since, (name, states) in zip(old, node.inputs, strict=True)
        ]
        return self.since[node.name]

    def is_in_order(self, node):
        rounds, gap = self.rounds(node), int(node.written.get("strict", False))
        if node.form == "pand":
            return all(rounds) and all(a + gap <= b for a, b in itertools.pairwise(rounds))
        if rounds[0] == self.round:
            self.first_in_order[node.name] = all(b is None or rounds[0] + gap <= b for b in rounds[1:])
        return rounds[0] is not None and self.first_in_order[node.name]

    def is_uncovered(self, node):
        escapes, old = self.plant.escapes[node.name], self.uncovered.get(node.name, ())
        self.uncovered[node.name] = [
            i
            for i, since in enumerate(self.rounds(node))
            if since and (self.rng.random() >= escapes[i] if since == self.round else i in old)
        ]
        return bool(self.uncovered[node.name]) or self.now >= self.leaks.get(node.name, math.inf)

    def changes_over(self, name, before):
        using, failed = self.using[name], self.plant.failed
        if using is None or self.has_failed(using):
            free = [m for m in self.plant.standby[name] if not self.has_failed(m) and m not in self.using.values()]
            free = [m for m in free if before[m] in failed[m] or name not in self.stuck]
            self.using[name] = free[0] if free else None
            if free and using is not None and self.rng.random() >= self.plant.switches[name]:
                self.using[name] = None
                self.stuck.add(name)
            elif free:
                self.stuck.discard(name)
        return self.using[name] is None

    def activity(self, name):
        """How fast a node ages as far as standby groups say, and whether it waits."""
        ways = []
        for user, dormancy in self.plant.served_by[name]:
            speed, waits = self.activity(user)
            ways.append((speed, waits) if dormancy is None or name in self.running else (speed * dormancy, True))
        return max(ways, key=lambda way: (not way[1], way[0]), default=(1.0, False))

    def speed(self, name):
        plant, speed = self.plant, 1.0
        if plant.served_by[name]:
            speed, waits = self.activity(name)
            speed = plant.dormancies.get(name, speed) if waits else speed
        for members, factors in plant.loads[name]:
            speed *= factors[min(sum(map(self.has_failed, members)), len(factors) - 1)]
        for mission, factors in plant.stresses[name]:
            speed *= factors[plant.phase(mission, self.now)]
        if not all(map(self.has_failed, plant.follows[name])) or any(map(self.has_failed, plant.rivals[name])):
            return 0.0
        return speed

    @property
    def has_ended(self):
        return self.stops and self.first is not None

    def play(self, moment):
        while self.visits and self.visits[0][:2] < moment and not self.has_ended:
            time, phase, first, every, count, names = self.visits[0]
            self.advance(time)
            self.visit(phase, names)
            self.conclude()
            due = instant(first + (count + 1) * every)
            heapq.heapreplace(self.visits, (due, phase, first, every, count + 1, names))
        self.advance(moment.time - 1e-9 * (moment.phase == BEFORE))
        return self.state

    def next_event(self):
        self.speeds = {name: self.speed(name) for name in self.own}
        events = [*self.own_events(self.speeds), *((time, "shock", i) for i, time in enumerate(self.shocks))]
        events += [(time, "alarm", None) for time in self.alarms[:1]]
        return min(events, default=(math.inf, None, None))

    def advance(self, until):
        while not self.has_ended:
            time, kind, which = self.next_event()
            self.age(self.speeds, min(time, until) - self.now)
            self.now = min(time, until)
            if time > until:
                return
            if kind == "fail":
                self.wear_out(which)
            elif kind in ("back", "aged"):
                self.counts[which, "replacement"] += kind == "aged"
                self.restore([which], is_repair=kind == "back")
            elif kind == "move":
                self.move(*which)
                which = which[0]
            elif kind == "shock":
                self.shock(which)
                which = self.plant.shocks[which].name
            else:
                self.alarms = self.alarms[1:]
            self.conclude(which, is_planned=kind in ("back", "aged", "alarm"))
