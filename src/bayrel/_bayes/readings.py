"""The likelihood of measurements: row by row, and in a short form for the sampler."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bayes.predictions import Predictions
from bayrel._data.observations import Measurement
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.unrolled import Unrolled

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_MOST_ATOMS = 8


def by_key(items: Sequence[Item], key: Callable[[Item], Key]) -> dict[Key, list[int]]:
    """The positions of the items that have each key."""
    found: dict[Key, list[int]] = {}
    for position, item in enumerate(items):
        found.setdefault(key(item), []).append(position)
    return found


class Readings:
    """For each row, the slots of its true level, of its noise, and of its density."""

    def __init__(self, predictions: Predictions, rows: Sequence[Measurement], counts: Floats) -> None:
        self._long, self._counts = predictions.long, counts
        self.seen, slots = np.array([each.level for each in rows]), np.empty((len(rows), 2), np.int32)
        for name, own in by_key(rows, lambda each: each.node).items():
            moments = [(rows[i].time, rows[i].context) for i in own]
            slots[own] = predictions.rows(list(predictions.values.measured(name)), [name], moments)
        self.levels, self.noises = slots.T
        errors = self._long.apply(codes.SUBTRACT, self.levels, self._long.constants(self.seen))
        self.chances = self._bell(self._long.apply(codes.MULTIPLY, errors, errors), self.noises, np.ones(len(rows)))

    def _bell(self, squares: Ints, noises: Ints, counts: Floats) -> Ints:
        """The joint density of so many errors with this sum of squares."""
        long = self._long
        precisions = long.apply(codes.DIVIDE, long.constants([-0.5]), long.apply(codes.MULTIPLY, noises, noises))
        logs = long.apply(codes.ADD, long.apply(codes.LOG, noises), long.constants([_LOG_ROOT_TWO_PI]))
        return long.apply(codes.EXP, long.apply(codes.PRODUCTS, squares, precisions, logs, long.constants(-counts)))

    def pooled(self) -> Ints:
        """Slots whose product is that of all rows' densities.

        A unit's levels are mostly sums of a few unknowns, each times a number. A QR decomposition then gives the same
        sum of squares with one term for each unknown, however often the unit was measured.
        """
        long, lines = self._long, _Lines(self._long)
        forms = [lines.of(slot) for slot in self.levels.tolist()]
        keys = [(noise, *sorted(form.keys() - {ONE})) for noise, form in zip(self.noises.tolist(), forms, strict=True)]
        terms: dict[int, list[tuple[int, Sequence[int], Floats]]] = {}  # by their number of unknowns
        for (noise, *unknowns), own in by_key(keys, lambda key: key).items():
            matrix = np.array([[forms[i].get(slot, 0.0) for slot in (*unknowns, ONE)] for i in own])
            matrix[:, -1] -= self.seen[own]
            for row in np.linalg.qr(matrix * np.sqrt(self._counts[own])[:, None], mode="r"):
                used = np.flatnonzero(row[:-1])
                terms.setdefault(len(used), []).append((noise, [unknowns[i] for i in used], row[[*used, -1]]))
        squares: dict[int, list[int]] = {}
        for same in terms.values():
            factors = np.array([row for _, _, row in same])
            slots = int32([[*unknowns, ONE] for _, unknowns, _ in same])
            errors = long.total(long.apply(codes.MULTIPLY, slots, long.constants(factors.ravel()).reshape(slots.shape)))
            for (noise, _, _), square in zip(same, long.apply(codes.MULTIPLY, errors, errors).tolist(), strict=True):
                squares.setdefault(noise, []).append(square)
        counts = np.bincount(self.noises, self._counts).astype(float)
        sums = int32([own[0] if len(own) == 1 else long.total(int32(own)) for own in squares.values()])
        return self._bell(sums, int32(list(squares)), counts[list(squares)])


class _Lines:
    """Slots as weighted sums of others, with ONE for the constant."""

    def __init__(self, long: Unrolled) -> None:
        self._long, self._found = long, dict[int, dict[int, float]]()

    def of(self, slot: int, depth: int = 0) -> dict[int, float]:
        if slot not in self._found:
            found = self._expanded(slot, depth + 1) if depth < 50 else None
            self._found[slot] = found if found is not None and len(found) <= _MOST_ATOMS else {slot: 1.0}
        return self._found[slot]

    def _expanded(self, slot: int, depth: int) -> dict[int, float] | None:
        code, a, b, _, _ = self._long.rows[slot].tolist()
        if code == codes.CONSTANT:
            return {ONE: float(self._long.known(int32([slot]))[0])} if slot != ZERO else {}
        if code not in (codes.ADD, codes.SUBTRACT, codes.MULTIPLY, codes.DIVIDE):
            return None
        first, second = self.of(a, depth), self.of(b, depth)
        if code in (codes.ADD, codes.SUBTRACT):
            sign = 1.0 if code == codes.ADD else -1.0
            return {key: first.get(key, 0.0) + sign * second.get(key, 0.0) for key in first | second}
        if code == codes.MULTIPLY and first.keys() == {ONE}:
            first, second = second, first
        if second.keys() != {ONE} or not second[ONE]:
            return None
        factor = second[ONE] if code == codes.MULTIPLY else 1 / second[ONE]
        return {key: factor * value for key, value in first.items()}
