"""The exact chance of a reference, by conditioning on a few vertices and contracting the network for each of their
values (cutset conditioning, or slicing). It keeps no circuit, so it reaches models whose circuit would not fit."""

import contextlib
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, in_threads, int32
from bayrel._bounding.logic import Logic
from bayrel._bounding.network import NONE, Network, agreements, axis_length
from bayrel._bounding.planning import Plan, cheapest_plan
from bayrel._budget import Budget
from bayrel._errors import LimitError
from bayrel._native import sliced as kernels
from bayrel._process import cores

_DOING = "summing over all states"
_PRODUCTS_PER_TICK = 2**24
_PRODUCTS_A_SECOND = 2.5e9  # on a fast core
_MOST_GATES = 30_000  # a Tree counts a vertex's wires in 16 bits
_BYTES_PER_WIRE = 6000  # in the trees of a search
_BYTES_PER_ENTRY = 8 * kernels.SLICES
_LARGEST_TABLE = 2**21
_LEAST_CHANCE = 1e-280  # below it, terms that matter may have underflowed


def exact_chances(logic: Logic, budget: Budget) -> Floats | None:
    """For each root, the chances that it holds and that it does not; unless those are beyond the budget."""
    if len(logic.gates) > _MOST_GATES:
        return None
    largest = min(_LARGEST_TABLE, budget.memory / (6 * cores() * _BYTES_PER_ENTRY))
    chances = dict(enumerate([np.array([1.0, 0.0]), *logic.coins]))
    gates = sorted({root >> 1 for root in logic.roots} - chances.keys(), reverse=True)
    with contextlib.suppress(LimitError):
        for done, gate in enumerate(gates):
            network, part = Network(logic, gate), budget.share(1 / (len(gates) - done))
            budget.reserve(_BYTES_PER_WIRE * len(network.wires), _DOING)
            plan = cheapest_plan(network, part.left * cores() * _PRODUCTS_A_SECOND, largest, part.share(0.4))
            if not plan:
                return None
            chances[gate] = _contracted(network, plan, budget)
            if max(chances[gate].min(), logic.coins.min(axis=1).prod()) < _LEAST_CHANCE:  # the second is the least term
                return None
        return np.array([chances[root >> 1][:: 1 if root & 1 else -1] for root in logic.roots])
    return None


class _Table(NamedTuple):
    origin: int
    size: int
    strides: dict[int, int]


class _Program:
    """The joins as the kernel takes them. The wires' tables come first among the entries. The others are on two
    stacks that grow towards each other: a join takes two tables off one, and puts its own on the other."""

    def __init__(self, network: Network, plan: Plan) -> None:
        order = plan.tree.order()
        parts = {index: plan.tree.part(index) for index in range(2 * len(order) + 1)}
        # An axis is the nearer to the start of its tables the sooner it is summed.
        halves = [half for index in order for half in parts[index][:2]]
        last_join = {vertex: turn // 2 for turn, half in enumerate(halves) for vertex in parts[half][2]}
        stack_of = {order[-1]: 0}
        for index in reversed(order):
            stack_of |= dict.fromkeys(parts[index][:2], 1 - stack_of[index])
        tables = {}
        for wire, entered in enumerate(network.wires[:, 0].tolist()):
            strides = {vertex: 2 if vertex == entered else 1 for vertex in parts[wire][2]}
            tables[wire] = _Table(4 * wire + 3 - sum(strides.values()), 0, strides)
        heights, self.entries = [4 * len(tables), 0], 0
        joins: list[tuple[int, ...]] = []
        axes: list[tuple[int, int]] = []
        products: list[tuple[int, ...]] = []
        for index in order:
            left, right, sides = parts[index]
            size, strides, stack = 1, {}, stack_of[index]
            for vertex in sorted(sides, key=last_join.__getitem__):
                strides[vertex], size = size, size * axis_length(*sides[vertex])
            tables[index] = _Table(-heights[1] - size if stack else heights[0], size, strides)
            three = tables.pop(left), tables.pop(right), tables[index]
            heights[stack] += size
            self.entries = max(self.entries, sum(heights))
            heights[1 - stack] -= three[0].size + three[1].size
            start = len(axes)
            for vertex in _inner_first(three, last_join):
                inside = (parts[half][2].get(vertex, (NONE,))[0] for half in (left, right))
                a, b, c = (table.strides.get(vertex, 0) for table in three)
                places = agreements(*inside, sides[vertex][1] if vertex in sides else NONE)
                axes.append((len(products), len(products) + len(places)))
                started = set()
                for i, j, k in places:
                    products.append((a * i, b * j, c * k, k not in started))
                    started.add(k)
            joins.append((*(table.origin for table in three), 1, start, len(axes)))
        self.joins, self.axes, self.products = int32(joins), int32(axes), int32(products)
        self.joins[:, :3] %= self.entries
        self.output = self.joins[-1, 2]


def _inner_first(tables: tuple[_Table, ...], last_join: dict[int, int]) -> list[int]:
    """The order of a join's loops. Each next one adds the least to the entries that those within it touch."""
    left = sorted({*tables[0].strides, *tables[1].strides}, key=last_join.__getitem__)
    order, touched = [], [1, 1, 1]
    while left:
        vertex = min(left, key=lambda v: sum(n for n, table in zip(touched, tables, strict=True) if v in table.strides))
        touched = [n * 2 if vertex in table.strides else n for n, table in zip(touched, tables, strict=True)]
        left.remove(vertex)
        order.append(vertex)
    return order


def _contracted(network: Network, plan: Plan, budget: Budget) -> Floats:
    """The chances that the network's root is false and true."""
    program, count = _Program(network, plan), 2 ** len(plan.sliced)
    batches, start = range(0, count, kernels.SLICES), budget.elapsed
    workers = min(cores(), len(batches), max(1, int(0.7 * budget.memory / (program.entries * _BYTES_PER_ENTRY))))
    budget.reserve(program.entries * _BYTES_PER_ENTRY, _DOING)
    tables = [_aligned(program.entries) for _ in range(workers)]

    def batch(job: tuple[int, Floats]) -> Floats:
        first, entries = job
        values = np.arange(first, first + kernels.SLICES) >> np.arange(len(plan.sliced))[:, None] & 1
        entries[: 4 * len(network.wires)] = network.tables(plan.sliced, values).reshape(-1, kernels.SLICES)
        contractor, done = kernels.Contractor(program.joins, program.axes, program.products, entries), 0
        while done < len(program.joins):
            budget.tick(f"{_DOING} ({first / count:.0%})")
            done = contractor.run(done, _PRODUCTS_PER_TICK)
        return entries[program.output : program.output + 2, :count].sum(axis=1)

    sums: list[Floats] = []
    while len(sums) < len(batches):
        if (budget.elapsed - start) * (len(batches) - len(sums)) > 1.5 * len(sums) * budget.left and sums:
            raise budget.out_of_time(_DOING)  # now, so that the time is left for bounds
        sums += in_threads(batch, zip(batches[len(sums) :], tables, strict=False))
    return np.sum(sums, axis=0)


def _aligned(entries: int) -> Floats:
    """Each entry is whole lines of the processor's cache."""
    memory = np.empty((entries + 1) * kernels.SLICES)
    return memory[-memory.ctypes.data % _BYTES_PER_ENTRY // 8 :][: entries * kernels.SLICES].reshape(entries, -1)
