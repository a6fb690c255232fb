"""Importance from trials, each of which is evaluated again with every node held in each of its states."""

from collections.abc import Collection, Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.graph import AND, VOTE
from bayrel._compiler.lowering import Lowering
from bayrel._inference.changes import proportions
from bayrel._inference.coins import Coins
from bayrel._inference.conditioning import observed_gates
from bayrel._inference.measures import Columns, Mixture, entries_of, ranked_names, ranking
from bayrel._inference.question import Question
from bayrel._inference.reach import GRACE
from bayrel._inference.study import Study
from bayrel._inference.trials import LAST_SHARE, Batch, Trials
from bayrel._model.nodes import Event
from bayrel._native.trials import BLOCK
from bayrel._results.importance import Importance
from bayrel._semantics.changes import forcible

_ROUNDING = 1e-12


def sampled_importance(study: Study, question: Question) -> Importance:
    held = Held(study, question, ranked_names(study, question))
    found = held.trials.average(question.time, held.measure, held.unseen, study.run.budget.share(LAST_SHARE))
    return ranking(study, question, held.entries, found, _measures)


class Held:
    """Arrays go by outcome: the evidence, and the top's failure with it. Then by entry, or by a state that is held."""

    def __init__(self, study: Study, question: Question, names: Sequence[str]) -> None:
        nodes, evidence = study.system.nodes, question.evidence
        self.entries = [entry for name in names for entry in entries_of(nodes[name])]
        observed = [*observed_gates(study, evidence), question.top]
        lowering = study.compiler.lowering(observed, names, study.compiler.forcing(question.nodes))
        lowering.lower([question.top, *evidence, *names], study.run.budget.extended(GRACE))
        levers = {lowering.levers[name].reference: lowering.levers[name].source for name in names}
        held = [(name, state) for name in names for state in forcible(nodes[name].states)]
        # A component that is its own lever needs no count of its states: their chances are known.
        is_own = [lowering.levers[name].reference == lowering.references[name] for name, _ in held]
        self._counted = [i for i, own in enumerate(is_own) if not own]
        events = [lowering.event(Event(held[i][0], (held[i][1],))) for i in self._counted]
        failure = lowering.event(question.failure)
        coins = Coins(study, lowering, evidence, [failure], events * 2, list(levers))
        self.trials = Trials(study, coins, evidence, [0] * len(events) + [1] * len(events))
        rows = [coins.rows[source][0] for source in levers.values()]
        self._chances = np.concatenate([np.zeros(0, int), *rows])
        self._starts = np.cumsum([0, *map(len, rows)])[:-1]
        place = {reference: i for i, reference in enumerate(levers)}
        self._levers = [place[lowering.levers[each.failed.node].reference] for each in self.entries]
        self._states = [
            self._starts[place[lowering.levers[name].reference]] + lowering.levers[name].positions[state]
            for name, state in held
        ]
        outcomes = coins.evidence, lowering.graph.all_of([failure, coins.evidence])
        self._may_gain = np.array([_may_gain(study, lowering, each, held) for each in outcomes])
        places = {each: i for i, each in enumerate(held)}
        self._failed, self._working = (
            Mixture(events, places, proportions(study, events, question.time))
            for events in ([each.failed for each in self.entries], [each.working for each in self.entries])
        )

    def measure(self, batch: Batch) -> Floats:
        """P; then by outcome and entry, the chance with the node held failed, held working, left alone, and failed."""
        failed, working, chances = self._failed, self._working, batch.found[self._chances]
        rows = [batch.totals[1:]]
        for outcome, tallies in zip(batch.held, np.split(batch.tallies, 2), strict=True) if self.entries else ():
            held, parts = outcome[self._states], chances * outcome
            together = parts[self._states]
            together[self._counted] = tallies
            alone = np.add.reduceat(parts, self._starts)[self._levers]
            rows += [failed.mean(held), working.mean(held), alone, failed.total(together)]
        return np.concatenate(rows)

    def unseen(self, found: Floats, densities: Floats) -> Floats:
        """For each outcome, a trial that has it with the node held failed, held working, or left alone."""
        if not self.entries:
            return 1 / densities[1:]
        failed, working, chances = self._failed, self._working, found[self._chances][self._states, 0]
        is_counted = failed.total(np.isin(np.arange(len(chances)), self._counted) * 1.0) > 0
        # Where holding a state can bring an outcome about, the proposals draw such trials only as often as that state.
        proposed = np.diff(densities, axis=0, prepend=BLOCK)
        weights = 1 / (BLOCK + np.cumsum(proposed * np.where(self._may_gain, chances, 1.0), axis=0))
        top, rows = np.zeros((2, 3)), np.zeros((2, 4, len(self.entries), 2, 3))
        top[1, 0] = 1 / densities[1, 0]
        for k, own in enumerate(weights):
            high, low, plain = np.moveaxis(rows[k, :, :, k], -1, 0)
            high[0], high[2:] = failed.mean(own), failed.total(chances * own)
            low[1], low[2] = working.mean(own), working.total(chances * own)
            plain[2:] = is_counted / densities[k, 0]
        return np.vstack([top.ravel(), rows.reshape(-1, top.size)])


def _measures(means: Floats) -> Columns:
    seen, failing = means[1:].reshape(2, 4, (len(means) - 1) // 8, *means.shape[1:])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        high, low, chance = failing[:3] / seen[:3]

        def less(a: Floats, b: Floats) -> Floats:
            return np.where(np.abs(a - b) < _ROUNDING * a, 0.0, a - b)

        criticality, diagnostic = less(high, low) * seen[3] / seen[2] / chance, np.minimum(failing[3] / failing[2], 1.0)
        return Columns(
            less(high, low), criticality, diagnostic, high / chance, chance / low, less(chance, low) / chance
        )


def _may_gain(study: Study, lowering: Lowering, outcome: int, held: Sequence[tuple[str, int]]) -> list[bool]:
    """Whether holding each state might make the outcome hold where it did not; from the signs of the paths to it."""
    system, graph, references = study.system, lowering.graph, lowering.references
    remembered: Collection[str | None] = {*system.dynamic, *(node.origin for node in system.nodes.values())}
    plain = {name for name, _ in held if name not in remembered and len(system.nodes[name].states) == 2}
    passing = {references[name] >> 1 for name in plain if references[name] != lowering.levers[name].reference}
    wanted = {outcome}
    for index in range(outcome >> 1, 0, -1):
        kind, arguments, *_ = graph.vertices[index]
        for sign in (sign for sign in (0, 1) if 2 * index + sign in wanted):
            signs = (sign,) if kind in (AND, VOTE) or index in passing else (0, 1)
            wanted.update([each ^ own for each in arguments for own in signs])
    return [name not in plain or lowering.event(Event(name, (state,))) in wanted for name, state in held]
