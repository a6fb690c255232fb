"""Check what a user asked for, and find it in the model."""

import math
import numbers
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayrel._errors import InputError, listed
from bayrel._model.document import is_list
from bayrel._model.expressions import NUMERAL
from bayrel._model.nodes import States, shortest
from bayrel._semantics.system import System

Evidence = Mapping[str, int]


class Given(NamedTuple):
    """Evidence at the mission time, and nodes seen in a state at another time."""

    now: Evidence
    earlier: tuple[tuple[str, int, float], ...] = ()

    @property
    def latest(self) -> float:
        return max((time for _, _, time in self.earlier), default=0.0)


class Arguments:
    """Those that name something in the model, or default to it."""

    system: System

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
        """The states that count as the top's failure: its worst, any mode, or those that miss a demand."""
        states = self.ordered(
            top, 'convert the model to YAML, and list its states from best to worst without "ordered"'
        )
        if demand is None:
            return list(states.ranked[1:]) if states.competing else [states.worst]
        if not states.levels:
            raise InputError(f'--demand needs a top whose states are performance levels, and "{top}" has names')
        return [state for state, level in enumerate(states.levels) if level < demand]

    def named(self, evidence: Evidence, earlier: Iterable[tuple[str, int, float]] = ()) -> dict[str, str]:
        nodes = self.system.nodes
        found = {name: nodes[name].states.names[state] for name, state in evidence.items()}
        return {f"{name}@{shortest(time)}": nodes[name].states.names[state] for name, state, time in earlier} | found


def seed_of(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else whole(seed, "the seed", 0)


def whole(value: Any, what: str, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {value!r}")
    return int(value)


def finite(asked: Any, what: str) -> list[float]:
    """One number or several, as a list."""
    asked = list(asked) if is_list(asked) and not isinstance(asked, np.ndarray) else asked
    values = [] if asked is None else np.ravel(asked).tolist()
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
