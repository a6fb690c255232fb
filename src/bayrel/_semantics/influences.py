"""What bears on a node against the direction of its gates: a standby group on its spares, and so on."""

from collections.abc import Iterator, Mapping

from bayrel._errors import InputError
from bayrel._model.nodes import Component, Life, LoadSharing, Markov, Modes, Node, Phases, Standby
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System


def influences(nodes: Mapping[str, Node]) -> dict[str, tuple[str, ...]]:
    found: dict[str, dict[str, None]] = {}
    is_changed = any(node.forced for node in nodes.values())
    holders: dict[str, list[Node]] = {}

    def add(name: str, other: str) -> None:
        found.setdefault(name, {})[other] = None

    for name, node in nodes.items():
        rule = node.rule
        if isinstance(rule, Component):
            for cause in rule.followed:
                add(name, cause.event.node)
            for cause in rule.causes if rule.maintenance else ():
                if not cause.follows:  # a common cause can strike again once a member is back
                    add(cause.event.node, name)
            for other in rule.crew.members if rule.crew else ():
                add(name, other)
        elif isinstance(rule, Phases):
            for stressed, _ in rule.stress:
                if not (parts := list(governed(nodes, stressed, through_groups=True))) and not is_changed:
                    raise InputError(f'node "{name}" stresses "{stressed}", in which nothing has a life', node.place)
                for part in parts:
                    add(part, name)
        elif kind_of(node).governs:
            for member in node.parents:
                for part in governed(nodes, member, through_groups=not isinstance(rule, Standby)):
                    add(part, name)
                if isinstance(rule, Standby):
                    holders.setdefault(member, []).append(node)
    passing = {name for name in found if (share := getattr(nodes[name].rule, "share", None)) and share.size > 1}
    for name, node in nodes.items():  # a member with no maintenance stays failed when such a cause is over
        if isinstance(node.rule, Component) and not node.rule.maintenance:
            for cause in node.rule.causes:
                if cause.event.node in passing:
                    add(name, cause.event.node)
    for member, groups in holders.items():
        starters = [group for group in groups if group.parents[0] == member]
        if len(starters) > 1:
            why = f'"{member}" cannot start in service in both "{starters[0].name}" and "{starters[1].name}"'
            raise InputError(why, starters[1].place)
        for group, rival in ((a, b) for a in groups for b in groups if a is not b):
            add(group.name, rival.name)
    return {name: tuple(others) for name, others in found.items()}


def governed(nodes: Mapping[str, Node], member: str, through_groups: bool) -> Iterator[str]:
    """The ageing components and the standby groups that make up a member of a group."""
    met, seen = [member], {member}
    for name in met:  # grows
        rule = nodes[name].rule
        if isinstance(rule, Component):
            if isinstance(rule.law, Life | Modes | Markov):
                yield name
        elif isinstance(rule, Standby) and not through_groups:
            yield name
        else:
            met += [parent for parent in dict.fromkeys(nodes[name].parents) if parent not in seen]
            seen.update(nodes[name].parents)


def is_paced(system: System, name: str) -> bool:
    """Whether a group can make it age faster or slower than it would alone."""
    groups = (system.nodes[each] for each in system.influences.get(name, ()))
    return any(
        isinstance(each.rule, LoadSharing | Phases) or (isinstance(each.rule, Standby) and each.parents[0] != name)
        for each in groups
    )
