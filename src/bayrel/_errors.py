"""The errors that users see, and the places in their files that errors point to."""

from collections.abc import Iterable
from typing import NamedTuple


class Place(NamedTuple):
    file: str
    line: int | None = None
    use: str | None = None  # in a template: the node that uses it, and where

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class BayrelError(Exception):
    """Anything that bayrel refuses. `file` and `line` say where, when that is known."""

    def __init__(self, cause: str, place: Place | None = None) -> None:
        use = f" (as used by {place.use})" if place and place.use else ""
        super().__init__(cause if place is None else f"{place}{use}: {cause}")
        self.file = place.file if place else None
        self.line = place.line if place else None


class InputError(BayrelError, ValueError):
    """A model, a data table or an argument is wrong."""


class LimitError(BayrelError):
    """The work is past a stated limit of size, time or memory."""


class Note(str):
    """A warning that only tells how a result was made, and casts no doubt on it. A report sets these apart."""


def suggest(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence that names the nearest known word, or nothing."""
    import difflib

    folded = {name.casefold(): name for name in known}
    wanted = word.casefold()
    near = [wanted] if wanted in folded else difflib.get_close_matches(wanted, folded, 1, likeness)
    return f' Did you mean "{folded[near[0]]}"?' if near else ""


def listed(words: Iterable[object], most: int = 8) -> str:
    """Words joined by commas, cut short when they are many."""
    texts = [str(word) for word in words]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
