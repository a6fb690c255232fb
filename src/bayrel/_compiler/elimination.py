"""Solve a module by variable elimination, on tables whose entries are circuit slots."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._compiler import elimination_kernels as kernels
from bayrel._compiler.fragment import ONE, Fragment, Inputs, Task, Writer
from bayrel._compiler.graph import SELECT, STEPS, Vertex, as_steps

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
        for index, vertex in enumerate(vertices):
            if vertex.arguments:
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
            self._tables.append(((row >> 1, index), lambda: self._inputs.entries[index][:: -1 if row & 1 else 1]))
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
        """Choose an order by least fill. Gives up, and says so, once the tables exceed `limit` entries."""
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
            return sum(len(others - near[other]) - 1 for other in others), entries, variable

        scores = {variable: score(variable) for variable in range(len(sizes)) if variable != self._kept}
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
            if len(order) % 1024 == 0:
                budget.tick("choosing an elimination order")
            order.append(variable)
            del scores[variable]
            others = near[variable]
            for other in others:
                near[other] |= others
                near[other] -= {other, variable}
            for other in others:
                if other in scores:
                    scores[other] = score(other)
                    heapq.heappush(heap, scores[other])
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


def _dense(table: Ints, size: int) -> Ints:
    return int32(table[..., None] == np.arange(size))
