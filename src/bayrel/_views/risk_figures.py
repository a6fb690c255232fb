"""Draw event trees, and Fussell-Vesely against RAW."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from bayrel._arrays import Floats
from bayrel._views import text
from bayrel._views.risk_charts import FUSSELL_VESELY_LINE, RAW_LINE, Significance, TreeDiagram
from bayrel._views.style import BLUE, GREY, INK, VERMILION, fitted

# In points.
_ROW, _HEAD, _TITLE, _MARGIN, _LEAST_WIDTH = 19, 36, 26, 6, 540
_COLUMN, _NARROW_COLUMN, _MANY_COLUMNS = 68, 46, 8
_TIP_COLUMNS = (58, 76, 58)
_MOST_ROWS, _MOST_COLUMNS, _MOST_LABELS = 150, 60, 14
_LEAST_SHARE = 1e-7  # of Fussell-Vesely; a smaller one stands at the axis's end


def tree_size(chart: TreeDiagram) -> tuple[float, float]:
    """In inches."""
    columns, rows = min(len(chart.headings), _MOST_COLUMNS), min(len(chart.tips), _MOST_ROWS)
    width = columns * (_COLUMN if columns <= _MANY_COLUMNS else _NARROW_COLUMN) + sum(_TIP_COLUMNS) + 2 * _MARGIN
    return max(width, _LEAST_WIDTH) / 72, (_TITLE + _HEAD + (rows + 1) * _ROW) / 72


def draw_tree(chart: TreeDiagram, axes: Axes, width: float) -> None:
    """On axes that fill a part of a figure, which is `width` inches wide."""
    columns, rows = min(len(chart.headings), _MOST_COLUMNS), min(len(chart.tips), _MOST_ROWS)
    room = min(72 * width, 1.5 * 72 * tree_size(chart)[0])
    step = (room - 2 * _MARGIN - sum(_TIP_COLUMNS)) / columns
    axes.set(xlim=(-_MARGIN, 72 * width - _MARGIN), ylim=(72 * tree_size(chart)[1] - _TITLE, -_TITLE))
    axes.set_axis_off()

    def write(words: str, x: float, y: float, colour: str = INK, size: float = 7.5, ha: str = "left") -> None:
        axes.text(x, y, words, ha=ha, va="center", fontsize=size, color=colour, linespacing=1.0, in_layout=False)

    def level(row: int) -> float:
        return _HEAD + (row + 1) * _ROW

    cuts = [f"the first {rows} of {len(chart.tips):,} paths"] * (rows < len(chart.tips))
    cuts += [f"the first {columns} of {len(chart.headings):,} headings"] * (columns < len(chart.headings))
    write(fitted("; ".join([chart.title, *cuts]), room - 2 * _MARGIN, 10.5), 0, -_TITLE / 2, size=10.5)
    widths = [step] * columns + [*_TIP_COLUMNS]
    edges = np.cumsum([0, *widths]).tolist()
    titles = [*chart.headings[:columns], "sequence", "end state", f"frequency {chart.unit}"]
    for i, (title, left, own) in enumerate(zip(titles, edges, widths, strict=False)):
        fill, size = "#fdf0d5" if i == 0 else "#dcecf7" if i < columns else "#f3f4f6", 7.5 if own > 50 else 6.5
        axes.add_patch(Rectangle((left, 0), own, _HEAD, facecolor=fill, edgecolor=GREY, linewidth=0.6))
        write(fitted(title, own - 4, size, 3), left + own / 2, _HEAD / 2, size=size, ha="center")
    axes.vlines(edges[1 : columns + 1], _HEAD, level(rows - 1) + _ROW / 2, color="#e5e7eb", linewidth=0.6, zorder=0)
    lines, colours = [], []
    for limb in sorted(chart.limbs, key=lambda each: -each.row):  # so that a nearer way is drawn over a further one
        if limb.from_row < rows and limb.start < columns:
            left, right = edges[limb.start], edges[min(limb.stop, columns)]
            y = level(limb.row) if limb.row < rows else level(rows - 1) + _ROW / 2
            lines.append([(left, level(limb.from_row)), (left, y), (right if limb.row < rows else left, y)])
            colours.append(VERMILION if limb.is_marked else INK)
            if limb.way and limb.row < rows:
                # The way straight on is the rest of the others, so only they show their chances.
                is_shown = limb.chance is not None and limb.row > limb.from_row
                chance = f" {text.number(limb.chance, 3)}" if is_shown else ""
                words = chance.strip() if chance and step < 60 else limb.way + chance
                write(fitted(words, step - 4, 6.5), left + 3, y - 5, GREY, 6.5)
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.1, joinstyle="miter"))
    if chart.frequency is not None:
        write(text.number(chart.frequency, 3), 3, level(0) - 5, GREY, 6.5)
        write(fitted(chart.unit, step - 4, 6.5), 3, level(0) + 5, GREY, 6.5)
    for row, tip in enumerate(chart.tips[:rows]):
        colour = VERMILION if tip.is_marked else INK
        for words, left, own in zip((tip.sequence, tip.end), edges[columns:], _TIP_COLUMNS, strict=False):
            write(fitted(words, own - 6, 7.5), left + 4, level(row), colour)
        frequency = "(above)" if tip.frequency is None else text.number(tip.frequency, 3)
        write(frequency, edges[-1] - 4, level(row), colour, ha="right")


def draw_significance(chart: Significance, axes: Axes) -> None:
    shares, raws = np.array([(each.share, each.raw) for each in chart.points]).T
    least = min(max(shares.min(), _LEAST_SHARE), FUSSELL_VESELY_LINE / 5)
    is_off, is_significant = shares < least, (shares > FUSSELL_VESELY_LINE) | (raws > RAW_LINE)
    shares = np.maximum(shares, least)
    for kept, colour, label in ((is_significant, VERMILION, "above a line"), (~is_significant, BLUE, "below both")):
        if (shown := kept & ~is_off).any():
            axes.plot(shares[shown], raws[shown], "o", color=colour, markersize=4.5, alpha=0.8, label=label)
        axes.plot(shares[kept & is_off], raws[kept & is_off], "<", color=colour, markersize=4.5, alpha=0.8)
    if is_off.any():
        axes.plot([], [], "<", color=GREY, markersize=4.5, label="off the scale")
    axes.axvline(FUSSELL_VESELY_LINE, color=INK, linestyle="--", linewidth=0.9, label=f"FV {FUSSELL_VESELY_LINE:g}")
    axes.axhline(RAW_LINE, color=INK, linestyle=":", linewidth=1.1, label=f"RAW {RAW_LINE:g}")
    xs, ys = (least / 1.5, 1.6 * max(1.0, shares.max())), (min(1.0, raws.min()) / 1.25, 2 * max(5.0, raws.max()))
    axes.set(xscale="log", yscale="log", xlim=xs, ylim=ys, xlabel="Fussell-Vesely", ylabel="RAW")
    axes.grid()
    # As shares of the axes.
    across, up = (np.log(own / low) / np.log(high / low) for own, (low, high) in ((shares, xs), (raws, ys)))
    _label(chart, axes, np.flatnonzero(is_significant)[np.argsort(-(across + up)[is_significant])].tolist(), across, up)


def _label(chart: Significance, axes: Axes, order: list[int], across: Floats, up: Floats) -> None:
    """Each beside its point, wherever it hides nothing. Points in one spot share a label."""
    taken: list[tuple[float, float, float]] = []
    is_met = np.zeros(len(across), bool)
    for i in (i for i in order if not is_met[i] and len(taken) < _MOST_LABELS):
        spot = (np.abs(across - across[i]) < 0.004) & (np.abs(up - up[i]) < 0.008)
        is_met |= spot
        words = fitted(chart.points[i].label, 130, 7) + f" and {spot.sum() - 1} more" * int(spot.sum() > 1)
        width = 0.0082 * len(words)
        for rise, left in itertools.product((0, 0.04, -0.04), (across[i] + 0.01, across[i] - 0.01 - width)):
            y, right = up[i] + rise, left + width
            is_free = all(abs(y - other) > 0.045 or left > end or right < start for start, end, other in taken)
            hides = (np.abs(up - y) < 0.03) & (across > left) & (across < right)
            if is_free and left > 0 and right < 1 and 0.02 < y < 0.98 and not hides.any():
                taken.append((left, right, y))
                x, side = (left, "left") if left > across[i] else (right, "right")
                axes.text(x, y, words, transform=axes.transAxes, ha=side, va="center", fontsize=7, color=INK)
                break
