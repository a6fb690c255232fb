"""How well the model predicts each unit or row from all the others."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._bayes.likelihood import Likelihood
from bayrel._bayes.loo import RELIABLE, left_out
from bayrel._errors import InputError, listed
from bayrel._inference.fleet import thinned
from bayrel._inference.study import Study
from bayrel._results.posterior import LeaveOneOut

_DOING = "leaving each row out"
_AT_ONCE, _MOST_VALUES, _MOST_REFITS, _REFIT_DRAWS = 2**22, 2e7, 50, 20_000
_SHAKY, _SWAY = 0.4, 0.25  # a Pareto k; and what a row gains in log density by being in the fit


def cross_validate(study: Study, draws: Floats) -> LeaveOneOut:
    """Where importance sampling fails, the model is fitted again without that row."""
    if not study.belief.observations.counts:
        raise InputError("--loo leaves out one row of data at a time, but the model has no data")
    likelihood, budget = study.fitted.problem.likelihood, study.run.budget
    counts = likelihood.counts
    draws = thinned(draws, _MOST_VALUES / len(counts)) if draws.shape[1] > 1 else draws
    step, found = max(1, _AT_ONCE // draws.shape[1]), []
    for start in range(0, len(counts), step):
        budget.tick(_DOING)
        logs = pointwise(likelihood, slice(start, start + step), draws)
        estimates = left_out(logs) if draws.shape[1] > 1 else (logs[:, 0], np.zeros(len(logs)))
        found.append((*estimates, special.logsumexp(logs, axis=1) - np.log(draws.shape[1]) - estimates[0]))
    densities, shapes, sways = (np.concatenate(each) for each in zip(*found, strict=True))
    # The estimate of k is noisy. A row that alone fixes a parameter may pass it, but then its sway shows.
    is_doubtful = (shapes > RELIABLE) | ((shapes > _SHAKY) & (sways > _SWAY))
    doubtful = [int(row) for row in np.argsort(-shapes) if is_doubtful[row]]
    refits = dict(_refitted(study, doubtful if len(doubtful) <= _MOST_REFITS else []))
    densities[list(refits)] = list(refits.values())
    if left := [likelihood.places[likelihood.observations[row]] for row in doubtful if row not in refits]:
        study.run.warn(
            "leave-one-out is unreliable, and probably too high: these rows each sway the fit too much to be left out "
            f"by importance sampling, and could not all be fitted again: {listed(left, 4)}"
        )
    elpd = float(np.sum(counts * densities))
    error = float(np.sqrt(np.sum(counts * (densities - elpd / counts.sum()) ** 2)))
    return LeaveOneOut(elpd, error, float(shapes.max()), int(counts.sum()), len(refits))


def pointwise(likelihood: Likelihood, rows: slice, draws: Floats) -> Floats:
    """The log likelihood of one unit of each of these observations, under each draw."""
    slots = np.concatenate([likelihood.chances[rows], likelihood.conditions[rows]])
    chances, conditions = np.split(np.log(np.maximum(likelihood.long.program(slots).run(draws), 1e-300)), 2)
    return chances - conditions


def _refitted(study: Study, rows: list[int]) -> Iterator[tuple[int, float]]:
    problem, budget = study.fitted.problem, study.run.budget
    random, longest = study.run.random("leave-one-out"), 0.0
    for row in rows:
        if budget.left < max(4 * longest, 0.3 * budget.seconds):
            return
        budget.tick(_DOING)
        start = budget.elapsed
        fitted = problem.fit_without(row, study.run.draws or _REFIT_DRAWS, random)
        logs = pointwise(problem.likelihood, slice(row, row + 1), fitted.draws)[0]
        longest = max(longest, budget.elapsed - start)
        if fitted.converged and 2 * special.logsumexp(logs) - special.logsumexp(2 * logs) > np.log(20):
            yield row, float(special.logsumexp(logs) - np.log(len(logs)))  # enough draws bear on it
