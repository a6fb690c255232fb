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
from bayrel._inference.arguments import Evidence
from bayrel._inference.averaging import Average, average
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.request import Request
from bayrel._results.diagnosis import Configuration

_SPARE = 200  # candidates beyond those asked for, where the first ranking is not the final one


def likeliest(
    request: Request, evidence: Evidence, time: float | None, count: int, overall: Average
) -> list[Configuration]:
    system = request.system
    names = list(system.chancy)
    if not system.solved and not any(node.hidden or getattr(node.rule, "causes", ()) for node in system.nodes.values()):
        return _Search(request, names, evidence, time).best(count, overall)
    try:
        return _summed_over_histories(request, names, evidence, time, count)
    except LimitError as limit:
        request.warn(f"the configurations were left out: {limit}")
        return []


def _summed_over_histories(
    request: Request, names: list[str], evidence: Evidence, time: float | None, count: int
) -> list[Configuration]:
    """Several histories can lead to one configuration. The likeliest name candidates, which are scored whole."""
    nodes, budget = request.system.nodes, request.budget.share(0.5)
    observed = {name: tuple(range(len(nodes[name].states))) for name in names}
    compiled = request.compiler.joint({**observed, **{name: (state,) for name, state in evidence.items()}}, (), budget)
    question, circuit = Conditioned(request, compiled, evidence), compiled.circuit
    meaning = {i: (name, state) for name in names for state, i in enumerate(compiled.indicators[name].tolist())}

    def weigh(inputs: Floats) -> Floats:
        gradient = circuit.backward(inputs, budget)
        with np.errstate(divide="ignore"):
            return gradient.log_unit + np.log(gradient.value)

    def typical(found: Floats) -> tuple[Floats, Floats]:
        inputs = question.inputs(found)[0]
        return weigh(inputs), inputs

    candidates: dict[tuple[int, ...], None] = {}
    terms = largest_terms(circuit, average(request, question, [time], typical, evidence)[0].means, budget)
    for _, used in itertools.islice(terms, 20 * (count + _SPARE)):
        budget.tick("ranking the configurations")
        candidates[tuple(sorted(i for i in used.tolist() if i in meaning))] = None
        if len(candidates) == count + _SPARE:
            break

    def scores(found: Floats) -> tuple[Floats, Floats]:
        inputs = question.inputs(found)[0]
        log_chances, logs = weigh(inputs), []
        for candidate in candidates:
            inputs[list(meaning)] = 0.0
            inputs[list(candidate)] = 1.0
            logs.append(weigh(inputs))
        with np.errstate(invalid="ignore"):
            return log_chances, np.exp(np.array(logs) - log_chances)

    question.size += len(candidates) * len(circuit)
    (scored,) = average(request, question, [time], scores, evidence)
    means, errors, listed = scored.means, scored.errors(), list(candidates)
    order = np.argsort(-means.round(15), kind="stable")[:count]
    if 1 - means.sum() > max(1e-9, means[order[-1]]):
        request.warn(
            f"the configurations are the likeliest of the {len(listed)} that have the likeliest single histories; "
            "another could rank among them"
        )
    return [
        _named(
            request, dict(map(meaning.__getitem__, listed[i])), means[i], None if errors is None else float(errors[i])
        )
        for i in order
    ]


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
            return [
                _named(self._request, each.states, math.exp(log - overall.log_evidence), None) for log, each in scored
            ]
        # No single set of probabilities ranks an average of products, so candidates are scored again.
        (typical,) = self._average(lambda found, log_chances: found)
        candidates = [each for _, each in self._largest(typical.means, count + _SPARE)]
        (scored_again,) = self._average(
            lambda found, log_chances: np.exp(np.array([self._log(each, found) for each in candidates]) - log_chances)
        )
        means, errors = scored_again.means, scored_again.errors()
        if 1 - means.sum() > max(1e-9, np.sort(means)[-count:][0]):
            self._request.warn(
                f"the configurations are the likeliest of the {len(candidates)} that lead at the parameters' "
                "posterior means; with uncertain parameters another could rank among them"
            )
        assert errors is not None
        return [
            _named(self._request, candidates[i].states, means[i], float(errors[i]))
            for i in np.argsort(-means, kind="stable")[:count]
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
            name, _, fixed, *_ = lowering.sources[number]
            size = len(request.system.nodes[name].states)
            weights += fixed or found[rows[name]].tolist()
            meanings += [(number, name, i % size, None if fixed else rows[name].start + i) for i in range(len(inputs))]
        column = compiled.inputs(np.array(weights)[:, None], self._evidence)[:, 0]
        for bound, used in largest_terms(compiled.circuit, column, request.budget):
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


def _named(request: Request, states: Mapping[str, int], probability: float, error: float | None) -> Configuration:
    nodes, position = request.system.nodes, request.system.position
    names = sorted(
        (name for name, state in states.items() if state != nodes[name].states.best or not nodes[name].states.ordered),
        key=position.__getitem__,
    )
    return Configuration(
        min(1.0, float(probability)), {name: nodes[name].states.names[states[name]] for name in names}, error
    )
