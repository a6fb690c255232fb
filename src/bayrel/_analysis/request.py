"""One request to a model: its budget, its data, its random numbers and the warnings that it gathers."""

import copy
import math
import numbers
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from bayrel._budget import Budget, size_text
from bayrel._compiler.compiled import Compiler
from bayrel._data.observations import Exposure, Lifetime, Observations, Seen, nodes_seen
from bayrel._dynamics.solving import Setting
from bayrel._errors import BayrelError, InputError, LimitError, Place, listed
from bayrel._model.expressions import NUMERAL
from bayrel._model.history import with_earlier, with_first_failures
from bayrel._model.influences import is_paced
from bayrel._model.lasting import only_probabilities
from bayrel._model.nodes import States, shortest
from bayrel._model.system import System
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._bayes.fitting import Fitted, Problem

Evidence = Mapping[str, int]
Answer = TypeVar("Answer")
_TOO_ROUGH = 1e-2  # for the cruder of two rules


class Given(NamedTuple):
    """Evidence at the mission time, and nodes seen in a state at another time."""

    now: Evidence
    earlier: tuple[tuple[str, int, float], ...] = ()

    @property
    def latest(self) -> float:
        return max((time for _, _, time in self.earlier), default=0.0)


class Request:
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
        self.is_changed = False  # if so, its model is not the one that the data came from
        system, self._first_failures = self._for_data(values.system)
        self.system, self.values, self.compiler = system, values, compiler
        if system.solved or system is not values.system:
            self._adopt(system)
        tested = (nodes_seen(each) for each in observations.counts if not isinstance(each, Exposure))
        if grouped := dict.fromkeys(names[0] for names in tested if len(names) == 1 and is_paced(system, names[0])):
            self.warn(
                f"the data on {listed(grouped)} were read as from service in the group, "
                "waiting and added load included. "
                "For bench tests, define a separate node with the same law, and put the data on that"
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
        from bayrel._model.changes import with_named_values

        return with_named_values(self.system)

    def all_named(self) -> System:
        """The model with a parameter for each of its values."""
        return self._root._named

    def changed(self, values: Mapping[str, float], forced: Evidence) -> "Request":
        """The request about another design. The data stay those of the model as it is, so its fit is kept;
        only a value that a prior rests on enters the fit."""
        from bayrel._model.changes import feeding_priors, value_name, with_forced

        system, base = self.all_named() if values else self.system, self
        pinned = {value_name(system, name): value for name, value in values.items()}
        if len(pinned) < len(values):
            raise InputError(f"two of {listed(values)} name the same value")
        if priors := {name: pinned[name] for name in feeding_priors(system) & pinned.keys()}:
            base = self.with_data(self.observations, replace(system, pinned=priors))
        other = base.about(with_forced(replace(system, pinned=pinned), forced))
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
        return Request(
            *self._model, observations, Budget(self.budget.seconds, size_text(self.budget.memory)), self.seed, draws
        )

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
        sampled = sampled or self.has_simulated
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

    def times(self, asked: float | Iterable[float] | None) -> list[float | None]:
        times = finite(asked, "a time")
        if any(time < 0 for time in times):
            raise InputError(f"a time cannot be negative, and {min(times):g} is")
        return [*times] or [self.system.time]

    def time(self, asked: float | Iterable[float] | None) -> float | None:
        time, *others = self.times(asked)
        if others:
            raise InputError("this command takes one time")
        return time

    def tops(self, asked: str | None) -> Sequence[str]:
        return self.system.tops if asked is None else [self.system.node(asked).name]

    def top(self, asked: str | None) -> str:
        top, *others = self.tops(asked)
        if others:
            raise InputError(
                f"the model has several tops ({listed([top, *others])}); choose one with --top", self.system.place
            )
        return top

    def ordered(self, name: str, advice: str) -> States:
        states = self.system.nodes[name].states
        if not states.ordered:
            raise InputError(
                f'the states of "{name}" have no order, so none of them is its failure; {advice}', self.system.place
            )
        return states

    def nodes(self, asked: str | Iterable[str] | None) -> list[str]:
        return [self.system.node(name).name for name in ([asked] if isinstance(asked, str) else asked or ())]

    def given(self, given: Mapping[str, Any] | Iterable[str] | None) -> Given:
        written = [given] if isinstance(given, str) else given or ()
        now: dict[str, int] = {}
        earlier = []
        for name, state in given.items() if isinstance(given, Mapping) else map(self.system.assignment, written):
            start, at, time = str(state).rpartition("@")
            if at and self.system.node(name).states.find(state) is None:
                if not NUMERAL.fullmatch(time.strip()) or not 0 <= float(time) < math.inf:
                    raise InputError(f'"{name}={state}" must be written NODE=STATE@TIME, with a time of 0 or more')
                earlier.append((name, self.system.state(name, start), float(time)))
            elif now.setdefault(name, self.system.state(name, state)) != self.system.state(name, state):
                raise InputError(f'"{name}" is given in two states')
        return Given(now, tuple(earlier))

    def forced(self, written: Mapping[str, Any] | Iterable[str] | None) -> Evidence:
        now, earlier = self.given(written)
        if earlier:
            raise InputError(f'"{earlier[0][0]}" can only be forced for all time')
        return now

    def failure(self, top: str, demand: float | None) -> list[int]:
        """The states that count as the top's failure: its worst, or those that miss a demand."""
        states = self.ordered(
            top, 'convert the model to YAML, and list its states from best to worst without "ordered"'
        )
        if demand is None:
            return [states.worst]
        if not states.levels:
            raise InputError(f'--demand needs a top whose states are performance levels, and "{top}" has names')
        return [state for state, level in enumerate(states.levels) if level < demand]

    def at_one_time(self, given: Given, time: float | None) -> tuple["Request", Evidence]:
        if time is not None and time < given.latest:
            raise InputError(f"the evidence from time {given.latest:g} is later than the mission time, {time:g}")
        return self.after(given)[:2]

    def named(self, evidence: Evidence, earlier: Iterable[tuple[str, int, float]] = ()) -> dict[str, str]:
        nodes = self.system.nodes
        found = {name: nodes[name].states.names[state] for name, state in evidence.items()}
        return {f"{name}@{shortest(time)}": nodes[name].states.names[state] for name, state, time in earlier} | found

    def impossible(self, evidence: Evidence, time: float | None) -> BayrelError:
        shown = listed((f"{name}={state}" for name, state in self.named(evidence).items()), 20)
        when = "" if time is None else f" at time {time:g}"
        if self.has_simulated:
            return LimitError(
                f"no simulated history showed {shown}{when}: it is impossible, or too rare. Raise --draws",
                self.system.place,
            )
        return InputError(f"the evidence is impossible{when}: the model gives {shown} probability 0", self.system.place)


def seed_of(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else whole(seed, "the seed", 0)


def whole(value: Any, what: str, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {value!r}")
    return int(value)


def finite(asked: Any, what: str) -> list[float]:
    """One number or several, as a list."""
    values = [] if asked is None else np.ravel(list(asked) if isinstance(asked, range | map) else asked).tolist()
    for value in values:
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{what} must be a finite number, not {value!r}")
    return [float(value) for value in values]


def share(value: Any, what: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"{what} must lie between 0 and 1, as in 0.95, not {value!r}")
    return float(value)


def one(asked: Any, what: str) -> float | None:
    value, *others = finite(asked, f"a {what}") or [None]  # type: ignore[list-item]
    if others:
        raise InputError(f"this command takes one {what}")
    return value


def numbers_by_name(given: Any, what: str, above: float = -math.inf, most: float = math.inf) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what} needs a name: give a mapping of names to numbers, not {given!r}")
    for name, value in (given or {}).items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value) or not above < float(value) <= most:
            limits = f" above {above:g}" * (above > -math.inf) + f" and at most {most:g}" * (most < math.inf)
            raise InputError(f'{what} must be a number{limits}, and that of "{name}" is {value!r}')
    return {str(name): float(value) for name, value in (given or {}).items()}
