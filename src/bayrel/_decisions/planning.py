"""Where further tests tell most about the top, the best mix for a budget, and how many demonstrate a target."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bayrel._data.observations import Observation, Seen
from bayrel._decisions.demonstration import demonstrate
from bayrel._decisions.outcomes import Outcomes, Tests
from bayrel._errors import InputError, LimitError, Place, listed
from bayrel._inference.cautions import warn_of_instants, warn_of_modes
from bayrel._inference.fleet import NodeDraws, is_uncertain, thinned
from bayrel._inference.request import Request
from bayrel._results.plan import Mix, Option, Plan

_REFITS, _REFIT_DRAWS = 24, 2000
_MOST_NUMBERS, _SEARCH_DRAWS, _POLISH = 3e6, 4000, 40


class Wishes(NamedTuple):
    """Each of `tests`, `budget` (with the `costs` of one test) and `target` (with its `level`) asks one question."""

    nodes: Sequence[str]
    tests: int | None
    costs: Mapping[str, float]
    budget: float | None
    target: float | None
    level: float


def plan(request: Request, top: str, time: float | None, wishes: Wishes) -> Plan:
    warn_of_modes(request, top)
    warn_of_instants(request, [top], [time])
    system = request.system
    request.refuse_imprecise()
    request.failure(top, None)
    if not is_uncertain(request):
        cause = "no parameter of the fleet is uncertain, so no test can teach anything"
        raise InputError(f"{cause}. Write a prior, such as beta(1, 9), in place of a number", system.place)
    if bool(wishes.costs) != (wishes.budget is not None) or (wishes.budget or 1) <= 0:
        raise InputError("a mix of tests needs both a positive --budget and the --cost of one test at some nodes")
    if not (wishes.tests or wishes.costs or wishes.target):
        raise InputError("say what to plan: --tests N, --budget with --cost, or --target")
    testable = [name for name in system.named if time is not None or name not in system.ageing]
    others = dict.fromkeys(wishes.nodes or testable, wishes.costs["*"]) if "*" in wishes.costs else {}
    wishes = wishes._replace(costs=others | {system.node(k).name: v for k, v in wishes.costs.items() if k != "*"})
    names = list(dict.fromkeys([*wishes.nodes, *wishes.costs] or testable)) if wishes.tests or wishes.costs else []
    planner = _Planner(request, top, names, time)
    now = planner.outcomes.expected({})
    options = {name: planner.option({name: wishes.tests}) for name in names if wishes.tests}
    mix = planner.best_mix(wishes.costs, wishes.budget) if wishes.budget is not None else None
    if planner.unsound:
        request.warn(f"the budget left no time to refit, so the variance is too low for {listed(planner.unsound)}")
    proofs = {
        name: demonstrate(request, top, name, time, wishes.target, wishes.level)
        for name in wishes.nodes or [top]
        if wishes.target
    }
    return Plan(
        top=top,
        time=time,
        tests=wishes.tests,
        variance=now.variance,
        variance_error=now.error,
        options=dict(sorted(options.items(), key=lambda each: each[1].expected_variance)),
        mix=mix,
        demonstrations=proofs or None,
        draws=len(planner.outcomes.chance),
        **request.common(True),
    )


class _Planner:
    def __init__(self, request: Request, top: str, names: Sequence[str], time: float | None) -> None:
        self._request, self._top, self._time = request, top, time
        nodes = NodeDraws(request, list(dict.fromkeys([top, *names])))
        nodes.require([time])
        draws = nodes.affordable()
        found, valid = nodes.at(time, thinned(draws, _MOST_NUMBERS / len(nodes.compiled.circuit.outputs)))
        found, self._worst = found[:, valid], request.system.nodes[top].states.worst
        states = {name: found[rows.start : rows.stop] for name, rows in nodes.compiled.outputs.items()}
        self.outcomes = Outcomes(states[top][self._worst], {name: states[name] for name in names}, request.seed)
        self.unsound: list[str] = []

    def option(self, tests: Tests) -> Option:
        self._request.budget.tick(f"weighing tests of {listed(tests, 3)}")
        variance, error, is_sound = self.outcomes.expected(tests)
        if not is_sound:
            try:
                return self._refitted(tests)
            except LimitError:
                self.unsound.append(" with ".join(tests))
        return Option(variance, error, False)

    def _refitted(self, tests: Tests) -> Option:
        request = self._request.within(self._request.budget.share(0.5))
        counts, weights = self.outcomes.simulated(tests, _REFITS)
        cells: list[Observation] = [
            Seen(((name, state),), (), self._time) for name in tests for state in range(len(self.outcomes.states[name]))
        ]
        variances = []
        for row in counts.tolist():
            request.budget.tick(f"refitting for tests of {listed(tests, 3)}")
            after = request.with_data(request.observations.plus(dict(zip(cells, row, strict=True)), Place("a plan")))
            after.draws = request.draws or _REFIT_DRAWS
            found, valid = NodeDraws(after, [self._top]).at(self._time, after.fitted.draws)
            variances.append(found[self._worst, valid].var(ddof=1))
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

        time = self._request.budget.share(0.3)

        @cache
        def value(counts: tuple[int, ...]) -> float:
            self._request.budget.tick("searching for the best mix of tests")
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
