"""Integrate over the parameters that each unit draws for itself."""

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.coordinates import Density, placed
from bayrel._semantics.system import System
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape
from bayrel._values.values import Values

_GRIDS = {1: (65, 8.0), 2: (41, 7.0), 3: (21, 6.0)}  # points, and how far out they go
_SCATTERED = 4096


class Units:
    """The model's tape, where each per-unit input is a coordinate of a quadrature rule.

    `points` has a row for each of the `inputs`. A point's weight is the slot `weight` times its
    `factors` entry; weights are normalised by their sum. `coarse` marks the points of a cruder rule.
    """

    def __init__(self, system: System, fineness: int = 1) -> None:
        self.inputs: list[int] = []
        self._density = Density()
        self.values = Values(system, self._realise)
        self.weight = self.values.tape.exp(self._density.slot(self.values.tape)) if self.inputs else ONE
        self.points, self.factors, self.coarse = _rule(len(self.inputs), fineness)

    def _realise(self, tape: Tape, latent: Latent) -> int:
        z = tape.input()
        if not latent.parameter.per_unit:
            return z
        self.inputs.append(tape.rows[z][1])
        # A stretch of each exponential tail makes all of them fall off fast, as the trapezoid rule needs.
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
        self._density.logs.append((1.0, tape.add(width, tape.scale(0.35, tape.add(left, right)))))
        return placed(tape, latent, free, self._density, drawn_in=True)


def _rule(dimensions: int, fineness: int) -> tuple[Floats, Floats, Floats]:
    if not dimensions:
        return np.zeros((0, 1)), np.ones(1), np.ones(1)
    if dimensions in _GRIDS:
        count, reach = _GRIDS[dimensions]
        count = (count - 1) * fineness + 1
        index = np.indices([count] * dimensions).reshape(dimensions, -1)
        points = np.linspace(-reach, reach, count)[index]
        inside = (points**2).sum(axis=0) <= reach**2 + 1e-9
        return points[:, inside], np.ones(inside.sum()), (index.sum(axis=0) % 2 == 0)[inside] * 1.0
    from scipy.special import ndtri
    from scipy.stats import qmc

    count = _SCATTERED * fineness
    points = 1.1 * ndtri(qmc.Sobol(dimensions, seed=0).random(count).T)
    return (points, np.exp(0.5 * ((points / 1.1) ** 2).sum(axis=0)), (np.arange(count) < count // 2) * 1.0)
