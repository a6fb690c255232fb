"""Nodes, and the rules by which they take their states. `_semantics/kinds.py` says what each rule means."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Literal, NamedTuple

from bayrel._errors import Place
from bayrel._model.distributions import FIXED, Distribution
from bayrel._model.expressions import Call, Expression, call, number, total
from bayrel._model.states import States, StateSet
from bayrel._records import entity, record


@record
class Chances:
    """A probability for each state; None stands for the rest."""

    values: tuple[Expression | None, ...]
    place: Place | None

    @property
    def explicit(self) -> list[Expression]:
        """With the rest written out."""
        rest = call(
            "max", number(0), call("-", number(1), total([each for each in self.values if each] or [number(0)]))
        )
        return [each or rest for each in self.values]


@record
class Threshold(Chances):
    """It has failed for good once its level has reached its limit. The chance of that is a call of REACHES, with the
    level, the limit, and 1 if the level rises to it, -1 if it falls, or 0 if the priors are to tell."""

    level: Expression
    noise: Expression | None  # the standard deviation of a measurement's error

    @property
    def reaching(self) -> Call:
        assert isinstance(self.values[1], Call)
        return self.values[1]


REACHES = "reaches"


@record
class Life:
    """Best state until a time drawn from the distribution, worst state after."""

    distribution: Distribution
    place: Place | None


@record
class Modes:
    """Best state until the first of these lives ends; then the state of that one."""

    lives: tuple[Life, ...]
    place: Place | None


class Transition(NamedTuple):
    source: int
    target: int
    rate: Expression


@record
class Markov:
    """A chain in continuous time, which starts in the node's first state."""

    transitions: tuple[Transition, ...]
    place: Place | None


@entity
class Group:
    """A common-cause group. `shares[k - 1]` is the part of a member's `total` that each subset of k takes."""

    name: str
    model: str  # beta, mgl, alpha, staggered or phi
    total: Chances | Life | Modes
    shares: tuple[Expression, ...]
    alphas: tuple[Expression | None, ...] | None  # they must sum to one
    factors: tuple[Expression, ...]
    splits_probability: bool  # also of a life, whose cumulative hazard is split otherwise
    place: Place | None
    beta_detected: Expression | None = None  # for the failures that are found at once


class Share(NamedTuple):
    """The part of a group's law, or of one of its modes, that a subset of `size` members takes."""

    group: Group
    size: int
    mode: int | None = None

    @property
    def law(self) -> Chances | Life | Modes:
        total = self.group.total
        return total.lives[self.mode] if isinstance(total, Modes) and self.mode is not None else total


@record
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


@record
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


Law = Chances | Life | Modes | Markov | Strike | Overlap


def lives_of(law: Law) -> tuple[Life, ...]:
    return law.lives if isinstance(law, Modes) else (law,) if isinstance(law, Life) else ()


class Event(NamedTuple):
    """A node is in one of these states."""

    node: str
    states: StateSet


class Cause(NamedTuple):
    """An event that puts a component in a failed `state`: at once, or, if it `follows` a trigger, an instant later."""

    event: Event
    follows: bool
    state: int


@record
class Maintenance:
    """The keys of a model file. A repair that takes a fixed time has the family FIXED."""

    repair: Distribution | None = None
    test_interval: Expression | None = None
    first_test: Expression | None = None
    replace_every: Expression | None = None
    replace_at_age: Expression | None = None
    test_duration: Expression | None = None
    diagnostic_coverage: Expression | None = None
    test_coverage: Expression | None = None
    is_minimal: bool = False  # a repaired unit keeps its age

    @property
    def has_coverage(self) -> bool:
        """Whether its failures are of several kinds."""
        return bool(self.diagnostic_coverage or self.test_coverage)

    @property
    def is_basic(self) -> bool:
        """Whether it has no more than a law of repair and schedules that take no time."""
        is_fixed = self.repair is not None and self.repair.family == FIXED
        return not (is_fixed or self.has_coverage or self.replace_at_age or self.test_duration)


class Crew(NamedTuple):
    """It repairs `size` of its members at a time, first come, first served."""

    name: str
    members: tuple[str, ...]
    size: int


class Costs(NamedTuple):
    failure: Expression | None = None
    replacement: Expression | None = None
    test: Expression | None = None
    inspection: Expression | None = None


@record
class Component:
    """With a `share`, its own draw is only that part of its law."""

    law: Law
    maintenance: Maintenance | None = None
    dormancy: Expression | None = None
    share: Share | None = None
    causes: tuple[Cause, ...] = ()
    followed: tuple[Cause, ...] = ()  # causes that can pass, or that rest on it, and so are no parents
    crew: Crew | None = None


@record
class Gate:
    """Fails when at least `needs` of the input events hold. Blocks are stored as gates of failures."""

    form: str  # the key that the user wrote
    inputs: tuple[Event, ...]
    needs: int
    coverage: Expression | None = None


@record
class Alike:
    """Fails when at least `needs` input events hold, where each input stands for some copies of itself.

    `copies` has, for each input, how the names of its own nodes start ("" if it has no copies) and how many there
    are. Only `analyze` meets this rule: see `pooling.py`.
    """

    inputs: tuple[Event, ...]
    copies: tuple[tuple[str, int], ...]
    needs: int


@record
class Parity:
    inputs: tuple[Event, ...]


@record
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


@record
class Combination:
    """Sum, min or max of performance levels; series (worst) or parallel (best) of named states."""

    form: str
    inputs: tuple[str, ...]


class Row(NamedTuple):
    when: tuple[StateSet | None, ...]  # of each parent; None for any
    law: Law


@record
class Table:
    """`steps[i][branch][state of parent i]` is the next branch; after the last parent, the row that counts."""

    inputs: tuple[str, ...]
    rows: Sequence[Row]
    steps: tuple[tuple[tuple[int, ...], ...], ...]


@record
class NoisyOr:
    inputs: tuple[Event, ...]
    strengths: tuple[Expression, ...]
    leak: Expression | None


@record
class Lookup:
    """A function of its inputs, with `steps` as in a table; after the last input, its own state."""

    inputs: tuple[str, ...]
    steps: tuple[tuple[tuple[int, ...], ...], ...]


@record
class Standby:
    inputs: tuple[Event, ...]
    dormancy: Expression
    switch: Expression | None


@record
class LoadSharing:
    """Fails when `needs` of the input events hold."""

    inputs: tuple[Event, ...]
    needs: int
    factors: tuple[Expression, ...]


@record
class Order:
    """`pand`: all inputs fail, in order. `por`: the first fails before any other. A tie is in order unless `strict`."""

    form: str
    inputs: tuple[Event, ...]
    strict: bool


@record
class Phases:
    """Fails for good once the input event of the present phase holds. Phase i lasts through `ends[i]`, and the last
    goes on. `stress` has, for some nodes, how fast their parts age in each phase."""

    inputs: tuple[Event, ...]
    ends: tuple[Expression, ...]
    stress: tuple[tuple[str, tuple[Expression, ...]], ...]


@record
class Restriction:
    """No failure happens that would break it: its inputs fail `in_order`, or at most one of them does."""

    inputs: tuple[Event, ...]
    in_order: bool


@record
class Snapshot:
    """The state that its input had at a time."""

    inputs: tuple[str]
    time: float


@record
class Ever:
    """Fails for good when its input event first holds."""

    inputs: tuple[Event]


Dynamic = Standby | LoadSharing | Order | Phases | Restriction | Snapshot | Ever  # their states rest on the past
Rule = Component | Gate | Alike | Parity | Connection | Combination | Table | NoisyOr | Lookup | Dynamic


@record
class Node:
    name: str
    states: States
    rule: Rule
    place: Place | None = None
    label: str | None = None
    nested: bool = False  # bayrel made up its name, as for a gate written inside another
    hidden: bool = False  # a working part of bayrel's, which no result lists
    form: str = ""  # the key that the user wrote
    origin: str | None = None  # the node of which it is an earlier state
    forced: tuple[float, ...] | None = None  # the chance of each state, in which it is held whatever its rule gives
    costs: Costs | None = None
    _parents: tuple[str, ...] | None = field(default=None, init=False, compare=False, repr=False)

    @property
    def parents(self) -> tuple[str, ...]:
        if (names := self._parents) is None:  # every walk over the model asks again
            if isinstance(self.rule, Component):
                names = tuple(cause.event.node for cause in self.rule.causes) if self.rule.causes else ()
            else:
                names = tuple([each if isinstance(each, str) else each.node for each in self.rule.inputs])
            object.__setattr__(self, "_parents", names)
        return names

    @property
    def failure(self) -> Event:
        return Event(self.name, self.states.failed)


class Path(NamedTuple):
    """One way to a sequence of an event tree: it adds the chance of its end, times any factor."""

    end: Event
    factor: Expression | None
