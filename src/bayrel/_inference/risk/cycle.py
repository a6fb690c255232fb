"""An initiator does not wait for a proof test: the frequencies averaged over a cycle of the tests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget
from bayrel._dynamics.solving import count_until, instants_between
from bayrel._errors import LimitError, listed
from bayrel._inference.analysis import analyzed
from bayrel._inference.instants import schedules_of
from bayrel._inference.risk.frequencies import Key, Solved
from bayrel._inference.risk.trees import in_turn
from bayrel._inference.study import Study
from bayrel._results.risk import RiskAverage
from bayrel._values.values import Schedule

_MOST_TESTS, _POINTS, _DRAWS = 500, 4, 4000
_PANELS = np.array([0, *4.0 ** np.arange(-4, 0), 0.5, 1])  # shares of a gap: the repairs after a test end early in it


def cycle_average(
    study: Study, solved: Sequence[Solved], ends: Mapping[str, Sequence[Key]], total: Sequence[Key], budget: Budget
) -> RiskAverage | None:
    """Over the longest interval between tests that ends at the mission time. None where nothing is tested."""
    tested = [pair for each in solved for pair in schedules_of(each.study.values, each.question.tops)]
    tested = [(name, each) for name, each in tested if each.interval < math.inf]
    question = solved[0].question
    if not tested or question.time is None:
        return None
    end, names, schedules = question.time, listed(dict(tested), 4), {each for _, each in tested}
    start = end - max(each.interval for each in schedules)
    instant = f"the unavailability of {names} depends on the time since a test or a replacement, and counts at {end:g}"
    if start < -1e-9 * end:
        study.run.warn(
            f"{instant}, before a whole interval of {end - start:g} has passed. That understates the risk. Ask for a "
            'later --time, and give what must only run for the mission a "failure" of its own'
        )
        return None
    if question.given.nodes:
        study.run.warn(f"{instant}, the time of the evidence. The average over the tests needs a question without any")
        return None
    found, start = dict[Key, Floats](), max(start, 0.0)
    try:
        if study.run.has_simulated:
            raise LimitError("each moment would need a simulation of its own")
        times, weights = _rule(schedules, start, end)
        for each, part in zip(solved, in_turn(budget, len(solved)), strict=True):
            own = each.study.apart(part)
            own = own.under(replace(own.run, draws=own.run.draws or _DRAWS)) if own.values.latents else own
            results = analyzed(own, replace(each.question, times=tuple(times.tolist())), True).results
            for name in each.own.tree.ends:
                figures = [((at.sequences or {})[name], (at.sequence_errors or {}).get(name, 0.0)) for at in results]
                found[each.own.tree.name, name] = weights @ np.array(figures)
    except LimitError:
        study.run.warn(f"{instant}. The average over the tests was out of reach, and may be far higher")
        return None
    study.run.warn(f"{instant}, in all figures but the averages. --time asks about another moment of the cycle")

    def added(keys: Sequence[Key], column: int) -> float:
        return math.fsum(found[key][column] for key in keys)

    means = {state: added(keys, 0) for state, keys in ends.items()}
    return RiskAverage(start, end, added(total, 0), means, added(total, 1) or None)


def _rule(schedules: set[Schedule], start: float, end: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre between the tests. The weights sum to 1."""
    if sum(count_until(each, end) - count_until(each, start) for each in schedules) > _MOST_TESTS:
        raise LimitError("too many tests")
    edges = np.unique([start, *instants_between(schedules, start, end), end])
    panels = edges[:-1, None] + np.diff(edges)[:, None] * _PANELS
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    lows, widths = panels[:, :-1].reshape(-1, 1), np.diff(panels).reshape(-1, 1)
    return (lows + widths * (points + 1) / 2).ravel(), (widths * weights / 2).ravel() / (end - start)
