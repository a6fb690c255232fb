"""Names as stricter formats allow them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from bayrel._errors import listed


class Identifiers:
    """A name that fits `allowed`, a pattern or a test, stays as it is. `reserved` ones are given out first."""

    def __init__(
        self, allowed: str | Callable[[str], object], reserved: Iterable[str] = (), keywords: Iterable[str] = ()
    ) -> None:
        self._allows = re.compile(allowed).fullmatch if isinstance(allowed, str) else allowed
        self._taken = set(keywords)
        self._given: dict[object, str] = {}
        reserved = list(reserved)
        for name in sorted(reserved, key=lambda name: not self._allows(name)):
            self.of(name)
        self.changed = [f"{name} as {self._given[name]}" for name in reserved if self._given[name] != name]

    def of(self, name: str) -> str:
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, wanted: str) -> str:
        if not self._allows(wanted):
            wanted = _in_ascii(wanted)
            wanted = wanted if self._allows(wanted) else f"n{wanted}"
        name, copy = wanted, len(self._taken)
        while name in self._taken:
            name = f"{wanted}_{(copy := copy + 1)}"
        self._taken.add(name)
        return name

    def warnings(self, what: str) -> list[str]:
        return warning_of_respelling(what, self.changed)


def warning_of_respelling(what: str, changes: Sequence[str]) -> list[str]:
    if not changes:
        return []
    return [f"the format does not allow some {what}, which were written so: {listed(dict.fromkeys(changes))}"]


def _in_ascii(name: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    if plain.startswith("-"):
        plain = "m" + plain[1:]
    if not re.search("[A-Za-z]", plain):  # or nothing would be left of a rate such as µ
        plain = re.sub(r"[\u0391-\u03c9]", lambda letter: unicodedata.name(letter[0], "_").split()[-1].lower(), plain)
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
