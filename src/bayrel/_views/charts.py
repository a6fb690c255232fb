"""Charts and pictures as plain data. `figures.py` draws them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, Union

import numpy as np

from bayrel._arrays import Floats
from bayrel._records import record

if TYPE_CHECKING:
    from bayrel._views.risk_charts import Significance, TreeDiagram

Numbers = Sequence[float] | Floats
SMALL = 0.02  # probabilities below it get a log scale
_GRID = 256


class Bar(NamedTuple):
    label: str
    value: float
    error: float | None = None
    before: float | None = None


@record
class Bars:
    """Only the first are drawn. `legend` names the values, and those before. `line` marks a threshold."""

    title: str
    axis: str
    bars: Sequence[Bar]
    is_probability: bool = False
    legend: tuple[str, str] | None = None
    line: tuple[str, float] | None = None
    is_share: bool = False  # shown in percent


class Curve(NamedTuple):
    """The `band` is a shade around a line, and whiskers on points."""

    label: str
    x: Numbers
    y: Numbers
    style: Literal["line", "marked", "dashed", "dotted", "steps", "points", "star"] = "line"
    band: tuple[Numbers, Numbers] | None = None
    band_label: str = ""

    def flipped(self) -> "Curve":
        band = self.band and (1 - np.asarray(self.band[1]), 1 - np.asarray(self.band[0]))
        return self._replace(y=1 - np.asarray(self.y), band=band)


@record
class Curves:
    title: str
    x_axis: str
    y_axis: str
    curves: Sequence[Curve]
    may_log_x: bool = False
    is_probability: bool = True
    bands: Sequence[tuple[str, float, float]] = ()  # named ranges of y, which is then on a log scale
    ceiling: float | None = None  # of y, where it is no probability; by default thrice the first curve's highest
    is_share: bool = False  # y is shown in percent


class Paper(NamedTuple):
    """A probability plot. Heights are on the law's own scale; `ticks` name some, the most wanted first."""

    title: str
    line: Curve
    points: Curve
    ticks: Sequence[tuple[float, str]]
    is_log: bool  # of the time


@record
class Papers:
    title: str
    x_axis: str
    papers: Sequence[Paper]


class Box(NamedTuple):
    """Its centre is in points, with y running down."""

    x: float
    y: float
    label: str
    note: str = ""
    shape: Literal["gate", "component", "module", "more", "place", "text"] = "component"
    gate: str = ""  # the symbol beside it


@dataclass
class Sketch:
    title: str
    boxes: list[Box] = field(default_factory=list)
    lines: list[Sequence[tuple[float, float]]] = field(default_factory=list)
    has_arrows: bool = False


Chart = Union[Bars, Curves, Papers, Sketch, "Significance", "TreeDiagram"]  # the last two are imported late


def over_time(name: str, quantity: str, unit: str | None, failures: Sequence[Curve]) -> Curves:
    """From curves of the chance of failure. A reliability near one would be a flat line, so its complement is shown."""
    x_axis = f"time ({unit})" if unit else "time"
    if max(failures[0].y) < SMALL:
        what = "unavailability" if quantity == "availability" else "probability of failure"
        return Curves(f"{name} over time", x_axis, what, failures)
    return Curves(f"{name} over time", x_axis, quantity, [each.flipped() for each in failures])


def thinned(x: Floats, y: Floats, most: int = 4000) -> tuple[Floats, Floats]:
    """A long curve, with the lowest and the highest point of each stretch, so that no tooth is lost."""
    if len(x) <= most:
        return x, y
    stretches = np.array_split(np.arange(len(x)), most // 2)
    kept = np.unique([each[pick(y[each])] for each in stretches for pick in (np.argmin, np.argmax)])
    return x[kept], y[kept]


def until_just_before(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Thinned, and without the drop that a test at the very end brings."""
    kept = x < x[-1] * (1 - 1e-10)
    return thinned(x[kept], y[kept])


def densities(title: str, axis: str, draws: Mapping[str, Floats], is_probability: bool) -> Curves:
    """The first draws set the scale; the others are shown as far as they do not squeeze those."""
    samples = [each[np.isfinite(each)] for each in draws.values()]
    low, middle, high = np.quantile(samples[0], [0.002, 0.5, 0.998])
    is_log = bool(low > 0 and (middle < SMALL if is_probability else high > 30 * low))
    if is_log:
        samples = [np.log10(np.maximum(each, 1e-300)) for each in samples]
    ends = np.array([np.quantile(each, [0.002, 0.998]) for each in samples])
    (low, high), reach = ends[0], 2 * np.ptp(ends[0]) or 1e-9
    low, high = max(ends.min(), low - reach), max(min(ends.max(), high + reach), low + 1e-9)
    edges = np.linspace(low, high, _GRID + 1)
    x = (edges[1:] + edges[:-1]) / 2
    curves = [
        Curve(label, 10**x if is_log else x, _smoothed(each, edges), ("line", "dashed", "dotted")[min(i, 2)])
        for i, (label, each) in enumerate(zip(draws, samples, strict=True))
    ]
    return Curves(title, axis, "density" + " (per decade)" * is_log, curves, is_log, is_probability=False)


def _smoothed(sample: Floats, edges: Floats) -> Floats:
    """A histogram under a bell, which is cut where the draws end so that a sharp edge stays sharp."""
    step = edges[1] - edges[0]
    heights = np.histogram(sample, edges)[0] / (len(sample) * step)
    width = np.clip(np.ptp(np.quantile(sample, [0.25, 0.75])) * len(sample) ** -0.2 / step, 1, _GRID / 30)
    inside = (edges[1:] >= sample.min()) & (edges[:-1] <= sample.max())
    bell = np.exp(-0.5 * (np.subtract.outer(np.arange(_GRID), np.arange(_GRID)) / width) ** 2)
    return inside * (bell @ heights) / np.maximum(bell @ inside, 1e-300)
