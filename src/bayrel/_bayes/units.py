"""Integrate over the parameters that each unit draws for itself."""

import numpy as np

from bayrel._arrays import Floats
from bayrel._semantics.system import System
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.placing import Density, belled
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape
from bayrel._values.values import Values

_GRIDS = {1: (65, 8.0), 2: (41, 7.0), 3: (21, 6.0)}  # points, and how far out they go
_SCATTERED = 4096
_FOR_STEPS = {1: 16, 2: 2}  # how much finer, where a level's limit cuts the integrand off


class Units:
    """The model's tape, where each per-unit input is a coordinate of a quadrature rule.

    `points` has a row for each of the `inputs`. A point's weight is the slot `weight` times its
    `factors` entry; weights are normalised by their sum. `coarse` marks the points of a cruder rule.
    """

    def __init__(self, system: System, fineness: int = 1) -> None:
        self.inputs: list[int] = []
        self.latents: list[int] = []  # the slot of each one's latent variable
        self._density, self._inner, self._is_named = Density(), set[str](), ZERO
        self._by_row, is_stepped = system.by_row, False
        if system.has_levels:
            from bayrel._values.levels.plans import inner_parameters, plans

            self._inner = inner_parameters(system)
            is_stepped = any(plan.is_stepped for plan in plans(system).values())
        self.values = Values(system, self._realise)
        # Where this input is 1, the per-unit inputs are those of one named unit: the latent variables themselves.
        self.is_named = self.values.tape.release(self._is_named) if self._is_named else None
        self.weight = self.values.tape.exp(self._density.slot(self.values.tape)) if self.inputs else ONE
        fineness *= _FOR_STEPS.get(len(self.inputs), 1) if is_stepped else 1
        self.points, self.factors, self.coarse = _rule(len(self.inputs), fineness)

    def _realise(self, tape: Tape, latent: Latent) -> int:
        z = tape.input()
        if not latent.parameter.per_unit or latent.parameter.name in self._inner:
            return z
        self.inputs.append(tape.rows[z][1])
        self.latents.append(belled(tape, latent, z, self._density))
        if not self._by_row:
            return self.latents[-1]
        self._is_named = self._is_named or tape.reserve()
        return tape.apply(codes.CHOOSE, self._is_named, ZERO, self.latents[-1], z)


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
