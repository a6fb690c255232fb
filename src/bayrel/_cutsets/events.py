"""A lowering in which every chance is an event of two states that does not happen while all is well."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel._compiler.graph import CHANCE, FALSE, Steps
from bayrel._compiler.lowering import Lowering, Source
from bayrel._errors import InputError
from bayrel._model.nodes import Component, Node, NoisyOr, Strike, Table
from bayrel._values.values import Values


class BasicEvent(NamedTuple):
    """Its probability is weight number `position` of the `size` that the source gives."""

    name: str
    source: Source
    position: int
    size: int


class EventLowering(Lowering):
    """`events` is by source. Unless it is told to `fold` them, events of probability 0 and 1 count like any other."""

    def __init__(self, values: Values, fold: bool) -> None:
        super().__init__(values)
        self.fold = fold
        self.events: dict[int, BasicEvent] = {}

    def adopt_modules(self) -> None:
        """A dynamic module that shows one node is one event."""
        nodes = self.values.system.nodes
        for name, reference in dict(self.references).items():
            vertex = self.graph.vertices[reference >> 1]
            if vertex.kind is not CHANCE or vertex.size != 2 or list(self.references.values()).count(reference) > 1:
                title = name.partition("\0")[0]
                cause = (
                    f'cut sets cannot hold the order of failures, and "{title}" shares a '
                    "dynamic module with other nodes"
                )
                raise InputError(cause, nodes[title].place)
            source = self.sources[vertex.detail]
            title, number, worst = name.rpartition("\0")[2], vertex.detail, 1
            if name in nodes and nodes[name].states.best:  # its failure is the vertex's first state
                number, worst = self.source(source), 0
                self.references[name] = self.graph.chance(number, 2) ^ 1
            self.events[number] = BasicEvent(f"({title})" if title != name else name, source, worst, 2)

    def _event(self, title: str, name: str, index: int) -> int:
        weights = self.values.weights(name)
        if self.fold and (known := self.values.tape.known[weights[index]]) in (0, 1):
            return int(known or 0)
        number = self.source(Source(name))
        self.events[number] = BasicEvent(title, Source(name), index, len(weights))
        return self.graph.chance(number, 2)

    def _drawn(self, node: Node, start: int, possible: Sequence[int], suffix: str) -> int:
        """The best possible state, unless the event of another happens; the first of those counts."""
        states, (usual, *others) = node.states, possible
        titles = [node.name + (f"={states.names[state]}" if len(states) > 2 else "") + suffix for state in others]
        events = [self._event(title, node.name, start + state) for title, state in zip(titles, others, strict=True)]
        if len(states) == 2:
            return (events[0] if events else FALSE) ^ usual
        tables = [[[branch, branch or i] for branch in range(i)] for i in range(1, len(others) + 1)] or [[[0, 0]]]
        return self.graph.steps(events or [FALSE], Steps([*tables[:-1], np.array(possible)[tables[-1]]], len(states)))

    def _chance(self, name: str, start: int, size: int) -> int:
        node = self.values.system.nodes[name]
        rule = node.rule
        if isinstance(rule, Component):
            if isinstance(rule.law, Strike):
                raise InputError(f'"{rule.law.group.name}" has too many common-cause events for cut sets', node.place)
            return self._drawn(node, 0, node.states.ranked, "")
        inputs, what = node.parents, "by" if isinstance(rule, NoisyOr) else "uncovered"
        return self._event(
            f"{name}[{what} {inputs[start // 2]}]" if start // 2 < len(inputs) else f"{name}[leak]", name, start + 1
        )

    def _table(self, node: Node, rule: Table) -> int:
        size, known, weights = len(node.states), self.values.tape.known, self.values.weights(node.name)
        row = self.graph.steps([self.references[name] for name in rule.inputs], Steps(rule.steps, len(rule.rows)))
        drawn = [
            self._drawn(
                node,
                i * size,
                [state for state in node.states.ranked if known[weights[i * size + state]] != 0],
                f"[row {i + 1}]",
            )
            for i in range(len(rule.rows))
        ]
        holds = [
            self.graph.any_of(
                self.graph.all_of([self.graph.in_state(row, i), self.graph.in_state(each, state)])
                for i, each in enumerate(drawn)
            )
            for state in range(1, size)
        ]
        tables = [[[branch, branch or i] for branch in range(i)] for i in range(1, size)]
        return holds[0] if size == 2 else self.graph.steps(holds or [FALSE], Steps(tables or [[[0, 0]]], size))
