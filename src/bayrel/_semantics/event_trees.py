"""The form of a model in which one event tree is asked about: its sequences are gates, and its own force holds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from bayrel._model.event_trees import EventTree, Route
from bayrel._model.expressions import Expression
from bayrel._model.nodes import Event, Gate, Node, Path
from bayrel._model.states import BINARY, FAILED
from bayrel._semantics.kinds import has_chance
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System


class Gates:
    """Hidden gates to add to a model. Equal ones are one."""

    def __init__(self, system: System, tree: EventTree) -> None:
        self._system, self._tree = system, tree
        self._nodes: dict[Gate, Node] = {}

    def vote(self, needs: int, events: Iterable[Event]) -> Event:
        inputs = tuple(events)
        rule = Gate("and" if needs == len(inputs) else "or" if needs == 1 else "atleast", inputs, needs)
        if rule not in self._nodes:
            name = f"{self._tree.name}/{len(self._nodes) + 1}"
            while name in self._system.nodes:
                name += "'"
            self._nodes[rule] = Node(name, BINARY, rule, self._tree.place, nested=True, hidden=True)
        return Event(self._nodes[rule].name, FAILED)

    def all_of(self, events: Sequence[Event]) -> Event:
        return self.vote(len(events), events)

    def any_of(self, routes: Iterable[Route]) -> Event:
        events = list(dict.fromkeys(self.all_of(route.events) for route in routes))
        return events[0] if len(events) == 1 else self.vote(1, events)

    def terms(self, routes: Sequence[Route]) -> list[Path]:
        """Of one sequence: its probability is their sum."""
        plain = [route for route in routes if route.factor is None]
        weighted = [Path(self.all_of(route.events), route.factor) for route in routes if route.factor is not None]
        return [Path(self.any_of(plain), None), *weighted] if plain else weighted

    def added(self) -> System:
        return replace(self._system, nodes={**self._system.nodes, **{each.name: each for each in self._nodes.values()}})


def by_sequence(routes: Iterable[Route]) -> dict[str, list[Route]]:
    found: dict[str, list[Route]] = {}
    for route in routes:
        found.setdefault(route.sequence, []).append(route)
    return found


def by_factor(routes: Iterable[Route]) -> dict[Expression | None, list[Route]]:
    found: dict[Expression | None, list[Route]] = {}
    for route in routes:
        found.setdefault(route.factor, []).append(route)
    return found


def cut_down(system: System, names: Iterable[str]) -> System:
    """With only what these nodes rest on, so that each tree of a large plant costs no more than its own part."""
    if system.solved:  # a dynamic module may reach further
        return system
    return replace(system, nodes={name: system.nodes[name] for name in system.ancestry(names)})


def with_twins(system: System, tree: EventTree, seen: Collection[str]) -> tuple[System, Mapping[str, str]]:
    """Evidence is about the plant as it stands, before the initiator. So a node that was `seen`, and that the tree's
    force would change, gets a twin that it does not change. Returns the twins' names."""
    if not (tree.force and seen):
        return system, {}
    changed = system.resting_on(name for name in tree.force if name in system.nodes)
    twins = {name: f"{name} (before the initiator)" for name in system.ancestry(seen) if name in changed}
    nodes = dict(system.nodes)
    for name, twin in twins.items():
        node = nodes[name]
        rule, is_moved = node.rule, not twins.keys().isdisjoint(node.parents)
        if name in system.dynamic or (is_moved and has_chance(node)):
            cause = f'the evidence rests on "{name}", which the force of the event tree "{tree.name}" changes'
            raise Refusal.EVIDENCE_UNDER_FORCE.error(cause, tree.place)
        if is_moved:
            inputs = tuple(
                twins.get(each, each) if isinstance(each, str) else Event(twins.get(each.node, each.node), each.states)
                for each in rule.inputs  # type: ignore[union-attr]
            )
            rule = replace(rule, inputs=inputs)  # type: ignore[arg-type]
        nodes[twin] = replace(node, name=twin, rule=rule, nested=True, hidden=True)
    return replace(system, nodes=nodes), twins
