"""Fit a model's tables to an expert's statements, by iterative proportional fitting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._data.statements import Statement
from bayrel._errors import InputError
from bayrel._model.document import detached
from bayrel._model.nodes import Chances
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.refusals import Refusal
from bayrel._values.draws import Evaluator
from bayrel._values.values import Values

_SWEEPS, _NEWTON_STEPS = 40, 200
MET = 1e-7  # in log odds
_EDGE = 1e-14


class Fitting:
    """Only probabilities that are plain numbers move, and a zero stays zero."""

    def __init__(
        self, values: Values, compiler: Compiler, statements: Sequence[Statement], time: float | None, budget: Budget
    ) -> None:
        self._system, self._statements, self._budget = values.system, statements, budget
        nodes = self._system.nodes
        names = sorted({name for each in statements for name, _ in (each.event, *each.given)})
        compiled = compiler.joint({name: tuple(range(len(nodes[name].states))) for name in names}, (), budget)
        slots = compiled.slots(values)
        evaluator = Evaluator(values, slots, compiled.nodes)
        if evaluator.uncertain:
            cause = "the statements bear on uncertain parameters or simulated parts"
            raise Refusal.UNCERTAIN_TABLES.error(cause, self._system.place)
        self.start, self._circuit = evaluator.at([time])[0][:, 0], compiled.circuit
        self._rows: dict[tuple[str, int], Ints] = {}
        for number, inputs in compiled.linked.sources.items():
            source = compiled.lowering.sources[number]
            node, component = nodes[source.node], self._system.components.get(source.node)
            laws = () if component and component.share else kind_of(node).laws(node.rule)
            for i, row in enumerate(
                np.reshape(inputs, (len(laws), -1))
                if laws and not source.made and not nodes[source.node].nested
                else ()
            ):
                if isinstance(laws[i], Chances) and all(values.tape.known[slots[each]] is not None for each in row):
                    self._rows[source.node, i] = row
        self._row_of = np.full(len(slots), len(self._rows))
        for i, row in enumerate(self._rows.values()):
            self._row_of[row] = i
        self._moves = self._row_of < len(self._rows)
        # For each statement, three cases: its conditions with its event, with any other state, and no condition.
        self._cases = np.stack([compiled.inputs(np.zeros((len(slots), 3)), {}) for _ in statements])
        for cases, each in zip(self._cases, statements, strict=True):
            cases[:, :2] = compiled.inputs(np.zeros((len(slots), 1)), dict(each.given))
            cases[compiled.indicators[each.event.node], 0] = 0.0
            cases[compiled.indicators[each.event.node][list(each.event.states)], :2] = 1.0, 0.0

    def chances(self, tables: Floats) -> Floats:
        return np.array(
            [(found := self._counts(tables, i)[0])[0] / found[:2].sum() for i in range(len(self._statements))]
        )

    def fitted(self, chosen: Sequence[int]) -> tuple[Floats, float]:
        """The tables, and how far in log odds the worst of these statements still is from holding."""
        tables = self.start.copy()
        for _ in range(_SWEEPS):
            for i in chosen:
                tables = self._scaled(tables, i)
            if np.abs(self._gaps(tables, chosen)[0]).max(initial=0) < MET:
                break
        # Sweeps crawl where a condition is rare. Scaling for all statements at once, by Newton's step, ends the work.
        gaps, slopes, weights = self._gaps(tables, chosen)
        damping = 1e-9
        for _ in range(_NEWTON_STEPS):
            if np.abs(gaps).max(initial=0) < MET or damping > 1e6:
                break
            directions = slopes / np.maximum(weights, 1e-300)
            matrix = slopes @ directions.T
            step = np.linalg.solve(matrix + np.diag(damping * np.diag(matrix) + 1e-200), gaps) @ directions
            tried = self._normalised(tables, tables * np.exp(step / max(1.0, np.abs(step).max())))
            if (found := self._gaps(tried, chosen))[0] @ found[0] < (1 - 1e-6) * gaps @ gaps:
                tables, (gaps, slopes, weights), damping = tried, found, max(1e-12, damping / 10)
            else:
                damping *= 30
        return tables, float(np.abs(gaps).max(initial=0))

    def contradiction(self) -> list[int]:
        """Some statements that cannot all hold, though without any one of them the others can."""
        kept = list(range(len(self._statements)))
        for i in reversed(range(len(kept))):
            others = [each for each in kept if each != i]
            kept = others if others and self.fitted(others)[1] > 100 * MET else kept
        return kept

    def document(self, tables: Floats) -> Mapping[str, Any]:
        document = detached(self._system.document)
        for (name, i), row in self._rows.items():
            if not np.allclose(tables[row], self.start[row], 1e-9, 0):
                fields, states = document["nodes"][name], self._system.nodes[name].states
                fields = fields["table"][i] if "table" in fields else fields
                chances = [float(f"{each:.10g}") for each in tables[row]]
                for key, state in (("failure", states.worst), ("reliability", states.best)):
                    fields.update({key: chances[state]} if key in fields else {})
                if "probabilities" in fields:
                    holder, at = (fields["probabilities"], i) if "parents" in fields else (fields, "probabilities")
                    holder[at] = ["rest" if j == np.argmax(chances) else each for j, each in enumerate(chances)]
        return document

    def _counts(self, tables: Floats, i: int) -> tuple[Floats, Floats]:
        """The chance of each of a statement's cases, and of each table entry with it."""
        self._budget.tick("fitting the tables to the statements")
        inputs = self._cases[i].copy()
        inputs[: len(tables)] = tables[:, None]
        gradient = self._circuit.backward(inputs, self._budget)
        if not gradient.value[:2].any():
            raise InputError(
                "the model, or another statement, makes this statement's conditions impossible",
                self._statements[i].place,
            )
        units = np.exp(gradient.log_unit)
        return gradient.value * units, gradient.slopes[: len(tables)] * tables[:, None] * units

    def _scaled(self, tables: Floats, i: int) -> Floats:
        """Scale the joint distribution until the statement holds, and take the tables that it then has."""
        (holds, fails, _), counts = self._counts(tables, i)
        wanted = np.clip(self._statements[i].probability, _EDGE, 1 - _EDGE)
        if not holds or not fails:
            return tables
        factors = np.array([wanted / holds, (1 - wanted) / fails]) * (holds + fails)
        return self._normalised(
            tables, np.maximum(counts[:, 2] - counts[:, 0] - counts[:, 1], 0.0) + counts[:, :2] @ factors
        )

    def _normalised(self, tables: Floats, weights: Floats) -> Floats:
        totals = np.bincount(self._row_of, weights)[self._row_of]
        return np.where(self._moves & (totals > 0), weights / np.where(totals > 0, totals, 1.0), tables)

    def _gaps(self, tables: Floats, chosen: Sequence[int]) -> tuple[Floats, Floats, Floats]:
        """In log odds; their slopes by the logarithm of each entry; and each entry's chance."""
        gaps, slopes, weights = np.zeros(len(chosen)), np.zeros((len(chosen), len(tables))), tables
        for at, i in enumerate(chosen):
            (holds, fails, _), counts = self._counts(tables, i)
            wanted, odds = self._statements[i].probability, np.log(max(holds, 1e-300) / max(fails, 1e-300))
            goal = np.log(max(wanted, _EDGE) / max(1 - wanted, _EDGE))
            gaps[at] = 0.0 if wanted in (0, 1) and (odds - 0.7 * goal) * goal > 0 else goal - odds
            slope, weights = counts[:, 0] / max(holds, 1e-300) - counts[:, 1] / max(fails, 1e-300), counts[:, 2]
            slopes[at] = self._moves * (slope - tables * np.bincount(self._row_of, slope)[self._row_of])
        return gaps, slopes, weights
