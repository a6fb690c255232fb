"""Tables of figures that each may have a standard error and an interval."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bayrel._results.base import Interval
from bayrel._views import text
from bayrel._views.text import Table


class Line(NamedTuple):
    title: str
    value: float
    error: float | None = None
    interval: Interval | None = None


def lines_of(record: Any, titles: Mapping[str, str]) -> list[Line]:
    """From a record with `errors` and `intervals`, for the figures that it has."""
    errors, intervals = record.errors or {}, record.intervals or {}
    present = (key for key in titles if getattr(record, key) is not None)
    return [Line(titles[key], getattr(record, key), errors.get(key), intervals.get(key)) for key in present]


def figure_table(
    title: str, lines: Iterable[Line], level: float | None, heading: str = "figure", long: bool = False
) -> Table:
    lines = list(lines)
    has_intervals = level is not None and any(each.interval for each in lines)
    rows = [[each.title, text.with_error(text.number(each.value, 5), each.error)] for each in lines]
    if level is None or not has_intervals:
        return Table(title, [heading, "value"], rows, long=long)
    for row, (_, _, _, ends) in zip(rows, lines, strict=True):
        row += (text.number(each, 3) for each in ((ends.median, ends.lower, ends.upper) if ends else [None] * 3))
    return Table(
        title, [heading, "mean", "median", *(f"{50 * (1 + sign * level):g}%" for sign in (-1, 1))], rows, long=long
    )
