"""An event's chance and frequency at instants, their integrals since time 0, and their means in the long run."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.solving import STATED_ERROR, common_period, count_until, instants_between
from bayrel._errors import LimitError
from bayrel._inference.availability import rules
from bayrel._inference.availability.feeds import Draws, Feed, Rows, Supply
from bayrel._inference.availability.flows import Figures, Flows
from bayrel._inference.availability.population import Population, Sample
from bayrel._inference.availability.rules import Rule
from bayrel._inference.averaging import GROUPS
from bayrel._inference.study import Study
from bayrel._values.draws import Evaluator
from bayrel._values.values import Schedule

_CHUNK = 2**21
_MOST_WORK, _SAMPLED_WORK, _MOST_INSTANTS = 2e10, 2e9, 200_000
_USUAL_POINTS = 4 * rules.POINTS  # between two instants
_APART = 3e5  # two schedules whose periods are as p to q are correlated by 1 / 3pq, so beyond this by under 1e-6


class Course(NamedTuple):
    """The rows of the sample are, for each time asked for: the time spent in the event, the onsets, the integral of
    the hazard, and the highest chance."""

    sample: Sample
    times: Floats
    chances: Floats  # at those times, in the mean


class Timeline:
    def __init__(self, study: Study, population: Population, flows: Flows, has_onsets: bool) -> None:
        self._study, self._population, self._flows, self._has_onsets = study, population, flows, has_onsets
        self._failed = list(flows.event.states)

    def at(self, times: Floats) -> Sample:
        """Rows for each time: the chances that it does not hold and that it does, and its frequency."""
        flows = self._flows

        def quantities(draws: Draws) -> Floats:
            parts = (times[start : start + self._step(draws)] for start in range(0, len(times), self._step(draws)))
            found = (self._figures([feed.point(draws, own) for feed in flows.feeds], len(own), draws) for own in parts)
            rows = np.concatenate([self._main(each).reshape(3, -1, draws.count) for each in found], axis=1)
            return self._joint(rows.reshape(-1, draws.count), rows[0, -1] + rows[1, -1])

        work, span = flows.work * len(times), times[[0, -1]].tolist()
        return self._population.sample(flows.feeds, quantities, span, work, flows.height, flows.evidence)

    def _joint(self, rows: Floats, evidence: Floats) -> Floats:
        return np.vstack([rows, evidence]) if self._flows.evidence else rows

    def since_start(self, ends: Floats) -> Course:
        """`ends` rise, and are above zero."""
        flows, end = self._flows, float(ends[-1])
        pilot = self._population.pilot(flows.feeds)
        supplies = [feed.until(pilot, end) for feed in flows.feeds]
        count = sum(count_until(each, end) for each in flows.schedules)
        if count > _MOST_INSTANTS and flows.harmful and self._has_onsets:
            raise LimitError(f"more than {_MOST_INSTANTS:,} tests until time {end:g} can each bring the top down")
        instants = instants_between(flows.schedules, 0.0, end) if count <= _MOST_INSTANTS else None
        if instants is None or len(instants) * _USUAL_POINTS * flows.work > _MOST_WORK:
            rule = rules.spread_between(np.append(0.0, ends), self._affordable(), self._study.run.random("times"))
        else:
            edges = np.concatenate([[0.0], instants, ends, *(each.breaks(0.0, end) for each in supplies)])
            rule = self._fitted(supplies, pilot, _distinct(edges))
        rule, peaks = self._with_peaks(rule, supplies, pilot, ends)
        leaps = instants if instants is not None and flows.harmful and self._has_onsets else np.empty(0)
        curve, is_within, shifts = (
            np.zeros(len(rule.times)),
            rule.times <= ends[:, None],
            np.zeros((3, len(ends), GROUPS)),
        )
        is_before = rule.times < ends[:, None] * (1 - 1e-12)  # the point at an end has its weight from the next panel
        is_simulated = any(feed.simulated for feed in flows.feeds)

        def quantities(draws: Draws) -> Floats:
            own = [feed.until(draws, end) for feed in flows.feeds]
            if rule.values is not None and pilot.inputs is None and not is_simulated:
                rows = rule.values[:3, :, None]
            else:
                rows = np.concatenate(
                    [self._main(each).reshape(3, -1, draws.count) for each in self._along(own, draws, rule.times)],
                    axis=1,
                )
            curve[:] += rows[1].sum(axis=1)
            evidence = rows[0, 0] + rows[1, 0]
            lasting = np.maximum(rows[0], 1e-12 * evidence + 1e-300)  # a simulated curve may dip below zero
            parts = np.stack([rows[1], rows[2], rows[2] * evidence / lasting])
            if rule.replicates is not None:
                shifts[:] += np.array(
                    [
                        [np.bincount(rule.replicates, row * rule.weights * within, GROUPS) for within in is_before]
                        for row in parts.sum(axis=2)
                    ]
                )
            totals = (is_before * rule.weights / (1 if rule.replicates is None else GROUPS)) @ parts
            if len(leaps):
                totals[1:] += (leaps <= ends[:, None] * (1 + 1e-12)) @ self._leaping(own, draws, leaps)
            highest = rows[1][peaks] if is_simulated else [rows[1][within].max(axis=0) for within in is_within]
            return self._joint(np.vstack([totals.reshape(-1, draws.count), highest]), evidence)

        height = max(flows.height, 6 * len(rule.times))
        sample = self._population.sample(
            flows.feeds, quantities, [0.0, end], flows.work * (len(rule.times) + len(leaps)), height, flows.evidence
        )
        if rule.replicates is not None:
            moved = (shifts - shifts.mean(axis=2, keepdims=True)).reshape(-1, GROUPS) / sample.rows.shape[1]
            sample = sample._replace(shifts=np.vstack([moved, np.zeros((len(sample.rows) - len(moved), GROUPS))]))
        mean = sample.given(sample.rows.mean(axis=1))[len(ends) - 1]
        area = curve @ rule.weights / (1 if rule.replicates is None else GROUPS)
        return Course(sample, rule.times, curve * mean / max(area, 1e-300))

    def long_run(self, also: Evaluator) -> Sample:
        """Rows for the chance of each state, the cost rate, the onsets at tests, those by each move, the excess of each
        part, and `also`."""
        flows, pilot = self._flows, self._population.pilot(self._flows.feeds)
        periodic = [each for each in flows.schedules if each.interval < math.inf]
        start = 2 * max((each.first + each.interval for each in periodic), default=0.5)
        start = max([start, *(2 * each.first for each in flows.schedules)])
        supplies = [feed.long_run(pilot) for feed in flows.feeds]
        lone = {index: self._own_rule(flows.feeds[index], supplies[index], pilot, start) for index in _lone(flows)}
        schedules = [each for i, feed in enumerate(flows.feeds) if i not in lone for each in feed.movers[0].schedules]
        schedules = list(dict.fromkeys(each for each in schedules if each.interval < math.inf))

        def supplied(draws: Draws, known: Sequence[Supply] | None = None) -> list[Supply]:
            own = known or [feed.long_run(draws) for feed in flows.feeds]
            return [_averaged(each, lone[i], draws) if i in lone else each for i, each in enumerate(own)]

        rule, leaps = self._cycle(schedules, start, supplied(pilot, supplies), pilot)
        shifts: list[Floats] = []

        def quantities(draws: Draws) -> Floats:
            is_pilot = pilot.inputs is None and not any(feed.simulated for feed in flows.feeds)
            own, done = supplied(draws, supplies if is_pilot else None), 0
            sums = np.zeros((1, 1 if rule.replicates is None else GROUPS, 1))
            for states, onsets, cost, excess in self._along(own, draws, rule.times, True):
                rows = np.vstack([states, cost, np.zeros_like(cost), onsets, excess])
                rows = rows.reshape(len(rows), -1, draws.count)
                sums, done = sums + _by_replicate(rule, done, rows), done + rows.shape[1]
            if len(leaps.times):
                sums[len(states) + 1] = _by_replicate(leaps, 0, self._leaping(own, draws, leaps.times)[None])[0]
            shifts.append((sums - sums.mean(axis=1, keepdims=True)).sum(axis=2))
            means, fixed = sums.mean(axis=1), also.at([0.0], draws.inputs)[0]
            evidence = means[: len(states)].sum(axis=0) if flows.evidence else np.ones(draws.count)
            return self._joint(np.vstack([means, fixed * evidence]), evidence)

        work = flows.work * (len(rule.times) + len(leaps.times) + _USUAL_POINTS * bool(lone))
        height = flows.height * (1 if rule.replicates is None else GROUPS) + len(leaps.times)
        sample = self._population.sample(flows.feeds, quantities, [start], work, height, flows.evidence, also)
        if rule.replicates is None:
            return sample
        moved = np.sum(shifts, axis=0) / sample.rows.shape[1]
        return sample._replace(shifts=np.pad(moved, ((0, len(sample.rows) - len(moved)), (0, 0))))

    def _cycle(
        self, schedules: list[Schedule], start: float, supplies: Sequence[Supply], pilot: Draws
    ) -> tuple[Rule, Rule]:
        """The rules for the mean over time, and for the rate of onsets at appointments."""
        flows, no_leaps = self._flows, Rule(np.empty(0), np.empty(0))
        if not schedules:
            return Rule(np.array([start]), np.ones(1)), no_leaps
        has_leaps, period = bool(flows.harmful and self._has_onsets), common_period(schedules)
        instants = instants_between(schedules, start, start + period) if period else np.empty(0)
        if period and len(instants) * _USUAL_POINTS * flows.work <= _MOST_WORK:
            low, high = instants[0], instants[0] + period
            edges = np.concatenate([instants, [high], *(each.breaks(low, high) for each in supplies)])
            rule = self._fitted(supplies, pilot, _distinct(edges))
            return rule._replace(weights=rule.weights / period), Rule(
                instants, np.full(len(instants), 1 / period)
            ) if has_leaps else no_leaps
        random, longest = self._study.run.random("times"), max(each.interval for each in schedules)
        rule = rules.spread_far(start, longest, self._affordable(), random)
        if not has_leaps:
            return rule, no_leaps
        windows = [
            instants_between(schedules, low, low + 4 * longest) for low in start + 1e4 * longest * random.random(GROUPS)
        ]
        times, replicates = np.concatenate(windows), np.repeat(np.arange(GROUPS), [*map(len, windows)])
        order = np.argsort(times)
        return rule, Rule(times[order], np.full(len(times), 1 / (4 * longest)), replicates[order])

    def _own_rule(self, feed: Feed, supply: Supply, pilot: Draws, start: float) -> Rule:
        """For the mean of one source over its own period."""
        schedules = [each for each in feed.movers[0].schedules if each.interval < math.inf]
        period = common_period(schedules) or 0.0
        instants = instants_between(schedules, start, start + period)
        edges = np.concatenate([instants, [instants[0] + period], supply.breaks(instants[0], instants[0] + period)])

        def curves(times: Floats) -> Floats:
            return np.vstack(_integrand(supply, times)).reshape(-1, len(times), pilot.count).mean(axis=2)

        rule = self._noted(rules.adaptive(curves, _distinct(edges), 1e5))
        return rule._replace(weights=rule.weights / period)

    def _affordable(self) -> int:
        return int(np.clip(_SAMPLED_WORK / self._flows.work / (400 if self._is_uncertain else 1), 10 * GROUPS, 400_000))

    @property
    def _is_uncertain(self) -> bool:
        return any(feed.evaluator.uncertain for feed in self._flows.feeds)

    def _curves(self, supplies: Sequence[Supply], pilot: Draws, times: Floats) -> Floats:
        found = (np.vstack([self._main(each), each.cost]) for each in self._along(supplies, pilot, times))
        return np.concatenate([each.reshape(4, -1, pilot.count).mean(axis=2) for each in found], axis=1)

    def _fitted(self, supplies: Sequence[Supply], pilot: Draws, edges: Floats) -> Rule:
        curves = partial(self._curves, supplies, pilot)
        most = max(_MOST_WORK / self._flows.work / (30 if self._is_uncertain else 0.3), 3 * rules.POINTS * len(edges))
        return self._noted(rules.adaptive(curves, edges, min(most, 3e6), 1e-4 if self._is_sampled else rules.WANTED))

    @property
    def _is_sampled(self) -> bool:
        return self._is_uncertain or any(feed.simulated for feed in self._flows.feeds)

    def _noted(self, rule: Rule) -> Rule:
        if not rule.error <= (1e-3 if self._is_sampled else 10 * STATED_ERROR):
            self._study.run.warn(f"the integrals over time have a relative error of up to about {rule.error:.0e}")
        return rule

    def _with_peaks(self, rule: Rule, supplies: Sequence[Supply], pilot: Draws, ends: Floats) -> tuple[Rule, list[int]]:
        """With further times, of no weight, around the highest chance; and where that is by each end."""
        curves = partial(self._curves, supplies, pilot)
        times, weights, replicates, error, values = rule
        more = [ends * (1 - 1e-9), ends]
        if values is None:  # the highest of a sampled rule's times would miss the top of the saw-tooth
            values = curves(times)
            if sum(count_until(each, float(ends[-1])) for each in self._flows.schedules) <= _MOST_INSTANTS:
                instants = instants_between(self._flows.schedules, 0.0, float(ends[-1]))
                more.append(instants[-max(1, len(times) // 2) :] * (1 - 1e-9))
        for _ in range(3):
            added = np.unique(np.concatenate(more))
            order = np.argsort(times := np.append(times, added), kind="stable")
            times, weights, values = (
                times[order],
                np.append(weights, 0 * added)[order],
                np.hstack([values, curves(added)])[:, order],
            )
            replicates = None if replicates is None else np.append(replicates, np.zeros(len(added), int))[order]
            peak = int(values[1].argmax())
            low, high = times[max(0, peak - 1)], times[min(peak + 1, len(times) - 1)]
            if min(times[peak] - low, high - times[peak]) < 1e-8 * high:
                break
            more = [np.linspace(low, high, 17)[1:-1]]
        return Rule(times, weights, replicates, error, values), [int(values[1, times <= end].argmax()) for end in ends]

    def _step(self, draws: Draws) -> int:
        return max(1, _CHUNK // (self._flows.height * draws.count))

    def _figures(self, rows: Sequence[Rows], times: int, draws: Draws, has_excess: bool = False) -> Figures:
        self._study.run.budget.tick("following the model through time")
        return self._flows.figures(rows, times * draws.count, self._has_onsets, has_excess)

    def _along(
        self, supplies: Sequence[Supply], draws: Draws, times: Floats, has_excess: bool = False
    ) -> Iterator[Figures]:
        for start in range(0, len(times), self._step(draws)):
            own = times[start : start + self._step(draws)]
            yield self._figures([_integrand(each, own) for each in supplies], len(own), draws, has_excess)

    def _main(self, figures: Figures) -> Floats:
        states, onsets = figures[:2]
        return np.array(
            [np.delete(states, self._failed, axis=0).sum(axis=0), states[self._failed].sum(axis=0), onsets.sum(axis=0)]
        )

    def _leaping(self, supplies: Sequence[Supply], draws: Draws, instants: Floats) -> Floats:
        parts = (instants[start : start + self._step(draws)] for start in range(0, len(instants), self._step(draws)))
        return np.concatenate([self._flows.leaping(each.leaps(own) for each in supplies) for own in parts]).reshape(
            -1, draws.count
        )


def _integrand(supply: Supply, times: Floats) -> Rows:
    """A new unit's hazard may be infinite at the instant of a replacement, which adds nothing to an integral."""
    rows = supply.at(times)
    if not (is_infinite := np.isinf(rows.flows)).any():
        return rows
    cost = np.where(np.isfinite(rows.cost), rows.cost, 0.0)
    return rows._replace(flows=np.where(is_infinite, 0.0, rows.flows), cost=cost)


def _distinct(edges: Floats) -> Floats:
    edges = np.unique(edges)
    return edges[np.append(np.diff(edges) > 1e-11 * edges[1:], True)]


def _by_replicate(rule: Rule, start: int, rows: Floats) -> Floats:
    """Rows by time and draw, summed over the times from `start` on."""
    weights = rule.weights[None, start : start + rows.shape[1]]
    if rule.replicates is not None:
        weights = weights * (rule.replicates[start : start + rows.shape[1]] == np.arange(GROUPS)[:, None])
    return weights @ rows


def _lone(flows: Flows) -> list[int]:
    """The feeds of one source whose schedules drift through all phases of the others', so that only its mean counts."""
    intervals = [{each.interval for each in feed.movers[0].schedules} - {math.inf} for feed in flows.feeds]
    exact = {each: Fraction(f"{each:.12g}") for own in intervals for each in own}
    periodic, tied = [i for i, own in enumerate(intervals) if own], set[int]()
    if len(periodic) < 2 or len(periodic) > 300:
        return []
    for a, b in combinations(periodic, 2):
        ratios = (exact[x] / exact[y] for x in intervals[a] for y in intervals[b])
        if any(each.numerator * each.denominator < _APART for each in ratios):
            tied.update((a, b))
    is_single = [len(feed.movers) == 1 and feed.movers[0].number not in flows.harmful for feed in flows.feeds]
    return [i for i in periodic if i not in tied and is_single[i] and common_period(flows.feeds[i].movers[0].schedules)]


def _averaged(supply: Supply, rule: Rule, draws: Draws) -> Supply:
    means = [
        rule.weights @ each.reshape(*each.shape[:-1], -1, draws.count) if each.size else np.empty((0, draws.count))
        for each in _integrand(supply, rule.times)
    ]

    def at(times: Floats) -> Rows:
        return Rows(*(np.tile(each, len(times)) for each in means))

    return Supply(at, lambda instants: [at(instants).chances])
