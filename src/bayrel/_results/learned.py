"""The results that hold a new model: those of `learn` and `elicit`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from bayrel._errors import listed
from bayrel._results.base import Result, optional
from bayrel._results.structure import Arc
from bayrel._views import text
from bayrel._views.text import Section, Table

Made = TypeVar("Made")  # `Model`, which stands above the results


@dataclass(frozen=True, kw_only=True, repr=False)
class _Making(Result, Generic[Made]):
    _model: Made

    @property
    def model(self) -> Made:
        """Save it with `model.convert(path)`."""
        return self._model


@dataclass(frozen=True, slots=True)
class Suspect:
    """The first of `count` equal rows that break these `gates`; with none, they break several together."""

    file: str
    line: int | None
    count: int
    gates: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Learned(_Making[Made]):
    """`forms` has each node's gate, or `table`, `component` or `given`. `confidence` is by child and then parent."""

    rows: int
    order: tuple[str, ...]
    parents: Mapping[str, tuple[str, ...]]
    forms: Mapping[str, str]
    scores: Mapping[str, float]
    undecided: tuple[Arc, ...]
    suspect_rows: tuple[Suspect, ...]
    confidence: Mapping[str, Mapping[str, float]] | None = optional()
    confidence_error: float | None = optional()

    def _sections(self) -> Iterator[Section]:
        yield self._heading(f"learned from {self.rows:,} rows")
        rows = [
            [name, self.forms[name], listed(self.parents[name], 12), text.decimals(self.scores[name], 2)]
            for name in self.order
        ]
        yield Table("", ["node", "form", "parents", "log score"], rows, labels=3)
        if self.undecided:
            yield "The data cannot decide the direction of: " + listed((f"{a} -> {b}" for a, b in self.undecided), 30)
        if self.confidence is not None:
            rows = [
                [parent, child, "yes" if parent in self.parents[child] else "no", text.number(share, 2)]
                for child, shares in self.confidence.items()
                for parent, share in shares.items()
                if share >= 0.05 or parent in self.parents[child]
            ]
            title = f"The share of resamples with each arc (standard error up to {self.confidence_error:.2f})"
            yield Table(title, ["from", "to", "in the model", "confidence"], rows, labels=3)
        if rows := [
            [f"{each.file}:{each.line}", listed(each.gates) or "several", text.count(each.count)]
            for each in self.suspect_rows
        ]:
            yield Table(
                "Rows that look mistyped, and were left out", ["first at", "breaks", "rows"], rows, labels=2, long=True
            )


@dataclass(frozen=True, slots=True)
class Stated:
    """An expert's statement, and the model's probability for it before and after."""

    statement: str
    probability: float
    before: float
    after: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Elicited(_Making[Made]):
    """What the model said of each statement `before` and `after` its tables were fitted."""

    statements: tuple[Stated, ...]

    def _sections(self) -> Iterator[Section]:
        yield self._heading("fitted to the statements")
        rows = [
            [each.statement, *map(text.probability, (each.probability, each.before, each.after))]
            for each in self.statements
        ]
        yield Table("", ["statement", "stated", "before", "after"], rows)
