"""The terms of a circuit's output, largest first (Lawler's partition of the solutions)."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._circuit.circuit import Circuit
from bayrel._native import terms as kernels

if TYPE_CHECKING:
    from bayrel._circuit.tensors import AnyCircuit

_DOING = "listing the most probable"
_BYTES_PER_TERM = 1000  # its entries here, and what the caller makes of it


def largest_terms(circuit: "AnyCircuit", inputs: Floats, budget: Budget) -> Iterator[tuple[float, Ints]]:
    """Each nonzero term's logarithm, and the inputs that it multiplies."""
    with np.errstate(divide="ignore"):
        input_logs = np.log(np.concatenate([[0.0, 1.0], inputs]))
    if isinstance(circuit, Circuit):
        yield from _in_order(circuit, input_logs, budget)
        return
    from bayrel._circuit.leading import leading_parts

    seen = set()
    for part, least in leading_parts(circuit, input_logs, budget):
        for log, used in _in_order(part, input_logs, budget):
            budget.tick(_DOING)
            if log < least:
                break
            if (key := np.sort(used).tobytes()) not in seen:
                seen.add(key)
                yield log, used


def _in_order(circuit: Circuit, input_logs: Floats, budget: Budget) -> Iterator[tuple[float, Ints]]:
    operations, output = circuit.operations, int(circuit.outputs[0])
    logs = np.empty(len(circuit))
    logs[: len(input_logs)] = input_logs
    kernels.largest_logs(operations, logs)
    flipped = np.zeros(len(operations), np.uint8)
    # An entry is the next of a term's variations: that term's cost and flips, and what may still be flipped.
    waiting: list[tuple[float, int, float, list[int], Ints, Floats]] = []
    arrival = count()

    def offer(cost: float, flips: list[int], choices: Ints, losses: Floats) -> None:
        if len(choices):
            heapq.heappush(waiting, (cost + losses[0], next(arrival), cost, flips, choices, losses))

    cost = -float(logs[output])
    flips: list[int] = []
    held = 0
    while cost < np.inf:
        flipped[flips] = True
        used, choices, losses = kernels.trace(operations, output, logs, flipped)
        flipped[flips] = False
        held += _BYTES_PER_TERM + used.nbytes + choices.nbytes + losses.nbytes
        budget.reserve(held, _DOING)
        yield -cost, used
        order = np.argsort(losses, kind="stable")
        offer(cost, flips, choices[order], losses[order])
        if not waiting:
            return
        cost, _, earlier_cost, earlier_flips, choices, losses = heapq.heappop(waiting)
        flips = [*earlier_flips, int(choices[0])]
        offer(earlier_cost, earlier_flips, choices[1:], losses[1:])
