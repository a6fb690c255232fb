"""Life tables, whose rows count the failures and the survivors, as rows of lifetimes."""

from bayrel._data.columns import Columns
from bayrel._data.headings import COUNTS, FAILURE_COUNTS, SURVIVOR_COUNTS, SYNONYMS
from bayrel._data.intervals import derive_times, pairs_in
from bayrel._data.sheet import Exact, Row, Table, is_missing
from bayrel._errors import InputError

_SURVIVORS = SURVIVOR_COUNTS | SYNONYMS["passed"]
_TESTED = (SYNONYMS["tested"] - COUNTS) | {"inspected"}


def rows_from_tallies(table: Table, warnings: list[str]) -> None:
    """Beside `tested`, the failures were found at that time. Otherwise they happened then, or in the row's interval."""
    columns = Columns(table, [])
    words = [heading.word for heading in columns.headings]

    def find(known: frozenset[str]) -> int | None:
        return next((i for i, word in enumerate(words) if word in known and columns.is_numeric(i)), None)

    failed, survived, tested = find(SYNONYMS["failed"]), find(_SURVIVORS), find(_TESTED)
    if failed is None or not table.mapped.keys().isdisjoint(("status", "count")) or table.failed:
        return
    pair, times = next(pairs_in(words), None), columns.candidates("time")
    if survived is None and tested is None:
        if "event" in table.labels[failed].casefold() and set(columns.candidates("status")) - {failed}:
            table.derive({"count": [row.cells[failed] for row in table.rows]}, [failed], {})  # of either status
        elif words[failed] in FAILURE_COUNTS and not columns.is_status(failed) and "status" not in columns.keys:
            cause = f'"{table.labels[failed]}" counts failures, but nothing counts the units that did not fail'
            how = f'Add a column "suspensions"; if all failed, say --column "count={table.labels[failed]}"'
            raise InputError(f"{cause}. {how}", table.place(table.header))
        return
    if not (pair or times):
        if survived is not None and len(words) == 2:  # the two columns list times
            _unstack(table, failed, survived)
            warnings.append(f"{table.place(table.header)}: both columns were read as lists of times")
        return
    lower, upper = pair or (next(iter(columns.candidates("after")), None), times[0])
    is_found = tested is not None or words[survived or 0] in SYNONYMS["passed"] - SURVIVOR_COUNTS
    rows, cells = list[Row](), list[tuple[str, str, str, str]]()
    for row in table.rows:
        own = {
            i: 0 if not row.cells[i] else table.number(row, i, whole=True)
            for i in (failed, survived, tested)
            if i is not None
        }
        others = own[survived] if survived is not None else own[tested or 0] - own[failed]
        if others < 0:
            raise table.error(row, failed, "is more than were tested")
        after = row.cells[lower] if lower is not None else "0" if is_found else ""
        is_open = lower is not None and is_missing(row.cells[upper])
        rows += [row] * (bool(own[failed]) + bool(others))
        cells += [(after, row.cells[upper], "failed", Exact(int(own[failed])))] * bool(own[failed])
        cells += [("", after if is_open else row.cells[upper], "suspended", Exact(int(others)))] * bool(others)
    table.rows = rows
    new = {role: [each[i] for each in cells] for i, role in enumerate(("after", "time", "status", "count"))}
    spent = [each for each in (failed, survived, tested, lower, upper) if each is not None]
    derive_times(table, columns, new, {"after": upper if lower is None else lower, "time": upper}, spent)
    how = "found failed at, or working at," if is_found and lower is None else "failed and suspended by"
    warnings.append(f"{table.place(table.header)}: each row was read as the units {how} its time")


def _unstack(table: Table, failed: int, survived: int) -> None:
    pairs = [(row, i) for row in table.rows for i in (failed, survived) if not is_missing(row.cells[i])]
    table.rows = [row for row, _ in pairs]
    statuses = ["failed" if column == failed else "suspended" for _, column in pairs]
    table.derive({"time": [row.cells[column] for row, column in pairs], "status": statuses}, (failed, survived), {})
