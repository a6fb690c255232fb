"""How many more tests without a failure demonstrate a reliability, given all that is known."""

import bisect
import math

import numpy as np

from bayrel._arrays import Floats
from bayrel._data.observations import Seen
from bayrel._errors import Place
from bayrel._inference.averaging import GROUPS, standard_error
from bayrel._inference.fleet import NodeDraws
from bayrel._inference.instants import Findings
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._model.expressions import number
from bayrel._model.nodes import Event
from bayrel._results.plan import Demonstration
from bayrel._semantics.refusals import Refusal

_MOST_TESTS = 10**9
_LEAST_SHARE = 0.1  # of the draws that must stay effective


class Tested:
    """Under each valid draw: the top's chance of failure, and the rows of the nodes as a test would find them."""

    def __init__(self, study: Study, question: Question, nodes: NodeDraws, draws: Floats) -> None:
        self.time = Findings(study.values, nodes.compiled.outputs).time(question.time)
        present, valid = found, also = nodes.at(question.time, draws)
        if self.time != question.time:
            found, also = nodes.at(self.time, draws)
        self.top, self.found = nodes.chance(question.failure, present)[valid & also], found[:, valid & also]


class _Weighed:
    """The posterior after some further successes at a node, from the draws of a fit."""

    def __init__(self, study: Study, question: Question, name: str, allowed: float) -> None:
        nodes = NodeDraws(study, list(dict.fromkeys([question.top, name])))
        tested = Tested(study, question, nodes, nodes.affordable())
        chance, own, self.time = tested.top, nodes.chance(question.failure_of(name), tested.found), tested.time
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


def demonstrate(study: Study, question: Question, name: str, target: float, level: float) -> Demonstration:
    """Reweight as far as the weights hold. Beyond that, refit with ever more successes, and then bisect."""
    if not question.has_failure(name):
        raise Refusal.NO_FAILURE.error(f'a demonstration needs tests that pass or fail, and "{name}" has no failure')
    works = Event(name, study.system.nodes[name].states.others(question.failure_of(name).states))
    allowed = number(target).rest
    weighed, made = _Weighed(study, question, name, allowed), 0
    now, least, enough = weighed.credibility(0), 0, math.inf
    while (more := weighed.needed(level)) is None or (more == 0 and made > least):
        least, enough = (made + max(1, weighed.reach), enough) if more is None else (least, made)
        if least >= _MOST_TESTS:
            study.run.warn(
                f'no number of tests of "{name}" up to {_MOST_TESTS:,} demonstrates {target} at {level:.4g}: other '
                f"parts, or the priors, leave too much doubt. They give a credibility of {weighed.credibility(0):.3g}"
            )
            return Demonstration(target, level, now, None, None)
        step = min(5 * least, _MOST_TESTS) if enough == math.inf else (least + enough) // 2
        made = least if enough - least <= weighed.reach else int(step)
        study.run.budget.tick(f"refitting for {made:,} successes")
        passed = study.belief.observations.plus({Seen((works,), (), weighed.time): made}, Place("a plan"))
        weighed = _Weighed(study.with_data(passed), question, name, allowed)
    error = weighed.error(more)
    fewest, most = weighed.needed(level - error), weighed.needed(min(1.0, level + error))
    return Demonstration(target, level, now, made + more, float(max(more - (fewest or 0), (most or more) - more)))
