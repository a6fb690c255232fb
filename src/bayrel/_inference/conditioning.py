"""Feed a circuit with evidence.

Evidence on a component never needs a new circuit: components are independent, so its probabilities
are just replaced by certainty.
"""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.compiled import Compiled, Observed
from bayrel._inference.arguments import Evidence
from bayrel._inference.averaging import Question
from bayrel._inference.request import Request
from bayrel._values.draws import Evaluator

_MOST_OPEN = 3


def observed_gates(request: Request, evidence: Evidence) -> Observed:
    """A few observed nodes stay open to any state, so that the circuit serves again; many are fixed,
    which keeps it small."""
    nodes = request.system.nodes
    names = sorted(name for name in evidence if not request.system.is_independent(name))
    if len(names) > _MOST_OPEN:
        return {name: (evidence[name],) for name in names}
    return {name: tuple(range(len(nodes[name].states))) for name in names}


class Conditioned(Question):
    """`evaluator` gives the probabilities that the circuit and the evidence need, then the `extra` slots."""

    def __init__(self, request: Request, compiled: Compiled, evidence: Evidence, extra: Sequence[str] = ()) -> None:
        self.compiled, self._evidence = compiled, evidence
        values = request.values
        clamped = {name: state for name, state in evidence.items() if name not in compiled.indicators}
        inputs = compiled.components() if clamped else {}
        self._off = [i for name in clamped for i in inputs.get(name, ())]
        self._on = [inputs[name][state] for name, state in clamped.items() if name in inputs]
        slots = compiled.slots(values)
        self._count = len(slots)
        slots += [values.weights(name)[state] for name, state in clamped.items()]
        self.extra: dict[str, slice] = {}
        self._clamped = slice(self._count, len(slots))
        for name in extra:
            self.extra[name] = slice(len(slots), len(slots) + len(values.weights(name)))
            slots += values.weights(name)
        evaluator, circuit = Evaluator(values, slots, [*compiled.nodes, *clamped, *extra]), compiled.circuit
        super().__init__(evaluator, len(circuit) + 4 * evaluator.cost, evaluator.size + circuit.input_count)

    def inputs(self, found: Floats, also: Evidence | None = None) -> tuple[Floats, Floats]:
        """From the evaluator's rows: the circuit's inputs, and the log probability of the components' evidence."""
        probabilities = found[: self._count].copy() if self._on else found[: self._count]
        probabilities[self._off] = 0.0
        probabilities[self._on] = 1.0
        with np.errstate(divide="ignore"):
            log_chance = np.log(found[self._clamped]).sum(axis=0)
        return self.compiled.inputs(probabilities, {**self._evidence, **(also or {})}), log_chance
