"""One request to a model: its budget, its data, its random numbers and the warnings that it gathers."""

import math
import numbers
import secrets
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayrel._budget import Budget
from bayrel._compiler.compiled import Compiler
from bayrel._data.observations import Observations, Seen
from bayrel._errors import InputError, Place, listed
from bayrel._model.system import System
from bayrel._values.values import Values

if TYPE_CHECKING:
    from bayrel._bayes.fitting import Fitted, Problem

Evidence = Mapping[str, int]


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
        self.system: System = values.system
        self.values, self.compiler, self.observations, self.budget = values, compiler, observations, budget
        self.seed = secrets.randbelow(10**9) if seed is None else whole(seed, "the seed", 0)
        self.draws = None if draws is None else whole(draws, "the number of draws", 100)
        self.warnings = dict.fromkeys((*self.system.warnings, *observations.warnings))

    def warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has a stream of its own, so that one step's draws never shift another's."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def common(self, sampled: bool) -> dict[str, Any]:
        """The fields that every result has."""
        return {
            "method": "sampled" if sampled else "exact",
            "warnings": tuple(self.warnings),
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
        return self._problem(self.observations)

    @cached_property
    def fitted(self) -> "Fitted":
        return self._fit(self.problem)

    def fitted_to(self, evidence: Evidence, time: float | None) -> "Fitted":
        """The fit with the evidence as one more record."""
        more = Observations(dict(self.observations.counts), dict(self.observations.places))
        more.add(Seen(tuple(sorted(evidence.items())), (), time), 1, Place("the evidence"))
        return self._fit(self._problem(more))

    def _problem(self, observations: Observations) -> "Problem":
        from bayrel._bayes.fitting import Problem

        return Problem(self.values, self.compiler, observations, self.budget)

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

    def nodes(self, asked: str | Iterable[str] | None) -> list[str]:
        return [self.system.node(name).name for name in ([asked] if isinstance(asked, str) else asked or ())]

    def evidence(self, given: Mapping[str, Any] | Iterable[str] | None) -> Evidence:
        system = self.system
        if isinstance(given, Mapping):
            pairs = [(name, self._state(name, state)) for name, state in given.items()]
        else:
            written = [given] if isinstance(given, str) else given or ()
            pairs = [(name, self._state(name, state)) for name, state in map(system.assignment, written)]
        evidence: dict[str, int] = {}
        for name, state in pairs:
            if evidence.setdefault(name, state) != state:
                raise InputError(f'"{name}" is given in two states')
        return evidence

    def _state(self, name: str, written: object) -> int:
        if "@" in str(written) and self.system.node(name).states.find(written) is None:
            raise InputError(f'this version of bayrel does not support evidence from an earlier time ("{written}")')
        return self.system.state(name, written)

    def named(self, evidence: Evidence) -> dict[str, str]:
        return {name: self.system.nodes[name].states.names[state] for name, state in evidence.items()}

    def impossible(self, evidence: Evidence, time: float | None) -> InputError:
        shown = listed((f"{name}={state}" for name, state in self.named(evidence).items()), 20)
        when = "" if time is None else f" at time {time:g}"
        return InputError(f"the evidence is impossible{when}: the model gives {shown} probability 0", self.system.place)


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
