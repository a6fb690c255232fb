"""What has probably failed: each component's posterior, and the most probable configurations."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._analysis.averaging import Average, average
from bayrel._analysis.conditioning import Conditioned, observed_gates
from bayrel._analysis.probability import by_state, state_averages
from bayrel._analysis.request import Evidence, Request
from bayrel._arrays import Floats
from bayrel._circuit.best import largest_terms
from bayrel._compiler.configurations import Configurations, hazards
from bayrel._results.diagnosis import Configuration, Diagnosis

_SPARE = 200  # candidates beyond those asked for, where parameters are uncertain


def diagnose(request: Request, others: Sequence[str], evidence: Evidence, time: float | None, best: int) -> Diagnosis:
    system = request.system
    request.refuse_imprecise()
    chancy = [name for name, node in system.nodes.items() if node.has_chance]
    names = list(dict.fromkeys([*chancy, *others]))
    (found,) = state_averages(request, names, evidence, [time])
    configurations = _Search(request, chancy, evidence, time).best(best, found) if best else []
    errors = found.errors()
    return Diagnosis(
        time=time,
        given=request.named(evidence),
        evidence_probability=min(1.0, math.exp(found.log_evidence)),
        log_evidence_probability=float(found.log_evidence),
        evidence_error=found.evidence_error,
        components=by_state(system, names, found.means),
        errors=None if errors is None else by_state(system, names, errors),
        configurations=tuple(configurations),
        draws=found.draws,
        _best={name: system.nodes[name].states.names[system.nodes[name].states.best] for name in names},
        **request.common(bool(found.draws)),
    )


class _Candidate(NamedTuple):
    states: Mapping[str, int]
    rows: list[int]  # of the evaluator: the probabilities that it multiplies
    causes: Mapping[str, Sequence[int] | None]


class _Search:
    def __init__(self, request: Request, names: list[str], evidence: Evidence, time: float | None) -> None:
        self._request, self._names, self._evidence, self._time = request, names, evidence, time
        self._observed = observed_gates(request, evidence)
        compiled = request.compiler.joint(self._observed, (), request.budget)
        self._question = Conditioned(request, compiled, evidence, names)

    def best(self, count: int, overall: Average) -> list[Configuration]:
        if not overall.draws:
            found = self._question.evaluator.at([self._time])[0]
            scored = self._largest(found[:, 0], count)
            return [self._named(each, math.exp(log - overall.log_evidence), None) for log, each in scored]
        # No single set of probabilities ranks an average of products, so candidates are scored again.
        self._request.warn(
            f"the configurations are the likeliest of the {count + _SPARE} that lead at the parameters' "
            "posterior means; with uncertain parameters another could rank among them"
        )
        (typical,) = self._average(lambda found, log_chances: found)
        candidates = [each for _, each in self._largest(typical.means, count + _SPARE)]
        (scored_again,) = self._average(
            lambda found, log_chances: np.exp(np.array([self._log(each, found) for each in candidates]) - log_chances)
        )
        means, errors = scored_again.means, scored_again.errors()
        assert errors is not None
        return [
            self._named(candidates[i], means[i], float(errors[i])) for i in np.argsort(-means, kind="stable")[:count]
        ]

    def _average(self, quantities: Callable[[Floats, Floats], Floats]) -> list[Average]:
        question = self._question

        def measure(found: Floats) -> tuple[Floats, Floats]:
            inputs, log_chances = question.inputs(found)
            gradient = question.compiled.circuit.backward(inputs, self._request.budget)
            with np.errstate(divide="ignore", invalid="ignore"):
                log_chances = log_chances + gradient.log_unit + np.log(gradient.value)
                return log_chances, quantities(found, log_chances)

        return average(self._request, question, [self._time], measure, self._evidence)

    def _largest(self, found: Floats, count: int) -> list[tuple[float, _Candidate]]:
        """Terms come in the order of an upper bound, so the search ends when no bound beats those kept."""
        kept: list[tuple[float, int, _Candidate]] = []
        for number, (bound, candidate) in enumerate(self._candidates(found)):
            self._request.budget.tick("ranking the configurations")
            if len(kept) == count and bound <= kept[0][0] + 1e-12:
                break
            log = float(self._log(candidate, found))
            if log > -math.inf:
                (heapq.heappush if len(kept) < count else heapq.heappushpop)(kept, (log, -number, candidate))
        return [
            (log, candidate) for log, _, candidate in sorted(kept, key=lambda each: (-round(each[0], 11), -each[1]))
        ]

    def _candidates(self, found: Floats) -> Iterator[tuple[float, _Candidate]]:
        request, rows = self._request, self._question.extra
        lowering = Configurations(request.values, lambda name: found[rows[name]])
        observed = {name: (state,) for name, state in self._evidence.items()}
        compiled = request.compiler.configurations(lowering, observed, self._names, request.budget)
        weights: list[float] = []
        meanings: list[tuple[int, str, int, int | None]] = []
        for number, inputs in compiled.linked.sources.items():
            name, _, fixed = lowering.sources[number]
            size = len(request.system.nodes[name].states)
            weights += fixed or found[rows[name]].tolist()
            meanings += [(number, name, i % size, None if fixed else rows[name].start + i) for i in range(len(inputs))]
        column = compiled.inputs(np.array(weights)[:, None], self._evidence)[:, 0]
        for bound, used in largest_terms(compiled.circuit, column):
            chosen = [meanings[i] for i in np.sort(used[used < len(meanings)]).tolist()]
            causes = lowering.active_causes({number: state for number, _, state, _ in chosen})
            states = {name: state for _, name, state, _ in chosen}
            yield bound, _Candidate(states, [row for *_, row in chosen if row is not None], causes)

    def _log(self, candidate: _Candidate, found: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log = np.log(found[candidate.rows]).sum(axis=0)
            for name, active in candidate.causes.items():
                own = hazards(found[self._question.extra[name]])
                hazard = math.inf if active is None else own[list(active)].sum(axis=0)
                log = log + (np.log(-np.expm1(-hazard)) if candidate.states[name] else -hazard)
        return log

    def _named(self, candidate: _Candidate, probability: float, error: float | None) -> Configuration:
        nodes, position = self._request.system.nodes, self._request.system.position
        names = [name for name, state in candidate.states.items() if state != nodes[name].states.best]
        states = {
            name: nodes[name].states.names[candidate.states[name]] for name in sorted(names, key=position.__getitem__)
        }
        return Configuration(min(1.0, float(probability)), states, error)
