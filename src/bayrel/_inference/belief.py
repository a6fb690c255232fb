"""What is known of a model's parameters: its priors and its data, fitted when first needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

from bayrel._arrays import Floats
from bayrel._compiler.compiled import Compiler
from bayrel._data.observations import Exposure, Observation, Observations, Seen, Spell, nodes_seen
from bayrel._dynamics.solving import Setting
from bayrel._errors import listed
from bayrel._inference.instants import Findings, imperfect_tests
from bayrel._inference.run import Run
from bayrel._model.nodes import Event
from bayrel._records import entity
from bayrel._semantics.influences import is_paced
from bayrel._semantics.system import System
from bayrel._values.formulas import JUST_BEFORE
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._bayes.fitting import Fitted, Problem
    from bayrel._inference.conditions import Ranges

_ROUGH_LIKELIHOOD = 0.01  # relative, in any one row's chance


@entity
class Belief:
    """The model is the one that the data came from. A lifetime ends when `first_failures[its node]` holds."""

    values: Values
    compiler: Compiler
    observations: Observations
    first_failures: Mapping[str, Event]
    run: Run
    copies: Mapping[str, str]  # the component for which each stands in the data
    refits: dict[object, "Fitted"] = field(default_factory=dict, init=False)  # with some evidence as one more record

    @property
    def learns(self) -> bool:
        """Whether anything moves the parameters from their priors."""
        return bool(self.values.latents and (self.observations.counts or self.values.measurements))

    @cached_property
    def problem(self) -> "Problem":
        from bayrel._bayes.fitting import Problem
        from bayrel._bayes.members import for_rows

        compiler, system = self.compiler, for_rows(self.values.system)
        if system is not self.values.system:  # what is constant in service need not be so in the data
            compiler = Compiler(Values(system), compiler.solver, self.run.setting if system.solved else None)
        problem = Problem(self.values, compiler, self.observations, self.first_failures, self.run.budget)
        if system.has_fixed_repairs and problem.terms().program.is_random:
            compiler = Compiler(Values(system), compiler.solver, self._with_mean_repairs)
            problem = Problem(self.values, compiler, self.observations, self.first_failures, self.run.budget)
        self.run.refuse_simulated(bool(system.solved) and problem.terms().program.is_random)
        return problem

    @cached_property
    def _with_mean_repairs(self) -> Setting:
        """Its errors are apart from the run's, since only those under the posterior count."""
        return replace(self.run.with_mean_repairs(math.inf).setting, errors={})

    @cached_property
    def fitted(self) -> "Fitted":
        fitted = self.problem.fit(self.run.draws, self.run.random("fit"))
        if errors := self._with_mean_repairs.errors:
            errors.clear()
            fitted.problem.terms().program.run(fitted.draws[:, :: max(1, fitted.draws.shape[1] // 4)])
            self.run.refuse_simulated(max(errors.values(), default=0.0) > _ROUGH_LIKELIHOOD)
            return replace(fitted, warnings=(*fitted.warnings, *self._with_mean_repairs.numerical_warnings()))
        return fitted

    def in_service(self, draws: Floats) -> Floats:
        """A fit's draws without the rows of the groups and units in the data."""
        return draws[: self.values.tape.input_count - 1]

    @cached_property
    def all_named(self) -> System:
        """The model with a parameter for each of its values."""
        from bayrel._semantics.changes import with_named_values

        return with_named_values(self.values.system)

    @cached_property
    def _ranges(self) -> "Ranges":
        from bayrel._inference.conditions import ranges_of

        return ranges_of(self.values.system, self.observations)

    def notes_on(self, pinned: Mapping[str, float]) -> list[str]:
        """On the covariates of a question that sets these values."""
        system = self.values.system
        if not (system.covariates and self.observations.counts):
            return []
        from bayrel._inference.conditions import extrapolations, other_conditions

        values = {**system.covariates, **pinned}
        return [*extrapolations(self._ranges, values), *other_conditions(system, self.observations, values)]

    def cautions(self) -> Iterator[str]:
        system, counts = self.values.system, self.observations.counts
        if system.has_levels:
            from bayrel._values.levels.plans import plans

            yield from (caution for plan in plans(system).values() for caution in plan.cautions)
        tested = (nodes_seen(each) for each in counts if not isinstance(each, Exposure | Spell))
        if grouped := dict.fromkeys(names[0] for names in tested if len(names) == 1 and is_paced(system, names[0])):
            yield (
                f"the data on {listed(grouped)} were read as from service in the group, "
                "waiting and added load included. "
                "For bench tests, define a separate node with the same law, and put the data on that"
            )
        for name in dict.fromkeys(each.node for each in counts if isinstance(each, Exposure)):
            if name in system.event_trees and name in system.nodes:
                yield (
                    f'"{name}" is both a node and an event tree, and its exposure was taken as the node\'s. It '
                    "bears on the tree's frequency only if both name one parameter"
                )
        if any(plan.test_coverage for plan in system.maintenance(system.nodes).values()):
            yield from self._on_missed_failures()
        idle, used = dict[str, None](), set[str]()
        for each in counts:
            names, conditions = nodes_seen(each), each.given if isinstance(each, Seen) else ()
            if not each.context.unit and system.uncertain.isdisjoint([*names, *(name for name, _ in conditions)]):
                idle.update(dict.fromkeys(names))
            else:
                used.update(names)
        if unused := [name for name in idle if name not in used]:
            yield (
                f"the data on {listed(unused)} change nothing, because the model has fixed numbers there. "
                "To learn from them, write a prior in place of a number, as in failure: beta(1, 9). "
                "An imported model is first saved as YAML, with convert"
            )

    def _on_missed_failures(self) -> Iterator[str]:
        rows = {
            (tuple(nodes_seen(each)), each.time): None for each in self.observations.counts if isinstance(each, Seen)
        }
        tested = (imperfect_tests(self.values, names, time / JUST_BEFORE) for names, time in rows if time)
        uncertain = (name for names in tested for name in names if name in self.values.system.uncertain)
        if missed := dict.fromkeys(self.copies.get(name, name) for name in uncertain):
            yield (
                f"the data at the tests of {listed(missed, 4)} were read as showing every failure, even those outside "
                'the "test_coverage". If they hold only what the tests found, the rates come out TOO LOW. '
                "Then put them on a separate node, whose rate is just the share that the tests can find"
            )


def dated(values: Values, observations: Observations) -> Observations:
    """With each row at the instant of a test moved to just before it."""
    if not observations.counts or not (values.system.maintenance(values.system.nodes) or values.system.with_steps):
        return observations

    @cache
    def findings(*names: str) -> Findings:
        return Findings(values, names)

    def moved(row: Observation) -> Observation:
        if not isinstance(row, Seen):
            return row
        return row._replace(time=findings(*(name for name, _ in row.states + row.given)).time(row.time))

    found = replace(observations, counts={}, places={})
    for row, count in observations.counts.items():
        found.add(moved(row), count, observations.places[row])
    return found
