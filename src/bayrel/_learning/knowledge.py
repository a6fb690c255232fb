"""What the user knows of the structure beforehand."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bayrel._data.sheet import heading_key
from bayrel._errors import InputError, listed, suggest
from bayrel._learning.scores import Parents
from bayrel._model.ordering import dependencies_first

Arc = tuple[str, str]


@dataclass(frozen=True)
class Knowledge:
    """For each column, the parents that it must have and those that it may. An `order` settles all directions."""

    required: tuple[Parents, ...]
    allowed: tuple[Parents, ...]
    order: tuple[int, ...] | None
    most: int | None


def knowledge_of(
    names: Sequence[str],
    order: Sequence[str] | None,
    tiers: Sequence[Sequence[str]],
    required: Iterable[Arc],
    forbidden: Iterable[Arc],
    fixed: Mapping[str, Sequence[str]],
    most: int | None,
) -> Knowledge:
    """`fixed` has the parents of the nodes that a partial model gives."""
    index = {heading_key(name): i for i, name in enumerate(names)}

    def column(name: str) -> int:
        if heading_key(name) not in index:
            raise InputError(f'the records have no column "{name}".{suggest(name, names)}')
        return index[heading_key(name)]

    everyone = range(len(names))
    allowed = [set(everyone) - {node} for node in everyone]
    for ranks in ([[name] for name in order or ()], tiers):
        later = [column(name) for rank in ranks for name in rank]
        if len(set(later)) < len(later):
            raise InputError(
                f'"{next(names[i] for i in later if later.count(i) > 1)}" stands twice in the order or the tiers'
            )
        for rank in ranks:
            later = later[len(rank) :]
            for name in rank:
                allowed[column(name)].difference_update(later)
    if order is not None and len(order) < len(names):
        lacking = [name for i, name in enumerate(names) if i not in set(map(column, order))]
        raise InputError(f"the order lacks {listed(lacking)}. Add them, or leave them out with --ignore")
    for parent, child in forbidden:
        allowed[column(child)].discard(column(parent))
    needed: list[set[int]] = [set() for _ in names]
    for parent, child in (*required, *((parent, child) for child, parents in fixed.items() for parent in parents)):
        if column(parent) not in allowed[column(child)] or parent not in fixed.get(child, [parent]):
            raise InputError(f'the arc from "{parent}" to "{child}" is required, but the other knowledge rules it out')
        needed[column(child)].add(column(parent))
    for name in fixed:
        allowed[column(name)] = needed[column(name)]
    dependencies_first({names[i]: [names[j] for j in needed[i]] for i in everyone}, "required arcs", lambda _: None)
    ordered = None if order is None else tuple(map(column, order))
    return Knowledge(tuple(map(frozenset, needed)), tuple(map(frozenset, allowed)), ordered, most)
