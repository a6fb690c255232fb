"""The model after some of its failed parts were mended, as further nodes beside those of the model as it was found.

Chance is not drawn again. A part stays as it is until it is mended itself, a covered or noisy gate keeps its hidden
causes, and a table keeps one uniform draw, which picks its state from whichever row counts.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._model.expressions import number
from bayrel._model.nodes import Chances, Component, Event, Gate, Lookup, Node, Order, Row, Table, lives_of
from bayrel._model.ordering import dependencies_first
from bayrel._model.states import BINARY, FAILED, States, StateSet
from bayrel._semantics.gates import Steps
from bayrel._semantics.kinds import Recovery, kind_of
from bayrel._semantics.system import System

_MOST_CELLS = 2**20  # of a table that is searched for a row in which mending does harm


class Fault(NamedTuple):
    """Mending takes a node from any of these `states` to the `sound` one."""

    states: StateSet
    sound: int


class Rows(NamedTuple):
    """A table's probabilities, by row and state. Those that are not `fixed` are means."""

    numbers: Floats
    fixed: bool


def is_part(node: Node) -> bool:
    """Whether, once failed, it stays so whatever becomes of its parents: a component, or a table of lives."""
    return isinstance(node.rule, Component) or any(map(lives_of, kind_of(node).laws(node.rule)))


def _follows(node: Node) -> bool:
    return not (node.forced or is_part(node) or kind_of(node).recovery(node.rule) is Recovery.NEVER)


def within_reach_of_mending(system: System, top: str) -> list[str]:
    """The nodes whose mending can change the top, parents first."""
    found = {top}
    for name in reversed(system.ancestry([top], influences=False)):
        if name in found and _follows(system.nodes[name]):
            found.update(system.nodes[name].parents)
    return [name for name in system.nodes if name in found]


def following(system: System, top: str, mended: Collection[str]) -> list[str]:
    """The nodes below the top, and it, that can change when these are mended."""
    moved, found = set(mended), []
    for name in within_reach_of_mending(system, top):
        if _follows(system.nodes[name]) and not moved.isdisjoint(system.nodes[name].parents):
            moved.add(name)
            found.append(name)
    return found


def tables_among(system: System, names: Iterable[str]) -> list[str]:
    return [name for name in names if isinstance(system.nodes[name].rule, Table)]


class Mendings:
    """`rows` are those of the tables that follow the `faults`. The `seen` nodes are known as they were found."""

    def __init__(
        self, system: System, top: Event, faults: Mapping[str, Fault], rows: Mapping[str, Rows], seen: Iterable[str]
    ) -> None:
        self._system, self._top, self._faults, self._rows = system, top, faults, rows
        self._following = set(following(system, top.node, faults))
        self._moving = sorted({*self._following, *faults}, key=system.position.__getitem__)
        self._nodes, self._made = dict(system.nodes), dict[tuple[Any, ...], str]()
        self.is_monotone = self._is_upper(top) and all(map(self._does_no_harm, self._moving))
        read = {parent for name in self._following for parent in system.nodes[name].parents} - self._following
        remembering = (name for name in self._following if kind_of(system.nodes[name]).remembers)
        # A table needs its draw as a node only where it counts both as it was found and as it is later.
        self.shares_draws = not self.is_monotone or not rows.keys().isdisjoint(
            system.ancestry({*seen, *faults, *read, *remembering})
        )
        self._draws = {name: self._draw(system.nodes[name]) for name in rows} if self.shares_draws else {}
        self.levers = {name: self._add(BINARY, _drawn([0.5, 0.5]), self._nodes[name]) for name in faults}

    @property
    def is_series(self) -> bool:
        """Whether the top has failed just when any of some independent components has."""
        system = self._system
        gates = [system.nodes[name] for name in self._following]
        return (
            self.is_monotone
            and all(kind_of(each).is_series(each.rule) and not kind_of(each).coverage(each.rule) for each in gates)
            and all(
                name in self._following or (system.is_independent(name) and len(system.nodes[name].states) == 2)
                for name in (*self._faults, *(parent for each in gates for parent in each.parents))
            )
            and self._following.isdisjoint(self._faults)
        )

    def system(self) -> System:
        """With all that was asked for so far."""
        order = dependencies_first({name: node.parents for name, node in self._nodes.items()}, "nodes", lambda _: None)
        return replace(self._system, nodes={name: self._nodes[name] for name in order})

    def after(self, mended: Collection[str], levered: Collection[str] = ()) -> dict[str, str]:
        """The node that stands for each moving one. A `levered` one is mended while its lever is in its first state."""
        names: dict[str, str] = {}
        for name in self._moving:
            node, now = self._system.nodes[name], name
            if name in self._following:
                inputs = tuple(names.get(parent, parent) for parent in node.parents)
                now = name if inputs == node.parents else self._once((name, inputs), self._copy, node, inputs)
            if name in mended or name in levered:
                now = self._once((now, name in mended), self._mended, node, now, name in mended)
            names[name] = now
        return names

    def failure(self, mended: Collection[str], levered: Collection[str] = ()) -> Event:
        """That the top has failed even so."""
        return self._top._replace(node=self.after(mended, levered).get(self._top.node, self._top.node))

    def _once(self, key: tuple[Any, ...], make: Any, *arguments: Any) -> str:
        if key not in self._made:
            self._made[key] = make(*arguments)
        return self._made[key]

    def _add(self, states: States, rule: Any, like: Node, origin: str | None = None) -> str:
        name = f"{like.name}[mended {len(self._nodes)}]"
        while name in self._nodes:
            name += "'"
        self._nodes[name] = Node(name, states, rule, like.place, nested=True, hidden=True, origin=origin)
        return name

    def _mended(self, node: Node, now: str, is_certain: bool) -> str:
        faults, sound = self._faults[node.name]
        size, lever = len(node.states), self.levers[node.name]
        mended = tuple(sound if state in faults else state for state in range(size))
        if is_certain:
            return self._add(node.states, Lookup((now,), ((mended,),)), node)
        if (size, faults) == (2, FAILED):
            return self._add(node.states, Gate("and", (Event(now, FAILED), Event(lever, FAILED)), 2), node)
        return self._add(node.states, Lookup((lever, now), (((0, 1),), (mended, tuple(range(size))))), node)

    def _copy(self, node: Node, names: tuple[str, ...]) -> str:
        rule: Any = node.rule
        if node.name in self._draws:
            draw, steps = self._draws[node.name]
            return self._add(node.states, Lookup((*names, draw), steps), node)
        inputs = tuple(
            name if isinstance(each, str) else each._replace(node=name)
            for each, name in zip(rule.inputs, names, strict=True)
        )
        if kind_of(node).remembers:
            return self._restarted(node, inputs)
        return self._add(node.states, replace(rule, inputs=inputs), node, node.name)

    def _restarted(self, node: Node, later: Sequence[Any]) -> str:
        """A failed gate with memory works again once a failed input does, unless too many others have still failed."""

        def gate(events: Sequence[Event], needs: int) -> Event:
            return Event(self._add(BINARY, Gate("atleast", tuple(events), needs), node), FAILED)

        rule: Any = node.rule
        earlier: Sequence[Event] = rule.inputs
        if isinstance(rule, Order):
            holds = later[0] if rule.form == "por" else gate(later, len(later))
        else:
            spared = (Event(name, self._nodes[name].states.others(states)) for name, states in earlier)
            unchanged = gate([gate(pair, 1) for pair in zip(spared, later, strict=True)], len(later))
            holds = gate([unchanged, gate(later, kind_of(node).fails_at(rule) or len(later))], 1)
        return self._add(node.states, Gate("and", (Event(node.name, FAILED), holds), 2), node)

    def _draw(self, node: Node) -> tuple[str, Any]:
        """A node for the stretch of [0, 1] that holds the table's draw, and the steps from it to the table's state."""
        rule, (numbers, is_fixed) = node.rule, self._rows[node.name]
        assert isinstance(rule, Table)
        worst_first = np.array(node.states.ranked[::-1])  # so that small chances of failure keep their digits
        distinct, row_of = np.unique(numbers, axis=0, return_inverse=True)
        ends = np.cumsum(distinct[:, worst_first], axis=1)
        ends /= ends[:, -1:]
        edges = np.unique([0.0, *ends.ravel()])
        widths, picked = np.diff(edges), worst_first[(ends[:, None, :] < edges[None, 1:, None]).sum(axis=2)]
        to_row = (*rule.steps[:-1], _nested(row_of.ravel()[np.array(rule.steps[-1])]))
        states, steps = States(tuple(map(str, range(len(widths))))), (*to_row, _nested(picked))
        if is_fixed and node.name not in self._system.ageing:
            draw = self._add(states, _drawn(widths.tolist()), node)
            self._nodes[node.name] = replace(node, rule=Lookup((*rule.inputs, draw), steps))
            return draw, steps
        # Other nodes may read this table's law, so it stays, and its draw is drawn given its state.
        shares = (picked[:, None, :] == np.arange(len(node.states))[:, None]) * widths
        shares = np.where(shares.any(axis=2, keepdims=True), shares, widths).reshape(-1, len(widths))
        rows = tuple(Row((), _drawn((each / each.sum()).tolist()).law) for each in shares)
        numbering = _nested(np.arange(len(rows)).reshape(len(distinct), -1))
        return self._add(states, Table((*rule.inputs, node.name), rows, (*to_row, numbering)), node), steps

    def _is_upper(self, event: Event) -> bool:
        """Whether it holds in every state that is worse than one in which it holds."""
        ranked = self._system.nodes[event.node].states.ranked
        return set(event.states) == set(ranked[len(ranked) - len(event.states) :])

    def _does_no_harm(self, name: str) -> bool:
        """Whether it can only get better as more is mended."""
        node, nodes = self._system.nodes[name], self._system.nodes
        kind, moving = kind_of(node), (self._following, self._faults)
        if name in self._faults and self._faults[name].sound != node.states.best:
            return False
        if name not in self._following:
            return True
        is_moving = [any(parent in each for each in moving) for parent in node.parents]
        if name in self._rows:
            ranks = [nodes[parent].states.ranked for parent in node.parents]
            if math.prod(map(len, ranks)) * len(node.states) > _MOST_CELLS:
                return False
            numbers = self._rows[name].numbers
            rows = Steps(node.rule.steps, len(numbers)).evaluate(np.ix_(*ranks))  # type: ignore[union-attr]
            tails = np.cumsum(numbers[:, node.states.ranked[::-1]], axis=1)[rows][..., :-1]
            return all((np.diff(tails, axis=i) >= -1e-15).all() for i, moves in enumerate(is_moving) if moves)
        inputs = (each for each, moves in zip(kind.inputs(node.rule), is_moving, strict=True) if moves)
        return (
            kind.is_monotone
            and _has_own_order(node.states)
            and all(_has_own_order(nodes[it].states) if isinstance(it, str) else self._is_upper(it) for it in inputs)
        )


def _has_own_order(states: States) -> bool:
    return not states.declared or states.ranked == replace(states, declared=()).ranked


def _drawn(chances: Sequence[float]) -> Component:
    return Component(Chances(tuple(map(number, chances)), None))


def _nested(table: Any) -> tuple[tuple[int, ...], ...]:
    return tuple(map(tuple, table.tolist()))
