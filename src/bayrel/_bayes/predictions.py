"""What the model predicts for a unit, as slots of one long tape whose inputs are the fleet's parameters."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._bayes.members import Members
from bayrel._bayes.units import Units
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiled, Compiler
from bayrel._compiler.transcript import written_on
from bayrel._data.observations import Assignment, Context
from bayrel._model.forms import UNIT
from bayrel._semantics.system import System
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.derivative import Derivative
from bayrel._values.parameters import Check
from bayrel._values.program import Program
from bayrel._values.unrolled import Unrolled

Moment = tuple[float, Context]  # a time, and the conditions


class Predictions:
    """Circuits are written onto the model's tape, which is then copied into `long` for each time and record.

    The inputs of `long` are the rows of a matrix of draws. In each copy, the tape's inputs stand for a row's own
    covariates, groups and unit, and its `numbers` for whatever else differs from row to row.
    """

    def __init__(self, system: System, members: Members, compiler: Compiler, budget: Budget, fineness: int = 1) -> None:
        self.system, self._compiler, self._budget = system, compiler, budget
        self.units = Units(system, fineness)
        self.values, self.tape = self.units.values, self.units.values.tape
        self.rate_of_change = Derivative(self.tape, self.values.time).of
        self.long = Unrolled(members.values.tape.input_count - 1, budget)
        self.members, self._asked = members, members.asked()
        self._model_inputs = self.tape.input_count - len(self.values.covariate_inputs) - bool(self.units.is_named)
        self.numbers = [self.tape.input() for _ in range(3)]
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

    def at(self, asked: Sequence[tuple[int, str, Moment]]) -> Ints:
        """The slots in `long` for slots of the model's tape, each with the node that it is about."""
        by_moment: dict[Moment, dict[tuple[int, str], None]] = {}
        for slot, name, moment in dict.fromkeys(asked):
            if slot > ONE:
                by_moment.setdefault(moment, {})[slot, name] = None
        groups: dict[tuple[tuple[int, str], ...], list[Moment]] = {}
        for moment, wanted in by_moment.items():
            groups.setdefault(tuple(sorted(wanted)), []).append(moment)
        found: dict[tuple[int, str, Moment], int] = {}
        for group, moments in groups.items():
            nodes = self.under(name for _, name in group)
            slots = self.rows([slot for slot, _ in group], nodes, moments)
            for (slot, name), copies in zip(group, slots.T.tolist(), strict=True):
                found.update(zip(((slot, name, moment) for moment in moments), copies, strict=True))
        return int32([found.get(each, each[0]) for each in asked])

    def under(self, names: Iterable[str]) -> list[str]:
        """The nodes and initiators whose checks must hold."""
        own = dict.fromkeys(names)
        return [
            *self.system.ancestry(own.keys() - self.system.initiators),
            *sorted(own.keys() & self.system.initiators),
        ]

    def rows(self, slots: list[int], nodes: list[str], moments: Sequence[Moment], *numbers: Sequence[float]) -> Ints:
        """A row for each moment and a column for each slot. The checks of these nodes must hold."""
        bindings = self._bindings(moments)
        for slot, own in zip(self.numbers, numbers, strict=False):
            bindings[:, self.tape.rows[slot][1]] = self.long.constants(own)
        found = np.empty((len(moments), len(slots)), np.int32)
        is_named = np.array([bool(context.unit) for _, context in moments])
        for named in np.unique(is_named).tolist():
            found[is_named == named] = self._copies(slots, nodes, bindings[is_named == named], named)
        return found

    def together(self, asked: Sequence[tuple[Assignment, Moment]]) -> Ints:
        """The slots in `long` for the chance of each set of states, summed over all else."""
        if not asked:
            return int32([])
        output, indicators, nodes = self._joint(tuple(sorted({name for states, _ in asked for name, _ in states})))
        bindings = self._bindings([moment for _, moment in asked])
        for row, (states, _) in zip(bindings, asked, strict=True):
            for name, own in states:
                row[indicators[name]] = ZERO
                row[[indicators[name][state] for state in own]] = ONE
        return self._copies([output], nodes, bindings, False)[:, 0]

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

    def _bindings(self, moments: Sequence[Moment]) -> Ints:
        long, distinct = self.long, dict[Context, int]()
        where = [distinct.setdefault(context, len(distinct)) for _, context in moments]
        bindings = np.full((len(distinct), self.tape.input_count), ONE, np.int32)
        bindings[:, 1 : self._model_inputs] = long.inputs[: self._model_inputs - 1]
        for number, own in self._asked:
            bindings[:, number] = long.inputs[own - 1]
        service = {**self.system.covariates, **self.members.values.system.pinned}
        for name, number in self.values.covariate_inputs.items():
            bindings[:, number] = long.constants([dict(each.covariates).get(name, service[name]) for each in distinct])
        for row, context in zip(bindings, distinct, strict=True):
            pairs = [pair for each in context.groups for pair in self.members.inputs(*each)]
            for number, own in pairs + (self.members.inputs(UNIT, context.unit, True) if context.unit else []):
                row[number] = long.inputs[own - 1]
        bindings = bindings[where]
        bindings[:, 0] = long.constants([time for time, _ in moments])
        return bindings

    def _copies(self, slots: list[int], nodes: list[str], bindings: Ints, is_named: bool) -> Ints:
        """A row for each binding and a column for each slot: of a named unit, or else averaged over the units."""
        tape, long, times = self.tape, self.long, self.long.known(bindings[:, 0])
        by_unit, weight, checks = tape.spread(self._by_unit, self.units.inputs), self.units.weight, []
        for check in self._checks(nodes, slots):
            if by_unit[check.slot] and not is_named:  # a unit's draw that breaks a check is cut from its distribution
                weight = tape.apply(codes.CHOOSE, tape.constant(check.low), check.slot, weight, ZERO)
                weight = tape.apply(codes.CHOOSE, check.slot, tape.constant(check.high), weight, ZERO)
            else:
                checks.append(check)
        varies = not is_named and any(by_unit[slot] for slot in slots)
        points = self._points if varies else self._points[:, :1]
        if self.units.is_named:
            bindings[:, self.units.is_named] = ONE if is_named else ZERO
        self._budget.reserve(12 * bindings.size * points.shape[1], "building the likelihood")
        bindings = np.repeat(bindings[:, None, :], points.shape[1], axis=1)
        if not is_named:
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

    def _checks(self, nodes: list[str], slots: list[int]) -> list[Check]:
        """Without those on a covariate, a group or a unit that these slots do not read, and their rows do not give."""
        checks, values = self.values.checks(nodes), self.values
        if not (self.system.by_row and checks):
            return checks
        latents = zip(values.latent_inputs, values.latents, strict=True)
        by_row = {n for n, latent in latents if latent.parameter.per or latent.parameter.per_unit}
        unread = by_row.union(values.covariate_inputs.values()) - set(Program.of(self.tape, slots).inputs.tolist())
        is_foreign = self.tape.spread([], unread)
        return [check for check in checks if not is_foreign[check.slot]]
