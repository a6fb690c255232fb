"""Draw charts with matplotlib."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, FigureBase

from bayrel._errors import InputError
from bayrel._files import replacing
from bayrel._views import text
from bayrel._views.charts import SMALL, Bars, Chart, Curve, Curves, Papers, Sketch
from bayrel._views.folding import folds, has_copies
from bayrel._views.papers import draw_papers
from bayrel._views.risk_charts import Significance, TreeDiagram
from bayrel._views.risk_figures import draw_significance, draw_tree, tree_size
from bayrel._views.sketches import draw_sketch
from bayrel._views.style import BLUE, COLOURS, GREY, INK, VERMILION, ShownFigure, as_bytes, fitted, literal, styled

_WIDTH, _MOST_BARS, _MOST_CHARTS, _DECADES = 7.5, 15, 12, 8
_DASHES = {"dashed": "--", "dotted": ":", "points": "none", "star": "none"}
_MARKERS = {"marked": "o", "points": "o", "star": "*"}


def figure_of(charts: Sequence[Chart]) -> Figure:
    """One below the other."""
    if not charts:
        raise InputError("this result has nothing to plot")
    with styled():
        if isinstance(charts[0], Sketch):
            return draw_sketch(charts[0])
        charts = [_folded(each) if isinstance(each, Bars) else each for each in charts[:_MOST_CHARTS]]
        heights = [1.1 + 0.24 * min(len(each.bars), _MOST_BARS) if isinstance(each, Bars) else 3.2 for each in charts]
        heights = [4.2 if isinstance(each, Papers) else height for each, height in zip(charts, heights, strict=True)]
        sizes = {i: tree_size(each) for i, each in enumerate(charts) if isinstance(each, TreeDiagram)}
        heights = [sizes[i][1] if i in sizes else each for i, each in enumerate(heights)]
        width = max([_WIDTH, *(each for each, _ in sizes.values())])
        figure = ShownFigure((width, sum(heights)), layout=None if len(sizes) == len(charts) else "constrained")
        for chart, part in zip(
            charts, np.ravel(figure.subfigures(len(charts), squeeze=False, height_ratios=heights)), strict=True
        ):
            if isinstance(chart, TreeDiagram):
                draw_tree(chart, part.add_axes((0, 0, 1, 1)), width)
            else:
                _draw(chart, part)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    content = as_bytes(figure, path.suffix.lower()[1:])
    with replacing(path) as file:
        file.write(content)


def _draw(chart: Chart, part: FigureBase) -> None:
    title = chart.title
    if isinstance(chart, Papers):
        draw_papers(chart, part, _log_ticks)
    elif isinstance(chart, Bars):
        _bars(chart, part.add_subplot())
        title += f" (the first {_MOST_BARS} of {len(chart.bars):,})" * (len(chart.bars) > _MOST_BARS)
    elif isinstance(chart, Curves):
        _curves(chart, part.add_subplot())
    elif isinstance(chart, Significance):
        draw_significance(chart, axes := part.add_subplot())
        _log_ticks(axes.xaxis)
        _log_ticks(axes.yaxis)
        _legend(axes)
    part.suptitle(fitted(title, 500, 10.5), x=0.01, ha="left", fontsize=10.5, color=INK)


def _spans_decades(values: Sequence[float]) -> bool:
    positive = [value for value in values if value > 0]
    return bool(positive) and max(positive) > 200 * min(positive)


def _log_ticks(axis: Axis) -> None:
    """As numbers are written in the tables. A short axis also names some of its minor ticks."""
    low, high = sorted(axis.get_view_interval())
    subs = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0) if high > 6 * low else None
    axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=8) if subs else ticker.MaxNLocator(5))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.6g}" if value >= 1e-3 else _short(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def _short(value: float) -> str:
    digits, _, power = f"{value:.3e}".partition("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(power)}"


def _folded(chart: Bars) -> Bars:
    if not has_copies(bar.label for bar in chart.bars):
        return chart
    bars = [
        chart.bars[first]._replace(label=f"{label} (each of {size:,})" if size > 1 else label)
        for first, (label,), size in folds(([bar.label], None, bar[1:]) for bar in chart.bars)
    ]
    return replace(chart, bars=bars)


def _bars(chart: Bars, axes: Axes) -> None:
    bars = [each for each in chart.bars if np.isfinite(each.value)][:_MOST_BARS]
    places, values = np.arange(len(bars)), [each.value for each in bars]
    is_log = chart.is_probability and (_spans_decades(values) or 0 < max(values, default=0) < SMALL)
    errors = [each.error or 0.0 for each in bars] if any(each.error for each in bars) else None
    if is_log or chart.legend:  # a bar's length means nothing on a log scale
        shown = [value if value > 0 or not is_log else np.nan for value in values]
        axes.errorbar(shown, places, xerr=errors, fmt="o", color=BLUE, label=chart.legend and chart.legend[0], zorder=3)
        axes.grid(axis="y")
    else:
        colours = [BLUE if value >= 0 else VERMILION for value in values]
        axes.barh(places, values, 0.65, xerr=errors, color=colours, ecolor=INK)
    if chart.legend:
        before = [each.before or np.nan for each in bars]
        axes.plot(before, places, "D", color=VERMILION, fillstyle="none", label=chart.legend[1])
    if chart.line:
        axes.axvline(chart.line[1], color=VERMILION, linestyle="--", label=chart.line[0])
    if is_log:
        axes.set_xscale("log")
        _log_ticks(axes.xaxis)
    elif chart.is_share:
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{100 * value:.6g}%"))
    axes.set_yticks(places, [fitted(each.label, 210, 9) for each in bars])
    axes.set_ylim(len(bars) - 0.4, -0.6)
    axes.set_xlabel(fitted(chart.axis, 290, 9, 2))
    axes.grid(axis="x")
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(places, [text.share(value) if chart.is_share else text.number(value, 3) for value in values])
    beside.spines["right"].set_visible(False)
    for each in (axes, beside):
        each.tick_params(axis="y", length=0)
    _legend(axes)


def _legend(axes: Axes) -> None:
    """Above the axes, where it hides nothing."""
    if labels := axes.get_legend_handles_labels()[1]:
        columns = max(1, min(len(labels), 78 // (5 + max(map(len, labels)))))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.2)


def _curves(chart: Curves, axes: Axes) -> None:
    heights, across = (np.concatenate([getattr(each, axis) for each in chart.curves]).tolist() for axis in "yx")
    is_log = chart.is_probability and 0 < max(chart.curves[0].y) < (np.inf if chart.bands else SMALL)
    for i, curve in enumerate(chart.curves):
        colour = GREY if curve.label == "prior" else INK if curve.style == "star" else COLOURS[i % len(COLOURS)]
        _curve(curve, axes, colour, len(chart.curves) > 1)
    if is_log:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], max(heights) * 10.0**-_DECADES))
        if chart.bands:
            _bands(chart, axes)
        _log_ticks(axes.yaxis)
        for i, curve in enumerate(chart.curves):
            if curve.style == "points" and curve.band and (zero := np.equal(curve.y, 0)).any():  # off the scale
                ends = np.compress(zero, curve.x), np.compress(zero, curve.band[1])
                axes.plot(*ends, "v", color=COLOURS[i % len(COLOURS)], label="upper limit, where none failed")
    elif not chart.is_probability:
        axes.set_ylim(0, min(axes.get_ylim()[1], chart.ceiling or 3 * max(chart.curves[0].y) or 1))
    if chart.is_share:
        axes.set_ylim(0, 1.04)
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, 0))
    if chart.may_log_x and min(across) > 0 and (not chart.is_probability or max(across) > 30 * min(across)):
        axes.set_xscale("log")
        _log_ticks(axes.xaxis)
    else:
        axes.ticklabel_format(axis="x", scilimits=(-4, 7))
        axes.locator_params(axis="x", nbins=7)
    axes.set_xlabel(fitted(chart.x_axis, 440, 9))
    axes.set_ylabel(fitted(chart.y_axis, 150, 9, 2))
    axes.grid()
    _legend(axes)


def _bands(chart: Curves, axes: Axes) -> None:
    """Whole decades around the last curve, which is the one that they judge."""
    judged = float(max(chart.curves[-1].y)) or float(max(chart.curves[0].y))
    low, high = 10 ** np.floor(np.log10(judged) - 1), min(1.0, 10 ** np.ceil(np.log10(1.2 * max(chart.curves[0].y))))
    axes.set_ylim(low, high)
    shown = [each for each in chart.bands if low * 0.99 <= each[1] and each[2] <= high * 1.01]
    for i, (_, bottom, top) in enumerate(shown):
        axes.axhspan(bottom, top, color=GREY, alpha=0.16 if i % 2 else 0.06, linewidth=0)
    beside = axes.secondary_yaxis("right")
    beside.set_ticks([(bottom * top) ** 0.5 for _, bottom, top in shown], [name for name, _, _ in shown])
    beside.tick_params(which="both", length=0, labelright=False)
    beside.tick_params(which="major", labelright=True)
    beside.spines["right"].set_visible(False)


def _curve(curve: Curve, axes: Axes, colour: str, is_named: bool) -> None:
    # A legend leaves out labels that start with an underscore.
    label = fitted(" " * curve.label.startswith("_") + curve.label, 200, 9) if is_named or curve.band else None
    axes.plot(
        curve.x,
        curve.y,
        color=colour,
        label=label,
        linestyle=_DASHES.get(curve.style, "-"),
        marker=_MARKERS.get(curve.style, ""),
        markersize=13 if curve.style == "star" else 4,
        drawstyle="steps-post" if curve.style == "steps" else "default",
    )
    if curve.band and curve.style == "points":
        axes.vlines(curve.x, *curve.band, color=colour, linewidth=0.8)
    elif curve.band:
        axes.fill_between(curve.x, *curve.band, color=colour, alpha=0.18, linewidth=0, label=literal(curve.band_label))
