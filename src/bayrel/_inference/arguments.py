"""Checks on the plain arguments of a command."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayrel._errors import InputError
from bayrel._model.document import is_list


def seed_of(seed: int | None) -> int:
    return int.from_bytes(os.urandom(8)) % 10**9 if seed is None else whole(seed, "the seed", 0)


def whole(value: Any, what: str, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {value!r}")
    return int(value)


def finite(asked: Any, what: str) -> list[float]:
    """One number or several, as a list."""
    asked = list(asked) if is_list(asked) and not isinstance(asked, np.ndarray) else asked
    values = [] if asked is None else np.ravel(asked).tolist()
    for value in values:
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{what} must be a finite number, not {value!r}")
    return [float(value) for value in values]


def quantities(asked: Any, what: str) -> list[float | str]:
    """Likewise, but each may be text with a unit, which only the model can convert."""
    if isinstance(asked, np.ndarray) or not is_list(asked):
        return [asked] if isinstance(asked, str) else [*finite(asked, what)]
    return [value for each in asked for value in quantities(each, what)]


def share(value: Any, what: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"{what} must lie between 0 and 1, as in 0.95, not {value!r}")
    return float(value)


def one(asked: Any, what: str) -> float | None:
    value, *others = finite(asked, f"a {what}") or [None]  # type: ignore[list-item]
    if others:
        raise InputError(f"this command takes one {what}")
    return value


def values_by_name(given: Any) -> dict[str, float | str]:
    """Other values for a model: numbers, or text with a unit."""
    if not isinstance(given, Mapping):
        return {**numbers_by_name(given or None, "a value")}
    plain = numbers_by_name({name: each for name, each in given.items() if not isinstance(each, str)}, "a value")
    return {str(name): each if isinstance(each, str) else plain[str(name)] for name, each in given.items()}


def numbers_by_name(given: Any, what: str, above: float = -math.inf, most: float = math.inf) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what} needs a name: give a mapping of names to numbers, not {given!r}")
    for name, value in (given or {}).items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value) or not above < float(value) <= most:
            limits = f" above {above:g}" * (above > -math.inf) + f" and at most {most:g}" * (most < math.inf)
            raise InputError(f'{what} must be a number{limits}, and that of "{name}" is {value!r}')
    return {str(name): float(value) for name, value in (given or {}).items()}
