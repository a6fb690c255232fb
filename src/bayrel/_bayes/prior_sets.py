"""The imprecise Dirichlet model: search a set of priors for the extremes of posterior quantities.

A prior is a mean for each imprecise Dirichlet. The search runs the centre, then the corners: all where
they are few, else those that the centre's slopes point to. Around each run, reweighting tries the inside.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._bayes.chains import CHAINS
from bayrel._bayes.fitting import Fitted, Problem
from bayrel._bayes.summary import mixing
from bayrel._errors import InputError, LimitError
from bayrel._model.distributions import Distribution

_EDGE = 1e-6  # the mean of a state that a corner leaves out; at zero there would be no prior
_ALL_CORNERS = 32
_MOST_RUNS, _FEWEST_RUNS, _EFFORT = 64, 6, 3e8
_STEPS = (1 / 3, 2 / 3, 1.0)
_EVEN = 0.5  # the effective share of draws at which reweighting is trusted
_COVERED = 0.95  # of the change that the slopes promise

Plan = list[tuple[tuple[int, ...], list[int]]]  # corners, each with the quantities that it serves


class Search:
    """`quantities` gives rows of numbers for columns of draws, the most wanted first.

    Afterwards `means` and `errors` are by side (least, greatest) and quantity; `quantiles` also by level.
    """

    def __init__(
        self, problem: Problem, quantities: Callable[[Floats], Floats], levels: Floats, random: np.random.Generator
    ) -> None:
        self._problem, self._quantities, self._levels, self._random = problem, quantities, levels, random
        values = problem.values
        self._inputs = [number for numbers in values.imprecise.values() for number in numbers]
        self._sizes = [len(numbers) for numbers in values.imprecise.values()]
        self._starts = np.cumsum([0, *self._sizes])
        self._strengths = np.repeat([self._strength(name) for name in values.imprecise], self._sizes)
        self.runs: list[Fitted] = []
        self.unexplored: list[int] = []  # quantities whose own corner was not run
        self.means: Floats = np.empty(0)
        self.errors: Floats = np.empty(0)
        self.quantiles: Floats = np.empty(0)

    def _strength(self, name: str) -> float:
        values = self._problem.values
        parameter = values.system.parameters[name]
        assert isinstance(parameter.definition, Distribution)
        strength = values.tape.known[values.expression(parameter.definition.arguments[0])]
        if strength is None:
            raise InputError(f'the strength of "{name}" must be a fixed number', parameter.place)
        return strength

    def run(self, draws: int) -> None:
        found, logs = self._visit(np.repeat(1 / np.array(self._sizes, float), self._sizes), draws)
        if not self._sizes:
            return
        # The slope of a mean by a prior's mean is the strength times its covariance with log(probability).
        slopes = (
            (found - found.mean(axis=1, keepdims=True)) @ (logs - logs.mean(axis=1, keepdims=True)).T / found.shape[1]
        )
        noise = 3 * np.outer(found.std(axis=1), logs.std(axis=1)) / math.sqrt(found.shape[1])
        plan: Plan
        if math.prod(self._sizes) <= _ALL_CORNERS:
            plan = [(corner, []) for corner in itertools.product(*map(range, self._sizes))]
        else:
            size = self.runs[0].run.target.size if self.runs[0].run else len(found)
            plan = self._promising(
                slopes * self._strengths,
                noise * self._strengths,
                int(np.clip(_EFFORT / size / draws, _FEWEST_RUNS, _MOST_RUNS)),
            )
        for done, (corner, _) in enumerate(plan):
            self._problem.budget.report(f"searching the priors ({done + 1} of {len(plan)})")
            try:
                self._visit(self._corner(corner), draws)
            except LimitError:
                if done < 2 or not plan[0][1]:
                    raise
                self.unexplored += [quantity for _, served in plan[done:] for quantity in served]
                break

    def _corner(self, states: Sequence[int]) -> Floats:
        mean = np.full(len(self._inputs), _EDGE)
        mean[self._starts[:-1] + states] = 1 - _EDGE * (np.array(self._sizes) - 1)
        return mean

    def _promising(self, slopes: Floats, noise: Floats, most: int) -> Plan:
        """One corner serves all the quantities whose wishes agree."""
        gains = np.stack([-slopes, slopes], axis=1).reshape(2 * len(slopes), -1)
        starts = self._starts[:-1]
        gains -= np.repeat(np.add.reduceat(gains, starts, axis=1) / self._sizes, self._sizes, axis=1)
        wishes: Ints = np.stack([gains[:, a:b].argmax(axis=1) for a, b in itertools.pairwise(self._starts)], axis=1)
        best = np.take_along_axis(gains, starts + wishes, axis=1)
        matters = best > np.repeat(np.maximum.reduceat(noise, starts, axis=1), 2, axis=0)
        waiting = list(np.flatnonzero(best.any(axis=1)))
        plan: Plan = []
        while waiting and len(plan) < most:
            corner, settled = wishes[waiting[0]].copy(), matters[waiting[0]] | (not plan or len(plan) == 1)
            for other in waiting[1:]:
                if not (matters[other] & settled & (wishes[other] != corner)).any():
                    corner[matters[other]] = wishes[other][matters[other]]
                    settled |= matters[other]
            reached = (gains[:, starts + corner] * matters).sum(axis=1) >= _COVERED * (best * matters).sum(axis=1)
            plan.append((tuple(corner), [int(row) // 2 for row in waiting if reached[row]]))
            waiting = [row for row in waiting[1:] if not reached[row]]
        self.unexplored = [int(row) // 2 for row in waiting]
        return plan

    def _visit(self, mean: Floats, draws: int) -> tuple[Floats, Floats]:
        fitted = self._problem.fit(draws, self._random, dict(zip(self._inputs, mean.tolist(), strict=True)))
        found, logs = self._quantities(fitted.draws), self._log_probabilities(fitted.draws)
        self.runs.append(
            Fitted(
                fitted.problem,
                fitted.draws[:, :0],
                fitted.run if not self.runs or not fitted.converged else None,
                fitted.warnings,
            )
        )
        weights = self._nearby(mean, logs)
        means = found @ weights.T
        chosen = np.stack([means.argmin(axis=1), means.argmax(axis=1)])
        effective = np.minimum(np.nan_to_num(mixing(found, CHAINS)[0], nan=np.inf), found.shape[1])
        errors = found.std(axis=1) / np.sqrt(effective / (found.shape[1] * (weights**2).sum(axis=1))[chosen])
        means = np.take_along_axis(means.T, chosen, axis=0)
        quantiles = np.empty((2, len(found), len(self._levels)))
        for row, values in enumerate(found):
            order = np.argsort(values)
            options = [
                np.interp(self._levels, np.cumsum(each) - each / 2, values[order])
                for each in weights[[0, *chosen[:, row]]][:, order]
            ]
            quantiles[:, row] = np.min(options, axis=0), np.max(options, axis=0)
        if not self.means.size:
            self.means, self.errors, self.quantiles = means, errors, quantiles
        further = np.stack([means[0] < self.means[0], means[1] > self.means[1]])
        self.means, self.errors = np.where(further, means, self.means), np.where(further, errors, self.errors)
        self.quantiles = np.stack(
            [np.minimum(quantiles[0], self.quantiles[0]), np.maximum(quantiles[1], self.quantiles[1])]
        )
        return found, logs

    def _log_probabilities(self, draws: Floats) -> Floats:
        """Of each state of each imprecise prior, from the logits of its stick, since they may underflow."""
        values, rows = self._problem.values, []
        logits: dict[str, list[int]] = {name: [] for name in values.imprecise}
        for latent, number in zip(values.latents, values.latent_inputs, strict=True):
            logits.get(latent.parameter.name, []).append(number - 1)
        for own in logits.values():
            left = np.zeros(draws.shape[1])
            for logit in draws[own]:
                rows.append(left - np.logaddexp(0, -logit))
                left = left - np.logaddexp(0, logit)
            rows.append(left)
        return np.reshape(rows, (-1, draws.shape[1]))

    def _nearby(self, mean: Floats, logs: Floats) -> Floats:
        """Weights for this prior, then for those that move one of its means toward a corner."""
        found = [np.full(logs.shape[1], 1 / logs.shape[1])]
        for start, stop in itertools.pairwise(self._starts):
            now = mean[start:stop] @ logs[start:stop]
            for state, step in itertools.product(range(start, stop), _STEPS):
                log_weights = step * self._strengths[state] * (logs[state] - now)
                weights = np.exp(log_weights - log_weights.max())
                weights /= weights.sum()
                if mean[state] < 0.99 and 1 / (weights @ weights) >= _EVEN * len(weights):
                    found.append(weights)
        return np.array(found)
