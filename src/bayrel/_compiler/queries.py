"""Split what is asked of a module into queries, each over only the vertices that bear on it, and order each one.

A vertex that is neither asked about nor observed, and has no such vertex below it, sums to one and is left out.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._compiler.factors import Factors
from bayrel._compiler.fragment import Task
from bayrel._native.triangulation import RULES, greedy_order

_DOING = "choosing an elimination order"
_MOST_TRIES = 200
_RIVALS = 3  # the latest queries, which a new one may join
_PLANNING = 1000  # the entries whose contraction takes as long as one try at an order, for each factor


class Query:
    """One elimination over some vertices, which gives the distribution of each that is `asked`.

    Or it `is_output` of a joint task, and those asked are the ones whose probes it holds.
    """

    def __init__(self, factors: Factors, vertices: Collection[int], asked: Sequence[int], is_output: bool) -> None:
        self._factors, self.vertices, self.asked, self.is_output = factors, vertices, asked, is_output
        numbers = [number for index in sorted(vertices) for number in factors.own[index]]
        self.numbers = int32(numbers + [factors.probes[index] for index in asked] if is_output else numbers)
        # With several distributions, all variables go, and a backward pass finds each.
        self.has_slopes = not is_output and len(asked) > 1
        self.kept = factors.top if is_output else -1 if self.has_slopes else asked[0]
        self.passes = 3 if self.has_slopes or (is_output and factors.is_for_posteriors) else 1
        self.cost, self._tries = math.inf, 0  # the entries of all tables, over all passes
        self.order: Ints = np.empty(0, np.int32)

    @property
    def planning(self) -> float:
        return _PLANNING * len(self.numbers)

    def search(self, limit: float, least_tries: int, effort: float, budget: Budget) -> "Query":
        """Try orders that cost less than `limit`, until that has taken `effort` times as long as the best would."""
        factors = self._factors
        while self._tries < least_tries or (
            self._tries < _MOST_TRIES and self._tries * self.planning < effort * self.cost < math.inf
        ):
            budget.tick(_DOING)
            seed, rule = divmod(self._tries, len(RULES))
            most = max(min(limit, self.cost) / self.passes, 1.0)
            cost, order = greedy_order(
                factors.sizes, factors.starts, factors.scopes, self.numbers, self.kept, rule, seed, most
            )
            if cost < math.inf:
                self.cost, self.order = cost * self.passes, order
            self._tries += 1
        return self


def pruned_queries(
    factors: Factors, task: Task, whole: Query, limit: float, total: float, budget: Budget
) -> list[Query] | None:
    """Queries within `limit` that together cost less than `total` and the `whole`, if any are found.

    In a joint task the first is its output.
    """
    if whole.cost < 8 * whole.planning:
        return None
    queries, needed, total = [], set[int](), min(total, whole.cost)
    if task.joint:
        # A leaf may be a module with evidence inside.
        needed = factors.ancestry([*range(task.module.leaves), *(index for index, _ in task.observed)])
        queries.append(
            Query(factors, needed, sorted(needed.intersection(task.probed)), True).search(
                limit, len(RULES), 0.05, budget
            )
        )
    open_, spent = {*task.wanted, *task.probed} - needed, sum(query.cost for query in queries)
    for index in sorted(open_, reverse=True):
        if spent >= total:
            return None
        if index not in open_:
            continue
        vertices = needed | factors.ancestry([index])
        asked = sorted(open_ & vertices)
        open_ -= vertices
        best, place = Query(factors, vertices, asked, False).search(limit, len(RULES), 0.05, budget), len(queries)
        added = best.cost + 8 * best.planning
        for i in range(max(0, len(queries) - _RIVALS), len(queries)) if best.cost > 8 * best.planning else ():
            rival = queries[i]
            joined = Query(factors, vertices.union(rival.vertices), [*rival.asked, *asked], rival.is_output)
            if joined.search(min(limit, rival.cost + added), 2, 0.05, budget).cost - rival.cost < added:
                best, place, added = joined, i, joined.cost - rival.cost
        queries[place : place + 1] = [best]
        spent += added
    return queries if spent < total else None
