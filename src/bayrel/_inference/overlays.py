"""What plots show beside a posterior: the prior, the node's own data alone, and the data themselves."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._data.observations import Lifetime, Observations, Seen, nodes_seen
from bayrel._errors import LimitError
from bayrel._inference.fleet import NodeDraws, fleet_parameters
from bayrel._inference.request import Request
from bayrel._views.charts import Curve

_DRAWS, _MOST_POINTS = 8000, 60


class Beside:
    """It works only when a plot asks, each time with a new budget."""

    def __init__(self, request: Request) -> None:
        self._request = request

    def others(self, name: str, state: str | None, time: float | None) -> dict[str, Floats]:
        """Draws of a node's probability, or of a parameter, under less than all the data."""
        everything, own = self._request.observations, Observations()
        for each, count in everything.counts.items():
            if state is not None and name in nodes_seen(each):
                cell = each._replace(states=((name, dict(each.states)[name]),)) if isinstance(each, Seen) else each
                own.add(cell, count, everything.places[each])
        found = {}
        for label, data in (("its own data alone", own), ("prior", Observations())):
            if data.counts != everything.counts and (data.counts or label == "prior"):
                try:
                    found[label] = self._draws(self._request.anew(data, _DRAWS), name, state, time)
                except LimitError:
                    continue  # the legend then lacks it
        return found

    @staticmethod
    def _draws(request: Request, name: str, state: str | None, time: float | None) -> Floats:
        if state is None:
            names, rows = fleet_parameters(request, request.fitted.draws)
            return rows[names.index(name)]
        nodes = NodeDraws(request, [name])
        found, valid = nodes.at(time, nodes.affordable())
        return found[request.system.state(name, state), valid]

    def seen(self, name: str, level: float) -> Iterator[Curve]:
        """The node's own data as chances of its worst state, by time."""
        system, counts = self._request.system, self._request.observations.counts
        tested: Counter[float] = Counter()
        failed: Counter[float] = Counter()
        for each, count in counts.items():
            if not isinstance(each, Seen) or each.given or name not in dict(each.states):
                continue
            if (time := system.time if each.time is None else each.time) is not None:
                tested[time] += count
                failed[time] += count * (dict(each.states)[name] == system.nodes[name].states.worst)
        if 0 < len(tested) <= _MOST_POINTS:
            n, k = (np.array([each[time] for time in tested]) for each in (tested, failed))
            low, high = (special.betaincinv(k + 0.5, n - k + 0.5, (1 + side * level) / 2) for side in (-1, 1))
            yield Curve(
                "its own tests", list(tested), k / n, "points", (np.minimum(low, k / n), np.maximum(high, k / n))
            )
        lives = [(each, count) for each, count in counts.items() if isinstance(each, Lifetime) and each.node == name]
        if lives and not system.is_maintained([name]):
            yield _kaplan_meier(lives)


def _kaplan_meier(lives: Sequence[tuple[Lifetime, int]]) -> Curve:
    """A failure in an interval stands at its middle."""
    ends = np.array([each.time if each.after is None else (each.after + each.time) / 2 for each, _ in lives])
    counts, entries = np.array([count for _, count in lives]), np.array([each.entry or -1.0 for each, _ in lives])
    times, where = np.unique(ends, return_inverse=True)
    failures = np.bincount(where, counts * [each.failed for each, _ in lives])
    late = np.bincount(np.searchsorted(times, entries, "right"), counts, len(times) + 1)
    at_risk = np.cumsum(late)[:-1] - np.cumsum([0, *np.bincount(where, counts)[:-1]])
    failing = 1 - np.cumprod(1 - failures / np.maximum(at_risk, np.maximum(failures, 1)))
    kept = np.unique(np.linspace(0, len(times) - 1, 500).round().astype(int))
    return Curve("its own lifetimes (Kaplan-Meier)", [0, *times[kept]], [0, *failing[kept]], "steps")
