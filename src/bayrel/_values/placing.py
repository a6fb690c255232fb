"""Latent variables as functions of unbounded ones, for a sampler and for quadrature."""

from dataclasses import dataclass, field

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.lives import log_beta
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape


@dataclass
class Density:
    """A log density: the weighted logarithms of some slots, plus other slots as they are."""

    logs: list[tuple[float, int]] = field(default_factory=list)
    plain: list[int] = field(default_factory=list)

    def slot(self, tape: Tape) -> int:
        return tape.total([*self.plain, *(tape.scale(weight, tape.log(slot)) for weight, slot in self.logs)])


def placed(tape: Tape, latent: Latent, free: int, density: Density, drawn_in: bool = False) -> int:
    """The latent variable for an unbounded value, kept within its truncation. Adds its log density."""
    y = free
    low, high = latent.low, latent.high
    if low is not None:
        y = tape.add(low, tape.apply(codes.SOFTPLUS, tape.subtract(free, low)))
        density.plain.append(tape.log(tape.apply(codes.LOGISTIC, tape.subtract(free, low))))
    if high is not None:
        if low is None:
            y = tape.subtract(high, tape.apply(codes.SOFTPLUS, tape.subtract(high, free)))
        else:
            y = tape.subtract(y, tape.apply(codes.SOFTPLUS, tape.subtract(free, high)))
            density.logs.append((1.0, tape.rest(tape.exp(tape.subtract(low, high)))))
        density.plain.append(tape.log(tape.apply(codes.LOGISTIC, tape.subtract(high, free))))
    if low is not None or high is not None:
        density.logs.append((-1.0, latent.kept))
    a, b = tape.known[latent.a], tape.known[latent.b]
    if latent.law == "normal":
        density.plain.append(tape.scale(-0.5, tape.multiply(y, y)))
    elif latent.law == "gamma":
        lost = tape.add(tape.exp(y), tape.apply(codes.LOG_GAMMA, latent.a))
        density.plain.append(tape.subtract(tape.multiply(latent.a, y), lost))
    else:
        share = tape.apply(codes.LOGISTIC, y)
        if a and b and not drawn_in:  # in this form the terms merge with those of the part's own tests
            density.logs += [(a, share), (b, tape.rest(share))]
        else:
            density.plain.append(tape.products(latent.a, tape.log(share), latent.b, tape.log(tape.rest(share))))
            density.plain.append(tape.negate(log_beta(tape, latent.a, latent.b)))
    return y


def belled(tape: Tape, latent: Latent, z: int, density: Density) -> int:
    """The latent variable for a `z` whose density is roughly a standard bell. Adds that log density.

    A stretch of each exponential tail makes all of them fall off fast, as the trapezoid rule needs.
    """
    a, b = tape.add(ONE, latent.a), tape.add(ONE, latent.b)
    centre, width, left, right = ZERO, ONE, ZERO, ZERO
    if latent.law != "normal":
        two_sided = latent.law == "beta"
        centre = tape.log(tape.divide(a, b if two_sided else ONE))
        variance = tape.add(tape.divide(ONE, a), tape.divide(ONE, b) if two_sided else ZERO)
        width = tape.apply(codes.POWER, variance, tape.constant(0.5))
        left, right = tape.divide(ONE, latent.a), tape.divide(ONE, latent.b) if two_sided else ZERO
    left = tape.multiply(tape.add(left, ZERO if latent.low is None else ONE), tape.exp(tape.scale(-0.5, z)))
    right = tape.multiply(tape.add(right, ZERO if latent.high is None else ONE), tape.exp(tape.scale(0.5, z)))
    free = tape.total([centre, tape.multiply(width, z), tape.scale(0.7, tape.subtract(right, left))])
    density.logs.append((1.0, tape.add(width, tape.scale(0.35, tape.add(left, right)))))
    return placed(tape, latent, free, density, drawn_in=True)
