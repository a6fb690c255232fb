"""Nodes: their states, and the rule by which each takes one."""

from __future__ import annotations

from dataclasses import dataclass, field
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
    ordered: bool = True
    competing: bool = field(default=False, compare=False)  # all but the first are modes of failure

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

    @property
    def best_name(self) -> str:
        return self.names[self.best] if self.ordered else ""

    @cached_property
    def ranked(self) -> list[int]:
        """From best to worst."""
        return sorted(range(len(self)), key=lambda i: -self.levels[i] if self.levels else i)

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


@dataclass(frozen=True, slots=True)
class Modes:
    """Best state until the first of these lives ends; then the state of that one."""

    lives: tuple[Life, ...]
    place: Place | None


@dataclass(frozen=True, eq=False)
class Group:
    """A common-cause group. `shares[k - 1]` is the part of a member's `total` that each subset of k takes."""

    name: str
    model: str  # beta, mgl, alpha, staggered or phi
    total: Chances | Life
    shares: tuple[Expression, ...]
    alphas: tuple[Expression | None, ...] | None  # they must sum to one
    factors: tuple[Expression, ...]
    splits_probability: bool  # also of a life, whose cumulative hazard is split otherwise
    place: Place | None


@dataclass(frozen=True, slots=True)
class Strike:
    """In a large group: whether a common cause strikes the next member, after it `struck` some of `before`.

    With `before` None: whether any common cause strikes at all.
    """

    group: Group
    before: int | None = None
    struck: int = 0

    @property
    def place(self) -> Place | None:
        return self.group.place


@dataclass(frozen=True, slots=True)
class Overlap:
    """The state of `node` at `time`, given its `state` at the `later` one (None: the mission time).

    The rows are those of its table that count at the two times.
    """

    node: str
    time: float
    later: float | None
    state: int
    row: int = 0
    later_row: int = 0
    place: Place | None = None


Law = Chances | Life | Modes | Strike | Overlap


def lives_of(law: Law) -> tuple[Life, ...]:
    return law.lives if isinstance(law, Modes) else (law,) if isinstance(law, Life) else ()


class Event(NamedTuple):
    """A node is in a state or, when negated, in any other."""

    node: str
    state: int
    negated: bool = False


class Cause(NamedTuple):
    """An event that fails a component: at once, or, if it `follows` a trigger, in the instant after."""

    event: Event
    follows: bool


@dataclass(frozen=True, slots=True)
class Maintenance:
    repair: Distribution | None
    test_interval: Expression | None
    first_test: Expression | None
    replace_every: Expression | None


@dataclass(frozen=True, slots=True)
class Component:
    """With a `share`, its own draw is the part of the law that a subset of so many members of the group takes."""

    law: Law
    maintenance: Maintenance | None = None
    dormancy: Expression | None = None
    share: tuple[Group, int] | None = None
    causes: tuple[Cause, ...] = ()
    followed: tuple[Cause, ...] = ()  # causes that can pass, or that rest on it, and so are no parents

    @property
    def has_formula(self) -> bool:
        """Whether its probabilities at one time have a closed form."""
        law, care = self.law, self.maintenance
        if self.followed or (care and self.causes):
            return False
        if isinstance(law, Modes):
            return all(life.distribution.family == "exponential" for life in law.lives)
        if care is None or not isinstance(law, Life) or not (care.repair or care.test_interval):
            return True
        quick = care.repair is None or (care.repair.family == "exponential" and care.test_interval is None)
        return quick and law.distribution.family == "exponential"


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
    places: tuple[str, ...] = ()  # the names of a network's vertices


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


@dataclass(frozen=True, slots=True)
class Lookup:
    """A function of its inputs, with `steps` as in a table; after the last input, its own state."""

    inputs: tuple[str, ...]
    steps: tuple[tuple[tuple[int, ...], ...], ...]


@dataclass(frozen=True, slots=True)
class Standby:
    inputs: tuple[Event, ...]
    dormancy: Expression
    switch: Expression | None


@dataclass(frozen=True, slots=True)
class LoadSharing:
    """Fails when `needs` of the input events hold."""

    inputs: tuple[Event, ...]
    needs: int
    factors: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Order:
    """`pand`: all inputs fail, in order. `por`: the first fails before any other. A tie is in order unless `strict`."""

    form: str
    inputs: tuple[Event, ...]
    strict: bool


@dataclass(frozen=True, slots=True)
class Restriction:
    """No failure happens that would break it: its inputs fail `in_order`, or at most one of them does."""

    inputs: tuple[Event, ...]
    in_order: bool


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The state that its input had at a time."""

    inputs: tuple[str]
    time: float


@dataclass(frozen=True, slots=True)
class Ever:
    """Fails for good when its input event first holds."""

    inputs: tuple[Event]


Dynamic = Standby | LoadSharing | Order | Restriction | Snapshot | Ever  # their states rest on the past
Rule = Component | Gate | Parity | Connection | Combination | Table | NoisyOr | Lookup | Dynamic


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    states: States
    rule: Rule
    place: Place | None = None
    label: str | None = None
    nested: bool = False  # bayrel made up its name, as for a gate written inside another
    hidden: bool = False  # a working part of bayrel's, which no result lists
    origin: str | None = None  # the node whose hidden causes it shares

    @property
    def parents(self) -> tuple[str, ...]:
        if isinstance(self.rule, Component):
            return tuple(cause.event.node for cause in self.rule.causes) if self.rule.causes else ()
        return tuple(each if isinstance(each, str) else each.node for each in self.rule.inputs)

    @property
    def has_chance(self) -> bool:
        """Whether its parents leave its state open."""
        if isinstance(self.rule, Gate | Connection):
            return self.rule.coverage is not None
        return isinstance(self.rule, Component | Table | NoisyOr)
