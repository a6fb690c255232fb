"""Solve a module by variable elimination, on tables whose entries are circuit slots."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._compiler.fragment import ONE, Fragment, Inputs, Task, Writer
from bayrel._compiler.graph import SELECT, STEPS, Vertex, as_steps
from bayrel._native import sums as kernels

_DOING = "eliminating variables"
_BYTES_PER_ENTRY = 48


class Factor(NamedTuple):
    scope: tuple[int, ...]
    slots: Ints


def single_gate(task: Task, inputs: Inputs, budget: Budget) -> Fragment | None:
    """The quick way for the commonest module: one gate whose inputs are independent."""
    vertices = task.module.vertices
    gate = vertices[-1]
    if len(vertices) != task.module.leaves + 1 or len(gate.arguments) != task.module.leaves:
        return None
    if gate.kind is SELECT:
        return None
    count = len(gate.arguments)
    if isinstance(gate.detail, int):
        budget.reserve(48.0 * count * min(gate.detail, count - gate.detail + 1), "counting the inputs of a vote")
    steps = as_steps(gate)
    weights = [inputs.weights[a >> 1][:: -1 if a & 1 else 1] for a in gate.arguments]
    operations, outputs = kernels.follow_steps(
        np.concatenate([table.ravel() for table in steps.tables]),
        int32([*map(len, steps.tables), steps.size]),
        int32([*map(len, weights)]),
        int32(np.concatenate(weights)),
        inputs.count,
    )
    return Fragment(operations, outputs, "single gate")


class Elimination:
    """The variables are the module's vertices, then the branches between the steps of its gates."""

    def __init__(self, task: Task, inputs: Inputs, nearness: Sequence[int]) -> None:
        self._task, self._inputs, self._nearness = task, inputs, nearness
        vertices = task.module.vertices
        self._sizes = [vertex.size for vertex in vertices]
        self._tables: list[tuple[tuple[int, ...], Callable[[], Ints]]] = []
        self._merged = _dense_rows(task)
        for index, vertex in enumerate(vertices):
            if vertex.arguments and index not in self._merged:
                self._add_tables(index, vertex)
        # With several outputs, all variables go, and a backward pass finds each distribution.
        self._backward = not task.joint and len(task.wanted) > 1
        if task.joint:
            self._kept = len(vertices) - 1 if task.module.closed else None
        else:
            self._kept = None if self._backward else task.wanted[0]
        self._order: list[int] = []
        self.cost = math.inf

    def _add_tables(self, index: int, vertex: Vertex) -> None:
        if vertex.kind is SELECT:
            row = vertex.arguments[0]
            entries, picker = self._inputs.entries[index][:: -1 if row & 1 else 1], self._merged.get(row >> 1)
            if picker is None:
                self._tables.append(((row >> 1, index), lambda: entries))
            else:
                self._tables.append(((*(a >> 1 for a in picker.arguments), index), lambda: entries[_values(picker)]))
            return
        if vertex.kind is STEPS and _is_dense(vertex):
            scope = (*(a >> 1 for a in vertex.arguments), index)
            self._tables.append((scope, lambda: _dense(_values(vertex), vertex.size)))
            return
        steps = as_steps(vertex)
        branch: tuple[int, ...] = ()
        arguments = list(vertex.arguments)
        if vertex.kind is not STEPS:  # any order will do
            arguments.sort(key=lambda argument: self._nearness[argument >> 1])
        for number, (argument, table) in enumerate(zip(arguments, steps.tables, strict=True), 1):
            if number < len(steps.tables):
                following = len(self._sizes)
                self._sizes.append(len(steps.tables[number]))
            else:
                following = index
            table = table[:, ::-1] if argument & 1 else table
            dense = partial(_dense, table if branch else table[0], self._sizes[following])
            self._tables.append(((*branch, argument >> 1, following), dense))
            branch = (following,)

    def plan(self, limit: float, budget: Budget) -> bool:
        """Choose an order by least fill for each neighbour.
        Gives up, and says so, once the tables exceed `limit` entries."""
        sizes = self._sizes
        near: list[set[int]] = [set() for _ in sizes]
        for scope, _ in self._tables:
            for variable in scope:
                near[variable].update(other for other in scope if other != variable)
        limit = min(limit, budget.memory / _BYTES_PER_ENTRY / (3 if self._backward else 1))

        def score(variable: int) -> tuple[float, float, int]:
            others = near[variable]
            entries = math.prod(map(sizes.__getitem__, others)) * sizes[variable] if len(others) < 40 else limit
            if entries >= limit:
                return math.inf, math.inf, variable
            fill = sum(map(len, map(others.difference, map(near.__getitem__, others)))) - len(others)
            return fill / (len(others) + 1), entries, variable

        fixed = {self._kept, *self._merged}
        scores = {variable: score(variable) for variable in range(len(sizes)) if variable not in fixed}
        heap = sorted(scores.values())
        order: list[int] = []
        cost = 0.0
        while scores:
            best = heapq.heappop(heap)
            _, entries, variable = best
            if scores.get(variable) != best:
                continue
            if (cost := cost + entries) >= limit:
                return False
            if len(order) % 32 == 0:
                budget.tick("choosing an elimination order")
            order.append(variable)
            del scores[variable]
            others = near[variable]
            changed = set(others)
            for other in others:
                for joined in others - near[other]:
                    if joined > other:  # a new edge lessens the fill of all that touch both its ends
                        changed |= near[other] & near[joined]
            for other in others:
                near[other] |= others
                near[other] -= {other, variable}
            for other in changed:
                if other in scores and (new := score(other)) != scores[other]:
                    scores[other] = new
                    heapq.heappush(heap, new)
        self._order, self.cost = order, cost * (3 if self._backward else 1)
        return True

    def fragment(self, budget: Budget) -> Fragment:
        task, inputs = self._task, self._inputs
        writer = Writer(inputs.count)
        factors = [Factor(scope, table()) for scope, table in self._tables]
        factors += [Factor((i,), slots) for i, slots in (*inputs.weights.items(), *inputs.indicators.items())]
        factors += [Factor((i,), writer.add(ONE, ONE, slots, ONE)) for i, slots in inputs.probes.items()]
        asked = [writer.add(np.full(self._sizes[i], ONE), ONE) for i in task.wanted] if self._backward else []
        factors += [Factor((i,), slots) for i, slots in zip(task.wanted, asked, strict=False)]
        turn = {variable: i for i, variable in enumerate(self._order)}
        last = len(turn)
        buckets: list[list[Factor]] = [[] for _ in range(last + 1)]

        def file(factor: Factor) -> None:
            buckets[min((turn.get(variable, last) for variable in factor.scope), default=last)].append(factor)

        for factor in factors:
            file(factor)
        for i, variable in enumerate(self._order):
            budget.tick(_DOING)
            file(self._product(buckets[i], variable, writer))
            buckets[i] = []
        outputs = self._product(buckets[last], None, writer).slots.ravel()
        if self._backward:
            first = inputs.count + sum(map(len, asked))
            added, slopes = kernels.differentiate(writer.operations()[first - inputs.count :], first, outputs[0])
            writer.extend(added)
            outputs = slopes[np.concatenate(asked)]
        return Fragment(writer.operations(), outputs, "variable elimination")

    def _product(self, factors: list[Factor], summed: int | None, writer: Writer) -> Factor:
        factors.sort(key=lambda factor: factor.slots.size)
        product = factors[0] if len(factors) > 1 else Factor((), int32(ONE).reshape(()))
        for factor in factors[1:-1]:
            product = self._pair(product, factor, None, writer)
        return self._pair(product, factors[-1], summed, writer)

    def _pair(self, left: Factor, right: Factor, summed: int | None, writer: Writer) -> Factor:
        kept = tuple(variable for variable in dict.fromkeys(left.scope + right.scope) if variable != summed)
        scope = kept if summed is None else (*kept, summed)
        shape = [self._sizes[variable] for variable in scope]

        def spread(factor: Factor) -> Ints:
            axes = sorted(range(len(factor.scope)), key=lambda axis: scope.index(factor.scope[axis]))
            full = np.empty(shape, np.int32)
            full[...] = factor.slots.transpose(axes).reshape(
                [size if variable in factor.scope else 1 for variable, size in zip(scope, shape, strict=True)]
            )
            return full.ravel()

        terms = 1 if summed is None else shape[-1]
        operations, slots = kernels.sum_products(spread(left), spread(right), terms, writer.next_slot)
        writer.extend(operations)
        return Factor(kept, slots.reshape(shape[: len(kept)]))


def _is_dense(vertex: Vertex) -> bool:
    """Whether one table over all its arguments is about as small as its steps."""
    tables = vertex.detail.tables
    distinct = len({argument >> 1 for argument in vertex.arguments}) == len(tables)
    return distinct and math.prod(table.shape[1] for table in tables) <= 2 * max(table.size for table in tables)


def _dense_rows(task: Task) -> dict[int, Vertex]:
    """The vertices that only pick the row of one dense table, and so need no variable."""
    vertices = task.module.vertices
    uses = Counter(argument >> 1 for vertex in vertices for argument in vertex.arguments)
    uses.update([*task.wanted, *task.probed, *(index for index, _ in task.observed)])
    rows = (vertex.arguments[0] >> 1 for vertex in vertices if vertex.kind is SELECT and vertex.arguments)
    return {
        row: vertices[row]
        for row in rows
        if uses[row] == 1 and vertices[row].kind is STEPS and vertices[row].arguments and _is_dense(vertices[row])
    }


def _values(vertex: Vertex) -> Ints:
    """Its state, with an axis for each argument."""
    branches = int32(0).reshape(())
    for argument, table in zip(vertex.arguments, vertex.detail.tables, strict=True):
        branches = table[branches][..., :: -1 if argument & 1 else 1]
    return branches


def _dense(table: Ints, size: int) -> Ints:
    return int32(table[..., None] == np.arange(size))
