"""Draw probability plots."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase

from bayrel._views.charts import Paper, Papers
from bayrel._views.style import BLUE, VERMILION, fitted, literal


def draw_papers(chart: Papers, part: FigureBase, log_ticks: Callable[[Axis], None]) -> None:
    """One fills the width; several stand in two columns."""
    columns = min(2, len(chart.papers))
    for i, paper in enumerate(chart.papers):
        axes = part.add_subplot(-(-len(chart.papers) // columns), columns, i + 1)
        _paper(paper, axes, 14 if columns == 1 else 8)
        if paper.is_log:
            axes.set_xscale("log")
            log_ticks(axes.xaxis)
        else:
            axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(fitted(chart.x_axis, 200, 9))
        if columns == 1:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
        else:
            axes.set_title(literal(paper.title), fontsize=9)


def _paper(paper: Paper, axes: Axes, most_ticks: int) -> None:
    line, points = paper.line, paper.points
    axes.plot(points.x, points.y, "o", color=VERMILION, markersize=3.5, label=points.label, zorder=3)
    axes.plot(line.x, line.y, color=BLUE, label=literal(paper.title))
    if line.band:
        axes.fill_between(line.x, *line.band, color=BLUE, alpha=0.18, linewidth=0, label=line.band_label)
    heights = np.concatenate([points.y, line.y])
    low, high = heights.min() - 0.05 * np.ptp(heights), heights.max() + 0.05 * np.ptp(heights)
    ticks: dict[float, str] = {}
    for height, label in paper.ticks:
        if low <= height <= high and all(abs(height - other) > (high - low) / most_ticks for other in ticks):
            ticks[height] = label
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(low, high)
    axes.set_xlim(line.x[0], line.x[-1])
    axes.set_ylabel("failed (%)")
    axes.grid()
