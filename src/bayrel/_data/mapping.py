"""Tables whose columns the user has mapped to our headings, and the advice to do so."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from bayrel._data.calendar import looks_like_date
from bayrel._data.headings import Heading
from bayrel._data.sheet import HEADER_ROWS, Row, Sheet, Table, heading_key, is_missing, looks_numeric
from bayrel._errors import InputError, Place, listed, suggest
from bayrel._model.data_files import ColumnMap

LAST_SEEN = "last seen"
_DAY = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")  # may stand in place of a heading, for all rows


def names_columns(mapping: ColumnMap) -> bool:
    return any(own and not _DAY.fullmatch(own) for _, own in mapping.columns)


def mapped_tables(sheets: Sequence[Sheet], mapping: ColumnMap, warnings: list[str]) -> list[Table | None]:
    """The header is the first row that has every heading named. A number is a column's place, if no heading is so."""
    named = [own for _, own in mapping.columns if own and not own.isdecimal() and not _DAY.fullmatch(own)]

    def is_header(cells: Sequence[str]) -> bool:
        return all(_column_of(own, cells) is not None for own in named)

    tables = [Table.find(sheet, is_header, warnings) if named else by_layout(sheet, warnings) for sheet in sheets]
    if not any(tables) and (table := next(filter(None, (by_layout(sheet, []) for sheet in sheets)), None)):
        absent = next(own for own in named if _column_of(own, table.labels) is None)
        hint = suggest(absent, filter(None, table.labels)) or f" It has {quoted(table.labels)}"
        raise InputError(f'the table has no column "{absent}".{hint}', table.place(table.header))
    return tables


def apply(table: Table, mapping: ColumnMap, warnings: list[str]) -> None:
    """Put our headings in the place of those that are mapped."""
    pairs = {LAST_SEEN if _letters(ours) == "lastseen" else ours: own for ours, own in mapping.columns}
    if _DAY.fullmatch(pairs.get(LAST_SEEN, "")):
        table.derive({LAST_SEEN: [pairs.pop(LAST_SEEN)] * len(table.rows)}, (), {})
    table.failed, cells, place = mapping.failed, list(table.header.cells), table.place(table.header)
    for ours, own in pairs.items():
        column = _column_of(own, table.labels) if own else None
        if own and column is None:
            if not (own.isdecimal() and 1 <= int(own[:9]) <= len(cells)):
                raise InputError(f'the table has no column "{own}". It has {quoted(table.labels)}', place)
            column = int(own) - 1
        if column is not None and column in table.mapped.values():
            raise InputError(f'the column "{table.labels[column]}" is mapped twice', place)
        table.mapped[heading_key(ours)] = column
        for other, cell in enumerate(cells):
            if heading_key(cell) == heading_key(ours):
                cells[other] = f"{cell} (column {other + 1})"
        if column is not None:
            cells[column] = ours
    table.header = table.header._replace(cells=tuple(cells))
    own_columns = [column for column in table.mapped.values() if column is not None]
    if "time" in table.mapped and len(own_columns) > 1:  # a worksheet may hold longer samples beside this one
        ended = takewhile(lambda row: not any(row.cells[column] for column in own_columns), reversed(table.rows))
        if lines := [row.line for row in ended]:
            warnings.append(f"{Place(table.file, lines[-1])}: the mapped columns end here; the rest was passed over")
            table.drop(set(lines))


def by_layout(sheet: Sheet, warnings: list[str]) -> Table | None:
    """Under unknown headings, the header is the row of words above the first numbers. There may be none."""
    rows = sheet.rows[: HEADER_ROWS + 20]
    filled = [[cell for cell in row.cells if cell] for row in rows]
    width = max(map(len, filled[len(filled) // 2 :]), default=0)
    is_row = [2 * len(cells) > width and _has_figures(cells) for cells in filled]
    # A title may hold a number too, but no row of them follows it.
    starts = (i for i, cells in enumerate(filled) if is_row[i] and (all(is_row[i : i + 2]) or looks_numeric(cells[0])))
    first = next(starts, None)
    if first is None:
        return None
    above = [i for i in range(first) if len(filled[i]) >= min(len(filled[first]) - 1, width)]
    above = [i for i in above if len(filled[i]) > 1 or len(filled[first]) <= 2]
    if above:
        # Units may stand between the header and the numbers.
        is_units = len(above) > 1 and above[-2] == above[-1] - 1 and any(map(is_unit, filled[above[-1]]))
        return Table(sheet, above[-2] if is_units and len(filled[above[-2]]) >= width - 1 else above[-1], warnings)
    header = Row(rows[first].line, tuple(f"column {i + 1}" for i in range(len(rows[first].cells))), 1)
    return Table(replace(sheet, rows=[*sheet.rows[:first], header, *sheet.rows[first:]]), first, warnings)


def is_unit(cell: str) -> bool:
    """Whether it may stand in a row of units."""
    symbols = r"pcs|units?|%|°? ?[cfk]|deg ?[cfk]|k?v|[mk]?a|[mkg]?pa|bar|[kp]si|k?n|[mµc]?m|rpm|k?hz|[01fs]/[01fs]"
    pattern = rf"[(\[].*[)\]]|{symbols}|[dmyjt]{{1,4}}([-/. ][dmyjt]{{1,4}}){{2}}"
    return bool(re.fullmatch(pattern, heading_key(cell)) or Heading.parse(f"time ({cell})").unit)


def _has_figures(cells: Sequence[str]) -> bool:
    return any(looks_numeric(cell) or re.fullmatch(r"\d[\d,.]* ?\w+|\d+[-/.]\w+[-/.]\d.*", cell) for cell in cells)


def _column_of(heading: str, cells: Sequence[str]) -> int | None:
    """As written; else whatever the letter case and the marks; else without its note in brackets."""
    for key in (str, heading_key, _letters, lambda cell: _letters(re.sub(r"[(\[].*", "", cell))):
        wanted = _letters(heading) if key not in (str, heading_key) else key(heading)
        found = [column for column, cell in enumerate(cells) if wanted and key(cell) == wanted]
        if len(found) == 1:
            return found[0]
    return None


def _letters(cell: str) -> str:
    return re.sub(r"[\W_]+", "", heading_key(cell))


def quoted(headings: Sequence[str]) -> str:
    return listed((f'"{heading}"' for heading in headings if heading), 12)


def advice(table: Table, roles: Sequence[str], free: Sequence[int], suggested: int | None = None) -> str:
    """How to map these of our headings, with a guess at each from the cells of the `free` columns."""
    guesses: dict[str, str] = {}
    cells = {column: {row.cells[column] for row in table.rows[:1000]} for column in free if table.labels[column]}
    cells = {column: {cell for cell in own if not is_missing(cell)} for column, own in cells.items()}
    dates = [column for column, own in cells.items() if own and all(map(looks_like_date, own))]
    if "time" in roles and len(dates) > 1:
        guesses, roles = {"installed": table.labels[dates[0]], "failed": table.labels[dates[1]]}, ()
    for role in roles:
        column = _likeliest(role, cells, table) if suggested is None else suggested
        guesses[role] = "HEADING" if column is None else table.labels[column]
        cells.pop(-1 if column is None else column, None)
    flags = " ".join(f"--column {_typed(f'{role}={own}')}" for role, own in guesses.items())
    keys = ", ".join(f"{role}: {_typed(own)}" for role, own in guesses.items())
    how = f'as in {flags}, or under "data" in a model, columns: {{{keys}}}'
    return f"Its columns are {quoted(table.labels)}. Say which is which, {how}"


def _likeliest(role: str, cells: Mapping[int, set[str]], table: Table) -> int | None:
    if role == "status":
        return min(
            (column for column, own in cells.items() if 1 < len(own) <= 4), key=lambda c: len(cells[c]), default=None
        )

    def is_serial(column: int) -> bool:
        numbers = [int(cell) for cell in cells[column] if cell.isdecimal() and len(cell) < 16]
        return len(numbers) == len(table.rows[:1000]) > 2 and max(numbers) - min(numbers) < len(numbers)

    numeric = [column for column, own in cells.items() if own and all(map(looks_numeric, own))]
    numeric = [column for column in numeric if not any(map(looks_like_date, cells[column]))]
    return max(numeric, key=lambda column: (not is_serial(column), len(cells[column])), default=None)


def _typed(text: str) -> str:
    return text if re.fullmatch(r"[\w=.-]+", text) else f'"{text}"'


def mapping_hint(sheet: Sheet, roles: Sequence[str] = ("time", "status")) -> str:
    """For a table of numbers under headings that are not known."""
    table = by_layout(sheet, [])
    return f" {advice(table, roles, range(len(table.labels)))}" if table else ""
