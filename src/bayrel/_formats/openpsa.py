"""Open-PSA fault trees with fixed probabilities, as a model document."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from lxml import etree

from bayrel._errors import InputError, LimitError, Place
from bayrel._model.document import Fields, Items, Text, text_at
from bayrel._model.expressions import NUMERAL

_REFERENCES = ("gate", "basic-event", "event")
_NOTES = ("label", "attributes")


def read_openpsa(content: bytes, file: str) -> Fields:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        kind = LimitError if "Excessive depth" in error.msg else InputError
        raise kind(f"this is not valid XML: {error.msg}", Place(file, error.lineno or None)) from None
    skipped = content[: len(content) - len(content.lstrip(b" \t\r\n"))].count(b"\n")
    return _Reader(file, skipped).model(root)


class _Reader:
    def __init__(self, file: str, lines_skipped: int) -> None:
        self._file = file
        self._lines_skipped = lines_skipped
        self._nodes = Fields()
        self._kinds: dict[str, tuple[str, Place]] = {}
        self._references: list[tuple[str, Text]] = []

    def model(self, root: Any) -> Fields:
        if root.tag != "opsa-mef":
            raise InputError(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>", self._place(root))
        names = []
        for part in self._children(root):
            if part.tag not in ("define-fault-tree", "model-data"):
                raise self._unsupported(part)
            if part.tag == "define-fault-tree":
                names.append(self._attribute(part, "name"))
            for definition in self._children(part):
                self._define(definition)
        for kind, name in self._references:
            if name in self._kinds and kind not in ("event", self._kinds[name][0]):
                raise InputError(f'"{name}" is named as a {kind} but is a {self._kinds[name][0]}', name.place)
        used = {name for _, name in self._references}
        tops = [name for name, (kind, _) in self._kinds.items() if kind == "gate" and name not in used]
        # Basic events that no gate uses are common in a shared database, and are not top events.
        return Fields(
            name=root.get("name") or (names[0] if len(names) == 1 else None), top=tops or None, nodes=self._nodes
        )

    def _place(self, element: Any) -> Place:
        return Place(self._file, element.sourceline + self._lines_skipped)

    def _unsupported(self, element: Any) -> InputError:
        cause = f"this version of bayrel does not support <{element.tag}> in <{element.getparent().tag}>"
        return InputError(cause, self._place(element))

    def _children(self, element: Any) -> Iterator[Any]:
        for child in element:
            if child.tag is etree.Entity:
                raise InputError(f"the entity {child.text} is not loaded; write it out", self._place(element))
            if child.tag not in _NOTES:
                yield child

    def _attribute(self, element: Any, key: str) -> Text:
        value = element.get(key, "").strip()
        if not value:
            raise InputError(f'<{element.tag}> needs the attribute "{key}"', self._place(element))
        return text_at(unicodedata.normalize("NFC", value), self._place(element))

    def _define(self, element: Any) -> None:
        if element.tag not in ("define-gate", "define-basic-event"):
            raise self._unsupported(element)
        name, kind = self._attribute(element, "name"), element.tag.removeprefix("define-")
        if element.get("role", "public") != "public":
            raise InputError(f'this version of bayrel does not support the private name "{name}"', name.place)
        if name in self._kinds:
            raise InputError(f'"{name}" is defined twice (first on line {self._kinds[name][1].line})', name.place)
        content = list(self._children(element))
        if len(content) != 1:
            what = "formula" if kind == "gate" else "probability"
            raise InputError(f'{kind} "{name}" needs one {what}, and has {len(content)}', name.place)
        fields = self._formula(content[0]) if kind == "gate" else self._probability(content[0])
        if isinstance(fields, str):
            fields = Fields({"or": [fields]})
        if label := (element.findtext("label") or "").strip():
            fields["label"] = " ".join(label.split())
        self._kinds[name] = (kind, name.place)
        self._nodes[name] = fields

    def _probability(self, element: Any) -> Fields:
        if element.tag not in ("float", "int"):
            raise self._unsupported(element)
        value = self._attribute(element, "value")
        if not NUMERAL.fullmatch(value):
            raise InputError(f'"{value}" is not a number', value.place)
        return Fields(failure=value)

    def _formula(self, element: Any) -> Fields | Text:
        if element.tag in _REFERENCES:
            name = self._attribute(element, "name")
            self._references.append((element.get("type", element.tag), name))
            return name
        if element.tag not in ("and", "or", "xor", "not", "atleast"):
            raise self._unsupported(element)
        inputs = Items(self._formula(child) for child in self._children(element))
        if element.tag == "atleast":
            fields = Fields(atleast=self._attribute(element, "min"), of=inputs)
        else:
            fields = Fields({element.tag: inputs})
        fields.place = inputs.place = self._place(element)
        return fields
