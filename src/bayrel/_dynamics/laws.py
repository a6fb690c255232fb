"""Cumulative hazards and their inverses, on arrays. An age of zero has hazard zero: mass below it acts at once."""

import math
from typing import Any

import numpy as np

from bayrel._arrays import Floats

SIGNED = ("normal", "uniform")  # the families that can have mass below zero
ONSET = 1e-100  # an age by which that mass has acted, and nothing else has


def hazard(family: str, a: Any, b: Any, age: Floats) -> Floats:
    with np.errstate(all="ignore"):
        match family:
            case "exponential":
                found = a * age
            case "weibull":
                found = (age / b) ** a
            case "normal" | "lognormal":
                from scipy import special

                found = -special.log_ndtr((a - (age if family == "normal" else np.log(age))) / b)
            case "gamma":
                from scipy import special

                below = special.gammainc(a, b * age)
                found = np.where(below < 0.5, -np.log1p(-below), -np.log(special.gammaincc(a, b * age)))
            case "fixed":
                return np.where(age >= a, np.inf, 0.0)
            case _:
                found = -np.log1p(-np.clip((age - a) / (b - a), 0.0, 1.0))
    return np.where(age > 0, found, 0.0)


def age_at(family: str, a: Any, b: Any, hazards: Floats) -> Floats:
    with np.errstate(all="ignore"):
        match family:
            case "exponential":
                return hazards / a
            case "fixed":
                return a + np.zeros(np.shape(hazards))
            case "weibull":
                return b * hazards ** (1 / a)
            case "normal":
                from scipy import special

                return np.maximum(0.0, a - b * special.ndtri_exp(-hazards))
            case "lognormal":
                from scipy import special

                return np.exp(a - b * special.ndtri_exp(-hazards))
            case "gamma":
                from scipy import special

                a, hazards = np.broadcast_arrays(a, hazards)
                found, early = np.empty(hazards.shape), hazards < 0.7
                found[early] = special.gammaincinv(a[early], -np.expm1(-hazards[early]))
                found[~early] = special.gammainccinv(a[~early], np.exp(-hazards[~early]))
                return found / b
        return np.maximum(0.0, a - (b - a) * np.expm1(-hazards))


def density(family: str, a: Any, b: Any, age: Floats) -> Floats:
    """Just after each age."""
    from scipy import special

    with np.errstate(all="ignore"):
        match family:
            case "exponential":
                return a * np.exp(-a * age)
            case "weibull":
                return np.nan_to_num(a / b * (age / b) ** (a - 1) * np.exp(-((age / b) ** a)), posinf=np.inf)
            case "normal" | "lognormal":
                place, scale = (age, b) if family == "normal" else (np.log(age), b * age)
                return np.nan_to_num(np.exp(-0.5 * ((place - a) / b) ** 2) / (scale * math.sqrt(2 * math.pi)))
            case "gamma":
                return b * np.exp(special.xlogy(a - 1, b * age) - b * age - special.gammaln(a))
        return np.where((a <= age) & (age < b), 1 / (b - a), 0.0)


def limited_mean(family: str, a: Any, b: Any, limit: Floats) -> Floats:
    """The mean of a time that is cut off at each limit, which is the area under its chance of lasting."""
    from scipy import special

    def excess(z: Floats) -> Floats:
        return z * special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    with np.errstate(all="ignore"):
        beyond = limit * np.exp(-hazard(family, a, b, limit))
        match family:
            case "fixed":
                return np.minimum(a, limit)
            case "exponential":
                return np.where(a > 0, -np.expm1(-a * limit) / a, limit)
            case "weibull":
                gained = (limit / b) ** a
                return np.where(gained < 1e-16, limit, b * special.gamma(1 + 1 / a) * special.gammainc(1 / a, gained))
            case "normal":
                return b * (excess(a / b) - excess((a - limit) / b))
            case "lognormal":
                return np.exp(a + b * b / 2) * special.ndtr((np.log(limit) - a) / b - b) + beyond
            case "gamma":
                return np.where(b > 0, a / b * special.gammainc(a + 1, b * limit), 0.0) + beyond
        low, high = np.clip(a, 0.0, limit), np.clip(b, 0.0, limit)
        return low + (high - low) * (b - (low + high) / 2) / (b - a)


def tanh_sinh(level: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Points of (0, 1), their distances from 1, their weights, and those of the rule of half as many points."""
    steps = np.arange(-int(3.2 * 2**level), int(3.2 * 2**level) + 1)
    stretched = np.pi * np.sinh(steps / 2**level)
    points, rests = 1 / (1 + np.exp(-stretched)), 1 / (1 + np.exp(stretched))
    weights = points * rests * np.cosh(steps / 2**level)
    coarse = weights * (steps % 2 == 0)
    return points, rests, weights / weights.sum(), coarse / coarse.sum()


def spread(hazards: Floats, points: Floats, rests: Floats) -> Floats:
    """For a failure within each of these hazards, the hazards by which it has come with the chances `points`."""
    chance = -np.expm1(-hazards)[..., None]
    with np.errstate(divide="ignore"):
        late = -np.log(np.exp(-hazards)[..., None] + chance * rests)
        return np.where(chance * points < 0.5, -np.log1p(-chance * points), late)


def relative_gaps(fine: Floats, coarse: Floats) -> Floats:
    """Outcomes rarer than 1e-9 are judged as if they were that common: the rule reaches only so far into a tail."""
    return np.abs(fine - coarse) / np.maximum(fine, 1e-9)
