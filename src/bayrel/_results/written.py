"""The result of a command whose product is a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._results.base import Result
from bayrel._views import text
from bayrel._views.charts import Chart, Sketch
from bayrel._views.text import Section, Table


@dataclass(frozen=True, kw_only=True, repr=False)
class Written(Result):
    """The `warnings` say what the file could not hold."""

    file: str

    def _sections(self) -> Iterator[Section]:
        yield f"Wrote {self.file}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulated(Written):
    """`parameters` has the values that were drawn for the fleet."""

    rows: int
    parameters: Mapping[str, float]

    def _sections(self) -> Iterator[Section]:
        yield self._heading(f"wrote {self.rows:,} rows to {self.file}")
        if rows := [[name, text.number(value)] for name, value in self.parameters.items()]:
            yield Table("", ["parameter", "drawn"], rows, long=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class Picture(Result):
    """The model, drawn."""

    _sketch: Sketch

    def _charts(self) -> Iterator[Chart]:
        yield self._sketch

    def _sections(self) -> Iterator[Section]:
        yield self._heading("drawn")


@dataclass(frozen=True, kw_only=True, repr=False)
class Copied(Result):
    """The example files, and where they were put."""

    folder: str
    files: tuple[str, ...]

    def _sections(self) -> Iterator[Section]:
        yield f"The {len(self.files)} example files are in {self.folder}"
