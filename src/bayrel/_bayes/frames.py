"""A frame maps the sampler's space, where the posterior should look like a standard bell, to the coordinates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayrel._arrays import Floats

MOST_DENSE = 100  # coordinates, up to which their correlations are allowed for
_WEAK = 0.45  # correlations that change no direction's variance by more cost more to allow for than they do to ignore


@dataclass(frozen=True, eq=False)
class Frame:
    """A point z stands for `centre + scale * bent(mixing @ z)`. `mixing` is a lower triangle, or None.

    A `bend` stretches one tail from a bell's into an exponential one, as the logit of a small chance has.
    """

    centre: Floats
    scale: Floats
    bend: Floats | float = 0.0
    mixing: Floats | None = None

    def _mixed(self, points: Floats) -> Floats:
        # Not by BLAS, whose threads then spin, and starve ours.
        return points if self.mixing is None else np.einsum("...j,ij->...i", points, self.mixing)

    def outward(self, points: Floats) -> Floats:
        return self.centre + self.scale * _bent(self._mixed(points), self.bend)

    def inward(self, points: Floats) -> Floats:
        wanted = (points - self.centre) / self.scale
        reach = np.abs(wanted) + np.abs(self.bend)
        low, high = -reach, reach
        for _ in range(70):
            middle = (low + high) / 2
            past = _bent(middle, self.bend) > wanted
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return middle if self.mixing is None else np.linalg.solve(self.mixing, middle.T).T

    def log_stretch(self, points: Floats) -> Floats:
        """The log of the Jacobian at each point (the rows), up to a constant."""
        side = np.sign(self.bend) * self._mixed(points)
        root = np.sqrt(side * side + 4)
        return np.log1p(np.abs(self.bend) * (side + root) ** 2 / (2 * root)).sum(axis=1)

    def density(self, point: Floats, outer: Callable[[Floats], tuple[float, Floats]]) -> tuple[float, Floats]:
        """A log density and its gradient, carried into the frame."""
        z = point if self.mixing is None else self.mixing @ point
        side = np.sign(self.bend) * z
        root = np.sqrt(side * side + 4)
        tail = self.bend * (0.5 * (side + root)) ** 2
        value, slopes = outer(self.centre + self.scale * (z + tail))
        stretch = 1 + 2 * np.abs(tail) / root
        slopes = slopes * self.scale * stretch + 2 * tail / root**2 * (2 - side / root) / stretch
        return value + np.log(stretch).sum(), slopes if self.mixing is None else slopes @ self.mixing


def _bent(z: Floats, bend: Floats | float) -> Floats:
    side = np.sign(bend) * z
    return z + bend * ((side + np.sqrt(side * side + 4)) / 2) ** 2


def _bell_moments() -> tuple[Floats, Floats, Floats, Floats]:
    """Bends, and the mean, spread and skewness that each gives a standard bell."""
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    weights, bends = weights / weights.sum(), np.linspace(-1.2, 1.2, 49) ** 3
    values = _bent(z[:, None], bends)
    means = weights @ values
    spreads = np.sqrt(weights @ (values - means) ** 2)
    return bends, means, spreads, weights @ ((values - means) / spreads) ** 3


_BENDS, _MEANS, _SPREADS, _SKEWS = _bell_moments()


def frame_of(points: Floats, fallback: Frame) -> Frame:
    """From the spread within each chain, which a chain that is still far off does not inflate."""
    size = points.shape[2]
    points = points[:, :: max(1, points.shape[1] // 2000)]
    deviations = (points - points.mean(axis=1, keepdims=True)).reshape(-1, size)
    spread = np.sqrt((deviations**2).mean(axis=0))
    if not (np.isfinite(spread) & (spread > 0)).all():
        return fallback
    deviations /= spread
    skew = (deviations * deviations * deviations).mean(axis=0)
    bend = np.interp(skew**3 / (skew**2 + 12 / len(deviations)), _SKEWS, _BENDS)  # less what may be noise
    scale = spread / np.interp(bend, _BENDS, _SPREADS)
    centre = points.mean(axis=(0, 1)) - scale * np.interp(bend, _BENDS, _MEANS)
    if size > MOST_DENSE:
        return Frame(centre, scale, bend)
    correlation = np.einsum("di,dj->ij", deviations, deviations) / len(deviations)
    noise = 2 * ((1 - correlation**2) ** 2).sum() / len(deviations)
    shrink = 1e-9 + noise / max(1e-12, (correlation**2).sum() - size)
    if shrink > 0.7:
        return Frame(centre, scale, bend)
    shrunk = (1 - shrink) * correlation + shrink * np.eye(size)
    if _spectral_bound(shrunk - np.eye(size)) < _WEAK:
        return Frame(centre, scale, bend)
    mixing = np.linalg.cholesky(shrunk)
    # Bending coordinates that move together would curve their ridge.
    if np.abs(correlation - np.eye(size)).max() > 0.9:
        return Frame(points.mean(axis=(0, 1)), spread, 0.0, mixing)
    return Frame(centre, scale, bend, mixing)


def _spectral_bound(symmetric: Floats) -> float:
    """A little more than the size of the largest eigenvalue, from the trace of the sixteenth power."""
    for _ in range(3):
        symmetric = np.einsum("ij,jk->ik", symmetric, symmetric)
    return float(np.square(symmetric).sum() ** (1 / 16))
