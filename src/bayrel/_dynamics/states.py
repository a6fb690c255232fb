"""All the states that a machine can reach, and the ways between them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._dynamics.machine import VALUE, Machine
from bayrel._dynamics.symmetry import twins_of
from bayrel._errors import InputError
from bayrel._native import machine as kernels
from bayrel._native.recurrence import recurrent_states

_DOING = "listing the states of a dynamic module"
_FEW = 2048
_EDGES_PER_STATE = 24
SOURCE, TARGET, EVENT, SPEED, CHANCE = range(5)


class Steps(NamedTuple):
    """The changes of state that the edges bring, each with its edge as far as it has come."""

    edges: Ints
    leaving: Ints
    entering: Ints


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`edges` are sorted by their source, which is -1 for those that lead to where the machine may start."""

    machine: Machine
    outcomes: list[tuple[int, ...]]  # the states that the watched cells can be in together
    outcome_of: Ints
    edges: Ints
    factors: Ints  # a row for each product of parameters, filled up with ones
    down: Flags  # by state and counted leaf
    passages: Steps | None  # where repairs that take no time have made one edge of several steps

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

    @property
    def steps(self) -> Steps:
        edges = self.edges[len(self.starts) :]
        return self.passages or Steps(edges, edges[:, SOURCE], edges[:, TARGET])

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
    counted = list(machine.counted)
    down = (states[:count, counted] & VALUE) >= np.array([*map(machine.first_failed, counted)], int)
    listed = list(map(tuple, outcomes.tolist()))
    space = StateSpace(
        machine, listed, int32(outcome_of.ravel()), edges[:used].copy(), np.transpose(columns), down, None
    )
    return _without_instants(space) if any(clock.law.is_instant for clock in machine.clocks) else space


def _without_instants(space: StateSpace) -> StateSpace:
    """An edge into a state with a repair that takes no time goes on to where that leads. Such a state stays listed,
    with no chance, since a failure that passes at once still counts."""
    edges, factors = space.edges, space.factors
    is_instant = np.isin(edges[:, EVENT], [i for i, clock in enumerate(space.machine.clocks) if clock.law.is_instant])
    onward = edges[is_instant & (edges[:, SOURCE] != edges[:, TARGET])]
    first_events = np.full(len(space) + 1, len(space.machine.clocks))  # the last is for the start
    np.minimum.at(first_events, onward[:, SOURCE], onward[:, EVENT])
    onward, vanishes = onward[onward[:, EVENT] == first_events[onward[:, SOURCE]]], first_events < first_events[-1]
    starts = np.searchsorted(onward[:, SOURCE], np.arange(len(space) + 1))
    pending = edges[~is_instant & ~vanishes[edges[:, SOURCE]]]
    done, steps = [], [Steps(pending, pending[:, SOURCE], pending[:, TARGET])]
    for _ in range(4 * len(space.machine.cells)):
        done.append(pending[~vanishes[pending[:, TARGET]]])
        if not len(pending := pending[vanishes[pending[:, TARGET]]]):
            break
        counts = np.diff(starts)[pending[:, TARGET]]
        pending = np.repeat(pending, counts, axis=0)
        taken = onward[
            starts[pending[:, TARGET]] + np.arange(len(pending)) - np.repeat(np.cumsum(counts) - counts, counts)
        ]
        if len(tossed := np.flatnonzero(taken[:, CHANCE])):
            pairs, back = np.unique(
                np.column_stack([pending[tossed, CHANCE], taken[tossed, CHANCE]]), axis=0, return_inverse=True
            )
            pending[tossed, CHANCE], width = len(factors) + back.ravel(), space.factors.shape[1]
            joined = np.column_stack([factors[pairs[:, 0]], factors[pairs[:, 1], :width]])
            factors = np.vstack([np.pad(factors, ((0, 0), (0, width)), constant_values=1), joined])
        pending[:, TARGET] = taken[:, TARGET]
        steps.append(Steps(pending, taken[:, SOURCE], taken[:, TARGET]))
    else:
        raise InputError("repairs that take no time set off failures without end; give one of them a time")
    # A matrix over a whole period has a row for every state, and each must sum to 1.
    kept = edges[(edges[:, EVENT] >= len(space.machine.clocks)) & vanishes[edges[:, SOURCE]]]
    edges, passages = np.concatenate([*done, kept]), Steps(*map(np.concatenate, zip(*steps, strict=True)))
    passages = Steps(*(each[passages.edges[:, SOURCE] >= 0] for each in passages))
    return replace(space, edges=edges[np.argsort(edges[:, SOURCE], kind="stable")], factors=factors, passages=passages)
