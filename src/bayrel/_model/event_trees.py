"""Event trees: an initiator's frequency, and the sequences of successes and failures that can follow it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bayrel._budget import tick
from bayrel._errors import Place, listed, suggest
from bayrel._model.document import Subject, is_list, place_of
from bayrel._model.drafts import Draft, Input, named_input
from bayrel._model.expressions import NUMERAL, Expression
from bayrel._model.forms import ROUTE_KEYS, SEQUENCE_KEYS, TIES
from bayrel._model.nodes import Event
from bayrel._model.rules import NodeReader
from bayrel._model.states import StateSet
from bayrel._records import record


class Route(NamedTuple):
    """One path of a tree, on which all its `events` hold. `branches` are the heading and the way at each fork, where
    the file names them apart from the events."""

    sequence: str
    events: tuple[Event, ...]
    factor: Expression | None = None
    branches: tuple[tuple[str, str], ...] | None = None


@record
class EventTree:
    """A sequence is the union of its routes that have no factor, plus each of the others times its factor."""

    name: str
    frequency: Expression | None  # None where an imported file gave none
    ends: Mapping[str, str]  # each sequence's end state
    routes: tuple[Route, ...]
    force: Mapping[str, StateSet]
    headings: Mapping[str, str]  # in their order, each with its title
    initiator: str | None = None
    label: str | None = None
    place: Place | None = None

    @property
    def nodes(self) -> list[str]:
        """Those that its sequences read."""
        return list(dict.fromkeys(event.node for route in self.routes for event in route.events))

    def key(self, sequence: str) -> str:
        """As results name it."""
        return f"{self.name}/{sequence}"


Trees = dict[str, EventTree]


def read_event_trees(
    fields: Mapping[str, Any], model: Subject, drafts: Mapping[str, Draft], reader: NodeReader
) -> Trees:
    trees: Trees = {}
    declared = model.mapping(fields.get("event_trees") or {}, '"event_trees"')
    for key, entry in declared.items():
        name = model.name(key, "an event tree's name")
        subject = Subject(f'event tree "{name}"', place_of(key, entry, model))
        if name in trees:
            raise subject.error("is defined twice")
        trees[name] = _TreeReader(name, subject, drafts, reader).tree(subject.mapping(entry, "its content"))
    section = Subject('"frequencies"', place_of(fields.get("frequencies"), model))
    trees = with_frequencies(
        trees,
        model.mapping(fields.get("frequencies") or {}, '"frequencies"'),
        section,
        lambda written, tree: reader.values.amount(written, section, f"{tree}.frequency"),
    )
    section = Subject('"end_states"', place_of(fields.get("end_states"), model))
    trees = with_end_states(trees, model.mapping(fields.get("end_states") or {}, '"end_states"'), section)
    for tree, entry in zip(trees.values(), declared.values(), strict=True):
        subject = Subject(f'event tree "{tree.name}"', tree.place)
        if tree.frequency is None and "frequency" not in entry:
            raise subject.error('needs "frequency"')
        for key in (key for key in entry["sequences"] if not tree.ends[str(key)]):
            raise subject.error(f': sequence "{key}" needs "end", such as OK', key)
    _refuse_like_keys(trees.values())
    reader.warnings += _like_end_states(trees.values())
    return trees


def bare_frequencies(names: Iterable[str], unit: str) -> str:
    return (
        f"the frequency of {listed(names, 4)} has no unit, so it counts per {unit.removesuffix('s') or unit}. "
        'If it is per year, say so, as in "0.03 /year"'
    )


def unitless(fields: Mapping[str, Any]) -> list[str]:
    """The trees and initiators whose frequency is written as a bare number other than 0."""
    written = {name: tree.get("frequency") for name, tree in (fields.get("event_trees") or {}).items()}
    written |= fields.get("frequencies") or {}
    return [str(name) for name, each in written.items() if NUMERAL.fullmatch(str(each)) and float(each)]


def trees_named(trees: Mapping[str, EventTree], written: object, subject: Subject) -> list[str]:
    """The tree of that name, or those of that initiator."""
    name = subject.name(written, "an event tree")
    found = [name] if name in trees else [tree.name for tree in trees.values() if tree.initiator == name]
    if not found:
        hint = suggest(name, trees) or (f" The model has {listed(trees)}." if trees else "")
        raise subject.error(f'names "{name}", which is no event tree.{hint}', written)
    return found


def with_frequencies(
    trees: Mapping[str, EventTree], given: Mapping[Any, Any], subject: Subject, read: Callable[[Any, str], Expression]
) -> Trees:
    changed, seen = dict(trees), set()
    for key in given:
        names = trees_named(trees, key, subject)
        frequency = read(subject.need(given, key), str(key))
        for name in names:
            if name in seen:
                raise subject.error(f'gives "{name}" two frequencies', key)
            seen.add(name)
            changed[name] = replace(trees[name], frequency=frequency)
    return changed


def with_end_states(trees: Mapping[str, EventTree], groups: Mapping[Any, Any], subject: Subject) -> Trees:
    """Each group lists sequences as NAME or TREE/NAME. A pattern with * takes those that nothing else has taken."""
    keys = {tree.key(name): name for tree in trees.values() for name in tree.ends}
    patterns = [
        (subject.name(state, "an end state"), subject.name(each, "a sequence"), each)
        for state, written in groups.items()
        for each in (subject.items(written, f'"{state}"') if is_list(written) else [written])
    ]
    ends: dict[str, str] = {}
    for state, pattern, written in sorted(patterns, key=lambda each: "*" in each[1]):
        tick("checking the model")
        found = [key for key, name in keys.items() if _matches(pattern, key) or _matches(pattern, name)]
        if not found:
            hint = suggest(pattern, keys if "/" in pattern else keys.values())
            raise subject.error(f'names "{pattern}", which is no sequence.{hint}', written)
        for key in found:
            if ends.setdefault(key, state) != state and "*" not in pattern:
                raise subject.error(f'puts "{key}" in both "{ends[key]}" and "{state}"', written)
    return {
        name: replace(tree, ends={each: ends.get(tree.key(each), end) for each, end in tree.ends.items()})
        for name, tree in trees.items()
    }


def _matches(pattern: str, name: str) -> bool:
    if "*" not in pattern:
        return pattern == name
    first, *middle, last = map(re.escape, pattern.split("*"))
    return bool(re.fullmatch(first + "".join(f"(?>.*?{each})" for each in middle) + f".*{last}", name))


def _refuse_like_keys(trees: Iterable[EventTree]) -> None:
    owners: dict[str, str] = {}
    for tree in trees:
        for key in map(tree.key, tree.ends):
            if owners.setdefault(key, tree.name) != tree.name:
                subject = Subject(f'event tree "{tree.name}"', tree.place)
                raise subject.error(f'and "{owners[key]}" both have a sequence that is called "{key}"; rename one')


def _like_end_states(trees: Iterable[EventTree]) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for tree in trees:
        for end in dict.fromkeys(tree.ends.values()):
            if (first := spellings.setdefault(re.sub(r"[\s_-]", "", end).casefold(), end)) != end:
                cause = f': "{end}" and "{first}" count as two end states. If they are one, spell them alike'
                yield str(Subject(f'event tree "{tree.name}"', tree.place).error(cause))


class _TreeReader:
    def __init__(self, name: str, subject: Subject, drafts: Mapping[str, Draft], reader: NodeReader) -> None:
        self._name, self._subject, self._drafts, self._reader = name, subject, drafts, reader

    def tree(self, fields: Mapping[str, Any]) -> EventTree:
        subject, frequency = self._subject, fields.get("frequency")
        subject.allow(fields, TIES["event_trees"])
        if frequency is not None:
            frequency = self._reader.values.amount(frequency, subject, f"{self._name}.frequency")
        sequences = subject.mapping(subject.need(fields, "sequences"), '"sequences"')
        if not sequences:
            raise subject.error("has no sequences", sequences)
        ends: dict[str, str] = {}
        routes: list[Route] = []
        for key, entry in sequences.items():
            name = subject.name(key, "a sequence's name")
            own = Subject(f'{subject.title}, sequence "{name}"', place_of(key, entry, subject))
            own.allow(own.mapping(entry, "its content"), SEQUENCE_KEYS)
            if name in ends:
                raise own.error("is defined twice")
            ends[name] = "" if entry.get("end") is None else own.name(entry["end"], '"end"')
            routes += self._routes(name, entry, own)
        initiator, label = (
            None if fields.get(key) is None else subject.name(fields[key], f'"{key}"') for key in ("initiator", "label")
        )
        force, headings = self._force(fields.get("force") or {}), self._headings(fields.get("headings") or {}, routes)
        return EventTree(self._name, frequency, ends, tuple(routes), force, headings, initiator, label, subject.place)

    def _routes(self, name: str, fields: Mapping[str, Any], subject: Subject) -> Iterator[Route]:
        title = f"{self._name}/{name}"
        if "paths" not in fields:
            yield self._route(name, fields, subject, title)
            return
        for key in (key for key in fields if key in ROUTE_KEYS):
            raise subject.error(f': "{key}" belongs in one of its "paths"', key)
        for index, written in enumerate(subject.items(fields["paths"], '"paths"'), 1):
            subject.allow(subject.mapping(written, "a path"), ROUTE_KEYS)
            yield self._route(name, written, subject, f"{title}.path{index}")

    def _route(self, name: str, fields: Mapping[str, Any], subject: Subject, title: str) -> Route:
        tick("checking the model")
        states: dict[str, StateSet] = {}
        for key in (key for key in fields if key in ("works", "fails")):
            for written in _one_or_many(fields[key]):
                node, own = self._event(written, key, subject)
                states[node] = tuple(each for each in states.get(node, own) if each in own)
                if not states[node] and "branches" not in fields:  # a tree with its own forks may have such a path
                    raise subject.error(f'can never hold, since it needs "{node}" in two states', written)
        factor = branches = None
        if "factor" in fields:
            factor = self._reader.values.factor(fields["factor"], subject, f"{title}.factor")
        if "branches" in fields:
            branches = tuple(_branch(each, subject) for each in _one_or_many(fields["branches"]))
        return Route(name, tuple(Event(*each) for each in states.items()), factor, branches)

    def _event(self, written: object, key: str, subject: Subject) -> Event:
        if isinstance(written, Mapping):
            raise subject.error(f': "{key}" takes names; give this gate one under "nodes"', written)
        given = named_input(written, subject, self._drafts)
        if given.state is not None:
            return Event(given.node, self._reader.selected(given, subject))
        states = self._reader.nodes[given.node].states
        if not states.has_bare_failure:
            example = states.names[states.best if key == "works" else states.worst]
            cause = f': "{given.node}" has {len(states)} states. Say which, as in {given.node}={example}'
            raise subject.error(f'{cause}, or give it "failed_states"', written)
        return Event(given.node, states.working if key == "works" else states.failed)

    def _force(self, written: object) -> dict[str, StateSet]:
        subject, force = self._subject, {}
        for key, state in subject.mapping(written, '"force"').items():
            given = named_input(key, subject, self._drafts)
            if given.state is not None or isinstance(state, bool):
                raise subject.error(f': "force" needs a node and its state, as in {{{given.node}: failed}}', key)
            state = subject.name(state, f'the state to which "{given.node}" is forced')
            force[given.node] = self._reader.selected(Input(given.node, state, key), subject)
        return force

    def _headings(self, written: Any, routes: Sequence[Route]) -> dict[str, str]:
        subject = self._subject
        titles = written.items() if isinstance(written, Mapping) else ((each, each) for each in _one_or_many(written))
        used = {heading for route in routes for heading, _ in (*(route.branches or ()), *route.events)}
        headings = {}
        for key, title in titles:
            if (name := subject.name(key, "a heading")) not in used:
                raise subject.error(f'has a heading "{name}", which no sequence names.{suggest(name, used)}', key)
            headings[name] = name if title is None else subject.name(title, "a heading's title")
        return headings


def _one_or_many(written: Any) -> list[Any]:
    return [] if written is None else list(written) if is_list(written) else [written]


def _branch(written: object, subject: Subject) -> tuple[str, str]:
    heading, _, way = (part.strip() for part in subject.name(written, "a branch").rpartition("="))
    if not (heading and way):
        raise subject.error(f': the branch "{written}" must be written HEADING=WAY', written)
    return heading, way
