"""Every prior as a function of unbounded variables with one of three standard laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bayrel._model.distributions import FAMILIES
from bayrel._model.parameters import Parameter
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.lives import above_and_below
from bayrel._values.tape import Tape


@dataclass(frozen=True, slots=True)
class Latent:
    """A standard normal, the log of a gamma(a), or the logit of a beta(a, b). The fields are slots.

    The parameter is `location + scale * latent`, or its exponential; or it follows from the logit.
    """

    parameter: Parameter
    law: Literal["normal", "gamma", "beta"]
    a: int = ONE
    b: int = ONE
    location: int = ZERO
    scale: int = ONE
    low: int | None = None  # where it is truncated
    high: int | None = None
    kept: int = ONE  # the share of the prior that truncation leaves


# Gives the slot that holds a latent variable: an input, or a sampler's function of one.
Realise = Callable[[Tape, Latent], int]


def scalar_prior(tape: Tape, parameter: Parameter, family: str, arguments: Sequence[int], realise: Realise) -> int:
    a, b = arguments[0], arguments[-1]
    low, high = parameter.limits
    if family == "beta":
        return tape.apply(codes.LOGISTIC, realise(tape, Latent(parameter, "beta", a, b)))
    support = FAMILIES[family].support
    cut_low = tape.constant(low) if low > support[0] else None
    cut_high = tape.constant(high) if high < support[1] else None
    above_low = ONE if cut_low is None else above_and_below(tape, family, arguments, cut_low)[0]
    above_high = ZERO if cut_high is None else above_and_below(tape, family, arguments, cut_high)[0]
    kept = tape.subtract(above_low, above_high)
    if family == "uniform":
        a = a if cut_low is None else tape.greatest(a, cut_low)
        b = b if cut_high is None else tape.least(b, cut_high)
        return _between(tape, a, b, realise(tape, Latent(parameter, "beta", kept=kept)))
    match family:
        case "normal" | "lognormal":
            latent = Latent(parameter, "normal", location=a, scale=b)
        case "weibull":
            latent = Latent(parameter, "gamma", location=tape.log(b), scale=tape.divide(ONE, a))
        case _:
            latent = Latent(parameter, "gamma", a if family == "gamma" else ONE, location=tape.negate(tape.log(b)))

    def standard(limit: int | None) -> int | None:
        if limit is None:
            return None
        return tape.divide(
            tape.subtract(limit if family == "normal" else tape.log(limit), latent.location), latent.scale
        )

    latent = replace(latent, low=standard(cut_low), high=standard(cut_high), kept=kept)
    value = tape.add(latent.location, tape.multiply(latent.scale, realise(tape, latent)))
    return value if family == "normal" else tape.exp(value)


def _between(tape: Tape, low: int, high: int, logit: int) -> int:
    share = tape.apply(codes.LOGISTIC, logit)
    if (tape.known[low], tape.known[high]) == (0, 1):
        return share
    width = tape.subtract(high, low)
    if (tape.known[low] or 0) > 0.5 and (tape.known[high] or math.inf) <= 1:
        width = tape.subtract(tape.rest(low), tape.rest(high))
    value = tape.products(low, ONE, width, share)
    tape.pair(value, tape.products(tape.rest(high), ONE, width, tape.rest(share)))
    return value


def dirichlet_prior(tape: Tape, parameter: Parameter, weights: Sequence[int], realise: Realise) -> list[int]:
    """Break a stick: each state takes a beta share of what the earlier ones left."""
    live = [i for i, weight in enumerate(weights) if tape.known[weight] != 0]
    later = [ZERO]
    for i in reversed(live[1:]):
        later.append(tape.add(later[-1], weights[i]))
    entries, left, taken = [ZERO] * len(weights), ONE, ZERO
    for i, others in zip(live, reversed(later), strict=True):
        share = ONE
        if others != ZERO:
            share = tape.apply(codes.LOGISTIC, realise(tape, Latent(parameter, "beta", weights[i], others)))
        entries[i], left = tape.multiply(left, share), tape.multiply(left, tape.rest(share))
        tape.pair(entries[i], tape.add(taken, left))
        taken = tape.add(taken, entries[i])
    return entries
