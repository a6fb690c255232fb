"""Where a table's header is, which kind of data it heads, and which nodes can have such data."""

from collections.abc import Sequence

from bayrel._data.calendar import looks_like_date
from bayrel._data.columns import Columns
from bayrel._data.headings import COUNTS, FAILURE_COUNTS, SYNONYMS, Heading
from bayrel._data.logs import log_header
from bayrel._data.names import Names
from bayrel._data.sheet import Sheet, Table, heading_key, looks_numeric
from bayrel._data.tidying import heads_dates_or_intervals
from bayrel._errors import InputError, Place
from bayrel._model.nodes import lives_of
from bayrel._semantics.kinds import kind_of as kind_of_node
from bayrel._semantics.system import System

ROLES = {
    "counts": ("node", "tested", "failed", "passed", "time", "given"),
    "records": ("time", "count"),
    "lifetimes": ("node", "time", "status", "after", "entry", "count"),
    "exposure": ("node", "failures", "exposure"),
    "measurements": ("node", "time", "count"),
}
_LEVEL_WORDS = ("level", "measurement", "measured", "reading", "value", "degradation", "wear")
_KNOWN_WORDS = frozenset(word for roles in ROLES.values() for role in roles for word in SYNONYMS[role])


def find_tables(sheets: Sequence[Sheet], names: Names, warnings: list[str]) -> list[Table | None]:
    """Beside sheets that name their nodes, one that names none is taken for notes or a summary."""

    def names_nodes(cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if any(heading_key(cell) == "node" for cell in filled):
            return True
        if any((looks_numeric(cell) or looks_like_date(cell)) and not names.find(cell) for cell in filled):
            return False  # data, under unknown headings
        # A title may be a node's name too, but it stands alone in a wider table.
        return any(map(names.find, filled)) and (len(filled) > 1 or len(cells) == 1)

    def with_nodes(sheet: Sheet) -> Table | None:
        of_log = log_header(sheet, names)
        return Table.find(sheet, lambda cells: cells == of_log or names_nodes(cells), warnings)

    tables = [*map(with_nodes, sheets)]
    if any(tables):
        return tables
    system = names.system
    words = _KNOWN_WORDS | {heading_key(state) for name in system.named for state in system.nodes[name].states.names}
    words |= {*_LEVEL_WORDS, "unit"} if system.thresholds else set()
    words |= {Heading.parse(name).word for name in (*system.covariates, *system.group_columns)}

    def has_headings(cells: Sequence[str]) -> bool:
        known = {cell for cell in cells if not looks_numeric(cell) and Heading.parse(cell).word in words}
        return len(known) > 1 or heads_dates_or_intervals(cells)

    tables = [Table.find(sheet, has_headings, warnings) for sheet in sheets]
    # Under misspelt nodes, a record's states can look like headings, but no numbers follow them.
    return [
        table if table and any(cell[:1].isdecimal() for row in table.rows for cell in row.cells) else None
        for table in tables
    ]


def kind_of(columns: Columns, names: Names, place: Place) -> str:
    keys = columns.keys
    if "node" in keys:
        return _kind_by_headings(columns, names.system, place) or "counts"
    seen = {column: name for column, heading in enumerate(columns.written) if (name := names.find(heading))}
    for column, name in seen.items():
        states, cells = names.system.nodes[name].states, columns.cells(column)
        if not cells or any(states.select(cell) is not None for cell in cells):
            return "records"
    # A column headed "Unit" may hold serial numbers, though a node has that name.
    columns.used.update(seen)
    kind = _kind_by_headings(columns, names.system, place)
    columns.used.difference_update(seen)
    return kind or ("records" if seen else "counts")


def _kind_by_headings(columns: Columns, system: System, place: Place) -> str | None:
    keys = columns.keys
    if "tested" in keys:
        return "counts"
    if "status" in keys:
        return "lifetimes"
    if "exposure" in keys:
        return "exposure"
    states = {system.nodes[name].states for name in system.named}
    if any(sum(each.find(heading) is not None for heading in columns.written) > 1 for each in states):
        return "counts"
    tallies = (role for role in ("failed", "passed", "status") if columns.candidates(role))
    if level_column(columns, system) is not None and not any(tallies):
        return "measurements"

    def words(role: str) -> set[str]:
        return {columns.headings[column].word for column in columns.candidates(role)}

    tested, failed, times = words("tested"), words("failed"), words("exposure")
    if failed & FAILURE_COUNTS and times and tested and tested <= COUNTS | {"demands", "starts", "total"}:
        cause = (
            'these could be counts or exposure. Head counts "tested, failed, time", '
            'and failures in a total running time "failures, exposure"'
        )
        raise InputError(cause, place)
    if tested - COUNTS or (failed and words("passed")):
        return "counts"
    statuses = [column for column in columns.candidates("status") if columns.headings[column].word not in failed]
    flags = [column for column in columns.candidates("status") if columns.is_status(column)]
    if times and flags and tested and not statuses and all(map(columns.is_numeric, flags)):
        cause = 'these could be counts or lifetimes. Head counts "tested, failed", and lifetimes "count, status"'
        raise InputError(cause, place)
    if statuses or (times and flags):
        return "lifetimes"
    if tested and (failed or words("passed")):
        return "counts"
    if failed & FAILURE_COUNTS:
        return "exposure"
    return None


def level_column(columns: Columns, system: System) -> int | None:
    """Another heading than ours counts only where something has a level."""
    free = [column for column in range(len(columns.keys)) if column not in columns.used and columns.is_numeric(column)]
    for word in _LEVEL_WORDS if system.thresholds else _LEVEL_WORDS[:1]:
        if found := [column for column in free if columns.headings[column].word == word]:
            return min(found, key=lambda column: columns.keys[column] != word)
    return None


def possible_nodes(kind: str, columns: Columns, system: System) -> list[str]:
    if kind == "measurements":
        return list(system.thresholds)
    if kind == "counts":
        return [name for name in system.named if _fits_counts(name, columns, system)]
    ageing = [name for name in system.named if name in system.ageing]
    if kind == "lifetimes":
        return ageing
    varying = system.resting_on(name for name in system.nodes if not _may_keep_rate_constant(name, system))
    return [*(name for name in ageing if name not in varying), *system.event_trees.keys() - system.nodes.keys()]


def _fits_counts(name: str, columns: Columns, system: System) -> bool:
    states = system.nodes[name].states
    headed = sum(states.find(heading) is not None for heading in columns.written)
    if headed >= len(states) - 1 and (headed > 1 or columns.candidates("tested")):
        return True
    return (len(states) == 2 or bool(states.declared)) and bool(
        columns.candidates("failed") or columns.candidates("passed")
    )


def _may_keep_rate_constant(name: str, system: System) -> bool:
    node = system.nodes[name]
    if name in system.components:
        lives = lives_of(system.components[name].law)
        return bool(lives) and all(life.distribution.family == "exponential" for life in lives)
    return name in system.ageing and kind_of_node(node).is_series(node.rule)
