"""What a solver is asked about a module, and the piece of circuit that it answers with."""

from typing import NamedTuple

import numpy as np

from bayrel._arrays import Ints, int32
from bayrel._circuit.blocks import Block
from bayrel._compiler.graph import SELECT
from bayrel._compiler.modules import Module
from bayrel._records import record

ZERO, ONE = 0, 1


class Task(NamedTuple):
    """Either the distribution of each `wanted` vertex, or, if `joint`, the weight of the evidence.

    A joint task has one output for each state of a closed module's top, and otherwise just one.
    """

    module: Module
    wanted: tuple[int, ...] = ()
    joint: bool = False
    observed: tuple[tuple[int, tuple[int, ...]], ...] = ()  # a vertex, and the states that it may be seen in
    probed: tuple[int, ...] = ()
    configurations: bool = False  # each term must be one state of every chance vertex and table
    posteriors: bool = False  # of the slopes, only those by the probes are needed


class Inputs:
    """A fragment's slots: 0, 1, the leaves' weights, the tables' entries, the indicators, the probes.

    An indicator multiplies the weight of a state. A probe is zero, and its derivative is that weight.
    """

    def __init__(self, task: Task) -> None:
        vertices = task.module.vertices
        self.count = 2
        self.weights = {i: self._take(vertices[i].size) for i in range(task.module.leaves)}
        self.entries = {
            i: self._take(vertex.detail.possible.size).reshape(-1, vertex.size) * vertex.detail.possible
            for i, vertex in enumerate(vertices)
            if vertex.kind is SELECT
        }
        self.indicators = {
            i: self._take(vertices[i].size) * int32([state in states for state in range(vertices[i].size)])
            for i, states in task.observed
        }
        self.probes = {i: self._take(vertices[i].size) for i in task.probed}

    def _take(self, count: int) -> Ints:
        self.count += count
        return np.arange(self.count - count, self.count, dtype=np.int32)


@record
class Fragment:
    """Operation i fills the slot after the inputs and the earlier operations with a * b + c * d."""

    operations: Ints
    outputs: Ints
    method: str
    blocks: tuple[Block, ...] = ()  # each stands in for some of the operations

    @property
    def size(self) -> int:
        return len(self.operations) + sum(len(block.slots) for block in self.blocks)


class Writer:
    """Gathers operations, a block at a time."""

    def __init__(self, first_slot: int) -> None:
        self.next_slot = first_slot
        self._blocks: list[Ints] = [np.empty((0, 4), np.int32)]

    def extend(self, operations: Ints) -> Ints:
        self._blocks.append(operations)
        self.next_slot += len(operations)
        return np.arange(self.next_slot - len(operations), self.next_slot, dtype=np.int32)

    def add(self, a: Ints | int, b: Ints | int, c: Ints | int = ZERO, d: Ints | int = ZERO) -> Ints:
        block = np.empty((np.broadcast(a, b, c, d).size, 4), np.int32)
        block[:, 0], block[:, 1], block[:, 2], block[:, 3] = a, b, c, d
        return self.extend(block)

    def reduce(self, slots: Ints, multiply: bool) -> Ints:
        """The one slot of their product, or of their sum."""
        while len(slots) > 1:
            half = len(slots) // 2
            left, right = slots[:half], slots[half : 2 * half]
            paired = self.add(left, right) if multiply else self.add(left, ONE, right, ONE)
            slots = np.concatenate([paired, slots[2 * half :]])
        return slots

    def operations(self) -> Ints:
        return self._blocks[1] if len(self._blocks) == 2 else int32(np.concatenate(self._blocks))
