"""Circuits for the questions that are asked of one model, compiled once and kept."""

from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._compiler.link import Linked, joint_circuit, marginal_circuit
from bayrel._compiler.lowering import Forcing, Lowering
from bayrel._compiler.solver import Solver
from bayrel._model.states import StateSet
from bayrel._process import collector_paused
from bayrel._records import entity
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._circuit.tensors import AnyCircuit
    from bayrel._dynamics.solving import Setting

_KEPT_CIRCUITS = 8

# For each observed node, the states that evidence may put it in.
Observed = Mapping[str, tuple[int, ...]]


@entity
class Compiled:
    """A circuit with its inputs and outputs known by the names of nodes."""

    lowering: Lowering
    linked: Linked
    outputs: Mapping[str, range]
    indicators: Mapping[str, Ints]
    probes: Mapping[str, Ints]

    @property
    def circuit(self) -> "AnyCircuit":
        return self.linked.circuit

    @property
    def nodes(self) -> list[str]:
        """Those whose probabilities it reads."""
        nodes = self.lowering.values.system.nodes
        sources = (self.lowering.sources[number] for number in self.linked.sources)
        return list(
            dict.fromkeys(
                name for each in sources if not each.fixed for name in (each.node, *each.also) if name in nodes
            )
        )

    def slots(self, values: Values) -> list[int]:
        """The slot on the values' tape of each input that is a probability. These inputs come first."""
        slots: list[int] = []
        for number, inputs in self.linked.sources.items():
            slots += self.lowering.sources[number].slots(values, len(inputs))
        return slots

    def components(self) -> dict[str, range]:
        """The inputs of each independent component that it reads."""
        system = self.lowering.values.system
        sources = ((self.lowering.sources[number], inputs) for number, inputs in self.linked.sources.items())
        return {each.node: inputs for each, inputs in sources if not each.fixed and system.is_independent(each.node)}

    def inputs(self, probabilities: Floats, evidence: Mapping[str, StateSet]) -> Floats:
        """All the inputs, with the indicators set for the evidence."""
        if len(probabilities) == self.circuit.input_count:
            return probabilities
        inputs = np.zeros((self.circuit.input_count, probabilities.shape[1]))
        inputs[: len(probabilities)] = probabilities
        for name, indicators in self.indicators.items():
            inputs[indicators[list(evidence[name])] if name in evidence else indicators] = 1.0
        return inputs

    def distributions(self) -> Ints:
        """The ranges of inputs that sum to one."""
        ranges = []
        for number, inputs in self.linked.sources.items():
            source = self.lowering.sources[number]
            node = self.lowering.values.system.nodes[source.node]
            size = len(inputs) if source.fixed else source.size or len(node.states)
            ranges += [(start, start + size) for start in inputs[::size]]
        return int32(ranges).reshape(-1, 2)


class Compiler:
    """A model with dynamic modules needs a `setting`. What those modules show depends on the question, so each
    question gets a lowering of its own."""

    def __init__(self, values: Values, solver: Solver | None = None, setting: "Setting | None" = None) -> None:
        self.plain = Lowering(values)
        self._forcing = Forcing(values, frozenset())
        self.solver, self._dynamics = solver or Solver(), None
        if setting:
            from bayrel._compiler.dynamic import Dynamics

            self._dynamics = Dynamics(setting, self.solver)
        self._kept: OrderedDict[Hashable, Compiled] = OrderedDict()

    def forcing(self, gates: Sequence[str]) -> Forcing:
        if self._forcing.gates != frozenset(gates) or self._dynamics:
            self._forcing = Forcing(self.plain.values, frozenset(gates))
        return self._forcing

    def marginal(self, names: Sequence[str], budget: Budget) -> Compiled:
        """The forward pass gives these nodes' state probabilities."""

        def make() -> Compiled:
            lowering = self.lowering((), names)
            references = lowering.lower(names, budget)
            ends = np.cumsum([0, *map(lowering.graph.size, references)]).tolist()
            outputs = {name: range(ends[i], ends[i + 1]) for i, name in enumerate(names)}
            return Compiled(
                lowering, marginal_circuit(lowering.graph, references, self.solver, budget), outputs, {}, {}
            )

        return self._remembered(tuple(names), make)

    def joint(
        self, observed: Observed, probed: Sequence[str], budget: Budget, forcing: Forcing | None = None
    ) -> Compiled:
        """The forward pass gives the evidence's probability; the backward pass, the probed nodes' with it.

        With probes and no `forcing`, those are the only slopes that hold.
        """

        def make() -> Compiled:
            lowering = self.lowering(observed, probed, forcing)
            lowering.lower([*observed, *probed], budget)
            ancestry = lowering.values.system.ancestry([*observed, *probed]) if forcing else []
            levers = [forcing.levers[name].reference for name in ancestry if forcing and name in forcing.levers]
            return self._joint(lowering, observed, probed, levers, budget, False)

        return self._remembered((tuple(observed.items()), tuple(probed), forcing), make)

    def joint_of(self, lowering: Lowering, observed: Observed, budget: Budget) -> Compiled:
        """Likewise, on a lowering that the caller has given its dynamic modules."""
        lowering.lower(list(observed), budget)
        return self._joint(lowering, observed, (), [], budget, False)

    def with_dynamics(self, lowering: Lowering, shown: Collection[str]) -> None:
        """Give the lowering the dynamic modules that these nodes rest on."""
        if self._dynamics:
            self._dynamics.install(lowering, shown, (), False)

    def lowering(self, observed: Collection[str], asked: Sequence[str], forcing: Forcing | None = None) -> Lowering:
        """With the dynamic modules that such a question needs."""
        if not self._dynamics:
            return forcing or self.plain
        lowering = forcing or Lowering(self.plain.values)
        self._dynamics.install(lowering, observed, asked, bool(forcing))
        return lowering

    def configurations(self, lowering: Lowering, observed: Observed, names: Sequence[str], budget: Budget) -> Compiled:
        """Each term of the output is one state of each of these nodes."""
        lowering.lower([*observed, *names], budget)
        return self._joint(lowering, observed, (), [lowering.references[name] for name in names], budget, True)

    def _joint(
        self,
        lowering: Lowering,
        observed: Observed,
        probed: Sequence[str],
        also: list[int],
        budget: Budget,
        terms: bool,
    ) -> Compiled:
        seen = [(lowering.references[name], states) for name, states in observed.items()]
        asked = [lowering.references[name] for name in probed]
        posteriors = bool(probed) and not isinstance(lowering, Forcing)
        linked = joint_circuit(lowering.graph, seen, asked, also, self.solver, budget, terms, posteriors)
        indicators = dict(zip(observed, linked.indicators, strict=True))
        return Compiled(lowering, linked, {}, indicators, dict(zip(probed, linked.probes, strict=True)))

    def _remembered(self, key: Hashable, make: Callable[[], Compiled]) -> Compiled:
        if key not in self._kept:
            with collector_paused():
                self._kept[key] = make()
            if len(self._kept) > _KEPT_CIRCUITS:
                self._kept.popitem(last=False)
        self._kept.move_to_end(key)
        return self._kept[key]
