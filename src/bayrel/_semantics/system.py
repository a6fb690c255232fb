"""The whole validated model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bayrel._model.expressions import Expression, names_in
from bayrel._model.nodes import Chances, Component, Dynamic, Law, Node, NoisyOr, Overlap, Strike, Table
from bayrel._model.specification import Specification


@dataclass(frozen=True, eq=False)
class System(Specification):
    influences: Mapping[str, tuple[str, ...]]  # the nodes besides its parents that bear on each
    # A question may set a parameter's entry to a number, or add an input of the tape to it.
    pinned: Mapping[str, float] = field(default_factory=dict)
    nudged: frozenset[str] = frozenset()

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
