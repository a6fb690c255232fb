"""A component as it would be on a test bench: with its whole law, and with nothing else bearing on it."""

from collections.abc import Iterable
from dataclasses import replace

from bayrel._semantics.system import System


def is_tied(system: System, name: str) -> bool:
    """Whether it is a component whose history is followed together with others'."""
    return name in system.components and (name in system.influences or system.is_struck(name))


def with_lone_copies(system: System, wanted: Iterable[tuple[str, bool]]) -> tuple[System, dict[tuple[str, bool], str]]:
    """The model with a copy of each component, given with whether only its first failure matters."""
    nodes, copies = dict(system.nodes), {}
    for name, until_failure in wanted:
        rule = replace(system.components[name], dormancy=None, share=None, causes=(), followed=(), crew=None)
        plan = rule.maintenance
        if until_failure and plan and not (plan.replace_every or plan.replace_at_age or plan.test_duration):
            rule = replace(rule, maintenance=None)
        title = f"{name}[alone]"
        while title in nodes:
            title += "'"
        nodes[title] = replace(nodes[name], name=title, rule=rule, nested=True, hidden=True, costs=None)
        copies[name, until_failure] = title
    return replace(system, nodes=nodes), copies
