"""The one way in for XML. Entities, DTDs and the network are never touched."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lxml import etree

from bayrel._budget import tick
from bayrel._errors import InputError, LimitError, Place
from bayrel._formats.text import decoded, read_bytes
from bayrel._model.document import Text, text_at

Element = Any
_DECLARED = re.compile(rb"""\A(\s*<\?xml[^>]*?)\s+encoding\s*=\s*["']([\w.-]+)["']""")


def _is_as_declared(content: bytes) -> bool:
    declared = _DECLARED.match(content)
    if b"\0" in content[:8] or (declared and not declared[2].lower().startswith(b"utf")):
        return True  # the parser knows best
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return not declared or declared[2].lower() in (b"utf-8", b"utf8")


class XmlFile:
    """With no `root_tag`, any root will do. `content` is for a file whose bytes were read already."""

    def __init__(
        self,
        path: Path,
        root_tag: str | None,
        kind: str,
        warnings: list[str],
        long_texts: bool = False,
        content: bytes | None = None,
    ) -> None:
        content = read_bytes(path) if content is None else content
        if not _is_as_declared(content):  # an editor saved it in another encoding
            content = _DECLARED.sub(rb"\1", decoded(content, path, warnings).encode())
        self.path, self._file, trimmed = path, str(path), content.lstrip(b" \t\r\n")
        self._has: dict[tuple[str, ...], bool] = {}
        self._skipped = content.count(b"\n", 0, len(content) - len(trimmed))
        parser = etree.XMLParser(
            resolve_entities=False,
            no_network=True,
            load_dtd=False,
            remove_comments=True,
            remove_pis=True,
            huge_tree=long_texts and b"<!ENTITY" not in content and b"\0" not in content[:8],
        )
        try:
            self.root = etree.fromstring(trimmed, parser)
        except etree.XMLSyntaxError as error:
            failure = LimitError if "Excessive depth" in error.msg else InputError
            raise failure(
                f"this is not valid XML: {error.msg}", Place(self._file, error.lineno and error.lineno + self._skipped)
            ) from None
        if root_tag and self.root.tag != root_tag:
            raise self.error(f"{kind} starts with <{root_tag}>, not <{self.root.tag}>", self.root)
        for entity in self.root.iter(etree.Entity):
            raise self.error(f"the entity {entity.text} is not loaded; write it out", entity.getparent())
        for each in parser.error_log.filter_types(etree.ErrorTypes.WAR_UNDECLARED_ENTITY):  # in an attribute
            raise InputError(f"{each.message}; write it out", Place(self._file, each.line + self._skipped))

    def within(self, element: Element, *tags: str) -> Iterable[Element]:
        """Those with these tags. Most files have none at all, and it is dear to start a search for each event."""
        if tags not in self._has:
            self._has[tags] = next(self.root.iter(*tags), None) is not None
        return element.iter(*tags) if self._has[tags] else ()

    def place(self, element: Element) -> Place:
        return tuple.__new__(Place, (self._file, element.sourceline + self._skipped, None))  # quicker than Place()

    def error(self, cause: str, element: Element) -> InputError:
        return InputError(cause, self.place(element))

    def unsupported(self, element: Element, why: str = "") -> InputError:
        return self.error(f"<{element.tag}> in <{element.getparent().tag}> is not supported{why}", element)

    def attribute(self, element: Element, key: str) -> Text:
        tick("reading the model")
        value = element.get(key, "").strip()
        if not value:
            raise self.error(f'<{element.tag}> needs the attribute "{key}"', element)
        return text_at(value if value.isascii() else unicodedata.normalize("NFC", value), self.place(element))


def parts(element: Element) -> list[Element]:
    """Its children, but for labels and attributes."""
    return [child for child in element[:] if child.tag not in ("label", "attributes")]


def content_of(element: Element | None) -> str:
    """Its text, spelt as attributes are."""
    return "" if element is None else unicodedata.normalize("NFC", (element.text or "").strip())


def as_bytes(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
