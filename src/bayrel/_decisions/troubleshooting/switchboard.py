"""One circuit for the chance of some evidence, under many settings of levers and of further events."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._inference.averaging import Average, average
from bayrel._inference.conditioning import Conditioned
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._values.draws import Evaluator, PriorSampler

FREE, HOLDS, FAILS_TO_HOLD = range(3)  # an event's settings. A lever's are the first two: left alone, and mended
_LEVER = ((0.0, 2.0, 0.0), (2.0, 0.0, 0.0))  # by state and setting: the factor on its weight, which is a half
_CHUNK = 2**21  # numbers held at once


def some_draws(study: Study, evaluator: Evaluator, time: float | None, count: int) -> Floats:
    """The evaluator's rows for about so many draws of the parameters; for one, if none is uncertain."""
    draws = None
    if evaluator.uncertain:
        fleet = study.fleet()
        fleet = None if fleet is None else fleet[:, :: max(1, fleet.shape[1] // count)]
        size = count if fleet is None else fleet.shape[1]
        draws = PriorSampler(study.values).draw(size, study.run.random("troubleshoot"), fleet)
    found, valid = evaluator.at([time], draws)
    return found[:, valid]


class Switchboard:
    """Settings have a row for each lever and then each event, and a column for each case. The evaluator's last rows
    are the slots in `last`."""

    def __init__(
        self,
        study: Study,
        evidence: Evidence,
        levers: Sequence[str] = (),
        events: Sequence[Event] = (),
        last: Sequence[int] = (),
        checked: Sequence[str] = (),
    ) -> None:
        self._study, self._evidence, system = study, evidence, study.system
        observed = {name: tuple(range(len(system.nodes[name].states))) for name, _ in events}
        observed |= {name: states for name, states in evidence.items() if not system.is_independent(name)}
        compiled = study.compiler.joint(observed or evidence, (), study.run.budget)
        self.integrand = Conditioned(study, compiled, evidence, last=last, checked=checked)
        self._circuit, self.size, inputs = compiled.circuit, len(compiled.circuit), compiled.components()
        self._levers = {i: inputs[name] for i, name in enumerate(levers) if name in inputs}
        switched: list[tuple[int, int, tuple[float, ...]]] = [
            (i, place, factors) for i, own in self._levers.items() for place, factors in zip(own, _LEVER, strict=True)
        ]
        for i, (name, states) in enumerate(events, len(levers)):
            places = enumerate(compiled.indicators[name].tolist())
            switched += [(i, place, (1.0, state in states, state not in states)) for state, place in places]
        self._owners, self._places = (np.array([each[k] for each in switched], int) for k in (0, 1))
        self._factors = np.array([each[2] for each in switched], float).reshape(-1, 3)

    def _set(self, inputs: Floats, settings: Flags | Ints) -> Iterator[Floats]:
        """Chunks of the circuit's inputs, with a column for each case and, within it, each draw."""
        step = max(1, _CHUNK // inputs.size)
        for start in range(0, settings.shape[1], step):
            chosen = np.take_along_axis(self._factors, settings[self._owners, start : start + step].astype(int), 1)
            factors = np.ones((len(inputs), chosen.shape[1]))
            if len(np.unique(self._places)) == len(self._places):
                factors[self._places] = chosen
            else:  # two events are of one node
                np.multiply.at(factors, self._places, chosen)
            yield (factors[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)

    def _chances(self, inputs: Floats, settings: Flags | Ints) -> Iterator[Floats]:
        for each in self._set(inputs, settings):
            yield self._circuit.forward(each, self._study.run.budget).reshape(-1, inputs.shape[1])

    def _weighted(self, found: Floats) -> tuple[Floats, Floats]:
        inputs, log_chance = self.integrand.inputs(found)
        return inputs, np.exp(log_chance - log_chance.max())

    def summed(self, found: Floats, settings: Flags | Ints) -> Floats:
        """For each case, over these draws, in some common unit."""
        inputs, weights = self._weighted(found)
        return np.concatenate([each @ weights for each in self._chances(inputs, settings)])

    def turned(self, found: Floats, settings: Flags) -> tuple[Floats, Floats]:
        """Likewise; and that with each lever (rows) turned the other way."""
        inputs, weights = self._weighted(found)
        mends, leaves = (np.array([own[state] for own in self._levers.values()], int) for state in (0, 1))
        values, gains = [], []
        for each in self._set(inputs, settings):
            log_unit, value, slopes, _ = self._circuit.backward(each, self._study.run.budget)
            shape, unit = (each.shape[1] // len(weights), len(weights)), np.exp(log_unit)
            values.append((value * unit).reshape(shape) @ weights)
            gains.append(((slopes[leaves] - slopes[mends]) * unit).reshape(len(mends), *shape) @ weights)
        still, gain = np.concatenate(values), np.zeros(settings.shape)
        gain[list(self._levers)] = np.concatenate(gains, axis=1)
        return still, np.maximum(still + np.where(settings, gain, -gain), 0.0)

    def averaged(
        self,
        time: float | None,
        settings: Flags | Ints,
        shown: Evidence,
        more: Callable[[Floats, Floats], Floats] = lambda chances, _: chances,
    ) -> Average:
        """Each case's chance, given that of the first; or what `more` makes of those and the `last` slots.

        `shown` is the evidence as the user knows it.
        """

        def measure(found: Floats) -> tuple[Floats, Floats]:
            inputs, log_chance = self.integrand.inputs(found)
            chances = np.concatenate(list(self._chances(inputs, settings)))
            with np.errstate(divide="ignore", invalid="ignore"):
                return log_chance + np.log(chances[0]), more(chances / chances[0], found[self.integrand.last])

        self.integrand.size = self.size * settings.shape[1] + 4 * self.integrand.evaluator.cost
        return average(self._study, self.integrand, [time], measure, shown)[0]
