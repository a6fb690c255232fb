"""Records with no model: each column's states are found from its cells."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.column_states import Column, states_of
from bayrel._data.columns import Columns, refuse_totals
from bayrel._data.headings import COUNTS, DOUBTFUL_COUNTS
from bayrel._data.sheet import Row, Sheet, Table, heading_key
from bayrel._errors import InputError, Place, suggest
from bayrel._model.expressions import NUMERAL
from bayrel._model.states import States

MISSING = -1


@dataclass(frozen=True, eq=False)
class Records:
    """`codes` has a row for each column, and a column for each different record, which was seen `weights` times."""

    names: tuple[str, ...]
    states: tuple[States, ...]
    codes: Ints
    weights: Floats
    places: Sequence[Place] = ()

    @cached_property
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


class _Part(NamedTuple):
    """The rows of one table. `numbers` says, for each column, which of the different `cells` each row has."""

    table: Table
    rows: Sequence[Row]
    copies: Floats
    cells: Sequence[str]
    numbers: Mapping[str, Ints]

    def coded(self, key: str, codes: Mapping[str, int]) -> Ints:
        if key not in self.numbers:
            return np.full(len(self.rows), MISSING, np.int16)
        lookup, seen = np.empty(len(self.cells), np.int16), np.flatnonzero(np.bincount(self.numbers[key]))
        lookup[seen] = [codes.get(self.cells[each], MISSING) for each in seen.tolist()]
        return lookup[self.numbers[key]]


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
        cells, numbers = _numbered(rows, len(table.header.cells))
        copies = np.array(counts, float)
        for key, i in keys.items():
            columns.setdefault(key, Column(table.header.cells[i])).add(table, rows, i, numbers[i], copies)
        parts.append(_Part(table, rows, copies, cells, {key: numbers[i] for key, i in keys.items()}))
    found = states_of(list(columns.values()), layout.states, layout.cuts, warnings)
    kept = {key: found[column.name] for key, column in columns.items() if column.name in found}
    if not kept:
        raise InputError("the table has no column that varies, or no rows", Place(tables[0].file))
    return Records(
        tuple(columns[key].name for key in kept),
        tuple(states for states, _ in kept.values()),
        np.array([np.concatenate([part.coded(key, code) for part in parts]) for key, (_, code) in kept.items()]),
        np.concatenate([part.copies for part in parts]),
        [part.table.place(row) for part in parts for row in part.rows],
    )


def _numbered(rows: Sequence[Row], width: int) -> tuple[list[str], Ints]:
    """The different cells; and for each column, which of them each row has."""
    numbers: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    cells = itertools.chain.from_iterable(row.cells for row in rows)
    by_row = np.fromiter(map(numbers.__getitem__, cells), np.int32, len(rows) * width).reshape(-1, width)
    return [*numbers], by_row.T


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
