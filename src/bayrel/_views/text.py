"""Numbers and tables as text."""

import math
import unicodedata
from collections.abc import Iterable, Sequence

from bayrel._records import record

SHORT = 15  # rows of a long table that are shown unless all are asked for
LIKE_SETS = "count"  # the heading of how many sets differ from the one shown only in the numbers of their copies


@record
class Table:
    """The first `labels` columns are text, the rest numbers. A `long` table may be cut short."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    long: bool = False
    sets: Sequence[tuple[Sequence[str], float]] = ()  # if its rows rank sets of events: each, with its figure
    is_folded: bool = False

    @property
    def folded(self) -> "Table":
        """With the copies that have equal figures in one row."""
        labels = self.labels
        if self.is_folded or not any("[" in cell for row in self.rows for cell in row[:labels]):
            return self
        from bayrel._views.folding import folds, like_sets

        if self.sets:
            kinds = like_sets(self.sets)
            found = [
                (i, self.rows[i][:labels], _cell(f"{size:,}{' or more' * is_open}", size)) for i, size, is_open in kinds
            ]
        else:
            rows = ((row[:labels], tuple(row[labels:]), _figures(row)) for row in self.rows)
            found = [(first, own, count(size)) for first, own, size in folds(rows)]
        if len(found) == len(self.rows):
            return self
        headings = [*self.headings[:labels], LIKE_SETS if self.sets else "copies", *self.headings[labels:]]
        return Table(
            self.title, headings, [[*own, size, *self.rows[i][labels:]] for i, own, size in found], labels, self.long
        )

    @property
    def first_rows(self) -> Sequence[Sequence[str]]:
        return self.rows[:SHORT] if self.long and len(self.rows) > SHORT + 5 else self.rows


Section = str | Table


class Cell(str):
    """A number as it is shown, which keeps all its digits for pages and spreadsheets."""

    value: float | None = None
    error: float | None = None


def _figures(row: Sequence[str]) -> list[float | None]:
    return [each for cell in row if isinstance(cell, Cell) for each in (cell.value, cell.error)]


def _cell(shown: str, value: float | None, error: float | None = None) -> str:
    cell = Cell(shown)
    cell.value, cell.error = value, error
    return cell


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return Cell("-")
    return _cell(f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value + 0.0:.{digits}g}", value)


def amount(value: float | None, digits: int = 4) -> str:
    """As `number`, but thousands are written out."""
    if value is None or not 999.5 <= value < 1e7:
        return number(value, digits)
    rounded = float(f"{value:.{digits}g}")
    return _cell(f"{rounded:,.{digits + 4}g}", value)


def sampled_share(value: float, draws: int) -> str:
    """In whole percent. That all draws or none were so says only what the rule of three allows."""
    unseen = max(1, math.ceil(300 / draws))
    if 0.01 <= value <= 0.99:
        return _cell(f"{value:.0%}", value)
    return _cell(f"over {100 - unseen}%" if value > 0.5 else f"under {unseen}%", value)


def count(value: float) -> str:
    return _cell(f"{value:,}", value)


def decimals(value: float, places: int) -> str:
    return _cell(f"{value:.{places}f}", value)


def percent(share: float) -> str:
    return _cell(f"{share:.1%}", share)


def share(value: float, error: float | None = None) -> str:
    """In percent, with three digits however small it is."""
    shown = f"{100 * value:.3g}%" + (f" ± {100 * error:.2g}%" if error else "")
    return number(value) if math.isnan(value) else _cell(shown, value, error)


def probability(value: float, rest: float | None = None, digits: int = 4) -> str:
    """Near one, it keeps the digits of its complement `rest` instead of rounding to 1."""
    rest = 1 - value if rest is None else rest
    if 0 < rest < 1e-5:
        return _cell(f"1 - {number(rest, digits)}", value)
    if 0 < rest < 0.1:
        return _cell(f"{value:.{digits - 1 - math.floor(math.log10(rest))}f}".rstrip("0"), value)
    return number(value, digits)


def with_error(cell: str, error: float | None) -> str:
    return (
        cell
        if not error or math.isnan(error)
        else _cell(f"{cell} ± {number(error, 2)}", getattr(cell, "value", None), error)
    )


def moment(time: float | None, unit: str | None) -> str:
    return Cell() if time is None else _cell(f"{time:.10g}" + (f" {unit}" if unit else ""), time)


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
    table = table if whole else table.folded
    shown = table.rows if whole else table.first_rows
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
