"""The one way in for tables: delimited text, workbooks and data frames."""

import csv
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from bayrel import _limits
from bayrel._budget import ticking
from bayrel._data.sheet import Exact, Row, Sheet, looks_numeric
from bayrel._errors import InputError, LimitError, Place
from bayrel._files import PathLike, is_among
from bayrel._formats.spaced import spaced_cells, spaced_width, without_preamble
from bayrel._formats.text import read_text
from bayrel._native.lines import distinct_lines

_SEPARATORS = ("\t", ";", ",", "|")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


def read_each(sources: Iterable[Any], warnings: list[str], files: list[PathLike]) -> Iterator[list[Sheet]]:
    """The sheets of each source that is not among the `files` read so far."""
    for source in sources:
        if isinstance(source, str | os.PathLike):
            if is_among(source, files):
                warnings.append(f"{source} is named twice; its rows count once")
                continue
            files.append(source)
        yield read_table(source, warnings)


def read_tables(sources: Iterable[Any], warnings: list[str]) -> list[Sheet]:
    return [sheet for sheets in read_each(sources, warnings, []) for sheet in sheets]


def read_table(source: Any, warnings: list[str]) -> list[Sheet]:
    """A path gives the sheets of its file. A data frame or a mapping of columns gives one sheet."""
    if not isinstance(source, str | os.PathLike):
        return [_frame(source)]
    path = Path(source)
    if path.suffix.lower() in _WORKBOOKS:
        return _workbook(path, warnings)
    return [_delimited(read_text(path, warnings), str(path), warnings)]


def read_in_order(path: Path, is_header: Callable[[Sequence[str]], bool], warnings: list[str]) -> list[Sheet]:
    """For a table whose rows differ in length and go on from those above: its header tells the separator, and equal
    rows stay apart."""
    if path.suffix.lower() in _WORKBOOKS:
        return _workbook(path, warnings, lambda grid: ((i, [*map(_text, row)], 1) for i, row in enumerate(grid, 1)))
    text = read_text(path, warnings).translate(_INVISIBLE)
    starts = ((line, each) for line in _sample(text.split("\n", 200)) for each in _SEPARATORS)
    headed = (each for line, each in starts if is_header([cell.strip(' "') for cell in line.split(each)]))
    return [_delimited(text, str(path), warnings, next(headed, ","))]


def _sheet(file: str, rows: Iterable[tuple[int, Sequence[str], int]], separator: str | None = None) -> Sheet:
    kept = []
    for row in ticking(rows, "reading the data"):
        if any(row[1]):
            kept.append(row)
            _limit_rows(len(kept), file)
    width = max((len(cells) for _, cells, _ in kept), default=0)
    if width * len(kept) > _limits.CELLS:
        raise LimitError(f"the table's different rows have more than {_limits.CELLS:,} cells", Place(file))
    return Sheet(file, [Row(line, (*cells, *[""] * (width - len(cells))), n) for line, cells, n in kept], separator)


def _limit_rows(count: int, file: str) -> None:
    if count > _limits.DISTINCT_ROWS:
        raise LimitError(f"the table has more than {_limits.DISTINCT_ROWS:,} different rows", Place(file))


def _delimited(text: str, file: str, warnings: list[str], known: str = "") -> Sheet:
    """With a `known` separator, each row stays as it is."""
    text = text if text.isascii() else text.translate(_INVISIBLE)
    text = without_preamble(text)
    if named := re.match(r'"?sep=(.)"?[,;]*[^\S\n]*$', text, re.IGNORECASE | re.MULTILINE):
        text = text[named.end() :]
    separator = named[1] if named else known or _separator(each[0] for each in re.finditer(r"(?m)^.*", text))
    # Equal lines are read once, unless a quoted cell runs over several.
    lines, numbered, counts = distinct_lines(text, _limits.DISTINCT_ROWS + 2, int.from_bytes(os.urandom(8), "little"))
    if known or any(line.count('"') % 2 for line in lines):
        lines = text.split("\n")
        numbered, counts = [*range(1, len(lines) + 1)], [1] * len(lines)
    else:
        _limit_rows(len(lines) - ("" in lines), file)
    if separator == " ":
        width = spaced_width(_sample(lines))[1]
        spaced = ((at, spaced_cells(line, width), n) for at, line, n in zip(numbered, lines, counts, strict=True))
        return _sheet(file, _with_row_names(list(spaced)))
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    cleaned = lru_cache(4096)(_cleaned)  # so that equal cells are one object too

    def rows() -> Iterable[tuple[int, Sequence[str], int]]:
        start = 0
        try:
            for cells in reader:
                if reader.line_num == len(lines) and cells and "\n" in cells[-1] and lines[-1].count('"') % 2 == 0:
                    raise csv.Error("a quote is opened and never closed")
                if any(line.count(separator) == len(cells) - 1 > 0 for line in lines[start + 1 : reader.line_num]):
                    end = numbered[reader.line_num - 1]
                    cause = f"a quote opens here and runs on to line {end}, over what look like rows"
                    if not _is_quoted_rightly(lines[start : reader.line_num], separator):
                        raise csv.Error(cause)
                    warnings.append(f"{Place(file, numbered[start])}: {cause}. They were read as one cell")
                yield numbered[start], [*map(cleaned, cells)], counts[start]
                start = reader.line_num
        except csv.Error as error:
            raise InputError(f"cannot read the row: {error}", Place(file, numbered[start])) from None

    is_named = not known and all(line.startswith('"') for line in lines[:3] if line)
    return _sheet(file, _with_row_names(list(rows())) if is_named else rows(), separator)


def _with_row_names(rows: list[tuple[int, Sequence[str], int]]) -> list[tuple[int, Sequence[str], int]]:
    """R gives no heading to its column of row names."""
    rows = [row for row in rows if any(row[1])]
    if len(rows) < 2 or any(len(cells) != len(rows[0][1]) + 1 or not cells[-1] for _, cells, _ in rows[1:]):
        return rows
    line, header, copies = rows[0]
    is_header = not any(map(looks_numeric, header)) and len({cells[0] for _, cells, _ in rows[1:]}) == len(rows) - 1
    is_header &= len(header) > 1 or all(cells[0] == str(i) for i, (_, cells, _) in enumerate(rows[1:], 1))
    return [(line, ["", *header], copies), *rows[1:]] if is_header else rows


def _is_quoted_rightly(lines: list[str], separator: str) -> bool:
    try:
        return bool(list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)))
    except csv.Error:
        return False


def _cleaned(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking a cell for a formula."""
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and cell.lstrip("'")[:1] in ("=", "+", "-", "@") else cell


def _separator(lines: Iterable[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    sample = _sample(lines)

    def fit(separator: str) -> tuple[int, int]:
        widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in sample)
        return max(((count, width) for width, count in widths.items() if width), default=(0, 0))

    best = max(_SEPARATORS, key=fit)
    spaced = spaced_width([line for line in sample if len(line) < 2000])[0]
    if spaced > fit(best)[0] or (spaced and spaced == fit(best)[0] and best == ","):  # the commas are decimal
        return " "
    return best if fit(best)[0] else ","


def _sample(lines: Iterable[str]) -> list[str]:
    return [line[:100_000] for line in islice(lines, 200) if line.strip()]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).translate(_INVISIBLE).strip()
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    return Exact(str(value).removesuffix(".0"))


def _cells(rows: Iterable[Sequence[Any]]) -> Iterable[tuple[int, Sequence[str], int]]:
    distinct: dict[tuple[str, ...], list[int]] = {}
    for line, row in enumerate(rows, 1):
        distinct.setdefault(tuple(map(_text, row)), [line, 0])[1] += 1
    return ((line, cells, copies) for cells, (line, copies) in distinct.items())


def _workbook(path: Path, warnings: list[str], rows: Callable[[Any], Any] = _cells) -> list[Sheet]:
    from bayrel._formats.workbooks import read_grids

    grids = read_grids(path, warnings)
    return [_sheet(f"{path}[{name}]" if len(grids) > 1 else str(path), rows(grid)) for name, grid in grids.items()]


def _frame(frame: Any) -> Sheet:
    if any(name is not None for name in getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index(
            [each for each in frame.index.names if each is not None and each not in frame.columns]
        )
    headings = list(frame) if isinstance(frame, Mapping) else list(getattr(frame, "columns", ()))
    try:
        columns = [list(frame[heading]) for heading in headings]
    except TypeError:
        columns = []
    if not columns or len(set(map(len, columns))) > 1:
        raise InputError("data must be a path, a data frame, or a mapping of headings to columns of one length")
    return _sheet("data frame", _cells([headings, *zip(*columns, strict=True)]))
