"""Distributions as an expert states them: by two quantiles, as in lognormal(q5=1e-6, q95=1e-4)."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from bayrel._model.expressions import Call, Expression, ExpressionError, Number, call, number

_KEY = re.compile(r"q([0-9]{1,2})(?:_([0-9]{1,9}))?")
_UNBOUNDED = ("normal", "uniform")


def chance_of(key: str) -> float | None:
    """`q97_5` is the 97.5% quantile."""
    if key == "median":
        return 0.5
    parts = _KEY.fullmatch(key)
    return (float(f"{parts[1]}.{parts[2] or 0}") / 100 or None) if parts else None


def are_quantiles(family: str, named: Mapping[str, Expression]) -> bool:
    chances = {chance_of(key) for key in named}
    return None not in chances and len(chances) == len(named) == (1 if family == "exponential" else 2)


def from_quantiles(family: str, named: Mapping[str, Expression]) -> tuple[Expression, ...]:
    """The family's own arguments."""
    keys = sorted(named, key=lambda key: chance_of(key) or 0)
    (p, low), (q, high) = ((chance_of(key) or 0, named[key]) for key in (keys[0], keys[-1]))
    a, b = _constant(low), _constant(high)
    if a is not None and a <= 0 and family not in _UNBOUNDED:
        raise ExpressionError(f"the quantiles of {family} are above 0")
    if family == "exponential":
        return (call("/", number(-math.log1p(-p)), low),)
    if a is not None and b is not None and not a < b:
        raise ExpressionError(f'"{keys[0]}" must be less than "{keys[1]}"')
    if family in ("gamma", "beta"):
        if a is None or b is None:
            raise ExpressionError(f"the quantiles of {family} must be numbers")
        return tuple(map(number, (_gamma if family == "gamma" else _beta)(p, a, q, b)))
    from statistics import NormalDist

    standard = {"uniform": float, "weibull": lambda p: math.log(-math.log1p(-p))}.get(family, NormalDist().inv_cdf)
    low, high = (low, high) if family in _UNBOUNDED else (call("log", low), call("log", high))
    scale = call("/", call("-", high, low), number(standard(q) - standard(p)))
    location = call("-", low, call("*", scale, number(standard(p))))
    if family == "weibull":
        return call("/", number(1), scale), call("exp", location)
    return location, call("+", location, scale) if family == "uniform" else scale


def _constant(value: Expression) -> float | None:
    if isinstance(value, Call) and value.function in ("neg", "/", "*"):
        parts = [part for each in value.arguments if (part := _constant(each)) is not None]
        if len(parts) < len(value.arguments) or (value.function == "/" and not parts[1]):
            return None
        return (
            -parts[0] if value.function == "neg" else parts[0] / parts[1] if value.function == "/" else math.prod(parts)
        )
    return value.value if isinstance(value, Number) else None


def _root(gap: Callable[[float], Any], family: str) -> float:
    """The shape at which the gap, which rises with it, is zero."""
    from scipy.optimize import brentq

    logs = [each / 2 for each in range(-12, 60)]
    signs = [float(gap(math.exp(each))) for each in logs]
    for low, high, below, above in zip(logs, logs[1:], signs, signs[1:], strict=False):
        if below <= 0 < above:
            return math.exp(brentq(lambda log: gap(math.exp(log)), low, high, xtol=1e-13))
    raise ExpressionError(f"no {family} has these quantiles: they are too far apart, or too near")


def _gamma(p: float, low: float, q: float, high: float) -> tuple[float, float]:
    from scipy.special import gammainc, gammaincinv

    shape = _root(lambda shape: gammainc(shape, gammaincinv(shape, p) * high / low) - q, "gamma")
    return shape, float(gammaincinv(shape, p)) / low


def _beta(p: float, low: float, q: float, high: float) -> tuple[float, float]:
    from scipy.special import betainc, btdtrib

    if high >= 1:
        raise ExpressionError("the quantiles of beta are below 1")
    a = _root(lambda a: betainc(a, btdtrib(a, p, low), high) - q, "beta")
    b = float(btdtrib(a, p, low))
    if not (math.isclose(betainc(a, b, low), p, rel_tol=1e-5) and math.isclose(betainc(a, b, high), q, rel_tol=1e-5)):
        raise ExpressionError("no beta has these quantiles: they are too far apart, or too near")
    return a, b
