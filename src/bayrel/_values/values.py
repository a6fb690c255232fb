"""The probabilities of a model's nodes, on the tape of its parameters."""

import math
from typing import NamedTuple

from bayrel._errors import InputError
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Expression
from bayrel._model.nodes import (
    Chances,
    Component,
    Connection,
    Gate,
    Group,
    Law,
    Life,
    LoadSharing,
    Maintenance,
    Modes,
    Node,
    NoisyOr,
    Overlap,
    Standby,
    Strike,
    Table,
    lives_of,
)
from bayrel._semantics.system import System
from bayrel._values import formulas
from bayrel._values.codes import ONE, ZERO
from bayrel._values.common_causes import Strikes, part_of
from bayrel._values.lives import above_and_below
from bayrel._values.parameters import TINY, Parameters
from bayrel._values.priors import Realise


class Schedule(NamedTuple):
    """Something that happens at `first`, and after each further `interval`."""

    first: float
    interval: float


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
        rule = node.rule
        if isinstance(rule, Component) and not rule.has_formula:
            for life in lives_of(rule.law):
                self.life(name, life.distribution)
        elif node.has_chance:
            self.weights(name)
        if isinstance(rule, Component) and rule.maintenance:
            self.schedules(name, rule.maintenance)
            if rule.maintenance.repair:
                self.life(name, rule.maintenance.repair)
        if isinstance(rule, Component | Standby) and rule.dormancy:
            self.amount(name, rule.dormancy, "dormancy")
        if isinstance(rule, Standby) and rule.switch:
            self.amount(name, rule.switch, "switch", 1.0)
        for factor in rule.factors if isinstance(rule, LoadSharing) else ():
            self.amount(name, factor, "factor")

    def life(self, name: str, distribution: Distribution) -> list[int]:
        """The slots of the arguments of a node's life or repair time."""
        self._owner = name
        return self._arguments(distribution, f'node "{name}"', self.system.nodes[name].place)

    def alone(self, name: str) -> list[int]:
        """By a component's law, without maintenance or dependence: its states' probabilities, best first.
        The modes of a life count as one state."""
        node, tape = self.system.nodes[name], self.tape
        assert isinstance(node.rule, Component)
        self._owner, law = name, node.rule.law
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

    def amount(self, name: str, value: Expression, what: str, high: float = 1e308) -> int:
        self._owner, slot = name, self.expression(value)
        limit = "not be negative" if high > 1 else "lie between 0 and 1"
        self._require(
            slot, 0.0, high, f'node "{name}": its {what} is {{}}, but must {limit}', self.system.nodes[name].place
        )
        return slot

    def schedules(self, name: str, care: Maintenance) -> tuple[Schedule | None, Schedule | None]:
        """Of a component's tests, and of its replacements."""
        place = self.system.nodes[name].place

        def fixed(key: str, value: Expression, least: float) -> float:
            known = self.tape.known[self.expression(value)]
            if known is None:
                raise InputError(f'node "{name}": "{key}" cannot be uncertain', place)
            if not least <= known < math.inf:
                raise InputError(f'node "{name}": "{key}" is {known:g}, but must be positive', place)
            return known

        tests = replacements = None
        if care.test_interval:
            interval = fixed("test_interval", care.test_interval, TINY)
            tests = Schedule(fixed("first_test", care.first_test, 0.0) if care.first_test else interval, interval)
        if care.replace_every:
            replacements = Schedule(*[fixed("replace_every", care.replace_every, TINY)] * 2)
        return tests, replacements

    def share(self, name: str, group: Group, size: int) -> int:
        """The part of a member's law that each subset of this size takes."""
        self._owner, title = name, f'common-cause group "{group.name}"'
        if group.alphas:
            self._distribution(group.alphas, f"{title}, alpha", group.place)
        for factor in group.factors:
            self._require(
                self.expression(factor),
                0.0,
                1.0,
                f"{title}: a factor is {{}}, but must lie between 0 and 1",
                group.place,
            )
        return self.expression(group.shares[size - 1])

    def _node(self, node: Node) -> list[int]:
        rule, title = node.rule, f'node "{node.name}"'
        if isinstance(rule, Component):
            return self._component(node, rule, title)
        if isinstance(rule, Table):
            return [
                slot for i, row in enumerate(rule.rows, 1) for slot in self._law(row.law, node, f"{title}, row {i}")
            ]
        if isinstance(rule, NoisyOr):
            causes = [*rule.strengths, *([] if rule.leak is None else [rule.leak])]
            return [slot for cause in causes for slot in self._distribution((None, cause), title, node.place)]
        assert isinstance(rule, Gate | Connection)
        return self._distribution((rule.coverage, None), title, node.place) * len(rule.inputs)

    def _component(self, node: Node, rule: Component, title: str) -> list[int]:
        assert rule.has_formula or isinstance(rule.law, Chances)
        if rule.share and not rule.maintenance:
            return self._split(node.name, *rule.share)[:: -1 if node.states.best else 1]
        if not rule.maintenance or not isinstance(rule.law, Life):
            return self._law(rule.law, node, title)
        tape, life, repair = self.tape, rule.law.distribution, rule.maintenance.repair
        arguments, age = self.life(node.name, life), self.time
        for schedule in filter(None, self.schedules(node.name, rule.maintenance)):
            since = formulas.time_since(tape, self.time, *schedule)
            age = since if age == self.time else tape.least(age, since)
        if repair:
            tails = formulas.repaired(tape, arguments[0], self.life(node.name, repair)[0], age)
        else:
            tails = above_and_below(tape, life.family, arguments, age)
        return list(tails[:: -1 if node.states.best else 1])

    def _split(self, name: str, group: Group, size: int) -> list[int]:
        share, total = self.share(name, group, size), group.total
        if isinstance(total, Chances):
            works, fails = self._distribution(total.values, f'node "{name}"', total.place)
        else:
            arguments = self.life(name, total.distribution)
            works, fails = above_and_below(self.tape, total.distribution.family, arguments, self.time)
        return part_of(self.tape, works, fails, share, isinstance(total, Life) and not group.splits_probability)

    def _law(self, law: Law, node: Node, title: str) -> list[int]:
        if isinstance(law, Chances):
            return self._distribution(law.values, title, law.place)
        if isinstance(law, Modes):
            rates = [self.life(node.name, life.distribution)[0] for life in law.lives]
            return formulas.competing(self.tape, rates, self.time)
        if isinstance(law, Strike):
            return self._strike(law, node.name)
        if isinstance(law, Overlap):
            return self._overlap(law, node.name)
        self._owner = node.name
        arguments = self._arguments(law.distribution, f'node "{node.name}"', law.place)
        tails = above_and_below(self.tape, law.distribution.family, arguments, self.time)
        return list(tails[::-1] if node.states.best else tails)

    def _strike(self, law: Strike, name: str) -> list[int]:
        group = law.group
        if group not in self._strikes:  # its first node is the group's own, on which all others rest
            subsets = [self._split(f"{group.name}[any]", group, size) for size in range(2, len(group.shares) + 1)]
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
