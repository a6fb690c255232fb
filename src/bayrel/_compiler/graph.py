"""The compiler's view of a model: vertices of five kinds, with no names.

A reference is twice a vertex's index, plus one if it is negated. Only a vertex of two states, false
and true, can be negated. Every vertex comes after its arguments, and equal vertices are one.
"""

from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32

FALSE, TRUE = 0, 1


class Kind(IntEnum):
    CHANCE = 0  # independent of all else; `detail` is its source
    AND = 1
    VOTE = 2  # `detail` is how many arguments must be true
    STEPS = 3  # `detail` is a Steps
    SELECT = 4  # its argument's state picks a row of probabilities; `detail` is a Rows


CHANCE, AND, VOTE, STEPS, SELECT = Kind


class Steps:
    """A function of several arguments, read one at a time: `tables[i][branch, state]` is the next branch.

    There is one branch at the start. After the last argument the branches are the function's states.
    """

    __slots__ = ("_key", "size", "tables")

    def __init__(self, tables: Iterable[Any], size: int) -> None:
        self.tables: tuple[Ints, ...] = tuple(int32(table) for table in tables)
        self.size = size
        self._key = hash((size, *(table.tobytes() for table in self.tables)))

    def __hash__(self) -> int:
        return self._key

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Steps)
            and (self._key, self.size, len(self.tables)) == (other._key, other.size, len(other.tables))
            and all(map(np.array_equal, self.tables, other.tables))
        )


class Rows(NamedTuple):
    source: int
    possible: tuple[tuple[bool, ...], ...]  # by row and state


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
        if FALSE in distinct or any(reference ^ 1 in distinct for reference in distinct):
            return FALSE
        if len(distinct) < 2:
            return distinct.pop() if distinct else TRUE
        return self.add(Vertex(AND, tuple(sorted(distinct)), 2))

    def any_of(self, references: Iterable[int]) -> int:
        return self.all_of(reference ^ 1 for reference in references) ^ 1

    def vote(self, needs: int, references: Collection[int]) -> int:
        needs -= sum(reference == TRUE for reference in references)
        open_ = sorted(reference for reference in references if reference > TRUE)
        if not 0 < needs <= len(open_):
            return TRUE if needs <= 0 else FALSE
        if needs == 1:
            return self.any_of(open_)
        if needs == len(open_):
            return self.all_of(open_)
        return self.add(Vertex(VOTE, tuple(open_), 2, needs))

    def steps(self, references: Sequence[int], steps: Steps) -> int:
        if steps.size == 2 and all(reference <= TRUE for reference in references):
            branch = 0
            for reference, table in zip(references, steps.tables, strict=True):
                branch = int(table[branch, reference])
            return branch
        return self.add(Vertex(STEPS, tuple(references), steps.size, steps))

    def select(self, row: int, rows: Rows) -> int:
        return self.add(Vertex(SELECT, (row,), len(rows.possible[0]), rows))

    def in_state(self, reference: int, state: int) -> int:
        size = self.size(reference)
        return reference ^ 1 ^ state if size == 2 else self.steps([reference], _is_state(size, state))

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
def _is_state(size: int, state: int) -> Steps:
    return Steps([[np.arange(size) == state]], 2)


def counting_steps(needs: int, count: int) -> Steps:
    """At least `needs` of `count` are true. A branch is a count so far that still matters."""
    tables, low, high = [], 0, 0
    shapes: dict[tuple[int, ...], Ints] = {}
    for left in range(count - 1, -1, -1):
        # The lowest branch is past hope once it exists, and the highest has enough.
        next_low, next_high = max(0, needs - left - 1), min(needs, high + 1)
        shape = (low - next_low, high - next_low, next_high - next_low)
        if shape not in shapes:
            shapes[shape] = int32(np.clip(np.arange(shape[0], shape[1] + 1)[:, None] + [0, 1], 0, shape[2]))
        tables.append(shapes[shape])
        low, high = next_low, next_high
    return Steps(tables, 2)


def as_steps(vertex: Vertex) -> Steps:
    if vertex.kind is STEPS:
        return vertex.detail
    count = len(vertex.arguments)
    return counting_steps(count if vertex.kind is AND else vertex.detail, count)
