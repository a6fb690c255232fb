"""Censoring as other programs write it: a lower and an upper time, or a status that says left or interval."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from bayrel._data.columns import Columns
from bayrel._data.headings import COUNTS, FAILURE_COUNTS, INTERVAL, LEFT, SURVIVOR_COUNTS, SYNONYMS, status_code
from bayrel._data.sheet import Row, Table, heading_key, is_missing
from bayrel._errors import InputError, listed

_ENDS = (
    *(("lower", "upper"), ("left", "right"), ("start", "end"), ("begin", "end"), ("from", "to"), ("low", "high")),
    *(("start", "stop"), ("tstart", "tstop"), ("l", "u"), ("l", "r"), ("time1", "time2"), ("t1", "t2")),
)
_FILLERS = SYNONYMS["time"] | {
    "",
    "interval",
    "bound",
    "limit",
    "endpoint",
    "inspection",
    "of interval",
    "year",
    "month",
    "day",
}
_OTHER_KINDS = (SYNONYMS["tested"] - COUNTS) | FAILURE_COUNTS | {"exposure", "level"}
_INSPECTED = ("last inspected", "last inspection", "last inspection time")
_MARKED = re.compile(r"([0-9][0-9.,]*) ?\+")
_ENDLESS = ("inf", "+inf", "infinity", "∞")


def read_intervals(table: Table, warnings: list[str], is_name: Callable[[str], bool]) -> None:
    """Rewrite them as `after`, `time` and `status`."""
    columns = Columns(table, [])
    words = [heading.word for heading in columns.headings]
    named = (is_name(cell) for cell, word in zip(columns.written, words, strict=True) if word not in SYNONYMS["status"])
    is_tally = "failed" in words and not SURVIVOR_COUNTS.isdisjoint(words)
    if is_tally or not _OTHER_KINDS.isdisjoint(words) or any(named):
        return
    status = next(iter(columns.candidates("status")), None)
    codes = set() if status is None else {*map(status_code, columns.cells(status))}
    says_how = not codes.isdisjoint(LEFT | INTERVAL)
    times, afters = columns.candidates("time"), columns.candidates("after")
    pair = None if afters or "entry" in table.mapped else _pair(columns, words)
    if pair and "time" not in table.mapped and [words[i] for i in times if i not in pair] == ["age"]:
        _check_age(table, pair, words.index("age"))
    if pair and set(times) <= set(pair):
        lower, upper = pair
        is_open = any(_is_open(row.cells[column]) for row in table.rows for column in pair)
        if status is not None and not (says_how or is_open) and re.search("start|begin|from|1", words[lower]):
            if "stop" not in words[upper]:
                raise _entry_or_interval(table, lower, upper)
            warnings.append(f'{table.place(table.header)}: "{table.labels[lower]}" was read as the age at entry')
            cells = {role: [row.cells[own] for row in table.rows] for role, own in (("entry", lower), ("time", upper))}
            table.derive(cells, pair, {"entry": table.labels[lower], "time": table.labels[upper]})
            return
        both = f'"{table.labels[lower]}" and "{table.labels[upper]}"'
        warnings.append(f"{table.place(table.header)}: {both} were read as the ages between which a unit failed")
        _Intervals(table, warnings, lower, upper, is_pair=True).derive()
    elif times:
        inspected = [i for i, word in enumerate(words) if word in _INSPECTED and columns.is_numeric(i)]
        before = next(iter(afters or inspected), None)
        is_open = before is not None and any(_is_open(row.cells[times[0]]) for row in table.rows)
        if status is None and before is None and any(map(_MARKED.fullmatch, columns.cells(times[0]))):
            _read_marks(table, times[0])
        elif says_how or (inspected and not afters) or (is_open and status is None):
            _Intervals(table, warnings, before, times[0], is_pair=is_open and status is None).derive()


def _read_marks(table: Table, column: int) -> None:
    """Textbooks mark a suspension with a plus."""
    marks = [(_MARKED.fullmatch(row.cells[column]), row.cells[column]) for row in table.rows]
    cells = {"time": [mark[1] if mark else cell for mark, cell in marks]}
    cells["status"] = ["suspended" if mark else "failed" for mark, _ in marks]
    derive_times(table, Columns(table, []), cells, {"time": column}, [column])


def derive_times(
    table: Table, columns: Columns, cells: Mapping[str, Sequence[str]], ends: Mapping[str, int], spent: Collection[int]
) -> None:
    """Cells move between the two `ends`, so those have one unit."""
    units = {unit for column in ends.values() if (unit := columns.headings[column].unit)}
    if len(units) > 1:
        raise InputError(
            f"the ends of an interval are in {listed(sorted(units))}. Convert one", table.place(table.header)
        )
    table.derive(cells, spent, {role: table.labels[column] for role, column in ends.items()})
    table.units |= {table.header.cells.index(role): unit for role in ends for unit in units}


def _is_open(cell: str) -> bool:
    return is_missing(cell) or heading_key(cell).lstrip("-") in _ENDLESS


def pairs_in(words: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Each two headings that differ as the ends of an interval do."""
    for lower, word in enumerate(words):
        for first, last in (*_ENDS, ("time", "time2")):
            if parts := re.fullmatch(rf"{first}\b ?(.*)|(.*?) ?{first}", word):
                upper_word = last + word[len(first) :] if parts[1] is not None else word[: -len(first)] + last
                if (parts[1] or parts[2] or "") in _FILLERS and upper_word in words:
                    yield lower, words.index(upper_word)


def _pair(columns: Columns, words: Sequence[str]) -> tuple[int, int] | None:
    def has_numbers(column: int) -> bool:
        cells = [cell for cell in columns.cells(column) if not _is_open(cell)]
        return not cells or any(cell[:1].isdecimal() for cell in cells)

    return next((pair for pair in pairs_in(words) if all(map(has_numbers, pair))), None)


def _check_age(table: Table, pair: tuple[int, int], age: int) -> None:
    """Beside a start and an end, an age is the lifetime if it is their difference. It may as well be a covariate."""
    try:
        rows = [[float(table.number(row, column, signed=True)) for column in (*pair, age)] for row in table.rows]
    except InputError:
        return  # they are dates, or the ends of intervals that the age does not tell of
    if any(abs(end - start - own) > 0.01 * abs(own) + 1 for start, end, own in rows):
        lower, upper = (table.labels[column] for column in pair)
        cause = f'the time may be "{table.labels[age]}", or run from "{lower}" to "{upper}"'
        how = f'--column "time={table.labels[age]}"; or --column "time={upper}" with "entry={lower}" or "after={lower}"'
        raise InputError(f"{cause}. Say which: {how}", table.place(table.header))


def _entry_or_interval(table: Table, lower: int, upper: int) -> InputError:
    start, end = table.labels[lower], table.labels[upper]
    cause = f'"{start}" may be the age at which watching began, or the last at which the unit was seen to work'
    how = f'Say which: --column "entry={start}" or --column "after={start}", with --column "time={end}"'
    return InputError(f"{cause}. {how}", table.place(table.header))


class _Intervals:
    """In a pair, an open lower end is a failure before the upper; otherwise it is a failure at that time."""

    def __init__(self, table: Table, warnings: list[str], lower: int | None, upper: int, is_pair: bool) -> None:
        self._table, self._lower, self._upper, self._is_pair = table, lower, upper, is_pair
        self._columns = Columns(table, warnings)
        self._columns.used.update(column for column in (lower, upper) if column is not None)
        self._columns.assign(["status"])

    def derive(self) -> None:
        table, columns = self._table, self._columns
        rows = [self._row(row) for row in table.rows]
        cells = {role: [row[i] for row in rows] for i, role in enumerate(("after", "time", "status"))}
        ends = {"after": self._upper if self._lower is None else self._lower, "time": self._upper}
        derive_times(table, columns, cells, ends, columns.used)

    def _row(self, row: Row) -> tuple[str, str, str]:
        table, columns = self._table, self._columns
        lower, upper = ("" if i is None or _is_open(row.cells[i]) else row.cells[i] for i in (self._lower, self._upper))
        if not (lower or upper):
            raise table.missing(row, self._upper, "a time")
        has_status = "status" in columns.roles
        code = status_code(row.cells[columns.roles["status"]]) if has_status else ""
        if code in LEFT:
            return "0", upper or lower, "failed"
        if code in INTERVAL and not (lower and upper):
            raise table.error(row, columns.roles["status"], 'needs both ends of the interval; the first is "after"')
        if code not in INTERVAL and not (columns.has_failed(row) if has_status else upper):
            if self._is_pair and lower and upper and lower not in (upper, "0"):
                raise table.error(row, self._upper, f'ends an interval from "{lower}", but the unit is suspended')
            return "", upper or lower, "suspended"
        if not upper:
            return "", lower, "failed"
        return lower or ("0" if self._is_pair and not has_status else ""), upper, "failed"
