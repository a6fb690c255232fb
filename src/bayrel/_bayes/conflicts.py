"""Does each node's own data agree with what everything else predicts?

The posterior without a node's data comes from reweighting the draws. Where the weights are too uneven, a
binomial node's data are divided out of a beta fitted to the draws; failing that, the model is fitted again.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats, Ints, in_threads, int32
from bayrel._bayes.chains import Sampling
from bayrel._bayes.fitting import Fitted
from bayrel._bayes.own_data import OwnData, Tally
from bayrel._errors import LimitError
from bayrel._results.posterior import Conflict

_DOING = "checking the data for conflicts"
_MOST_DRAWS, _FEWEST_DRAWS, _DRAW_EFFORT = 4000, 1000, 2e7
_SCREEN = 48  # draws on which every p-value is first estimated
_SMALL = 0.05  # p-values below this are estimated again on all draws
_CASES_AT_ONCE = 256
_EVEN = 0.25  # the effective share of draws at which reweighting is trusted
_REFIT_EFFORT, _REFIT_DRAWS = 15_000, 1000


class _Belief(NamedTuple):
    """What the rest predicts for one node: rows of means and variances by tally, and the columns' weights."""

    means: Floats | list[Floats]
    variances: Floats | list[Floats]
    weights: Floats
    draws: Floats
    method: str


class _Case(NamedTuple):
    """A tally's count, with its mean and variance under each of some weighted draws."""

    observed: float
    means: Floats
    variances: Floats
    weights: Floats


def conflicts(fitted: Fitted, draws: Floats, random: np.random.Generator) -> tuple[list[Conflict], list[str]]:
    """For each node with data, worst first; and warnings."""
    if not len(fitted.problem.likelihood.counts):
        return [], []
    own = OwnData(fitted.problem.likelihood, random)
    if not own.tallies:
        return [], []
    count = int(np.clip(_DRAW_EFFORT / own.size, _FEWEST_DRAWS, _MOST_DRAWS))
    checker = _Checker(fitted, own, np.ascontiguousarray(draws[:, :: -(-draws.shape[1] // count)]), random)
    found = checker.all()
    warnings = []
    if own.share_of_records < 1:
        warnings.append(
            f"to save time, the conflicts were judged on a random {own.share_of_records:.1%} of the records"
        )
    if rough := sum(each.method == "rough" for each in found):
        warnings.append(
            f"{rough:,} of the conflicts' p-values are rough and may be too large: those nodes' own data outweigh "
            "all else, and fitting again without each would take too long"
        )
    return found, warnings


class _Checker:
    def __init__(self, fitted: Fitted, own: OwnData, draws: Floats, random: np.random.Generator) -> None:
        self._fitted, self._own, self._draws, self._random = fitted, own, draws, random
        self._budget = fitted.problem.budget
        self._rows: dict[str, list[int]] = {name: [] for name in own.logs}
        for row, tally in enumerate(own.tallies):
            self._rows[tally.node].append(row)

    def all(self) -> list[Conflict]:
        own, beliefs = self._own, {}
        self._budget.report(_DOING)
        logs = own.log_likelihoods(self._draws)
        means, variances = own.moments(np.arange(len(own.tallies)), self._draws)
        weights = np.exp(logs.min(axis=1, keepdims=True) - logs)
        weights /= weights.sum(axis=1, keepdims=True)
        shares = 1 / (weights**2).sum(axis=1) / weights.shape[1]
        for (name, rows), weight, share in zip(self._rows.items(), weights, shares, strict=True):
            method = "reweighted" if share >= _EVEN else "rough"
            belief = _Belief(
                [means[row] for row in rows], [variances[row] for row in rows], weight, self._draws, method
            )
            if share < _EVEN:
                belief = self._divided_out([own.tallies[row] for row in rows], belief.means) or belief
            beliefs[name] = belief
        found = self._all_judged(beliefs)
        # A beta's tail is a poor guide to a very small p-value.
        doubtful = [
            c
            for c in found.values()
            if c.method == "rough" or (c.method == "matched" and c.p_value * len(found) < _SMALL)
        ]
        run = self._fitted.run
        affordable = _REFIT_EFFORT // (300 + (run.target.size if run else 0))
        for rank, conflict in enumerate(sorted(doubtful, key=lambda each: each.p_value)):
            if rank >= affordable + 2 * (conflict.p_value * len(found) < _SMALL):
                break
            try:
                found |= self._all_judged({conflict.node: self._refitted(conflict.node)})
            except LimitError:
                break
        return sorted(found.values(), key=lambda each: each.p_value)

    def _divided_out(self, tallies: list[Tally], means: Floats | list[Floats]) -> _Belief | None:
        trials = tallies[0].trials
        if len(tallies) > 1 or trials is None:
            return None
        chances = means[0] / trials
        mean = chances.mean()
        if not chances.var() > 0:
            return None
        strength = mean * (1 - mean) / chances.var() - 1
        a, b = mean * strength - tallies[0].observed, (1 - mean) * strength - (trials - tallies[0].observed)
        if not (a > 0.1 * mean * strength and b > 0.1 * (1 - mean) * strength):  # lost in the draws' noise
            return None
        chances = self._random.beta(a, b, (1, len(chances)))
        return _Belief(
            trials * chances,
            trials * chances * (1 - chances),
            np.full(chances.size, 1 / chances.size),
            self._draws,
            "matched",
        )

    def _refitted(self, name: str) -> _Belief:
        problem, main, random = self._fitted.problem, self._fitted.run, self._random
        slots, weights = zip(*self._own.logs[name], strict=True)
        terms = problem.terms(int32(slots), -np.array(weights))
        target, run = problem.target(terms, problem.equal_means), None
        if target.active:
            sampling = Sampling(random, self._budget.share(0.5), _DOING)
            run = sampling.onward(sampling.pilot(target, problem.starts(target, random)), 100, _REFIT_DRAWS)
        draws = problem.completed(run, 4 * _REFIT_DRAWS, problem.equal_means, random)
        means, variances = self._own.moments(int32(self._rows[name]), draws)
        mixed = run is None or main is None or run.rhat.max() < 1.1
        return _Belief(
            means, variances, np.full(draws.shape[1], 1 / draws.shape[1]), draws, "refitted" if mixed else "rough"
        )

    def _all_judged(self, beliefs: dict[str, _Belief]) -> dict[str, Conflict]:
        cases = {
            row: _Case(self._own.tallies[row].observed, means, variances, belief.weights)
            for name, belief in beliefs.items()
            for row, means, variances in zip(self._rows[name], belief.means, belief.variances, strict=True)
        }
        tails = dict(zip(cases, _tails([*cases.values()]), strict=True))
        return {name: self._judged(name, belief, tails) for name, belief in beliefs.items()}

    def _judged(self, name: str, belief: _Belief, tails: dict[int, tuple[float, bool]]) -> Conflict:
        found = [
            (2 * tails[row][0], self._own.tallies[row], means, tails[row][1])
            for row, means in zip(self._rows[name], belief.means, strict=True)
        ]
        p_value, tally, means, is_more = min(found, key=lambda each: each[0])
        node = self._fitted.problem.values.system.nodes.get(name)
        state = node.states.name_of(tally.states) if node else "occurred"  # an initiator
        counts, weights, sooner = means, belief.weights, None
        if self._own.has_lifetimes(tally):
            (counts, weights), sooner = self._replicated(tally, means, belief), is_more
        expected = float(min(counts @ weights, counts.max()))  # the weights' sum may round to more than one
        median = float(counts[_representative(counts, weights, 1)[0]])
        p_value = min(1.0, p_value * len(found))
        return Conflict(name, p_value, state, int(tally.observed), expected, belief.method, median, sooner)

    def _replicated(self, tally: Tally, means: Floats, belief: _Belief) -> tuple[Floats, Floats]:
        affordable = max(_SCREEN, int(_DRAW_EFFORT / self._own.size))
        if affordable >= len(means):
            return self._own.replicated(tally, belief.draws), belief.weights
        picks = _representative(means, belief.weights, affordable)
        return self._own.replicated(tally, belief.draws[:, picks]), np.full(affordable, 1 / affordable)


def _tails(cases: list[_Case]) -> list[tuple[float, bool]]:
    """The smaller tail of each, and whether that is the upper one. A small one is found again from all draws."""

    def screened(block: list[_Case]) -> list[float]:
        picks = [_representative(each.means, each.weights, _SCREEN) for each in block]
        moments = np.array([(each.means[own], each.variances[own]) for each, own in zip(block, picks, strict=True)])
        observed = np.array([[each.observed] for each in block], float)
        return _mid_tail(observed, moments[:, 0], moments[:, 1], True).mean(axis=1).tolist()

    def precise(i: int) -> float:
        observed, means, variances, weights = cases[i]
        return float(_mid_tail(observed, means, variances, above[i] < 0.5) @ weights)

    blocks = (cases[start : start + _CASES_AT_ONCE] for start in range(0, len(cases), _CASES_AT_ONCE))
    above = [chance for block in in_threads(screened, blocks) for chance in block]
    small = [i for i, chance in enumerate(above) if 2 * min(chance, 1 - chance) < _SMALL]
    again = dict(zip(small, in_threads(precise, small), strict=True))
    return [(again.get(i, min(chance, 1 - chance)), chance < 0.5) for i, chance in enumerate(above)]


def _representative(means: Floats, weights: Floats, count: int) -> Ints:
    """So many draws, at evenly spaced quantiles of the mean."""
    order = np.argsort(means)
    return order[np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count)]


def _mid_tail(count: float | Floats, means: Floats, variances: Floats, upper: bool) -> Floats:
    """The chance of a count beyond this one, plus half that of this one.

    The law is the binomial, Poisson or negative binomial with that mean and variance: exact for like trials.
    """
    counts = np.array([np.atleast_1d(count), np.atleast_1d(count + 1)])  # P(X >= each), or its complement
    with np.errstate(invalid="ignore", over="ignore"):  # a vague prior can expect more than a float holds
        ratio = np.clip(np.nan_to_num(variances / np.maximum(means, 1e-300), nan=1.0), 1e-15, 1e15)
    means = np.clip(means, 1e-300, 1e15)
    # A Poisson is the limit of both of the others.
    ratio = np.where(np.abs(ratio - 1) < 1e-7, 1 + 1e-7, ratio)
    size = means / np.abs(1 - ratio)
    other = np.where(ratio < 1, size * (1 + 1e-9) - counts + 1, size)
    chance = np.where(ratio < 1, 1 - ratio, 1 - 1 / ratio)
    tails = (special.betainc if upper else special.betaincc)(
        np.maximum(counts, 1e-300), np.maximum(other, 1e-300), chance
    )
    if (beyond := other[0] <= 0).any():  # unlike trials can give more than the matched binomial allows
        normal = special.ndtr((means - counts + 0.5) / np.sqrt(ratio * means) * (1 if upper else -1))
        tails = np.where(beyond, normal, tails)
    return np.where(counts == 0, float(upper), tails).mean(axis=0)
