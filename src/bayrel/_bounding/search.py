"""Tighten the bounds on some events until the budget ends."""

import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayrel._arrays import Floats
from bayrel._bounding.envelopes import Envelope
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._errors import LimitError

_ROUNDING = 1e-11  # relative; far more than sums of positive terms can be off
_TIGHT = 1e-10


class _Side:
    """One reference from above, by whichever order of the coins has done best for its work."""

    def __init__(self, logics: Sequence[Logic], root: int, negated: int) -> None:
        self._rivals = {
            Envelope(each, each.roots[root] ^ negated, power): [1e-4, 1.0, 0.0]
            for each in logics
            for power in (1.0, 0.6)
        }
        self.holds, self.fails = 1.0, 0.0

    @property
    def is_open(self) -> bool:
        return bool(self._rivals)

    def tighten(self, budget: Budget) -> None:
        """The one that is ahead gets most of the work."""
        ranked = sorted(self._rivals, key=lambda each: (self._rivals[each][1], -self._rivals[each][2]))
        envelope = min(ranked, key=lambda each: (each.work + 3e4) * (1 if each is ranked[0] else 8))
        state, before = self._rivals[envelope], envelope.work
        try:
            state[1:] = envelope.chances(state[0], budget)
        except LimitError:
            del self._rivals[envelope]
            return
        self.holds, self.fails = min(self.holds, state[1]), max(self.fails, state[2])
        if envelope.whole:
            self._rivals.clear()
        elif not state[0]:
            del self._rivals[envelope]
        state[0] *= 0 if state[0] < 1e-280 else 1e-3 if envelope.work <= before else 0.1 if envelope.work < 1e6 else 0.3


def _is_tight(above: _Side, below: _Side) -> bool:
    return above.holds <= below.fails * (1 + _TIGHT) and below.holds <= above.fails * (1 + _TIGHT)


def bounds_of(logics: Sequence[Logic], budget: Budget) -> Floats:
    """For each root, and then for its negation: the least and the greatest chance."""
    sides = [[_Side(logics, root, negated) for negated in (0, 1)] for root in range(len(logics[0].roots))]

    def work(negated: int) -> None:
        while budget.left > 0:
            if not (open_ := [pair[negated] for pair in sides if pair[negated].is_open and not _is_tight(*pair)]):
                return
            for side in itertools.takewhile(lambda _: budget.left > 0, open_):
                side.tighten(budget)

    with ThreadPoolExecutor(1) as pool:
        lower = pool.submit(work, 1)
        try:
            work(0)
            lower.result()
        finally:
            budget.end()  # so that Ctrl-C stops the other thread too
    found = [[(below.fails, above.holds), (above.fails, below.holds)] for above, below in sides]
    return np.minimum(np.array(found) * [1 - _ROUNDING, 1 + _ROUNDING], 1.0)
