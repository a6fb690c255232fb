"""The chances of common causes, on a tape. Only sums and products of probabilities, so small ones stay precise."""

import math
from collections.abc import Sequence
from itertools import pairwise

from bayrel._values import codes
from bayrel._values.codes import ONE, ZERO
from bayrel._values.formulas import normalised
from bayrel._values.tape import Tape


def part_of(tape: Tape, works: int, fails: int, share: int, of_hazard: bool) -> list[int]:
    """The chances that an event with this share of a member's probability or hazard does not happen, and does."""
    if tape.known[share] == 0:
        return [ONE, ZERO]
    if not of_hazard:
        return [tape.products(works, ONE, fails, tape.rest(share)), tape.multiply(share, fails)]
    if tape.rows[works][0] == codes.EXP:
        log = tape.log(works)
    else:  # -log1p(fails / works) is precise at both ends
        log = tape.negate(tape.apply(codes.SOFTPLUS, tape.subtract(tape.log(fails), tape.log(works))))
    spared = tape.exp(tape.multiply(share, tape.greatest(log, tape.constant(-1e300))))
    return [spared, tape.rest(spared)]


class Strikes:
    """Which members of a group common causes strike. `subsets[k]` holds the two chances for each subset of k.

    A law here is a list: the chance that no event happens; then that some do, and strike 0, 1, .. members.
    """

    def __init__(self, tape: Tape, subsets: Sequence[Sequence[int]]) -> None:
        self._tape = tape
        size = len(subsets) - 1
        # laws[extra]: among the members so far, from the events that also hold `extra` given other members.
        laws = [list(pair) for pair in subsets]
        for count in range(size):
            laws = [self._with_one_more(laws[extra], laws[extra + 1], count) for extra in range(size - count)]
        self._none, *struck = laws[0]
        # patterns[n][k]: that one given k of the first n members are struck, and the others are not.
        patterns = [[tape.scale(1 / math.comb(size, k), slot) for k, slot in enumerate(struck)]]
        while len(patterns[-1]) > 1:
            patterns.append([tape.add(a, b) for a, b in pairwise(patterns[-1])])
        self._patterns = patterns[::-1]

    def any(self) -> list[int]:
        return [self._none, self._patterns[0][0]]

    def next(self, before: int, struck: int) -> list[int]:
        return normalised(self._tape, self._patterns[before + 1][struck : struck + 2])

    def _with_one_more(self, without: list[int], within: list[int], count: int) -> list[int]:
        """The new member is struck if any event that holds it happens. Both sets of events may strike the others."""
        tape = self._tape
        law = [tape.multiply(slot, within[0]) for slot in without] + [ZERO]
        for a, first in enumerate([tape.add(*without[:2]), *without[2:]]):
            for b, second in enumerate(within[1:]):
                both = tape.multiply(first, second)
                for shared in range(max(0, a + b - count), min(a, b) + 1) if both != ZERO else ():
                    chance = math.comb(a, shared) * math.comb(count - a, b - shared) / math.comb(count, b)
                    law[a + b - shared + 2] = tape.products(law[a + b - shared + 2], ONE, both, tape.constant(chance))
        return law
