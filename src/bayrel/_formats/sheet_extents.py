"""How far each sheet of a workbook reaches, found without laying it out.

The reader allocates the whole rectangle up to the farthest cell, and aborts the process if it cannot.
"""

import re
import struct
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import NamedTuple
from zipfile import ZipFile

from bayrel._formats.compound_file import read_streams

_ATTRIBUTES = rb"""((?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+)"""
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])" + _ATTRIBUTES)
_ODS_REPEATS = re.compile(rb"""table:number-(?:rows|columns)-repeated\s*=\s*["']\+?0*([0-9]{1,30})""")
_ODS_FILLED = re.compile(rb"office:[a-z-]*value|table:formula")
_XLSX_TAG = re.compile(
    rb"""<(?:\w+:)?(?:c|(row))(?=[\s/>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,9})([0-9]{1,12}))?[^<>]*?(/?)>(</)?"""
)

_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)
_XLS_END, _XLS_DIMENSIONS, _XLS_NUMBERS = 0x000A, 0x0200, 0x00BD
_XLS_CELLS = frozenset((0x0006, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E))
_XLS_GRID = 65_536 * 256


class Extent(NamedTuple):
    rows: int
    columns: int
    repeated_bytes: int = 0  # of the text that is written once and stands in many cells


def zipped_extents(archive: ZipFile) -> Iterator[Extent]:
    for name in archive.namelist():
        if name.lower() == "content.xml":
            yield from _ods_extents(archive.read(name))
        elif re.fullmatch(r"xl/\w*sheets/[^/]+\.bin", name, re.IGNORECASE) and "binaryindex" not in name.lower():
            yield _xlsb_extent(archive.read(name))
        elif name.lower().endswith(".xml") and b"sheetData" in (sheet := archive.read(name)):
            yield _xlsx_extent(sheet)


def _ods_extents(content: bytes) -> Iterator[Extent]:
    """Empty rows and cells are repeated to the sheet's edge, which costs nothing unless a value follows."""
    rows = columns = repeated_bytes = row = column = 0
    row_repeats, copies, cell_end = 1, 0, 0
    for tag in _ODS_TAG.finditer(content):
        if copies > 1:
            text = content[cell_end : tag.start()].partition(b"</table:")[0]
            repeated_bytes += copies * len(text)
        name, attributes = tag.groups()
        repeats = int(said[1]) if b"-repeated" in attributes and (said := _ODS_REPEATS.search(attributes)) else 1
        copies = 0
        if name == b"table":
            yield Extent(rows, columns, repeated_bytes)
            rows = columns = repeated_bytes = row = 0
        elif name == b"table-row":
            row, column, row_repeats = row + repeats, 0, repeats
        else:
            column += repeats
            if _ODS_FILLED.search(attributes):
                rows, columns = row, max(columns, column)
                copies, cell_end = repeats * row_repeats, tag.end()
    if copies > 1:
        repeated_bytes += copies * len(content[cell_end:].partition(b"</table:")[0])
    yield Extent(rows, columns, repeated_bytes)


def _xlsx_extent(sheet: bytes) -> Extent:
    """A row or a cell that gives no address follows the one before it."""
    rows = columns = row = column = 0
    for tag in _XLSX_TAG.finditer(sheet):
        is_row, letters, digits, is_closed, has_no_content = tag.groups()
        if is_row:
            row, column = int(digits) if digits else row + 1, 0
            continue
        column = _column_number(letters) if letters else column + 1
        if not is_closed and not has_no_content:
            rows, columns = max(rows, int(digits) if digits else row), max(columns, column)
    return Extent(rows, columns)


@lru_cache(maxsize=16_384)
def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters.upper(), 0)


def _xlsb_extent(sheet: bytes) -> Extent:
    """MS-XLSB: a record is its type, its length and its data. That of a row or a cell begins with its index."""
    rows = columns = row = at = 0
    while at < len(sheet):
        kind, at = _seven_bit_number(sheet, at, 2)
        length, at = _seven_bit_number(sheet, at, 4)
        if kind == _XLSB_ROW and length >= 4:
            row = struct.unpack_from("<I", sheet, at)[0] + 1
        elif kind in _XLSB_CELLS:
            rows, columns = max(rows, row), max(columns, struct.unpack_from("<I", sheet, at)[0] + 1)
        at += length
    return Extent(rows, columns)


def _seven_bit_number(content: bytes, start: int, most: int) -> tuple[int, int]:
    """The number, and where it ends. A byte's high bit says that another follows."""
    number = place = 0
    for place, byte in enumerate(content[start : start + most]):
        number |= (byte & 127) << 7 * place
        if byte < 128:
            break
    return number, start + place + 1


def xls_extents(content: bytes) -> Iterator[Extent]:
    """MS-XLS: a record is its type, its length and its data. That of a cell begins with its row and column."""
    for stream in read_streams(content, ("Workbook", "Book")):
        rows = columns = at = 0
        while at + 4 <= len(stream):
            kind, length = struct.unpack_from("<HH", stream, at)
            at += 4
            if kind in _XLS_CELLS or kind == _XLS_NUMBERS:
                row, column = struct.unpack_from("<HH", stream, at)
                width = (length - 6) // 6 if kind == _XLS_NUMBERS else 1
                rows, columns = max(rows, row + 1), max(columns, column + width)
            elif kind == _XLS_DIMENSIONS and length == 14:
                # Room is reserved for what a sheet says of itself, which is harmless within the format's grid.
                said = Extent(*struct.unpack_from("<4xI2xH", stream, at))
                if said.rows * said.columns > _XLS_GRID:
                    yield said
            elif kind == _XLS_END:
                yield Extent(rows, columns)
                rows = columns = 0
            at += length
        yield Extent(rows, columns)
