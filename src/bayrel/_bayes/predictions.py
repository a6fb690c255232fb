"""What the model predicts for a unit, as slots of one long tape whose inputs are the fleet's parameters."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bayes.units import Units
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiled, Compiler
from bayrel._compiler.transcript import written_on
from bayrel._data.observations import Assignment
from bayrel._semantics.system import System
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.derivative import Derivative
from bayrel._values.parameters import Check
from bayrel._values.program import Program
from bayrel._values.unrolled import Unrolled


class Predictions:
    """Circuits are written onto the model's tape, which is then copied into `long` for each time and record.

    The inputs of `long` are the rows of a matrix of draws.
    """

    def __init__(self, system: System, compiler: Compiler, budget: Budget, fineness: int = 1) -> None:
        self.system, self._compiler, self._budget = system, compiler, budget
        self.units = Units(system, fineness)
        self.values, self.tape = self.units.values, self.units.values.tape
        self.rate_of_change = Derivative(self.tape, self.values.time).of
        self.long = Unrolled(self.tape.input_count - 1, budget)
        self.guards: dict[int, tuple[Check, float]] = {}  # slots of `long` that must stay in range, and when
        self._points = self.long.constants(self.units.points.ravel()).reshape(self.units.points.shape)
        self._factors = self.long.constants(self.units.factors)
        self._by_unit: list[bool] = []
        self._joints: dict[tuple[str, ...], tuple[int, dict[str, list[int]], list[str]]] = {}

    def states(self, names: Sequence[str]) -> dict[str, list[int]]:
        """The slots, on the model's tape, of these nodes' state probabilities."""
        if not names:
            return {}
        compiled = self._compiler.marginal(names, self._budget)
        outputs = self._written(compiled, [])
        return {name: outputs[rows.start : rows.stop] for name, rows in compiled.outputs.items()}

    def at(self, asked: Sequence[tuple[int, str, float]]) -> Ints:
        """The slots in `long` for slots of the model's tape, each with the node that it is about and a time."""
        by_time: dict[float, dict[tuple[int, str], None]] = {}
        for slot, name, time in dict.fromkeys(asked):
            by_time.setdefault(time, {})[slot, name] = None
        groups: dict[tuple[tuple[int, str], ...], list[float]] = {}
        for time, wanted in by_time.items():
            groups.setdefault(tuple(sorted(wanted)), []).append(time)
        found: dict[tuple[int, str, float], int] = {}
        for group, times in groups.items():
            nodes = self.system.ancestry(name for _, name in group if name not in self.system.initiators)
            nodes += [name for _, name in group if name in self.system.initiators]
            slots = self._copies([slot for slot, _ in group], nodes, np.array(times), self._bindings(len(times)))
            for (slot, name), copies in zip(group, slots.T.tolist(), strict=True):
                found.update(zip(((slot, name, time) for time in times), copies, strict=True))
        return int32([*map(found.__getitem__, asked)])

    def together(self, asked: Sequence[tuple[Assignment, float]]) -> Ints:
        """The slots in `long` for the chance of each set of states at its time, summed over all else."""
        if not asked:
            return int32([])
        output, indicators, nodes = self._joint(tuple(sorted({name for states, _ in asked for name, _ in states})))
        bindings = self._bindings(len(asked))
        for row, (states, _) in zip(bindings, asked, strict=True):
            for name, own in states:
                row[indicators[name]] = ZERO
                row[[indicators[name][state] for state in own]] = ONE
        return self._copies([output], nodes, np.array([time for _, time in asked]), bindings)[:, 0]

    def _joint(self, names: tuple[str, ...]) -> tuple[int, dict[str, list[int]], list[str]]:
        if names not in self._joints:
            nodes = self.system.nodes
            compiled = self._compiler.joint(
                {name: tuple(range(len(nodes[name].states))) for name in names}, (), self._budget
            )
            count = sum(map(len, compiled.indicators.values()))
            shift = self.tape.input_count - (compiled.circuit.input_count - count)
            (output,) = self._written(compiled, [self.tape.input() for _ in range(count)])
            indicators = {name: (inputs + shift).tolist() for name, inputs in compiled.indicators.items()}
            self._joints[names] = output, indicators, compiled.nodes
        return self._joints[names]

    def _written(self, compiled: Compiled, indicators: list[int]) -> list[int]:
        inputs = [*compiled.slots(self.values), *indicators]
        return written_on(self.tape, compiled.circuit, inputs, self._budget, "building the likelihood")

    def _bindings(self, count: int) -> Ints:
        bindings = np.full((count, self.tape.input_count), ONE, np.int32)
        bindings[:, 1 : 1 + len(self.long.inputs)] = self.long.inputs
        return bindings

    def _copies(self, slots: list[int], nodes: list[str], times: Floats, bindings: Ints) -> Ints:
        """A row for each time and a column for each slot, averaged over the units."""
        tape, long = self.tape, self.long
        by_unit, weight, checks = tape.spread(self._by_unit, self.units.inputs), self.units.weight, []
        for check in self.values.checks(nodes):
            if by_unit[check.slot]:  # a unit's draw that breaks a check is cut from its distribution
                weight = tape.apply(codes.CHOOSE, tape.constant(check.low), check.slot, weight, ZERO)
                weight = tape.apply(codes.CHOOSE, check.slot, tape.constant(check.high), weight, ZERO)
            else:
                checks.append(check)
        varies = any(by_unit[slot] for slot in slots)
        points = self._points if varies else self._points[:, :1]
        bindings[:, 0] = long.constants(times)
        self._budget.reserve(12 * bindings.size * points.shape[1], "building the likelihood")
        bindings = np.repeat(bindings[:, None, :], points.shape[1], axis=1)
        bindings[:, :, self.units.inputs] = points.T
        program = Program.of(tape, [*slots, weight if varies else ONE, *(check.slot for check in checks)])
        found = long.copy(program, bindings.reshape(-1, bindings.shape[2])).reshape(*bindings.shape[:2], -1)
        guards = found[:, 0, len(slots) + 1 :]
        changes = np.append((guards[1:] != guards[:-1]).any(axis=1), True)  # most do not depend on the time
        for time, row in zip(times[changes].tolist(), guards[changes].tolist(), strict=True):
            self.guards.update((slot, (check, time)) for slot, check in zip(row, checks, strict=True))
        if not varies:
            return found[:, 0, : len(slots)]
        weights = long.apply(codes.MULTIPLY, found[:, :, len(slots)], self._factors)[:, None, :]
        weighted = long.apply(codes.MULTIPLY, found[:, :, : len(slots)].transpose(0, 2, 1), weights)
        return long.apply(codes.DIVIDE, long.total(weighted), long.total(weights))
