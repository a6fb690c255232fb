"""The means of one call: its budget, its random streams, and what it has to tell the user."""

from __future__ import annotations  # naming numpy.random would import it

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from bayrel._budget import Budget
from bayrel._dynamics.solving import Setting
from bayrel._inference.arguments import seed_of, whole
from bayrel._records import entity

_TOO_ROUGH = 1e-2  # for the cruder of two rules
_POINTS, _POINTS_EACH_DRAW, _POINTS_EACH_TIME = 8e6, 2e4, 2e5  # the most for one quadrature


@dataclass
class Log:
    warnings: dict[str, None] = field(default_factory=dict)
    has_sampled: bool = False  # set by work whose caller cannot tell


@entity
class Run:
    budget: Budget
    seed: int
    draws: int | None
    setting: Setting  # of the solvers of dynamic modules
    log: Log

    @classmethod
    def of(cls, budget: Budget, seed: int | None, draws: int | None, is_uncertain: bool) -> Run:
        seed, draws = seed_of(seed), None if draws is None else whole(draws, "the number of draws", 100)
        setting = Setting(budget, _histories(seed), _POINTS_EACH_DRAW if is_uncertain else _POINTS)
        return cls(budget, seed, draws, setting, Log())

    def warn(self, warning: str) -> None:
        self.log.warnings[warning] = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.log.warnings, *self.setting.warnings())

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has a stream of its own, so that one step's draws never shift another's."""
        return _stream(self.seed, purpose)

    @property
    def has_simulated(self) -> bool:
        return bool(self.setting.histories)

    @property
    def is_rough(self) -> bool:
        """Whether a numerical solution turned out too rough to call exact."""
        return not all(error < _TOO_ROUGH for error in self.setting.errors.values())

    def simulating(self) -> Run:
        return replace(self, setting=Setting(self.budget, _histories(self.seed), 0))

    def with_mean_repairs(self, within: float = _TOO_ROUGH) -> Run:
        return replace(self, setting=replace(self.setting, mean_repairs_within=within))

    def for_many_times(self) -> Run:
        return replace(
            self, setting=replace(self.setting, most_points=min(self.setting.most_points, _POINTS_EACH_TIME))
        )

    def refuse_simulated(self, is_random: bool, purpose: str = "a fit") -> None:
        if is_random:
            raise self.setting.not_exact(purpose)


def _histories(seed: int) -> Callable[[], np.random.Generator]:
    return cache(lambda: _stream(seed, "histories"))


def _stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, *purpose.encode()])
