"""The likeliest kinds of cut sets, with how many there are of each, where events are copies of one another.

With one variable for each class of like events, the family's circuit is a polynomial. A kind is one of its terms, and
the count is the coefficient. The order of the terms is kept under multiplication, so each operation needs only the
leading terms of its operands.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from bayrel._budget import Budget
from bayrel._circuit.circuit import Circuit

_COST_UNIT = 2**40  # costs are whole numbers, so that equal products tie exactly

Term = tuple[int, int, tuple[int, ...]]  # its cost, its order, and the classes of its events
Terms = dict[Term, tuple[int, Any]]  # the count, and one such set as a tree of pairs


class Kind(NamedTuple):
    example: list[int]
    size: int


def likeliest_kinds(
    circuit: Circuit, classes: Sequence[int], chances: Sequence[float], best: int, most: int | None, budget: Budget
) -> list[Kind]:
    """`classes` and `chances` are those of the circuit's inputs. No set has more than `most` events."""
    slots: list[Terms] = [{}, {(0, 0, ()): (1, None)}]
    for event, (own, chance) in enumerate(zip(classes, chances, strict=True)):
        slots.append({(round(-math.log(chance) * _COST_UNIT), 1, (own,)): (1, event)})
    for index, (a, b, c, d) in enumerate(circuit.operations.tolist()):
        if index % 256 == 0:
            budget.tick("counting the like cut sets")
            budget.reserve(300 * best * index, "counting the like cut sets")
        terms: Terms = {}
        for left, right in ((slots[a], slots[b]), (slots[c], slots[d])):
            for (cost, order, own), (count, example) in left.items():
                for (more, longer, others), (times, rest) in right.items():
                    if most is None or order + longer <= most:
                        term = (
                            cost + more,
                            order + longer,
                            tuple(sorted(own + others)) if own and others else own or others,
                        )
                        terms[term] = terms.get(term, (0,))[0] + count * times, (example, rest)
        slots.append(terms if len(terms) <= best else _leading(terms, best, most is not None))
    found = sorted(slots[circuit.outputs[0]].items(), key=lambda each: each[0])[:best]
    return [Kind(_events(example), count) for _, (count, example) in found]


def _leading(terms: Terms, best: int, by_order: bool) -> Terms:
    """Under a limit of the order, a short set may be needed where a likelier long one is too long."""
    kept, counts = {}, dict[int, int]()
    for term in sorted(terms):
        group = term[1] if by_order else 0
        counts[group] = counts.get(group, 0) + 1
        if counts[group] <= best:
            kept[term] = terms[term]
    return kept


def _events(example: Any) -> list[int]:
    events, pending = [], [example]
    while pending:
        if isinstance(part := pending.pop(), tuple):
            pending += part
        elif part is not None:
            events.append(part)
    return events
