"""Numbers and tables as text."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

SHORT = 15  # rows of a long table that are shown unless all are asked for


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, the rest numbers. A `long` table may be cut short."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    long: bool = False


Section = str | Table


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value + 0.0:.{digits}g}"


def probability(value: float, rest: float | None = None, digits: int = 4) -> str:
    """Near one, it keeps the digits of its complement `rest` instead of rounding to 1."""
    rest = 1 - value if rest is None else rest
    if 0 < rest < 1e-5:
        return f"1 - {number(rest, digits)}"
    if 0 < rest < 0.1:
        return f"{value:.{digits - 1 - math.floor(math.log10(rest))}f}".rstrip("0")
    return number(value, digits)


def with_error(text: str, error: float | None) -> str:
    return text if not error or math.isnan(error) else f"{text} ± {number(error, 2)}"


def moment(time: float | None, unit: str | None) -> str:
    return "" if time is None else f"{time:.10g}" + (f" {unit}" if unit else "")


def plain(text: str) -> str:
    """Users' names must not move a terminal's cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def render(sections: Iterable[Section], whole: bool = False) -> str:
    return "\n\n".join(plain(each) if isinstance(each, str) else _table(each, whole) for each in sections if each)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text)


def _table(table: Table, whole: bool) -> str:
    shown = table.rows[:SHORT] if table.long and not whole and len(table.rows) > SHORT + 5 else table.rows
    rows = [[plain(cell) for cell in row] for row in (table.headings, *shown)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = [plain(table.title)] if table.title else []
    for row in rows:
        pads = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (
            cell + pad if i < table.labels else pad + cell for i, (cell, pad) in enumerate(zip(row, pads, strict=True))
        )
        lines.append("  ".join(cells).rstrip())
    if len(shown) < len(table.rows):
        lines.append(f"... and {len(table.rows) - len(shown):,} more (--all shows them)")
    return "\n".join(lines)
