"""What all results share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, Protocol, TypeVar

from bayrel._errors import InputError, listed, suggest
from bayrel._model.expressions import NUMERAL
from bayrel._model.nodes import shortest
from bayrel._views import text
from bayrel._views.text import Section

Method = Literal["exact", "sampled", "bounded"]
Value = TypeVar("Value")


def optional() -> Any:
    """A field that the JSON leaves out while it is None."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """`method` says whether the numbers are exact, sampled or bounded. Read the `warnings`."""

    method: Method
    warnings: tuple[str, ...]
    name: str | None = None
    time_unit: str | None = None
    seed: int | None = optional()

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with `--json`."""
        return as_json(self)

    def __str__(self) -> str:
        return text.render([*self._sections(), *(f"Warning: {warning}" for warning in self.warnings)])

    __repr__ = __str__

    def _sections(self) -> Iterable[Section]:
        raise NotImplementedError

    def _heading(self, *facts: str) -> str:
        how = f"sampled with seed {self.seed}" if self.method == "sampled" else self.method
        how += f", with estimates sampled with seed {self.seed}" * (self.method == "bounded")
        return f"{self.name or 'Model'}: " + "; ".join(filter(None, (*facts, how)))

    def _at(self, time: float | None) -> str:
        return "" if time is None else f"time {text.moment(time, self.time_unit)}"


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


def entry(nodes: Mapping[str, Mapping[str, Value]], node: str, state: object) -> Value:
    if node not in nodes:
        raise InputError(f'the result has no node "{node}".{suggest(node, nodes) or " Ask for it with nodes=."}')
    name = str(state)
    if name not in nodes[node] and NUMERAL.fullmatch(name):
        name = shortest(float(name))
    if name not in nodes[node]:
        raise InputError(f'"{node}" has no state "{state}". It has {listed(nodes[node])}.')
    return nodes[node][name]
