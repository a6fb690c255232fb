"""Changing some entries of a list that sums to one rescales the others."""

from collections.abc import Sequence
from typing import NamedTuple

from bayrel._values import codes
from bayrel._values.tape import Tape


class Entry(NamedTuple):
    """`movers` are the changed values that it rests on, and `own` is its slot without any nudge."""

    slot: int
    own: int
    movers: frozenset[str]


def rest_of(tape: Tape, given: Sequence[int]) -> int:
    """One minus their sum, with the digits of the largest one's complement."""
    largest = max(range(len(given)), key=lambda i: 1.0 if (x := tape.known[given[i]]) is None else x)
    room = tape.rest(given[largest])
    if len(given) == 1:
        return room
    rest = tape.subtract(room, tape.total([*given[:largest], *given[largest + 1 :]]))
    return tape.apply(codes.CHOOSE, rest, tape.scale(1e-15, room), codes.ZERO, rest)  # less is rounding


def after_setting(tape: Tape, entries: Sequence[Entry]) -> list[int]:
    """The entries that were not set share what is left."""
    moved = [each.slot for each in entries if each.movers]
    others = tape.total(each.slot for each in entries if not each.movers)
    if not moved or tape.known[others] == 0:
        return [each.slot for each in entries]
    factor = tape.divide(rest_of(tape, moved), others)
    return [each.slot if each.movers else tape.multiply(each.slot, factor) for each in entries]


def before_normalising(tape: Tape, entries: Sequence[Entry]) -> list[int]:
    """For nudges, which are all small and all act at once. Divided by their total, these have the derivatives
    that setting one value at a time would give."""
    slots = [each.slot for each in entries]
    for group in _moving_together(entries):
        own = [entries[i].own for i in group]
        others = rest_of(tape, own)
        if len(group) == len(entries) or tape.known[others] == 0:
            continue
        change = tape.total(tape.subtract(entries[i].slot, entries[i].own) for i in group)
        stretch = tape.divide(change, tape.greatest(others, tape.constant(1e-300)))
        for i in group:
            slots[i] = tape.add(slots[i], tape.multiply(entries[i].own, stretch))
    return slots


def _moving_together(entries: Sequence[Entry]) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for i, entry in enumerate(entries):
        joined = {id(group): group for name in entry.movers if (group := groups.get(name))}
        merged = [*(j for group in joined.values() for j in group), i]
        groups.update((name, merged) for j in merged for name in entries[j].movers)
    return list({id(group): group for group in groups.values()}.values())
