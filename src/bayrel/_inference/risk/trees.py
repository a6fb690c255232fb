"""Each event tree as a study of its own, in which `analyze` finds its sequences."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayrel._budget import Budget
from bayrel._inference.changes import forced_chances
from bayrel._inference.question import Given, Question
from bayrel._inference.reach import BOUNDED
from bayrel._inference.study import Study
from bayrel._model.event_trees import EventTree
from bayrel._model.expressions import Expression, call
from bayrel._model.nodes import Event, Path
from bayrel._records import entity
from bayrel._results.analysis import Analysis, Probabilities
from bayrel._results.base import weakest
from bayrel._semantics.changes import with_forced
from bayrel._semantics.event_trees import Gates, by_sequence, cut_down, with_twins
from bayrel._semantics.system import System

Sums = Mapping[str, Sequence[Path]]
_ESTIMATED = (
    "no exact answer was within the budget, and not all figures can be bounded, so they are estimates. "
    "--exact spends all of the budget on an exact answer"
)


@entity
class TreeStudy:
    """`system` is the plant once the initiator has come. The question's evidence is by its names there."""

    tree: EventTree
    plant: Study
    system: System
    question: Question

    @classmethod
    def of(cls, plant: Study, question: Question, tree: EventTree) -> "TreeStudy":
        given = question.given
        system = cut_down(plant.system, [*tree.nodes, *given.nodes, *question.nodes])
        force = {name: states for name, states in tree.force.items() if name in system.nodes}
        system, twins = with_twins(system, tree, given.nodes)
        given = Given(
            {twins.get(name, name): states for name, states in given.now.items()},
            tuple((Event(twins.get(name, name), states), time) for (name, states), time in given.earlier),
        )
        system = with_forced(system, forced_chances(plant, force, question.time))
        return cls(tree, plant, system, replace(question, given=given, demands=(), top_event=None))

    def gates(self) -> Gates:
        return Gates(self.system, self.tree)

    def weight(self, factor: Expression | None) -> Expression | None:
        """A factor times the initiator's frequency."""
        frequency = self.tree.frequency
        return call("*", frequency, factor) if frequency and factor else frequency or factor

    def study(self, system: System, budget: Budget) -> Study:
        """Of a model to which gates were added."""
        return replace(self.plant.within(budget).about(system), is_changed=True)

    def asking(self, gates: Gates, sums: Sums, budget: Budget) -> tuple[Study, Question]:
        """With these sums as the model's sequences."""
        tops = tuple(dict.fromkeys(path.end.node for paths in sums.values() for path in paths))
        system = replace(gates.added(), sequences={name: tuple(paths) for name, paths in sums.items()}, tops=tops)
        return self.study(system, budget), replace(self.question, system=system, tops=tops, nodes=())


def in_turn(budget: Budget, count: int) -> Iterator[Budget]:
    """Most parts take little, so each may spend thrice an even share of what is left."""
    return (budget.share(min(1.0, 3 / (count - i + 2))) for i in range(count))


def with_sequences(
    analysis: Analysis, study: Study, question: Question, analyzed: Callable[[Study, Question], Analysis]
) -> Analysis:
    """With each sequence's probability, once its initiator has come. One whose name is taken twice is TREE.NAME."""
    trees, results, parts = study.system.event_trees.values(), list(analysis.results), [analysis]
    uses = Counter(name for tree in trees for name in tree.ends)
    budgets = in_turn(study.run.budget, len(trees) * len(results))
    for i, result in enumerate(results):
        for tree in trees:
            own = TreeStudy.of(study, replace(question, times=(result.time,), nodes=()), tree)
            gates = own.gates()
            sums = {
                f"{tree.initiator or tree.name}.{name}" if uses[name] > 1 else name: gates.terms(routes)
                for name, routes in by_sequence(tree.routes).items()
            }
            parts.append(analyzed(*own.asking(gates, sums, next(budgets))))
            results[i] = _joined(results[i], parts[-1].results[0])
    has_factors = any(route.factor for tree in trees for route in tree.routes)
    method, warnings = weakest(parts), [warning for part in parts for warning in part.warnings]
    if method == "bounded" and any(map(lacks_bounds, parts)):
        method, warnings = "sampled", unbounded(warnings)
        results = [
            replace(each, bounds=None, failure_bounds=None, demand_bounds=None, sequence_bounds=None)
            for each in results
        ]
    elif method == "bounded":
        results = [*map(_with_all_bounds, results)]
    return replace(
        analysis,
        results=tuple(results),
        method=method,
        warnings=tuple(dict.fromkeys(warnings)),
        seed=next((part.seed for part in parts if part.seed is not None), None),
        _sequence_measure="probability times factor" if has_factors else "probability",
    )


def lacks_bounds(analysis: Analysis) -> bool:
    """Whether it has a sampling error, and nothing that is guaranteed."""
    return any(each.errors and not each.bounds for each in analysis.results)


def unbounded(warnings: Iterable[str]) -> list[str]:
    """For a result that has bounds only in part, and so gives none."""
    return [_ESTIMATED if each == BOUNDED else each for each in warnings]


def _with_all_bounds(found: Probabilities) -> Probabilities:
    """An exact figure is its own bounds."""

    def tight(figures: Mapping[Any, float] | None, known: Mapping[Any, Any] | None = None) -> Any:
        return figures and {key: (known or {}).get(key, (each, each)) for key, each in figures.items()}

    return replace(
        found,
        bounds=found.bounds or {name: tight(states) for name, states in found.nodes.items()},
        failure_bounds=tight(found.failure, found.failure_bounds),
        demand_bounds=tight(found.demand, found.demand_bounds),
        sequence_bounds=tight(found.sequences, found.sequence_bounds),
    )


def _joined(whole: Probabilities, part: Probabilities) -> Probabilities:
    joined: dict[str, Any] = {
        key: {**(getattr(whole, key) or {}), **(getattr(part, key) or {})} or None
        for key in ("sequences", "sequence_errors", "sequence_bounds")
    }
    return replace(whole, **joined)
