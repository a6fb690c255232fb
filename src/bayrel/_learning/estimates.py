"""Turn families and counts into the nodes of a model file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.records import Records
from bayrel._learning.gates import scale_of
from bayrel._learning.scores import Family, tally
from bayrel._model.states import BINARY, States
from bayrel._semantics.build import build

Style = Literal["frequencies", "smoothed", "dirichlet", "open"]
Document = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Counts:
    """By state, for each combination of the parents' states (in the order of their columns) that was seen."""

    combinations: Ints
    counts: Floats


def counts_of(records: Records, node: int, family: Family) -> Counts:
    counts, keys, rows = tally(records, node, family.parents)
    seen, first = np.unique(keys, return_index=True)
    return Counts(records.codes[sorted(family.parents)][:, rows][:, first].T, counts[seen])


def written_states(states: States) -> list[Any]:
    return (
        [float(name) if "." in name or "e" in name else int(name) for name in states.names]
        if states.levels
        else [*states.names]
    )


def placeholder(states: States) -> Document:
    return {"states": written_states(states), "probabilities": [1 / len(states)] * len(states)}


class Writer:
    """A gate's states follow from its inputs, and so may be more or fewer than were seen.

    `rows[node]` has, for each row of its table that was written, the number of its combination; then -1 for `any`.
    """

    def __init__(
        self, records: Records, families: Sequence[Family], order: Sequence[int], partial: Mapping[str, Any]
    ) -> None:
        self._names, self._seen, self._families, self._partial = records.names, records.states, families, partial
        self._order, self._given = order, partial.get("nodes", {})
        self._states = list(records.states)
        for node in reversed(order):
            if families[node].form in ("series", "parallel"):
                for each in (node, *families[node].parents):
                    self._states[each] = scale_of(records.states[node], records.states)
        self._gates = {node: gate for node in order if (gate := self._gate(node))}
        outline = {self._names[i]: self._gates.get(i) or placeholder(self._states[i]) for i in order}
        nodes = build({**partial, "top": None, "nodes": {**outline, **self._given}}).nodes
        self.states = [nodes[name].states for name in self._names]
        self.rows: dict[int, list[int]] = {}
        self.unseen: dict[str, tuple[int, int]] = {}

    def is_table(self, node: int) -> bool:
        return node not in self._gates and self._names[node] not in self._given

    def document(self, counts: Mapping[int, Counts], style: Style) -> Document:
        names = self._names
        nodes = {
            names[i]: self._gates.get(i) or self._table(i, counts[i], style)
            for i in self._order
            if names[i] not in self._given
        }
        return {**self._partial, "nodes": {**nodes, **self._given}}

    def _gate(self, node: int) -> Document | None:
        """None also where the gate cannot have the states that the gate above it shares."""
        (_, parents, form, needs), states = self._families[node], self._states[node]
        inputs = [each for each in self._order if each in parents]
        if not form or self._names[node] in self._given:
            return None
        if form in ("series", "parallel"):
            fits = all(self._names[each] not in self._given or self._seen[each] == states for each in inputs)
            return {form: [self._names[each] for each in inputs]} if fits else None
        if form in ("sum", "min", "max"):
            return {form: [self._names[each] for each in inputs]}
        if len(states) > 2:
            return None
        # A gate of levels below it may have more states than were seen.
        plain = [
            len(self._states[each]) == 2 and self._families[each].form not in ("sum", "min", "max") for each in inputs
        ]
        events = [
            self._names[i] + ("" if bare else f"={self._seen[i].names[self._seen[i].worst]}")
            for i, bare in zip(inputs, plain, strict=True)
        ]
        gate: Document = {"atleast": needs, "of": events} if needs else {form: events}
        return gate if states == BINARY else {**gate, "states": written_states(states)[:: -1 if states.best else 1]}

    def _table(self, node: int, found: Counts, style: Style) -> Document:
        states, parents = self.states[node], sorted(self._families[node].parents)
        counts = np.zeros((len(found.counts), len(states)))
        counts[:, [states.find(name) for name in self._seen[node].names]] = found.counts  # type: ignore[index]
        overall = (
            counts.sum(axis=0) / max(counts.sum(), 1e-300) if counts.any() else np.full(len(states), 1 / len(states))
        )
        head = {} if states == BINARY else {"states": written_states(states)}
        if not parents:
            self.rows[node] = [0]
            return head | _law(counts.sum(axis=0), overall, style, states)
        rows, self.rows[node] = [], []
        for number, (combination, own) in enumerate(zip(found.combinations.tolist(), counts, strict=True)):
            when = [
                self.states[p].find(self._seen[p].names[state]) for p, state in zip(parents, combination, strict=True)
            ]
            if None not in when and own.sum() > 1e-6:
                spelt = [written_states(self.states[p])[state] for p, state in zip(parents, when, strict=True)]  # type: ignore[index]
                rows.append({"when": spelt, **_law(own, overall, style, states)})
                self.rows[node].append(number)
        if len(rows) < (possible := math.prod(len(self.states[each]) for each in parents)):
            self.unseen[self._names[node]] = possible - len(rows), possible
            rows.append(
                {"when": ["any"] * len(parents), **_law(overall * (style != "dirichlet"), overall, style, states)}
            )
            self.rows[node].append(-1)
        return head | {"parents": [self._names[each] for each in parents], "table": rows}


def _law(counts: Floats, overall: Floats, style: Style, states: States) -> Document:
    """`smoothed` adds one row spread as the node is overall. `open` leaves no state impossible."""
    if len(states) == 1:
        return {"probabilities": [1]}
    if style == "dirichlet":
        spelt = [f"{each:.6g}" for each in counts + 1 / len(counts)]
        return (
            {"failure": f"beta({spelt[1]}, {spelt[0]})"}
            if states == BINARY
            else {"probabilities": f"dirichlet({', '.join(spelt)})"}
        )
    weights = counts + (style != "frequencies" or not counts.any()) * overall + (style == "open") * 0.01 / len(counts)
    chances = [float(f"{each:.{5 if style == 'smoothed' else 12}g}") for each in weights / weights.sum()]
    if states == BINARY:
        return {"failure": chances[1]} if chances[1] <= 0.5 else {"reliability": chances[0]}
    if abs(sum(chances) - 1) > 1e-14:
        return {"probabilities": ["rest" if i == np.argmax(chances) else each or 0 for i, each in enumerate(chances)]}
    return {"probabilities": [each or 0 for each in chances]}
