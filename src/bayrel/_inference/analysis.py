"""The command `analyze`: state probabilities, demands, sequences and the mean life, of a design or a changed one."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import LimitError, Note, listed
from bayrel._inference import fallback
from bayrel._inference.averaging import Average
from bayrel._inference.figures import Figures
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, averages_given, state_averages
from bayrel._inference.question import Assignments, Given, Query, Question
from bayrel._inference.reach import BOUNDED, GRACE, within_reach
from bayrel._inference.study import Study
from bayrel._results.analysis import Analysis, Probabilities

_NO_CIRCUIT = {"_is_out_of_reach": True}


class Lifetime(NamedTuple):
    """What is asked of the top's first failure. `shares` are those for which the life is wanted."""

    mttf: bool = False
    hazard: bool = False
    shares: tuple[float, ...] = ()
    level: float = 0.95

    @property
    def is_asked(self) -> bool:
        return self.mttf or self.hazard or bool(self.shares)


_NO_LIFETIME = Lifetime()


def analyze(
    study: Study,
    query: Query,
    lifetime: Lifetime = _NO_LIFETIME,
    exact: bool = False,
    values: Mapping[str, float | str] | None = None,
    force: Assignments = (),
) -> Analysis:
    study, question = prepare(study, query, Needs(failure=lifetime.is_asked, one_demand=False))

    if study.system.event_trees and study.system.sequences:
        from bayrel._inference.risk.stale import warn_if_stale

        warn_if_stale(study, question, partial(analyzed, exact=False))

    def answer(study: Study, question: Question = question) -> Analysis:
        found = study.refined(lambda it: _answer(it, replace(question, system=it.system), lifetime, exact))
        if study.system.event_trees and not study.system.sequences and question.tops == study.system.tops:
            from bayrel._inference.risk.trees import with_sequences

            return with_sequences(found, study, question, partial(analyzed, exact=exact))
        return found

    if not values and not force:
        return answer(study)
    from bayrel._inference.changes import forced_chances, read_forced, with_held, with_values

    forced = read_forced(study, force)
    changed = with_values(study, values or {})
    baseline = answer(study.within(study.run.budget.share(0.5)))
    # The proportions in which a node is forced to fail can differ from time to time.
    parts = [
        answer(with_held(changed, chances), replace(question, times=tuple(times)))
        for chances, times in groupby(question.times, lambda time: forced_chances(changed, forced, time))
    ]
    latest = max(parts, key=lambda part: max((each.time or 0 for each in part.results), default=0))
    warnings = [warning for part in parts for warning in part.warnings]
    if (lifetime.mttf or lifetime.shares) and len(parts) > 1:
        warnings.append("for the top's life, the forced states have their proportions of the latest time")
    return replace(
        latest,
        results=tuple(result for part in parts for result in part.results),
        warnings=tuple(dict.fromkeys(warnings)),
        changes={**changed.system.pinned, **Given(forced).named(study.system)},
        baseline=baseline,
    )


def analyzed(study: Study, question: Question, exact: bool) -> Analysis:
    """Of a question that is already prepared."""
    return study.refined(lambda it: _answer(it, question, _NO_LIFETIME, exact))


def _answer(study: Study, question: Question, lifetime: Lifetime, exact: bool) -> Analysis:
    figures = Figures(question)
    if lifetime.is_asked:
        return _with_lifetime(study, figures, lifetime)
    exactly = partial(_averaged, figures=figures, times=question.times, others={})
    if not fallback.applies(study, figures):
        return within_reach(study, exact, exactly, lambda it: _sampled(it, figures))
    try:  # bounds go on tightening for as long as they are given
        return within_reach(study, exact, exactly, lambda it: _summed_or_bounded(it, figures), None, math.inf)
    except LimitError:
        if exact and study.run.budget.left > GRACE:  # the circuit ran out of memory
            with contextlib.suppress(LimitError):
                if averages := fallback.Search(study, figures).summed():
                    return _from_averages(study, figures, figures.question.times, _NO_CIRCUIT, averages)
        raise


def _with_lifetime(study: Study, figures: Figures, lifetime: Lifetime) -> Analysis:
    question, life = figures.question, dict[str, Any]()
    if len(question.demands) > 1:
        study.run.warn(Note(f"the top's life is for the first demand, {question.demands[0]:g}"))
    if lifetime.mttf:
        from bayrel._inference.mean_life import mean_life

        life |= mean_life(study, question)
    is_timeless = question.times == (None,) and question.top in study.system.ageing and not lifetime.hazard
    found = _averaged(study, figures, () if is_timeless else question.times, life)
    if not (lifetime.hazard or lifetime.shares):
        return found
    from bayrel._inference.availability.first_failure import FirstFailure

    first, results = FirstFailure(study, question, lifetime.level), found.results
    hazards = first.hazards([time or 0.0 for time in question.times]) if lifetime.hazard else []
    if hazards:
        results = tuple(
            replace(each, hazard=mean, hazard_error=error, intervals={"hazard": interval} if interval else None)
            for each, (mean, error, interval) in zip(results, hazards, strict=True)
        )
    lives = first.lives(lifetime.shares) if lifetime.shares else {}
    errors = {share: each.error for share, each in lives.items() if each.error is not None}
    intervals = {share: each.interval for share, each in lives.items() if each.interval}
    return replace(
        found,
        results=results,
        lives={share: each.mean for share, each in lives.items()} or None,
        life_errors=errors or None,
        intervals={"lives": intervals} if intervals else None,
        level=lifetime.level if first.population.draws else None,
        **study.common(found.method == "sampled" or bool(errors) or any(each.error for each in hazards)),
    )


def _summed_or_bounded(study: Study, figures: Figures) -> Analysis:
    search = fallback.Search(study, figures)
    if not study.is_out_of_reach and (averages := search.summed()):
        return _from_averages(study, figures, figures.question.times, _NO_CIRCUIT, averages)
    study.run.warn(BOUNDED)
    results = search.bounded()
    return figures.analysis(results, study.common(True) | _NO_CIRCUIT | {"method": "bounded"})


def _sampled(study: Study, figures: Figures) -> Analysis:
    from bayrel._inference.sampled_states import sampled_averages

    return _averaged(study, figures, figures.question.times, _NO_CIRCUIT, sampled_averages)


def _averaged(
    study: Study,
    figures: Figures,
    times: Sequence[float | None],
    others: Mapping[str, Any],
    averages_of: Callable[..., list[Average]] = state_averages,
) -> Analysis:
    averages = averages_given(study, figures.names, figures.question.given, times, figures.paths, averages_of)
    return _from_averages(study, figures, times, others, averages)


def _from_averages(
    study: Study, figures: Figures, times: Sequence[float | None], others: Mapping[str, Any], averages: list[Average]
) -> Analysis:
    results = [_at_one_time(figures, time, found) for time, found in zip(times, averages, strict=True)]
    plain = [name for name, paths in figures.sequences.items() if not any(path.factor for path in paths)]
    if over := [name for name in plain if any(_is_over_one(each, name) for each in results)]:
        study.run.warn(f"the paths to {listed(over)} add up to more than 1, so they are not exclusive")
    draws = averages[0].draws if averages else None
    common = study.common(bool(draws) or others.get("mttf_error") is not None)
    return figures.analysis(results, {"draws": draws, **others, **common})


def _is_over_one(result: Probabilities, sequence: str) -> bool:
    return (result.sequences or {})[sequence] > 1 + 1e-9 + 4 * (result.sequence_errors or {}).get(sequence, 0.0)


def _at_one_time(figures: Figures, time: float | None, found: Average) -> Probabilities:
    layout = Layout(figures.question.system, figures.names)
    levels = np.array(figures.levels, float)

    def derived(rows: Floats) -> Floats:
        """The events, the sequences, and the mean performance."""
        paths = np.split(rows[layout.size :], np.cumsum([len(each) for each in figures.sequences.values()]))[:-1]
        sums = [*(each.sum(axis=0) for each in paths), levels @ rows[: len(levels)]]
        return np.concatenate([np.minimum(layout.chances(figures.events, rows), 1.0), sums])

    *numbers, mean = derived(found.means).tolist()
    fields: dict[str, Any] = {"nodes": layout.by_state(found.means), **figures.fields("", numbers)}
    fields["mean_performance"] = mean if figures.levels else None
    errors, spreads = found.errors(), found.errors(derived)
    if errors is not None and spreads is not None:
        *numbers, mean = spreads.tolist()
        fields |= {"errors": layout.by_state(errors), **figures.fields("errors", numbers)}
        fields["mean_performance_error"] = mean if figures.levels else None
    return Probabilities(time=time, **fields)
