"""Questions about a model's arcs alone: independence, and how it differs from another."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass
from itertools import pairwise

from bayrel._analysis.request import Request
from bayrel._errors import InputError, listed
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Name
from bayrel._model.system import System
from bayrel._results.structure import Comparison, Independence

_DATA = "the data"


def independence(request: Request, first: Sequence[str], second: Sequence[str], given: Sequence[str]) -> Independence:
    """By d-separation. Shared parameters, common causes and a shared history join nodes too."""
    if not first or not second:
        raise InputError("name at least one node on each side")
    if twice := [name for name in first if name in second or name in given] + [
        name for name in second if name in given
    ]:
        raise InputError(f"{listed(twice)} cannot stand on two sides of the question")
    parents = _parents(request)
    path = _active_path(parents, first, set(second), {*given, _DATA})
    arrows = [f" {'->' if a in parents[b] else '<-'} {b}" for a, b in pairwise(path)]
    return Independence(
        first=tuple(first),
        second=tuple(second),
        given=tuple(given),
        independent=not path,
        path=tuple(path) or None,
        _drawn="".join([*path[:1], *arrows]),
        **request.common(False),
    )


def _parents(request: Request) -> dict[str, list[str]]:
    system = request.system
    uncertain: dict[str, list[str]] = {}  # the priors that each parameter rests on
    parents: dict[str, list[str]] = {_DATA: []}

    def priors(thing: object) -> list[str]:
        return list(
            dict.fromkeys(prior for name in _names(thing) for prior in uncertain.get(name.partition("[")[0], ()))
        )

    for name, parameter in system.parameters.items():
        uncertain[name] = priors(parameter.definition)
        if isinstance(parameter.definition, Distribution):
            parents[f"parameter {name}"] = uncertain[name]
            uncertain[name] = [f"parameter {name}"] * (parameter.observed is None)
            parents[_DATA] += [f"parameter {name}"] * (
                parameter.observed is not None or bool(request.observations.counts)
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


def _names(thing: object) -> Iterator[str]:
    pending = [thing]
    while pending:
        part = pending.pop()
        if isinstance(part, Name):
            yield part.name
        elif isinstance(part, tuple):
            pending += part
        elif is_dataclass(part):
            pending += [getattr(part, each.name) for each in fields(part) if each.name != "steps"]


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


def arcs_of(system: System, names: Sequence[str]) -> dict[str, list[str]]:
    """The nearest of these nodes that each rests on."""
    wanted = set(names)
    nearest: dict[str, list[str]] = {}
    for name, node in system.nodes.items():
        nearest[name] = list(
            dict.fromkeys(n for each in node.parents for n in ([each] if each in wanted else nearest[each]))
        )
    return {name: nearest[name] for name in names}


def compare(system: System, reference: System) -> Comparison:
    shared = [name for name in system.named if name in reference.nodes]
    if not shared:
        raise InputError("the two models have no node in common")
    found, true = (
        [(a, b) for b, parents in arcs_of(each, shared).items() for a in parents] for each in (system, reference)
    )
    found_set, true_set = set(found), set(true)
    false = [(a, b) for a, b in found if not {(a, b), (b, a)} & true_set]
    missed = [(a, b) for a, b in true if not {(a, b), (b, a)} & found_set]
    alone = [
        name
        for each in (system, reference)
        for name in each.named
        if name not in system.nodes or name not in reference.nodes
    ]
    return Comparison(
        method="exact",
        warnings=(f"only one of the models has {listed(alone)}; arcs were followed through them",) * bool(alone),
        name=system.name,
        arcs=len(found),
        false_arcs=tuple(false),
        missed_arcs=tuple(missed),
        reversed_arcs=tuple((a, b) for a, b in found if (b, a) in true_set),
        error_rate=len(false + missed) / len(found) if found else float("inf") if missed else 0.0,
    )
