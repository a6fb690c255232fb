"""Posterior bounds over a set of priors."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.chains import default_draws
from bayrel._bayes.prior_sets import Search
from bayrel._errors import InputError, listed
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.fleet import NodeDraws
from bayrel._inference.request import Request
from bayrel._results.bounds import Band, Bounds, Range, Ranges

_GRID = np.concatenate([[0.001, 0.003], np.linspace(0.01, 0.99, 99), [0.997, 0.999]])
_BAND_POINTS = 41


def bounds(
    request: Request, tops: Sequence[str], first: Sequence[str], times: Sequence[float | None], level: float
) -> Bounds:
    warn_of_instants(request, [*tops, *first], times)
    system, problem = request.system, request.problem
    if not request.values.imprecise:
        request.warn('the model has no imprecise prior, so these are the numbers of "fit". Write imprecise(strength=2)')
    names = list(dict.fromkeys([*first, *tops, *reversed(system.named)]))
    nodes = NodeDraws(request, names)
    keys = [(name, state, i) for name in names for state in system.nodes[name].states.names for i in range(len(times))]

    def quantities(draws: Floats) -> Floats:
        found, valid = zip(*(nodes.at(time, draws) for time in times), strict=True)
        if not np.all(valid):
            raise InputError(
                "some draws give a probability outside [0, 1]; narrow their priors to find bounds", system.place
            )
        return np.stack(found, axis=1).reshape(len(keys), -1)

    search = Search(problem, quantities, np.array([(1 - level) / 2, (1 + level) / 2, *_GRID]), request.random("bounds"))
    search.run(request.draws or default_draws(3 * nodes.size))
    request.warn(
        "these bounds are sampled: they are the extremes found by a search of the priors, each with a sampling error"
    )
    if search.unexplored:
        narrow = dict.fromkeys(keys[row][0] for row in sorted(search.unexplored))
        request.warn(
            f"the search ended early, so the bounds may be too narrow for {listed(narrow)}. "
            "Name those that matter with --node"
        )
    unconverged = [run for run in search.runs if not run.converged]
    for run in unconverged[:1]:
        request.warn(run.warnings[0])
    found: list[dict[str, dict[str, Range]]] = [{name: {} for name in names} for _ in times]
    for row, (name, state, i) in enumerate(keys):
        least, greatest = search.quantiles[:, row]
        values = np.linspace(least[2], greatest[-1], _BAND_POINTS)
        band = (np.interp(values, quantiles[2:], _GRID, 0.0, 1.0) for quantiles in (greatest, least))
        cdf = Band(*(tuple(each.tolist()) for each in (values, *band)))
        mean, error = (tuple(each[:, row].tolist()) for each in (search.means, search.errors))
        if mean[0] < 1e-12 * mean[1]:  # a corner that leaves the state out, where only rounding is left
            mean = (0.0, mean[1])
        found[i][name][state] = Range(mean, error, float(least[0]), float(greatest[1]), cdf)
    results = tuple(map(Ranges, times, found))
    return Bounds(
        level=level, converged=not unconverged, priors_tried=len(search.runs), results=results, **request.common(True)
    )
