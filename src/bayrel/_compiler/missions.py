"""A phased mission of parts that are never restored needs no machine: a part's state is the phase in which it fails.

The gates are lowered once for the end of each phase, over those states (Zang, Sun and Trivedi, "A BDD-based algorithm
for reliability analysis of phased-mission systems", IEEE Transactions on Reliability 48, 1999).
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from bayrel import _limits
from bayrel._budget import Budget
from bayrel._compiler.graph import TRUE, Steps
from bayrel._compiler.link import marginal_circuit
from bayrel._compiler.lowering import Lowering, Source
from bayrel._compiler.regions import Region
from bayrel._compiler.solver import Solver
from bayrel._compiler.transcript import written_on
from bayrel._model.nodes import Chances, Component, Ever, Life, Modes, Node, Phases, Snapshot
from bayrel._semantics.influences import governed
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.recovery import is_absorbing, without_history
from bayrel._semantics.system import System
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.formulas import JUST_AFTER
from bayrel._values.values import Values

_BEGUN = JUST_AFTER * (1 - 1e-11)  # so that a machine's instant of the change is after it, however that is rounded


def is_plain_mission(system: System, region: Region) -> bool:
    """Whether it has phases, and nothing else whose past is more than the times at which parts failed for good."""
    nodes = region.nodes.values()
    if not any(isinstance(node.rule, Phases) for node in nodes) or without_history(
        system, system.nodes.keys() & region.nodes
    ):
        return False
    if math.prod(len(region.nodes[name].states) for name in region.shown) > _limits.JOINT_OUTCOMES / 16:
        return False
    for node in nodes:
        rule, kind = node.rule, kind_of(node)
        if isinstance(rule, Phases | Ever):
            is_plain = all(is_absorbing(system, each) for each in rule.inputs)
        elif isinstance(rule, Component):
            is_plain = isinstance(rule.law, Chances | Life | Modes) and not (
                rule.maintenance or kind.needs_solver(rule) or node.name in system.built_ins
            )
        else:
            is_timed = node.name in system.nodes and (system.is_timed(node.name) or bool(kind.laws(rule)))
            is_plain = isinstance(rule, Snapshot) or not (kind.remembers or is_timed)
        if not is_plain:
            return False
    return True


class Mission(Lowering):
    """Stage i lasts until the i-th of the `cuts`, or the time asked for if that is sooner. The last has no cut."""

    def __init__(
        self, values: Values, region: Region, forced: Mapping[str, int], solver: Solver, budget: Budget
    ) -> None:
        super().__init__(values)
        self._solver, self._budget, self._nodes = solver, budget, region.nodes
        self._ends = {
            name: [end * _BEGUN for end in values.phase_ends(name, node.rule)]
            for name, node in region.nodes.items()
            if isinstance(node.rule, Phases)
        }
        snapshots = (node.rule.time for node in region.nodes.values() if isinstance(node.rule, Snapshot))
        self._cuts = sorted({*snapshots, *itertools.chain(*self._ends.values())})
        self._drawn: dict[str, int] = {}
        self._stages: list[dict[str, int]] = []
        self._failed: dict[str, int] = {}
        for stage in range(len(self._cuts) + 1):
            self._stage, self.references = stage, {}
            self._stages.append(self.references)
            for name, node in region.nodes.items():
                chances = node.forced
                if (state := forced.get(node.origin or name)) is not None:
                    chances = tuple(float(each == state) for each in range(len(node.states)))
                if chances and name not in self._drawn:
                    self._drawn[name] = self._held(name, chances)
                self.references[name] = self._drawn[name] if chances else self._node(node, budget)

    def together(self, names: Sequence[str]) -> tuple[Callable[[Values], list[int]], dict[tuple[int, ...], list[int]]]:
        """How to find the slots of these nodes' joint outcomes, and which slot is whose."""
        sizes = [len(self._nodes[name].states) for name in names]
        outcomes = {outcome: [i] for i, outcome in enumerate(itertools.product(*map(range, sizes)))}
        if not names:
            return lambda _: [ONE], outcomes
        tables = [np.arange(math.prod(sizes[: i + 1])).reshape(-1, size) for i, size in enumerate(sizes)]
        joint = self.graph.steps([self.references[name] for name in names], Steps(tables, len(outcomes)))
        linked = marginal_circuit(self.graph, [joint], self._solver, self._budget)

        @cache
        def made(values: Values) -> list[int]:
            inputs = [
                slot for number, own in linked.sources.items() for slot in self.sources[number].slots(values, len(own))
            ]
            return written_on(values.tape, linked.circuit, inputs, self._budget, "building the phases")

        return made, outcomes

    def _node(self, node: Node, budget: Budget) -> int:
        rule, graph, stage = node.rule, self.graph, self._stage
        if isinstance(rule, Snapshot):
            return self._stages[min(stage, self._cuts.index(rule.time))][rule.inputs[0]]
        if isinstance(rule, Ever):
            return self.event(rule.inputs[0])
        if not isinstance(rule, Phases):
            return super()._node(node, budget)
        failing = graph.all_of([self._has_begun(node.name), self.event(rule.inputs[self._phase(node.name, stage)])])
        self._failed[node.name] = graph.any_of([failing, self._failed.get(node.name, TRUE ^ 1)])
        return self._failed[node.name]

    def _phase(self, name: str, stage: int) -> int:
        return sum(end <= self._cuts[stage - 1] for end in self._ends[name]) if stage else 0

    def _has_begun(self, name: str) -> int:
        if not self._stage:
            return TRUE
        start = self._cuts[self._stage - 1]

        def made(values: Values) -> list[int]:
            cut = values.tape.constant(start)
            return [values.tape.apply(codes.CHOOSE, values.time, cut, *each) for each in ((ONE, ZERO), (ZERO, ONE))]

        return self.graph.chance(self.source(Source(name, made=made)), 2)

    def _chance(self, name: str, start: int, size: int) -> int:
        system = self.values.system
        if name not in system.components:
            return super()._chance(name, start, size)
        if not system.is_timed(name):
            if name not in self._drawn:
                self._drawn[name] = super()._chance(name, start, size)
            return self._drawn[name]
        best, *worse = system.nodes[name].states.ranked
        if name not in self._drawn:
            source = self.source(Source(name, made=lambda values: self._by_stage(values, name)))
            self._drawn[name] = self.graph.chance(source, 1 + len(worse) * (len(self._cuts) + 1))
        states = [
            best,
            *(state if each <= self._stage else best for each in range(len(self._cuts) + 1) for state in worse),
        ]
        return self.graph.steps([self._drawn[name]], Steps([[states]], size))

    def _by_stage(self, values: Values, name: str) -> list[int]:
        """The chance that it lasts, and that it fails in each stage and each mode."""
        tape, (best, *worse) = values.tape, values.system.nodes[name].states.ranked
        times = [
            *(tape.apply(codes.CHOOSE, values.time, cut, values.time, cut) for cut in map(tape.constant, self._cuts)),
            values.time,
        ]
        age, failing = ZERO, list[int]()
        before = [ONE if state == best else ZERO for state in range(1 + len(worse))]
        for stage, (start, end) in enumerate(itertools.pairwise([ZERO, *times])):
            age = tape.add(age, tape.multiply(self._stress(values, name, stage), tape.subtract(end, start)))
            after = tape.substituted(values.weights(name), values.time, age)
            gains = [tape.subtract(after[state], before[state]) for state in worse]
            if len(worse) == 1:  # the smaller numbers hold the digits
                gains = [
                    tape.apply(
                        codes.CHOOSE, after[best], tape.constant(0.5), tape.subtract(before[best], after[best]), *gains
                    )
                ]
            failing, before = failing + gains, after
        return [before[best], *failing]

    def _stress(self, values: Values, name: str, stage: int) -> int:
        factor = ONE
        for mission in values.system.influences.get(name, ()):
            rule = self._nodes[mission].rule
            assert isinstance(rule, Phases)
            for stressed, factors in rule.stress:
                if name in governed(values.system.nodes, stressed, True):
                    factor = values.tape.multiply(
                        factor, values.amount(mission, factors[self._phase(mission, stage)], "stress")
                    )
        return factor
