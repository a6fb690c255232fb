"""Every component's importance, from the circuit's gradient.

The derivative by the weight of a state is the output with the component forced to that state.
"""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._circuit.circuit import Gradient
from bayrel._compiler.lowering import Forcing
from bayrel._inference.averaging import average
from bayrel._inference.changes import proportions
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.measures import Columns, Mixture, entries_of, ranked_names, ranking
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.reach import within_reach
from bayrel._inference.study import Study
from bayrel._results.importance import Importance
from bayrel._semantics.changes import forcible

# A difference smaller than this share of its terms is rounding: in wide numbers, and in doubles.
_WIDE_NOISE, _NOISE = 1e-28, 1e-14


def importance(study: Study, query: Query, exact: bool = False) -> Importance:
    study, question = prepare(study, query, Needs(failure=True, unseen_top=True, one_time=True))

    def sampled(study: Study) -> Importance:
        from bayrel._inference.sampled_importance import sampled_importance

        return sampled_importance(study, question)

    return study.refined(lambda it: within_reach(it, exact, lambda it: ranked(it, question), sampled))


def ranked(study: Study, question: Question) -> Importance:
    forced = Forced(study, question)
    (found,) = average(study, forced.integrand, [question.time], forced.measure, question.evidence)
    return ranking(study, question, forced.entries, found, forced.measures, forced.unit)


class Forced:
    """Two passes: one with the top failed, one with the evidence alone."""

    def __init__(
        self, study: Study, question: Question, names: Sequence[str] | None = None, forcing: Forcing | None = None
    ) -> None:
        self._budget, system, nodes = study.run.budget, study.system, study.system.nodes
        top, evidence, gates = question.top, question.evidence, question.nodes
        self._failure = {top: question.failure.states}
        observed, names = observed_gates(study, evidence), ranked_names(study, question) if names is None else names
        self.entries = [entry for name in names for entry in entries_of(nodes[name])]
        self._two_passes = bool(observed) or not all(map(system.is_independent, names))
        self._moves_evidence = bool(observed)
        top_states = range(len(nodes[top].states)) if self._two_passes else question.failure.states
        forcing = forcing or study.compiler.forcing(gates)
        compiled = study.compiler.joint({**observed, top: tuple(top_states)}, names, self._budget, forcing)
        self.integrand = Conditioned(study, compiled, evidence)

        def lever(name: str, state: int) -> int:
            return compiled.linked.sources[forcing.levers[name].source][forcing.levers[name].positions[state]]

        held = [(name, state) for name in names for state in forcible(nodes[name].states)]
        self._levers = [lever(*each) for each in held]
        self._bests = [lever(name, nodes[name].states.best) for name, _ in held]
        self._probes = [compiled.probes[name][state] for name, state in held]
        rows = {each: i for i, each in enumerate(held)}
        self._failed, self._working = (
            Mixture(events, rows, proportions(study, events, question.time))
            for events in ([each.failed for each in self.entries], [each.working for each in self.entries])
        )
        self._is_fixed = not self.integrand.evaluator.uncertain
        self._wide = self._is_fixed and compiled.circuit.affords_wide
        self._noise = _WIDE_NOISE if self._wide and not system.solved else _NOISE
        self.unit = 1.0  # of the rows that hold the top's chance, which may be too small for a double

    def _pass(self, inputs: Floats) -> Gradient:
        compiled = self.integrand.compiled
        if self._wide:
            return compiled.circuit.wide_backward(inputs[:, 0], self._budget, compiled.distributions())
        return compiled.circuit.backward(inputs, self._budget)

    def measure(self, found: Floats) -> tuple[Floats, Floats]:
        """P; then by entry: P1 and P0 (each times the change in the evidence's chance), P1 - P0,
        P with the component failed, q, and those two changes."""
        failed, working = self._failed, self._working
        inputs, log_chance = self.integrand.inputs(found, self._failure)
        failing = self._pass(inputs)
        forced = failing.slopes[self._levers]
        excess = forced - failing.slopes[self._bests]
        if failing.trailing is not None:
            excess += failing.trailing[self._levers] - failing.trailing[self._bests]
        excess[np.abs(excess) < self._noise * forced] = 0.0
        own, changes = inputs[self._levers], np.ones(forced.shape)
        log_evidence: Floats = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._two_passes:
                free = self._pass(self.integrand.inputs(found)[0])
                own, log_evidence = free.slopes[self._probes] / free.value, free.log_unit + np.log(free.value)
                changes = free.slopes[self._levers] / free.value if self._moves_evidence else changes
            unit = np.exp(failing.log_unit - log_evidence)
            if self._is_fixed:
                self.unit, unit = float(unit[0]), np.ones(1)
            difference, together = failed.mean(excess) - working.mean(excess), failing.slopes[self._probes]
            with_failure = [
                failing.value[None],
                failed.mean(forced),
                working.mean(forced),
                difference,
                failed.total(together),
            ]
            others = [failed.total(own), failed.mean(changes), working.mean(changes)]
            return log_chance + log_evidence, np.concatenate([np.concatenate(with_failure) * unit, *others])

    def measures(self, means: Floats) -> Columns:
        chance = means[0]
        high, low, difference, together, own, high_change, low_change = np.split(means[1:], 7)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            high, low = high / high_change, low / low_change
            if self._moves_evidence:
                difference = np.where(np.abs(high - low) < _NOISE * high, 0.0, high - low)
            criticality, removed = difference * own / chance, (chance - low) / chance
            # Where the two agree to rounding they are equal, and criticality has the digits of a small one.
            removed = np.where(np.abs(removed - criticality) < 10 * _NOISE, criticality, removed)
            diagnostic = np.minimum(together / chance, 1.0)
            return Columns(difference * self.unit, criticality, diagnostic, high / chance, chance / low, removed)
