"""The five lifetime laws, and the weak priors that `life` gives them.

Each is placed by an early life, at which about half the failures that were seen have happened. Under heavy censoring
that is what the data fix, while the scale lies far beyond them (Tian, Lewis-Beck, Niemi and Meeker, "Specifying prior
distributions in reliability applications", 2024). The priors make two coordinates independent standard normals:
`place`, of that life, and `form`, of the shape or spread.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats

Arguments = tuple[Floats, ...]
_LEAST_SHAPE, _SHAPE_MEDIAN, _SHAPE_SD = 0.2, 1.3, 1.3  # with no least shape, the mean life would have no mean
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


class Anchor(NamedTuple):
    """The priors expect that this `share` of units has failed by about this `time`; `spread` is the sd of its log."""

    share: float
    time: float
    spread: float

    def life(self, place: Floats) -> Floats:
        return self.time * np.exp(self.spread * place)

    @property
    def prior(self) -> str:
        return f"lognormal(median={self.time!r}, error_factor={_error_factor(self.spread)})"

    @property
    def hazard(self) -> float:
        """Cumulative, by then."""
        return float(f"{-math.log1p(-self.share):.10g}")

    @property
    def sds_below(self) -> float:
        return float(f"{-special.ndtri(self.share):.10g}")


def _error_factor(sd: float) -> str:
    return f"{math.exp(1.6448536269514722 * sd):.7g}"


class Law:
    """`parameters` are named as a model file names its arguments."""

    name: str
    parameters: tuple[str, ...]

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        raise NotImplementedError

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        """The same, as the parameters of a model."""
        raise NotImplementedError

    def log_density(self, time: Floats, *arguments: Floats) -> Floats:
        raise NotImplementedError

    def log_survival(self, time: Floats, *arguments: Floats) -> Floats:
        raise NotImplementedError

    def log_failed(self, time: Floats, *arguments: Floats) -> Floats:
        raise NotImplementedError

    def log_hazard(self, time: Floats, *arguments: Floats) -> Floats:
        return self.log_density(time, *arguments) - self.log_survival(time, *arguments)

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        raise NotImplementedError

    def mean(self, *arguments: Floats) -> Floats:
        raise NotImplementedError

    def free(self, *arguments: Floats) -> Arguments:
        """Two coordinates with no bounds, for maximum likelihood."""
        return tuple(map(np.log, arguments))

    def bound(self, *free: Floats) -> Arguments:
        return tuple(map(np.exp, free))


def _shape(form: Floats) -> Floats:
    return _LEAST_SHAPE + _SHAPE_MEDIAN * np.exp(_SHAPE_SD * form)


_SHAPE_PRIOR = f"{_LEAST_SHAPE} + lognormal(median={_SHAPE_MEDIAN}, error_factor={_error_factor(_SHAPE_SD)})"


class _Weibull(Law):
    name = "weibull"
    parameters: tuple[str, ...] = ("shape", "scale")

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        shape = _shape(form)
        return shape, anchor.life(place) / anchor.hazard ** (1 / shape)

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        scale = f"{prefix}early_life / {anchor.hazard} ** (1 / {prefix}shape)"
        return {"early_life": anchor.prior, "shape": _SHAPE_PRIOR, "scale": scale}

    def _log_cumulative(self, time: Floats, *arguments: Floats) -> Floats:
        return arguments[0] * (np.log(time) - np.log(arguments[1]))

    def log_hazard(self, time: Floats, *arguments: Floats) -> Floats:
        return self._log_cumulative(time, *arguments) + np.log(arguments[0]) - np.log(time)

    def log_density(self, time: Floats, *arguments: Floats) -> Floats:
        return self.log_hazard(time, *arguments) + self.log_survival(time, *arguments)

    def log_survival(self, time: Floats, *arguments: Floats) -> Floats:
        return -np.exp(self._log_cumulative(time, *arguments))

    def log_failed(self, time: Floats, *arguments: Floats) -> Floats:
        log = self._log_cumulative(time, *arguments)
        return np.where(log < -40, log, np.log(-np.expm1(-np.exp(log))))

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        return arguments[1] * (-np.log1p(-share)) ** (1 / arguments[0])

    def mean(self, *arguments: Floats) -> Floats:
        return arguments[1] * special.gamma(1 + 1 / arguments[0])


class _Exponential(_Weibull):
    name, parameters = "exponential", ("rate",)

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        return (anchor.hazard / anchor.life(place),)

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        return {"early_life": anchor.prior, "rate": f"{anchor.hazard} / {prefix}early_life"}

    def _log_cumulative(self, time: Floats, *arguments: Floats) -> Floats:
        return np.log(time) + np.log(arguments[0])

    def log_hazard(self, time: Floats, *arguments: Floats) -> Floats:
        return np.log(arguments[0]) + np.zeros_like(time)

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        return -np.log1p(-share) / arguments[0]

    def mean(self, *arguments: Floats) -> Floats:
        return 1 / arguments[0]


class _Normal(Law):
    name = "normal"
    parameters: tuple[str, ...] = ("mean", "sd")

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        sd = anchor.time * np.exp(_SHAPE_SD * form) / 1.5
        return anchor.time * (1 + anchor.spread * place) + anchor.sds_below * sd, sd

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        return {
            "early_life": f"normal(mean={anchor.time!r}, sd={anchor.spread * anchor.time:.10g})",
            "sd": f"lognormal(median={anchor.time / 1.5:.10g}, error_factor={_error_factor(_SHAPE_SD)})",
            "mean": f"{prefix}early_life + {anchor.sds_below} * {prefix}sd",
        }

    def _score(self, time: Floats, *arguments: Floats) -> Floats:
        return (time - arguments[0]) / arguments[1]

    def log_density(self, time: Floats, *arguments: Floats) -> Floats:
        return -0.5 * self._score(time, *arguments) ** 2 - (np.log(arguments[1]) + _LOG_ROOT_2PI)

    def log_survival(self, time: Floats, *arguments: Floats) -> Floats:
        return special.log_ndtr(-self._score(time, *arguments))

    def log_failed(self, time: Floats, *arguments: Floats) -> Floats:
        return special.log_ndtr(self._score(time, *arguments))

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        return arguments[0] + special.ndtri(share) * arguments[1]

    def mean(self, *arguments: Floats) -> Floats:
        """With the lives below zero as zero."""
        mean, sd = arguments
        return mean * special.ndtr(mean / sd) + sd * np.exp(-0.5 * (mean / sd) ** 2 - _LOG_ROOT_2PI)

    def free(self, *arguments: Floats) -> Arguments:
        return arguments[0], np.log(arguments[1])

    def bound(self, *free: Floats) -> Arguments:
        return free[0], np.exp(free[1])


class _Lognormal(_Normal):
    name, parameters = "lognormal", ("mu", "sigma")

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        sigma = 1 / _shape(form)
        return np.log(anchor.life(place)) + anchor.sds_below * sigma, sigma

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        mu = f"log({prefix}early_life) + {anchor.sds_below} * {prefix}sigma"
        return {"early_life": anchor.prior, "sigma": f"1 / ({_SHAPE_PRIOR})", "mu": mu}

    def _score(self, time: Floats, *arguments: Floats) -> Floats:
        return (np.log(time) - arguments[0]) / arguments[1]

    def log_density(self, time: Floats, *arguments: Floats) -> Floats:
        return super().log_density(time, *arguments) - np.log(time)

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        return np.exp(super().quantile(share, *arguments))

    def mean(self, *arguments: Floats) -> Floats:
        return np.exp(arguments[0] + arguments[1] ** 2 / 2)


class _Gamma(Law):
    """Its quantile has no formula, so the early life is only about the anchor's."""

    name, parameters = "gamma", ("shape", "rate")
    _MEDIAN, _SD = 1.8, 2.0  # a sharp gamma's shape is about the square of a Weibull's

    def arguments(self, anchor: Anchor, form: Floats, place: Floats) -> Arguments:
        shape = _LEAST_SHAPE + self._MEDIAN * np.exp(self._SD * form)
        return shape, shape * anchor.share ** (1 / shape) / anchor.life(place)

    def priors(self, anchor: Anchor, prefix: str) -> Mapping[str, str]:
        shape = f"{_LEAST_SHAPE} + lognormal(median={self._MEDIAN}, error_factor={_error_factor(self._SD)})"
        rate = f"{prefix}shape * {anchor.share} ** (1 / {prefix}shape) / {prefix}early_life"
        return {"early_life": anchor.prior, "shape": shape, "rate": rate}

    def log_density(self, time: Floats, *arguments: Floats) -> Floats:
        shape, rate = arguments
        return (shape - 1) * np.log(time) - rate * time + (shape * np.log(rate) - special.gammaln(shape))

    def log_survival(self, time: Floats, *arguments: Floats) -> Floats:
        shape, x = np.broadcast_arrays(arguments[0], arguments[1] * time)
        below = special.gammainc(shape, x)
        found, late = np.log1p(-below), below > 0.9999
        shape, x = shape[late], x[late]
        above = special.gammaincc(shape, x)
        far = shape * np.log(x) - x - special.gammaln(shape) - np.log(x + 1 - shape)
        found[late] = np.where(above > 1e-280, np.log(above), far)
        return found

    def log_failed(self, time: Floats, *arguments: Floats) -> Floats:
        shape, x = arguments[0], arguments[1] * time
        below = special.gammainc(shape, x)
        far = shape * np.log(x) - x - special.gammaln(shape + 1) - np.log1p(-x / (shape + 1))
        return np.where(below > 1e-280, np.log(below), far)

    def quantile(self, share: float | Floats, *arguments: Floats) -> Floats:
        return special.gammaincinv(arguments[0], share) / arguments[1]

    def mean(self, *arguments: Floats) -> Floats:
        return arguments[0] / arguments[1]


LAWS: Mapping[str, Law] = {law.name: law for law in (_Exponential(), _Weibull(), _Lognormal(), _Gamma(), _Normal())}
