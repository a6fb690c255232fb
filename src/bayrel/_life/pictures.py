"""The charts of a life analysis: probability plots, the Kaplan-Meier curve and the hazard."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._life.empirical import Survival, hazard_steps, kaplan_meier
from bayrel._life.estimates import Competing
from bayrel._life.fitting import Fits, LawFit
from bayrel._life.laws import LAWS
from bayrel._views.charts import Chart, Curve, Curves, Paper, Papers

_MOST_POINTS, _MOST_MODES = 400, 6
_LATTICE = (np.arange(987) * np.array([[1], [610]]) % 987 + 0.5) / 987
_TICKS = (
    1e-9,
    1e-8,
    1e-7,
    1e-6,
    1e-5,
    1e-4,
    0.001,
    0.01,
    0.1,
    0.5,
    0.9,
    0.99,
    0.999,
    0.05,
    0.02,
    0.2,
    0.005,
    0.002,
    0.7,
)


def charts(
    whole: Fits,
    modes: Mapping[str, Fits],
    competing: Competing | None,
    survival: Survival,
    unit: str | None,
    level: float,
) -> list[Chart]:
    axis, best, end = f"time ({unit})" if unit else "time", whole.best, float(whole.sample.time.max())
    found: list[Chart] = []
    with np.errstate(all="ignore"):
        shown = dict(sorted(modes.items(), key=lambda each: -each[1].sample.failures)[:_MOST_MODES])
        for name, fits in shown.items():
            paper = _paper(fits, 0, kaplan_meier(fits.sample), level)
            found.append(Papers(f"Probability plot of the mode {name}", axis, [paper]))
        if not modes and len(survival.times):
            papers = [_paper(whole, i, survival, level) for i in range(len(whole.laws))]
            found.append(Papers("Probability plot of the best law", axis, papers[:1]))
            found += [Papers("The other laws", axis, papers[1:])] if papers[1:] else []
        times = np.linspace(0, 1.05 * end, 120)[1:]
        if competing:
            failed = -np.expm1([competing.log_survival(time) for time in times])
            fitted = _banded("competing modes", times, failed, level)
        else:
            fitted = _banded(best.law.name, times, -np.expm1(_curves(best, best.law.log_survival, times)), level)
        kept = _spread(len(survival.times))
        fallen = np.append(0.0, 1 - survival.reliability[kept])
        steps = Curve("Kaplan-Meier", [0, *survival.times[kept], end], [*fallen, fallen[-1]], "steps")
        found.append(Curves("Reliability over time", axis, "reliability", [fitted.flipped(), steps.flipped()]))
        found.append(_hazard(whole, shown, times, axis, unit, level))
    return found


def _spread(count: int) -> np.ndarray:
    """Every one of the first, where a plot has room, and then fewer."""
    return (
        np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int)) - 1
        if count > _MOST_POINTS
        else np.arange(count)
    )


def _curves(fit: LawFit, function: Callable[..., Floats], times: Floats) -> Floats:
    return function(times[:, None], *fit.law.arguments(fit.anchor, *fit.grid.at(*_LATTICE)))


def _banded(label: str, times: Floats, values: Floats, level: float) -> Curve:
    lower, median, upper = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1, method="nearest")
    return Curve(label, times, median, band=(lower, upper), band_label=f"{100 * level:.4g}% credible band")


def _paper(fits: Fits, index: int, survival: Survival, level: float) -> Paper:
    """On its own paper a law is a straight line. An exact failure stands halfway up its step."""
    fit, sample = fits.laws[index], fits.sample
    law, middle = fit.law, fit.at([0], [0])
    is_log = law.name != "normal"

    def height(failed: Floats) -> Floats:
        quantiles = law.quantile(np.clip(failed, 1e-15, 1 - 1e-15), *middle)
        return np.log(np.maximum(quantiles, 1e-300)) if is_log else quantiles

    failed = 1 - survival.reliability
    failed = np.where(
        np.isin(survival.times, sample.time[~np.isnan(sample.after)]), failed, failed - np.diff(failed, prepend=0) / 2
    )
    kept = _spread(len(failed))
    kept = kept[failed[kept] < 1 - 1e-9]
    first, last = survival.times[0], sample.time.max()
    times = (
        np.geomspace(first / 1.3, 1.3 * last, 80)
        if is_log
        else np.linspace(first - 0.1 * (last - first), 1.05 * last, 80)
    )
    line = _banded(law.name, times, np.exp(_curves(fit, law.log_failed, times)), level)
    assert line.band
    line = line._replace(
        y=height(np.asarray(line.y)), band=(height(np.asarray(line.band[0])), height(np.asarray(line.band[1])))
    )
    points = Curve("failures", survival.times[kept], height(failed[kept]), "points")
    ticks = [(float(height(np.array([share]))[0]), f"{100 * share:.7f}".rstrip("0").rstrip(".")) for share in _TICKS]
    weight = f" ({fits.weights[index]:.0%})" if len(fits.laws) > 1 else ""
    return Paper(law.name + weight, line, points, ticks, is_log)


def _hazard(whole: Fits, modes: Mapping[str, Fits], times: Floats, axis: str, unit: str | None, level: float) -> Curves:
    curves: list[Curve] = []
    for label, fit in ({name: fits.best for name, fits in modes.items()} or {whole.best.law.name: whole.best}).items():
        curve = _banded(label, times, np.exp(_curves(fit, fit.law.log_hazard, times)), level)
        curves.append(curve._replace(band_label="") if curves else curve)
    heights = [np.max((each.y if whole.sample.failures or not each.band else each.band[1])[5:]) for each in curves]
    if whole.sample.failures:
        # Under a constant rate, the factors make the failures over the time at risk.
        rate = np.array([1 / whole.sample.time.max()])
        steps = hazard_steps(whole.sample, LAWS["exponential"], (rate,))
        seen, reach = steps.factors * rate, special.ndtri((1 + level) / 2) / np.sqrt(np.maximum(steps.failures, 0.5))
        label = "seen, of all modes" if modes else "seen"
        curves.append(Curve(label, steps.edges, [*seen, seen[-1]], "steps"))
        heights.append(min(np.max(seen * np.exp(-reach / 2)), 10 * max(heights)))
    span = 1000.0 ** max(0, -int(np.floor(np.log10(max(*heights, 1e-30)) / 3 + 0.5)))
    scaled = [
        each._replace(y=span * np.asarray(each.y), band=each.band and tuple(span * np.array(each.band)))
        for each in curves
    ]
    y_axis = f"failures in {span:,.0f} {unit or 'time units'}" if span > 1 else "failure rate"
    return Curves("Hazard", axis, y_axis, scaled, is_probability=False, ceiling=2 * span * float(max(heights)))
