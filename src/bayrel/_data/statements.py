"""An expert's statements: each gives the probability of a state, perhaps given others."""

from collections.abc import Sequence
from typing import NamedTuple

from bayrel._data.observations import Assignment
from bayrel._data.reading import Names
from bayrel._data.sheet import Sheet, Table, heading_key, is_missing
from bayrel._errors import InputError, Place
from bayrel._semantics.system import System


class Statement(NamedTuple):
    event: tuple[str, int]
    given: Assignment
    probability: float
    place: Place

    def text(self, system: System) -> str:
        event, *given = (
            f"{name}={system.nodes[name].states.names[state]}" for name, state in (self.event, *self.given)
        )
        return f"P({event}{' | ' * bool(given)}{', '.join(given)})"


def read_statements(sheets: Sequence[Sheet], system: System, warnings: list[str]) -> list[Statement]:
    names, found = Names(system), []
    for sheet in sheets:
        table = Table.find(
            sheet, lambda cells: {"node", "state", "probability"} <= set(map(heading_key, cells)), warnings
        )
        for row in table.rows if table else ():
            assert table
            columns, place = {heading_key(cell): i for i, cell in enumerate(table.header.cells)}, table.place(row)
            name = names.node(row.cells[columns["node"]], place)
            written = row.cells[columns["given"]] if "given" in columns else ""
            given = names.assignment("" if is_missing(written) else written, place)
            if name in dict(given):
                raise InputError(f'"{name}" is both stated and given', place)
            if (probability := table.number(row, columns["probability"])) > 1:
                raise table.error(row, columns["probability"], "is more than 1")
            found.append(
                Statement((name, system.state(name, row.cells[columns["state"]], place)), given, probability, place)
            )
    if not found:
        raise InputError(
            'statements need rows under the headings "node", "state", "probability" and perhaps "given"',
            Place(sheets[0].file),
        )
    return found
