"""Records with no model: each column's states are found from its cells."""

import bisect
import difflib
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.columns import Columns, refuse_totals
from bayrel._data.headings import COUNTS, DOUBTFUL_COUNTS
from bayrel._data.sheet import Row, Sheet, Table, heading_key, is_missing, may_be_grouped, word_key
from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.expressions import NUMERAL
from bayrel._model.states import BINARY, States, shortest

MISSING = -1
_MOST_STATES, _FEW_STATES = 200, 20
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d")
_RANKED_WORDS = (
    "working works ok okay good up pass passed success healthy normal nominal operational running green on new perfect",
    "degraded partial yellow amber warning worn marginal",
    "failed fail fails failure bad down broken fault faulty dead red off",
)
_RANKS = {word: rank for rank, words in enumerate(_RANKED_WORDS) for word in words.split()}


@dataclass(frozen=True, eq=False)
class Records:
    """`codes` has a row for each column, and a column for each different record, which was seen `weights` times."""

    names: tuple[str, ...]
    states: tuple[States, ...]
    codes: Ints
    weights: Floats
    places: Sequence[Place] = ()

    @property
    def has_gaps(self) -> bool:
        return bool((self.codes == MISSING).any())

    def weighted(self, weights: Floats) -> "Records":
        kept = np.flatnonzero(weights)
        return replace(
            self, codes=self.codes[:, kept], weights=weights[kept], places=[self.places[i] for i in kept.tolist()]
        )


@dataclass(frozen=True)
class Layout:
    """What the user says of the columns. The `states` of "*" serve for every column."""

    ignore: Collection[str] = ()
    states: Mapping[str, States] = field(default_factory=dict)
    cuts: Mapping[str, Sequence[float]] = field(default_factory=dict)


class _Column:
    """A column's different cells, each with where it first stands and how often."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.first: dict[str, tuple[Table, Row, int]] = {}
        self.counts: Counter[str] = Counter()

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


def read_records(sheets: Sequence[Sheet], layout: Layout, warnings: list[str]) -> Records:
    """Several sheets are read as one table, by their headings."""
    tables = _tables(sheets, warnings)
    ignored, columns = {heading_key(name) for name in layout.ignore}, {}  # type: ignore[var-annotated]
    headings = [cell for table in tables for cell in table.header.cells if cell]
    for name in (*layout.ignore, *layout.cuts):
        if heading_key(name) not in map(heading_key, headings):
            raise InputError(
                f'there is no column "{name}".{suggest(name, headings)}', tables[0].place(tables[0].header)
            )
    parts = []
    for table in tables:
        keys = {heading_key(cell): i for i, cell in enumerate(table.header.cells) if cell}
        if len(keys) < sum(map(bool, table.header.cells)):
            raise InputError("two columns have the same heading", table.place(table.header))
        weights = _weights(table, layout, warnings)
        keys = {key: i for key, i in keys.items() if i not in weights.used}
        rows, counts = table.rows, [*map(weights.copies, table.rows)]
        rows, counts = [row for row, count in zip(rows, counts, strict=True) if count], [*filter(None, counts)]
        if (at := keys.pop("time", None)) is not None and len({row.cells[at] for row in rows}) > 1:
            warnings.append(f"{table.file}: the rows are from different times, and were pooled as if they were not")
        keys = {key: i for key, i in keys.items() if key not in ignored}
        for key, i in keys.items():
            column = columns.setdefault(key, _Column(table.header.cells[i]))
            for row, count in zip(rows, counts, strict=True):
                if row.cells[i] not in column.first:
                    column.first[row.cells[i]] = table, row, i
                column.counts[row.cells[i]] += count
        parts.append((table, keys, rows, counts))
    found = _states(list(columns.values()), layout, warnings)
    kept = {key: found[column.name] for key, column in columns.items() if column.name in found}
    if not kept:
        raise InputError("the table has no column that varies, or no rows", Place(tables[0].file))
    codes = [
        [
            [code.get(row.cells[keys[key]], MISSING) if key in keys else MISSING for row in rows]
            for key, (_, code) in kept.items()
        ]
        for _, keys, rows, _ in parts
    ]
    return Records(
        tuple(columns[key].name for key in kept),
        tuple(states for states, _ in kept.values()),
        np.concatenate([np.array(each, np.int16).reshape(len(kept), -1) for each in codes], axis=1),
        np.array([count for *_, counts in parts for count in counts], float),
        [table.place(row) for table, _, rows, _ in parts for row in rows],
    )


def _weights(table: Table, layout: Layout, warnings: list[str]) -> Columns:
    """Finds the column of counts. Any column may be a node here, so its cells must look the part."""
    columns = Columns(table, warnings)
    spoken_for = {heading_key(name) for name in (*layout.ignore, *layout.states, *layout.cuts)}
    headed = [i for i, key in enumerate(columns.keys) if key and key != "time"]
    nodes = set(headed)
    for i in (i for i in headed if columns.keys[i] == "count" or columns.keys[i] not in spoken_for):
        word, name = columns.headings[i].word, columns.written[i]
        if columns.keys[i] == "count" or (word in COUNTS - DOUBTFUL_COUNTS and columns.is_numeric(i)):
            nodes.remove(i)
        elif (word in COUNTS or "count" not in columns.keys) and _holds_tallies(columns, i, headed):
            is_summary = table.size == len({tuple(row.cells[j] for j in headed if j != i) for row in table.rows})
            if is_summary and i in columns.candidates("count"):
                nodes.remove(i)
            elif (word in COUNTS or is_summary) and "count" not in columns.keys:
                columns.alert(
                    f'the column "{name}" was read as a node, and each row as ONE unit. '
                    'If it holds the number of units, head it "count"'
                )
    columns.assign(["count"], excluded=nodes)
    return columns


def _holds_tallies(columns: Columns, column: int, headed: Sequence[int]) -> bool:
    """Whether it holds whole numbers that are no levels of the other columns."""
    if not columns.is_numeric(column):
        return False
    numbers = {cell for cell in columns.cells(column) if cell.isdecimal()} - {"0", "1"}
    return bool(numbers) and not any(numbers <= columns.cells(other) for other in headed if other != column)


def _tables(sheets: Sequence[Sheet], warnings: list[str]) -> list[Table]:
    """A header is the first row that is about as full as any.
    Beside a wider sheet, one of a single column holds notes."""
    widths = [max((sum(map(bool, row.cells)) for row in sheet.rows[:30]), default=0) for sheet in sheets]
    tables = []
    for sheet, width in zip(sheets, widths, strict=True):
        if width > (max(widths) > 1):
            header = next(i for i, row in enumerate(sheet.rows) if sum(map(bool, row.cells)) >= 0.75 * width)
            tables.append(table := Table(sheet, header, warnings))
            cells = [cell for cell in table.header.cells if cell]
            if all(NUMERAL.fullmatch(cell) for cell in cells) or "node" in map(heading_key, cells):
                raise InputError(
                    "records need a header with a column for each node, and a row for each unit",
                    table.place(table.header),
                )
            refuse_totals(table, table.rows[-1:])
        elif width:
            warnings.append(f"{sheet.file}: this sheet has no header of data, and was not read")
    if not tables:
        raise InputError("the table is empty", Place(sheets[0].file))
    return tables


def _states(columns: list[_Column], layout: Layout, warnings: list[str]) -> dict[str, tuple[States, dict[str, int]]]:
    """For each column that can be a node: its states, and the state of each of its cells."""
    found, worded = {}, []
    said, cuts = ({heading_key(name): each for name, each in given.items()} for given in (layout.states, layout.cuts))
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


def _refuse_unfit(column: _Column, cells: list[str]) -> None:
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


def _levels(column: _Column, cells: list[str]) -> tuple[States, dict[str, int]] | None:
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


def _as_said(column: _Column, states: States) -> dict[str, int]:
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


def _binned(column: _Column, cells: list[str], cuts: Sequence[float]) -> tuple[States, dict[str, int]]:
    """The cut points run from the good end to the bad one."""
    rising = sorted(set(cuts))
    if not cuts or list(cuts) not in (rising, rising[::-1]):
        raise InputError(f'the cut points of "{column.name}" must rise, or fall, from its good end')
    edges = [*map(shortest, rising)]
    names = [f"below {edges[0]}", *(f"{a} to {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"]
    codes = {}
    for cell in cells:
        if (number := column.number(cell)) is None:
            raise column.error(cell, "is not a number")
        codes[cell] = bisect.bisect_right(rising, number)
    if list(cuts) == rising:
        return States(tuple(names)), codes
    return States(tuple(names[::-1])), {cell: len(rising) - code for cell, code in codes.items()}


def _worded(columns: list[_Column], warnings: list[str]) -> dict[str, tuple[States, dict[str, int]]]:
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
