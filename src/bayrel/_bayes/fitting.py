"""From data to draws of the fleet's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bayes.approach import starting_points
from bayrel._bayes.chains import CHAINS, Run, Sampling, default_draws
from bayrel._bayes.coordinates import Coordinates
from bayrel._bayes.likelihood import Likelihood
from bayrel._bayes.members import Members
from bayrel._bayes.pooling import are_many, centred_pilot
from bayrel._bayes.predictions import Predictions
from bayrel._bayes.summary import LEAST_ESS, rhat_limit
from bayrel._bayes.target import Target, Terms
from bayrel._bayes.units import Units
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._data.observations import Observations
from bayrel._errors import InputError
from bayrel._model.nodes import Event
from bayrel._values.draws import PriorSampler
from bayrel._values.values import Values

_REMEDY = "Allow more time with --max-seconds, or give it a narrower prior, or add data that bear on it alone"
_TRIALS, _SETTLED, _MOST_POINTS = 200, 0.05, 6000
_ROUGH = (
    "one unit's data say more of its per-unit parameters than their quadrature resolves, so the numbers may be off. "
    "Give each such unit a node and a parameter of its own"
)


@dataclass(frozen=True, eq=False)
class Fitted:
    """`draws` has the chains one after another. Its rows for per-unit parameters are nan, and those of the
    groups and units in the data come last."""

    problem: "Problem"
    draws: Floats
    run: Run | None
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return self.run is None or self.run.is_good()


class Problem:
    """A model with its data. `fixed` gives values to inputs, by number: the means of imprecise priors.

    The compiler is that of `for_rows(values.system)`.
    """

    def __init__(
        self,
        values: Values,
        compiler: Compiler,
        observations: Observations,
        first_failures: Mapping[str, Event],
        budget: Budget,
    ) -> None:
        self.members = members = Members(values, observations)
        self._asked, self.values, self.budget, system = values, members.values, budget, compiler.plain.values.system
        self._built = lambda fineness: Likelihood(
            Predictions(system, members, compiler, budget, fineness), observations, first_failures
        )
        self._fineness, self.likelihood = 1, self._built(1)
        self._guards = dict(self.likelihood.predictions.guards)
        self._coordinates = Coordinates(self.values.system, False)
        self._prior = PriorSampler(self.values)

    @property
    def units(self) -> Units:
        """For questions about the model in service."""
        units = self.likelihood.predictions.units
        return Units(self._asked.system, self._fineness) if units.values.system.by_row else units

    def _refine(self, draws: Floats, share: float) -> bool:
        """Halve the step of the per-unit quadrature until the likelihood settles, in the likeliest share of these
        draws. Returns whether it has."""
        while self.likelihood.predictions.units.inputs and self.likelihood.observations:
            finer = self._built(2 * self._fineness)
            rough, fine = (_log_likelihoods(each, draws) for each in (self.likelihood, finer))
            kept = np.argsort(-fine)[: int(share * len(fine))]
            kept = kept[np.isfinite(fine[kept])]
            if not len(kept) or np.ptp(rough[kept] - fine[kept]) < _SETTLED:
                break
            if len(finer.predictions.units.factors) > _MOST_POINTS:
                return False
            self._fineness, self.likelihood, self._guards = 2 * self._fineness, finer, dict(finer.predictions.guards)
        return True

    @cached_property
    def _centred(self) -> Coordinates:
        return Coordinates(self.values.system, True)

    @cached_property
    def equal_means(self) -> dict[int, float]:
        return {number: 1 / len(inputs) for inputs in self.values.imprecise.values() for number in inputs}

    def terms(self, more_slots: Ints | None = None, more_weights: Floats | None = None) -> Terms:
        """The log likelihood, plus any further weighted logarithms of slots."""
        likelihood = self.likelihood
        slots = np.concatenate(
            [likelihood.chances, likelihood.conditions, *([] if more_slots is None else [more_slots])]
        )
        weights = np.concatenate(
            [likelihood.counts, -likelihood.counts, *([] if more_weights is None else [more_weights])]
        )
        if likelihood.measurements and (
            more_slots is None or not np.isin(likelihood.readings.chances, more_slots).any()
        ):
            weights[len(likelihood.counts) - len(likelihood.measurements) : len(likelihood.counts)] = 0
            pooled = likelihood.readings.pooled()
            slots, weights = np.concatenate([slots, pooled]), np.concatenate([weights, np.ones(len(pooled))])
        slots, where = np.unique(slots, return_inverse=True)
        weights = np.bincount(where, weights, len(slots))
        slots, weights = slots[weights != 0], weights[weights != 0]
        signs = np.unique(likelihood.long.signs(likelihood.signed))
        ranges = [(check.low, check.high) for check, _ in self._guards.values()] + [(0, np.inf)] * len(signs)
        program = likelihood.long.program(np.concatenate([slots, int32(list(self._guards)), signs]))
        return Terms(program, weights, np.reshape(ranges, (-1, 2)), np.flatnonzero(~np.isin(slots, likelihood.signed)))

    def target(self, terms: Terms, fixed: Mapping[int, float], centred: bool = False) -> Target:
        return Target(self._centred if centred else self._coordinates, terms, fixed, self.budget)

    def starts(self, target: Target, random: np.random.Generator) -> Floats:
        """Raises an error that names the row, if no parameter values make the data possible."""
        starts = starting_points(target, CHAINS, random)
        never = (self.likelihood.long.known(self.likelihood.chances) <= 0).any()
        if starts is not None and not never and (target.active or self._culprit(random) is None):
            return starts
        raise self._culprit(random) or InputError(
            "no parameter values were found under which all the data are possible at once. "
            "Check that the priors reach the values that the data need",
            self.values.system.place,
        )

    def _culprit(self, random: np.random.Generator) -> InputError | None:
        likelihood, guards = self.likelihood, list(self._guards)
        draws = self._prior.draw(200, random)
        found = likelihood.long.program(np.concatenate([int32(guards), likelihood.chances])).run(draws)
        for slot, row in zip(guards, found, strict=False):
            check, time = self._guards[slot]
            if not ((row >= check.low) & (row <= check.high)).any():
                return check.error(row[0], f" at time {time:g}, which the data need" if time else "")
        never = np.flatnonzero(~(found[len(guards) :] > 0).any(axis=1))
        return likelihood.impossible(never[0]) if len(never) else None

    def completed(self, run: Run | None, count: int, fixed: Mapping[int, float], random: np.random.Generator) -> Floats:
        """A matrix of draws: the run's, and the priors' for whatever the data leave alone."""
        known = np.full((self.values.tape.input_count, count if run is None else run.points[..., 0].size), np.nan)
        known[list(fixed)] = np.reshape(list(fixed.values()), (-1, 1))
        if run is not None:
            known[run.target.active] = run.latents
        draws = self._prior.draw(known.shape[1], random, known[1:])
        if asked := self.members.asked():  # what else a group or a unit draws for itself may rest on these
            latents = zip(self.values.latent_inputs, self.values.latents, strict=True)
            own = [draws[theirs - 1].copy() for _, theirs in asked]
            draws[[number - 1 for number, each in latents if each.parameter.per or each.parameter.per_unit]] = np.nan
            draws[[number - 1 for number, _ in asked]] = own
            draws = self._prior.draw(draws.shape[1], random, draws)
        draws[[number - 1 for number in self._asked.unit_inputs]] = np.nan
        return draws

    def fit(self, draws: int | None, random: np.random.Generator, fixed: Mapping[int, float] | None = None) -> Fitted:
        fixed = fixed or self.equal_means
        if not self.likelihood.predictions.units.inputs:
            return self._fit(draws, random, fixed)
        self._refine(self.completed(None, _TRIALS, fixed, np.random.default_rng(0)), 0.25)
        while True:
            used, fitted = self.likelihood, self._fit(draws, random, fixed)
            settled = self._refine(fitted.draws[:, :: max(1, fitted.draws.shape[1] // _TRIALS)], 1.0)
            if self.likelihood is used:
                return fitted if settled else replace(fitted, warnings=(*fitted.warnings, _ROUGH))

    def fit_without(self, row: int, draws: int, random: np.random.Generator) -> Fitted:
        """With one unit fewer of this observation."""
        slots = int32([self.likelihood.chances[row], self.likelihood.conditions[row]])
        return self._fit(draws, random, self.equal_means, self.terms(slots, np.array([-1.0, 1.0])))

    def _fit(
        self, draws: int | None, random: np.random.Generator, fixed: Mapping[int, float], terms: Terms | None = None
    ) -> Fitted:
        terms = terms or self.terms()
        target = self.target(terms, fixed)
        starts = self.starts(target, random)
        count = draws or default_draws(target.size + 4 * len(self.values.latents))
        if not target.active:
            return Fitted(self, self.completed(None, 2 * CHAINS * -(-count // (2 * CHAINS)), fixed, random), None, ())
        sampling = Sampling(random, self.budget.share(0.8))
        pilot, families = None, self._families(target)
        if target.movable and are_many(families):
            pilot = centred_pilot(sampling, self.target(terms, fixed, True), target.centred.run(starts.T).T, families)
        run = sampling.until_good(
            pilot or sampling.pilot(target, starts), lambda: self.target(terms, fixed, True), count
        )
        return Fitted(self, self.completed(run, 0, fixed, random), run, self._warnings(run))

    def _families(self, target: Target) -> list[list[int]]:
        """The coordinates whose priors rest on others, by the parameter that they are draws of."""
        latents, found = dict(zip(self.values.latent_inputs, self.values.latents, strict=True)), dict[str, list[int]]()
        for position, number in enumerate(target.active):
            if self._coordinates.by_input[number].is_hierarchical:
                name = latents[number].parameter.name
                found.setdefault(self.members.owners.get(name, name), []).append(position)
        return list(found.values())

    def _warnings(self, run: Run) -> tuple[str, ...]:
        if run.is_good():
            return ()
        worst = int(np.argmax(run.rhat) if run.rhat.max() > rhat_limit(len(run.rhat)) else np.argmin(run.ess))
        name = self.values.latents[self.values.latent_inputs.index(run.target.active[worst])].parameter.name
        return (unconverged(name, run.ess[worst], run.rhat[worst]),)


def _log_likelihoods(likelihood: Likelihood, draws: Floats) -> Floats:
    with np.errstate(all="ignore"):
        found = [likelihood.long.program(each).run(draws) for each in (likelihood.chances, likelihood.conditions)]
        return np.nan_to_num(likelihood.counts @ np.log(found[0] / found[1]), nan=-np.inf, neginf=-np.inf)


def unconverged(name: str, ess: float, rhat: float) -> str:
    how = "the chains disagree" if rhat > 1.01 else f"fewer than {LEAST_ESS} draws are effective"
    return f'not converged: {how} for "{name}" (R-hat {rhat:.3f}, ESS {ess:.0f}), so the numbers may be off. {_REMEDY}'
