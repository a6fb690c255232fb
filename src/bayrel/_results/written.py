"""The result of a command whose product is a file."""

from collections.abc import Iterator
from dataclasses import dataclass

from bayrel._results.base import Result
from bayrel._views.text import Section


@dataclass(frozen=True, kw_only=True, repr=False)
class Written(Result):
    """The `warnings` say what the file could not hold."""

    file: str

    def _sections(self) -> Iterator[Section]:
        yield f"Wrote {self.file}"
