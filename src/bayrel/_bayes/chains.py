"""Sample a target with no tuning by the user: learn its shape, then run until the chains agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.approach import approached, is_far
from bayrel._bayes.frames import Frame, frame_of
from bayrel._bayes.independent import independent_chains
from bayrel._bayes.lockstep import lockstep_chains
from bayrel._bayes.sampler import run_chains
from bayrel._bayes.summary import LEAST_ESS, mixing, rhat_limit
from bayrel._bayes.target import Target
from bayrel._budget import Budget
from bayrel._errors import LimitError

CHAINS = 4
_PILOT_WARMUP, _PILOT_DRAWS, _WARMUP = 100, 100, 60
_FEWEST, _MOST = 800, 10_000  # draws a chain, by default
_LONGEST = 80_000
_EFFORT = 4e6  # draws times size, by default
_WANTED_SHARE = 0.1  # of the draws first planned, as effective draws
_QUICK_SHARE, _ESS_NOISE = 0.25, 60  # with a smaller share of effective draws, but for noise, NUTS takes over
_LONG_TAPE, _FEW_COORDINATES = 20_000, 30  # where independent proposals are tried first


@dataclass(frozen=True, eq=False)
class Run:
    target: Target
    frame: Frame
    points: Floats  # by chain, draw and coordinate
    ess: Floats
    rhat: Floats

    @property
    def columns(self) -> Floats:
        return np.ascontiguousarray(self.points.reshape(-1, self.points.shape[2]).T)

    @property
    def latents(self) -> Floats:
        return self.target.latents.run(self.columns)

    def is_good(self, ess: float = LEAST_ESS) -> bool:
        return bool(self.ess.min() >= ess and self.rhat.max() <= rhat_limit(len(self.rhat)))


def default_draws(size: int) -> int:
    return CHAINS * 2 * int(np.clip(_EFFORT / size, _FEWEST, _MOST) / 2)


class Sampling:
    def __init__(self, random: np.random.Generator, budget: Budget, doing: str = "sampling") -> None:
        self._random, self._budget, self._doing = random, budget, doing

    def run(self, target: Target, frame: Frame, starts: Floats, warmup: int, draws: int) -> Run:
        doing = f"{self._doing} ({len(starts)} chains of {draws:,} draws)"
        means = self._random, self._budget, doing
        self._budget.reserve(5 * 8 * starts.size * draws, doing)

        wanted = _QUICK_SHARE * len(starts) * draws - _ESS_NOISE

        def judged(points: Floats) -> Run:
            ess, rhat = mixing(points.reshape(-1, points.shape[2]).T, len(starts))
            return Run(target, frame, points, np.nan_to_num(ess), np.nan_to_num(rhat, nan=np.inf))

        def quick_tries() -> Iterator[Floats | None]:
            if target.size > _LONG_TAPE and starts.shape[1] <= _FEW_COORDINATES:
                yield independent_chains(target, frame, starts, draws, *means)
            yield lockstep_chains(target, frame, starts, warmup, draws, *means)

        if target.stages:
            if (points := independent_chains(target, frame, starts, draws, *means)) is not None:
                return judged(points)
        elif not target.is_hierarchical:  # a funnel's neck could be missed without a sign
            for points in quick_tries():
                if points is not None and (run := judged(points)).ess.min() >= wanted:
                    return run
        return judged(run_chains(target, frame, starts, warmup, draws, *means))

    def onward(self, run: Run, warmup: int, draws: int) -> Run:
        return self.run(run.target, frame_of(run.points, run.frame), run.points[:, -1], warmup, draws)

    def pilot(self, target: Target, starts: Floats, is_promising: Callable[[Run], bool] = bool) -> Run:
        run = None if is_far(target, starts) else self.run(target, target.prior, starts, _PILOT_WARMUP, _PILOT_DRAWS)
        if run is None or (run.rhat.max() > 1.5 and is_promising(run)):
            run = self.run(target, *approached(target, starts, self._random, self._budget), _PILOT_WARMUP, _PILOT_DRAWS)
        for doubling in range(1, 4):
            if (np.median(run.rhat) < 1.03 and run.rhat.max() < 1.15) or not is_promising(run):
                break
            run = self.onward(run, _PILOT_WARMUP, _PILOT_DRAWS * doubling)
        return run

    def until_good(self, pilot: Run, centred: Callable[[], Target], draws: int) -> Run:
        """`draws` is the least number in all. Past the budget, the last whole run is returned."""
        length = 2 * -(-draws // (2 * CHAINS))
        wanted = max(LEAST_ESS, _WANTED_SHARE * draws)
        if pilot.target.movable:
            pilot = self._better_form(pilot, centred())
        elif length > 25 * pilot.points.shape[1] and not pilot.target.stages:  # a better frame soon repays this
            pilot = self.onward(pilot, _WARMUP, length // 16 * 2)
        run, warmup = pilot, _WARMUP + length // 25
        while length <= max(_LONGEST, draws):
            started = self._budget.elapsed
            try:
                run = self.onward(run, warmup, length)
            except LimitError:
                break
            # The next run is twice as long, and its results must still be summarised.
            if run.is_good(wanted) or 3 * (self._budget.elapsed - started) > self._budget.left:
                break
            length, warmup = 2 * length, 2 * warmup
        return run

    def _better_form(self, pilot: Run, centred: Target) -> Run:
        """Try hierarchical priors both ways, and keep the form that mixes better."""
        points = pilot.target.centred.run(pilot.columns).T.reshape(pilot.points.shape)
        rivals = [self.onward(pilot, _PILOT_WARMUP, 4 * _PILOT_DRAWS)]
        if all(centred.log_density(point)[0] > -np.inf for point in points[:, -1]):
            rivals.append(
                self.onward(Run(centred, centred.prior, points, pilot.ess, pilot.rhat), _PILOT_WARMUP, 4 * _PILOT_DRAWS)
            )
        # A centred funnel can look well mixed while its neck is missed, so that form must win clearly.
        return max(rivals, key=lambda run: run.ess.min() / (2 if run.target is centred else 1))
