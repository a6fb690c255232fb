"""Translate the nodes of a dynamic module into a machine."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayrel._budget import Budget
from bayrel._compiler.built_ins import BuiltInLowering
from bayrel._compiler.cells import Pace, Turn
from bayrel._compiler.graph import CHANCE, FALSE, SELECT, STEPS, TRUE, VOTE, Steps, Vertex
from bayrel._compiler.regions import Region
from bayrel._dynamics import machine as kinds
from bayrel._dynamics.machine import Appointment, Cell, Clock, Law, Machine
from bayrel._dynamics.symmetry import counting_table
from bayrel._errors import InputError
from bayrel._model.expressions import Expression, number
from bayrel._model.nodes import (
    Component,
    Dynamic,
    Ever,
    Life,
    LoadSharing,
    Markov,
    Modes,
    Node,
    Order,
    Phases,
    Restriction,
    Snapshot,
    Standby,
    Table,
    lives_of,
)
from bayrel._semantics.influences import governed
from bayrel._semantics.kinds import has_chance, kind_of
from bayrel._semantics.recovery import degrading
from bayrel._semantics.refusals import Refusal
from bayrel._values.formulas import JUST_AFTER
from bayrel._values.values import Schedule, Values

_MOST_PHASES = 12


class MachineLowering(BuiltInLowering):
    def __init__(
        self, values: Values, region: Region, forced: Mapping[str, int], budget: Budget, stages: int = 0
    ) -> None:
        super().__init__(values)
        self._nodes, self.stages = region.nodes, stages
        self._spares: dict[str, int] = {}
        self._counts: dict[str, int] = {}
        self._phases: dict[str, int] = {}
        self._service: dict[tuple[str, int], int] = {}
        self._forbidden = [FALSE]
        self._unforced: dict[str, int] = {}  # what the rule of each forced node gives
        for node in region.nodes.values():
            reference, chances = self._node(node, budget), node.forced
            if (state := forced.get(node.origin or node.name)) is not None:
                chances = tuple(float(each == state) for each in range(len(node.states)))
            if chances:
                self._unforced[node.name], reference = reference, self._held(node.name, chances)
                self._shocks.pop(node.name, None)  # its members now read what is held, as any other trigger
            self.references[node.name] = reference
        for fill in self._later:
            fill()
        self._clocks = (*(self._paced(*each) for each in self._ageing), *map(self._served, self._repairs))
        self._never = self.graph.any_of(self._forbidden)
        self._all_cells = tuple(self._cell(*each) for each in enumerate(self.graph.vertices))

    def machine(self, watched: Sequence[str], counted: Sequence[str] = ()) -> Machine:
        references = tuple(self.references[name] for name in watched)
        appointments = tuple(Appointment(key[-1], tuple(ops)) for key, ops in sorted(self._appointments.items()))
        sizes = tuple(map(self.graph.size, references))
        leaves = tuple(self._leaves[name] >> 1 for name in counted)
        return Machine(
            self._all_cells, self._clocks, appointments, references, self._never, sizes, leaves, tuple(self._minimal)
        )

    def _refusal(self, node: Node, why: str, refusal: Refusal = Refusal.NO_HISTORY) -> InputError:
        head = next((each for each in self._nodes.values() if kind_of(each).remembers), node)
        needs = (
            "the first failure of the top"
            if isinstance(head.rule, Ever)
            else f'"{head.label if head.hidden and head.label else head.name}"'
        )
        reason = "" if head is node else f", as {needs} needs"
        return refusal.error(f'"{node.name}" cannot be followed through time{reason}: {why}', node.place)

    def _node(self, node: Node, budget: Budget) -> int:
        rule, system = node.rule, self.values.system
        if isinstance(rule, Component) and isinstance(rule.law, Life | Modes):
            return self._component(node, rule)
        if isinstance(rule, Component) and isinstance(rule.law, Markov):
            return self._markov(node, rule, rule.law)
        written = system.built_ins.get(node.name)
        if isinstance(rule, Component) and written and all(map(self.values.is_chance, written.factors)):
            return self._built_in(node.name, rule)
        if has_chance(node) and system.is_timed(node.name):
            raise self._refusal(node, 'its probabilities depend on time, but it has no "life" of its own')
        if isinstance(rule, Component):
            return self._struck(node, rule, self._chance(node.name, 0, len(node.states)))
        if not isinstance(rule, Dynamic):
            reference = super()._node(node, budget)
            drawn = isinstance(rule, Table) and self.graph.vertices[reference >> 1].kind is SELECT
            if drawn and not system.ageing.isdisjoint(node.parents):
                raise self._refusal(node, "it is a table of chances whose parents age")
            return reference
        if isinstance(rule, Snapshot):
            reference = self._place(kinds.SNAPSHOT, len(node.states), [self.references[rule.inputs[0]]])
            self._appoint(Turn.SNAPSHOT, Schedule(rule.time, math.inf), [(reference >> 1, 0, 0)])
            return reference
        inputs = [self.event(event) for event in rule.inputs]
        if isinstance(rule, Standby):
            return self._standby(node, rule, inputs)
        if isinstance(rule, LoadSharing):
            count = self._counts[node.name] = self._place(
                kinds.STEPS, len(inputs) + 1, inputs, counting_table(len(inputs))
            )
            return self._where(count, lambda failed: failed >= rule.needs)
        if isinstance(rule, Phases):
            return self._mission(node, rule, inputs)
        if isinstance(rule, Restriction):
            return self._restriction(node, rule, inputs)
        if not isinstance(rule, Order):
            return self._place(kinds.EVER, 2, inputs)
        if rule.form == "por":
            return self._place(kinds.POR, 2, [inputs[0], self.graph.any_of(inputs[1:])], [rule.strict])
        return self.graph.all_of(
            [self._place(kinds.PAND, 2, pair, [rule.strict]) for pair in pairwise(inputs)] or inputs
        )

    def _with_causes(self, node: Node, certain: int, failed: list[int]) -> int:
        """Each failure of an input is contained, or not, by a draw of its own."""
        chances = (self.recipes.weights(node.name, 2 * i, 2) for i in range(len(failed)))
        return self.graph.any_of(
            [certain, *(self._place(kinds.TOSS, 2, [each], table) for each, table in zip(failed, chances, strict=True))]
        )

    def _struck(self, node: Node, rule: Component, own: int) -> int:
        """For a component that is never mended, and that has one failed state or fixed probabilities."""
        if not (triggers := self._triggers(rule)):
            return own
        size, flip = len(node.states), node.states.best
        if size == 2:
            return self.graph.any_of([own ^ flip, self._place(kinds.EVER, 2, [self.graph.any_of(triggers)])]) ^ flip
        caused = [cause.state for cause in rule.causes + rule.followed]
        table = [[state, *([state] * len(caused) if state in node.states.failed else caused)] for state in range(size)]
        first = self._place(kinds.FIRST, len(triggers) + 1, triggers)
        return self.graph.steps([own, first], Steps([[range(size)], table], size))

    def _component(self, node: Node, rule: Component) -> int:
        name, lives, share = node.name, lives_of(rule.law), rule.share
        members = self.values.system.influences.get(name, ()) if share and share.size > 1 else ()
        part = self.values.tape.known[self.values.share(name, share.group, share.size)] if share else 1
        if share and share.group.beta_detected:
            part = None
        if share and part not in (0, 1):
            if share.group.splits_probability:
                raise self._refusal(node, "its common cause splits a probability", Refusal.SHOCK_WITHOUT_RATE)
            if members and self.recipes.law(name, lives[0].distribution).family != "exponential":
                raise self._refusal(node, "it wears out, and its members are maintained", Refusal.SHOCK_WITHOUT_RATE)
        if members and part != 0:
            return self._shock(name, rule, [each for each in members if each in self.values.system.components])
        if rule.maintenance:
            return self._maintained(node, rule, rule.maintenance)
        ends = [self._life(name, life, rule) for life in lives]
        if len(ends) == 1:
            return self._struck(node, rule, ends[0] ^ node.states.best)
        if not (triggers := self._triggers(rule)):
            return self._place(kinds.FIRST, len(node.states), ends)
        first = self._place(kinds.FIRST, len(ends) + len(triggers) + 1, ends + triggers)
        states = [*range(len(node.states)), *(cause.state for cause in rule.causes + rule.followed)]
        return self.graph.steps([first], Steps([[states]], len(node.states)))

    def _life(self, name: str, life: Life, rule: Component) -> int:
        """A gamma life of whole shape is so many constant rates, one after another."""
        law, phases = self.recipes.law(name, life.distribution, rule.share), 1
        shape = self.recipes.known(law.a)
        if law.family == "gamma" and law.share == 1 and shape in range(1, _MOST_PHASES + 1):
            law, phases = Law("exponential", law.b, law.b), int(shape or 1)
        if law.share == 0 or (law.family == "exponential" and law.a == 0):
            return FALSE
        leaf = TRUE
        for phase in range(phases):
            paces: list[Pace] = [(leaf, (0, 1))] if phase else []
            leaf = self._place(kinds.LEAF, table=(1,))
            self._ages(name, Clock((leaf >> 1, 0, 1), law), paces)
        return leaf

    def _mission(self, node: Node, rule: Phases, needs: list[int]) -> int:
        phase = self._phases[node.name] = self._place(kinds.LEAF, max(2, len(needs)), table=(0,))
        for index, end in enumerate(self.values.phase_ends(node.name, rule)):
            self._appoint(Turn.PHASE, Schedule(end * JUST_AFTER, math.inf), [(phase >> 1, index, index + 1)])
        failing = (self.graph.all_of([self._where(phase, index.__eq__), each]) for index, each in enumerate(needs))
        return self._place(kinds.EVER, 2, [self.graph.any_of(failing)])

    def _standby(self, node: Node, rule: Standby, members: list[int]) -> int:
        system, count = self.values.system, len(members)
        spare = self._spares[node.name] = self._place(kinds.SPARE, count + 2, members)

        def fill() -> None:
            rivals = [
                (self._spares[other], mine, theirs)
                for other in self._spares
                for mine, member in enumerate(node.parents)
                for theirs, same in enumerate(self._nodes[other].parents)
                if other != node.name and same == member
            ]
            switch = self.recipes.chance(node.name, rule.switch, "switch")
            table = (node.name in degrading(system), *switch, *(position for each in rivals for position in each[1:]))
            self._fill(spare, table=table, others=tuple(each[0] for each in rivals))

        self._later.append(fill)
        return self._where(spare, lambda using: using >= count)

    def _restriction(self, node: Node, rule: Restriction, inputs: list[int]) -> int:
        """A component simply waits for its turn. For a gate, the failure that would break the order is held back."""
        system, graph = self.values.system, self.graph
        for name in system.ancestry(node.parents[rule.in_order :], influences=False):
            if not self._can_wait(name, rule.in_order and name in node.parents):
                cause = f'restriction "{node.label}" cannot hold back "{name}"'
                raise Refusal.NOT_RESTRAINABLE.error(cause, node.place)
        own = [graph.in_states(self._unforced.get(name, self.references[name]), states) for name, states in rule.inputs]
        # What is forced holds from the start, and breaks no restriction.
        is_forced = not self._unforced.keys().isdisjoint(system.ancestry(node.parents, influences=False))
        late = [graph.all_of([each, self._at_start(each) ^ 1]) if is_forced else each for each in own]
        gates = [i for i, name in enumerate(node.parents) if name not in system.components]
        if rule.in_order:
            self._forbidden += [graph.all_of([late[i], inputs[i - 1] ^ 1]) for i in gates if i]
        elif not is_forced:
            self._forbidden.append(graph.vote(2, inputs))
        else:
            free = [late[i] for i, name in enumerate(node.parents) if name not in self._unforced]
            self._forbidden.append(graph.all_of([graph.vote(2, inputs), graph.any_of(free)]))
            for i in (i for i in gates if node.parents[i] in self._unforced):
                others = graph.any_of(inputs[:i] + inputs[i + 1 :])
                self._forbidden.append(self._place(kinds.PAND, 2, [others, late[i]], [False]))
        return FALSE

    def _can_wait(self, name: str, for_its_turn: bool) -> bool:
        system = self.values.system
        if system.nodes[name].forced or not has_chance(system.nodes[name]):
            return True
        rule = system.components.get(name)
        if rule is None or rule.maintenance or system.is_struck(name) or not lives_of(rule.law):
            return False
        laws = (self.recipes.law(name, life.distribution) for life in lives_of(rule.law))
        return for_its_turn or all(law.family == "exponential" for law in laws)

    def _paced(self, clock: Clock, paces: list[Pace]) -> Clock:
        name = self.owners[clock.op[0]]
        rule = self._nodes[name].rule
        assert isinstance(rule, Component)
        if not (rule.share and rule.share.size > 1):
            paces = paces + self._dormancy(name, rule.dormancy)
        for other in self.values.system.influences.get(name, ()):
            group = self._nodes[other].rule
            if isinstance(group, LoadSharing):
                paces.append(
                    (self._counts[other], tuple(self.recipes.amount(other, f, "factor") for f in group.factors))
                )
            elif isinstance(group, Phases):
                for stressed, factors in group.stress:
                    if name in governed(self.values.system.nodes, stressed, True):
                        paces.append(
                            (self._phases[other], tuple(self.recipes.amount(other, f, "stress") for f in factors))
                        )
            elif isinstance(group, Restriction) and group.in_order and name in self._nodes[other].parents[1:]:
                paces.append((self.event(group.inputs[self._nodes[other].parents.index(name) - 1]), (0, 1)))
        paces = [pace for pace in paces if pace[0] != TRUE and set(pace[1]) != {1}]
        if queue := self._queues.get(name):  # it sets the speed of the repair, and stands first for that
            paces.insert(0, (queue, (1,) * self.graph.size(queue)))
        self._fill(2 * clock.op[0], others=tuple(reference for reference, _ in paces))
        return clock._replace(speeds=tuple(speeds for _, speeds in paces))

    def _holders(self, name: str) -> dict[str, int]:
        """The standby groups that it is a part of, and whether each has it in service."""
        system, found = self.values.system, {}
        for group in system.influences.get(name, ()):
            if group in self._spares:
                members = self._nodes[group].parents
                holding = [i for i, member in enumerate(members) if name in governed(system.nodes, member, False)]
                if holding:
                    found[group] = self.graph.any_of(self._in_service(group, i) for i in holding)
        return found

    def _in_service(self, group: str, position: int) -> int:
        """A member's other parts, and its own clocks, run on after it has failed."""
        if (group, position) not in self._service:
            spare, member = self._spares[group], self._nodes[self._nodes[group].parents[position]]
            used = self._where(spare, position.__eq__)
            if position == 0 and group in degrading(self.values.system):
                used = TRUE
            elif not isinstance(member.rule, Component) or _ages_while_down(member.rule):
                used = self._place(kinds.HOLD, 2, [used, self._cells[spare >> 1].arguments[position]])
            self._service[group, position] = used
        return self._service[group, position]

    def _awake(self, name: str) -> int:
        holders = self._holders(name)
        return (
            self.graph.any_of(self.graph.all_of([used, self._awake(group)]) for group, used in holders.items())
            if holders
            else TRUE
        )

    def _dormancy(self, name: str, own: Expression | None) -> list[Pace]:
        holders = self._holders(name)
        if own is not None or not holders:
            return [(self._awake(name), (self.recipes.amount(name, own or number(1), "dormancy"), 1))]
        factors = {self.recipes.amount(group, self._nodes[group].rule.dormancy, "dormancy") for group in holders}  # type: ignore[union-attr,arg-type]
        if len(factors) > 1:
            cause = f'"{name}" waits in groups that differ in their dormancy'
            raise Refusal.MIXED_DORMANCY.error(cause, self._nodes[name].place)
        if len(holders) > 1:
            return [(self._awake(name), (*factors, 1))]
        ((group, used),) = holders.items()
        return [(used, (*factors, 1)), *self._dormancy(group, None)]

    def _cell(self, index: int, vertex: Vertex) -> Cell:
        kind, arguments, size, detail = vertex
        if index in self._cells:
            return self._cells[index]
        if kind is CHANCE or kind is SELECT:
            if not index:
                return Cell(kinds.FIXED, table=(2, 1, 0))
            source = self.sources[detail if kind is CHANCE else detail.source]
            if source.fixed:
                return Cell(kind, arguments, (size, *map(self.recipes.constant, source.fixed)))
            count = size if kind is CHANCE else np.size(detail.possible)
            return Cell(kind, arguments, (size, *self.recipes.weights(source.node, source.start, count)))
        if kind is STEPS:
            starts = 2 * len(arguments) + np.cumsum([0, *(table.size for table in detail.tables)])
            heads = [
                n for start, table in zip(starts.tolist(), detail.tables, strict=False) for n in (start, table.shape[1])
            ]
            return Cell(kind, arguments, (*heads, *(n for table in detail.tables for n in table.ravel().tolist())))
        return Cell(kind, arguments, (detail,) if kind is VOTE else ())


def _ages_while_down(rule: Component) -> bool:
    """Towards a worse failed state, towards its replacement, or during its test."""
    plan = rule.maintenance
    return isinstance(rule.law, Markov) or bool(plan and (plan.replace_at_age or plan.test_duration))
