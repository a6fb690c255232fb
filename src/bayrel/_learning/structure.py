"""Choose each node's parents and local model, and, if none is given, the order."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from bayrel._budget import Budget
from bayrel._data.records import Records
from bayrel._learning.gates import Gates
from bayrel._learning.knowledge import Knowledge
from bayrel._learning.orders import best_order
from bayrel._learning.scores import Family, Parents, TableScores, k2

_ARC_COST = 0.5  # in log odds, besides that of choosing the parent among the candidates
_GATE_COST = 1.5
_MOST_TABLE_PARENTS, _NEIGHBOURS, _MOST_PAIRS = 6, 9, 400


class Learner:
    """Gates are judged on the cells that were seen.
    Tables are scored on `filled`, which may have the gaps filled in."""

    def __init__(
        self, records: Records, filled: Records, knowledge: Knowledge, plain: bool, budget: Budget, gates: Gates
    ) -> None:
        self._records, self._knowledge, self._plain, self._budget = records, knowledge, plain, budget
        self._scores, self._gates = TableScores(filled, plain), gates

    def families(self, random: np.random.Generator) -> tuple[list[Family], Sequence[int]]:
        count = len(self._records.names)
        order: Sequence[int] | None = self._knowledge.order
        menus: list[list[Family]] = [[] for _ in range(count)]
        if order is None:
            menus = [self._menu(node) for node in range(count)]
            order = best_order(menus, random, self._budget)
        found: dict[int, Family] = {}
        for position, node in enumerate(order):
            self._budget.tick(f"choosing parents ({position:,} of {count:,} nodes)")
            candidates = [each for each in order[:position] if each in self._knowledge.allowed[node]]
            found[node] = self._best(node, candidates, found, menus[node])
        return [found[node] for node in range(count)], order

    def _best(self, node: int, candidates: list[int], found: dict[int, Family], menu: list[Family]) -> Family:
        required, most = self._knowledge.required[node], self._knowledge.most
        if self._plain:
            return k2(self._scores, node, required, candidates, len(candidates) if most is None else most)
        listed = [each for each in menu if each.parents <= set(candidates)][:1]
        gates = [self._shortened(node, each, found, candidates) for each in self._gates.search(node, candidates)]
        gates = [
            self._priced(node, each, len(candidates)) for each in gates if self._is_allowed(node, each.parents, None)
        ]
        # Of equal gates, the one on the later columns stands higher in the system.
        gates.sort(key=lambda each: (round(each.score, 9), sum(map(candidates.index, each.parents))), reverse=True)
        tables = [
            self._climbed(node, start, candidates)
            for start in {required, *(each.parents for each in listed + gates[:1])}
            if self._is_allowed(node, start, _MOST_TABLE_PARENTS)
        ]
        return max([*gates[:1], *tables], key=lambda each: each.score)

    def _is_allowed(self, node: int, parents: Parents, most: int | None) -> bool:
        limit = most if self._knowledge.most is None else self._knowledge.most
        required = self._knowledge.required[node]
        return parents == required or (parents >= required and (limit is None or len(parents) <= limit))

    def _priced(self, node: int, family: Family, candidates: int) -> Family:
        """With the log of its prior: the more ways there are to choose so many parents, the less each is believed."""
        required = len(self._knowledge.required[node])
        chosen = len(family.parents) - required
        cost = math.log(math.comb(candidates - required, chosen)) + _ARC_COST * chosen
        if family.form:
            cost += _GATE_COST + (math.log(len(family.parents)) if family.needs else 0)
        return family._replace(score=family.score - cost * (not self._plain))

    def _table(self, node: int, parents: Parents, candidates: int) -> Family:
        return self._priced(node, Family(self._scores.of(node, parents), parents), candidates)

    def _climbed(self, node: int, start: Parents, candidates: list[int]) -> Family:
        """Add, drop or exchange a parent while that helps. Two may help together where neither does alone."""

        def moves(parents: Parents) -> Iterator[Iterator[Parents]]:
            others = [each for each in candidates if each not in parents]
            yield (parents ^ {each} for each in candidates)
            yield (parents ^ {old, new} for old in parents for new in others)
            if len(others) ** 2 <= 2 * _MOST_PAIRS:
                yield (parents | {*pair} for pair in combinations(others, 2))

        best = self._table(node, start, len(candidates))
        while True:
            self._budget.tick("choosing parents")
            for kind in moves(best.parents):
                tried = (
                    self._table(node, each, len(candidates))
                    for each in kind
                    if self._is_allowed(node, each, _MOST_TABLE_PARENTS)
                )
                if (
                    better := max(tried, key=lambda each: round(each.score, 8), default=best)
                ).score > best.score + 1e-7:
                    break
            else:
                return best
            best = better

    def _shortened(self, node: int, gate: Family, found: dict[int, Family], candidates: list[int]) -> Family:
        """An earlier gate of the same form stands in for its inputs."""
        for other in candidates if not gate.needs else ():
            inner = found[other]
            if inner.form == gate.form and len(inner.parents) > 1 and inner.parents <= gate.parents:
                shorter = self._gates.judged(node, gate.form, 0, gate.parents - inner.parents | {other})
                gate = shorter if shorter and shorter.score > gate.score - 20 else gate
        return gate

    def _menu(self, node: int) -> list[Family]:
        """The families worth having under any order, best first."""
        self._budget.tick(f'finding what may bear on "{self._records.names[node]}"')
        required, allowed = self._knowledge.required[node], sorted(self._knowledge.allowed[node])
        count = len(allowed)
        near = sorted(set(allowed) - required, key=lambda each: -self._scores.of(node, required | {each}))
        sets = [
            required | {*more}
            for size in range(4)
            for more in combinations(near[: _NEIGHBOURS if size > 1 else None], size)
        ]
        menu = [self._table(node, each, count) for each in sets if self._is_allowed(node, each, _MOST_TABLE_PARENTS)]
        menu.append(self._climbed(node, required, allowed))
        for gate in [] if self._plain else self._gates.search(node, allowed):
            menu += [self._priced(node, gate, count)] * self._is_allowed(node, gate.parents, None)
        kept: list[Family] = []
        for family in sorted(menu, key=lambda each: -each.score):
            if not any(better.parents <= family.parents for better in kept):
                kept.append(family)
        return kept
