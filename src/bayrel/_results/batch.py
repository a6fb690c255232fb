"""The result of `batch`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bayrel._results.base import Result
from bayrel._views.text import Section


@dataclass(frozen=True)
class Outcome:
    """A model's `result`; or the `message` of its error, with the exit `status` that the command would have had."""

    file: str
    result: Any
    message: str | None
    status: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Batch(Result):
    """Each model's result, or its error."""

    models: tuple[Outcome, ...]

    def _sections(self) -> Iterator[Section]:
        for each in self.models:
            yield f"== {each.file}"
            yield from each.result._sections() if each.result else [f"error: {each.message}"]
