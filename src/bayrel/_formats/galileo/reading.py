"""Galileo dynamic fault trees, with the meaning that Storm gives them, as a model document."""

import re
from collections.abc import Iterator

from bayrel._errors import InputError, Place, listed
from bayrel._formats.galileo.dependents import fail_gates_by_triggers
from bayrel._formats.galileo.inspections import Inspection, Wear, inspect
from bayrel._formats.notes import Notes
from bayrel._model.document import Fields, Items, Numeral, Text, text_at
from bayrel._model.expressions import NUMERAL

_TOKEN = re.compile(r'//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"?|[;=\n]|(?:[^\s;="/]|/(?![/*]))+', re.DOTALL)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_ORDER = re.compile(r"(pand|por)(-incl?|-excl?|<=?)?")
_INSPECTION = re.compile(r"([0-9]{0,9})insp(.*)")
_SPARES = {"csp": 0.0, "wsp": None, "hsp": 1.0, "spare": None}
_LAWS = {
    ("lambda",): "exponential(rate={lambda})",
    ("lambda", "phases"): "gamma(shape={phases}, rate={lambda})",
    ("rate", "shape"): "weibull(shape={shape}, scale={rate})",
    ("mean", "stddev"): "lognormal(mu={mean}, sigma={stddev})",
}
# The value at which an attribute changes nothing.
_NEUTRAL = {"cov": 1.0, "res": 0.0, "repl": 1.0, "repair": 0.0, "phases": 1.0}
_PASSED_OVER = {
    "cov": '"cov" is passed over, as in Storm: every failure counts as covered, so the top may be likelier to fail '
    'than the result says. A model file has "coverage" for gates',
    "res": '"res" is passed over for a life that ages, as in Storm: no failure is restored, so they come too soon',
}
_NOT_INSPECTED = '"interval" is passed over, as in Storm: it matters only to inspections'
_HOT_BY_DEFAULT = 'taken as a hot spare, as in Storm, because no "dorm" is given; write dorm=0 for a cold one'
_HOT_BY_SHARING = "taken as a hot spare, never dormant, as in Storm, because it shares an event with the top's own tree"
_SEQ_AS_INPUT = (
    'a "seq" only holds failures back and is no input of the gate above it, as in Storm. '
    'Where it should also fail as an "and" does, add that gate'
)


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
        self._vote_sizes: dict[str, int] = {}
        self._inspections: dict[str, Inspection] = {}
        self._wear: dict[str, Wear] = {}
        self._with_interval: list[Text] = []
        self._notes = Notes()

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
            if vote[3]:
                self._vote_sizes[name] = int(vote[3])
            self._nodes[name] = Fields(atleast=int(vote[1] or vote[2]), of=inputs)
        elif order := _ORDER.fullmatch(kind):
            strict = order[2] in ("-ex", "-excl", "<") and not inclusive
            self._nodes[name] = Fields({order[1]: inputs, **({"strict": True} if strict else {})})
        elif inspection := _INSPECTION.fullmatch(kind):
            if not NUMERAL.fullmatch(inspection[2]) or not 0 < float(inspection[2]) < 1e308 or not inputs:
                cause = "needs inputs, and a period as in insp100, or stages and their rate as in 4insp0.04"
                raise InputError(f'the inspection "{name}" {cause}', name.place)
            pace = text_at(inspection[2], name.place, Numeral)
            self._inspections[name] = Inspection(name, int(inspection[1] or 0), pace, list(dict.fromkeys(inputs)))
        else:
            known = "and, or, 2of3, vot2, pand, por, csp, wsp, hsp, seq, mutex, fdep, pdep, insp100 and 4insp0.04"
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
        dormancy, noticed = given.pop("dorm", None), float(given.pop("interval", "0"))
        if noticed not in (0, 1):
            self._with_interval.append(name)
        given = {key: value for key, value in given.items() if float(value) != _NEUTRAL.get(key)}
        self._restore(name, given)
        for key, what in _PASSED_OVER.items():
            if given.pop(key, None):
                self._notes.add(what, name)
        repair = given.pop("repair", None)
        if list(given) == ["prob"] and not repair:
            return Fields(failure=given["prob"])
        if tuple(sorted(given)) not in _LAWS:
            ways = "lambda (with phases), prob, shape with rate, or mean with stddev"
            raise InputError(
                f'"{name}": the attributes {listed(given) or "given"} are not supported. It needs {ways}', name.place
            )
        if "shape" in given:
            self._notes.add('a Weibull\'s "rate" is read as its scale, as Storm does', name)
        phases = float(given.get("phases", 1))
        if "lambda" in given and phases.is_integer() and noticed.is_integer():
            self._wear[name] = Wear(
                given["lambda"], int(phases), int(noticed if 0 < noticed < phases else phases), repair
            )
        fields = Fields(life=text_at(_LAWS[tuple(sorted(given))].format(**given), name.place), dormancy=dormancy)
        return Fields(fields, repair=text_at(f"exponential(rate={repair})", name.place)) if repair else fields

    def _restore(self, name: Text, given: dict[str, Text]) -> None:
        """The share `res` of failures is undone at once, which only thins a constant rate or a probability."""
        if "res" not in given:
            return
        if not 0 <= float(given["res"]) <= 1:
            raise InputError(f'"{name}": "res" is a share of the failures, from 0 to 1', name.place)
        if "phases" not in given and (keys := given.keys() & {"lambda", "prob"}):
            restored = given.pop("res")
            given.update({key: text_at(f"{given[key]} * (1 - {restored})", name.place) for key in keys})
            self._notes.add('the share "res" of the failures is restored at once; Storm passes over "res"', name)

    def document(self) -> Fields:
        self._drop_dummy_inputs()
        if self.top and "in_order" in self._restrictions.get(self.top, ()):  # in Galileo it is a gate too
            self._nodes[self.top] = Fields({"and": list(self._restrictions[self.top]["in_order"])})
        waiting = self._settle_dormancy()
        for name, fields in self._nodes.items():
            if name not in waiting:
                fields.pop("dormancy", None)
            elif fields["dormancy"] is None:
                fields["dormancy"] = 1
        inspected = {name for each in self._inspections.values() for name in each.inputs}
        for name in (name for name in self._with_interval if name not in inspected):
            self._notes.add(_NOT_INSPECTED, name)
        dependents = {name for each in self._dependencies.values() for name in each["dependents"]}
        inspect(self._inspections, self._wear, self._nodes, dependents, self._notes)
        fail_gates_by_triggers(self._nodes, self._dependencies, bool(self._restrictions))
        self._warnings += self._notes.warnings()
        return Fields(top=self.top, nodes=self._nodes, dependencies=self._dependencies, restrictions=self._restrictions)

    def _drop_dummy_inputs(self) -> None:
        """An old habit hangs dependencies and the like under a gate, only to join them to the tree."""
        dummies = {*self._dependencies, *self._restrictions, *self._inspections}
        for name, fields in (*self._nodes.items(), *self._restrictions.items()):
            for inputs in (each for each in fields.values() if isinstance(each, Items)):
                written = len(inputs)
                for each in inputs:
                    if "in_order" in self._restrictions.get(each, ()):
                        self._notes.add(_SEQ_AS_INPUT, each)
                inputs[:] = [each for each in inputs if each not in dummies]
                if self._vote_sizes.get(name, written) not in (written, len(inputs)):
                    cause = f"is a vote of {self._vote_sizes[name]}, but has {written} inputs"
                    raise InputError(f'"{name}" {cause}', inputs.place)
                if fields.get("atleast") == written:  # Storm reads that as "and"
                    fields["atleast"] = len(inputs)

    def _settle_dormancy(self) -> set[str]:
        """The events that wait in a spare. One whose spare shares an event with the top's own tree is never dormant."""
        waiting: set[str] = set()
        active = set(self._module(self.top or ""))
        for group, kind in self._spares.items():
            for position, member in enumerate(self._nodes[group]["standby"]):
                events = [each for each in self._module(member) if "life" in self._nodes[each]]
                waiting.update(events)
                if not position:
                    continue
                dormancies = [self._nodes[each]["dormancy"] for each in events]
                if not active.isdisjoint(self._module(member)):
                    self._notes.add(_HOT_BY_SHARING, member)
                    self._nodes.update({each: Fields(self._nodes[each], dormancy=1) for each in events})
                    continue
                if None in dormancies and kind != "hsp":
                    self._notes.add(_HOT_BY_DEFAULT, member)
                if _SPARES[kind] is not None and any(float(each) != _SPARES[kind] for each in filter(None, dormancies)):
                    self._notes.add(f'"dorm" counts, and not that the gate is a {kind}, as in Storm', member)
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
