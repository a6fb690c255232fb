"""The components that an allocation may change, each with one number: how far its failure is cut."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.lowering import Lowering
from bayrel._inference.averaging import Integrand, average
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._model.distributions import FAMILIES, stretched
from bayrel._model.expressions import Expression, Name, call, number, total
from bayrel._model.nodes import Chances, Component, Law, Markov, Modes, Node, Transition, lives_of
from bayrel._model.parameters import Parameter
from bayrel._semantics.changes import with_laws
from bayrel._semantics.system import System
from bayrel._values.codes import ONE, ZERO
from bayrel._values.draws import Evaluator
from bayrel._values.values import Values

FARTHEST = 250.0  # the log of the greatest factor
_DRAWS = 1000
_BARE = "\0bare"
_TINY, _ONE = number(1e-300), number(1)


class Part:
    """A component, or all members of a common-cause group, with its mean probabilities and life's arguments."""

    def __init__(
        self, members: Sequence[Node], rule: Component, means: Sequence[float], is_uncertain: bool, is_graded: bool
    ) -> None:
        """Its failed states are scaled; if it `is_graded`, so are all others but the best."""
        self.members, self.node, self.is_uncertain = {each.name: each for each in members}, members[0], is_uncertain
        self.chain, self.lives = rule.law if isinstance(rule.law, Markov) else None, lives_of(rule.law)
        self.is_maintained, states = bool(rule.maintenance or self.chain), self.node.states  # so rates are allocated
        self.knob = f"\0{self.node.name}"  # a name that no user's parameter can have
        self.failed = {state for each in members for state in each.states.failed}
        self.by_mode: Sequence[float] = ()
        if _has_safe_modes(members, rule):
            self.by_mode, means = means[: len(states)], means[len(states) :]
            means = [*self._split(self.failed), *means]
        count, failed = (2, 1) if self.lives or self.chain else (len(states), len(states.failed))
        self.chances, self.arguments = means[:count], means[count:]  # from best to worst
        self.reliability, self.failure = sum(self.chances[:-failed]), min(1.0, sum(self.chances[-failed:]))
        only_fails = not is_graded and (len(states.failed) > 1 or not states.ordered)
        self._kept = count - failed if only_fails else 1
        self.scaled = min(1.0, sum(self.chances[self._kept :]))
        if self.chain:
            self.scaled = float(any(compress(self.arguments, map(self._worsens, self.chain.transitions))))
        self._failing = [len(self.lives) == 1 or mode in self.failed for mode in range(1, len(self.lives) + 1)]
        self._is_graded = is_graded

    def _worsens(self, move: Transition) -> bool:
        ranked = self.node.states.ranked
        return ranked.index(move.target) > ranked.index(move.source)

    def _split(self, failed: Collection[int]) -> tuple[float, float]:
        others = (chance for state, chance in enumerate(self.by_mode) if state not in failed)
        return sum(others), sum(self.by_mode[state] for state in failed)

    def chances_of(self, member: str) -> tuple[float, float]:
        """That it works, and that it has failed. The members of a group may count different modes."""
        return self._split(self.members[member].states.failed) if self.by_mode else (self.reliability, self.failure)

    def law_of(self, node: Node, law: Law) -> Law:
        """With its failure probabilities or rates divided, or its lives multiplied, by the exponential of its knob.
        That holds in each draw, so what is uncertain or shared stays so."""
        if isinstance(law, Markov):
            divisor = call("exp", Name(self.knob))
            slowed = (
                each._replace(rate=call("/", each.rate, divisor)) if self._worsens(each) else each
                for each in law.transitions
            )
            return replace(law, transitions=tuple(slowed))
        if not isinstance(law, Chances):
            lives = tuple(
                replace(each, distribution=stretched(each.distribution, Name(self.knob)))
                if fails or self._is_graded
                else each
                for each, fails in zip(lives_of(law), self._failing, strict=True)
            )
            return Modes(lives, law.place) if len(lives) > 1 else lives[0]
        ranked, old = node.states.ranked, law.explicit
        kept, worse = ranked[: self._kept], ranked[self._kept :]
        # No probability may grow past one.
        chance = total([old[state] for state in worse])
        divisor = call("max", call("exp", Name(self.knob)), call("min", _ONE, chance))
        new: dict[int, Expression | None] = {state: call("/", old[state], divisor) for state in worse}
        left, before = call("-", _ONE, call("/", chance, divisor)), total([old[state] for state in kept])
        new.update((state, call("*", left, call("/", old[state], call("max", before, _TINY)))) for state in kept[1:])
        return Chances(tuple(new.get(state) for state in range(len(ranked))), law.place)

    def written_lives(self) -> list[str]:
        """As a model file takes them."""
        numbers, families = iter(self.arguments), [life.distribution.family for life in self.lives]
        named = (zip(FAMILIES[family].arguments, numbers, strict=False) for family in families)
        return [
            f"{family}({', '.join(f'{k}={v!r}' for k, v in own)})" for family, own in zip(families, named, strict=True)
        ]

    def written_transitions(self) -> list[dict[str, str | float]]:
        """As a model file takes them."""
        names, moves = self.node.states.names, self.chain.transitions if self.chain else ()
        return [
            {"from": names[move.source], "to": names[move.target], "rate": rate}
            for move, rate in zip(moves, self.arguments, strict=False)
        ]

    def mean_rate(self, time: float | None) -> float | None:
        """The mean of a constant rate; for another life, the rate that gives the same chance of lasting."""
        if all(life.distribution.family == "exponential" for life in self.lives):
            return sum(compress(self.arguments, self._failing)) if self.lives else None
        lasts, fails = self.chances
        return -(math.log1p(-fails) if fails < 0.5 else math.log(lasts)) / time if time and lasts else None


def parts_under(study: Study, question: Question) -> list[Part]:
    system, time = study.system, question.time
    groups: dict[object, list[Node]] = {}
    under = set(system.ancestry([question.top]))
    for node in (system.nodes[name] for name in system.named if name in system.components):
        share = system.components[node.name].share
        if node.states.failed and len(node.states) > 1:
            groups.setdefault(share.group if share else node.name, []).append(node)
    graded = system.read_by_state(question.failure)
    members = [each for each in groups.values() if any(node.name in under for node in each)]
    by_mode = [each[0].name for each in members if _has_safe_modes(each, system.components[each[0].name])]
    if by_mode:
        study = study.about(_with_bare_copies(system, by_mode))
    values, modes = study.values, _mode_slots(study, by_mode)
    slots = [_own_slots(values, each[0].name, modes.get(each[0].name)) for each in members]
    evaluator = Evaluator(values, [slot for own in slots for slot in own], [each[0].name for each in members])
    integrand = Integrand(evaluator, 4 * evaluator.cost, evaluator.size)
    (found,) = average(study, integrand, [time], lambda rows: (np.zeros(rows.shape[1]), rows), {})
    uncertain = values.tape.spread([], set(values.latent_inputs))
    means, parts = iter(found.means.tolist()), []
    for each, own in zip(members, slots, strict=True):
        is_graded, is_uncertain = any(node.name in graded for node in each), any(uncertain[slot] for slot in own)
        parts.append(Part(each, system.components[each[0].name], [*islice(means, len(own))], is_uncertain, is_graded))
    return parts


def _has_safe_modes(members: Sequence[Node], rule: Component) -> bool:
    """If so, its failure by its law alone is not that of any of its lives. A maintained part is judged by its rate."""
    return (
        isinstance(rule.law, Modes) and not rule.maintenance and any(len(each.states.working) > 1 for each in members)
    )


def _with_bare_copies(system: System, names: Sequence[str]) -> System:
    """Each has the law of its component, and nothing that acts on it."""
    copies = (
        Node(name + _BARE, system.nodes[name].states, Component(system.components[name].law), hidden=True)
        for name in names
    )
    return replace(system, nodes={**system.nodes, **{each.name: each for each in copies}})


def _mode_slots(study: Study, names: Sequence[str]) -> dict[str, list[int]]:
    """The probabilities of the states of their bare copies."""
    values, lowering = study.values, Lowering(study.values)
    solved = [name + _BARE for name in names if name + _BARE in study.system.solved]
    if solved:
        study.compiler.with_dynamics(lowering, solved)
    found = {name: values.weights(name + _BARE) for name in names if name + _BARE not in solved}
    for number_, (copy,), outcomes in lowering.modules:
        by_outcome = dict(zip(outcomes, lowering.sources[number_].slots(values, len(outcomes)), strict=True))
        states = range(len(study.system.nodes[copy].states))
        found[copy.removesuffix(_BARE)] = [by_outcome.get((state,), ZERO) for state in states]
    return found


def _own_slots(values: Values, name: str, by_mode: list[int] | None) -> list[int]:
    """Its probabilities by its law alone, then the arguments of its lives, or the rates of its transitions."""
    lives = lives_of(law := values.system.components[name].law)
    if isinstance(law, Markov):
        return [ONE, ZERO, *(values.amount(name, each.rate, "rate") for each in law.transitions)]
    return (by_mode or values.alone(name)) + [slot for life in lives for slot in values.life(name, life.distribution)]


def with_knobs(system: System, parts: Collection[Part]) -> System:
    laws = {
        name: part.law_of(system.nodes[name], system.components[name].law) for part in parts for name in part.members
    }
    knobs = {part.knob: Parameter(part.knob, number(0), None) for part in parts}
    return replace(with_laws(system, laws), parameters={**system.parameters, **knobs}, nudged=frozenset(knobs))


class Knobs:
    """Turns cuts, the logs of the factors by which failure probabilities fall, into the parts' knobs.

    A maintained part may well have failed once, so its cut is that of its rate.
    """

    def __init__(self, study: Study, parts: Sequence[Part], time: float | None, inputs: Floats) -> None:
        """The `study` is of the system with the knobs."""
        self._time, self._lived = time, np.array([bool(each.lives) and not each.is_maintained for each in parts], bool)
        lived = [each for each, is_lived in zip(parts, self._lived, strict=True) if is_lived]
        if by_mode := [each.node.name for each in lived if each.by_mode]:
            study = study.about(_with_bare_copies(study.system, by_mode))
        values, modes = study.values, _mode_slots(study, by_mode)

        def failure(part: Part) -> int:
            name = part.node.name
            return values.tape.total(modes[name][i] for i in part.failed) if part.by_mode else values.alone(name)[1]

        self._evaluator = Evaluator(values, [*map(failure, lived)], ())
        self._rows = [values.tape.rows[values.nudges[each.knob][1]][1] - 1 for each in lived]
        draws = _DRAWS if any(each.is_uncertain for each in lived) else 1
        self._inputs = inputs[:, :: math.ceil(inputs.shape[1] / draws)].copy()
        self._failures = self._failing(np.zeros(len(lived)))

    def _failing(self, knobs: Floats) -> Floats:
        self._inputs[self._rows] = knobs[:, None]
        found, valid = self._evaluator.at([self._time], self._inputs)
        return found[:, valid].mean(axis=1)

    def _reaching(self, wanted: Floats) -> Floats:
        """Secants on the log of the cumulative hazard, which is straight for a Weibull life, or else bisection."""

        def excess(failures: Floats) -> Floats:
            return np.log(np.log1p(-failures) / np.log1p(-wanted))

        low, high, knobs = np.full(len(wanted), -FARTHEST), np.full(len(wanted), FARTHEST), np.zeros(len(wanted))
        with np.errstate(all="ignore"):
            failures, slopes = self._failures, -np.ones(len(wanted))
            for turn in range(130):
                low, high = np.where(failures > wanted, knobs, low), np.where(failures > wanted, high, knobs)
                is_done = (np.abs(failures - wanted) <= 2e-15 * wanted) | (high - low <= 2e-16 * (1 + np.abs(high)))
                if is_done.all():
                    break
                secant = knobs - excess(failures) / slopes
                is_sound = (low < secant) & (secant < high) & (turn < 10 or turn % 2 == 0)
                moved = np.where(is_done, knobs, np.where(is_sound, secant, (low + high) / 2))
                found = self._failing(moved)
                slopes, knobs, failures = (excess(found) - excess(failures)) / (moved - knobs), moved, found
        return knobs

    def of(self, cuts: Floats) -> tuple[Floats, Floats]:
        """The knobs, and their derivatives by the cuts."""
        knobs, slopes = cuts.copy(), np.ones(len(cuts))
        if self._lived.any():
            found = self._reaching(self._failures * np.exp(-cuts[self._lived]))
            with np.errstate(all="ignore"):
                rise = 2e-6 / np.log(self._failing(found - 1e-6) / self._failing(found + 1e-6))
            knobs[self._lived], slopes[self._lived] = found * (cuts[self._lived] != 0), np.nan_to_num(rise, posinf=0.0)
        return knobs, slopes
