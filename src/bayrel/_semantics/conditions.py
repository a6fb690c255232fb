"""What a row of data must say besides what was seen: the covariates, groups and unit that its nodes rest on."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from bayrel._model.distributions import Distribution
from bayrel._semantics.system import System, parameters_in


class Conditions(NamedTuple):
    """Each is in the model's order."""

    covariates: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()  # of groups
    grouped: tuple[str, ...] = ()  # the parameters with a draw for each group
    per_unit: tuple[str, ...] = ()


def parameters_under(system: System, part: object) -> set[str]:
    """Those that a rule, a value or a tuple of them rests on, through any others."""
    found, pending = set[str](), [part]
    while pending:
        for name in {*_owners(system, parameters_in(pending.pop()))} - found:
            found.add(name)
            pending.append(system.parameters[name].definition)
    return found


def _owners(system: System, entries: Iterable[str]) -> Iterator[str]:
    names = (entry if entry in system.parameters else entry.rpartition("[")[0] for entry in entries)
    return (name for name in names if name in system.parameters)


def conditions_under(system: System, part: object) -> Conditions:
    names = parameters_under(system, part)
    read = [each for name, each in system.parameters.items() if name in names]
    return Conditions(
        tuple(each.name for each in read if each.is_covariate),
        tuple(dict.fromkeys(each.per for each in read if each.per)),
        tuple(each.name for each in read if each.per),
        tuple(each.name for each in read if each.per_unit and isinstance(each.definition, Distribution)),
    )


def rules_under(system: System, nodes: tuple[str, ...]) -> dict[str, object]:
    if nodes[0] in system.initiators:
        return {nodes[0]: system.initiators[nodes[0]].frequency}
    return {name: system.nodes[name].rule for name in system.ancestry(nodes)}


@lru_cache(1024)
def conditions_of(system: System, nodes: tuple[str, ...]) -> Conditions:
    """Of these nodes' states, or of an initiator's frequency."""
    return conditions_under(system, tuple(rules_under(system, nodes).values()))


@lru_cache(1024)
def own_conditions(system: System, node: str) -> Conditions:
    """Of a component's measurements if it has a level, or else of its own life."""
    law = system.thresholds.get(node)
    return conditions_under(system, (law.level, law.noise) if law else system.components[node].law)
