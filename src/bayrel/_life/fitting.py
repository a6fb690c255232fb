"""Each law's posterior, its weight among the laws, and its maximum of the likelihood."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._data.lifetimes import Sample
from bayrel._life.laws import LAWS, Anchor, Arguments, Law
from bayrel._life.likelihood import Likelihood
from bayrel._life.quadrature import Grid

_DEPTHS, _SAME = (4, 6, 8), 0.01  # a condensed log likelihood is kept if it is this near


class LawFit:
    """The posterior is a set of points: `arguments` with `weights`."""

    def __init__(self, law: Law, anchor: Anchor, whole: Likelihood, likelihood: Likelihood) -> None:
        self.law, self.anchor, self._whole, self._likelihood = law, anchor, whole, likelihood
        with np.errstate(all="ignore"):
            self.grid = Grid(lambda *point: likelihood(law, *law.arguments(anchor, *point)), len(law.parameters) > 1)
            forms, places, self.weights = self.grid.points()
            self.arguments = law.arguments(anchor, forms, places)
        self.log_prior = -0.5 * (forms**2 + places**2)

    def at(self, *scores: Sequence[float]) -> Arguments:
        """So many standard deviations from the middle, in form and in place."""
        return self.law.arguments(self.anchor, *self.grid.at(*special.ndtr(np.array(scores, float))))

    @property
    def is_faithful(self) -> bool:
        """Whether the likelihood that was integrated is that of all the rows, over the posterior's range."""
        if len(self._likelihood) == len(self._whole):
            return True
        arguments = self.at([0, -3, -3, 3, 3], [0, -3, 3, -3, 3])
        gaps = self._likelihood(self.law, *arguments) - self._whole(self.law, *arguments)
        return bool(np.ptp(gaps) < _SAME and abs(gaps[0]) < 5 * _SAME)

    @cached_property
    def maximum(self) -> tuple[Arguments, float] | None:
        """The arguments and the log likelihood at its maximum, if the data give it one.

        By Newton's method, in coordinates that make the posterior round.
        """
        law, size = self.law, len(self.arguments)
        free = np.array(law.free(*self.arguments))
        axes = np.linalg.cholesky(np.atleast_2d(np.cov(free, aweights=self.weights)) * (1 + 1e-12 * np.eye(size)))
        point, lengths = np.array(law.free(*self.at([0], [0]))), 2.0 ** np.arange(2, -12, -1)
        stencil = np.array(np.meshgrid(*[[-1.0, 0.0, 1.0]] * size, indexing="ij")).reshape(size, -1)

        def around(steps: Floats) -> Floats:
            return self._likelihood(law, *law.bound(*(point + axes @ steps)))

        with np.errstate(all="ignore"):
            for _ in range(60):
                slope, bend = _derivatives(around(1e-3 * stencil).reshape([3] * size), 1e-3)
                if not np.isfinite(bend).all():
                    return None
                sizes, directions = np.linalg.eigh(-bend)
                step = directions @ (directions.T @ slope / np.maximum(abs(sizes), 1e-6))
                if sizes.min() > 1e-4 and slope @ step < 1e-7:
                    arguments = law.bound(*(point + axes @ step[:, None]))
                    return arguments, float(self._whole(law, *arguments)[0])
                step /= max(1.0, float(np.linalg.norm(step)) / 3)
                point = point + lengths[np.argmax(around(np.outer(step, lengths)))] * axes @ step[:, None]
                if sizes.min() > 1e-4:
                    axes = axes @ directions / np.sqrt(np.maximum(sizes, 1.0))
        return None


def _derivatives(values: Floats, step: float) -> tuple[Floats, Floats]:
    """From three points along each axis."""
    if values.ndim == 1:
        return np.array([values[2] - values[0]]) / (2 * step), np.diff(values, 2)[None] / step**2
    lines = values[:, 1], values[1]
    cross = (values[2, 2] - values[2, 0] - values[0, 2] + values[0, 0]) / 4
    bend = np.array([[np.diff(lines[0], 2)[0], cross], [cross, np.diff(lines[1], 2)[0]]])
    return np.array([each[2] - each[0] for each in lines]) / (2 * step), bend / step**2


class Fits:
    """Several laws on one sample, the best first. Before the data, all weigh the same."""

    def __init__(self, sample: Sample, names: Sequence[str]) -> None:
        self.sample, self.anchor = sample, _anchor(sample)
        whole = Likelihood.of(sample)
        condensed = cache(whole.condensed)

        def fitted(law: Law) -> LawFit:
            tries = (LawFit(law, self.anchor, whole, condensed(depth)) for depth in _DEPTHS)
            return next((each for each in tries if each.is_faithful), None) or LawFit(law, self.anchor, whole, whole)

        self.laws = sorted((fitted(LAWS[name]) for name in names), key=lambda each: -each.grid.log_evidence)
        self.weights: Floats = special.softmax([each.grid.log_evidence for each in self.laws])

    @property
    def best(self) -> LawFit:
        return self.laws[0]


def _anchor(sample: Sample) -> Anchor:
    """It scales with the data, so the priors do not depend on the unit of time."""
    failed = sample.failed
    if failed.any():
        share, spread = sample.failures / (2 * sample.count.sum()), 3.0
        time = np.exp(np.average(np.log(sample.time[failed]), weights=sample.count[failed]))
    else:  # Expect about two failures: a wide prior would keep its weight at long lives, and promise too much.
        time, spread = sample.time.max(), 1.5
        share = -np.expm1(-2 * min(1.0, time / sample.exposure))
    return Anchor(float(f"{share:.2g}"), float(f"{time:.10g}"), spread)
