"""The event-tree layer: walk every path, and make what it collects into gates."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayrel import _limits
from bayrel._errors import LimitError, Place
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formula, Formulas, gate
from bayrel._formats.openpsa.scopes import Definition, Names, Scope
from bayrel._formats.xml_file import Element, parts
from bayrel._model.document import Fields, Text, text_at

_Step = tuple[Element, Scope, tuple[Element, ...]]  # an instruction, and the named parts that it stands inside


class _Path(NamedTuple):
    ahead: tuple[_Step, ...]
    situation: Mapping[str, str]
    houses: Mapping[str, bool] = {}
    formulas: tuple[Formula, ...] = ()
    factors: tuple[str, ...] = ()
    sequence: Text | None = None


class EventTrees:
    def __init__(self) -> None:
        self.trees, self.rules, self.initiators = Names("event tree"), Names("rule"), Names("initiating event")
        self._sequences, self._branches = Names("sequence"), Names("branch")
        self._steps = 0

    def add_tree(self, element: Element, scope: Scope) -> None:
        inner = scope._replace(path=(self.trees.add(element, "event tree", scope).name,))
        for part in parts(element):
            if part.tag in ("define-sequence", "define-branch"):
                names = self._sequences if part.tag == "define-sequence" else self._branches
                names.add(part, part.tag.removeprefix("define-"), inner._replace(private=True))
            elif part.tag not in ("define-functional-event", "initial-state"):
                raise scope.file.unsupported(part)

    def sequences(self, formulas: Formulas, expressions: Expressions) -> Fields:
        """Each sequence's nodes, whose probabilities add up to its own."""
        self._formulas, self._expressions = formulas, expressions
        ends: dict[tuple[str, Text], list[_Path]] = {}
        for initiator, start in self._starts():
            for path in self._walk(start):
                assert path.sequence
                ends.setdefault((initiator, path.sequence), []).append(path)
        shared, found = Counter(name for _, name in ends), Fields()
        for (initiator, sequence), paths in ends.items():
            name = text_at(f"{initiator}.{sequence}" if shared[sequence] > 1 else sequence, sequence.place)
            found[name] = [formulas.add(title, node, name.place) for title, node in self._terms(name, paths)]
        return found

    def _starts(self) -> Iterator[tuple[str, _Path]]:
        """An initiator's own instructions act, but what it collects is its frequency, and is left out."""
        started = {
            link.get("name")
            for names in (self.trees, self.rules)
            for each in names.all.values()
            for link in each.element.iter("event-tree")
        }
        members = ("initiating-event", "initiating-event-group")
        groups = {
            used.get("name"): each.element
            for each in self.initiators.all.values()
            for used in each.element.iter(*members)
        }
        for name, (_, _, element, scope) in self.initiators.all.items():
            owner = element
            for _ in self.initiators.all:  # groups may nest
                if owner.get("event-tree") or owner.get("name") not in groups:
                    break
                owner = groups[owner.get("name")]
            if owner.get("event-tree") and element.tag == "define-initiating-event":
                tree = self.trees.find(scope.file.attribute(owner, "event-tree"), scope)
                own = tuple(
                    (part, scope, ()) for part in parts(element) if part.tag not in ("parameter", "basic-event", "gate")
                )
                started.add(tree.name)
                yield name, _Path(own + self._entered(tree, ()), {"": name})
        for name, tree in self.trees.all.items():
            if name not in started:
                yield name, _Path(self._entered(tree, ()), {})

    def _entered(self, defined: Definition, inside: tuple[Element, ...]) -> tuple[_Step, ...]:
        _, kind, element, scope = defined
        if element in inside:
            raise scope.file.error(f'the {kind} "{element.get("name")}" leads back to itself', element)
        body = element
        if kind == "event tree":
            body, scope = element.find("initial-state"), scope._replace(path=(defined.name,))
            if body is None:
                raise scope.file.error(f'the event tree "{defined.name}" has no <initial-state>', element)
        return tuple((part, scope, (*inside, element)) for part in parts(body))

    def _walk(self, start: _Path) -> Iterator[_Path]:
        pending, last = [start], start.ahead[:1]
        while pending:
            path = pending.pop()
            if path.ahead:
                last = path.ahead[:1]
                pending += reversed(self._taken(path._replace(ahead=path.ahead[1:]), *path.ahead[0]))
            elif path.sequence:
                yield path
            elif last:
                raise last[0][1].file.error("this path ends in no sequence", last[0][0])

    def _taken(self, path: _Path, element: Element, scope: Scope, inside: tuple[Element, ...]) -> list[_Path]:
        file, tag, formulas, expressions = scope.file, element.tag, self._formulas, self._expressions
        self._steps += 1
        if self._steps > _limits.EVENT_TREE_STEPS:
            raise LimitError(
                f"the event trees have more than {_limits.EVENT_TREE_STEPS:,} steps along their paths",
                file.place(element),
            )
        expressions.situation = path.situation

        def then(content: list[Element]) -> _Path:
            return path._replace(ahead=tuple((part, scope, inside) for part in content) + path.ahead)

        if tag == "fork":
            event, ways = file.attribute(element, "functional-event"), parts(element)
            for way in (way for way in ways if way.tag != "path"):
                raise file.unsupported(way)
            return [
                then(parts(way))._replace(situation={**path.situation, event: file.attribute(way, "state")})
                for way in ways
            ]
        if tag in ("sequence", "branch", "rule", "event-tree"):
            names = {"sequence": self._sequences, "branch": self._branches, "rule": self.rules}.get(tag, self.trees)
            name = file.attribute(element, "name")
            if tag == "sequence":  # one that another tree defines may serve too
                others = (each for each in names.all.values() if each.element.get("name") == name)
                defined = names.all.get(".".join((*scope.path, name))) or next(others, None) or names.find(name, scope)
            else:
                defined = names.find(name, scope)
            sequence = name if tag == "sequence" else None if tag == "event-tree" else path.sequence
            return [path._replace(ahead=self._entered(defined, inside) + path.ahead, sequence=sequence)]
        if tag.startswith("collect") and not any(each.tag == "define-event-tree" for each in inside):
            return [path]  # the initiator's frequency
        if tag == "collect-formula":
            formula = formulas.under(
                formulas.read(expressions.only(element, scope), scope), frozenset(path.houses.items())
            )
            return [path._replace(formulas=(*path.formulas, formula))]
        if tag == "collect-expression":
            return [
                path._replace(
                    factors=(*path.factors, expressions.value(expressions.only(element, scope), scope, "factor").text)
                )
            ]
        if tag == "set-house-event" and element.get("direction", "forward") == "forward":
            house = formulas.events.find(file.attribute(element, "name"), scope, "house-event").name
            return [
                path._replace(houses={**path.houses, house: formulas.truth(expressions.only(element, scope), scope)})
            ]
        if tag == "if" and len(content := parts(element)) in (2, 3):
            if (holds := expressions.value(content[0], scope, "condition").known) is None:
                raise file.unsupported(element, " with a condition that is uncertain or depends on time")
            return [then(content[1:2] if holds else content[2:])]
        if tag == "block":
            return [then(parts(element))]
        raise file.unsupported(element, " backwards" * (tag == "set-house-event"))

    def _terms(self, name: Text, paths: list[_Path]) -> Iterator[tuple[str, Fields]]:
        """Paths of formulas alone are one event, their union. A path with a factor counts on its own."""
        place: Place = name.place

        def both(parts: tuple[Formula, ...]) -> Fields:
            return gate(place, **{"and": list(parts)}) if parts else gate(place, house=True)

        plain, weighted = (
            [both(path.formulas) for path in paths if not path.factors],
            [path for path in paths if path.factors],
        )
        if plain:
            yield name, gate(place, **{"or": plain}) if plain[1:] else plain[0]
        for number, path in enumerate(weighted, 1):
            title, factor = (
                f"{name} (path {number})" if paths[1:] else name,
                gate(place, failure=text_at(" * ".join(path.factors), place)),
            )
            yield (
                title,
                both((*path.formulas, self._formulas.add(f"{title} factor", factor, place)))
                if path.formulas
                else factor,
            )
