"""Split a graph into modules: parts that meet the rest at one vertex only, and so are independent of it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from bayrel._compiler.graph import AND, CHANCE, SELECT, Graph, Rows, Vertex
from bayrel._compiler.simplify import rebuilt


class Module(NamedTuple):
    """Vertices with their own numbering, inner modules standing as leaves. Equal shapes compare equal."""

    vertices: tuple[Vertex, ...]
    leaves: int  # they come first
    closed: bool  # whether the last vertex is above all others; if not, nothing outside rests on any


class Visits(NamedTuple):
    """Dates of one depth-first walk (Dutuit and Rauzy's test for modules)."""

    entered: list[int]
    left: list[int]
    earliest: list[int]  # of any visit to the vertex or below it
    latest: list[int]
    is_module: list[bool]
    sinks: list[int]


def _visits(graph: Graph, uses: list[int], events_only: bool = False) -> Visits:
    vertices = graph.vertices
    named = {a >> 1 for vertex, used in zip(vertices, uses, strict=True) if used for a in vertex.arguments}
    sinks = [index for index, used in enumerate(uses) if used and index not in named]
    entered, left, latest = ([0] * len(vertices) for _ in range(3))
    date, pending = 0, list(sinks)
    while pending:
        index = pending.pop()
        date += 1
        if index < 0:
            left[~index] = latest[~index] = date
        else:
            latest[index] = date
            if not entered[index]:
                entered[index] = date
                pending.append(~index)
                pending += [argument >> 1 for argument in vertices[index].arguments]
    earliest, is_module = list(entered), [True] * len(vertices)
    for index, vertex in enumerate(vertices):
        if uses[index] and vertex.arguments:
            low = min([earliest[argument >> 1] for argument in vertex.arguments])
            high = max([latest[argument >> 1] for argument in vertex.arguments])
            is_module[index] = entered[index] < low and high < left[index] and (vertex.size == 2 or not events_only)
            earliest[index], latest[index] = min(low, entered[index]), max(high, latest[index])
    return Visits(entered, left, earliest, latest, is_module, sinks)


def with_more_modules(graph: Graph, roots: Sequence[int]) -> tuple[Graph, list[int]]:
    """Gather those inputs of each and-gate that share nothing with the rest into gates of their own."""
    if not graph.has_and_gates:
        return graph, list(roots)
    uses = graph.uses(roots)
    visits, new = _visits(graph, uses), Graph()
    if all(visits.is_module):
        return graph, list(roots)

    def rewrite(index: int, move: Callable[[int], int]) -> int:
        vertex = graph.vertices[index]
        if vertex.kind is not AND:
            return new.like(vertex, [*map(move, vertex.arguments)])
        private, shared = _clusters(index, vertex, visits)
        gates = [new.all_of(map(move, cluster)) for cluster in private]
        return new.all_of([new.all_of(gates), *map(move, shared)])

    return rebuilt(graph, roots, uses, new, rewrite)


def _clusters(index: int, vertex: Vertex, visits: Visits) -> tuple[list[list[int]], list[int]]:
    entered, left, earliest, latest, is_module, _ = visits
    private: list[list[int]] = []
    spans: list[tuple[int, int, list[int]]] = []
    for argument in sorted(vertex.arguments, key=lambda argument: earliest[argument >> 1]):
        child = argument >> 1
        if is_module[child] and latest[child] == left[child] and entered[child] > entered[index]:
            private.append([argument])
        elif spans and earliest[child] <= spans[-1][1]:
            spans[-1][2].append(argument)
            spans[-1] = (spans[-1][0], max(spans[-1][1], latest[child]), spans[-1][2])
        else:
            spans.append((earliest[child], latest[child], [argument]))
    shared = []
    for low, high, cluster in spans:
        if entered[index] < low and high < left[index]:
            private.append(cluster)
        else:
            shared += cluster
    return private, shared


def modules(graph: Graph, roots: Sequence[int], events_only: bool = False) -> Iterator[tuple[Module, list[int]]]:
    """Each module, inner ones first, with the graph's index for each of its vertices.

    With `events_only`, only a vertex of two states can be the top of one.
    """
    uses = graph.uses(roots)
    visits = _visits(graph, uses, events_only)
    for index, vertex in enumerate(graph.vertices):
        if uses[index] and vertex.arguments and visits.is_module[index]:
            yield _module(graph, _members(graph, index, visits.is_module), True)
    # Sinks that are no modules share something. Those that do so with each other are solved together.
    owner = {sink: sink for sink in visits.sinks if not visits.is_module[sink]}

    def leader(index: int) -> int:
        while owner[index] != index:
            owner[index] = owner[owner[index]]
            index = owner[index]
        return index

    for index in range(len(uses) - 1, 0, -1):
        if uses[index] and not visits.is_module[index] and index in owner:
            for argument in graph.vertices[index].arguments:
                owner.setdefault(argument >> 1, argument >> 1)
                owner[leader(argument >> 1)] = leader(index)
    groups: dict[int, tuple[list[int], list[int]]] = {}
    for index in sorted(owner):
        groups.setdefault(leader(index), ([], []))[not visits.is_module[index]].append(index)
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
