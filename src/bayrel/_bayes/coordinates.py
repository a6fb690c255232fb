"""The coordinates in which the sampler moves, and the priors' density in them."""

import math
from dataclasses import dataclass

from bayrel._semantics.system import System
from bayrel._values.codes import ONE, ZERO
from bayrel._values.placing import Density, placed
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape
from bayrel._values.values import Values

# A beta or gamma weight below this has a tail too long to cross step by step, so the tail is drawn in.
_SMALL_WEIGHT = 0.3


@dataclass(frozen=True)
class Coordinate:
    latent: int  # the slot of the latent variable
    centred: int  # the slot that is the coordinate where hierarchical priors are centred
    density: Density
    start: float
    spread: float
    is_hierarchical: bool  # whether its prior rests on other parameters


class Coordinates:
    """The model's tape with the sampler's coordinates as inputs, by input number.

    A hierarchical prior is non-centred by default, which suits scarce data. `centred` suits ample data.
    """

    def __init__(self, system: System, centred: bool) -> None:
        self._centred = centred
        self.by_input: dict[int, Coordinate] = {}
        self.values = Values(system, self._realise)

    def _realise(self, tape: Tape, latent: Latent) -> int:
        x = centred = tape.input()
        density, start, spread = Density(), 0.0, 1.0
        a, b = tape.known[latent.a], tape.known[latent.b]
        left = latent.law != "normal" and (a is None or a < _SMALL_WEIGHT)
        right = latent.law == "beta" and (b is None or b < _SMALL_WEIGHT)
        hierarchical = None in (tape.known[latent.location], tape.known[latent.scale])
        movable = hierarchical and latent.low is None and latent.high is None
        free = x
        if left or right:
            below, above = tape.exp(tape.negate(x)) if left else ZERO, tape.exp(x) if right else ZERO
            free = tape.add(x, tape.subtract(above, below))
            density.logs.append((1.0, tape.total([ONE, above, below])))
        elif latent.law != "normal" and a and b:
            start = math.log(a / b) if latent.law == "beta" else math.log(a)
            spread = math.sqrt(min(4.0, 1 / a + (1 / b if latent.law == "beta" else 0)))
        if movable and self._centred:
            free = tape.divide(tape.subtract(x, latent.location), latent.scale)
            density = Density([(-1.0, latent.scale)])
        elif movable:
            centred = tape.add(latent.location, tape.multiply(latent.scale, free))
        y = placed(tape, latent, free, density, left or right)
        self.by_input[tape.rows[x][1]] = Coordinate(y, centred, density, start, spread, hierarchical or None in (a, b))
        return y
