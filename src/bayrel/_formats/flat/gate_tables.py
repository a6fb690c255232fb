"""Gate tables and event tables: in files or sheets of their own, one below the other, or as one table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from bayrel._data.sheet import Row, Sheet, Table, heading_key, is_missing
from bayrel._errors import InputError, listed
from bayrel._formats.flat.columns import Column, columns_of
from bayrel._formats.flat.event_rows import EventRows
from bayrel._formats.flat.logic import Gate, Kind, Logic, kind_of, unknown_kind
from bayrel._formats.tables import read_in_order
from bayrel._model.document import Text, text_at

_REPEATABLE = ("", "inputs", "remark", "label")


def read_gate_tables(path: Path, logic: Logic, warnings: list[str]) -> bool:
    """Whether the file holds any."""
    sheets = read_in_order(path, _is_header, warnings)
    tables = [list(_tables(sheet, warnings)) for sheet in sheets]
    for sheet, own in zip(sheets, tables, strict=True):
        for table, columns in own:
            _Rows(table, columns, logic, warnings).read()
        if not own and sheet.rows and any(tables):
            warnings.append(f"{sheet.file}: this sheet has no header of gates or events, and was not read")
    return any(tables)


def has_gates(path: Path) -> bool:
    """A parts list may have the columns "type" and "parent" too, but no type of gate in them."""
    for sheet in read_in_order(path, _is_header, []):
        for start, header in enumerate(sheet.rows):
            roles = [each.role for each in columns_of(header.cells) or ()]
            if "type" in roles:
                kinds = (kind_of(row.cells[roles.index("type")]) for row in sheet.rows[start + 1 :])
                if "inputs" in roles or any(kind.size or kind.form in ("and", "or") for kind in kinds if kind):
                    return True
    return False


def _is_header(cells: Sequence[str]) -> bool:
    """A gate may be named like a heading, and so may its inputs."""
    roles = {each.role for each in columns_of(cells) or ()}
    return bool(roles) and ("type" in roles or not any(map(kind_of, cells)))


def _tables(sheet: Sheet, warnings: list[str]) -> Iterator[tuple[Table, list[Column]]]:
    starts = [index for index, row in enumerate(sheet.rows) if _is_header(row.cells)]
    for number, (start, end) in enumerate(pairwise([*starts, len(sheet.rows)])):
        header, rows = sheet.rows[start], list(sheet.rows[start + 1 : end])
        columns = columns_of(header.cells) or []
        # A table needs headings that differ, also over its further inputs.
        names = (
            f"{cell or 'inputs'} {i + 1}" if column.role == "inputs" or (cell and cell in header.cells[:i]) else cell
            for i, (cell, column) in enumerate(zip(header.cells, columns, strict=True))
        )
        above = sheet.rows[: 0 if number else start]
        own = Sheet(sheet.file, [*above, header._replace(cells=tuple(names)), *rows], sheet.separator)
        yield Table(own, len(above), warnings), columns


class _Rows:
    def __init__(self, table: Table, columns: list[Column], logic: Logic, warnings: list[str]) -> None:
        self._table, self._logic, self._warnings = table, logic, warnings
        self._inputs = [index for index, each in enumerate(columns) if each.role == "inputs"]
        self._columns: dict[str, tuple[int, Column]] = {}
        place, unread = table.place(table.header), []
        for index, column in enumerate(columns):
            first = self._columns.setdefault(column.role, (index, column))[0]
            if not any(row.cells[index] for row in table.rows):
                if first == index and sum(each.role == column.role for each in columns[index:]) > 1:
                    del self._columns[column.role]
            elif not column.role or (first != index and column.role == "name"):
                unread.append(table.labels[index] or f"column {index + 1}")
            elif first != index and column.role not in _REPEATABLE:
                cause = f'both "{table.labels[first]}" and "{table.labels[index]}" could be the {column.role}; keep one'
                raise InputError(cause, place)
        if unread:
            warnings.append(f"{place}: these columns were not read: {listed(unread, 12)}")
        self._events = EventRows(table, self._columns, logic.settings)

    def _cell(self, row: Row, role: str) -> str:
        return row.cells[self._columns[role][0]] if role in self._columns else ""

    def read(self) -> None:
        table, logic, has_logic = self._table, self._logic, bool(self._inputs) or "parent" in self._columns
        rows: dict[Text, list[tuple[Row, bool]]] = {}  # of each gate, with whether each names it
        children: dict[str, list[Text]] = {}
        last = None
        for row in table.rows:
            name, inputs = text_at(self._cell(row, "name"), table.place(row)), self._inputs_of(row)
            if not name and (inputs or self._events.has_value(row)) and not (inputs and last):
                raise table.missing(row, self._columns["name"][0], "a name")
            if inputs or (has_logic and name and kind_of(self._cell(row, "type")) and not self._events.has_value(row)):
                last = name or last
                assert last
                rows.setdefault(last, []).append((row, bool(name)))
            elif name:
                last = None
                logic.add_event(name, partial(self._events.component, row, name))
            if name and (parents := self._cell(row, "parent")) and not is_missing(parents) and not self._inputs:
                for parent in map(str.strip, parents.replace(";", ",").split(",")):
                    children.setdefault(heading_key(parent), []).append(name)
            if name and (label := " ".join(self._cell(row, "label").split())):
                logic.labels.setdefault(name, label)
        for name, own in rows.items():
            for gate in self._gates(name, own):
                logic.add_gate(gate._replace(inputs=gate.inputs + children.get(heading_key(name), [])))
        gates = set(map(heading_key, rows))
        for parent, (child, *_) in ((parent, own) for parent, own in children.items() if parent not in gates):
            raise InputError(f'the parent "{parent}" of "{child}" is no gate of this table', child.place)

    def _inputs_of(self, row: Row) -> list[Text]:
        cells = (row.cells[index] for index in self._inputs)
        return [text_at(cell, self._table.place(row)) for cell in cells if cell.strip("-\u2013\u2014")]

    def _gates(self, name: Text, rows: list[tuple[Row, bool]]) -> Iterator[Gate]:
        """One, unless several rows each have a whole list of inputs."""
        cells = [self._inputs_of(row) for row, _ in rows]
        are_lists = [len(own) > 1 or any(mark in cell for cell in own for mark in ",;|") for own in cells]
        wholes = [i for i, (row, is_named) in enumerate(rows) if is_named and are_lists[i] and self._cell(row, "type")]
        for start, end in pairwise([0, *wholes[1:], len(rows)]):
            title = text_at(name, self._table.place(rows[start][0]))
            kinds = Counter(self._kind(title, row) for row, _ in rows[start:end] if self._cell(row, "type"))
            if not kinds:
                raise unknown_kind(title, "")
            kind, *others = sorted(kinds, key=lambda each: each.needs is None)
            if any(each not in (kind, Kind(kind.form)) for each in others):
                raise InputError(f'the rows of the gate "{name}" give it different types', title.place)
            yield Gate(title, kind, [cell for own in cells[start:end] for cell in own])

    def _kind(self, name: Text, row: Row) -> Kind:
        if not (kind := kind_of(written := self._cell(row, "type"))):
            raise unknown_kind(text_at(name, self._table.place(row)), written)
        if kind.form != "atleast" or not self._cell(row, "k") or is_missing(self._cell(row, "k")):
            return kind
        needs = int(self._table.number(row, self._columns["k"][0], whole=True))
        if kind.needs not in (None, needs):
            raise self._table.error(row, self._columns["k"][0], f'does not match the type "{written}"')
        return kind._replace(needs=needs)
