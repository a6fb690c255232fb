"""The names of copies: `Disk[3]` is one, and `Disk[*]` all of them."""

import re
from collections.abc import Collection, Mapping
from typing import TypeVar

_NUMBER = re.compile(r"(?<=.)\[[1-9][0-9]*\]")

Value = TypeVar("Value")


def in_all_copies(name: str) -> str:
    """`Card[*].Chip[*]` for `Card[2].Chip[7]`."""
    return _NUMBER.sub("[*]", name)


def matching(written: str, names: Collection[str]) -> list[str]:
    """The names that one with `[*]` stands for. Any other, and one that matches nothing, stands for itself."""
    if not isinstance(written, str) or "[*]" not in written or written in names:
        return [written]
    pattern = re.compile(r"\[[1-9][0-9]*\]".join(map(re.escape, written.split("[*]"))))
    return [*filter(pattern.fullmatch, names)] or [written]


def for_each(given: Mapping[str, Value], names: Collection[str]) -> dict[str, Value]:
    """What is given for one copy wins over what is given for all."""
    widest_first = sorted(given, key=lambda written: -written.count("[*]"))
    return {name: given[written] for written in widest_first for name in matching(written, names)}
