"""Whether a model and its data are sound, and what an analysis costs."""

from collections.abc import Sequence
from time import monotonic

import numpy as np

from bayrel._errors import LimitError
from bayrel._inference.earlier import with_evidence_on_nodes
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import path_factor, state_circuit
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._model.distributions import Distribution
from bayrel._results.check import Check, Cost
from bayrel._values.draws import Evaluator, PriorSampler

_TRIAL_DRAWS = 2000


def check(study: Study, query: Query) -> Check:
    study, question = prepare(study, query, Needs(one_prior=False))
    study, evidence, _ = with_evidence_on_nodes(study, question.given)
    system, tops, others = study.system, question.tops, question.nodes
    needs_time = _check_values(study, question.times)
    start = study.run.budget.elapsed
    try:
        compiled = state_circuit(study, list(dict.fromkeys([*tops, *others])), evidence)
    except LimitError as limit:
        raise LimitError(f"the model is sound, but an exact analysis is {limit}", system.place) from None
    compile_seconds, circuit = study.run.budget.elapsed - start, compiled.circuit
    inputs = np.full((circuit.input_count, 1), 0.5)
    circuit.forward(inputs, study.run.budget)  # loads the kernel
    start = monotonic()
    circuit.forward(inputs, study.run.budget)
    cost = Cost(
        {**compiled.linked.methods, **compiled.lowering.solved_by},
        len(circuit) - 2 - circuit.input_count,
        circuit.nbytes,
        compile_seconds,
        monotonic() - start,
    )
    if "simulation" in compiled.lowering.solved_by:
        study.run.warn("a dynamic module has no exact solution within reach, so results will be simulated")
    if study.belief.observations.counts:
        problem = study.belief.problem
        problem.starts(problem.target(problem.terms(), problem.equal_means), study.run.random("check"))
    return Check(
        tops=tuple(tops),
        nodes=len(system.named),
        components=len(system.components.keys() & system.named),
        uncertain_parameters=sum(
            isinstance(p.definition, Distribution) and p.observed is None for p in system.parameters.values()
        ),
        needs_time=needs_time,
        data=tuple(study.belief.observations.tables),
        cost=cost,
        **study.common(False),
    )


def _check_values(study: Study, times: Sequence[float | None]) -> bool:
    """Try every probability at the times asked. Returns whether any depends on time."""
    values = study.values
    system = study.system
    names, needs_time = list(system.nodes), bool(system.ageing)
    for name in names:
        values.validate(name)
    for path in (path for paths in system.sequences.values() for path in paths):
        path_factor(study, path)
    if None in times and needs_time:
        study.run.warn("the model has no mission time, so an analysis needs --time; what depends on time was not tried")
        names = [name for name in names if not system.is_timed(name)]
    study.warn_of_truncation()
    evaluator = Evaluator(values, [], names)
    draws = PriorSampler(values).draw(_TRIAL_DRAWS, study.run.random("check")) if evaluator.uncertain else None
    for when in times:
        dropped = 1 - evaluator.at([when], draws)[1].mean()
        if dropped > 0.001:
            study.run.warn(evaluator.dropped_warning(dropped, when))
    return needs_time
