"""Rows that are no data: units below the header, and totals."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence

from bayrel._data.mapping import is_unit
from bayrel._data.sheet import Row, Table, heading_key, is_missing, looks_numeric
from bayrel._errors import InputError

_SUMS = r"(grand |sub-? ?)?totals?|sum|summe|gesamt|totale|totaal|somme|suma|σ|∑"  # noqa: RUF001
_STATISTICS = r"mean|average|avg|median|min(imum)?|max(imum)?|count|sd|st(an)?d(ard)?\.? ?dev(iation)?\.?|mtbf|mttf"
_TOTAL = re.compile(rf"(?:({_SUMS})( (of )?\w+){{0,2}}|{_STATISTICS}) ?(\(.*\))? ?[:=]?")


def take_units(table: Table, warnings: list[str], is_name: Callable[[str], bool]) -> None:
    """Units below the headings count as if they stood in them."""
    if len(table.rows) < 2 or (row := table.rows[0]).copies > 1:
        return
    filled = {column: cell for column, cell in enumerate(row.cells) if not is_missing(cell)}

    def is_label(column: int) -> bool:
        """Above numbers or dates, as no unit's own cell would be."""
        return any(other.cells[column][:1].isdecimal() for other in table.rows[1:20]) and not is_name(filled[column])

    units = {column: cell for column, cell in filled.items() if is_unit(cell)}
    if len(row.cells) > 1 and all(is_label(column) and not cell[:1].isdecimal() for column, cell in filled.items()):
        units = filled if len(filled) > 1 or len(row.cells) > 2 else units  # only words, and only above numbers
    recurs = any(other.cells[column] == cell for other in table.rows[1:50] for column, cell in filled.items())
    has_figures = any(cell[:1].isdecimal() for column, cell in filled.items() if column not in units)
    if any(map(is_label, units)) and not recurs and not has_figures:
        table.units = {column: cell.strip("()[]") for column, cell in units.items()}
        table.drop({row.line})
        warnings.append(f"{table.place(row)}: this row holds units, and was passed over")


def drop_totals(table: Table, warnings: list[str], is_name: Callable[[str], bool]) -> None:
    rows = table.rows
    words = {cell for cell in set().union(*(row.cells for row in rows)) if not cell[:1].isdecimal()}
    labels = {cell for cell in words if _TOTAL.fullmatch(heading_key(cell)) and not is_name(cell)}
    marked = {i: found for i, row in enumerate(rows if labels else ()) if (found := labels.intersection(row.cells))}
    data = [row for i, row in enumerate(rows) if i not in marked]
    if not data:
        return
    always = [column for column in range(len(table.labels)) if all(row.cells[column] for row in data[:-1] or data)]
    uses = Counter(label for i, found in marked.items() for label in found for _ in range(min(2, rows[i].copies)))
    totals, start = [], 0
    for i, found in marked.items():
        row = rows[i]
        has_gap = any(is_missing(row.cells[column]) for column in always)
        leads = next(cell for cell in row.cells if not is_missing(cell) and not looks_numeric(cell)) in found
        # "Total" may be a kind of damage, and "average" a grade.
        is_sum = any((label := _TOTAL.fullmatch(heading_key(each))) and label[1] for each in found)
        is_footer = row.line > data[-1].line and all(uses[each] == 1 for each in found)
        is_odd = has_gap or any(looks_numeric(data[0].cells[row.cells.index(each)]) for each in found)
        if leads and ((is_odd and (is_sum or is_footer)) or _sums(table, row, data if is_footer else rows[start:i])):
            totals.append(row)
        start = i + 1
    last = rows[-1]
    is_bare = not marked and len(rows) > 3 and any(not last.cells[column] for column in always)
    is_bare &= all(is_missing(cell) or looks_numeric(cell) for cell in last.cells)
    if is_bare and _sums(table, last, rows[:-1]):
        totals.append(last)
    table.drop({row.line for row in totals})
    for row in totals[:1]:
        more = f", as were {len(totals) - 1} more" if totals[1:] else ""
        warnings.append(f"{table.place(row)}: this row holds totals, and was passed over{more}")


def _sums(table: Table, total: Row, rows: Sequence[Row]) -> bool:
    """Whether its largest number is the sum of those above."""

    def number(row: Row, column: int) -> float:
        return table.number(row, column, signed=True) if looks_numeric(row.cells[column]) else 0.0

    try:
        column = max(range(len(total.cells)), key=lambda column: number(total, column))
        above = math.fsum(number(row, column) * row.copies for row in rows)
        return above > 0 and math.isclose(above, number(total, column), rel_tol=1e-4)
    except InputError:
        return False
