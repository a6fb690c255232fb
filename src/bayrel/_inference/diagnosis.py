"""What has probably failed: each component's posterior, and the most probable configurations."""

import math

from bayrel._inference.configurations import likeliest
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Evidence, Given, Query, Question
from bayrel._inference.study import Study
from bayrel._results.diagnosis import Diagnosis


def diagnose(study: Study, query: Query, best: int, has_failed: bool = False) -> Diagnosis:
    """The top is taken to have failed if nothing else is given, or if it is said to have."""
    has_failed = has_failed or not query.given
    study, question = prepare(study, query, Needs(failure=has_failed, one_time=True))
    evidence = {question.top: question.failure.states, **question.evidence} if has_failed else question.evidence
    return study.refined(lambda it: _diagnosis(it, question, evidence, best))


def _diagnosis(study: Study, question: Question, evidence: Evidence, best: int) -> Diagnosis:
    system, time = study.system, question.time
    names = list(dict.fromkeys([*system.with_chance, *question.nodes]))
    layout, (found,) = Layout(system, names), state_averages(study, names, evidence, [time])
    configurations = likeliest(study, evidence, time, best, found) if best else []
    errors = found.errors()
    return Diagnosis(
        time=time,
        given=Given(evidence).named(system),
        evidence_probability=min(1.0, math.exp(found.log_evidence)),
        log_evidence_probability=float(found.log_evidence),
        evidence_error=found.evidence_error,
        components=layout.by_state(found.means),
        errors=None if errors is None else layout.by_state(errors),
        configurations=tuple(configurations),
        draws=found.draws,
        _best={name: system.nodes[name].states.best_name for name in names},
        _failed=question.failed_names(names),
        _settled=frozenset(name for name, states in evidence.items() if len(states) == 1),
        **study.common(bool(found.draws)),
    )
