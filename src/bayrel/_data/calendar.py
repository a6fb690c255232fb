"""Dates as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from bayrel._data.sheet import Row, Table, heading_key, is_missing

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene gen",
            "feb fév fev",
            "mar mär mrz maa",
            "apr avr abr",
            "may mai mei mag",
            "jun juin giu",
            "jul juil lug",
            "aug aoû aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez déc dic",
        ),
        1,
    )
    for name in names.split()
}
_CLOCK = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?|(19\d\d|20\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME, _DAY = r"([^\W\d]{3,10})\.?", r"(\d\d?)(?:st|nd|rd|th|\.)?"
_DAY_NAME = re.compile(rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME}[-/, ]*(\d{{4}}|\d\d)")
_NAME_DAY = re.compile(rf"{_WEEKDAY}{_NAME}[-/ ]?{_DAY}[-/, ]+(\d{{4}}|\d\d)")
_YEAR_NAME = re.compile(rf"(\d{{4}})[-/ ]{_NAME}[-/ ](\d\d?)")
_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")  # a spreadsheet's count of days, from 1954 to 2091


def looks_like_date(cell: str) -> bool:
    text = _CLOCK.sub("", heading_key(cell[:60]))
    forms = (_YEAR_FIRST, _YEAR_LAST, _DAY_NAME, _NAME_DAY, _YEAR_NAME)
    return not text.isdecimal() and any(form.fullmatch(text) for form in forms)


def may_be_date(number: str) -> bool:
    return bool(_SERIAL.fullmatch(number) or _YEAR_FIRST.fullmatch(number))


class Calendar:
    """Reads some columns of a table. Whether the day or the month comes first is one matter for them all."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self._table = table
        self._known: dict[str, datetime] = {}
        self._day_first: dict[bool, str] = {}  # each order that is shown beyond doubt, with what shows it
        for column in columns:
            heading = heading_key(f"{table.labels[column]} {table.units.get(column, '')}")
            if form := re.search(r"\b(?:(dd?|tt|jj)[-/.]mm?|mm?[-/.]dd?)[-/.][yja]{2}", heading):
                self._day_first.setdefault(bool(form[1]), table.labels[column])
            for cell in dict.fromkeys(row.cells[column] for row in table.rows):
                if parts := _YEAR_LAST.fullmatch(_CLOCK.sub("", heading_key(cell))):
                    first, second = int(parts[1]), int(parts[3])
                    if min(first, second) <= 12 < max(first, second) <= 31:
                        self._day_first.setdefault(first > 12, cell)

    def date(self, row: Row, column: int) -> datetime | None:
        cell = row.cells[column]
        if cell not in self._known:
            if is_missing(cell):
                return None
            try:
                self._known[cell] = self._read(row, column)
            except (KeyError, OverflowError):
                raise self._table.error(row, column, "is not a date; write it as 2024-03-31") from None
        return self._known[cell]

    def _read(self, row: Row, column: int) -> datetime:
        text, since_midnight = heading_key(row.cells[column]), timedelta()
        if _SERIAL.fullmatch(text):
            return datetime(1899, 12, 30) + timedelta(float(text))
        if clock := _CLOCK.search(text):
            hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
            since_midnight = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
            if clock[5]:
                since_midnight -= int(f"{clock[5]}1") * timedelta(hours=int(clock[6]), minutes=int(clock[7] or 0))
            text = text[: clock.start()]
        year, month, day = self._parts(text, row, column)
        number = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 68 else 2000)
        try:
            return datetime(number, int(month) if month.isdecimal() else _month(month), int(day)) + since_midnight
        except ValueError:
            raise self._table.error(row, column, "is no day of the calendar") from None

    def _parts(self, text: str, row: Row, column: int) -> Sequence[str]:
        """The year, the month and the day."""
        if parts := _YEAR_FIRST.fullmatch(text) or _YEAR_NAME.fullmatch(text):
            return [each for each in parts.groups() if each]
        if parts := _DAY_NAME.fullmatch(text):
            return parts[3], parts[2], parts[1]
        if parts := _NAME_DAY.fullmatch(text):
            return parts[3], parts[1], parts[2]
        if not (parts := _YEAR_LAST.fullmatch(text)):
            raise KeyError(text)
        first, mark, second, year = parts.groups()
        if mark == "-" and len(year) == 2:
            raise self._table.error(row, column, "is ambiguous: its year may come first or last. Write all four digits")
        if len(self._day_first) == 2:
            both = f'"{self._day_first[True]}" has the day first, and "{self._day_first[False]}" the month'
            raise self._table.error(row, column, f"is in doubt, since {both}. Write dates as 2024-03-31")
        if not self._day_first and int(first) != int(second) and max(int(first), int(second)) <= 12:
            cause = "is ambiguous: the day or the month may come first"
            how = 'Write dates as 2024-03-31, or add "(dd/mm/yyyy)" or "(mm/dd/yyyy)" to the heading'
            raise self._table.error(row, column, f"{cause}. {how}")
        return (year, first, second) if False in self._day_first else (year, second, first)


def _month(name: str) -> int:
    return _MONTHS.get(name[:4]) or _MONTHS[name[:3]]
