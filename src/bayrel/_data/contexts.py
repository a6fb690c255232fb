"""Read each row's covariates, groups and unit."""

import re
from collections.abc import Collection
from pathlib import PurePath

from bayrel._data.columns import Columns
from bayrel._data.headings import Heading, time_unit
from bayrel._data.labels import label_key
from bayrel._data.mapping import advice
from bayrel._data.observations import IN_SERVICE, Context, Observations
from bayrel._data.sheet import Row, Table, heading_key, is_missing
from bayrel._errors import InputError
from bayrel._model.forms import UNIT
from bayrel._semantics.conditions import Conditions
from bayrel._semantics.system import System

_UNIT_WORDS = re.compile(
    r"(unit|machine|system|engine|vehicle|asset|item|specimen|sample|device|serial)( ?(id|number|num|no|nr|#))?|id|s/?n"
)


def column_headed(columns: Columns, name: str, table: Table) -> int | None:
    """A free column with this heading, or else with a note after it, as in "Temp (°C)"."""
    free = [column for column in range(len(columns.keys)) if column not in columns.used]
    word = " ".join(heading_key(name).replace("_", " ").split())
    found = [column for column in free if columns.keys[column] == heading_key(name)]
    if not found and heading_key(name) not in table.mapped:
        found = [column for column in free if columns.headings[column].word == word]
    if len(found) > 1:
        both = " and ".join(f'"{columns.labels[column]}"' for column in found[:2])
        raise InputError(f'the columns {both} both mean "{name}". Delete or rename one', table.place(table.header))
    return found[0] if found else None


def unit_columns(columns: Columns) -> list[int]:
    """The free ones that may tell units apart, our own heading first. One that says "h" in each row does not."""
    found = (
        column
        for column, heading in enumerate(columns.headings)
        if column not in columns.used and _UNIT_WORDS.fullmatch(heading.word)
        if not all(map(_is_unit_of_time, columns.cells(column))) or len(columns.cells(column)) > 1
    )
    return sorted(found, key=lambda column: columns.keys[column] != UNIT)


def alert_repeated_units(table: Table, columns: Columns) -> None:
    """For lifetimes that are read as of one unit a row. Late entry may split a unit's life into rows."""
    for column in () if "entry" in columns.roles or "count" in columns.roles else unit_columns(columns)[:1]:
        owner = columns.roles.get("node", column)
        labels = [(row.cells[owner], row.cells[column]) for row in table.rows if not is_missing(row.cells[column])]
        if len(set(labels)) < len(labels):
            columns.alert(
                f'labels repeat in "{table.labels[column]}", but each row was taken as the whole life of a NEW unit. '
                'For the failures of repaired units, fit a model in which the node has "repair" and "repair_to"'
            )


def _is_unit_of_time(cell: str) -> bool:
    return bool(time_unit(cell)) and cell not in ("A", "D", "S", "Y")


class Contexts:
    """It takes the columns of the model's covariates and groups at once, so that none is read as something else."""

    def __init__(self, table: Table, columns: Columns, system: System, into: Observations) -> None:
        self._table, self._columns, self._system, self._into = table, columns, system, into
        self.names = (*system.covariates, *system.group_columns)
        self._found: dict[str, int] = {}
        self._absent: dict[str, str] = {}  # with the label that its rows get
        for name in self.names:
            column = column_headed(columns, name, table)
            if column is not None and (columns.written[column] == name or columns.written[column] not in system.nodes):
                self._take(name, column)

    def _take(self, name: str, column: int) -> None:
        self._found[name] = column
        self._columns.take(name, column)

    @property
    def has_units(self) -> bool:
        return UNIT in self._found

    def find_units(self, by_synonym: bool, must_repeat: bool = False) -> None:
        """With `must_repeat`, labels that all differ are left alone under another heading than ours."""
        if self.has_units or self._table.mapped.get(UNIT, 0) is None:
            return
        for column in unit_columns(self._columns):
            repeats = len(self._columns.cells(column)) < self._table.size
            if self._columns.keys[column] == UNIT:
                return self._take(UNIT, column)
            if by_synonym and (repeats or not must_repeat):
                self._columns.alert(
                    f'the column "{self._columns.labels[column]}" was read as "unit", so rows with one label in it are '
                    'of one unit. If that is right, head it "unit"; if not, rename it'
                )
                return self._take(UNIT, column)

    def of(self, row: Row, conditions: Conditions, keeps_draws: bool = False) -> Context:
        """With `keeps_draws`, the row shares its unit's per-unit parameters."""
        if not any(conditions):
            return IN_SERVICE
        return Context(
            tuple((name, self._covariate(row, name)) for name in conditions.covariates),
            tuple((column, self.label(row, column)) for column in conditions.columns),
            self.label(row, UNIT) if keeps_draws and conditions.per_unit else "",
        )

    def _covariate(self, row: Row, name: str) -> float:
        if name not in self._found:
            value = self._system.covariates[name]
            self._lacks(name, "", f"were taken at its value in service, {value:g}")
            return value
        if is_missing(row.cells[self._found[name]]):
            raise self._table.missing(row, self._found[name], f'a value of the covariate "{name}"')
        return float(self._table.number(row, self._found[name], signed=True))

    def label(self, row: Row, column: str) -> str:
        known = self._into.labels.setdefault(column, {})
        if column in self._found:
            cell = row.cells[self._found[column]]
            if is_missing(cell):
                raise self._table.missing(row, self._found[column], f"the row's {column}")
        else:
            cell = self._absent.get(column) or _unused(PurePath(self._table.file).name, known)
            self._lacks(column, cell, f'were taken to be from one further {column}, called "{cell}"')
        return known.setdefault(label_key(cell), cell)

    def _lacks(self, name: str, label: str, taken: str) -> None:
        if name not in self._absent:
            self._refuse_namesake(name)
            self._absent[name] = label
            self._columns.alert(f'the table has no column "{name}", so its rows {taken}')

    def _refuse_namesake(self, name: str) -> None:
        """As "Temperature" is to "temp". Leaving it unused would pool all its values."""
        table, columns, own = self._table, self._columns, Heading.parse(name).word
        for column, heading in enumerate(() if heading_key(name) in table.mapped else columns.headings):
            pairs = (sorted((mine, word), key=len) for mine in own.split() for word in heading.word.split())
            is_alike = any(len(short) > 2 and long.startswith(short) for short, long in pairs)
            if is_alike and column not in columns.used and columns.cells(column):
                cause = f'the table has no column "{name}", but "{table.labels[column]}" may be it'
                how = f"{advice(table, [name], [], column)}. If it is not, map {name} to nothing, or rename it"
                raise InputError(f"{cause}. {how}", table.place(table.header))


def _unused(label: str, keys: Collection[str]) -> str:
    while label_key(label) in keys:
        label += "'"
    return label
