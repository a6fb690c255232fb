"""What has probably failed: each component's posterior, and the most probable configurations."""

import math
from collections.abc import Sequence

from bayrel._inference.arguments import Evidence
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.configurations import likeliest
from bayrel._inference.probability import by_state, state_averages
from bayrel._inference.request import Request
from bayrel._results.diagnosis import Diagnosis


def diagnose(request: Request, others: Sequence[str], evidence: Evidence, time: float | None, best: int) -> Diagnosis:
    warn_of_instants(request, list(evidence), [time])
    system = request.system
    request.refuse_imprecise()
    names = list(dict.fromkeys([*system.chancy, *others]))
    (found,) = state_averages(request, names, evidence, [time])
    configurations = likeliest(request, evidence, time, best, found) if best else []
    errors = found.errors()
    return Diagnosis(
        time=time,
        given=request.named(evidence),
        evidence_probability=min(1.0, math.exp(found.log_evidence)),
        log_evidence_probability=float(found.log_evidence),
        evidence_error=found.evidence_error,
        components=by_state(system, names, found.means),
        errors=None if errors is None else by_state(system, names, errors),
        configurations=tuple(configurations),
        draws=found.draws,
        _best={name: system.nodes[name].states.best_name for name in names},
        **request.common(bool(found.draws)),
    )
