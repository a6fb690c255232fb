"""Turn a table's rows, with their `any` entries, into a decision diagram over its parents."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from bayrel import _limits
from bayrel._arrays import Floats
from bayrel._errors import LimitError, Place
from bayrel._model.document import Subject
from bayrel._model.expressions import number
from bayrel._model.nodes import Chances, Law, Node, Row

Steps = tuple[tuple[tuple[int, ...], ...], ...]


class DenseRows(Sequence[Row]):
    """Plain numbers, with a row for each combination of the parents' states. A `Row` is made only on demand."""

    def __init__(self, numbers: Floats, sizes: tuple[int, ...], place: Place | None) -> None:
        self.numbers, self.sizes, self._place = numbers, sizes, place

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]

    @cached_property
    def _rows(self) -> tuple[Row, ...]:
        laws = (Chances(tuple(map(number, row)), self._place) for row in self.numbers.tolist())
        return rows_in_order(self.sizes, laws)


def rows_in_order(sizes: Sequence[int], laws: Iterable[Law]) -> tuple[Row, ...]:
    """One for each combination, the last parent changing fastest."""
    singles = ([(state,) for state in range(size)] for size in sizes)
    return tuple(map(Row, itertools.product(*singles), laws))


def first_match(rows: Sequence[Row], parents: Sequence[Node], subject: Subject) -> Steps:
    """A branch is the rows that still match, so a wide table of few rows stays small."""
    settled = [max((i for i, state in enumerate(row.when) if state is not None), default=-1) for row in rows]
    branches: dict[tuple[int, ...], tuple[int, ...]] = {tuple(range(len(rows))): ()}
    steps, work = [], 0
    for depth, parent in enumerate(parents):
        following: dict[tuple[int, ...], tuple[int, ...]] = {}
        targets = []
        for matching, example in branches.items():
            split: list[list[int]] = [[] for _ in parent.states.names]
            for row in matching:
                states = rows[row].when[depth]
                for kept in split if states is None else [split[state] for state in states]:
                    # No row counts after one that matches whatever follows.
                    if not kept or settled[kept[-1]] > depth:
                        kept.append(row)
            for state, kept in enumerate(split):
                if not kept:
                    raise _uncovered((*example, state), parents, subject)
                following.setdefault(tuple(kept), (*example, state))
            targets.append([tuple(kept) for kept in split])
            work += len(split) + len(matching)
            if work > _limits.TABLE_ENTRIES:
                cause = f"{subject.title}: its table needs more than {_limits.TABLE_ENTRIES:,} entries"
                raise LimitError(f"{cause}; split it with intermediate nodes", subject.place)
        last = depth == len(parents) - 1
        index = {kept: kept[0] if last else i for i, kept in enumerate(following)}
        steps.append(tuple(tuple(index[kept] for kept in branch) for branch in targets))
        branches = following
    return tuple(steps)


@lru_cache(256)
def every_combination(sizes: tuple[int, ...]) -> Steps:
    """Each has a row of its own, the last parent changing fastest."""
    return tuple(
        tuple(tuple(range(b * size, (b + 1) * size)) for b in range(math.prod(sizes[:i])))
        for i, size in enumerate(sizes)
    )


def _uncovered(states: tuple[int, ...], parents: Sequence[Node], subject: Subject) -> Exception:
    shown = ", ".join(f"{p.name}={p.states.names[s]}" for p, s in zip(parents, states, strict=False))
    return subject.error(f": no row of its table matches {shown}. Add a row, or end with a row of any")
