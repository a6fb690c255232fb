"""Derivatives by one input, written onto the same tape."""

import math

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.tape import Tape


class Derivative:
    def __init__(self, tape: Tape, by: int) -> None:
        self._tape, self._by = tape, tape.rows[by][1]
        self._marks: list[bool] = []
        self._slopes = {by: ONE}

    def of(self, slot: int) -> int:
        tape, slopes = self._tape, self._slopes
        marks = tape.spread(self._marks, [self._by])
        needed, pending = set(), [slot]
        while pending:
            at = pending.pop()
            if marks[at] and at not in slopes and at not in needed:
                needed.add(at)
                pending += tape.rows[at][1:]
        for at in sorted(needed):
            slopes[at] = self._row(at)
        return slopes.get(slot, ZERO)

    def _row(self, slot: int) -> int:
        tape = self._tape
        code, a, b, c, d = tape.rows[slot]
        da, db, dc, dd = (self._slopes.get(each, ZERO) for each in (a, b, c, d))
        match code:
            case codes.ADD:
                return tape.add(da, db)
            case codes.SUBTRACT:
                return tape.subtract(da, db)
            case codes.MULTIPLY | codes.PRODUCTS:
                return tape.add(tape.products(da, b, a, db), tape.products(dc, d, c, dd))
            case codes.DIVIDE:
                return tape.divide(tape.subtract(da, tape.multiply(slot, db)), b)
            case codes.POWER:
                by_base = tape.multiply(b, tape.apply(codes.POWER, a, tape.subtract(b, ONE)))
                return tape.products(by_base, da, tape.multiply(slot, tape.log(a)), db)
            case codes.CHOOSE:
                return tape.apply(code, a, b, dc, dd)
            case codes.FLOOR:
                return ZERO
            case codes.SOLVED:
                # A central difference, which is good to about 1e-9.
                after, before = (tape.apply(code, a, b, tape.scale(1 + step, c), d) for step in (1e-5, -1e-5))
                return tape.multiply(tape.divide(tape.subtract(after, before), tape.scale(2e-5, c)), dc)
            case codes.LOG:
                return tape.divide(da, a)
            case codes.EXP | codes.EXPM1:
                return tape.multiply(tape.exp(a), da)
            case codes.SOFTPLUS:
                return tape.multiply(tape.apply(codes.LOGISTIC, a), da)
            case codes.LOGISTIC:
                return tape.multiply(tape.multiply(slot, tape.rest(slot)), da)
            case codes.NORMAL_CDF:
                bell = tape.exp(tape.scale(-0.5, tape.multiply(a, a)))
                return tape.multiply(tape.scale(1 / math.sqrt(2 * math.pi), bell), da)
        assert code in (codes.GAMMA_BELOW, codes.GAMMA_ABOVE) and da == ZERO, "a shape never depends on time"
        log = tape.subtract(
            tape.multiply(tape.subtract(a, ONE), tape.log(b)), tape.add(b, tape.apply(codes.LOG_GAMMA, a))
        )
        slope = tape.multiply(tape.exp(log), db)
        return slope if code == codes.GAMMA_BELOW else tape.negate(slope)
