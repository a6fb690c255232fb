"""Work out quantities for each draw of the fleet's parameters, and summarise figures over the draws."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._inference.availability.feeds import Draws, Feed
from bayrel._inference.averaging import GROUPS, impossible, standard_error
from bayrel._inference.fleet import ROUGH_UNITS
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._results.base import Interval
from bayrel._values.draws import Evaluator, PriorSampler

_EFFORT, _HISTORIES_EFFORT = 1e9, 3e8  # operations, for one figure
_FEWEST, _MOST, _PILOT = 400, 40_000, 8
_CHUNK = 2**22

Function = Callable[[Floats], Floats]  # of the quantities (rows), for each column


class Figure(NamedTuple):
    mean: float
    error: float | None = None
    interval: Interval | None = None


class Sample(NamedTuple):
    """Quantities (rows) by draw. If it `is_uncertain` those are of the parameters, and otherwise only of histories.

    `shifts` are what each replicate of a sampled rule adds to the means. With evidence, the quantities are joint with
    it, and its chance is the last of them.
    """

    rows: Floats
    is_uncertain: bool
    shifts: Floats | None = None
    has_evidence: bool = False

    def mapped(self, linear: Function) -> "Sample":
        """The sample of quantities that are weighted sums of these."""

        def own(rows: Floats) -> Floats:
            return np.vstack([linear(rows[:-1]), rows[-1]]) if self.has_evidence else linear(rows)

        return self._replace(rows=own(self.rows), shifts=None if self.shifts is None else own(self.shifts))

    def given(self, rows: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return rows[:-1] / rows[-1] if self.has_evidence else rows

    @property
    def weights(self) -> Floats:
        return np.maximum(self.rows[-1], 0.0) if self.has_evidence else np.ones(self.rows.shape[1])

    def figure(self, of_rows: Function, level: float) -> Figure:
        def function(rows: Floats) -> Floats:
            return of_rows(self.given(rows))

        count, means = self.rows.shape[1], self.rows.mean(axis=1, keepdims=True)
        groups, variance, interval = np.arange(count) * GROUPS // count, 0.0, None
        with np.errstate(all="ignore"):
            mean = float(function(means)[0])
            if self.shifts is not None:
                variance += float(standard_error(function(means - self.shifts / (GROUPS - 1)))) ** 2
            if self.is_uncertain:
                found, weights = function(self.rows), self.weights
                kept = (weights > 0) & ~np.isnan(found)
                if not kept.any():
                    return Figure(np.nan)
                sums, totals = (np.bincount(groups[kept], each[kept], GROUPS) for each in (found * weights, weights))
                mean, replicates = sums.sum() / totals.sum(), (sums.sum() - sums) / (totals.sum() - totals)
                shares = [0.5, (1 - level) / 2, (1 + level) / 2]
                interval = Interval(
                    *np.quantile(found[kept], shares, weights=weights[kept], method="inverted_cdf").tolist()
                )
                variance += float(standard_error(replicates)) ** 2
            elif count > 1:
                sums = np.add.reduceat(self.rows, np.searchsorted(groups, np.arange(GROUPS)), axis=1)
                others = (count * means - sums) / (count - np.bincount(groups))
                variance += float(standard_error(function(others), is_skewed=True)) ** 2
        if not variance > (1e-12 * mean) ** 2:  # so nothing that was drawn bears on it
            return Figure(
                float(mean), None, interval if np.isinf(mean) and interval and interval.lower < mean else None
            )
        return Figure(float(mean), variance**0.5, interval)


class Population:
    """What each unit draws for itself is averaged out by a quadrature."""

    def __init__(self, study: Study) -> None:
        self._study, self.values, self._units = study, study.values, None
        if any(latent.parameter.per_unit for latent in study.values.latents):
            from bayrel._bayes.units import Units

            units = Units(study.system)
            self.values, self._units = units.values, units if units.inputs else None
            for name in study.system.nodes:
                self.values.validate(name)
        self.draws: int | None = None  # the most of the parameters that were taken
        self.effort = 1.0  # the share of the usual that is spent on histories
        self._asked = study.run.draws

    def with_draws(self, count: int) -> "Population":
        other = copy(self)
        other._asked = count
        return other

    def sample(
        self,
        feeds: Sequence[Feed],
        quantities: Callable[[Draws], Floats],
        times: Sequence[float],
        work: float,
        height: float,
        evidence: Evidence,
        *also: Evaluator | None,
    ) -> Sample:
        """`work` and `height` are the operations and the numbers held for one draw. Checks must hold at the `times`."""
        study, evaluators = self._study, [*(feed.evaluator for feed in feeds), *filter(None, also)]
        own, points = set(self._units.inputs if self._units else ()), self.points
        is_uncertain = any(each.reads - {0} - own for each in evaluators)
        points = points if any(each.reads & own for each in evaluators) else 1
        simulated, asked = sum(feed.simulated for feed in feeds), self._asked
        count = GROUPS if simulated else 1
        if any(each.is_random for each in evaluators):  # such a solver draws a few histories for each
            count = asked or 10 * _FEWEST
        if is_uncertain:
            affordable = _FEWEST if simulated else np.clip(_EFFORT / (work * points), _FEWEST, _MOST)
            count = asked or GROUPS * int(affordable / GROUPS)
        inputs = self._drawn(count) if is_uncertain or points > 1 else None
        count = count if inputs is None else inputs.shape[1]
        effort = (
            self.effort
            * _HISTORIES_EFFORT
            * max(1 + 2 * is_uncertain, (asked or 0) / 4000)
            / (count * points * max(1, simulated))
        )
        step, parts = max(1, int(_CHUNK / (height * points))), []
        for start in range(0, count, step):
            study.run.budget.tick(
                f"averaging over the parameters ({start:,} draws)"
                if is_uncertain
                else "following the model through time"
            )
            if inputs is None:
                parts.append(quantities(Draws(min(step, count - start), None, effort)))
            else:
                parts.append(
                    self._of_units(inputs[:, start : start + step], points, evaluators, times, quantities, effort)
                )
        rows = np.concatenate(parts, axis=1)
        if is_uncertain:
            self.draws = max(self.draws or 0, count)
            if simulated or any(each.is_random for each in evaluators):
                study.run.warn(
                    "intervals and confidences include the noise of each draw's simulation, which widens them"
                )
            if rows.shape[1] < 0.999 * count:
                complaining = next((each for each in evaluators if str(each.complaint)), evaluators[0])
                study.run.warn(complaining.dropped_warning(1 - rows.shape[1] / count, times[-1]))
        if evidence and not rows[-1].any():
            raise impossible(study, evidence, None)
        if evidence and is_uncertain and rows[-1].sum() ** 2 < 100 * np.square(rows[-1]).sum():
            study.run.warn(
                "the evidence is so unlikely that few draws count, and the errors may be understated. Raise --draws"
            )
        return Sample(rows, is_uncertain, None, bool(evidence))

    @property
    def points(self) -> int:
        return len(self._units.factors) if self._units else 1

    def pilot(self, feeds: Sequence[Feed]) -> Draws:
        """A few draws, by which to choose times."""
        simulated = sum(feed.simulated for feed in feeds)
        effort = _HISTORIES_EFFORT / 10 / max(1, simulated)
        if not any(feed.evaluator.uncertain for feed in feeds):
            return Draws(1, None, effort)
        inputs = self._drawn(_FEWEST)
        if self._units:
            central = np.flatnonzero(np.abs(self._units.points).max(axis=0) <= 2)
            inputs[[number - 1 for number in self._units.inputs]] = self._units.points[
                :, np.resize(central, inputs.shape[1])
            ]
        inputs = inputs[:, np.all([feed.evaluator.at([0.0], inputs)[1] for feed in feeds], axis=0)]
        inputs = inputs[:, :: max(1, inputs.shape[1] // _PILOT)][:, :_PILOT]
        return Draws(inputs.shape[1], inputs, effort / _PILOT)

    def _drawn(self, count: int) -> Floats:
        """The same for every figure, so that they can be compared."""
        study = self._study
        if (fleet := study.fleet()) is None:
            return PriorSampler(study.values).draw(count, study.run.random("average"))
        return fleet[:, np.unique(np.linspace(0, fleet.shape[1] - 1, count).astype(int))]

    def _of_units(
        self,
        inputs: Floats,
        points: int,
        evaluators: Sequence[Evaluator],
        times: Sequence[float],
        quantities: Callable[[Draws], Floats],
        effort: float,
    ) -> Floats:
        """Draws under which a value leaves its range are left out."""
        units, columns = self._units, np.repeat(inputs, points, axis=1)
        weights: Floats = np.ones(columns.shape[1])
        if units:
            columns[[number - 1 for number in units.inputs]] = np.tile(units.points[:, :points], inputs.shape[1])
        if units and points > 1:
            weights = Evaluator(self.values, [units.weight], ()).at([0.0], columns)[0][0] * np.tile(
                units.factors, inputs.shape[1]
            )
        for evaluator in evaluators:
            weights = weights * evaluator.at(times if evaluator.timed else [0.0], columns)[1].reshape(
                -1, len(weights)
            ).all(axis=0)
        weights = weights.reshape(-1, points)
        used = weights > 1e-14 * weights.sum(axis=1, keepdims=True)
        found = quantities(Draws(int(used.sum()), columns[:, used.ravel()], effort))
        if points == 1:
            return found
        assert units
        rows, kept = np.zeros((len(found), *used.shape)), used.any(axis=1)
        rows[:, used] = found
        fine, coarse = (
            (rows * each).sum(axis=2)[:, kept] / each.sum(axis=1)[kept] for each in (weights, weights * units.coarse)
        )
        if (np.abs((fine - coarse).sum(axis=1)) > 0.01 * np.abs(fine).sum(axis=1)).any():
            self._study.run.warn(ROUGH_UNITS)
        return fine
