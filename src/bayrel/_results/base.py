"""What all results share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar

from bayrel._errors import InputError, listed, suggest
from bayrel._files import PathLike
from bayrel._model.expressions import NUMERAL
from bayrel._model.states import shortest
from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.text import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method = Literal["exact", "sampled", "bounded"]
Value = TypeVar("Value")


def optional() -> Any:
    """A field that the JSON leaves out while it is None."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """`method` says whether the numbers are exact, sampled or bounded. Read the `warnings`.

    `groups` has the label of each group, or of the unit, that the question was about.
    """

    method: Method
    warnings: tuple[str, ...]
    name: str | None = None
    time_unit: str | None = None
    seed: int | None = optional()
    groups: Mapping[str, str] | None = optional()

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with `--json`."""
        return as_json(self)

    def __str__(self) -> str:
        return text.render([*self._sections(), *(f"Warning: {warning}" for warning in self.warnings)])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from bayrel._views.page import fragment

        return fragment([*self._sections(), *(f"Warning: {warning}" for warning in self.warnings)])

    def plot(self) -> "Figure":
        """Its charts as one matplotlib figure."""
        return drawn(self._charts())

    def save_tables(self, path: PathLike) -> None:
        """Write its tables, with all rows and digits.

        Args:
            path: A CSV, TSV or xlsx file.
        """
        from bayrel._results.sheets import write_sections

        write_sections(Path(path), [*self._all_sections(), *(f"Warning: {warning}" for warning in self.warnings)])

    def _sections(self) -> Iterable[Section]:
        raise NotImplementedError

    def _all_sections(self) -> Iterable[Section]:
        return self._sections()

    def _charts(self) -> Iterable[Chart]:
        return ()

    def _heading(self, *facts: str) -> str:
        how = f"sampled with seed {self.seed}" if self.method == "sampled" else self.method
        if self.method == "bounded" and self.seed is not None:
            how += f", with estimates sampled with seed {self.seed}"
        about = ", ".join(f"{column} {label}" for column, label in (self.groups or {}).items())
        return f"{self.name or 'Model'}: " + "; ".join(filter(None, (about, *facts, how)))

    def _in_unit(self) -> str:
        return f" ({self.time_unit})" if self.time_unit else ""

    def _per_time(self) -> str:
        return f"per {self.time_unit or 'unit of time'}"

    def _at(self, time: float | None) -> str:
        return "" if time is None else f"time {text.moment(time, self.time_unit)}"


@dataclass(frozen=True)
class Interval:
    """Of a figure under uncertain parameters: its median, and the ends of its credible interval."""

    median: float
    lower: float
    upper: float


def weakest(results: Iterable[Result]) -> Method:
    methods = {each.method for each in results}
    return "bounded" if "bounded" in methods else "sampled" if "sampled" in methods else "exact"


def drawn(charts: Iterable[Chart]) -> "Figure":
    from bayrel._views.figures import figure_of

    return figure_of(list(charts))


@cache
def _keys(kind: Any) -> list[tuple[str, bool]]:
    return [(each.name, "optional" in each.metadata) for each in fields(kind) if not each.name.startswith("_")]


def as_json(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else shortest(key): as_json(each) for key, each in value.items()}
    if is_dataclass(value):
        found = ((key, getattr(value, key), may_go) for key, may_go in _keys(type(value)))  # type: ignore[arg-type]
        return {key: as_json(each) for key, each, may_go in found if each is not None or not may_go}
    return [as_json(each) for each in value]


def failure_text(top: str, demand: float | None, state: str | None) -> str:
    """`state` is the one that was asked for in place of the top's own failure."""
    if demand is not None:
        return f"The probability that {top} gives less than {demand:g}"
    return f"The probability that {top} " + ("fails" if state is None else f"is {state}")


def changes_text(changes: Mapping[str, float | str] | None) -> str:
    return "with " + listed(f"{name} at {value}" for name, value in changes.items()) if changes else ""


def evidence_text(evidence: Mapping[str, str]) -> str:
    return "given " + listed(f"{name}={state}" for name, state in evidence.items()) if evidence else ""


class _Timed(Protocol):
    @property
    def time(self) -> float | None: ...


Timed = TypeVar("Timed", bound=_Timed)


def at_time(results: Sequence[Timed], time: float | None) -> Timed:
    found = [each for each in results if time is None or each.time == time]
    if not found or (time is None and len(found) > 1):
        raise InputError(f"say which time is meant: the result has {listed(each.time for each in results)}")
    return found[0]


def states_of(nodes: Mapping[str, Mapping[str, Value]], node: str) -> Mapping[str, Value]:
    if node not in nodes:
        raise InputError(f'the result has no node "{node}".{suggest(node, nodes) or " Ask for it with nodes=."}')
    return nodes[node]


def entry(nodes: Mapping[str, Mapping[str, Value]], node: str, state: object) -> Value:
    name = str(state)
    if name not in states_of(nodes, node) and NUMERAL.fullmatch(name):
        name = shortest(float(name))
    if name not in nodes[node]:
        raise InputError(f'"{node}" has no state "{state}". It has {listed(nodes[node])}.')
    return nodes[node][name]


def named_states(
    nodes: Mapping[str, Mapping[str, Value]], failed: Mapping[str, Sequence[str]], node: str, state: object
) -> list[str]:
    """The one state of that name; failing that, the node's failed states for "failed" and the rest for "working"."""
    states, name = states_of(nodes, node), str(state)
    if name not in states and name in ("failed", "working") and node in failed:
        return [each for each in states if (each in failed[node]) == (name == "failed")]
    entry(nodes, node, state)  # refuses an unknown one
    return [name if name in states else shortest(float(name))]


def chance_of(
    nodes: Mapping[str, Mapping[str, float]], failed: Mapping[str, Sequence[str]], node: str, state: object
) -> float:
    return min(1.0, math.fsum(nodes[node][each] for each in named_states(nodes, failed, node, state)))
