"""Averages from trials of the whole model, for where it has no circuit within the budget."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats, in_threads
from bayrel._bounding.covers import EVERYTHING, GOOD, Cover, cover_of, sampler
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._compiler.graph import TRUE
from bayrel._errors import LimitError
from bayrel._inference.averaging import GROUPS, Average, impossible, standard_error
from bayrel._inference.coins import NEVER, Coins
from bayrel._inference.question import Evidence
from bayrel._inference.reach import at_least
from bayrel._inference.resampling import Draws, chosen_draws
from bayrel._inference.study import Study
from bayrel._native.trials import BLOCK, Sampler
from bayrel._process import cores

_FEWEST_BLOCKS, _MOST_BLOCKS, _WANTED_ERROR = 2000, 40_000, 1e-3  # of each proposal; relative
_FEW_DRAWS, _FEW_HITS, _ROUNDING = 100, 100, 1e-12
_MAIN_OUTCOMES = 3  # the evidence, and the first node's first two states
_MOST_COVERS, _MOST_THREADS = 12, 8
_NUMBERS_PER_STATE = 30  # of a lever, in a batch and in what is measured from it
_DOING = "sampling the model"
LAST_SHARE = 0.9  # of the time that is left; the rest is for the result
_UNSEEN = 2.0  # trials. With so many added to each error, even a count of none is covered as often as a normal's is


@dataclass(frozen=True, eq=False)
class Tallied(Average):
    """The spread of the groups shows nothing of what no trial has met. Each column of `unseen` is how far one kind of
    such trials would move the means, and the errors allow for it."""

    unseen: Floats = field(kw_only=True)
    unseen_evidence: float = field(kw_only=True)  # as a share of its chance

    def errors(self, function: Callable[[Floats], Floats] = lambda means: means) -> Floats:
        means, replicates = self.means[:, None], self.replicates
        with np.errstate(all="ignore"):
            spread = standard_error(function(replicates), is_skewed=bool(self.draws))  # priors have long tails
            up, down = (
                np.abs(function(np.abs(means + each)) - function(means)) for each in (self.unseen, -self.unseen)
            )
            # A ratio to a chance that may be zero has no bound on that side, which says little of the other.
            moves = np.where(np.isfinite(down) & (down < 4 * up), np.maximum(up, down), np.where(up > 0, up, down))
            errors = np.sqrt(spread**2 + np.sum(moves**2, axis=-1))
            return np.where(np.isnan(errors) & ~np.isnan(function(means)[..., 0]), math.inf, errors)


class Batch(NamedTuple):
    """Each array has a column for each block of trials. Chances are with the evidence, not given it."""

    found: Floats  # the evaluator's rows
    totals: Floats  # the chance of the evidence, and of each target
    densities: Floats  # of the trials in which those hold: one over the greatest weight
    tallies: Floats
    held: Floats  # by state of a lever: the chance of the evidence, and of the first target, while it is held there


Measure = Callable[[Batch], Floats]  # the quantities, as rows
# From one column of a batch's `found` and `densities`: what one more trial would add to the quantities, with a column
# for each kind of trial that may have been missed.
Unseen = Callable[[Floats, Floats], Floats]


class Trials:
    """Each of the coins' events is counted together with the outcome whose place `tallied` gives."""

    def __init__(self, study: Study, coins: Coins, evidence: Evidence, tallied: Sequence[int]) -> None:
        self._study, self._coins, self._evidence, self._tallied = study, coins, evidence, tallied
        study.run.log.has_sampled = True

    def _covers(self, time: float | None, budget: Budget) -> tuple[Logic, dict[int, Cover]]:
        """By outcome; for the first order of the coins that does well, or else for the best."""
        count, grace = self._coins.outcomes, self._coins.grace
        tried: list[tuple[float, Logic, dict[int, Cover]]] = []
        for logic in self._coins.logics(self._coins.typical(time)):
            part, covers, shares = budget.share(0.5), {0: EVERYTHING}, []
            for place in range(count):
                own = part.share(1 / min(2, count - place))
                own = at_least(own, grace) if place < _MAIN_OUTCOMES and not tried else own
                if len(covers) < _MOST_COVERS and own.left > 0:
                    cover = cover_of(logic, logic.roots[place], covers[0], own)
                    shares += [cover.share] if cover else []
                    covers |= {place: cover} if cover and cover.chance < covers[0].chance else {}
            chances = (covers.get(place, covers[0]).chance for place in range(count))
            tried.append((sum(math.log(each + NEVER) for each in chances), logic, covers))
            if budget.left <= 0 or min(shares, default=1.0) >= GOOD:
                break
        return min(tried, key=lambda each: each[0])[1:]

    def _batches(self, time: float | None, budget: Budget) -> Iterator[tuple[Draws, Batch]]:
        """While there is time, and at least one. A column's place is its group."""
        coins, random = self._coins, self._study.run.random("trials")
        logic, covers = self._covers(time, budget.share(0.5))
        outcomes, events = logic.roots[: coins.outcomes], logic.roots[coins.outcomes :]
        levers, states = coins.levers(logic)
        places, watched, proposals = list(covers), [outcomes[i] for i in covers], dict(enumerate(covers.values()))
        if levers:  # holding one may bring about an outcome, so some trials must be kept whatever holds in them
            places, watched = [0, 1], [*outcomes, TRUE]
            proposals = {i: each for i, each in covers.items() if each is not EVERYTHING} | {2: EVERYTHING}
        tallied = [
            *((each, TRUE) for each in outcomes),
            *zip(events, [outcomes[i] for i in self._tallied], strict=True),
        ]
        held_numbers = 2 * len(logic.coins) + len(tallied) + _NUMBERS_PER_STATE * len(states)
        budget.reserve(8 * GROUPS * (held_numbers + coins.evaluator.size), _DOING)
        threads = [sampler(logic, watched, proposals, tallied, levers, 2) for _ in range(min(cores(), _MOST_THREADS))]
        tosses, typical = coins.tosses(logic), np.array([each.chance + NEVER for each in proposals.values()])

        def worth(found: Floats) -> Floats:
            return np.array([np.sum(threads[0].chances(each) / typical) for each in tosses(found)])

        fixed, left = (Draws(*each, GROUPS) for each in coins.draws(time)), budget.left
        for draws in chosen_draws(coins.draws(time), worth, random, budget) if coins.evaluator.uncertain else fixed:
            densities, tallies = np.zeros((GROUPS, len(watched))), np.zeros((GROUPS, len(tallied)))
            shifts = np.zeros((GROUPS, len(states), 2))
            jobs = list(
                zip(tosses(draws.found), random.integers(2**63, size=GROUPS), densities, tallies, shifts, strict=True)
            )
            in_threads(partial(_run, threads, jobs, coins.grace), range(len(threads)))
            for i in proposals:  # a cover with no chance proves that nothing was missed
                densities[densities[:, i] == 0, i] = 1 / NEVER
            within = np.zeros((coins.outcomes, GROUPS))
            within[places] = densities.T[: len(places)]
            within[1:] += within[0]
            totals, held = tallies.T[: coins.outcomes], np.zeros((2, 0, GROUPS))
            if levers:
                within, held = within + BLOCK, totals[:, None] + shifts.T[:, states]
                held[held < _ROUNDING * totals[:, None]] = 0.0
            yield draws, Batch(draws.found, totals, within, tallies.T[coins.outcomes :], held)
            if 2 * budget.left < left:  # another would not end in time
                return
            left = budget.left

    def average(self, time: float | None, measure: Measure, unseen: Unseen, budget: Budget) -> Tallied:
        coins, count = self._coins, self._coins.outcomes
        asked = self._study.run.draws if coins.evaluator.uncertain else None
        sums = _Sums(min(count, _MAIN_OUTCOMES))
        for draws, batch in self._batches(time, budget):
            parts = [batch.totals, np.ones((1, GROUPS)), 1 / batch.densities, batch.found, measure(batch)]
            sums.add(draws, np.concatenate(parts))
            totals = sums.rows[:count]
            is_sure = np.all(np.std(totals, axis=1) <= _WANTED_ERROR * GROUPS**0.5 * np.mean(totals, axis=1))
            if sums.blocks >= (asked or (_FEWEST_BLOCKS if is_sure else _MOST_BLOCKS)):
                break
        totals, mass, greatest, found, quantities = np.split(sums.rows, np.cumsum([len(each) for each in parts[:-1]]))
        weights, heaviest = totals[0], float(greatest[0].sum()) / sums.blocks
        if not weights.sum():
            if heaviest < 10 * NEVER:
                raise impossible(self._study, self._evidence, time)
            raise LimitError(
                "no exact answer was within the budget, and no trial met the evidence: it is impossible, or too rare. "
                "Allow more with --max-seconds"
            )
        self._warn(time, sums, weights.sum() / heaviest)
        log_scale = sums.log_scale - math.log(sums.valid)
        error = math.hypot(np.std(weights, ddof=1) * GROUPS**0.5, _UNSEEN * heaviest) * math.exp(log_scale)
        found, greatest = (each.sum(axis=1, keepdims=True) / mass.sum() for each in (found, greatest))
        missed = _UNSEEN * unseen(found, 1 / np.maximum(greatest, NEVER)) * mass.sum() / sums.blocks / weights.sum()
        drawn, share = sums.blocks if coins.evaluator.uncertain else None, _UNSEEN * heaviest / weights.sum()
        return Tallied(log_scale, weights, quantities, drawn, error, unseen=missed, unseen_evidence=share)

    def _warn(self, time: float | None, sums: "_Sums", hits: float) -> None:
        run, evaluator = self._study.run, self._coins.evaluator
        if sums.valid < 0.999 * sums.blocks:
            run.warn(evaluator.dropped_warning(1 - sums.valid / sums.blocks, time))
        if self._coins.outcomes == 2 and not sums.rows[1].any():
            run.warn("no trial met the failure: it is impossible, or too rare for the budget")
        if hits < _FEW_HITS:
            run.warn("few trials met the evidence, so the estimates and their errors are rough")
        elif evaluator.uncertain and sums.effective < _FEW_DRAWS:
            run.warn("few draws of the parameters count, so the errors may be understated. Raise --max-seconds")


def _run(threads: Sequence[Sampler], jobs: Sequence[tuple[Any, ...]], budget: Budget, thread: int) -> None:
    for job in jobs[thread :: len(threads)]:
        budget.tick(_DOING)
        threads[thread].run(*job)


class _Sums:
    """By row and group, in a unit that keeps them from underflow. The first rows are the outcomes' chances."""

    def __init__(self, outcomes: int) -> None:
        self.log_scale, self.blocks, self.valid = -1e300, 0, 0.0
        self.rows: Floats = np.zeros((1, GROUPS))
        self._log_squares = np.full(outcomes, -math.inf)

    def add(self, draws: Draws, rows: Floats) -> None:
        log_weights, self.blocks, self.valid = draws.log_weights, self.blocks + GROUPS, self.valid + draws.valid
        log_scale = max(self.log_scale, float(log_weights.max()))
        self.rows = self.rows * math.exp(self.log_scale - log_scale) + rows * np.exp(log_weights - log_scale)
        self.log_scale = log_scale
        with np.errstate(divide="ignore"):
            logs = log_weights + np.log(rows[: len(self._log_squares)])
        self._log_squares = np.logaddexp(self._log_squares, np.logaddexp.reduce(2 * logs, axis=1))

    @property
    def effective(self) -> float:
        """How many draws count, for the outcome that has the fewest."""
        is_met = self._log_squares > -math.inf
        logs = self.log_scale + np.log(self.rows[: len(is_met)][is_met].sum(axis=1) + NEVER)
        return float(np.exp(2 * logs - self._log_squares[is_met]).min())
