"""The families of distributions, and the ways in which their arguments may be written."""

import math
from collections.abc import Callable

from bayrel._model.expressions import Call, Expression, ExpressionError, call, number
from bayrel._model.quantiles import are_quantiles, from_quantiles
from bayrel._records import record


@record
class Distribution:
    """A family with its arguments in the order of `Family.arguments`; for a Dirichlet, its weights."""

    family: str
    arguments: tuple[Expression, ...]


@record
class Family:
    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    support: tuple[float, float]
    positional: bool = False  # only where every textbook agrees on the order and meaning
    life: bool = True
    time_powers: tuple[int | None, ...] = ()  # of each argument's unit; None for the log of a time


_REAL, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
FAMILIES = {
    "uniform": Family(("low", "high"), (), _REAL, positional=True, time_powers=(1, 1)),
    "beta": Family(("a", "b"), ("a", "b"), (0.0, 1.0), positional=True, life=False),
    "normal": Family(("mean", "sd"), ("sd",), _REAL, positional=True, time_powers=(1, 1)),
    "lognormal": Family(("mu", "sigma"), ("sigma",), _POSITIVE, time_powers=(None, 0)),
    "gamma": Family(("shape", "rate"), ("shape", "rate"), _POSITIVE, time_powers=(0, -1)),
    "exponential": Family(("rate",), ("rate",), _POSITIVE, time_powers=(-1,)),
    "weibull": Family(("shape", "scale"), ("shape", "scale"), _POSITIVE, time_powers=(0, 1)),
}
FIXED = "fixed"  # no family that can be written: a time that is simply its one argument
VECTOR_FAMILIES = ("dirichlet", "imprecise")

Z95 = number(1.6448536269514722)
_ONE = number(1)


def _from_median(median: Expression, error_factor: Expression) -> tuple[Expression, Expression]:
    return call("log", median), call("/", call("log", error_factor), Z95)


def _from_mean(mean: Expression, error_factor: Expression) -> tuple[Expression, Expression]:
    log_mean, sigma = _from_median(mean, error_factor)
    return call("-", log_mean, call("/", call("*", sigma, sigma), number(2))), sigma


_OTHER_FORMS: dict[str, dict[tuple[str, ...], Callable[..., tuple[Expression, ...]]]] = {
    "lognormal": {("mean", "error_factor"): _from_mean, ("median", "error_factor"): _from_median},
    "gamma": {
        ("shape", "scale"): lambda shape, scale: (shape, call("/", _ONE, scale)),
        ("shape", "mean"): lambda shape, mean: (shape, call("/", shape, mean)),
    },
    "exponential": {("mean",): lambda mean: (call("/", _ONE, mean),)},
}


def named_arguments(written: Call) -> dict[str, Expression]:
    """The arguments of a scalar distribution by name, checked against the forms of its family."""
    family = FAMILIES[written.function]
    named = dict(zip(family.arguments, written.arguments, strict=False)) if family.positional else {}
    named.update(written.keywords)
    forms = [family.arguments, *_OTHER_FORMS.get(written.function, ())]
    complete = len(named) == len(written.arguments) + len(written.keywords)
    if not complete or not (set(named) in map(set, forms) or are_quantiles(written.function, named)):
        ways = [f"{written.function}({', '.join(f'{name}=..' for name in form)})" for form in forms]
        quantiles = "median=.." if len(family.arguments) == 1 else "q5=.., q95=.."
        raise ExpressionError(f"write {' or '.join(ways)}; or by quantiles, as in {written.function}({quantiles})")
    return named


def distribution(family: str, named: dict[str, Expression]) -> Distribution:
    if are_quantiles(family, named):
        return Distribution(family, from_quantiles(family, named))
    for form, convert in _OTHER_FORMS.get(family, {}).items():
        if set(form) == set(named):
            return Distribution(family, convert(**named))
    return Distribution(family, tuple(named[name] for name in FAMILIES[family].arguments))


def stretched(life: Distribution, log_factor: Expression) -> Distribution:
    """The law of a life that is longer by a factor."""

    def changed(value: Expression, power: int | None) -> Expression:
        if power is None:
            return call("+", value, log_factor)
        return call("*" if power > 0 else "/", value, call("exp", log_factor)) if power else value

    return Distribution(life.family, tuple(map(changed, life.arguments, FAMILIES[life.family].time_powers)))
