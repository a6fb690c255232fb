"""Gates and events, from any of the flat files, as one model document."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from bayrel._errors import InputError, Place, suggest
from bayrel._formats.notes import Notes
from bayrel._model.document import Fields, Items, Text, text_at

_FORMS = {
    spelling: form
    for form, spellings in {
        "and": "and,*,&,inhibit,inh,∧",
        "or": "or,+,|,\u2228",
        "not": "not,inv,inverter",
        "xor": "xor,exclusive or,exor",
        "nand": "nand,not and",
        "nor": "nor,not or",
        "pand": "pand,priority and",
        "same": "null,equ,equal,pass,tran,transfer",
        "atleast": "atleast,at least,vote,voting,vot,k/n,m/n,n/m,kofn,k of n,koon,moon,k out of n,combination,comb,com",
    }.items()
    for spelling in spellings.split(",")
}
_OUT_OF = re.compile(r"(?:vot\w* |at ?least )?\(?([0-9]{1,9}) ?(?:/|oo|of|out of) ?([0-9]{1,9})\)?(?: vot\w*)?")
_AT_LEAST = re.compile(r"(?:vot\w*?|at ?least|com|>=|≥|@)? ?\(?([0-9]{1,9})\)?")
_INNER = re.compile(r"([^.[]+)(?:\[\d+\]|\.[^\s.[,;|]+)+")
_NEGATION = re.compile(r"(?:[-/~!¬]|not\s)\s*(.+)|not\s*\((.+)\)", re.IGNORECASE)
_WORDS = re.compile(r'"([^"]+)"|\'([^\']+)\'|((?:not\s+)?\S+)', re.IGNORECASE)
_COUNTS_FAILURES = "a vote counts failed inputs. Where a name such as 1oo2 counts those that must work, it needs 2oo2"
_NO_TREE = "a transfer to a tree that these files lack, so it is taken as the basic event of that name"
INITIATOR = "an initiator's frequency stands as a probability, so a top event above it is about a frequency too"
_KNOWN = "and, or, not, xor, nand, nor, inhibit, pand, and votes such as 2/3"


class Kind(NamedTuple):
    form: str
    needs: int | None = None  # of a vote
    size: int | None = None
    may_count_successes: bool = False


class Gate(NamedTuple):
    """A cell of `inputs` may hold several."""

    name: Text
    kind: Kind
    inputs: list[Text]


class Event(NamedTuple):
    """It is `read` once the gates are known, since a database also lists gates, and events with no value."""

    name: Text
    read: Callable[[], Fields]


def kind_of(written: str) -> Kind | None:
    """None if it is no type of gate."""
    word = " ".join(re.sub(r"(?<=\w)[-_](?=\w)", " ", written[:100]).casefold().split())
    word = word.removesuffix("gate").removeprefix("gate").strip()
    if word in _FORMS:
        return Kind(_FORMS[word])
    if vote := _OUT_OF.fullmatch(word):
        return Kind("atleast", int(vote[1]), int(vote[2]), "oo" in word)
    return Kind("atleast", int(vote[1])) if (vote := _AT_LEAST.fullmatch(word)) else None


def unknown_kind(name: Text, written: str) -> InputError:
    hint = " A spreadsheet turns 2/3 into a date; write 2 of 3." * bool(
        re.match(r"\d{4}-\d\d-\d\d|\d+-[A-Za-z]{3}", written)
    )
    what = f'the type "{written}", which is not known' if written else "no type"
    return InputError(f'the gate "{name}" has {what}. These are: {_KNOWN}.{hint}', name.place)


class Logic:
    def __init__(self, outside: Collection[str] = ()) -> None:
        self._outside = outside  # nodes of the including model
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, list[Event]] = {}
        self.labels: dict[str, str] = {}
        self.settings, self.notes = Fields(), Notes()
        self.tops: list[Text] = []
        self.transfers: list[Text] = []
        self._folded: dict[str, list[str]] = {}

    def add_gate(self, gate: Gate) -> None:
        first = self.gates.setdefault(gate.name, gate)
        if first is not gate and (first.kind, first.inputs) != (gate.kind, gate.inputs):
            cause = f'the gate "{gate.name}" is defined twice, and differently (first at {first.name.place})'
            raise InputError(cause, gate.name.place)

    def add_event(self, name: Text, read: Callable[[], Fields]) -> None:
        self.events.setdefault(name, []).append(Event(name, read))

    def document(self, place: Place, lack_of_events: str) -> Fields:
        for name in self.gates | self.events:
            self._folded.setdefault(name.casefold(), []).append(name)
        used: dict[str, None] = {}
        nodes = Fields({gate.name: self._node(gate, used, lack_of_events) for gate in self.gates.values()})
        for name, (first, *others) in self.events.items():
            try:
                own = Fields() if name in self.gates else first.read()
                if own and (other := next((each for each in others if each.read() != own), None)):
                    cause = f'the event "{name}" is defined twice, and differently (first at {first.name.place})'
                    raise InputError(cause, other.name.place)
            except InputError:
                if name in used:
                    raise
            else:
                nodes.update({first.name: own} if own else {})
        for name in nodes.keys() & self.labels.keys():
            nodes[name]["label"] = self.labels[name]
        for name in (name for name in self.transfers if name in used and name not in self.gates):
            self.notes.add(_NO_TREE, name)
        tops = self.tops or [gate.name for name, gate in self.gates.items() if name not in used]
        document = Fields(self.settings, top=tops or None, nodes=nodes)
        document.place = place
        return document

    def _node(self, gate: Gate, used: dict[str, None], lack_of_events: str) -> Fields:
        name, (form, needs, size, may_count_successes), inputs = gate.name, gate.kind, Items()
        inputs.place = name.place
        for cell in gate.inputs:
            for found, is_negated in self._inputs(cell, name, lack_of_events):
                used[found] = None
                inputs.append(
                    _at(name, {"not": text_at(found, cell.place)}) if is_negated else text_at(found, cell.place)
                )
        if not inputs:
            raise InputError(f'the gate "{name}" has no inputs', name.place)
        if (expected := 1 if form in ("not", "same") else size) not in (None, len(inputs)):
            raise InputError(f'the gate "{name}" has {len(inputs)} inputs, but its type needs {expected}', name.place)
        if form in ("nand", "nor"):
            return _at(name, {"not": _at(name, {form[1:]: inputs})})
        if form != "atleast":
            return _at(name, {"or" if form == "same" else form: inputs})
        if needs is None:
            raise InputError(f'the vote "{name}" needs its number: a type such as 2/3, or a column "k"', name.place)
        if may_count_successes and 2 * needs != len(inputs) + 1:
            self.notes.add(_COUNTS_FAILURES, name)
        return _at(name, {"atleast": needs, "of": inputs})

    def _find(self, written: str) -> tuple[str, bool] | None:
        """A name as it stands wins over a negation, and over another letter case."""
        negated = _NEGATION.fullmatch(written)
        for name, is_negated in [(written, False), *([(negated[1] or negated[2], True)] if negated else ())]:
            alike = self._folded.get(name.casefold(), [])
            if name in alike or self._is_outside(name):
                return name, is_negated
            if len(alike) == 1:
                return alike[0], is_negated
        return None

    def _is_outside(self, name: str) -> bool:
        """Also a copy of such a node, or a node of the template that it uses."""
        return name in self._outside or bool((inner := _INNER.fullmatch(name)) and inner[1] in self._outside)

    def _inputs(self, cell: Text, gate: Text, lack_of_events: str) -> Iterator[tuple[str, bool]]:
        """Names may hold spaces and commas, so a cell is cut only as far as it must be."""
        listing = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()", "{}") else cell
        for piece in [cell] if self._find(cell) else filter(None, map(str.strip, re.split(r"[,;|\n]", listing))):
            words = [piece] if self._find(piece) else ["".join(each) for each in _WORDS.findall(piece)]
            found = [self._find(word) for word in words]
            if None in found:
                missing = words[found.index(None)] if any(found) else piece
                hint = suggest(missing, [*self.gates, *self.events]) if self.events else f" {lack_of_events}"
                raise InputError(
                    f'the gate "{gate}" names "{missing}", which is no gate and no event.{hint}', cell.place
                )
            yield from filter(None, found)


def _at(name: Text, fields: dict[str, object]) -> Fields:
    made = Fields(fields)
    made.place = name.place
    return made
