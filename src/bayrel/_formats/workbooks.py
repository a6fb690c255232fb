"""The cells of a workbook. Its size is checked first, since the reader lays out whole sheets in memory."""

import io
import re
import zipfile
import zlib
from functools import reduce
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from bayrel import _limits
from bayrel._errors import InputError, LimitError, Place, listed
from bayrel._formats.text import read_bytes

_FILLED = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^>]*(?<!/)>')
_BROKEN = re.compile(rb'<c r="([A-Z0-9]+)"[^>]* t="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>(?!#N/A)')


def read_grids(path: Path, warnings: list[str]) -> dict[str, list[list[Any]]]:
    content, place = read_bytes(path), Place(str(path))
    try:
        if content.startswith(b"PK"):
            _inspect(zipfile.ZipFile(io.BytesIO(content)), place, warnings)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot read the workbook: {error}", place) from None


def _inspect(archive: zipfile.ZipFile, place: Place, warnings: list[str]) -> None:
    if sum(each.file_size for each in archive.infolist()) > _limits.UNPACKED_BYTES:
        raise LimitError(f"the workbook unpacks to more than {_limits.UNPACKED_BYTES // 2**20:,} MB", place)
    for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
        sheet, columns, rows = archive.read(name), {b"A"}, 0
        for cell in _FILLED.finditer(sheet):
            columns.add(cell[1])
            rows = max(rows, int(cell[2]))
        last = max(columns, key=lambda each: (len(each), each))
        if rows * reduce(lambda number, letter: 26 * number + letter - 64, last, 0) > _limits.CELLS:
            cause = (
                f"a sheet reaches column {last.decode()} and row {rows:,}, which is more than {_limits.CELLS:,} cells"
            )
            raise LimitError(f"{cause}. Clear any stray cell far from the table, or save it as CSV", place)
        if b't="e"' in sheet and (cells := [each.decode() for each in _BROKEN.findall(sheet)]):
            warnings.append(f"{place}: formulas give errors in {listed(cells)}; those cells were read as empty")
