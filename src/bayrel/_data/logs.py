"""A log of tests, with a row for each and its result, as rows of counts."""

from collections.abc import Sequence
from itertools import pairwise

from bayrel._data.columns import Columns
from bayrel._data.headings import Heading
from bayrel._data.names import Names
from bayrel._data.sheet import HEADER_ROWS, Sheet, Table, word_key

_RESULTS = ("result", "outcome", "test result", "pass/fail", "as found")
_HAS_FAILED = {"pass": False, "passed": False, "ok": False, "fail": True, "failed": True}


def _result_column(cells: Sequence[str]) -> int | None:
    return next((column for column, cell in enumerate(cells) if Heading.parse(cell).word in _RESULTS), None)


def log_header(sheet: Sheet, names: Names) -> Sequence[str] | None:
    """Its rows hold a node's name and perhaps no number, so the first could pass for the header of records."""
    for row, below in pairwise(sheet.rows[:HEADER_ROWS]):
        column = _result_column(row.cells)
        if column is not None and word_key(below.cells[column]) in _HAS_FAILED and any(map(names.find, below.cells)):
            return row.cells
    return None


def counts_from_log(table: Table, names: Names) -> None:
    """Beside any numbers, which may be ages, a result is the status of a lifetime."""
    column, columns = _result_column(table.header.cells), Columns(table, [])
    if column is None or table.failed or table.mapped.keys() - {"node"} or any(map(names.find, table.header.cells)):
        return
    others = (i for i, heading in enumerate(columns.headings) if i != column and "date" not in heading.word.split())
    if any(map(columns.is_numeric, others)) or not any(word_key(cell) in _HAS_FAILED for cell in columns.cells(column)):
        return
    for row in table.rows:
        if word_key(row.cells[column]) not in _HAS_FAILED:
            raise table.error(row, column, 'is neither "pass" nor "fail"')
    failed = [str(int(_HAS_FAILED[word_key(row.cells[column])])) for row in table.rows]
    table.derive({"tested": ["1"] * len(failed), "failed": failed}, [column], {"failed": table.labels[column]})
