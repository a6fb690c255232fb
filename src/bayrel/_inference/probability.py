"""State probabilities, given evidence."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.compiled import Compiled
from bayrel._inference.averaging import Average, Measure, average
from bayrel._inference.conditioning import Conditioned, observed_gates
from bayrel._inference.earlier import with_evidence_on_nodes
from bayrel._inference.question import Evidence, Given
from bayrel._inference.study import Study
from bayrel._model.nodes import Event, Path
from bayrel._semantics.system import System
from bayrel._values.codes import ONE


def state_circuit(study: Study, names: Sequence[str], evidence: Evidence) -> Compiled:
    if observed := observed_gates(study, evidence):
        return study.compiler.joint(observed, names, study.run.budget)
    return study.compiler.marginal(names, study.run.budget)


class Layout:
    """Where each node's states stand among the rows of an average. Any paths of an event tree follow them."""

    def __init__(self, system: System, names: Sequence[str]) -> None:
        self._states = {name: system.nodes[name].states.names for name in names}
        *starts, self.size = accumulate(map(len, self._states.values()), initial=0)
        self._starts = dict(zip(names, starts, strict=True))

    def chances(self, events: Sequence[Event], rows: Floats) -> Floats:
        sums = [rows[[self._starts[name] + state for state in states]].sum(axis=0) for name, states in events]
        return np.reshape(sums, (len(events), *rows.shape[1:]))

    def by_state(self, rows: Floats) -> dict[str, dict[str, float]]:
        numbers = iter(np.minimum(rows, 1.0).tolist())  # a sum may round to just above one
        return {name: dict(zip(states, numbers, strict=False)) for name, states in self._states.items()}


def state_averages(
    study: Study,
    names: Sequence[str],
    evidence: Evidence,
    times: Sequence[float | None],
    paths: Sequence[Path] = (),
    factors_at: float | None = None,
) -> list[Average]:
    """For each time, the rows of a `Layout`. The paths' factors may be from another time."""
    integrand, measure = state_measure(study, names, evidence, paths, factors_at)
    return average(study, integrand, times, measure, evidence)


def state_measure(
    study: Study, names: Sequence[str], evidence: Evidence, paths: Sequence[Path] = (), factors_at: float | None = None
) -> tuple[Conditioned, Measure]:
    compiled, layout = state_circuit(study, names, evidence), Layout(study.system, names)
    budget, observed, ends = study.run.budget, compiled.indicators, [path.end for path in paths]
    factors = [path_factor(study, path, factors_at) for path in paths]
    integrand = Conditioned(study, compiled, evidence, last=factors, checked=[end.node for end in ends])
    probes = [probe for inputs in compiled.probes.values() for probe in inputs.tolist()]

    def measure(found: Floats) -> tuple[Floats, Floats]:
        rows: Floats
        inputs, log_chance = integrand.inputs(found)
        if observed:
            log_unit, value, slopes, _ = compiled.circuit.backward(inputs, budget)
            with np.errstate(divide="ignore", invalid="ignore"):
                log_chance, rows = log_chance + log_unit + np.log(value), slopes[probes] / value
        else:
            rows = compiled.circuit.forward(inputs, budget)
        return log_chance, np.vstack([rows, layout.chances(ends, rows) * found[integrand.last]]) if paths else rows

    return integrand, measure


def path_factor(study: Study, path: Path, time: float | None = None) -> int:
    """Its slot on the study's tape."""
    values = study.values
    if path.factor is None:
        return ONE
    slot = values.amount(path.end.node, path.factor, "factor in a sequence")
    return slot if time is None else values.tape.substituted([slot], values.time, values.tape.constant(time))[0]


def averages_given(
    study: Study,
    names: Sequence[str],
    given: Given,
    times: Sequence[float | None],
    paths: Sequence[Path] = (),
    averages: Callable[..., list[Average]] = state_averages,
) -> list[Average]:
    """Likewise, with evidence from other times too."""
    found: dict[float | None, Average] = {}
    if later := [time for time in dict.fromkeys(times) if time is None or time >= given.latest]:
        extended, evidence, _ = with_evidence_on_nodes(study, given)
        found.update(zip(later, averages(extended, names, evidence, later, paths), strict=True))
    for time in (time for time in times if time not in found):
        extended, evidence, earlier_names = with_evidence_on_nodes(study, given, names, time)
        then: Mapping[str, str] = dict(zip(names, earlier_names, strict=True))
        moved = [Path(Event(then[name], states), factor) for (name, states), factor in paths]
        (found[time],) = averages(extended, earlier_names, evidence, [given.latest], moved, time)
    return [found[time] for time in times]
