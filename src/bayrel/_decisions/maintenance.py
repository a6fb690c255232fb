"""The command `optimize`: the values that give the least cost in the long run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayrel._decisions.search import Choice, Outcome, Search, choice_of
from bayrel._dynamics.processes import NoLongRunError
from bayrel._errors import InputError, listed
from bayrel._inference.availability.measures import Figures, Measures, fields_of, is_sampled, lost_for_good
from bayrel._inference.changes import in_units, with_values
from bayrel._inference.earlier import timeless
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._results.optimum import Optimum, Profile
from bayrel._semantics.refusals import Refusal

_DRAWS, _FEWEST_DIGITS = 1000, 3


def optimize(
    study: Study,
    query: Query,
    asked: Mapping[str, tuple[Sequence[float | str], bool]],
    limit: float | None,
    level: float,
) -> Optimum:
    """`asked` has the values for each name, and whether two of them are the ends of a range."""
    study, question = prepare(study, query, Needs(failure=True, gives_chances=False))
    system, given = study.system, timeless(question)
    if not asked:
        raise InputError("name a value to vary, as in --vary Valve.test_interval=100:20000")
    costs = [system.nodes[name].costs for name in system.ancestry([question.top])]
    if not system.downtime_cost and not any(each and (each.failure or each.replacement or each.test) for each in costs):
        raise InputError(
            f'nothing under "{question.top}" costs anything: give "downtime_cost", or a component "costs"', system.place
        )
    names, vary = list(asked), {}
    for name, (values_asked, may_be_range) in asked.items():
        vary[name] = choice_of(name, in_units(study, name, values_asked), may_be_range)
    design = _Design(study, question, names, level)
    search = Search(list(vary.values()), design.outcome, math.inf if limit is None else limit, study.run.budget)
    best = search.best()
    if best is None:
        least, values = search.least_unavailability()
        where = listed(f"{name}={value:g}" for name, value in zip(vary, values, strict=True))
        cause = f"no value meets --max-unavailability {limit:g}: the least found is {least:.4g}, with {where}"
        raise InputError("; ".join([cause, *lost_for_good(study.values, question.top)]), system.place)
    profiles = {}
    for index, (name, choice) in enumerate(vary.items()):
        values_, outcomes = search.profile(best, index)
        costs_, unavailabilities = zip(*outcomes, strict=True)
        profiles[name] = Profile(values_, costs_, unavailabilities, [*map(search.allows, outcomes)], choice.is_range)
        _caution(study, name, choice, best[index], outcomes)
    present = design.present()
    changed, figures, measures = design.solved(best)
    lost = lost_for_good(changed.values, question.top)
    for warning in (*lost, *changed.run.warnings, *study.belief.notes_on(changed.system.pinned)):
        study.run.warn(warning)
    nodes = {}
    for name in question.nodes:
        if not question.has_failure(name):
            raise Refusal.NO_FAILURE.error(f'the states of "{name}" have no order', system.place)
        nodes[name] = Measures(changed, question.failure_of(name), given, level).long_run_record()
    figures = {key: figures[key] for key in ("cost_rate", "unavailability")}
    if any(feed.simulated for feed in measures.flows.feeds):
        study.run.warn(
            "the costs are simulated, so any value whose cost is within the error of the least may be the best"
        )
    return Optimum(
        top=question.top,
        demand=question.demand,
        given=given.named(system),
        nodes=nodes or None,
        max_unavailability=limit,
        best=dict(zip(vary, design.rounded(best), strict=True)),
        present_cost_rate=present.cost,
        present_unavailability=present.unavailability,
        level=level if measures.population.draws else None,
        draws=measures.population.draws,
        _profiles=profiles,
        **fields_of(figures),
        **study.common(is_sampled(figures)),
    )


class _Design:
    """Each trial starts its random streams anew, so that like values give like errors."""

    def __init__(self, study: Study, question: Question, names: Sequence[str], level: float) -> None:
        self._study, self._question, self._names, self._level = study, question, names, level
        self._digits = 6

    def rounded(self, values: Sequence[float]) -> list[float]:
        return [float(f"{each:.{self._digits}g}") for each in values]

    def solved(self, values: Sequence[float] | None) -> tuple[Study, Figures, Measures]:
        run = self._study.run
        study = self._study.apart(run.budget)
        study = study.under(replace(study.run, draws=run.draws or _DRAWS))
        try:
            changed = with_values(study, dict(zip(self._names, self.rounded(values), strict=True)) if values else {})
            measures = Measures(changed, self._question.failure, self._question.given, self._level, False)
            return changed, measures.long_run()[0], measures
        except NoLongRunError as why:
            if self._digits == _FEWEST_DIGITS or not values:
                raise InputError(f"the long run cannot be found: {why}", study.system.place) from None
            self._digits = _FEWEST_DIGITS  # round intervals repeat together
            run.warn(f"the values were rounded to {_FEWEST_DIGITS} digits, so that the schedules have a common period")
            return self.solved(values)

    def outcome(self, values: Sequence[float] | None) -> Outcome:
        figures = self.solved(values)[1]
        if math.isnan(figures["cost_rate"].mean):
            raise Refusal.EVIDENCE_IN_AVERAGE.error(
                "the evidence bears on a dynamic module, whose costs are not known given it"
            )
        return Outcome(figures["cost_rate"].mean, figures["unavailability"].mean)

    def present(self) -> Outcome:
        try:
            return self.outcome(None)
        except InputError:
            return Outcome(math.nan, math.nan)


def _caution(study: Study, name: str, choice: Choice, best: float, outcomes: Sequence[Outcome]) -> None:
    costs, ends = [each.cost for each in outcomes], (min(choice.values), max(choice.values))
    if len(costs) > 1 and max(costs) - min(costs) <= 1e-9 * max(costs):
        study.run.warn(f"the cost does not depend on {name}")
    elif len(choice.values) > 2 or choice.is_range:
        for word, end in zip(("lower", "upper"), ends, strict=True):
            if abs(best - end) <= 1e-4 * abs(end):
                study.run.warn(
                    f"the best {name} is at the {word} edge of its range, so a better one may lie beyond {end:g}"
                )
