"""Draw units from far out in the tails, with weights. A level meets its limit there, however seldom."""

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.units import Units
from bayrel._semantics.system import System
from bayrel._values.program import Program

_MOST_SPREAD = 2.5


class FarUnits:
    """Importance sampling of the per-unit parameters that levels share, from a wider bell, in a Latin hypercube."""

    def __init__(self, system: System, random: np.random.Generator) -> None:
        units, self._random = Units(system), random
        self._rows = [number - 1 for number in units.inputs]
        self._program = Program.of(units.values.tape, [*units.latents, units.weight])
        self._spread = min(_MOST_SPREAD, 1 + 4 / max(1, len(self._rows)))

    def redrawn(self, draws: Floats) -> tuple[Floats, Floats]:
        """With the logarithms of their weights, which average to one."""
        from scipy.special import ndtri

        draws, shape = draws.copy(), (len(self._rows), draws.shape[1])
        strata = self._random.permuted(np.broadcast_to(np.arange(shape[1]), shape), axis=1)
        bell = ndtri(np.clip((strata + self._random.random(shape)) / shape[1], 1e-16, 1 - 1e-16))
        draws[self._rows] = self._spread * bell
        with np.errstate(all="ignore"):
            found = self._program.run(np.vstack([np.zeros(shape[1]), draws]))
            weights = np.nan_to_num(found[-1]) * np.exp(0.5 * np.square(bell).sum(axis=0))
            draws[self._rows] = np.where(weights > 0, found[:-1], found[:-1, [int(weights.argmax())]])
            return draws, np.log(weights / weights.mean())
