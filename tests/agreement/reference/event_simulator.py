"""Histories of a model, played out one event at a time."""

import copy
import heapq
import itertools
import math
from typing import NamedTuple

from agreement.reference.plant import AFTER, REPLACEMENT, TEST, Plant


class Moment(NamedTuple):
    """Just after any test or replacement at this time, or just before."""

    time: float
    phase: int = AFTER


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
        history = _History(self.plant, self.forced, rng, event)
        history.play(Moment(horizon))
        if history.ended is None and not history.visits and history.next_event()[0] == math.inf:
            return math.inf
        return history.ended


def _pick(rng, chances):
    return rng.choices(list(chances), list(chances.values()))[0]


class _History:
    """`own` is a component's state in itself, and `state` is each node's state as others read it."""

    def __init__(self, plant, forced, rng, until=None):
        self.plant, self.rng, self.until, self.ended = plant, rng, until, None
        self.now, self.round, self.state = 0.0, 0, {}
        self.forced = {name: _pick(rng, chances) for name, chances in forced.items()}
        self.own, self.left, self.mode, self.back, self.hit = {}, {}, {}, {}, {}
        self.since, self.uncovered, self.first_in_order = {}, {}, {}
        self.using = {name: members[0] for name, members in plant.standby.items()}
        self.stuck, self.running = set(), set(self.using.values())
        self.leaks = {name: onset(rng.random()) for name, onset in plant.leaks.items()}
        self.visits = [(first, phase, first, every, 0, names) for (phase, first, every), names in plant.visits.items()]
        heapq.heapify(self.visits)
        for name in plant.lives:
            self.renew(name)
        self.luck = {name: rng.random() for name in plant.drawn}
        changes = [time for name, luck in self.luck.items() for time in plant.drawn[name].changes(luck)]
        self.alarms = sorted(time for time in [*changes, *self.leaks.values()] if 0 < time < math.inf)
        self.strikes = [
            (trigger, name, _pick(rng, states))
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
                self.fail(name, self.mode[name])
        self.settle()

    def is_down(self, name):
        return self.own[name] != self.plant.new[name]

    def fail(self, name, state):
        if name not in self.own:
            self.hit.setdefault(name, state)
        elif not self.is_down(name):
            self.own[name] = state
            if name in self.plant.repairs and name not in self.plant.tested:
                self.back[name] = self.now + self.plant.repairs[name].draw(self.rng)

    def renew(self, name):
        self.own[name] = self.plant.new[name]
        self.back.pop(name, None)
        self.left[name], self.mode[name] = min((life.draw(self.rng), life.state) for life in self.plant.lives[name])

    def shock(self, i):
        shock = self.plant.shocks[i]
        self.shocks[i] = self.now + shock.draw(self.rng) if shock.recurs else math.inf
        for name in shock.members:
            self.fail(name, shock.state)

    def restore(self, names):
        """Not those that a trigger would fail again at once."""
        held = {}
        if self.strikes and names:
            ahead = copy.copy(self)
            vars(ahead).update((k, copy.copy(v)) for k, v in vars(self).items() if isinstance(v, dict | set))
            for name in names:
                ahead.renew(name)
            ahead.settle()
            held = {name: ahead.own[name] for name in names if self.is_down(name) and ahead.is_down(name)}
        for name in names:
            self.renew(name)
        for name, state in held.items():
            self.fail(name, state)

    def settle(self):
        while True:
            self.round += 1
            before, self.state = self.state, {}
            for node in self.plant.nodes:
                self.state[node.name] = self.forced.get(node.name, self.evaluate(node, before))
            if self.using:
                self.running = {name for name in self.running if name and self.has_failed(name)}
                self.running.update(self.using.values())
            if self.until and self.ended is None and self.state[self.until.node] in self.until.states:
                self.ended = self.now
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
            return self.own[name]
        if name in self.hit:
            return self.hit[name]
        if name in self.luck:
            seen = tuple(self.state[parent.name] for parent in node.parents)
            return self.plant.drawn[name].state(seen, self.luck[name], self.now)
        if node.form == "standby":
            return node.states[self.changes_over(name, before)]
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
        if not all(map(self.has_failed, plant.follows[name])) or any(map(self.has_failed, plant.rivals[name])):
            return 0.0
        return speed

    def play(self, moment):
        while self.visits and self.visits[0][:2] < moment and self.ended is None:
            time, phase, first, every, count, names = self.visits[0]
            self.advance(time)
            self.visit(phase, names)
            heapq.heapreplace(self.visits, (first + (count + 1) * every, phase, first, every, count + 1, names))
        self.advance(moment.time)
        return self.state

    def visit(self, phase, names):
        repairs = self.plant.repairs
        self.restore([n for n in names if phase == REPLACEMENT or (self.is_down(n) and n not in repairs)])
        for name in names:
            if phase == TEST and self.is_down(name) and name in repairs and name not in self.back:
                self.back[name] = self.now + repairs[name].draw(self.rng)
        self.settle()

    def next_event(self):
        self.speeds = {name: self.speed(name) for name in self.left if not self.is_down(name)}
        events = [(self.now + self.left[name] / speed, "fail", name) for name, speed in self.speeds.items() if speed]
        events += [(time, "back", name) for name, time in self.back.items()]
        events += [(time, "shock", i) for i, time in enumerate(self.shocks)]
        events += [(time, "alarm", None) for time in self.alarms[:1]]
        return min(events, default=(math.inf, None, None))

    def advance(self, until):
        while self.ended is None:
            time, kind, which = self.next_event()
            for name, speed in self.speeds.items():
                self.left[name] = max(0.0, self.left[name] - speed * (min(time, until) - self.now))
            self.now = min(time, until)
            if time > until:
                return
            if kind == "fail":
                self.fail(which, self.mode[which])
            elif kind == "back":
                self.restore([which])
            elif kind == "shock":
                self.shock(which)
            else:
                self.alarms = self.alarms[1:]
            self.settle()
