"""The built-in laws: as a component's life where that says the same, and otherwise as a formula."""

import math
from collections.abc import Callable, Sequence

from bayrel._formats.openpsa.operations import Value, filled

LAWS = ("exponential", "GLM", "Weibull", "periodic-test")
_FORMS = {
    ("exponential", 2): "(-expm1(-{0} * {1}))",
    ("Weibull", 4): "(-expm1(-(max({3} - {2}, 0) / {0}) ** {1}))",
    ("GLM", 4): "glm({}, {}, {}, {})",
    **{("periodic-test", count): f"periodic_test({', '.join(['{}'] * count)})" for count in (4, 5, 11)},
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
    if any(each.timed or (each.known or 0) < 0 for each in arguments):
        return None
    match tag, arguments:
        case "exponential", [rate]:
            return {"life": _exponential(rate)}
        case "Weibull", [scale, shape, shift] if shift.text == "0":
            return {"life": f"weibull(shape={shape.text}, scale={scale.text})"}
        case "GLM", [on_demand, rate, repair] if on_demand.text == repair.text == "0":
            return {"life": _exponential(rate)}
        case "GLM", [on_demand, rate, repair] if on_demand.text == "0" and repair.known != 0:
            return {"life": _exponential(rate), "repair": _exponential(repair)}
        case "periodic-test", [rate, _, repair, interval, first, harm, duration, _, detection, restart]:
            is_perfect = harm.text == duration.text == restart.text == "0" and detection.text in ("1", "1.0")
            return life_form(tag, [rate, repair, interval, first]) if is_perfect else None
        case "periodic-test", [rate, *repairs, interval, first] if len(repairs) < 2:
            if not interval.known or first.known is None or any(each.known == 0 for each in repairs):
                return None
            return {
                "life": _exponential(rate),
                **({"repair": _exponential(repairs[0])} if repairs else {}),
                "test_interval": interval.text,
                **({"first_test": first.text} if first.text != "0" else {}),  # a test at time 0 finds nothing
            }
    return None


def _exponential(rate: Value) -> str:
    return f"exponential(rate={rate.text})"


def closed_form(tag: str, arguments: Sequence[Value]) -> Value | None:
    """None if the law has no form with so many arguments."""
    if (tag, len(arguments)) not in _FORMS:
        return None
    numbers = [each.known for each in arguments]
    known = _OF_CONSTANTS[tag](*numbers) if tag in _OF_CONSTANTS and None not in numbers else None
    return filled(_FORMS[tag, len(arguments)], *arguments)._replace(known=known, bounded=True)
