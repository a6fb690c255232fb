"""Join the fragments of a graph's modules into one circuit."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._circuit.blocks import Block
from bayrel._circuit.circuit import Circuit
from bayrel._compiler.fragment import ONE, ZERO, Task, Writer
from bayrel._compiler.graph import CHANCE, SELECT, Graph
from bayrel._compiler.modules import is_small_network, modules
from bayrel._compiler.simplify import simplified
from bayrel._compiler.solver import Solver

if TYPE_CHECKING:
    from bayrel._circuit.tensors import AnyCircuit

_DOING = "building the circuit"


@dataclass(frozen=True, eq=False)
class Linked:
    """A circuit, and what its inputs are: the sources' probabilities, then indicators, then probes."""

    circuit: "AnyCircuit"
    sources: Mapping[int, range]
    indicators: Sequence[Ints]  # for each observed reference, an input a state
    probes: Sequence[Ints]  # likewise for each probed one; their value is zero
    methods: Mapping[str, int]  # how many modules each method solved


def marginal_circuit(graph: Graph, wanted: Sequence[int], solver: Solver, budget: Budget) -> Linked:
    """Its outputs are the probabilities of each wanted reference's states, one after another."""
    return _Linker(graph, wanted, solver, budget).marginal()


def joint_circuit(
    graph: Graph,
    observed: Sequence[tuple[int, Collection[int]]],
    probed: Sequence[int],
    also: Sequence[int],
    solver: Solver,
    budget: Budget,
    configurations: bool = False,
    posteriors: bool = False,
) -> Linked:
    """Its output sums over all states of everything, weighted by the observed references' indicators.

    Each observed reference comes with the states whose indicators may be other than zero.
    The references in `also` take part, though nothing is asked of them.
    With `posteriors`, its gradient holds only for the probes.
    """
    linker = _Linker(graph, [*(reference for reference, _ in observed), *probed, *also], solver, budget)
    return linker.joint([states for _, states in observed], len(probed), configurations, posteriors)


class _Linker:
    def __init__(self, graph: Graph, roots: Sequence[int], solver: Solver, budget: Budget) -> None:
        self._graph, self._roots = simplified(graph, roots, budget)
        self._solver, self._budget = solver, budget
        self._inputs = 0
        self._blocks: list[Block] = []
        self._sources: dict[int, range] = {}
        self._methods: Counter[str] = Counter()
        self._slots: dict[int, Ints] = {0: int32([ONE, ZERO])}  # of each state, or each entry of a table
        uses = self._graph.uses(self._roots)
        self._leaves = [0] if uses[0] else []
        for index, vertex in enumerate(self._graph.vertices):
            if index and uses[index] and vertex.kind in (CHANCE, SELECT):
                source = vertex.detail if vertex.kind is CHANCE else vertex.detail.source
                count = vertex.size * (1 if vertex.kind is CHANCE else len(vertex.detail.possible))
                self._sources[source] = range(self._inputs, self._inputs + count)
                self._slots[index] = np.arange(2 + self._inputs, 2 + self._inputs + count, dtype=np.int32)
                self._inputs += count
                self._leaves += [index] if vertex.kind is CHANCE else []

    def _take(self, count: int) -> Ints:
        self._inputs += count
        return np.arange(self._inputs - count, self._inputs, dtype=np.int32)

    def _run(self, task: Task, indices: list[int], extra: list[Ints], writer: Writer) -> Ints:
        self._budget.tick(_DOING)
        fragment = self._solver.solve(task, self._budget)
        self._budget.reserve(48 * (writer.next_slot + len(fragment.operations)), _DOING)
        self._methods[fragment.method] += 1
        fed = [self._slots[index] for index in indices if index in self._slots]
        own = np.arange(writer.next_slot, writer.next_slot + len(fragment.operations), dtype=np.int32)
        slots = np.concatenate([int32([ZERO, ONE]), *fed, *extra, own])
        for start, given, plan in fragment.blocks:
            self._blocks.append(Block(writer.next_slot - 2 - self._inputs + start, slots[given], plan))
        writer.extend(slots[fragment.operations])
        return slots[fragment.outputs]

    def _circuit(self, writer: Writer, outputs: Ints) -> "AnyCircuit":
        circuit = Circuit(self._inputs, writer.operations(), outputs)
        if not self._blocks:
            return circuit
        from bayrel._circuit.tensors import TensorCircuit

        return TensorCircuit(circuit, self._blocks)

    def marginal(self) -> Linked:
        writer = Writer(2 + self._inputs)
        asked = {root >> 1 for root in self._roots}
        for module, indices in modules(self._graph, self._roots, undivided=is_small_network(self._graph)):
            last = len(indices) - 1
            inner = range(module.leaves, len(indices))
            wanted = tuple(i for i in inner if indices[i] in asked or (module.closed and i == last))
            outputs, start = self._run(Task(module, wanted), indices, [], writer), 0
            for i in wanted:
                self._slots[indices[i]] = outputs[start : start + module.vertices[i].size]
                start += module.vertices[i].size
        outputs = np.concatenate([_facing(root, self._slots[root >> 1]) for root in self._roots])
        return Linked(self._circuit(writer, outputs), self._sources, (), (), self._methods)

    def joint(self, allowed: list[Collection[int]], probe_count: int, configurations: bool, posteriors: bool) -> Linked:
        graph = self._graph
        observed, probed = self._roots[: len(allowed)], self._roots[len(allowed) :][:probe_count]
        indicators = [self._take(graph.size(reference)) for reference in observed]
        probes = {index: self._take(graph.vertices[index].size) for index in {r >> 1: None for r in probed}}
        writer = Writer(2 + self._inputs)
        # Several observed nodes may have turned out to be one vertex.
        weights: dict[int, Ints] = {}
        marks: dict[int, Ints] = {}
        for reference, inputs, states in zip(observed, indicators, allowed, strict=True):
            index, slots = reference >> 1, _facing(reference, inputs + 2)
            weights[index] = writer.add(weights[index], slots) if index in weights else slots
            mark = _facing(reference, int32([state in states for state in range(len(inputs))]))
            marks[index] = marks.get(index, 1) & mark

        def weigh(index: int, slots: Ints) -> None:
            if index in weights:
                slots = writer.add(slots, weights[index])
            self._slots[index] = writer.add(slots, ONE, slots, probes[index] + 2) if index in probes else slots

        unused = dict.fromkeys(self._leaves)
        for index in self._leaves:
            weigh(index, self._slots[index])
        totals = []
        for module, indices in modules(graph, self._roots, undivided=is_small_network(graph)):
            inner = range(module.leaves, len(indices) - module.closed)
            seen = tuple(
                (i, tuple(np.flatnonzero(marks[indices[i]]).tolist()) or (0,)) for i in inner if indices[i] in marks
            )
            asked = tuple(i for i in inner if indices[i] in probes)
            extra = [weights[indices[i]] for i, _ in seen] + [probes[indices[i]] + 2 for i in asked]
            outputs = self._run(Task(module, (), True, seen, asked, configurations, posteriors), indices, extra, writer)
            for index in indices[: module.leaves]:
                del unused[index]
            if module.closed:
                weigh(indices[-1], outputs)
                unused[indices[-1]] = None
            else:
                totals.append(outputs)
        totals += [writer.reduce(self._slots[index], multiply=False) for index in unused]
        output = writer.reduce(np.concatenate([int32([ONE]), *totals]), multiply=True)
        circuit = self._circuit(writer, output)
        facing = [_facing(reference, probes[reference >> 1]) for reference in probed]
        return Linked(circuit, self._sources, indicators, facing, self._methods)


def _facing(reference: int, by_state: Ints) -> Ints:
    return by_state[::-1] if reference & 1 else by_state
