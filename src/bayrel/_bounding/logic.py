"""A graph as independent coins and and-gates of two inputs, which is all that bounding and simulating need."""

import contextlib
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayrel._arrays import Floats, int32
from bayrel._budget import Budget
from bayrel._compiler.graph import AND, CHANCE, FALSE, SELECT, STEPS, TRUE
from bayrel._compiler.modules import Module
from bayrel._errors import LimitError

_DOING = "preparing the bounds"
_BYTES_PER_GATE = 400  # with its entries in the envelopes
_STEPS_PER_TICK = 2**14


class Logic:
    """References are as in a graph: 0 is false, the coins follow in their order, and then the gates.

    `weights` has the rows of probabilities of each leaf and table. `coins` has the chances of tails and of heads.
    `draws` has, for each of those rows, its possible states with their coins; the first that shows heads decides.
    """

    def __init__(
        self, module: Module, weights: Mapping[int, Floats], order: Sequence[int], roots: Sequence[int], budget: Budget
    ) -> None:
        self._budget, self._steps = budget, 0
        coins: list[tuple[float, float]] = []
        draws: dict[int, list[list[tuple[int, int]]]] = {}
        for index in (index for index in order if index in weights):
            for row in weights[index]:
                self._step(len(row), len(coins))
                *rarer, commonest = sorted(np.flatnonzero(row).tolist(), key=lambda state: row[state])
                rests = np.cumsum(row[[commonest, *rarer[::-1]]])[::-1]
                draws.setdefault(index, []).append(
                    [*((s, 2 * (len(coins) + i + 1)) for i, s in enumerate(rarer)), (commonest, TRUE)]
                )
                coins += [
                    (after / before, row[state] / before)
                    for state, (before, after) in zip(rarer, pairwise(rests), strict=True)
                ]
        self.coins, self.draws = np.reshape(coins, (-1, 2)), draws
        self._gates: dict[tuple[int, int], int] = {}
        self._first = [len(coins), *range(len(coins))]  # of each reference, the first coin that it reads
        states: list[list[int]] = []
        for index, (kind, arguments, size, detail) in enumerate(module.vertices):
            inputs = [states[each >> 1][:: -1 if each & 1 else 1] for each in arguments]
            if kind is CHANCE or kind is SELECT:
                states.append(self._drawn(inputs[0] if inputs else [TRUE], draws[index], size))
            elif kind is STEPS:
                states.append(self._stepped(inputs, detail.tables, size))
            else:
                true = self._at_least(len(inputs) if kind is AND else detail, [each[1] for each in inputs])
                states.append([true ^ 1, true])
        self.roots = [states[root >> 1][1 - (root & 1)] for root in roots]
        self.gates = int32(list(self._gates)).reshape(-1, 2)
        self._gates.clear()
        self._first.clear()

    def _step(self, steps: int, size: int) -> None:
        self._steps += steps
        if self._steps > _STEPS_PER_TICK:
            self._steps = 0
            self._budget.tick(_DOING)
            self._budget.reserve(_BYTES_PER_GATE * size, _DOING)

    def _both(self, a: int, b: int) -> int:
        self._step(1, len(self._first))
        a, b = min(a, b), max(a, b)
        if a <= TRUE or a >> 1 == b >> 1:
            return b if a in (TRUE, b) else FALSE
        if (a, b) not in self._gates:
            self._gates[a, b] = 2 * len(self._first)
            self._first.append(min(self._first[a >> 1], self._first[b >> 1]))
        return self._gates[a, b]

    def _either(self, a: int, b: int) -> int:
        return self._both(a ^ 1, b ^ 1) ^ 1

    def _at_least(self, needs: int, references: list[int]) -> int:
        """Without negation, so that bounds on the inputs stay tight."""
        reached = [TRUE] + [FALSE] * needs
        for done, each in enumerate(sorted(references, key=lambda each: -self._first[each >> 1]), 1):
            for count in range(min(needs, done), max(0, needs - 1 - len(references) + done), -1):
                reached[count] = self._either(reached[count], self._both(each, reached[count - 1]))
        return reached[needs]

    def _drawn(self, rows: list[int], draws: list[list[tuple[int, int]]], size: int) -> list[int]:
        states = [FALSE] * size
        for open_, draw in zip(rows, draws, strict=True):
            for state, coin in draw:
                states[state], open_ = self._either(states[state], self._both(open_, coin)), self._both(open_, coin ^ 1)
        return states

    def _stepped(self, inputs: list[list[int]], tables: Sequence[np.ndarray], size: int) -> list[int]:
        branches = [TRUE]
        for table, states, width in zip(tables, inputs, [*map(len, tables[1:]), size], strict=True):
            following = [FALSE] * width
            for branch, targets in zip(branches, table.tolist(), strict=True):
                for holds, target in zip(states, targets, strict=True):
                    following[target] = self._either(following[target], self._both(branch, holds))
            branches = following
        return branches


def rival_logics(
    module: Module,
    weights: Mapping[int, Floats],
    orders: Sequence[Sequence[int]],
    roots: Sequence[int],
    grace: Budget,
    budget: Budget,
) -> list[Logic]:
    """One for the first order, which may use the `grace`, and for as many others as a part of the budget allows."""
    logics = [Logic(module, weights, orders[0], roots, grace)]
    part = budget.share(0.3)
    with contextlib.suppress(LimitError):
        for order in orders[1:]:
            part.reserve(_BYTES_PER_GATE * len(logics[0].gates) * (len(logics) + 1), _DOING)
            logics.append(Logic(module, weights, order, roots, part))
    return logics
