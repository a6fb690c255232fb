"""Posterior bounds over a set of priors."""

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.chains import default_draws
from bayrel._bayes.prior_sets import Search
from bayrel._errors import InputError, listed
from bayrel._inference.fleet import NodeDraws
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.bounds import Band, Bounds, Range, Ranges

_GRID = np.concatenate([[0.001, 0.003], np.linspace(0.01, 0.99, 99), [0.997, 0.999]])
_BAND_POINTS = 41


def bounds(study: Study, query: Query, level: float) -> Bounds:
    study, question = prepare(study, query, Needs(one_prior=False, no_noise=True))
    system, problem, tops, first, times = (
        study.system,
        study.belief.problem,
        question.tops,
        question.nodes,
        question.times,
    )
    if not study.values.imprecise:
        study.run.warn(
            'the model has no imprecise prior, so these are the numbers of "fit". Write imprecise(strength=2)'
        )
    names = list(dict.fromkeys([*first, *tops, *reversed(system.named)]))
    nodes = NodeDraws(study, names)
    failures = question.failures_to_list(names)
    sums = [each for each in failures if len(each.states) != 1]
    events = [*(Event(name, (state,)) for name in names for state in range(len(system.nodes[name].states))), *sums]
    keys = [(event, i) for event in events for i in range(len(times))]

    def quantities(draws: Floats) -> Floats:
        found, valid = zip(*(nodes.at(time, draws) for time in times), strict=True)
        if not np.all(valid):
            raise InputError(
                "some draws give a probability outside [0, 1]; narrow their priors to find bounds", system.place
            )
        rows = [np.vstack([each, *(nodes.chance(event, each) for event in sums)]) for each in found]
        return np.stack(rows, axis=1).reshape(len(keys), -1)

    search = Search(
        problem, quantities, np.array([(1 - level) / 2, (1 + level) / 2, *_GRID]), study.run.random("bounds")
    )
    search.run(study.run.draws or default_draws(3 * nodes.size))
    study.run.warn(
        "these bounds are sampled: they are the extremes found by a search of the priors, each with a sampling error"
    )
    if search.unexplored:
        narrow = dict.fromkeys(keys[row][0].node for row in sorted(search.unexplored))
        study.run.warn(
            f"the search ended early, so the bounds may be too narrow for {listed(narrow)}. "
            "Name those that matter with --node"
        )
    unconverged = [run for run in search.runs if not run.converged]
    for run in unconverged[:1]:
        study.run.warn(run.warnings[0])
    found: list[dict[Event, Range]] = [{} for _ in times]
    for row, (event, i) in enumerate(keys):
        least, greatest = search.quantiles[:, row]
        values = np.linspace(least[2], greatest[-1], _BAND_POINTS)
        band = (np.interp(values, quantiles[2:], _GRID, 0.0, 1.0) for quantiles in (greatest, least))
        cdf = Band(*(tuple(each.tolist()) for each in (values, *band)))
        mean, error = (tuple(each[:, row].tolist()) for each in (search.means, search.errors))
        if mean[0] < 1e-12 * mean[1]:  # a corner that leaves the state out, where only rounding is left
            mean = (0.0, mean[1])
        found[i][event] = Range(mean, error, float(least[0]), float(greatest[1]), cdf)
    results = tuple(
        Ranges(
            time,
            {
                name: {state: own[Event(name, (i,))] for i, state in enumerate(system.nodes[name].states.names)}
                for name in names
            },
            {event.node: own[event] for event in failures} or None,
        )
        for time, own in zip(times, found, strict=True)
    )
    return Bounds(
        level=level, converged=not unconverged, priors_tried=len(search.runs), results=results, **study.common(True)
    )
