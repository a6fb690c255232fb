"""Leave-one-out cross-validation by Pareto smoothed importance sampling (Vehtari, Gelman and Gabry 2017)."""

import numpy as np
from scipy import special

from bayrel._arrays import Floats

RELIABLE = 0.7  # the greatest Pareto k at which the estimate holds


def left_out(log_likelihoods: Floats) -> tuple[Floats, Floats]:
    """For each row, from its log likelihood under each draw: its log predictive density without itself, and its k."""
    count = log_likelihoods.shape[1]
    tail = int(np.ceil(min(count / 5, 3 * count**0.5)))
    logs = -np.partition(-log_likelihoods, count - tail - 1, axis=1)
    logs[:, -tail:] = -np.sort(-logs[:, -tail:], axis=1)
    ratios = np.exp(logs[:, -1:] - logs)  # the greatest is 1
    cut = ratios[:, -tail - 1, None]
    excess, shapes = ratios[:, -tail:] - cut, np.zeros(len(logs))
    varies = excess[:, int(tail / 4 + 0.5) - 1] > 1e-14 * excess[:, -1] + 1e-300
    shapes[~varies & (cut[:, 0] < 1e-3)] = np.inf  # a few draws have all the weight
    shape, scale = _pareto(excess[varies])
    quantiles = np.expm1(-shape[:, None] * np.log1p(-(np.arange(tail) + 0.5) / tail)) / shape[:, None]
    ratios[varies, -tail:] = np.minimum(cut[varies] + scale[:, None] * quantiles, 1.0)
    shapes[varies] = shape
    return special.logsumexp(logs, axis=1, b=ratios) - np.log(ratios.sum(axis=1)), shapes


def _pareto(excess: Floats) -> tuple[Floats, Floats]:
    """The shape and scale of a generalised Pareto law for each sorted row (Zhang and Stephens 2009)."""
    size = excess.shape[1]
    points = 30 + int(size**0.5)
    quartile = excess[:, int(size / 4 + 0.5) - 1, None]
    thetas = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.transpose([np.log1p(-theta[:, None] * excess).mean(axis=1) for theta in thetas.T]).reshape(thetas.shape)
    theta = (special.softmax(size * (np.log(-thetas / shapes) - shapes - 1), axis=1) * thetas).sum(axis=1)
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / theta  # with a weak prior for a shape of 0.5
