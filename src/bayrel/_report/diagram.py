"""A model's structure as plain data, from which the browser draws it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from bayrel._model.distributions import Distribution
from bayrel._model.event_trees import EventTree
from bayrel._model.nodes import Event, Node
from bayrel._model.time_units import hours_in
from bayrel._results.diagram import (
    Diagram,
    DiagramBranch,
    DiagramHeading,
    DiagramInput,
    DiagramNode,
    DiagramTree,
    DiagramValue,
)
from bayrel._semantics.changes import with_named_values
from bayrel._semantics.forks import Branch, shape_of
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System, parameters_in
from bayrel._values.values import Values

_YEAR = 8760.0  # hours


def diagram(system: System, files: Iterable[str]) -> Diagram:
    """Of the whole model, with its values."""
    named = with_named_values(system)
    found, feeds = outline(system, system.nodes), _feeds(named)

    def with_values(name: str, drawn: DiagramNode) -> DiagramNode:
        node = named.nodes[name]
        parts = () if kind_of(node).plain_rows(node.rule) else (node.rule, node.costs)
        own = dict.fromkeys(each for entry in reversed([*parameters_in(parts)]) for each in feeds.get(entry, ()))
        return replace(drawn, values=tuple(own) or None)

    return replace(
        found,
        nodes={name: with_values(name, drawn) for name, drawn in found.nodes.items()},
        event_trees=event_trees(system),
        values=dict(_values(named)),
        files=tuple(dict.fromkeys([*files, *(table.file for table in system.data)])),
    )


def outline(system: System, names: Iterable[str]) -> Diagram:
    """Of these nodes, without event trees, values or files."""
    hours = hours_in(system.time_unit or "")
    return Diagram(
        method="exact",
        warnings=system.warnings,
        name=system.name,
        time_unit=system.time_unit,
        tops=system.tops,
        time=system.time,
        year=_YEAR / hours if hours else None,
        ages=bool(system.ageing),
        nodes={name: _node(system, system.nodes[name]) for name in names if not system.nodes[name].hidden},
        event_trees={},
        values={},
        files=(),
    )


def _node(system: System, node: Node) -> DiagramNode:
    rule: Any = node.rule
    kind, is_component = kind_of(node), node.name in system.components
    read = kind.inputs(rule)
    causes = dict.fromkeys(it.node for it in read if isinstance(it, Event) and not system.nodes[it.node].hidden)
    return DiagramNode(
        states=node.states.names,
        failed=node.states.failed_names,
        symbol="house" if node.form == "house" else "event" if is_component else _symbol(node),
        style=kind.style(rule),
        inputs=() if is_component else tuple(_input(system, each, node.form == "not") for each in read),
        fails_at=getattr(rule, "needs", None) if node.form == "house" else kind.fails_at(rule),
        edges=getattr(rule, "edges", None),
        places=getattr(rule, "places", None) or None,
        label=node.label,
        remarks=tuple(_remarks(system, node)) or None,
        causes=tuple(causes) if is_component and causes else None,
        nested=node.nested or None,
        independent=system.is_independent(node.name) or None,
        levels=bool(node.states.levels) or None,
        place=str(node.place) if node.place else None,
    )


def _symbol(node: Node) -> str:
    symbol = kind_of(node).symbol(node.rule).lower()
    return "vote" if "/" in symbol else symbol


def _input(system: System, read: Event | str, is_negated: bool) -> DiagramInput:
    if isinstance(read, str):
        return DiagramInput(read)
    states = system.nodes[read.node].states
    held = states.others(read.states) if is_negated else read.states  # the symbol does the negating
    is_plain = held == states.failed and states.has_bare_failure
    return DiagramInput(read.node, None if is_plain else tuple(states.names[state] for state in held))


def _remarks(system: System, node: Node) -> Iterator[str]:
    if system.is_struck(node.name):
        yield "also fails by a common cause or trigger"
    if kind_of(node).coverage(node.rule) is not None:
        yield "has imperfect coverage"
    if system.is_restored(node.name):
        yield "is maintained"


def event_trees(system: System) -> dict[str, DiagramTree]:
    return {name: _tree(system, tree) for name, tree in system.event_trees.items()}


def _tree(system: System, tree: EventTree) -> DiagramTree:
    columns, branches = shape_of(tree, system.nodes)
    index = {branch: i for i, branch in enumerate(branches)}

    def heading(name: str) -> DiagramHeading:
        title, node = tree.headings.get(name, name), system.nodes.get(name)
        return DiagramHeading(node.label or title if node and title == name else title, node.name if node else None)

    def line(branch: Branch) -> DiagramBranch:
        parent = None if branch.parent is None else index[branch.parent]
        if branch.children:
            return DiagramBranch(parent, branch.way.name, 1 + branch.column, None, None)
        sequence = tree.routes[branch.routes[0]].sequence
        return DiagramBranch(parent, branch.way.name, None, sequence, tree.ends[sequence])

    headings = DiagramHeading(tree.initiator or tree.label or tree.name, None), *map(heading, columns)
    force = {name: system.nodes[name].states.name_of(states) for name, states in tree.force.items()}
    return DiagramTree(headings, tuple(map(line, branches)), force, tree.frequency is not None)


def _feeds(named: System) -> Mapping[str, tuple[str, ...]]:
    """For each value, and each list of them: its entries, and all that those rest on."""
    found: dict[str, tuple[str, ...]] = {}
    for each in named.parameters.values():
        above = [entry for name in parameters_in(each.definition) for entry in found.get(name, ())]
        found.update(dict.fromkeys([each.name, *each.entries], tuple(dict.fromkeys([*each.entries, *above]))))
    return found


def _values(named: System) -> Iterator[tuple[str, DiagramValue]]:
    values = Values(named)
    for each in named.parameters.values():
        law = each.definition.family if isinstance(each.definition, Distribution) else None
        for entry in each.entries:
            yield entry, DiagramValue(values.tape.known[values.parameters[entry]], law, each.limits == (0, 1))
