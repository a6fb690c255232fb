"""A result's tables as a spreadsheet, with numbers as numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bayrel._table_files import Cell, Page, write_pages
from bayrel._views import text
from bayrel._views.text import Section, Table


def write_sections(path: Path, sections: Sequence[Section]) -> None:
    """The sentences, which say how sure the numbers are, come last."""
    tables = [each for each in sections if isinstance(each, Table)]
    notes = [[each] for each in sections if each and isinstance(each, str)]
    write_pages(path, [*map(_page, tables, range(1, len(tables) + 1)), Page("Notes", ["notes"], notes)])


def _page(table: Table, place: int) -> Page:
    sampled = [any(getattr(row[i], "error", None) for row in table.rows) for i in range(len(table.headings))]

    def cells(row: Sequence[str]) -> Iterator[Cell]:
        for cell, has_error in zip(row, sampled, strict=True):
            value = cell.value if isinstance(cell, text.Cell) else str(cell)
            for each in (value, getattr(cell, "error", None) or 0.0) if has_error else (value,):
                yield str(each) if isinstance(each, float) and not math.isfinite(each) else each

    headings = [
        each
        for heading, has_error in zip(table.headings, sampled, strict=True)
        for each in (heading, *[f"standard error of {heading}"] * has_error)
    ]
    title = re.sub(r"[^\w ]+", " ", f"{place} {table.title or table.headings[0]}")[:31].strip()
    return Page(title, headings, [list(cells(row)) for row in table.rows])
