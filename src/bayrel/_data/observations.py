"""What a row of data says, checked against the model. Equal rows are one, with a count."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bayrel._errors import Place
from bayrel._model.nodes import Event

Assignment = tuple[Event, ...]  # of different nodes


class Seen(NamedTuple):
    """Units were seen in these states, having been chosen or set up in the `given` ones."""

    states: Assignment
    given: Assignment
    time: float | None


class Lifetime(NamedTuple):
    """A unit, watched from age `entry`, failed at `time`, or between `after` and `time`, or outlived it."""

    node: str
    time: float
    failed: bool
    after: float | None
    entry: float | None


class Exposure(NamedTuple):
    """So many times in a running time, the event came to hold."""

    event: Event
    failures: int
    exposure: float

    @property
    def node(self) -> str:
        return self.event.node


Observation = Seen | Lifetime | Exposure


@dataclass
class Observations:
    counts: dict[Observation, int] = field(default_factory=dict)
    places: dict[Observation, Place] = field(default_factory=dict)  # of the first such row
    tables: list[str] = field(default_factory=list)  # a line on each table read
    warnings: list[str] = field(default_factory=list)

    def add(self, observation: Observation, count: int, place: Place) -> None:
        if count:
            self.counts[observation] = self.counts.get(observation, 0) + count
            self.places.setdefault(observation, place)

    def plus(self, more: Mapping[Observation, int], place: Place) -> "Observations":
        found = Observations(dict(self.counts), dict(self.places))
        for observation, count in more.items():
            found.add(observation, count, place)
        return found


def nodes_seen(observation: Observation) -> list[str]:
    """The nodes whose own data it is."""
    return [name for name, _ in observation.states] if isinstance(observation, Seen) else [observation.node]
