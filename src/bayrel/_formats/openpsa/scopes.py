"""Definitions, and how a name finds one: in its own container first, then among the public ones, then outwards."""

from typing import NamedTuple

from bayrel._errors import InputError, suggest
from bayrel._formats.xml_file import Element, XmlFile
from bayrel._model.document import Text, text_at


class DefinedTwiceError(InputError):
    pass


class Scope(NamedTuple):
    file: XmlFile
    path: tuple[str, ...] = ()
    private: bool = False


class Definition(NamedTuple):
    """A private one is known in the model by its whole path."""

    name: Text
    kind: str
    element: Element
    scope: Scope


class Names:
    def __init__(self, what: str) -> None:
        self._what = what
        self.all: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def add(self, element: Element, kind: str, scope: Scope) -> Definition:
        name, role = scope.file.attribute(element, "name"), element.get("role")
        if role not in (None, "public", "private"):
            raise scope.file.error(f'the role must be public or private, not "{role}"', element)
        path = ".".join((*scope.path, name))
        private = role == "private" or (scope.private and role is None)
        made = Definition(text_at(path, name.place) if private else name, kind, element, scope)
        if (first := self.all.get(made.name) or self._by_path.get(path)) is not None:
            where = f"on line {first.name.place.line}" if first.scope.file is scope.file else f"at {first.name.place}"
            raise DefinedTwiceError(f'"{name}" is defined twice (first {where})', name.place)
        self.all[made.name] = self._by_path[path] = made
        return made

    def own(self, name: Text, scope: Scope) -> Definition | None:
        """The one with which a definition of this name in this place would clash."""
        return self._by_path.get(".".join((*scope.path, name))) or (None if scope.private else self.all.get(name))

    def find(self, name: Text, scope: Scope, kind: str | None = None) -> Definition:
        own = self._by_path.get(".".join((*scope.path, name)))
        found, path = own or self.all.get(name) or self._by_path.get(name), scope.path[:-1]
        while found is None and path:
            found, path = self._by_path.get(".".join((*path, name))), path[:-1]
        if found is None:
            raise InputError(
                f'the {kind or self._what} "{name}" is not defined.{suggest(name, self.all, 0.8)}', name.place
            )
        if kind not in (None, found.kind):
            raise InputError(f'"{name}" is named as a {kind} but is a {found.kind}', name.place)
        return found
