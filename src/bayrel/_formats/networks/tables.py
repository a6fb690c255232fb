"""What the formats share: variables and their dense tables."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from bayrel import _limits
from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, Place, listed, suggest
from bayrel._formats.notes import Notes
from bayrel._model.document import Fields, ProbabilityRows, Text, text_at
from bayrel._model.expressions import NUMERAL
from bayrel._model.states import BINARY


class Variable(NamedTuple):
    """`table` has an axis for each parent, and the last for its own states."""

    name: str
    states: Sequence[str]
    parents: Sequence[str]
    table: Floats
    label: str | None = None
    failed: Sequence[str] = ()


class Network:
    """Gathers a file's variables into a model document. With `has_weights`, a row may have any positive sum."""

    def __init__(self, warnings: list[str], has_weights: bool = False) -> None:
        self.name: str | None = None
        self._nodes, self._warnings, self._notes = Fields(), warnings, Notes()
        self._has_weights = has_weights
        self._places: dict[str, Place] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._nodes

    def note(self, what: str, name: Text) -> None:
        self._notes.add(what, name)

    def leave_out_utility(self, name: Text) -> None:
        self.note("utility nodes were left out, which changes no probability", name)

    def helper(self, wanted: str, like: Text) -> Text:
        """Declare a node that the file does not have, with the states of one that it has."""
        while wanted in self._nodes:
            wanted += "'"
        name = text_at(wanted, like.place)
        self.declare(name, self.states(like))
        return name

    def declare(self, name: Text, states: Sequence[str], label: str | None = None, faults: Sequence[str] = ()) -> None:
        """`faults` are the states that the file marks as such."""
        if name in self._nodes:
            raise InputError(f'"{name}" is defined twice (first on line {self._places[name].line})', name.place)
        if not states:
            raise InputError(f'"{name}" has no states', name.place)
        if not all(states):
            raise InputError(f'"{name}" has a state with no name', name.place)
        self._places[name] = name.place
        self._nodes[name] = Fields(
            states=[*map(str, states)],
            ordered=False,
            **({"label": label} if label and label.strip() and label != name else {}),
        )
        if failed := _failed_states(states, faults):
            self._nodes[name]["failed_states"] = failed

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
        self.set_table(name, parents, self.rows(name, words, math.prod(self.shape(name, parents)[:-1]), places))

    def define_function(self, name: Text, parents: Sequence[Text], results: Sequence[str]) -> None:
        """`results` are the states that it takes, in the order of a table's rows."""
        count, states = math.prod(self.shape(name, parents)[:-1]), self.states(name)
        if len(results) != count:
            raise InputError(f'the table of "{name}" needs {count:,} states, and has {len(results):,}', name.place)
        index = {state: i for i, state in enumerate(states)}
        for result in (result for result in results if result not in index):
            raise InputError(f'"{name}" has no state "{result}". It has {listed(states)}.', name.place)
        rows = np.zeros((count, len(states)))
        rows[np.arange(count), [index[result] for result in results]] = 1
        self.set_table(name, parents, rows)

    def rows(self, name: Text, words: Sequence[str], count: int, places: Sequence[Place] = ()) -> Floats:
        """So many distributions over its states. `places` has the line of each, where the format tells it."""
        size = len(self.states(name))
        if len(words) != count * size:
            raise InputError(
                f'the table of "{name}" needs {count * size:,} numbers, and has {len(words):,}', name.place
            )

        def at(row: int) -> Text:
            return text_at(name, places[row]) if places else name

        for word in (word for word in dict.fromkeys(words) if not NUMERAL.fullmatch(word)):
            raise InputError(f'"{name}": "{word}" is not a number', at(words.index(word) // size).place)
        rows = np.array(words, float).reshape(-1, size)
        with np.errstate(all="ignore"):
            sums = rows.sum(axis=1)
        for row in np.flatnonzero(~(np.abs(sums - 1) <= 1e-6) | (rows < 0).any(axis=1)).tolist():
            if rows[row].min() < 0:
                raise InputError(f'"{name}": a probability cannot be negative', at(row).place)
            if _is_rounded(words[row * size : (row + 1) * size], sums[row]):
                self.note("rows miss a sum of 1 by their rounding, and were rescaled", at(row))
            elif self._has_weights and 0 < sums[row] < math.inf:
                self.note("rows that do not sum to 1 were read as weights and rescaled, as Hugin does", at(row))
            else:
                cause = f"a row must be probabilities that sum to 1, not to {sums[row]:.7g}"
                raise InputError(f'"{name}": {cause}', at(row).place)
            rows[row] /= sums[row]
        return rows

    def set_table(self, name: Text, parents: Sequence[Text], rows: Floats) -> None:
        if "probabilities" in self._nodes[name]:
            raise InputError(f'"{name}" has two tables', name.place)
        self._nodes[name].update(
            {"parents": list(parents), "probabilities": ProbabilityRows(rows)}
            if parents
            else {"probabilities": rows[0].tolist()}
        )

    def document(self) -> Fields:
        for name in (name for name, fields in self._nodes.items() if "probabilities" not in fields):
            raise InputError(f'"{name}" has no table', self._places[name])
        self._warnings += self._notes.warnings()
        return Fields(name=self.name if self.name and self.name != "unknown" else None, nodes=self._nodes)


def _failed_states(states: Sequence[str], faults: Sequence[str]) -> list[str]:
    """Nothing where the file does not tell them, or where the states' names say it to any model."""
    if tuple(states) == BINARY.names:
        return []
    if sorted(state.casefold() for state in states) == sorted(BINARY.names):
        return [str(state) for state in states if state.casefold() == "failed"]
    failed = [str(state) for state in states if state in faults or (faults and state.casefold() == "failed")]
    return failed if len(failed) < len(states) else []


def _is_rounded(words: Sequence[str], total: float) -> bool:
    """Whether rounding to the digits that are written can account for a sum that is not 1."""
    if not 0.5 < total < 1.5:
        return False
    decimals = [
        -int(Decimal(word).as_tuple().exponent) if len(word.lower().partition("e")[2]) < 6 else 9 for word in words
    ]
    if max(decimals) < 2:
        return False
    if max(decimals) == 2:  # 0.33 three times is rounding, and 0.05 with 0.94 a slip
        return abs(total - 1) < 0.005 * len(words) - 1e-12
    # Fewer than three decimals are taken to have lost their trailing zeros.
    return abs(total - 1) <= sum(0.5 * 10.0 ** -min(max(each, 3), 6) for each in decimals) + 1e-12


def spelt(numbers: Floats, separator: str = " ") -> str:
    return separator.join(map(repr, np.ravel(numbers).tolist()))
