"""Where further tests tell most about the top, the best mix for a budget, and how many demonstrate a target."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from bayrel._data.observations import Observation, Seen
from bayrel._decisions.demonstration import Tested, demonstrate
from bayrel._decisions.outcomes import Outcomes, Tests
from bayrel._errors import InputError, LimitError, Place, listed
from bayrel._inference.fleet import NodeDraws, thinned
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.plan import Mix, Option, Plan

_REFITS, _REFIT_DRAWS = 24, 2000
_MOST_NUMBERS, _SEARCH_DRAWS, _POLISH = 3e6, 4000, 40


class Aims(NamedTuple):
    """Each of `tests`, `budget` (with the `costs` of one test) and `target` (with its `level`) asks one question."""

    tests: int | None
    costs: Mapping[str, float]
    budget: float | None
    target: float | None
    level: float


def plan(study: Study, query: Query, aims: Aims) -> Plan:
    study, question = prepare(study, query, Needs(failure=True, one_time=True, uncertainty=True, no_noise=True))
    system, top, time = study.system, question.top, question.time
    if bool(aims.costs) != (aims.budget is not None) or (aims.budget or 1) <= 0:
        raise InputError("a mix of tests needs both a positive --budget and the --cost of one test at some nodes")
    if not (aims.tests or aims.costs or aims.target):
        raise InputError("say what to plan: --tests N, --budget with --cost, or --target")
    testable = [name for name in system.named if time is not None or name not in system.ageing]
    others = dict.fromkeys(question.nodes or testable, aims.costs["*"]) if "*" in aims.costs else {}
    aims = aims._replace(costs=others | {system.node(k).name: v for k, v in aims.costs.items() if k != "*"})
    names = list(dict.fromkeys([*question.nodes, *aims.costs] or testable)) if aims.tests or aims.costs else []
    planner = _Planner(study, question, names)
    now = planner.outcomes.expected({})
    options = {name: planner.option({name: aims.tests}) for name in names if aims.tests}
    mix = planner.best_mix(aims.costs, aims.budget) if aims.budget is not None else None
    if planner.unsound:
        study.run.warn(f"the budget left no time to refit, so the variance is too low for {listed(planner.unsound)}")
    proofs = {
        name: demonstrate(study, question, name, aims.target, aims.level)
        for name in question.nodes or [top]
        if aims.target
    }
    return Plan(
        top=top,
        time=time,
        tests=aims.tests,
        variance=now.variance,
        variance_error=now.error,
        options=dict(sorted(options.items(), key=lambda each: each[1].expected_variance)),
        mix=mix,
        demonstrations=proofs or None,
        draws=len(planner.outcomes.chance),
        **study.common(True),
    )


class _Planner:
    def __init__(self, study: Study, question: Question, names: Sequence[str]) -> None:
        self._study, self._question = study, question
        nodes = NodeDraws(study, list(dict.fromkeys([question.top, *names])))
        nodes.require([question.time])
        draws = thinned(nodes.affordable(), _MOST_NUMBERS / len(nodes.compiled.circuit.outputs))
        tested = Tested(study, question, nodes, draws)
        self._test_time, outputs = tested.time, nodes.compiled.outputs
        states = {name: tested.found[outputs[name].start : outputs[name].stop] for name in names}
        self.outcomes = Outcomes(tested.top, states, study.run.seed)
        self.unsound: list[str] = []

    def option(self, tests: Tests) -> Option:
        self._study.run.budget.tick(f"weighing tests of {listed(tests, 3)}")
        variance, error, is_sound = self.outcomes.expected(tests)
        if not is_sound:
            try:
                return self._refitted(tests)
            except LimitError:
                self.unsound.append(" with ".join(tests))
        return Option(variance, error, False)

    def _refitted(self, tests: Tests) -> Option:
        run = self._study.run
        study = self._study.under(replace(run, budget=run.budget.share(0.5), draws=run.draws or _REFIT_DRAWS))
        counts, weights = self.outcomes.simulated(tests, _REFITS)
        cells: list[Observation] = [
            Seen((Event(name, (state,)),), (), self._test_time)
            for name in tests
            for state in range(len(self.outcomes.states[name]))
        ]
        variances = []
        for row in counts.tolist():
            study.run.budget.tick(f"refitting for tests of {listed(tests, 3)}")
            observations = study.belief.observations.plus(dict(zip(cells, row, strict=True)), Place("a plan"))
            after = study.with_data(observations)
            nodes = NodeDraws(after, [self._question.top])
            found, valid = nodes.at(self._question.time, after.fitted.draws)
            variances.append(nodes.chance(self._question.failure, found)[valid].var(ddof=1))
        mean = float(np.average(variances, weights=weights))
        return Option(mean, float(np.linalg.norm(weights * (np.array(variances) - mean)) / weights.sum()), True)

    def best_mix(self, costs: Mapping[str, float], budget: float) -> Mix:
        if min(costs.values()) > budget:
            raise InputError(f"the budget of {budget:g} pays for no test")
        quick = self.outcomes.thinned(_SEARCH_DRAWS)
        quick.states = {name: quick.states[name] for name in costs}
        singles = [_filled({}, name, costs, budget) for name in costs]
        best = self._exchanged(quick.roughly, min(singles, key=quick.roughly), costs, budget, math.inf)
        if quick.expected(best).is_sound:

            def weighed(tests: Tests) -> float:
                found = quick.expected(tests)
                return found.variance if found.is_sound else math.inf

            start = min([best, *sorted(singles, key=quick.roughly)[:8]], key=weighed)
            best = self._exchanged(weighed, start, costs, budget, _POLISH)
        best = {name: best[name] for name in costs if best.get(name)}
        found = self.option(best)
        return Mix(best, _price(best, costs), found.expected_variance, found.error, found.refitted)

    def _exchanged(
        self, variance: Callable[[Tests], float], best: Tests, costs: Mapping[str, float], budget: float, most: float
    ) -> Tests:
        """Move money from one kind of test to another, in ever smaller amounts."""

        time = self._study.run.budget.share(0.3)

        @cache
        def value(counts: tuple[int, ...]) -> float:
            self._study.run.budget.tick("searching for the best mix of tests")
            return variance(dict(zip(costs, counts, strict=True)))

        def of(tests: Tests) -> float:
            return value(tuple(tests.get(name, 0) for name in costs))

        def moves(amount: float) -> Iterator[Tests]:
            for source, sink in ((a, b) for a in best for b in costs if a != b and best[a]):
                if value.cache_info().misses < most and time.left > 0:
                    fewer = {**best, source: max(0, best[source] - math.ceil(amount / costs[source]))}
                    yield _filled(_filled(fewer, sink, costs, budget), source, costs, budget)

        amount = budget / 2
        while amount >= min(costs.values()) / 2:
            better = next((each for each in moves(amount) if of(each) < of(best) * (1 - 1e-6)), None)
            best, amount = (best, amount / 2) if better is None else (better, amount)
        return best


def _price(tests: Tests, costs: Mapping[str, float]) -> float:
    return sum(count * costs[name] for name, count in tests.items())


def _filled(tests: Tests, name: str, costs: Mapping[str, float], budget: float) -> Tests:
    """With as many more tests at this node as the budget allows."""
    more = math.floor((budget * (1 + 1e-12) - _price(tests, costs)) / costs[name])
    return {**tests, name: tests.get(name, 0) + max(0, more)}
