"""What all figures share: colours, users' text kept as text, and saving."""

import contextlib
import io
import logging
import threading
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bayrel._views.text import plain

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY, INK = "#6b7280", "#1f2937"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
_DRAWING = threading.RLock()  # the style and the filters of warnings belong to the whole process
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bayrel",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in an SVG the viewer's own fonts have them
        yield


def literal(words: str) -> str:
    """Matplotlib would read what stands between two dollar signs as a formula."""
    return "\n".join(map(plain, words.split("\n"))).replace("$", r"\$")


@lru_cache(4096)
def _letter_width(letter: str) -> float:
    if ord(letter) > 0x2E80:
        return 1.0
    font = FontProperties(family="DejaVu Sans", size=100)
    wide, narrow = (text_to_path.get_text_width_height_descent(f"|{each}|", font, False)[0] for each in (letter, ""))
    return (wide - narrow) / 100


def fitted(words: str, width: float, size: float, lines: int = 1) -> str:
    """Broken into lines of so many points, and cut in the middle if those are too few."""

    def fitting(text: str, room: float) -> int:
        used = 0.0
        return next(
            (i for i, letter in enumerate(text) if (used := used + size * _letter_width(letter)) > room), len(text)
        )

    rest, found = plain(words), list[str]()
    while (cut := fitting(rest, width)) < len(rest) and len(found) < lines - 1:
        gap = max(rest.rfind(mark, 0, cut) for mark in " -_./") + 1
        cut = gap if gap > cut / 2 else cut
        found, rest = [*found, rest[:cut].rstrip()], rest[cut:]
    if cut < len(rest):
        half = (width - size) / 2
        rest = rest[: fitting(rest, half)] + "…" + rest[len(rest) - fitting(rest[::-1], half) :]
    return literal("\n".join([*found, rest]))


def as_bytes(figure: Figure, kind: str) -> bytes:
    """The same figure gives the same bytes."""
    buffer = io.BytesIO()
    undated = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=160, metadata=undated.get(kind))
    if kind != "svg" and any(str(each.message).startswith("Glyph") for each in caught):
        _warn_of_letters()
    return buffer.getvalue()


class ShownFigure(Figure):
    """A notebook shows it, though pyplot does not know it."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return as_bytes(self, "png"), {"width": round(96 * self.get_figwidth())}


@cache  # once is enough
def _warn_of_letters() -> None:
    logging.getLogger("bayrel").warning("warning: the font lacks some letters of the names; an .svg file has them")
