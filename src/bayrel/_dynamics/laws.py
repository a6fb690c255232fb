"""Cumulative hazards and their inverses, on arrays. An age of zero has hazard zero: mass below it acts at once."""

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
            case _:
                found = -np.log1p(-np.clip((age - a) / (b - a), 0.0, 1.0))
    return np.where(age > 0, found, 0.0)


def age_at(family: str, a: Any, b: Any, hazards: Floats) -> Floats:
    with np.errstate(all="ignore"):
        match family:
            case "exponential":
                return hazards / a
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
