"""Warnings that many nodes of a file may share. Each is given once, with the names and the first one's line."""

from bayrel._errors import listed
from bayrel._model.document import Text


class Notes:
    def __init__(self) -> None:
        self._names: dict[str, list[Text]] = {}

    def add(self, what: str, name: Text) -> None:
        self._names.setdefault(what, []).append(name)

    def warnings(self) -> list[str]:
        return [f"{names[0].place}: {listed(dict.fromkeys(names))}: {what}" for what, names in self._names.items()]
