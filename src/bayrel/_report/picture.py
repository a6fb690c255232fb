"""Choose what a picture of the model shows. A large model folds into modules."""

import heapq
import itertools
from collections.abc import Iterable, Mapping, Sequence

from bayrel._errors import InputError, LimitError
from bayrel._inference.arguments import Evidence
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.probability import by_state, state_averages
from bayrel._inference.request import Request
from bayrel._model.nodes import (
    Combination,
    Component,
    Connection,
    Event,
    Gate,
    LoadSharing,
    Node,
    Order,
    Standby,
    Table,
)
from bayrel._semantics.system import System
from bayrel._views import text
from bayrel._views.charts import Box, Sketch
from bayrel._views.layouts import Item, as_blocks, as_tree, in_layers

Chances = Mapping[str, Mapping[str, float]]
_MARKS = {"†": "also fails by a common cause or trigger", "‡": "has imperfect coverage"}
KINDS = ("tree", "blocks", "network")
_ROWS, _LEVELS, _WIDEST, _ACROSS, _CANDIDATES, _BOXES = 22, 4, 7, 6, 120, 28
_SYMBOLS = {"Parity": "XOR", "NoisyOr": "noisy", "Standby": "spare", "LoadSharing": "load", "Connection": "paths"}


def picture(request: Request, top: str, kind: str | None, evidence: Evidence, time: float | None) -> Sketch:
    warn_of_instants(request, [top], [time])
    if kind not in (None, *KINDS):
        raise InputError(f'the kind must be tree, blocks or network, not "{kind}"')
    system, near = request.system, _nearest(request.system, top)
    when = f" at time {text.moment(time, system.time_unit)}" if time is not None and top in system.ageing else ""
    chances = (
        {}
        if request.values.imprecise or (time is None and top in system.ageing)
        else _chances(request, near, evidence, time)
    )
    return _drawn(
        _Drawing(system, top, near, chances, when + ", given the evidence" * bool(evidence)), system.nodes[top], kind
    )


def structure(system: System) -> Sketch:
    """Of the first top, without numbers, so that it costs no analysis."""
    top = system.tops[0]
    return _drawn(_Drawing(system, top, _nearest(system, top), {}, ""), system.nodes[top], None)


def _nearest(system: System, top: str) -> dict[str, int]:
    """The nodes that may be shown, each with its level."""
    near = {top: 0}
    for name in (met := [top]):  # grows
        fresh = [each for each in dict.fromkeys(map(_name, _inputs(system.nodes[name]))) if each not in near]
        if len(met) < _CANDIDATES and near[name] < 2 * _LEVELS:
            near.update(dict.fromkeys(fresh[:_CANDIDATES], near[name] + 1))
            met += fresh[:_CANDIDATES]
    return near


def _chances(request: Request, near: Iterable[str], evidence: Evidence, time: float | None) -> Chances:
    """Of all these; failing that, of the components."""
    for names in filter(None, (list(near), list(filter(request.system.is_independent, near)))):
        try:
            (found,) = state_averages(request.within(request.budget.share(0.6)), names, evidence, [time])
            return by_state(request.system, names, found.means)
        except LimitError:
            request.warn("the picture has no probabilities for its gates, since they were not within the budget")
    return {}


def _drawn(drawing: "_Drawing", top: Node, kind: str | None) -> Sketch:
    rule = top.rule
    if kind is None:
        is_block = isinstance(rule, Gate | Connection) and rule.form not in ("and", "or", "atleast", "not")
        kind = "blocks" if is_block else "network" if isinstance(rule, Table | Combination) else "tree"
    if (
        kind == "blocks"
        and isinstance(rule, Connection)
        and len(rule.inputs) <= _BOXES // 2
        and (drawn := drawing.paths(rule))
    ):
        return drawn
    if kind == "network":
        return drawing.network()
    as_diagram = kind == "blocks" and _is_plain(top)
    drawing.as_blocks = as_diagram
    root = drawing.unfolded(as_diagram)
    return (as_blocks if as_diagram else as_tree)(drawing.title, root)


def _is_plain(node: Node) -> bool:
    rule = node.rule
    return rule.form not in ("not", "house") if isinstance(rule, Gate) else isinstance(rule, Standby | LoadSharing)


def _caption(node: Node) -> str:
    """For a block diagram's branches, where they are not plainly parallel."""
    count = len(_inputs(node))
    needs = count - getattr(node.rule, "needs", count) + 1
    kind = {Standby: "standby", LoadSharing: "shared load"}.get(type(node.rule), "")
    covered = "‡" * (getattr(node.rule, "coverage", None) is not None)
    return ", ".join(filter(None, [kind, f"{needs} of {count} needed" * (1 < needs < count), covered]))


def _inputs(node: Node) -> Sequence[Event | str]:
    if isinstance(node.rule, Gate) and node.rule.form == "not":  # its symbol does the negating
        return [each._replace(negated=not each.negated) for each in node.rule.inputs]
    return () if isinstance(node.rule, Component) else node.rule.inputs


def _name(each: Event | str) -> str:
    return each if isinstance(each, str) else each.node


def _symbol(node: Node) -> str:
    rule = node.rule
    if isinstance(rule, Gate):
        count = len(rule.inputs)
        return (
            "NOT"
            if rule.form == "not"
            else "OR"
            if rule.needs == 1
            else "AND"
            if rule.needs == count
            else f"{rule.needs}/{count}"
        )
    return rule.form if isinstance(rule, Order | Combination) else _SYMBOLS.get(type(rule).__name__, "table")


class _Drawing:
    def __init__(self, system: System, top: str, near: Mapping[str, int], chances: Chances, when: str) -> None:
        self._system, self._top, self._near, self._chances = system, top, near, chances
        what = "probabilities of failure" if system.nodes[top].states.ordered else "the likeliest states"
        self.as_blocks, self._marks = False, set[str]()
        self._title = (
            top + f": {self._note(top)}" * (top in chances) + f". The numbers are {what}{when}." * bool(chances)
        )

    @property
    def title(self) -> str:
        """Once the boxes are made."""
        return self._title + "".join(f" {mark} {_MARKS[mark]}." for mark in sorted(self._marks))

    def _chance(self, each: Event | str) -> float:
        chances, states = [*self._chances.get(_name(each), {}).values()], self._system.nodes[_name(each)].states
        event = Event(each, states.worst) if isinstance(each, str) else each
        return sum(chance for state, chance in enumerate(chances) if (state == event.state) != event.negated)

    def _note(self, each: Event | str) -> str:
        chances, states = self._chances.get(_name(each)), self._system.nodes[_name(each)].states
        if not chances or isinstance(each, Event) or (states.ordered and len(states) == 2):
            return text.probability(self._chance(each), digits=3) if chances else ""
        state = states.names[states.worst] if states.ordered else max(chances, key=chances.__getitem__)
        return f"P({state if len(state) < 9 else state[:7] + '…'}) = {text.probability(chances[state], digits=3)}"

    def _box(self, each: Event | str, is_folded: bool = False) -> Box:
        node = self._system.nodes[_name(each)]
        label = (
            f"({_symbol(node)} gate)" if node.nested and not node.label else node.label if node.nested else node.name
        )
        if isinstance(each, Event) and (len(node.states) != 2 or each != Event(node.name, node.states.worst)):
            # A block works while its state holds, and an event is the failure itself.
            label = f"{label} {'=' if each.negated == self.as_blocks else '≠'} {node.states.names[each.state]}"
        tied = getattr(node.rule, "causes", ()) or getattr(node.rule, "followed", ())
        marks = ["†"] * bool(tied) + ["‡"] * (getattr(node.rule, "coverage", None) is not None)
        self._marks.update(marks)
        box = Box(0, 0, " ".join([label or "", *marks]), self._note(each), "gate" if _inputs(node) else "component")
        if not is_folded or not _inputs(node):
            return box
        count = sum(
            isinstance(self._system.nodes[name].rule, Component) for name in self._system.ancestry([node.name], False)
        )
        size = f" ({count:,} event{'s' * (count != 1)})" * (len(box.note) < 11)
        return box._replace(shape="module", note=(box.note + size).strip())

    def _opened(
        self, item: Item, name: str, inputs: Iterable[Event | str], most: int
    ) -> list[tuple[Item, Event | str]]:
        """Give the item its inputs; of too many, the likeliest."""
        inputs, node = list(inputs), self._system.nodes[name]
        shown = inputs if len(inputs) <= most else sorted(inputs, key=lambda each: -self._chance(each))[: most - 1]
        item.inputs, item.needs = [Item(Box(0, 0, "")) for _ in shown], getattr(node.rule, "needs", len(inputs))
        item.caption = _caption(node)
        if len(shown) < len(inputs):
            item.inputs.append(Item(Box(0, 0, f"and {len(inputs) - len(shown):,} more", shape="more")))
        return list(zip(item.inputs, shown, strict=False))

    def unfolded(self, as_diagram: bool) -> Item:
        """Gates open level by level, the likeliest first, while there is room."""
        nodes, root, turn, opened = self._system.nodes, Item(Box(0, 0, "")), itertools.count(), set()
        waiting: list[tuple[int, float, int, Item, Event | str]] = [(0, 0.0, next(turn), root, self._top)]
        while waiting:
            level, _, _, item, each = heapq.heappop(waiting)
            node = nodes[_name(each)]
            is_open = bool(_inputs(node)) and node.name in self._near and (as_diagram or node.name not in opened)
            if as_diagram:
                is_open &= _is_plain(node) and (isinstance(each, str) or each == Event(node.name, node.states.worst))
            most = _ACROSS if as_diagram and getattr(node.rule, "needs", 0) == 1 else _WIDEST * (1 if level else 2)
            inputs = self._opened(item, node.name, _inputs(node), most) if is_open else []
            fits = (
                root.blocks[0] <= _ACROSS and root.blocks[1] <= _ROWS
                if as_diagram
                else root.rows <= _ROWS and level < _LEVELS
            )
            if not inputs or not fits:
                item.inputs, item.needs, item.box = [], 1, self._box(each, is_folded=True)
                continue
            item.box = self._box(each)._replace(gate=_symbol(node))
            opened.add(node.name)
            for child, given in inputs:
                heapq.heappush(waiting, (level + 1, -self._chance(given), next(turn), child, given))
        return root

    def network(self) -> Sketch:
        nodes, shown = self._system.nodes, {self._top: None}
        for name, level in self._near.items():
            if (
                name in shown
                and level < _LEVELS
                and len(more := shown | dict.fromkeys(map(_name, _inputs(nodes[name])))) <= _BOXES
            ):
                shown = more
        inputs = {name: dict.fromkeys(map(_name, _inputs(nodes[name]))) for name in shown}
        boxes: dict[object, Box] = {
            name: self._box(name, not shown.keys() >= own.keys()) for name, own in inputs.items()
        }
        return in_layers(
            self.title, boxes, [(each, name) for name in shown for each in inputs[name] if each in shown], True
        )

    def paths(self, rule: Connection) -> Sketch | None:
        """None for a diagram with a loop."""
        self.as_blocks = True
        self._box(self._top)  # for its marks
        blocks = [self._box(each, is_folded=True) for each in rule.inputs]
        names = rule.places or ("in", "out")
        boxes: dict[object, Box] = {i: Box(0, 0, name, shape="place") for i, name in enumerate(names)}
        if rule.form == "diagram":
            try:
                return in_layers(self.title, boxes | dict(enumerate(blocks, 2)), rule.edges, True)
            except ValueError:
                return None
        met = [0]
        for place in met:  # grows
            met += dict.fromkeys(
                b for edge in rule.edges for a, b in (edge, edge[::-1]) if a == place and b not in (1, *met)
            )
        rank = {place: i for i, place in enumerate(dict.fromkeys([*met, *range(2, len(names)), 1]))}
        arcs: list[tuple[object, object]] = []
        for i, edge in enumerate(rule.edges):
            first, second = sorted(edge, key=rank.__getitem__)
            boxes["link", i] = blocks[i]
            arcs += [(first, ("link", i)), (("link", i), second)]
        return in_layers(self.title, boxes, arcs, False)
