"""What the solvers of dynamic modules share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bayrel._budget import Budget
from bayrel._errors import InputError, LimitError, Place
from bayrel._semantics.refusals import Refusal
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.solved import Solver
from bayrel._values.values import Schedule

FOREVER = 1e300  # a time at which only which outcomes are possible is right, not their probabilities
WANTED_ERROR, STATED_ERROR = 1e-8, 1e-6  # relative: what solvers aim for, and beyond which they warn
_MOST_APPOINTMENTS = 2_000_000


@dataclass
class Setting:
    """One request's budget and random numbers, and what the solvers have to tell it."""

    budget: Budget
    random: np.random.Generator
    most_points: float  # of a quadrature; less where it is needed many times
    errors: dict[str, float] = field(default_factory=dict)  # the worst relative error in each module
    histories: dict[str, int] = field(default_factory=dict)  # of each simulated module, at its best covered time
    simulated: dict[str, Place | None] = field(default_factory=dict)

    def warnings(self) -> Iterator[str]:
        for name, error in self.errors.items():
            if not error <= STATED_ERROR:
                yield f'the numerical solution of "{name}" has a relative error of up to about {error:.0e}'
        for name, count in self.histories.items():
            yield (
                f'"{name}" has no exact solution within reach, so it was simulated, with {count:,} histories. '
                f"Outcomes rarer than about {10 / count:.0e} may be missed, errors included; raise --draws for more"
            )

    def not_exact(self, purpose: str) -> InputError:
        name, place = next(reversed(self.simulated.items()))
        cause = f'"{name}" can only be simulated, which is not precise enough for {purpose}'
        return Refusal.ONLY_SIMULATED.error(cause, place)


class ModuleSolver(Solver):
    """Output i is the chance that the watched cells are as in `outcomes[i]`, where -1 stands for any state."""

    method: str

    def __init__(self, outcomes: Sequence[tuple[int, ...]], name: str, place: Place | None, setting: Setting) -> None:
        super().__init__()
        self.outcomes, self.size = outcomes, len(outcomes)
        self._name, self._place, self._setting = name, place, setting

    def _tick(self) -> None:
        self._setting.budget.tick(f'solving "{self._name}"')

    def _note_error(self, error: float) -> None:
        self._setting.errors[self._name] = max(error, self._setting.errors.get(self._name, 0.0))

    def _appointments(self, schedules: Sequence[Schedule], start: float, end: float) -> list[tuple[float, int]]:
        """The times after `start` and up to `end`, each with the number of its schedule, which also settles ties."""
        found = []
        for number, schedule in enumerate(schedules):
            passed, due = count_until(schedule, start), count_until(schedule, end)
            if due - passed > _MOST_APPOINTMENTS:
                cause = f'"{self._name}" has more than {_MOST_APPOINTMENTS:,} tests and replacements until time {end:g}'
                raise LimitError(cause, self._place)
            times = (schedule.first + (schedule.interval * i if i else 0) for i in range(passed, due))
            found += [(min(end, float(f"{time:.13g}")), number) for time in times]
        return sorted(found)


def count_until(schedule: Schedule, time: float) -> int:
    """How many of its times have come, this instant included."""
    past = time * (1 + SAME_INSTANT) - schedule.first
    return 0 if past < 0 else 1 + math.floor(past / schedule.interval)


def common_period(schedules: Sequence[Schedule], most: int) -> float | None:
    """After which they all repeat, unless that holds more than `most` of their times."""
    intervals = [Fraction(f"{each.interval:.12g}") for each in schedules if each.interval < math.inf]
    if not intervals:
        return None
    period = Fraction(
        math.lcm(*(each.numerator for each in intervals)), math.gcd(*(each.denominator for each in intervals))
    )
    return float(period) if sum(period / each for each in intervals) <= most else None
