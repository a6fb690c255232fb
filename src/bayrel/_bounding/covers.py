"""Diagrams that hold wherever a rare event does, and not much more often, to draw trials from."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._bounding.envelopes import Envelope
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._compiler.graph import FALSE, TRUE
from bayrel._errors import LimitError
from bayrel._native.trials import Sampler

_COMMON, GOOD = 0.2, 0.5  # shares of hits: that need no cover of their own, and that need no better one
_MOST_ROWS, _ROWS_PER_GATE = 200_000, 50  # a diagram is weighed again for each block of trials


class Cover(NamedTuple):
    """Its `rows` are an envelope's. Of the trials drawn from it, about this `share` meet the event."""

    rows: Ints
    accepts: int
    chance: float
    share: float = 1.0


EVERYTHING = Cover(int32([[0, 0, 0]] * 2), 1, 1.0)
_NOTHING = Cover(EVERYTHING.rows, 0, 0.0)


def sampler(
    logic: Logic,
    watched: Sequence[int],
    covers: Mapping[int, Cover],
    tallied: Sequence[tuple[int, int]],
    levers: Sequence[tuple[int, int]] = (),
    outcomes: int = 0,
) -> Sampler:
    """The `covers` go by the places of their events among the `watched`."""
    ends = np.cumsum([0, *(len(each.rows) for each in covers.values())])
    proposals = [(ends[i], ends[i + 1], each.accepts, place) for i, (place, each) in enumerate(covers.items())]
    rows = np.concatenate([each.rows for each in covers.values()])
    pairs, spans = (int32(each).reshape(-1, 2) for each in (tallied, levers))
    return Sampler(logic.gates, len(logic.coins), rows, int32(proposals), int32(watched), pairs, spans, outcomes)


def _tried(logic: Logic, event: int, cover: Cover) -> Cover:
    density, hits = np.zeros(1), np.zeros(1)
    sampler(logic, [event], {0: cover}, [(event, TRUE)]).run(logic.coins, 0, density, hits, np.zeros((0, 0)))
    return cover._replace(share=float(hits[0]) / cover.chance if density[0] else 1.0)


def cover_of(logic: Logic, event: int, wider: Cover, budget: Budget) -> Cover | None:
    """None, if the `wider` one will do. If nothing better is within the budget, it is that one."""
    if event == FALSE:
        return _NOTHING
    if (best := _tried(logic, event, wider)).share > _COMMON:
        return None
    envelope, least = Envelope(logic, event, 0.6), 1e-3 * wider.chance
    with contextlib.suppress(LimitError):
        while best.share < GOOD and not envelope.whole and least > 1e-300:
            budget.tick("finding where the rare events lie")
            before = envelope.work
            rows, chances = envelope.diagram(least, budget)
            if len(rows) > max(_MOST_ROWS, _ROWS_PER_GATE * len(logic.gates)):
                break
            if (chance := float(chances[-1][1 - (event & 1)])) < best.chance:
                best = _tried(logic, event, Cover(rows, 1 - (event & 1), chance))
            least = min(least * (1e-3 if envelope.work <= 1.2 * before else 0.1), 1e-2 * best.chance)
    return best
