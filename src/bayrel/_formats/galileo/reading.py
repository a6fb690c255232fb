"""Galileo dynamic fault trees, with the meaning that Storm gives them, as a model document."""

import re
from collections.abc import Iterator

from bayrel._errors import InputError, Place, listed
from bayrel._model.document import Fields, Items, Numeral, Text, text_at
from bayrel._model.expressions import NUMERAL

_TOKEN = re.compile(r'//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"?|[;=\n]|(?:[^\s;="/]|/(?![/*]))+', re.DOTALL)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_ORDER = re.compile(r"(pand|por)(-incl?|-excl?|<=?)?")
_SPARES = {"csp": 0.0, "wsp": None, "hsp": 1.0, "spare": None}
_LAWS = {
    ("lambda",): "exponential(rate={lambda})",
    ("lambda", "phases"): "gamma(shape={phases}, rate={lambda})",
    ("rate", "shape"): "weibull(shape={shape}, scale={rate})",
    ("mean", "stddev"): "lognormal(mu={mean}, sigma={stddev})",
}
# What Storm passes over, and the value at which that changes nothing.
_IGNORED = {"cov": 1.0, "res": 0.0, "interval": 1.0}


def read_galileo(text: str, file: str, warnings: list[str]) -> Fields:
    reader = _Reader(warnings)
    for words in _statements(text, file):
        reader.read(words)
    if reader.top is None:
        raise InputError('the file names no top; add a line such as: toplevel "System";', Place(file))
    return reader.document()


def _statements(text: str, file: str) -> Iterator[list[Text]]:
    words: list[Text] = []
    place = Place(file, line := 1)
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == ";" and words:
            yield words
            words = []
        elif token.startswith("/*") and (len(token) < 4 or not token.endswith("*/")):
            raise InputError("a comment is opened and never closed", place)
        elif token[0] == '"' and (len(token) < 2 or token[-1] != '"'):
            raise InputError("a quote is opened and never closed", place)
        elif token not in (";", "\n") and not token.startswith(("//", "/*")):
            words.append(text_at(token, place))
        if "\n" in token:
            place = Place(file, line := line + token.count("\n"))
    if words:
        raise InputError('this statement does not end with ";"', words[0].place)


def _name(word: Text) -> Text:
    name = word.strip('"').strip()
    if not name or word == "=":
        raise InputError(f'a name is needed where {word} stands. Is a ";" missing before it?', word.place)
    return text_at(name, word.place)


class _Reader:
    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self.top: Text | None = None
        self._nodes, self._dependencies, self._restrictions = Fields(), Fields(), Fields()
        self._places: dict[str, Place] = {}
        self._spares: dict[str, str] = {}
        self._passed_over: dict[str, list[Text]] = {}

    def read(self, words: list[Text]) -> None:
        first, *rest = words
        if first.lower() == "param":
            raise InputError(
                "parameters without values are not supported; write the number in their place", first.place
            )
        if first.lower() == "toplevel":
            if len(rest) != 1 or self.top is not None:
                raise InputError('"toplevel" must come once, with one name and then ";"', first.place)
            self.top = _name(rest[0])
            return
        name = _name(first)
        if name in self._places:
            raise InputError(f'"{name}" is defined twice (first on line {self._places[name].line})', name.place)
        self._places[name] = name.place
        if not rest:
            raise InputError(f'"{name}" needs a gate, or attributes such as lambda=1e-4', name.place)
        kind = rest[0].lower()
        if kind == "pdep":
            if len(rest) < 3 or rest[1] != "=":
                raise InputError(f'"{name}" needs its probability, as in pdep=0.3', name.place)
            self._dependency(name, rest[3:], Fields(probability=_number(rest[2], name)))
        elif rest[1:2] == ["="] and not _ORDER.fullmatch(kind):
            self._nodes[name] = self._basic_event(name, rest)
        else:
            self._gate(
                name, kind, rest[2:] if kind.endswith("<") and rest[1:2] == ["="] else rest[1:], rest[1:2] == ["="]
            )

    def _gate(self, name: Text, kind: str, words: list[Text], inclusive: bool) -> None:
        inputs = Items(map(_name, words))
        inputs.place = name.place
        if kind == "fdep":
            self._dependency(name, words, Fields())
        elif kind in ("seq", "mutex"):
            self._restrictions[name] = Fields({"in_order" if kind == "seq" else "exclusive": inputs})
        elif kind in ("and", "or"):
            self._nodes[name] = Fields({kind: inputs})
        elif kind in _SPARES:
            self._nodes[name], self._spares[name] = Fields(standby=inputs), kind
        elif vote := _VOTE.fullmatch(kind):
            if vote[3] and int(vote[3]) != len(inputs):
                raise InputError(f'"{name}" is a vote of {vote[3]}, but has {len(inputs)} inputs', name.place)
            self._nodes[name] = Fields(atleast=int(vote[1] or vote[2]), of=inputs)
        elif order := _ORDER.fullmatch(kind):
            strict = order[2] in ("-ex", "-excl", "<") and not inclusive
            self._nodes[name] = Fields({order[1]: inputs, **({"strict": True} if strict else {})})
        else:
            known = "and, or, 2of3, vot2, pand, por, csp, wsp, hsp, seq, mutex, fdep and pdep"
            raise InputError(f'"{name}": the gate "{kind}" is not supported. These are: {known}', name.place)

    def _dependency(self, name: Text, words: list[Text], fields: Fields) -> None:
        if len(words) < 2:
            raise InputError(f'"{name}" needs a trigger and at least one dependent event', name.place)
        self._dependencies[name] = Fields(trigger=_name(words[0]), dependents=[*map(_name, words[1:])], **fields)

    def _basic_event(self, name: Text, words: list[Text]) -> Fields:
        if len(words) % 3 or any(word != "=" for word in words[1::3]):
            raise InputError(f'"{name}": write each attribute as in lambda=1e-4, and end with ";"', name.place)
        given = {key.lower(): _number(value, name) for key, value in zip(words[::3], words[2::3], strict=True)}
        if 3 * len(given) < len(words):
            raise InputError(f'"{name}" has an attribute twice', name.place)
        dormancy = given.pop("dorm", "1")
        for key, idle in (*_IGNORED.items(), ("repl", 1.0), ("repair", 0.0), ("phases", 1.0)):
            if key in given and float(given[key]) == idle:
                del given[key]
            elif key in _IGNORED and key in given:
                del given[key]
                self._passed_over.setdefault(f'"{key}" is passed over, as Storm does', []).append(name)
        repair = given.pop("repair", None)
        if list(given) == ["prob"] and not repair:
            return Fields(failure=given["prob"])
        if tuple(sorted(given)) not in _LAWS:
            ways = "lambda (with phases), prob, shape with rate, or mean with stddev"
            raise InputError(
                f'"{name}": the attributes {listed(given) or "given"} are not supported. It needs {ways}', name.place
            )
        if "shape" in given:
            self._passed_over.setdefault('a Weibull\'s "rate" is read as its scale, as Storm does', []).append(name)
        fields = Fields(life=text_at(_LAWS[tuple(sorted(given))].format(**given), name.place), dormancy=dormancy)
        return Fields(fields, repair=text_at(f"exponential(rate={repair})", name.place)) if repair else fields

    def document(self) -> Fields:
        for fields in self._nodes.values():  # an old habit hangs dependencies under a gate; they are no inputs
            for key in fields.keys() & {"or", "and"}:
                fields[key][:] = [
                    each for each in fields[key] if each not in self._dependencies and each not in self._restrictions
                ]
        waiting = self._settle_dormancy()
        for name, fields in self._nodes.items():
            if name not in waiting:
                fields.pop("dormancy", None)
        for what, names in self._passed_over.items():
            self._warnings.append(f"{names[0].place}: {what}, for {listed(names)}")
        return Fields(top=self.top, nodes=self._nodes, dependencies=self._dependencies, restrictions=self._restrictions)

    def _settle_dormancy(self) -> set[str]:
        """The events that wait in a spare. One whose spare shares an event with the top's own tree is never dormant."""
        waiting: set[str] = set()
        active = set(self._module(self.top or ""))
        for group, kind in self._spares.items():
            for position, member in enumerate(self._nodes[group]["standby"]):
                events = [each for each in self._module(member) if "life" in self._nodes[each]]
                waiting.update(events)
                if not active.isdisjoint(self._module(member)) and position:
                    self._passed_over.setdefault(
                        "a spare that also feeds the top is never dormant, as in Storm", []
                    ).append(member)
                    self._nodes.update({each: Fields(self._nodes[each], dormancy=1) for each in events})
                elif position and any(
                    _SPARES[kind] not in (None, float(self._nodes[each]["dormancy"])) for each in events
                ):
                    self._passed_over.setdefault(
                        f'"dorm" counts, and not that the gate is a {kind}, as in Storm', []
                    ).append(member)
        return waiting

    def _module(self, top: str) -> list[str]:
        """It, and all below it but the members of spare gates."""
        met, seen = [top] if top in self._nodes else [], {top}
        for name in met:  # grows
            for key in ("and", "or", "of", "pand", "por"):
                fresh = [
                    each
                    for each in dict.fromkeys(self._nodes[name].get(key, ()))
                    if each in self._nodes and each not in seen
                ]
                seen.update(fresh)
                met += fresh
        return met


def _number(word: Text, name: Text) -> Text:
    if not NUMERAL.fullmatch(word.strip('"')):
        raise InputError(f'"{name}": "{word}" is not a number', word.place)
    return text_at(word.strip('"'), word.place, Numeral)
