"""What plots show beside a posterior: the prior, the node's own data alone, and the data themselves."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._data.observations import Lifetime, Observations, Seen, nodes_seen
from bayrel._errors import LimitError
from bayrel._inference.fleet import NodeDraws, fleet_parameters
from bayrel._inference.question import Question
from bayrel._inference.run import Run
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._views.charts import Curve

_DRAWS, _MOST_POINTS = 8000, 60


class Overlays:
    """It works only when a plot asks, each time with a new budget."""

    def __init__(self, study: Study, question: Question) -> None:
        self._study, self._question = study, question

    def others(self, name: str, states: Sequence[str] | None, time: float | None) -> dict[str, Floats]:
        """Draws of the chance of some states of a node, or of a parameter, under less than all the data."""
        everything, own = self._study.belief.observations, Observations()
        for each, count in everything.counts.items():
            if states is not None and name in nodes_seen(each):
                cell = each._replace(states=(Event(name, dict(each.states)[name]),)) if isinstance(each, Seen) else each
                own.add(cell, count, everything.places[each])
        found = {}
        for label, data in (("its own data alone", own), ("prior", Observations())):
            if data.counts != everything.counts and (data.counts or label == "prior"):
                try:
                    found[label] = self._draws(self._anew(data), name, states, time)
                except LimitError:
                    continue  # the legend then lacks it
        return found

    def _anew(self, observations: Observations) -> Study:
        study = self._study
        run = Run.of(study.run.budget.renewed(), study.run.seed, _DRAWS, True)
        return replace(study, run=run).with_data(observations)

    @staticmethod
    def _draws(study: Study, name: str, states: Sequence[str] | None, time: float | None) -> Floats:
        if states is None:
            names, rows = fleet_parameters(study, study.fitted.draws)
            return rows[names.index(name if name in names else name.partition("[")[0])]  # with no data, a new group
        nodes = NodeDraws(study, [name], may_simulate=True)
        found, valid = nodes.at(time, nodes.affordable())
        return found[[study.system.nodes[name].states.names.index(state) for state in states]].sum(axis=0)[valid]

    def seen(self, name: str, level: float) -> Iterator[Curve]:
        """The node's own data as chances of its failure, by time."""
        system, everything = self._study.system, self._study.belief.observations.counts
        counts = {
            row: count
            for row, count in everything.items()  # under other conditions they would not belong beside the curve
            if all(system.covariates[name] == value for name, value in row.context.covariates)
            and all(system.at.get(column, label) == label for column, label in row.context.groups)
            and not system.own
        }
        failure = set(self._question.failure_of(name).states)
        tested: Counter[float] = Counter()
        failed: Counter[float] = Counter()
        undecided = set()  # the times of tests that do not tell this failure from other states
        for each, count in counts.items():
            if not isinstance(each, Seen) or each.given or name not in dict(each.states):
                continue
            states, time = dict(each.states)[name], system.time if each.time is None else each.time
            if time is not None and (failure.issuperset(states) or failure.isdisjoint(states)):
                tested[time] += count
                failed[time] += count * failure.issuperset(states)
            elif time is not None:
                undecided.add(time)
        for time in undecided:
            del tested[time]
        if 0 < len(tested) <= _MOST_POINTS:
            n, k = (np.array([each[time] for time in tested]) for each in (tested, failed))
            low, high = (special.betaincinv(k + 0.5, n - k + 0.5, (1 + side * level) / 2) for side in (-1, 1))
            yield Curve(
                "its own tests", list(tested), k / n, "points", (np.minimum(low, k / n), np.maximum(high, k / n))
            )
        lives = [(each, count) for each, count in counts.items() if isinstance(each, Lifetime) and each.node == name]
        if lives and not system.maintenance([name]) and failure == set(system.nodes[name].states.failed):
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
