"""Nodes: their states, and the rule by which each takes one."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from bayrel._errors import Place
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import NUMERAL, Expression


def shortest(value: float | Decimal) -> str:
    """A number as it stands in a state's name or a JSON key."""
    return repr(float(value) + 0.0).removesuffix(".0")


@dataclass(frozen=True)
class States:
    """Named states run from best to worst. Performance levels stand in any order; the highest is best."""

    names: tuple[str, ...]
    levels: tuple[Decimal, ...] | None = None

    @classmethod
    def of_levels(cls, levels: list[Decimal]) -> States:
        return cls(tuple(map(shortest, levels)), tuple(levels))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def best(self) -> int:
        return self.levels.index(max(self.levels)) if self.levels else 0

    @cached_property
    def worst(self) -> int:
        return self.levels.index(min(self.levels)) if self.levels else len(self.names) - 1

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


BINARY = States(("working", "failed"))


@dataclass(frozen=True, slots=True)
class Chances:
    """A probability for each state; None stands for the rest."""

    values: tuple[Expression | None, ...]
    place: Place | None


@dataclass(frozen=True, slots=True)
class Life:
    """Best state until a time drawn from the distribution, worst state after."""

    distribution: Distribution
    place: Place | None


Law = Chances | Life


class Event(NamedTuple):
    """A node is in a state or, when negated, in any other."""

    node: str
    state: int
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Component:
    law: Law


@dataclass(frozen=True, slots=True)
class Gate:
    """Fails when at least `needs` of the input events hold. Blocks are stored as gates of failures."""

    form: str  # the key that the user wrote
    inputs: tuple[Event, ...]
    needs: int
    coverage: Expression | None = None


@dataclass(frozen=True, slots=True)
class Parity:
    inputs: tuple[Event, ...]


@dataclass(frozen=True, slots=True)
class Connection:
    """Works while the source reaches the sink over inputs that have not failed.

    In a diagram the inputs are the vertices 2, 3, .. and `edges` are directed.
    In a network input i is the undirected `edges[i]`. The source is vertex 0 and the sink vertex 1.
    """

    form: Literal["diagram", "network"]
    inputs: tuple[Event, ...]
    edges: tuple[tuple[int, int], ...]
    coverage: Expression | None = None


@dataclass(frozen=True, slots=True)
class Combination:
    """Sum, min or max of performance levels; series (worst) or parallel (best) of named states."""

    form: str
    inputs: tuple[str, ...]


class Row(NamedTuple):
    when: tuple[int | None, ...]
    law: Law


@dataclass(frozen=True, slots=True)
class Table:
    """`steps[i][branch][state of parent i]` is the next branch; after the last parent, the row that counts."""

    inputs: tuple[str, ...]
    rows: tuple[Row, ...]
    steps: tuple[tuple[tuple[int, ...], ...], ...]


@dataclass(frozen=True, slots=True)
class NoisyOr:
    inputs: tuple[Event, ...]
    strengths: tuple[Expression, ...]
    leak: Expression | None


Rule = Component | Gate | Parity | Connection | Combination | Table | NoisyOr


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    states: States
    rule: Rule
    place: Place | None = None
    label: str | None = None
    nested: bool = False  # a gate written inside another; bayrel made up its name

    @property
    def parents(self) -> tuple[str, ...]:
        if isinstance(self.rule, Component):
            return ()
        return tuple(each if isinstance(each, str) else each.node for each in self.rule.inputs)

    @property
    def has_chance(self) -> bool:
        """Whether its parents leave its state open."""
        if isinstance(self.rule, Gate | Connection):
            return self.rule.coverage is not None
        return isinstance(self.rule, Component | Table | NoisyOr)
