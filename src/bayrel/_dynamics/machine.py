"""A dynamic module as a state machine: what can happen in it, and what follows at once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._values.values import Schedule

# The kinds of cell. The first four are the compiler's, and a reference is as there: twice an index, plus negation.
FIXED, AND, VOTE, STEPS, SELECT = range(5)
LEAF = 5  # 0 while it works. Its arguments fail it. Table: whether for good; then the state that each fails it to
SHOCK = 6  # a leaf that is cleared when any of its arguments works again
FIRST = 7  # one more than the position of the argument that held first
PAND, POR = 8, 9  # of two arguments. Table: whether a tie is out of order
EVER = 10
DELAY = 11  # its argument, one round later
SNAPSHOT = 12
HOLD = 13  # from when its first argument holds, until its second no longer does
SPARE = 14  # the member in service; or, with n members, n if none is left and n + 1 after a failed changeover
TOSS = 15  # drawn anew each time that its argument comes to hold. Table: the chances of no and of yes
# A spare's table: whether failures are for good; its switch; then for each of `others`, the two positions of a member.
SETTLED, VALUE = 0x4000, 0x3FFF  # in a state: the mark of a cell that can no longer change, and the mask of its value

Op = tuple[int, int, int]  # a cell, the state that it must be in (-1: any), and the state that it takes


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


class Clock(NamedTuple):
    """It runs while `op` applies. `speeds` has, for each of the cell's `others`, a parameter for each state."""

    op: Op
    law: Law
    speeds: tuple[tuple[int, ...], ...] = ()


class Appointment(NamedTuple):
    """A test, a replacement, or, with an infinite interval, a snapshot."""

    schedule: Schedule
    ops: tuple[Op, ...]


class Twins(NamedTuple):
    """Blocks of cells that may change places. With a `spare`, only those of members that still wait."""

    blocks: tuple[tuple[int, ...], ...]
    spare: int = -1


@dataclass(frozen=True)
class Machine:
    """Parameters go by number; 0 and 1 are those constants. Events are the clocks, then the appointments.

    No event happens that would make `forbidden` hold.
    """

    cells: tuple[Cell, ...]
    clocks: tuple[Clock, ...]
    appointments: tuple[Appointment, ...]
    watched: tuple[int, ...]
    forbidden: int
    sizes: tuple[int, ...] = field(compare=False)  # of the watched

    @property
    def is_markov(self) -> bool:
        return all(clock.law.family == "exponential" for clock in self.clocks)

    @cached_property
    def arrays(self) -> tuple[Ints, Ints, Ints]:
        """The `Cell` and `Event` structs of _native/machine.pxd, and the numbers that they point into."""
        pool = [len(self.watched), self.forbidden, *self.watched]

        def put(numbers: tuple[int, ...] | list[int]) -> tuple[int, int]:
            pool.extend(numbers)
            return len(pool) - len(numbers), len(numbers)

        cells = [(each.kind, *put(each.arguments), *put(each.others), put(each.table)[0]) for each in self.cells]
        events = [(put(clock.op)[0], 1, *put([put(speeds)[0] for speeds in clock.speeds])) for clock in self.clocks]
        events += [(put([n for op in each.ops for n in op])[0], len(each.ops), 0, 0) for each in self.appointments]
        return int32(cells), int32(np.reshape(events, (-1, 4))), int32(pool)
