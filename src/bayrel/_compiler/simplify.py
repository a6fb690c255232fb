"""Rewrite a graph into a smaller one, with more independent parts, that gives its roots the same states."""

from collections import Counter
from collections.abc import Callable, Sequence

from bayrel._budget import Budget
from bayrel._compiler.graph import AND, FALSE, TRUE, VOTE, Graph, Vertex

_ROUNDS = 8
_DOING = "simplifying the model"

# Given a vertex's index and a map from old references to new ones, its new reference.
Rewrite = Callable[[int, Callable[[int], int]], int]


def simplified(graph: Graph, roots: Sequence[int], budget: Budget) -> tuple[Graph, list[int]]:
    roots = list(roots)
    for _ in range(_ROUNDS if graph.has_and_gates else 0):
        before = _edges(graph, roots)
        for rewrite in (_merge_like_gates, _assume_siblings, _merge_like_gates, _factor, _group_twins):
            budget.tick(_DOING)
            uses = graph.uses(roots)
            if not _shares(graph, uses):
                return graph, roots
            graph, roots = rewrite(graph, roots, uses)
        if _edges(graph, roots) > 0.99 * before:
            break
    return graph, roots


def rebuilt(
    graph: Graph, roots: Sequence[int], wanted: Sequence[int], new: Graph, rewrite: Rewrite
) -> tuple[Graph, list[int]]:
    """Copy each wanted vertex into the new graph, through `rewrite`."""
    moved = [FALSE] * len(graph.vertices)

    def move(reference: int) -> int:
        return moved[reference >> 1] ^ (reference & 1)

    for index in range(1, len(moved)):
        if wanted[index]:
            moved[index] = rewrite(index, move)
    return new, [move(root) for root in roots]


def _edges(graph: Graph, roots: Sequence[int]) -> int:
    return sum(graph.uses(roots))


def _shares(graph: Graph, uses: list[int]) -> bool:
    """A tree needs no rewriting: each of its gates is a module already."""
    named = [a >> 1 for vertex, used in zip(graph.vertices, uses, strict=True) if used for a in vertex.arguments]
    return len(set(named)) < len(named)


def _merge_like_gates(graph: Graph, roots: Sequence[int], uses: list[int]) -> tuple[Graph, list[int]]:
    """and(a, and(b, c)) is and(a, b, c), where nothing else needs the inner gate."""
    vertices, new = graph.vertices, Graph()
    wanted = list(uses)
    for vertex, used in zip(vertices, uses, strict=True):
        if used and vertex.kind is AND:
            for argument in vertex.arguments:
                if not argument & 1 and uses[argument >> 1] == 1 and vertices[argument >> 1].kind is AND:
                    wanted[argument >> 1] = 0

    def rewrite(index: int, move: Callable[[int], int]) -> int:
        arguments, pending = [], list(reversed(vertices[index].arguments))
        while pending:
            argument = pending.pop()
            if wanted[argument >> 1] or argument <= TRUE:
                arguments.append(move(argument))
            else:
                pending += vertices[argument >> 1].arguments
        return new.like(vertices[index], arguments)

    return rebuilt(graph, roots, wanted, new, rewrite)


def _assume_siblings(graph: Graph, roots: Sequence[int], uses: list[int]) -> tuple[Graph, list[int]]:
    """In and(a, g), a gate g that nothing else needs may take `a` as true, at any depth."""
    vertices, new = graph.vertices, Graph()
    arguments = [vertex.arguments for vertex in vertices]
    private = {
        argument >> 1
        for vertex, used in zip(vertices, uses, strict=True)
        if used
        for argument in vertex.arguments
        if uses[argument >> 1] == 1 and vertices[argument >> 1].kind in (AND, VOTE)
    }
    known: set[int] = set()
    pending: list[int | list[int]] = [
        index for index, used in enumerate(uses) if used and arguments[index] and index not in private
    ]
    while pending:
        step = pending.pop()
        if isinstance(step, list):
            known.difference_update(step)
            continue
        if known:
            arguments[step] = tuple(TRUE if a in known else FALSE if a ^ 1 in known else a for a in arguments[step])
        if vertices[step].kind is AND:
            assumed = [a for a in arguments[step] if a > TRUE and uses[a >> 1] > 1]
            known.update(assumed)
            pending.append(assumed)
        pending += [a >> 1 for a in arguments[step] if a >> 1 in private]
    return rebuilt(graph, roots, uses, new, lambda i, move: new.like(vertices[i], [*map(move, arguments[i])]))


def _factor(graph: Graph, roots: Sequence[int], uses: list[int]) -> tuple[Graph, list[int]]:
    """and(or(a, x), or(a, y)) is or(a, and(x, y)). A vote gives up what all its inputs share."""
    vertices, new = graph.vertices, Graph()

    def parts_of(vertex: Vertex, sign: int, move: Callable[[int], int]) -> dict[int, set[int]]:
        return {
            a: set(map(move, vertices[a >> 1].arguments))
            for a in vertex.arguments
            if a & 1 == sign and uses[a >> 1] == 1 and vertices[a >> 1].kind is AND
        }

    def rewrite(index: int, move: Callable[[int], int]) -> int:
        vertex = vertices[index]
        if vertex.kind is AND and len(parts := parts_of(vertex, 1, move)) > 1:
            others = [move(a) for a in vertex.arguments if a not in parts]
            return new.all_of(others + _factored(list(parts.values()), new))
        for sign in (0, 1) if vertex.kind is VOTE else ():
            parts = parts_of(vertex, sign, move)
            if len(parts) == len(vertex.arguments) and (common := set.intersection(*parts.values())):
                rest = new.vote(vertex.detail, [new.all_of(part - common) ^ sign for part in parts.values()])
                return new.all_of([*common, rest ^ sign]) ^ sign
        return new.like(vertex, [*map(move, vertex.arguments)])

    return rebuilt(graph, roots, uses, new, rewrite)


def _factored(parts: list[set[int]], new: Graph) -> list[int]:
    """References whose conjunction is that of not(and(part)) over the parts."""
    holders: dict[int, list[int]] = {}
    for number, part in enumerate(parts):
        for reference in part:
            holders.setdefault(reference, []).append(number)
    left, factored = set(range(len(parts))), []
    for _, numbers in sorted(holders.items(), key=lambda each: (-len(each[1]), each[0])):
        if len(group := [parts[number] for number in numbers if number in left]) > 1:
            left.difference_update(numbers)
            common = set.intersection(*group)
            rest = new.any_of(new.all_of(part - common) for part in group)
            factored.append(new.all_of([*common, rest]) ^ 1)
    return factored + [new.all_of(parts[number]) ^ 1 for number in sorted(left)]


def _group_twins(graph: Graph, roots: Sequence[int], uses: list[int]) -> tuple[Graph, list[int]]:
    """Inputs that always stand together become one gate, which a diagram then sees as one variable."""
    vertices, new = graph.vertices, Graph()
    holders: dict[int, list[int]] = {}
    for index, vertex in enumerate(vertices):
        if uses[index] and vertex.kind is AND:
            for argument in vertex.arguments:
                if uses[argument >> 1] > 1:
                    holders.setdefault(argument, []).append(index)
    families: dict[tuple[int, ...], int] = {}
    family = {a: families.setdefault(tuple(gates), a) for a, gates in holders.items() if len(gates) > 1}
    sizes = Counter(family.values())

    def rewrite(index: int, move: Callable[[int], int]) -> int:
        vertex = vertices[index]
        if vertex.kind is not AND:
            return new.like(vertex, [*map(move, vertex.arguments)])
        twins: dict[int, list[int]] = {}
        for a in vertex.arguments:
            twins.setdefault(family[a] if a in family and sizes[family[a]] > 1 else a, []).append(move(a))
        return new.all_of(each[0] if len(each) == 1 else new.all_of(each) for each in twins.values())

    return rebuilt(graph, roots, uses, new, rewrite)
