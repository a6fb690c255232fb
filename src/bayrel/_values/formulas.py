"""Closed forms for one component, on a tape."""

from collections.abc import Sequence

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.tape import Tape

SAME_INSTANT = 1e-12  # relative; 0.3 is three intervals of 0.1, though not in doubles
JUST_BEFORE = 1 - 1e-9  # well clear of the rounding within which two times are one instant
JUST_AFTER = 1 + 1e-10  # a phase lasts through the instant at which it ends


def time_since(tape: Tape, time: int, first: float, interval: float) -> int:
    """Since the last of first, first + interval, ..; before the first, the time itself."""
    start, nudged = tape.constant(first), tape.scale(1 + SAME_INSTANT, time)
    whole = tape.apply(codes.FLOOR, tape.divide(tape.subtract(nudged, start), tape.constant(interval)))
    since = tape.subtract(time, tape.add(start, tape.scale(interval, whole)))
    since = tape.apply(codes.CHOOSE, since, tape.scale(SAME_INSTANT, time), ZERO, since)
    return tape.apply(codes.CHOOSE, start, nudged, since, time)


def _share(tape: Tape, part: int, whole: int) -> int:
    return tape.divide(part, tape.greatest(whole, tape.constant(5e-324)))


def competing(tape: Tape, rates: Sequence[int], time: int, repair_rate: int = ZERO) -> list[int]:
    """With constant rates: the chance that a unit works, and that it is down in each mode."""
    total = tape.total([*rates, repair_rate])
    untouched = tape.exp(tape.negate(tape.multiply(total, time)))
    down, back = (
        [tape.multiply(_share(tape, rate, total), tape.rest(untouched)) for rate in each]
        for each in (rates, [repair_rate])
    )
    return [untouched if repair_rate == ZERO else tape.add(untouched, *back), *down]


def normalised(tape: Tape, weights: Sequence[int], fallback: int = 0) -> list[int]:
    """Divided by their sum. Where that is zero, state `fallback` takes all."""
    total = tape.total(weights)
    return [
        tape.apply(codes.CHOOSE, total, ZERO, ONE, _share(tape, weight, total))
        if state == fallback
        else _share(tape, weight, total)
        if weight != ZERO
        else ZERO
        for state, weight in enumerate(weights)
    ]


def earlier_given_later(tape: Tape, earlier: Sequence[int], later: Sequence[int], state: int) -> list[int]:
    """The earlier state of a unit that is later in `state`, if as few units as possible change their state."""

    def fall(before: Sequence[int], after: Sequence[int], i: int) -> int:
        others = (tape.total([*each[:i], *each[i + 1 :]]) for each in (after, before))
        # The smaller numbers hold the digits.
        found = tape.apply(
            codes.CHOOSE, before[i], tape.constant(0.5), tape.subtract(before[i], after[i]), tape.subtract(*others)
        )
        return tape.greatest(found, ZERO)

    left = [ZERO if i == state else fall(earlier, later, i) for i in range(len(earlier))]
    arrived, total = fall(later, earlier, state), tape.total(left)
    parts = [tape.multiply(arrived, _share(tape, each, total)) if each != ZERO else ZERO for each in left]
    parts[state] = tape.least(earlier[state], later[state])
    return normalised(tape, parts, state)
