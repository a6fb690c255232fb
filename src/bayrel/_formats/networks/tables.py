"""What the three formats share: variables, their dense tables, and the words of the two text formats."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayrel import _limits
from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, Place, suggest
from bayrel._model.document import Fields, Text, text_at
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


class Words:
    """The words of a text, with their lines. A word in quotes keeps them."""

    def __init__(self, text: str, file: str, comment: str) -> None:
        self._file, self._words, self._lines, self._at = file, [], [], 0
        # Comments become blanks, so that lines can then be cut one by one.
        text = text.replace("\\\\", "/").replace('\\"', "'")  # escapes occur only in labels
        text = re.sub(
            rf'("[^"]*")|{comment}',
            lambda found: (
                found[1].replace("\n", " ") + "\n" * found[1].count("\n")
                if found[1]
                else "\n" * found[0].count("\n") + " "
            ),
            text,
            flags=re.DOTALL,
        )
        self._pattern = re.compile(
            r'"[^"]*"|[{}()\[\];|="]|[^\s,{}()\[\];|="]+' if "%" in comment else r'"[^"]*"|[{}();|"]|[^\s,{}();|"]+'
        )
        for line, content in enumerate(text.split("\n"), 1):
            found = self._pattern.findall(content)
            self._words += found
            self._lines += [line] * len(found)

    @property
    def next(self) -> str:
        return self._words[self._at] if self._at < len(self._words) else ""

    @property
    def place(self) -> Place:
        return Place(self._file, self._lines[min(self._at, len(self._lines) - 1)] if self._lines else 1)

    def unexpected(self, wanted: str) -> InputError:
        return InputError(
            f"{wanted} is needed here, " + (f'not "{self.next[:40]}"' if self.next else "but the file ends"), self.place
        )

    def take(self, word: str) -> bool:
        taken = self.next.lower() == word
        self._at += taken
        return taken

    def need(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f'"{word}"')

    def name(self) -> Text:
        if self.next in ("", *'{}()[];|="') or not self.next.strip('" '):
            raise self.unexpected("a name")
        name = text_at(self.next.strip('"').strip(), self.place)
        self._at += 1
        return name

    def names(self, *ends: str) -> list[Text]:
        found = []
        while self.next not in ends:
            found.append(self.name())
        return found

    def until(self, end: str) -> list[str]:
        """The words before it, which is taken too."""
        try:
            stop = self._words.index(end, self._at)
        except ValueError:
            raise InputError(f'"{end}" is missing after this', self.place) from None
        found, self._at = self._words[self._at : stop], stop + 1
        return found


def spelt(numbers: Floats, separator: str = " ") -> str:
    return separator.join(map(repr, np.ravel(numbers).tolist()))
