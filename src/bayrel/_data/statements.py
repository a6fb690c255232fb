"""An expert's statements: each gives the probability of a state, perhaps given others."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayrel._data.columns import Columns
from bayrel._data.headings import SYNONYMS, Heading
from bayrel._data.names import Names, only_node
from bayrel._data.observations import Assignment
from bayrel._data.sheet import Exact, Row, Sheet, Table, is_missing, tables_with_data
from bayrel._errors import InputError, Place
from bayrel._model.nodes import Event
from bayrel._semantics.system import System


class Statement(NamedTuple):
    event: Event
    given: Assignment
    probability: float
    place: Place

    def text(self, system: System) -> str:
        event, *given = map(system.text, (self.event, *self.given))
        return f"P({event} | {', '.join(given)})" if given else f"P({event})"


def read_statements(sheets: Sequence[Sheet], system: System, warnings: list[str]) -> list[Statement]:
    names = Names(system)
    statements: list[Statement] = []
    tables = [Table.find(sheet, _has_own_headings, warnings) for sheet in sheets]
    if not any(tables):
        tables = [Table.find(sheet, _has_synonyms, warnings) for sheet in sheets]
    for table in tables_with_data(sheets, tables, warnings):
        statements += _statements(table, names, warnings)
    if not statements:
        raise InputError(
            'statements need rows under the headings "node", "state", "probability" and perhaps "given"',
            Place(sheets[0].file),
        )
    return statements


def _has_own_headings(cells: Sequence[str]) -> bool:
    return {"node", "state", "probability"} <= {Heading.parse(cell).word for cell in cells}


def _has_synonyms(cells: Sequence[str]) -> bool:
    words = {Heading.parse(cell).word for cell in cells}
    return all(words & SYNONYMS[role] for role in ("state", "probability"))


def _statements(table: Table, names: Names, warnings: list[str]) -> Iterator[Statement]:
    columns, system = Columns(table, warnings), names.system
    columns.assign(("node", "state", "probability", "given"))
    names.find_column(columns)
    columns.check_unused(("given",))
    roles, only = columns.roles, ""
    if "node" not in roles:
        stated = columns.cells(roles["state"])
        possible = [name for name in system.named if None not in map(system.nodes[name].states.select, stated)]
        only = only_node(possible, "statements", table.place(table.header))
    for row in table.rows:
        place, state = table.place(row), row.cells[roles["state"]]
        name = only or names.in_cell(table, row, roles["node"])
        if is_missing(state) and system.nodes[name].states.find(state) is None:
            raise table.missing(row, roles["state"], "a state")
        written = row.cells[roles["given"]] if "given" in roles else ""
        given = names.assignment("" if is_missing(written) else written, place)
        if name in dict(given):
            raise InputError(f'"{name}" is both stated and given', place)
        probability = _probability(table, row, roles["probability"], columns.headings[roles["probability"]])
        yield Statement(Event(name, names.states(name, state, place)), given, probability, place)


def _probability(table: Table, row: Row, column: int, heading: Heading) -> float:
    cell, in_percent = row.cells[column], heading.note in ("%", "in %", "percent")
    if heading.is_scaled and not in_percent and not re.fullmatch(r"0\W+(to )?1", heading.note):
        raise table.error(row, column, "may be scaled. Give plain probabilities, under that word alone")
    if in_percent and isinstance(cell, Exact) and 0 < table.number(row, column) <= 1:
        # A workbook shows 0.05 as 5%, if the cell is formatted so.
        raise table.error(row, column, 'may be a percentage or a fraction. Give fractions, under "probability" alone')
    if cell.endswith("%"):
        in_percent, number = True, table.number_in(row, column, cell.removesuffix("%").rstrip())
    else:
        number = table.number(row, column)
    if number > (100 if in_percent else 1):
        raise table.error(row, column, "is more than 100%" if in_percent else "is more than 1")
    return number / 100 if in_percent else number
