"""Solve a module by variable elimination, on tables whose entries are circuit slots."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._circuit.blocks import Block, Plan, flattened
from bayrel._compiler.factors import Factors
from bayrel._compiler.fragment import ONE, Fragment, Inputs, Task, Writer
from bayrel._compiler.graph import AND, SELECT, VOTE, as_steps
from bayrel._compiler.queries import Query, pruned_queries
from bayrel._native import sums as kernels
from bayrel._native.buckets import schedule

_DOING = "eliminating variables"
_BYTES_PER_ENTRY = 48  # as plain operations
_FEWEST_CONTRACTED = 2**14  # work below which a plan is written as plain operations
_ALWAYS_CONTRACTED = 2e9  # entries; a diagram of dense tables seldom wins in the two seconds that they take
_CONTRACTED_PER_ENTRY = 16  # entries that are contracted in the time that it takes to write out one


def single_gate(task: Task, inputs: Inputs, budget: Budget) -> Fragment | None:
    """The quick way for the commonest module: one gate whose inputs are independent."""
    vertices = task.module.vertices
    gate = vertices[-1]
    if len(vertices) != task.module.leaves + 1 or len(gate.arguments) != task.module.leaves:
        return None
    if gate.kind is SELECT or not task.module.closed:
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
    """In a network of tables, the larger plans stay contractions. Gates' tables, mostly zeros, are written out."""

    def __init__(self, task: Task, inputs: Inputs, nearness: Callable[[], Sequence[int]]) -> None:
        self._task, self._inputs, self._nearness = task, inputs, nearness
        kinds = Counter([vertex.kind for vertex in task.module.vertices])
        self._contracts = kinds[SELECT] > 2 * (kinds[AND] + kinds[VOTE])
        self._speed = _CONTRACTED_PER_ENTRY if self._contracts else 1
        self._queries: list[Query] = []
        self._plans: list[Plan] = []
        self.cost = math.inf  # in entries that are written out, or what takes as long

    @cached_property
    def _factors(self) -> Factors:
        return Factors(self._task, self._inputs, self._nearness)

    def plan(self, limit: float, budget: Budget) -> bool:
        """Gives up, and says so, once the cost exceeds `limit` or the tables exceed the memory."""
        task, factors = self._task, self._factors
        whole = Query(factors, range(len(task.module.vertices)), task.probed if task.joint else task.wanted, task.joint)
        if self._contracts:  # a contraction sums as it multiplies, so it holds only part of its entries
            limit, total = min(max(limit * self._speed, _ALWAYS_CONTRACTED), budget.memory), math.inf
            if whole.search(limit, 1, 0.02, budget).cost == math.inf:
                whole.search(limit, 8, 0.0, budget)
        else:
            limit = total = min(limit, budget.memory / _BYTES_PER_ENTRY)
            whole.search(limit, 1, 0.0, budget)
        queries = [whole]
        if not task.module.closed and (task.posteriors or not task.joint):
            queries = pruned_queries(factors, task, whole, limit, total, budget) or queries
        if sum(query.cost for query in queries) == math.inf:
            return False
        # Only a plan that is written out may yet lose to a diagram, so the search for its best order waits.
        plans = self._best_plans(queries, budget) if self._contracts else []
        if any(8 * plan.size > budget.memory for plan in plans):
            return False
        self._queries, self._plans = queries, plans
        self.cost = sum(query.cost for query in queries) / self._speed
        return True

    def _best_plans(self, queries: list[Query], budget: Budget) -> list[Plan]:
        return [self._scheduled(query.search(query.cost, 1, 4 / self._speed, budget)) for query in queries]

    def _scheduled(self, query: Query) -> Plan:
        factors = self._factors
        asked = int32(query.asked if query.has_slopes else ())
        steps, axes, size, starts = schedule(
            factors.sizes, factors.starts, factors.scopes, query.numbers, query.order, query.kept, asked
        )
        if query.has_slopes:
            sizes = factors.sizes[asked]
            results = np.arange(sizes.sum()) + np.repeat(starts[1:] - sizes.cumsum() + sizes, sizes)
        else:
            results = starts[0] + np.arange(factors.sizes[query.kept] if query.kept >= 0 else 1)
        return Plan(steps, axes, size, results.astype(np.int64), query.has_slopes)

    def fragment(self, budget: Budget) -> Fragment:
        task, inputs = self._task, self._inputs
        writer, blocks = Writer(inputs.count), list[Block]()
        if task.probed:
            writer.add(ONE, ONE, np.concatenate([*inputs.probes.values()]), ONE)
        plans = zip(self._queries, self._plans or self._best_plans(self._queries, budget), strict=True)
        found = [self._results(query, plan, writer, blocks, budget) for query, plan in plans]
        by_vertex: dict[int, Ints] = {}
        for query, results in zip(self._queries[task.joint :], found[task.joint :], strict=True):
            ends = [0, *accumulate([task.module.vertices[index].size for index in query.asked])]
            by_vertex |= {index: results[ends[i] : ends[i + 1]] for i, index in enumerate(query.asked)}
        outputs = found[0] if task.joint else np.concatenate([by_vertex[index] for index in task.wanted])
        if task.joint and by_vertex:  # a probe is zero, so these terms give it its slope and change nothing else
            probes = np.concatenate([inputs.probes[index] for index in by_vertex])
            terms = writer.add(probes, np.concatenate([*by_vertex.values()]))
            outputs = writer.reduce(np.concatenate([outputs, terms]), multiply=False)
        return Fragment(writer.operations(), outputs, "variable elimination", tuple(blocks))

    def _results(self, query: Query, plan: Plan, writer: Writer, blocks: list[Block], budget: Budget) -> Ints:
        budget.tick(_DOING)
        ones = np.ones(len(plan.results) if plan.has_slopes else 0, np.int32)
        slots = int32(np.concatenate([int32([ONE]), *map(self._factors.slots, query.numbers.tolist()), ones]))
        if self._contracts and plan.work >= _FEWEST_CONTRACTED:
            blocks.append(Block(writer.next_slot - self._inputs.count, slots, plan))
            return writer.extend(np.zeros((len(plan.results), 4), np.int32))
        operations, results = flattened(plan, slots, writer.next_slot, budget)
        writer.extend(operations)
        return results
