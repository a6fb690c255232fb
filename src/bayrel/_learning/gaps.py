"""What the empty cells of records probably held, from the circuit of a model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._data.records import MISSING, Records
from bayrel._learning.estimates import Counts, Writer
from bayrel._learning.scores import Family
from bayrel._native import terms
from bayrel._semantics.build import build
from bayrel._values.program import Program
from bayrel._values.values import Values

_FILLED_ROWS, _MOST_FILLS = 40_000, 20
_STEPS, _SETTLED = 60, 1e-4
_CHUNK = 2**22


class Filler:
    def __init__(
        self,
        records: Records,
        families: Sequence[Family],
        order: Sequence[int],
        counts: Mapping[int, Counts],
        budget: Budget,
    ) -> None:
        self._records, self._budget, self._counts = records, budget, counts
        self._writer = writer = Writer(records, families, order, {})
        values = Values(build(writer.document(counts, "open")))
        observed = {name: tuple(range(len(states))) for name, states in zip(records.names, writer.states, strict=True)}
        compiled = Compiler(values).joint(observed, (), budget)
        self._circuit = compiled.circuit.flat(budget)
        self._indicators = [compiled.indicators[name] for name in records.names]
        self._inputs = compiled.inputs(Program.of(values.tape, compiled.slots(values)).run(np.zeros((1, 1))), {})[
            :, 0
        ].copy()
        sources = {compiled.lowering.sources[number].node: inputs for number, inputs in compiled.linked.sources.items()}
        self._entries = {
            i: np.reshape(sources[name], (-1, len(writer.states[i])))
            for i, name in enumerate(records.names)
            if name in sources
        }
        # The model's state for each that was seen, and -2 for one that its gate cannot give.
        found = (
            [own.find(name) for name in seen.names] for own, seen in zip(writer.states, records.states, strict=True)
        )
        self._states = [np.array([*(-2 if state is None else state for state in each), MISSING]) for each in found]

    def expected_counts(self) -> tuple[dict[int, Counts], Flags]:
        """Expectation and maximisation, until the tables settle. Also which rows the gates rule out."""
        possible = np.ones(len(self._records.weights), bool)
        for _ in range(_STEPS):
            expected = np.zeros(len(self._inputs))
            for rows, inputs in self._columns():
                gradient = self._circuit.backward(inputs, self._budget)
                possible[rows] = gradient.value > 0
                expected += gradient.slopes @ (
                    possible[rows] * self._records.weights[rows] / np.where(possible[rows], gradient.value, 1)
                )
            expected *= self._inputs
            before = self._inputs.copy()
            for entries in self._entries.values():
                weights = expected[entries] + 0.01 / entries.shape[1]
                self._inputs[entries] = weights / weights.sum(axis=1, keepdims=True)
            if (np.abs(self._inputs - before) * expected).max(initial=0) < _SETTLED * self._records.weights.sum():
                break
        counts = dict(self._counts)
        for node, entries in self._entries.items():
            written = np.array(self._writer.rows[node])
            own = expected[entries][written >= 0][:, self._states[node][:-1]]
            counts[node] = (
                Counts(counts[node].combinations[written[written >= 0]], own)
                if len(counts[node].counts)
                else counts[node]
            )
        return counts, ~possible

    def filled(self, random: np.random.Generator) -> Records:
        """Each row with gaps several times over, its cells drawn given the others. A row that cannot be is left out."""
        records = self._records
        has_gap = (records.codes == MISSING).any(axis=0)
        gappy = records.weighted(records.weights * has_gap)
        copies = np.ceil(np.clip(_FILLED_ROWS / gappy.weights.sum(), 0, _MOST_FILLS) * gappy.weights).astype(np.int32)
        meaning = np.full((len(self._inputs), 2), -1, np.int32)
        for node, (indicators, states) in enumerate(zip(self._indicators, self._states, strict=True)):
            seen = np.flatnonzero(states[:-1] >= 0)
            meaning[indicators[states[seen]]] = np.column_stack([np.full(len(seen), node), seen])
        parts, weights = [records.codes[:, ~has_gap]], [records.weights[~has_gap]]
        for rows, inputs in self._columns(gappy):
            drawn = np.full((copies[rows].sum(), len(records.names)), MISSING, np.int16)
            arrays = np.ascontiguousarray(inputs.T), copies[rows], meaning, drawn
            terms.draw(self._circuit.operations, int(self._circuit.outputs[0]), int(random.integers(2**31)), *arrays)
            whole = (drawn != MISSING).all(axis=1)
            parts.append(drawn[whole].T)
            weights.append(np.repeat(gappy.weights[rows] / copies[rows], copies[rows])[whole])
        codes, where = np.unique(np.concatenate(parts, axis=1), axis=1, return_inverse=True)
        return replace(
            records, codes=codes, weights=np.bincount(where.ravel(), np.concatenate(weights)) * 1.0, places=()
        )

    def _columns(self, records: Records | None = None) -> Iterator[tuple[slice, Floats]]:
        codes: Ints = (records or self._records).codes
        step = max(16, _CHUNK // len(self._inputs))
        for start in range(0, codes.shape[1], step):
            self._budget.tick("filling in the empty cells")
            rows = slice(start, start + step)
            inputs = np.repeat(self._inputs[:, None], codes[:, rows].shape[1], axis=1)
            for indicators, states, seen in zip(self._indicators, self._states, codes[:, rows], strict=True):
                inputs[indicators] = (states[seen] == MISSING) | (states[seen] == np.arange(len(indicators))[:, None])
            yield rows, inputs
