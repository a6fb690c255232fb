"""Bring a table as people keep it to the form that the readers of its rows know."""

from collections.abc import Callable

from bayrel._data.mapping import apply
from bayrel._data.sheet import Table
from bayrel._model.data_files import ColumnMap


def tidy(
    table: Table, mapping: ColumnMap, time_unit: str | None, warnings: list[str], is_name: Callable[[str], bool]
) -> None:
    """`is_name` says which words are the model's own."""
    apply(table, mapping)
