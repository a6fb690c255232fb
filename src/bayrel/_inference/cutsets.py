"""Minimal cut sets: how many there are, and the most probable."""

import itertools
from collections.abc import Callable

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._circuit.best import largest_terms
from bayrel._cutsets.events import BasicEvent, EventLowering
from bayrel._cutsets.families import CutSetFamily, cut_sets_of
from bayrel._errors import LimitError
from bayrel._inference.averaging import Average, Question, average
from bayrel._inference.cautions import warn_of_instants, warn_of_modes
from bayrel._inference.request import Request
from bayrel._results.cutsets import CutSet, CutSets
from bayrel._values.draws import Evaluator

_FEW, _SPARE = 5000, 200
_FLOOR = 1e-300  # for an event that never happens, so that its cut sets come last but do come


def cutsets(request: Request, top: str, time: float | None, best: int, most: int | None, least: float) -> CutSets:
    warn_of_modes(request, top)
    warn_of_instants(request, [top], [time])
    request.refuse_imprecise()
    request.ordered(top, "it has no cut sets")
    family, events = _family(request, top)
    by_order = {
        order: _whole(count)
        for order, count in enumerate(family.counts.by_order.tolist(), family.counts.least)
        if count
    }
    wanted = sum(count for order, count in by_order.items() if most is None or order <= most)
    listed, draws = _likeliest(request, family, events, time, best, most, wanted) if best and wanted else ([], None)
    return CutSets(
        top=top,
        time=time,
        count=_whole(sum(by_order.values())),
        by_order=by_order,
        cut_sets=tuple(each for each in listed if each.probability >= least),
        draws=draws,
        **request.common(bool(draws)),
    )


def _whole(count: float) -> int | float:
    return int(count) if count <= 2**53 else float(count)


def _family(request: Request, top: str) -> tuple[CutSetFamily, list[BasicEvent]]:
    def attempt(fold: bool, budget: Budget) -> tuple[CutSetFamily, list[BasicEvent]]:
        lowering = EventLowering(request.values, fold)
        request.compiler.with_dynamics(lowering, [top])
        lowering.adopt_modules()
        nodes, titles = request.system.nodes, (each.name for each in lowering.events.values())
        if modules := [title for title in titles if title not in nodes or nodes[title].parents]:
            request.warn(f"each dynamic module counts as one event: {', '.join(modules[:8])}")
        (reference,) = lowering.lower([top], budget)
        family = cut_sets_of(
            lowering.graph, lowering.graph.in_state(reference, request.system.nodes[top].states.worst), budget
        )
        return family, [lowering.events[number] for number in family.sources]

    system, known = request.system, request.values.tape.known
    plain = (name for name in system.ancestry([top]) if system.is_independent(name))
    if not any(known[slot] == 0 for name in plain for slot in request.values.weights(name)):
        return attempt(False, request.budget)
    try:
        return attempt(False, request.budget.share(0.15))
    except LimitError:
        request.warn(
            "the events of probability 0 and 1 were taken as settled, since with them the cut sets are too many to find"
        )
        return attempt(True, request.budget)


def _likeliest(
    request: Request,
    family: CutSetFamily,
    events: list[BasicEvent],
    time: float | None,
    best: int,
    most: int | None,
    wanted: float,
) -> tuple[list[CutSet], int | None]:
    values, system = request.values, request.system
    slots = [each.source.slots(values, each.size)[each.position] for each in events]
    evaluator = Evaluator(values, slots, {name for each in events for name in (each.source.node, *each.source.also)})

    def averaged(quantities: Callable[[Floats], Floats]) -> Average:
        question = Question(evaluator, 4 * evaluator.cost, evaluator.size)
        return average(request, question, [time], lambda found: (np.zeros(found.shape[1]), quantities(found)), {})[0]

    chances = np.maximum(averaged(lambda found: found).means, _FLOOR)
    count = best + _SPARE * evaluator.uncertain
    if most is not None and wanted <= _FEW:  # they may all be rarer than many longer ones, so list them by order
        chances, count = np.full(len(chances), 0.5), int(wanted)
    elif evaluator.uncertain and wanted > count:
        request.warn(
            f"the cut sets are the likeliest of the {count} that lead at the parameters' "
            "means; another could rank among them"
        )

    def is_short(used: Ints) -> bool:
        request.budget.tick("ranking the cut sets")
        return most is None or len(used) <= most

    terms = (used for _, used in largest_terms(family.circuit, chances, request.budget) if is_short(used))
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
