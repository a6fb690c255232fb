"""The figures of a fitted law, of all laws by their weights, and of competing modes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.leaning import leaning
from bayrel._budget import tick
from bayrel._life.fitting import Fits, LawFit
from bayrel._life.laws import Arguments, Law
from bayrel._results.life import Estimate, Figures

_NEGLIGIBLE, _NODES = 1e-9, 96


class Asked(NamedTuple):
    shares: Sequence[float]
    times: Sequence[float]
    level: float


class Points(NamedTuple):
    """A posterior as weighted points. `values` has a row for each life asked, the mean life, and each reliability."""

    values: Floats
    weights: Floats
    log_prior: Floats

    def estimate(self, values: Floats, level: float) -> Estimate:
        order = np.argsort(values)
        weights = self.weights[order]
        ends = np.interp([0.5, (1 - level) / 2, (1 + level) / 2], np.cumsum(weights) - weights / 2, values[order])
        mean = float(np.sum(self.weights * values))
        sd = float(np.sqrt(np.sum(self.weights * (values - mean) ** 2)))
        median, lower, upper = ends.tolist()
        share = leaning(values, self.log_prior, self.weights, order)[0] if upper > lower else 0.0
        return Estimate(mean, sd, median, lower, upper, min(1.0, max(0.0, share)))

    def figures(self, asked: Asked, is_sampled: bool = False) -> Figures:
        found = [self.estimate(row, asked.level) for row in self.values]
        if is_sampled:
            found = [replace(each, error=each.sd / len(self.weights) ** 0.5) for each in found]
        lives, (mean_life, *lasting) = found[: len(asked.shares)], found[len(asked.shares) :]
        return Figures(
            lives=dict(zip(asked.shares, lives, strict=True)),
            mean_life=mean_life,
            reliability=dict(zip(asked.times, lasting, strict=True)),
        )


def points_of(fit: LawFit, asked: Asked) -> Points:
    """What a normal law puts below zero is dead from the start, as in a model."""
    law, arguments = fit.law, fit.arguments
    lives = [np.maximum(law.quantile(share, *arguments), 0.0) for share in asked.shares]
    lasting = [np.exp(law.log_survival(np.array(time), *arguments)) for time in asked.times]
    log_prior = fit.log_prior - np.sum(fit.weights * fit.log_prior)
    return Points(np.array([*lives, law.mean(*arguments), *lasting]), fit.weights, log_prior)


def averaged(laws: Sequence[Points], weights: Floats) -> Points:
    kept = [
        each._replace(weights=weight * each.weights)
        for each, weight in zip(laws, weights, strict=True)
        if weight > _NEGLIGIBLE
    ]
    return Points(*(np.concatenate(part, axis=-1) for part in zip(*kept, strict=True)))


class Competing:
    """Draws of a unit whose modes are independent. Each draw of a mode takes one of its laws, by their weights."""

    def __init__(self, modes: Mapping[str, Fits], count: int, random: np.random.Generator) -> None:
        self._count, self._log_prior = count, np.zeros(count)
        self._modes: list[list[tuple[np.ndarray, Law, Arguments]]] = []
        for fits in modes.values():
            picks = random.choice(len(fits.laws), count, p=fits.weights)
            self._modes.append([])
            for i, fit in enumerate(fits.laws):
                if len(own := np.flatnonzero(picks == i)):
                    forms, places = fit.grid.at(*random.random((2, len(own))))
                    self._modes[-1].append((own, fit.law, fit.law.arguments(fit.anchor, forms, places)))
                    self._log_prior[own] -= 0.5 * (forms**2 + places**2) + np.sum(fit.weights * fit.log_prior)

    def _by_mode(self, value: Callable[[np.ndarray, Law, Arguments], Floats]) -> Floats:
        tick("combining the modes")
        found = np.empty((len(self._modes), self._count))
        for row, laws in zip(found, self._modes, strict=True):
            for own, law, arguments in laws:
                row[own] = value(own, law, arguments)
        return found

    def log_survival(self, time: float | Floats) -> Floats:
        times = np.broadcast_to(time, self._count)
        return self._by_mode(lambda own, law, arguments: law.log_survival(times[own], *arguments)).sum(axis=0)

    def _earliest(self, share: float) -> Floats:
        return np.maximum(self._by_mode(lambda _, law, arguments: law.quantile(share, *arguments)).min(axis=0), 1e-300)

    def _life(self, share: float) -> Floats:
        high = np.log(self._earliest(share))
        low = np.maximum(np.log(self._earliest(share / len(self._modes))), high - 50)
        for _ in range(24):
            middle = (low + high) / 2
            is_early = self.log_survival(np.exp(middle)) > np.log1p(-share)
            low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
        return np.exp((low + high) / 2)

    def _mean(self) -> Floats:
        high = np.log(self._earliest(1 - 1e-12))
        low = np.maximum(np.log(self._earliest(1e-6)), high - 35)
        total = np.exp(low)
        for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
            log_time = low + (high - low) * (node + 1) / 2
            total += weight * (high - low) / 2 * np.exp(log_time + self.log_survival(np.exp(log_time)))
        return total

    def points(self, asked: Asked) -> Points:
        rows = [
            *map(self._life, asked.shares),
            self._mean(),
            *(np.exp(self.log_survival(each)) for each in asked.times),
        ]
        return Points(np.array(rows), np.full(self._count, 1 / self._count), self._log_prior)
