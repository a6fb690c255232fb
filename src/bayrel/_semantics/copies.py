"""Whether copies are so alike that what is seen of any one tells the same."""

from collections import Counter
from collections.abc import Hashable, Sequence

from bayrel._model.copies import in_all_copies
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System, parameters_in


def are_exchangeable(system: System, names: Sequence[str]) -> bool:
    """They have the same laws of the same parameters, and so have all the nodes beneath them."""
    shapes: dict[Hashable, int] = {}
    shape_of: dict[str, int] = {}
    for name in system.ancestry(names, influences=False):
        node, rule = system.nodes[name], system.components.get(name)
        kind = kind_of(node)
        # The members of a standby group, say, differ by their places in it.
        groups = {other: system.nodes[other].parents for other in system.influences.get(name, ())}
        places = ((in_all_copies(other), own.index(name) if name in own else None) for other, own in groups.items())
        shape = (
            in_all_copies(name),
            tuple(kind.laws(node.rule)),
            rule and (rule.maintenance, rule.dormancy),
            kind.fails_at(node.rule),
            frozenset(parameters_in(node.rule)),
            frozenset(Counter(shape_of[each] for each in node.parents).items()),
            frozenset(places),
        )
        shape_of[name] = shapes.setdefault(shape, len(shapes))
    return len({shape_of[name] for name in names}) == 1
