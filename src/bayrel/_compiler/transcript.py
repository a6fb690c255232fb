"""A circuit as rows of a tape."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayrel._budget import Budget
from bayrel._values.codes import ONE, ZERO
from bayrel._values.tape import Tape

if TYPE_CHECKING:
    from bayrel._circuit.tensors import AnyCircuit


def written_on(tape: Tape, circuit: "AnyCircuit", inputs: Sequence[int], budget: Budget, doing: str) -> list[int]:
    """The slots of its outputs, from those of its inputs."""
    flat, slots = circuit.flat(budget), [ZERO, ONE, *inputs]
    budget.reserve(400 * len(flat), doing)
    for start in range(0, len(flat.operations), 2**16):
        budget.tick(doing)
        for a, b, c, d in flat.operations[start : start + 2**16].tolist():
            slots.append(tape.products(slots[a], slots[b], slots[c], slots[d]))
    return [slots[output] for output in flat.outputs]
