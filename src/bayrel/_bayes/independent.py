"""Metropolis chains whose proposals do not depend on where they stand, so that all are evaluated in one batch.

A call to a solver costs far more than one more column in it, which is what a gradient sampler cannot use. And a long
tape runs several times as fast without a gradient, for which it must keep every slot.
"""

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.frames import Frame
from bayrel._bayes.target import Target
from bayrel._budget import Budget

_FREEDOM = 5  # of the Student's t that proposes; its tails must outweigh the posterior's
_TRIAL, _CHUNK = 200, 4000
_WORK_PER_CHUNK = 5e8  # operations
_LEAST_SHARE = 0.08  # of the proposals that are effective
_WITH_SOLVERS, _WITHOUT = 1.5, 0.75  # effective proposals for each draw


def independent_chains(
    target: Target, frame: Frame, starts: Floats, draws: int, random: np.random.Generator, budget: Budget, doing: str
) -> Floats | None:
    """The points by chain, draw and coordinate; None if the frame fits the posterior too badly."""
    size, per_draw = starts.shape[1], _WITH_SOLVERS if target.stages else _WITHOUT
    chunk = _CHUNK if target.stages else int(np.clip(_WORK_PER_CHUNK / target.size, 64, _CHUNK))

    def weighed(points: Floats) -> Floats:
        logs = []
        for start in range(0, len(points), chunk):
            budget.tick(doing)
            logs.append(target.log_densities(frame.outward(points[start : start + chunk])))
        proposal = -(_FREEDOM + size) / 2 * np.log1p((points**2).sum(axis=1) / _FREEDOM)
        return np.concatenate(logs) + frame.log_stretch(points) - proposal

    def proposals(count: int) -> Floats:
        return random.standard_normal((count, size)) / np.sqrt(random.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)

    logs = weighed(proposals(_TRIAL))
    weights = np.exp(logs - logs.max()) if logs.max() > -np.inf else np.eye(_TRIAL)[0]
    share = weights.mean() ** 2 / (weights**2).mean()
    if share < _LEAST_SHARE:
        return None
    thinning, chains = int(np.ceil(per_draw / share)), []
    for start in frame.inward(starts):
        points = np.concatenate([start[None], proposals(draws * thinning)])
        logs, at, path = weighed(points).tolist(), 0, []
        for i, allowance in enumerate(random.standard_exponential(len(points) - 1).tolist(), 1):
            at = i if logs[i] + allowance > logs[at] else at
            path.append(at)
        chains.append(points[path[thinning - 1 :: thinning]])
    return frame.outward(np.array(chains))
