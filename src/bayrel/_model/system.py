"""The whole validated model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.expressions import Expression, names_in
from bayrel._model.nodes import Chances, Component, Dynamic, Law, Node, NoisyOr, Overlap, Strike, Table
from bayrel._model.parameters import Parameter


@dataclass(frozen=True, eq=False)
class System:
    """Nodes and parameters each come after those that they name."""

    nodes: Mapping[str, Node]
    influences: Mapping[str, tuple[str, ...]]  # the nodes besides its parents that bear on each
    document: Any  # what it was built from
    parameters: Mapping[str, Parameter]
    tops: tuple[str, ...]
    sequences: Mapping[str, tuple[str, ...]]  # the nodes whose failure probabilities add up to each one's
    name: str | None
    time: float | None
    time_unit: str | None
    data: tuple[str, ...]
    place: Place | None
    warnings: tuple[str, ...]
    # A question may set a parameter's entry to a number, or add an input of the tape to it.
    pinned: Mapping[str, float] = field(default_factory=dict)
    nudged: frozenset[str] = frozenset()

    @cached_property
    def named(self) -> tuple[str, ...]:
        """The nodes that the user named."""
        return tuple(name for name, node in self.nodes.items() if not node.nested)

    @cached_property
    def position(self) -> Mapping[str, int]:
        return {name: i for i, name in enumerate(self.nodes)}

    @cached_property
    def chancy(self) -> tuple[str, ...]:
        """The nodes with chance of their own that results list."""
        return tuple(name for name, node in self.nodes.items() if node.has_chance and not node.hidden)

    @cached_property
    def solved(self) -> frozenset[str]:
        """The nodes whose probabilities rest on the past in a way that no formula gives."""

        def rests_on_past(node: Node) -> bool:
            return not node.rule.has_formula if isinstance(node.rule, Component) else isinstance(node.rule, Dynamic)

        return frozenset(name for name, node in self.nodes.items() if name in self.influences or rests_on_past(node))

    @cached_property
    def dynamic(self) -> frozenset[str]:
        """Those, and all that they rest on."""
        return frozenset(self.ancestry(self.solved))

    @cached_property
    def ageing(self) -> frozenset[str]:
        """The nodes whose probabilities depend on time."""
        return frozenset(self.resting_on(name for name in self.nodes if self.is_timed(name)))

    def resting_on(self, names: Iterable[str]) -> set[str]:
        """These nodes and all that rest on them."""
        found, size = set(names), -1
        while size < len(found):  # influences can point backwards
            size = len(found)
            for name, node in self.nodes.items():
                if not found.isdisjoint((*node.parents, *self.influences.get(name, ()))):
                    found.add(name)
        return found

    def is_timed(self, name: str) -> bool:
        """Whether the node's own probabilities depend on time."""
        rule = self.nodes[name].rule
        if isinstance(rule, Component):
            return self.is_timed_law(rule.law)
        if isinstance(rule, Table):
            return any(self.is_timed_law(row.law) for row in rule.rows)
        own = (*rule.strengths, rule.leak) if isinstance(rule, NoisyOr) else [getattr(rule, "coverage", None)]
        return any(map(self._names_time, own))

    def is_timed_law(self, law: Law) -> bool:
        if isinstance(law, Chances):
            return any(map(self._names_time, law.values))
        if isinstance(law, Overlap):
            return self.is_timed(law.node)
        return self.is_timed_law(law.group.total) if isinstance(law, Strike) else True

    def _names_time(self, value: Expression | None) -> bool:
        owners = (name.partition("[")[0] for name in names_in(value)) if value else ()
        return any(name == "t" or (name in self.parameters and self.parameters[name].timed) for name in owners)

    def is_independent(self, name: str) -> bool:
        """Whether it is a component that rests on nothing, and bears on others by its present state alone."""
        rule = self.nodes[name].rule
        return isinstance(rule, Component) and not rule.causes and name not in self.dynamic

    def is_maintained(self, names: Iterable[str]) -> bool:
        return any(getattr(self.nodes[name].rule, "maintenance", None) for name in self.ancestry(names))

    def node(self, name: str, place: Place | None = None) -> Node:
        if name not in self.nodes and name in self.sequences:
            raise InputError(f'the sequence "{name}" is a sum; name one of {listed(self.sequences[name])}', place)
        if name not in self.nodes:
            raise InputError(f'the model has no node "{name}".{suggest(str(name), self.named)}', place)
        return self.nodes[name]

    def state(self, name: str, written: object, place: Place | None = None) -> int:
        states = self.node(name, place).states
        found = states.find(written)
        if found is None:
            raise InputError(f'"{name}" has no state "{written}". It has {listed(states.names)}.', place)
        return found

    def assignment(self, written: str) -> tuple[str, str]:
        """Split `Node=state`."""
        name, state = split_assignment(written, self.nodes)
        if state is None:
            raise InputError(f'"{written}" must be written NODE=STATE')
        return name, state

    def ancestry(self, names: Iterable[str], influences: bool = True) -> list[str]:
        """These nodes and all that they rest on, parents first."""
        found = set(names)
        pending = list(found)
        while pending:
            name = pending.pop()
            for parent in self.nodes[name].parents + (self.influences.get(name, ()) if influences else ()):
                if parent not in found:
                    found.add(parent)
                    pending.append(parent)
        return sorted(found, key=self.position.__getitem__)


def split_assignment(written: str, names: Mapping[str, object]) -> tuple[str, str | None]:
    """Split at the `=` that leaves a node's name on its left; names and states may hold one too."""
    cuts = [i for i, letter in enumerate(written) if letter == "="]
    if not cuts:
        return written, None
    cut = next((i for i in reversed(cuts) if written[:i].strip() in names), cuts[-1])
    return written[:cut].strip(), written[cut + 1 :].strip()
