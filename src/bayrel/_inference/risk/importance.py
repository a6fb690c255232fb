"""Each component's importance for a frequency, which is a weighted sum of probabilities that `importance` can rank."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._compiler.lowering import Forcing
from bayrel._errors import LimitError
from bayrel._inference.averaging import GROUPS, Average, Integrand, average, standard_error
from bayrel._inference.conditioning import Conditioned
from bayrel._inference.earlier import with_evidence_on_nodes
from bayrel._inference.importance import Forced
from bayrel._inference.measures import entries_of
from bayrel._inference.probability import path_factor
from bayrel._inference.question import Given, Question
from bayrel._inference.reach import GRACE, within_reach
from bayrel._inference.risk.trees import TreeStudy, in_turn
from bayrel._inference.study import Study
from bayrel._model.nodes import Node, Path
from bayrel._results.risk import RiskMeasures
from bayrel._semantics.event_trees import by_sequence
from bayrel._values.draws import Evaluator
from bayrel._values.values import Values

_FIRST_GROUP, _SMALL_CIRCUIT, _PATIENCE = 8, 10_000, 0.15
_NOISE = 1e-13
# The sums that the measures come from: the frequency, that with the node failed, that with it working, the second
# less the third, and the first less the third. No difference is taken late, so each keeps its digits.
_NOW, _FAILED, _WORKING, _BIRNBAUM, _REMOVED = range(5)


class _Part(NamedTuple):
    """What one term adds. A last axis holds the mean, and then its replicates if it was sampled."""

    titles: list[str]
    frequency: Floats
    sums: Floats  # by the constants above, and by title


class Ranking:
    def __init__(self) -> None:
        self._terms: list[list[_Part]] = []
        self.is_whole = True
        self.steps: list[dict[str, Any]] = []  # the method and the warnings of each

    def add(self, own: TreeStudy, sequences: Collection[str], is_exclusive: bool, exact: bool, budget: Budget) -> None:
        """Sequences that have no factors and exclude each other are one event, which needs a single circuit."""
        gates, routes = own.gates(), [route for route in own.tree.routes if route.sequence in sequences]
        if is_exclusive:
            terms = [Path(gates.any_of(routes), None)]
        else:
            terms = [path for each in by_sequence(routes).values() for path in gates.terms(each)]
        whole, evidence, _ = with_evidence_on_nodes(own.study(gates.added(), budget), own.question.given)
        for (end, factor), part in zip(terms, in_turn(budget, len(terms)), strict=True):
            question = replace(own.question, system=whole.system, tops=(end.node,), given=Given(evidence))
            term = _Term(question, Path(end, own.weight(factor)))

            def answer(study: Study, term: _Term = term) -> list[_Part]:
                parts = within_reach(study, exact, term.exactly, term.sampled)
                self.steps.append(study.common(any(each.frequency[1:].size for each in parts)))
                return parts

            self._terms.append(whole.within(part).refined(answer))

    def measures(self, others: Sequence[str]) -> tuple[dict[str, RiskMeasures], dict[str, RiskMeasures] | None]:
        """With their errors. The `others` are listed too, though no term may rest on them."""
        parts = [part for term in self._terms for part in term]
        titles = list(dict.fromkeys([*(title for part in parts for title in part.titles), *others]))
        row, width = {title: i for i, title in enumerate(titles)}, max((len(e.frequency) for e in parts), default=1)
        sums = np.zeros((5, len(titles), width))
        for term in self._terms:
            is_idle = np.ones(len(titles), bool)
            for part in term:
                rows = [row[title] for title in part.titles]
                sums[:, rows] += part.sums
                is_idle[rows] = False
            sums[:_BIRNBAUM, is_idle] += term[0].frequency
        now = sums[_NOW]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = np.array([sums[_BIRNBAUM], sums[_REMOVED] / now, sums[_FAILED] / now, now / sums[_WORKING]])
            errors = standard_error(found[..., 1:]) if width > 1 else None
        found[1, np.abs(found[1, :, 0]) < _NOISE * ~(np.abs(found[0, :, 0]) > 0)] = 0.0
        if errors is not None:
            errors[errors < _NOISE * np.abs(found[..., 0])] = 0.0
        order = np.lexsort([-np.abs(np.nan_to_num(found[i, :, 0])) for i in (0, 1)]).tolist()

        def by_title(rows: Floats) -> dict[str, RiskMeasures]:
            return {titles[i]: RiskMeasures(*rows[:, i].tolist()) for i in order}

        return by_title(found[..., 0]), None if errors is None else by_title(errors)


class _Settling(Forcing):
    """The `closed` components, whose states are certain, are folded as the house events that they are."""

    def __init__(self, values: Values, gates: frozenset[str], closed: Collection[str]) -> None:
        super().__init__(values, gates)
        self._closed = closed

    def _node(self, node: Node, budget: Budget) -> int:
        if node.name in self._closed:
            return int(self.values.tape.known[self.values.weights(node.name)[0]] == 0)
        return super()._node(node, budget)


class _Term:
    """One event, times its weight."""

    def __init__(self, question: Question, path: Path) -> None:
        self._question, self._path, system = question, path, question.system
        near = system.ancestry([question.top, *question.evidence])
        ranked = {*system.with_chance, *question.nodes}
        self._names = [name for name in near if name in ranked and name not in system.forced]

    def exactly(self, study: Study) -> list[_Part]:
        """Events of probability 0 or 1 switch whole trains on and off, and with all of them open the diagram can be
        vast. So the other components are ranked with those folded, and those a few at a time."""
        system, values, question = study.system, study.values, self._question
        remembered = {*question.evidence, *(node.origin for node in system.nodes.values())}
        plain = (name for name in self._names if system.is_independent(name) and name not in remembered)
        settled = [
            name
            for name in plain
            if len(slots := values.weights(name)) == 2 and any(values.tape.known[each] == 0 for each in slots)
        ]

        def part(names: Sequence[str], budget: Budget) -> tuple[_Part, int]:
            lowering = _Settling(values, frozenset(question.nodes), set(settled).difference(names))
            forced = Forced(study.within(budget), question, names, lowering)
            return self._from_circuit(study, forced), len(forced.integrand.compiled.circuit)

        start, budget = monotonic(), study.run.budget
        first, size = part([name for name in self._names if name not in settled], budget)
        parts, patience = [first], _PATIENCE + 4 * (monotonic() - start)
        done, count = 0, _FIRST_GROUP
        while names := settled[done : done + count]:
            try:
                found, own_size = part(names, budget.share(min(0.5, patience / budget.left)) if names[1:] else budget)
            except LimitError:
                if not names[1:]:
                    raise
                count = len(names) // 2
                continue
            parts.append(found)
            done, count = done + len(names), count * (1 + (own_size < _SMALL_CIRCUIT + 2 * size))
        return parts

    def _from_circuit(self, study: Study, forced: Forced) -> _Part:
        question, weight, count = self._question, path_factor(study, self._path), len(forced.entries)
        is_tied = forced.integrand.evaluator.uncertain
        if is_tied:  # the weight may rest on the same parameters, so it goes into each draw
            compiled, top = forced.integrand.compiled, question.top
            forced.integrand = Conditioned(study, compiled, question.evidence, last=[weight], checked=[top])

        def measure(found: Floats) -> tuple[Floats, Floats]:
            log_chance, rows = forced.measure(found)
            rows[: 1 + 4 * count] *= found[-1] if is_tied else 1.0
            return log_chance, rows

        (found,) = average(study, forced.integrand, [question.time], measure, question.evidence)
        means = _with_replicates(found)
        columns, now = forced.measures(means), means[0] * forced.unit
        high, low, _, _, _, high_change, low_change = np.split(means[1:], 7)
        with np.errstate(divide="ignore", invalid="ignore"):
            high, low = high / high_change * forced.unit, low / low_change * forced.unit
            removed = np.where(now > 0, columns.fussell_vesely * now, -low)
        sums = np.array([np.broadcast_to(now, high.shape), high, low, columns.birnbaum, removed])
        scale = 1.0 if is_tied else self._mean_weight(study)
        return _Part([each.title for each in forced.entries], now * scale, sums * scale)

    def sampled(self, study: Study) -> list[_Part]:
        from bayrel._inference.sampled_importance import Held
        from bayrel._inference.trials import LAST_SHARE

        question, held = self._question, Held(study, self._question, self._names)
        found = held.trials.average(question.time, held.measure, held.unseen, study.run.budget.share(LAST_SHARE))

        def sums_of(means: Floats) -> Floats:
            seen, failing = means[1:].reshape(2, 4, len(held.entries), *means.shape[1:])
            with np.errstate(divide="ignore", invalid="ignore"):
                high, low, now = failing[:3] / seen[:3]
            return np.array([now, high, low, high - low, now - low])

        random, means = study.run.random("risk"), _with_replicates(found)
        now, sums = (_spread(found, each, means, random) for each in (lambda rows: rows[0], sums_of))
        scale = self._mean_weight(study.within(study.run.budget.extended(GRACE)))
        if len(scale) > 1 and found.draws:
            study.run.warn("in the sampled importances, the frequencies were taken as independent of the probabilities")
        return [_Part([each.title for each in held.entries], now * scale, sums * scale)]

    def _mean_weight(self, study: Study) -> Floats:
        evaluator = Evaluator(study.values, [path_factor(study, self._path)], [self._question.top])
        integrand = Integrand(evaluator, 4 * evaluator.cost + 1, evaluator.size)
        (found,) = average(study, integrand, [self._question.time], lambda rows: (np.zeros(rows.shape[1]), rows), {})
        return _with_replicates(found)[0]


def _with_replicates(found: Average) -> Floats:
    return np.column_stack([found.means, found.replicates]) if len(found.weights) > 1 else found.means[:, None]


def _spread(found: Average, function: Callable[[Floats], Floats], means: Floats, random: np.random.Generator) -> Floats:
    """The errors of trials also allow for what no trial has met. That goes into the replicates, which add up."""
    values, errors = function(means), found.errors(function)
    assert errors is not None
    noise = random.standard_normal((*errors.shape, GROUPS))
    with np.errstate(invalid="ignore"):
        extra = np.sqrt(np.maximum(errors**2 - standard_error(values[..., 1:]) ** 2, 0.0))
        values[..., 1:] += (noise - noise.mean(axis=-1, keepdims=True)) * (extra / standard_error(noise))[..., None]
    return values


def titles_of(nodes: Sequence[Node]) -> Iterator[str]:
    return (entry.title for node in nodes for entry in entries_of(node))
