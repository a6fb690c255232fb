"""The arcs in which a model differs from another."""

from collections.abc import Sequence

from bayrel._errors import InputError, listed
from bayrel._results.structure import Comparison
from bayrel._semantics.system import System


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
