"""Read a table as counts, records, lifetimes or exposures. Its header tells which."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from bayrel._data.observations import Assignment, Exposure, Lifetime, Observations, Seen
from bayrel._data.sheet import Row, Sheet, Table, heading_key, is_missing
from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.document import split_assignment
from bayrel._model.expressions import NUMERAL
from bayrel._semantics.system import System

_FAILED = "failed|fail|fails|failure|f|1|true|dead|event|broken|fault|faulty|down"
_SUSPENDED = (
    "suspended|suspension|suspend|susp|s|censored|censor|cens|right-censored|right censored|rc|c|0|false"
    "|survived|survivor|running|still running|working|operating|in service|alive|ok|passed|not failed|unfailed"
)
_HAS_FAILED = dict.fromkeys(_FAILED.split("|"), True) | dict.fromkeys(_SUSPENDED.split("|"), False)
_HEADINGS = {
    "counts": ("node", "tested", "failed", "passed", "time", "given"),
    "records": ("time", "count"),
    "lifetimes": ("node", "time", "status", "after", "entry", "count"),
    "exposure": ("node", "failures", "exposure"),
}
_MEANT = {  # headings that people use for ours
    **dict.fromkeys(("tests", "trials", "demands"), "tested"),
    **dict.fromkeys(("failures", "fails"), "failed"),
}
_KINDS = (
    'Head counts "node, tested, failed", lifetimes "node, time, status" and exposures "node, failures, exposure". '
    "Records have a column for each node seen"
)


def read_sheets(sheets: Sequence[Sheet], system: System, into: Observations) -> None:
    """The sheets of one file. Beside a sheet of data, others may hold notes."""
    names = Names(system)
    tables = [Table.find(sheet, names.is_header, into.warnings) for sheet in sheets]
    if not any(tables):
        first = sheets[0]
        if not first.rows:
            raise InputError("the table is empty", Place(first.file))
        hint = next(filter(None, (suggest(cell, ["node", *system.named]) for cell in first.rows[0].cells)), "")
        raise InputError(f"no header was found. {_KINDS}.{hint}", Place(first.file, first.rows[0].line))
    for sheet, table in zip(sheets, tables, strict=True):
        if table:
            _Reader(table, names, into).read()
        elif sheet.rows:
            into.warnings.append(f"{sheet.file}: this sheet has no header of data, and was not read")


class Names:
    """Finds a node whatever the letter case and the spaces, unless that leaves a doubt."""

    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def _loose(self) -> dict[str, str | None]:
        loose: dict[str, str | None] = {}
        for name in self.system.named:
            loose[heading_key(name)] = None if heading_key(name) in loose else name
        return loose

    def find(self, written: str) -> str | None:
        return written if written in self.system.nodes else self._loose.get(heading_key(written))

    def node(self, written: str, place: Place) -> str:
        return self.find(written) or self.system.node(written, place).name

    def assignment(self, written: str, place: Place) -> Assignment:
        given: dict[str, int] = {}
        for part in filter(None, map(str.strip, written.split(";"))):
            name, state = split_assignment(part, self.system.nodes)
            if state is None:
                raise InputError(f'"{part}" must be written NODE=STATE', place)
            name = self.node(name, place)
            if given.setdefault(name, self.system.state(name, state, place)) != self.system.state(name, state):
                raise InputError(f'"{name}" is given in two states', place)
        return tuple(sorted(given.items()))

    def is_header(self, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if any(heading_key(cell) == "node" for cell in filled):
            return True
        if any(NUMERAL.fullmatch(cell) and not self.find(cell) for cell in filled):  # data, under unknown headings
            return False
        # A title may be a node's name too, but it stands alone in a wider table.
        return any(map(self.find, filled)) and (len(filled) > 1 or len(cells) == 1)


class _Reader:
    def __init__(self, table: Table, names: Names, into: Observations) -> None:
        self._table, self._names, self._system, self._into = table, names, names.system, into
        self._header = table.place(table.header)
        self._columns: dict[str, int] = {}
        for column, heading in enumerate(table.header.cells):
            key = heading_key(heading)
            if key in self._columns and any(key in keys for keys in _HEADINGS.values()):
                raise InputError(f'two columns are headed "{heading}"', self._header)
            self._columns[key] = column
        self._used: set[int] = set()

    def read(self) -> None:
        columns, table = self._columns, self._table
        kind = "records"
        if "node" in columns:
            by_heading = (("status", "lifetimes"), ("exposure", "exposure"), ("failures", "exposure"))
            kind = next((kind for key, kind in by_heading if key in columns and "tested" not in columns), "counts")
        self._used = {columns[key] for key in _HEADINGS[kind] if key in columns}
        readers: dict[str, Callable[[], Callable[[Row], None]]] = {
            "counts": self._counts,
            "records": self._records,
            "lifetimes": lambda: self._needing(("time",), self._lifetime),
            "exposure": lambda: self._needing(("failures", "exposure"), self._exposure),
        }
        read_row = readers[kind]()
        self._check_unused([*_HEADINGS[kind], *(self._system.named if kind == "records" else ())])
        for row in table.rows:
            if row.cells != table.header.cells:  # a header repeats where files were joined
                read_row(row)
        if not table.rows:
            self._into.warnings.append(f"{table.file}: the table has no rows")
        rows = sum(row.copies for row in table.rows)
        self._into.tables.append(f"{table.file}: {rows:,} row{'s' * (rows != 1)} of {kind}")

    def _needing(self, keys: Iterable[str], read_row: Callable[[Row], None]) -> Callable[[Row], None]:
        for key in keys:
            if key not in self._columns:
                raise InputError(f'the table needs a column "{key}"', self._header)
        return read_row

    def _check_unused(self, known: list[str]) -> None:
        headings = self._table.header.cells
        present = {heading_key(headings[column]) for column in self._used}
        absent = [name for name in known if heading_key(name) not in present]
        is_whole = "tested" in present and not present.isdisjoint(("failed", "passed"))
        unused = [heading for column, heading in enumerate(headings) if heading and column not in self._used]
        for heading in unused:
            meant = None if is_whole else _MEANT.get(heading_key(heading))
            if hint := suggest(meant or heading.partition(" (")[0], absent, 0.74):
                raise InputError(f'the column "{heading}" is not known.{hint} If not, rename it', self._header)
        if unused:
            cause = f"these columns were not used: {listed(unused)}"
            if "time" in absent and self._system.ageing and self._system.time is not None:
                cause += f'. With no column "time", each row was taken at the model\'s time, {self._system.time:g}'
            self._into.warnings.append(f"{self._header}: {cause}")

    def _cell(self, row: Row, key: str) -> str:
        cell = row.cells[self._columns[key]] if key in self._columns else ""
        return "" if is_missing(cell) else cell

    def _number(self, row: Row, key: str) -> float | None:
        return float(self._table.number(row, self._columns[key])) if self._cell(row, key) else None

    def _count(self, row: Row, key: str) -> int:
        return int(self._table.number(row, self._columns[key], whole=True))

    def _copies(self, row: Row) -> int:
        return row.copies * (self._count(row, "count") if self._cell(row, "count") else 1)

    def _node(self, row: Row) -> str:
        column = self._columns["node"]
        if not row.cells[column]:
            raise self._table.error(row, column, "")
        return self._names.node(row.cells[column], self._table.place(row))

    def _time(self, row: Row) -> float | None:
        time = self._number(row, "time")
        return self._system.time if time is None else time

    def _state(self, name: str, row: Row, column: int) -> int:
        states, cell = self._system.nodes[name].states, row.cells[column]
        state = states.find(cell)
        if state is None and any(letter.isdigit() for letter in cell):
            try:
                state = states.find(f"{self._table.number(row, column, signed=True):.15g}")
            except InputError:
                state = None
        return self._system.state(name, cell, self._table.place(row)) if state is None else state

    def _counts(self) -> Callable[[Row], None]:
        table = self._table
        by_state: dict[str, dict[int, int]] = {}
        for name in {self._node(row) for row in table.rows if row.cells != table.header.cells}:
            states = self._system.nodes[name].states
            found = ((states.find(heading), column) for column, heading in enumerate(table.header.cells))
            by_state[name] = {state: column for state, column in found if state is not None}
            for key in ("node", "time", "given", "tested"):
                if states.find(key) is not None and key in self._columns:
                    raise InputError(f'"{name}" has a state "{key}", which is a heading too; rename it', self._header)
            self._used.update(by_state[name].values())

        def read_row(row: Row) -> None:
            name, place = self._node(row), table.place(row)
            given = self._names.assignment(self._cell(row, "given"), place)
            if any(other == name for other, _ in given):
                raise InputError(f'"{name}" is both tested and given', place)
            for state, count in self._tallies(row, name, by_state[name]).items():
                self._into.add(Seen(((name, state),), given, self._time(row)), count * row.copies, place)

        return read_row

    def _tallies(self, row: Row, name: str, by_state: dict[int, int]) -> dict[int, int]:
        states, place = self._system.nodes[name].states, self._table.place(row)
        columns = {state: column for state, column in by_state.items() if not is_missing(row.cells[column])}
        if len(states) == 2:
            for key, state in (("failed", states.worst), ("passed", states.best)):
                if self._cell(row, key):
                    columns.setdefault(state, self._columns[key])
        tallies = {state: int(self._table.number(row, column, whole=True)) for state, column in columns.items()}
        for column in self._used - {*columns.values(), *map(self._columns.get, ("node", "time", "given", "tested"))}:
            if not is_missing(row.cells[column]) and self._table.number(row, column, whole=True):
                raise self._table.error(row, column, f'is not for a state of "{name}" ({listed(states.names)})')
        tested = self._count(row, "tested") if self._cell(row, "tested") else None
        total = sum(tallies.values())
        if tested is not None and (total > tested or (total < tested and len(tallies) == len(states))):
            counted = " and ".join(f"{tallies[s]} {self._table.header.cells[c]}" for s, c in columns.items())
            raise InputError(f'"{name}" has {counted}, but {tested} tested', place)
        lacking = [state for state in range(len(states)) if state not in tallies]
        if tested is not None and len(lacking) == 1:
            return tallies | {lacking[0]: tested - total}
        blank_is_zero = tallies and len(by_state) == len(states) and len(states) > 2 and tested is None
        if lacking and total != tested and not blank_is_zero:
            ways = '"tested" with "failed" or "passed", or ' if len(states) == 2 else ""
            raise InputError(f'"{name}" needs {ways}a count for each of {listed(states.names)}', place)
        return tallies

    def _records(self) -> Callable[[Row], None]:
        nodes: dict[str, int] = {}
        for column, heading in enumerate(self._table.header.cells):
            if name := self._names.find(heading):
                if column in self._used:
                    raise InputError(f'the node "{name}" has the name of a heading; rename the node', self._header)
                if nodes.setdefault(name, column) != column:
                    raise InputError(f'two columns are headed "{name}"', self._header)
        self._used.update(nodes.values())
        blank: list[Row] = []
        ordered = [(name, column, self._system.nodes[name].states) for name, column in sorted(nodes.items())]

        def read_row(row: Row) -> None:
            seen = tuple(
                (name, self._state(name, row, column))
                for name, column, states in ordered
                if not is_missing(row.cells[column]) or states.find(row.cells[column]) is not None
            )
            if seen:
                self._into.add(Seen(seen, (), self._time(row)), self._copies(row), self._table.place(row))
            elif not blank:
                blank.append(row)
                self._into.warnings.append(
                    f"{self._table.place(row)}: this row, and any like it, shows no node's state"
                )

        return read_row

    def _lifetime(self, row: Row) -> None:
        table, place = self._table, self._table.place(row)
        name, time = self._node(row), float(table.number(row, self._columns["time"]))
        status = heading_key(row.cells[self._columns["status"]]).removesuffix(".0").removesuffix(".")
        if status not in _HAS_FAILED:
            raise table.error(row, self._columns["status"], "is neither failed nor suspended")
        failed, after, entry = _HAS_FAILED[status], self._number(row, "after"), self._number(row, "entry")
        if after is not None and (not failed or after >= time):
            why = f"must be less than the time, {time:g}" if failed else "goes only with a failure"
            raise table.error(row, self._columns["after"], why)
        if entry is not None and entry > (time if after is None else after):
            raise table.error(
                row,
                self._columns["entry"],
                "is later than the row's time" if after is None else 'is later than "after"',
            )
        # An age of zero says nothing: the unit may have been dead on arrival.
        self._into.add(Lifetime(name, time, failed, after, entry or None), self._copies(row), place)

    def _exposure(self, row: Row) -> None:
        name, failures = self._node(row), self._count(row, "failures")
        exposure = float(self._table.number(row, self._columns["exposure"]))
        if failures and not exposure:
            raise InputError(f'"{name}" has {failures} failures in no running time', self._table.place(row))
        self._into.add(Exposure(name, failures, exposure), row.copies * bool(exposure), self._table.place(row))
