"""Hamiltonian chains that move in step, for a posterior that its frame has made roughly a standard bell.

There a trajectory's right length is known, and one pass over the tape serves all four chains. Whatever resists
is left to NUTS.
"""

import numpy as np

from bayrel._arrays import Floats, int32
from bayrel._bayes.frames import Frame
from bayrel._bayes.target import Target
from bayrel._budget import Budget
from bayrel._native.density import Density
from bayrel._native.hamiltonian import Chains

_DURATIONS = 1.2, 2.8  # of a trajectory; a bell's draws are uncorrelated after pi / 2
_SHORTEST_STEP, _LONGEST_STEP = 0.04, 1.5
_CAREFUL_SHARE, _CAREFUL_STEP = 0.1, 0.4  # some trajectories take shorter steps, which reach into narrow places
_REJECTED = 0.1  # the share that the warm-up aims for
_ROUND = 5  # trajectories between changes of the step
_DIVERGENCE, _MOST_DIVERGENT = 20.0, 1e-3  # an error in the energy, and the share of trajectories that may pass it
_RETRIES = 1, 0.65, 0.4  # shares of the step, tried in turn until so few do
_WORK_PER_SLICE = 3e6  # operations, so that Ctrl-C is prompt


def lockstep_chains(
    target: Target,
    frame: Frame,
    starts: Floats,
    warmup: int,
    draws: int,
    random: np.random.Generator,
    budget: Budget,
    doing: str,
) -> Floats | None:
    """The points by chain, draw and coordinate; None if the steps must be too short, or trajectories diverge."""
    chains = Chains(Density(target.log_terms, frame), frame.inward(starts), random)

    def advance(step: float, count: int) -> tuple[Floats, Floats]:
        budget.tick(doing)
        durations = random.uniform(*_DURATIONS, count)
        counts = np.ceil(durations / (step * np.where(random.random(count) < _CAREFUL_SHARE, _CAREFUL_STEP, 1)))
        return chains.advance(durations / counts, int32(counts))

    step = min(_LONGEST_STEP, 2.5 * starts.shape[1] ** -0.25)
    for done in range(-(-warmup // _ROUND)):
        rejected = -np.expm1(-np.maximum(advance(step, _ROUND)[1], 0)).mean()
        # Few rejections grow as the step's square. Stuck chains need a much shorter one.
        change = 0.4 if rejected > 0.7 else np.exp(max(-0.5, (1 - rejected / _REJECTED) / (3 + done)))
        step = min(_LONGEST_STEP, step * change)
        if step < _SHORTEST_STEP:
            return None
    points = np.empty((len(starts), draws, starts.shape[1]))

    def fill(step: float) -> bool:
        count, divergent = int(np.clip(_WORK_PER_SLICE * step / target.size, 1, 500)), 0
        for start in range(0, draws, count):
            found, errors = advance(step, min(count, draws - start))
            points[:, start : start + count] = frame.outward(np.ascontiguousarray(found.transpose(2, 0, 1)))
            divergent += int((np.abs(errors) > _DIVERGENCE).sum())
            if divergent > 2 + _MOST_DIVERGENT * len(starts) * (start + len(found)):
                return False
        return True

    return points if any(fill(step * share) for share in _RETRIES) else None
