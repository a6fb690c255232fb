"""A dynamic module as it moves through time: not only its outcomes' chances, but the flows between them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._values.values import Schedule


class Move(NamedTuple):
    """From one outcome to another, by a clock of the cell `cause`."""

    before: int
    after: int
    cause: int = 0


class Course(NamedTuple):
    """Each is by set of parameters and by time. The `counts` are rates too: for each counted leaf in turn, of its
    failures and of its replacements by age."""

    chances: Floats  # and by outcome
    flows: Floats  # and by move
    counts: Floats


class Regime(NamedTuple):
    """For rising times. `leaps` gives the chances of each outcome just before an instant with each just after."""

    at: Callable[[Floats], Course]
    leaps: Callable[[Floats], Floats] | None = None  # None where as few as can be change their outcome


class NoLongRunError(Exception):
    """It says why. A component whose renewal equations give none is named, since another solver may."""

    def __init__(self, why: str, component: str | None = None) -> None:
        super().__init__(why)
        self.component = component


class Process:
    """`effort` is for one that is simulated: the work for each set of parameters, in evaluations of a cell."""

    outcomes: Sequence[tuple[int, ...]]
    moves: Sequence[Move]
    leaps: Sequence[tuple[int, int]] = ()  # the changes of outcome that an appointment can bring
    schedules: Sequence[Schedule]
    is_random = False
    work: int  # roughly, in operations for one set of parameters and one time

    def until(self, parameters: Floats, end: float, effort: float) -> Regime:
        """From time 0, for integrals."""
        raise NotImplementedError

    def long_run(self, parameters: Floats, effort: float) -> Regime:
        """It repeats with the schedules, and holds for any time after they have all begun."""
        raise NotImplementedError

    def point(self, parameters: Floats, times: Floats, effort: float) -> Course:
        return self.until(parameters, float(times[-1]), effort).at(times)

    def breaks(self, start: float, end: float, in_long_run: bool) -> Floats:
        """The times besides its appointments at which a regime's curves may jump."""
        return np.empty(0)
