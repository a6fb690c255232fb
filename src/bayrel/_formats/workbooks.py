"""The cells of a workbook. Its size is checked first, since the reader lays out whole sheets in memory."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from bayrel import _limits
from bayrel._errors import InputError, LimitError, Place, listed
from bayrel._formats import compound_file
from bayrel._formats.sheet_extents import Extent, xls_extents, zipped_extents
from bayrel._formats.text import read_bytes

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,9})"'
_FORMULA, _VALUE = rb"<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?", rb"<(?:\w+:)?v"
_BROKEN = re.compile(_CELL + rb'[^>]* t="e"')
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]* t="str")[^>]*>' + _FORMULA + rb"(?:%s ?/>|%s></|</(?:\w+:)?c>)" % (_VALUE, _VALUE)
)
_ZERO = re.compile(_CELL + rb"[^>]*>" + _FORMULA + _VALUE + rb">0<")
_RECALCULATE = "Open the workbook in a spreadsheet program, and save it again"
_DAMAGE = (CalamineError, OSError, ValueError, EOFError, RuntimeError, struct.error, zipfile.BadZipFile, zlib.error)


def read_grids(path: Path, warnings: list[str]) -> dict[str, list[list[Any]]]:
    content, place = read_bytes(path), Place(str(path))
    try:
        if content.startswith(compound_file.SIGNATURE):
            _limit_extents(xls_extents(content), place)
        elif zipfile.is_zipfile(io.BytesIO(content)):
            _inspect(zipfile.ZipFile(io.BytesIO(content)), place, warnings)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {name: _grid(book.get_sheet_by_name(name)) for name in book.sheet_names}
    except InputError:
        raise
    except BaseException as error:
        # The reader panics on some damaged files, with an error that cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"cannot read the workbook: {error}", place) from None
    if hidden := [each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible]:
        warnings.append(f"{place}: hidden sheets are read too; delete any that should not count: {listed(hidden)}")
    return grids


def _grid(sheet: CalamineSheet) -> list[list[Any]]:
    # A spreadsheet shows 15 digits, and what lies beyond them is the noise of its formulas.
    grid = [
        [float(f"{each:.15g}") if isinstance(each, float) and each % 1 else each for each in row]
        if row.count("") < len(row)
        else []
        for row in sheet.to_python(skip_empty_area=False)
    ]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1] if left == right else ():
            if left < len(row) and any(each != "" for each in row):
                # A merged number may be each row's or their total, so it is an error wherever it is used.
                own = grid[top][left] if grid[top] else ""
                row[left] = own if isinstance(own, str) else f"{own} merged over several rows".replace(".0 ", " ")
    return grid


def _cells(pattern: re.Pattern[bytes], sheet: bytes) -> str:
    return listed(b"".join(each).decode() for each in pattern.findall(sheet))


def _limit_extents(extents: Iterable[Extent], place: Place) -> None:
    cells = repeated_bytes = 0
    for extent in extents:
        cells += extent.rows * extent.columns
        repeated_bytes += extent.repeated_bytes
        if cells > _limits.CELLS:
            raise LimitError(
                f"a sheet reaches row {extent.rows:,} and column {_letters(extent.columns)}, which makes the workbook "
                f"more than {_limits.CELLS:,} cells. Clear any stray cell far from the table, or save it as CSV",
                place,
            )
        _limit_unpacked(repeated_bytes, place)


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(65 + last)


def _limit_unpacked(size: int, place: Place) -> None:
    if size > _limits.UNPACKED_BYTES:
        raise LimitError(f"the workbook unpacks to more than {_limits.UNPACKED_BYTES // 2**20:,} MB", place)


def _inspect(archive: zipfile.ZipFile, place: Place, warnings: list[str]) -> None:
    _limit_unpacked(sum(each.file_size for each in archive.infolist()), place)
    _limit_extents(zipped_extents(archive), place)
    names = archive.namelist()
    if "content.xml" in names and b'value-type="error"' in archive.read("content.xml"):
        warnings.append(f"{place}: some formulas give errors; those cells were read as empty")
    is_stale = "xl/workbook.xml" in names and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    for name in (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
        sheet = archive.read(name)
        if b't="e"' in sheet and (cells := _cells(_BROKEN, sheet)):
            warnings.append(f"{place}: formulas give errors in {cells}; those cells were read as empty")
        if re.search(rb"[<:]f[ >]", sheet):  # programs that write formulas leave their values out, or put 0
            if cells := _cells(_UNCALCULATED, sheet):
                raise InputError(f"the formulas in {cells} were never calculated. {_RECALCULATE}", place)
            if is_stale and (cells := _cells(_ZERO, sheet)):
                warnings.append(f"{place}: the formulas in {cells} hold 0, and may not be calculated. {_RECALCULATE}")
