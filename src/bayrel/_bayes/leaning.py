"""How far an answer leans on its priors: what would change if they were raised to a power a little above 1.

This is power-scaling (Kallioinen, Paananen, Bürkner and Vehtari 2024), by its derivative, so nothing is fitted again.
"""

import numpy as np
from scipy import special

from bayrel._arrays import Floats


def leaning(values: Floats, log_prior: Floats, weights: Floats, order: np.ndarray | None = None) -> tuple[float, float]:
    """The priors' share of the answer's precision, and by how many standard deviations they pull it.

    For a normal prior and normal data these are exact; otherwise the share may pass 0 or 1. Normal scores make them the
    same on any scale.
    """
    order = np.argsort(values) if order is None else order
    weights, log_prior = weights[order], log_prior[order]
    scores = special.ndtri(np.clip(np.cumsum(weights) - weights / 2, 1e-12, 1 - 1e-12))
    tilt = weights * (log_prior - np.sum(weights * log_prior))
    return float(-np.sum(tilt * scores**2)), float(np.sum(tilt * scores))
