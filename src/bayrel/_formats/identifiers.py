"""Names as stricter formats allow them."""

import re
import unicodedata
from collections.abc import Iterable

from bayrel._errors import listed


class Identifiers:
    """A name that fits `allowed` stays as it is. `reserved` ones are given out first."""

    def __init__(self, allowed: str, reserved: Iterable[str] = (), keywords: Iterable[str] = ()) -> None:
        self._allowed, self._taken = re.compile(allowed), set(keywords)
        self._given: dict[object, str] = {}
        reserved = list(reserved)
        for name in sorted(reserved, key=lambda name: not self._allowed.fullmatch(name)):
            self.of(name)
        self.changed = [f"{name} as {self._given[name]}" for name in reserved if self._given[name] != name]

    def of(self, name: str) -> str:
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, wanted: str) -> str:
        if not self._allowed.fullmatch(wanted):
            plain = "".join(c for c in unicodedata.normalize("NFKD", wanted) if not unicodedata.combining(c))
            wanted = re.sub(r"[^A-Za-z0-9]+", "_", plain.replace("-", "m", plain[:1] == "-")).strip("_")
            wanted = wanted if self._allowed.fullmatch(wanted) else f"n{wanted}"
        name, copy = wanted, len(self._taken)
        while name in self._taken:
            name = f"{wanted}_{(copy := copy + 1)}"
        self._taken.add(name)
        return name

    def warnings(self, what: str) -> list[str]:
        return [f"the format does not allow some {what}, which were written so: {listed(self.changed)}"] * bool(
            self.changed
        )
