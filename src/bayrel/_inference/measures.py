"""Which lines `importance` has, and its result, whether the measures come from a circuit or from trials."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import listed
from bayrel._inference.averaging import Average
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._model.nodes import Event, Node
from bayrel._results.importance import Importance, Measures


class Entry(NamedTuple):
    """A line of the result: P1 is with the node forced into `failed`, and P0 into `working`."""

    title: str
    failed: Event
    working: Event


class Columns(NamedTuple):
    """The fields of `Measures`, each with a row for each entry."""

    birnbaum: Floats
    criticality: Floats
    diagnostic: Floats
    raw: Floats
    rrw: Floats
    fussell_vesely: Floats


def ranked_names(study: Study, question: Question) -> list[str]:
    system, top = study.system, question.top
    near = set(system.ancestry([top, *question.evidence]))

    def is_ranked(name: str) -> bool:
        if name in system.components:
            return name in near or question.time is not None or name not in system.ageing
        return name in near and name != top

    wanted = {*filter(is_ranked, system.with_chance), *question.nodes}
    return [name for name in system.nodes if name in wanted and name not in system.forced]


def ranking(
    study: Study,
    question: Question,
    entries: Sequence[Entry],
    found: Average,
    measures_of: Callable[[Floats], Columns],
    unit: float = 1.0,
) -> Importance:
    """The first of the means is the top's chance, in that `unit`."""
    measures, errors = measures_of(found.means), found.errors(lambda means: np.array(measures_of(means)))
    if errors is not None:
        _warn_of_shared_doubt(study, entries, measures, Columns(*errors))
    order = np.lexsort([-np.abs(np.nan_to_num(each)) for each in (measures.birnbaum, measures.criticality)])

    def by_name(rows: Floats) -> dict[str, Measures]:
        return {entries[i].title: Measures(*each) for i, each in zip(order, rows.T[order].tolist(), strict=True)}

    top_error = found.errors(lambda means: means[0])
    return Importance(
        top=question.top,
        state=study.system.nodes[question.top].states.name_of(question.failure.states),
        time=question.time,
        given=question.given.named(study.system),
        probability=min(1.0, float(found.means[0]) * unit),
        probability_error=None if top_error is None else float(top_error),
        components=by_name(np.array(measures)),
        errors=None if errors is None else by_name(errors),
        draws=found.draws,
        **study.common(bool(found.draws)),
    )


def _warn_of_shared_doubt(study: Study, entries: Sequence[Entry], measures: Columns, errors: Columns) -> None:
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


def entries_of(node: Node) -> Iterator[Entry]:
    name, states = node.name, node.states
    best = Event(name, (states.best,))
    if states.failed:
        yield Entry(name, node.failure, best)
    for state in states.declared if states.failed else range(len(states) if len(states) > 1 else 0):
        others = best if states.failed else Event(name, states.others([state]))
        yield Entry(f"{name}={states.names[state]}", Event(name, (state,)), others)


class Mixture:
    """Sums rows that stand for single states into a row for each event."""

    def __init__(self, events: Sequence[Event], rows: dict[tuple[str, int], int], shares: Sequence[Floats]) -> None:
        self._rows = np.array([rows[name, state] for name, states in events for state in states], int)
        self._starts = np.array([*accumulate((len(each.states) for each in events), initial=0)][:-1], int)
        self._shares = np.concatenate([np.empty(0), *shares])

    def total(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows[self._rows], self._starts)

    def mean(self, rows: Floats) -> Floats:
        return np.add.reduceat((rows[self._rows].T * self._shares).T, self._starts)
