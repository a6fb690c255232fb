"""Summaries of draws. Each row of draws holds its chains one after another, each of even length."""

from functools import lru_cache

import numpy as np
from scipy import special

from bayrel._arrays import Floats, Ints, in_threads
from bayrel._native.mixing import diagnose, sort_keys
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


def _blocks(rows: int, columns: int) -> list[slice]:
    step = max(1, _AT_ONCE // columns)
    return [slice(start, start + step) for start in range(0, rows, step)]


def mixing(draws: Floats, chains: int, rows: Ints | None = None) -> tuple[Floats, Floats]:
    """The effective sample size and the R-hat of each row, or of these."""
    asked = np.arange(len(draws)) if rows is None else rows
    found, table = np.empty((len(asked), 2)), _normal_scores(draws.shape[1])

    def job(block: slice) -> None:
        part, own = np.ascontiguousarray(draws[asked[block]], float), found[block]
        keys = sort_keys(part)
        keys.sort(axis=1)
        for i in diagnose(part, keys, 2 * chains, table, own):
            diagnose(part[i : i + 1], np.argsort(part[i : i + 1]).astype(np.int64), 2 * chains, table, own[i : i + 1])

    in_threads(job, _blocks(len(asked), draws.shape[1]))
    return found[:, 0], found[:, 1]


class Summariser:
    """It diagnoses equal rows once, as those of a component and of its parameter are."""

    def __init__(self, chains: int, level: float) -> None:
        self._chains, self._level = chains, level
        self._diagnosed: dict[bytes, tuple[float, float]] = {}

    def __call__(self, draws: Floats, twins: list[int] | None = None) -> list[Summary]:
        """Row i mixes as row `twins[i]` does, as a probability mixes like its complement."""
        count, moments = draws.shape[1], self._moments(draws)
        varies = moments[:, 4] > 0
        sources = np.arange(len(draws)) if twins is None else np.where(varies[twins], twins, np.arange(len(draws)))
        keys = [row.tobytes() for row in np.hstack([moments, draws[:, :: 1 + count // 16]])[sources]]
        fresh = {
            key: row
            for key, row, moves in zip(keys, sources.tolist(), varies.tolist(), strict=True)
            if moves and key not in self._diagnosed
        }
        if fresh:
            ess, rhat = mixing(draws, self._chains, np.array([*fresh.values()]))
            self._diagnosed.update(zip(fresh, zip(ess.tolist(), rhat.tolist(), strict=True), strict=True))
        summaries = []
        for (mean, sd, lower, upper, moves), key in zip(moments.tolist(), keys, strict=True):
            if moves:
                effective, disagreement = self._diagnosed[key]
                summaries.append(
                    Summary(mean, sd, lower, upper, effective, disagreement, sd / min(effective, count) ** 0.5)
                )
            else:
                summaries.append(Summary(mean, 0.0, mean, mean, None, None, 0.0))
        return summaries

    def _moments(self, draws: Floats) -> Floats:
        """For each row: the mean, the standard deviation, the interval, and whether it varies."""
        count, moments = draws.shape[1], np.empty((len(draws), 5))
        positions = (count - 1) * np.array([1 - self._level, 1 + self._level]) / 2
        below, past = np.floor(positions).astype(int), positions % 1

        def job(rows: slice) -> None:
            part = np.sort(draws[rows], axis=1)
            with np.errstate(invalid="ignore", over="ignore"):
                moments[rows, 0] = part.mean(axis=1)
                moments[rows, 2:4] = part[:, below] * (1 - past) + part[:, np.minimum(below + 1, count - 1)] * past
                moments[rows, 4] = part[:, -1] - part[:, 0] > 1e-13 * np.abs(part[:, -1])  # less is rounding
                part -= moments[rows, :1]
                moments[rows, 1] = np.sqrt(np.einsum("ij,ij->i", part, part) / max(1, count - 1))

        in_threads(job, _blocks(*draws.shape))
        return moments
