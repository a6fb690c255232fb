"""What a row of data says, checked against the model. Equal rows are one, with a count."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bayrel._errors import Place
from bayrel._model.nodes import Event
from bayrel._semantics.conditions import Conditions, conditions_of, own_conditions
from bayrel._semantics.system import System

Assignment = tuple[Event, ...]  # of different nodes


class Context(NamedTuple):
    """Of a row, as far as its nodes rest on them: its covariates, its label in each column of groups, and the unit
    whose per-unit draws it shares with other rows. What it leaves out is as in the question."""

    covariates: tuple[tuple[str, float], ...] = ()
    groups: tuple[tuple[str, str], ...] = ()
    unit: str = ""


IN_SERVICE = Context()


class Seen(NamedTuple):
    """Units were seen in these states, having been chosen or set up in the `given` ones."""

    states: Assignment
    given: Assignment
    time: float | None
    context: Context = IN_SERVICE


class Lifetime(NamedTuple):
    """A unit, watched from age `entry`, failed at `time`, or between `after` and `time`, or outlived it."""

    node: str
    time: float
    failed: bool
    after: float | None
    entry: float | None
    context: Context = IN_SERVICE
    mode: int | None = None  # the state that it failed in, if that was found


class Exposure(NamedTuple):
    """So many times in a running time, the event came to hold."""

    event: Event
    failures: int
    exposure: float
    context: Context = IN_SERVICE

    @property
    def node(self) -> str:
        return self.event.node


class Spell(NamedTuple):
    """In a history of repairs: the part in service ran from one age to another, and then failed or left sight."""

    node: str
    start: float
    time: float
    failed: bool
    context: Context = IN_SERVICE


class Measurement(NamedTuple):
    node: str
    time: float
    level: float
    context: Context = IN_SERVICE


Observation = Seen | Lifetime | Exposure | Spell | Measurement


class History(NamedTuple):
    """Of one unit, by its total age."""

    node: str
    entry: float
    failures: tuple[float, ...]
    end: float
    context: Context


@dataclass
class Observations:
    counts: dict[Observation, int] = field(default_factory=dict)
    places: dict[Observation, Place] = field(default_factory=dict)  # of the first such row
    tables: list[str] = field(default_factory=list)  # a line on each table read
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by column and key: as each was first spelt
    histories: list[History] = field(default_factory=list)  # whose spells are among the counts

    def add(self, observation: Observation, count: int, place: Place) -> None:
        if count:
            self.counts[observation] = self.counts.get(observation, 0) + count
            self.places.setdefault(observation, place)

    def plus(self, more: Mapping[Observation, int], place: Place) -> "Observations":
        found = Observations(dict(self.counts), dict(self.places), labels=self.labels)
        for observation, count in more.items():
            found.add(observation, count, place)
        return found


def conditions_read(system: System, observation: Observation) -> Conditions:
    if isinstance(observation, Spell | Measurement):
        return own_conditions(system, observation.node)
    return conditions_of(system, nodes_read(observation))


def nodes_read(observation: Observation) -> tuple[str, ...]:
    if isinstance(observation, Seen):
        return tuple(name for name, _ in observation.states + observation.given)
    return (observation.node,)


def nodes_seen(observation: Observation) -> list[str]:
    """The nodes whose own data it is."""
    return [name for name, _ in observation.states] if isinstance(observation, Seen) else [observation.node]
