"""The minimal cut sets of an event: counted by order, and written as a circuit with a term for each."""

from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._circuit.circuit import Circuit
from bayrel._compiler.fragment import ONE, ZERO, Task, Writer
from bayrel._compiler.graph import AND, CHANCE, STEPS, Graph
from bayrel._compiler.modules import Module, modules
from bayrel._compiler.simplify import simplified
from bayrel._compiler.solver import diagram_of
from bayrel._native import cutsets

_DOING = "finding the minimal cut sets"
_SLICE = 2**20


class Counts(NamedTuple):
    least: int
    by_order: Floats


class CutSetFamily(NamedTuple):
    counts: Counts
    circuit: Circuit
    sources: list[int]  # of its inputs


def cut_sets_of(graph: Graph, top: int, budget: Budget) -> CutSetFamily:
    """A cut set makes the top hold while every other event does not. Each module stands for its leaving the state
    that it has when no event happens, so its own minimal sets can be put in its place."""
    graph, (top,) = simplified(graph, [top], budget)
    quiet, uses = _quiet_states(graph), graph.uses([top])
    events = [index for index, vertex in enumerate(graph.vertices) if index and uses[index] and vertex.kind is CHANCE]
    writer = Writer(2 + len(events))
    found = {index: (Counts(1, np.ones(1)), 2 + i) for i, index in enumerate(events)} | {
        0: (Counts(0, np.zeros(0)), ZERO)
    }
    if quiet[top >> 1] ^ (top & 1):
        found[top >> 1] = Counts(0, np.ones(1)), ONE
    else:
        solved: dict[tuple[Module, int], tuple[Ints, list[int]]] = {}
        for module, indices in modules(graph, [top], events_only=True):
            budget.tick(_DOING)
            turns = [quiet[index] if i < module.leaves else 0 for i, index in enumerate(indices)]
            turned = tuple(
                each._replace(arguments=tuple(a ^ turns[a >> 1] for a in each.arguments)) for each in module.vertices
            )
            key = module._replace(vertices=turned), quiet[indices[-1]]
            if key not in solved:
                solved[key] = _minimal_sets(*key, budget)
            sets, leaves = solved[key]
            found[indices[-1]] = _joined(sets, [found[indices[leaf]] for leaf in leaves], writer, budget)
    counts, output = found[top >> 1]
    return CutSetFamily(
        counts, Circuit(len(events), writer.operations(), int32([output])), [graph.vertices[i].detail for i in events]
    )


def _quiet_states(graph: Graph) -> list[int]:
    states: list[int] = []
    for kind, arguments, _, detail in graph.vertices:
        inputs, state = [states[each >> 1] ^ (each & 1) for each in arguments], 0
        for table, each in zip(detail.tables, inputs, strict=True) if kind is STEPS else ():
            state = int(table[state, each])
        states.append(
            state if kind in (CHANCE, STEPS) else int(sum(inputs) >= (len(inputs) if kind is AND else detail))
        )
    return states


def _minimal_sets(module: Module, quiet: int, budget: Budget) -> tuple[Ints, list[int]]:
    """Rows of sets, of which the last is the module's; and the leaf at each level."""
    nodes, roots, variables = diagram_of(Task(module, (len(module.vertices) - 1,)), budget).finished()
    root = int(roots[1 - quiet])
    minimiser, done = cutsets.Minimiser(nodes, root, len(variables)), False
    while not done:
        budget.tick(f"{_DOING} ({minimiser.count:,} nodes)")
        if minimiser.is_full:
            budget.reserve(nodes.nbytes + 100 * len(minimiser.table), _DOING)
            minimiser.grow()
        done = minimiser.run(_SLICE)
    kept = np.concatenate([[0, 1], cutsets.reached(minimiser.table, minimiser.family_of(root), False)])
    moved = np.zeros(kept[-1] + 1, np.int32)
    moved[kept] = np.arange(len(kept))
    rows = minimiser.table[kept]
    rows[:, 1:3] = moved[rows[:, 1:3]]
    return rows, [(int(each.weights[0]) - 2) // 2 for each in variables]


def _joined(sets: Ints, levels: list[tuple[Counts, int]], writer: Writer, budget: Budget) -> tuple[Counts, int]:
    """With each level's own sets in its place."""
    if len(sets) == 2:
        return Counts(0, np.zeros(0)), ZERO
    orders = int32([(each.least, each.least + max(1, len(each.by_order))) for each, _ in levels])
    own = [each.by_order if len(each.by_order) else np.zeros(1) for each, _ in levels]
    ranges = np.empty((len(sets), 2), np.int32)
    cutsets.order_ranges(sets, orders, ranges)
    starts = np.concatenate([[0], np.cumsum(ranges[:, 1] - ranges[:, 0], dtype=np.int64)])
    budget.reserve(8 * starts[-1] + 60 * (writer.next_slot + len(sets)), "counting the cut sets")
    counts = np.zeros(starts[-1])
    cutsets.count_by_order(sets, ranges, starts, orders, np.cumsum([0, *map(len, own)]), np.concatenate(own), counts)
    slots = np.concatenate([[ZERO, ONE], writer.next_slot + np.arange(len(sets) - 2)])
    writer.add(slots[sets[2:, 1]], ONE, int32([slot for _, slot in levels])[sets[2:, 0]], slots[sets[2:, 2]])
    return Counts(int(ranges[-1, 0]), counts[starts[-2] :].copy()), int(slots[-1])
