"""From a sample of lifetimes to the result of `life`, with what its user must be told."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayrel._data.lifetimes import Sample
from bayrel._errors import listed
from bayrel._life.empirical import Steps, hazard_steps, kaplan_meier
from bayrel._life.estimates import Asked, Competing, Points, averaged, points_of
from bayrel._life.fitting import Fits, LawFit
from bayrel._life.pictures import charts
from bayrel._results.life import Figures, FittedLaw, FittedMode, KaplanMeierStep, LifeAnalysis, Maximum

_MISFIT, _SLIGHT = 0.01, 0.005  # a p-value; and a gain for each failure, as from a hazard that is 7% off
_FEW, _LEANS, _PULLED = 5, 0.3, 4.0


class Fitted(NamedTuple):
    """All failures as one kind, and each mode."""

    whole: Fits
    modes: Mapping[str, Fits]

    @classmethod
    def of(cls, sample: Sample, laws: Sequence[str]) -> "Fitted":
        # A unit that was suspended at age 0 tells nothing, and its logarithm is in the way.
        sample = sample.where(sample.time > 0)
        return cls(Fits(sample, laws), {name: Fits(sample.of_mode(i), laws) for i, name in enumerate(sample.modes)})


def analysis(
    sample: Sample, fitted: Fitted, asked: Asked, name: str, unit: str | None, seed: int, draws: int
) -> LifeAnalysis:
    with np.errstate(all="ignore"):
        whole, warnings = _Laws(fitted.whole, asked), []
        modes = {mode: _Laws(fits, asked) for mode, fits in fitted.modes.items()}
        competing = Competing(fitted.modes, draws, np.random.default_rng(seed)) if modes else None
        figures = competing.points(asked).figures(asked, True) if competing else whole.averaged()
        for mode, each in modes.items():
            warnings += [f'mode "{mode}": {caution}' for caution in each.cautions(True)]
        warnings += [] if modes else whole.cautions(False)
        survival = kaplan_meier(fitted.whole.sample)
    if modes and not np.isnan(sample.after).all():
        warnings.append("a failure in an interval was taken as a suspension of the other modes at its middle")
    if not survival.is_settled:
        warnings.append("the Kaplan-Meier curve (Turnbull's, for intervals) had not quite settled; the laws are sound")
    return LifeAnalysis(
        method="sampled" if modes else "exact",
        seed=seed if modes else None,
        warnings=tuple(warnings),
        name=name,
        time_unit=unit,
        level=asked.level,
        failures=sample.failures,
        suspensions=sample.suspensions,
        best=fitted.whole.best.law.name,
        laws=whole.laws,
        **vars(figures),
        kaplan_meier=tuple(map(KaplanMeierStep, survival.times.tolist(), survival.reliability.tolist())),
        modes={
            mode: FittedMode(failures=fits.sample.failures, best=fits.best.law.name, laws=modes[mode].laws)
            for mode, fits in fitted.modes.items()
        }
        or None,
        _draw=partial(charts, fitted.whole, fitted.modes, competing, survival, unit, asked.level),
    )


class _Laws:
    def __init__(self, fits: Fits, asked: Asked) -> None:
        self._fits, self._asked = fits, asked
        self._points = [points_of(fit, asked) for fit in fits.laws]
        self._steps: dict[str, Steps] = {}
        self.laws = {
            fit.law.name: self._law(fit, points, weight)
            for fit, points, weight in zip(fits.laws, self._points, fits.weights.tolist(), strict=True)
        }

    def _law(self, fit: LawFit, points: Points, weight: float) -> FittedLaw:
        law, sample, maximum = fit.law, self._fits.sample, None
        peak = fit.maximum if sample.shows_spread or (sample.failures and len(law.parameters) == 1) else None
        if peak:
            maximum = Maximum(dict(zip(law.parameters, (float(each[0]) for each in peak[0]), strict=True)), peak[1])
        steps = self._steps[law.name] = hazard_steps(sample, law, peak[0] if peak else fit.at([0], [0]))
        estimates = (points.estimate(each, self._asked.level) for each in fit.arguments)
        return FittedLaw(
            weight=weight,
            parameters=dict(zip(law.parameters, estimates, strict=True)),
            priors=law.priors(fit.anchor, ""),
            maximum_likelihood=maximum,
            p_value=steps.p_value,
            **vars(points.figures(self._asked)),
        )

    def averaged(self) -> Figures:
        if len(self.laws) == 1:
            (law,) = self.laws.values()
            return Figures(lives=law.lives, mean_life=law.mean_life, reliability=law.reliability)
        return averaged(self._points, self._fits.weights).figures(self._asked)

    def cautions(self, is_mode: bool) -> Iterator[str]:
        yield from self._of_fit(is_mode)
        yield from self._of_priors()
        best = self._fits.best
        if (
            best.law.name == "normal"
            and (dead := np.exp(best.law.log_failed(np.zeros(1), *best.at([0], [0])))[0]) > 0.01
        ):
            yield f"the normal law puts {dead:.0%} of lives below 0; they count as failed from the start"

    def _of_fit(self, is_mode: bool) -> Iterator[str]:
        failures, best = self._fits.sample.failures, self._fits.best.law.name
        misfits = {
            name: steps.p_value
            for name, steps in self._steps.items()
            if steps.p_value is not None and steps.p_value < _MISFIT and steps.gain > _SLIGHT * failures
        }
        if best not in misfits:
            return
        if others := [name for name in self.laws if name not in misfits]:
            yield f"the {best} law does not fit well (p = {misfits[best]:.2g}). Compare {listed(others)} in the plot"
            return
        verdict = "no law fits" if len(self.laws) > 1 else f"the {best} law does not fit"
        remedy = "Fit each population alone" + (
            "" if is_mode else ', or add a column "mode" with each failure\'s cause'
        )
        yield (
            f"{verdict} (p = {max(misfits.values()):.2g}), so the lives and their intervals are not to be trusted. "
            f"The data may mix two failure modes or populations: look for a bend in the probability plot. {remedy}"
        )

    def _of_priors(self) -> Iterator[str]:
        sample, fit = self._fits.sample, self._fits.best
        law = self.laws[fit.law.name]
        named = {**law.parameters, "B10": law.lives[0.1], "the mean life": law.mean_life}
        shares = listed(f"{each.prior_share:.0%} of {name}" for name, each in named.items())
        if not sample.failures:
            least, level = sample.exposure / -np.log1p(-self._asked.level), 100 * self._asked.level
            yield (
                "with no failures, the data only set a lower limit to the life: the choice of law, the medians and the "
                f"upper ends are the prior's, and even the lower ends lean on it. The prior gives {shares}. "
                f"With no prior and a constant rate, the mean life is over {least:.4g} at {level:.4g}% confidence"
            )
        elif sample.failures <= _FEW or max(each.prior_share for each in named.values()) > _LEANS:
            few = f"with only {sample.failures} failure{'s' * (sample.failures > 1)}" if sample.failures <= _FEW else ""
            yield (
                f"{few or 'with these data'}, part of the answer is the prior. Of the precision under the "
                f"{fit.law.name} law, it gives {shares}. The prior also bears on which law is best"
            )
        if -np.sum(fit.weights * fit.log_prior) > _PULLED**2 / 2:
            yield f"the data lie far out in the {fit.law.name} law's prior, which may pull the answer"
