"""The mean time to the first failure: the area under the chance of not having failed yet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.solving import FOREVER, STATED_ERROR, count_until
from bayrel._errors import InputError, LimitError, listed
from bayrel._inference.areas import area_after, area_before
from bayrel._inference.averaging import Integrand, average, measured, standard_error
from bayrel._inference.earlier import dated, warn_of_missing_histories, with_evidence_on_nodes
from bayrel._inference.instants import schedules_of
from bayrel._inference.probability import averages_given, state_measure
from bayrel._inference.question import Given, Question
from bayrel._inference.run import Log
from bayrel._inference.study import Study
from bayrel._model.nodes import lives_of
from bayrel._semantics.history import one_period, with_first_failures, with_peak_chances
from bayrel._semantics.recovery import without_history
from bayrel._semantics.system import System
from bayrel._values.draws import Evaluator

_DRAWS, _SIMULATED_DRAWS = 8000, 400


def mean_life(study: Study, question: Question) -> dict[str, float | None]:
    warn_of_missing_histories(study, [question.top])
    if not _has_constant_rates(study.system):  # or else there is no quadrature, and the study's solvers can serve
        study = study.under(study.run.for_many_times())
    try:
        study = study.about(with_peak_chances(study.system, question.failure, question.given.nodes))
        life = _mean_life(study, question)
        _warn_of_recovery(study, question.top, life["mttf"])
        return life
    except LimitError as limit:
        if not study.run.has_simulated:
            raise
        cause = (
            "the first failure can only be simulated, and it is too rare for that. Constant rates are solved exactly"
        )
        raise LimitError(f"{cause} ({limit})", study.system.place) from None


def _has_constant_rates(system: System) -> bool:
    components = system.components.values()
    laws = [life.distribution for each in components for life in lives_of(each.law)]
    laws += [each.maintenance.repair for each in components if each.maintenance and each.maintenance.repair]
    return all(law.family == "exponential" for law in laws)


def _warn_of_recovery(study: Study, top: str, mean: float | None) -> None:
    """Where a chance that is written with t falls, some units work again, and nothing says which."""
    system, values, falling = study.system, study.values, []
    times = [0.0, *np.geomspace(1e-4, 30, 60) * (mean if mean and mean < math.inf else system.time or 1.0)]
    quiet = study.under(replace(study.run, draws=_SIMULATED_DRAWS, log=Log()))
    for name in filter(system.is_timed, without_history(system, [top])):
        states, weights = system.nodes[name].states, values.weights(name)
        rows = (weights[start : start + len(states)] for start in range(0, len(weights), len(states)))
        evaluator = Evaluator(values, [values.tape.total(row[i] for i in states.ranked[1:]) for row in rows], [name])
        integrand = Integrand(evaluator, 4 * evaluator.cost, evaluator.size)
        found = average(quiet, integrand, times, lambda rows: (np.zeros(rows.shape[1]), rows), {})
        chances = np.array([each.means for each in found])
        if (chances[1:] < chances[:-1] * (1 - 1e-6)).any():
            falling.append(name)
    if falling:
        study.run.warn(
            f"the chance of failure of {listed(falling)} falls at some times. Units that work again were counted as "
            'never having failed, so the mean time to failure is too long. Give them a "life" with maintenance'
        )


def _renewed(study: Study, question: Question) -> tuple[System, float] | None:
    """If all parts are replaced together, each period starts afresh: the model of one period, and its length."""
    if any(question.given) or study.values.latents or not (system := one_period(study.system, question.top)):
        return None
    periods = {schedule.interval for _, schedule in schedules_of(study.values, [question.top])}
    return (system, periods.pop()) if len(periods) == 1 else None


class _Chances:
    """A node's chances at any times, from one circuit."""

    def __init__(self, study: Study, name: str, given: Given) -> None:
        self._name, self._given = name, given
        self._extended, self._evidence, _ = with_evidence_on_nodes(study, given)
        self._integrand, self._measure = state_measure(self._extended, [name], self._evidence)
        self.is_exact = not self._integrand.evaluator.uncertain

    def of(self, study: Study, states: Sequence[int], times: Floats) -> Floats:
        """For each time: the mean, and any replicates, for which `study` says how many to draw."""
        if self.is_exact and times.min() >= self._given.latest:
            chunks = measured(self._extended, self._integrand, times.tolist(), self._measure, self._evidence)
            return np.concatenate([rows[list(states)].sum(axis=0) for _, rows in chunks])[:, None]
        found = averages_given(study, [self._name], self._given, times.tolist())
        rows = (np.column_stack([each.means, each.replicates]) if each.draws else each.means[:, None] for each in found)
        return np.array([each[list(states)].sum(axis=0) for each in rows])


def _mean_life(study: Study, question: Question) -> dict[str, float | None]:
    renewed = _renewed(study, question)
    system, firsts = with_first_failures(renewed[0] if renewed else study.system, [question.failure])
    first, failed = firsts[question.failure]
    study, lasting = study.about(system), list(system.nodes[first].states.others(failed))
    given = dated(system, question)
    start = max((time for event, time in given.earlier if event.node in system.ageing), default=0.0)
    if system.own:
        from bayrel._inference.conditions import age_of_unit

        start = max(start, age_of_unit(system, study.belief.observations))

    chances = _Chances(study, first, given)
    if study.run.draws is None:  # the same draws must serve at every time
        study = study.under(replace(study.run, draws=_SIMULATED_DRAWS))
        if not chances.is_exact:
            chances.of(study, lasting, np.array([max(start, given.latest)]))
        study = study.under(replace(study.run, draws=_SIMULATED_DRAWS if study.run.has_simulated else _DRAWS))
    curve = partial(chances.of, study, lasting)
    if renewed:
        (chance,) = chances.of(study, failed, np.array([renewed[1]]))
        if not chance.all():
            if study.run.has_simulated:
                raise LimitError("no history failed")
            return _never(0.0)
        area, gap = area_before(curve, np.array([0.0, renewed[1]]))
        return _summary(study, {"mttf": area / chance}, gap)
    try:
        lasted, for_ever = curve(np.array([start, FOREVER]))
    except InputError:  # a formula may overflow
        lasted, for_ever = curve(np.array([start, 1e30]))
    schedules = list(dict.fromkeys(each for _, each in schedules_of(study.values, [first])))
    if for_ever[0] > (0 if system.solved else 1e-5 / FOREVER):  # a formula's tail may be long, yet have an area
        return _never(start)
    later, gap = area_after(study, lambda waits: curve(start + waits), start, schedules) if lasted[0] else (lasted, 0.0)
    kinks = [0.0, start, *(time for _, time in given.earlier if time <= start)]
    if sum(count_until(each, start) for each in schedules) <= 30:
        kinks += [each.first + each.interval * i for each in schedules for i in range(count_until(each, start))]
    earlier, own_gap = (start, 0.0) if lasted[0] > 1 - 1e-12 else area_before(curve, np.unique(kinks))
    means = {"mttf": later + earlier} | ({"remaining_life": later / lasted} if start and lasted.all() else {})
    return _summary(study, means, max(gap, own_gap))


def _never(start: float) -> dict[str, float | None]:
    return {"mttf": math.inf, "remaining_life": math.inf if start else None}


def _summary(study: Study, means: dict[str, Floats], gap: float) -> dict[str, float | None]:
    """The quadrature's relative error joins the standard error; if there is none, a large one gives a warning."""
    sampled = {key: each for key, each in means.items() if len(each) > 1}
    errors = {f"{key}_error": math.hypot(standard_error(each[1:]), gap * each[0]) for key, each in sampled.items()}
    if gap > STATED_ERROR and not sampled:
        study.run.warn(f"the mean time to failure has a relative error of up to about {gap:.0e}")
    return {**{key: float(each[0]) for key, each in means.items()}, **errors}
