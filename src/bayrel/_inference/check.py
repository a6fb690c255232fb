"""Whether a model and its data are sound, and what an analysis costs."""

from collections.abc import Sequence

import numpy as np

from bayrel._errors import LimitError
from bayrel._inference.arguments import Evidence
from bayrel._inference.probability import state_circuit
from bayrel._inference.request import Request
from bayrel._model.distributions import Distribution
from bayrel._model.nodes import Component
from bayrel._process import clock
from bayrel._results.check import Check, Cost
from bayrel._values.draws import Evaluator, PriorSampler

_TRIAL_DRAWS = 2000


def check(
    request: Request, tops: Sequence[str], others: Sequence[str], evidence: Evidence, times: Sequence[float | None]
) -> Check:
    system = request.system
    needs_time = _check_values(request, times)
    start = request.budget.elapsed
    try:
        compiled = state_circuit(request, list(dict.fromkeys([*tops, *others])), evidence)
    except LimitError as limit:
        raise LimitError(f"the model is sound, but an exact analysis is {limit}", system.place) from None
    compile_seconds, circuit = request.budget.elapsed - start, compiled.circuit
    inputs = np.full((circuit.input_count, 1), 0.5)
    circuit.forward(inputs, request.budget)  # loads the kernel
    start = clock()
    circuit.forward(inputs, request.budget)
    size = circuit.operations.nbytes + 8 * len(circuit)
    cost = Cost(
        {**compiled.linked.methods, **compiled.lowering.solved_by},
        len(circuit.operations),
        size,
        compile_seconds,
        clock() - start,
    )
    if "simulation" in compiled.lowering.solved_by:
        request.warn("a dynamic module has no exact solution within reach, so results will be simulated")
    if request.observations.counts:
        problem = request.problem
        problem.starts(problem.target(problem.terms(), problem.equal_means), request.random("check"))
    return Check(
        tops=tuple(tops),
        nodes=len(system.named),
        components=sum(isinstance(node.rule, Component) and not node.nested for node in system.nodes.values()),
        uncertain_parameters=sum(
            isinstance(p.definition, Distribution) and p.observed is None for p in system.parameters.values()
        ),
        needs_time=needs_time,
        data=tuple(request.observations.tables),
        cost=cost,
        **request.common(False),
    )


def _check_values(request: Request, times: Sequence[float | None]) -> bool:
    """Try every probability at the times asked. Returns whether any depends on time."""
    values = request.values
    system = request.system
    names, needs_time = list(system.nodes), bool(system.ageing)
    for name in names:
        values.validate(name)
    if None in times and needs_time:
        request.warn("the model has no mission time, so an analysis needs --time; what depends on time was not tried")
        names = [name for name in names if not system.is_timed(name)]
    request.warn_of_truncation()
    evaluator = Evaluator(values, [], names)
    draws = PriorSampler(values).draw(_TRIAL_DRAWS, request.random("check")) if evaluator.uncertain else None
    for when in times:
        dropped = 1 - evaluator.at([when], draws)[1].mean()
        if dropped > 0.001:
            request.warn(evaluator.dropped_warning(dropped, when))
    return needs_time
