"""`glm` and `periodic_test` on a tape: the chance that a unit is down, and how often it goes down and comes back."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.formulas import SAME_INSTANT, competing
from bayrel._values.tape import Tape

_BITS = 32  # of the number of tests
_TINY = 5e-324


class Plan(NamedTuple):
    """The slots of a periodic test's arguments, in the order of its longest form. No `repair` is one at once."""

    rate: int
    test_rate: int
    repair: int | None
    interval: int
    first: int
    test_failure: int = ZERO
    duration: int = ZERO
    available: int = ONE
    detection: int = ONE
    bad_restart: int = ZERO


class Course(NamedTuple):
    """Slots. `failing` and `recovering` are flows, and leave out what happens at the instants of a test."""

    down: int
    failing: int
    recovering: int
    plan: Plan | None = None


class _Unit(NamedTuple):
    working: int
    hidden: int
    in_repair: int


def _plan(slots: Sequence[int]) -> Plan:
    rate, *others = slots[:-1]
    if len(slots) == 4:
        return Plan(rate, rate, None, *others)
    return Plan(rate, rate, *others) if len(slots) == 5 else Plan(rate, *others)


def limits(tape: Tape, function: str, slots: Sequence[int]) -> Iterator[tuple[int, float, float, str]]:
    """Each slot that must lie in a range, with the complaint."""
    amounts, chances = {"time": slots[-1]}, {"chance of failure on demand": slots[0]}
    if function == "glm":
        amounts |= {"failure rate": slots[1], "repair rate": slots[2]}
    else:
        plan = _plan(slots)
        amounts |= {"failure rate": plan.rate, "failure rate under test": plan.test_rate}
        amounts |= {"repair rate": plan.repair or ZERO, "first test": plan.first, "test duration": plan.duration}
        chances = {"chance that a test fails it": plan.test_failure, "chance of detection": plan.detection}
        chances |= {"chance of a bad restart": plan.bad_restart}
        yield plan.interval, _TINY, math.inf, f"{function}: the test interval is {{}}, but must be positive"
        complaint = f"{function}: the interval less the test duration is {{}}, but must be positive"
        yield tape.subtract(plan.interval, plan.duration), _TINY, math.inf, complaint
    for what, slot in amounts.items():
        yield slot, 0.0, math.inf, f"{function}: the {what} is {{}}, but must not be negative"
    for what, slot in chances.items():
        yield slot, 0.0, 1.0, f"{function}: the {what} is {{}}, but must lie between 0 and 1"


def course_of(tape: Tape, function: str, slots: Sequence[int]) -> Course:
    if function != "glm":
        return _Tested(tape, _plan(slots)).at(slots[-1])
    on_demand, rate, repair, time = slots
    (lasts, fails), (stays, is_back) = competing(tape, [rate], time, repair), competing(tape, [repair], time, rate)
    up, down = (tape.products(tape.rest(on_demand), a, on_demand, b) for a, b in ((lasts, is_back), (fails, stays)))
    return _course(tape, up, down, tape.multiply(rate, up), tape.multiply(repair, down))


def _course(tape: Tape, up: int, down: int, failing: int, recovering: int, plan: Plan | None = None) -> Course:
    """Dividing by their sum keeps rounding from taking either past 1."""
    up, down = (tape.divide(each, tape.add(up, down)) for each in (up, down))
    tape.pair(down, up)
    return Course(down, failing, recovering, plan)


def _tests_before(tape: Tape) -> int:
    """A zero of its own, which stands for the tests that came before time 0."""
    return tape.constant(0.0, -1.0)


def in_long_run(tape: Tape, slots: Sequence[int]) -> list[int]:
    """As they are once every periodic test has forgotten how it began."""
    return tape.substituted(slots, _tests_before(tape), tape.constant(2.0**_BITS))


class _Tested:
    """A unit that is under repair as a test begins is not tested. What a test finds goes to repair as it ends."""

    def __init__(self, tape: Tape, plan: Plan) -> None:
        self._tape, self._plan = tape, plan

    def at(self, time: int) -> Course:
        tape, plan = self._tape, self._plan
        nudged = tape.scale(1 + SAME_INSTANT, time)
        count = tape.greatest(self._floor(tape.divide(tape.subtract(nudged, plan.first), plan.interval)), ZERO)
        begun = tape.add(plan.first, tape.multiply(count, plan.interval))
        since = tape.greatest(tape.subtract(time, begun), ZERO)

        def chosen(start: int, then: Sequence[int], before: Sequence[int]) -> list[int]:
            return [tape.apply(codes.CHOOSE, start, nudged, a, b) for a, b in zip(then, before, strict=True)]

        new = _Unit(ONE, ZERO, ZERO)
        if plan.repair is None:
            later = self._figures(self._running(new, since))
        else:
            unit = self._after_periods(self._running(new, plan.first), tape.add(count, _tests_before(tape)))
            rest = tape.greatest(tape.subtract(since, plan.duration), ZERO)
            later = self._figures(self._running(self._after_test(unit), rest))
            if tape.known[plan.duration] != 0:
                later = chosen(tape.add(begun, plan.duration), later, self._figures_in_test(unit, since))
        up, down, failing, recovering = chosen(plan.first, later, self._figures(self._running(new, time)))
        return _course(tape, up, down, failing, recovering, plan)

    def _floor(self, slot: int) -> int:
        return self._tape.apply(codes.FLOOR, slot)

    def _figures(self, unit: _Unit) -> list[int]:
        tape, plan = self._tape, self._plan
        mending = tape.multiply(plan.repair or ZERO, tape.rest(plan.bad_restart))
        down = tape.add(unit.hidden, unit.in_repair)
        return [unit.working, down, tape.multiply(plan.rate, unit.working), tape.multiply(mending, unit.in_repair)]

    def _figures_in_test(self, unit: _Unit, span: int) -> list[int]:
        tape, available = self._tape, self._plan.available
        working, failed, others = self._in_test(unit, span)
        up, down = (
            tape.apply(codes.CHOOSE, tape.multiply(available, available), ZERO, *each)
            for each in ((ZERO, working), (working, ZERO))
        )
        own = up, tape.add(down, failed), tape.multiply(self._plan.test_rate, up), ZERO
        return [*map(tape.add, own, self._figures(others))]

    def _decay(self, rate: int, span: int) -> int:
        return self._tape.exp(self._tape.negate(self._tape.multiply(rate, span)))

    def _running(self, unit: _Unit, span: int) -> _Unit:
        tape, plan = self._tape, self._plan
        lasts = self._decay(plan.rate, span)
        if plan.repair is None or unit.in_repair == ZERO:
            return _Unit(
                tape.multiply(unit.working, lasts),
                tape.products(unit.working, tape.rest(lasts), unit.hidden, ONE),
                ZERO,
            )
        waits, low = self._decay(plan.repair, span), tape.least(plan.rate, plan.repair)
        gap = tape.multiply(tape.subtract(tape.greatest(plan.rate, plan.repair), low), span)
        apart = tape.divide(tape.rest(self._decay(gap, ONE)), tape.greatest(gap, tape.constant(1e-7)))
        mean = tape.apply(codes.CHOOSE, gap, tape.constant(1e-7), tape.subtract(ONE, tape.scale(0.5, gap)), apart)
        # The repair has ended well, and the unit has not failed since.
        back = tape.multiply(tape.multiply(plan.repair, span), tape.multiply(self._decay(low, span), mean))
        back = tape.multiply(back, tape.rest(plan.bad_restart))
        lost = tape.greatest(tape.subtract(tape.rest(waits), back), ZERO)
        return _Unit(
            tape.products(unit.working, lasts, unit.in_repair, back),
            tape.add(unit.hidden, tape.products(unit.working, tape.rest(lasts), unit.in_repair, lost)),
            tape.multiply(unit.in_repair, waits),
        )

    def _in_test(self, unit: _Unit, span: int) -> tuple[int, int, _Unit]:
        """The chances that it is under test and works, and that it has failed there; and the units not under test."""
        tape, plan = self._tape, self._plan
        lasts, spared = self._decay(plan.test_rate, span), tape.rest(plan.test_failure)
        fails = tape.products(plan.test_failure, ONE, spared, tape.rest(lasts))
        return (
            tape.multiply(unit.working, tape.multiply(spared, lasts)),
            tape.products(unit.hidden, ONE, unit.working, fails),
            self._running(_Unit(ZERO, ZERO, unit.in_repair), span),
        )

    def _after_test(self, unit: _Unit) -> _Unit:
        tape, found = self._tape, self._plan.detection
        working, failed, others = self._in_test(unit, self._plan.duration)
        own = working, tape.multiply(failed, tape.rest(found)), tape.multiply(failed, found)
        return _Unit(*map(tape.add, own, others))

    def _after_periods(self, unit: _Unit, count: int) -> _Unit:
        """By squaring the matrix of one period, which never subtracts."""
        tape, plan = self._tape, self._plan
        starts = (_Unit(*(ONE if i == j else ZERO for j in range(3))) for i in range(3))
        rows = [self._running(self._after_test(each), tape.subtract(plan.interval, plan.duration)) for each in starts]

        def times(unit: _Unit) -> _Unit:
            a, b, c = unit
            return _Unit(
                *(tape.add(tape.products(a, x, b, y), tape.multiply(c, z)) for x, y, z in zip(*rows, strict=True))
            )

        count = tape.least(count, tape.constant(2.0**_BITS - 1))
        for _ in range(_BITS):
            half = self._floor(tape.scale(0.5, count))
            even, moved = tape.add(half, half), times(unit)
            unit = _Unit(*(tape.apply(codes.CHOOSE, count, even, a, b) for a, b in zip(unit, moved, strict=True)))
            count, rows = half, [*map(times, rows)]
        return _Unit(*(tape.divide(each, tape.total(unit)) for each in unit))
