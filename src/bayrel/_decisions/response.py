"""How the top's chance of failure responds to nudged parameters, under each draw of the uncertain ones."""

from collections.abc import Mapping

import numpy as np

from bayrel._inference.averaging import GROUPS, Average
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._semantics.system import System
from bayrel._values.draws import Evaluator, PriorSampler

_CHUNK, _EFFORT = 2**21, 1e9


class Response:
    """`system` is the request's own with nudges. The draws stay the same, so the response is a smooth function."""

    def __init__(
        self,
        study: Study,
        system: System,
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
        self._rows = {name: values.tape.rows[nudge][1] for name, (_, nudge) in values.nudges.items()}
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

    def responds_to(self, name: str) -> bool:
        return self._rows[name] in self.evaluator.reads

    def at(
        self, nudges: Mapping[str, float], steps: Mapping[str, float] | None = None, scaled: bool = False
    ) -> Average:
        """The chance; with `steps`, then its derivative by each of those; and if `scaled`, those again times the
        parameter's own value, and times its complement."""
        count, names = self.inputs.shape[1], list(steps or ())
        self.inputs[[self._rows[name] - 1 for name in nudges]] = np.reshape([*nudges.values()], (-1, 1))
        own = [self.values.nudges[name][0] for name in names] if scaled else []
        scales = Evaluator(self.values, [*own, *map(self.values.tape.rest, own)], ())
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
                by_number = {self._rows[name]: step for name, step in steps.items()}
                slopes = self.evaluator.slopes(self._time, inputs, seeds, by_number)[list(by_number)]
                more = np.tile(slopes, (2 * scaled, 1)) * scales.at([self._time], inputs)[0]
                rows = np.vstack([value, slopes, more]) * np.exp(log_unit)
            by_group = (groups[start : start + width][valid, None] == np.arange(len(weights))) * 1.0
            weights, sums = weights + by_group.sum(axis=0), sums + rows[:, valid] @ by_group
        if weights.sum() < 0.999 * count:
            if not self.draws:
                raise self.evaluator.complaint
            self._warn(self.evaluator.dropped_warning(1 - weights.sum() / count, self._time))
        return Average(0.0, weights, sums, self.draws or None)
