"""What has probably failed: each component's posterior, and the most probable configurations."""

import math
from collections.abc import Sequence

from bayrel._errors import LimitError
from bayrel._inference.averaging import Average
from bayrel._inference.configurations import likeliest
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Evidence, Given, Query, Question
from bayrel._inference.reach import within_reach
from bayrel._inference.study import Study
from bayrel._results.diagnosis import Configuration, Diagnosis


def diagnose(study: Study, query: Query, best: int, has_failed: bool = False, exact: bool = False) -> Diagnosis:
    """The top is taken to have failed if nothing else is given, or if it is said to have."""
    has_failed = has_failed or not query.given
    study, question = prepare(study, query, Needs(failure=has_failed, one_time=True))
    evidence = {question.top: question.failure.states, **question.evidence} if has_failed else question.evidence
    names, time = list(dict.fromkeys([*study.system.with_chance, *question.nodes])), question.time

    def exactly(part: Study) -> Diagnosis:
        (found,) = state_averages(part, names, evidence, [time])
        try:  # with the posteriors in hand, there is no need to spare time for trials
            configurations = likeliest(part.within(study.run.budget), evidence, time, best, found) if best else []
        except LimitError as limit:
            if exact:
                raise
            configurations = []
            part.run.warn(f"the configurations were left out: {limit}")
        return _diagnosis(part, question, evidence, names, found, configurations)

    def sampled(study: Study) -> Diagnosis:
        from bayrel._inference.sampled_diagnosis import sampled_diagnosis

        return _diagnosis(study, question, evidence, names, *sampled_diagnosis(study, names, evidence, time, best))

    return study.refined(lambda it: within_reach(it, exact, exactly, sampled))


def _diagnosis(
    study: Study,
    question: Question,
    evidence: Evidence,
    names: Sequence[str],
    found: Average,
    configurations: Sequence[Configuration],
) -> Diagnosis:
    system, time = study.system, question.time
    layout, errors = Layout(system, names), found.errors()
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
