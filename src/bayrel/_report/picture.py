"""Choose what a picture of the model shows. A large model folds into modules."""

import heapq
import itertools
from collections.abc import Iterable, Mapping, Sequence

from bayrel._errors import InputError, LimitError, Note
from bayrel._inference.conditioning import observed_gates
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Evidence, Query
from bayrel._inference.study import Study
from bayrel._model.nodes import (
    Connection,
    Event,
    Node,
)
from bayrel._report.chains_and_phases import chain_of, phase_boxes, state_diagram
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System
from bayrel._views import text
from bayrel._views.charts import Box, Sketch
from bayrel._views.layouts import Item, as_blocks, as_tree, in_layers

Chances = Mapping[str, Mapping[str, float]]
_MARKS = {
    "†": "also fails by a common cause or trigger",
    "‡": "has imperfect coverage",
    "§": "is a Markov node; --top draws its states",
}
_NO_GATES = Note("the picture has no probabilities for its gates, since they were not within the budget")
KINDS = ("tree", "blocks", "network")
_ROWS, _LEVELS, _WIDEST, _ACROSS, _CANDIDATES, _BOXES = 22, 4, 7, 6, 120, 28


def picture(study: Study, query: Query, kind: str | None) -> Sketch:
    if kind not in (None, *KINDS):
        raise InputError(f'the kind must be tree, blocks or network, not "{kind}"')
    study, question = prepare(study, query, Needs(one_top=True, one_time=True, one_prior=False))
    system, top, time = study.system, question.top, question.time
    near, when = nearest(system, top), ""
    chances: Chances = {}
    if not study.values.imprecise and (time is not None or top not in system.ageing):
        chances = study.refined(lambda it: _chances(it, near, question.evidence, time))
    if time is not None and top in system.ageing:
        when = f" at time {text.moment(time, system.time_unit)}"
    if question.evidence:
        when += ", given the evidence"
    return _drawn(_Drawing(system, question.top_event or top, near, chances, when), system.nodes[top], kind)


def structure(system: System) -> Sketch:
    """Of the first top, without numbers, so that it costs no analysis."""
    top = system.tops[0]
    return _drawn(_Drawing(system, top, nearest(system, top), {}, ""), system.nodes[top], None)


def nearest(system: System, top: str) -> dict[str, int]:
    """The nodes that may be shown, each with its level."""
    near = {top: 0}
    for name in (met := [top]):  # grows
        fresh = [each for each in dict.fromkeys(map(_name, _inputs(system, system.nodes[name]))) if each not in near]
        if len(met) < _CANDIDATES and near[name] < 2 * _LEVELS:
            near.update(dict.fromkeys(fresh[:_CANDIDATES], near[name] + 1))
            met += fresh[:_CANDIDATES]
    return near


def _chances(study: Study, near: Iterable[str], evidence: Evidence, time: float | None) -> Chances:
    """Of all these; failing that, of the components."""
    every, components = list(near), list(filter(study.system.is_independent, near))
    if study.is_out_of_reach:
        study.run.warn(_NO_GATES)
        every, components = [], [] if observed_gates(study, evidence) else components
    for names in filter(None, (every, components)):
        try:
            (found,) = state_averages(study.within(study.run.budget.share(0.6)), names, evidence, [time])
            return Layout(study.system, names).by_state(found.means)
        except LimitError:
            study.run.warn(_NO_GATES)
    return {}


def _drawn(drawing: "_Drawing", top: Node, kind: str | None) -> Sketch:
    rule = top.rule
    if not kind and chain_of(top):
        return drawing.states()
    kind = kind or kind_of(top).style(rule)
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


def _fails_at(node: Node) -> int | None:
    return kind_of(node).fails_at(node.rule)


def _is_plain(node: Node) -> bool:
    """Whether it can be drawn as blocks in series or in parallel."""
    return _fails_at(node) is not None


def _is_covered(node: Node) -> bool:
    return kind_of(node).coverage(node.rule) is not None


def _caption(node: Node) -> str:
    """For a block diagram's branches, where they are not plainly parallel."""
    count = len(node.parents)
    needs = count - (_fails_at(node) or count) + 1
    parts = [kind_of(node).caption, f"{needs} of {count} needed" if 1 < needs < count else ""]
    return ", ".join(filter(None, [*parts, "‡" if _is_covered(node) else ""]))


def _inputs(system: System, node: Node) -> Sequence[Event | str]:
    inputs = () if node.name in system.components else kind_of(node).inputs(node.rule)
    if node.form == "not" and isinstance(event := inputs[0], Event):  # its symbol does the negating
        return [Event(event.node, system.nodes[event.node].states.others(event.states))]
    return inputs


def _name(each: Event | str) -> str:
    return each if isinstance(each, str) else each.node


def _symbol(node: Node) -> str:
    return kind_of(node).symbol(node.rule)


class _Drawing:
    def __init__(self, system: System, top: Event | str, near: Mapping[str, int], chances: Chances, when: str) -> None:
        self._system, self._top, self._near, self._chances = system, _name(top), near, chances
        self._top_event, self._when = top if isinstance(top, Event) else None, when
        self.as_blocks, self._marks, self._title = False, set[str](), self._top
        if self._top in chances:
            self._title += f": {self._note(self._top)}"
        if chances:
            is_known = self._top_event or system.nodes[self._top].states.failed
            self._title += (
                f". The numbers are {'probabilities of failure' if is_known else 'the likeliest states'}{when}."
            )

    def states(self) -> Sketch:
        chances, top = self._chances.get(self._top, {}), self._top
        head = f"{top}: {self._note(top)}" if chances else top
        return state_diagram(self._system, self._system.nodes[top], chances, head, self._when)

    @property
    def title(self) -> str:
        """Once the boxes are made."""
        return self._title + "".join(f" {mark} {_MARKS[mark]}." for mark in sorted(self._marks))

    def _event(self, each: Event | str) -> Event:
        if isinstance(each, Event):
            return each
        return self._top_event if self._top_event and each == self._top else self._system.nodes[each].failure

    def _chance(self, each: Event | str) -> float:
        name, states = self._event(each)
        return sum(chance for state, chance in enumerate(self._chances.get(name, {}).values()) if state in states)

    def _note(self, each: Event | str) -> str:
        chances, states = self._chances.get(_name(each)), self._system.nodes[_name(each)].states
        if not chances:
            return ""
        event = self._event(each)
        if isinstance(each, Event) or (states.has_bare_failure and event.states == states.failed):
            return text.probability(self._chance(each), digits=3)
        if event.states or (self._top_event and each == self._top):
            state, chance = states.name_of(event.states), self._chance(each)
        else:
            state, chance = max(chances.items(), key=lambda item: item[1])
        state = state.replace("below ", "< ") if states.levels else state
        return (
            f"P({state if len(state) < 9 or states.levels else state[:7] + '…'}) = {text.probability(chance, digits=3)}"
        )

    def _box(self, each: Event | str, is_folded: bool = False) -> Box:
        system, node = self._system, self._system.nodes[_name(each)]
        label = (node.label or f"({_symbol(node)} gate)") if node.nested else node.name
        if isinstance(each, Event) and (each != node.failure or not node.states.has_bare_failure):
            # A block works while its state holds, and an event is the failure itself.
            shown = node.states.others(each.states) if self.as_blocks else each.states
            others = node.states.others(shown)
            is_negated = len(others) < len(shown) and shown not in (node.states.failed, node.states.working)
            label += f" ≠ {node.states.name_of(others)}" if is_negated else f" = {node.states.name_of(shown)}"
        holds = system.is_struck(node.name), _is_covered(node), chain_of(node)
        marks = [mark for mark, is_so in zip(_MARKS, holds, strict=True) if is_so]
        self._marks.update(marks)
        is_gate = bool(_inputs(system, node))
        box = Box(0, 0, " ".join([label, *marks]), self._note(each), "gate" if is_gate else "component")
        if not is_folded or not is_gate:
            return box
        count = len(system.components.keys() & system.ancestry([node.name], False))
        size = f" ({count:,} {'event' if count == 1 else 'events'})" if len(box.note) < 11 else ""
        return box._replace(shape="module", note=(box.note + size).strip())

    def _opened(
        self, item: Item, name: str, inputs: Iterable[Event | str], most: int
    ) -> list[tuple[Item, Event | str]]:
        """Give the item its inputs; of too many, the likeliest."""
        inputs, node = list(inputs), self._system.nodes[name]
        shown = inputs if len(inputs) <= most else sorted(inputs, key=lambda each: -self._chance(each))[: most - 1]
        item.inputs, item.needs = [Item(Box(0, 0, "")) for _ in shown], _fails_at(node) or len(inputs)
        item.caption = _caption(node)
        if len(shown) < len(inputs):
            item.inputs.append(Item(Box(0, 0, f"and {len(inputs) - len(shown):,} more", shape="more")))
        opened = list(zip(item.inputs, shown, strict=False))
        if len(phases := phase_boxes(node)) == len(shown):
            item.inputs = [Item(box, [each]) for box, each in zip(phases, item.inputs, strict=True)]
        return opened

    def unfolded(self, as_diagram: bool) -> Item:
        """Gates open level by level, the likeliest first, while there is room."""
        nodes, root, turn, opened = self._system.nodes, Item(Box(0, 0, "")), itertools.count(), set()
        waiting: list[tuple[int, float, int, Item, Event | str]] = [(0, 0.0, next(turn), root, self._top)]
        while waiting:
            level, _, _, item, each = heapq.heappop(waiting)
            node = nodes[_name(each)]
            is_open = (
                bool(_inputs(self._system, node))
                and node.name in self._near
                and (as_diagram or node.name not in opened)
            )
            if as_diagram:
                is_open &= _is_plain(node) and (isinstance(each, str) or each == node.failure)
            most = _ACROSS if as_diagram and _fails_at(node) == 1 else _WIDEST * (1 if level else 2)
            inputs = self._opened(item, node.name, _inputs(self._system, node), most) if is_open else []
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
                and len(more := shown | dict.fromkeys(map(_name, _inputs(self._system, nodes[name])))) <= _BOXES
            ):
                shown = more
        inputs = {name: dict.fromkeys(map(_name, _inputs(self._system, nodes[name]))) for name in shown}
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
