"""The chance that so many of some independent copies fail, from the circuit of one, on the tape."""

import math
from collections.abc import Sequence

from bayrel._budget import Budget, ticking
from bayrel._compiler.link import Linked
from bayrel._errors import LimitError
from bayrel._model.short_forms.scopes import MOST_DOUBLED
from bayrel._values.codes import ONE, ZERO
from bayrel._values.parameters import TINY
from bayrel._values.tape import Tape

_DOING = "solving like subsystems"
_MOST_OPERATIONS = 500_000


def on_tape(tape: Tape, linked: Linked, inputs: Sequence[int], budget: Budget) -> list[int]:
    """The slots of a circuit's outputs."""
    if len(linked.circuit) > _MOST_OPERATIONS:
        raise LimitError(f"the circuit of one copy has more than {_MOST_OPERATIONS:,} operations")
    circuit, slots = linked.circuit.flat(budget), [ZERO, ONE, *inputs]
    for a, b, c, d in ticking(circuit.operations.tolist(), _DOING):
        slots.append(tape.products(slots[a], slots[b], slots[c], slots[d]))
    return [slots[each] for each in circuit.outputs.tolist()]


def binomial_tails(tape: Tape, kinds: Sequence[tuple[int, int, int]], fails_at: int) -> list[int]:
    """The chances that fewer than `fails_at` fail, and that at least so many do. Nothing is subtracted.

    Each kind has the slots of a copy's working and of its failing, and its number of copies.
    """
    works_at = sum(count for _, _, count in kinds) - fails_at + 1
    if works_at < fails_at:  # those that work are the fewer to count
        return binomial_tails(tape, [(fails, works, count) for works, fails, count in kinds], works_at)[::-1]
    if fails_at > MOST_DOUBLED:
        (kind,) = kinds
        counts = _terms(tape, *kind)
    else:
        counts = [ONE]
        for works, fails, count in kinds:
            own = [works, fails]
            for digit in f"{count:b}"[1:]:
                own = _added(tape, own, own, fails_at)
                own = _added(tape, own, [works, fails], fails_at) if digit == "1" else own
            counts = _added(tape, counts, own, fails_at)
    tails = [tape.total(counts[:fails_at]), tape.total(counts[fails_at:])]
    total = tape.total(tails)  # rounding has grown with the count
    return [tape.divide(each, total) for each in tails]


def _added(tape: Tape, first: Sequence[int], second: Sequence[int], most: int) -> list[int]:
    """The law of the sum of two counts. The last entry is for `most` or more."""
    sums = [ZERO] * min(len(first) + len(second) - 1, most + 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            sums[min(i + j, most)] = tape.products(sums[min(i + j, most)], ONE, a, b)
    return sums


def _terms(tape: Tape, works: int, fails: int, count: int) -> list[int]:
    """The chance of each count, by logarithms."""
    log_works, log_fails = (tape.log(tape.greatest(each, tape.constant(TINY))) for each in (works, fails))
    numbers, terms = [*map(tape.constant, map(float, range(count + 1)))], []
    for k in ticking(range(count + 1), _DOING):
        log_ways = math.lgamma(count + 1) - math.lgamma(k + 1) - math.lgamma(count - k + 1)
        log_chance = tape.products(numbers[k], log_fails, numbers[count - k], log_works)
        terms.append(tape.exp(tape.add(tape.constant(log_ways), log_chance)))
    return terms
