"""Choose how each level is integrated. Every rearrangement is first tried on draws from the priors."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import listed
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Call, Number
from bayrel._model.nodes import REACHES
from bayrel._semantics.conditions import parameters_under
from bayrel._semantics.system import System, terms_in
from bayrel._values.codes import ZERO
from bayrel._values.draws import PriorSampler
from bayrel._values.levels.algebra import Template, resting, solved, tails
from bayrel._values.levels.reaching import MOST_INNER, Method, as_normal, influences, margin_of, variables_of
from bayrel._values.parameters import Parameters
from bayrel._values.program import Program

_DRAWS = 200
_AGREEING = 0.995  # of the trials. A divisor's rare draw below zero has no meaning anyway
_DOUBTFUL = 0.05  # a share of the draws
_STEEP = 9.0  # the square of how much more than the pivot another variable may move the margin


class Plan(NamedTuple):
    node: str
    method: Method
    is_stepped: bool  # nothing is integrated out, so given all parameters it fails at one instant, or at once
    cautions: tuple[str, ...]


def plan_of(system: System, reaching: Call) -> Plan:
    return plans(system)[reaching]


def inner_parameters(system: System) -> set[str]:
    """The per-unit parameters that no probability reads, since a level has integrated them out."""
    return {name for plan in plans(system).values() for name in plan.method.inner}


@lru_cache(8)
def plans(system: System) -> Mapping[Call, Plan]:
    owners: dict[Call, list[str]] = {}
    uses = Counter(parameters_under(system, (*system.costs, *system.sequences.values(), *system.event_trees.values())))
    for name, node in system.nodes.items():
        uses.update(parameters_under(system, node.rule))
        for call in {each for each in terms_in(node.rule) if isinstance(each, Call) and each.function == REACHES}:
            owners.setdefault(call, []).append(name)
    priors = (each.definition for each in system.parameters.values() if isinstance(each.definition, Distribution))
    shared = {name for name, count in uses.items() if count > 1} | parameters_under(system, tuple(priors))
    trials = _Trials(replace(system, nudged=frozenset(), by_row=True, pinned=_without_covariates(system)), system)
    plain = _Trials(replace(trials.values.system, pinned={}), None) if system.pinned else trials
    found = {}
    for call, names in owners.items():
        sign, cautions = plain.direction(names[0], call)
        found[call] = trials.plan(names[0], call, shared, sign, cautions + _twins(system, call, names))
    return found


def _twins(system: System, call: Call, names: list[str]) -> tuple[str, ...]:
    """Copies of a level are easily taken to be independent."""
    drawn = sorted(name for name in parameters_under(system, call) if system.parameters[name].per_unit)
    if len(names) < 2 or not drawn:
        return ()
    return (
        f"{listed(names, 4)} have the same level and share one draw of {listed(drawn)}, so they always fail together. "
        "If each differs by itself, give each per_unit parameters of its own",
    )


def _without_covariates(system: System) -> dict[str, float]:
    return {name: value for name, value in system.pinned.items() if name not in system.covariates}


class _Trials:
    """The covariates are inputs, so that a plan holds for every row of data."""

    def __init__(self, system: System, asked: System | None) -> None:
        self.values = values = Parameters(system)
        known = np.full((values.tape.input_count - 1, _DRAWS), np.nan)
        for name, number in values.covariate_inputs.items():
            known[number - 1] = (asked.pinned if asked else {}).get(name, system.covariates[name])
        self._draws = PriorSampler(values).draw(_DRAWS, np.random.default_rng(0), known)
        self._scale = system.time or 1e3
        self._times = self._scale * (np.array([0.03, 0.3, 1, 10]) if system.time else np.geomspace(1e-4, 1e4, 5))

    def _run(self, slots: Sequence[int], times: Floats) -> Floats:
        """By slot, time and draw."""
        columns = np.vstack([np.repeat(times, _DRAWS), np.tile(self._draws, len(times))])
        with np.errstate(all="ignore"):
            return Program.of(self.values.tape, slots).run(columns).reshape(len(slots), len(times), _DRAWS)

    def _sides(self, call: Call) -> tuple[int, int]:
        return self.values.expression(call.arguments[0]), self.values.expression(call.arguments[1])

    def direction(self, name: str, call: Call) -> tuple[int, tuple[str, ...]]:
        """A level falls to its limit if it mostly starts above it and then drops."""
        stated = call.arguments[2]
        assert isinstance(stated, Number)
        if stated.value or not self.values.system.names_time(call):
            return int(stated.value) or 1, ()
        ((start, later),) = self._run([margin_of(self.values.tape, *self._sides(call), 1)], np.array([0, self._scale]))
        rising, falling = np.mean((start < 0) & (later > start)), np.mean((start > 0) & (later < start))
        sign = -1 if falling > 2 * rising and falling > _DOUBTFUL else 1
        if min(rising, falling) > _DOUBTFUL or (sign > 0 and np.mean(start > 0) > 0.5):
            taken, other = ("fall", "false") if sign < 0 else ("rise", "true")
            cause = f'the priors leave in doubt from which side "{name}" meets its limit, and it was taken to {taken}'
            return sign, (
                f'{cause}. If it does not, write "falling: {other}"; if it does, the opposite ends this note',
            )
        return sign, ()

    def plan(self, name: str, call: Call, shared: set[str], sign: int, cautions: tuple[str, ...]) -> Plan:
        values, tape, (level, limit) = self.values, self.values.tape, self._sides(call)
        margin = margin_of(tape, level, limit, sign)
        method = Method(sign, can_peak=self._can_peak(margin))
        if method.can_peak:
            cautions += (
                f'the level of "{name}" can turn back from its limit. Its path was looked at only at 26 times up to '
                "each time asked for, so a brief peak may be missed, and its chance of failure be too low",
            )
        read = resting(tape, [margin], values.latent_slots)
        private = [
            latent.parameter.name
            for slot, latent in zip(values.latent_slots, values.latents, strict=True)
            if slot in read and latent.parameter.per_unit and latent.parameter.name not in shared
            if not latent.parameter.size and latent.low is None and latent.high is None
        ]
        if private:
            (start,) = Template(tape, [margin], [values.time]).at({values.time: ZERO})
            method = self._closed(level, limit, start, method._replace(inner=tuple(private))) or self._pivoted(
                margin, start, private, method
            )
        return Plan(name, method, not method.inner, cautions)

    def _can_peak(self, margin: int) -> bool:
        if not resting(self.values.tape, [margin], [self.values.time]):
            return False
        (paths,) = self._run([margin], self._scale * np.append(0.0, np.geomspace(1e-3, 1e3, 40)))
        with np.errstate(invalid="ignore"):
            steps, slack = np.diff(paths, axis=0), 1e-9 * np.abs(paths[1:])
            return bool((np.maximum.accumulate(steps > slack, axis=0) & (steps < -slack)).any())

    def _agrees(self, margin: int, other: Floats) -> bool:
        (own,) = self._run([margin], self._times)
        return bool(np.mean(((own >= 0) == other) | np.isnan(own)) >= _AGREEING)

    def _closed(self, level: int, limit: int, start: int, method: Method) -> Method | None:
        tape, variables = self.values.tape, variables_of(self.values, method.inner).values()
        slots, margin = [slot for slot, _ in variables], margin_of(tape, level, limit, method.sign)
        is_path = method.can_peak or (start != margin and resting(tape, [start], slots))
        if len(slots) < 2 or is_path or any(latent.law != "normal" for _, latent in variables):
            return None
        for tried in (method, method._replace(by_logarithm=True)):
            if normal := as_normal(tape, level, limit, slots, tried):
                whole = tape.total([normal[0], *map(tape.multiply, normal[1], slots)])
                if self._agrees(margin, self._run([whole], self._times)[0] >= 0):
                    return tried
        return None

    def _can_solve(self, margin: int, start: int, name: str) -> bool:
        tape, (slot, latent) = self.values.tape, variables_of(self.values, [name])[name]
        if (found := solved(tape, margin, slot, latent)) is None:
            return False
        if resting(tape, [start], [slot]) and solved(tape, start, slot, latent) is None:
            return False
        side, above, own = self._run([found[0], found[1], tails(tape, latent, slot)[0]], self._times)
        return self._agrees(margin, (side > 0) == (own <= above))  # a draw's own tail tells on which side it lies

    def _pivoted(self, margin: int, start: int, private: list[str], method: Method) -> Method:
        """A variable that would make the integrand steep is left to the average over the units."""
        variables = variables_of(self.values, private)
        found = self._run(influences(self.values.tape, margin, list(variables.values())), self._times)
        strengths = dict(zip(private, np.nan_to_num(found).reshape(len(private), -1), strict=True))
        total = np.maximum(sum(strengths.values()), 1e-300)
        with np.errstate(all="ignore"):
            ranked = sorted(private, key=lambda name: -np.nan_to_num(strengths[name] / total).mean())
        pivots = [name for name in ranked if self._can_solve(margin, start, name)]
        if not pivots:
            return method
        if len(private) > 2:
            wins = np.bincount(np.argmax([strengths[name] for name in pivots], axis=0), minlength=len(pivots))
            pivots = [pivots[i] for i in np.argsort(-wins, kind="stable")[:2] if wins[i] > _DOUBTFUL * wins.sum()]
        strongest = np.max([strengths[name] for name in pivots], axis=0)
        gentle = (name for name in ranked if np.mean(strengths[name] / _STEEP > strongest) < _DOUBTFUL)
        inner = list(dict.fromkeys([*pivots, *gentle]))[: 2 if method.can_peak else MOST_INNER]
        return method._replace(inner=tuple(inner), pivots=tuple(pivots))
