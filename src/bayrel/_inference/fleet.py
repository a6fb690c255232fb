"""The fleet's state probabilities under each draw of its parameters."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._bayes.chains import CHAINS
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._values.draws import Evaluator
from bayrel._values.program import Program

_DOING = "summarising the posterior"
_CHUNK, _SETS = 2**21, 4000
_MOST_POINTS = 4e8  # quadrature points times draws times size
ROUGH_UNITS = (
    "the average over the per-unit parameters is rough: half as many quadrature points change it by over 1%. "
    "Use fewer or narrower per-unit parameters"
)


def thinned(draws: Floats, most: float) -> Floats:
    """Every so many of each chain, but at least about 4,000."""
    chains = draws.reshape(len(draws), CHAINS, -1)
    kept = chains[:, :, :: max(1, int(draws.shape[1] / max(most, 4000)))]
    return kept[:, :, : kept.shape[2] // 2 * 2].reshape(len(draws), -1)


def fleet_parameters(study: Study, draws: Floats) -> tuple[list[str], Floats]:
    """The names and the draws of the parameters that have one value for all times: the fleet's, and then those of
    each group and unit in the data."""
    members = study.belief.problem.members
    values, varying = members.values, members.values.tape.spread([], {0, *study.belief.values.unit_inputs})
    names = [name for parameter in study.system.parameters.values() for name in parameter.entries]
    names = [name for name in (*names, *members.entries) if not varying[values.parameters[name]]]
    columns = np.vstack([np.zeros(draws.shape[1]), draws])
    return names, Program.of(values.tape, [values.parameters[name] for name in names]).run(columns)


class NodeDraws:
    """Whatever each unit draws for itself is averaged out. `noise` is what histories add to the latest rows' errors."""

    def __init__(self, study: Study, names: Sequence[str], may_simulate: bool = False) -> None:
        self._study = study
        study.warn_of_truncation()
        self._units = units = study.belief.problem.units
        self.compiled = compiled = study.compiler.marginal(names, study.run.budget)
        self._evaluator = Evaluator(units.values, [*compiled.slots(units.values), units.weight], compiled.nodes)
        self.is_simulated = self._evaluator.is_random
        study.run.refuse_simulated(self.is_simulated and not may_simulate)
        self.noise: dict[int, float] = {}
        self.size = len(units.factors) * (self._evaluator.cost + len(compiled.circuit))

    def require(self, times: Sequence[float | None]) -> None:
        """Complain of a missing time now, not after the sampling."""
        self._evaluator.require(times)

    def chance(self, event: Event, found: Floats) -> Floats:
        """From the rows that `at` gives."""
        return np.minimum(found[[self.compiled.outputs[event.node][state] for state in event.states]].sum(axis=0), 1.0)

    def affordable(self, times: int = 1) -> Floats:
        """The fit's draws; fewer, where each costs a whole quadrature or a solver's run."""
        draws = self._study.fitted.draws
        if self._evaluator.is_random:
            return thinned(draws, self._study.run.draws or _SETS)
        is_dear = self._units.inputs or self._study.system.solved
        return thinned(draws, _MOST_POINTS / (self.size * times)) if is_dear else draws

    def at(self, time: float | None, draws: Floats) -> tuple[Floats, Flags]:
        """A row for each state and a column for each draw, and which draws are valid at this time."""
        return self._simulated(time, draws) if self._evaluator.is_random else self._evaluated(time, draws)

    def _simulated(self, time: float | None, draws: Floats) -> tuple[Floats, Flags]:
        from bayrel._inference.smoothing import normal_scores, smoothed

        sets = draws if len(draws) else np.empty((0, _SETS))
        (first, valid), (second, _) = (self._evaluated(time, sets) for _ in range(2))
        found = (first + second) / 2
        read = [number - 1 for number in sorted(self._evaluator.reads - {0, *self._units.inputs})]
        scores, self.noise = normal_scores(sets[read][:, valid]), {}
        for name, rows in self.compiled.outputs.items():
            commonest = rows[int(found[rows][:, valid].mean(axis=1).argmax())]
            others = [row for row in rows if row != commonest]
            if np.allclose(first[others][:, valid], second[others][:, valid], rtol=1e-9, atol=0):
                continue
            for row in others:
                found[row, valid], self.noise[row], is_too_narrow = smoothed(
                    first[row, valid], second[row, valid], scores
                )
                if is_too_narrow:
                    self._study.run.warn(f'the intervals of "{name}", which is simulated, may be too narrow')
            found[commonest] = np.maximum(0.0, 1 - found[others].sum(axis=0))
            self.noise[commonest] = sum(self.noise[row] for row in others)
        return found[:, : draws.shape[1]], valid[: draws.shape[1]]

    def _evaluated(self, time: float | None, draws: Floats) -> tuple[Floats, Flags]:
        units, budget, circuit = self._units, self._study.run.budget, self.compiled.circuit
        draws, count, points = self._study.belief.in_service(draws), draws.shape[1], len(units.factors)
        budget.reserve(24 * len(circuit.outputs) * count, _DOING)
        found, valid = np.empty((len(circuit.outputs), count)), np.empty(count, bool)
        step = max(16, _CHUNK // (points * (len(draws) + circuit.input_count + len(circuit.outputs))))
        for start in range(0, count, step):
            budget.tick(_DOING)
            part = slice(start, start + step)
            columns = draws[:, part]
            if units.inputs:
                columns = np.repeat(columns, points, axis=1)
                columns[[number - 1 for number in units.inputs]] = np.tile(units.points, columns.shape[1] // points)
            inputs, holds = self._evaluator.at([time], columns if len(draws) or self._evaluator.is_random else None)
            outputs = circuit.forward(inputs[:-1], budget)
            weights = (inputs[-1] * holds).reshape(-1, points) * units.factors
            valid[part] = weights.any(axis=1)
            if points > 1:
                outputs = self._integrated(outputs.reshape(len(outputs), -1, points), weights)
            np.minimum(outputs, 1.0, out=found[:, part])
        if valid.mean() < 0.999:
            self._study.run.warn(self._evaluator.dropped_warning(1 - valid.mean(), time))
        return found, valid

    def _integrated(self, outputs: Floats, weights: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            fine, coarse = (
                np.einsum("odp,dp->od", outputs, each) / each.sum(axis=1)
                for each in (weights, weights * self._units.coarse)
            )
            gap = np.abs(np.nansum(fine - coarse, axis=1)) / np.nansum(fine, axis=1)
        if (gap > 0.01).any():
            self._study.run.warn(ROUGH_UNITS)
        return fine
