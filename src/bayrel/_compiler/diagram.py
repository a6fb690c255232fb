"""Solve a module by a decision diagram, in one variable order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._budget import Budget
from bayrel._compiler.fragment import ONE, Fragment, Inputs, Task, Writer
from bayrel._compiler.graph import AND, CHANCE, FALSE, SELECT, STEPS, TRUE, Steps, Vertex, as_steps
from bayrel._native import diagram, emitting


class Variable(NamedTuple):
    level: int
    weights: Ints
    smooth: bool


class Program:
    """The module's logic as if-then-else instructions.

    A register is named like an edge. Register 0 holds false, and the next hold one level each.
    `order` lists the vertices: a leaf, a table or an observed vertex brings its variables at its turn.
    """

    def __init__(self, task: Task, inputs: Inputs, order: Sequence[int], budget: Budget) -> None:
        self._task, self._inputs, self._budget = task, inputs, budget
        self.variables: list[Variable] = []
        self.levels = 0
        self._own: dict[int, list[Variable | None]] = {}
        self._seen: dict[int, Variable] = {}
        for index in order:
            self._declare(index, task.module.vertices[index])
        self.instructions: list[tuple[int, int, int]] = []
        self._top = [diagram.BOTTOM, *range(self.levels)]  # of each register, the highest level it may test
        self._states: list[list[int]] = []
        self._constraints: list[int] = []
        for index, vertex in enumerate(task.module.vertices):
            self._states.append(self._vertex(index, vertex))
            if index in inputs.indicators:
                self._observe(index)
        self.roots = self._roots()

    def _variable(self, weights: Ints, smooth: bool) -> Variable:
        if len(weights) == 1:  # a level is needed to carry the weight
            weights = int32([*weights, 0])
        self.variables.append(Variable(self.levels, weights, smooth))
        self.levels += len(weights) - 1
        return self.variables[-1]

    def _declare(self, index: int, vertex: Vertex) -> None:
        task, inputs = self._task, self._inputs
        if vertex.kind is CHANCE:
            self._own[index] = [self._variable(inputs.weights[index], task.joint)]
        elif vertex.kind is SELECT and task.configurations:
            entries = inputs.entries[index]
            self._own[index] = [self._variable(entries[entries > 0], True)]
        elif vertex.kind is SELECT:
            rows = [row[row > 0] for row in inputs.entries[index]]
            self._own[index] = [self._variable(row, False) if len(row) > 1 else None for row in rows]
        if index in inputs.indicators:
            slots = inputs.indicators[index]
            self._seen[index] = self._variable(slots[slots > 0], True)

    def _ite(self, f: int, g: int, h: int) -> int:
        if f <= TRUE or g == h:
            return g if f else h
        if g <= TRUE and h <= TRUE:
            return f ^ h
        top = self._top
        if len(top) % 65536 == 0:
            self._budget.tick("preparing a decision diagram")
            self._budget.reserve(250 * len(top), "preparing a decision diagram")
        self.instructions.append((f, g, h))
        top.append(min(top[f >> 1], top[g >> 1], top[h >> 1]))
        return 2 * len(top) - 2

    def _lowest_first(self, registers: Sequence[int]) -> list[int]:
        return sorted(registers, key=lambda register: -self._top[register >> 1])

    def _all(self, registers: Sequence[int]) -> int:
        result = TRUE
        for register in self._lowest_first(registers):
            result = self._ite(register, result, FALSE)
        return result

    def _any(self, registers: Sequence[int]) -> int:
        return self._all([register ^ 1 for register in registers]) ^ 1

    def _atoms(self, variable: Variable, size: int) -> list[int]:
        """For each state of a variable, the register that holds in it."""
        atoms, none_yet = [], TRUE
        for level in range(variable.level, variable.level + len(variable.weights) - 1):
            atoms.append(self._ite(none_yet, 2 * level + 2, FALSE))
            none_yet = self._ite(none_yet, 2 * level + 3, FALSE)
        return [none_yet, *reversed(atoms)][:size]

    def _of(self, reference: int) -> list[int]:
        states = self._states[reference >> 1]
        return states[::-1] if reference & 1 else states

    def _vertex(self, index: int, vertex: Vertex) -> list[int]:
        if vertex.kind is CHANCE:
            variable = self._own[index][0]
            assert variable
            return self._atoms(variable, vertex.size)
        arguments = [self._of(argument) for argument in vertex.arguments]
        if vertex.kind is SELECT:
            return self._select(index, vertex, arguments[0])
        if vertex.kind is AND:
            true = self._all([states[1] for states in arguments])
        elif vertex.size != 2:
            return self._forward(vertex.detail, arguments)
        else:
            if vertex.kind is not STEPS:
                arguments.sort(key=lambda states: self._top[states[1] >> 1])
            true = self._backward(as_steps(vertex), arguments)
        return [true ^ 1, true]

    def _backward(self, steps: Steps, arguments: list[list[int]]) -> int:
        outcomes = [FALSE, TRUE]
        for table, states in zip(steps.tables[::-1], arguments[::-1], strict=True):
            earlier = []
            for targets in table.tolist():
                result = outcomes[targets[0]]
                for holds, target in zip(states[1:], targets[1:], strict=True):
                    result = self._ite(holds, outcomes[target], result)
                earlier.append(result)
            outcomes = earlier
        return outcomes[0]

    def _forward(self, steps: Steps, arguments: list[list[int]]) -> list[int]:
        branches = [TRUE]
        widths = [*(len(table) for table in steps.tables[1:]), steps.size]
        for table, states, width in zip(steps.tables, arguments, widths, strict=True):
            following = [FALSE] * width
            for branch, targets in zip(branches, table.tolist(), strict=True):
                for holds, target in zip(states, targets, strict=True):
                    following[target] = self._ite(self._ite(branch, holds, FALSE), TRUE, following[target])
            branches = following
        return branches

    def _select(self, index: int, vertex: Vertex, rows: list[int]) -> list[int]:
        """Each row draws on its own. For configurations, one variable is the row and the state together."""
        possible = np.array(vertex.detail.possible)
        ways: list[list[int]] = [[] for _ in range(vertex.size)]
        if self._task.configurations:
            variable = self._own[index][0]
            assert variable
            entries = np.argwhere(possible).tolist()
            atoms = self._atoms(variable, len(entries))
            for (_, state), atom in zip(entries, atoms, strict=True):
                ways[state].append(atom)
            agree = [self._ite(rows[row], atom, FALSE) for (row, _), atom in zip(entries, atoms, strict=True)]
            self._constraints.append(self._any(agree))
        else:
            for row, variable, marks in zip(rows, self._own[index], possible, strict=True):
                states = np.flatnonzero(marks).tolist()
                atoms = self._atoms(variable, len(states)) if variable else [TRUE]
                for state, atom in zip(states, atoms, strict=False):
                    ways[state].append(self._ite(row, atom, FALSE))
        if vertex.size == 2:
            true = self._any(ways[1])
            return [true ^ 1, true]
        return [self._any(each) for each in ways]

    def _observe(self, index: int) -> None:
        states = np.flatnonzero(self._inputs.indicators[index]).tolist()
        atoms = self._atoms(self._seen[index], len(states))
        agree = [self._ite(self._states[index][s], atom, FALSE) for s, atom in zip(states, atoms, strict=True)]
        self._constraints.append(self._any(agree))

    def _roots(self) -> list[int]:
        """The outputs; then, for each probe, the outputs again with the probe's state added."""
        task = self._task
        if not task.joint:
            return [register for index in task.wanted for register in self._states[index]]
        evidence = self._all(self._constraints)
        tops = self._states[-1] if task.module.closed else [TRUE]
        outputs = [self._ite(top, evidence, FALSE) for top in tops]
        probed = [register for index in task.probed for register in self._states[index]]
        return outputs + [self._ite(holds, output, FALSE) for holds in probed for output in outputs]


class Diagram:
    """A diagram under construction. It grows a slice of work at a time, so that orders can race."""

    def __init__(self, task: Task, inputs: Inputs, order: Sequence[int], budget: Budget) -> None:
        self._inputs = inputs
        program = Program(task, inputs, order, budget)
        self._variables, self._roots = program.variables, int32(program.roots)
        self._instructions = len(program.instructions)
        self._builder = diagram.Builder(int32(program.instructions).reshape(-1, 3), program.levels)
        self.done = self.stuck = False

    @property
    def work(self) -> int:
        return self._builder.work

    @property
    def nodes(self) -> int:
        return self._builder.count

    @property
    def progress(self) -> float:
        return self._builder.instruction / max(1, self._instructions)

    @property
    def memory(self) -> int:
        return self._builder.memory * 3 // 2  # with the old tables while they grow

    def advance(self, work: int, memory: float) -> None:
        """Do this much more work, unless that needs more memory: then it is `stuck`."""
        builder, stop = self._builder, self.work + work
        self.done = builder.run(stop)
        while not self.done and self.work < stop:
            self.stuck = 2 * self.memory > memory or len(builder.table) >= 2**29
            if self.stuck:
                return
            builder.grow(4 if self.memory < 2**24 and 4 * self.memory < memory else 2)
            self.done = builder.run(stop)

    def finished(self) -> tuple[Ints, Ints, list[Variable]]:
        """Its nodes, the edges of its outputs, and its variables."""
        roots = self._builder.registers[self._roots >> 1] ^ (self._roots & 1)
        return self._builder.table[: self.nodes], roots, self._variables

    def fragment(self, budget: Budget) -> Fragment:
        self._builder.close()
        (nodes, roots, variables), inputs = self.finished(), self._inputs
        bits = [len(variable.weights) - 1 for variable in variables]
        levels, variable_at = int32(np.cumsum([0, *bits])), int32(np.repeat(np.arange(len(bits)), bits))
        slots, outputs = np.zeros(2 * self.nodes, np.int32), np.empty_like(roots)
        grouped, starts = emitting.needed_edges(nodes, roots, variable_at, levels, slots)
        weights = int32(np.concatenate([variable.weights for variable in variables]))
        smooth = int32([variable.smooth for variable in variables])
        room, needed = -1, int(np.diff(starts[:-1]) @ bits) + len(roots)
        while needed > room:
            room = needed
            budget.reserve(self._builder.table.nbytes + slots.nbytes + 16 * room, "writing out a decision diagram")
            operations = np.empty((room, 4), np.int32)
            layout = (grouped, starts, variable_at, levels, weights, smooth, slots)
            needed = emitting.emit(nodes, roots, *layout, operations, inputs.count, outputs)
        writer = Writer(inputs.count)
        writer.extend(operations[:needed])
        if inputs.probes:
            probes = np.concatenate(list(inputs.probes.values()))
            outputs, *probed = outputs.reshape(len(probes) + 1, -1)
            for probe, terms in zip(probes, probed, strict=True):
                outputs = writer.add(outputs, ONE, probe, terms)
        return Fragment(writer.operations(), outputs, "decision diagram")
