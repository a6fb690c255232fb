"""A question's graph as coins and and-gates, and the coins' chances under each draw of the parameters."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._bounding.logic import Logic
from bayrel._compiler.graph import CHANCE, SELECT
from bayrel._compiler.lowering import Lowering
from bayrel._compiler.modules import merged_module
from bayrel._compiler.orders import Orders
from bayrel._compiler.simplify import simplified
from bayrel._errors import LimitError
from bayrel._inference.averaging import GROUPS
from bayrel._inference.question import Evidence
from bayrel._inference.reach import GRACE
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._values.draws import Evaluator, PriorSampler

NEVER = 1e-300  # a state that cannot happen still has a coin: a lever may hold it, or another draw allow it
_TYPICAL_BATCHES = 5


class Coins:
    """The roots of its logics are the evidence, each of the `targets` with the evidence, and the `events`.

    Evidence on a component is no part of that root: it changes the component's chances, and weighs the draw.
    The evaluator's rows are the sources' probabilities, and then the `last` slots.
    """

    def __init__(
        self,
        study: Study,
        lowering: Lowering,
        evidence: Evidence,
        targets: Sequence[int],
        events: Sequence[int],
        levers: Sequence[int] = (),
        last: Mapping[int, str] | None = None,
    ) -> None:
        self._study, self.grace, self.outcomes = study, study.run.budget.extended(GRACE), 1 + len(targets)
        system, sources, graph = study.system, lowering.sources, lowering.graph
        self.own = {
            each.node: number
            for number, each in enumerate(sources)
            if each.node in system.components and not (each.fixed or each.made)
        }
        clamped = [name for name in evidence if name in self.own and system.is_independent(name)]
        self.evidence = graph.all_of(
            lowering.event(Event(*each)) for each in evidence.items() if each[0] not in clamped
        )
        outcomes = [self.evidence, *(graph.all_of([each, self.evidence]) for each in targets)]
        roots = [*outcomes, *events, *levers]
        try:
            graph, roots = simplified(graph, roots, study.run.budget.share(0.3))
        except LimitError:
            graph = lowering.graph
        self._module, indices = merged_module(graph, roots, 0)
        place = {index: i for i, index in enumerate(indices)}
        self._roots = [2 * place[root >> 1] | root & 1 for root in roots[: len(roots) - len(levers)]]
        self._levers = [place[root >> 1] for root in roots[len(self._roots) :]]
        # The order serves the diagrams, which are of the outcomes alone.
        main, main_indices = merged_module(graph, roots[: self.outcomes], 0)
        self._orders, self._main = Orders(main), [place[index] for index in main_indices]
        shapes = {self.own[name]: (1, len(system.nodes[name].states)) for name in clamped}
        self.sources: dict[int, int] = {}  # by vertex of the module
        self._possible: dict[int, Floats] = {}
        for i, index in enumerate(indices):
            kind, _, size, detail = graph.vertices[index]
            if index and kind in (CHANCE, SELECT):
                self.sources[i] = detail if kind is CHANCE else detail.source
                self._possible[i] = np.array(detail.possible if kind is SELECT else [[True] * size], float)
                shapes[self.sources[i]] = len(self._possible[i]), size
        slots: list[int] = []
        self.rows: dict[int, Ints] = {}  # of the evaluator, by source, row and state
        for number, (count, size) in shapes.items():
            self.rows[number] = len(slots) + np.arange(count * size).reshape(count, size)
            slots += sources[number].slots(study.values, count * size)
        self._clamped = [(self.rows[self.own[name]][0], list(evidence[name])) for name in clamped]
        read = (sources[number] for number in shapes if not sources[number].fixed)
        names = dict.fromkeys(name for each in read for name in (each.node, *each.also) if name in system.nodes)
        self.last = {slot: row for row, slot in enumerate(last or (), len(slots))}
        self.size = len(slots) + len(self.last)
        self.evaluator = Evaluator(study.values, [*slots, *self.last], [*names, *(last or {}).values()])

    def draws(self, time: float | None) -> Iterator[tuple[Floats, Floats]]:
        """Endless batches with a column for each group: the log chance of the components' evidence, which is nan
        for a draw that is not valid, and the evaluator's rows given that evidence."""
        if not self.evaluator.uncertain:
            found, valid = self.evaluator.at([time])
            yield from itertools.repeat(self._given(np.repeat(found, GROUPS, axis=1), np.repeat(valid, GROUPS)))
        study = self._study
        fleet, priors, random = study.fleet(), PriorSampler(study.values), study.run.random("average")
        # A group keeps to its own stretch of the chains, so that the errors allow for their memory.
        stretch = 1 if fleet is None else max(1, fleet.shape[1] // GROUPS)
        for step in itertools.cycle(random.permutation(stretch).tolist()):
            known = None if fleet is None else fleet[:, (np.arange(GROUPS) * stretch + step) % fleet.shape[1]]
            yield self._given(*self.evaluator.at([time], priors.draw(GROUPS, random, known)))

    def _given(self, found: Floats, valid: Flags) -> tuple[Floats, Floats]:
        log_chances = np.where(valid, 0.0, np.nan)
        for rows, states in self._clamped:
            seen = found[rows[states]]
            total = seen.sum(axis=0)
            with np.errstate(divide="ignore", invalid="ignore"):
                log_chances += np.log(total)
                found[rows] = 0.0
                found[rows[states]] = np.where(total > 0, seen / total, 1 / len(states))
        return log_chances, found

    def typical(self, time: float | None) -> Floats:
        """The means of the evaluator's rows."""
        batches = itertools.islice(self.draws(time), _TYPICAL_BATCHES if self.evaluator.uncertain else 1)
        return np.hstack([found[:, ~np.isnan(logs)] for logs, found in batches]).mean(axis=1)

    def logics(self, typical: Floats) -> Iterator[Logic]:
        """One for each order of the coins, the most promising first."""
        weights = {i: np.maximum(typical[self.rows[n]], NEVER) * self._possible[i] for i, n in self.sources.items()}
        weights |= {i: np.array([[1.0, 0.0]]) for i in range(self._module.leaves) if i not in weights}
        for order in self._orders:
            whole = dict.fromkeys([*(self._main[i] for i in order), *range(len(self._module.vertices))])
            yield Logic(self._module, weights, list(whole), self._roots, self.grace)

    def tosses(self, logic: Logic) -> Callable[[Floats], Floats]:
        """From the evaluator's rows to the chances of tails and heads, by column and coin."""
        alike: dict[int, list[tuple[list[int], list[int]]]] = {}
        for i, number in self.sources.items():
            for rows, draw in zip(self.rows[number].tolist(), logic.draws[i], strict=True):
                own = [rows[state] for state, _ in draw], [coin // 2 - 1 for _, coin in draw[:-1]]
                alike.setdefault(len(draw), []).append(own)
        tables = [[np.array(each, int) for each in zip(*own, strict=True)] for size, own in alike.items() if size > 1]

        def chances(found: Floats) -> Floats:
            coins = np.empty((found.shape[1], len(logic.coins), 2))
            for rows, places in tables:
                weights = found.T[:, rows]
                rests = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
                is_open = rests[..., :-1] > 0
                before = np.where(is_open, rests[..., :-1], 1.0)
                coins[:, places, 0] = np.where(is_open, rests[..., 1:] / before, 1.0)
                coins[:, places, 1] = weights[..., :-1] / before
            return coins

        return chances

    def levers(self, logic: Logic) -> tuple[list[tuple[int, int]], list[int]]:
        """Each one's first coin and number of coins; and for each of their states in turn, its place in the order in
        which the coins decide."""
        spans: list[tuple[int, int]] = []
        places: list[int] = []
        for (draw,) in map(logic.draws.__getitem__, self._levers):
            spans.append((max(0, draw[0][1] // 2 - 1), len(draw) - 1))
            places += [len(places) + i for i in sorted(range(len(draw)), key=draw.__getitem__)]
        return spans, places
