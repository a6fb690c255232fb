"""The mean cumulative number of failures of repaired units: as seen, and as the posterior expects of those units."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.rates import cumulative_hazard
from bayrel._bayes.readings import by_key
from bayrel._data.observations import History
from bayrel._inference.study import Study
from bayrel._results.recurrences import Recurrence

_MOST_CONTEXTS, _MOST_STEPS, _EFFORT = 200, 400, 5e5


def recurrences(study: Study, draws: Floats, level: float) -> dict[str, Recurrence]:
    histories = study.belief.observations.histories
    found = {}
    for name, own in by_key(histories, lambda each: each.node).items():
        if units := [histories[i] for i in own if histories[i].end > histories[i].entry]:
            ages, expected = _expected(study, units, draws)
            band = np.quantile(expected, [(1 - level) / 2, (1 + level) / 2], axis=1)
            found[name] = Recurrence(*(each.tolist() for each in (*_seen(units), ages, expected.mean(axis=1), *band)))
    return found


def _seen(units: Sequence[History]) -> tuple[Floats, Floats]:
    """Nelson's estimate: each failure adds one over the number of units then watched."""
    ages, counts = np.unique([age for each in units for age in each.failures], return_counts=True)
    entries, ends = np.sort([each.entry for each in units]), np.sort([each.end for each in units])
    watched = np.searchsorted(entries, ages) - np.searchsorted(ends, ages)
    totals = np.cumsum([0.0, *(counts / np.maximum(watched, 1)), 0.0])
    kept = np.unique(np.linspace(0, len(totals) - 1, _MOST_STEPS).round().astype(int))
    return np.array([0.0, *ages, ends[-1]])[kept], totals[kept]


def _expected(study: Study, units: Sequence[History], draws: Floats) -> tuple[Floats, Floats]:
    """By age and draw. Each step is the mean over the units watched in it, each under its own conditions."""
    predictions, name = study.belief.problem.likelihood.predictions, units[0].node
    plan = study.system.components[name].maintenance
    is_renewed = not (plan and plan.is_minimal) and not study.system.has_constant_rates(name)
    steps = int(np.clip(8 * max(len(each.failures) for each in units) * is_renewed, 48, _MOST_STEPS))
    halves = np.linspace(0, max(each.end for each in units), 2 * steps + 1)
    if len({each.context for each in units}) > _MOST_CONTEXTS:
        units = sorted(units, key=lambda each: -each.end)[:: -(-len(units) // _MOST_CONTEXTS)]
    entries, ends = np.array([(each.entry, each.end) for each in units]).T[:, :, None]
    watched = np.maximum(np.minimum(ends, halves[2::2]) - np.maximum(entries, halves[:-1:2]), 0.0)
    contexts = by_key(units, lambda each: each.context)
    shares = np.array([watched[own].sum(axis=0) for own in contexts.values()]) / np.maximum(watched.sum(axis=0), 1e-300)
    moments = [(age, context) for age in halves[1:].tolist() for context in contexts]
    slots = predictions.rows([cumulative_hazard(predictions.values, name)], [name], moments).ravel()
    count = int(np.clip(_EFFORT / len(slots) / (steps / 48 if is_renewed else 1), 40, 400))
    hazards = predictions.long.program(slots).run(draws[:, :: max(1, draws.shape[1] // count)])
    hazards = np.pad(hazards.reshape(2 * steps, len(contexts), -1), ((1, 0), (0, 0), (0, 0)))
    gains = _renewals(-np.expm1(-hazards)) if is_renewed else np.diff(hazards[::2], axis=0)
    return halves[::2], np.cumsum(np.pad(np.einsum("cs,scd->sd", shares, gains), ((1, 0), (0, 0))), axis=0)


def _renewals(failed: Floats) -> Floats:
    """The renewal function's gain in each step, from the chance of failure at each half step, by the midpoint rule."""
    whole, lasting = failed[2::2], 1 - failed[1::2]
    gains = np.zeros(whole.shape)
    for step in range(len(whole)):
        earlier = np.einsum("scd,scd->cd", gains[:step], lasting[step:0:-1])
        gains[step] = (whole[step] - earlier) / np.maximum(lasting[0], 1e-3)
    return gains
