"""Tables of figures that each may have a standard error and an interval."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

from bayrel._arrays import Floats
from bayrel._results.base import Interval
from bayrel._views import text
from bayrel._views.text import Table


class Line(NamedTuple):
    title: str
    value: float
    error: float | None = None
    interval: Interval | None = None
    is_probability: bool = False  # near one, it keeps the digits of its complement


def lines_of(record: Any, titles: Mapping[str, str]) -> list[Line]:
    """From a record with `errors` and `intervals`, for the figures that it has."""
    errors, intervals = record.errors or {}, record.intervals or {}
    present = (key for key in titles if getattr(record, key) is not None)
    return [Line(titles[key], getattr(record, key), errors.get(key), intervals.get(key)) for key in present]


def complement(line: Line, title: str) -> Line:
    ends = line.interval and Interval(1 - line.interval.median, 1 - line.interval.upper, 1 - line.interval.lower)
    return Line(title, max(1 - line.value, 0.0), line.error, ends, True)


def scaled(line: Line, title: str, factor: float) -> Line:
    ends = line.interval and Interval(*(factor * each for each in astuple(line.interval)))
    return Line(title, line.value * factor, line.error and line.error * factor, ends)


def shown(line: Line) -> str:
    return text.with_error(digits_of(line, line.value, 4 if line.error else 5), line.error)


def digits_of(line: Line, value: float | None, digits: int) -> str:
    if line.is_probability and value is not None and not math.isnan(value):
        return text.probability(value, digits=min(digits, 4))
    return text.amount(value, digits)


def figure_table(
    title: str, lines: Iterable[Line], level: float | None, heading: str = "figure", long: bool = False
) -> Table:
    lines = list(lines)
    rows = [[each.title, shown(each)] for each in lines]
    if level is None or not any(each.interval for each in lines):
        return Table(title, [heading, "value"], rows, long=long)
    for row, line in zip(rows, lines, strict=True):
        row += (digits_of(line, each, 3) for each in (astuple(line.interval) if line.interval else [None] * 3))
    return Table(
        title, [heading, "mean", "median", *(f"{50 * (1 + sign * level):g}%" for sign in (-1, 1))], rows, long=long
    )


def with_column(table: Table, heading: str, cells: Iterable[str]) -> Table:
    rows = [[*row, cell] for row, cell in zip(table.rows, cells, strict=True)]
    return Table(table.title, [*table.headings, heading], rows, table.labels, table.long)


def curve_table(title: str, headings: Sequence[str], x: Floats, y: Floats) -> Table:
    """For a spreadsheet, so that users can draw it their own way."""
    return Table(title, headings, [[*map(text.number, each)] for each in zip(x.tolist(), y.tolist(), strict=True)], 0)
