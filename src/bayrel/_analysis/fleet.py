"""The fleet's state probabilities under each draw of its parameters."""

from collections.abc import Sequence

import numpy as np

from bayrel._analysis.request import Request
from bayrel._arrays import Flags, Floats
from bayrel._values.draws import Evaluator

_DOING = "summarising the posterior"
_CHUNK = 2**21


class NodeDraws:
    """Whatever each unit draws for itself is averaged out."""

    def __init__(self, request: Request, names: Sequence[str]) -> None:
        self._request = request
        self._units = units = request.problem.likelihood.predictions.units
        self.compiled = compiled = request.compiler.marginal(names, request.budget)
        self._evaluator = Evaluator(units.values, [*compiled.slots(units.values), units.weight], compiled.nodes)
        request.refuse_simulated(self._evaluator.is_random)
        self.size = len(units.factors) * (self._evaluator.cost + len(compiled.circuit))

    def require(self, times: Sequence[float | None]) -> None:
        """Complain of a missing time now, not after the sampling."""
        self._evaluator.require(times)

    def at(self, time: float | None, draws: Floats) -> tuple[Floats, Flags]:
        """A row for each state and a column for each draw, and which draws are valid at this time."""
        units, budget, circuit = self._units, self._request.budget, self.compiled.circuit
        count, points = draws.shape[1], len(units.factors)
        budget.reserve(24 * len(circuit.outputs) * count, _DOING)
        found, valid = np.empty((len(circuit.outputs), count)), np.empty(count, bool)
        step = max(16, _CHUNK // (points * (len(draws) + circuit.input_count + len(circuit.outputs))))
        for start in range(0, count, step):
            budget.tick(_DOING)
            part = slice(start, start + step)
            columns = np.repeat(draws[:, part], points, axis=1)
            columns[[number - 1 for number in units.inputs]] = np.tile(units.points, columns.shape[1] // points)
            inputs, holds = self._evaluator.at([time], columns if len(draws) else None)
            outputs = circuit.forward(inputs[:-1], budget)
            weights = (inputs[-1] * holds).reshape(-1, points) * units.factors
            valid[part] = weights.any(axis=1)
            found[:, part] = (
                outputs if points == 1 else self._integrated(outputs.reshape(len(outputs), -1, points), weights)
            )
        if valid.mean() < 0.999:
            self._request.warn(self._evaluator.dropped_warning(1 - valid.mean(), time))
        return np.minimum(found, 1.0, out=found), valid

    def _integrated(self, outputs: Floats, weights: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            fine, coarse = (
                np.einsum("odp,dp->od", outputs, each) / each.sum(axis=1)
                for each in (weights, weights * self._units.coarse)
            )
            gap = np.abs(np.nansum(fine - coarse, axis=1)) / np.nansum(fine, axis=1)
        if (gap > 0.01).any():
            self._request.warn(
                "the average over the per-unit parameters is rough: half as many quadrature points change it by "
                "over 1%. Use fewer or narrower per-unit parameters"
            )
        return fine
