"""What the three formats share: variables and their dense tables."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel import _limits
from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, Place, suggest
from bayrel._model.document import Fields, Text
from bayrel._model.expressions import NUMERAL


class Variable(NamedTuple):
    """`table` has an axis for each parent, and the last for its own states."""

    name: str
    states: Sequence[str]
    parents: Sequence[str]
    table: Floats
    label: str | None = None


class Network:
    """Gathers a file's variables into a model document."""

    def __init__(self, warnings: list[str]) -> None:
        self.name: str | None = None
        self._nodes, self._warnings, self._rounded = Fields(), warnings, False
        self._places: dict[str, Place] = {}

    def declare(self, name: Text, states: Sequence[str], label: str | None = None) -> None:
        if name in self._nodes:
            raise InputError(f'"{name}" is defined twice (first on line {self._places[name].line})', name.place)
        if not states:
            raise InputError(f'"{name}" has no states', name.place)
        self._places[name] = name.place
        self._nodes[name] = Fields(
            states=[*map(str, states)],
            ordered=False,
            **({"label": label} if label and label.strip() and label != name else {}),
        )

    def states(self, name: Text) -> list[str]:
        if name not in self._nodes:
            raise InputError(f'"{name}" is not defined.{suggest(name, self._nodes)}', name.place)
        return self._nodes[name]["states"]

    def shape(self, name: Text, parents: Sequence[Text]) -> tuple[int, ...]:
        shape = tuple(len(self.states(each)) for each in (*parents, name))
        if math.prod(shape) > _limits.TABLE_ENTRIES or len(shape) > 60:
            raise LimitError(f'the table of "{name}" has more than {_limits.TABLE_ENTRIES:,} entries', name.place)
        return shape

    def define(self, name: Text, parents: Sequence[Text], words: Sequence[str], places: Sequence[Place] = ()) -> None:
        """`words` are its probabilities, its own state changing fastest and its first parent slowest."""
        shape = self.shape(name, parents)
        if "probabilities" in self._nodes[name]:
            raise InputError(f'"{name}" has two tables', name.place)
        if len(words) != math.prod(shape):
            raise InputError(
                f'the table of "{name}" needs {math.prod(shape):,} numbers, and has {len(words):,}', name.place
            )
        size = shape[-1]

        def place(row: int) -> Place:
            return places[row] if places else name.place

        for word in (word for word in set(words) if not NUMERAL.fullmatch(word)):
            raise InputError(f'"{name}": "{word}" is not a number', place(words.index(word) // size))
        rows = np.array(words, float).reshape(-1, size)
        for row in np.flatnonzero(~(np.abs(rows.sum(axis=1) - 1) <= 1e-6) | (rows < 0).any(axis=1)).tolist():
            digits = max(len(word.partition(".")[2]) for word in words[row * size : (row + 1) * size])
            if (
                not (digits >= 4 and abs(rows[row].sum() - 1) <= size * max(5e-7, 0.5 * 10.0**-digits))
                or rows[row].min() < 0
            ):
                raise InputError(
                    f'"{name}": a row must be probabilities that sum to 1, not to {rows[row].sum():.7g}', place(row)
                )
            if not self._rounded:
                self._warnings.append(
                    f"{place(row)}: this row and perhaps others miss a sum of 1 by their rounding, and were rescaled"
                )
            rows[row], self._rounded = rows[row] / rows[row].sum(), True
        self._nodes[name].update(
            {"parents": list(parents), "probabilities": rows.tolist()}
            if parents
            else {"probabilities": rows[0].tolist()}
        )

    def document(self) -> Fields:
        for name in (name for name, fields in self._nodes.items() if "probabilities" not in fields):
            raise InputError(f'"{name}" has no table', self._places[name])
        return Fields(name=self.name if self.name and self.name != "unknown" else None, nodes=self._nodes)


def spelt(numbers: Floats, separator: str = " ") -> str:
    return separator.join(map(repr, np.ravel(numbers).tolist()))
