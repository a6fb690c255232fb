"""Feed a circuit with evidence.

Evidence on a component never needs a new circuit: components are independent, so its probabilities
are just replaced by those given the evidence.
"""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.compiled import Compiled, Observed
from bayrel._inference.averaging import Integrand
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._values.codes import ONE, ZERO
from bayrel._values.draws import Evaluator
from bayrel._values.formulas import normalised
from bayrel._values.values import Values

_MOST_OPEN = 3


def observed_gates(study: Study, evidence: Evidence) -> Observed:
    """A few observed nodes stay open to any state, so that the circuit serves again; many are fixed,
    which keeps it small."""
    nodes = study.system.nodes
    names = sorted(name for name in evidence if not study.system.is_independent(name))
    if len(names) > _MOST_OPEN:
        return {name: evidence[name] for name in names}
    return {name: tuple(range(len(nodes[name].states))) for name in names}


def given_weights(values: Values, name: str, states: Sequence[int]) -> list[int]:
    """The slots of an independent component's probabilities, given that it is in one of these states."""
    weights = values.weights(name)
    shares = normalised(values.tape, [weights[state] for state in states]) if len(states) > 1 else [ONE]
    given = dict(zip(states, shares, strict=True))
    return [given.get(i, ZERO) for i in range(len(weights))]


class Conditioned(Integrand):
    """`evaluator` gives the probabilities that the circuit and the evidence need, then the weights of the `extra`
    nodes, then any `last` slots, which are checked with the nodes in `checked`."""

    def __init__(
        self,
        study: Study,
        compiled: Compiled,
        evidence: Evidence,
        extra: Sequence[str] = (),
        last: Sequence[int] = (),
        checked: Sequence[str] = (),
    ) -> None:
        self.compiled, self._evidence = compiled, evidence
        values, tape = study.values, study.values.tape
        clamped = {name: states for name, states in evidence.items() if name not in compiled.indicators}
        inputs = compiled.components() if clamped else {}
        slots = compiled.slots(values)
        self._count = len(slots)
        for name, states in clamped.items():
            weights = values.weights(name)
            slots.append(tape.total(weights[state] for state in states))
            if name in inputs:
                slots[inputs[name].start : inputs[name].stop] = given_weights(values, name, states)
        self._clamped = slice(self._count, len(slots))
        self.extra: dict[str, slice] = {}
        for name in extra:
            self.extra[name] = slice(len(slots), len(slots) + len(values.weights(name)))
            slots += values.weights(name)
        self.last = slice(len(slots), None)
        evaluator = Evaluator(values, [*slots, *last], [*compiled.nodes, *clamped, *extra, *checked])
        circuit = compiled.circuit
        super().__init__(evaluator, len(circuit) + 4 * evaluator.cost, evaluator.size + circuit.input_count)

    def inputs(self, found: Floats, also: Evidence | None = None) -> tuple[Floats, Floats]:
        """From the evaluator's rows: the circuit's inputs, and the log probability of the components' evidence."""
        with np.errstate(divide="ignore"):
            log_chance = np.log(found[self._clamped]).sum(axis=0)
        return self.compiled.inputs(found[: self._count], {**self._evidence, **(also or {})}), log_chance
