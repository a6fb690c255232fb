"""Rewrite a graph into a smaller one, with more independent parts, that gives its roots the same states."""

from collections.abc import Sequence

from bayrel._budget import Budget
from bayrel._compiler.graph import AND, FALSE, VOTE, Graph
from bayrel._native import rewriting
from bayrel._native.gates import gates_of
from bayrel._native.modules import gather_modules

_MOST_ROUNDS = 8
_ROUND = (
    rewriting.merge_like_gates,
    rewriting.assume_siblings,
    rewriting.merge_like_gates,
    rewriting.factor,
    rewriting.group_twins,
)


def simplified(graph: Graph, roots: Sequence[int], budget: Budget) -> tuple[Graph, list[int]]:
    if not graph.has_and_gates:
        return graph, list(roots)
    gates = gates_of(graph.vertices, roots)
    if not gates.shares():  # each gate of a tree is a module already
        return graph, list(roots)
    gates = rewriting.renumbered(gates)
    for _ in range(_MOST_ROUNDS):
        before = gates.edges()
        for rewrite in _ROUND:
            budget.tick("simplifying the model")
            if gates.shares():
                gates = rewrite(gates)
        if gates.edges() > 0.99 * before:
            break
    roots, listed = gather_modules(gates).listed()
    new, moved = Graph(), {0: FALSE}
    for index, kind, detail, named in listed:
        arguments = [moved[each >> 1] ^ (each & 1) for each in named]
        if kind == AND:
            moved[index] = new.all_of(arguments)
        elif kind == VOTE:
            moved[index] = new.vote(detail, arguments)
        else:
            moved[index] = new.like(graph.vertices[detail], arguments)
    return new, [moved[root >> 1] ^ (root & 1) for root in roots]
