"""Rules for integrals over time: times with weights. Curves are smooth between the instants of tests."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._inference.averaging import GROUPS
from bayrel._values.formulas import JUST_BEFORE

Curves = Callable[[Floats], Floats]  # rows, for rising times

_DEGREE, WANTED, _MOST_ROUNDS = 12, 2e-7, 45
POINTS = _DEGREE + 1


def _clenshaw_curtis(degree: int) -> tuple[Floats, Floats]:
    points = -np.cos(np.pi * np.arange(degree + 1) / degree)
    moments = [(1 - k % 2) / (1 - k * k + k % 2) for k in range(degree + 1)]
    return (1 + points) / 2, np.linalg.solve(np.polynomial.chebyshev.chebvander(points, degree).T, moments)


# The rule has both ends, so that a quick change just after a test cannot pass unseen.
_PLACES, _WEIGHTS = _clenshaw_curtis(_DEGREE)
_GAPS = _WEIGHTS.copy()
_GAPS[::2] -= _clenshaw_curtis(_DEGREE // 2)[1]


class Rule(NamedTuple):
    """A sampled rule gives each time one of GROUPS `replicates`, and the weights of each of those sum to the whole."""

    times: Floats
    weights: Floats
    replicates: Ints | None = None
    error: float = 0.0  # relative, of an exact one
    values: Floats | None = None  # of the curves that it was fitted to


def adaptive(curves: Curves, edges: Floats, most: float, wanted: float = WANTED) -> Rule:
    """Panels are split until two nested rules agree, or until there are about `most` times."""
    lows: Floats = edges[:-1]
    highs: Floats = edges[1:]
    is_first: Flags = np.ones(len(lows), bool)
    done: list[tuple[Floats, Floats, Floats]] = []
    totals: Floats = np.zeros(1)
    missed: Floats = np.zeros(1)
    count = 0
    for round_ in range(_MOST_ROUNDS):
        widths = highs - lows
        times = lows[:, None] + widths[:, None] * _PLACES
        times[:, -1] = np.maximum(highs * JUST_BEFORE, times[:, -2])  # an instant has the value just after it
        times[:, 0] = np.where(lows > 0, lows, 1e-9 * widths)
        values = curves(times.ravel()).reshape(-1, *times.shape)
        areas, gaps = np.abs(values @ _WEIGHTS) * widths, np.abs(values @ _GAPS) * widths
        floor = (totals + areas.sum(axis=1))[:, None] / (20 * len(edges))
        is_rough, count = (gaps > wanted * (areas + floor)).any(axis=0), count + times.size
        splits = is_rough & (widths > 1e-7 * highs * (lows > 0))
        if round_ == _MOST_ROUNDS - 1 or count + 2 * POINTS * splits.sum() > most:
            splits[:] = False
        done.append((times[~splits], widths[~splits, None] * _WEIGHTS, values[:, ~splits]))
        totals = totals + areas[:, ~splits].sum(axis=1)
        missed = missed + gaps[:, is_rough & ~splits].sum(axis=1)
        if not splits.any():
            break
        lows, highs, is_first = lows[splits], highs[splits], is_first[splits]
        cuts = lows + (highs - lows) * np.where(is_first, 1 / 8, 1 / 2)
        lows, highs = np.column_stack([lows, cuts]).ravel(), np.column_stack([cuts, highs]).ravel()
        is_first = np.column_stack([is_first, np.zeros_like(is_first)]).ravel()
    points, weights = (np.concatenate([each[i] for each in done]).ravel() for i in (0, 1))
    order, values = np.argsort(points, kind="stable"), np.concatenate([each[2] for each in done], axis=1)
    error = float((missed / np.maximum(totals, 1e-300)).max())
    return Rule(points[order], weights[order], None, error, values.reshape(len(values), -1)[:, order])


def spread_between(edges: Floats, count: int, random: np.random.Generator) -> Rule:
    """Evenly spaced times between each two edges, from a random start in each replicate."""
    each = max(3, count // GROUPS // (len(edges) - 1)) | 1
    widths = np.diff(edges)[:, None, None] / each
    times = edges[:-1, None, None] + widths * (np.arange(each) + random.random((len(edges) - 1, GROUPS, 1)))
    return _sampled(times, widths)


def spread_far(start: float, longest: float, count: int, random: np.random.Generator) -> Rule:
    """Times over a very long run. Steps of a random length meet the schedules in all their phases, and evenly."""
    each = max(3, count // GROUPS)
    steps = longest * (1 + random.random((1, GROUPS, 1)))
    return _sampled(start + longest * 1e3 * random.random((1, GROUPS, 1)) + steps * np.arange(each), np.array(1 / each))


def _sampled(times: Floats, weights: Floats) -> Rule:
    order = np.argsort(times, axis=None)
    replicates = np.broadcast_to(np.arange(GROUPS)[:, None], times.shape)
    return Rule(times.ravel()[order], np.broadcast_to(weights, times.shape).ravel()[order], replicates.ravel()[order])
