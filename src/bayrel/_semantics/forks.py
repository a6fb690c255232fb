"""The shape of an event tree: its forks, and the heading under which each stands."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bayrel._budget import tick
from bayrel._model.event_trees import EventTree, Route
from bayrel._model.nodes import Event, Node
from bayrel._model.states import StateSet


class Way(NamedTuple):
    """Out of a fork. One with no `name` passes the heading by. `states` are known where the heading is a node."""

    name: str = ""
    states: StateSet = ()


@dataclass(eq=False)
class Branch:
    """It carries some of the tree's `routes`, by number. With one, and nothing left to ask, it is a leaf."""

    routes: list[int]
    way: Way = field(default_factory=Way)
    parent: "Branch | None" = None
    heading: str = ""  # of the fork at its end; none where routes part that no heading tells apart
    column: int = -1  # of that fork
    children: list["Branch"] = field(default_factory=list)

    def taken(self) -> list[tuple[str, Way]]:
        """The heading and the way at each fork before it."""
        steps, branch = [], self
        while branch.parent:
            steps.append((branch.parent.heading, branch.way))
            branch = branch.parent
        return steps[::-1]


class Shape(NamedTuple):
    """`branches` come from top to bottom, each before its children. A heading may have several `columns`."""

    columns: list[str]
    branches: list[Branch]


_Steps = list[tuple[str, Way]]


def shape_of(tree: EventTree, nodes: Mapping[str, Node], by_events: bool = False) -> Shape:
    """From the routes' own branches, if they name them; otherwise, or if asked, `by_events`."""
    is_written = not by_events and any(route.branches is not None for route in tree.routes)
    steps = [_steps(route, nodes, is_written) for route in tree.routes]
    order = dict.fromkeys([*tree.headings, *(heading for own in steps for heading, _ in own)])
    rank = {heading: i for i, heading in enumerate(order)}
    branches, pending = [], [Branch(list(range(len(steps))))]
    while pending:
        tick("drawing up the event trees")
        branches.append(branch := pending.pop())
        asked = Counter(heading for i in branch.routes for heading, _ in steps[i][: 1 if is_written else None])
        if asked:
            branch.heading = min(asked, key=lambda heading: (-asked[heading], rank[heading]))
            ways: dict[Way, list[int]] = {}
            for i in branch.routes:
                ways.setdefault(_take(steps[i], branch.heading, is_written), []).append(i)
            branch.children = [Branch(routes, way, branch) for way, routes in ways.items()]
            if not is_written:  # success goes up
                ranked = nodes[branch.heading].states.ranked
                branch.children.sort(key=lambda each: min(map(ranked.index, each.way.states), default=len(ranked)))
        elif branch.routes[1:]:
            branch.children = [Branch([i], Way(), branch) for i in branch.routes]
        pending += reversed(branch.children)
    return Shape(_columns(branches, rank), branches)


def _steps(route: Route, nodes: Mapping[str, Node], is_written: bool) -> _Steps:
    if is_written and route.branches is not None:
        return [(heading, Way(way)) for heading, way in route.branches]
    return [(name, Way(nodes[name].states.name_of(states) or "never", states)) for name, states in route.events]


def _take(steps: _Steps, heading: str, only_next: bool) -> Way:
    place = next((i for i, (each, _) in enumerate(steps[: 1 if only_next else None]) if each == heading), None)
    return Way() if place is None else steps.pop(place)[1]


def _columns(branches: list[Branch], rank: Mapping[str, int]) -> list[str]:
    """A heading waits while it is still to come behind another, so that it mostly needs one column."""
    later: dict[Branch, set[str]] = {}
    for branch in reversed(branches):
        forks = [each for each in branch.children if each.children]
        later[branch] = {each.heading for each in forks}.union(*(later[each] for each in forks))
    columns: list[str] = []
    front = [each for each in branches[:1] if each.children]
    while front:
        tick("drawing up the event trees")
        waiting = set[str]().union(*(later[each] for each in front if each.heading not in later[each]))
        heading = min((each.heading for each in front), key=lambda it: (it in waiting, rank.get(it, len(rank))))
        due = [each for each in front if each.heading == heading]
        for branch in due:
            branch.column = len(columns)
        columns.append(heading)
        front = [each for each in front if each.heading != heading]
        front += [child for each in due for child in each.children if child.children]
    return columns


def is_exclusive(shape: Shape, tree: EventTree) -> bool:
    """Whether the forks alone show that no two sequences can hold together. The shape must be by events."""
    for branch in shape.branches:
        states = [state for each in branch.children for state in each.way.states]
        is_loose = len(set(states)) < len(states) or any(not each.way.name for each in branch.children)
        if is_loose and len({tree.routes[i].sequence for i in branch.routes}) > 1:
            return False
    return True


def gaps_of(shape: Shape, nodes: Mapping[str, Node]) -> Iterator[tuple[Event, ...]]:
    """The ways that the forks leave out, each as all the events that lead to it. The shape must be by events."""
    for branch in shape.branches:
        if branch.heading:
            taken = [state for each in branch.children for state in each.way.states]
            others = nodes[branch.heading].states.others(taken)
            if others and all(each.way.name for each in branch.children):
                before = (Event(heading, way.states) for heading, way in branch.taken() if way.name)
                yield *before, Event(branch.heading, others)
