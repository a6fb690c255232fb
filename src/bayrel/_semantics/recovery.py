"""Which failures last, and which nodes can work again."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from bayrel._model.expressions import Name, Number
from bayrel._model.nodes import Chances, Event, Law, Node, Table
from bayrel._model.states import States
from bayrel._semantics.kinds import Recovery, kind_of
from bayrel._semantics.system import System


def is_absorbing(system: System, event: Event) -> bool:
    """Whether it holds for good, once it holds."""
    return _is_absorbing(system, event, degrading(system))


def _is_absorbing(system: System, event: Event, worsening: set[str]) -> bool:
    states = system.nodes[event.node].states
    if event.node not in system.ageing or len(event.states) in (0, len(states)):
        return True
    if event.node not in worsening:
        return False
    if _leaves_only_its_best(system, event.node):
        return states.best not in event.states
    return set(event.states) == set(states.ranked[-len(event.states) :])


def _leaves_only_its_best(system: System, name: str) -> bool:
    """A component that is written with t is taken to. A trigger can strike a fixed state that is not the best."""
    return name in system.components and not (system.is_struck(name) and not system.is_timed(name))


@lru_cache(2)
def degrading(system: System) -> set[str]:
    """The nodes whose rules only ever worsen their states."""
    found = set(system.nodes)
    size = len(found) + 1
    while len(found) < size:  # influences can point backwards
        size = len(found)
        for name, node in system.nodes.items():
            if name in found and (name in system.ageing or node.forced) and not _degrades(system, node, found):
                found.remove(name)
    return found


def _degrades(system: System, node: Node, worsening: set[str]) -> bool:
    kind, rule = kind_of(node), node.rule
    recovery = kind.recovery(rule)
    if recovery is Recovery.NEVER:
        return True
    if node.name in system.with_hidden_repairs or (node.name in system.built_ins and system.is_restored(node.name)):
        return False
    if recovery is Recovery.ALWAYS or not worsening.issuperset(system.influences.get(node.name, ())):
        return False
    if not all(
        each in worsening if isinstance(each, str) else _is_absorbing(system, each, worsening)
        for each in kind.inputs(rule)
    ):
        return False
    return recovery is not Recovery.WITH_ROWS or not _can_improve(system, node)


def _can_improve(system: System, node: Node) -> bool:
    """Whether an ageing parent's worsening leads to a row that is plainly better."""
    rule = node.rule
    assert isinstance(rule, Table)
    pairs: set[tuple[int, int]] = set()
    for name, table in zip(rule.inputs, rule.steps, strict=True):
        best, *worse = ranked = system.nodes[name].states.ranked
        pairs = {pair for a, b in pairs for pair in zip(table[a], table[b], strict=True) if pair[0] != pair[1]}
        if name in system.ageing:
            moves = [(best, state) for state in worse] if _leaves_only_its_best(system, name) else [*pairwise(ranked)]
            pairs.update((targets[a], targets[b]) for targets in table for a, b in moves)
    tails = [_worse_tails(system, row.law, node.states) for row in rule.rows]
    return any(after < before - 1e-12 for a, b in pairs for before, after in zip(tails[a], tails[b], strict=False))


def _worse_tails(system: System, law: Law, states: States) -> list[float]:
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


def read_both_ways(system: System, event: Event, inner: Collection[str]) -> set[str]:
    """The nodes whose getting worse may end this event, or whose getting better may bring it. How the `inner` nodes
    read their inputs does not count."""

    def is_upward(each: Event | str) -> bool:
        states = system.nodes[each if isinstance(each, str) else each.node].states
        if isinstance(each, str):  # failed states may upset the order by which it is combined
            return states.ranked == replace(states, declared=()).ranked
        return set(each.states) == set(states.ranked[len(states) - len(each.states) :])

    doubtful = [] if is_upward(event) else [event.node]
    for name in system.ancestry([event.node], influences=False):
        node = system.nodes[name]
        if name not in inner and not node.forced:
            inputs = kind_of(node).inputs(node.rule)
            is_monotone = kind_of(node).is_monotone and (
                not any(isinstance(each, str) for each in inputs) or is_upward(name)
            )
            doubtful += (
                each if isinstance(each, str) else each.node for each in inputs if not (is_monotone and is_upward(each))
            )
    return set(system.ancestry(doubtful, influences=False))


def without_history(system: System, names: Iterable[str]) -> list[str]:
    """Among what these rest on: the nodes that change with time by chance, but for which no life says how."""

    def lacks_history(node: Node) -> bool:
        kind = kind_of(node)
        laws = kind.laws(node.rule)
        if node.name in system.thresholds:
            return False
        if any(
            isinstance(law, Chances) and system.is_timed_law(law) for law in (*laws, *kind.hidden_causes(node.rule))
        ):
            return True
        if kind.recovery(node.rule) is not Recovery.WITH_ROWS or system.ageing.isdisjoint(node.parents):
            return False
        return not all(set(_worse_tails(system, law, node.states) or [0.5]) <= {0, 1} for law in laws)

    nodes = (system.nodes[name] for name in system.ancestry(names) if name not in system.built_ins)
    return [node.name for node in nodes if not node.hidden and not node.forced and lacks_history(node)]
