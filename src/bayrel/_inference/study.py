"""A model under study: its values and circuits, what is believed of its parameters, and the run that pays for it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._compiler.solver import Solver
from bayrel._data.observations import Lifetime, Observations
from bayrel._inference.belief import Belief, dated
from bayrel._inference.run import Run
from bayrel._records import entity
from bayrel._semantics.history import with_first_failures
from bayrel._semantics.system import System
from bayrel._values.draws import Evaluator, truncation_warnings
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._bayes.fitting import Fitted

Answer = TypeVar("Answer")


@entity
class Study:
    values: Values
    compiler: Compiler
    belief: Belief
    run: Run
    is_changed: bool = False  # if so, its model is not the one that the data came from
    is_out_of_reach: bool = False  # if so, an exact answer has been tried in vain

    @classmethod
    def of(
        cls,
        values: Values,
        compiler: Compiler,
        observations: Observations,
        run: Run,
        at: Mapping[str, Any] | None = None,
    ) -> "Study":
        """`at` has the label of each group, or of the unit, that it is about."""
        if at:
            from bayrel._inference.conditions import located

            values, compiler = _compiled(located(values.system, observations, at), compiler.solver, run)
        belief = _belief(values, compiler, dated(values, observations), run)
        study = cls(belief.values, belief.compiler, belief, run)
        study._warn_of_inputs()
        return study

    @property
    def system(self) -> System:
        return self.values.system

    def about(self, system: System) -> "Study":
        """Of another form of the model, with the same fit."""
        if system is self.system:
            return self
        values, compiler = _compiled(system, self.compiler.solver, self.run)
        return replace(self, values=values, compiler=compiler)

    def under(self, run: Run) -> "Study":
        if run.setting is self.run.setting or not self.system.solved:
            return replace(self, run=run)
        values, compiler = _compiled(self.system, self.compiler.solver, run)
        return replace(self, values=values, compiler=compiler, run=run)

    def within(self, budget: Budget) -> "Study":
        return self.under(replace(self.run, budget=budget))

    def apart(self, budget: Budget) -> "Study":
        """As a command of its own would start, but with the fit that has been made."""
        study = self.under(Run.of(budget, self.run.seed, self.run.draws, bool(self.values.latents)))
        study._warn_of_inputs()
        return study

    def with_data(self, observations: Observations) -> "Study":
        """With a fit of its own to these data."""
        belief = _belief(self.values, self.compiler, observations, self.run)
        return Study(belief.values, belief.compiler, belief, self.run)

    def refined(self, answer: Callable[["Study"], Answer]) -> Answer:
        """The answer; found again by simulation, if a numerical solution turned out too rough to call exact."""
        found = answer(self)
        return answer(self.under(self.run.simulating())) if self.run.is_rough else found

    @property
    def fitted(self) -> "Fitted":
        for warning in self.belief.fitted.warnings:
            self.run.warn(warning)
        return self.belief.fitted

    def fleet(self) -> Floats | None:
        """The posterior's draws; or None, where the priors are all that is known."""
        self.warn_of_truncation()
        return self.belief.in_service(self.fitted.draws) if self.belief.learns else None

    def warn_of_truncation(self) -> None:
        for warning in truncation_warnings(self.values):
            self.run.warn(warning)

    def common(self, sampled: bool) -> dict[str, Any]:
        """The fields that every result has."""
        sampled = sampled or self.run.log.has_sampled or self.run.has_simulated
        return {
            "method": "sampled" if sampled else "exact",
            "warnings": tuple(dict.fromkeys([*self.run.warnings, *self.belief.notes_on(self.system.pinned)])),
            "groups": dict(self.system.at) or None,
            "name": self.system.name,
            "time_unit": self.system.time_unit,
            "seed": self.run.seed if sampled else None,
        }

    def _warn_of_inputs(self) -> None:
        for warning in (*self.belief.observations.warnings, *self.system.warnings, *self.belief.cautions()):
            self.run.warn(warning)


def _compiled(system: System, solver: Solver, run: Run) -> tuple[Values, Compiler]:
    """Solvers of dynamic modules answer to one run, so its circuits are its own."""
    values = Values(system)
    for name in system.solved:
        values.validate(name)
    return values, Compiler(values, solver, run.setting if system.solved else None)


def _belief(values: Values, compiler: Compiler, observations: Observations, run: Run) -> Belief:
    def is_simulated(name: str) -> bool:
        own, trial = _compiled(
            values.system, compiler.solver, Run.of(run.budget, run.seed, None, True).with_mean_repairs()
        )
        compiled = trial.marginal([name], run.budget)
        return Evaluator(own, compiled.slots(own), compiled.nodes).is_random

    system, copies = values.system, dict[str, str]()
    if system.solved and observations.counts:
        from bayrel._inference.bench import on_the_bench

        system, observations, copies = on_the_bench(system, observations, is_simulated)
    lived = dict.fromkeys(each.node for each in observations.counts if isinstance(each, Lifetime))
    system, first = with_first_failures(system, [system.nodes[name].failure for name in lived])
    if system.solved or system is not values.system:
        values, compiler = _compiled(system, compiler.solver, run)
    return Belief(values, compiler, observations, {event.node: each for event, each in first.items()}, run, copies)
