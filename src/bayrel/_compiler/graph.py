"""The compiler's view of a model: vertices of five kinds, with no names.

A reference is twice a vertex's index, plus one if it is negated. Only a vertex of two states, false
and true, can be negated. Every vertex comes after its arguments, and equal vertices are one.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bayrel._semantics.gates import Steps as Steps
from bayrel._semantics.gates import counting_steps

FALSE, TRUE = 0, 1


class Kind(IntEnum):
    CHANCE = 0  # independent of all else; `detail` is its source
    AND = 1
    VOTE = 2  # `detail` is how many arguments must be true
    STEPS = 3  # `detail` is a Steps
    SELECT = 4  # its argument's state picks a row of probabilities; `detail` is a Rows


CHANCE, AND, VOTE, STEPS, SELECT = Kind


class Rows:
    """A table's source, and which of its entries may be other than zero, by row and state."""

    __slots__ = ("_key", "possible", "source")

    def __init__(self, source: int, possible: Any) -> None:
        self.source, self.possible = source, np.asarray(possible, bool)
        self._key = (source, self.possible.shape, self.possible.tobytes())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self._key == other._key


class Vertex(NamedTuple):
    kind: Kind
    arguments: tuple[int, ...]
    size: int
    detail: Any = None


class Graph:
    """A source is a number by which the caller knows a vertex's probabilities."""

    def __init__(self) -> None:
        self.vertices = [Vertex(CHANCE, (), 2, None)]  # always false
        self._known: dict[Vertex, int] = {}

    def size(self, reference: int) -> int:
        return self.vertices[reference >> 1].size

    @property
    def has_and_gates(self) -> bool:
        """A network of tables has none, and every rewriting is about them."""
        return any(vertex.kind is AND for vertex in self.vertices)

    def add(self, vertex: Vertex) -> int:
        reference = self._known.setdefault(vertex, 2 * len(self.vertices))
        if reference == 2 * len(self.vertices):
            self.vertices.append(vertex)
        return reference

    def chance(self, source: int, size: int) -> int:
        return self.add(Vertex(CHANCE, (), size, source))

    def all_of(self, references: Iterable[int]) -> int:
        distinct = set(references)
        distinct.discard(TRUE)
        if FALSE in distinct or not distinct.isdisjoint([reference ^ 1 for reference in distinct]):
            return FALSE
        if len(distinct) < 2:
            return distinct.pop() if distinct else TRUE
        return self.add(Vertex(AND, tuple(sorted(distinct)), 2))

    def any_of(self, references: Iterable[int]) -> int:
        return self.all_of([reference ^ 1 for reference in references]) ^ 1

    def vote(self, needs: int, references: Collection[int]) -> int:
        open_ = sorted([reference for reference in references if reference > TRUE])
        if len(open_) < len(references):
            needs -= sum(reference == TRUE for reference in references)
        if not 0 < needs <= len(open_):
            return TRUE if needs <= 0 else FALSE
        if needs == 1:
            return self.any_of(open_)
        if needs == len(open_):
            return self.all_of(open_)
        return self.add(Vertex(VOTE, tuple(open_), 2, needs))

    def steps(self, references: Sequence[int], steps: Steps) -> int:
        if steps.size == 2 and all(reference <= TRUE for reference in references):
            return int(steps.evaluate(references))
        return self.add(Vertex(STEPS, tuple(references), steps.size, steps))

    def select(self, row: int, rows: Rows) -> int:
        return self.add(Vertex(SELECT, (row,), rows.possible.shape[1], rows))

    def in_states(self, reference: int, states: tuple[int, ...]) -> int:
        size = self.size(reference)
        if len(states) in (0, size):
            return TRUE if states else FALSE
        if size == 2:
            return reference ^ 1 ^ states[0]
        negated = states[0] == 0  # an event and its negation share a vertex
        return self.steps([reference], _is_among(size, states, negated)) ^ negated

    def like(self, vertex: Vertex, arguments: Sequence[int]) -> int:
        """The vertex on other arguments."""
        if vertex.kind is AND:
            return self.all_of(arguments)
        if vertex.kind is VOTE:
            return self.vote(vertex.detail, arguments)
        if vertex.kind is STEPS:
            return self.steps(arguments, vertex.detail)
        return self.add(Vertex(vertex.kind, tuple(arguments), vertex.size, vertex.detail))

    def uses(self, roots: Iterable[int]) -> list[int]:
        """How often each vertex is named, by the roots and by what they rest on."""
        counts = [0] * len(self.vertices)
        for root in set(roots):
            counts[root >> 1] += 1
        for index in range(len(counts) - 1, 0, -1):
            if counts[index]:
                for argument in self.vertices[index].arguments:
                    counts[argument >> 1] += 1
        return counts


@cache
def _is_among(size: int, states: tuple[int, ...], negated: bool) -> Steps:
    return Steps([[np.isin(np.arange(size), states) != negated]], 2)


def as_steps(vertex: Vertex) -> Steps:
    if vertex.kind is STEPS:
        return vertex.detail
    count = len(vertex.arguments)
    return counting_steps(count if vertex.kind is AND else vertex.detail, count)


def evaluate(vertex: Vertex, states: Mapping[int, Any] | Sequence[Any]) -> Any:
    """The state of a vertex without chance, from those of the vertices before it. Each may be an array."""
    return as_steps(vertex).evaluate(states[each >> 1] ^ (each & 1) for each in vertex.arguments)
