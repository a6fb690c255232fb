"""Summaries of draws. Each row of draws holds its chains one after another, each of even length."""

from functools import lru_cache

import numpy as np
from scipy import special

from bayrel._arrays import Floats, in_threads, int32
from bayrel._native.mixing import diagnose
from bayrel._results.posterior import Summary

LEAST_ESS = 400
_AT_ONCE = 2**17


def rhat_limit(quantities: int) -> float:
    """Among thousands of quantities some pass 1.01 by chance."""
    return 1.01 if quantities <= 200 else 1.02


@lru_cache(4)
def _normal_scores(count: int) -> Floats:
    """By twice the rank, so that ties can take a half."""
    return special.ndtri((np.arange(2 * count - 1) / 2 + 0.625) / (count + 0.25))


def _blocks(draws: Floats) -> list[slice]:
    step = max(1, _AT_ONCE // draws.shape[1])
    return [slice(start, start + step) for start in range(0, len(draws), step)]


def mixing(draws: Floats, chains: int) -> tuple[Floats, Floats]:
    """Each row's effective sample size and R-hat."""
    found, table = np.empty((len(draws), 2)), _normal_scores(draws.shape[1])

    def job(rows: slice) -> None:
        part = np.ascontiguousarray(draws[rows], float)
        diagnose(part, int32(np.argsort(part, axis=1)), 2 * chains, table, found[rows])

    in_threads(job, _blocks(draws))
    return found[:, 0], found[:, 1]


def summarise(draws: Floats, chains: int, level: float, twins: list[int] | None = None) -> list[Summary]:
    """Row i mixes as row `twins[i]` does, as a probability mixes like its complement."""
    count = draws.shape[1]
    moments = np.empty((len(draws), 5))
    positions = (count - 1) * np.array([1 - level, 1 + level]) / 2
    below, past = np.floor(positions).astype(int), positions % 1

    def job(rows: slice) -> None:
        part = np.sort(draws[rows], axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            moments[rows, 0], moments[rows, 1] = part.mean(axis=1), part.std(axis=1, ddof=min(1, count - 1))
            moments[rows, 2:4] = part[:, below] * (1 - past) + part[:, np.minimum(below + 1, count - 1)] * past
            moments[rows, 4] = part[:, -1] - part[:, 0] > 1e-13 * np.abs(part[:, -1])  # less is rounding

    in_threads(job, _blocks(draws))
    varies = moments[:, 4] > 0
    source = np.arange(len(draws)) if twins is None else np.where(varies[twins], twins, np.arange(len(draws)))
    needed = np.unique(source[varies])
    quality = np.zeros((2, len(draws)))
    if len(needed):
        quality[:, needed] = mixing(draws[needed], chains)
    return [
        Summary(mean, sd, lower, upper, ess, rhat, sd / min(ess, count) ** 0.5)
        if moves
        else Summary(mean, 0.0, mean, mean, None, None, 0.0)
        for (mean, sd, lower, upper, moves), ess, rhat in zip(
            moments.tolist(), *quality[:, source].tolist(), strict=True
        )
    ]
