"""Which figures `analyze` gives, whether they are then found exactly or between bounds."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from bayrel._inference.question import Question
from bayrel._model.nodes import Event
from bayrel._results.analysis import Analysis, Probabilities


class Figures:
    """The states of the nodes in `names`; then the `events`, which are failures and demands met; then sequences."""

    def __init__(self, question: Question) -> None:
        self.question, system, tops = question, question.system, question.tops
        performers = [name for name in tops if system.nodes[name].states.levels]
        self.sequences = system.sequences if tops == system.tops else {}
        self.paths = [path for paths in self.sequences.values() for path in paths]
        ends = dict.fromkeys(path.end.node for path in self.paths)
        self.names = list(dict.fromkeys([*performers, *tops, *question.nodes, *ends]))
        named_tops = tops if system.document.get("top") else ()
        self._ends = frozenset(ends).difference(question.nodes, named_tops)  # they only stand for sequences
        self._failures = question.failures_to_list(self.names)
        self.events = list(self._failures)
        self.levels: Sequence[Decimal] = ()  # of the one top that has any, whose states come first
        if len(performers) == 1:
            states = system.nodes[performers[0]].states
            self.levels = states.levels or ()
            self.events += [Event(performers[0], states.others(states.below(each))) for each in question.demands]

    def fields(self, suffix: str, numbers: Iterable[Any]) -> dict[str, Any]:
        """Those of a result, from a value, an error or a pair of bounds for each event and each sequence."""
        numbers = iter(numbers)
        keys: dict[str, Iterable[Any]] = {
            "failure": (each.node for each in self._failures),
            "demand": self.question.demands,
            "sequence": self.sequences,
        }
        found = {kind: dict(zip(own, numbers, strict=False)) or None for kind, own in keys.items()}
        if suffix:
            return {f"{kind}_{suffix}": each for kind, each in found.items()}
        return {"sequences" if kind == "sequence" else kind: each for kind, each in found.items()}

    def analysis(self, results: Sequence[Probabilities], others: Mapping[str, Any]) -> Analysis:
        question, system = self.question, self.question.system
        return Analysis(
            quantity=system.quantity(question.tops),
            given=question.given.named(system),
            results=tuple(results),
            _states={name: system.nodes[name].states for name in self.names},
            _failed=question.failed_names(self.names),
            _ends=self._ends,
            _sequence_measure="probability times factor" if any(path.factor for path in self.paths) else "probability",
            **others,
        )
