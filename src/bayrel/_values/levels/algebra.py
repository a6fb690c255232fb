"""Rearrange what a tape has recorded: substitute in it, find its linear parts, and solve it for one variable."""

from collections.abc import Collection, Mapping, Sequence

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.priors import Latent
from bayrel._values.tape import Tape

_TINY, _LEAST_FACTOR, _HUGE = 1e-300, 1e-100, 1e100


def resting(tape: Tape, slots: Sequence[int], sources: Collection[int]) -> set[int]:
    """Among these slots and all beneath them: the sources, and what rests on those."""
    below, pending = set(), list(slots)
    while pending:
        if (slot := pending.pop()) not in below:
            below.add(slot)
            pending += tape.rows[slot][1:] if tape.rows[slot][0] > codes.INPUT and slot not in sources else ()
    found: set[int] = set()
    for slot in sorted(below):
        if slot in sources or (tape.rows[slot][0] > codes.INPUT and not found.isdisjoint(tape.rows[slot][1:])):
            found.add(slot)
    return found


def choose(tape: Tape, a: int, b: int, at_most: int, above: int) -> int:
    first, second = tape.known[a], tape.known[b]
    if first is not None and second is not None:
        return at_most if first <= second else above
    return at_most if at_most == above else tape.apply(codes.CHOOSE, a, b, at_most, above)


def clipped(tape: Tape, slot: int, low: float, high: float | None = None) -> int:
    """So that no value or slope overflows where the answer is plain anyway."""
    slot = choose(tape, slot, tape.constant(low), tape.constant(low), slot)
    return slot if high is None else choose(tape, slot, tape.constant(high), slot, tape.constant(high))


def _log(tape: Tape, slot: int) -> int:
    return tape.log(slot if tape.rows[slot][0] == codes.EXP else clipped(tape, slot, _TINY))


class Template:
    """Some slots, to be copied with others in the place of the `sources`. What is multiplied by zero drops out, and
    a far point of a quadrature is kept within the domain of a logarithm or a root."""

    def __init__(self, tape: Tape, slots: Sequence[int], sources: Collection[int]) -> None:
        self._tape, self._slots = tape, slots
        self._order = sorted(resting(tape, slots, sources).difference(sources))

    def at(self, instead: Mapping[int, int]) -> list[int]:
        moved = dict(instead)
        for slot in self._order:
            code, *operands = self._tape.rows[slot]
            moved[slot] = self._applied(code, *(moved.get(each, each) for each in operands))
        return [moved.get(slot, slot) for slot in self._slots]

    def _applied(self, code: int, a: int, b: int, c: int, d: int) -> int:
        tape = self._tape
        match code:
            case codes.ADD:
                return tape.add(a, b)
            case codes.MULTIPLY:
                return tape.multiply(a, b)
            case codes.PRODUCTS:
                return tape.products(a, b, c, d)
            case codes.DIVIDE | codes.POWER | codes.EXPM1 if a == ZERO:
                return ZERO
            case codes.SUBTRACT if b == ZERO:
                return a
            case codes.EXP if a == ZERO:
                return ONE
            case codes.LOG:
                return _log(tape, a)
            case codes.POWER if (tape.known[b] or 0.5) % 1 and tape.rows[a][0] != codes.EXP:
                return tape.apply(code, clipped(tape, a, _TINY), b)
            case codes.CHOOSE:
                return choose(tape, a, b, c, d)
        return tape.apply(code, a, b, c, d)


def linear(tape: Tape, slot: int, variable: int, varying: Collection[int]) -> tuple[int, int] | None:
    """The constant and the slope, if it is a straight line in the variable and in none of the other `varying` slots."""
    lines = {variable: (ZERO, ONE)}
    for at in sorted(resting(tape, [slot], [variable]) - {variable}):
        code, *operands = tape.rows[at]
        if any(each in varying and each not in lines for each in operands):
            return None
        (a, da), (b, db), (c, dc), (d, dd) = (lines.get(each, (each, ZERO)) for each in operands)
        if code == codes.ADD:
            lines[at] = tape.add(a, b), tape.add(da, db)
        elif code == codes.SUBTRACT:
            lines[at] = tape.subtract(a, b), tape.subtract(da, db)
        elif code in (codes.MULTIPLY, codes.PRODUCTS) and ZERO in (da, db) and ZERO in (dc, dd):
            lines[at] = tape.products(a, b, c, d), tape.add(tape.products(da, b, a, db), tape.products(dc, d, c, dd))
        elif code == codes.DIVIDE and db == ZERO:
            lines[at] = ZERO if a == ZERO else tape.divide(a, b), tape.divide(da, b)
        else:
            return None
    return lines.get(slot, (slot, ZERO))


def logarithm(tape: Tape, slot: int, varying: Collection[int]) -> int | None:
    """As a sum, if it is a product of exponentials and of factors that do not vary."""
    code, a, b, _, _ = tape.rows[slot]
    if slot not in varying or code == codes.EXP:
        return _log(tape, slot)
    if code not in (codes.MULTIPLY, codes.DIVIDE, codes.POWER) or (first := logarithm(tape, a, varying)) is None:
        return None
    if code == codes.POWER:
        return tape.multiply(b, first)
    second = logarithm(tape, b, varying)
    return None if second is None else (tape.add if code == codes.MULTIPLY else tape.subtract)(first, second)


def solved(tape: Tape, margin: int, variable: int, latent: Latent) -> tuple[int, int, int] | None:
    """The margin is 0 or more on one side of some value of the variable. Returns that side, as 1 or -1, and the
    chances of being above that value and below it. A divisor and the base of a power are taken to be positive."""
    varying, slot, goal, side = resting(tape, [margin], [variable]), margin, ZERO, ONE
    is_uniform = latent.law == "beta" and tape.known[latent.a] == tape.known[latent.b] == 1

    def over(number: int, factor: int) -> int:
        nonlocal side
        side = choose(tape, ZERO, factor, side, tape.negate(side))
        safe = choose(tape, ZERO, factor, clipped(tape, factor, _LEAST_FACTOR), clipped(tape, factor, -_HUGE, -1e-100))
        return clipped(tape, tape.divide(number, safe), -_HUGE, _HUGE)

    while slot != variable:
        code, a, b, _, _ = tape.rows[slot]
        beneath = sorted(resting(tape, [slot], [variable]) - {slot})
        inner = next(((each, line) for each in beneath if (line := linear(tape, slot, each, varying))), None)
        if inner:
            slot, goal = inner[0], over(tape.subtract(goal, inner[1][0]), inner[1][1])
        elif code == codes.LOGISTIC and a == variable and is_uniform:
            share = clipped(tape, goal, 0.0, 1.0)
            return side, tape.apply(codes.SUBTRACT, ONE, share), share
        elif a in varying and b in varying:
            return None
        elif code in (codes.EXP, codes.EXPM1):
            slot, goal = a, _log(tape, goal if code == codes.EXP else tape.add(goal, ONE))
        elif code == codes.LOG:
            slot, goal = a, tape.exp(clipped(tape, goal, -700.0, 200.0))
        elif code == codes.LOGISTIC:
            slot, goal = a, tape.subtract(_log(tape, goal), _log(tape, tape.apply(codes.SUBTRACT, ONE, goal)))
        elif code == codes.DIVIDE:
            slot, goal = b, over(tape.negate(a), tape.negate(goal))
        elif code == codes.POWER and a in varying:
            slot, goal = a, tape.exp(clipped(tape, over(_log(tape, goal), b), -700.0, 200.0))
        elif code == codes.POWER:
            slot, goal = b, over(_log(tape, goal), _log(tape, a))
        else:
            return None
    return (side, *tails(tape, latent, goal)) if latent.law != "beta" or is_uniform else None


def tails(tape: Tape, latent: Latent, value: int) -> tuple[int, int]:
    """The chances that a latent variable is above a value, and below it. A beta must be a uniform."""
    if latent.law != "gamma":
        code, value = (
            codes.NORMAL_CDF if latent.law == "normal" else codes.LOGISTIC,
            clipped(tape, value, -700.0, 700.0),
        )
        return tape.apply(code, tape.negate(value)), tape.apply(code, value)
    value = tape.exp(clipped(tape, value, -700.0, 100.0))
    if tape.known[latent.a] == 1:
        above = tape.exp(tape.negate(value))
        return above, tape.rest(above)
    return tape.apply(codes.GAMMA_ABOVE, latent.a, value), tape.apply(codes.GAMMA_BELOW, latent.a, value)
