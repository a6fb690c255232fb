"""Minimal cut sets: how many there are, and the most probable."""

import itertools
from collections.abc import Callable

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._circuit.best import largest_terms
from bayrel._cutsets.events import BasicEvent, EventLowering
from bayrel._cutsets.families import CutSetFamily, cut_sets_of
from bayrel._errors import LimitError, listed
from bayrel._inference.averaging import Average, Integrand, average
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.cutsets import CutSet, CutSets
from bayrel._values.draws import Evaluator

_FEW, _SPARE = 5000, 200
_FLOOR = 1e-300  # for an event that never happens, so that its cut sets come last but do come


def cutsets(study: Study, query: Query, best: int, most: int | None, least: float) -> CutSets:
    study, question = prepare(study, query, Needs(failure=True, one_time=True))
    return study.refined(lambda it: _cut_sets(it, question, best, most, least))


def _cut_sets(study: Study, question: Question, best: int, most: int | None, least: float) -> CutSets:
    top, time = question.top, question.time
    family, events = _family(study, question.failure)
    by_order = {
        order: _whole(count)
        for order, count in enumerate(family.counts.by_order.tolist(), family.counts.least)
        if count
    }
    wanted = sum(count for order, count in by_order.items() if most is None or order <= most)
    listed, draws = _likeliest(study, family, events, time, best, most, wanted) if best and wanted else ([], None)
    return CutSets(
        top=top,
        time=time,
        count=_whole(sum(by_order.values())),
        by_order=by_order,
        cut_sets=tuple(each for each in listed if each.probability >= least),
        draws=draws,
        **study.common(bool(draws)),
    )


def _whole(count: float) -> int | float:
    return int(count) if count <= 2**53 else float(count)


def _family(study: Study, failure: Event) -> tuple[CutSetFamily, list[BasicEvent]]:
    top = failure.node

    def attempt(fold: bool, budget: Budget) -> tuple[CutSetFamily, list[BasicEvent]]:
        lowering = EventLowering(study.values, fold, failure)
        study.compiler.with_dynamics(lowering, [top])
        lowering.adopt_modules()
        if modules := [each.name for each in lowering.events.values() if len(each.source.also) > 1]:
            study.run.warn(f"each dynamic module counts as one event: {', '.join(modules[:8])}")
        (reference,) = lowering.lower([top], budget)
        if unordered := dict.fromkeys(lowering.without_failure):
            study.run.warn(
                f"the states of {listed(unordered)} have no order, so the likeliest counts as no event. "
                '"failed_states" would say which are events'
            )
        family = cut_sets_of(lowering.graph, lowering.graph.in_states(reference, failure.states), budget)
        return family, [lowering.events[number] for number in family.sources]

    system, known = study.system, study.values.tape.known
    plain = (name for name in system.ancestry([top]) if system.is_independent(name))
    if not any(known[slot] == 0 for name in plain for slot in study.values.weights(name)):
        return attempt(False, study.run.budget)
    try:
        return attempt(False, study.run.budget.share(0.15))
    except LimitError:
        study.run.warn(
            "the events of probability 0 and 1 were taken as settled, since with them the cut sets are too many to find"
        )
        return attempt(True, study.run.budget)


def _likeliest(
    study: Study,
    family: CutSetFamily,
    events: list[BasicEvent],
    time: float | None,
    best: int,
    most: int | None,
    wanted: float,
) -> tuple[list[CutSet], int | None]:
    values, system = study.values, study.system
    slots = [each.source.slots(values, each.size)[each.position] for each in events]
    evaluator = Evaluator(values, slots, {name for each in events for name in (each.source.node, *each.source.also)})

    def averaged(quantities: Callable[[Floats], Floats]) -> Average:
        integrand = Integrand(evaluator, 4 * evaluator.cost, evaluator.size)
        return average(study, integrand, [time], lambda found: (np.zeros(found.shape[1]), quantities(found)), {})[0]

    chances = np.maximum(averaged(lambda found: found).means, _FLOOR)
    count = best + _SPARE * evaluator.uncertain
    if most is not None and wanted <= _FEW:  # they may all be rarer than many longer ones, so list them by order
        chances, count = np.full(len(chances), 0.5), int(wanted)
    elif evaluator.uncertain and wanted > count:
        study.run.warn(
            f"the cut sets are the likeliest of the {count} that lead at the parameters' "
            "means; another could rank among them"
        )

    def is_short(used: Ints) -> bool:
        study.run.budget.tick("ranking the cut sets")
        return most is None or len(used) <= most

    terms = (used for _, used in largest_terms(family.circuit, chances, study.run.budget) if is_short(used))
    candidates = list(itertools.islice(terms, int(min(count, wanted))))
    scored = averaged(lambda found: np.array([found[used].prod(axis=0) for used in candidates]))
    means, errors = scored.means.tolist(), scored.errors()
    named = [
        sorted((events[i] for i in used), key=lambda each: (system.position[each.source.node], each.position))
        for used in candidates
    ]
    found = [
        CutSet(tuple(each.name for each in own), means[i], None if errors is None else float(errors[i]))
        for i, own in enumerate(named)
    ]
    return sorted(found, key=lambda each: (-float(f"{each.probability:.12g}"), len(each.events), each.events))[
        :best
    ], scored.draws
