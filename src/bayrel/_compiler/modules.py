"""Split a graph into modules: parts that meet the rest at one vertex only, and so are independent of it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayrel._compiler.graph import AND, CHANCE, SELECT, STEPS, VOTE, Graph, Rows, Vertex
from bayrel._native.gates import gates_of
from bayrel._native.modules import find_modules

_SMALL_NETWORK = 500  # vertices


class Module(NamedTuple):
    """Vertices with their own numbering, inner modules standing as leaves. Equal shapes compare equal."""

    vertices: tuple[Vertex, ...]
    leaves: int  # they come first
    closed: bool  # whether the last vertex is above all others; if not, nothing outside rests on any


def is_small_network(graph: Graph) -> bool:
    """Whether it is a few tables and no gates. One elimination of them all is then quicker than one for each module."""
    if len(graph.vertices) > _SMALL_NETWORK:
        return False
    kinds = Counter([vertex.kind for vertex in graph.vertices])
    return not kinds[AND] + kinds[VOTE] and 1 < kinds[STEPS] <= 2 * kinds[SELECT]


def modules(
    graph: Graph, roots: Sequence[int], events_only: bool = False, undivided: bool = False
) -> Iterator[tuple[Module, list[int]]]:
    """Each module, inner ones first, with the graph's index for each of its vertices.

    With `events_only`, only a vertex of two states can be the top of one. If `undivided`, none can.
    """
    uses, is_module, sinks = find_modules(gates_of(graph.vertices, roots))
    for index, vertex in enumerate(graph.vertices) if events_only or undivided else ():
        if vertex.arguments and (undivided or vertex.size != 2):
            is_module[index] = False
    for index, vertex in enumerate(graph.vertices):
        if uses[index] and vertex.arguments and is_module[index]:
            yield _module(graph, _members(graph, index, is_module), True)
    # Sinks that are no modules share something. Those that do so with each other are solved together.
    owner = {sink: sink for sink in sinks if not is_module[sink]}

    def leader(index: int) -> int:
        while owner[index] != index:
            owner[index] = owner[owner[index]]
            index = owner[index]
        return index

    for index in range(len(uses) - 1, 0, -1):
        if uses[index] and not is_module[index] and index in owner:
            for argument in graph.vertices[index].arguments:
                owner.setdefault(argument >> 1, argument >> 1)
                owner[leader(argument >> 1)] = leader(index)
    groups: dict[int, tuple[list[int], list[int]]] = {}
    for index in sorted(owner):
        groups.setdefault(leader(index), ([], []))[not is_module[index]].append(index)
    for members in groups.values():
        yield _module(graph, members, False)


def merged_module(graph: Graph, roots: Sequence[int], most: int) -> tuple[Module, list[int]]:
    """All that the roots rest on as one module, but for the inner modules that are easy: in which, at every depth,
    no module has more than `most` gates."""
    easy = [not vertex.arguments for vertex in graph.vertices]
    for module, indices in modules(graph, roots):
        small = module.closed and len(indices) - module.leaves <= most
        easy[indices[-1]] = small and all(easy[index] for index in indices[: module.leaves])
    leaves, inner = set(), set()
    pending = [root >> 1 for root in roots]
    while pending:
        if easy[index := pending.pop()]:
            leaves.add(index)
        elif index not in inner:
            inner.add(index)
            pending += [argument >> 1 for argument in graph.vertices[index].arguments]
    return _module(graph, (sorted(leaves), sorted(inner)), False)


def _members(graph: Graph, top: int, is_module: list[bool]) -> tuple[list[int], list[int]]:
    leaves: list[int] = []
    inner, seen = [top], {top}
    for index in inner:  # grows
        for argument in graph.vertices[index].arguments:
            if (child := argument >> 1) not in seen:
                seen.add(child)
                (leaves if is_module[child] else inner).append(child)
    return leaves, sorted(inner)


def _module(graph: Graph, members: tuple[list[int], list[int]], closed: bool) -> tuple[Module, list[int]]:
    leaves, inner = members
    indices = leaves + inner
    local = {index: 2 * i for i, index in enumerate(indices)}
    vertices = [Vertex(CHANCE, (), graph.vertices[index].size) for index in leaves]
    for index in inner:
        kind, arguments, size, detail = graph.vertices[index]
        detail = Rows(0, detail.possible) if kind is SELECT else detail
        vertices.append(Vertex(kind, tuple([local[a >> 1] | a & 1 for a in arguments]), size, detail))
    return Module(tuple(vertices), len(leaves), closed), indices
