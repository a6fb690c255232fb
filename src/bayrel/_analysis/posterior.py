"""The posterior of every parameter and of every node's state probabilities."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayrel._analysis.request import Request
from bayrel._arrays import Flags, Floats
from bayrel._bayes.chains import CHAINS
from bayrel._bayes.fitting import unconverged
from bayrel._bayes.summary import LEAST_ESS, rhat_limit, summarise
from bayrel._bayes.units import Units
from bayrel._model.nodes import Component
from bayrel._results.posterior import Posterior, Summaries, Summary
from bayrel._values.draws import Evaluator, truncation_warnings
from bayrel._values.program import Program

_DOING = "summarising the posterior"
_CHUNK = 2**21
_MOST_POINTS = 4e8  # quadrature points times draws times size


class NodeDraws:
    """The fleet's state probabilities under each draw: averaged over whatever each unit draws for itself."""

    def __init__(self, request: Request, units: Units, names: Sequence[str]) -> None:
        self._request, self._units = request, units
        self.compiled = compiled = request.compiler.marginal(names, request.budget)
        self._evaluator = Evaluator(units.values, [*compiled.slots(units.values), units.weight], compiled.nodes)
        self.size = len(units.factors) * (self._evaluator.size + len(compiled.circuit))

    def at(self, time: float | None, draws: Floats) -> tuple[Floats, Flags]:
        """A row for each state and a column for each draw, and which draws are valid at this time."""
        units, budget, circuit = self._units, self._request.budget, self.compiled.circuit
        count, points = draws.shape[1], len(units.factors)
        budget.reserve(24 * len(circuit.outputs) * count, _DOING)
        found, valid = np.empty((len(circuit.outputs), count)), np.empty(count, bool)
        step = max(16, _CHUNK // (points * (len(draws) + circuit.input_count + len(circuit.outputs))))
        for start in range(0, count, step):
            budget.tick(_DOING)
            part = slice(start, start + step)
            columns = np.repeat(draws[:, part], points, axis=1)
            columns[[number - 1 for number in units.inputs]] = np.tile(units.points, columns.shape[1] // points)
            inputs, holds = self._evaluator.at([time], columns if len(draws) else None)
            outputs = circuit.forward(inputs[:-1], budget)
            weights = (inputs[-1] * holds).reshape(-1, points) * units.factors
            valid[part] = weights.any(axis=1)
            found[:, part] = (
                outputs if points == 1 else self._integrated(outputs.reshape(len(outputs), -1, points), weights)
            )
        if valid.mean() < 0.999:
            self._request.warn(self._evaluator.dropped_warning(1 - valid.mean(), time))
        return np.minimum(found, 1.0, out=found), valid

    def _integrated(self, outputs: Floats, weights: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            fine, coarse = (
                np.einsum("odp,dp->od", outputs, each) / each.sum(axis=1)
                for each in (weights, weights * self._units.coarse)
            )
            gap = np.abs(np.nansum(fine - coarse, axis=1)) / np.nansum(fine, axis=1)
        if (gap > 0.01).any():
            self._request.warn(
                "the average over the per-unit parameters is rough: half as many quadrature points change it by "
                "over 1%. Use fewer or narrower per-unit parameters"
            )
        return fine


def fit(
    request: Request, tops: Sequence[str], first: Sequence[str], times: Sequence[float | None], level: float
) -> Posterior:
    system = request.system
    request.refuse_imprecise()
    for warning in truncation_warnings(request.values):
        request.warn(warning)
    fitted = request.fitted
    units = fitted.problem.likelihood.predictions.units
    sampled = len(request.values.latents) > len(units.inputs)
    if not sampled:
        request.warn(
            "no parameter of the fleet is uncertain, so data change nothing. "
            "Write a prior, such as beta(1, 9), in place of a number"
        )
    names = list(dict.fromkeys([*first, *tops, *reversed(system.named)]))
    nodes = NodeDraws(request, units, names)
    draws = fitted.draws if sampled else fitted.draws[:, :1]
    if units.inputs and sampled:  # each draw costs a whole quadrature
        draws = _thinned(draws, _MOST_POINTS / (nodes.size * len(times)))
    parameter_draws = _parameter_draws(request, units, draws)
    parameters = dict(
        zip(
            parameter_draws,
            summarise(np.array([*parameter_draws.values()]).reshape(-1, draws.shape[1]), CHAINS, level),
            strict=True,
        )
    )
    results = tuple(Summaries(time, _node_summaries(request, nodes, names, time, draws, level)) for time in times)
    converged = fitted.converged and _all_mix(request, parameters, results)
    components = {
        f"{name}.{form}"
        for name, node in system.nodes.items()
        if isinstance(node.rule, Component)
        for form in ("failure", "reliability", "probabilities")
    }
    return Posterior(
        level=level,
        converged=converged,
        chains=CHAINS if sampled else 0,
        draws=draws.shape[1] if sampled else 0,
        tops=tuple(tops),
        parameters=parameters,
        results=results,
        _best={name: system.nodes[name].states.names[system.nodes[name].states.best] for name in names},
        _inline=frozenset(name for name in parameters if name.partition("[")[0] in components),
        _parameter_draws=parameter_draws,
        **request.common(sampled),
    )


def _thinned(draws: Floats, most: float) -> Floats:
    chains = draws.reshape(len(draws), CHAINS, -1)
    kept = chains[:, :, :: max(1, int(draws.shape[1] / max(most, 4000)))]
    return kept[:, :, : kept.shape[2] // 2 * 2].reshape(len(draws), -1)


def _parameter_draws(request: Request, units: Units, draws: Floats) -> dict[str, Floats]:
    """Of those that have one value for the fleet and for all times."""
    values = units.values
    varying = values.tape.spread([], {0, *units.inputs})
    names = [name for parameter in request.system.parameters.values() for name in parameter.entries]
    names = [name for name in names if not varying[values.parameters[name]]]
    columns = np.vstack([np.zeros(draws.shape[1]), draws])
    return dict(
        zip(names, Program.of(values.tape, [values.parameters[name] for name in names]).run(columns), strict=True)
    )


def _node_summaries(
    request: Request, nodes: NodeDraws, names: Sequence[str], time: float | None, draws: Floats, level: float
) -> dict[str, dict[str, Summary]]:
    found, valid = nodes.at(time, draws)
    if not valid.all():
        found = found[:, valid][:, : valid.sum() // (2 * CHAINS) * 2 * CHAINS]
    twins = list(range(len(found)))
    for rows in nodes.compiled.outputs.values():
        if len(rows) == 2:  # the smaller of the two has the digits
            twins[rows[0]] = twins[rows[1]] = rows[int(found[rows[1], 0] < found[rows[0], 0])]
    request.budget.report(_DOING)
    summaries = iter(summarise(found, CHAINS, level, twins))
    return {name: dict(zip(request.system.nodes[name].states.names, summaries, strict=False)) for name in names}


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
