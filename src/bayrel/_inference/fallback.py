"""Where no exact answer is within the budget: guaranteed bounds, and an estimate between them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._compiler.graph import SELECT
from bayrel._compiler.link import marginal_circuit
from bayrel._compiler.lowering import Lowering
from bayrel._compiler.modules import merged_module, with_more_modules
from bayrel._compiler.orders import Orders
from bayrel._compiler.simplify import simplified
from bayrel._errors import LimitError
from bayrel._inference.arguments import Given
from bayrel._inference.probability import analyze
from bayrel._inference.request import Request
from bayrel._results.analysis import Analysis, Probabilities
from bayrel._values.draws import Evaluator

if TYPE_CHECKING:
    from bayrel._bounding.logic import Logic

_EXACT_SHARE, _ESTIMATE_SHARE = 0.4, 0.15
_EASY_GATES, _MOST_EVENTS, _MOST_NODES = 100, 200, 30_000
_FEW_HITS, _GRACE = 100, 4.0


class _Answer(NamedTuple):
    mean: float
    error: float
    bounds: tuple[float, float]


def analyze_or_bound(
    request: Request,
    tops: Sequence[str],
    others: Sequence[str],
    given: Given,
    times: Sequence[float | None],
    demands: Sequence[float],
) -> Analysis:
    """Bounds hold for fixed probabilities, so a model with uncertain ones spends all its budget on the exact answer."""
    system, names = request.system, list(dict.fromkeys([*tops, *others]))
    events = len(times) * sum(len(system.nodes[name].states) - 1 for name in names)
    if (
        request.values.latents
        or system.solved
        or given.earlier
        or events > _MOST_EVENTS
        or len(system.nodes) > _MOST_NODES
    ):
        return analyze(request, tops, others, given, times, demands, {})
    try:
        return analyze(request.within(request.budget.share(_EXACT_SHARE)), tops, others, given, times, demands, {})
    except LimitError:
        request.warn(
            "no exact answer was within the budget. The bounds are guaranteed, and tighten with --max-seconds; "
            "the probabilities are estimates. --exact spends all of the budget on an exact answer"
        )
    question = _Question(
        request, names, given, [each for each in tops if system.nodes[each].states.levels][:1], demands
    )
    results = [question.at(time, request.budget.share(0.93 / (len(times) - i))) for i, time in enumerate(times)]
    common: dict[str, Any] = request.common(True) | {"method": "bounded"}
    return Analysis(
        quantity="availability" if system.is_maintained(tops) else "reliability",
        given=request.named(given.now),
        results=tuple(results),
        _states={name: system.nodes[name].states for name in names},
        **common,
    )


class _Question:
    """Each thing asked is an event. With evidence, the event with it and its negation with it are bounded apart."""

    def __init__(
        self, request: Request, names: list[str], given: Given, performer: list[str], demands: Sequence[float]
    ) -> None:
        self._request, self._names, self._given, self._demands = request, names, given, demands
        self._lowering = lowering = Lowering(request.values)
        # What takes time in proportion to the model's size must be done, however little time is left.
        self._grace = request.budget.extended(_GRACE)
        lowering.lower([*names, *given.now], self._grace)
        graph, nodes = lowering.graph, request.system.nodes
        states = {
            name: [graph.in_state(lowering.references[name], i) for i in range(len(nodes[name].states))]
            for name in names
        }
        self._events = [each for name in names for each in states[name]]
        for name, demand in ((name, demand) for name in performer for demand in demands):
            self._events.append(
                graph.any_of(
                    each
                    for each, level in zip(states[name], nodes[name].states.levels or (), strict=True)
                    if level >= demand
                )
            )
        evidence = graph.all_of(graph.in_state(lowering.references[name], state) for name, state in given.now.items())
        self._pairs = [(graph.all_of([each, evidence]), graph.all_of([each ^ 1, evidence])) for each in self._events]
        self._roots = list(dict.fromkeys(each & ~1 for pair in self._pairs for each in pair))
        try:
            self._graph, roots = with_more_modules(*simplified(graph, self._roots, request.budget.share(0.5)))
        except LimitError:
            self._graph, roots = graph, self._roots
        self._module, self._indices = merged_module(self._graph, roots, _EASY_GATES)
        self._local = [2 * self._indices.index(root >> 1) | root & 1 for root in roots]
        self._orders = list(Orders(self._module))

    def at(self, time: float | None, budget: Budget) -> Probabilities:
        from bayrel._bounding.logic import rival_logics
        from bayrel._bounding.search import bounds_of

        request, weights = self._request, self._weights(time)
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
                raise request.impossible(self._given.now, time)
            answers.append(self._share(*((*estimates[each], *bounds[each]) for each in (holds, fails))))
        return self._result(time, answers)

    def _weights(self, time: float | None) -> dict[int, Floats]:
        """Of the module's leaves, which are solved exactly, and of its tables."""
        request, graph, sources, count = self._request, self._graph, self._lowering.sources, self._module.leaves
        values, leaves = request.values, self._indices[:count]
        linked = marginal_circuit(graph, [2 * index for index in leaves], request.compiler.solver, self._grace)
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

        found, random = np.empty(bounds.shape), self._request.random("rare events")
        for i, (root, own) in enumerate(zip(logic.roots, bounds, strict=True)):
            rare = int(own[1].sum() < own[0].sum())
            mean, error, hits = (
                estimate(logic, root ^ rare, random, budget.share(1 / (len(bounds) - i)))
                if own[rare, 1]
                else (0.0, 0.0, _FEW_HITS)
            )
            if hits < _FEW_HITS:
                self._request.warn(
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
        system, each = self._request.system, iter(answers)
        nodes = {name: dict(zip(system.nodes[name].states.names, each, strict=False)) for name in self._names}
        demands = dict(zip(self._demands, each, strict=False))
        ends = {
            name: [nodes[end][system.nodes[end].states.names[system.nodes[end].states.worst]] for end in own]
            for name, own in system.sequences.items()
            if nodes.keys() >= set(own)
        }
        sequences = {
            name: _Answer(
                sum(e.mean for e in own),
                math.hypot(*(e.error for e in own)),
                (sum(e.bounds[0] for e in own), sum(e.bounds[1] for e in own)),
            )
            for name, own in ends.items()
        }
        parts: dict[str, Any] = {}
        for field, keys in enumerate(
            [
                ("nodes", "demand", "sequences"),
                ("errors", "demand_errors", "sequence_errors"),
                ("bounds", "demand_bounds", "sequence_bounds"),
            ]
        ):
            parts[keys[0]] = {
                name: {state: answer[field] for state, answer in own.items()} for name, own in nodes.items()
            }
            parts[keys[1]] = {demand: answer[field] for demand, answer in demands.items()} or None
            parts[keys[2]] = {name: answer[field] for name, answer in sequences.items()} or None
        return Probabilities(time=time, **parts)
