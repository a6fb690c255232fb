"""The results of `independence` and `compare`."""

from collections.abc import Iterator
from dataclasses import dataclass

from bayrel._errors import listed
from bayrel._results.base import Result
from bayrel._views import text
from bayrel._views.text import Section, Table

Arc = tuple[str, str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Independence(Result):
    """Whether the arcs guarantee independence. If not, `path` joins the two sides; the numbers may still cancel."""

    first: tuple[str, ...]
    second: tuple[str, ...]
    given: tuple[str, ...]
    independent: bool
    path: tuple[str, ...] | None
    _drawn: str

    def _sections(self) -> Iterator[Section]:
        verdict = "is independent of" if self.independent else "can depend on"
        given = f", given {listed(self.given)}" if self.given else ""
        yield f"{listed(self.first)} {verdict} {listed(self.second)}{given}."
        yield self._drawn


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Result):
    """`error_rate` is the false and the missed arcs over the model's own `arcs`. A reversed arc is neither."""

    arcs: int
    false_arcs: tuple[Arc, ...]
    missed_arcs: tuple[Arc, ...]
    reversed_arcs: tuple[Arc, ...]
    error_rate: float

    def _sections(self) -> Iterator[Section]:
        yield f"{self.name or 'Model'}: {self.arcs:,} arcs; error rate {text.number(self.error_rate, 3)}"
        kinds = {"false": self.false_arcs, "missed": self.missed_arcs, "reversed": self.reversed_arcs}
        rows = [[kind, *arc] for kind, arcs in kinds.items() for arc in arcs]
        yield Table("", ["arc", "from", "to"], rows, labels=3) if rows else "The arcs are those of the reference."
