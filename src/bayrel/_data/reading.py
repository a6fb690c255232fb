"""Read a table as counts, records, lifetimes, histories, exposures or measurements. Its header tells which."""

import re
from collections.abc import Callable, Sequence

from bayrel._budget import ticking
from bayrel._data.columns import Columns, refuse_totals
from bayrel._data.contexts import Contexts, alert_repeated_units, unit_columns
from bayrel._data.headings import USAGE_UNITS, time_unit
from bayrel._data.histories import Histories, has_histories
from bayrel._data.kinds import ROLES, find_tables, kind_of, level_column, possible_nodes
from bayrel._data.lifetimes import watched
from bayrel._data.logs import counts_from_log
from bayrel._data.mapping import mapped_tables, mapping_hint, names_columns
from bayrel._data.names import Names, only_node
from bayrel._data.observations import IN_SERVICE, Context, Exposure, Lifetime, Measurement, Observations, Seen
from bayrel._data.sheet import Row, Sheet, Table, is_dash, is_missing, tables_with_data
from bayrel._data.tidying import tidy
from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.data_files import ColumnMap
from bayrel._model.forms import UNIT
from bayrel._model.nodes import Event
from bayrel._model.states import StateSet
from bayrel._semantics.conditions import conditions_of, own_conditions
from bayrel._semantics.system import System

_GAPS = re.compile(r"(?i)between|\btbf\b|inter.?(arrival|failure)|since.(the.)?(last|prev)")
_KINDS = (
    'Head counts "node, tested, failed", lifetimes "node, time, status" and exposures "node, failures, exposure". '
    "Records have a column for each node seen"
)


def read_sheets(
    sheets: Sequence[Sheet],
    system: System,
    into: Observations,
    time: float | None,
    mapping: ColumnMap,
    histories: Histories,
) -> None:
    """The sheets of one file. `time` is that of the rows that give none. `histories` may span files."""
    names = Names(system, pools=True)
    is_mapped = names_columns(mapping)
    tables = mapped_tables(sheets, mapping, into.warnings) if is_mapped else find_tables(sheets, names, into.warnings)
    if not any(tables):
        first = sheets[0]
        if not first.rows:
            raise InputError("the table is empty", Place(first.file))
        hint = next(filter(None, (suggest(cell, ["node", *system.named]) for cell in first.rows[0].cells)), "")
        hint += mapping_hint(first, ("level",) if system.thresholds else ("time", "status"))
        kinds = _KINDS + '. Measurements have "node, unit, time, level"' * bool(system.thresholds)
        raise InputError(f"no header was found. {kinds}.{hint}", Place(first.file, first.rows[0].line))
    for table in tables_with_data(sheets, tables, into.warnings):
        tidy(table, mapping, system.time_unit, into.warnings, names.is_known)
        counts_from_log(table, names)
        node = (names.initiator(mapping.node) or names.node(mapping.node, Place(table.file))) if mapping.node else ""
        _Reader(table, names, into, time, node, histories).read()


class _Reader:
    def __init__(
        self, table: Table, names: Names, into: Observations, time: float | None, node: str, histories: Histories
    ) -> None:
        self._table, self._names, self._system, self._into = table, names, names.system, into
        self._default_time = time
        whose = "the model's" if time == names.system.time else "the table's"
        self._default_time_text = f"{whose} time, {time:g}" if time is not None and names.system.ageing else ""
        self._header = table.place(table.header)
        self._columns = Columns(table, into.warnings)
        self._roles = self._columns.roles
        self._only_node = node  # of a table that names none
        self._alerted: set[int] = set()
        self._histories, self._has_histories = histories, False
        self._contexts = Contexts(table, self._columns, names.system, into)

    def read(self) -> None:
        table, columns, system = self._table, self._columns, self._system
        kind = kind_of(columns, self._names, self._header)
        readers = {
            "counts": self._counts,
            "records": self._records,
            "lifetimes": self._lifetimes,
            "exposure": self._exposures,
            "measurements": self._measurements,
        }
        if self._only_node and (kind == "records" or "node" in columns.keys):
            raise InputError('the table names its own nodes, so its entry under "data" takes no "node"', self._header)
        if self._only_node and kind != "exposure":
            self._names.node(self._only_node, self._header)  # refuses an initiator
        read_row = readers[kind]()
        self._contexts.find_units(False)
        columns.check_time_units(time_unit(system.time_unit))
        remark = ""
        if "time" in ROLES[kind] and "time" not in self._roles and self._default_time_text:
            remark = f'. With no column "time", each row was taken at {self._default_time_text}'
        roles = [role for role in ROLES[kind] if role != "node"]
        columns.check_unused(roles, [*self._contexts.names, *(system.named if kind == "records" else ())], remark)
        for row in ticking(table.rows, "reading the data"):
            read_row(row)
        if not table.rows:
            self._into.warnings.append(f"{table.file}: the table has no rows")
        rows = "1 row" if table.size == 1 else f"{table.size:,} rows"
        whose = f" for {self._only_node}" if self._only_node else ""
        kind = "histories" if self._has_histories else kind
        self._into.tables.append(f"{table.file}: {rows} of {kind}{whose}{columns.synonyms_read()}")

    @property
    def _may_have_histories(self) -> bool:
        return any(has_histories(self._system, name) for name in self._system.components)

    def _find_node(self, kind: str) -> None:
        if self._only_node:
            return
        for column in unit_columns(self._columns)[:1] if kind == "measurements" or self._may_have_histories else ():
            named = self._system.thresholds if kind == "measurements" else self._system.nodes
            if any(self._names.find(cell) not in named for cell in self._columns.cells(column)):  # one may be called A
                self._contexts.find_units(False)
        self._names.find_column(self._columns)
        if "node" not in self._roles:
            self._only_node = only_node(possible_nodes(kind, self._columns, self._system), kind, self._header)
            refuse_totals(self._table, self._table.rows)

    def _assign_with_time(self, roles: Sequence[str], nodes: set[str]) -> None:
        """These tables need no time, so a synonym gives one only where something ages, and in the model's terms."""
        columns, unit = self._columns, time_unit(self._system.time_unit)
        ages = not nodes.isdisjoint(self._system.ageing)
        others = {
            column
            for column in columns.candidates("time")
            if (heading := columns.headings[column]).word != "time"
            and (not ages or heading.word == "t" or heading.unit in USAGE_UNITS - {unit})  # T may be a temperature
        }
        columns.assign(roles, others)

    def _cell(self, row: Row, role: str) -> str:
        cell = row.cells[self._roles[role]] if role in self._roles else ""
        return "" if is_missing(cell) else cell

    def _optional_time(self, row: Row, role: str) -> float | None:
        return self._columns.time(row, role) if self._cell(row, role) else None

    def _count(self, row: Row, role: str) -> int:
        return int(self._table.number(row, self._roles[role], whole=True))

    def _node(self, row: Row) -> str:
        return self._only_node or self._names.in_cell(self._table, row, self._roles["node"])

    def _context(self, row: Row, *nodes: str) -> Context:
        return self._contexts.of(row, conditions_of(self._system, nodes)) if self._contexts.names else IN_SERVICE

    def _time(self, row: Row) -> float | None:
        time = self._optional_time(row, "time")
        if time is not None:
            return time
        if "time" in self._roles and self._default_time_text:
            self._alert_unknown(row, self._roles["time"], self._default_time_text)
        return self._default_time

    def _alert_unknown(self, row: Row, column: int, taken: str) -> None:
        """An empty cell or a dash says that there is none; "?" or "unknown" says that there is one."""
        cell = row.cells[column]
        if cell and not is_dash(cell) and column not in self._alerted:
            self._alerted.add(column)
            heading = self._columns.written[column]
            self._columns.alert(f'column "{heading}": "{cell}", here and in any like row, was taken as {taken}', row)

    def _event(self, name: str, row: Row, column: int) -> Event:
        states, cell = self._system.nodes[name].states, row.cells[column]
        found = states.select(cell)
        if found is None and any(letter.isdigit() for letter in cell):
            try:
                found = states.select(f"{self._table.number(row, column, signed=True):.15g}")
            except InputError:
                found = None
        if found is None:
            refuse_totals(self._table, [row])
            found = self._names.states(name, cell, self._table.place(row))
        return Event(name, found)

    def _counts(self) -> Callable[[Row], None]:
        table, columns = self._table, self._columns
        columns.assign(["node"])
        self._find_node("counts")
        by_state: dict[str, dict[int, int]] = {}
        for name in dict.fromkeys(map(self._node, table.rows)):
            states = self._system.nodes[name].states
            found = ((states.find(heading), column) for column, heading in enumerate(columns.written))
            by_state[name] = {state: column for state, column in found if state is not None}
            for key in ("node", "time", "given", "tested"):
                if states.find(key) is not None and key in columns.keys:
                    raise InputError(f'"{name}" has a state "{key}", which is a heading too; rename it', self._header)
        of_states = {column for own in by_state.values() for column in own.values()}
        # A state's name wins over a synonym, but "failed" and "passed" also serve the nodes with other states.
        columns.used.update(column for column in of_states if columns.keys[column] not in ("failed", "passed"))
        is_whole = all(len(own) == len(self._system.nodes[name].states) for name, own in by_state.items())
        is_whole |= "tested" in columns.keys and not {"failed", "passed"}.isdisjoint(columns.keys)
        tallied = ("tested", "failed", "passed")
        # Once every state has its count, a column such as "demands" is about something else.
        roles = [role for role in ROLES["counts"] if role in columns.keys or not (is_whole and role in tallied)]
        self._assign_with_time(roles, set(self._system.ageing if "given" in columns.keys else ()) | set(by_state))
        columns.used.update(of_states)

        def read_row(row: Row) -> None:
            name, place = self._node(row), table.place(row)
            given = self._names.assignment(self._cell(row, "given"), place)
            if any(other == name for other, _ in given):
                raise InputError(f'"{name}" is both tested and given', place)
            for states, count in self._tallies(row, name, by_state[name]).items():
                context = self._context(row, name, *(other for other, _ in given))
                self._into.add(Seen((Event(name, states),), given, self._time(row), context), count * row.copies, place)

        return read_row

    def _tallies(self, row: Row, name: str, by_state: dict[int, int]) -> dict[StateSet, int]:
        states, place = self._system.nodes[name].states, self._table.place(row)
        columns: dict[StateSet, int] = {
            (state,): column for state, column in by_state.items() if not is_missing(row.cells[column])
        }
        failed = states.failed or ((states.worst,) if len(states) == 2 else ())
        sides = {"failed": failed, "passed": states.others(failed)} if failed else {}
        for key, side in sides.items():
            is_free = len(states) == 2 or self._roles.get(key) not in by_state.values()
            if self._cell(row, key) and is_free and all(state not in side for each in columns for state in each):
                columns[side] = self._roles[key]
        tallies = {own: int(self._table.number(row, column, whole=True)) for own, column in columns.items()}
        not_tallies = map(self._roles.get, ("node", "time", "given", "tested", UNIT, *self._contexts.names))
        for column in self._columns.used - {*columns.values(), *not_tallies}:
            if not is_missing(row.cells[column]) and self._table.number(row, column, whole=True):
                raise self._table.error(row, column, f'is not for a state of "{name}" ({listed(states.names)})')
        tested = self._count(row, "tested") if self._cell(row, "tested") else None
        total = sum(tallies.values())
        lacking = states.others([state for own in tallies for state in own])
        if tested is not None and (total > tested or (total < tested and not lacking)):
            counted = " and ".join(f"{tallies[s]} {self._table.header.cells[c]}" for s, c in columns.items())
            raise InputError(f'"{name}" has {counted}, but {tested} tested', place)
        if tested is not None and (len(lacking) == 1 or (tallies and lacking in sides.values())):
            return tallies | {lacking: tested - total}
        blank_is_zero = tallies and len(by_state) == len(states) and len(states) > 2 and tested is None
        if lacking and total != tested and not blank_is_zero:
            ways = '"tested" with "failed" or "passed", or ' if sides else ""
            cause = f'"{name}" needs {ways}a count for each of {listed(states.names)}'
            if len(failed) > 1 and self._roles.get("failed") in columns.values() and failed not in columns:
                cause = (
                    f'"{name}" fails in {listed(states.failed_names)}, but the column "failed" counts that one state. '
                    f'Give "tested" with "passed", or a count for each of {listed(states.names)}'
                )
            roles = ("failed", "passed", "tested") if len(states) == 2 else ("tested",)
            for column in (*by_state.values(), *(self._roles[role] for role in roles if role in self._roles)):
                if is_missing(row.cells[column]):
                    raise InputError(f"{self._table.lack(row, column)}, but {cause}", place)
            raise InputError(cause, place)
        for state in lacking if total != tested else ():
            self._alert_unknown(row, by_state[state], "0")
        return tallies

    def _records(self) -> Callable[[Row], None]:
        nodes: dict[str, int] = {}
        for column, heading in enumerate(self._table.header.cells):
            for name in [] if column in self._columns.used else self._names.every(heading):
                if self._columns.keys[column] in ROLES["records"]:
                    raise InputError(f'the node "{name}" has the name of a heading; rename the node', self._header)
                if nodes.setdefault(name, column) != column:
                    raise InputError(f'two columns are headed "{name}"', self._header)
        self._columns.used.update(nodes.values())
        self._assign_with_time(ROLES["records"], set(nodes))
        blank: list[Row] = []
        ordered = [(name, column, self._system.nodes[name].states) for name, column in sorted(nodes.items())]

        def read_row(row: Row) -> None:
            seen = tuple(
                self._event(name, row, column)
                for name, column, states in ordered
                if not is_missing(row.cells[column]) or states.find(row.cells[column]) is not None
            )
            if seen:
                record = Seen(seen, (), self._time(row), self._context(row, *(name for name, _ in seen)))
                self._into.add(record, self._columns.copies(row), self._table.place(row))
            elif not blank:
                blank.append(row)
                self._into.warnings.append(
                    f"{self._table.place(row)}: this row, and any like it, shows no node's state"
                )

        return read_row

    def _lifetimes(self) -> Callable[[Row], None]:
        self._columns.assign(ROLES["lifetimes"])
        self._columns.require(("time", "status"))
        self._find_node("lifetimes")
        names = {self._only_node} if self._only_node else set(map(self._node, self._table.rows))
        is_repaired = any(has_histories(self._system, name) for name in names)
        if not is_repaired:
            alert_repeated_units(self._table, self._columns)
        if self._may_have_histories:
            self._contexts.find_units(is_repaired, must_repeat=True)
        label = self._table.labels[self._roles["time"]]
        if is_repaired and self._contexts.has_units and _GAPS.search(label):
            cause = f'"{label}" seems to hold times between failures, but a history needs the unit\'s total age at each'
            raise InputError(f"{cause}. Add them up; or if they are total ages, rename the column", self._header)
        is_moded = self._columns.candidates("mode") and not self._contexts.has_units
        if is_moded and any(map(self._names.has_modes, set(map(self._node, self._table.rows)))):
            self._columns.assign(["mode"])
        return self._lifetime

    def _lifetime(self, row: Row) -> None:
        table, roles = self._table, self._roles
        name, failed = self._node(row), self._columns.has_failed(row)
        if not self._system.nodes[name].states.failed:
            raise table.error(row, roles["time"], f'is a lifetime, so "{name}" needs "failed_states"')
        time, after, entry = watched(table, self._columns, row, failed)
        lifetime = Lifetime(name, time, failed, after, entry)
        if failed and "mode" in roles:
            lifetime = lifetime._replace(mode=self._names.mode_in_cell(name, table, row, roles["mode"]))
        if self._contexts.has_units and has_histories(self._system, name):
            context = self._contexts.of(row, own_conditions(self._system, name), keeps_draws=True)
            cell = self._columns.copies(row), table.place(row), table.labels[roles["time"]]
            unit, last_seen = self._contexts.label(row, UNIT), table.last_seen.get(row.line, 0.0)
            self._histories.add(unit, lifetime._replace(context=context), *cell, last_seen)
            self._has_histories = True
            return
        if self._contexts.names:
            lifetime = lifetime._replace(context=self._context(row, name))
        self._into.add(lifetime, self._columns.copies(row), table.place(row))

    def _measurements(self) -> Callable[[Row], None]:
        column = level_column(self._columns, self._system)
        assert column is not None
        self._columns.take("level", column)
        self._columns.assign(ROLES["measurements"])
        self._find_node("measurements")
        self._contexts.find_units(True)
        self._default_time_text = ""
        return self._measurement

    def _measurement(self, row: Row) -> None:
        table, name, column = self._table, self._node(row), self._roles["level"]
        level, law = float(table.number(row, column, signed=True)), self._system.thresholds.get(name)
        if law is None:
            raise table.error(row, column, f'is a measurement, but "{name}" has no "level"')
        if law.noise is None:
            remedy = "Give the node one: the standard deviation of a measurement's error, as a number or a prior"
            raise table.error(row, column, f'is a measurement, but "{name}" has no "noise" to explain it. {remedy}')
        conditions, time = own_conditions(self._system, name), 0.0
        if self._system.names_time(law.level) or self._system.names_time(law.noise):
            self._columns.require(["time"])
            time = self._columns.time(row, "time")
        if conditions.per_unit and not self._contexts.has_units:
            self._columns.require([UNIT])
        context = self._contexts.of(row, conditions, keeps_draws=True)
        self._into.add(Measurement(name, time, level, context), self._columns.copies(row), table.place(row))

    def _exposures(self) -> Callable[[Row], None]:
        self._columns.assign(ROLES["exposure"])
        self._columns.require(("failures", "exposure"))
        self._find_node("exposure")
        return self._exposure

    def _exposure(self, row: Row) -> None:
        if self._only_node in self._system.initiators:
            event = Event(self._only_node, ())
        elif self._only_node:
            event = self._system.nodes[self._only_node].failure
        else:
            event = self._names.failure_in_cell(self._table, row, self._roles["node"])
        name, failures = event.node, self._count(row, "failures")
        exposure = self._columns.time(row, "exposure")
        if failures and not exposure:
            raise InputError(f'"{name}" has {failures} failures in no running time', self._table.place(row))
        if exposure:
            seen = Exposure(event, failures, exposure, self._context(row, name))
            self._into.add(seen, row.copies, self._table.place(row))
