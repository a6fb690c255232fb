"""Distribution functions and densities on a tape, each tail computed on its own."""

import math
from collections.abc import Sequence

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.tape import Tape


def above_and_below(tape: Tape, family: str, arguments: Sequence[int], x: int) -> tuple[int, int]:
    """The chances that a draw is above x, and that it is not. For a life: survival and failure."""
    a, b = arguments[0], arguments[-1]
    match family:
        case "exponential":
            above = tape.exp(tape.negate(tape.multiply(a, x)))
        case "weibull":
            above = tape.exp(tape.negate(tape.apply(codes.POWER, tape.divide(x, b), a)))
        case "normal":
            above = tape.apply(codes.NORMAL_CDF, tape.divide(tape.subtract(a, x), b))
        case "lognormal":
            above = tape.apply(codes.NORMAL_CDF, tape.divide(tape.subtract(a, tape.log(x)), b))
        case "gamma":
            above = tape.apply(codes.GAMMA_ABOVE, a, tape.multiply(b, x))
            tape.pair(above, tape.apply(codes.GAMMA_BELOW, a, tape.multiply(b, x)))
        case _:
            inside, width = tape.least(tape.greatest(x, a), b), tape.subtract(b, a)
            above = tape.divide(tape.subtract(b, inside), width)
            tape.pair(above, tape.divide(tape.subtract(inside, a), width))
    return above, tape.rest(above)


def log_density(tape: Tape, family: str, arguments: Sequence[int], x: int) -> int:
    a, b = arguments[0], arguments[-1]

    def power_term(exponent: int, base: int) -> int:
        return tape.multiply(tape.subtract(exponent, ONE), tape.log(base))

    match family:
        case "normal" | "lognormal":
            jacobian = tape.log(x) if family == "lognormal" else ZERO
            z = tape.divide(tape.subtract(x if family == "normal" else jacobian, a), b)
            constant = tape.constant(0.5 * math.log(2 * math.pi))
            return tape.negate(tape.total([tape.scale(0.5, tape.multiply(z, z)), tape.log(b), jacobian, constant]))
        case "exponential":
            return tape.subtract(tape.log(a), tape.multiply(a, x))
        case "gamma":
            scaled = tape.multiply(b, x)
            lost = tape.add(scaled, tape.apply(codes.LOG_GAMMA, a))
            return tape.subtract(tape.add(tape.log(b), power_term(a, scaled)), lost)
        case "weibull":
            scaled = tape.divide(x, b)
            kept = tape.add(tape.log(tape.divide(a, b)), power_term(a, scaled))
            return tape.subtract(kept, tape.apply(codes.POWER, scaled, a))
        case "beta":
            return tape.subtract(tape.add(power_term(a, x), power_term(b, tape.rest(x))), log_beta(tape, a, b))
    never = tape.constant(-math.inf)
    flat = tape.negate(tape.log(tape.subtract(b, a)))
    return tape.apply(codes.CHOOSE, a, x, tape.apply(codes.CHOOSE, x, b, flat, never), never)


def log_beta(tape: Tape, a: int, b: int) -> int:
    apart = tape.add(tape.apply(codes.LOG_GAMMA, a), tape.apply(codes.LOG_GAMMA, b))
    return tape.subtract(apart, tape.apply(codes.LOG_GAMMA, tape.add(a, b)))
