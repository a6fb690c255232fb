"""Variants of a model for what-if questions: with every value named, with nodes forced, with other laws."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bayrel._errors import InputError, suggest
from bayrel._model.copies import matching
from bayrel._model.distributions import Distribution
from bayrel._model.document import Subject
from bayrel._model.expressions import Expression, Name, names_in, number
from bayrel._model.forms import COVERAGES, LAWS, MAINTENANCE
from bayrel._model.nodes import Chances, Component, Group, Law, Life, Modes, Node, Phases, Strike, Table
from bayrel._model.parameters import Parameter, ValueReader
from bayrel._model.states import States
from bayrel._model.units import Units, power_of
from bayrel._semantics.build import build
from bayrel._semantics.influences import influences
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System


class _Naming(ValueReader):
    """Each value gets the name that a prior in its place would have. A group's members share their law's."""

    names_all = True

    def __init__(self, shared: Mapping[str, str], declared: Mapping[Any, Any], model: Subject, units: Units) -> None:
        super().__init__(declared, model, units)
        self._shared = shared

    def _named(self, value: Expression, subject: Subject, title: str) -> Expression:
        for stem in (title, title.rpartition(".")[0], title.rpartition("[")[0]):
            if stem in self._shared:
                title = self._shared[stem] + title.removeprefix(stem)
                break
        if title not in self.parameters:
            self._timed.update([title] * self.is_timed(value))
            self._add(Parameter(title, value, subject.place, timed=title in self._timed, inline=True))
        return Name(title) if self.parameters[title].definition == value else value


def with_named_values(system: System) -> System:
    """The same model, with its priors in the same order."""
    shared = {
        f"{name}.{key}": f"{rule.share.group.name}.{key}"
        for name, rule in system.components.items()
        if rule.share and rule.share.size == 1
        for key in (*LAWS, *COVERAGES, *system.nodes[name].states.names[1:])
        if key in COVERAGES or key not in ("dormancy", "costs", *MAINTENANCE)
    }
    named = build(system.document, system.place, partial(_Naming, shared))
    return replace(named, data=system.data, warnings=system.warnings, at=system.at, own=system.own)


def value_names(system: System, written: str) -> list[str]:
    """A value's name, or that of a node which has only one. With `[*]`, those of all the copies."""
    known = dict.fromkeys(entry for parameter in system.parameters.values() for entry in parameter.entries)
    if (names := matching(written, known))[0] in known:
        return names
    groups = {rule.share.group.name for rule in system.components.values() if rule.share}
    owned: dict[str, list[str]] = {}
    for name in known:  # the nodes of a template have their use's name before theirs, so the longest name is the owner
        owner = name
        while (owner := owner.rpartition(".")[0]) and owner not in system.nodes and owner not in groups:
            pass
        owned.setdefault(owner, []).append(name)
    names = []
    for node in matching(written, system.nodes):
        share = system.components[node].share if node in system.components else None
        own = owned.get(share.group.name if share else node, [])
        if node not in system.nodes or len(own) != 1:
            near = own[0].replace(node, written, 1) if own else ""
            hint = f' Did you mean "{near}"?' if own else suggest(written, known) or ' "sensitivity --all" lists them.'
            raise InputError(f'the model has no value "{written}".{hint}', system.place)
        names += own
    return list(dict.fromkeys(names))


def value_in_units(system: System, name: str, written: float | str) -> float:
    """What is asked for a value of the model with all values named. Any unit must suit that value."""
    if not isinstance(written, str):
        return written
    own = system.parameters.get(name)
    uses = (each for each in system.parameters.values() if each is own or each.definition == Name(name))
    # The argument of a prior has the units of what that prior stands for.
    titles = (each.name for each in uses if each.inline and each.name.rpartition(".")[0] not in system.parameters)
    powers = [own.power if own else None, *map(power_of, titles)]
    power = next((each for each in powers if each is not None), None)
    return Units(system.time_unit).argument(written, power, f'the value of "{name}"')


def feeding(system: System, values: Iterable[Expression]) -> set[str]:
    """The parameters' entries that these values rest on."""
    owners = {entry: parameter for parameter in system.parameters.values() for entry in parameter.entries}
    found, pending = set[str](), list(values)
    while pending:
        for name in set(names_in(pending.pop())).intersection(owners) - found:
            found.add(name)
            definition = owners[name].definition
            pending += definition.arguments if isinstance(definition, Distribution) else [definition]
    return found


def feeding_priors(system: System, per_unit: bool = True) -> set[str]:
    """The law of a `per_unit` parameter tells how units differ, which is part of the design and no belief."""
    counted = (each for each in system.parameters.values() if per_unit or not each.per_unit)
    priors = (each.definition for each in counted if isinstance(each.definition, Distribution))
    return feeding(system, (argument for prior in priors for argument in prior.arguments))


def with_forced(system: System, chances: Mapping[str, Sequence[float]]) -> System:
    """Each node is held for all time in a state that is drawn with these chances. Only what reads it changes."""
    if not chances:
        return system
    groups = (name for name, node in system.nodes.items() if kind_of(node).governs)
    governing = set(system.ancestry(groups, influences=False)).difference(system.components)
    # What a mission stresses ages as before, and a crew's member still takes its turn.
    stressed = (name for node in system.nodes.values() if isinstance(node.rule, Phases) for name, _ in node.rule.stress)
    governing.update(set(system.ancestry(stressed, influences=False)).difference(system.components))
    governing.update(name for name, rule in system.components.items() if rule.crew)
    nodes = dict(system.nodes)
    for name, own in chances.items():
        nodes[name] = replace(nodes[name], forced=tuple(own))
        if name not in governing:  # otherwise its rule still says how its inputs age
            nodes[name] = replace(nodes[name], rule=Component(Chances(tuple(map(number, own)), nodes[name].place)))
    return replace(system, nodes=nodes, influences=influences(nodes))


def with_laws(system: System, laws: Mapping[str, Law]) -> System:
    """Components with other laws. That of the first member of a common-cause group becomes the group's."""
    groups: dict[Group, Group] = {}
    for name, law in laws.items():
        share = system.components[name].share
        if share and share.group not in groups:
            assert isinstance(law, Chances | Life | Modes)
            if isinstance(law, Chances) and system.nodes[name].states.best:
                law = replace(law, values=law.values[::-1])
            groups[share.group] = replace(share.group, total=law)

    def struck(law: Law) -> Law:
        return replace(law, group=groups.get(law.group, law.group)) if isinstance(law, Strike) else law

    def changed(node: Node) -> Node:
        rule = node.rule
        if isinstance(rule, Table) and node.hidden:
            return replace(node, rule=replace(rule, rows=tuple(row._replace(law=struck(row.law)) for row in rule.rows)))
        if not isinstance(rule, Component):
            return node
        if rule.share and rule.share.group in groups:
            share = rule.share._replace(group=groups[rule.share.group])
            rule = replace(rule, law=share.law, share=share)
        return replace(node, rule=replace(rule, law=laws.get(node.name) or struck(rule.law)))

    return replace(system, nodes={name: changed(node) for name, node in system.nodes.items()})


def forcible(states: States) -> Sequence[int]:
    """The states in which `importance` holds a node: its best and its failed ones, or with no failure, each."""
    return sorted({states.best, *states.failed}) if states.failed else range(len(states))
