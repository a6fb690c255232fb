"""Where no circuit is within the budget: an exact sum, or else guaranteed bounds and an estimate between them."""

import contextlib
import math
from functools import cached_property
from typing import Any, NamedTuple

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
from bayrel._inference.probability import Layout, path_factor
from bayrel._inference.reach import GRACE, at_least
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.analysis import Probabilities
from bayrel._values.draws import Evaluator

_SUM_SHARE = 0.8
_ESTIMATE_SHARE, _ESTIMATE_SECONDS = 0.2, 3.0  # whichever is less
_EASY_GATES, _MOST_EVENTS = 100, 200
_TIGHT = 1e-6  # bounds so near, relative to their middle, need no estimate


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
        share = max(1 - _ESTIMATE_SHARE, 0.93 - _ESTIMATE_SECONDS / max(budget.left, 1e-9))
        part = at_least(budget.share(share), self._grace)
        bounds = np.array([self._bounds(time, part.share(1 / (len(times) - i))) for i, time in enumerate(times)])
        low, high = bounds[..., 0], bounds[..., 1]
        means, errors = (low + high) / 2, (high - low) / 2
        if np.any(errors > _TIGHT * means):
            with contextlib.suppress(LimitError):
                sampled, spreads = self._estimates()
                is_better = spreads < errors  # than the middle, which is off by half the gap at most
                means = np.where(is_better, np.clip(sampled, low, high), means)
                errors = np.where(is_better, spreads, errors)
        return [
            self._result(time, [_Answer(mean, error, (least, most)) for mean, error, least, most in each])
            for time, each in zip(times, np.stack([means, errors, low, high], axis=-1).tolist(), strict=True)
        ]

    def _factors(self, time: float | None) -> Floats:
        study, paths = self._study, self._figures.paths
        slots = [path_factor(study, path) for path in paths]
        return Evaluator(study.values, slots, [path.end.node for path in paths]).at([time])[0][:, 0]

    def _bounds(self, time: float | None, budget: Budget) -> list[tuple[float, float]]:
        from bayrel._bounding.logic import rival_logics
        from bayrel._bounding.search import bounds_of

        logics = rival_logics(self._module, self._weights(time), self._orders, self._local, self._grace, budget)
        bounds, shares = bounds_of(logics, budget), []
        for pair in self._pairs:
            (low, high), (other_low, other_high) = (bounds[self._roots.index(each & ~1), each & 1] for each in pair)
            if not high + other_high:
                raise impossible(self._study, self._given.now, time)
            if self._given.now:
                low, high = (low / (low + other_high) if low else 0.0), (high / (high + other_low) if high else 0.0)
            shares.append((low, high))
        return shares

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

    def _estimates(self) -> tuple[Floats, Floats]:
        """By time and event: the means, and their standard errors."""
        from bayrel._inference.sampled_states import sampled_averages

        figures, layout = self._figures, Layout(self._study.system, self._figures.names)

        def with_events(rows: Floats) -> Floats:
            return np.concatenate(
                [rows, layout.chances([*figures.events, *(path.end for path in figures.paths)], rows)]
            )

        found = sampled_averages(self._study, figures.names, self._given.now, figures.question.times)
        return np.array([with_events(each.means) for each in found]), np.array(
            [each.errors(with_events) for each in found]
        )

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
            error = sum(factor * each.error for factor, each in terms)  # they come from the same trials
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
