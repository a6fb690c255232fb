"""Which failures last, and which nodes can work again."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from bayrel._model.expressions import Name, Number
from bayrel._model.nodes import (
    Chances,
    Combination,
    Component,
    Event,
    Lookup,
    Node,
    Parity,
    Snapshot,
    States,
    Table,
)
from bayrel._semantics.system import System


def lasts(system: System, event: Event) -> bool:
    """Whether it holds for good, once it holds."""
    return _lasts(system, event, degrading(system))


def _lasts(system: System, event: Event, worsening: set[str]) -> bool:
    node = system.nodes[event.node]
    if event.node not in system.ageing:
        return True
    if event.node not in worsening:
        return False
    if event.negated:
        return event.state == node.states.best
    is_mode = isinstance(node.rule, Component) and event.state != node.states.best
    return is_mode or event.state == node.states.worst


@lru_cache(2)
def degrading(system: System) -> set[str]:
    """The nodes whose states only worsen. A component that is written with t is taken to leave only its best."""
    found = set(system.nodes)
    size = len(found) + 1
    while len(found) < size:  # influences can point backwards
        size = len(found)
        for name, node in system.nodes.items():
            if name in found and name in system.ageing and not _degrades(system, node, found):
                found.remove(name)
    return found


def _degrades(system: System, node: Node, worsening: set[str]) -> bool:
    rule = node.rule
    if not worsening.issuperset(system.influences.get(node.name, ())):
        return False
    if isinstance(rule, Component):
        return not rule.maintenance and all(
            _lasts(system, each.event, worsening) for each in rule.causes + rule.followed
        )
    if isinstance(rule, Combination | Table | Lookup):
        return worsening.issuperset(rule.inputs) and not (isinstance(rule, Table) and _can_improve(system, node, rule))
    if isinstance(rule, Snapshot):
        return True
    if isinstance(rule, Parity):
        return False
    return all(_lasts(system, event, worsening) for event in rule.inputs)


def _can_improve(system: System, node: Node, rule: Table) -> bool:
    """Whether an ageing parent's worsening leads to a row that is plainly better."""
    pairs: set[tuple[int, int]] = set()
    for name, table in zip(rule.inputs, rule.steps, strict=True):
        states = system.nodes[name].states
        pairs = {pair for a, b in pairs for pair in zip(table[a], table[b], strict=True) if pair[0] != pair[1]}
        if name in system.ageing:
            is_modes = isinstance(system.nodes[name].rule, Component)
            moves = [(0, mode) for mode in states.ranked[1:]] if is_modes else list(pairwise(states.ranked))
            pairs.update((targets[a], targets[b]) for targets in table for a, b in moves)
    tails = [_worse_tails(system, row.law, node.states) for row in rule.rows]
    return any(after < before - 1e-12 for a, b in pairs for before, after in zip(tails[a], tails[b], strict=False))


def _worse_tails(system: System, law: object, states: States) -> list[float]:
    """The chance of each state or a worse one, where the law is plain numbers or names of those."""
    if not isinstance(law, Chances):
        return []
    numbers = [0.0 if each is None else _plain(system, each) for each in law.values]
    if any(map(math.isnan, numbers)):
        return []
    chances = [1 - sum(numbers) if law.values[state] is None else numbers[state] for state in states.ranked]
    return [sum(chances[i:]) for i in range(1, len(chances))]


def _plain(system: System, value: object) -> float:
    while isinstance(value, Name) and value.name in system.parameters:
        if value.name in system.pinned:
            return system.pinned[value.name]
        value = system.parameters[value.name].definition
    return value.value if isinstance(value, Number) else math.nan


def only_probabilities(system: System, names: Iterable[str]) -> list[str]:
    """Among what these rest on: the nodes that change with time by chance, but for which no life says how."""

    def is_loose(node: Node) -> bool:
        rule = node.rule
        laws = [row.law for row in rule.rows] if isinstance(rule, Table) else [getattr(rule, "law", None)]
        if any(isinstance(law, Chances) and system.is_timed_law(law) for law in laws):
            return True
        sure = all(set(_worse_tails(system, law, node.states) or [0.5]) <= {0, 1} for law in laws)
        return isinstance(rule, Table) and not sure and not system.ageing.isdisjoint(node.parents)

    return [name for name in system.ancestry(names) if not system.nodes[name].hidden and is_loose(system.nodes[name])]
