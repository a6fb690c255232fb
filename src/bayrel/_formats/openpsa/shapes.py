"""The event trees as `event_trees`, with their forks, frequencies and end states."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._formats.openpsa.event_trees import EventTrees, Start, attribute_of
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formula, Formulas, Settings, gate
from bayrel._formats.openpsa.operations import Value, folded
from bayrel._formats.openpsa.paths import Path
from bayrel._formats.openpsa.scopes import Definition
from bayrel._formats.openpsa.sequences import Walked
from bayrel._formats.openpsa.units import Units
from bayrel._formats.xml_file import Element, content_of, parts
from bayrel._model.document import Fields, Text, text_at
from bayrel._model.expressions import NUMERAL

# Attributes for what the standard, or SCRAM, has no place for.
FREQUENCY, END_STATE, TITLE, TIME_UNIT, SEQUENCES_ONLY = (
    "frequency",
    "end-state",
    "title",
    "time-unit",
    "sequences-only",
)
WAYS = {"works": "success", "fails": "failure"}


class Shapes:
    def __init__(
        self, trees: EventTrees, formulas: Formulas, expressions: Expressions, units: Units, warnings: list[str]
    ) -> None:
        self._trees, self._formulas, self._expressions, self._warnings = trees, formulas, expressions, warnings
        self._units = units
        self._named: dict[str, Text] = {}
        self._titles = {
            tree.name: {each.get("name"): _label(each) for each in tree.element.iterfind("define-functional-event")}
            for tree in trees.trees.all.values()
        }
        self.time_unit: Text | None = None

    def event_trees(self, walked: Walked, forces: Mapping[str, Settings]) -> Fields:
        """A tree that several initiators share is there once for each, under the initiator's name."""
        found, uses = Fields(), Counter(start.tree.name for start, _ in walked)
        for start, paths in walked:
            tree, initiator = start.tree, start.initiator
            if attribute_of(tree, SEQUENCES_ONLY):
                continue
            name: str = start.name if uses[tree.name] > 1 else attribute_of(tree, TITLE) or tree.name
            while name in found:
                name += "'"
            entry = gate(tree.name.place, frequency=self._frequency(initiator) if initiator else None)
            if initiator and start.name not in (name, tree.name):
                entry["initiator"] = attribute_of(initiator, TITLE) or initiator.name
            if label := _label(tree.element) or (initiator and _label(initiator.element)):
                entry["label"] = label
            if held := forces.get(start.name):
                entry["force"] = {house: "failed" if value else "working" for house, value in sorted(held)}
            found[text_at(name, tree.name.place)] = entry
            entry.update(self._content(start, paths))
        return found

    def _content(self, start: Start, paths: Sequence[Path]) -> Iterator[tuple[str, Any]]:
        routes = [self._route(path, start.tree.name.place) for path in paths]
        is_plain = all(map(_is_plain, paths, routes))
        used = dict.fromkeys(way.event for path in paths for way in path.ways)
        titles = {name: title for own in self._titles.values() for name, title in own.items() if name in used}
        order = [*(name for name in self._titles[start.tree.name] if name in used), *used]
        titles |= self._titles[start.tree.name]
        if used:
            yield "headings", {name: titles.get(name) or name for name in order}
        ends: dict[Element, tuple[Definition, list[Fields]]] = {}
        for path, route in zip(paths, routes, strict=True):
            assert path.end
            if not is_plain:
                route["branches"] = [*map(str, path.ways)]
            ends.setdefault(path.end.element, (path.end, []))[1].append(route)
        by_name: dict[Text, tuple[Text, list[Fields]]] = {}
        for end, own in ends.values():
            written = end.scope.file.attribute(end.element, "name")
            name = attribute_of(end, TITLE) or written
            state = attribute_of(end, END_STATE) or self._trees.consequence(start, written) or name
            by_name.setdefault(name, (state, []))[1].extend(own)
        yield (
            "sequences",
            {name: {**({"paths": own} if own[1:] else own[0]), "end": state} for name, (state, own) in by_name.items()},
        )

    def _route(self, path: Path, place: Place) -> Fields:
        route = gate(place)
        for formula in path.formulas:
            key = "fails"
            while isinstance(formula, Fields) and formula.keys() == {"not"} and len(inner := _inputs(formula)) == 1:
                key, formula = "works" if key == "fails" else "fails", inner[0]
            route.setdefault(key, []).append(self._name(formula, place))
        if path.factors:
            product = folded("mul", path.factors) if path.factors[1:] else path.factors[0]
            route["factor"] = self._expressions.written(product.text, place)
        return route

    def _name(self, formula: Formula, place: Place) -> Text:
        if isinstance(formula, Text):
            return formula
        if (key := repr(formula)) not in self._named:
            self._named[key] = self._formulas.shared(formula, getattr(formula, "place", place))
        return self._named[key]

    def _frequency(self, initiator: Definition) -> Text | None:
        """The probabilities of the sequences never needed it, so one that cannot be read stops nothing."""
        self.time_unit = self.time_unit or attribute_of(initiator, TIME_UNIT)
        self._expressions.situation = frozenset()
        try:
            values = list(self._frequencies(initiator))
        except InputError as error:
            self._warnings.append(f'{error}. So the frequency of "{initiator.name}" is not known')
            return None
        if not values:
            return None
        place, values = initiator.name.place, [*map(self._units.in_base, values)]
        if any(each.dimension.power for each in values):
            self.time_unit = self.time_unit or text_at("hours", place)
        elif self._units.time_unit and not attribute_of(initiator, TIME_UNIT):
            unit = self._units.time_unit.removesuffix("s")
            self._warnings.append(f'{place}: the frequency of "{initiator.name}" has no unit, so it counts per {unit}')
        return self._expressions.written((folded("mul", values) if values[1:] else values[0]).text, place)

    def _frequencies(self, initiator: Definition) -> Iterator[Value]:
        expressions, scope, owner = self._expressions, initiator.scope, f"{initiator.name}_frequency"
        if written := attribute_of(initiator, FREQUENCY):
            if NUMERAL.fullmatch(written) and float(written) >= 0:
                yield Value(str(written))
            else:
                yield expressions.named(written, scope)
            return
        for part in parts(initiator.element):
            if part.tag == "basic-event":
                event = self._formulas.events.find(scope.file.attribute(part, "name"), scope, "basic-event")
                value = expressions.value(expressions.only(event.element, event.scope), event.scope, owner)
            elif part.tag in ("parameter", "collect-expression"):
                value = expressions.value(
                    part if part.tag == "parameter" else expressions.only(part, scope), scope, owner
                )
            else:
                continue
            if value.timed or (value.known or 0) < 0:
                raise scope.file.error("a frequency cannot be negative, or depend on the mission time", part)
            yield value


def _inputs(negation: Fields) -> list[Formula]:
    return list(negation["not"]) if isinstance(negation["not"], list) else [negation["not"]]


def _is_plain(path: Path, route: Fields) -> bool:
    """Whether each fork is just the success or failure of the node of its name."""
    asked = [(name, WAYS[key]) for key in WAYS for name in route.get(key, ())]
    ways = [(way.event, way.state.casefold()) for way in path.ways]
    return sorted(asked) == sorted(ways) and len(dict(ways)) == len(ways)


def _label(element: Element) -> str:
    return " ".join(content_of(element.find("label")).split())
