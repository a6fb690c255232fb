"""Fill a template's arguments into its nodes, and find what their names stand for.

Where a word stands decides what it is: a node's name, a value, the law of a life, or a state.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from bayrel._errors import LimitError, Place
from bayrel._model.distributions import FAMILIES, VECTOR_FAMILIES
from bayrel._model.document import Fields, Items, Numeral, Subject, Text, is_list, is_number, place_of, text_at
from bayrel._model.expressions import IDENTIFIER, NUMERAL
from bayrel._model.forms import SHORT_KEYS
from bayrel._model.short_forms.scopes import ALL, Argument, Reference, Scope
from bayrel._records import record

_WORD = IDENTIFIER.pattern
# A number takes its unit with it, and a function or a keyword is no argument.
_TERM = re.compile(
    rf"(?>[0-9.]+(?:[eE][-+]?[0-9]+)?)(?:\s*(?:per\s+)?{_WORD})?|{_WORD}(?=\s*[(=])|({_WORD})(?:\[([0-9]{{1,9}})\])?"
)
_DISTRIBUTION = re.compile(rf"\b(?:{'|'.join([*FAMILIES, *VECTOR_FAMILIES])})\s*\(")
_ATOM = re.compile(rf"{_WORD}(\[[0-9]+\])?|[0-9.]+(?:[eE][-+]?[0-9]+)?")
_LONGEST_VALUE = 20_000  # letters
_MOST_FILLED = 10_000  # arguments in one node, with those that they name


class Draw(NamedTuple):
    """An argument that holds a distribution. Each use draws it once, so it becomes a parameter."""

    scope: Scope
    name: str


@record
class Formula:
    parts: tuple[str | Draw, ...]
    place: Place | None


class Filler:
    """For one entry of a scope. Words are read in its terms, and an argument's in those of the use that gave it."""

    def __init__(self, root: Scope, scope: Scope, subject: Subject, spend: Callable[[int, Subject], None]) -> None:
        self._root, self._scope, self._subject, self._spend = root, scope, subject, spend
        self._terms, self._hidden = scope, frozenset[str]()
        self.references: list[Reference] = []
        self._filled = 0

    def fields(self, written: Any, roles: Mapping[str, "Role"] | None = None) -> Any:
        """Any key without a role holds a value."""
        if found := self._argument(written):
            return self._as_argument(found, lambda value: self.fields(value, roles))
        if not isinstance(written, Mapping):
            return self.value(written)
        roles = ROLES if roles is None else roles
        pairs = ((self.word(key), roles.get(key, Filler.value)(self, value)) for key, value in written.items())
        return self._placed(Fields(pairs), written)

    def value(self, written: Any, is_law: bool = False) -> Any:
        if isinstance(written, Mapping):
            return self.fields(written, {})
        if is_list(written):
            return self._placed(Items(map(self.value, written)), written)
        if not (isinstance(written, str) and self._terms.arguments):
            return self.word(written)
        if found := self._argument(written):
            filled = self._as_argument(found, lambda value: self.value(value, is_law))
            if not isinstance(filled, str | Formula) or is_law:
                return self._moved(filled, written)
            return self._formula(self._drawn(found, filled), written)
        parts, done = list[str | Draw](), 0
        for term in _TERM.finditer(written):
            if found := self._argument(term[1]):
                parts += [written[done : term.start()], *self._operand(found, term[2])]
                done = term.end()
        return self._formula([*parts, written[done:]], written)

    def law(self, written: Any) -> Any:
        return self.value(written, True)

    def word(self, written: Any) -> Any:
        if not (self._scope.use and isinstance(written, Text)) or not (place := self._scope.at(place_of(written))):
            return written
        return text_at(written, place, type(written))

    def states(self, written: Any) -> Any:
        """An argument stands for a level or a list; any other word is a state's name."""
        if is_list(written):
            return self._placed(Items(map(self.states, written)), written)
        if found := self._argument(written):
            filled = self._as_argument(found, self.states)
            if isinstance(filled, str) and NUMERAL.fullmatch(filled):  # JSON keeps some numbers as text
                return text_at(filled, place_of(filled), Numeral)
            return filled if is_list(filled) or is_number(filled) else self.word(written)
        return self.word(written)

    def label(self, written: Any) -> Any:
        found = self._argument(written)
        return self._as_argument(found, self.label) if found else self.word(written)

    def names(self, written: Any) -> Any:
        """One or a list."""
        if is_list(written):
            return self._placed(Items(each for item in written for each in self._named(item)), written)
        found = [*self._named(written)]
        is_one = len(found) == 1 and not (isinstance(found[0], Reference) and found[0].is_plural)
        return found[0] if is_one and not self._is_list_argument(written) else self._placed(Items(found), written)

    def by_name(self, written: Any, role: "Role") -> Any:
        if not isinstance(written, Mapping):
            return self.word(written)
        pairs = [(name, role(self, value)) for key, value in written.items() for name in self._named(key)]
        return self._placed(Fields(pairs), written)

    def each(self, written: Any, role: "Role") -> Any:
        """Of a list, or of a mapping whose keys are the user's own."""
        if found := self._argument(written):
            return self._as_argument(found, lambda value: self.each(value, role))
        if isinstance(written, Mapping):
            return self._placed(Fields((self.word(key), role(self, each)) for key, each in written.items()), written)
        return self._placed(Items(role(self, each) for each in written), written) if is_list(written) else written

    def chain(self, written: Any) -> Any:
        blocks = self.names(written)
        if is_list(blocks) and any(isinstance(each, Reference) and each.is_plural for each in blocks):
            cause = ': in a chain, say how the copies are joined, as in {series: ["A[*]"]} or {parallel: ["A[*]"]}'
            raise self._subject.error(cause, blocks)
        return blocks

    def _named(self, written: Any) -> Iterator[Any]:
        if isinstance(written, Mapping):
            for key in (key for key in SHORT_KEYS if key in written):
                raise self._subject.error(f': only a gate can be nested; give the node with "{key}" a name', written)
            yield self.fields(written)
            return
        if not (isinstance(written, str) or is_number(written)):
            yield written
            return
        text, terms = str(written), self._terms
        cuts = [len(text), *(i for i in reversed(range(len(text))) if text[i] == "=")] if "=" in text else [len(text)]
        if reference := self._reference(terms, text, cuts, written):
            yield reference
        elif (
            (head := IDENTIFIER.match(text))
            and text[head.end() :].lstrip()[:1] in ".[="
            and (found := self._argument(head[0]))
        ):
            yield from self._as_argument(found, lambda value: [*self._extended(value, text[head.end() :])])
        else:
            yield self._reference(self._root, text, cuts, written) or self.word(written)

    def _extended(self, value: Any, rest: str) -> Iterator[Any]:
        """With the argument `train`, `train.Pump` is the pump of the node that it names."""
        for each in value if is_list(value) else [value]:
            self._spend(1, self._subject)
            is_name = rest and (isinstance(each, str) or is_number(each))
            longer = text_at(f"{each}{rest}", place) if (place := place_of(each)) else f"{each}{rest}"
            yield from self._named(longer if is_name else each)

    def _reference(self, scope: Scope, text: str, cuts: list[int], written: Any) -> Reference | None:
        place = self._scope.at(place_of(written))
        for cut in cuts:
            if steps := scope.find(text[:cut].strip() if cut < len(text) else text):
                self.references.append(reference := Reference(scope, steps, text[cut:], place))
                self._spend(reference.size, self._subject)
                for entry, _ in steps:
                    entry.readers += 1
                return reference
        name = text[: cuts[-1]].strip()
        if (meant := scope.copies_meant(name)) and not (meant.inner and re.search(r"\]\.", name)):
            stem = meant.name
            cause = (
                f'names "{name}", but the copies are "{stem}[1]" to "{stem}[{meant.count}]"; all are "{stem}[{ALL}]"'
            )
            raise self._subject.error(cause, self.word(written))
        return None

    def _argument(self, written: Any) -> tuple[str, Argument] | None:
        if isinstance(written, str) and written in self._terms.arguments and written not in self._hidden:
            return str(written), self._terms.arguments[written]
        return None

    def _is_list_argument(self, written: Any) -> bool:
        found = self._argument(written)
        return found is not None and (is_list(found[1].value) or self._as_argument(found, self._is_list_argument))

    def _as_argument(self, found: tuple[str, Argument], read: Callable[[Any], Any]) -> Any:
        """Read its value in the terms in which it was written. In its own default, its name is the model's."""
        (name, argument), before = found, (self._terms, self._hidden)
        self._spend(1, self._subject)
        self._terms, self._hidden = argument.scope, self._hidden | {name} if argument.is_default else frozenset()
        self._filled += 1
        if self._filled > _MOST_FILLED:
            cause = f"{self._subject.title} expands to more than {_MOST_FILLED:,} arguments"
            raise LimitError(cause, self._subject.place)
        filled = read(argument.value)
        self._terms, self._hidden = before
        return filled

    def _operand(self, found: tuple[str, Argument], index: str | None) -> list[str | Draw]:
        filled = self._as_argument(found, self.value)
        if index and isinstance(filled, Items):
            if int(index) >= len(filled):
                raise self._subject.error(f': the argument "{found[0]}" has no entry {index}; they count from 0')
            filled, found, index = filled[int(index)], (f"{found[0]}_{index}", found[1]), None
        parts = self._drawn(found, filled)
        if len(parts) == 1 and (isinstance(parts[0], Draw) or _ATOM.fullmatch(parts[0])):
            return [*parts, f"[{index}]" if index else ""]
        return ["(", *parts, ")", f"[{index}]" if index else ""]

    def _drawn(self, found: tuple[str, Argument], filled: Any) -> list[str | Draw]:
        parts = self._parts(filled)
        if not any(isinstance(part, str) and _DISTRIBUTION.search(part) for part in parts):
            return parts
        self._terms.draws.setdefault(found[0], self._formula(parts, filled))
        return [Draw(self._terms, found[0])]

    def _parts(self, filled: Any) -> list[str | Draw]:
        if isinstance(filled, Formula):
            return [*filled.parts]
        if isinstance(filled, Items):
            return ["[", *(part for each in filled for part in (*self._parts(each), ", ")), "]"]
        return [str(filled)]

    def _formula(self, parts: list[str | Draw], written: Any) -> Any:
        place = self._scope.at(place_of(written))
        if sum(len(part) if isinstance(part, str) else 10 for part in parts) > _LONGEST_VALUE:
            raise LimitError(f"{self._subject.title}: a value expands to more than {_LONGEST_VALUE:,} letters", place)
        if any(isinstance(part, Draw) for part in parts):
            return Formula(tuple(parts), place)
        text = "".join(map(str, parts))
        return text_at(text, place, Numeral if NUMERAL.fullmatch(text) else Text)

    def _moved(self, filled: Any, written: Any) -> Any:
        """An argument's text, at the line of the template that it stands in."""
        return self._formula(self._parts(filled), written) if isinstance(filled, str | Formula) else filled

    def _placed(self, made: Items | Fields, written: Any) -> Any:
        self._spend(len(made), self._subject)
        if place := self._scope.at(place_of(written)):
            made.place = place
        return made


Role = Callable[[Filler, Any], Any]


def _each(role: Role) -> Role:
    return lambda filler, written: filler.each(written, role)


def _keyed(role: Role) -> Role:
    return lambda filler, written: filler.by_name(written, role)


def _phase(filler: Filler, written: Any) -> Any:
    return filler.fields(written, {"needs": Filler.names, "stress": _keyed(Filler.value)})


_LISTS = (
    *("and", "or", "xor", "not", "of", "series", "parallel", "sum", "min", "max", "parents"),
    *("standby", "load_sharing", "pand", "por"),
    *("members", "trigger", "dependents", "in_order", "exclusive", "node", "works", "fails"),
)
ROLES: dict[str, Role] = {
    **dict.fromkeys(_LISTS, Filler.names),
    **dict.fromkeys(("life", "repair"), Filler.law),
    **dict.fromkeys(("states", "failed_states", "when", "from", "to"), Filler.states),
    **dict.fromkeys(("source", "sink"), Filler.word),
    **dict.fromkeys(("table", "transitions", "sequences", "paths"), _each(Filler.fields)),
    "label": Filler.label,
    "modes": _each(Filler.law),
    "diagram": _each(Filler.chain),
    "phases": _each(_phase),
    "network": Filler.fields,
    "noisy_or": _keyed(Filler.value),
    "links": _keyed(_each(Filler.word)),
    "force": _keyed(Filler.word),
}
