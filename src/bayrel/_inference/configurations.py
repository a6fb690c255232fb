"""The most probable configurations: one state of every node with chance of its own."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._circuit.best import largest_terms
from bayrel._compiler.configurations import Configurations, hazards
from bayrel._errors import LimitError
from bayrel._inference.averaging import Average, average
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._results.diagnosis import Configuration

_SPARE = 200  # candidates beyond those asked for, where the first ranking is not the final one


def likeliest(
    study: Study, evidence: Evidence, time: float | None, count: int, overall: Average
) -> list[Configuration]:
    system = study.system
    names = list(system.with_chance)
    if not system.solved and not any(node.hidden or system.is_struck(node.name) for node in system.nodes.values()):
        return _Search(study, names, evidence, time).best(count, overall)
    try:
        return _summed_over_histories(study, names, evidence, time, count)
    except LimitError as limit:
        study.run.warn(f"the configurations were left out: {limit}")
        return []


def _summed_over_histories(
    study: Study, names: list[str], evidence: Evidence, time: float | None, count: int
) -> list[Configuration]:
    """Several histories can lead to one configuration. The likeliest name candidates, which are scored whole."""
    nodes, budget = study.system.nodes, study.run.budget.share(0.5)
    observed = {name: tuple(range(len(nodes[name].states))) for name in names}
    compiled = study.compiler.joint({**observed, **evidence}, (), budget)
    integrand, circuit = Conditioned(study, compiled, evidence), compiled.circuit
    meaning = {i: (name, state) for name in names for state, i in enumerate(compiled.indicators[name].tolist())}

    def weigh(inputs: Floats) -> Floats:
        gradient = circuit.backward(inputs, budget)
        with np.errstate(divide="ignore"):
            return gradient.log_unit + np.log(gradient.value)

    def typical(found: Floats) -> tuple[Floats, Floats]:
        inputs = integrand.inputs(found)[0]
        return weigh(inputs), inputs

    candidates: dict[tuple[int, ...], None] = {}
    terms = largest_terms(circuit, average(study, integrand, [time], typical, evidence)[0].means, budget)
    for _, used in itertools.islice(terms, 20 * (count + _SPARE)):
        budget.tick("ranking the configurations")
        candidates[tuple(sorted(i for i in used.tolist() if i in meaning))] = None
        if len(candidates) == count + _SPARE:
            break

    def scores(found: Floats) -> tuple[Floats, Floats]:
        inputs = integrand.inputs(found)[0]
        log_chances, logs = weigh(inputs), []
        for candidate in candidates:
            inputs[list(meaning)] = 0.0
            inputs[list(candidate)] = 1.0
            logs.append(weigh(inputs))
        with np.errstate(invalid="ignore"):
            return log_chances, np.exp(np.array(logs) - log_chances)

    integrand.size += len(candidates) * len(circuit)
    (scored,) = average(study, integrand, [time], scores, evidence)
    means, errors, listed = scored.means, scored.errors(), list(candidates)
    order = np.argsort(-means.round(15), kind="stable")[:count]
    if 1 - means.sum() > max(1e-9, means[order[-1]]):
        study.run.warn(
            f"the configurations are the likeliest of the {len(listed)} that have the likeliest single histories; "
            "another could rank among them"
        )
    return [
        named(study, dict(map(meaning.__getitem__, listed[i])), means[i], None if errors is None else float(errors[i]))
        for i in order
    ]


class _Candidate(NamedTuple):
    states: Mapping[str, int]
    rows: list[int]  # of the evaluator: the probabilities that it multiplies
    causes: Mapping[str, Sequence[int] | None]


class _Search:
    def __init__(self, study: Study, names: list[str], evidence: Evidence, time: float | None) -> None:
        self._study, self._names, self._evidence, self._time = study, names, evidence, time
        self._observed = observed_gates(study, evidence)
        compiled = study.compiler.joint(self._observed, (), study.run.budget)
        self._integrand = Conditioned(study, compiled, evidence, names)

    def best(self, count: int, overall: Average) -> list[Configuration]:
        if not overall.draws:
            found = self._integrand.evaluator.at([self._time])[0]
            scored = self._largest(found[:, 0], count)
            return [named(self._study, each.states, math.exp(log - overall.log_evidence), None) for log, each in scored]
        # No single set of probabilities ranks an average of products, so candidates are scored again.
        (typical,) = self._average(lambda found, log_chances: found)
        candidates = [each for _, each in self._largest(typical.means, count + _SPARE)]
        (scored_again,) = self._average(
            lambda found, log_chances: np.exp(np.array([self._log(each, found) for each in candidates]) - log_chances)
        )
        means, errors = scored_again.means, scored_again.errors()
        if 1 - means.sum() > max(1e-9, np.sort(means)[-count:][0]):
            self._study.run.warn(
                f"the configurations are the likeliest of the {len(candidates)} that lead at the parameters' "
                "posterior means; with uncertain parameters another could rank among them"
            )
        assert errors is not None
        return [
            named(self._study, candidates[i].states, means[i], float(errors[i]))
            for i in np.argsort(-means, kind="stable")[:count]
        ]

    def _average(self, quantities: Callable[[Floats, Floats], Floats]) -> list[Average]:
        integrand = self._integrand

        def measure(found: Floats) -> tuple[Floats, Floats]:
            inputs, log_chances = integrand.inputs(found)
            gradient = integrand.compiled.circuit.backward(inputs, self._study.run.budget)
            with np.errstate(divide="ignore", invalid="ignore"):
                log_chances = log_chances + gradient.log_unit + np.log(gradient.value)
                return log_chances, quantities(found, log_chances)

        return average(self._study, integrand, [self._time], measure, self._evidence)

    def _largest(self, found: Floats, count: int) -> list[tuple[float, _Candidate]]:
        """Terms come in the order of an upper bound, so the search ends when no bound beats those kept."""
        kept: list[tuple[float, int, _Candidate]] = []
        for number, (bound, candidate) in enumerate(self._candidates(found)):
            self._study.run.budget.tick("ranking the configurations")
            if len(kept) == count and bound <= kept[0][0] + 1e-12:
                break
            log = float(self._log(candidate, found))
            if log > -math.inf:
                (heapq.heappush if len(kept) < count else heapq.heappushpop)(kept, (log, -number, candidate))
        return [
            (log, candidate) for log, _, candidate in sorted(kept, key=lambda each: (-round(each[0], 11), -each[1]))
        ]

    def _candidates(self, found: Floats) -> Iterator[tuple[float, _Candidate]]:
        study, rows = self._study, self._integrand.extra
        lowering = Configurations(study.values, lambda name: found[rows[name]])
        compiled = study.compiler.configurations(lowering, self._evidence, self._names, study.run.budget)
        weights: list[float] = []
        meanings: list[tuple[int, str, int, int | None]] = []
        for number, inputs in compiled.linked.sources.items():
            name, _, fixed, *_ = lowering.sources[number]
            size = len(study.system.nodes[name].states)
            weights += fixed or found[rows[name]].tolist()
            meanings += [(number, name, i % size, None if fixed else rows[name].start + i) for i in range(len(inputs))]
        column = compiled.inputs(np.array(weights)[:, None], self._evidence)[:, 0]
        for bound, used in largest_terms(compiled.circuit, column, study.run.budget):
            chosen = [meanings[i] for i in np.sort(used[used < len(meanings)]).tolist()]
            causes = lowering.active_causes({number: state for number, _, state, _ in chosen})
            states = {name: state for _, name, state, _ in chosen}
            yield bound, _Candidate(states, [row for *_, row in chosen if row is not None], causes)

    def _log(self, candidate: _Candidate, found: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log = np.log(found[candidate.rows]).sum(axis=0)
            for name, active in candidate.causes.items():
                own = hazards(found[self._integrand.extra[name]])
                hazard = math.inf if active is None else own[list(active)].sum(axis=0)
                log = log + (np.log(-np.expm1(-hazard)) if candidate.states[name] else -hazard)
        return log


def named(study: Study, states: Mapping[str, int], probability: float, error: float | None) -> Configuration:
    nodes, position = study.system.nodes, study.system.position
    names = sorted(
        (name for name, state in states.items() if state != nodes[name].states.best or not nodes[name].states.failed),
        key=position.__getitem__,
    )
    return Configuration(
        min(1.0, float(probability)), {name: nodes[name].states.names[states[name]] for name in names}, error
    )
