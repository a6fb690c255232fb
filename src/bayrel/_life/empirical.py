"""What the data say with no law: the Kaplan-Meier curve, a hazard in steps, and whether a law fits them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._budget import tick
from bayrel._data.lifetimes import Sample
from bayrel._life.laws import Arguments, Law

_MOST_WORK, _SETTLED = 3e7, 1e-9
_LEAST_IN_A_CELL, _MOST_CELLS = 4, 10


class Survival(NamedTuple):
    """At each time of failure. `is_settled` is false if Turnbull's iteration was cut short."""

    times: Floats
    reliability: Floats
    at_risk: Floats
    is_settled: bool = True


def kaplan_meier(sample: Sample) -> Survival:
    """With intervals it is Turnbull's estimate (1976), by EM, and each drop stands at the end of its interval."""
    failed, count = sample.failed, sample.count
    is_span = failed & ~np.isnan(sample.after)
    times = np.unique(sample.time[failed])
    # Each row's first time of failure that it may have reached, or that it was not watched to.
    first = np.searchsorted(times, np.where(is_span, sample.after, sample.time), "right") - (failed & ~is_span)
    times = times[np.unique(first[first < len(times)])]
    first = np.searchsorted(times, np.where(is_span, sample.after, sample.time), "right") - (failed & ~is_span)
    last, size = np.searchsorted(times, sample.time[is_span], "right"), len(times)

    def tally(where: np.ndarray, weights: Floats) -> Floats:
        return np.bincount(where, weights, size + 1)[:size].astype(float)

    entered = np.cumsum(
        tally(np.searchsorted(times, sample.entry, "right"), count) - tally(first[~failed], count[~failed])
    )
    exact, starts = tally(first[failed & ~is_span], count[failed & ~is_span]), first[is_span]
    hazard, at_risk, change = 1 / np.arange(size + 1.0, 1, -1), entered, np.inf
    for _ in range(max(100, int(_MOST_WORK / (3000 + size + len(starts))))):
        tick("working out the Kaplan-Meier curve")
        lasting = np.append(1.0, np.cumprod(1 - np.minimum(hazard, 1 - 1e-12)))
        pull = count[is_span] / np.maximum(lasting[starts] - lasting[last], 1e-300)
        failures = exact - np.diff(lasting) * np.maximum(np.cumsum(tally(starts, pull) - tally(last, pull)), 0.0)
        at_risk = np.maximum(entered - np.cumsum(failures) + failures, failures)
        hazard = failures / np.maximum(at_risk, 1e-300)
        change = np.abs(np.cumprod(1 - hazard) - lasting[1:]).max(initial=0.0) if len(starts) else 0.0
        if change < _SETTLED:
            break
    drops = hazard > (1e-6 if len(starts) else 0) / np.maximum(at_risk, 1.0)
    return Survival(times[drops], np.cumprod(1 - hazard)[drops], at_risk[drops], bool(change < 1e-4))


class Steps(NamedTuple):
    """Between each two `edges`: the failures seen, and the factor on a law's hazard that fits the data best."""

    edges: Floats
    failures: Floats
    factors: Floats
    gain: float  # twice the log likelihood that the factors add

    @property
    def p_value(self) -> float | None:
        """Of the law against those factors. One degree of freedom is allowed for the fit, which errs on its side."""
        return float(special.chdtrc(len(self.factors) - 1, self.gain)) if len(self.factors) > 2 else None


def hazard_steps(sample: Sample, law: Law, arguments: Arguments) -> Steps:
    """A likelihood-ratio form of the chi-squared test on the hazard (Akritas 1988), which takes any censoring."""
    failed, count = sample.failed, sample.count
    is_span = failed & ~np.isnan(sample.after)
    edges = _edges(sample)

    def cumulative(times: Floats) -> Floats:
        return np.where(times > 0, np.minimum(-law.log_survival(times, *arguments), 1e6), 0.0)

    with np.errstate(all="ignore"):
        ends = cumulative(edges)
        worked = cumulative(np.where(is_span, sample.after, sample.time))
        entered, limits = cumulative(sample.entry), cumulative(sample.time[is_span])

    def within(start: Floats, end: Floats) -> Floats:
        return np.array([np.clip(end, *cell) - np.clip(start, *cell) for cell in pairwise(ends)])

    exposed, spans = within(entered, worked) @ count, within(worked[is_span], limits) + 1e-300
    is_exact = failed & ~is_span
    exact = np.bincount(np.searchsorted(edges[1:-1], sample.time[is_exact]), count[is_exact], len(exposed))

    def log_likelihood(factors: Floats) -> float:
        inside = count[is_span] @ np.log(-np.expm1(-factors @ spans))
        return float(special.xlogy(exact, factors).sum() - exposed @ factors + inside)

    # EM, with a failure in an interval as a count of at least one (Wang, McMahan, Hudgens and Qureshi 2016).
    factors = np.ones(len(exposed))
    for _ in range(300 if is_span.any() else 1):
        counted = exact + factors * (spans @ (count[is_span] / -np.expm1(-factors @ spans)))
        factors, old = np.clip(counted / np.maximum(exposed + spans @ count[is_span], 1e-300), 1e-12, 1e100), factors
        if np.abs(factors - old).max() < 1e-4:
            break
    failures = exact + factors * (spans @ (count[is_span] / (factors @ spans)))
    return Steps(edges, failures, factors, max(0.0, 2 * (log_likelihood(factors) - log_likelihood(factors**0))))


def _edges(sample: Sample) -> Floats:
    """Cells with about as many failures each, cut between the times of failure, and at the ends of intervals."""
    times, where = np.unique(sample.time[sample.failed], return_inverse=True)
    below = np.cumsum(np.bincount(where, sample.count[sample.failed]))
    cells = int(min(_MOST_CELLS, sample.failures // _LEAST_IN_A_CELL))
    cuts = np.unique(np.searchsorted(below, np.arange(1, cells) * sample.failures / max(cells, 1)))
    cuts = cuts[cuts < len(times) - 1]
    has_spans = not np.isnan(sample.after).all()
    return np.array([0.0, *(times[cuts] if has_spans else (times[cuts] + times[cuts + 1]) / 2), sample.time.max()])
