"""Find the states of a column of records from its cells."""

import bisect
import difflib
import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.sheet import Row, Table, heading_key, is_missing, may_be_grouped, word_key
from bayrel._errors import InputError, listed
from bayrel._model.states import BINARY, States, shortest

_MOST_STATES, _FEW_STATES = 200, 20
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d")
_RANKED_WORDS = (
    "working works ok okay good up pass passed success healthy normal nominal operational running green on new perfect",
    "degraded partial yellow amber warning worn marginal",
    "failed fail fails failure bad down broken fault faulty dead red off",
)
_RANKS = {word: rank for rank, words in enumerate(_RANKED_WORDS) for word in words.split()}


class Column:
    """A column's different cells, each with where it first stands and how often."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.first: dict[str, tuple[Table, Row, int]] = {}
        self.counts: Counter[str] = Counter()

    def add(self, table: Table, rows: Sequence[Row], column: int, numbers: Ints, copies: Floats) -> None:
        """Equal cells have equal `numbers`."""
        counts = np.bincount(numbers, copies)
        firsts = np.full(len(counts), len(rows))
        np.minimum.at(firsts, numbers, np.arange(len(rows)))
        for first in np.sort(firsts[firsts < len(rows)]).tolist():
            cell = rows[first].cells[column]
            self.first.setdefault(cell, (table, rows[first], column))
            self.counts[cell] += int(counts[numbers[first]])

    def number(self, cell: str) -> float | None:
        table, row, column = self.first[cell]
        try:
            return float(table.number(row, column, signed=True))
        except InputError:
            if may_be_grouped(cell):  # it is a number, but an ambiguous one
                raise
            return None

    def error(self, cell: str, cause: str) -> InputError:
        table, row, column = self.first[cell]
        return table.error(row, column, cause)


def states_of(
    columns: list[Column],
    states_said: Mapping[str, States],
    cuts_said: Mapping[str, Sequence[float]],
    warnings: list[str],
) -> dict[str, tuple[States, dict[str, int]]]:
    """For each column that can be a node: its states, and the state of each of its cells."""
    found, worded = {}, []
    said, cuts = ({heading_key(name): each for name, each in given.items()} for given in (states_said, cuts_said))
    for column in columns:
        cells = [cell for cell in column.first if not is_missing(cell)]
        if heading_key(column.name) in cuts:
            found[column.name] = _binned(column, cells, cuts[heading_key(column.name)])  # type: ignore[arg-type]
        elif isinstance(states := said.get(heading_key(column.name), said.get("*")), States):
            found[column.name] = states, _as_said(column, states)
        elif not cells:
            warnings.append(f'the column "{column.name}" is empty, and was left out')
        elif levels := _levels(column, cells):
            found[column.name] = levels
        else:
            worded.append(column)
    if flags := [name for name, (states, _) in found.items() if states.names == ("0", "1") and states.levels]:
        warnings.append(
            f"in {listed(flags)}, 1 is taken to be the better state. If 1 means failed, say --states '*=0,1'"
        )
    return found | _worded(worded, warnings)


def _refuse_unfit(column: Column, cells: list[str]) -> None:
    for cell in (cell for cell in cells if re.fullmatch(r"#[A-Z/0]+[!?]", cell)):
        raise column.error(cell, "is a spreadsheet's error; mend it, or leave the cell empty")
    filled = sum(column.counts[cell] for cell in cells)
    dates = all(_DATE.match(cell) for cell in cells[:50])
    if dates or len(cells) > _MOST_STATES or len(cells) > max(_FEW_STATES, filled / 2) or 8 < len(cells) == filled:
        table, name = column.first[cells[0]][0], column.name
        numeric = not dates and all(
            any(letter.isdigit() for letter in cell) and column.number(cell) is not None for cell in cells[:20]
        )
        what = "dates" if dates else "measurements or identifiers" if numeric else "identifiers or free text"
        cause = (
            f'the column "{name}" has {len(cells):,} different values, and looks like {what}. '
            f'Leave it out with --ignore "{name}"'
        )
        raise InputError(
            cause + f', or give cut points, as in --cuts "{name}=10,20"' * numeric, table.place(table.header)
        )


def _levels(column: Column, cells: list[str]) -> tuple[States, dict[str, int]] | None:
    _refuse_unfit(column, cells)
    numbers = {cell: column.number(cell) for cell in cells}
    words = [cell for cell, number in numbers.items() if number is None]
    if words and sum(column.counts[cell] for cell in words) > 0.05 * sum(column.counts[cell] for cell in cells):
        return None
    for cell in words:
        raise column.error(cell, "is not a number, though the column's other cells are")
    levels = sorted({float(f"{number:.12g}") for number in numbers.values()})
    states = States.of_levels([Decimal(repr(level)) for level in levels])
    return states, {cell: levels.index(float(f"{number:.12g}")) for cell, number in numbers.items()}


def _as_said(column: Column, states: States) -> dict[str, int]:
    codes = {}
    for cell in column.first:
        state = states.find(cell)
        if state is None and not is_missing(cell):
            number = column.number(cell)
            state = None if number is None else states.find(shortest(float(f"{number:.12g}")))
            if state is None:
                raise column.error(cell, f"is none of its states, which are {listed(states.names)}")
        if state is not None:
            codes[cell] = state
    return codes


def _binned(column: Column, cells: list[str], cuts: Sequence[float]) -> tuple[States, dict[str, int]]:
    """The cut points run from the good end to the bad one."""
    rising = sorted(set(cuts))
    if not cuts or list(cuts) not in (rising, rising[::-1]):
        raise InputError(f'the cut points of "{column.name}" must rise, or fall, from its good end')
    edges = [*map(shortest, rising)]
    names = [f"below {edges[0]}", *(f"{a} to {b}" for a, b in itertools.pairwise(edges)), f"{edges[-1]} or more"]
    codes = {}
    for cell in cells:
        if (number := column.number(cell)) is None:
            raise column.error(cell, "is not a number")
        codes[cell] = bisect.bisect_right(rising, number)
    if list(cuts) == rising:
        return States(tuple(names)), codes
    return States(tuple(names[::-1])), {cell: len(rising) - code for cell, code in codes.items()}


def _worded(columns: list[Column], warnings: list[str]) -> dict[str, tuple[States, dict[str, int]]]:
    """Named states run from best to worst: by what their words mean, or else the commonest first."""
    pooled: Counter[str] = Counter()
    spellings: Counter[str] = Counter()
    for column in columns:
        spellings.update({cell: count for cell, count in column.counts.items() if not is_missing(cell)})
    spelt = {word_key(cell): cell for cell, _ in reversed(spellings.most_common())}
    for cell, count in spellings.items():
        pooled[word_key(cell)] += count
    slips = {word: near[0] for word in pooled if (near := _misspelt(word, pooled))}
    found, guessed = {}, []
    for column in columns:
        words = {cell: word_key(cell) for cell in column.first if not is_missing(cell)}
        for cell in [cell for cell, word in words.items() if word in slips]:
            warnings.append(
                str(
                    column.error(
                        cell, f'looks like a slip for "{spelt[slips[words.pop(cell)]]}", and was read as not seen'
                    )
                )
            )
        known = sorted(set(words.values()), key=lambda word: (_RANKS.get(word, 1), -pooled[word], word))
        if known in (["working"], ["failed"]):
            found[column.name] = BINARY, {cell: BINARY.names.index(word) for cell, word in words.items()}
        elif len(known) < 2:
            warnings.append(f'the column "{column.name}" never varies, and was left out. To keep it, give its --states')
        else:
            states = BINARY if tuple(known) == BINARY.names else States(tuple(spelt[word] for word in known))
            found[column.name] = states, {cell: known.index(word) for cell, word in words.items()}
            if len({_RANKS.get(word, 1) for word in known}) < len(known):
                guessed.append(f"{column.name}={','.join(states.names)}")
    if guessed:
        warnings.append(
            f"the commonest states were taken to be the best: {listed(guessed)}. Correct that with --states"
        )
    return found


def _misspelt(word: str, pooled: Counter[str]) -> list[str]:
    if word in _RANKS or pooled[word] > 3 or len(word) < 4 or any(letter.isdigit() for letter in word):
        return []
    return difflib.get_close_matches(
        word, [other for other, count in pooled.items() if count >= 20 * pooled[word]], 1, 0.8
    )
