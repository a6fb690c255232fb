"""How many more tests without a failure demonstrate a reliability, given all that is known."""

import bisect
import math

import numpy as np

from bayrel._arrays import Floats
from bayrel._data.observations import Seen
from bayrel._errors import InputError, Place
from bayrel._inference.averaging import GROUPS, standard_error
from bayrel._inference.fleet import NodeDraws
from bayrel._inference.request import Request
from bayrel._model.expressions import number
from bayrel._results.plan import Demonstration

_MOST_TESTS = 10**9
_LEAST_SHARE = 0.1  # of the draws that must stay effective


class _Weighed:
    """The posterior after some further successes at a node, from the draws of a fit."""

    def __init__(self, request: Request, top: str, name: str, time: float | None, allowed: float) -> None:
        nodes, system = NodeDraws(request, list(dict.fromkeys([top, name]))), request.system
        found, valid = nodes.at(time, nodes.affordable())
        chance, own = (
            found[nodes.compiled.outputs[each][system.nodes[each].states.worst], valid] for each in (top, name)
        )
        self._meets, self._logs = chance <= allowed, np.log1p(-np.minimum(own, 1 - 1e-16))
        self._logs -= self._logs.max()
        self._groups = np.arange(len(chance)) * GROUPS // len(chance)
        self.reach = bisect.bisect(range(_MOST_TESTS), False, key=self._fails) - 1  # of the weights, in tests

    def _weights(self, tests: int) -> Floats:
        return np.exp(tests * self._logs)

    def _fails(self, tests: int) -> bool:
        weights = self._weights(tests)
        return bool(weights.sum() ** 2 < _LEAST_SHARE * len(weights) * (weights @ weights))

    def credibility(self, tests: int) -> float:
        return float(np.average(self._meets, weights=self._weights(tests)))

    def error(self, tests: int) -> float:
        weights = self._weights(tests)
        met, whole = np.bincount(self._groups, weights * self._meets), np.bincount(self._groups, weights)
        return float(standard_error((met.sum() - met) / (whole.sum() - whole)))

    def needed(self, level: float) -> int | None:
        steps = (0, *(min(2**power, self.reach) for power in range(31)))
        enough = next((tests for tests in steps if self.credibility(tests) >= level), None)
        return (
            None if enough is None else bisect.bisect(range(enough), False, key=lambda n: self.credibility(n) >= level)
        )


def demonstrate(
    request: Request, top: str, name: str, time: float | None, target: float, level: float
) -> Demonstration:
    """Reweight as far as the weights hold. Beyond that, refit with ever more successes, and then bisect."""
    states, allowed = request.system.nodes[name].states, number(target).rest
    if len(states) != 2 or not states.ordered:
        raise InputError(f'a demonstration needs tests that pass or fail, and "{name}" has {len(states)} states')
    weighed, made = _Weighed(request, top, name, time, allowed), 0
    now, least, enough = weighed.credibility(0), 0, math.inf
    while (more := weighed.needed(level)) is None or (more == 0 and made > least):
        least, enough = (made + max(1, weighed.reach), enough) if more is None else (least, made)
        if least >= _MOST_TESTS:
            request.warn(
                f'no number of tests of "{name}" up to {_MOST_TESTS:,} demonstrates {target} at {level:.4g}: other '
                f"parts, or the priors, leave too much doubt. They give a credibility of {weighed.credibility(0):.3g}"
            )
            return Demonstration(target, level, now, None, None)
        step = min(5 * least, _MOST_TESTS) if enough == math.inf else (least + enough) // 2
        made = least if enough - least <= weighed.reach else int(step)
        request.budget.tick(f"refitting for {made:,} successes")
        passed = request.observations.plus({Seen(((name, states.best),), (), time): made}, Place("a plan"))
        weighed = _Weighed(request.with_data(passed), top, name, time, allowed)
    error = weighed.error(more)
    fewest, most = weighed.needed(level - error), weighed.needed(min(1.0, level + error))
    return Demonstration(target, level, now, made + more, float(max(more - (fewest or 0), (most or more) - more)))
