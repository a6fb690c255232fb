"""Every component's importance, from the circuit's gradient.

The derivative by the weight of a state is the output with the component forced to that state.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._circuit.circuit import Gradient
from bayrel._errors import listed
from bayrel._inference.averaging import average
from bayrel._inference.changes import proportions
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event, Node
from bayrel._results.importance import Importance, Measures
from bayrel._semantics.changes import forcible

# A difference smaller than this share of its terms is rounding: in wide numbers, and in doubles.
_WIDE_NOISE, _NOISE = 1e-28, 1e-14


class _Entry(NamedTuple):
    """A line of the result: P1 is with the node forced into `failed`, and P0 into `working`."""

    title: str
    failed: Event
    working: Event


class _Columns(NamedTuple):
    """The fields of `Measures`, each with a row for each entry."""

    birnbaum: Floats
    criticality: Floats
    diagnostic: Floats
    raw: Floats
    rrw: Floats
    fussell_vesely: Floats


def importance(study: Study, query: Query) -> Importance:
    study, question = prepare(study, query, Needs(failure=True, unseen_top=True, one_time=True))
    return study.refined(lambda it: ranked(it, question))


def ranked(study: Study, question: Question) -> Importance:
    forced = _Forced(study, question)
    (found,) = average(study, forced.integrand, [question.time], forced.measure, question.evidence)
    measures, errors = forced.measures(found.means), found.errors(lambda means: np.array(forced.measures(means)))
    if errors is not None:
        _warn_of_shared_doubt(study, forced.entries, measures, _Columns(*errors))
    order = np.lexsort([-np.abs(np.nan_to_num(each)) for each in (measures.birnbaum, measures.criticality)])

    def by_name(rows: Floats) -> dict[str, Measures]:
        return {forced.entries[i].title: Measures(*each) for i, each in zip(order, rows.T[order].tolist(), strict=True)}

    top_error = found.errors(lambda means: means[0])
    return Importance(
        top=question.top,
        state=study.system.nodes[question.top].states.name_of(question.failure.states),
        time=question.time,
        given=question.given.named(study.system),
        probability=min(1.0, float(found.means[0]) * forced.unit),
        probability_error=None if top_error is None else float(top_error),
        components=by_name(np.array(measures)),
        errors=None if errors is None else by_name(errors),
        draws=found.draws,
        **study.common(bool(found.draws)),
    )


def _warn_of_shared_doubt(study: Study, entries: Sequence[_Entry], measures: _Columns, errors: _Columns) -> None:
    """For an independent component, criticality is Fussell-Vesely; but a product of means is not the mean product."""
    system = study.system
    with np.errstate(all="ignore"):
        gaps = np.abs(measures.fussell_vesely - measures.criticality)
        is_far = gaps > 0.02 + 0.2 * np.abs(measures.criticality) + 3 * errors.criticality
    far = (entry.title for entry, each in zip(entries, is_far, strict=True) if each and entry.title in system.nodes)
    if shown := [name for name in far if len(system.nodes[name].states) == 2 and system.is_independent(name)]:
        study.run.warn(
            f"the uncertainty of {listed(shown)} is tied to that of others, which criticality leaves out. "
            "Rank by RRW or the diagnostic, which allow for it"
        )


def _entries(node: Node) -> Iterator[_Entry]:
    name, states = node.name, node.states
    best = Event(name, (states.best,))
    if states.failed:
        yield _Entry(name, node.failure, best)
    for state in states.declared if states.failed else range(len(states) if len(states) > 1 else 0):
        others = best if states.failed else Event(name, states.others([state]))
        yield _Entry(f"{name}={states.names[state]}", Event(name, (state,)), others)


class _Mixture:
    """Sums rows that stand for single states into a row for each event."""

    def __init__(self, events: Sequence[Event], rows: dict[tuple[str, int], int], shares: Sequence[Floats]) -> None:
        self._rows = np.array([rows[name, state] for name, states in events for state in states], int)
        self._starts = np.array([*accumulate((len(each.states) for each in events), initial=0)][:-1], int)
        self._shares = np.concatenate([np.empty(0), *shares])

    def total(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows[self._rows], self._starts)

    def mean(self, rows: Floats) -> Floats:
        return np.add.reduceat((rows[self._rows].T * self._shares).T, self._starts)


class _Forced:
    """Two passes: one with the top failed, one with the evidence alone."""

    def __init__(self, study: Study, question: Question) -> None:
        self._budget, system, nodes = study.run.budget, study.system, study.system.nodes
        top, evidence, gates = question.top, question.evidence, question.nodes
        self._failure = {top: question.failure.states}
        observed, near = observed_gates(study, evidence), set(system.ancestry([top, *evidence]))

        def is_ranked(name: str) -> bool:
            if name in system.components:
                return name in near or question.time is not None or name not in system.ageing
            return name in near and name != top

        wanted = {*filter(is_ranked, system.with_chance), *gates}
        names = [name for name in nodes if name in wanted]
        self.entries = [entry for name in names for entry in _entries(nodes[name])]
        self._two_passes = bool(observed) or not all(map(system.is_independent, names))
        self._moves_evidence = bool(observed)
        top_states = range(len(nodes[top].states)) if self._two_passes else question.failure.states
        forcing = study.compiler.forcing(gates)
        compiled = study.compiler.joint({**observed, top: tuple(top_states)}, names, self._budget, forcing)
        self.integrand = Conditioned(study, compiled, evidence)

        def lever(name: str, state: int) -> int:
            return compiled.linked.sources[forcing.levers[name].source][forcing.levers[name].positions[state]]

        held = [(name, state) for name in names for state in forcible(nodes[name].states)]
        self._levers = [lever(*each) for each in held]
        self._bests = [lever(name, nodes[name].states.best) for name, _ in held]
        self._probes = [compiled.probes[name][state] for name, state in held]
        rows = {each: i for i, each in enumerate(held)}
        self._failed, self._working = (
            _Mixture(events, rows, proportions(study, events, question.time))
            for events in ([each.failed for each in self.entries], [each.working for each in self.entries])
        )
        self._is_fixed = not self.integrand.evaluator.uncertain
        self._wide = self._is_fixed and compiled.circuit.affords_wide
        self._noise = _WIDE_NOISE if self._wide and not system.solved else _NOISE
        self.unit = 1.0  # of the rows that hold the top's chance, which may be too small for a double

    def _pass(self, inputs: Floats) -> Gradient:
        compiled = self.integrand.compiled
        if self._wide:
            return compiled.circuit.wide_backward(inputs[:, 0], self._budget, compiled.distributions())
        return compiled.circuit.backward(inputs, self._budget)

    def measure(self, found: Floats) -> tuple[Floats, Floats]:
        """P; then by entry: P1 and P0 (each times the change in the evidence's chance), P1 - P0,
        P with the component failed, q, and those two changes."""
        failed, working = self._failed, self._working
        inputs, log_chance = self.integrand.inputs(found, self._failure)
        failing = self._pass(inputs)
        forced = failing.slopes[self._levers]
        excess = forced - failing.slopes[self._bests]
        if failing.trailing is not None:
            excess += failing.trailing[self._levers] - failing.trailing[self._bests]
        excess[np.abs(excess) < self._noise * forced] = 0.0
        own, changes = inputs[self._levers], np.ones(forced.shape)
        log_evidence: Floats = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._two_passes:
                free = self._pass(self.integrand.inputs(found)[0])
                own, log_evidence = free.slopes[self._probes] / free.value, free.log_unit + np.log(free.value)
                changes = free.slopes[self._levers] / free.value if self._moves_evidence else changes
            unit = np.exp(failing.log_unit - log_evidence)
            if self._is_fixed:
                self.unit, unit = float(unit[0]), np.ones(1)
            difference, together = failed.mean(excess) - working.mean(excess), failing.slopes[self._probes]
            with_failure = [
                failing.value[None],
                failed.mean(forced),
                working.mean(forced),
                difference,
                failed.total(together),
            ]
            others = [failed.total(own), failed.mean(changes), working.mean(changes)]
            return log_chance + log_evidence, np.concatenate([np.concatenate(with_failure) * unit, *others])

    def measures(self, means: Floats) -> _Columns:
        chance = means[0]
        high, low, difference, together, own, high_change, low_change = np.split(means[1:], 7)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            high, low = high / high_change, low / low_change
            if self._moves_evidence:
                difference = np.where(np.abs(high - low) < _NOISE * high, 0.0, high - low)
            criticality, removed = difference * own / chance, (chance - low) / chance
            # Where the two agree to rounding they are equal, and criticality has the digits of a small one.
            removed = np.where(np.abs(removed - criticality) < 10 * _NOISE, criticality, removed)
            diagnostic = np.minimum(together / chance, 1.0)
            return _Columns(difference * self.unit, criticality, diagnostic, high / chance, chance / low, removed)
