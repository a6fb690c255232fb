"""The command `sil`: a safety function's average probability of failure on demand, and the band of IEC 61508."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from bayrel._arrays import Floats
from bayrel._errors import InputError, Note, listed
from bayrel._inference.availability.integrals import Course
from bayrel._inference.availability.measures import Measures, fields_of, is_sampled
from bayrel._inference.availability.population import Figure
from bayrel._inference.changes import redesigned
from bayrel._inference.earlier import timeless
from bayrel._inference.instants import schedules_of
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Assignments, Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._model.time_units import KNOWN_UNITS, hours_in
from bayrel._results.base import Interval
from bayrel._results.integrity import LIMITS, Integrity, Subsystem
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.refusals import Refusal

Mode = Literal["low", "high"]


def sil(
    study: Study, query: Query, mode: Mode, level: float, values: Mapping[str, float | str], force: Assignments
) -> Integrity:
    if mode not in LIMITS:
        raise InputError(f'the mode of demand is "low" or "high", not "{mode}"')
    study, question = prepare(study, query, Needs(failure=True, gives_chances=False))
    if len(question.times) > 1:
        raise InputError("this command takes one time")
    study, changes = redesigned(study, values, force, question.time)
    found = study.refined(lambda it: answer(it, replace(question, system=it.system), mode, level))
    return replace(found, changes=changes or None)


def answer(study: Study, question: Question, mode: Mode, level: float) -> Integrity:
    system, time = study.system, question.time
    if not time and question.top in system.ageing:
        raise Refusal.NO_TIME.error("the average is over the mission time, which must be above 0", system.place)
    if mode == "high" and question.top not in system.ageing and not system.forced:
        raise InputError(f'PFH needs failure rates, but nothing under "{question.top}" has a "life"', system.place)
    hours = (time or 1.0) * _hours_in_unit(study, mode)
    measures = Measures(study, question.failure, timeless(question), level)
    found, course = measures.over_mission(time or 1.0)
    failures = found["expected_failures"]
    figures = {
        "pfd_avg": found["mean_unavailability"],
        "pfd_max": found["highest"],
        "pfh": _scaled(failures, 1 / hours),
    }
    figures["risk_reduction"] = _inverse(figures["pfd_avg"])
    judged = figures["pfd_avg" if mode == "low" else "pfh"]
    if mode == "high" and math.isnan(judged.mean):
        raise Refusal.NO_HISTORY.error(
            f"high demand is judged by the frequency, and {study.run.warnings[-1]}", system.place
        )
    _caution(study, question, measures, judged, mode)
    subsystems, draws = {}, course.sample.rows.shape[1] if course.sample.is_uncertain else None
    alike = study.under(replace(study.run, draws=study.run.draws or draws))  # so that the parts add up as they should
    inputs, more = _inputs(study, question)
    averages = {}
    for event in dict.fromkeys([*inputs, *more]):
        own, _ = Measures(alike, event, question.given, level, False).over_mission(time or 1.0)
        averages[event] = own["mean_unavailability"]
    top = system.nodes[question.top]
    is_series = kind_of(top).is_series(top.rule) and question.failure == top.failure
    total = sum(averages[event].mean for event in inputs) * is_series
    for event, average in averages.items():
        title = event.node if event == system.nodes[event.node].failure else system.text(event)
        share = average.mean / total if total and event in inputs else None
        subsystems[title] = Subsystem(share=share, **fields_of({"pfd_avg": average}))
    scale = 1 / (time or 1.0) if mode == "low" else 1 / hours
    confidence = _confidence(course, judged, mode, scale)
    return Integrity(
        top=question.top,
        demand=question.demand,
        time=time,
        mode=mode,
        level=level if draws else None,
        sil=sum(judged.mean < limit for limit in LIMITS[mode]),
        confidence={band: each.mean for band, each in confidence.items()},
        confidence_errors={band: each.error or 0.0 for band, each in confidence.items()} if judged.interval else None,
        subsystems=subsystems,
        given=question.given.named(system),
        draws=draws,
        _curve=(course.times, course.chances),
        _spread=_spread(course, mode, scale) if judged.interval else None,
        **fields_of(figures),
        **study.common(is_sampled(figures) or any(each.errors for each in subsystems.values())),
    )


def _hours_in_unit(study: Study, mode: Mode) -> float:
    unit = study.system.time_unit
    if hours := hours_in(unit or ""):
        return hours
    what = f'the time unit "{unit}" is not known' if unit else 'the model has no "time_unit"'
    if mode == "high":
        raise InputError(f"PFH is for an hour, but {what}. Write {KNOWN_UNITS}", study.system.place)
    study.run.warn(f"{what}, so PFH " + ("is left out" if unit else "takes times to be in hours"))
    return math.nan if unit else 1.0


def _scaled(figure: Figure, factor: float) -> Figure:
    if math.isnan(factor):
        return Figure(math.nan)
    interval = figure.interval and Interval(
        *(factor * each for each in (figure.interval.median, figure.interval.lower, figure.interval.upper))
    )
    return Figure(figure.mean * factor, figure.error and figure.error * factor, interval)


def _inverse(figure: Figure) -> Figure:
    """Of the mean, since the mean of the inverse would flatter."""

    def inverse(value: float) -> float:
        return 1 / value if value else math.inf

    ends = figure.interval
    interval = ends and Interval(inverse(ends.median), inverse(ends.upper), inverse(ends.lower))
    return Figure(inverse(figure.mean), figure.error and figure.error * inverse(figure.mean) ** 2, interval)


def _confidence(course: Course, judged: Figure, mode: Mode, scale: float) -> dict[str, Figure]:
    def below(limit: float) -> Figure:
        if not judged.interval:
            return Figure(float(judged.mean < limit))
        sample = course.sample._replace(shifts=None)
        return sample.figure(lambda rows: 1.0 * (rows[0 if mode == "low" else 1] * scale < limit), 0.5)

    return {str(band): below(limit) for band, limit in enumerate(LIMITS[mode], 1)}


def _spread(course: Course, mode: Mode, scale: float) -> tuple[Floats, Floats]:
    """The distribution function of the figure that is judged."""
    sample = course.sample
    kept = sample.weights > 0
    draws = sample.given(sample.rows)[0 if mode == "low" else 1, kept] * scale
    order = draws.argsort()
    return draws[order], sample.weights[kept][order].cumsum() / sample.weights.sum()


def _inputs(study: Study, question: Question) -> tuple[list[Event], list[Event]]:
    """Each as the top reads it. Of a node that it reads whole, its failure. And the nodes that were asked for."""
    system, node = study.system, study.system.nodes[question.top]
    read = () if question.top in system.components else kind_of(node).inputs(node.rule)
    events = (system.nodes[each].failure if isinstance(each, str) else each for each in read)
    more = (system.nodes[name].failure for name in question.nodes)
    return [each for each in dict.fromkeys(events) if each.states], [each for each in more if each.states]


def _caution(study: Study, question: Question, measures: Measures, judged: Figure, mode: Mode) -> None:
    schedules = schedules_of(study.values, [question.top])
    if late := [name for name, each in schedules if each.interval > (question.time or 0) * (1 + 1e-9)]:
        study.run.warn(
            f'the mission time is shorter than an interval of "{late[0]}", so the average leaves out the worst of it'
        )
    system = study.system
    fixed = [
        name for name in system.ancestry([question.top]) if name in system.components and name not in system.ageing
    ]
    if mode == "high" and (
        fixed := [name for name in fixed if name not in system.forced and not system.nodes[name].hidden]
    ):
        study.run.warn(
            f"PFH counts no failure of {listed(fixed, 4)}, since a fixed probability has no rate; give each a life"
        )
    if measures.flows.harmful and any(plan.test_duration for plan in study.system.maintenance([question.top]).values()):
        study.run.warn(Note("a test that takes the function down counts as a failure in PFH"))
    if judged.error and any(abs(judged.mean - limit) < 3 * judged.error for limit in LIMITS[mode]):
        study.run.warn(
            "the figure is within its sampling error of a band's limit, so the SIL is in doubt; raise --draws"
        )
