"""Which nodes rest on a prior, so that data on them can teach something."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass

from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Name
from bayrel._model.nodes import Group
from bayrel._semantics.system import System


def uncertain_nodes(system: System) -> set[str]:
    found: set[str] = set()
    priors: set[str] = set()
    for each in system.parameters.values():
        is_prior = isinstance(each.definition, Distribution) and not each.per_unit
        if is_prior or not priors.isdisjoint(parameters_in(each.definition)):
            priors.update([each.name, *each.entries])
    if priors:
        found.update(name for name, node in system.nodes.items() if not priors.isdisjoint(parameters_in(node.rule)))
    return system.resting_on(found)


def parameters_in(part: object) -> Iterator[str]:
    """The parameters named anywhere in a rule or a definition."""
    pending = [part]
    while pending:
        part = pending.pop()
        if isinstance(part, Name):
            yield part.name
        elif isinstance(part, Group):  # its shares follow from these, and can be many
            pending += (part.total, part.factors)
        elif isinstance(part, tuple):
            pending += part
        elif is_dataclass(part):
            pending += (getattr(part, field.name) for field in fields(part) if field.name != "steps")
