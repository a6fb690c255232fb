"""A large model with its like subsystems written once.

Where a gate only counts the failures among some copies, and nothing else reads them, the copies are independent given
the nodes that they share. One copy then stands for all, and the count is binomial.
"""

import math
from collections.abc import Iterator

from bayrel._errors import Place
from bayrel._model.copies import in_all_copies
from bayrel._model.distributions import Distribution
from bayrel._model.document import Pool
from bayrel._model.nodes import Alike
from bayrel._model.short_forms.expansion import Expansion
from bayrel._model.short_forms.outline import Outline
from bayrel._model.short_forms.scopes import ALL, Entry, Scope
from bayrel._semantics.build import build
from bayrel._semantics.system import System

FEWEST_NODES = 2000  # a smaller model is quick as it is
_MOST_SHARED_STATES = 64


def pooled_system(outline: Outline, place: Place | None) -> System | None:
    """None where that would spare little, or where some node has a history."""
    if outline.size < FEWEST_NODES:
        return None
    drawing = [scope.prefix for scope in outline.scopes if scope.draws]
    pools = {
        f"{scope.prefix}{name}[{ALL}]": entry
        for scope in outline.scopes
        for name, entry in scope.copied.items()
        if entry.pool and entry.readers == 1
    }
    pools = {name: entry for name, entry in pools.items() if not any(each.startswith(name) for each in drawing)}
    while 2 * _size(outline, set(pools.values())) < outline.size:
        system = build(Expansion(outline, set(pools.values())).document, place)
        if system.solved:
            return None
        if not (unlike := set(_unlike(system))):
            return system
        kept = {name: entry for name, entry in pools.items() if not any(_is_within(each, name) for each in unlike)}
        if len(kept) == len(pools):
            return None
        pools = kept
    return None


def _size(outline: Outline, pooled: set[Entry]) -> int:
    sizes: dict[Scope, int] = {}
    for scope in reversed(outline.scopes):  # inner ones first
        sizes[scope] = sum(
            (1 if entry in pooled else entry.count or 1) * (sizes[entry.inner] if entry.inner else 1)
            for entry in scope.entries
        )
    return sizes[outline.root]


def _unlike(system: System) -> Iterator[str]:
    """The names within copies that one cannot stand for."""
    yield from (name for name in system.tops if f"[{ALL}]" in name)
    for name, parameter in system.parameters.items():
        if isinstance(parameter.definition, Distribution) and f"[{ALL}]" in name:  # each copy draws its own
            yield name
    # A level averages out a unit's parameter that it alone reads, which would hide that the copies share it.
    yield from (name for name, node in system.nodes.items() if node.form == "level" and f"[{ALL}]" in name)
    for name, fields in system.document["nodes"].items():
        if isinstance(fields, Pool):
            rule = system.nodes[name].rule
            shared = system.copy_of(rule)[1] if isinstance(rule, Alike) else None
            if shared is None or math.prod(len(system.nodes[each].states) for each in shared) > _MOST_SHARED_STATES:
                yield from (stem for stem, _ in fields.copies if stem)


def _is_within(name: str, pattern: str) -> bool:
    """Outer copies that are not pooled have their numbers in the name."""
    return in_all_copies(name).startswith(in_all_copies(pattern))
