"""The result of `diagnose`."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayrel._errors import listed
from bayrel._results.base import Result, chance_of, evidence_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True)
class Configuration:
    """These nodes are in these states, and every other node with chance of its own is in its best."""

    probability: float
    states: Mapping[str, str]
    error: float | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagnosis(Result):
    """What has probably failed, given the evidence."""

    time: float | None
    given: Mapping[str, str]
    evidence_probability: float
    log_evidence_probability: float
    evidence_error: float | None = optional()
    components: Mapping[str, Mapping[str, float]]
    errors: Mapping[str, Mapping[str, float]] | None = optional()
    configurations: tuple[Configuration, ...]
    draws: int | None = optional()
    _best: Mapping[str, str]
    _failed: Mapping[str, Sequence[str]]
    _settled: frozenset[str]  # by the evidence

    def probability(self, node: str, state: str | float = "failed") -> float:
        """The posterior probability of a state.

        Args:
            node: A component, or a node that was asked for.
            state: One of its states.
        """
        return chance_of(self.components, self._failed, node, state)

    def _without(self, names: Collection[str]) -> "Diagnosis":
        def kept(by_name: Mapping[str, Any]) -> dict[str, Any]:
            return {name: each for name, each in by_name.items() if name not in names}

        configurations = tuple(replace(each, states=kept(each.states)) for each in self.configurations)
        return replace(self, components=kept(self.components), configurations=configurations)

    def _suspects(self) -> list[tuple[str, str, float, float | None]]:
        found = (
            (name, state, chance, self.errors[name][state] if self.errors else None)
            for name, states in self.components.items()
            for state, chance in states.items()
            if state != self._best[name] and name not in self._settled
        )
        return sorted(found, key=lambda each: -each[2])

    def _charts(self) -> Iterator[Chart]:
        bars = [
            Bar(name if state == "failed" else f"{name}={state}", p, error)
            for name, state, p, error in self._suspects()
        ]
        yield Bars("What has probably failed", f"probability, {evidence_text(self.given)}", bars, True)

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time), evidence_text(self.given))
        chance = text.with_error(text.probability(self.evidence_probability), self.evidence_error)
        if not self.evidence_probability:
            chance = f"10^{self.log_evidence_probability / math.log(10):.2f}"
        yield f"The evidence has probability {chance}."
        rows = [
            [name, state, text.with_error(text.probability(p), error)] for name, state, p, error in self._suspects()
        ]
        yield Table("Likeliest failures", ["component", "state", "probability"], rows, labels=2, long=True)
        rows = [
            [
                listed((name if state == "failed" else f"{name}={state}" for name, state in each.states.items()), 12)
                or "nothing",
                text.with_error(text.probability(each.probability), each.error),
            ]
            for each in self.configurations
        ]
        if rows:
            sets = [([*map("=".join, each.states.items())], each.probability) for each in self.configurations]
            yield Table(
                "Likeliest configurations (all else in its best state)", ["failed", "probability"], rows, sets=sets
            )
