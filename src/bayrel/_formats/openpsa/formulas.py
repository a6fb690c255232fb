"""The fault-tree layer: formulas as gates, and copies of gates under other house events and basic events."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from bayrel._errors import Place
from bayrel._formats.openpsa.scopes import Names, Scope
from bayrel._formats.openpsa.situations import Steps
from bayrel._formats.xml_file import Element
from bayrel._model.document import Fields, Items, Text, text_at

Formula = Fields | Text
Settings = frozenset[tuple[str, bool]]
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_INPUT_KEYS = ("and", "or", "xor", "not", "of")


def gate(place: Place, **parts: Any) -> Fields:
    fields = Fields(parts)
    fields.place = place
    return fields


class Formulas:
    def __init__(self, events: Names, steps: Steps) -> None:
        self.events, self.nodes, self._steps = events, Fields(), steps
        self.used: set[str] = set()
        self._users: dict[str, list[str]] | None = None
        self._parts: list[Text] = []
        self._copies: dict[tuple[Settings, frozenset[Text]], dict[str, Text]] = {}

    def read(self, element: Element, scope: Scope) -> Formula:
        tag, file = element.tag, scope.file
        if tag in _REFERENCES:
            name = file.attribute(element, "name")
            found = self.events.find(name, scope, element.get("type") if tag == "event" else tag).name
            self.used.add(found)
            return name if found == name else text_at(found, name.place)
        place = file.place(element)
        if tag in ("constant", "bool"):
            return self.constant(self.truth(element, scope), place)
        if tag not in ("and", "or", "xor", "not", "nand", "nor", "iff", "imply", "atleast", "cardinality"):
            raise file.unsupported(element)
        inputs = Items([self.read(child, scope) for child in element[:]])
        inputs.place = place
        if tag in ("nand", "nor"):
            return gate(place, **{"not": gate(place, **{tag[1:]: inputs})})
        if tag == "iff":  # taken pair by pair, as the standard says
            return gate(place, xor=inputs) if len(inputs) % 2 else gate(place, **{"not": gate(place, xor=inputs)})
        if tag == "imply":
            if len(inputs) != 2:
                raise file.error("<imply> takes two formulas", element)
            return gate(place, **{"or": [gate(place, **{"not": inputs[0]}), inputs[1]]})
        if tag == "atleast":
            return (
                gate(place, atleast=self._count(element, "min", len(inputs), scope), of=inputs)
                if element.get("min", "").strip() != "0"
                else self.constant(True, place)
            )
        if tag == "cardinality":
            least, most = (self._count(element, key, len(inputs), scope) for key in ("min", "max"))
            limits = []
            if least > 0 and most < len(inputs):  # both limits read the inputs, which must not be copied
                inputs[:] = [self.shared(each, place) for each in inputs]
            if least > 0:
                limits.append(gate(place, atleast=least, of=inputs))
            if most < len(inputs):
                limits.append(gate(place, **{"not": gate(place, atleast=most + 1, of=inputs)}))
            return gate(place, **{"and": limits}) if limits else self.constant(True, place)
        return gate(place, **{tag: inputs})

    @staticmethod
    def truth(element: Element, scope: Scope) -> bool:
        if element.tag not in ("constant", "bool") or element.get("value", "").strip() not in (
            "true",
            "false",
            "1",
            "0",
        ):
            raise scope.file.error('<constant value="true"/> or "false" is needed here', element)
        return element.get("value").strip() in ("true", "1")

    @staticmethod
    def constant(value: bool, place: Place) -> Fields:
        return gate(place, house=value)

    @staticmethod
    def _count(element: Element, key: str, most: int, scope: Scope) -> int:
        written = scope.file.attribute(element, key)
        if not (written.isascii() and written.isdigit() and len(written) < 10) or int(written) > most:
            raise scope.file.error(f'"{key}" must be a whole number up to its {most} inputs, not {written}', element)
        return int(written)

    def add(self, wanted: str, fields: Fields, place: Place) -> Text:
        while wanted in self.nodes or wanted in self.events.all:
            wanted += "'"
        name = text_at(wanted, place)
        self.nodes[name] = fields
        return name

    def shared(self, formula: Formula, place: Place) -> Text:
        """A name for it, so that it can be used again without being copied."""
        if isinstance(formula, Text):
            return formula
        self._parts.append(self.add(f"formula {len(self._parts) + 1}", formula, place))
        if self._users is not None:
            _note_users(self._users, self._parts[-1], formula)
        return self._parts[-1]

    def under(self, formula: Formula, settings: Settings, flavors: Mapping[str, Text], situation: str) -> Formula:
        """With the house events set so, and with `flavors` for the basic events. Each gate that rests on one of them
        is copied, once for each such combination."""
        settings = frozenset((name, value) for name, value in settings if self.nodes[name].get("house") != value)
        if not settings and not flavors:
            return formula
        affected = self._resting_on([*(name for name, _ in settings), *flavors])
        copies = self._copies.setdefault((settings, frozenset(flavors.values())), dict(flavors))
        marks = [f"{name}={str(value).lower()}" for name, value in sorted(settings)]
        mark = ", ".join([*marks, situation] if flavors else marks)
        fresh, pending, houses = [], list(inputs_of(formula)), dict(settings)
        while pending:
            if (name := pending.pop()) in affected and name not in copies:
                self._steps.take(1, name.place)
                copies[name] = self.add(f"{name} [{mark}]", Fields(), name.place)
                fresh.append(name)
                pending += inputs_of(self.nodes[name])
        for name in fresh:
            is_set = name in houses
            self.nodes[copies[name]] = Fields(house=houses[name]) if is_set else renamed(self.nodes[name], copies)
        return renamed(formula, copies)

    def below(self, formula: Formula) -> set[str]:
        """The events on which it rests, at any depth."""
        return _reached(inputs_of(formula), lambda name: inputs_of(self.nodes.get(name, ())))  # a phase is no node

    def _resting_on(self, events: Iterable[str]) -> set[str]:
        if self._users is None:
            self._users = {}
            for name in (*self.events.all, *self._parts):
                _note_users(self._users, name, self.nodes[name])
        users = self._users
        return _reached(events, lambda name: users.get(name, ()))


def _note_users(users: dict[str, list[str]], name: str, formula: Formula) -> None:
    for used in inputs_of(formula):
        users.setdefault(used, []).append(name)


def _reached(starts: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    reached, pending = set(), list(starts)
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            pending += neighbours(name)
    return reached


def inputs_of(formula: Any) -> Iterator[Text]:
    if isinstance(formula, Text):
        yield formula
    elif isinstance(formula, Mapping):
        yield from (name for key in _INPUT_KEYS if key in formula for name in inputs_of(formula[key]))
    else:
        yield from (name for each in formula for name in inputs_of(each))


def renamed(formula: Any, copies: Mapping[str, Text]) -> Any:
    if isinstance(formula, Text):
        return copies.get(formula, formula)
    if isinstance(formula, Mapping):
        return Fields({key: renamed(each, copies) if key in _INPUT_KEYS else each for key, each in formula.items()})
    return [renamed(each, copies) for each in formula]
