"""The components that an allocation may change, each with one number: how far its failure is cut."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayrel._analysis.averaging import Question, average
from bayrel._analysis.request import Request
from bayrel._arrays import Floats
from bayrel._model.changes import with_laws
from bayrel._model.distributions import FAMILIES, stretched
from bayrel._model.expressions import Expression, Name, call, number
from bayrel._model.nodes import Chances, Component, Law, Life, Modes, Node, lives_of
from bayrel._model.parameters import Parameter
from bayrel._model.system import System
from bayrel._values.draws import Evaluator
from bayrel._values.values import Values

FARTHEST = 250.0  # the log of the greatest factor


class Part:
    """A component, or all members of a common-cause group, with its mean probabilities and life's arguments."""

    def __init__(self, members: Sequence[Node], means: Sequence[float], is_uncertain: bool) -> None:
        self.members, self.node, self.is_uncertain = [each.name for each in members], members[0], is_uncertain
        assert isinstance(self.node.rule, Component)
        self.law, self.is_maintained = self.node.rule.law, bool(self.node.rule.maintenance)
        self.lives = lives_of(self.law)
        count = 2 if self.lives else len(self.node.states)
        self.numbers, self.chances = means, means[:count]
        self.failure = min(1.0, sum(self.chances[1:]))
        self.knob = f"\0{self.node.name}"  # a name that no user's parameter can have

    def law_of(self, node: Node) -> Law:
        """With its failure probabilities divided, or its lives multiplied, by the exponential of its knob."""
        if not self.lives:
            worse = (call("/", number(each), call("exp", Name(self.knob))) for each in self.chances[1:])
            values: dict[int, Expression | None] = dict(zip(node.states.ranked, [None, *worse], strict=True))
            return Chances(tuple(values[state] for state in range(len(values))), self.law.place)
        means = map(number, self.numbers[2:])
        laws = [
            replace(each.distribution, arguments=tuple(next(means) for _ in each.distribution.arguments))
            for each in self.lives
        ]
        lives = tuple(Life(stretched(law, Name(self.knob)), self.law.place) for law in laws)
        return Modes(lives, self.law.place) if isinstance(self.law, Modes) else lives[0]


def parts_under(request: Request, top: str, time: float | None) -> list[Part]:
    system, values = request.system, request.values
    groups: dict[object, list[Node]] = {}
    under = set(system.ancestry([top]))
    for node in map(system.nodes.__getitem__, system.named):
        if isinstance(node.rule, Component) and node.states.ordered and len(node.states) > 1:
            groups.setdefault(node.rule.share[0] if node.rule.share else node.name, []).append(node)
    members = [each for each in groups.values() if any(node.name in under for node in each)]
    slots = [own_slots(values, each[0].name) for each in members]
    evaluator = Evaluator(values, [slot for own in slots for slot in own], [each[0].name for each in members])
    question = Question(evaluator, 4 * evaluator.cost, evaluator.size)
    (found,) = average(request, question, [time], lambda rows: (np.zeros(rows.shape[1]), rows), {})
    uncertain = values.tape.spread([], set(values.latent_inputs))
    means = np.split(found.means, np.cumsum([len(own) for own in slots]))
    return [
        Part(each, own_means.tolist(), any(uncertain[slot] for slot in own))
        for each, own, own_means in zip(members, slots, means, strict=False)
    ]


def own_slots(values: Values, name: str) -> list[int]:
    """Its probabilities by its law alone, then the arguments of its lives."""
    rule = values.system.nodes[name].rule
    lives = lives_of(rule.law) if isinstance(rule, Component) else ()
    return values.alone(name) + [slot for life in lives for slot in values.life(name, life.distribution)]


def with_knobs(system: System, parts: Collection[Part]) -> System:
    laws = {name: part.law_of(system.nodes[name]) for part in parts for name in part.members}
    knobs = {part.knob: Parameter(part.knob, number(0), None) for part in parts}
    return replace(with_laws(system, laws), parameters={**system.parameters, **knobs}, nudged=frozenset(knobs))


class Knobs:
    """Turns cuts, the logs of the factors by which failure probabilities fall, into the parts' knobs.

    A maintained part may well have failed once, so its cut is that of its rate.
    """

    def __init__(self, values: Values, parts: Sequence[Part], time: float | None) -> None:
        self._time, self._lived = time, np.array([bool(each.lives) and not each.is_maintained for each in parts], bool)
        lived = [each for each, is_lived in zip(parts, self._lived, strict=True) if is_lived]
        self._failures = np.array([each.failure for each in lived])
        self._evaluator = Evaluator(values, [values.alone(each.node.name)[1] for each in lived], ())
        self._rows = [values.tape.rows[values.nudges[each.knob][1]][1] - 1 for each in lived]
        self._inputs = np.zeros((values.tape.input_count - 1, 1))

    def _failing(self, knobs: Floats) -> Floats:
        self._inputs[self._rows, 0] = knobs
        return self._evaluator.at([self._time], self._inputs)[0][:, 0]

    def of(self, cuts: Floats) -> tuple[Floats, Floats]:
        """The knobs, and their derivatives by the cuts."""
        knobs, slopes = cuts.copy(), np.ones(len(cuts))
        if self._lived.any():
            wanted = self._failures * np.exp(-cuts[self._lived])
            high, width = np.full(len(wanted), FARTHEST), 2 * FARTHEST
            for _ in range(62):
                width /= 2
                high -= width * (self._failing(high - width) <= wanted)
            with np.errstate(all="ignore"):
                rise = 2e-6 / np.log(self._failing(high - 1e-6) / self._failing(high + 1e-6))
            knobs[self._lived], slopes[self._lived] = high, np.nan_to_num(rise, posinf=0.0)
        return knobs, slopes


def written_lives(part: Part, arguments: Sequence[float]) -> Iterator[str]:
    """As a model file takes them."""
    numbers = iter(arguments)
    for life in part.lives:
        named = zip(FAMILIES[life.distribution.family].arguments, numbers, strict=False)
        yield f"{life.distribution.family}({', '.join(f'{key}={value!r}' for key, value in named)})"


def mean_rate(part: Part, numbers: Sequence[float], time: float | None) -> float | None:
    """The constant rate that gives the same chance of lasting until the time."""
    (lasts, fails, *arguments), laws = numbers, [life.distribution for life in part.lives]
    if all(law.family == "exponential" for law in laws):
        return sum(arguments)
    return -(math.log1p(-fails) if fails < 0.5 else math.log(lasts)) / time if time and lasts else None
