"""The command `analyze`: state probabilities, demands, sequences and the mean life, of a design or a changed one."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, listed
from bayrel._inference import fallback
from bayrel._inference.averaging import Average
from bayrel._inference.figures import Figures
from bayrel._inference.prepare import Needs, prepare, read_given
from bayrel._inference.probability import Layout, averages_given, state_averages
from bayrel._inference.question import Assignments, Given, Query, Question
from bayrel._inference.reach import GRACE, within_reach
from bayrel._inference.study import Study
from bayrel._results.analysis import Analysis, Probabilities

_NO_CIRCUIT = {"_is_out_of_reach": True}
_BOUNDED = (
    "no exact answer was within the budget. The bounds are guaranteed, and tighten with --max-seconds; "
    "the probabilities are estimates. --exact spends all of the budget on an exact answer"
)


def analyze(
    study: Study,
    query: Query,
    mttf: bool = False,
    exact: bool = False,
    values: Mapping[str, float] | None = None,
    force: Assignments = (),
) -> Analysis:
    study, question = prepare(study, query, Needs(failure=mttf, one_demand=False))

    def answer(study: Study, question: Question = question) -> Analysis:
        return study.refined(lambda it: _answer(it, replace(question, system=it.system), mttf, exact))

    if not values and not force:
        return answer(study)
    from bayrel._inference.changes import forced_chances, with_held, with_values

    forced, earlier = read_given(study, force)
    if earlier:
        raise InputError(f'"{earlier[0][0].node}" can only be forced for all time')
    changed = with_values(study, values or {})
    baseline = answer(study.within(study.run.budget.share(0.5)))
    # The proportions in which a node is forced to fail can differ from time to time.
    parts = [
        answer(with_held(changed, chances), replace(question, times=tuple(times)))
        for chances, times in groupby(question.times, lambda time: forced_chances(changed, forced, time))
    ]
    latest = max(parts, key=lambda part: max((each.time or 0 for each in part.results), default=0))
    warnings = [warning for part in parts for warning in part.warnings]
    if mttf and len(parts) > 1:
        warnings.append("for the mean time to failure, the forced states have their proportions of the latest time")
    return replace(
        latest,
        results=tuple(result for part in parts for result in part.results),
        warnings=tuple(dict.fromkeys(warnings)),
        changes={**changed.system.pinned, **Given(forced).named(study.system)},
        baseline=baseline,
    )


def _answer(study: Study, question: Question, mttf: bool, exact: bool) -> Analysis:
    figures = Figures(question)
    if mttf:
        from bayrel._inference.mean_life import mean_life

        if len(question.demands) > 1:
            study.run.warn(f"the mean time to failure is for the first demand, {question.demands[0]:g}")
        life = mean_life(study, question)
        is_timeless = question.times == (None,) and question.top in study.system.ageing
        return _averaged(study, figures, () if is_timeless else question.times, life)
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


def _summed_or_bounded(study: Study, figures: Figures) -> Analysis:
    search = fallback.Search(study, figures)
    if not study.is_out_of_reach and (averages := search.summed()):
        return _from_averages(study, figures, figures.question.times, _NO_CIRCUIT, averages)
    study.run.warn(_BOUNDED)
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
