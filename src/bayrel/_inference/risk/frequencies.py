"""The frequencies of the sequences, of each tree's end states, and of the plant's."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._inference.analysis import analyzed
from bayrel._inference.earlier import with_evidence_on_nodes
from bayrel._inference.probability import Layout, state_measure
from bayrel._inference.question import Question
from bayrel._inference.risk.trees import TreeStudy, in_turn
from bayrel._inference.study import Study
from bayrel._model.nodes import Path
from bayrel._results.analysis import Analysis
from bayrel._results.base import Interval
from bayrel._semantics.event_trees import by_sequence

Key = tuple[str, str]  # a tree, and one of its sequences
INITIATOR = ""  # stands for a sequence that always holds


class Figure(NamedTuple):
    mean: float
    error: float
    low: float  # guaranteed, unless it was sampled without bounds
    high: float
    interval: Interval | None = None


class Solved(NamedTuple):
    own: TreeStudy
    study: Study
    question: Question
    analysis: Analysis


class Frequencies:
    def __init__(self, trees: Sequence[TreeStudy], exact: bool, budget: Budget) -> None:
        self.solved: list[Solved] = []
        self._figures: dict[Key, Figure] = {}
        for own, part in zip(trees, in_turn(budget, len(trees)), strict=True):
            gates = own.gates()
            sums = {
                name: [Path(end, own.weight(factor)) for end, factor in gates.terms(routes)]
                for name, routes in by_sequence(own.tree.routes).items()
            }
            sums[INITIATOR] = [Path(gates.all_of(()), own.weight(None))]
            study, question = own.asking(gates, sums, part)
            self.solved.append(Solved(own, study, question, analysis := analyzed(study, question, exact)))
            (found,) = analysis.results
            for name, mean in (found.sequences or {}).items():
                error = (found.sequence_errors or {}).get(name, 0.0)
                low, high = (found.sequence_bounds or {}).get(name, (mean, mean))
                self._figures[own.tree.name, name] = Figure(mean, error, low, high)
        self._draws: _Draws | None = None

    @property
    def has_circuits(self) -> bool:
        return not any(each.analysis._is_out_of_reach for each in self.solved)

    def draw(self, level: float, budget: Budget) -> int | None:
        """From now on, figures have intervals, from draws that all trees share. Returns their number."""
        draws = _Draws(self.solved, level, budget)
        self._draws = draws if draws.count else None
        return draws.count

    def total(self, keys: Collection[Key]) -> Figure:
        """Errors are added up, since the trees may have had the same draws."""
        parts = [self._figures[key] for key in keys]
        mean, error, low, high = (math.fsum(each[i] or 0.0 for each in parts) for i in range(4))  # type: ignore[misc]
        if not (self._draws and parts):
            return Figure(mean, error, low, high)
        return Figure(mean, error, low, high, self._draws.interval(keys))


class _Draws:
    """Each sequence's frequency under the same draws of the fleet's parameters."""

    def __init__(self, solved: Sequence[Solved], level: float, budget: Budget) -> None:
        from bayrel._inference.availability.feeds import Draws
        from bayrel._inference.availability.population import Population

        self._level, self._rows = level, dict[Key, int]()
        parts = []
        for own, study, question, _ in solved:
            study, evidence, _ = with_evidence_on_nodes(study.within(budget), question.given)
            population, sequences = Population(study), question.system.sequences
            paths = [path for each in sequences.values() for path in each]
            integrand, measure = state_measure(replace(study, values=population.values), question.tops, evidence, paths)
            starts = Layout(study.system, question.tops).size + np.cumsum([0, *map(len, sequences.values())])[:-1]
            parts.append((integrand, measure, starts))
            self._rows |= {(own.tree.name, name): i for i, name in enumerate(sequences, len(self._rows))}
        time, inputs = question.time, population.values.tape.input_count - 1

        def quantities(draws: Draws) -> Floats:
            given, rows = np.zeros((inputs, draws.count)) if draws.inputs is None else draws.inputs, []
            for integrand, measure, starts in parts:
                log_chance, found = measure(integrand.evaluator.at([time], given)[0])
                rows.append(np.nan_to_num(np.add.reduceat(found, starts)))
            chance = np.exp(log_chance)  # of the evidence, which is the same in all trees
            return np.vstack([np.vstack(rows) * chance, chance]) if evidence else np.vstack(rows)

        work, height = sum(each.size for each, _, _ in parts), len(self._rows) + max(each.rows for each, _, _ in parts)
        evaluators = [each.evaluator for each, _, _ in parts]
        self._sample = population.sample([], quantities, [time or 0.0], work, height, evidence, *evaluators)
        self.count = population.draws

    def interval(self, keys: Iterable[Key]) -> Interval | None:
        rows = [self._rows[key] for key in keys]
        total = self._sample.mapped(lambda found: found[rows].sum(axis=0, keepdims=True))
        return total.figure(lambda found: found[0], self._level).interval
