"""The part of a circuit with tables that holds its largest terms, as plain operations.

A pass of maxima gives each entry its largest term. From the results down, a product is then kept only if what it
falls short of its entry, and that entry of the result, is within a margin.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._budget import Budget
from bayrel._circuit.blocks import ENTRIES, FIRST_AXIS, LEFT, RANK, RESULT, RIGHT, WORK, Plan, segments
from bayrel._circuit.circuit import Circuit
from bayrel._circuit.tensors import TensorCircuit
from bayrel._native import terms as kernels

_DOING = "listing the most probable"
_FIRST_MARGIN, _ROUNDING = 0.25, 1e-6  # in logarithms


def leading_parts(circuit: TensorCircuit, input_logs: Floats, budget: Budget) -> Iterator[tuple[Circuit, float]]:
    """Ever larger parts, each with the logarithm down to which it has every term. The last has all."""
    frame, first = circuit.frame, len(input_logs)
    budget.reserve(8 * sum(block.plan.size for block in circuit.blocks), _DOING)
    logs, tables = np.concatenate([input_logs, np.empty(len(frame.operations))]), []
    for start, stop, block in segments(circuit.blocks, len(frame.operations)):
        kernels.largest_logs(frame.operations[start:stop], logs[: first + stop])
        if block:
            assert not block.plan.has_slopes
            tables.append(np.full(block.plan.size, -np.inf))
            tables[-1][: len(block.slots)] = logs[block.slots]
            for steps in block.plan.slices(budget):
                kernels.largest_in_tables(steps, block.plan.axes, tables[-1])
            logs[first + block.start : first + block.stop] = tables[-1][block.plan.results]
    margin, is_whole = _FIRST_MARGIN, False
    while not is_whole:
        near = [
            _near_products(block.plan, own, margin + _ROUNDING, budget)
            for block, own in zip(circuit.blocks, tables, strict=True)
        ]
        is_whole = all(has_all for _, has_all in near)
        part = circuit.written([partial(_operations, products) for products, _ in near], budget)
        yield part, -np.inf if is_whole else logs[frame.outputs[0]] - margin
        margin *= 2


def _near_products(plan: Plan, logs: Floats, margin: float, budget: Budget) -> tuple[Ints, bool]:
    """Rows of the places of each product's result and factors, by result; and whether none but zeros were left out."""
    # By the start of a table: places in it, and the margin that is left at each. One step reads each table.
    needed = {int(plan.results[0]): (plan.results, np.full(len(plan.results), margin))}
    found, count, has_all = [], 0, True
    for step in plan.steps[::-1].tolist():
        budget.tick(_DOING)
        places, margins = needed.pop(step[RESULT])
        order = np.lexsort((-margins, places))
        order = order[np.diff(places[order], prepend=-1) > 0]
        places, margins = places[order], margins[order]
        budget.reserve(100 * (count + len(places) * step[WORK] // step[ENTRIES]), _DOING)
        left, right = (np.full((len(places), 1), step[side]) for side in (LEFT, RIGHT))
        for size, stride, by_left, by_right in plan.axes[step[FIRST_AXIS] :][: step[RANK]].tolist():
            states = ((places - step[RESULT]) // stride % size)[:, None] if stride else np.arange(size)
            left, right = left + states * by_left, right + states * by_right
        terms = logs[left] + logs[right]
        with np.errstate(invalid="ignore"):
            left_over = margins[:, None] - (logs[places][:, None] - terms)
        kept = left_over >= 0
        has_all = has_all and np.count_nonzero(kept) == np.count_nonzero(terms > -np.inf)
        found.append(np.stack([places[np.nonzero(kept)[0]], left[kept], right[kept]]))
        count += found[-1].shape[1]
        needed[step[LEFT]], needed[step[RIGHT]] = (found[-1][1], left_over[kept]), (found[-1][2], left_over[kept])
    return np.concatenate(found[::-1], axis=1), has_all


def _operations(products: Ints, plan: Plan, slots: Ints, first_slot: int, budget: Budget) -> tuple[Ints, Ints]:
    """Each adds one product to the sum so far of its entry."""
    results, left, right = products

    def slots_of(places: Ints) -> Ints:
        after = np.searchsorted(results, places, "right")
        made = np.where(after > np.searchsorted(results, places), first_slot + after - 1, 0)
        return np.where(places < len(slots), slots[np.minimum(places, len(slots) - 1)], made)

    so_far = np.where(np.diff(results, prepend=-1) == 0, first_slot - 1 + np.arange(len(results)), 0)
    operations = np.stack([slots_of(left), slots_of(right), so_far, np.ones_like(so_far)], axis=1)
    return int32(operations), int32(slots_of(plan.results))
