"""Sources in batches, each of which gives its rows for many times and draws at once.

Every row has a column for each time and, within it, each draw.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.processes import Course, Regime
from bayrel._dynamics.solving import FOREVER
from bayrel._inference.availability.sources import Formula, Module, Mover
from bayrel._records import record
from bayrel._values.built_ins import in_long_run
from bayrel._values.codes import ZERO
from bayrel._values.draws import Evaluator
from bayrel._values.formulas import JUST_BEFORE
from bayrel._values.values import Values


class Rows(NamedTuple):
    """Source by source: the chance of each outcome, and the flow along each move. Then the cost rate of them all."""

    chances: Floats
    flows: Floats
    cost: Floats


class Supply(NamedTuple):
    """A feed under some draws. `leaps` has for each source the chance of each stay, then of each leap."""

    at: Callable[[Floats], Rows]
    leaps: Callable[[Floats], list[Floats]]
    breaks: Callable[[float, float], Floats] = lambda start, end: np.empty(0)


@record
class Draws:
    """`inputs` is None where no parameter is uncertain, and the draws differ only in their histories."""

    count: int
    inputs: Floats | None
    effort: float  # for each, in each simulated module


class Feed:
    """Its sources have the same schedules."""

    movers: Sequence[Mover]
    evaluator: Evaluator
    work: int  # for one column
    simulated = 0  # how many of its sources are

    def until(self, draws: Draws, end: float) -> Supply:
        raise NotImplementedError

    def long_run(self, draws: Draws) -> Supply:
        raise NotImplementedError

    def point(self, draws: Draws, times: Floats) -> Rows:
        return self.until(draws, float(times[-1])).at(times)

    def _inferred_leaps(self, at: Callable[[Floats], Rows], instants: Floats) -> list[Floats]:
        """Each leap is into or out of the likeliest state, so the change in the other's chance is its own."""
        before, after = (self._split(at(times).chances) for times in (instants * JUST_BEFORE, instants))
        found = []
        for mover, old, new in zip(self.movers, before, after, strict=True):
            best = mover.moves[0][0] if mover.moves else 0
            leaps = [np.maximum(new[j] - old[j] if i == best else old[i] - new[i], 0.0) for i, j in mover.leaps]
            found.append(np.vstack([np.minimum(old, new) if leaps else new, *leaps]))
        return found

    def _split(self, chances: Floats) -> list[Floats]:
        return np.split(chances, np.cumsum([len(mover.outcomes) for mover in self.movers])[:-1])


def _evaluated(evaluator: Evaluator, draws: Draws, times: Sequence[float]) -> Floats:
    if draws.inputs is not None or evaluator.is_random:
        return evaluator.at(times, np.empty((0, draws.count)) if draws.inputs is None else draws.inputs)[0]
    found = evaluator.at(times)[0]
    return found if draws.count == 1 else np.repeat(found, draws.count, axis=1)


class FormulaFeed(Feed):
    def __init__(self, values: Values, formulas: Sequence[Formula], nodes: Iterable[str]) -> None:
        self.movers, self._values, self._nodes = [each.mover for each in formulas], values, list(nodes)
        chances, flows = ([slot for each in formulas for slot in getattr(each, key)] for key in ("chances", "flows"))
        self._slots, self._ends = [*chances, *flows, values.tape.total(each.cost for each in formulas)], len(chances)
        self._is_restored = [
            bool(values.system.maintenance(each.mover.causes[:1])) or each.mover.causes[0] in values.system.built_ins
            for each in formulas
            for _ in each.flows
        ]
        self.evaluator = Evaluator(values, self._slots, self._nodes)
        self.simulated = int(self.evaluator.is_random)
        self.work, self._steady = 4 * self.evaluator.cost, list[Evaluator]()

    def until(self, draws: Draws, end: float) -> Supply:
        return self._supply(self.evaluator, draws)

    def long_run(self, draws: Draws) -> Supply:
        if any(each.interval < math.inf for each in self.movers[0].schedules):
            if not self._values.system.built_ins:
                return self._supply(self.evaluator, draws)
            slots = in_long_run(self._values.tape, self._slots)
            self._steady = self._steady or [Evaluator(self._values, slots, self._nodes)]
        if not self._steady:  # what is never restored has come to rest
            slots, tape = list(self._slots), self._values.tape
            slots[self._ends : -1] = (
                slot if flows else ZERO for slot, flows in zip(slots[self._ends : -1], self._is_restored, strict=True)
            )
            self._steady.append(
                Evaluator(self._values, tape.substituted(slots, self._values.time, tape.constant(FOREVER)), ())
            )
        return self._supply(self._steady[0], draws)

    def _supply(self, evaluator: Evaluator, draws: Draws) -> Supply:
        def at(times: Floats) -> Rows:
            found = _evaluated(evaluator, draws, times.tolist())
            return Rows(found[: self._ends], found[self._ends : -1], found[-1])

        return Supply(at, lambda instants: self._inferred_leaps(at, instants))


class ModuleFeed(Feed):
    """Modules of one shape, which their process solves together."""

    def __init__(self, values: Values, modules: Sequence[Module], nodes: Iterable[str]) -> None:
        self.movers, self._process = [each.mover for each in modules], modules[0].process
        self._count = len(modules[0].parameters)
        self.evaluator = Evaluator(
            values, [slot for each in modules for slot in (*each.parameters, *each.prices)], nodes
        )
        self.work, self.simulated = len(modules) * self._process.work, len(modules) * self._process.is_random

    def until(self, draws: Draws, end: float) -> Supply:
        parameters, prices = self._parameters(draws)
        return self._supply(self._process.until(parameters, end, draws.effort), prices, draws, False)

    def long_run(self, draws: Draws) -> Supply:
        parameters, prices = self._parameters(draws)
        return self._supply(self._process.long_run(parameters, draws.effort), prices, draws, True)

    def point(self, draws: Draws, times: Floats) -> Rows:
        parameters, prices = self._parameters(draws)
        return self._rows(self._process.point(parameters, times, draws.effort), prices, draws)

    def _parameters(self, draws: Draws) -> tuple[Floats, Floats]:
        """With a row for each source and, within it, each draw that differs."""
        own = draws if self.simulated or self.evaluator.uncertain else Draws(1, None, 0.0)
        by_source = _evaluated(self.evaluator, own, [0.0]).reshape(len(self.movers), -1, own.count)
        found = by_source.transpose(0, 2, 1).reshape(-1, by_source.shape[1])
        return np.ascontiguousarray(found[:, : self._count]), found[:, self._count :]

    def _by_source(self, found: Floats, draws: Draws, width: int = 0) -> Floats:
        """From an array by set, time and row. A source gets at least `width` rows."""
        found = found.reshape(len(self.movers), len(found) // len(self.movers), *found.shape[1:]).transpose(0, 3, 2, 1)
        if found.shape[1] < width:
            found = np.pad(found, ((0, 0), (0, width - found.shape[1]), (0, 0), (0, 0)))
        found = np.broadcast_to(found, (*found.shape[:3], draws.count))
        return found.reshape(*found.shape[:2], found.shape[2] * draws.count)

    def _rows(self, course: Course, prices: Floats, draws: Draws) -> Rows:
        chances, flows = self._by_source(course.chances, draws, 2), self._by_source(course.flows, draws)
        cost = np.zeros(chances.shape[2])
        if prices.any():
            cost = self._by_source((course.counts * prices[:, None]).sum(axis=2, keepdims=True), draws).sum(axis=(0, 1))
        return Rows(chances.reshape(-1, len(cost)), flows.reshape(-1, len(cost)), cost)

    def _supply(self, regime: Regime, prices: Floats, draws: Draws, in_long_run: bool) -> Supply:
        def at(times: Floats) -> Rows:
            return self._rows(regime.at(times), prices, draws)

        def leaps(instants: Floats) -> list[Floats]:
            if regime.leaps is None or not self._process.leaps:
                return self._inferred_leaps(at, instants)
            pairs = [*((i, i) for i in range(len(self._process.outcomes))), *self._process.leaps]
            before, after = np.transpose(pairs)
            return list(self._by_source(regime.leaps(instants)[:, :, before, after], draws))

        return Supply(at, leaps, lambda start, end: self._process.breaks(start, end, in_long_run))
