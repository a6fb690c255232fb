"""State probabilities, given evidence."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.compiled import Compiled
from bayrel._errors import InputError, listed
from bayrel._inference.arguments import Evidence, Given
from bayrel._inference.averaging import Average, average, standard_error
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.request import Request
from bayrel._results.analysis import Analysis, Probabilities
from bayrel._semantics.system import System


def state_circuit(request: Request, names: Sequence[str], evidence: Evidence) -> Compiled:
    if observed := observed_gates(request, evidence):
        return request.compiler.joint(observed, names, request.budget)
    return request.compiler.marginal(names, request.budget)


def state_averages(
    request: Request, names: Sequence[str], evidence: Evidence, times: Sequence[float | None]
) -> list[Average]:
    """For each time, the probabilities of these nodes' states, one after another."""
    compiled = state_circuit(request, names, evidence)
    budget, observed = request.budget, compiled.indicators
    question = Conditioned(request, compiled, evidence)
    probes = [probe for inputs in compiled.probes.values() for probe in inputs.tolist()]

    def measure(found: Floats) -> tuple[Floats, Floats]:
        inputs, log_chance = question.inputs(found)
        if not observed:
            return log_chance, compiled.circuit.forward(inputs, budget)
        log_unit, value, slopes, _ = compiled.circuit.backward(inputs, budget)
        with np.errstate(divide="ignore", invalid="ignore"):
            return log_chance + log_unit + np.log(value), slopes[probes] / value

    return average(request, question, times, measure, evidence)


def averages_given(
    request: Request, names: Sequence[str], given: Given, times: Sequence[float | None]
) -> list[Average]:
    """Likewise, with evidence from other times too."""
    found: dict[float | None, Average] = {}
    if later := [time for time in dict.fromkeys(times) if time is None or time >= given.latest]:
        extended, evidence, _ = request.after(given)
        found.update(zip(later, state_averages(extended, names, evidence, later), strict=True))
    for time in (time for time in times if time not in found):
        extended, evidence, earlier_names = request.after(given, names, time)
        (found[time],) = state_averages(extended, earlier_names, evidence, [given.latest])
    return [found[time] for time in times]


def by_state(system: System, names: Sequence[str], rows: Floats) -> dict[str, dict[str, float]]:
    numbers = iter(np.minimum(rows, 1.0).tolist())  # a sum may round to just above one
    return {name: dict(zip(system.nodes[name].states.names, numbers, strict=False)) for name in names}


def analyze(
    request: Request,
    tops: Sequence[str],
    others: Sequence[str],
    given: Given,
    times: Sequence[float | None],
    demands: Sequence[float],
    life: Mapping[str, Any],
) -> Analysis:
    system = request.system
    request.refuse_imprecise()
    performers = [name for name in tops if system.nodes[name].states.levels]
    if demands and len(performers) != 1:
        raise InputError(
            "--demand needs one top whose states are performance levels; choose it with --top", system.place
        )
    performer = performers[0] if len(performers) == 1 else None
    names = list(dict.fromkeys([*performers, *tops, *others]))
    averages = averages_given(request, names, given, times)
    warn_of_instants(request, names, times)
    levels = np.array(system.nodes[performer].states.levels if performer else (), float)
    weights = np.array([levels, *(levels >= demand for demand in demands)])

    def performance(means: Floats) -> Floats:
        return weights @ means[: len(levels)]

    sequences = (
        {name: ends for name, ends in system.sequences.items() if set(names).issuperset(ends)}
        if system.sequences and tops == system.tops
        else {}
    )
    starts = dict(zip(names, accumulate((len(system.nodes[name].states) for name in names), initial=0), strict=False))

    def of_sequences(means: Floats) -> Floats:
        return np.array(
            [
                means[[starts[end] + system.nodes[end].states.worst for end in ends]].sum(axis=0)
                for ends in sequences.values()
            ]
        )

    results = []
    for time, found in zip(times, averages, strict=True):
        errors, performance_errors = found.errors(), found.errors(performance)
        mean, *met = performance(found.means).tolist()
        spreads: list[Any] = [None] if performance_errors is None else performance_errors.tolist()
        mean_error, *met_errors = spreads
        results.append(
            Probabilities(
                time=time,
                nodes=by_state(system, names, found.means),
                errors=None if errors is None else by_state(system, names, errors),
                demand={demand: min(1.0, chance) for demand, chance in zip(demands, met, strict=True)} or None,
                demand_errors=dict(zip(demands, met_errors, strict=False)) or None,
                mean_performance=mean if performer else None,
                mean_performance_error=mean_error if performer else None,
                sequences=dict(zip(sequences, of_sequences(found.means).tolist(), strict=True)) or None,
                sequence_errors=dict(
                    zip(sequences, standard_error(of_sequences(found.replicates)).tolist(), strict=True)
                )
                if sequences and found.draws
                else None,
            )
        )
    if over := [name for each in results for name, chance in (each.sequences or {}).items() if chance > 1 + 1e-9]:
        request.warn(f"the paths to {listed(dict.fromkeys(over))} add up to more than 1, so they are not exclusive")
    draws = averages[0].draws if averages else None
    return Analysis(
        quantity="availability" if system.is_maintained(tops) else "reliability",
        given=request.named(*given),
        results=tuple(results),
        draws=draws,
        _states={name: system.nodes[name].states for name in names},
        _ends=frozenset(end for ends in sequences.values() for end in ends).difference(others),
        **life,
        **request.common(bool(draws) or life.get("mttf_error") is not None),
    )
