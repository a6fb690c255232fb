"""The top's chance of failure over time, for the report."""

from dataclasses import replace

import numpy as np

from bayrel._inference.averaging import ImpossibleError, UnseenError
from bayrel._inference.fleet import NodeDraws, thinned
from bayrel._inference.overlays import Overlays
from bayrel._inference.probability import Layout, averages_given
from bayrel._inference.question import Question
from bayrel._inference.run import Log
from bayrel._inference.study import Study
from bayrel._results.posterior import banded
from bayrel._views.charts import Chart, Curve, over_time

_POINTS = {"reliability": 41, "availability": 241}


def failure_curve(study: Study, question: Question, end: float, level: float | None) -> Chart | None:
    """With a `level` and no evidence, it has a credible band."""
    system, top = study.system, question.top
    quantity = system.quantity([top])
    times = np.linspace(min(question.given.latest, end), end, _POINTS[quantity]).tolist()
    study = study.under(replace(study.run.for_many_times(), log=Log()))
    nodes = NodeDraws(study, [top], may_simulate=True) if level and not any(question.given) else None
    if not (level and nodes) or nodes.is_simulated:  # whose band would cost a fit's work at each time
        chances = _chances(study, question, list(dict.fromkeys(times)))
        label = "given the evidence" if any(question.given) else study.common(bool(study.values.latents))["method"]
        curve = Curve(label, list(chances), list(chances.values()))
        return over_time(top, quantity, system.time_unit, [curve]) if len(chances) > 1 else None
    draws = thinned(nodes.affordable(len(times)), 1e9 / nodes.size / len(times))
    rows = (nodes.chance(question.failure, found)[valid] for found, valid in (nodes.at(time, draws) for time in times))
    mean, low, high = np.transpose(
        [(row.mean(), *np.quantile(row, [(1 - level) / 2, (1 + level) / 2])) for row in rows]
    )
    return banded(top, system.time_unit, times, mean, (low, high), level, Overlays(study, question), quantity)


def _chances(study: Study, question: Question, times: list[float]) -> dict[float, float]:
    """As `analyze` gives them, so the evidence is from each time in turn. Where it cannot hold, there is no point."""
    try:
        averages = averages_given(study, [question.top], question.given, times)
    except (ImpossibleError, UnseenError):
        if len(times) == 1:
            return {}
        return _chances(study, question, times[: len(times) // 2]) | _chances(study, question, times[len(times) // 2 :])
    layout = Layout(study.system, [question.top])
    return {
        time: float(layout.chances([question.failure], each.means)[0])
        for time, each in zip(times, averages, strict=True)
    }
