"""All the states that a machine can reach, and the ways between them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._dynamics.machine import VALUE, Machine
from bayrel._dynamics.symmetry import twins_of
from bayrel._native import machine as kernels
from bayrel._native.recurrence import recurrent_states

_DOING = "listing the states of a dynamic module"
_FEW = 2048
_EDGES_PER_STATE = 24
SOURCE, TARGET, EVENT, SPEED, CHANCE = range(5)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`edges` are sorted by their source, which is -1 for those that lead to where the machine may start."""

    machine: Machine
    outcomes: list[tuple[int, ...]]  # the states that the watched cells can be in together
    outcome_of: Ints
    edges: Ints
    factors: Ints  # a row for each product of parameters, filled up with ones

    def __len__(self) -> int:
        return len(self.outcome_of)

    def products(self, parameters: Floats) -> Floats:
        """For each set of parameters (the rows)."""
        return parameters[:, self.factors].prod(axis=2)

    @cached_property
    def starts(self) -> Ints:
        return self.edges[self.edges[:, SOURCE] < 0]

    @cached_property
    def timed(self) -> Ints:
        """The edges of clocks."""
        return self.edges[(self.edges[:, EVENT] >= 0) & (self.edges[:, EVENT] < len(self.machine.clocks))]

    def appointed(self, number: int) -> Ints:
        return self.edges[self.edges[:, EVENT] == len(self.machine.clocks) + number]

    def limit(self, parameters: Floats, rates: Floats, chances: Floats) -> Floats:
        """Stands in for an infinite time: it is positive just for the outcomes that can last for ever.

        `chances` are those of the states after the last snapshot, since the graph knows nothing of their order.
        """
        products, count = self.products(parameters[None])[0], len(self)
        possible = (products[self.edges[:, SPEED]] > 0) & (products[self.edges[:, CHANCE]] > 0)
        possible &= np.concatenate([rates, np.ones(len(self.machine.appointments) + 1)])[self.edges[:, EVENT]] > 0
        possible &= self.edges[:, SOURCE] >= 0
        firsts = np.searchsorted(self.edges[possible, SOURCE], np.arange(count + 1))
        lasting = recurrent_states(firsts, self.edges[possible, TARGET], np.flatnonzero(chances))
        return np.bincount(self.outcome_of[lasting], minlength=len(self.outcomes)) / len(lasting)


def state_space(machine: Machine, most: int, budget: Budget) -> StateSpace | None:
    """None if it has more than `most` states, or needs more memory than the budget."""
    space, room = _small_space(machine), _FEW
    while space is None and room < most:
        room *= 8
        budget.tick(f"{_DOING} (over {room // 8:,})")
        if room * (2 * len(machine.cells) + 60 * _EDGES_PER_STATE) > budget.memory:
            return None
        space = _explored(machine, room)
    return space


@lru_cache(64)
def _small_space(machine: Machine) -> StateSpace | None:
    return _explored(machine, _FEW)


def _explored(machine: Machine, room: int) -> StateSpace | None:
    twins = [n for each in twins_of(machine) for n in (each.spare, *np.shape(each.blocks), *np.ravel(each.blocks))]
    states = np.empty((room, len(machine.cells)), np.int16)
    edges, products = np.empty((room * _EDGES_PER_STATE, 5), np.int32), np.empty((4 * room, 4), np.int32)
    counts = kernels.explore(*machine.arrays, len(machine.clocks), int32(twins), states, edges, products)
    if counts is None:
        return None
    count, used, product_count = counts
    watched = np.array(machine.watched)
    outcomes, outcome_of = np.unique(
        (states[:count, watched >> 1] & VALUE) ^ (watched & 1), axis=0, return_inverse=True
    )
    at = np.arange(product_count)
    columns: list[Ints] = []
    while not columns or at.any():
        columns.append(products[at, 1])
        at = products[at, 0]
    return StateSpace(
        machine,
        list(map(tuple, outcomes.tolist())),
        int32(outcome_of.ravel()),
        edges[:used].copy(),
        np.transpose(columns),
    )
