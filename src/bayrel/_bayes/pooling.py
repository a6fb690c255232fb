"""A short way for many groups that each have ample data. Their posterior is a bell in the centred form."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.chains import Run, Sampling
from bayrel._bayes.target import Target

_FEWEST = 30
_MOST_SHARE = 0.5  # of a parameter's variance over all groups, that which lies within each one's posterior


def are_many(families: Sequence[Sequence[int]]) -> bool:
    return bool(families) and min(map(len, families)) >= _FEWEST


def centred_pilot(sampling: Sampling, centred: Target, starts: Floats, families: Sequence[Sequence[int]]) -> Run | None:
    """A family is the coordinates of one parameter in all groups. Where the data tell that many groups apart, they rule
    out a spread near zero, which is the funnel's neck. None if they do not."""
    if not all(centred.log_density(start)[0] > -np.inf for start in starts):
        return None

    def are_apart(run: Run) -> bool:
        latents = run.latents
        return all(latents[list(own)].var(axis=1).mean() < _MOST_SHARE * latents[list(own)].var() for own in families)

    centred.is_hierarchical = False
    pilot = sampling.pilot(centred, starts, are_apart)
    return pilot if are_apart(pilot) and pilot.rhat.max() < 1.15 else None
