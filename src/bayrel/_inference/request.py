"""One request to a model: its budget, its data, its random numbers and the warnings that it gathers."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._data.observations import Exposure, Lifetime, Observations, Seen, nodes_seen
from bayrel._dynamics.solving import Setting
from bayrel._errors import BayrelError, InputError, LimitError, Place, listed
from bayrel._inference.arguments import Arguments, Evidence, Given, seed_of, whole
from bayrel._semantics.build import with_passing_triggers
from bayrel._semantics.history import with_earlier, with_first_failures
from bayrel._semantics.influences import is_paced
from bayrel._semantics.lasting import only_probabilities
from bayrel._semantics.system import System
from bayrel._semantics.uncertain import uncertain_nodes
from bayrel._values.draws import truncation_warnings
from bayrel._values.values import Schedule, Values

if TYPE_CHECKING:
    from bayrel._bayes.fitting import Fitted, Problem

Answer = TypeVar("Answer")
_TOO_ROUGH = 1e-2  # for the cruder of two rules


class Request(Arguments):
    def __init__(
        self,
        values: Values,
        compiler: Compiler,
        observations: Observations,
        budget: Budget,
        seed: int | None,
        draws: int | None,
    ) -> None:
        self.observations, self.budget = observations, budget
        self.seed = seed_of(seed)
        self.draws = None if draws is None else whole(draws, "the number of draws", 100)
        self.warnings = dict.fromkeys((*values.system.warnings, *observations.warnings))
        self._root, self._solver, self._model = self, compiler.solver, (values, compiler)
        self._setting = Setting(budget, self.random("histories"), 2e4 if values.latents else 8e6)
        self._refits: dict[object, Fitted] = {}
        self.has_sampled = False  # set by work whose caller cannot tell
        self.is_changed = False  # if so, its model is not the one that the data came from
        system, self._first_failures = self._for_data(values.system)
        self.system, self.values, self.compiler = system, values, compiler
        if system.solved or system is not values.system:
            self._adopt(system)
        if observations.counts:
            self._warn_of_data()

    def tops(self, asked: str | None) -> Sequence[str]:
        tops, nodes = super().tops(asked), self.system.nodes
        loose = [name for name in tops if not nodes[name].parents and nodes[name].states.ordered]
        if 0 < len(loose) < len(tops) and not self.system.document.get("top"):
            self.warn(f'no gate uses {listed(loose)}. If that is meant, name the system with "top:"')
        return tops

    def _warn_of_data(self) -> None:
        system, observations = self.system, self.observations
        tested = (nodes_seen(each) for each in observations.counts if not isinstance(each, Exposure))
        if grouped := dict.fromkeys(names[0] for names in tested if len(names) == 1 and is_paced(system, names[0])):
            self.warn(
                f"the data on {listed(grouped)} were read as from service in the group, "
                "waiting and added load included. "
                "For bench tests, define a separate node with the same law, and put the data on that"
            )
        uncertain, idle, used = uncertain_nodes(system), dict[str, None](), set[str]()
        for each in observations.counts:
            names = nodes_seen(each)
            if uncertain.isdisjoint([*names, *(name for name, _ in getattr(each, "given", ()))]):
                idle.update(dict.fromkeys(names))
            else:
                used.update(names)
        if unused := [name for name in idle if name not in used]:
            self.warn(
                f"the data on {listed(unused)} change nothing, because the model has fixed numbers there. "
                "To learn from them, write a prior in place of a number, as in failure: beta(1, 9). "
                "An imported model is first saved as YAML, with convert"
            )

    def _for_data(self, system: System) -> tuple[System, Mapping[str, str]]:
        lived = (each.node for each in self.observations.counts if isinstance(each, Lifetime))
        return with_first_failures(system, dict.fromkeys(lived))

    def _adopt(self, system: System) -> None:
        """Solvers of dynamic modules answer to one request, so its circuits are its own."""
        self.system, self.values = system, Values(system)
        for name in system.solved:
            self.values.validate(name)
        self.compiler = Compiler(self.values, self._solver, self._setting if system.solved else None)

    def about(self, system: System) -> "Request":
        """The same request, with the same fit, about the model with more nodes."""
        other = copy.copy(self)
        if system is not self.system:
            other._adopt(system)
        return other

    @cached_property
    def _named(self) -> System:
        from bayrel._semantics.changes import with_named_values

        return with_named_values(self.system)

    def all_named(self) -> System:
        """The model with a parameter for each of its values."""
        return self._root._named

    def changed(self, values: Mapping[str, float], forced: Evidence) -> "Request":
        """The request about another design. The data stay those of the model as it is, so its fit is kept;
        only a value that a prior rests on enters the fit."""
        from bayrel._semantics.changes import feeding_priors, value_name, with_forced

        system, base = self.all_named() if values else self.system, self
        pinned = {value_name(system, name): value for name, value in values.items()}
        if len(pinned) < len(values):
            raise InputError(f"two of {listed(values)} name the same value")
        if priors := {name: pinned[name] for name in feeding_priors(system, per_unit=False) & pinned.keys()}:
            if self.learns:
                self.warn(f"a prior or a measurement rests on {listed(priors)}, so the data were fitted again")
            base = self.with_data(self.observations, replace(system, pinned=priors))
        system = with_forced(replace(system, pinned=pinned), forced)
        # Another value in a table may let a trigger recover.
        other = base.about(with_passing_triggers(system) if pinned and system.document.get("dependencies") else system)
        for name in other.system.nodes:
            other.values.validate(name)
        other.is_changed = True
        return other

    def with_data(self, observations: Observations, system: System | None = None) -> "Request":
        """The same request, with a fit of its own to these data."""
        other = copy.copy(self)
        other._root, other._refits, other.observations = other, {}, observations
        for cached in ("problem", "fitted"):
            vars(other).pop(cached, None)
        if system:
            system, other._first_failures = other._for_data(system)
            other._adopt(system)
        return other

    def anew(self, observations: Observations, draws: int) -> "Request":
        """Another request to the same model, with the same seed and a fresh budget."""
        return Request(*self._model, observations, self.budget.renewed(), self.seed, draws)

    def quietly(self) -> "Request":
        """The same request, whose warnings are dropped."""
        other = copy.copy(self)
        other.warnings = {}
        return other

    def within(self, budget: Budget) -> "Request":
        """The same request, with another budget."""
        other = copy.copy(self)
        other.budget = budget
        return other

    def after(
        self, given: Given, names: Sequence[str] = (), time: float | None = None
    ) -> tuple["Request", Evidence, list[str]]:
        """The request in which all evidence is on nodes, and these nodes' names in it.

        With a `time`, the nodes and the present evidence are at that time, and the mission time is a later one.
        """
        if not given.earlier:
            return self, given.now, list(names)
        earlier = [*given.earlier, *(() if time is None else ((*each, time) for each in given.now.items()))]
        asked = [
            *((name, when) for name, _, when in earlier),
            *(() if time is None else ((name, time) for name in names)),
        ]
        system, found = with_earlier(self.system, asked)
        self.warn_of_ageing([name for name, _ in asked])
        other, evidence = self.about(system), dict(given.now if time is None else ())
        for name, state, when in earlier:
            if evidence.setdefault(found[name, when], state) != state:
                raise InputError(f'the evidence is impossible: "{name}" is given in two states')
        return other, evidence, [name if time is None else found[name, time] for name in names]

    def warn_of_ageing(self, names: Sequence[str]) -> None:
        if loose := only_probabilities(self.system, names):
            self.warn(
                f"the model gives only the probabilities at each time for {listed(loose)}. "
                "A unit was taken to leave a state only as far as that state's probability falls"
            )

    def surely(self, answer: Callable[["Request"], Answer]) -> Answer:
        """The answer; found again by simulation, if a numerical solution turned out too rough to call exact."""
        found = answer(self)
        if all(error < _TOO_ROUGH for error in self._setting.errors.values()):
            return found
        self._setting = Setting(self.budget, self.random("histories"), 0)
        self._adopt(self.system)
        return answer(self)

    def schedules(self, names: Sequence[str]) -> Iterator[tuple[str, Schedule]]:
        """The tests and replacements that these nodes rest on, each with its component."""
        for name in self.system.ancestry(names):
            if care := getattr(self.system.nodes[name].rule, "maintenance", None):
                yield from ((name, each) for each in self.values.schedules(name, care) if each)

    def expect_many_times(self) -> None:
        self._setting.most_points = min(self._setting.most_points, 2e5)

    @property
    def has_simulated(self) -> bool:
        return bool(self._setting.histories)

    def refuse_simulated(self, is_random: bool, purpose: str = "a fit") -> None:
        if is_random:
            raise self._setting.not_exact(purpose)

    def warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has a stream of its own, so that one step's draws never shift another's."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def common(self, sampled: bool) -> dict[str, Any]:
        """The fields that every result has."""
        sampled = sampled or self.has_sampled or self.has_simulated
        return {
            "method": "sampled" if sampled else "exact",
            "warnings": (*self.warnings, *self._setting.warnings()),
            "name": self.system.name,
            "time_unit": self.system.time_unit,
            "seed": self.seed if sampled else None,
        }

    @property
    def learns(self) -> bool:
        """Whether anything moves the parameters from their priors."""
        return bool(self.values.latents and (self.observations.counts or self.values.measurements))

    def warn_of_truncation(self) -> None:
        self.warnings.update(dict.fromkeys(truncation_warnings(self.values)))

    def fleet(self) -> Floats | None:
        """The posterior's draws; or None, where the priors are all that is known."""
        self.warn_of_truncation()
        return self.fitted.draws if self.learns else None

    @cached_property
    def problem(self) -> "Problem":
        return self._problem(self.observations) if self._root is self else self._root.problem

    @cached_property
    def fitted(self) -> "Fitted":
        return self._fit(self.problem) if self._root is self else self._root.fitted

    def fitted_to(self, evidence: Evidence, time: float | None) -> "Fitted":
        """The fit with the evidence as one more record."""
        present = any(name in self.system.ageing and not self.system.nodes[name].hidden for name in evidence)
        key = (*evidence.items(), time if present else None)
        if key not in self._refits:
            seen = Seen(tuple(sorted(evidence.items())), (), time)
            self._refits[key] = self._fit(self._problem(self.observations.plus({seen: 1}, Place("the evidence"))))
        return self._refits[key]

    def _problem(self, observations: Observations) -> "Problem":
        from bayrel._bayes.fitting import Problem

        problem = Problem(self.values, self.compiler, observations, self._first_failures, self.budget)
        self.refuse_simulated(bool(self.system.solved) and problem.terms().program.is_random)
        return problem

    def _fit(self, problem: "Problem") -> "Fitted":
        fitted = problem.fit(self.draws, self.random("fit"))
        self.warnings.update(dict.fromkeys(fitted.warnings))
        return fitted

    def refuse_imprecise(self) -> None:
        for name in self.values.imprecise:
            cause = f'"{name}" is an imprecise prior, which gives no single answer; use the command "bounds"'
            raise InputError(cause, self.system.parameters[name].place)

    def at_one_time(self, given: Given, time: float | None) -> tuple["Request", Evidence]:
        if time is not None and time < given.latest:
            raise InputError(f"the evidence from time {given.latest:g} is later than the mission time, {time:g}")
        return self.after(given)[:2]

    def impossible(self, evidence: Evidence, time: float | None) -> BayrelError:
        shown = listed((f"{name}={state}" for name, state in self.named(evidence).items()), 20)
        when = "" if time is None else f" at time {time:g}"
        if self.has_simulated:
            return LimitError(
                f"no simulated history showed {shown}{when}: it is impossible, or too rare. Raise --draws",
                self.system.place,
            )
        return InputError(f"the evidence is impossible{when}: the model gives {shown} probability 0", self.system.place)
