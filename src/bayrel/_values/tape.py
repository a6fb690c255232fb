"""Scalar arithmetic recorded as rows, with complements that lose no precision."""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._model.expressions import number
from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO

Row = tuple[int, int, int, int, int]

_FOLDED: dict[int, Callable[[Any, Any, Any, Any], float]] = {
    codes.ADD: lambda a, b, c, d: a + b,
    codes.MULTIPLY: lambda a, b, c, d: a * b,
    codes.PRODUCTS: lambda a, b, c, d: a * b + c * d,
    codes.SUBTRACT: lambda a, b, c, d: a - b,
    codes.DIVIDE: lambda a, b, c, d: a / b,
    codes.POWER: lambda a, b, c, d: math.pow(a, b),
    codes.EXP: lambda a, *_: math.exp(a),
    codes.EXPM1: lambda a, *_: math.expm1(a),
    codes.LOG: lambda a, *_: math.log(a),
    codes.LOG_GAMMA: lambda a, *_: math.lgamma(a),
    codes.LOGISTIC: lambda a, *_: 1 / (1 + math.exp(-a)),
    codes.FLOOR: lambda a, *_: float(math.floor(a)),
    codes.CHOOSE: lambda a, b, c, d: c if a <= b else d,
}


class Tape:
    """Equal rows are recorded once. `known[slot]` is a slot's value where no input bears on it."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.known: list[float | None] = []
        self.input_count = 0
        self.solvers: set[object] = set()  # keeps alive those that its rows name
        self._slots: dict[tuple[float, ...], int] = {}
        self._rests: dict[int, int] = {}
        self._constant_rests: dict[int, float] = {}
        self._searched: dict[tuple[int, int], int | None] = {}
        self._arrays: tuple[Ints, Floats] = int32([]), np.empty(0)
        self.constant(0.0)
        self.constant(1.0)

    def constant(self, value: float, rest: float | None = None) -> int:
        rest = 1 - value if rest is None else rest
        slot = self._slots.setdefault((value, rest), len(self.rows))
        if slot == len(self.rows):
            self.rows.append((codes.CONSTANT, 0, 0, 0, 0))
            self.known.append(value)
            self._constant_rests[slot] = rest
        return slot

    def probabilities(self, values: list[float]) -> list[int]:
        """Constants for the many entries of a table, without the search for equal rows."""
        first = len(self.rows)
        self.rows += [self.rows[ZERO]] * len(values)
        self.known += values
        return [slot if 0 < value < 1 else int(value) for slot, value in enumerate(values, first)]

    def input(self) -> int:
        self.rows.append((codes.INPUT, self.input_count, 0, 0, 0))
        self.known.append(None)
        self.input_count += 1
        return len(self.rows) - 1

    def reserve(self) -> int:
        """An input that has no number until `release`, so that those made before then keep theirs."""
        self.rows.append((codes.INPUT, -1, 0, 0, 0))
        self.known.append(None)
        return len(self.rows) - 1

    def release(self, slot: int) -> int:
        """Returns its number."""
        self.rows[slot] = (codes.INPUT, self.input_count, 0, 0, 0)
        self.input_count += 1
        return self.input_count - 1

    def apply(self, code: int, a: int, b: int = ZERO, c: int = ZERO, d: int = ZERO) -> int:
        row = (code, a, b, c, d)
        slot = self._slots.setdefault(row, len(self.rows))
        if slot == len(self.rows):
            known, value = self.known, None
            arguments = (known[a], known[b], known[c], known[d])
            if code in _FOLDED and None not in arguments:
                try:
                    value = _FOLDED[code](*arguments)
                except (ArithmeticError, ValueError):
                    value = None  # the kernel gives inf or nan, which the checks then report
            self.rows.append(row)
            known.append(value)
        return slot

    def add(self, a: int, b: int) -> int:
        return a + b if ZERO in (a, b) else self.apply(codes.ADD, min(a, b), max(a, b))

    def total(self, slots: Iterable[int]) -> int:
        total = ZERO
        for slot in slots:
            total = self.add(total, slot)
        return total

    def multiply(self, a: int, b: int) -> int:
        return a * b if min(a, b) <= ONE else self.apply(codes.MULTIPLY, min(a, b), max(a, b))

    def products(self, a: int, b: int, c: int, d: int) -> int:
        if ZERO in (a, b, c, d) or (ONE in (a, b) and ONE in (c, d)):
            return self.add(self.multiply(a, b), self.multiply(c, d))
        return self.apply(codes.PRODUCTS, a, b, c, d)

    def subtract(self, a: int, b: int) -> int:
        if b == ZERO:
            return a
        if a == ZERO and self.rows[b][:2] == (codes.SUBTRACT, ZERO):
            return self.rows[b][2]
        return self.rest(b) if a == ONE else self.apply(codes.SUBTRACT, a, b)

    def negate(self, a: int) -> int:
        return self.subtract(ZERO, a)

    def divide(self, a: int, b: int) -> int:
        return a if b == ONE else self.apply(codes.DIVIDE, a, b)

    def scale(self, factor: float, a: int) -> int:
        return self.multiply(self.constant(factor), a)

    def exp(self, a: int) -> int:
        return self.apply(codes.EXP, a)

    def log(self, a: int) -> int:
        code, inner = self.rows[a][:2]
        if code == codes.LOGISTIC:
            return self.negate(self.apply(codes.SOFTPLUS, self.negate(inner)))
        return ZERO if a == ONE else inner if code == codes.EXP else self.apply(codes.LOG, a)

    def least(self, a: int, b: int) -> int:
        return self.apply(codes.CHOOSE, b, a, b, a)

    def greatest(self, a: int, b: int) -> int:
        return self.apply(codes.CHOOSE, a, b, b, a)

    def substituted(self, slots: Sequence[int], old: int, new: int) -> list[int]:
        """The slots, with `new` standing wherever `old` did."""
        below, pending = set(), list(slots)
        while pending:
            if (slot := pending.pop()) > old and slot not in below and self.rows[slot][0] > codes.INPUT:
                below.add(slot)
                pending += self.rows[slot][1:]
        moved = {old: new}
        for slot in sorted(below):
            code, *operands = self.rows[slot]
            moved[slot] = self.apply(code, *(moved.get(each, each) for each in operands))
        return [moved.get(slot, slot) for slot in slots]

    def arrays(self) -> tuple[Ints, Floats]:
        """The rows, with every known slot as a constant, and the constants' values."""
        if len(self._arrays[0]) < len(self.rows):
            rows = int32(self.rows)
            rows[[value is not None for value in self.known]] = 0
            self._arrays = rows, np.array([value or 0.0 for value in self.known])
        return self._arrays

    def spread(self, marks: list[bool], inputs: Container[int]) -> list[bool]:
        """Bring the marks up to date: one for each slot, set if any input with these numbers bears on it."""
        for code, a, b, c, d in self.rows[len(marks) :]:
            marks.append(
                marks[a] or marks[b] or marks[c] or marks[d]
                if code > codes.INPUT
                else code == codes.INPUT and a in inputs
            )
        return marks

    def input_depths(self, needs: Mapping[int, Sequence[int]]) -> dict[int, int]:
        """How many rounds it takes to reach each of these inputs, if it needs those slots first."""
        if all(self.known[slot] is not None for slots in needs.values() for slot in slots):
            return dict.fromkeys(needs, 1)
        depths: list[int] = []
        found = {}
        for code, *slots in self.rows:
            if code == codes.INPUT and slots[0] in needs:
                found[slots[0]] = 1 + max(depths[slot] for slot in needs[slots[0]])
                depths.append(found[slots[0]])
            else:
                depths.append(max(depths[slot] for slot in slots) if code > codes.INPUT else 0)
        return found

    def pair(self, slot: int, rest: int) -> None:
        """Record that the two add up to one."""
        if slot != rest:
            self._rests[slot] = rest
            self._rests.setdefault(rest, slot)

    def rest(self, slot: int) -> int:
        """One minus the slot, from its own makings where they are known."""
        self._searched.clear()
        rest = self._precise_rest(slot, 30)
        if rest is None:
            rest = self.apply(codes.SUBTRACT, ONE, slot)
        self.pair(slot, rest)
        return rest

    def _precise_rest(self, slot: int, depth: int) -> int | None:
        if (slot, depth) not in self._searched:  # rows share operands, so the ways to one can be exponentially many
            self._searched[slot, depth] = self._rest_from_operands(slot, depth)
        return self._searched[slot, depth]

    def _rest_from_operands(self, slot: int, depth: int) -> int | None:
        if slot in self._rests:
            return self._rests[slot]
        code, a, b, c, d = self.rows[slot]
        if code == codes.CONSTANT:
            value = self.known[slot] or 0.0
            return self.constant(
                self._constant_rests[slot] if slot in self._constant_rests else number(value).rest, value
            )
        if code in (codes.LOGISTIC, codes.NORMAL_CDF):
            return self.apply(code, self.negate(a))
        if code == codes.EXP:
            return self.negate(self.apply(codes.EXPM1, a))
        if code == codes.SUBTRACT and a == ZERO and self.rows[b][0] == codes.EXPM1:
            return self.exp(self.rows[b][1])
        if not depth:
            return None
        if code == codes.SUBTRACT and (rest := self._precise_rest(a, depth - 1)) is not None and a != ZERO:
            return self.add(rest, b)
        if code == codes.POWER and (rest := self._precise_rest(a, depth - 1)) is not None:
            # log1p(-rest) by Kahan's quotient, which stays right for tiny rests.
            rounded = self.apply(codes.SUBTRACT, ONE, rest)
            step = self.apply(codes.SUBTRACT, ONE, rounded)
            quotient = self.divide(self.multiply(self.log(rounded), rest), step)
            log = self.apply(codes.CHOOSE, step, ZERO, self.negate(rest), quotient)
            return self._near_one(a, slot, self.negate(self.apply(codes.EXPM1, self.multiply(b, log))))
        if code in (codes.MULTIPLY, codes.CHOOSE):
            pair = (a, b) if code == codes.MULTIPLY else (c, d)
            first, second = (self._precise_rest(each, depth - 1) for each in pair)
            if first is not None and second is not None:
                if code == codes.CHOOSE:
                    return self.apply(code, a, b, first, second)
                return self._near_one(a, slot, self._near_one(b, slot, self.products(first, ONE, a, second)))
        return None

    def _near_one(self, factor: int, slot: int, precise: int) -> int:
        """The precise complement where the factor is between a half and one; else a plain subtraction."""
        plain = self.apply(codes.SUBTRACT, ONE, slot)
        inner = self.apply(codes.CHOOSE, factor, ONE, precise, plain)
        return self.apply(codes.CHOOSE, factor, self.constant(0.5), plain, inner)
