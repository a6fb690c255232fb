"""Dates in place of times: each becomes an age, counted from the day on which the unit was installed."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

from bayrel._data.calendar import Calendar, looks_like_date, may_be_date
from bayrel._data.columns import Columns
from bayrel._data.headings import SYNONYMS, Heading
from bayrel._data.mapping import LAST_SEEN, advice
from bayrel._data.sheet import Exact, Row, Table, heading_key, is_missing
from bayrel._errors import InputError
from bayrel._model.time_units import KNOWN_UNITS, hours_in

_WORDS = {
    "installed": r"install(ed|ation)?|(put )?in(to)? service|commission(ed|ing)|start(ed)?( ?up)?"
    r"|fitted|begin|deployed",
    "failed": r"fail(ed|ure)?|broke(n)?|breakdown",
    LAST_SEEN: r"last (seen|observed|checked|inspected|inspection|check|contact|known)|suspen(ded|sion)|censor(ed|ing)?"
    r"|as of|as|cut ?off|today|observed until|end of observation",
    "time": r"|end(ed)?|stop(ped)?|remov(ed|al)|replace(d|ment)|event|out of service|until",
    "after": "|".join(SYNONYMS["after"]),
    "entry": "|".join(SYNONYMS["entry"]),
}
# The dates of a warranty's records, which serve only where the table has no better ones.
_STAND_INS = {
    "installed": r"ship(ped|ment|ping)?|deliver(ed|y)|sold|sales?|purchased?",
    "failed": r"return(ed)?|claim(ed)?|rma",
}
_ENDS = ("failed", "time", LAST_SEEN)  # the first that a row has ends its life
_BY_NAME = ("failed", LAST_SEEN)  # the heading tells the status


def ages_from_dates(table: Table, time_unit: str | None, warnings: list[str]) -> None:
    columns = Columns(table, warnings)
    roles = _date_columns(table, columns)
    is_asked = not table.mapped.keys().isdisjoint(("installed", LAST_SEEN))
    columns.used.update(roles.values())
    has_times = _has_times(columns) or "tested" in columns.keys
    ends = [role for role in _ENDS if role in roles]
    if has_times and not is_asked and _tell_the_status(table, columns, roles):
        is_asked = "installed" in roles and LAST_SEEN in roles and "time" not in table.mapped
        if not is_asked:
            return _status_from_dates(table, columns, roles["failed"])
    if not is_asked and (has_times or not ends or ("installed" not in roles and "time" not in columns.keys)):
        return
    if absent := ["installed"] * ("installed" not in roles) or ["failed"] * (not ends):
        free = [column for column in range(len(table.labels)) if column not in roles.values()]
        cause = f'to turn dates into ages, the table needs a column of dates "{absent[0]}"'
        raise InputError(f"{cause}. {advice(table, absent, free)}", table.place(table.header))
    unit = time_unit or "h"
    if (hours := hours_in(unit)) is None:
        cause = f'dates give ages in {KNOWN_UNITS}, but the unit of time is "{unit}"'
        raise InputError(cause, table.place(table.header))
    _Ages(table, columns, roles, 3600 * hours).derive(unit, warnings)
    how = "" if time_unit else '. If the model is in another unit, say so there, as in "time_unit: day"'
    warnings.append(f"{table.place(table.header)}: dates were read as ages since installation, in {unit}{how}")


def _tell_the_status(table: Table, columns: Columns, roles: dict[str, int]) -> bool:
    """Whether only the dates of failure say which units failed."""
    cells = [row.cells[roles["failed"]] for row in table.rows] if "failed" in roles else []
    if not (any(map(is_missing, cells)) and any(map(looks_like_date, cells))):
        return False
    is_counted = "tested" in columns.keys or "exposure" in columns.keys or columns.candidates("failures")
    return not (is_counted or "status" in table.mapped or table.failed or columns.candidates("status"))


def _status_from_dates(table: Table, columns: Columns, column: int) -> None:
    cells = [row.cells[column] for row in table.rows]
    for row, cell in zip(table.rows, cells, strict=True):
        if not (is_missing(cell) or looks_like_date(cell)):
            raise table.error(row, column, "is no date. Leave it empty for a unit that has not failed")
    columns.alert(
        f'a row with a date under "{table.labels[column]}" was read as a failure, and any other as a suspension. '
        "The time of a failed unit must be its age at that date"
    )
    table.derive({"status": ["suspended" if is_missing(cell) else "failed" for cell in cells]}, [column], {})


def date_role(heading: str, known: Sequence[Mapping[str, str]] = (_WORDS, _STAND_INS)) -> str | None:
    """What a column of dates under this heading would be."""
    word = Heading.parse(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])).word
    stem = " ".join(re.sub(r"^(date|time)( of)?\b|\b(date|time|on|at|dt)$|date$", "", word).split())
    return next((role for each in known for role, words in each.items() if word and re.fullmatch(words, stem)), None)


def _has_times(columns: Columns) -> bool:
    return any(map(columns.is_numeric, columns.candidates("time") + columns.candidates("exposure")))


def _date_columns(table: Table, columns: Columns) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column, written in enumerate(table.header.cells):
        word, role = heading_key(written), date_role(written, [_WORDS])
        if role is None or table.mapped.get(role, column) != column:
            continue
        cells = list(columns.cells(column))[:50]
        # Bare numbers are dates only under a heading that can mean nothing else.
        is_plain = "date" in word or word.startswith("install") or ("installed" in roles and role in _BY_NAME)
        is_date = any(map(looks_like_date, cells)) or (is_plain and bool(cells) and all(map(may_be_date, cells)))
        is_asked = role in table.mapped and role in ("installed", LAST_SEEN)
        if not (is_date or is_asked or (not cells and role in _BY_NAME)):
            continue
        if role in roles and cells and columns.cells(roles[role]):
            if _has_times(columns) or "installed" not in roles:
                return {}
            both = f'"{table.labels[roles[role]]}" and "{table.labels[column]}"'
            raise InputError(f'the dates in {both} both mean "{role}". Map one to it', table.place(table.header))
        roles[role] = column if cells or role not in roles else roles[role]
    lacking = {"installed"} - roles.keys() | ({"failed"} if roles.keys().isdisjoint(("failed", "time")) else set())
    for role in lacking - table.mapped.keys():
        found = [i for i, written in enumerate(table.header.cells) if date_role(written, [_STAND_INS]) == role]
        if len(found := [i for i in found if any(map(looks_like_date, columns.cells(i)))]) == 1:
            roles[role] = found[0]
    return roles if any(map(columns.cells, roles.values())) else {}


class _Ages:
    def __init__(self, table: Table, columns: Columns, roles: dict[str, int], seconds: float) -> None:
        self._table, self._columns, self._roles, self._seconds = table, columns, roles, seconds
        self._calendar = Calendar(table, list(roles.values()))

    def derive(self, unit: str, warnings: list[str]) -> None:
        table, columns, roles = self._table, self._columns, self._roles
        columns.assign(["status"])
        has_status = "status" in columns.roles
        if not has_status and "failed" not in roles and LAST_SEEN in roles:
            how = advice(table, ["failed"], [roles["time"]] if "time" in roles else [])
            cause = f'the table needs a column "status", or one of dates "failed". {how}'
            raise InputError(cause, table.place(table.header))
        ages = [self._row(row) for row in table.rows]
        self._check_choices(ages)
        new = {role: [each.get(role, "") for each in ages] for role in ("time", "status", "after", "entry")}
        for row in (row for row, each in zip(table.rows, ages, strict=True) if "first day" in each):
            warnings.append(f"{table.place(row)}: a failure on the day of installation was taken as within that day")
            break
        kept = {role: cells for role, cells in new.items() if role == "time" or any(cells)}
        spent = [*roles.values(), *([columns.roles["status"]] if has_status and "status" in kept else [])]
        table.derive(kept, spent, {"time": f"time ({unit})"})

    def _check_choices(self, ages: list[dict[str, str]]) -> None:
        table, roles = self._table, self._roles
        for role, column in roles.items():
            if date_role(table.header.cells[column], [_STAND_INS]):
                self._columns.alert(f'the dates in "{table.labels[column]}" were read as "{role}"')
        if not {"failed", LAST_SEEN} <= roles.keys() or len(self._columns.cells(roles[LAST_SEEN])) != 1:
            return
        lasted = (row for row, each in zip(table.rows, ages, strict=True) if each.get("status") == "suspended")
        day = next(filter(None, (self._calendar.date(row, roles[LAST_SEEN]) for row in lasted)), None)
        for row in table.rows if day else ():
            if day and (failed := self._calendar.date(row, roles["failed"])) and failed.date() > day.date():
                cause = (
                    f"this failure is later than {day:%Y-%m-%d}, when all other units were last seen. If they too "
                    "were watched for longer, give that later day: as it is, the lives come out TOO SHORT"
                )
                return self._columns.alert(cause, row)

    def _row(self, row: Row) -> dict[str, str]:
        table, roles = self._table, self._roles
        dates = {role: date for role, column in roles.items() if (date := self._calendar.date(row, column))}
        if "installed" not in dates:
            raise table.missing(row, roles["installed"], "a date")
        end = next((role for role in _ENDS if role in dates), None)
        if end is None:
            column = next(roles[role] for role in reversed(_ENDS) if role in roles)
            cause = f"{table.lack(row, column)}, so the date on which the unit was last seen is needed"
            how = '. Add a column "last seen", or give one day for all, as in --column last_seen=2024-03-31'
            raise InputError(cause if LAST_SEEN in roles else cause + how, table.place(row))
        for role in (end, "after"):
            if dates.get(role, datetime.max) < dates["installed"]:
                raise table.error(row, roles[role], f"is before its installation, {row.cells[roles['installed']]}")
        seconds = {role: max(0.0, (date - dates["installed"]).total_seconds()) for role, date in dates.items()}
        ages = {role: seconds[role] for role in ("after", "entry") if role in seconds} | {"time": seconds[end]}
        cells: dict[str, str] = {}
        failed = self._has_failed(row, end)
        if failed and not ages["time"]:
            ages |= {"after": 0.0, "time": 86400.0}
            cells["first day"] = ""
        if failed is not None:
            cells["status"] = "failed" if failed else "suspended"
        if failed and LAST_SEEN in seconds:
            table.last_seen[row.line] = float(f"{seconds[LAST_SEEN] / self._seconds:.15g}")
        if failed is False:
            ages.pop("after", None)
        return cells | {role: Exact(f"{age / self._seconds:.15g}") for role, age in ages.items()}

    def _has_failed(self, row: Row, end: str) -> bool | None:
        columns, roles = self._columns, self._roles
        if "status" not in columns.roles:
            return end == "failed" if "failed" in roles else None
        failed = columns.has_failed(row)
        if not failed and end == "failed" and not roles.keys().isdisjoint(("time", LAST_SEEN)):
            raise self._table.error(row, roles["failed"], "is a date of failure, but the status is a suspension")
        if failed and end == LAST_SEEN and not roles.keys().isdisjoint(("failed", "time")):
            raise self._table.missing(row, roles.get("failed", roles.get("time", 0)), "the date of this failure")
        return failed
