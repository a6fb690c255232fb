"""A dynamic module as a state machine: what can happen in it, and what follows at once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._model.distributions import FIXED as FIXED_TIME
from bayrel._values.values import Schedule

# The kinds of cell. The first four are the compiler's, and a reference is as there: twice an index, plus negation.
FIXED, AND, VOTE, STEPS, SELECT = range(5)
# A leaf is 0 while it works, and its arguments fail it. Table: whether for good; then the state that each fails it to.
# That of a Markov node starts with minus its first failed state, and ends with the state that it starts in.
LEAF = 5
SHOCK = 6  # a leaf that is cleared when any of its arguments works again
FIRST = 7  # one more than the position of the argument that held first
PAND, POR = 8, 9  # of two arguments. Table: whether a tie is out of order
EVER = 10
DELAY = 11  # its argument, one round later
SNAPSHOT = 12
HOLD = 13  # from when its first argument holds, until its second no longer does
SPARE = 14  # the member in service; or, with n members, n if none is left and n + 1 after a failed changeover
TOSS = 15  # drawn anew each time that its argument comes to hold. Table: the chances of no and of yes
# While its argument holds: 1 if a crew serves it, and from 2 its place in the queue. Table: the crew's size and number;
# and, if members can arrive together, a number of its own, since the first cell then goes first.
QUEUE = 16
# A spare's table: whether failures are for good; its switch; then for each of `others`, the two positions of a member.
SETTLED, VALUE = 0x4000, 0x3FFF  # in a state: the mark of a cell that can no longer change, and the mask of its value

Op = tuple[int, int, int]  # a cell, the state that it must be in, and the state that it takes
ANY, IN_SERVICE = -1, -2  # in place of that first state. The second is 0 or odd: all but under repair


class Cell(NamedTuple):
    """`others` are the cells that it reads without following from them: rivals for a spare, or what sets its speed."""

    kind: int
    arguments: tuple[int, ...] = ()
    table: tuple[int, ...] = ()
    others: tuple[int, ...] = ()


class Law(NamedTuple):
    """A family, and the numbers of the parameters that are its arguments and its share of the hazard."""

    family: str
    a: int
    b: int
    share: int = 1

    @property
    def is_instant(self) -> bool:
        return self.family == FIXED_TIME and self.a == 0


AT_ONCE = Law(FIXED_TIME, 0, 0)


class Clock(NamedTuple):
    """It runs while `op` applies. `speeds` has, for the first of the cell's `others`, a parameter for each state."""

    op: Op
    law: Law
    speeds: tuple[tuple[int, ...], ...] = ()
    is_failure: bool = True


class Appointment(NamedTuple):
    """A test, a replacement, or, with an infinite interval, a snapshot or the end of a phase."""

    schedule: Schedule
    ops: tuple[Op, ...]


class Twins(NamedTuple):
    """Blocks of cells that may change places. With a `spare`, only those of members that still wait."""

    blocks: tuple[tuple[int, ...], ...]
    spare: int = -1


@dataclass(frozen=True)
class Machine:
    """Parameters go by number; 0 and 1 are those constants. Events are the clocks, then the appointments.

    No event happens that would make `forbidden` hold. The failures of the `counted` leaves have a cost.
    The `minimal` ones keep their ages until they are replaced.
    """

    cells: tuple[Cell, ...]
    clocks: tuple[Clock, ...]
    appointments: tuple[Appointment, ...]
    watched: tuple[int, ...]
    forbidden: int
    sizes: tuple[int, ...] = field(compare=False)  # of the watched
    counted: tuple[int, ...] = ()
    minimal: tuple[int, ...] = ()

    @property
    def ages_for_ever(self) -> bool:
        ops = [*(each.op for each in self.clocks), *(op for each in self.appointments for op in each.ops)]
        return not {cell for cell, before, _ in ops if before in (ANY, IN_SERVICE)}.issuperset(self.minimal)

    @property
    def is_markov(self) -> bool:
        return all(clock.law.family == "exponential" or clock.law.is_instant for clock in self.clocks)

    @property
    def schedules(self) -> list[Schedule]:
        return [each.schedule for each in self.appointments]

    def first_failed(self, leaf: int) -> int:
        """The least of a leaf's states in which it has failed."""
        return max(1, -self.cells[leaf].table[0])

    @cached_property
    def arrays(self) -> tuple[Ints, Ints, Ints]:
        """The `Cell` and `Event` structs of _native/machine.pxd, and the numbers that they point into."""
        kept = (*self.watched, *(2 * leaf for leaf in self.counted))
        pool = [len(kept), self.forbidden, *kept]

        def put(numbers: tuple[int, ...] | list[int]) -> tuple[int, int]:
            pool.extend(numbers)
            return len(pool) - len(numbers), len(numbers)

        cells = [(each.kind, *put(each.arguments), *put(each.others), put(each.table)[0]) for each in self.cells]
        events = [
            (put(op)[0], 1, *put([put(each)[0] for each in speeds]), int(law.is_instant))
            for op, law, speeds, _ in self.clocks
        ]
        events += [(put([n for op in each.ops for n in op])[0], len(each.ops), 0, 0, 0) for each in self.appointments]
        return int32(cells), int32(np.reshape(events, (-1, 5))), int32(pool)
