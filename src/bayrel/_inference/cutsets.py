"""Minimal cut sets: how many there are, and the most probable."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._circuit.best import largest_terms
from bayrel._compiler.compiled import Compiler
from bayrel._cutsets.events import BasicEvent, EventLowering
from bayrel._cutsets.families import CutSetFamily, cut_sets_of
from bayrel._errors import LimitError, Note, listed
from bayrel._inference.averaging import Average, Integrand, average
from bayrel._inference.conditioning import given_weights
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Evidence, Query, Question
from bayrel._inference.reach import GRACE, at_least, within_reach
from bayrel._inference.run import Log
from bayrel._inference.study import Study
from bayrel._model.copies import in_all_copies
from bayrel._model.nodes import Event
from bayrel._results.cutsets import CutSet, CutSetKind, CutSets
from bayrel._semantics.refusals import Refusal
from bayrel._values.draws import Evaluator

_FEW, _SPARE, _MOST_KINDS = 5000, 200, 200
_COUNTING_SECONDS = 15.0
_RANKING_DRAWS, _LISTING_DRAWS = 1000, 10_000  # for a search, which has little time
_FLOOR = 1e-300  # for an event that never happens, so that its cut sets come last but do come
_KEPT: WeakKeyDictionary[Compiler, tuple[Event, tuple[CutSetFamily, list[BasicEvent]], Log]] = WeakKeyDictionary()


def cutsets(study: Study, query: Query, best: int, most: int | None, least: float, exact: bool = False) -> CutSets:
    study, question = prepare(study, query, Needs(failure=True, one_time=True))
    for name in (name for name in question.evidence if not study.system.is_independent(name)):
        raise Refusal.EVIDENCE_IN_CUT_SETS.error(f'cut sets cannot allow for the evidence on "{name}"')
    exactly, searched = (
        partial(way, question=question, best=best, most=most, least=least) for way in (_cut_sets, _searched)
    )
    found = study.refined(lambda it: within_reach(it, exact, exactly, searched, None))
    return replace(found, given=question.given.named(study.system) or None)


def _cut_sets(study: Study, question: Question, best: int, most: int | None, least: float) -> CutSets:
    top, time = question.top, question.time
    family, events = _kept_family(study, question.failure)
    by_order = {
        order: _whole(count)
        for order, count in enumerate(family.counts.by_order.tolist(), family.counts.least)
        if count
    }
    wanted = sum(count for order, count in by_order.items() if most is None or order <= most)
    listed, draws = _likeliest(study, family, events, question, best, most, wanted) if best and wanted else ([], None)
    kinds = _kinds(study, family, events, question, best, most) if listed else []
    return CutSets(
        top=top,
        time=time,
        count=_whole(sum(by_order.values())),
        by_order=by_order,
        cut_sets=tuple(each for each in listed if each.probability >= least),
        kinds=tuple(each for each in kinds if each.probability >= least) or None,
        draws=draws,
        **study.common(bool(draws)),
    )


def _searched(study: Study, question: Question, best: int, most: int | None, least: float) -> CutSets:
    """The likeliest and the shortest, where there is no diagram of them all."""
    from bayrel._bounding.cheapest import Sets
    from bayrel._bounding.events import logic_of

    budget, grace = study.run.budget, study.run.budget.extended(GRACE)
    lowering, top = lowered(study, question.failure, False, grace)
    logic, sources = logic_of(lowering.graph, top, grace)
    events = [lowering.events[number] for number in sources]

    def chances_of(events: Sequence[BasicEvent], draws: int) -> Chances:
        return Chances(
            study.under(replace(study.run, budget=grace, draws=draws)), events, question.time, question.evidence
        )

    chances = chances_of(events, _RANKING_DRAWS)
    sets, is_uncertain = Sets(logic, logic.roots[0], True), chances.is_uncertain
    listed: list[CutSet] = []
    draws, unlisted, is_proven, met = None, None, True, 0
    if best:
        dearest = -math.log(least) if least > 0 and not is_uncertain else math.inf
        costs, count = -np.log(chances.means()), best + _SPARE * is_uncertain
        found = sets.cheapest(costs, count, most, dearest, at_least(budget.share(0.5), grace))
        if met := len(found.sets):  # only their own events need be drawn
            used = np.unique([coin for coins in found.sets for coin in coins]).astype(int)
            own = chances_of([events[coin] for coin in used], study.run.draws or _LISTING_DRAWS)
            listed, draws = own.ranked([np.searchsorted(used, coins) for coins in found.sets], best)
        unlisted, is_proven = None if is_uncertain else math.exp(-found.rest), found.is_proven
        if is_uncertain and found.rest < math.inf:
            chances.warn_of_means(met)
        elif not is_proven:
            study.run.warn("the cut sets are the likeliest that a search has met; another could rank among them")
    counts = sets.counts(budget.share(0.9))
    is_whole = counts.is_whole and is_proven
    if not is_whole:
        study.run.warn(
            "no exact answer was within the budget, so the cut sets were searched for one by one. More are found with "
            "--max-seconds; --exact spends all of the budget on an exact answer"
        )
    fewest, common = max(counts.found, met), study.common(bool(draws))
    if not is_whole:
        common["method"] = "bounded"
    return CutSets(
        top=question.top,
        time=question.time,
        count=counts.found if counts.is_whole else None,
        count_bounds=None if is_whole else (fewest, fewest if counts.is_whole else math.inf),
        by_order={order: count for order, count in enumerate(counts.by_order) if count},
        counted_to_order=None if counts.is_whole else len(counts.by_order) - 1,
        cut_sets=tuple(each for each in listed if each.probability >= least),
        unlisted_bound=None if is_whole or unlisted is None else max(unlisted, least),
        draws=draws,
        **common,
    )


def _whole(count: float) -> int | float:
    return int(count) if count <= 2**53 else float(count)


def lowered(study: Study, failure: Event, fold: bool, budget: Budget) -> tuple[EventLowering, int]:
    lowering = EventLowering(study.values, fold, failure)
    study.compiler.with_dynamics(lowering, [failure.node])
    lowering.adopt_modules()
    if modules := [each.name for each in lowering.events.values() if len(each.source.also) > 1]:
        study.run.warn(Note(f"each dynamic module counts as one event: {', '.join(modules[:8])}"))
    (reference,) = lowering.lower([failure.node], budget)
    if unordered := dict.fromkeys(lowering.without_failure):
        study.run.warn(
            f"the states of {listed(unordered)} have no order, so the likeliest counts as no event. "
            '"failed_states" would say which are events'
        )
    return lowering, lowering.graph.in_states(reference, failure.states)


def _kept_family(study: Study, failure: Event) -> tuple[CutSetFamily, list[BasicEvent]]:
    """The latest is kept, since it serves for any time and evidence."""
    if study.system.solved:  # its circuits answer to one run
        return _family(study, failure)
    kept = _KEPT.get(study.compiler)
    if kept is None or kept[0] != failure:
        log = Log()
        kept = _KEPT[study.compiler] = failure, _family(replace(study, run=replace(study.run, log=log)), failure), log
    study.run.log.warnings.update(kept[2].warnings)
    return kept[1]


def _family(study: Study, failure: Event) -> tuple[CutSetFamily, list[BasicEvent]]:
    top = failure.node

    def attempt(fold: bool, budget: Budget) -> tuple[CutSetFamily, list[BasicEvent]]:
        lowering, reference = lowered(study, failure, fold, budget)
        family = cut_sets_of(lowering.graph, reference, budget)
        return family, [lowering.events[number] for number in family.sources]

    system, known = study.system, study.values.tape.known
    plain = (name for name in system.ancestry([top]) if system.is_independent(name))
    if not any(known[slot] == 0 for name in plain for slot in study.values.weights(name)):
        return attempt(False, study.run.budget)
    try:
        return attempt(False, study.run.budget.share(0.15))
    except LimitError:
        found = attempt(True, study.run.budget)
    study.run.warn(
        "the events of probability 0 and 1 were taken as settled, since with them the cut sets are too many to find"
    )
    return found


def _likeliest(
    study: Study,
    family: CutSetFamily,
    events: list[BasicEvent],
    question: Question,
    best: int,
    most: int | None,
    wanted: float,
) -> tuple[list[CutSet], int | None]:
    chances = Chances(study, events, question.time, question.evidence)
    weights, count = chances.means(), best + _SPARE * chances.is_uncertain
    if most is not None and wanted <= _FEW:  # they may all be rarer than many longer ones, so list them by order
        weights, count = np.full(len(weights), 0.5), int(wanted)
    elif chances.is_uncertain and wanted > count:
        chances.warn_of_means(count)

    def is_short(used: Ints) -> bool:
        study.run.budget.tick("ranking the cut sets")
        return most is None or len(used) <= most

    terms = (used for _, used in largest_terms(family.circuit, weights, study.run.budget) if is_short(used))
    return chances.ranked(list(itertools.islice(terms, int(min(count, wanted)))), best)


def _kinds(
    study: Study, family: CutSetFamily, events: list[BasicEvent], question: Question, best: int, most: int | None
) -> list[CutSetKind]:
    """Nothing where no cut set has its like, or where counting them would take long."""
    names = [in_all_copies(each.name) for each in events]
    if len(set(names)) == len(names) or best > _MOST_KINDS:
        return []
    from bayrel._cutsets.kinds import likeliest_kinds

    budget = study.run.budget
    chances = Chances(study, events, question.time, question.evidence)
    # Events with the same slot on the tape have the same chance, whatever the parameters are.
    numbers: dict[tuple[str, int], int] = {}
    classes = [numbers.setdefault(each, len(numbers)) for each in zip(names, chances.slots, strict=False)]
    if len(numbers) == len(events):
        return []
    try:
        kinds = likeliest_kinds(
            family.circuit,
            classes,
            chances.means().tolist(),
            best,
            most,
            budget.share(min(0.3, _COUNTING_SECONDS / max(budget.left, 1.0))),
        )
    except LimitError:
        return []
    sizes = {frozenset(events[i].name for i in each.example): each.size for each in kinds}
    ranked, _ = chances.ranked([np.array(each.example, int) for each in kinds], best)
    found = [
        CutSetKind(each.events, _whole(min(sizes[frozenset(each.events)], 10**308)), each.probability, each.error)
        for each in ranked
    ]
    return found if any(each.count > 1 for each in found) else []


class Chances:
    """Of events, and of sets of them."""

    def __init__(
        self, study: Study, events: Sequence[BasicEvent], time: float | None, evidence: Evidence | None = None
    ) -> None:
        self._study, self._events, self._time, self._evidence = study, events, time, evidence or {}
        values, evidence = study.values, self._evidence
        given = {name: given_weights(values, name, states) for name, states in evidence.items()}
        slots = [
            (given.get(each.source.node) or each.source.slots(values, each.size))[each.position] for each in events
        ]
        slots += [values.tape.total(values.weights(name)[state] for state in own) for name, own in evidence.items()]
        self.slots = slots
        names = {name for each in events for name in (each.source.node, *each.source.also)}
        self._evaluator = Evaluator(values, slots, names.union(evidence))
        self.is_uncertain = self._evaluator.uncertain

    def means(self) -> Floats:
        return np.maximum(self._averaged(lambda found: found).means, _FLOOR)

    def _averaged(self, quantities: Callable[[Floats], Floats]) -> Average:
        def measure(found: Floats) -> tuple[Floats, Floats]:
            with np.errstate(divide="ignore"):
                return np.log(found[len(self._events) :]).sum(axis=0), quantities(found[: len(self._events)])

        integrand = Integrand(self._evaluator, 4 * self._evaluator.cost, self._evaluator.size)
        return average(self._study, integrand, [self._time], measure, self._evidence)[0]

    def warn_of_means(self, count: int) -> None:
        self._study.run.warn(
            f"the cut sets are the likeliest of the {count} that lead at the parameters' "
            "means; another could rank among them"
        )

    def ranked(self, candidates: Sequence[Ints], best: int) -> tuple[list[CutSet], int | None]:
        """The `best` of them, and the number of draws."""
        scored = self._averaged(lambda found: np.array([found[used].prod(axis=0) for used in candidates]))
        means, errors, position = scored.means.tolist(), scored.errors(), self._study.system.position
        named = [
            sorted((self._events[i] for i in used), key=lambda each: (position[each.source.node], each.position))
            for used in candidates
        ]
        found = [
            CutSet(tuple(each.name for each in own), means[i], None if errors is None else float(errors[i]))
            for i, own in enumerate(named)
        ]
        found.sort(key=lambda each: (-float(f"{each.probability:.12g}"), len(each.events), each.events))
        return found[:best], scored.draws
