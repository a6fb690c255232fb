"""The probabilities of a model's nodes, on the tape of its parameters."""

import math
from functools import reduce
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError
from bayrel._model.distributions import FIXED, Distribution
from bayrel._model.expressions import Call, Expression, Name, number
from bayrel._model.nodes import (
    REACHES,
    Chances,
    Component,
    Group,
    Law,
    Life,
    Maintenance,
    Modes,
    Node,
    Overlap,
    Phases,
    Share,
    Strike,
    lives_of,
)
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System
from bayrel._values import formulas
from bayrel._values.codes import ONE, ZERO
from bayrel._values.common_causes import Strikes, part_of
from bayrel._values.lives import above_and_below
from bayrel._values.parameters import ROUNDING, TINY, Parameters
from bayrel._values.priors import Realise

if TYPE_CHECKING:
    from bayrel._model.event_trees import EventTree
    from bayrel._values.built_ins import Course, Plan


class Schedule(NamedTuple):
    """Something that happens at `first`, and after each further `interval`."""

    first: float
    interval: float


def _rescaled_rows(rows: Floats) -> Floats:
    """To sums of 1, where they miss it by more than rounding."""
    sums = np.add.reduce(rows, axis=1)
    if all(abs(each - 1) < ROUNDING for each in sums.tolist()):
        return rows
    return rows / np.where(abs(sums - 1) < ROUNDING, 1.0, sums)[:, None]


class Values(Parameters):
    def __init__(self, system: System, realise: Realise | None = None) -> None:
        super().__init__(system, realise)
        self._weights: dict[str, list[int]] = {}
        self._strikes: dict[Group, Strikes] = {}

    def weights(self, name: str) -> list[int]:
        """A component's own state probabilities; a table's, row by row; or, for each hidden cause in a noisy
        or covered gate, the chances that it does not act and that it does."""
        if name not in self._weights:
            self._owner = name
            self._weights[name] = self._node(self.system.nodes[name])
        return self._weights[name]

    def validate(self, name: str) -> None:
        """Check each of the node's values that is a constant, and note the checks on the others."""
        node = self.system.nodes[name]
        kind, component = kind_of(node), self.system.components.get(name)
        if component and not isinstance(component.law, Chances) and kind.needs_solver(component):
            for life in lives_of(component.law):
                self.life(name, life.distribution)
        elif kind.has_chance(node.rule) and not kind.plain_rows(node.rule):
            self.weights(name)
        if component and (plan := component.maintenance):
            self.outages(name, plan)
            if plan.repair:
                self.life(name, plan.repair)
            if plan.replace_at_age:
                self.age_limit(name, plan.replace_at_age)
        if isinstance(node.rule, Phases):
            self.phase_ends(name, node.rule)
        for key, cost in node.costs._asdict().items() if node.costs else ():
            if cost:
                self.amount(name, cost, f"cost of a {key}")
        for key, value, high in kind.amounts(node.rule):
            self.amount(name, value, key, high)

    def life(self, name: str, distribution: Distribution) -> list[int]:
        """The slots of the arguments of a node's life or repair time."""
        if distribution.family == FIXED:
            return [self.amount(name, distribution.arguments[0], "time to repair")]
        self._owner = name
        return self._arguments(distribution, f'node "{name}"', self.system.nodes[name].place)

    def alone(self, name: str) -> list[int]:
        """By a component's law, without maintenance or dependence: its states' probabilities, best first.
        The modes of a life count as one state."""
        node, tape, law = self.system.nodes[name], self.tape, self.system.components[name].law
        self._owner = name
        if isinstance(law, Chances):
            slots = self._law(law, node, f'node "{name}"')
            return [slots[state] for state in node.states.ranked]
        lasts, fails = ONE, ZERO
        for life in lives_of(law):
            above, below = above_and_below(
                tape, life.distribution.family, self.life(name, life.distribution), self.time
            )
            lasts, fails = tape.multiply(lasts, above), tape.products(fails, ONE, lasts, below)
        return [lasts, fails]

    def _applied(self, value: Call, slots: list[int]) -> int:
        if value.function != REACHES:
            return super()._applied(value, slots)
        from bayrel._values.levels.plans import plan_of
        from bayrel._values.levels.reaching import chance_of_reaching

        return chance_of_reaching(self, slots[0], slots[1], plan_of(self.system, value).method)

    def measured(self, name: str) -> tuple[int, int]:
        """A component's level, and the standard deviation of the error in measuring it."""
        law, self._owner = self.system.thresholds[name], name
        assert law.noise
        noise = self.expression(law.noise)
        self._require(noise, TINY, math.inf, f'node "{name}": its noise is {{}}, but must be positive', law.place)
        return self.expression(law.level), noise

    def amount(self, name: str, value: Expression, what: str, high: float = 1e308) -> int:
        self._owner, slot = name, self.expression(value)
        limit = "not be negative" if high > 1 else "lie between 0 and 1"
        self._require(
            slot, 0.0, high, f'node "{name}": its {what} is {{}}, but must {limit}', self.system.nodes[name].place
        )
        return slot

    def frequency(self, tree: "EventTree") -> int:
        """Of its initiator. Its factors are checked too."""
        self._owner, title = tree.name, f'event tree "{tree.name}"'
        for route in (route for route in tree.routes if route.factor):
            complaint = f'{title}: a factor of "{route.sequence}" is {{}}, but must not be negative'
            self._require(self.expression(route.factor or number(1)), 0.0, 1e308, complaint, tree.place)
        slot = self.expression(tree.frequency or number(1))
        self._require(slot, 0.0, 1e308, f"{title}: its frequency is {{}}, but must not be negative", tree.place)
        return slot

    def _fixed(self, name: str, key: str, value: Expression, least: float) -> float:
        known, place = self.tape.known[self.expression(value)], self.system.nodes[name].place
        if known is None:
            raise InputError(f'node "{name}": "{key}" cannot be uncertain', place)
        if not least <= known < math.inf:
            raise InputError(f'node "{name}": "{key}" is {known:g}, but must be positive', place)
        return known

    def schedules(self, name: str, care: Maintenance) -> tuple[Schedule | None, Schedule | None]:
        """Of a component's tests, and of its replacements."""
        tests = replacements = None
        if care.test_interval:
            interval = self._fixed(name, "test_interval", care.test_interval, TINY)
            first = self._fixed(name, "first_test", care.first_test, 0.0) if care.first_test else interval
            tests = Schedule(first, interval)
        if care.replace_every:
            replacements = Schedule(*[self._fixed(name, "replace_every", care.replace_every, TINY)] * 2)
        return tests, replacements

    def outages(self, name: str, care: Maintenance) -> tuple[Schedule, Schedule] | None:
        """When its tests begin and when they end, if they take any time."""
        tests = self.schedules(name, care)[0]
        duration = self._fixed(name, "test_duration", care.test_duration, 0.0) if care.test_duration else 0.0
        if not (tests and duration):
            return None
        if duration >= tests.interval:
            cause = f'"test_duration" is {duration:g}, but must be less than the "test_interval", {tests.interval:g}'
            raise InputError(f'node "{name}": {cause}', self.system.nodes[name].place)
        return tests, Schedule(tests.first + duration, tests.interval)

    def built_in_course(self, name: str) -> "Course":
        self._owner, law = name, self.system.built_ins[name].law
        return self.course(law.function, [*map(self.expression, law.arguments)])

    def built_in_plan(self, name: str) -> "Plan":
        plan = self.built_in_course(name).plan
        assert plan
        return plan

    def built_in_share(self, name: str) -> int:
        """The chance that a failure under its law is one of the node."""
        factors, share = self.system.built_ins[name].factors, self.system.components[name].share
        part = self.share(name, share.group, share.size) if share else ONE
        return reduce(self.tape.multiply, map(self.expression, factors), part)

    def is_chance(self, value: Expression) -> bool:
        """Whether it surely lies between 0 and 1."""
        known = self.tape.known[slot := self.expression(value)]
        low, high = self._ranges.get(slot, (math.nan, math.nan)) if known is None else (known, known)
        return low >= 0 and high <= 1

    def built_in_schedules(self, name: str) -> list[Schedule]:
        """When its tests begin; and when they end, if they take any time."""
        if not (plan := self.built_in_course(name).plan):
            return []
        known = [self.tape.known[each] for each in (plan.first, plan.interval, plan.duration)]
        first, interval, duration = (each for each in known if each is not None)
        return [Schedule(first + each, interval) for each in dict.fromkeys((0.0, duration))]

    def age_limit(self, name: str, value: Expression) -> int:
        self._fixed(name, "replace_at_age", value, TINY)
        return self.expression(value)

    def phase_ends(self, name: str, rule: Phases) -> list[float]:
        """Of all phases but the last, which goes on."""
        ends = [self._fixed(name, "until", each, TINY) for each in rule.ends]
        for index, (earlier, later) in enumerate(pairwise(ends), 2):
            if later <= earlier:
                cause = f'node "{name}", phase {index} must end after {earlier:g}, not at {later:g}'
                raise InputError(cause, self.system.nodes[name].place)
        return ends[: len(rule.inputs) - 1]

    def share(self, name: str, group: Group, size: int) -> int:
        """The part of a member's law that each subset of this size takes."""
        self._owner, title = name, f'common-cause group "{group.name}"'
        slots = [self.expression(factor) for factor in group.factors]
        if group.alphas:
            slots = self._distribution(group.alphas, f"{title}, alpha", group.place)
        elif group.model == "phi" and self._movers and self._sums_to_one(group.factors):
            slots = self._rescaled([*map(self._entry, group.factors)])
        if group.model == "phi" and self._rescaled_vectors:
            self._note_list(group.factors)
        for slot in slots:
            self._require(slot, 0.0, 1.0, f"{title}: a factor is {{}}, but must lie between 0 and 1", group.place)
        named = zip(group.factors, slots, strict=True) if self._movers else ()
        return self.expression(
            group.shares[size - 1], {each.name: slot for each, slot in named if isinstance(each, Name)}
        )

    def _node(self, node: Node) -> list[int]:
        kind, title = kind_of(node), f'node "{node.name}"'
        if component := self.system.components.get(node.name):
            return self._component(node, component, title)
        if plain := kind.plain_rows(node.rule):
            return self.tape.probabilities(_rescaled_rows(plain.numbers).ravel().tolist())
        rows = (self._law(law, node, f"{title}, row {i}") for i, law in enumerate(kind.laws(node.rule), 1))
        causes = (self._distribution(each.values, title, node.place) for each in kind.hidden_causes(node.rule))
        return [slot for slots in (*rows, *causes) for slot in slots]

    def _component(self, node: Node, rule: Component, title: str) -> list[int]:
        law, maintenance, tape, age = rule.law, rule.maintenance, self.tape, self.time
        order = -1 if len(node.states) == 2 and node.states.best else 1
        if not isinstance(law, Life | Modes):
            return self._split(node.name, rule.share)[::order] if rule.share else self._law(law, node, title)
        for schedule in filter(None, self.schedules(node.name, maintenance) if maintenance else ()):
            since = formulas.time_since(tape, self.time, *schedule)
            age = since if age == self.time else tape.least(age, since)
        repair = maintenance.repair if maintenance else None
        if isinstance(law, Life) and not repair:
            if rule.share:
                return self._split(node.name, rule.share, age)[::order]
            return list(above_and_below(tape, law.distribution.family, self.life(node.name, law.distribution), age))[
                ::order
            ]
        share = self.share(node.name, rule.share.group, rule.share.size) if rule.share else ONE
        rates = [tape.multiply(share, self.life(node.name, life.distribution)[0]) for life in lives_of(law)]
        return formulas.competing(tape, rates, age, self.life(node.name, repair)[0] if repair else ZERO)[::order]

    def _split(self, name: str, share: Share, age: int | None = None) -> list[int]:
        part, total = self.share(name, share.group, share.size), share.law
        if isinstance(total, Chances):
            works, fails = self._distribution(total.values, f'node "{name}"', total.place)
        else:
            assert isinstance(total, Life)
            arguments = self.life(name, total.distribution)
            works, fails = above_and_below(self.tape, total.distribution.family, arguments, age or self.time)
        return part_of(self.tape, works, fails, part, isinstance(total, Life) and not share.group.splits_probability)

    def _law(self, law: Law, node: Node, title: str) -> list[int]:
        if isinstance(law, Chances):
            return self._distribution(law.values, title, law.place)
        if isinstance(law, Strike):
            return self._strike(law, node.name)
        if isinstance(law, Overlap):
            return self._overlap(law, node.name)
        assert isinstance(law, Life)
        self._owner = node.name
        arguments = self._arguments(law.distribution, f'node "{node.name}"', law.place)
        tails = above_and_below(self.tape, law.distribution.family, arguments, self.time)
        return list(tails[::-1] if node.states.best else tails)

    def _strike(self, law: Strike, name: str) -> list[int]:
        group = law.group
        if group not in self._strikes:  # its first node is the group's own, on which all others rest
            subsets = [
                self._split(f"{group.name}[any]", Share(group, size)) for size in range(2, len(group.shares) + 1)
            ]
            self._strikes[group] = Strikes(self.tape, [[ONE, ZERO]] * 2 + subsets)
        self._owner = name
        return self._strikes[group].any() if law.before is None else self._strikes[group].next(law.before, law.struck)

    def _overlap(self, law: Overlap, name: str) -> list[int]:
        states, slots = self.system.nodes[law.node].states, self.weights(law.node)
        size, checks = len(states), list(self._checks.get(law.node, ()))
        self._owner = name

        def at(row: int, time: float | None) -> list[int]:
            own = slots[row * size : (row + 1) * size]
            if time is None:
                return own
            found = self.tape.substituted(
                [*own, *(check.slot for check in checks)], self.time, self.tape.constant(time)
            )
            for slot, check in zip(found[size:], checks, strict=True):
                self._require(slot, *check[1:])
            return found[:size]

        later, earlier = at(law.later_row, law.later), at(law.row, law.time)
        return formulas.earlier_given_later(self.tape, earlier, later, law.state)
