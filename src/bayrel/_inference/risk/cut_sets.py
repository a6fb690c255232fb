"""The most frequent minimal cut sets of some sequences of one tree."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayrel._arrays import Ints
from bayrel._budget import Budget
from bayrel._circuit.best import largest_terms
from bayrel._compiler.lowering import Source
from bayrel._cutsets.events import BasicEvent
from bayrel._cutsets.families import cut_sets_of
from bayrel._inference.cutsets import Chances, lowered
from bayrel._inference.probability import path_factor
from bayrel._inference.question import Evidence
from bayrel._inference.reach import GRACE, at_least, within_reach
from bayrel._inference.risk.trees import TreeStudy, in_turn
from bayrel._inference.study import Study
from bayrel._model.nodes import Path
from bayrel._results.risk import RiskCutSet
from bayrel._semantics.event_trees import by_factor

_SPARE, _SEARCH_DRAWS = 200, 2000
_SEARCHED = (
    "no diagram of all the cut sets was within the budget, so those listed are the most frequent that a search has "
    "met. Another could rank among them"
)


class Listing:
    """Events of probability 0 and 1, and forced nodes, are settled: they stand in no cut set."""

    def __init__(self, best: int, time: float | None, exact: bool) -> None:
        self._best, self._time, self._exact = best, time, exact
        self._evidence: Evidence = {}  # in the tree that is being added
        self._found: list[RiskCutSet] = []
        self.steps: list[dict[str, Any]] = []  # the method and the warnings of each

    def add(self, own: TreeStudy, sequences: Collection[str], budget: Budget) -> None:
        gates, routes = own.gates(), [route for route in own.tree.routes if route.sequence in sequences]
        terms = [Path(gates.any_of(each), own.weight(factor)) for factor, each in by_factor(routes).items()]
        whole, given = own.study(gates.added(), budget), own.question.given
        self._evidence = {name: states for name, states in given.now.items() if own.system.is_independent(name)}
        if len(self._evidence) < len(given.nodes):
            whole.run.warn("the cut sets allow only for the present evidence on independent components")
        for path, part in zip(terms, in_turn(budget, len(terms)), strict=True):
            exactly, searched = (partial(way, own.tree.name, path) for way in (self._from_diagram, self._searched))
            answer = partial(within_reach, exact=self._exact, exactly=exactly, otherwise=searched, warning=None)
            self._found += whole.within(part).refined(answer)

    def cut_sets(self) -> tuple[RiskCutSet, ...]:
        found = (each for each in self._found if each.frequency > 0)
        ranked = sorted(found, key=lambda each: (-float(f"{each.frequency:.12g}"), len(each.events)))
        return tuple(ranked[: self._best])

    def _from_diagram(self, tree: str, path: Path, study: Study) -> list[RiskCutSet]:
        budget = study.run.budget
        lowering, top = lowered(study, path.end, True, budget)
        family = cut_sets_of(lowering.graph, top, budget)
        events = [lowering.events[number] for number in family.sources]
        chances = Chances(study, events, self._time, self._evidence)
        count = self._best + _SPARE * chances.is_uncertain
        if chances.is_uncertain and family.counts.by_order.sum() > count:
            chances.warn_of_means(count)
        terms = itertools.islice(largest_terms(family.circuit, chances.means(), budget), count)
        return self._scored(tree, path, study, events, [used for _, used in terms])

    def _searched(self, tree: str, path: Path, study: Study) -> list[RiskCutSet]:
        from bayrel._bounding.cheapest import Sets
        from bayrel._bounding.events import logic_of

        budget, grace = study.run.budget, study.run.budget.extended(GRACE)
        study = study.under(replace(study.run, budget=grace, draws=study.run.draws or _SEARCH_DRAWS))
        lowering, top = lowered(study, path.end, True, grace)
        logic, sources = logic_of(lowering.graph, top, grace)
        events = [lowering.events[number] for number in sources]
        chances = Chances(study, events, self._time, self._evidence)
        count = self._best + _SPARE * chances.is_uncertain
        found = Sets(logic, logic.roots[0], True).cheapest(
            -np.log(chances.means()), count, None, math.inf, at_least(budget.share(0.8), grace)
        )
        if not found.is_proven:
            study.run.warn(_SEARCHED)
            self.steps.append(study.common(False) | {"method": "bounded"})
        elif chances.is_uncertain and found.rest < math.inf:
            chances.warn_of_means(count)
        return self._scored(tree, path, study, events, [np.array(each, int) for each in found.sets])

    def _scored(
        self, tree: str, path: Path, study: Study, events: Sequence[BasicEvent], sets: Sequence[Ints]
    ) -> list[RiskCutSet]:
        """The weight is one more event of each, since it may rest on the same parameters."""
        if not sets:
            return []
        used, slot = np.unique(np.concatenate(sets)).astype(int), path_factor(study, path)
        weight = BasicEvent("", Source(path.end.node, made=lambda _: [slot]), 0, 1)
        chances = Chances(study, [*(events[i] for i in used), weight], self._time, self._evidence)
        found, draws = chances.ranked([np.append(np.searchsorted(used, each), len(used)) for each in sets], self._best)
        self.steps.append(study.common(bool(draws)))
        return [RiskCutSet(tree, tuple(filter(None, each.events)), each.probability, each.error) for each in found]
