"""The posterior of every parameter and of every node's state probabilities."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._bayes.chains import CHAINS
from bayrel._bayes.fitting import unconverged
from bayrel._bayes.summary import LEAST_ESS, rhat_limit, summarise
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.fleet import NodeDraws, fleet_parameters, is_uncertain
from bayrel._inference.overlays import Beside
from bayrel._inference.request import Request
from bayrel._model.nodes import Component, Node
from bayrel._results.posterior import SURPRISING, Conflict, Posterior, Summaries, Summary

_KEPT_DRAWS = 2**23  # of nodes' probabilities, besides those of the nodes asked for


def fit(
    request: Request, tops: Sequence[str], first: Sequence[str], times: Sequence[float | None], level: float
) -> Posterior:
    warn_of_instants(request, [*tops, *first], times)
    system = request.system
    request.refuse_imprecise()
    sampled = is_uncertain(request)
    if not sampled and not request.observations.counts:  # with data, the request has said so
        request.warn("nothing in the model is uncertain; write a prior, such as beta(1, 9), in place of a number")
    names = list(dict.fromkeys([*first, *tops, *reversed(system.named)]))
    nodes = NodeDraws(request, names)
    nodes.require(times)
    fitted = request.fitted
    draws = nodes.affordable(len(times)) if sampled else fitted.draws[:, :1]
    parameter_names, parameter_draws = fleet_parameters(request, draws)
    parameters = dict(zip(parameter_names, summarise(parameter_draws, CHAINS, level), strict=True))
    kept = max(
        _KEPT_DRAWS // (len(times) * draws.shape[1]), *(nodes.compiled.outputs[name].stop for name in (*first, *tops))
    )
    results, node_draws = [], []
    for time in times:
        found, valid = nodes.at(time, draws)
        results.append(Summaries(time, _node_summaries(request, nodes, found, valid, level)))
        node_draws.append(np.where(valid, found[:kept], np.nan))
    converged = fitted.converged and _all_mix(request, parameters, results)
    components = (name for name, node in system.nodes.items() if isinstance(node.rule, Component))
    repeats = {f"{name}.{form}" for name in components for form in ("failure", "reliability", "probabilities")}
    return Posterior(
        level=level,
        converged=converged,
        chains=CHAINS if sampled else 0,
        draws=draws.shape[1] if sampled else 0,
        tops=tuple(tops),
        parameters=parameters,
        results=tuple(results),
        conflicts=_conflicts(request, draws),
        _best={name: system.nodes[name].states.best_name for name in names},
        _inline=tuple(name for name in parameters if name in repeats or name.rpartition("[")[0] in repeats),
        _parameter_draws=parameter_draws,
        _node_draws=np.array(node_draws),
        _beside=Beside(request),
        _first=tuple(dict.fromkeys([*tops, *first])),
        **request.common(sampled),
    )


def _conflicts(request: Request, draws: Floats) -> tuple[Conflict, ...]:
    if not request.observations.counts:
        return ()
    from bayrel._bayes.conflicts import conflicts

    found, warnings = conflicts(request.fitted, draws, request.random("conflicts"))
    surprising = [each for each in found if each.p_value * len(found) < SURPRISING]
    # A gate's conflict says the most, and usually explains those of its parts.
    surprising.sort(key=lambda each: isinstance(request.system.nodes[each.node].rule, Component))
    for warning in (*(_in_plain_words(each, request.system.nodes[each.node]) for each in surprising[:5]), *warnings):
        request.warn(warning)
    return tuple(found)


def _in_plain_words(conflict: Conflict, node: Node) -> str:
    excess, sooner = conflict.observed - conflict.expected, conflict._sooner
    worse = (excess > 0 if sooner is None else sooner) != (conflict.state == node.states.names[node.states.best])
    if isinstance(node.rule, Component):
        verdict = f"does {'worse' if worse else 'better'} in its own data than its prior and the other data imply"
        advice = "Check its prior, and whether its tests were like its service in the system"
    elif worse:
        verdict = "fails more often than its parts explain"
        advice = "That points to a missing cause: a common cause, an interface or a part that the model leaves out"
    else:
        verdict = "fails less often than its parts imply"
        advice = "The model may lack some redundancy, or the parts' tests were harsher than service"
    counts = f"{conflict.observed:,} {conflict.state} where {conflict.expected:.3g} were expected"
    if sooner is not None and (excess if sooner else -excess) < 1:  # the times conflict, though the count does not
        counts = f"{conflict.observed:,} {conflict.state}, {'sooner' if sooner else 'later'} than expected"
    return f'conflict: "{conflict.node}" {verdict} ({counts}, p = {conflict.p_value:.2g}). {advice}'


def _node_summaries(
    request: Request, nodes: NodeDraws, found: Floats, valid: Flags, level: float
) -> dict[str, dict[str, Summary]]:
    if not valid.all():
        found = found[:, valid][:, : valid.sum() // (2 * CHAINS) * 2 * CHAINS]
    twins = list(range(len(found)))
    for rows in nodes.compiled.outputs.values():
        if len(rows) == 2:  # the smaller of the two has the digits
            twins[rows[0]] = twins[rows[1]] = rows[int(found[rows[1], 0] < found[rows[0], 0])]
    summaries = iter(summarise(found, CHAINS, level, twins))
    states = request.system.nodes
    return {name: dict(zip(states[name].states.names, summaries, strict=False)) for name in nodes.compiled.outputs}


def _all_mix(request: Request, parameters: dict[str, Summary], results: Sequence[Summaries]) -> bool:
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
            request.warn(unconverged(name, ess, rhat))
            return False
    return True
