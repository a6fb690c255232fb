"""Lower the components that can be restored: maintained ones, their common causes and crews, and Markov nodes."""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from itertools import pairwise

from bayrel._compiler.cells import CellLowering, Turn
from bayrel._compiler.graph import Steps
from bayrel._dynamics import machine as kinds
from bayrel._dynamics.machine import ANY, AT_ONCE, IN_SERVICE, Clock, Law
from bayrel._model.distributions import FIXED
from bayrel._model.nodes import Component, Crew, Maintenance, Markov, Node, Share, lives_of
from bayrel._values.codes import ONE, ZERO
from bayrel._values.formulas import normalised
from bayrel._values.values import Schedule, Values

_STRIDE = 4


class Down(IntEnum):
    """How a unit is down. Its leaf holds this, plus _STRIDE for each mode before its own."""

    HIDDEN = 1  # until a test
    DETECTED = 2  # and under repair, or waiting for its crew
    LATENT = 3  # no test finds it


def _only_kind(plan: Maintenance) -> Down:
    return Down.DETECTED if plan.repair and not plan.test_interval else Down.HIDDEN


def kind_share(values: Values, name: str, plan: Maintenance, kind: Down, share: Share | None = None) -> int:
    """The slot of the part of a hazard that fails a unit in this way. `name` is that of the plan's component."""
    tape = values.tape
    detected = ONE if _only_kind(plan) is Down.DETECTED else ZERO
    if plan.diagnostic_coverage:
        detected = values.amount(name, plan.diagnostic_coverage, "diagnostic_coverage", 1.0)
    tested = values.amount(name, plan.test_coverage, "test_coverage", 1.0) if plan.test_coverage else ONE
    part = values.share(name, share.group, share.size) if share else ONE
    if kind is not Down.DETECTED:
        return tape.multiply(
            part, tape.multiply(tape.rest(detected), tested if kind is Down.HIDDEN else tape.rest(tested))
        )
    if share and share.group.beta_detected:
        part = values.amount(name, share.group.beta_detected, "beta_detected", 1.0)
        part = part if share.size > 1 else tape.rest(part)
    return tape.multiply(part, detected)


class UpkeepLowering(CellLowering):
    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.stages = 0  # if any, a fixed repair time becomes so many exponential ones in a row
        self._leaves: dict[str, int] = {}
        self._minimal: list[int] = []
        self._queues: dict[str, int] = {}
        self._crews: dict[Crew, int] = {}
        self._outages: dict[tuple[Schedule, Schedule], int] = {}
        self._shocks: dict[str, int] = {}  # those whose state is the kind of failure that they cause

    def _kinds(self, name: str, plan: Maintenance, share: Share | None) -> dict[Down, int]:
        """The number of each kind's share. Competing hazards in fixed shares draw the kind as the failure happens."""
        shares = {
            kind: self.recipes.number(partial(kind_share, name=name, plan=plan, kind=kind, share=share))
            for kind in Down
        }
        return {kind: number for kind, number in shares.items() if number} or {_only_kind(plan): 0}

    def _shock(self, name: str, rule: Component, members: Sequence[str]) -> int:
        """A common cause of maintained members."""
        plan, life = self.values.system.components[members[0]].maintenance, lives_of(rule.law)[0].distribution
        self._later.append(lambda: self._fill(shock, arguments=tuple(self._leaves[each] for each in members)))
        if not (plan and plan.has_coverage):
            shock = self._place(kinds.SHOCK)
            self._ages(name, Clock((shock >> 1, 0, 1), self.recipes.law(name, life, rule.share)))
            return shock
        shock = self._shocks[name] = self._place(kinds.SHOCK, _STRIDE)
        for kind, share in self._kinds(members[0], plan, rule.share).items():
            self._ages(name, Clock((shock >> 1, 0, int(kind)), self.recipes.law(name, life)._replace(share=share)))
        return self._where(shock, bool)

    def _strikes(self, name: str, rule: Component, plan: Maintenance) -> list[tuple[int, int]]:
        """What else fails it: each reference, with the state that its leaf then takes."""
        strikes, has_modes = [], len(lives_of(rule.law)) > 1
        for trigger, (event, _, state) in zip(self._triggers(rule), rule.causes + rule.followed, strict=True):
            base = _STRIDE * (state - 1 if has_modes else 0)
            if event.node in self._shocks:
                strikes += [(self._where(self._shocks[event.node], kind.__eq__), base + kind) for kind in Down]
                continue
            *others, (last, _) = self._kinds(name, plan, None).items()
            for kind, _ in others:  # each is drawn if those before were not
                chances = [self.recipes.number(partial(_given_rest, name, plan, kind, i)) for i in (0, 1)]
                strikes.append((self._place(kinds.TOSS, 2, [trigger], chances), base + kind))
            strikes.append((trigger, base + last))
        return strikes

    def _repair(self, name: str, plan: Maintenance) -> tuple[Law, int]:
        """The law of each stage, and how many there are."""
        written, stages = plan.repair, self.stages
        law = self.recipes.law(name, written) if written else AT_ONCE
        if not (written and stages) or law.family != FIXED or law.is_instant:
            return law, 1
        rate = self.recipes.number(
            lambda values: values.tape.divide(values.tape.constant(float(stages)), values.life(name, written)[0])
        )
        return Law("exponential", rate, rate), stages

    def _maintained(self, node: Node, rule: Component, plan: Maintenance) -> int:
        name, lives = node.name, lives_of(rule.law)
        strikes, shares = self._strikes(name, rule, plan), self._kinds(name, plan, rule.share)
        size, table = _STRIDE * len(lives), (0, *(int(state) for _, state in strikes))
        repair, stages = self._repair(name, plan)
        triggers = [reference for reference, _ in strikes]
        leaf = self._leaves[name] = self._place(kinds.LEAF, size * stages, triggers, table)
        cell, bases = leaf >> 1, range(0, size, _STRIDE)
        for base, life in zip(bases, lives, strict=True):
            law = self.recipes.law(name, life.distribution)
            for kind, share in shares.items():
                self._ages(name, Clock((cell, 0, base + kind), law._replace(share=share)))
            if plan.repair or plan.diagnostic_coverage:
                steps = pairwise([*range(base + Down.DETECTED, size * stages, size), 0])
                self._repairs += [Clock((cell, *step), repair, is_failure=False) for step in steps]
        if limit := plan.replace_at_age:
            age = self.recipes.number(lambda values: values.age_limit(name, limit))
            self._ages(name, Clock((cell, IN_SERVICE, 0), Law(FIXED, age, age), is_failure=False))
        if plan.is_minimal and (
            limit or any(self.recipes.law(name, each.distribution).family != "exponential" for each in lives)
        ):
            self._minimal.append(cell)
        if rule.crew:
            self._later.append(lambda: self._queue(name, rule))
        takes_time = bool(rule.crew) or not repair.is_instant
        self._visits(
            name, rule, plan, [(cell, base + Down.HIDDEN, base + Down.DETECTED if takes_time else 0) for base in bases]
        )
        states = [0, *(1 + value % size // _STRIDE for value in range(1, size * stages))]
        own = self.graph.steps([leaf], Steps([[states]], len(node.states)))
        if outages := self.values.outages(name, plan):
            failed = 1 if len(lives) == 1 else node.states.failed[0]
            table_ = [
                [state, state if state in node.states.failed and len(lives) > 1 else failed]
                for state in range(len(node.states))
            ]
            own = self.graph.steps(
                [own, self._outage(*outages)], Steps([[range(len(node.states))], table_], len(node.states))
            )
        return own ^ node.states.best

    def _visits(self, name: str, rule: Component, plan: Maintenance, findings: list[kinds.Op]) -> None:
        """Another schedule may mend its trigger at the same instant, so it is due again after each dependent above."""
        system, (tests, replacements) = self.values.system, self.values.schedules(name, plan)
        above = system.components.keys() & system.ancestry({name} if rule.followed else ())
        for again in range(1 + sum(bool(system.components[each].followed) for each in above)):
            if tests:
                self._appoint(Turn.LONG_TEST if self.values.outages(name, plan) else Turn.TEST, tests, findings, again)
            if replacements:
                self._appoint(Turn.REPLACEMENT, replacements, [(self._leaves[name] >> 1, ANY, 0)], again)

    def _outage(self, begins: Schedule, ends: Schedule) -> int:
        if (begins, ends) not in self._outages:
            outage = self._outages[begins, ends] = self._place(kinds.LEAF, table=(0,))
            self._appoint(Turn.TEST_BEGINS, begins, [(outage >> 1, 0, 1)])
            self._appoint(Turn.TEST_ENDS, ends, [(outage >> 1, 1, 0)])
        return self._outages[begins, ends]

    def _queue(self, name: str, rule: Component) -> None:
        """The places of all members of its crew, in the order in which ties are served."""
        crew, components = rule.crew, self.values.system.components
        if crew is None or crew in self._crews:
            return
        self._crews[crew] = len(self._crews)
        has_ties = any(
            getattr(components[each].maintenance, "test_interval", None) or self.values.system.is_struck(each)
            for each in crew.members
        )
        leaves = (self._leaves[member] for member in crew.members)
        wanting = [
            self._where(leaf, lambda value: value % _STRIDE == Down.DETECTED) for leaf in leaves
        ]  # all come first
        for turn, (member, needs) in enumerate(zip(crew.members, wanting, strict=True)):
            table = crew.size, self._crews[crew], turn if has_ties else 0
            self._queues[member] = self._place(kinds.QUEUE, len(crew.members) - crew.size + 2, [needs], table)

    def _served(self, repair: Clock) -> Clock:
        queue = self._queues.get(self.owners[repair.op[0]])
        return repair._replace(speeds=((0, 1, *[0] * (self.graph.size(queue) - 2)),)) if queue else repair

    def _markov(self, node: Node, rule: Component, law: Markov) -> int:
        """Its leaf holds the rank of its state. Only the transitions to worse states go faster or slower in a group."""
        name, ranked = node.name, node.states.ranked
        caused = (ranked.index(cause.state) for cause in rule.causes + rule.followed)
        table = (-len(node.states.working), *caused, ranked.index(0))
        leaf = self._leaves[name] = self._place(kinds.LEAF, len(ranked), self._triggers(rule), table)
        self.owners[leaf >> 1] = name
        for source, target, value in law.transitions:
            rate, op = self.recipes.amount(name, value, "rate"), (leaf >> 1, ranked.index(source), ranked.index(target))
            if op[2] > op[1]:
                self._ages(name, Clock(op, Law("exponential", rate, rate)))
            else:
                self._repairs.append(Clock(op, Law("exponential", rate, rate), is_failure=False))
        return self.graph.steps([leaf], Steps([[ranked]], len(ranked)))


def _given_rest(name: str, plan: Maintenance, kind: Down, is_it: int, values: Values) -> int:
    """Of a failure that is of no earlier kind: the chance that it is of this one, or that it is not."""
    later = values.tape.total(kind_share(values, name, plan, each) for each in Down if each > kind)
    return normalised(values.tape, [later, kind_share(values, name, plan, kind)])[is_it]
