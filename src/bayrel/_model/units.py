"""Numbers with units. They are converted to the model's unit of time on reading, and checked against their place."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

from bayrel._errors import InputError
from bayrel._model import expressions
from bayrel._model.distributions import FAMILIES, named_arguments
from bayrel._model.document import Subject
from bayrel._model.expressions import WITH_UNIT, Call, Expression, ExpressionError, Name, Number, names_in, number
from bayrel._model.quantiles import chance_of
from bayrel._model.time_units import KNOWN_UNITS, hours_in

# The power of time in the value of each key, and in each argument of the law of a time.
_ARGUMENTS = {
    **dict.fromkeys(("low", "high", "mean", "median", "sd", "scale"), 1),
    **dict.fromkeys(("shape", "mu", "sigma", "error_factor", "a", "b"), 0),
    "rate": -1,
}
_KEYS = {
    **dict.fromkeys(("repair", "test_interval", "first_test", "test_duration", "until"), 1),
    **dict.fromkeys(("replace_every", "replace_at_age"), 1),
    **dict.fromkeys(("frequency", "downtime_cost"), -1),
    **dict.fromkeys(("failure", "reliability", "probabilities", "probability", "leak", "switch", "dormancy"), 0),
    **dict.fromkeys(("coverage", "diagnostic_coverage", "test_coverage", "beta", "beta_detected", "factors"), 0),
    **dict.fromkeys(("replacement", "test", "inspection"), 0),
}
_WORDS = {1: "a time", -1: "a rate", 0: "a plain number"}
_FIT_SECONDS = 3600 * 10**9
_MAY_HAVE_UNIT = re.compile(r"(?<![\w.])(?>[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*[^\W\d]|/\s*[^\W\d]")


class Dimension(NamedTuple):
    """A power of time. It is not sure where a factor has no unit, since that may be in the model's."""

    power: int
    is_sure: bool


_UNKNOWN = Dimension(0, False)


def power_of(title: str) -> int | None:
    """That of the value with this title, such as `Pump.life.rate`, where its key tells it."""
    key = title.rpartition(".")[2].partition("[")[0]
    return _KEYS.get(key, _ARGUMENTS.get("median" if chance_of(key) else key))


class Units:
    """Raises ExpressionError. After `/`, one of the `parameters` wins over a unit of that name."""

    def __init__(self, time_unit: str | None, parameters: Collection[str] = ()) -> None:
        self._written, self.parameters = time_unit, set(parameters)
        self.dimensions: dict[str, Dimension] = {}  # of the parameters that were given units
        self._is_used = False

    @property
    def time_unit(self) -> str | None:
        return self._written or ("h" if self._is_used else None)

    def apply_to(self, text: str) -> bool:
        """False if it surely has no unit, and rests on none."""
        return bool(self.dimensions or _MAY_HAVE_UNIT.search(text))

    def converted(self, value: Expression) -> Expression:
        if not isinstance(value, Call):
            return value
        if value.function == WITH_UNIT:
            amount, unit = value.arguments
            assert isinstance(amount, Number)
            return self._amount(amount.value, *_known(unit))
        if seconds := self._divisor(value):
            if isinstance(above := self.converted(value.arguments[0]), Number):
                return self._amount(above.value, seconds, -1)
            return expressions.call("/", above, self._amount(1.0, seconds, 1))
        keywords = tuple((key, self.converted(each)) for key, each in value.keywords)
        return Call(value.function, tuple(map(self.converted, value.arguments)), keywords)

    def check(self, value: Expression, power: int | None, what: str = "it") -> Dimension:
        """Refuse a value whose units do not give that power of time. One without any units always passes."""
        return self._required(value, power, what) if self._has_units(value) else _UNKNOWN

    def constant(self, written: str, power: int | None) -> float:
        """A number with its unit, as in "6 months" or "0.03 /year"."""
        parsed = expressions.parse(written.strip())
        value, sign = self.converted(parsed), 1
        if isinstance(value, Call) and value.function == "neg":
            value, sign = value.arguments[0], -1
        if not isinstance(value, Number):
            raise ExpressionError('write a number, which may have a unit as in "6 months" or "0.03 /year"')
        self.check(parsed, power)
        return sign * value.value

    def argument(self, written: Any, power: int | None, what: str) -> float:
        """Of a command: a number, or text with a unit."""
        try:
            return self.constant(written, power) if isinstance(written, str) else written
        except ExpressionError as cause:
            raise InputError(f'cannot take "{written}" as {what}: {cause}') from None

    def _amount(self, amount: float, seconds: int, power: int) -> Number:
        """In decimals, so that 1000 FIT is the very same number as 1e-6."""
        self._is_used = True
        own = _seconds(self._written or "h")
        if own is None:
            raise ExpressionError(f'no unit converts to the model\'s "{self._written}"; a time_unit is {KNOWN_UNITS}')
        above, below = (seconds, own)[::power]
        return number(float(Decimal(repr(amount)) * above / below))

    def _divisor(self, value: Call) -> int | None:
        """The seconds in the unit by which it divides."""
        if value.function != "/" or not isinstance(unit := value.arguments[1], Name) or unit.name in self.parameters:
            return None
        # A single letter is more likely a parameter that was left out, unless it follows a number.
        if len(unit.name) == 1 and unit.name != "h" and not (unit.name.islower() and _is_number(value.arguments[0])):
            return None
        return _seconds(unit.name)

    def _has_units(self, value: Expression) -> bool:
        if not isinstance(value, Call):
            return any(name.partition("[")[0] in self.dimensions for name in names_in(value))
        inner = (*value.arguments, *(each for _, each in value.keywords))
        return value.function == WITH_UNIT or bool(self._divisor(value)) or any(map(self._has_units, inner))

    def _required(self, value: Expression, power: int | None, what: str) -> Dimension:
        if isinstance(value, Call) and value.function in FAMILIES:
            return self._of_draw(value, power)
        found = self._dimension(value)
        if power is not None and (found.power != power if found.is_sure else found.power * power < 0):
            name = f'"{value.name}"' if isinstance(value, Name) else what
            raise ExpressionError(f"{name} is {_word(found.power)}, where {_word(power)} belongs")
        return found

    def _of_draw(self, law: Call, power: int | None) -> Dimension:
        drawn = []
        for key, value in named_arguments(law).items():
            scale = _ARGUMENTS["median" if chance_of(key) else key]
            found = self._required(value, scale and (power and power * scale), f'its "{key}"')
            drawn += [Dimension(found.power * scale, found.is_sure)] if scale else []
        return _common(drawn)

    def _dimension(self, value: Expression) -> Dimension:
        if isinstance(value, Name):
            return (
                Dimension(1, True) if value.name == "t" else self.dimensions.get(value.name.partition("[")[0], _UNKNOWN)
            )
        if not isinstance(value, Call):
            return _UNKNOWN
        if value.function == WITH_UNIT:
            return Dimension(_known(value.arguments[1])[1], True)
        if value.function in FAMILIES:
            return self._of_draw(value, None)
        if self._divisor(value):
            power, is_sure = self._dimension(value.arguments[0])
            return Dimension(power - 1, is_sure or _is_number(value.arguments[0]))
        parts = [*map(self._dimension, value.arguments)]
        match value.function:
            case "*" | "/":
                sign = 1 if value.function == "*" else -1
                return Dimension(parts[0].power + sign * parts[1].power, parts[0].is_sure and parts[1].is_sure)
            case "+" | "-" | "neg" | "min" | "max":
                return _common(parts)
            case "[]" if len(set(parts)) == 1:
                return parts[0]
            case "exp" | "expm1" | "logistic" | "**" if parts and parts[-1].is_sure and parts[-1].power:
                raise ExpressionError(f"an exponent is {_word(parts[-1].power)}, where a plain number belongs")
        return _UNKNOWN


def read_quantity(written: Any, power: int | None, units: Units, subject: Subject, what: str) -> float:
    """A plain number of the model, which may have a unit."""
    if not (isinstance(written, str) and _MAY_HAVE_UNIT.search(written)):
        return subject.number(written, what)
    try:
        return units.constant(written, power)
    except ExpressionError as cause:
        raise subject.error(f': cannot take "{written[:80]}" as {what}: {cause}', written) from None


def _seconds(unit: str) -> int | None:
    hours = hours_in(unit)
    return round(hours * 3600) if hours else None


def _known(unit: Expression) -> tuple[int, int]:
    """Its seconds, and its power of time."""
    assert isinstance(unit, Name)
    if unit.name.casefold() in ("fit", "fits"):
        return _FIT_SECONDS, -1
    word = unit.name.removeprefix("per ")
    if seconds := _seconds(word):
        return seconds, 1 if word == unit.name else -1
    raise ExpressionError(f'"{word}" is not a known unit ({KNOWN_UNITS}; or FIT). A product is written with *')


def _is_number(value: Expression) -> bool:
    return isinstance(value, Number)


def _common(parts: list[Dimension]) -> Dimension:
    powers = list(dict.fromkeys(each.power for each in parts if each.is_sure))
    if powers[1:]:
        raise ExpressionError(f"it mixes {_word(powers[0])} with {_word(powers[1])}")
    return max(parts, key=lambda each: (each.is_sure, bool(each.power)), default=_UNKNOWN)


def _word(power: int) -> str:
    return _WORDS.get(power, f"a time to the power {power}")
