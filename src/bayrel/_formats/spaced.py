"""Tables whose columns are set apart by spaces, as R's `write.table` and NIST's data files have them."""

import re
from collections import Counter
from collections.abc import Sequence

from bayrel._data.headings import time_unit
from bayrel._data.sheet import looks_numeric, split_unit

_RULED = re.compile(r"^([^\n]{1,500})\n *[-=]{4}[-= ]{0,500}$(?=\s{1,200}[-+.]?[0-9])", re.MULTILINE)
_CELL = re.compile(r'"([^"]*)"|(\S+)')


def without_preamble(text: str) -> str:
    """NIST's files describe themselves above a header that is ruled off from the numbers. Lines keep their numbers."""
    ruled = _RULED.search(text, 0, 20_000)
    if not ruled or any(map(looks_numeric, re.split(r"[\s,;|]+", ruled[1]))):
        return text
    above = text[: ruled.start()].splitlines()
    if re.search(r"[^\s\d][,;|\t][0-9]|[0-9][,;|\t][^\s\d]", text[: ruled.start()]):  # rows, and no prose
        return text
    rows = (re.split(r"[\s,;|]+", line.strip()) for line in above)
    if any(all(map(looks_numeric, cells)) or (len(cells) < 4 and cells[0].isdecimal()) for cells in rows):  # a table
        return text
    return "\n" * len(above) + ruled[1] + "\n" + text[ruled.end() :]


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _CELL.findall(line)]


def spaced_width(lines: Sequence[str]) -> tuple[int, int]:
    """How many of the lines are rows of numbers in so many cells."""
    widths: Counter[int] = Counter()
    is_one_column = True
    for line in lines:
        words, bare = _words(line), _words(re.sub(r'"[^"]*"', "x", line))
        numbers = [looks_numeric(word) for word in words]
        is_cut = any(re.search(r"[,;|]", word) and not looks_numeric(word) for word in bare)
        if len(words) > 1 and not is_cut and (numbers[0] or sum(numbers) > 1 or (len(words) > 2 and any(numbers))):
            widths[len(words)] += 1
            is_one_column &= looks_numeric(line.strip()) or bool(time_unit(split_unit(line.strip())[1]))
    if sum(widths.values()) < sum(looks_numeric(line.strip()) and len(line.split()) == 1 for line in lines):
        return 0, 0  # they are prose above one column
    if is_one_column and not _has_header(lines):  # as "1 200" and "620 h" are
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _has_header(lines: Sequence[str]) -> bool:
    return any(re.fullmatch(r'"[^"]*"( "[^"]*")*|\S+(\s{2,}\S+)+', line.strip()) for line in lines[:1])


def spaced_cells(line: str, width: int) -> list[str]:
    """A heading may hold single spaces if wider gaps part the columns. A line of prose is one cell."""
    line = line.strip().lstrip("#").strip()
    if not line.strip("-=_ \t"):  # a rule
        return []
    words, wide = _words(line), [each.strip('"') for each in re.split(r"\s{2,}|\t", line)]
    if len(words) != width and len(wide) in (width, width - 1) and len(wide) > 1:
        return wide
    is_row = len(words) in (width, width - 1) or looks_numeric(words[0]) or 2 * sum(map(looks_numeric, words)) >= width
    return words if is_row and (len(words) <= width or looks_numeric(words[0])) else [line]
