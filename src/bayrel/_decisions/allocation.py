"""What each component must reach for the top to meet a target."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._decisions.allocation_search import Constraints, Search, of_members
from bayrel._decisions.requirements import (
    Part,
    parts_under,
)
from bayrel._errors import InputError, listed, suggest
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._results.allocation import Allocation, Requirement


def allocate(study: Study, query: Query, constraints: Constraints) -> Allocation:
    study, question = prepare(study, query, Needs(failure=True, one_time=True, no_noise=True))
    top, time, parts = question.top, question.time, parts_under(study, question)
    _check_names(parts, top, constraints)
    free = [part for part in parts if _is_free(part, constraints)]
    if uncertain := [name for part in free if part.is_uncertain for name in part.members]:
        study.run.warn(
            f"{listed(uncertain)} stay as uncertain and as dependent as they are; their numbers here are means"
        )
    search = Search(study, question, free, constraints)
    present = search.response_at(np.zeros(len(free)))
    needs_more = present.means[0] > search.allowed
    if needs_more:
        cuts = search.cheapest(search.feasible()) if constraints.costs else search.feasible()
    else:
        study.run.warn("the target is met already" + ("" if constraints.costs else ", so the components may be worse"))
        cuts = np.zeros(len(free)) if constraints.costs else search.relaxed()
    reached, after = search.response_at(cuts), search.study_at(cuts)
    spent = (search.prices * np.expm1(cuts)).tolist() if constraints.costs else [None] * len(free)
    error = reached.errors()
    if error is not None and error[0] > 0.01 * reached.means[0]:
        study.run.warn(
            f"the top's failure probability has a sampling error of {error[0] / reached.means[0]:.1%}, and the "
            "allocation may miss the target by a few times that. Raise --draws, or leave a margin"
        )
    return Allocation(
        top=top,
        demand=question.demand,
        _state=question.top_state,
        time=time,
        target=constraints.target,
        present_failure=float(present.means[0]),
        failure=float(reached.means[0]),
        reliability=1 - float(reached.means[0]),
        error=None if error is None else float(error[0]),
        factor=None if constraints.costs or not free else math.exp(-cuts[np.argmax(np.abs(cuts))]),
        cost=math.fsum(filter(None, spent)) if constraints.costs else None,
        components=_requirements(study, after, parts, dict(zip(free, spent, strict=True)), question),
        draws=reached.draws,
        _but=_caveat(free, constraints),
        **study.common(bool(reached.draws or any(part.is_uncertain for part in parts))),
    )


def _caveat(free: Sequence[Part], constraints: Constraints) -> str:
    """How the one factor is to be read."""
    caveat = " (for a maintained part, its rate)" if any(part.is_maintained for part in free) else ""
    caveat = " (for a Markov node or a maintained part, its rates)" if any(part.chain for part in free) else caveat
    return f"{caveat}, as far as the limits allow" if constraints.limits else caveat


def _check_names(parts: Sequence[Part], top: str, constraints: Constraints) -> None:
    known = {name: part for part in parts for name in part.members}
    for name in (*constraints.costs, *constraints.limits, *constraints.fixed):
        if name not in known and (name != "*" or name in constraints.fixed):
            raise InputError(f'"{name}" is not a component under "{top}".{suggest(name, known)}')
        if name in constraints.limits and name in known and known[name].is_maintained:
            what = "has transitions" if known[name].chain else "is maintained"
            raise InputError(f'"{name}" {what}, so its rate is allocated and its reliability takes no limit')
        if (
            name in constraints.limits
            and name in known
            and known[name].failed != {*known[name].members[name].states.failed}
        ):
            raise InputError(f'"{name}" fails in fewer modes than its common-cause group; limit a member that has all')


def _is_free(part: Part, constraints: Constraints) -> bool:
    is_open = part.scaled > 0 and (part.scaled < 1 or bool(part.lives or part.chain))
    is_priced = not constraints.costs or not any(map(math.isnan, of_members(part, constraints.costs)))
    return is_open and is_priced and not any(name in constraints.fixed for name in part.members)


def _requirements(
    before: Study, after: Study, parts: Sequence[Part], spent: Mapping[Part, float | None], question: Question
) -> dict[str, Requirement]:
    """`spent` has the free parts."""
    solved = [name for part in parts if part.is_maintained for name in part.members]
    actual = [
        Layout(each.system, solved).by_state(state_averages(each, solved, {}, [question.time])[0].means)
        for each in ((before, after) if solved else ())
    ]
    found = {}
    for part, changed in zip(parts, parts_under(after, question), strict=True):
        cost, has_modes = spent.get(part), part.node.form == "modes"
        lives = [] if part.is_uncertain else changed.written_lives()
        for name, member in part.members.items():
            states = member.states
            (_, present), (reliability, failure) = part.chances_of(name), changed.chances_of(name)
            if part.is_maintained:
                present, failure = (sum(each[name][state] for state in states.failed_names) for each in actual)
                reliability = sum(actual[1][name][states.names[state]] for state in states.working)
            by_state = zip((states.names[state] for state in states.ranked), changed.chances, strict=False)
            found[name] = Requirement(
                reliability=reliability,
                failure=failure,
                present_failure=present,
                held=part not in spent,
                probabilities=dict(by_state) if len(changed.chances) > 2 else None,
                rate=changed.mean_rate(question.time),
                life=lives[0] if lives and not has_modes else None,
                modes=dict(zip(states.names[1:], lives, strict=True)) if lives and has_modes else None,
                transitions=None if part.is_uncertain else changed.written_transitions() or None,
                cost=None if cost is None else cost / len(part.members),
            )
    return found
