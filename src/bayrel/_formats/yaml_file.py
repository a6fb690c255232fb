"""Model files in YAML 1.2 or JSON.

The parser's events are assembled here, so that scalars stay text (`on` is a name), every item knows
its line, a repeated key is an error, and `beta(19, 1)` is joined again where a comma cut it.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from bayrel import _limits
from bayrel._budget import ticking
from bayrel._errors import InputError, LimitError, Place
from bayrel._model.distributions import FAMILIES, VECTOR_FAMILIES
from bayrel._model.document import Fields, Items, Numeral, Text, text_at
from bayrel._model.expressions import NUMERAL

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_SURROGATES = re.compile(r"(?<!\\)\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w")
# YAML cannot hold a bracket in plain text inside braces.
_INDEXED = r"""\w[^\[\]{},:"'#\n]{0,200}(?:\[(?:\d+|\*)\][^\[\]{},:"'#\n]{0,200})+"""
_QUOTED, _DIRICHLET = r"\x22[^\x22\n]*\x22|(?<!\w)'[^'\n]*'", r"dirichlet\((?:[^()\n]|\([^()\n]*\))*\)"
_BRACKETED = re.compile(rf"({_QUOTED})|(?:(?<=[:,\[] )|(?<=[,\[{{]))({_DIRICHLET}|{_INDEXED})(?=\s*[,:}}\]])")
_FLOW = re.compile(r"\{|[:,-] +\[")
# A distribution becomes a parameter of its own at each use, where the rest of an expression is shared.
_DISTRIBUTION = re.compile(rf"\b(?:{'|'.join([*FAMILIES, *VECTOR_FAMILIES])})\s*\(")
_ITEMS_PER_DISTRIBUTION = 10


def read_yaml(text: str, file: str, is_json: bool = False) -> Any:
    text = text.replace("\u00a0", " ")  # what looks like a space in copied text is one
    if is_json:
        text = _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text).replace("\t", " ")
    try:
        try:
            return _Assembler(file).document(text)
        except yaml.MarkedYAMLError:
            if is_json or not _BRACKETED.search(text):
                raise
            lines = (_BRACKETED.sub(_quoted, line) if _FLOW.search(line) else line for line in text.split("\n"))
            return _Assembler(file).document("\n".join(lines))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"this is not valid {'JSON' if is_json else 'YAML'}: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line != line:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        if any("\t" in each for each in text.split("\n")[line : line + 1]):
            cause += ". Indent with spaces, not tabs"
        elif is_json and "//" in "".join(text.split("\n")[max(0, line - 1) : line + 1]):
            cause += ". JSON has no comments"
        raise InputError(cause, Place(file, line + 1)) from None
    except yaml.YAMLError as error:
        raise InputError(f"the file holds a control character: {error}".split("\n")[0], Place(file)) from None


def _quoted(found: re.Match[str]) -> str:
    return found[1] or f'"{found[2].strip()}"'


class _Anchored(NamedTuple):
    value: Any
    items: int
    letters: int


@dataclass(slots=True)
class _Open:
    """A list or mapping that has not ended yet."""

    is_mapping: bool
    flow: bool
    place: Place
    anchor: str | None
    items_before: int
    letters_before: int
    items: list[Any] = field(default_factory=list)
    cut: list[tuple[int, int]] = field(default_factory=list)  # scalars with unbalanced parentheses


class _Assembler:
    def __init__(self, file: str) -> None:
        self._place = Place(file, 1)
        self._anchors: dict[str, _Anchored] = {}
        self._items = self._letters = 0
        self._aliased_items = self._aliased_letters = 0

    def document(self, text: str) -> Any:
        stack = [_Open(False, False, self._place, None, 0, 0)]
        for event in ticking(self._events(text), "reading the model"):
            kind = type(event)
            if kind is yaml.ScalarEvent:
                self._scalar(event, stack[-1])
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                if len(stack) > 2 * _limits.NESTING + 8:
                    raise LimitError(f"the file nests gates more than {_limits.NESTING} deep", self._place)
                is_mapping = kind is yaml.MappingStartEvent
                stack.append(_Open(is_mapping, event.flow_style, self._place, event.anchor, self._items, self._letters))
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                ended = stack.pop()
                stack[-1].items.append(_closed(ended))
                if ended.anchor:
                    items, letters = self._items - ended.items_before, self._letters - ended.letters_before
                    self._anchors[ended.anchor] = _Anchored(stack[-1].items[-1], items, letters)
            elif kind is yaml.AliasEvent:
                stack[-1].items.append(self._alias(event.anchor))
        documents = [each for each in stack[0].items if each is not None]
        if len(documents) != 1:
            cause = "the file holds more than one document" if documents else "the file is empty"
            raise InputError(cause, Place(self._place.file))
        return documents[0]

    def _events(self, text: str) -> Iterator[Any]:
        loader = _Loader(text)
        while event := loader.get_event():
            line = event.start_mark.line + 1
            if line != self._place.line:
                self._place = Place(self._place.file, line)
            if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str", "tag:yaml.org,2002:float"):
                raise InputError(f'the tag "{event.tag}" has no meaning in a model', self._place)
            self._items += 1
            yield event

    def _scalar(self, event: Any, holder: _Open) -> None:
        written, value = event.value, None
        self._letters += len(written)
        more = _ITEMS_PER_DISTRIBUTION * len(_DISTRIBUTION.findall(written)) if "(" in written else 0
        self._items += more
        if event.style:
            value = text_at(written.strip(), self._place)
        elif written not in _NULLS:
            value = text_at(written, self._place, Numeral if NUMERAL.fullmatch(written) else Text)
            if holder.flow and (depth := written.count("(") - written.count(")")):
                holder.cut.append((len(holder.items), depth))
        holder.items.append(value)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, 1 + more, len(written))

    def _alias(self, anchor: str) -> Any:
        if anchor not in self._anchors:
            raise InputError(f'the alias "*{anchor}" names no earlier anchor', self._place)
        value, items, letters = self._anchors[anchor]
        self._items += items
        self._letters += letters
        self._aliased_items += items
        self._aliased_letters += letters
        if self._aliased_letters > _limits.ALIAS_LETTERS:
            cause = f"aliases expand to more than {_limits.ALIAS_LETTERS // 2**20} MB; name the value as a parameter"
            raise LimitError(cause, self._place)
        if self._aliased_items > _limits.ALIAS_ITEMS:
            raise LimitError(f"aliases expand to more than {_limits.ALIAS_ITEMS:,} items", self._place)
        return value


def _closed(ended: _Open) -> Items | Fields:
    items = _rejoined(ended) if ended.cut else ended.items
    made = _fields(items, ended.place) if ended.is_mapping else Items(items)
    made.place = ended.place
    return made


def _rejoined(ended: _Open) -> list[Any]:
    """Join each run of scalars that opens and closes a parenthesis."""
    items, joined, done = ended.items, [], 0
    start = depth = 0
    for index, change in ended.cut:
        if depth <= 0:
            start, depth = index, 0
        depth += change
        if depth == 0:
            # In a mapping, each piece after the first came as a key with no value.
            stop = index + 1 + ended.is_mapping
            pieces = [piece for piece in items[start:stop] if piece is not None]
            keyless = not ended.is_mapping or all(each is None for each in items[stop - 1 : start + 1 : -2])
            if keyless and all(isinstance(piece, str) for piece in pieces):
                whole = text_at(", ".join(pieces), pieces[0].place)
                is_key = ended.is_mapping and start % 2 == 0
                joined += [*items[done:start], whole, *([None] if is_key else [])]
                done = stop
    return joined + items[done:]


def _fields(items: list[Any], place: Place) -> Fields:
    fields = Fields()
    merged: list[Any] = []
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, Text):
            raise InputError("a key must be text; put it in quotes", getattr(key, "place", place))
        if key == "<<" and isinstance(value, Fields | Items):
            merged += value if isinstance(value, Items) else [value]
        elif key in fields:
            first = next(other for other in fields if other == key)
            line = first.place.line if isinstance(first, Text) else None
            raise InputError(f'"{key}" is defined twice (first on line {line})', key.place)
        else:
            fields[key] = value
    for other in merged:
        if not isinstance(other, Fields):
            raise InputError('"<<" merges mappings only', place)
        for key, value in other.items():
            fields.setdefault(key, value)
    return fields
