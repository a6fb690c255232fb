"""Find where chains can start. From far out in a tail, a sampler that guards its energy never moves."""

from typing import Any

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.frames import MOST_DENSE, Frame
from bayrel._bayes.target import Target
from bayrel._budget import Budget

_STEEP = 30.0  # a slope, in units of the prior's spread
_NEGLIGIBLE = 40.0  # in log density, beyond what a wider peak could make up


def starting_points(target: Target, count: int, random: np.random.Generator) -> Floats | None:
    """Scattered as the priors are, or as much less as it takes for the data to be possible."""
    found, size = [], len(target.active)
    for spread in (1.0, 0.3, 0.03, 1e-3, 2.0, 5.0):
        for _ in range(12 if spread <= 1 else 300):
            point = target.prior.outward(spread * random.standard_normal(size))
            if target.log_density(point)[0] > -np.inf:
                found.append(point)
            if len(found) == count:
                return np.array(found)
    return np.array((found * count)[:count]) if found else None


def is_far(target: Target, starts: Floats) -> bool:
    slopes = np.array([target.log_density(start)[1] for start in starts]) * target.prior.scale
    return bool(np.abs(slopes).max() > _STEEP * len(target.active) ** 0.5)


def approached(target: Target, starts: Floats, random: np.random.Generator, budget: Budget) -> tuple[Frame, Floats]:
    """Climb from each start. Returns a frame from the curvature at the highest peak, and points near the peaks."""
    peaks = np.array([_climbed(target, start, budget) for start in starts])
    heights = np.array([target.log_density(peak)[0] for peak in peaks])
    peaks[heights < heights.max() - _NEGLIGIBLE - 2 * peaks.shape[1]] = peaks[heights.argmax()]
    frame = _curvature_frame(target, peaks[heights.argmax()].copy(), budget)
    for peak in peaks:
        floor = target.log_density(peak)[0] - 10 - 2 * len(peak)
        step = frame.outward(random.standard_normal(len(peak))) - frame.centre
        peak += next(
            (share * step for share in (1, 0.3, 0.03) if target.log_density(peak + share * step)[0] > floor), 0
        )
    return frame, peaks


def _climbed(target: Target, start: Floats, budget: Budget) -> Floats:
    from scipy.optimize import minimize

    best: list[Any] = [target.log_density(start)[0], start]

    def descent(point: Floats) -> tuple[float, Floats]:
        budget.tick("finding where to start the chains")
        height, slope = target.log_density(point)
        if height > best[0]:
            best[:] = height, point.copy()
        # The line search backs off from a finite wall, but gives up at an infinite one.
        return (-height, -slope) if height > -np.inf else (abs(best[0]) * 2 + 1e3, slope)

    for _ in range(5):
        before = best[0]
        minimize(descent, best[1], jac=True, method="L-BFGS-B", options={"maxiter": 300, "ftol": 1e-12})
        if best[0] - before < 0.1:
            break
    return best[1]


def _curvature_frame(target: Target, peak: Floats, budget: Budget) -> Frame:
    size, slope = len(peak), target.log_density(peak)[1]
    dense = size <= MOST_DENSE
    curvature = np.zeros((size, size if dense else 1))
    for i in range(size):
        budget.tick("finding where to start the chains")
        for step in (1e-6, -1e-6):
            moved = peak.copy()
            moved[i] += step
            height, other = target.log_density(moved)
            if height > -np.inf:
                curvature[i] = ((slope - other) / step)[slice(None) if dense else i]
                break
    if not dense:
        return Frame(peak, np.maximum(curvature[:, 0], 0.25) ** -0.5)
    sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    roots = axes * np.maximum(sizes, 0.25) ** -0.5
    return Frame(peak, np.ones(size), 0.0, np.linalg.qr(roots.T).R.T)
