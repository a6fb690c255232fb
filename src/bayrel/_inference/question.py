"""What is asked of a model: first in the user's words, then as found in the model. Neither ever changes."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bayrel._inference.arguments import finite, quantities
from bayrel._model.nodes import Event
from bayrel._model.states import StateSet, shortest
from bayrel._records import record
from bayrel._semantics.system import System

Evidence = Mapping[str, StateSet]
Assignments = tuple[str | tuple[str, Any], ...]  # each is NODE=STATE, or the two apart


@record
class Query:
    top: str | None = None
    nodes: tuple[str, ...] = ()
    times: tuple[float | str, ...] = ()  # text has a unit
    given: Assignments = ()
    demands: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, top: str | None = None, nodes: Any = None, time: Any = None, given: Any = None, demand: Any = None
    ) -> "Query":
        """From the arguments of a verb, each of which may be one thing or several."""
        times = tuple(quantities(time, "a time"))
        return cls(top, names_of(nodes), times, assignments_of(given), tuple(finite(demand, "a demand")))


def names_of(nodes: str | Iterable[str] | None) -> tuple[str, ...]:
    return (nodes,) if isinstance(nodes, str) else tuple(nodes or ())


def assignments_of(written: Mapping[str, Any] | str | Iterable[str] | None) -> Assignments:
    return tuple(written.items()) if isinstance(written, Mapping) else names_of(written)


class Given(NamedTuple):
    """Evidence at the mission time, and events seen at other times."""

    now: Evidence
    earlier: tuple[tuple[Event, float], ...] = ()

    @property
    def latest(self) -> float:
        return max((time for _, time in self.earlier), default=0.0)

    @property
    def nodes(self) -> list[str]:
        return [*self.now, *(event.node for event, _ in self.earlier)]

    def named(self, system: System) -> dict[str, str]:
        """As results show it."""
        seen = [(f"{name}@{shortest(time)}", name, states) for (name, states), time in self.earlier]
        seen += [(name, name, states) for name, states in self.now.items()]
        return {key: system.nodes[name].states.name_of(states) for key, name, states in seen}


@record
class Question:
    """`top_event` is a top's failure where `--top NODE=STATE` or a demand has set it."""

    system: System
    tops: tuple[str, ...]
    nodes: tuple[str, ...]
    times: tuple[float | None, ...]
    given: Given
    demands: tuple[float, ...]
    top_event: Event | None

    @property
    def top(self) -> str:
        return self.tops[0]

    @property
    def time(self) -> float | None:
        return self.times[0]

    @property
    def demand(self) -> float | None:
        return self.demands[0] if self.demands else None

    @property
    def evidence(self) -> Evidence:
        return self.given.now

    @property
    def failure(self) -> Event:
        """The top's."""
        return self.failure_of(self.top)

    @property
    def top_state(self) -> str | None:
        """The name of what was asked for in place of the top's own failure."""
        node = self.system.nodes[self.top]
        return None if self.failure == node.failure else node.states.name_of(self.failure.states)

    def failure_of(self, name: str) -> Event:
        return self.top_event if self.top_event and self.top_event.node == name else self.system.nodes[name].failure

    def has_failure(self, name: str) -> bool:
        return bool(self.system.nodes[name].states.failed or (self.top_event and self.top_event.node == name))

    def failed_names(self, names: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """The failed states of each of these nodes, where they are known."""
        nodes = self.system.nodes
        return {
            name: tuple(nodes[name].states.names[state] for state in self.failure_of(name).states)
            for name in names
            if self.has_failure(name)
        }

    def failures_to_list(self, names: Iterable[str]) -> list[Event]:
        """Those that no state called "failed" shows."""
        return [self.failure_of(name) for name, failed in self.failed_names(names).items() if failed != ("failed",)]
