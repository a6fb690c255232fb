"""A table of lifetimes on its own, with no model to say what it should hold."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bayrel._budget import ticking
from bayrel._data.columns import Columns, refuse_totals
from bayrel._data.contexts import alert_repeated_units
from bayrel._data.headings import NO_MODE, SYNONYMS, Heading, is_status_word, status_code, time_unit
from bayrel._data.lifetimes import Sample, watched
from bayrel._data.mapping import advice, by_layout, mapped_tables, names_columns
from bayrel._data.sheet import Row, Sheet, Table, heading_key, is_missing, looks_numeric, tables_with_data
from bayrel._data.tallies import rows_from_tallies
from bayrel._data.tidying import heads_dates_or_intervals, tidy
from bayrel._errors import InputError, LimitError, Place, listed, suggest
from bayrel._model.data_files import ColumnMap

_ROLES = ("node", "time", "status", "after", "entry", "count", "mode")
_WORDS = frozenset(word for role in _ROLES for word in SYNONYMS[role])
_FLAGS = ("0", "1", "true", "false", "yes", "no", "y", "n", "x", "+")
_MOST_MODES, _UNKNOWN = 20, "unknown"


class LifeTables:
    """Gathers the rows of one kind of unit. `node` picks them where a table has several kinds."""

    def __init__(self, mapping: ColumnMap, unit: str | None, warnings: list[str]) -> None:
        self._mapping, self._warnings = mapping, warnings
        self.node, self.time_unit = mapping.node, unit
        self._rows: list[tuple[float, bool, float, float, int, int]] = []
        self._modes: dict[str, int] = {}
        self._mode_names: list[str] = []
        self._place: Place | None = None

    def read(self, sheets: Sequence[Sheet]) -> None:
        """The sheets of one file."""
        self._place = Place(sheets[0].file)
        for table in tables_with_data(sheets, self._tables(sheets), self._warnings):
            if not table.rows:
                raise InputError("the table has no rows", table.place(table.header))
            tidy(table, self._mapping, self.time_unit or "days", self._warnings, lambda _: False)
            rows_from_tallies(table, self._warnings)
            self._read(table)

    def _tables(self, sheets: Sequence[Sheet]) -> list[Table | None]:
        if names_columns(self._mapping):
            tables = mapped_tables(sheets, self._mapping, self._warnings)
        else:
            tables = [Table.find(sheet, _has_headings, self._warnings) for sheet in sheets]
            tables = tables if any(tables) else [by_layout(sheet, self._warnings) for sheet in sheets]
        if not any(tables):
            cause = "has no column of times" if any(sheet.rows for sheet in sheets) else "is empty"
            raise InputError(f"the table {cause}", self._place)
        return tables

    def _read(self, table: Table) -> None:
        columns = Columns(table, self._warnings)
        columns.assign(_ROLES)
        _find_by_cells(table, columns)
        columns.require(["time"])
        columns.check_time_units(time_unit(self.time_unit), has_model=False)
        columns.check_unused([role for role in _ROLES if role != "node"])
        alert_repeated_units(table, columns)
        refuse_totals(table, table.rows[-1:])
        has_failed, column = _status_of(table, columns), columns.roles.get("mode")
        for row in ticking(self._own_rows(table, columns), "reading the data"):
            failed = has_failed(row)
            time, after, entry = watched(table, columns, row, failed)
            if failed and not time:
                cause = 'is a failure at age 0, which no law explains. Give it as an interval, with "after" 0'
                raise table.error(row, columns.roles["time"], cause)
            if count := columns.copies(row):
                mode = -1 if not failed else self._mode("" if column is None else row.cells[column], table, row)
                self._rows.append((time, failed, np.nan if after is None else after, entry or 0.0, count, mode))
        self.time_unit = self.time_unit or columns.time_unit

    def _own_rows(self, table: Table, columns: Columns) -> Iterator[Row]:
        if "node" not in columns.roles:
            yield from table.rows
            return
        column, place = columns.roles["node"], table.place(table.header)
        names = {heading_key(cell): cell for cell in columns.cells(column)}
        if self._mapping.node is None and len({*names, *filter(None, [heading_key(self.node or "")])}) > 1:
            raise InputError(f"the table holds {listed(names.values())}; choose one with --node", place)
        self.node = self.node or next(iter(names.values()), None)
        if (wanted := heading_key(self.node or "")) not in names:
            raise InputError(f'the table has no rows of "{self.node}".{suggest(wanted, names.values())}', place)
        for row in table.rows:
            if is_missing(row.cells[column]):
                raise table.missing(row, column, "a node")
            if heading_key(row.cells[column]) == wanted:
                yield row

    def _mode(self, cell: str, table: Table, row: Row) -> int:
        name = _UNKNOWN if is_missing(cell) else cell
        if (key := heading_key(name)) not in self._modes:
            if len(self._modes) == _MOST_MODES:
                cause = f"there are more than {_MOST_MODES} failure modes. Merge some, or leave all out: --column mode="
                raise LimitError(cause, table.place(row))
            self._modes[key] = len(self._modes)
            self._mode_names.append(name)
        return self._modes[key]

    def sample(self) -> Sample:
        if not any(row[0] > row[3] for row in self._rows):
            raise InputError("the table has no unit that was watched for any time", self._place)
        time, failed, after, entry, count, mode = np.array(self._rows, float).T
        names = sorted(self._mode_names, key=heading_key)
        numbers = np.array([*map(names.index, self._mode_names), -1])[mode.astype(int)]
        return Sample(time, failed > 0, after, entry, count, numbers, tuple(names) if len(names) > 1 else ())


def _has_headings(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(map(looks_numeric, filled)):
        return False
    words = [word for cell in filled if (word := Heading.parse(cell).word) in _WORDS]
    # One known word is enough if it names the times, unless it stands alone above a wider table, as a title does.
    has_times = not SYNONYMS["time"].isdisjoint(words) and (len(filled) > 1 or len(cells) == 1)
    return len(words) > 1 or has_times or heads_dates_or_intervals(cells)


def _find_by_cells(table: Table, columns: Columns) -> None:
    """Under unknown headings, the only numbers are the times, and words tell a status. Flags are never guessed."""
    free = [i for i, label in enumerate(table.labels) if label and columns.cells(i)]
    free = [i for i in free if i not in columns.used and i not in table.mapped.values()]
    numeric = [column for column in free if columns.is_numeric(column)]
    numeric = [column for column in numeric if len(numeric) == 1 or not columns.numbers_the_rows(column)]
    if "time" not in columns.roles and len(numeric) == 1:
        columns.take("time", numeric[0])
        free.remove(numeric[0])
        if free:
            columns.alert(f'the column "{table.labels[numeric[0]]}" was read as "time"')
    for column in () if "count" in columns.roles or "count" in table.mapped else numeric:
        if columns.headings[column].word in ("weight", "weights", "wt") and column in free:
            cause = f'"{table.labels[column]}" may count units. {advice(table, ["count"], [], column)}'
            raise InputError(f"{cause}. If each row is one unit, say --column count=", table.place(table.header))
    if "status" in columns.roles or "status" in table.mapped:
        return
    codes = {column: {*map(status_code, columns.cells(column))} for column in free}
    for column in (column for column in free if all(map(is_status_word, codes[column])) and not table.failed):
        columns.take("status", column)
        columns.alert(f'the column "{table.labels[column]}" was read as "status"')
        return
    for column in () if "mode" in columns.roles else free:
        is_flag = len(codes[column]) <= 4 and not codes[column].isdisjoint(_FLAGS)
        is_flag &= not columns.numbers_the_rows(column) and len(table.rows) > 1
        has_words = any(is_status_word(code) for code in codes[column] if len(code) > 1)
        if is_flag or has_words or columns.headings[column].word in SYNONYMS["status"]:
            columns.require(["time", "status"] if "time" not in columns.roles else [])
            cause = f'"{table.labels[column]}" may tell which units failed. {advice(table, ["status"], [], column)}'
            raise InputError(f"{cause}. If every row is a failure, say --column status=", table.place(table.header))
    for column in () if "mode" in columns.roles else free:
        if any(is_missing(row.cells[column]) for row in table.rows):
            columns.alert(
                f'with no status, EVERY row was taken as a failure. If only the rows with something under "'
                f'{table.labels[column]}" failed, add a column "status", or map that one to "mode"'
            )
            return


def _status_of(table: Table, columns: Columns) -> Callable[[Row], bool]:
    if "status" in columns.roles:
        return columns.has_failed
    if "mode" in columns.roles:
        cells = {row.cells[columns.roles["mode"]] for row in table.rows}
        none = {cell for cell in cells if status_code(cell) in NO_MODE or (is_missing(cell) and not _is_unsure(cell))}
        return lambda row: row.cells[columns.roles["mode"]] not in none
    return lambda _: True


def _is_unsure(cell: str) -> bool:
    return heading_key(cell) in ("?", _UNKNOWN)
