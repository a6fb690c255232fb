"""How the top's chance of failure responds to nudged parameters, under each draw of the uncertain ones."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._inference.averaging import GROUPS, Average
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._semantics.system import System
from bayrel._values.draws import Evaluator, PriorSampler

_CHUNK, _EFFORT = 2**21, 1e9


class Response:
    """`system` is the study's own with the `names` nudged. The draws stay the same, so the response is smooth."""

    def __init__(
        self,
        study: Study,
        system: System,
        names: Sequence[str],
        question: Question,
        purpose: str,
        passes: int,
        most_draws: int = 32_000,
    ) -> None:
        (top, failure), time = question.failure, question.time
        self._time, self._budget, self._warn = time, study.run.budget, study.run.warn
        changed = study.about(system)
        self.values = values = changed.values
        compiled = changed.compiler.marginal([top], study.run.budget)
        self._circuit = compiled.circuit.summing(failure)
        self.evaluator = Evaluator(values, compiled.slots(values), compiled.nodes)
        self.evaluator.require([time])
        study.run.refuse_simulated(self.evaluator.is_random, purpose)
        self._own = [values.nudges[name][0] for name in names]
        self._numbers = np.array([values.tape.rows[values.nudges[name][1]][1] for name in names], int)  # of inputs
        self.responds = [number in self.evaluator.reads for number in self._numbers.tolist()]
        self.draws, size = 0, self.evaluator.cost + len(self._circuit)
        if self.evaluator.reads.intersection(values.latent_inputs):
            self.draws = study.run.draws or GROUPS * int(
                np.clip(_EFFORT / passes / size / GROUPS, 10, most_draws / GROUPS)
            )
        self.inputs = np.zeros((values.tape.input_count - 1, self.draws or 1))
        if self.draws:
            fleet = study.fleet()
            if fleet is not None:
                fleet = fleet[:, np.arange(self.draws) * fleet.shape[1] // self.draws]
            drawn = PriorSampler(study.values).draw(self.draws, study.run.random("response"), fleet)
            self.inputs[np.array(values.latent_inputs) - 1] = drawn[np.array(study.values.latent_inputs) - 1]

    def at(self, nudges: Floats, steps: Floats | None = None, scaled: bool = False) -> Average:
        """The chance; with `steps`, then its derivative by each parameter; and if `scaled`, those again times the
        parameter's own value, and times its complement."""
        count, numbers = self.inputs.shape[1], self._numbers
        self.inputs[numbers - 1] = nudges[:, None]
        scales = Evaluator(self.values, [*self._own, *map(self.values.tape.rest, self._own)], ()) if scaled else None
        through_solvers = steps is not None and self.evaluator.calls_solvers
        by_number = dict(zip(numbers.tolist(), np.asarray(steps).tolist(), strict=True)) if through_solvers else {}
        groups = np.arange(count) * GROUPS // count
        weights, sums = np.zeros(GROUPS if self.draws else 1), np.zeros((1, 1))
        width = max(16, _CHUNK // (len(self.inputs) + self.evaluator.size))
        for start in range(0, count, width):
            self._budget.tick("finding the top's response")
            inputs = self.inputs[:, start : start + width]
            found, valid = self.evaluator.at([self._time], inputs)
            if steps is None:
                rows = self._circuit.forward(found, self._budget)
            else:
                log_unit, value, seeds, _ = self._circuit.backward(found, self._budget)
                slopes = self.evaluator.slopes(self._time, inputs, seeds, by_number)[numbers]
                more = [np.tile(slopes, (2, 1)) * scales.at([self._time], inputs)[0]] if scales else []
                rows = np.vstack([value, slopes, *more]) * np.exp(log_unit)
            by_group = (groups[start : start + width][valid, None] == np.arange(len(weights))) * 1.0
            weights, sums = weights + by_group.sum(axis=0), sums + rows[:, valid] @ by_group
        if weights.sum() < 0.999 * count:
            if not self.draws:
                raise self.evaluator.complaint
            self._warn(self.evaluator.dropped_warning(1 - weights.sum() / count, self._time))
        return Average(0.0, weights, sums, self.draws or None)
