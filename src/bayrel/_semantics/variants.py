"""The variants that an import makes of a node, named `NODE [MARK]`: under other house events, or from another file."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from bayrel._semantics.system import System

_VARIANT = re.compile(r"(.+?) \[(.+)\]'*")
_SETTING = re.compile(r"(\S+)=(?:true|false)")


class Variant(NamedTuple):
    name: str
    original: str
    is_same_thing: bool  # the same equipment, where a path has set house events


def variants_of(system: System, names: Collection[str]) -> Iterator[Variant]:
    """A house event that a path has set is no variant: there the setting wins."""
    if not (names and (system.event_trees or system.sequences)):
        return
    for name in system.named:
        if (match := _VARIANT.fullmatch(name)) and match[1] in names:
            houses = [setting[1] for each in match[2].split(", ") if (setting := _SETTING.fullmatch(each))]
            if match[1] not in houses:
                yield Variant(
                    name, match[1], bool(houses) and system.nodes[name].states == system.nodes[match[1]].states
                )
