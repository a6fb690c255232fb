"""A lowering in which every chance is an event of two states that does not happen while all is well."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel._compiler.graph import FALSE, Steps
from bayrel._compiler.lowering import Lowering, Source
from bayrel._model.nodes import Component, Event, Node, NoisyOr, Strike, Table
from bayrel._model.states import BINARY, States
from bayrel._semantics.refusals import Refusal
from bayrel._values.values import Values


class BasicEvent(NamedTuple):
    """Its probability is weight number `position` of the `size` that the source gives."""

    name: str
    source: Source
    position: int
    size: int


def _title(name: str, states: States, state: int) -> str:
    return f"{name}={states.names[state]}" if len(states) > 2 or not states.failed else name


class EventLowering(Lowering):
    """`events` is by source. Unless it is told to `fold` them, events of probability 0 and 1 count like any other."""

    def __init__(self, values: Values, fold: bool, top_event: Event) -> None:
        super().__init__(values)
        self.fold, self._top_event = fold, top_event
        self.without_failure: list[str] = []  # the nodes whose likeliest state was taken as no event
        self.events: dict[int, BasicEvent] = {}

    def adopt_modules(self) -> None:
        """A dynamic module that shows one node is one event, or one for each of that node's worse states."""
        nodes = self.values.system.nodes
        for number, shown, outcomes in self.modules:
            owner, _, part = shown[0].partition("\0")
            if len(shown) > 1:
                cause = f'cut sets hold no order of failures, and "{owner}" shares a dynamic module with other nodes'
                raise Refusal.ORDERED_CUT_SETS.error(cause, nodes[owner].place)
            states, source = BINARY if part else nodes[owner].states, self.sources[number]
            positions = {state: position for position, (state,) in enumerate(outcomes)}
            possible = [state for state in states.ranked if state in positions]
            events = []
            for state in possible[1:]:
                title = f"({part})" if part else _title(owner, states, state)
                self.events[own := self.source(source)] = BasicEvent(title, source, positions[state], len(outcomes))
                events.append(self.graph.chance(own, 2))
            self.references[shown[0]] = self._first_of(events, possible, len(states))

    def _event(self, title: str, name: str, index: int) -> int:
        weights = self.values.weights(name)
        if self.fold and (known := self.values.tape.known[weights[index]]) in (0, 1):
            return int(known or 0)
        number = self.source(Source(name))
        self.events[number] = BasicEvent(title, Source(name), index, len(weights))
        return self.graph.chance(number, 2)

    def _held(self, name: str, chances: tuple[float, ...]) -> int:
        """A forced node is no event, unless it is held in one of several states by chance."""
        possible = [state for state, chance in enumerate(chances) if chance]
        if len(possible) == 1:
            return self._first_of([], possible, len(chances))
        states, events = self.values.system.nodes[name].states, []
        for state in possible:
            number = self.source(source := Source(name, fixed=chances))
            self.events[number] = BasicEvent(_title(name, states, state), source, state, len(chances))
            events.append(self.graph.chance(number, 2))
        return self._first_of(events, [states.best, *possible], len(chances))

    def _normal_first(self, node: Node, start: int, possible: Sequence[int]) -> Sequence[int]:
        """For states with no order: first the likeliest that is not the top event."""
        known, weights = self.values.tape.known, self.values.weights(node.name)
        failed = self._top_event.states if node.name == self._top_event.node else ()
        if len(possible) - sum(state in failed for state in possible) > 1:
            self.without_failure.append(node.name)
        return sorted(possible, key=lambda i: (i in failed, -(known[weights[start + i]] or 0), node.states.names[i]))

    def _drawn(self, node: Node, start: int, possible: Sequence[int], suffix: str) -> int:
        possible = possible if node.states.failed else self._normal_first(node, start, possible)
        titles = {state: _title(node.name, node.states, state) + suffix for state in possible[1:]}
        events = [self._event(title, node.name, start + state) for state, title in titles.items()]
        return self._first_of(events, possible, len(node.states))

    def _first_of(self, events: list[int], possible: Sequence[int], size: int) -> int:
        """The first possible state, unless the event of another happens; the first of those counts."""
        if size == 2:
            return (events[0] if events else FALSE) ^ possible[0]
        tables = [[[branch, branch or i] for branch in range(i)] for i in range(1, len(events) + 1)] or [[[0, 0]]]
        return self.graph.steps(events or [FALSE], Steps([*tables[:-1], np.array(possible)[tables[-1]]], size))

    def _chance(self, name: str, start: int, size: int) -> int:
        node = self.values.system.nodes[name]
        rule = node.rule
        if isinstance(rule, Component):
            if isinstance(rule.law, Strike):
                cause = f'"{rule.law.group.name}" has too many common-cause events for cut sets'
                raise Refusal.LARGE_GROUP_CUT_SETS.error(cause, node.place)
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
                self.graph.all_of([self.graph.in_states(row, (i,)), self.graph.in_states(each, (state,))])
                for i, each in enumerate(drawn)
            )
            for state in range(1, size)
        ]
        tables = [[[branch, branch or i] for branch in range(i)] for i in range(1, size)]
        return holds[0] if size == 2 else self.graph.steps(holds or [FALSE], Steps(tables or [[[0, 0]]], size))
