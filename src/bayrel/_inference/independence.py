"""Whether some nodes are independent of others, from the model's arcs alone."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from bayrel._errors import InputError, listed
from bayrel._inference.study import Study
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import owner_of
from bayrel._results.structure import Independence
from bayrel._semantics.system import parameters_in

_DATA = "the data"


def independence(study: Study, first: Sequence[str], second: Sequence[str], given: Sequence[str]) -> Independence:
    """By d-separation. Shared parameters, common causes and a shared history join nodes too."""
    for name in (*first, *second, *given):
        study.system.node(name)
    if not first or not second:
        raise InputError("name at least one node on each side")
    if twice := [name for name in first if name in second or name in given] + [
        name for name in second if name in given
    ]:
        raise InputError(f"{listed(twice)} cannot stand on two sides of the question")
    parents = _parents(study)
    path = _active_path(parents, first, set(second), {*given, _DATA})
    arrows = [f" {'->' if a in parents[b] else '<-'} {b}" for a, b in pairwise(path)]
    return Independence(
        first=tuple(first),
        second=tuple(second),
        given=tuple(given),
        independent=not path,
        path=tuple(path) or None,
        _drawn="".join([*path[:1], *arrows]),
        **study.common(False),
    )


def _parents(study: Study) -> dict[str, list[str]]:
    system = study.system
    uncertain: dict[str, list[str]] = {}  # the priors that each parameter rests on
    parents: dict[str, list[str]] = {_DATA: []}

    def priors(thing: object) -> list[str]:
        return list(
            dict.fromkeys(
                prior
                for name in parameters_in(thing)
                for prior in uncertain.get(name if name in uncertain else owner_of(name), [])
            )
        )

    for name, parameter in system.parameters.items():
        uncertain[name] = priors(parameter.definition)
        if isinstance(parameter.definition, Distribution):
            parents[f"parameter {name}"] = uncertain[name]
            uncertain[name] = [f"parameter {name}"] * (parameter.observed is None)
            parents[_DATA] += [f"parameter {name}"] * (
                parameter.observed is not None or bool(study.belief.observations.counts)
            )
    parents |= {name: [*node.parents, *priors(node.rule)] for name, node in system.nodes.items()}
    if system.solved:
        from bayrel._compiler.regions import regions

        for region in regions(system, (), system.solved)[0]:
            tied = [name for name in region.nodes if name in system.dynamic]
            history = f"the history of {region.head.name}"
            parents[history] = list(dict.fromkeys(prior for name in tied for prior in priors(system.nodes[name].rule)))
            for name in tied:
                parents[name].append(history)
    return parents


def _active_path(parents: dict[str, list[str]], starts: Sequence[str], ends: set[str], given: set[str]) -> list[str]:
    """A shortest one, or none. A step is a node and whether it was entered from a child."""
    children: dict[str, list[str]] = {name: [] for name in parents}
    for name, own in parents.items():
        for parent in own:
            children[parent].append(name)
    opened, pending = set(), list(given)
    while pending:
        if (name := pending.pop()) not in opened:
            opened.add(name)
            pending += parents[name]
    came: dict[tuple[str, bool], tuple[str, bool] | None] = {(name, True): None for name in starts}
    queue = deque(came)
    while queue:
        name, from_child = step = queue.popleft()
        if name in ends:
            path = [step]
            while before := came[path[-1]]:
                path.append(before)
            return [name for name, _ in reversed(path)]
        ahead = [(child, False) for child in children[name] if name not in given]
        ahead += [(parent, True) for parent in parents[name] if (name not in given if from_child else name in opened)]
        for following in ahead:
            if following not in came:
                came[following] = step
                queue.append(following)
    return []
