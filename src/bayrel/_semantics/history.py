"""Questions about the past, as further nodes: a state at an earlier time, and a first failure."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._model.expressions import Expression, call, number
from bayrel._model.nodes import (
    Cause,
    Chances,
    Component,
    Event,
    Ever,
    Gate,
    Lookup,
    Modes,
    Node,
    NoisyOr,
    Overlap,
    Row,
    Snapshot,
    Strike,
    Table,
)
from bayrel._model.ordering import dependencies_first
from bayrel._model.states import BINARY, FAILED, States, shortest
from bayrel._model.tables import every_combination
from bayrel._semantics.kinds import has_chance, kind_of
from bayrel._semantics.recovery import is_absorbing
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System


class _Extension:
    def __init__(self, system: System) -> None:
        self.system, self.nodes = system, dict(system.nodes)

    def add(self, name: str, states: States, rule: Any, like: Node, origin: str | None = None) -> str:
        while name in self.nodes:
            name += "'"
        self.nodes[name] = Node(name, states, rule, like.place, nested=True, hidden=True, origin=origin)
        return name

    def extended(self) -> System:
        order = dependencies_first({name: node.parents for name, node in self.nodes.items()}, "nodes", lambda _: None)
        return replace(self.system, nodes={name: self.nodes[name] for name in order})


def with_earlier(
    system: System, asked: Iterable[tuple[str, float]], followed: bool = False
) -> tuple[System, dict[tuple[str, float], str]]:
    """The model with a node for each of these at its time, which must not be after the mission time.

    If they are `followed`, each is a snapshot in a machine, and none is drawn backwards from the present.
    """
    wanted: dict[str, set[float]] = {}
    for name, time in asked:
        wanted.setdefault(name, set()).add(time)
    past = _Past(system)
    past.followed.update(wanted if followed else ())
    # All that a snapshot rests on is followed through time, and must not get a second past by a draw.
    snapped = [name for name in system.ancestry(wanted) if name in system.ageing and past.is_snapped(name)]
    past.followed.update(system.ancestry(snapped))
    for name in reversed(list(system.nodes)):
        if name in wanted and name in system.ageing and not past.is_snapped(name):
            for parent in system.nodes[name].parents:
                wanted.setdefault(parent, set()).update(wanted[name])
    for name, node in system.nodes.items():
        if name in wanted:
            past.copy(node, sorted(wanted[name], reverse=True))
    return past.extended(), past.names


class _Past(_Extension):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.names: dict[tuple[str, float], str] = {}
        self.followed: set[str] = set()

    def is_snapped(self, name: str) -> bool:
        system, node = self.system, self.system.nodes[name]
        kind, component = kind_of(node), system.components.get(name)
        recalls = component is not None and (component.maintenance is not None or isinstance(component.law, Modes))
        recalls = recalls or (name in system.built_ins and system.is_restored(name))
        redraws = bool(kind.hidden_causes(node.rule)) and not all(
            isinstance(each, Event) and is_absorbing(system, each) for each in kind.inputs(node.rule)
        )
        return recalls or redraws or name in system.dynamic or name in self.followed

    def copy(self, node: Node, times: list[float]) -> None:
        """`times` run backwards."""
        name, rule = node.name, node.rule
        if name not in self.system.ageing:
            made = [name] * len(times)
        elif self.is_snapped(name):
            made = [self.add(_title(name, time), node.states, Snapshot((name,), time), node) for time in times]
        elif isinstance(rule, Component) and rule.causes:
            made = self._struck(node, rule, times)
        elif isinstance(rule, Component | Table):
            made = self._drawn(node, times)
        elif self.system.is_timed(name):
            raise _refusal(node, "its coverage or noise depends on time")
        else:
            copies = (replace(rule, inputs=self._inputs(rule.inputs, time)) for time in times)
            made = [
                self.add(_title(name, t), node.states, each, node, name) for t, each in zip(times, copies, strict=True)
            ]
        self.names.update(((name, time), each) for time, each in zip(times, made, strict=True))

    def _inputs(self, inputs: Iterable[Any], time: float | None) -> Any:
        if time is None:
            return tuple(inputs)
        return tuple(
            self.names[each, time] if isinstance(each, str) else each._replace(node=self.names[each.node, time])
            for each in inputs
        )

    def _struck(self, node: Node, rule: Component, times: list[float]) -> list[str]:
        """Its own draw becomes a node, which has a past of its own."""
        own = self.nodes[self.add(f"{node.name}[alone]", node.states, replace(rule, causes=()), node)]
        worst = node.states.worst
        never = Component(Chances((None, number(0))[:: 1 if worst else -1], node.place))
        alone = Cause(Event(own.name, (worst,)), False, worst)
        self.nodes[node.name] = replace(node, rule=replace(never, causes=(alone, *rule.causes)))
        made = []
        for time, earlier in zip(times, self._drawn(own, times), strict=True):
            events = Event(earlier, (worst,)), *self._inputs([cause.event for cause in rule.causes], time)
            struck = replace(never, causes=tuple(Cause(event, False, worst) for event in events))
            made.append(self.add(_title(node.name, time), node.states, struck, node, node.name))
        return made

    def _drawn(self, node: Node, times: list[float]) -> list[str]:
        """Each earlier state is drawn given the next later one."""
        laws, size = kind_of(node).laws(node.rule), len(node.states)
        if any(isinstance(law, Strike) for law in laws):
            raise _refusal(node, "it belongs to a common-cause group of more than eight lives")
        if (len(laws) * size) ** 2 > _limits.TABLE_ENTRIES / 20:
            raise LimitError(f'the table of "{node.name}" is too large for evidence from an earlier time', node.place)
        rows = [self._row(node, time) for time in (None, *times)]
        made = [node.name]
        for (later, time), (later_row, row) in zip(pairwise([None, *times]), pairwise(rows), strict=True):
            assert time is not None
            count = len(laws)
            cases = [(state, a, b) for state in range(size) for a in range(count) for b in range(count)]
            table = tuple(
                Row(tuple((state,) for state in case), Overlap(node.name, time, later, case[0], case[2], case[1]))
                for case in cases
            )
            steps = every_combination((size, *[count] * len(row + later_row)))
            rule = Table((made[-1], *later_row, *row), table, steps)
            made.append(self.add(_title(node.name, time), node.states, rule, node, node.name))
        return made[1:]

    def _row(self, node: Node, time: float | None) -> tuple[str, ...]:
        """The node that tells which row of a table counts, if it has several."""
        rule = node.rule
        if not isinstance(rule, Table) or len(rule.rows) == 1:
            return ()
        states = States(tuple(map(str, range(len(rule.rows)))))
        return (self.add(f"{node.name}[row]", states, Lookup(self._inputs(rule.inputs, time), rule.steps), node),)


def _title(name: str, time: float) -> str:
    return f"{name}@{shortest(time)}"


def _refusal(node: Node, why: str) -> InputError:
    return Refusal.NO_PAST.error(f'the past of "{node.name}" cannot be solved: {why}', node.place)


def with_first_failures(system: System, events: Iterable[Event]) -> tuple[System, Mapping[Event, Event]]:
    """The model with, for each event, one that holds from the first time that it has."""
    first = _FirstFailures(system)
    found = {event: first.of(event) for event in events}
    return (first.extended() if len(first.nodes) > len(system.nodes) else system), found


class _FirstFailures(_Extension):
    def of(self, event: Event) -> Event:
        system = self.system
        if is_absorbing(system, event):
            return event
        # A series has failed once any of its parts has, which keeps the parts' histories apart.
        parts = []
        for part in series_parts(system, event, lambda each: not is_absorbing(system, each)):
            if not is_absorbing(system, part):
                part = Event(self.add(f"{part.node}[ever]", BINARY, Ever((part,)), system.nodes[part.node]), FAILED)
            parts.append(part)
        gate = Gate("or", tuple(parts), 1)
        return Event(self.add(f"{event.node}[first]", BINARY, gate, system.nodes[event.node]), FAILED)


def series_parts(system: System, event: Event, opens: Callable[[Event], bool] = bool) -> list[Event]:
    """The events of which any makes this one hold. Only the or-gates that it `opens` are taken apart."""
    parts, pending, seen = [], [event], {event}
    while pending:
        part = pending.pop()
        node = system.nodes[part.node]
        kind = kind_of(node)
        if kind.is_series(node.rule) and part == node.failure and not node.forced and opens(part):
            inputs = [each for each in kind.inputs(node.rule) if isinstance(each, Event) and each not in seen]
            pending += inputs
            seen.update(inputs)
        else:
            parts.append(part)
    return parts


def one_period(system: System, top: str) -> System | None:
    """If all that the top rests on starts afresh whenever its components are replaced: the model until then."""
    nodes = dict(system.nodes)
    recalls = outlasts = False
    for name in system.ancestry([top]):
        node = nodes[name]
        kind = kind_of(node)
        if component := system.components.get(name):
            maintenance = component.maintenance
            if not maintenance or maintenance.test_interval or not maintenance.replace_every:
                return None
            kept = replace(maintenance, replace_every=None) if maintenance.repair or not maintenance.is_basic else None
            nodes[name] = replace(node, rule=replace(component, maintenance=kept))
        elif not kind.starts_afresh or system.is_timed(name):
            return None
        else:  # a house event or a negation holds on through a replacement, and its draw or its order with it
            recalls |= has_chance(node) or (kind.remembers and not kind.governs)
            outlasts |= not system.is_coherent(name) or bool(node.forced)
    return None if recalls and outlasts else replace(system, nodes=nodes)


def with_peak_chances(system: System, event: Event, others: Iterable[str]) -> System:
    """A unit fails a series as soon as it fails, however its chance falls later. So a chance that is written with t,
    and that bears on nothing else, is held up at its value at time 0."""
    parts = series_parts(system, event)
    uses = Counter(parent for part in parts for parent in system.ancestry(system.nodes[part.node].parents))
    uses.update([*(part.node for part in parts), *system.ancestry(others)])
    nodes = dict(system.nodes)

    def peak(value: Expression, pick: str) -> Expression:
        return call(pick, value, call("at_start", value)) if system.names_time(value) else value

    for part in parts:
        node, rule = nodes[part.node], nodes[part.node].rule
        if uses[part.node] > 1 or len(part.states) != 1 or len(node.states) != 2 or not system.is_timed(part.node):
            continue
        if part.node in system.built_ins or part.node in system.thresholds:  # its history is known
            continue
        if isinstance(rule, NoisyOr) and rule.leak and part == node.failure:
            nodes[part.node] = replace(node, rule=replace(rule, leak=peak(rule.leak, "max")))
        elif isinstance(rule, Component) and isinstance(rule.law, Chances) and not rule.share and part == node.failure:
            picks = ("max" if state in part.states else "min" for state in range(2))
            values = tuple(each and peak(each, pick) for each, pick in zip(rule.law.values, picks, strict=True))
            nodes[part.node] = replace(node, rule=replace(rule, law=replace(rule.law, values=values)))
    return system if nodes == system.nodes else replace(system, nodes=nodes)
