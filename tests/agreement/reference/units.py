"""The components of one history: how each fails, waits for a test or a crew, and comes back."""

import copy
import math
from collections import Counter

from agreement.reference.upkeep import DETECTED, HIDDEN, LONG_TEST, REPLACEMENT, TEST_ENDS, instant


def pick(rng, chances):
    return rng.choices(list(chances), list(chances.values()))[0] if len(chances) > 1 else next(iter(chances))


class Units:
    """`own` is a component's state in itself. `left` is the ageing until it fails, and `unworn` until it is replaced.

    `queue` has a ticket for each that is found failed, and `back` the end of each repair that has begun.
    """

    def __init__(self, plant, rng):
        self.plant, self.upkeep, self.rng, self.now, self.round = plant, plant.upkeep, rng, 0.0, 0
        self.own, self.left, self.cause, self.unworn, self.kind, self.hit = {}, {}, {}, {}, {}, {}
        self.queue, self.back, self.parked, self.under_test = {}, {}, set(), set()
        self.counts, self.strikes, self.worn = Counter(), [], {}  # the last is each unit's age in running time
        for name in [*plant.lives, *plant.chains]:
            self.renew(name)

    def settle(self):
        raise NotImplementedError

    def is_down(self, name):
        if name in self.plant.chains:
            return self.own[name] in (self.plant.failed[name] or ())
        return self.own[name] != self.plant.new[name]

    def shown(self, name):
        failed = self.plant.failed[name]
        if name in self.under_test and self.own[name] not in failed:
            return next(state for state in self.plant.design.nodes[name].states if state in failed)
        return self.own[name]

    def fail(self, name, state, kind=None):
        if name not in self.own:
            self.hit.setdefault(name, state)
        elif not self.is_down(name):
            self.own[name] = state
            self.counts[name, "failure"] += 1
            self.kind[name] = kind or pick(self.rng, self.upkeep.kinds.get(name, {HIDDEN: 1}))
            if self.kind[name] == DETECTED:
                self.find(name)

    def find(self, name):
        self.kind[name] = DETECTED
        self.queue[name] = self.round

    def serve(self):
        """First come, first served, and in a tie as the crew lists them."""
        for name in [name for name in self.queue if name not in self.back and name not in self.parked]:
            members, size = self.upkeep.crews.get(name, ([name], 1))
            if name in sorted((member for member in members if member in self.queue), key=self.queue.get)[:size]:
                self.back[name] = instant(self.now + self.upkeep.repair_time(name, self.rng))

    def renew(self, name, state=None, is_repair=False):
        self.own[name] = self.plant.new[name] if state is None else state
        for notes in (self.back, self.queue, self.kind):
            notes.pop(name, None)
        self.parked.discard(name)
        if is_repair and self.plant.design.written[name].get("repair_to") == "old":
            causes, age = self.plant.lives[name], self.worn[name]
            ends = ((cause.law.draw_later(self.rng, age, cause.share), i) for i, cause in enumerate(causes))
            end, first = min(ends)
            self.left[name], self.cause[name] = end - age, causes[first]
            return
        self.worn[name] = 0.0
        if name in self.upkeep.age_limits:
            self.unworn[name] = self.upkeep.age_limits[name]
        if causes := self.plant.lives.get(name):
            self.left[name], first = min((cause.draw(self.rng), i) for i, cause in enumerate(causes))
            self.cause[name] = causes[first]

    def restore(self, names, state=None, is_repair=True):
        """Not those that a trigger would fail again at once. Their repair begins anew, or waits if it takes no time."""
        held, tickets = {}, dict(self.queue)
        if self.strikes and names:
            ahead = copy.copy(self)
            vars(ahead).update((k, copy.copy(v)) for k, v in vars(self).items() if isinstance(v, dict | set))
            for name in names:
                ahead.renew(name, state, is_repair)
            ahead.settle()
            held = {name: ahead.own[name] for name in names if self.is_down(name) and ahead.is_down(name)}
        for name in names:
            if name in held and name in tickets and self.upkeep.is_instant(name):
                self.back.pop(name, None)
                self.parked.add(name)
                del held[name]
            else:
                self.renew(name, state, is_repair)
        for name, struck in held.items():
            self.fail(name, struck)
            self.counts[name, "failure"] -= 1
            if name in tickets and name in self.queue:
                self.queue[name] = tickets[name]

    def move(self, name, state):
        """Of a Markov node."""
        fails = state in (self.plant.failed[name] or ())
        if self.is_down(name) and not fails:
            self.restore([name], state)
        else:
            self.counts[name, "failure"] += fails and not self.is_down(name)
            self.own[name] = state

    def visit(self, phase, names):
        if phase == TEST_ENDS:
            self.under_test.difference_update(names)
            return
        self.counts.update((name, "replacement" if phase == REPLACEMENT else "test") for name in names)
        if phase == LONG_TEST:
            self.under_test.update(names)
        found = names if phase == REPLACEMENT else [name for name in names if self.kind.get(name) == HIDDEN]
        at_once = [name for name in found if phase == REPLACEMENT or self.upkeep.needs_no_work(name)]
        self.restore(at_once, is_repair=phase != REPLACEMENT)
        for name in found:
            if name not in at_once:
                self.find(name)

    def own_events(self, speeds):
        """Each as its time, its kind and whose it is. Constant rates have no memory, so they are drawn afresh."""
        for name, speed in speeds.items():
            if name in self.plant.chains:
                for target, rate, worsens in self.plant.chains[name][self.own[name]]:
                    if rate := rate * (speed if worsens else 1):
                        yield self.now + self.rng.expovariate(rate), "move", (name, target)
            elif speed:
                if not self.is_down(name):
                    yield self.now + self.left[name] / speed, "fail", name
                if name in self.unworn and name not in self.queue:  # nobody knows of a hidden failure
                    yield instant(self.now + self.unworn[name] / speed), "aged", name
        yield from ((time, "back", name) for name, time in self.back.items() if time < math.inf)

    def age(self, speeds, span):
        for name, speed in speeds.items():
            self.worn[name] += 0.0 if self.is_down(name) or not speed else speed * span
            for clock in (self.left, self.unworn):
                if name in clock and not (clock is self.unworn and name in self.queue):
                    clock[name] = max(0.0, clock[name] - speed * span)
