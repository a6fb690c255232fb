"""Where no circuit is within the budget: an exact sum, or else guaranteed bounds and an estimate between them."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._compiler.graph import SELECT
from bayrel._compiler.link import marginal_circuit
from bayrel._compiler.lowering import Lowering
from bayrel._compiler.modules import merged_module
from bayrel._compiler.orders import Orders
from bayrel._compiler.simplify import simplified
from bayrel._errors import LimitError
from bayrel._inference.averaging import Average, impossible
from bayrel._inference.figures import Figures
from bayrel._inference.probability import path_factor
from bayrel._inference.reach import GRACE
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.analysis import Probabilities
from bayrel._values.draws import Evaluator

if TYPE_CHECKING:
    from bayrel._bounding.logic import Logic

_SUM_SHARE, _ESTIMATE_SHARE = 0.8, 0.15
_EASY_GATES, _MOST_EVENTS = 100, 200
_FEW_HITS = 100


class _Answer(NamedTuple):
    mean: float
    error: float
    bounds: tuple[float, float]


def applies(study: Study, figures: Figures) -> bool:
    """Bounds hold for fixed probabilities, and each costs a search of its own."""
    system, question = study.system, figures.question
    events = len(question.times) * sum(len(system.nodes[name].states) - 1 for name in figures.names)
    is_static = not (study.values.latents or system.solved or question.given.earlier)
    return is_static and events <= _MOST_EVENTS


class Search:
    """Each thing asked is an event. With evidence, the event with it and its negation with it are bounded apart."""

    def __init__(self, study: Study, figures: Figures) -> None:
        self._study, self._figures = study, figures
        self._given = given = figures.question.given
        names = figures.names
        self._lowering = lowering = Lowering(study.values)
        # What takes time in proportion to the model's size must be done, however little time is left.
        self._grace = study.run.budget.extended(GRACE)
        lowering.lower([*names, *given.now], self._grace)
        graph, nodes = lowering.graph, study.system.nodes
        states = (Event(name, (state,)) for name in names for state in range(len(nodes[name].states)))
        self._events = [*map(lowering.event, (*states, *figures.events, *(path.end for path in figures.paths)))]
        evidence = graph.all_of(lowering.event(Event(*each)) for each in given.now.items())
        self._pairs = [(graph.all_of([each, evidence]), graph.all_of([each ^ 1, evidence])) for each in self._events]
        self._roots = list(dict.fromkeys(each & ~1 for pair in self._pairs for each in pair))
        try:
            self._graph, roots = simplified(graph, self._roots, study.run.budget.share(0.5))
        except LimitError:
            self._graph, roots = graph, self._roots
        self._module, self._indices = merged_module(self._graph, roots, _EASY_GATES)
        self._local = [2 * self._indices.index(root >> 1) | root & 1 for root in roots]

    @cached_property
    def _orders(self) -> list[list[int]]:
        return list(Orders(self._module))

    def summed(self) -> list[Average] | None:
        """For each time, the exact rows of a `Layout`. It gives up early if they are beyond the budget."""
        from bayrel._bounding.contraction import exact_chances
        from bayrel._bounding.logic import Logic

        figures, budget, averages = self._figures, self._study.run.budget.share(_SUM_SHARE), []
        order, times = next(iter(Orders(self._module))), figures.question.times
        for i, time in enumerate(times):
            logic = Logic(self._module, self._weights(time), order, self._local, self._grace)
            if (chances := exact_chances(logic, budget.share(1 / (len(times) - i)))) is None:
                return None
            sides = np.array([[chances[self._roots.index(r & ~1), r & 1] for r in pair] for pair in self._pairs])
            if not sides.sum(axis=1).all():
                raise impossible(self._study, self._given.now, time)
            shares, paths = sides[:, 0] / sides.sum(axis=1), len(sides) - len(figures.paths)
            rows = np.concatenate([shares[: paths - len(figures.events)], shares[paths:] * self._factors(time)])
            averages.append(Average(math.log(sides[0].sum()), np.ones(1), rows[:, None]))
        return averages

    def bounded(self) -> list[Probabilities]:
        budget, times = self._study.run.budget, self._figures.question.times
        return [self._at(time, budget.share(0.93 / (len(times) - i))) for i, time in enumerate(times)]

    def _factors(self, time: float | None) -> Floats:
        study, paths = self._study, self._figures.paths
        slots = [path_factor(study, path) for path in paths]
        return Evaluator(study.values, slots, [path.end.node for path in paths]).at([time])[0][:, 0]

    def _at(self, time: float | None, budget: Budget) -> Probabilities:
        from bayrel._bounding.logic import rival_logics
        from bayrel._bounding.search import bounds_of

        study, weights = self._study, self._weights(time)
        logics = rival_logics(self._module, weights, self._orders, self._local, self._grace, budget)
        # A short search first shows which side of each event is the rare one.
        rough = bounds_of(logics, budget.share(0.05))
        estimates = self._estimates(logics[0], rough, budget.share(_ESTIMATE_SHARE))
        fine = bounds_of(logics, budget)
        bounds = np.stack([np.maximum(rough[..., 0], fine[..., 0]), np.minimum(rough[..., 1], fine[..., 1])], axis=-1)
        answers = []
        for pair in self._pairs:
            (holds, fails) = ((self._roots.index(each & ~1), each & 1) for each in pair)
            if not bounds[holds][1] + bounds[fails][1]:
                raise impossible(study, self._given.now, time)
            answers.append(self._share(*((*estimates[each], *bounds[each]) for each in (holds, fails))))
        return self._result(time, answers)

    def _weights(self, time: float | None) -> dict[int, Floats]:
        """Of the module's leaves, which are solved exactly, and of its tables."""
        study, graph, sources, count = self._study, self._graph, self._lowering.sources, self._module.leaves
        values, leaves = study.values, self._indices[:count]
        linked = marginal_circuit(graph, [2 * index for index in leaves], study.compiler.solver, self._grace)
        tables = {
            i: graph.vertices[index].detail
            for i, index in enumerate(self._indices)
            if i >= count and graph.vertices[index].kind is SELECT
        }
        needed = [
            *((number, len(inputs)) for number, inputs in linked.sources.items()),
            *((each.source, np.size(each.possible)) for each in tables.values()),
        ]
        slots = [slot for number, size in needed for slot in sources[number].slots(values, int(size))]
        found = Evaluator(values, slots, [sources[number].node for number, _ in needed]).at([time])[0]
        inputs = linked.circuit.input_count
        solved = np.split(
            linked.circuit.forward(found[:inputs], self._grace).T,
            np.cumsum([graph.vertices[i].size for i in leaves])[:-1],
            axis=1,
        )
        rows = np.split(found[inputs:], np.cumsum([np.size(each.possible) for each in tables.values()]))
        return dict(enumerate(solved)) | {
            i: own.reshape(np.shape(each.possible)) for (i, each), own in zip(tables.items(), rows, strict=False)
        }

    def _estimates(self, logic: "Logic", bounds: Floats, budget: Budget) -> Floats:
        """By root and negation: the mean and its standard error."""
        from bayrel._bounding.search import estimate

        found, random = np.empty(bounds.shape), self._study.run.random("rare events")
        for i, (root, own) in enumerate(zip(logic.roots, bounds, strict=True)):
            rare = int(own[1].sum() < own[0].sum())
            mean, error, hits = (
                estimate(logic, root ^ rare, random, budget.share(1 / (len(bounds) - i)))
                if own[rare, 1]
                else (0.0, 0.0, _FEW_HITS)
            )
            if hits < _FEW_HITS:
                self._study.run.warn(
                    "few trials met a rare event, so its estimate and its error are rough; trust the bounds"
                )
            found[i, rare], found[i, 1 - rare] = (
                (mean, error if hits else math.nan),
                (1 - mean, error if hits else math.nan),
            )
        return found

    def _share(self, holds: tuple[float, ...], fails: tuple[float, ...]) -> _Answer:
        """Each side is a mean, its error, and its bounds."""
        (a, a_error, a_low, a_high), (b, b_error, b_low, b_high) = holds, fails
        mean, error, low, high = holds
        if self._given.now:
            low, high = (a_low / (a_low + b_high) if a_low else 0.0), (a_high / (a_high + b_low) if a_high else 0.0)
            mean = a / (a + b) if a + b else low
            error = math.hypot(b * a_error, a * b_error) / (a + b) ** 2 if a + b else math.nan
        # Held between the bounds, the estimate cannot be off by more than their gap.
        return _Answer(float(np.clip(mean, low, high)), float(np.fmin(error, high - low)), (float(low), float(high)))

    def _result(self, time: float | None, answers: list[_Answer]) -> Probabilities:
        study, figures, remaining = self._study, self._figures, iter(answers)
        nodes = {
            name: dict(zip(study.system.nodes[name].states.names, remaining, strict=False)) for name in figures.names
        }
        derived = [next(remaining) for _ in figures.events]
        factors = iter(self._factors(time))
        for paths in figures.sequences.values():
            terms = [(float(next(factors)), next(remaining)) for _ in paths]
            low, high = (sum(factor * each.bounds[side] for factor, each in terms) for side in (0, 1))
            error = math.hypot(*(factor * each.error for factor, each in terms))
            derived.append(_Answer(sum(factor * each.mean for factor, each in terms), error, (low, high)))
        fields: dict[str, Any] = {}
        for field, key, suffix in (
            ("mean", "nodes", ""),
            ("error", "errors", "errors"),
            ("bounds", "bounds", "bounds"),
        ):
            fields[key] = {
                name: {state: getattr(it, field) for state, it in own.items()} for name, own in nodes.items()
            }
            fields |= figures.fields(suffix, (getattr(each, field) for each in derived))
        return Probabilities(time=time, **fields)
