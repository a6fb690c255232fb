"""The result of `check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._budget import size_text
from bayrel._errors import listed
from bayrel._results.base import Result
from bayrel._views.text import Section, Table


@dataclass(frozen=True)
class Cost:
    """Of the circuit for the top nodes. `modules` counts them by the method that solved them."""

    modules: Mapping[str, int]
    operations: int
    bytes: int
    compile_seconds: float
    evaluate_seconds: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Check(Result):
    """The model and its data are sound; otherwise `check` raises an error."""

    tops: tuple[str, ...]
    nodes: int
    components: int
    uncertain_parameters: int
    needs_time: bool
    data: tuple[str, ...]
    cost: Cost

    def _sections(self) -> Iterator[Section]:
        yield f"{self.name or 'Model'}: sound"
        cost = self.cost
        rows = [
            ["top", listed(self.tops)],
            ["nodes", f"{self.nodes:,}, of which {self.components:,} are components"],
            ["uncertain parameters", f"{self.uncertain_parameters:,}"],
            ["depends on time", "yes" if self.needs_time else "no"],
            *(["data", table] for table in self.data),
            ["modules", listed(f"{count:,} by {method}" for method, count in cost.modules.items()) or "none"],
            ["circuit", f"{cost.operations:,} operations, {size_text(cost.bytes)}"],
            ["to compile", f"{cost.compile_seconds:.2g} s"],
            ["each time or draw", f"{cost.evaluate_seconds:.2g} s"],
        ]
        yield Table("", ["what", "found"], rows, labels=2)
