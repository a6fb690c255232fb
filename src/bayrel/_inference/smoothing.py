"""Part the spread that parameters cause in a simulated chance from the noise of its histories.

A chance is a smooth function of the parameters, and each draw's histories give it without bias. So its logit is
fitted to their normal scores by quasi-likelihood (Papke and Wooldridge, Journal of Applied Econometrics 11, 1996).
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats

_MOST_FOR_PRODUCTS, _MOST_STEPS = 5, 50


class Smoothed(NamedTuple):
    chances: Floats  # by draw
    error: float  # of their mean, from the histories
    is_too_narrow: bool  # whether the histories show a spread that the fit lacks


def normal_scores(inputs: Floats) -> Floats:
    """Of each row that varies."""
    varying = inputs[np.ptp(inputs, axis=1) > 0]
    return special.ndtri((np.argsort(np.argsort(varying, axis=1), axis=1) + 0.5) / inputs.shape[1])


def smoothed(first: Floats, second: Floats, scores: Floats) -> Smoothed:
    """From two independent simulations of each draw."""
    chances, count = (first + second) / 2, len(first)
    error = float(np.sqrt(np.square(first - second).sum())) / (2 * count)
    if not 0 < chances.mean() < 1:
        return Smoothed(chances, error, False)
    terms = np.vstack([np.ones(count), scores])
    index = _logits(chances, terms, error)
    if len(scores) <= _MOST_FOR_PRODUCTS:
        more = [a * b for a, b in combinations_with_replacement(scores, 2)]
    else:
        more = [*np.square(scores), np.square((index - index.mean()) / (index.std() or 1.0))]
    fitted = special.expit(_logits(chances, np.vstack([terms, *more]), error))
    shared = (first - fitted) * (second - fitted)  # the noise cancels, and what the fit has missed stays
    is_too_narrow = shared.mean() - 3 * shared.std() / count**0.5 > 0.1 * fitted.var()
    return Smoothed(fitted, error, bool(is_too_narrow))


def _logits(chances: Floats, terms: Floats, error: float) -> Floats:
    """By Newton's method. A weak ridge holds the slopes where few histories met the event, and leaves the mean."""
    ridge = np.append(0.0, np.full(len(terms) - 1, len(chances) * error**2 / chances.mean()))
    slopes = np.append(special.logit(chances.mean()), np.zeros(len(terms) - 1))
    for _ in range(_MOST_STEPS):
        fitted = special.expit(slopes @ terms)
        curvature = (terms * (fitted * (1 - fitted))) @ terms.T + np.diag(ridge)
        step = np.linalg.lstsq(curvature, terms @ (chances - fitted) - ridge * slopes, rcond=1e-12)[0]
        change = np.abs(step @ terms).max()
        slopes += step / max(1.0, change / 3)
        if change < 1e-8:
            break
    return slopes @ terms
