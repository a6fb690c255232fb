"""The one evaluation of a gate. The compiler, `simulate`, `convert` and `learn` all go by these functions."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from bayrel._arrays import Floats, Ints, int32

# On a scale where higher is better: performance levels, minus the rank of a named state, or -1 for a failure.
_OPERATIONS: dict[str, np.ufunc] = {
    "sum": np.add,
    **dict.fromkeys(("min", "series", "or"), np.minimum),
    **dict.fromkeys(("max", "parallel", "and"), np.maximum),
}


def output(form: str, inputs: Floats, needs: int = 0) -> Floats:
    """On that scale, from a row for each input. A case (column) with a nan gives nan."""
    if form != "atleast":
        return _OPERATIONS[form].reduce(inputs, axis=0)
    failures = -inputs.sum(axis=0)
    return np.where(np.isnan(failures), np.nan, -1.0 * (failures >= needs))


class Steps:
    """A function of several arguments, read one at a time: `tables[i][branch, state]` is the next branch.

    There is one branch at the start. After the last argument the branches are the function's states.
    """

    __slots__ = ("_key", "size", "tables")

    def __init__(self, tables: Iterable[Any], size: int) -> None:
        self.tables: tuple[Ints, ...] = tuple(int32(table) for table in tables)
        self.size = size
        self._key = hash((size, *(table.tobytes() for table in self.tables)))

    def __hash__(self) -> int:
        return self._key

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Steps)
            and (self._key, self.size, len(self.tables)) == (other._key, other.size, len(other.tables))
            and all(map(np.array_equal, self.tables, other.tables))
        )

    def evaluate(self, states: Iterable[Any]) -> Any:
        """From a state of each argument, or an array of them."""
        branch: Any = 0
        for table, state in zip(self.tables, states, strict=True):
            branch = table[branch, state]
        return branch


EITHER = Steps([[[0, 1]], [[0, 1], [1, 0]]], 2)  # an odd number of two


def pair_steps(form: str, left: Sequence[Any], right: Sequence[Any], result: Sequence[Decimal | int]) -> Steps:
    """A gate of two inputs, from what each state of theirs and of its own stands for on the scale."""
    index = {value: state for state, value in enumerate(result)}
    values = _OPERATIONS[form].outer(np.array(left, object), np.array(right, object))
    return Steps([[range(len(left))], [[index[value] for value in row] for row in values.tolist()]], len(result))


@lru_cache(256)
def numbering_steps(sizes: tuple[int, ...]) -> Steps:
    """The number of each combination of the arguments' states, the last changing fastest."""
    counts = [*accumulate(sizes, mul)]
    return Steps([np.arange(count).reshape(-1, size) for count, size in zip(counts, sizes, strict=True)], counts[-1])


@lru_cache(256)
def counting_steps(needs: int, count: int) -> Steps:
    """At least `needs` of `count` are true. A branch is a count so far that still matters."""
    tables, low, high = [], 0, 0
    shapes: dict[tuple[int, ...], Ints] = {}
    for left in range(count - 1, -1, -1):
        # The lowest branch is past hope once it exists, and the highest has enough.
        next_low, next_high = max(0, needs - left - 1), min(needs, high + 1)
        shape = (low - next_low, high - next_low, next_high - next_low)
        if shape not in shapes:
            shapes[shape] = int32(np.clip(np.arange(shape[0], shape[1] + 1)[:, None] + [0, 1], 0, shape[2]))
        tables.append(shapes[shape])
        low, high = next_low, next_high
    return Steps(tables, 2)
