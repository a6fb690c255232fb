"""The built-in laws: as a component's life where that says the same, and otherwise in closed form."""

import math
from collections.abc import Callable, Sequence

from bayrel._formats.openpsa.operations import Value, filled

LAWS = ("exponential", "GLM", "Weibull", "periodic-test")
_FAILED_BY = "(-expm1(-{0} * {1}))"
_LAST_TEST = "max(0, floor(({2} - {1}) / {0} + 1e-12))"  # of an interval, a first test and a time; the first is 0
_FORMS = {
    ("exponential", 2): _FAILED_BY,
    ("GLM", 4): "({0} * exp(-({1} + {2}) * {3}) - {1} / max({1} + {2}, 1e-300) * expm1(-({1} + {2}) * {3}))",
    ("Weibull", 4): "(-expm1(-(max({3} - {2}, 0) / {0}) ** {1}))",
    ("periodic-test", 4): (
        "(-expm1(-{0} * if_at_most({2}, {3}, max(0, {3} - {2} - {1} * floor(({3} - {2}) / {1} + 1e-12)), {3})))"
    ),
}
_OF_CONSTANTS: dict[str, Callable[..., float]] = {
    "exponential": lambda rate, time: -math.expm1(-rate * time),
    "GLM": lambda on_demand, rate, repair, time: (
        on_demand + (on_demand - rate / max(rate + repair, 1e-300)) * math.expm1(-(rate + repair) * time)
    ),
    "Weibull": lambda scale, shape, shift, time: -math.expm1(-((max(time - shift, 0) / scale) ** shape)),
}


def life_form(tag: str, arguments: Sequence[Value]) -> dict[str, str] | None:
    """The keys of a component, from a law's arguments before the mission time."""
    if any(each.timed for each in arguments):
        return None
    match tag, arguments:
        case "exponential", [rate]:
            return {"life": _exponential(rate)}
        case "Weibull", [scale, shape, shift] if shift.text == "0":
            return {"life": f"weibull(shape={shape.text}, scale={scale.text})"}
        case "GLM", [on_demand, rate, repair] if on_demand.text == "0" and repair.known != 0:
            return {"life": _exponential(rate), "repair": _exponential(repair)}
        case "periodic-test", [rate, *repairs, interval, first] if len(repairs) < 2:
            if interval.known is None or not first.known or any(each.known == 0 for each in repairs):
                return None
            return {
                "life": _exponential(rate),
                **({"repair": _exponential(repairs[0])} if repairs else {}),
                "test_interval": interval.text,
                "first_test": first.text,
            }
    return None


def _exponential(rate: Value) -> str:
    return f"exponential(rate={rate.text})"


def closed_form(tag: str, arguments: Sequence[Value], shortened: Callable[[Value], Value]) -> Value | None:
    """None if the law has no form with so many arguments."""
    if (tag, len(arguments)) == ("periodic-test", 5):
        return _tested_and_repaired(arguments, shortened)._replace(bounded=True)
    if (tag, len(arguments)) not in _FORMS:
        return None
    numbers = [each.known for each in arguments]
    known = _OF_CONSTANTS[tag](*numbers) if tag in _OF_CONSTANTS and None not in numbers else None
    return filled(_FORMS[tag, len(arguments)], *arguments)._replace(known=known, bounded=True)


def _tested_and_repaired(arguments: Sequence[Value], shortened: Callable[[Value], Value]) -> Value:
    """A unit that is down at a test is under repair just after it. If that has the chance q, the unit is down a time s
    later with the chance failed(s) + q * carried(s). So the chances at the tests follow a geometric series."""
    rate, repair, interval, first, time = arguments

    def part(form: str, *values: Value) -> Value:
        return shortened(filled(form, *values))

    def restored(span: Value) -> Value:
        """The chance that a repair has ended, and that the unit has not failed since."""
        gap = part("(max({0} - {1}, {1} - {0}) * {2})", rate, repair, span)
        close = part("(exp(-({0} + {1}) * {2} / 2) * (1 + {3} ** 2 / 24))", rate, repair, span, gap)
        apart = part("(exp(-min({0}, {1}) * {2}) * -expm1(-{3}) / max({3}, 1e-4))", rate, repair, span, gap)
        return part("({0} * {1} * if_at_most({2}, 1e-4, {3}, {4}))", repair, span, gap, close, apart)

    tests = part(_LAST_TEST, interval, first, time)
    since = part("max(0, {0} - {1} - {2} * {3})", time, first, interval, tests)
    per_interval = part(_FAILED_BY, rate, interval)
    lost = part("max({0} + {1}, 1e-300)", per_interval, restored(interval))  # 1 - carried(interval), in (0, 2)
    # carried(interval) may be negative, so its power takes its sign apart.
    sign = part("if_at_most({0}, 1, 1, 1 - 2 * ({1} - 2 * floor({1} / 2)))", lost, tests)
    power = part("({0} * max(1 - {1}, {1} - 1, 1e-300) ** {2})", sign, lost, tests)
    at_test = part("({0} * {1} + {2} * (1 - {0}) / {3})", power, part(_FAILED_BY, rate, first), per_interval, lost)
    after = part(
        "({0} + {1} * (exp(-{2} * {3}) - {4}))", part(_FAILED_BY, rate, since), at_test, rate, since, restored(since)
    )
    return filled("if_at_most({0}, {1}, {2}, min(1, {3}))", time, first, part(_FAILED_BY, rate, time), after)
