"""Draw a picture of a model whose boxes have their places."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Polygon

from bayrel._views.charts import Box, Sketch
from bayrel._views.layouts import GATE, HEIGHT, WIDTH
from bayrel._views.style import BLUE, GREY, INK, ShownFigure, fitted

_MARGIN, _TITLE, _TITLE_LINES, _LEAST_WIDTH = 6, 34, 8, 540
_FILLS = {"gate": "#f3f4f6", "component": "#dcecf7", "module": "#fdf0d5", "more": "white"}


def draw_sketch(sketch: Sketch) -> Figure:
    corners = [(box.x + side * WIDTH / 2, box.y + side * HEIGHT / 2) for box in sketch.boxes for side in (-1, 1)]
    points = np.array([*corners, *(point for line in sketch.lines for point in line)])
    (left, top), (right, bottom) = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    right = max(right, left + _LEAST_WIDTH)
    title = fitted(sketch.title, right - left - 2 * _MARGIN, 10, _TITLE_LINES)
    top -= _TITLE + 12 * max(0, title.count("\n") - 1)
    figure = ShownFigure(((right - left) / 72, (bottom - top) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    axes.text(left + _MARGIN, top + _MARGIN, title, va="top", fontsize=10, color=INK)
    for line in sketch.lines:
        axes.plot(*np.transpose(line), color=GREY, linewidth=0.9, zorder=1)
        if sketch.has_arrows:
            tip = FancyArrowPatch(line[-2], line[-1], arrowstyle="-|>", mutation_scale=8, shrinkA=0, shrinkB=0)
            tip.set(color=GREY, linewidth=0.1)
            axes.add_patch(tip)
    for box in sketch.boxes:
        _box(box, axes)
    return figure


def _box(box: Box, axes: Axes) -> None:
    def write(words: str, y: float, colour: str = INK, size: float = 7.5, x: float = box.x) -> None:
        axes.text(x, y, words, ha="center", va="center", fontsize=size, color=colour, linespacing=1.0, zorder=4)

    if box.shape in ("place", "text"):
        if box.shape == "place":
            axes.add_patch(Circle((box.x, box.y), 3, color=INK, zorder=3))
        write(fitted(box.label, 36 if box.shape == "place" else WIDTH, 7.5), box.y - 10 * (box.shape == "place"))
        return
    corner, rounding = (box.x - WIDTH / 2, box.y - HEIGHT / 2), 7 if box.shape == "component" else 0.01
    frame = FancyBboxPatch(corner, WIDTH, HEIGHT, f"round,pad=0,rounding_size={rounding}", zorder=2)
    frame.set(
        facecolor=_FILLS[box.shape], edgecolor=GREY, linewidth=0.8, linestyle="--" if box.shape == "more" else "-"
    )
    axes.add_patch(frame)
    write(fitted(box.label, WIDTH - 8, 7.5, 2), box.y - 5 * bool(box.note))
    if box.note:
        write(fitted(box.note, WIDTH - 8, 7), box.y + 10, BLUE, 7)
    if box.gate:
        centre = box.x + WIDTH / 2 + GATE / 2 + 4
        axes.add_patch(
            Polygon(_symbol(box.gate) + np.array([centre, box.y]), facecolor="white", edgecolor=INK, zorder=3)
        )
        write(fitted(box.gate, GATE - 3, 6), box.y, size=6, x=centre)


def _symbol(gate: str) -> np.ndarray:
    """The usual outlines, turned so that their inputs come from the right."""
    half, turn = GATE / 2, np.linspace(-1, 1, 21)
    if gate == "AND":
        return np.vstack(
            [[half, -9], np.column_stack([-half * np.cos(turn * np.pi / 2), 9 * np.sin(turn * np.pi / 2)]), [half, 9]]
        )
    if gate in ("OR", "XOR") or "/" in gate:
        front = np.column_stack([GATE * np.abs(turn) ** 3 - half, 9 * turn])
        return np.vstack([front, np.column_stack([half - 3 * (1 - turn**2), -9 * turn])])
    return np.array([[-half, -7], [half, -7], [half, 7], [-half, 7]])
