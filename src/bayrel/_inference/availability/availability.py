"""The command `availability`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayrel._errors import InputError
from bayrel._inference.availability.integrals import Course
from bayrel._inference.availability.measures import Figures, Measures, fields_of
from bayrel._inference.availability.population import Figure
from bayrel._inference.changes import redesigned
from bayrel._inference.earlier import dated
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Assignments, Given, Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.availability import Availability, AvailabilityAt, NodeAvailability
from bayrel._semantics.recovery import is_absorbing
from bayrel._semantics.refusals import Refusal

_KEYS = ("unavailability", "mean_unavailability", "frequency", "expected_failures", "unreliability")


def availability(
    study: Study, query: Query, level: float, values: Mapping[str, float | str], force: Assignments
) -> Availability:
    study, question = prepare(study, query, Needs(failure=True))
    study, changes = redesigned(study, values, force, max(filter(None, question.times), default=question.time))
    found = study.refined(lambda it: answer(it, replace(question, system=it.system), level))
    return replace(found, changes=changes or None)


def answer(study: Study, question: Question, level: float) -> Availability:
    given, times = dated(study.system, question), [time for time in question.times if time is not None]
    found = {}
    for name in dict.fromkeys([question.top, *question.nodes]):
        if not question.has_failure(name):
            raise Refusal.NO_FAILURE.error(f'the states of "{name}" have no order', study.system.place)
        found[name] = _of_event(study, question.failure_of(name), given, times, level)
    top, curve, draws = found[question.top]
    records = [each for own, _, _ in found.values() for each in (*own.results, own.long_run) if each]
    common = study.common(any(each.errors for each in records))
    if any(each.unreliability_bounds for own, _, _ in found.values() for each in own.results):
        common["method"] = "bounded"
    return Availability(
        top=question.top,
        demand=question.demand,
        given=question.given.named(study.system),
        level=level if draws else None,
        results=top.results,
        long_run=top.long_run,
        nodes={name: found[name][0] for name in question.nodes} or None,
        draws=draws,
        _curve=curve and (curve.times, curve.chances),
        **common,
    )


def _of_event(
    study: Study, event: Event, given: Given, times: Sequence[float], level: float
) -> tuple[NodeAvailability, Course | None, int | None]:
    measures = Measures(study, event, given, level)
    by_time, course = measures.since_start(times) if times else ([], None)
    late = Measures(study, event, given, level, from_start=False) if measures.follows_arrivals else measures
    long_run = late.long_run_record()
    if not times and long_run is None:
        cause = study.run.warnings[-1].replace("is left out", "cannot be found")
        raise InputError(f"{cause}. Give --time", study.system.place)
    results = _with_unreliability(study, event, measures, times, by_time)
    results = results or (AvailabilityAt(time=None, **fields_of(dict.fromkeys(_KEYS, Figure(math.nan)))),)
    return (
        NodeAvailability(results=results, long_run=long_run),
        course,
        measures.population.draws or late.population.draws,
    )


def _with_unreliability(
    study: Study, event: Event, measures: Measures, times: Sequence[float], by_time: Sequence[Figures]
) -> tuple[AvailabilityAt, ...]:
    is_plain = not times or is_absorbing(study.system, event)
    found = [each["unavailability"] for each in by_time] if is_plain else measures.unreliability(times)
    results = []
    for index, (time, figures) in enumerate(zip(times, by_time, strict=True)):
        more: dict[str, Any] = {}
        if found:
            figures["unreliability"] = found[index]
        else:
            figures["unreliability"], more["unreliability_bounds"] = _bounded(figures)
        results.append(AvailabilityAt(time=time, **fields_of({key: figures[key] for key in _KEYS}), **more))
    if times and not found:
        study.run.warn(
            "the first failure is beyond both a Markov chain and simulation, so the unreliability is bounded: by the "
            "highest unavailability, and by the expected failures. The estimate takes failures to come independently"
        )
    return tuple(results)


def _bounded(figures: Figures) -> tuple[Figure, tuple[float, float]]:
    """With Vesely's estimate. Bounds that are themselves sampled are widened by three errors."""
    start, highest, failures = figures["start"], figures["highest"], figures["expected_failures"]
    highest = figures["unavailability"] if math.isnan(highest.mean) else highest
    low = max(0.0, highest.mean - 3 * (highest.error or 0.0))
    high = start.mean + failures.mean + 3 * ((start.error or 0.0) + (failures.error or 0.0))
    high = high if high < 1 else 1.0  # also where the frequency is not known
    estimate = start.mean - (1 - start.mean) * math.expm1(-figures["hazard"].mean)
    return Figure(estimate if math.isnan(estimate) else min(max(estimate, low), high)), (low, high)
