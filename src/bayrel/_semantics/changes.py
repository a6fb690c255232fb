"""Variants of a model for what-if questions: with every value named, with nodes forced, with other laws."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bayrel._errors import InputError, suggest
from bayrel._model.distributions import Distribution
from bayrel._model.document import Subject
from bayrel._model.expressions import Expression, Name, names_in, number
from bayrel._model.nodes import Chances, Component, Group, Law, Life, Node, Strike, Table
from bayrel._model.parameters import Parameter, ValueReader
from bayrel._semantics.build import build
from bayrel._semantics.influences import influences
from bayrel._semantics.system import System


class _Naming(ValueReader):
    """Each value gets the name that a prior in its place would have. A group's members share their law's."""

    names_all = True

    def __init__(self, groups: Mapping[str, str], declared: Mapping[Any, Any], model: Subject) -> None:
        super().__init__(declared, model)
        self._groups = groups

    def _named(self, value: Expression, subject: Subject, title: str) -> Expression:
        for form in (".failure", ".reliability", ".probabilities[", ".life."):
            if (parts := title.rpartition(form))[0] in self._groups:
                title = self._groups[parts[0]] + form + parts[2]
        if title not in self.parameters:
            self._timed.update([title] * self.is_timed(value))
            self._add(Parameter(title, value, subject.place, timed=title in self._timed, inline=True))
        return Name(title) if self.parameters[title].definition == value else value


def with_named_values(system: System) -> System:
    """The same model, with its priors in the same order."""
    shares = ((name, getattr(node.rule, "share", None)) for name, node in system.nodes.items())
    named = build(
        system.document, system.place, partial(_Naming, {name: each[0].name for name, each in shares if each})
    )
    return replace(named, data=system.data, warnings=system.warnings)


def value_name(system: System, written: str) -> str:
    known = [entry for parameter in system.parameters.values() for entry in parameter.entries]
    if written in known:
        return written
    rule = system.nodes[written].rule if written in system.nodes else None
    owner = rule.share[0].name if isinstance(rule, Component) and rule.share else written
    own = [name for name in known if name.startswith(f"{owner}.")]
    if rule and len(own) == 1:
        return own[0]
    hint = f' Did you mean "{own[0]}"?' if own else suggest(written, known) or ' "sensitivity --all" lists them.'
    raise InputError(f'the model has no value "{written}".{hint}', system.place)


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


def with_forced(system: System, states: Mapping[str, int]) -> System:
    """These nodes are in these states from the start, whatever their inputs do."""
    nodes = dict(system.nodes)
    for name, state in states.items():
        chances = tuple(number(float(i == state)) for i in range(len(nodes[name].states)))
        nodes[name] = replace(nodes[name], rule=Component(Chances(chances, nodes[name].place)))
    return replace(system, nodes=nodes, influences=influences(nodes)) if states else system


def with_laws(system: System, laws: Mapping[str, Law]) -> System:
    """Components with other laws. That of a member of a common-cause group becomes the group's."""
    groups: dict[Group, Group] = {}
    for name, law in laws.items():
        if share := getattr(system.nodes[name].rule, "share", None):
            assert isinstance(law, Chances | Life)
            if isinstance(law, Chances) and system.nodes[name].states.best:
                law = replace(law, values=law.values[::-1])
            groups[share[0]] = replace(share[0], total=law)

    def struck(law: Law) -> Law:
        return replace(law, group=groups.get(law.group, law.group)) if isinstance(law, Strike) else law

    def changed(node: Node) -> Node:
        rule = node.rule
        if isinstance(rule, Table) and node.hidden:
            return replace(node, rule=replace(rule, rows=tuple(row._replace(law=struck(row.law)) for row in rule.rows)))
        if not isinstance(rule, Component):
            return node
        if rule.share and (group := groups.get(rule.share[0])):
            rule = replace(rule, law=group.total, share=(group, rule.share[1]))
        return replace(node, rule=replace(rule, law=laws.get(node.name) or struck(rule.law)))

    return replace(system, nodes={name: changed(node) for name, node in system.nodes.items()})
