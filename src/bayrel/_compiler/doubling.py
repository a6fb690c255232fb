"""The chance that an event does not hold just before some sources change their states, and does just after."""

from collections.abc import Mapping, Sequence

from bayrel._budget import Budget
from bayrel._compiler.graph import CHANCE, FALSE, SELECT, Graph, Steps
from bayrel._compiler.link import Linked, joint_circuit
from bayrel._compiler.solver import Solver

Change = tuple[int, int]


class UncoupledError(Exception):
    """A table of chances would have to be drawn twice, and nothing says how one draw bears on the other."""

    def __init__(self, source: int) -> None:
        self.source = source


def doubled(
    graph: Graph,
    event: int,
    given: Sequence[int],
    changes: Mapping[int, Sequence[Change]],
    solver: Solver,
    budget: Budget,
) -> Linked:
    """A source with `changes` gets a state for each, after its own states, in which it stays as it is.

    The circuit has one pair of indicators, of which the second is for the event's onset with all that is `given`.
    """
    twice, uses = Graph(), graph.uses([event, *given])
    copies = [[FALSE] * len(graph.vertices) for _ in range(2)]
    for index, vertex in enumerate(graph.vertices):
        if not (index and uses[index]):
            continue
        if vertex.kind is CHANCE and (own := changes.get(vertex.detail)):
            pair = twice.chance(vertex.detail, vertex.size + len(own))
            for copy, states in zip(copies, zip(*own, strict=True), strict=True):
                copy[index] = twice.steps([pair], Steps([[[*range(vertex.size), *states]]], vertex.size))
            continue
        before, after = ([copy[each >> 1] ^ (each & 1) for each in vertex.arguments] for copy in copies)
        if vertex.kind is SELECT and (before != after or changes.get(vertex.detail.source)):
            raise UncoupledError(vertex.detail.source)
        copies[0][index], copies[1][index] = twice.like(vertex, before), twice.like(vertex, after)
    held, holds = (copy[event >> 1] ^ (event & 1) for copy in copies)
    return joint_circuit(
        twice,
        [(twice.all_of([held ^ 1, holds, *(copies[1][each >> 1] ^ (each & 1) for each in given)]), (0, 1))],
        (),
        (),
        solver,
        budget,
    )
