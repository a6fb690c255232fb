"""Write onto a tape the chance that a margin, a level less its limit, has been 0 or more by the time t.

The per-unit parameters that nothing else reads are integrated out here. One of them, the pivot, is solved for, and its
tail is exact. That leaves a smooth function of the others, for which the trapezoid rule is good far into the tail.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.levels.algebra import Template, choose, clipped, linear, logarithm, resting, solved
from bayrel._values.parameters import Parameters
from bayrel._values.placing import Density, belled
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape

_GRIDS = {0: (1, 0.0), 1: (65, 8.0), 2: (33, 8.0), 3: (19, 6.75)}  # points, and how far out they go
MOST_INNER = 1 + max(_GRIDS)
_EARLIER = 2 ** (-np.arange(1, 25) / 3)  # shares of the time, at which a level that can peak is looked at

Tails = tuple[int, int]  # the chances of having reached it, and of not having done so


class Method(NamedTuple):
    """With no pivot, the `inner` parameters are normals in which the margin, or the ratio's logarithm, is linear."""

    sign: int = 1  # -1 where the level falls to its limit
    inner: tuple[str, ...] = ()
    pivots: tuple[str, ...] = ()
    by_logarithm: bool = False
    can_peak: bool = False


def margin_of(tape: Tape, level: int, limit: int, sign: int) -> int:
    return tape.apply(codes.SUBTRACT, *(level, limit)[::sign])


def variables_of(values: Parameters, names: Sequence[str]) -> dict[str, tuple[int, Latent]]:
    found = {latent.parameter.name: (y, latent) for y, latent in zip(values.latent_slots, values.latents, strict=True)}
    return {name: found[name] for name in names}


def chance_of_reaching(values: Parameters, level: int, limit: int, method: Method) -> int:
    tape, variables = values.tape, variables_of(values, method.inner)
    margin = margin_of(tape, level, limit, method.sign)
    moments = [ZERO, *(tape.scale(share, values.time) for share in _EARLIER.tolist() if method.can_peak)]
    earlier = Template(tape, [margin], [values.time])
    margins = list(dict.fromkeys([margin, *(earlier.at({values.time: moment})[0] for moment in moments)]))
    if method.pivots:
        reached, lasted = _by_best_pivot(tape, margins, variables, method.pivots)
    else:
        sides = [_sure(tape, each) for each in margins[bool(variables) :]]
        if variables:
            slots = [slot for slot, _ in variables.values()]
            normal = as_normal(tape, level, limit, slots, method)
            assert normal
            sides.append((ONE, *_normal_tails(tape, *normal)))
        reached, lasted = _any(tape, sides)
    tape.pair(reached, lasted)
    return reached


def as_normal(tape: Tape, level: int, limit: int, slots: list[int], method: Method) -> tuple[int, list[int]] | None:
    """The margin's mean, and its slope by each of these standard normals, if it is linear in them."""
    if method.by_logarithm:
        first, second = (logarithm(tape, each, resting(tape, [each], slots)) for each in (level, limit))
        if first is None or second is None:
            return None
        level, limit = first, second
    mean, slopes = margin_of(tape, level, limit, method.sign), []
    for slot in slots:
        if (line := linear(tape, mean, slot, ())) is None or resting(tape, [line[1]], slots):
            return None
        mean = line[0]
        slopes.append(line[1])
    return mean, slopes


def _normal_tails(tape: Tape, mean: int, slopes: list[int]) -> Tails:
    variance = tape.total([tape.constant(1e-200), *(tape.multiply(each, each) for each in slopes)])
    z = clipped(tape, tape.divide(mean, tape.apply(codes.POWER, variance, tape.constant(0.5))), -1e3, 1e3)
    return tape.apply(codes.NORMAL_CDF, z), tape.apply(codes.NORMAL_CDF, tape.negate(z))


def _sure(tape: Tape, margin: int) -> tuple[int, int, int]:
    """For a margin that the pivot has no part in."""
    return ONE, choose(tape, ZERO, margin, ONE, ZERO), choose(tape, ZERO, margin, ZERO, ONE)


def _any(tape: Tape, sides: Sequence[tuple[int, int, int]]) -> Tails:
    """Of several half-lines of one variable, as `solved` gives them: the longest upward, and the longest downward."""

    def longer(old: Tails, new: Tails) -> Tails:
        if ZERO in (old[0], new[0]):
            return new if old[0] == ZERO else old
        gain = tape.subtract(tape.multiply(new[0], old[1]), tape.multiply(old[0], new[1]))  # precise at either end
        return choose(tape, gain, ZERO, old[0], new[0]), choose(tape, gain, ZERO, old[1], new[1])

    up = down = (ZERO, ONE)
    for side, above, below in sides:
        up = longer(up, (choose(tape, ZERO, side, above, ZERO), choose(tape, ZERO, side, below, ONE)))
        down = longer(down, (choose(tape, ZERO, side, ZERO, below), choose(tape, ZERO, side, ONE, above)))
    if ZERO in (up[0], down[0]):
        return down if up[0] == ZERO else up
    between = choose(tape, down[0], up[0], tape.subtract(up[1], down[0]), tape.subtract(down[1], up[0]))
    return tape.least(tape.add(up[0], down[0]), ONE), clipped(tape, between, 0.0)


def _point(tape: Tape, latent: Latent, z: float) -> tuple[int, int]:
    """A variable's value at a point of the rule, and the logarithm of its weight."""
    density = Density()
    return belled(tape, latent, tape.constant(z), density), density.slot(tape)


def influences(tape: Tape, margin: int, variables: Sequence[tuple[int, Latent]]) -> list[int]:
    """The square of the margin's change across the middle of each variable's range."""
    template = Template(tape, [margin], [slot for slot, _ in variables])
    middle = {slot: _point(tape, latent, 0.0)[0] for slot, latent in variables}
    changes = (
        tape.subtract(*(template.at(middle | {slot: _point(tape, latent, z)[0]})[0] for z in (1.0, -1.0)))
        for slot, latent in variables
    )
    return [tape.multiply(each, each) for each in changes]


def _by_best_pivot(
    tape: Tape, margins: list[int], variables: dict[str, tuple[int, Latent]], pivots: Sequence[str]
) -> Tails:
    """The rule is best where the pivot moves the margin most, and which one does can change with time."""
    found = _by_pivot(tape, margins, variables, pivots[0])
    if len(pivots) > 1:
        strengths = dict(zip(variables, influences(tape, margins[0], list(variables.values())), strict=True))
        best = strengths[pivots[0]]
        for name in pivots[1:]:
            own, other = strengths[name], _by_pivot(tape, margins, variables, name)
            found = choose(tape, own, best, found[0], other[0]), choose(tape, own, best, found[1], other[1])
            best = tape.greatest(best, own)
    return found


def _by_pivot(tape: Tape, margins: list[int], variables: dict[str, tuple[int, Latent]], pivot: str) -> Tails:
    variable, others = variables[pivot], [each for name, each in variables.items() if name != pivot]
    sides = [
        solved(tape, each, *variable) if resting(tape, [each], variable[:1]) else _sure(tape, each) for each in margins
    ]
    assert None not in sides
    tails = _any(tape, [each for each in sides if each])
    if not others:
        return tails
    count, reach = _GRIDS[len(others)]
    steps = np.linspace(-reach, reach, count).tolist()
    points = [{z: _point(tape, latent, z) for z in steps} for _, latent in others]
    template, sums = Template(tape, tails, [slot for slot, _ in others]), [ZERO, ZERO]
    for place in itertools.product(steps, repeat=len(others)):
        if sum(z * z for z in place) <= reach * reach + 1e-9:
            own = [each[z] for each, z in zip(points, place, strict=True)]
            weight = tape.exp(tape.total(log for _, log in own))
            found = template.at({slot: value for (slot, _), (value, _) in zip(others, own, strict=True)})
            sums = [tape.products(total, ONE, weight, each) for total, each in zip(sums, found, strict=True)]
    return tape.divide(sums[0], tape.add(*sums)), tape.divide(sums[1], tape.add(*sums))
