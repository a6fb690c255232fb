"""A module as variables, and factors over them whose entries are slots."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, chain

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._compiler.fragment import Inputs, Task
from bayrel._compiler.graph import SELECT, STEPS, Vertex, as_steps


class Factors:
    """The variables are the module's vertices, then the branches between the steps of its gates.

    An observed variable has only the states that it may be seen in. One with a single state is in no scope.
    """

    def __init__(self, task: Task, inputs: Inputs, nearness: Callable[[], Sequence[int]]) -> None:
        self._vertices = vertices = task.module.vertices
        self._inputs, self._nearness = inputs, nearness
        self.top = len(vertices) - 1 if task.module.closed else -1
        self.is_for_posteriors = task.posteriors
        self._sizes = [vertex.size for vertex in vertices]
        self._seen = {index: states for index, states in task.observed if len(states) < self._sizes[index]}
        self._tables: list[tuple[tuple[int, ...], Ints | Callable[[], Ints]]] = []
        self.own: list[list[int]] = [[] for _ in vertices]  # the factors of each vertex
        self._merged = _dense_rows(task)
        for index, vertex in enumerate(vertices):
            if vertex.arguments and index not in self._merged:
                self._add_tables(index, vertex)
        for index, slots in (*inputs.weights.items(), *inputs.indicators.items()):
            self._add(index, (index,), slots)
        self.probes = {index: len(self._tables) + i for i, index in enumerate(task.probed)}  # one more factor each
        start = inputs.count  # a fragment's first operations add one to each probe
        for index in task.probed:
            self._tables.append(((index,), np.arange(start, start := start + self._sizes[index], dtype=np.int32)))
        for index, states in self._seen.items():
            self._sizes[index] = len(states)
        scopes: list[Sequence[int]] = [scope for scope, _ in self._tables]
        if 1 in self._sizes:
            scopes = [[variable for variable in scope if self._sizes[variable] > 1] for scope in scopes]
        self.sizes = int32(self._sizes)
        self.starts, self.scopes = int32([0, *accumulate(map(len, scopes))]), int32([*chain.from_iterable(scopes)])

    def _add(self, index: int, scope: tuple[int, ...], table: Ints | Callable[[], Ints]) -> None:
        self.own[index].append(len(self._tables))
        self._tables.append((scope, table))

    def _add_tables(self, index: int, vertex: Vertex) -> None:
        if vertex.kind is SELECT:
            row = vertex.arguments[0]
            entries, picker = self._inputs.entries[index], self._merged.get(row >> 1)
            entries = entries[::-1] if row & 1 else entries
            if picker is None:
                self._add(index, (row >> 1, index), entries)
            else:
                self._add(index, (*[a >> 1 for a in picker.arguments], index), entries[_values(picker)])
            return
        if vertex.kind is STEPS and _is_dense(vertex):
            scope = (*[a >> 1 for a in vertex.arguments], index)
            self._add(index, scope, lambda: _dense(_values(vertex), vertex.size))
            return
        steps = as_steps(vertex)
        branch: tuple[int, ...] = ()
        arguments = list(vertex.arguments)
        if vertex.kind is not STEPS:  # any order will do
            nearness = self._nearness()
            arguments.sort(key=lambda argument: nearness[argument >> 1])
        for number, (argument, table) in enumerate(zip(arguments, steps.tables, strict=True), 1):
            if number < len(steps.tables):
                following = len(self._sizes)
                self._sizes.append(len(steps.tables[number]))
            else:
                following = index
            table = table[:, ::-1] if argument & 1 else table
            dense = partial(_dense, table if branch else table[0], self._sizes[following])
            self._add(index, (*branch, argument >> 1, following), dense)
            branch = (following,)

    def slots(self, factor: int) -> Ints:
        """Its entries, the last variable changing fastest."""
        scope, table = self._tables[factor]
        slots = table() if callable(table) else table
        if not self._seen.keys().isdisjoint(scope):
            for axis, variable in enumerate(scope):
                if variable in self._seen:
                    slots = slots.take(self._seen[variable], axis)
        return slots.ravel()

    def ancestry(self, indices: Iterable[int]) -> set[int]:
        """These vertices and all that they rest on."""
        found = set(indices)
        pending = list(found)
        for index in pending:  # grows
            for argument in self._vertices[index].arguments:
                if argument >> 1 not in found:
                    found.add(argument >> 1)
                    pending.append(argument >> 1)
        return found


def _is_dense(vertex: Vertex) -> bool:
    """Whether one table over all its arguments is about as small as its steps."""
    tables = vertex.detail.tables
    distinct = len({argument >> 1 for argument in vertex.arguments}) == len(tables)
    return distinct and math.prod([table.shape[1] for table in tables]) <= 2 * max([table.size for table in tables])


def _dense_rows(task: Task) -> dict[int, Vertex]:
    """The vertices that only pick the rows of dense tables, and so need no variable."""
    vertices = task.module.vertices
    rows = {vertex.arguments[0] >> 1 for vertex in vertices if vertex.kind is SELECT and vertex.arguments}
    rows -= {argument >> 1 for vertex in vertices if vertex.kind is not SELECT for argument in vertex.arguments}
    rows -= {*task.wanted, *task.probed, *(index for index, _ in task.observed)}
    return {row: vertices[row] for row in rows if vertices[row].kind is STEPS and _is_dense(vertices[row])}


def _values(vertex: Vertex) -> Ints:
    """Its state, with an axis for each argument."""
    branches: Ints | int = 0
    for argument, table in zip(vertex.arguments, vertex.detail.tables, strict=True):
        branches = (table[:, ::-1] if argument & 1 else table).take(branches, 0)
    return np.asarray(branches)


def _dense(table: Ints, size: int) -> Ints:
    return int32(table[..., None] == np.arange(size))
