"""The posterior of every parameter and of every node's state probabilities."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._bayes.chains import CHAINS
from bayrel._bayes.fitting import unconverged
from bayrel._bayes.summary import LEAST_ESS, Summariser, rhat_limit
from bayrel._inference.fleet import NodeDraws, fleet_parameters
from bayrel._inference.overlays import Overlays
from bayrel._inference.prepare import Needs, is_uncertain, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.recurrences import recurrences
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.posterior import SURPRISING, Conflict, Posterior, Summaries, Summary
from bayrel._semantics.system import System

_KEPT_DRAWS = 2**23  # of nodes' probabilities, besides those of the nodes asked for


def fit(study: Study, query: Query, level: float, loo: bool = False, priors: bool = False) -> Posterior:
    study, question = prepare(study, query, Needs())
    system, tops, first, times = study.system, question.tops, question.nodes, question.times
    sampled = is_uncertain(study)
    if not sampled and not study.belief.observations.counts:  # with data, the belief has said so
        study.run.warn("nothing in the model is uncertain; write a prior, such as beta(1, 9), in place of a number")
    names = list(dict.fromkeys([*first, *tops, *reversed(system.named)]))
    nodes = NodeDraws(study, names, may_simulate=True)
    nodes.require(times)
    fitted = study.fitted
    draws = nodes.affordable(len(times)) if sampled else fitted.draws[:, :1]
    parameter_names, parameter_draws = fleet_parameters(study, draws)
    summarise = Summariser(CHAINS, level)
    parameters = dict(zip(parameter_names, summarise(parameter_draws), strict=True))
    kept = max(
        _KEPT_DRAWS // (len(times) * draws.shape[1]), *(nodes.compiled.outputs[name].stop for name in (*first, *tops))
    )
    results, parts = [], []
    for time in times:
        found, valid = nodes.at(time, draws)
        results.append(_summaries(question, nodes, time, found, valid, summarise))
        parts.append(found if kept >= len(found) else found[:kept].copy())
        parts[-1][:, ~valid] = np.nan
        del found  # the largest array, and the conflicts need room
    node_draws = np.array(parts) if parts[1:] else parts[0][None]
    del parts
    converged = fitted.converged and _all_mix(study, parameters, results)
    repeats = {f"{name}.{form}" for name in system.components for form in ("failure", "reliability", "probabilities")}
    checks: dict[str, Any] = {}
    if priors:
        from bayrel._inference.prior_check import leanings

        answers = dict(_answers(question, nodes, node_draws))
        answers |= {(name, None, None): row for name, row in zip(parameters, parameter_draws, strict=True)}
        checks["priors"] = leanings(study, draws, answers)
    if loo:
        from bayrel._inference.cross_validation import cross_validate

        checks["loo"] = cross_validate(study, draws)
    return Posterior(
        **checks,
        level=level,
        converged=converged,
        chains=CHAINS if sampled else 0,
        draws=draws.shape[1] if sampled else 0,
        tops=tuple(tops),
        parameters=parameters,
        results=tuple(results),
        conflicts=_conflicts(study, draws),
        _best={name: system.nodes[name].states.best_name for name in names},
        _failed=question.failed_names(names),
        _inline=tuple(name for name in parameters if name in repeats or name.rpartition("[")[0] in repeats),
        _parameter_draws=parameter_draws,
        _node_draws=node_draws,
        _recurrences=recurrences(study, draws, level),
        _overlays=Overlays(study, question),
        _first=tuple(dict.fromkeys([*tops, *first])),
        **study.common(sampled),
    )


def _answers(
    question: Question, nodes: NodeDraws, node_draws: Floats
) -> Iterator[tuple[tuple[str, str | None, float | None], Floats]]:
    """The draws of each asked node's failure, or of each of its states if it has none."""
    for name in dict.fromkeys([*question.tops, *question.nodes]):
        states, failed = question.system.nodes[name].states, question.failure_of(name).states
        for own in [failed] if failed else [(state,) for state in range(len(states))]:
            for time, found in zip(question.times, node_draws, strict=True):
                yield (name, states.name_of(own), time), nodes.chance(Event(name, own), found)


def _conflicts(study: Study, draws: Floats) -> tuple[Conflict, ...]:
    if not study.belief.observations.counts:
        return ()
    from bayrel._bayes.conflicts import conflicts

    found, warnings = conflicts(study.fitted, draws, study.run.random("conflicts"))
    found = [replace(each, node=study.belief.copies.get(each.node, each.node)) for each in found]
    surprising = [each for each in found if each.p_value * len(found) < SURPRISING]
    # A gate's conflict says the most, and usually explains those of its parts.
    surprising.sort(key=lambda each: each.node in study.system.components)
    for warning in (*(_in_plain_words(each, study.system) for each in surprising[:5]), *warnings):
        study.run.warn(warning)
    return tuple(found)


def _in_plain_words(conflict: Conflict, system: System) -> str:
    typical, remark = conflict._typical
    excess, sooner, expected = conflict.observed - typical, conflict._sooner, f"{typical:.3g}{remark}"
    if conflict.node in system.initiators:
        counts = f"{conflict.observed:,} times where {expected} were expected, p = {conflict.p_value:.2g}"
        how = "more" if excess > 0 else "less"
        return f'conflict: "{conflict.node}" came {how} often than its prior implies ({counts}). Check that prior'
    worse = (excess > 0 if sooner is None else sooner) != (
        conflict.state == system.nodes[conflict.node].states.best_name
    )
    if conflict.node in system.components:
        verdict = f"does {'worse' if worse else 'better'} in its own data than its prior and the other data imply"
        advice = "Check its prior, and whether its tests were like its service in the system"
    elif worse:
        verdict = "fails more often than its parts explain"
        advice = "That points to a missing cause: a common cause, an interface or a part that the model leaves out"
    else:
        verdict = "fails less often than its parts imply"
        advice = "The model may lack some redundancy, or the parts' tests were harsher than service"
    counts = f"{conflict.observed:,} {conflict.state} where {expected} were expected"
    if sooner is not None and (excess if sooner else -excess) < 1:  # the times conflict, though the count does not
        counts = f"{conflict.observed:,} {conflict.state}, {'sooner' if sooner else 'later'} than expected"
    return f'conflict: "{conflict.node}" {verdict} ({counts}, p = {conflict.p_value:.2g}). {advice}'


def _summaries(
    question: Question, nodes: NodeDraws, time: float | None, found: Floats, valid: Flags, summarise: Summariser
) -> Summaries:
    if not valid.all():
        found = found[:, valid][:, : valid.sum() // (2 * CHAINS) * 2 * CHAINS]
    twins = list(range(len(found)))
    for rows in nodes.compiled.outputs.values():
        if len(rows) == 2:  # the smaller of the two has the digits
            twins[rows[0]] = twins[rows[1]] = rows[int(found[rows[1], 0] < found[rows[0], 0])]

    def with_noise(summary: Summary, rows: Sequence[int]) -> Summary:
        noise = sum(nodes.noise.get(row, 0.0) for row in rows)
        return replace(summary, error=math.hypot(summary.error, noise)) if noise else summary

    summaries = (with_noise(each, [row]) for row, each in enumerate(summarise(found, twins)))
    states = {name: question.system.nodes[name].states.names for name in nodes.compiled.outputs}
    by_state = {name: dict(zip(names, summaries, strict=False)) for name, names in states.items()}
    failure = {
        name: by_state[name][states[name][failed[0]]]
        if len(failed) == 1
        else with_noise(
            summarise(nodes.chance(Event(name, failed), found)[None])[0],
            [nodes.compiled.outputs[name][state] for state in failed],
        )
        for name, failed in question.failures_to_list(states)
    }
    return Summaries(time, by_state, failure or None)


def _all_mix(study: Study, parameters: dict[str, Summary], results: Sequence[Summaries]) -> bool:
    def quantities() -> Iterator[tuple[str, Summary]]:
        yield from parameters.items()
        yield from (
            (name, each) for result in results for name, states in result.nodes.items() for each in states.values()
        )

    measured = [
        (name, each.ess, each.rhat) for name, each in quantities() if each.ess is not None and each.rhat is not None
    ]
    for name, ess, rhat in measured:
        if not (ess >= LEAST_ESS and rhat <= rhat_limit(len(measured))):
            study.run.warn(unconverged(name, ess, rhat))
            return False
    return True
