"""Write tables as delimited text or as a workbook. Text stays text: no cell becomes a formula."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from bayrel._arrays import Ints
from bayrel._errors import InputError, LimitError, Place
from bayrel._files import replacing, scratch_folder
from bayrel._model.expressions import NUMERAL

Cell = str | float | None
Chunk = Sequence[tuple[Sequence[Cell], Ints]]  # for each column: its different cells, and which stands in each row
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


class Page(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def check_table_file(path: Path, rows: int = 0, columns: int = 0) -> None:
    if path.suffix.lower() not in (*_SEPARATORS, ".xlsx"):
        raise InputError("name the file .csv, .tsv or .xlsx", Place(str(path)))
    if path.suffix.lower() == ".xlsx" and (rows >= SHEET_ROWS or columns > SHEET_COLUMNS):
        cause = f"a sheet holds at most {SHEET_ROWS - 1:,} rows and {SHEET_COLUMNS:,} columns; write a .csv file"
        raise LimitError(cause, Place(str(path)))


def write_table(path: Path, headings: Sequence[str], chunks: Iterable[Chunk]) -> None:
    check_table_file(path)
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(file, [Page("Sheet1", headings, (row for chunk in chunks for row in _rows(chunk)))])
            return
        separator = _SEPARATORS[path.suffix.lower()]
        # The mark makes a spreadsheet read accents rightly.
        file.write(
            ("\ufeff" * (not "".join(headings).isascii()) + separator.join(map(_text, headings)) + "\n").encode()
        )
        for chunk in chunks:
            rows = _rows([([*map(_text, cells)], codes) for cells, codes in chunk])
            file.write(("\n".join(map(separator.join, rows)) + "\n").encode())  # type: ignore[arg-type]


def write_pages(path: Path, pages: Sequence[Page]) -> None:
    """A sheet for each; in a text file, one below the other with an empty line between."""
    lines = [[page.headings, *page.rows] for page in pages]
    check_table_file(path, max(map(len, lines)), max(len(page.headings) for page in pages))
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(file, pages)
            return
        separator = _SEPARATORS[path.suffix.lower()]
        content = "\n".join("".join(separator.join(map(_text, row)) + "\n" for row in own) for own in lines)
        file.write(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _rows(chunk: Chunk) -> Iterable[Sequence[Cell]]:
    return zip(*(np.array(cells, object)[codes].tolist() for cells, codes in chunk), strict=True)


def _text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else repr(cell).removesuffix(".0")
    if re.match(r"'*[-=+@\t\r]", cell) and not NUMERAL.fullmatch(cell):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\t\n\r]', cell) else cell


def _write_workbook(file: BinaryIO, sheets: Iterable[Page]) -> None:
    with scratch_folder() as folder:
        _write_sheets(file, sheets, folder)


def _write_sheets(file: BinaryIO, sheets: Iterable[Page], scratch: Path) -> None:
    import xlsxwriter

    book = xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True, "tmpdir": str(scratch)})
    bold = book.add_format({"bold": True})
    for title, headings, rows in sheets:
        sheet = book.add_worksheet(title)
        for column, heading in enumerate(headings):
            sheet.write_string(0, column, heading, bold)
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                if cell is not None and write(line, column, cell):
                    raise OSError(0, "a cell holds more than a workbook allows; write a .csv file")
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
