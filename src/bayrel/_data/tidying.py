"""Bring a table as people keep it to the form that the readers of its rows know."""

from collections.abc import Callable, Sequence

from bayrel._data.dates import ages_from_dates, date_role
from bayrel._data.headings import Heading
from bayrel._data.intervals import pairs_in, read_intervals
from bayrel._data.mapping import apply
from bayrel._data.margins import drop_totals, take_units
from bayrel._data.sheet import Table
from bayrel._model.data_files import ColumnMap


def heads_dates_or_intervals(cells: Sequence[str]) -> bool:
    roles = {date_role(cell) for cell in cells if cell}
    return ("installed" in roles and len(roles - {None}) > 1) or any(pairs_in([Heading.parse(c).word for c in cells]))


def tidy(
    table: Table, mapping: ColumnMap, time_unit: str | None, warnings: list[str], is_name: Callable[[str], bool]
) -> None:
    """`is_name` says which words are the model's own. Dates become ages in the `time_unit`."""
    apply(table, mapping, warnings)
    take_units(table, warnings, is_name)
    drop_totals(table, warnings, is_name)
    ages_from_dates(table, time_unit, warnings)
    read_intervals(table, warnings, is_name)
