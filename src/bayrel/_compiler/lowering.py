"""Translate a model's nodes into graph vertices, when they are first needed."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from bayrel._budget import Budget
from bayrel._compiler.connections import diagram_works, network_works
from bayrel._compiler.graph import FALSE, TRUE, Graph, Rows, Steps
from bayrel._compiler.link import marginal_circuit
from bayrel._compiler.solver import Solver
from bayrel._model.document import Subject
from bayrel._model.nodes import (
    Alike,
    Combination,
    Component,
    Connection,
    Dynamic,
    Event,
    Gate,
    Lookup,
    Node,
    NoisyOr,
    Parity,
    Table,
)
from bayrel._model.rules import combined_levels
from bayrel._semantics.gates import EITHER, numbering_steps, pair_steps
from bayrel._semantics.kinds import has_chance, kind_of
from bayrel._values.values import Values


class Source(NamedTuple):
    """Where a chance vertex or a table gets its probabilities: part of a node's weights, `fixed` ones, or
    those `made` by a dynamic module, in rows of `size`."""

    node: str
    start: int = 0
    fixed: tuple[float, ...] | None = None
    made: Callable[[Values], list[int]] | None = None
    size: int | None = None
    also: tuple[str, ...] = ()  # the other nodes whose values it reads

    def slots(self, values: Values, count: int) -> list[int]:
        if self.made:
            return self.made(values)
        return (
            [*map(values.tape.constant, self.fixed)]
            if self.fixed
            else values.weights(self.node)[self.start : self.start + count]
        )


class Lever(NamedTuple):
    """A chance vertex, and for each state in which a node can be held, the state of the vertex that holds it so."""

    source: int
    reference: int
    positions: Mapping[int, int]


class Module(NamedTuple):
    """A dynamic module: the source whose states are the joint `outcomes` of the nodes that it shows."""

    source: int
    shown: Sequence[str]
    outcomes: Sequence[tuple[int, ...]]


class Lowering:
    """A node's reference has the node's states, in their order. Events of probability 0 and 1 are folded."""

    fold = True

    def __init__(self, values: Values) -> None:
        self.values = values
        self.graph = Graph()
        self.sources: list[Source] = []
        self.references: dict[str, int] = {}
        self.levers: dict[str, Lever] = {}
        self.skipped: set[str] = set()  # the insides of dynamic modules
        self.modules: list[Module] = []
        self.solved_by: Counter[str] = Counter()
        self.rewritten: dict[str, Node] = {}
        self._shared: dict[tuple[str, int], int] = {}

    def lower(self, names: Sequence[str], budget: Budget) -> list[int]:
        system = self.values.system
        for count, name in enumerate(system.ancestry(name for name in names if name not in self.references)):
            if count % 4096 == 0:
                budget.tick("building the circuit")
            if name not in self.references and name not in self.skipped:
                node = self.rewritten.get(name) or system.nodes[name]
                self.references[name] = self._held(name, node.forced) if node.forced else self._node(node, budget)
        return [self.references[name] for name in names]

    def event(self, event: Event) -> int:
        return self.graph.in_states(self.references[event.node], event.states)

    def source(self, source: Source) -> int:
        self.sources.append(source)
        return len(self.sources) - 1

    def _held(self, name: str, chances: tuple[float, ...]) -> int:
        if len(chances) == 2 and 0 in chances:
            return chances.index(0) ^ 1
        return self.graph.chance(self.source(Source(name, fixed=chances)), len(chances))

    def _chance(self, name: str, start: int, size: int) -> int:
        if self.fold and size == 2:
            known = [self.values.tape.known[slot] for slot in self.values.weights(name)[start : start + 2]]
            if 0 in known:
                return 1 - known.index(0)
        return self.graph.chance(self.source(Source(name, start)), size)

    def _node(self, node: Node, budget: Budget) -> int:
        rule, graph = node.rule, self.graph
        if isinstance(rule, Component):
            own, flip = self._chance(node.name, 0, len(node.states)), node.states.best
            return (
                graph.any_of([own ^ flip, *(self.event(each.event) for each in rule.causes)]) ^ flip
                if rule.causes
                else own
            )
        if isinstance(rule, Lookup):
            return graph.steps([self.references[name] for name in rule.inputs], Steps(rule.steps, len(node.states)))
        if isinstance(rule, Table):
            return self._table(node, rule)
        if isinstance(rule, Combination):
            return self._combination(node, rule, budget)
        if isinstance(rule, Alike):
            return self._alike(node.name, rule, budget)
        assert not isinstance(rule, Dynamic)
        failed = [self.event(event) for event in rule.inputs]
        if isinstance(rule, Parity):
            return _balanced(failed, lambda a, b: graph.steps([a, b], EITHER))
        if isinstance(rule, Gate):
            certain = graph.vote(rule.needs, failed)
        elif isinstance(rule, Connection):
            connected = network_works if rule.form == "network" else diagram_works
            certain = connected(graph, [reference ^ 1 for reference in failed], rule.edges, budget) ^ 1
        else:
            certain = FALSE
        if not has_chance(node):
            return certain
        leaks = isinstance(rule, NoisyOr) and rule.leak is not None
        return self._with_causes(node, certain, failed + [FALSE ^ 1] * leaks)

    def _alike(self, name: str, rule: Alike, budget: Budget) -> int:
        """A table over the nodes that the copies share, with a binomial tail in each row."""
        system = self.values.system
        own, shared = system.copy_of(rule)
        held = {each: self.references[each] for each in shared if self.references[each] <= TRUE}
        shared = [each for each in shared if each not in held]
        sizes = tuple(len(system.nodes[each].states) for each in shared)

        @cache
        def rows(values: Values) -> list[int]:
            from bayrel._compiler.alike import binomial_tails, on_tape

            slots, solver = list[int](), Solver()
            for states in itertools.product(*map(range, sizes)):
                copy = Lowering(values)
                copy.references.update(held)
                for each, size, state in zip(shared, sizes, states, strict=True):
                    copy.references[each] = copy._held(each, tuple(float(i == state) for i in range(size)))
                for each in own:
                    copy.references[each] = copy._node(system.nodes[each], budget)
                linked = marginal_circuit(copy.graph, [*map(copy.event, rule.inputs)], solver, budget)
                inputs = [slot for i, at in linked.sources.items() for slot in copy.sources[i].slots(values, len(at))]
                chances = on_tape(values.tape, linked, inputs, budget)
                kinds = [*zip(chances[::2], chances[1::2], (count for _, count in rule.copies), strict=True)]
                slots += binomial_tails(values.tape, kinds, rule.needs)
            return slots

        source = self.source(Source(name, made=rows, size=2, also=tuple(own)))
        if not shared:
            return self.graph.chance(source, 2)
        row = self.graph.steps([self.references[each] for each in shared], numbering_steps(sizes))
        return self.graph.select(row, Rows(source, np.ones((math.prod(sizes), 2), bool)))

    def _with_causes(self, node: Node, certain: int, failed: list[int]) -> int:
        """The gate also fails if the hidden cause that goes with any failed input acts."""
        name, acts = node.origin or node.name, []
        for i, each in enumerate(failed):
            if (name, i) not in self._shared:
                self._shared[name, i] = self._chance(name, 2 * i, 2)
            acts.append(self.graph.all_of([each, self._shared[name, i]]))
        return self.graph.any_of([certain, *acts])

    def _table(self, node: Node, rule: Table) -> int:
        if plain := kind_of(node).plain_rows(rule):
            possible, steps = plain.numbers != 0, numbering_steps(plain.sizes)
        else:
            known, steps = self.values.tape.known, Steps(rule.steps, len(rule.rows))
            possible = np.array([known[slot] != 0 for slot in self.values.weights(node.name)]).reshape(steps.size, -1)
        parents = [self.references[name] for name in rule.inputs]
        if self.fold and np.count_nonzero(possible) == len(possible):  # each row has one state at least
            last = possible.argmax(axis=1)[steps.tables[-1]]
            return self.graph.steps(parents, Steps([*steps.tables[:-1], last], len(node.states)))
        row = self.graph.steps(parents, steps)
        return self.graph.select(row, Rows(self.source(Source(node.name)), possible))

    def _combination(self, node: Node, rule: Combination, budget: Budget) -> int:
        nodes = self.values.system.nodes
        if node.states.levels is None:
            scale = (-np.argsort(nodes[rule.inputs[0]].states.ranked)).tolist()
            steps = pair_steps(rule.form, scale, scale, scale)
            return _balanced(
                [self.references[name] for name in rule.inputs], lambda a, b: self.graph.steps([a, b], steps)
            )
        levels: list[Decimal] = []
        reference, entries = FALSE, 0
        for name in rule.inputs:
            budget.tick("combining performance levels")
            own = nodes[name].states.levels or ()
            entries += len(levels) * len(own)
            budget.reserve(64 * entries, "combining performance levels")
            combined = combined_levels(rule.form, levels, own, Subject(f'node "{node.name}"', node.place))
            if levels:
                steps = pair_steps(rule.form, levels, own, combined)
                reference = self.graph.steps([reference, self.references[name]], steps)
            elif list(own) == combined:
                reference = self.references[name]
            else:
                index = {level: i for i, level in enumerate(combined)}
                reference = self.graph.steps([self.references[name]], Steps([[[index[b] for b in own]]], len(own)))
            levels = combined
        return reference


def _balanced(references: list[int], pair: Callable[[int, int], int]) -> int:
    while len(references) > 1:
        paired = [pair(a, b) for a, b in zip(references[::2], references[1::2], strict=False)]
        references = paired + references[2 * len(paired) :]
    return references[0]


class Forcing(Lowering):
    """For importance: nothing is folded, and the `gates` and the nodes with chance of their own have levers.

    A component is its own lever. Any other node's lever has the node's states and one more, which
    leaves the node alone and has all the weight. Derivatives by a lever's weights force the node.
    Its earlier states share that lever, so it is held for all time.
    """

    fold = False

    def __init__(self, values: Values, gates: frozenset[str]) -> None:
        super().__init__(values)
        self.gates = gates
        self._with_past = {node.origin for node in values.system.nodes.values()}

    def _node(self, node: Node, budget: Budget) -> int:
        reference, system = super()._node(node, budget), self.values.system
        name, size = node.origin or node.name, len(node.states)
        positions = {state: state for state in range(size)}
        if name in system.components and not system.components[name].causes and name not in self._with_past:
            self.levers[name] = Lever(len(self.sources) - 1, reference, positions)
            return reference
        owner = system.nodes[name]
        if name not in self.gates and (owner.hidden or not has_chance(owner)):
            return reference
        if name not in self.levers:
            source = self.source(Source(name, fixed=(0.0,) * size + (1.0,)))
            self.levers[name] = Lever(source, self.graph.chance(source, size + 1), positions)
        table = [[state] * size for state in range(size)] + [list(range(size))]
        return self.graph.steps([self.levers[name].reference, reference], Steps([[range(size + 1)], table], size))
