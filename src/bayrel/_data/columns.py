"""Which column of a table holds what. Our own heading always counts; a synonym does if its cells fit."""

import re
from collections.abc import Collection, Iterable, KeysView, Sequence
from itertools import islice, pairwise

from bayrel._data.headings import (
    DOUBTFUL_COUNTS,
    SERIAL_NUMBERS,
    SYNONYMS,
    UNDECIDED_FLAGS,
    Heading,
    as_said,
    means_suspended,
    status_code,
    time_unit,
)
from bayrel._data.mapping import advice
from bayrel._data.sheet import Row, Table, heading_key, is_missing, looks_numeric, may_be_grouped, split_unit
from bayrel._errors import InputError, listed, suggest
from bayrel._model.time_units import hours_in

_SAY_FAILED = 'say what a failure is, as in --failed 0, or under "data" in a model, failed: 0'
_TIME_ROLES = ("time", "exposure", "after", "entry")


class Columns:
    """`roles` gives the column for each of our headings that the table has, under whatever name."""

    def __init__(self, table: Table, warnings: list[str]) -> None:
        self._table, self._warnings = table, warnings
        self._place = table.place(table.header)
        self.written, self.labels = table.header.cells, table.labels  # after and before the user's mapping
        self.headings = [Heading.parse(cell) for cell in self.labels]
        for column, unit in table.units.items():
            self.headings[column] = self.headings[column].with_unit(unit)
        for role, own in table.mapped.items():
            if own is not None:
                self.headings[own] = self.headings[own].taken_as(role)
        self.keys = [heading_key(cell) for cell in self.written]
        self.roles: dict[str, int] = {}
        self.used: set[int] = set()
        self._cells: dict[int, KeysView[str]] = {}
        self._statuses: dict[int, dict[str, bool]] = {}
        self._failed_cells: dict[str, bool] = {}
        self._has_empty_count = False
        self._unit: str | None = None  # of time
        self._unit_owner, self._has_model = "the model", True
        self._model_hours: float | None = None
        self._converted = ""  # what first named another unit than the model's
        self._bare: tuple[Row, int] | None = None  # the first time that has none

    def cells(self, column: int) -> KeysView[str]:
        """Its different cells that hold something."""
        if column not in self._cells:
            cells = dict.fromkeys([row.cells[column] for row in self._table.rows])
            self._cells[column] = dict.fromkeys(cell for cell in cells if not is_missing(cell)).keys()
        return self._cells[column]

    def is_numeric(self, column: int) -> bool:
        """A stray word among numbers is a slip, to be named when its row is read."""
        cells = [*islice(self.cells(column), 1000)]
        return 2 * sum(looks_numeric(cell) or bool(split_unit(cell)[1]) for cell in cells) >= len(cells) > 0

    def numbers_the_rows(self, column: int) -> bool:
        """Whether it looks like row numbers, which rise by one, or serial numbers, which are long and all differ."""
        cells, word = [row.cells[column] for row in self._table.rows], self.headings[column].word
        if not all(cell.isdecimal() and len(cell) < 30 for cell in cells):
            return False
        if word in SERIAL_NUMBERS and len(cells) > 4:  # they may start again in each group, or skip deleted rows
            steps = [int(second) - int(first) for first, second in pairwise(cells)]
            if 3 * steps.count(1) >= 2 * len(steps) or len(set(cells)) == self._table.size > 9:
                return True
        if len(set(cells)) < max(3, self._table.size):
            return False
        numbers = sorted(map(int, cells))
        is_run = numbers[-1] - numbers[0] < len(numbers)
        if word in DOUBTFUL_COUNTS - SERIAL_NUMBERS:
            return is_run and numbers[0] <= 1 and numbers == [*map(int, cells)]
        return is_run or (len(set(map(len, cells))) == 1 and len(cells[0]) > 3)

    def candidates(self, role: str) -> list[int]:
        """The free columns that could play it, the one with our own heading first."""
        free = [column for column in range(len(self.keys)) if column not in self.used]
        own = [column for column in free if self.keys[column] == role]
        if len(own) > 1:
            raise InputError(f'two columns are headed "{self.labels[own[1]]}"', self._place)
        if role in self._table.mapped:
            return own
        others = [column for column in free if column not in own and self._fits(column, role)]
        return own + sorted(others, key=lambda column: self.headings[column].word != role)

    def _fits(self, column: int, role: str) -> bool:
        heading = self.headings[column]
        if heading.word not in SYNONYMS[role]:
            return False
        if role in ("node", "given", "state", "probability", "mode"):
            return True
        if role == "status":
            is_flag = heading.word in UNDECIDED_FLAGS or heading.word == role or bool(self._table.failed)
            return is_flag or any(status_code(cell) in self.statuses(column) for cell in self.cells(column))
        if heading.is_scaled or "hz" in heading.note:
            return False
        if heading.word in DOUBTFUL_COUNTS:
            return self._holds_whole_numbers(column) and not self.numbers_the_rows(column)
        return self.is_numeric(column) or not self.cells(column)

    def _holds_whole_numbers(self, column: int) -> bool:
        numbers = [cell for cell in self.cells(column) if looks_numeric(cell)]
        fractions = (cell for cell in numbers if re.fullmatch(r"[0-9]*[.,][0-9]*[1-9]0*", cell))
        return 2 * len(numbers) >= len(self.cells(column)) > 0 and all(map(may_be_grouped, fractions))

    def assign(self, roles: Sequence[str], excluded: Collection[int] = ()) -> None:
        for role in roles:
            candidates = [column for column in self.candidates(role) if column not in excluded]
            if role in self.roles or not candidates:
                continue
            column, *rivals = candidates
            for rival in rivals:
                if not self._agree(role, column, rival) and not self._gives_way(role, column, rival):
                    both = f'"{self.labels[column]}" and "{self.labels[rival]}"'
                    cause = f'the columns {both} both mean "{role}", and they differ. Delete or rename one'
                    raise InputError(cause, self._place)
            self.take(role, column)
            if role == "status" and self._table.failed:
                self._check_failed(column)
            elif role in self._table.mapped:
                self._check_mapped(role, column)
            elif self.keys[column] != role and self._is_doubtful(role, column):
                meaning = ", with 1 for a failure" if role == "status" else ""
                self.alert(
                    f'the column "{self.labels[column]}" was read as "{role}"{meaning}. '
                    f'If that is right, head it "{role}"; if not, rename it'
                )

    def _check_mapped(self, role: str, column: int) -> None:
        label = self.labels[column]
        is_coded = role == "status" and self.is_numeric(column) and self.is_status(column)
        if is_coded and Heading.parse(label).word not in SYNONYMS[role] and not self.headings[column].note:
            self.alert(f'in the column "{label}", 1 was read as a failure. If it is not, {_SAY_FAILED}')
        elif role in _TIME_ROLES and self.headings[column].is_scaled:
            self.alert(f'the numbers in "{label}" were taken as they stand, with no scale')

    def _check_failed(self, column: int) -> None:
        """Whatever is not named is a suspension, so a slip must not pass for one."""
        codes, said = {*map(status_code, self.cells(column))}, {*map(status_code, self._table.failed)}
        label, others = self.labels[column], sorted(code for code in codes if not self.statuses(column)[code])
        if others and codes.isdisjoint(said) and not (len(others) == 1 or all(map(means_suspended, others))):
            cause = f'no cell of the column "{label}" says "{self._table.failed[0]}". They say {listed(others)}'
            raise InputError(cause, self._place)
        if (len(others) > 1 or codes.isdisjoint(said)) and not all(map(means_suspended, others)):
            self.alert(f'in the column "{label}", each of these was read as a suspension: {listed(others)}')

    def take(self, role: str, column: int) -> None:
        self.roles[role] = column
        self.used.add(column)

    def _agree(self, role: str, first: int, second: int) -> bool:
        def meaning(row: Row, column: int) -> object:
            cell = row.cells[column]
            return self.statuses(column).get(status_code(cell)) if role == "status" else cell

        return all(meaning(row, first) == meaning(row, second) for row in self._table.rows)

    def _gives_way(self, role: str, column: int, rival: int) -> bool:
        """Beside our own heading, a vague word is about something else, as "cycles" is beside "time"."""
        word = self.headings[rival].word
        if role == "status":
            is_vague = word in UNDECIDED_FLAGS or not self.is_status(rival)
        else:
            is_vague = word != role and (role not in ("count", "probability") or word in DOUBTFUL_COUNTS)
        return not self.cells(rival) or (self.keys[column] == role and is_vague)

    def _is_doubtful(self, role: str, column: int) -> bool:
        word = self.headings[column].word
        if role == "status":
            return word in ("state", "outcome", "result") and self.is_numeric(column)
        return (role == "count" and word in DOUBTFUL_COUNTS) or (role == "time" and word == "t")

    def statuses(self, column: int) -> dict[str, bool]:
        if column not in self._statuses:
            codes = {*map(status_code, self.cells(column))}
            said = {*map(status_code, self._table.failed)}
            self._statuses[column] = as_said(codes, said) if said else self.headings[column].statuses(codes)
        return self._statuses[column]

    def is_status(self, column: int) -> bool:
        return all(status_code(cell) in self.statuses(column) for cell in self.cells(column))

    def has_failed(self, row: Row) -> bool:
        column = self.roles["status"]
        cell = row.cells[column]
        if cell not in self._failed_cells:
            failed = self.statuses(column).get(status_code(cell))
            if failed is None and is_missing(cell):
                raise self._table.missing(row, column, '"failed" or "suspended"')
            if failed is None:
                is_flag = self.headings[column].word in UNDECIDED_FLAGS
                cause = "could mean either" if is_flag else "is neither failed nor suspended"
                raise self._table.error(row, column, f"{cause}; {_SAY_FAILED}")
            self._failed_cells[cell] = failed
        return self._failed_cells[cell]

    def require(self, roles: Iterable[str]) -> None:
        if absent := [role for role in roles if role not in self.roles]:
            for ours in self._table.mapped.keys() - self.roles.keys():
                if ours not in absent and (hint := suggest(ours, absent)):
                    raise InputError(f'"{ours}" is no heading of such a table.{hint}', self._place)
            free = [column for column in range(len(self.keys)) if column not in self.used]
            raise InputError(
                f'the table needs a column "{absent[0]}". {advice(self._table, absent, free)}', self._place
            )

    def check_time_units(self, model_unit: str | None, has_model: bool = True) -> None:
        """Times are converted to the model's unit. If it has none, the units that are named must be one."""
        self._unit, self._model_hours, self._has_model = model_unit, hours_in(model_unit or ""), has_model
        self._unit_owner = "the model" if has_model else "the analysis"
        for column in (self.roles[role] for role in _TIME_ROLES if role in self.roles):
            if unit := self.headings[column].unit:
                self._check_unit(unit, f'the column "{self.labels[column]}"', self._table.header)

    @property
    def time_unit(self) -> str | None:
        """As far as the table has been read."""
        return self._unit

    def _check_unit(self, unit: str, owner: str, row: Row) -> None:
        if self._unit is None:
            self._unit, self._unit_owner = unit, owner
            if unit != "hours" and self._has_model:
                self.alert(f'{owner} is in {unit}, and so must the model be. Say so there: "time_unit: {unit}"', row)
        elif unit != self._unit and self._model_hours and hours_in(unit):
            self._converted = self._converted or f"{owner} is in {unit}"
        elif unit != self._unit:
            cause = f"{owner} is in {unit}, but {self._unit_owner} is in {self._unit}. Convert it"
            raise InputError(cause, self._table.place(row))

    def time(self, row: Row, role: str) -> float:
        column = self.roles[role]
        cell = row.cells[column]
        numeral, word = (cell, "") if cell[-1:].isdecimal() else split_unit(cell)
        if word and (unit := time_unit(word)):
            self._check_unit(unit, f'"{cell}"', row)
            time = self._table.number_in(row, column, numeral)
        else:
            time, unit = self._table.number(row, column), self.headings[column].unit
            self._bare = self._bare or ((row, column) if time and not unit else None)
        if self._converted and self._bare:
            raise self._table.error(*self._bare, f"needs a unit: {self._converted}, but the model is in {self._unit}")
        hours = hours_in(unit or "")
        if hours and self._model_hours and unit != self._unit:
            return float(f"{time * hours / self._model_hours:.15g}")
        return float(time)

    def check_unused(self, roles: Collection[str], nodes: Iterable[str] = (), remark: str = "") -> None:
        """A misspelt heading is an error. Unused numbers may be counts, statuses or times, so their warning leads."""
        present = {self.keys[column] for column in self.used} | self.roles.keys()
        absent = [name for name in (*roles, *nodes) if heading_key(name) not in present]
        unused = [column for column in range(len(self.keys)) if column not in self.used]
        for ours in (self.written[column] for column in unused if column in self._table.mapped.values()):
            hint = suggest(ours, absent) or f" It takes {listed([*roles, *nodes])}"
            raise InputError(f'"{ours}" is no heading of such a table.{hint}', self._place)
        if self._table.failed and "status" not in self.roles:
            how = advice(self._table, ["status"], unused)
            raise InputError(f'"failed" is for a column "status", and the table has none. {how}', self._place)
        absent = [name for name in absent if name not in self._table.mapped]
        for heading in filter(None, (self.labels[column] for column in unused)):
            if not self._table.mapped and (hint := suggest(heading.partition(" (")[0], absent, 0.74)):
                raise InputError(f'the column "{heading}" is not known.{hint} If not, rename it', self._place)
        numeric = [column for column in unused if self.is_numeric(column)]
        # A data frame saves its row numbers under no heading.
        numeric = [column for column in numeric if self.labels[column] or not self.numbers_the_rows(column)]
        if numeric:
            names = (f'"{self.labels[i]}"' if self.labels[i] else f"column {i + 1}" for i in numeric)
            cause = f"the numbers in {listed(names)} were NOT USED"
            if "count" in absent:
                cause += ", and each row was taken as ONE unit"
            if free := [
                f'"{role}"' for role in roles if role in absent and role not in ("given", "passed", "failed", "mode")
            ]:
                cause += f". If a column holds the row's {' or '.join(free)}, head it so, or map it"
            self.alert(cause + remark)
        if others := [self.labels[column] for column in unused if self.labels[column] and column not in numeric]:
            cause = f"these columns were not used: {listed(others)}"
            self._warnings.append(f"{self._place}: {cause}{'' if numeric else remark}")

    def alert(self, cause: str, row: Row | None = None) -> None:
        """Warn, before all else, of what may make the result wrong."""
        self._warnings.insert(0, f"{self._table.place(row) if row else self._place}: {cause}")

    def copies(self, row: Row) -> int:
        """How many units the row stands for."""
        if "count" not in self.roles:
            return row.copies
        column = self.roles["count"]
        if row.cells[column]:
            return row.copies * int(self._table.number(row, column, whole=True))
        if not self._has_empty_count:
            self._has_empty_count = True
            self.alert(
                f'column "{self.labels[column]}" is empty, so this row, and any like it, was taken as ONE unit. '
                "Write 1 if that is right, or 0 for none",
                row,
            )
        return row.copies

    def synonyms_read(self) -> str:
        renamed = ((role, column) for role, column in self.roles.items() if heading_key(self.labels[column]) != role)
        return "".join(f', "{self.labels[column]}" as {role}' for role, column in renamed)


def refuse_totals(table: Table, rows: Iterable[Row]) -> None:
    for row in rows:
        first = next(filter(None, row.cells), "")
        if found := re.fullmatch(r"(?:(?:grand |sub-?)?totals?|sum|(mean|average)):?", heading_key(first)):
            if found[1] and sum(other.copies for other in table.rows if first in other.cells) > 1:
                return  # a grade
            raise InputError("this row looks like a total, not a unit; delete it", table.place(row))
