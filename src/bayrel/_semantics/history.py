"""Questions about the past, as further nodes: a state at an earlier time, and a first failure."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._model.expressions import number
from bayrel._model.nodes import (
    BINARY,
    Cause,
    Chances,
    Component,
    Event,
    Ever,
    Gate,
    Lookup,
    Modes,
    Node,
    Overlap,
    Row,
    Snapshot,
    States,
    Strike,
    Table,
    shortest,
)
from bayrel._model.ordering import dependencies_first
from bayrel._model.tables import every_combination
from bayrel._semantics.lasting import lasts
from bayrel._semantics.system import System


class _Extension:
    def __init__(self, system: System) -> None:
        self.system, self.nodes = system, dict(system.nodes)

    def add(self, name: str, states: States, rule: Any, like: Node, origin: str | None = None) -> str:
        while name in self.nodes:
            name += "'"
        self.nodes[name] = Node(name, states, rule, like.place, nested=True, hidden=True, origin=origin)
        return name

    def extended(self) -> System:
        order = dependencies_first({name: node.parents for name, node in self.nodes.items()}, "nodes", lambda _: None)
        return replace(self.system, nodes={name: self.nodes[name] for name in order})


def with_earlier(system: System, asked: Iterable[tuple[str, float]]) -> tuple[System, dict[tuple[str, float], str]]:
    """The model with a node for each of these at its time, which must not be after the mission time."""
    wanted: dict[str, set[float]] = {}
    for name, time in asked:
        wanted.setdefault(name, set()).add(time)
    past = _Past(system)
    # All that a snapshot rests on is followed through time, and must not get a second past by a draw.
    snapped = [name for name in system.ancestry(wanted) if name in system.ageing and past.is_snapped(name)]
    past.followed.update(system.ancestry(snapped))
    for name in reversed(list(system.nodes)):
        if name in wanted and name in system.ageing and not past.is_snapped(name):
            for parent in system.nodes[name].parents:
                wanted.setdefault(parent, set()).update(wanted[name])
    for name, node in system.nodes.items():
        if name in wanted:
            past.copy(node, sorted(wanted[name], reverse=True))
    return past.extended(), past.names


class _Past(_Extension):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.names: dict[tuple[str, float], str] = {}
        self.followed: set[str] = set()

    def is_snapped(self, name: str) -> bool:
        rule = self.system.nodes[name].rule
        recalls = isinstance(rule, Component) and (rule.maintenance or isinstance(rule.law, Modes))
        redraws = self.system.nodes[name].has_chance and not isinstance(rule, Component | Table)
        redraws = redraws and not all(lasts(self.system, each) for each in getattr(rule, "inputs", ()))
        return bool(recalls) or redraws or name in self.system.dynamic or name in self.followed

    def copy(self, node: Node, times: list[float]) -> None:
        """`times` run backwards."""
        name, rule = node.name, node.rule
        if name not in self.system.ageing:
            made = [name] * len(times)
        elif self.is_snapped(name):
            made = [self.add(_title(name, time), node.states, Snapshot((name,), time), node) for time in times]
        elif isinstance(rule, Component) and rule.causes:
            made = self._struck(node, rule, times)
        elif isinstance(rule, Component | Table):
            made = self._drawn(node, times)
        elif self.system.is_timed(name):
            raise _refusal(node, "its coverage or noise depends on time")
        else:
            copies = (replace(rule, inputs=self._inputs(rule.inputs, time)) for time in times)
            made = [
                self.add(_title(name, t), node.states, each, node, name) for t, each in zip(times, copies, strict=True)
            ]
        self.names.update(((name, time), each) for time, each in zip(times, made, strict=True))

    def _inputs(self, inputs: Iterable[Any], time: float | None) -> Any:
        if time is None:
            return tuple(inputs)
        return tuple(
            self.names[each, time] if isinstance(each, str) else each._replace(node=self.names[each.node, time])
            for each in inputs
        )

    def _struck(self, node: Node, rule: Component, times: list[float]) -> list[str]:
        """Its own draw becomes a node, which has a past of its own."""
        own = self.nodes[self.add(f"{node.name}[alone]", node.states, replace(rule, causes=()), node)]
        worst, events = node.states.worst, [cause.event for cause in rule.causes]
        never = Component(Chances((None, number(0))[:: 1 if worst else -1], node.place))
        self.nodes[node.name] = replace(
            node, rule=replace(never, causes=(Cause(Event(own.name, worst), False), *rule.causes))
        )
        made = []
        for time, alone in zip(times, self._drawn(own, times), strict=True):
            causes = tuple(Cause(event, False) for event in (Event(alone, worst), *self._inputs(events, time)))
            made.append(self.add(_title(node.name, time), node.states, replace(never, causes=causes), node))
        return made

    def _drawn(self, node: Node, times: list[float]) -> list[str]:
        """Each earlier state is drawn given the next later one."""
        rule, size = node.rule, len(node.states)
        laws = [row.law for row in rule.rows] if isinstance(rule, Table) else [getattr(rule, "law", None)]
        if any(isinstance(law, Strike) for law in laws):
            raise _refusal(node, "it belongs to a common-cause group of more than eight lives")
        if (len(laws) * size) ** 2 > _limits.TABLE_ENTRIES / 20:
            raise LimitError(f'the table of "{node.name}" is too large for evidence from an earlier time', node.place)
        rows = [self._row(node, time) for time in (None, *times)]
        made = [node.name]
        for (later, time), (later_row, row) in zip(pairwise([None, *times]), pairwise(rows), strict=True):
            assert time is not None
            count = len(laws)
            cases = [(state, a, b) for state in range(size) for a in range(count) for b in range(count)]
            table = tuple(Row(case, Overlap(node.name, time, later, case[0], case[2], case[1])) for case in cases)
            steps = every_combination((size, *[count] * len(row + later_row)))
            made.append(
                self.add(_title(node.name, time), node.states, Table((made[-1], *later_row, *row), table, steps), node)
            )
        return made[1:]

    def _row(self, node: Node, time: float | None) -> tuple[str, ...]:
        """The node that tells which row of a table counts, if it has several."""
        rule = node.rule
        if not isinstance(rule, Table) or len(rule.rows) == 1:
            return ()
        states = States(tuple(map(str, range(len(rule.rows)))))
        return (self.add(f"{node.name}[row]", states, Lookup(self._inputs(rule.inputs, time), rule.steps), node),)


def _title(name: str, time: float) -> str:
    return f"{name}@{shortest(time)}"


def _refusal(node: Node, why: str) -> InputError:
    return InputError(f'the past of "{node.name}" cannot be solved: {why}', node.place)


def with_first_failures(system: System, names: Iterable[str]) -> tuple[System, Mapping[str, str]]:
    """The model with, for each of these, a node that is in its worst state once that one has failed."""
    first = _FirstFailures(system)
    found = {name: first.of(_failure(system.nodes[name])) for name in names}
    return (first.extended() if len(first.nodes) > len(system.nodes) else system), found


def _failure(node: Node) -> Event:
    return Event(node.name, 0, True) if node.states.competing else Event(node.name, node.states.worst)


class _FirstFailures(_Extension):
    def of(self, event: Event) -> str:
        if lasts(self.system, event) and not event.negated:
            return event.node
        # A series has failed once any of its parts has, which keeps the parts' histories apart.
        parts, pending, seen = [], [event], {event}
        while pending:
            part = pending.pop()
            node = self.system.nodes[part.node]
            rule = node.rule
            if lasts(self.system, part):
                parts.append(part)
            elif isinstance(rule, Gate) and rule.needs == 1 and not node.has_chance and part == Event(part.node, 1):
                pending += [each for each in rule.inputs if each not in seen]
                seen.update(rule.inputs)
            else:
                parts.append(Event(self.add(f"{part.node}[ever]", BINARY, Ever((part,)), node), 1))
        return self.add(f"{event.node}[first]", BINARY, Gate("or", tuple(parts), 1), self.system.nodes[event.node])
