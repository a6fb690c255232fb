"""A model with what follows from its rules, worked out once: what has chance, ages, remembers or is uncertain."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field, fields, is_dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from bayrel._model.distributions import FIXED, Distribution
from bayrel._model.expressions import BUILT_INS, Call, Expression, Name, Number, names_in, owner_of
from bayrel._model.nodes import (
    Alike,
    Chances,
    Component,
    Event,
    Group,
    Law,
    Maintenance,
    Markov,
    Overlap,
    Phases,
    Strike,
    Threshold,
    lives_of,
)
from bayrel._model.specification import Specification, Written
from bayrel._records import entity
from bayrel._semantics.kinds import has_chance, kind_of

if TYPE_CHECKING:
    from bayrel._model.event_trees import EventTree
    from bayrel._semantics.built_ins import BuiltIn


@entity
class System(Specification):
    influences: Mapping[str, tuple[str, ...]]  # the nodes besides its parents that bear on each
    # A question may set a parameter's entry to a number, or add an input of the tape to it.
    pinned: Mapping[str, float] = field(default_factory=dict)
    nudged: frozenset[str] = frozenset()
    written: Written | None = None  # where the document is not what the user wrote
    # It may be about one group or one unit: a label for some columns, and the per-unit parameters that are then known.
    at: Mapping[str, str] = field(default_factory=dict)
    own: frozenset[str] = frozenset()
    by_row: bool = False  # for a likelihood: the covariates are inputs of the tape

    @cached_property
    def covariates(self) -> Mapping[str, float]:
        """Their values in service."""
        found = ((name, each.definition) for name, each in self.parameters.items() if each.is_covariate)
        return {name: value.value for name, value in found if isinstance(value, Number)}

    @cached_property
    def group_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.per for each in self.parameters.values() if each.per))

    @cached_property
    def thresholds(self) -> Mapping[str, Threshold]:
        """The laws of the components that have a level."""
        return {name: rule.law for name, rule in self.components.items() if isinstance(rule.law, Threshold)}

    @cached_property
    def has_levels(self) -> bool:
        """Whether any node was written with one, whatever has been made of its law since."""
        return any(node.form == "level" for node in self.nodes.values())

    @cached_property
    def components(self) -> Mapping[str, Component]:
        """Common-cause events included."""
        return {name: node.rule for name, node in self.nodes.items() if isinstance(node.rule, Component)}

    @cached_property
    def forced(self) -> Mapping[str, tuple[float, ...]]:
        return {name: node.forced for name, node in self.nodes.items() if node.forced}

    @cached_property
    def with_chance(self) -> tuple[str, ...]:
        """The nodes with chance of their own that results list."""
        return tuple(name for name, node in self.nodes.items() if has_chance(node) and not node.hidden)

    @cached_property
    def solved(self) -> frozenset[str]:
        """The nodes whose probabilities rest on the past in a way that no formula gives."""
        return frozenset(
            name
            for name, node in self.nodes.items()
            if name in self.influences or kind_of(node).needs_solver(node.rule)
        )

    @cached_property
    def dynamic(self) -> frozenset[str]:
        """Those, and all that they rest on."""
        return frozenset(self.ancestry(self.solved))

    @cached_property
    def ageing(self) -> frozenset[str]:
        """The nodes whose probabilities depend on time."""
        return frozenset(self.resting_on(name for name in self.nodes if self.is_timed(name)))

    @cached_property
    def uncertain(self) -> frozenset[str]:
        """The nodes that rest on a prior of the fleet, so that data on them can teach something."""
        priors: set[str] = set()
        for each in self.parameters.values():
            is_prior = isinstance(each.definition, Distribution) and not each.per_unit
            if is_prior or not priors.isdisjoint(parameters_in(each.definition)):
                priors.update([each.name, *each.entries])
        if not priors:
            return frozenset()
        own = (name for name, node in self.nodes.items() if not priors.isdisjoint(parameters_in(node.rule)))
        initiators = (name for name, tree in self.initiators.items() if priors & {*parameters_in(tree.frequency)})
        return frozenset(self.resting_on(own)).union(initiators)

    @cached_property
    def initiators(self) -> Mapping[str, "EventTree"]:
        """The event trees, by the names that a row of exposure can give in place of a node's."""
        named = {tree.initiator: tree for tree in self.event_trees.values() if tree.initiator} | {**self.event_trees}
        return {name: tree for name, tree in named.items() if name not in self.nodes}

    @cached_property
    def with_steps(self) -> frozenset[str]:
        """The nodes whose own chances are written with a floor of the time, as a periodic test may be."""
        return self._written_with("floor", "periodic_test")

    @cached_property
    def with_hidden_repairs(self) -> frozenset[str]:
        """The nodes whose chances rest on `glm` or `periodic_test` in a way that tells no history."""
        return self._written_with(*BUILT_INS).difference(self.built_ins)

    def _written_with(self, *functions: str) -> frozenset[str]:
        """The nodes whose own chances have one of these functions of the time."""
        found: set[str] = set()

        def has_one(part: object) -> bool:
            return any(
                each.name in found if isinstance(each, Name) else each.function in functions and self.names_time(each)
                for each in terms_in(part)
            )

        for each in self.parameters.values():
            if each.timed and each.name not in self.pinned and has_one(each.definition):
                found.update(each.entries)
        timed = (name for name in self.ageing if self.is_timed(name) and not self._has_plain_life(name))
        return frozenset(name for name in timed if has_one(self.nodes[name].rule))

    def _has_plain_life(self, name: str) -> bool:
        """Its arguments cannot name the time."""
        return name in self.components and bool(lives_of(self.components[name].law))

    @cached_property
    def built_ins(self) -> Mapping[str, "BuiltIn"]:
        """The components whose history `glm` or `periodic_test` tells."""
        own = (name for name, rule in self.components.items() if isinstance(rule.law, Chances) and self.is_timed(name))
        if not (written := list(own)):
            return {}
        from bayrel._semantics.built_ins import built_in

        # A formula has no speed of ageing that a group could set.
        governed = set(self.ancestry(name for name, node in self.nodes.items() if kind_of(node).governs))
        written = [name for name in written if name not in governed]
        kept = {name: each for name, each in self.parameters.items() if name not in self.pinned}
        return {name: found for name in written if (found := built_in(self.nodes[name], self.nodes, kept))}

    @cached_property
    def phase_ends(self) -> list[Expression]:
        return [end for node in self.nodes.values() if isinstance(node.rule, Phases) for end in node.rule.ends]

    @cached_property
    def costs(self) -> list[Expression]:
        own = (cost for node in self.nodes.values() for cost in node.costs or ())
        return [*filter(None, (self.downtime_cost, *own))]

    @cached_property
    def parameters_of_rules(self) -> set[str]:
        """Those that the nodes' probabilities and the sequences name, as against costs."""
        parts = (*(node.rule for node in self.nodes.values()), *self.sequences.values())
        return set(parameters_in(parts))

    def resting_on(self, names: Iterable[str]) -> set[str]:
        """These nodes and all that rest on them."""
        found, size = set(names), 0
        while size < len(found):  # influences can point backwards
            size = len(found)
            for name, node in self.nodes.items():
                if not node.forced and not found.isdisjoint((*node.parents, *self.influences.get(name, ()))):
                    found.add(name)
        return found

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

    def copy_of(self, rule: Alike) -> tuple[list[str], list[str]]:
        """The nodes of the copies, parents first; and the others that they read, which all copies share."""
        stems = tuple(stem for stem, _ in rule.copies if stem)
        found = {each.node for each in rule.inputs}
        pending = list(found)
        while pending:
            if (name := pending.pop()).startswith(stems):
                pending += (parents := set(self.nodes[name].parents) - found)
                found |= parents
        names = sorted(found, key=self.position.__getitem__)
        return [name for name in names if name.startswith(stems)], [
            name for name in names if not name.startswith(stems)
        ]

    def is_timed(self, name: str) -> bool:
        """Whether the node's own probabilities depend on time."""
        node = self.nodes[name]
        kind = kind_of(node)
        if node.forced or kind.plain_rows(node.rule):
            return False
        return any(map(self.is_timed_law, (*kind.laws(node.rule), *kind.hidden_causes(node.rule))))

    def is_timed_law(self, law: Law) -> bool:
        if isinstance(law, Chances):
            return any(map(self.names_time, law.values))
        if isinstance(law, Overlap):
            return self.is_timed(law.node)
        return self.is_timed_law(law.group.total) if isinstance(law, Strike) else True

    def names_time(self, value: Expression | None) -> bool:
        owners = (name if name in self.parameters else owner_of(name) for name in names_in(value)) if value else ()
        return any(name == "t" or (name in self.parameters and self.parameters[name].timed) for name in owners)

    def is_independent(self, name: str) -> bool:
        """Whether it is a component that rests on nothing, and bears on others by its present state alone."""
        return name in self.components and not self.components[name].causes and name not in self.dynamic

    def is_struck(self, name: str) -> bool:
        """Whether it also fails by a common cause or a trigger."""
        return name in self.components and bool(self.components[name].causes or self.components[name].followed)

    def has_constant_rates(self, name: str) -> bool:
        """Whether it is a component whose lives are all exponential, and that nothing else fails."""
        lives = lives_of(self.components[name].law) if name in self.components and not self.is_struck(name) else ()
        return bool(lives) and all(life.distribution.family == "exponential" for life in lives)

    def is_coherent(self, name: str) -> bool:
        """Whether it reads nothing but its inputs' failures, and so works while they all do."""
        node = self.nodes[name]
        inputs = kind_of(node).inputs(node.rule)
        return bool(inputs) and all(isinstance(each, str) or each == self.nodes[each.node].failure for each in inputs)

    def read_by_state(self, top_event: Event) -> set[str]:
        """The nodes of which more matters for this event than whether they have failed."""
        under = (self.nodes[name] for name in self.ancestry([top_event.node]))
        found = set()
        for each in (top_event, *(each for node in under for each in kind_of(node).inputs(node.rule))):
            if isinstance(each, str):
                found.add(each)
            elif each.states not in (self.nodes[each.node].states.failed, self.nodes[each.node].states.working):
                found.add(each.node)
        return found

    def maintenance(self, names: Iterable[str]) -> dict[str, Maintenance]:
        """Of the components that these nodes rest on."""
        if not self._maintained:
            return {}
        return {name: self._maintained[name] for name in self.ancestry(names) if name in self._maintained}

    @cached_property
    def _maintained(self) -> Mapping[str, Maintenance]:
        return {name: rule.maintenance for name, rule in self.components.items() if rule.maintenance}

    @cached_property
    def has_fixed_repairs(self) -> bool:
        return any(each.repair and each.repair.family == FIXED for each in self._maintained.values())

    def quantity(self, names: Iterable[str]) -> str:
        """What the chance that these nodes work is called."""
        under = self.ancestry(names)
        return "availability" if any(map(self.is_restored, under)) else "reliability"

    def is_restored(self, name: str) -> bool:
        """Whether it is a component that is maintained, or that has a transition to a better state."""
        rule = self.components.get(name)
        if rule is None or not isinstance(rule.law, Markov):
            return name in self._maintained or (name in self.built_ins and self.built_ins[name].restores)
        rank = self.nodes[name].states.ranked.index
        return any(rank(target) < rank(source) for source, target, _ in rule.law.transitions)


def parameters_in(part: object) -> Iterator[str]:
    """The parameters named anywhere in a rule or a definition."""
    return (each.name for each in terms_in(part) if isinstance(each, Name))


def terms_in(part: object) -> Iterator[Name | Call]:
    pending, seen = [part], set()
    while pending:
        part = pending.pop()
        if isinstance(part, Name):
            yield part
        elif isinstance(part, Call):
            if id(part) not in seen:  # a long expression may be shared
                seen.add(id(part))
                pending += part.arguments
                yield part
        elif isinstance(part, Group):  # its shares follow from these, and can be many
            pending += (part.total, part.factors, part.beta_detected)
        elif isinstance(part, tuple):
            pending += part
        elif is_dataclass(part):
            pending += (getattr(part, each.name) for each in fields(part) if each.name != "steps")
