"""Fold the rows and bars of copies into one with a count, where their figures are equal."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

_NUMBER = re.compile(r"(?<=.)\[([0-9]{1,9})\]")
_ROUNDING = 1e-9  # copies are summed in different orders

Pattern = tuple[tuple[str, ...], ...]  # of each label, the text around its numbers
Numbers = tuple[int, ...]
Figures = Sequence[float | None]


class Fold(NamedTuple):
    first: int  # the row that stands for all
    labels: Sequence[str]
    size: int


def has_copies(labels: Iterable[str]) -> bool:
    return any("[" in label for label in labels)


def folds(rows: Iterable[tuple[Sequence[str], Hashable, Figures]]) -> list[Fold]:
    """Each row is its labels, what else it shows, and its figures. A fold names just its own: `Disk[1..3, 5]`."""
    kinds: dict[tuple[Pattern, Hashable, Hashable], list[tuple[Figures, dict[Numbers, int]]]] = {}
    alone, vectors = [], set()
    for index, (labels, shown, figures) in enumerate(rows):
        pieces = [_NUMBER.split(label) for label in labels]
        numbers = tuple(int(number) for each in pieces for number in each[1::2])
        pattern = tuple(tuple(each[::2]) for each in pieces)
        vectors.update([pattern] if 0 in numbers else [])  # copies count from 1
        groups = kinds.setdefault((pattern, shown, _rough(figures)), []) if numbers else []
        members = next((own for leader, own in groups if are_equal(leader, figures)), None)
        if members is None:
            groups.append((figures, members := {}))
        if not numbers or members.setdefault(numbers, index) != index:
            alone.append(Fold(index, labels, 1))
    for (pattern, *_), groups in kinds.items():
        for _, members in groups:
            blocks = ([[number] for number in each] for each in members) if pattern in vectors else _blocks(members)
            alone += (_fold(pattern, block, members) for block in blocks)
    return sorted(alone)


def are_equal(first: Figures, second: Figures) -> bool:
    return all(
        a == b or (a is not None and b is not None and (math.isclose(a, b, rel_tol=_ROUNDING) or (a != a and b != b)))
        for a, b in zip(first, second, strict=True)
    )


def _rough(figures: Figures) -> tuple[str, ...]:
    return tuple([f"{each or 0:.6g}" for each in figures])


def _blocks(members: Iterable[Numbers]) -> Iterator[list[list[int]]]:
    """The members as products of one set of numbers for each bracket."""
    tails: dict[int, set[Numbers]] = {}
    for numbers in members:
        if not numbers:
            yield []
            return
        tails.setdefault(numbers[0], set()).add(numbers[1:])
    heads: dict[frozenset[Numbers], list[int]] = {}
    for head, own in tails.items():
        heads.setdefault(frozenset(own), []).append(head)
    for rest, numbers_with_it in heads.items():
        yield from ([sorted(numbers_with_it), *block] for block in _blocks(rest))


def _fold(pattern: Pattern, block: list[list[int]], members: dict[Numbers, int]) -> Fold:
    ranges = map(_ranges, block)
    labels = [first + "".join(f"[{next(ranges)}]{piece}" for piece in rest) for first, *rest in pattern]
    return Fold(members[tuple(each[0] for each in block)], labels, math.prod(map(len, block)))


def _ranges(numbers: list[int]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]))
    return ", ".join(f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def likeness(names: Iterable[str]) -> Hashable:
    """The same for two sets of events that differ only in the numbers of their copies."""
    return frozenset(Counter(_NUMBER.sub("[*]", name) for name in names).items())


def like_sets(sets: Sequence[tuple[Sequence[str], float]]) -> list[tuple[int, int, bool]]:
    """Of a ranking of sets of events: the first of each kind, how many it has, and whether more may be unlisted."""
    kinds: dict[Hashable, list[list[int]]] = {}
    for index, (names, figure) in enumerate(sets):
        groups = kinds.setdefault(likeness(names), [])
        if not (groups and are_equal([sets[groups[-1][0]][1]], [figure])):
            groups.append([])
        groups[-1].append(index)
    return sorted(
        (own[0], len(own), has_copies(sets[own[0]][0]) and are_equal([sets[own[0]][1]], [sets[-1][1]]))
        for groups in kinds.values()
        for own in groups
    )
