"""Contractions of dense tables that stand among a circuit's operations, and one column's passes over both."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget

DOING = "evaluating the circuit"
_WORK_PER_SLICE = 2**24  # so that Ctrl-C is prompt

# The columns of a plan's steps: the fields of the kernels' `Contraction`.
RESULT, LEFT, RIGHT, FIRST_AXIS, RANK, ENTRIES, WORK = range(7)


class Plan(NamedTuple):
    """Its tables lie in one array of `size` entries. The given ones come first, and each step fills one more."""

    steps: Ints
    axes: Ints  # a size, and a stride in the result, the left table and the right one
    size: int
    results: Ints  # places in that array
    has_slopes: bool  # whether some steps are a backward pass over the others

    @property
    def work(self) -> int:
        return int(self.steps[:, WORK].sum())

    def slices(self, budget: Budget, backward: bool = False) -> Iterator[Ints]:
        """The steps, a few at a time."""
        cuts = np.flatnonzero(np.diff(self.steps[:, WORK].cumsum() // _WORK_PER_SLICE)) + 1
        for start, stop in [*pairwise([0, *cuts.tolist(), len(self.steps)])][:: -1 if backward else 1]:
            budget.tick(DOING)
            yield self.steps[start:stop]


class Block(NamedTuple):
    """A plan's results take the place of the operations from `start` on."""

    start: int
    slots: Ints  # of the entries of the given tables
    plan: Plan

    @property
    def stop(self) -> int:
        return self.start + len(self.plan.results)


def held_entries(blocks: Sequence[Block], backward: bool) -> int:
    """The most entries of tables that `Passes` holds at once."""
    largest = max((block.plan.size for block in blocks), default=0)
    if not backward:
        return largest
    kept = [block.plan.size for block in blocks if not block.plan.has_slopes]
    return sum(kept) + max(kept, default=0) if max(kept, default=0) == largest else sum(kept) + largest


def segments(blocks: Sequence[Block], count: int) -> list[tuple[int, int, Block | None]]:
    """Each run of plain operations, and the block after it."""
    starts = [0, *(block.stop for block in blocks)]
    return [*zip(starts, [*(block.start for block in blocks), count], [*blocks, None], strict=True)]


class Passes:
    """`kernels` work in doubles or in wide numbers, and `values` has one of those for each slot."""

    def __init__(
        self, kernels: ModuleType, operations: Ints, blocks: Sequence[Block], values: Floats, budget: Budget
    ) -> None:
        self._kernels, self._operations, self._values, self._budget = kernels, operations, values, budget
        self._first = len(values) - len(operations)
        self._segments = segments(blocks, len(operations))
        self._kept: dict[int, Floats] = {}

    def forward(self, keep: bool = False) -> None:
        """Fill in the values. With `keep`, hold the tables that a backward pass is sure to need."""
        for start, stop, block in self._segments:
            self._kernels.sweep(self._operations[start:stop], self._first + start, self._values)
            if block:
                tables = self._tables(block)
                self._values[self._first + block.start : self._first + block.stop] = tables[block.plan.results]
                if keep and not block.plan.has_slopes:
                    self._kept[block.start] = tables
                del tables  # before the next are made

    def backward(self, output: int) -> Floats:
        """The output's derivative by each slot."""
        slopes = np.zeros(self._values.shape)
        slopes[output] = self._values[1]
        for start, stop, block in reversed(self._segments):
            if block and (seeds := slopes[self._first + block.start : self._first + block.stop]).any():
                self._pull_back(block, seeds, slopes)
            self._kernels.sweep_back(self._operations[start:stop], self._first + start, self._values, slopes)
        return slopes

    def _tables(self, block: Block) -> Floats:
        tables = np.zeros((block.plan.size, *self._values.shape[1:]))
        tables[: len(block.slots)] = self._values[block.slots]
        for steps in block.plan.slices(self._budget):
            self._kernels.contract(steps, block.plan.axes, tables)
        return tables

    def _pull_back(self, block: Block, seeds: Floats, slopes: Floats) -> None:
        if (tables := self._kept.pop(block.start, None)) is None:
            self._budget.reserve(2 * block.plan.size * self._values[0].nbytes, DOING)
            tables = self._tables(block)
        own = np.zeros(tables.shape)
        self._kernels.add_at(own, block.plan.results, seeds)
        for steps in block.plan.slices(self._budget, backward=True):
            self._kernels.contract_back(steps, block.plan.axes, tables, own)
        self._kernels.add_at(slopes, block.slots.astype(np.int64), own[: len(block.slots)])


def flattened(plan: Plan, slots: Ints, first_slot: int, budget: Budget) -> tuple[Ints, Ints]:
    """A plan as operations from `first_slot` on, and the slots of its results. Products with slot 0 are left out."""
    from bayrel._native import sums

    doing = "writing out the tables"
    budget.reserve(4 * plan.size, doing)
    tables = np.zeros(plan.size, np.int32)
    tables[: len(slots)] = slots
    room = min(plan.work, int(budget.memory - tables.nbytes) // 32, 2**31 - 1 - first_slot)
    operations, used = np.empty((room + 1, 4), np.int32), 0
    for steps in plan.slices(budget) if room > _WORK_PER_SLICE else [plan.steps]:
        if (used := sums.write_contractions(steps, plan.axes, tables, operations, used, first_slot)) < 0:
            raise budget.out_of_memory(doing)
    results = tables[plan.results]
    return operations[: sums.drop_unused(operations[:used], first_slot, results)].copy(), results
