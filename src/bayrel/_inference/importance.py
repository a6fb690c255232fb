"""Every component's importance, from the circuit's gradient.

The derivative by the weight of a state is the output with the component forced to that state.
"""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._circuit.circuit import Gradient
from bayrel._errors import InputError, listed
from bayrel._inference.arguments import Evidence
from bayrel._inference.averaging import average
from bayrel._inference.cautions import warn_of_instants, warn_of_modes
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.request import Request
from bayrel._model.nodes import Component
from bayrel._results.importance import Importance, Measures

# A difference smaller than this share of its terms is rounding: in wide numbers, and in doubles.
_WIDE_NOISE, _NOISE = 1e-28, 1e-14


def importance(request: Request, top: str, gates: Sequence[str], evidence: Evidence, time: float | None) -> Importance:
    warn_of_modes(request, top)
    warn_of_instants(request, [top], [time])
    request.refuse_imprecise()
    request.ordered(top, 'convert the model to YAML, and list its states from best to worst without "ordered: false"')
    if top in evidence:
        raise InputError(f'"{top}" is the top, so it cannot be given: importance is about its chance')
    forced = _Forced(request, top, gates, evidence, time)
    (found,) = average(request, forced.question, [time], forced.measure, evidence)
    measures, errors = forced.measures(found.means), found.errors(forced.measures)
    if errors is not None:
        _warn_of_shared_doubt(request, forced.names, measures, errors)
    order = np.lexsort((-np.abs(np.nan_to_num(measures[0])), -np.abs(np.nan_to_num(measures[1]))))

    def by_name(rows: Floats) -> dict[str, Measures]:
        return {forced.names[i]: Measures(*each) for i, each in zip(order, rows.T[order].tolist(), strict=True)}

    states, top_error = request.system.nodes[top].states, found.errors(lambda means: means[0])
    return Importance(
        top=top,
        state=states.names[states.worst],
        time=time,
        given=request.named(evidence),
        probability=min(1.0, float(found.means[0]) * forced.unit),
        probability_error=None if top_error is None else float(top_error),
        components=by_name(measures),
        errors=None if errors is None else by_name(errors),
        draws=found.draws,
        **request.common(bool(found.draws)),
    )


def _warn_of_shared_doubt(request: Request, names: Sequence[str], measures: Floats, errors: Floats) -> None:
    """For an independent component, criticality is 1 - 1 / RRW; but a product of means is not the mean of products."""
    system = request.system
    with np.errstate(all="ignore"):
        gaps = np.abs(1 - 1 / measures[4] - measures[1])
        is_far = gaps > 0.02 + 0.2 * np.abs(measures[1]) + 3 * errors[1]
    far = (name for name, each in zip(names, is_far, strict=True) if each)
    if shown := [name for name in far if len(system.nodes[name].states) == 2 and system.is_independent(name)]:
        request.warn(
            f"the uncertainty of {listed(shown)} is tied to that of others, which criticality leaves out. "
            "Rank by RRW or the diagnostic, which allow for it"
        )


class _Forced:
    """Two passes: one with the top in its worst state, one with the evidence alone."""

    def __init__(
        self, request: Request, top: str, gates: Sequence[str], evidence: Evidence, time: float | None
    ) -> None:
        self._budget, system = request.budget, request.system
        nodes = system.nodes
        self._failure = {top: nodes[top].states.worst}
        observed = observed_gates(request, evidence)
        near = set(system.ancestry([top, *evidence]))

        def is_ranked(name: str) -> bool:
            if nodes[name].hidden or not nodes[name].states.ordered:
                return False
            if isinstance(nodes[name].rule, Component):
                return name in near or time is not None or name not in system.ageing
            return name in gates or (nodes[name].has_chance and name in near and name != top)

        self.names = list(filter(is_ranked, nodes))
        self._two_passes = bool(observed) or not all(map(system.is_independent, self.names))
        self._moves_evidence = bool(observed)
        top_states = range(len(nodes[top].states)) if self._two_passes else self._failure.values()
        forcing = request.compiler.forcing(gates)
        compiled = request.compiler.joint({**observed, top: tuple(top_states)}, self.names, self._budget, forcing)
        self.question = Conditioned(request, compiled, evidence)
        levers = [forcing.levers[name] for name in self.names]
        states = [nodes[name].states for name in self.names]
        self._worst = [compiled.linked.sources[each.source][each.worst] for each in levers]
        self._best = [compiled.linked.sources[each.source][each.best] for each in levers]
        self._probes = [compiled.probes[name][each.worst] for name, each in zip(self.names, states, strict=True)]
        self._wide = not self.question.evaluator.uncertain
        self._noise = _WIDE_NOISE if self._wide and not system.solved else _NOISE
        self.unit = 1.0  # of the rows that hold the top's chance, which may be too small for a double

    def _pass(self, inputs: Floats) -> Gradient:
        compiled = self.question.compiled
        if self._wide:
            return compiled.circuit.wide_backward(inputs[:, 0], self._budget, compiled.distributions())
        return compiled.circuit.backward(inputs, self._budget)

    def measure(self, found: Floats) -> tuple[Floats, Floats]:
        """P; then by component: P1 and P0 (each times the change in the evidence's chance), P1 - P0,
        P with the component failed, q, and those two changes."""
        inputs, log_chance = self.question.inputs(found, self._failure)
        failing = self._pass(inputs)
        high, low = failing.slopes[self._worst], failing.slopes[self._best]
        difference = high - low
        if failing.trailing is not None:
            difference += failing.trailing[self._worst] - failing.trailing[self._best]
        difference[np.abs(difference) < self._noise * high] = 0.0
        own, changes = inputs[self._worst], np.ones((2 * len(high), len(log_chance)))
        log_evidence: Floats = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._two_passes:
                free = self._pass(self.question.inputs(found)[0])
                own, log_evidence = free.slopes[self._probes] / free.value, free.log_unit + np.log(free.value)
                changes = free.slopes[self._worst + self._best] / free.value if self._moves_evidence else changes
            unit = np.exp(failing.log_unit - log_evidence)
            if self._wide:
                self.unit, unit = float(unit[0]), np.ones(1)
            with_failure = np.concatenate([[failing.value], high, low, difference, failing.slopes[self._probes]]) * unit
        return log_chance + log_evidence, np.concatenate([with_failure, own, changes])

    def measures(self, means: Floats) -> Floats:
        chance = means[0]
        high, low, difference, together, own, high_change, low_change = np.split(means[1:], 7)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            high, low = high / high_change, low / low_change
            if self._moves_evidence:
                difference = np.where(np.abs(high - low) < _NOISE * high, 0.0, high - low)
            ratios = [difference * own / chance, np.minimum(together / chance, 1.0), high / chance, chance / low]
        return np.array([difference * self.unit, *ratios])
