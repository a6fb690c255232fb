"""A node's states, and which of them are its failure. Nothing else decides that."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from bayrel._model.expressions import NUMERAL

StateSet = tuple[int, ...]  # rising


def shortest(value: float | Decimal) -> str:
    """A number as it stands in a state's name or a JSON key."""
    return repr(float(value) + 0.0).removesuffix(".0")


@dataclass(frozen=True)
class States:
    """Named states run from best to worst. Performance levels stand in any order; the highest is best."""

    names: tuple[str, ...]
    levels: tuple[Decimal, ...] | None = None
    ordered: bool = True
    declared: StateSet = field(default=(), compare=False)  # the failure, where `modes` or `failed_states` give it
    competing: bool = field(default=False, compare=False)  # `modes` gave it

    @classmethod
    def of_levels(cls, levels: list[Decimal]) -> States:
        return cls(tuple(map(shortest, levels)), tuple(levels))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def failed(self) -> StateSet:
        """Empty where the failure is not known."""
        return self.declared or ((self.worst,) if self.ordered else ())

    @cached_property
    def working(self) -> StateSet:
        return self.others(self.failed)

    def below(self, demand: float) -> StateSet:
        """The failure of performance levels that must meet a demand."""
        return tuple(state for state, level in enumerate(self.levels or ()) if float(level) < demand)

    def others(self, states: Collection[int]) -> StateSet:
        excluded = set(states)
        return tuple(state for state in range(len(self)) if state not in excluded)

    @cached_property
    def ranked(self) -> list[int]:
        """From best to worst. Failed states come last."""
        failed, levels = set(self.declared), self.levels
        return sorted(range(len(self)), key=lambda state: (state in failed, -levels[state] if levels else state))

    @cached_property
    def best(self) -> int:
        return self.ranked[0]

    @cached_property
    def worst(self) -> int:
        return self.ranked[-1]

    @property
    def best_name(self) -> str:
        return self.names[self.best] if self.failed else ""

    @property
    def failed_names(self) -> tuple[str, ...]:
        return tuple(self.names[state] for state in self.failed)

    @cached_property
    def has_bare_failure(self) -> bool:
        """Whether the node's name alone stands for its failure in a gate."""
        return bool(self.declared) or (self.ordered and len(self) == 2)

    @cached_property
    def _index(self) -> dict[str, int]:
        folded = [name.casefold() for name in self.names]
        loose = {name: i for i, name in enumerate(folded)} if len(set(folded)) == len(folded) else {}
        return loose | {name: i for i, name in enumerate(self.names)}

    def find(self, written: object) -> int | None:
        text = str(written).strip()
        if self.levels and NUMERAL.fullmatch(text):
            text = shortest(float(text))
        return self._index.get(text, self._index.get(text.casefold()))

    def select(self, written: object) -> StateSet | None:
        """The state of that name; failing that, the failure for "failed" and the rest for "working"."""
        if (state := self.find(written)) is not None:
            return (state,)
        if not self.failed:
            return None
        return {"failed": self.failed, "working": self.working}.get(str(written).strip().casefold())

    def name_of(self, states: StateSet) -> str:
        if len(states) == 1:
            return self.names[states[0]]
        for word in ("failed", "working"):
            if self.select(word) == states:
                return word
        if self.levels and (others := self.others(states)):
            lowest = min(self.levels[state] for state in others)
            if self.below(float(lowest)) == states:
                return f"below {shortest(lowest)}"
        return " or ".join(self.names[state] for state in states)


BINARY = States(("working", "failed"))
FAILED: StateSet = BINARY.failed
