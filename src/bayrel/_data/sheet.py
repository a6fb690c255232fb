"""A table of text cells, and the reading of numbers as people write them."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bayrel._errors import InputError, Place
from bayrel._model.expressions import NUMERAL

HEADER_ROWS = 60  # a header stands among the first so many
_NOTHING = "|na|n/a|n.a.|n.a|#n/a|<na>|nan|null|nil|none|n.d.|n/d|?|.|*"
_MISSING = frozenset(f"{_NOTHING}|missing|unknown|no data|not seen|not recorded|not tested|not available".split("|"))
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d"
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?")
_WITH_UNIT = re.compile(r"([^A-Za-z]+)([A-Za-z]+)\.?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,20})")  # the commonest number, and in no doubt
_SPACED = re.compile(r"(?<=[0-9])[ '\u2019\u00a0\u202f\u2009](?=[0-9]{3}(?![0-9]))")
_WIDE = {0xFEE0 + code: code for code in range(33, 127)}  # as East Asian keyboards type them
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(\{other}[0-9]{{3}})+(\{mark}[0-9]*)?") for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int  # of the first such row
    cells: Sequence[str]
    copies: int


class Exact(str):
    """A cell that was a number in its file, so its decimal mark is a point."""

    __slots__ = ()


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or is_dash(cell)


def is_dash(cell: str) -> bool:
    return bool(cell) and not cell.strip(_DASHES)


def looks_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell if cell.isdecimal() and cell.isascii() else _in_ascii(cell)))


def may_be_grouped(cell: str) -> bool:
    """Whether its one mark could be decimal or for thousands."""
    return bool(_EITHER.fullmatch(_in_ascii(cell)))


def _in_ascii(cell: str) -> str:
    return _SPACED.sub("", cell).translate(_WIDE).replace("\u2212", "-")


def heading_key(cell: str) -> str:
    return " ".join((cell if cell.isascii() else cell.translate(_WIDE)).casefold().split())


def word_key(cell: str) -> str:
    """The same for a word that was typed with a full stop."""
    return re.sub(r"(?<=[^\W\d]{2})\.$", "", heading_key(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """`620 h` is "620" and "h". What is no number with a word after it stays whole."""
    parts = _WITH_UNIT.fullmatch(cell)
    return (parts[1].rstrip(), parts[2]) if parts and looks_numeric(parts[1].rstrip()) else (cell, "")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows that are not empty, all of one length, in the order in which each first came."""

    file: str
    rows: Sequence[Row]
    separator: str | None = None


class Table:
    """The rows of a sheet below its header, which is the first row that `is_header` accepts."""

    def __init__(self, sheet: Sheet, header: int, warnings: list[str]) -> None:
        self.file, self._separator = sheet.file, sheet.separator
        self.header = sheet.rows[header]  # with our headings, once they are mapped
        self.labels = self.header.cells  # as the file has them
        self.mapped: dict[str, int | None] = {}  # our headings that the user gave a column, or said to have none
        self.failed: tuple[str, ...] = ()  # what the user said that the status is for a failure
        self.units: dict[int, str] = {}  # from a row of them
        self.last_seen: dict[int, float] = {}  # by line, the age up to which a unit was watched after it failed
        # A header repeats where files were joined.
        self.rows = [row for row in sheet.rows[header + 1 :] if row.cells != self.header.cells]
        self.size = sum(row.copies for row in self.rows)
        for row in sheet.rows[:header]:
            if sum(map(bool, row.cells)) > 1:
                warnings.append(f"{self.place(row)}: this line stands above the header, and was not read as data")
        seen = set()
        for column, heading in enumerate(self.header.cells):
            if heading and heading in seen:
                raise InputError(f'two columns are headed "{heading}"', self.place(self.header))
            seen.add(heading)
            stray = None if heading else next((row for row in self.rows if row.cells[column]), None)
            if stray and column >= max(i for i, cell in enumerate(self.header.cells) if cell):
                hint = f'. Does a cell hold an unquoted "{sheet.separator}"?' if sheet.separator else ""
                cause = f'"{stray.cells[column]}" stands beyond the last heading{hint}'
                raise InputError(cause, self.place(stray))

    @classmethod
    def find(cls, sheet: Sheet, is_header: Callable[[Sequence[str]], bool], warnings: list[str]) -> "Table | None":
        found = next((i for i, row in enumerate(sheet.rows[:HEADER_ROWS]) if is_header(row.cells)), None)
        return None if found is None else cls(sheet, found, warnings)

    def drop(self, lines: Collection[int]) -> None:
        if lines:
            self.rows = [row for row in self.rows if row.line not in lines]
            self.size = sum(row.copies for row in self.rows)

    def derive(self, new: Mapping[str, Sequence[str]], spent: Collection[int], labels: Mapping[str, str]) -> None:
        """Put columns under our headings, with a cell for each row, in place of those that they came from."""
        kept = [column for column in range(len(self.labels)) if column not in spent]
        self.rows = [
            Row(row.line, (*map(row.cells.__getitem__, kept), *more), row.copies)
            for row, *more in zip(self.rows, *new.values(), strict=True)
        ]
        headings = (self.header.cells[column] for column in kept)
        others = (f"{cell} (as given)" if heading_key(cell) in new else cell for cell in headings)
        self.header = self.header._replace(cells=(*others, *new))
        self.labels = (*(self.labels[column] for column in kept), *(labels.get(role, role) for role in new))
        self.units = {kept.index(column): unit for column, unit in self.units.items() if column in kept}
        mapped = {role: column for role, column in self.mapped.items() if column not in spent}
        self.mapped = {role: column if column is None else kept.index(column) for role, column in mapped.items()}
        self.mapped |= {role: len(kept) + i for i, role in enumerate(new)}
        self.failed = () if "status" in new else self.failed

    def place(self, row: Row) -> Place:
        return Place(self.file, row.line)

    def error(self, row: Row, column: int, cause: str) -> InputError:
        cell = row.cells[column]
        start = f'column "{self.labels[column]}"'
        return InputError(f'{start}: "{cell}" {cause}' if cell else f"{start} is empty", self.place(row))

    def lack(self, row: Row, column: int) -> str:
        """What a cell that has no value holds."""
        cell = row.cells[column]
        what = "is empty" if not cell else "holds a dash" if is_dash(cell) else f'holds only "{cell}"'
        return f'column "{self.labels[column]}" {what}'

    def missing(self, row: Row, column: int, needed: str) -> InputError:
        return InputError(f"{self.lack(row, column)}, but {needed} is needed", self.place(row))

    def number(self, row: Row, column: int, whole: bool = False, signed: bool = False) -> float:
        cell = row.cells[column]
        if cell.isdecimal() and len(cell) < 16:
            return int(cell)
        if not whole and _PLAIN.fullmatch(cell):
            return float(cell)
        if is_missing(cell):
            raise self.missing(row, column, "a count (0 for none)" if whole else "a number")
        text = _in_ascii(cell)
        mark = "." if isinstance(cell, Exact) else self._mark(row, column, text, whole)
        if _GROUPED[mark].fullmatch(text):
            text = text.replace("," if mark == "." else ".", "")
        text = text.replace(mark, ".")
        value = float(text) if NUMERAL.fullmatch(text) else float("nan")
        if value - value != 0:
            raise self.error(row, column, "is not a number")
        if (value < 0 and not signed) or (whole and (value != int(value) or value > 1e15)):
            raise self.error(row, column, "is not a count" if whole else "is negative")
        return value

    def number_in(self, row: Row, column: int, numeral: str) -> float:
        """The number of a cell that holds a unit too."""
        return self.number(row._replace(cells=(*row.cells[:column], numeral, *row.cells[column + 1 :])), column)

    def _mark(self, row: Row, column: int, text: str, whole: bool) -> str:
        if not _EITHER.fullmatch(text):
            return _shown_mark(text) or "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        written = text[-4]
        if written == "." and self._separator != ";" and not self._marks:
            return "."
        if whole and (text[-3:] != "000" or any(other.cells[column].isdecimal() for other in self.rows)):
            return "," if written == "." else "."
        thousands, decimal = text.replace(written, ""), text.replace(written, ".") + "0"
        raise self.error(row, column, f"is ambiguous: write {thousands} or {decimal}")

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that other cells show beyond doubt."""
        cells = {cell for row in self.rows for cell in row.cells if not isinstance(cell, Exact)}
        numeric = (cell for cell in cells if _NUMERIC.fullmatch(cell))
        return {mark for cell in numeric if not _EITHER.fullmatch(cell) and (mark := _shown_mark(cell))}


def tables_with_data(sheets: Sequence[Sheet], tables: Sequence[Table | None], warnings: list[str]) -> Iterator[Table]:
    """Beside a sheet of data, others may hold notes."""
    for sheet, table in zip(sheets, tables, strict=True):
        if table:
            yield table
        elif sheet.rows:
            warnings.append(f"{sheet.file}: this sheet has no header of data, and was not read")


def _shown_mark(text: str) -> str | None:
    last = max(text.rfind("."), text.rfind(","))
    if last < 0:
        return None
    mark = text[last]
    if text.count(mark) == 1:
        return mark
    other = "," if mark == "." else "."
    return other if _GROUPED[other].fullmatch(text) else None
