"""What the solvers of dynamic modules share."""

from __future__ import annotations  # naming numpy.random would import it

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._errors import InputError, LimitError, Place
from bayrel._semantics.refusals import Refusal
from bayrel._values.formulas import SAME_INSTANT
from bayrel._values.solved import Solver
from bayrel._values.values import Schedule

FOREVER = 1e300  # a time at which only which outcomes are possible is right, not their probabilities
WANTED_ERROR, STATED_ERROR = 1e-8, 1e-6  # relative: what solvers aim for, and beyond which they warn
_MOST_APPOINTMENTS = 2_000_000
_MOST_IN_PERIOD = 20_000


@dataclass
class Setting:
    """One request's budget and random numbers, and what the solvers have to tell it."""

    budget: Budget
    stream: Callable[[], np.random.Generator]  # it gives the same one each time
    most_points: float  # of a quadrature; less where it is needed many times
    mean_repairs_within: float = 0.0  # the relative error that may come of taking a fixed repair time by its mean
    errors: dict[str, float] = field(default_factory=dict)  # the worst relative error in each module
    histories: dict[str, int] = field(default_factory=dict)  # of each simulated module, at its best covered time
    forced: set[str] = field(default_factory=set)  # those among them whose failures were
    simulated: dict[str, Place | None] = field(default_factory=dict)

    @property
    def random(self) -> np.random.Generator:
        return self.stream()

    def numerical_warnings(self) -> Iterator[str]:
        for name, error in self.errors.items():
            if not error <= STATED_ERROR:
                yield f'the numerical solution of "{name}" has a relative error of up to about {error:.0e}'

    def warnings(self) -> Iterator[str]:
        yield from self.numerical_warnings()
        for name, count in self.histories.items():
            start = f'"{name}" has no exact solution within reach, so it was simulated, with {count:,} histories'
            if name in self.forced:
                yield f"{start} in which rare failures were forced and weighted; raise --draws for more"
            else:
                missed = f"Outcomes rarer than about {10 / count:.0e} may be missed, errors included"
                yield f"{start}. {missed}; raise --draws for more"

    def note_histories(self, name: str, count: int, is_forced: bool) -> None:
        self.histories[name] = max(count, self.histories.get(name, 0))
        if is_forced:
            self.forced.add(name)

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

    def _stops(self, schedules: Sequence[Schedule], start: float, ends: Floats) -> tuple[Floats, Ints]:
        """In order: the appointments after `start`, each with the number of its schedule, which also settles ties; and
        the `ends`, with -1."""
        times, numbers, turns = [], [], []
        for number, schedule in enumerate(schedules):
            passed, due = count_until(schedule, start), count_until(schedule, float(ends[-1]))
            if due - passed > _MOST_APPOINTMENTS:
                cause = f"has more than {_MOST_APPOINTMENTS:,} tests and replacements until time {ends[-1]:g}"
                raise LimitError(f'"{self._name}" {cause}', self._place)
            counts = passed + np.arange(float(due - passed))
            turns.append(np.minimum(np.searchsorted(counts_until(schedule, ends), counts, "right"), len(ends) - 1))
            own = schedule.first + (schedule.interval if due > 1 else 0.0) * counts
            times.append(np.minimum(_rounded(own), ends[turns[-1]]))
            numbers.append(np.full(len(counts), number))
        all_times = np.concatenate([*times, ends])
        order = np.lexsort((all_times, np.concatenate([*turns, np.arange(len(ends))])))
        return all_times[order], np.concatenate([*numbers, np.full(len(ends), -1)])[order]


def _rounded(times: Floats) -> Floats:
    """To 13 digits, so that 3 * 0.1 and 0.3 are one instant."""
    scales = 10.0 ** (12 - np.floor(np.log10(np.maximum(times, 1e-290))))
    return np.round(times * scales) / scales


def counts_until(schedule: Schedule, times: Floats) -> Floats:
    """`count_until` for each of many times."""
    past = times * (1 + SAME_INSTANT) - schedule.first
    return np.where(past < 0, 0.0, 1 + np.floor(past / schedule.interval))


def count_until(schedule: Schedule, time: float) -> int:
    """How many of its times have come, this instant included."""
    past = time * (1 + SAME_INSTANT) - schedule.first
    return 0 if past < 0 else 1 + math.floor(past / schedule.interval)


def instants_between(schedules: Iterable[Schedule], start: float, end: float) -> Floats:
    """The distinct times of these schedules, after `start` and up to `end`."""
    own = (
        each.first
        + np.where(each.interval < math.inf, each.interval, 0.0)
        * np.arange(count_until(each, start), count_until(each, end))
        for each in set(schedules)
    )
    return np.unique(np.minimum(_rounded(np.concatenate([np.empty(0), *own])), end))


def common_period(schedules: Sequence[Schedule]) -> float | None:
    """After which they all repeat, unless that holds too many of their times."""
    from fractions import Fraction

    intervals = [Fraction(f"{each.interval:.12g}") for each in schedules if each.interval < math.inf]
    if not intervals:
        return None
    period = Fraction(
        math.lcm(*(each.numerator for each in intervals)), math.gcd(*(each.denominator for each in intervals))
    )
    return float(period) if sum(period / each for each in intervals) <= _MOST_IN_PERIOD else None
