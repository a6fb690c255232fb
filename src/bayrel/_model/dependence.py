"""The sections of a model that tie components together: common causes, triggers, restrictions and crews."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayrel._model.common_causes import cause_events, read_group
from bayrel._model.document import Subject, place_of
from bayrel._model.drafts import Draft, named_input
from bayrel._model.expressions import Expression, call, number, total
from bayrel._model.forms import TIES
from bayrel._model.nodes import (
    Cause,
    Chances,
    Component,
    Crew,
    Event,
    Gate,
    Life,
    Markov,
    Modes,
    Node,
    Restriction,
    Share,
    Standby,
)
from bayrel._model.ordering import dependencies_first, strong_components
from bayrel._model.rules import NodeReader
from bayrel._model.states import BINARY, States, StateSet

SECTIONS = {
    "common_causes": "common-cause group",
    "dependencies": "dependency",
    "restrictions": "restriction",
    "crews": "crew",
}


def with_dependence(
    fields: Mapping[str, Any], model: Subject, drafts: Mapping[str, Draft], reader: NodeReader
) -> tuple[dict[str, Node], set[str]]:
    """All the nodes, parents first; and the names of the triggers."""
    if not any(fields.get(section) for section in SECTIONS):
        has_spares = any(draft.form == "standby" for draft in drafts.values())
        return _in_order(reader.nodes) if has_spares else reader.nodes, set()
    ties = _Ties(drafts, reader)
    for section, read in zip(SECTIONS, (ties.group, ties.dependency, ties.restriction, ties.crew), strict=True):
        for key, entry in model.mapping(fields.get(section) or {}, f'"{section}"').items():
            name = model.name(key, f"a {SECTIONS[section]}'s name")
            subject = Subject(f'{SECTIONS[section]} "{name}"', place_of(key, entry, model))
            read(name, subject.mapping(entry, "its content"), subject)
    return _in_order(ties.finished()), ties.triggers


def _in_order(nodes: Mapping[str, Node]) -> dict[str, Node]:
    """Parents first; and groups that share a spare by name, since the earlier one wins a tie for it."""
    uses = {name: [*node.parents] for name, node in nodes.items()}
    holders: dict[str, list[str]] = {}
    for name in sorted(name for name, node in nodes.items() if isinstance(node.rule, Standby)):
        for member in nodes[name].parents:
            holders.setdefault(member, []).append(name)
    rivals = [pair for groups in holders.values() for pair in pairwise(groups)]
    for first, second in rivals:
        uses[second].append(first)
    loop = strong_components(uses) if rivals else {}
    for first, second in rivals:
        if loop[first] == loop[second]:  # the first rests on the second
            uses[second].remove(first)
    return {name: nodes[name] for name in dependencies_first(uses, "nodes", lambda name: None)}


class _Ties:
    def __init__(self, drafts: Mapping[str, Draft], reader: NodeReader) -> None:
        self._drafts, self._reader, self._nodes = drafts, reader, dict(reader.nodes)
        self._causes: dict[str, list[Cause]] = {}
        self._crews: dict[str, str] = {}
        self.triggers: set[str] = set()

    def group(self, name: str, fields: Mapping[str, Any], subject: Subject) -> None:
        members = list(self._named(fields, "members", subject))
        if len(members) < 2:
            raise subject.error("needs two members or more", fields["members"])
        group = read_group(name, fields, members, self._reader.values, subject)
        added, causes = cause_events(group, members, subject)
        for node in added:
            self._add(node, subject)
        for member, own in zip(members, causes, strict=True):
            assert isinstance(member.rule, Component)
            law = group.total if isinstance(group.total, Life) else member.rule.law
            self._nodes[member.name] = replace(member, rule=replace(member.rule, law=law, share=Share(group, 1)))
            self._causes.setdefault(member.name, []).extend(own)

    def dependency(self, name: str, fields: Mapping[str, Any], subject: Subject) -> None:
        subject.allow(fields, TIES["dependencies"])
        trigger = self._event(subject.need(fields, "trigger"), subject)
        self.triggers.add(trigger.node)
        if "probability" in fields:
            chance = self._reader.values.amount(fields["probability"], subject, f"{name}.probability", 1.0)
            coin = Node(f"{name}[acts]", BINARY, Component(Chances((None, chance), subject.place)), subject.place)
            self._add(replace(coin, nested=True), subject)
            trigger = self._both(f"{name}[strikes]", trigger, coin.failure, subject)
        seen = set()
        for written in subject.items(subject.need(fields, "dependents"), '"dependents"'):
            given = named_input(written, subject, self._drafts)
            node = self._nodes[given.node]
            if given.node in seen:
                raise subject.error(f'names "{given.node}" twice', written)
            seen.add(given.node)
            if not isinstance(node.rule, Component):
                raise subject.error(f': its dependent "{node.name}" must be a component', written)
            if given.state is None and (node.states.failed or len(node.states) == 2):
                states = node.states.failed or (node.states.worst,)
            else:
                states = self._event(written, subject).states
            if node.states.best in states:
                raise subject.error(f': it cannot put "{node.name}" in its best state', written)
            self._causes.setdefault(node.name, []).extend(self._striking(name, trigger, node, states, subject))

    def _striking(self, name: str, trigger: Event, node: Node, states: StateSet, subject: Subject) -> list[Cause]:
        """Of several failed states, one is drawn for the unit's life."""
        if len(states) == 1:
            return [Cause(trigger, True, states[0])]
        weights = self._proportions(node, states)
        if weights is None:
            weights = [number(1)] * len(states)
            cause = (
                f': the failed states of "{node.name}" have no fixed proportions, so each was taken as equally likely. '
                f"Name one, as in {node.name}={node.states.names[states[0]]}"
            )
            self._reader.warnings.append(str(subject.error(cause)))
        weights = [call("+", each, number(1e-300)) for each in weights]  # they may all be zero
        law = Chances(tuple(call("/", each, total(weights)) for each in weights), subject.place)
        drawn = States(tuple(node.states.names[state] for state in states), ordered=False)
        draw = f"{name}[state of {node.name}]"
        self._add(Node(draw, drawn, Component(law), subject.place, nested=True, hidden=True), subject)
        return [
            Cause(self._both(f"{name}[{node.name}={drawn.names[i]}]", trigger, Event(draw, (i,)), subject), True, state)
            for i, state in enumerate(states)
        ]

    def _proportions(self, node: Node, states: StateSet) -> list[Expression] | None:
        assert isinstance(node.rule, Component)
        law = node.rule.law
        if isinstance(law, Modes):
            lives = [law.lives[state - 1].distribution for state in states]
            return (
                [life.arguments[0] for life in lives] if all(each.family == "exponential" for each in lives) else None
            )
        if isinstance(law, Markov):
            return None
        assert isinstance(law, Chances)
        if any(self._reader.values.is_timed(each) for each in law.values if each):
            return None
        return [law.explicit[state] for state in states]

    def _both(self, name: str, first: Event, second: Event, subject: Subject) -> Event:
        gate = Node(name, BINARY, Gate("and", (first, second), 2), subject.place, nested=True, hidden=True)
        self._add(gate, subject)
        return gate.failure

    def restriction(self, name: str, fields: Mapping[str, Any], subject: Subject) -> None:
        subject.allow(fields, TIES["restrictions"])
        if len(fields) != 1:
            raise subject.error('needs exactly one of "in_order" and "exclusive"')
        (key,) = fields
        events = tuple(self._event(node.name, subject) for node in self._named(fields, key, subject))
        rule = Restriction(events, key == "in_order")
        self._add(Node(f"{name}[broken]", BINARY, rule, subject.place, name, nested=True, hidden=True), subject)

    def crew(self, name: str, fields: Mapping[str, Any], subject: Subject) -> None:
        subject.allow(fields, TIES["crews"])
        members = list(self._named(fields, "members", subject))
        size = subject.whole(fields.get("size", 1), '"size"', 1, 1_000_000)
        crew = Crew(name, tuple(member.name for member in members), size)
        for member, written in zip(members, fields["members"], strict=True):
            rule = member.rule
            if not (isinstance(rule, Component) and rule.maintenance and rule.maintenance.repair):
                raise subject.error(f': its member "{member.name}" has no "repair"', written)
            if other := self._crews.get(member.name):
                raise subject.error(f': "{member.name}" is already a member of "{other}"', written)
            self._crews[member.name] = name
            if size < len(members):  # otherwise none ever waits
                self._nodes[member.name] = replace(member, rule=replace(rule, crew=crew))

    def finished(self) -> dict[str, Node]:
        nodes = self._nodes
        uses = {
            name: [*node.parents, *(c.event.node for c in self._causes.get(name, ()))] for name, node in nodes.items()
        }
        loop = strong_components(uses)
        for name, causes in self._causes.items():
            rule = nodes[name].rule
            assert isinstance(rule, Component)
            looped = tuple(cause for cause in causes if loop[cause.event.node] == loop[name])
            plain = tuple(dict.fromkeys(cause for cause in causes if cause not in looped))
            nodes[name] = replace(nodes[name], rule=replace(rule, causes=plain, followed=looped))
        return nodes

    def _add(self, node: Node, subject: Subject) -> None:
        if self._nodes.setdefault(node.name, node) is not node:
            raise subject.error(f'needs another name: "{node.name}" is a node already')

    def _event(self, written: object, subject: Subject) -> Event:
        return self._reader.failure(named_input(written, subject, self._drafts), Draft("", {}, subject, 0))

    def _named(self, fields: Mapping[str, Any], key: str, subject: Subject) -> Iterator[Node]:
        seen = set()
        for written in subject.items(subject.need(fields, key), f'"{key}"'):
            given = named_input(written, subject, self._drafts)
            if given.state is not None or given.node in seen:
                cause = f'names "{written}" twice' if given.state is None else f': "{key}" takes nodes, not "{written}"'
                raise subject.error(cause, written)
            seen.add(given.node)
            yield self._nodes[given.node]
