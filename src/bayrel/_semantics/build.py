"""From a document to a model whose meaning is worked out."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from bayrel._errors import Place, listed
from bayrel._model.build import specify
from bayrel._model.document import Subject
from bayrel._model.nodes import Component
from bayrel._model.parameters import ValueReader
from bayrel._model.units import Units
from bayrel._semantics.influences import influences
from bayrel._semantics.recovery import is_absorbing, without_history
from bayrel._semantics.system import System


def build(
    document: Any, place: Place | None = None, value_reader: Callable[[Any, Subject, Units], ValueReader] = ValueReader
) -> System:
    specified = specify(document, place, value_reader)
    nodes = specified.nodes
    system = System(
        **{each.name: getattr(specified, each.name) for each in fields(specified)}, influences=influences(nodes)
    )
    dormant = (name for name, rule in system.components.items() if rule.dormancy)
    if idle := [name for name in dormant if name not in system.influences]:
        warning = f'"dormancy" has no effect on {listed(idle)}, which no standby group holds'
        system = replace(system, warnings=(*system.warnings, warning))
    return with_passing_triggers(system) if document.get("dependencies") else system


def with_passing_triggers(system: System) -> System:
    """A dependent stays failed when its trigger recovers, so its state is no function of the trigger's present one."""
    nodes, triggers = dict(system.nodes), set[str]()
    for name, node in system.nodes.items():
        if isinstance(rule := node.rule, Component) and rule.causes:
            passing = tuple(cause for cause in rule.causes if cause.follows and not is_absorbing(system, cause.event))
            kept = tuple(cause for cause in rule.causes if cause not in passing)
            nodes[name] = replace(node, rule=replace(rule, causes=kept, followed=rule.followed + passing))
            triggers.update(cause.event.node for cause in kept if cause.follows)
    warnings = system.warnings
    if loose := without_history(system, triggers):
        warnings += (
            f"a trigger rests on {listed(loose)}, where the model gives only the probabilities at each time. "
            "It was taken never to recover; if it can, its dependents fail more often than is shown",
        )
    return replace(system, nodes=nodes, influences=influences(nodes), warnings=warnings)
