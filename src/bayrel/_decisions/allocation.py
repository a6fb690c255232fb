"""What each component must reach for the top to meet a target."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._decisions.allocation_search import Search, Wishes, of_members
from bayrel._decisions.requirements import (
    Part,
    parts_under,
)
from bayrel._errors import InputError, listed, suggest
from bayrel._inference.cautions import warn_of_instants
from bayrel._inference.probability import state_averages
from bayrel._inference.request import Request
from bayrel._model.nodes import Modes
from bayrel._results.allocation import Allocation, Requirement


def allocate(request: Request, top: str, time: float | None, wishes: Wishes) -> Allocation:
    warn_of_instants(request, [top], [time])
    request.refuse_imprecise()
    failure, parts = request.failure(top, wishes.demand), parts_under(request, top, time)
    _check_names(parts, top, wishes)
    free = [part for part in parts if _is_free(part, wishes)]
    if uncertain := [name for part in free if part.is_uncertain for name in part.members]:
        request.warn(
            f"{listed(uncertain)} stay as uncertain and as dependent as they are; their numbers here are means"
        )
    search = Search(request, top, failure, time, free, wishes)
    present = search.response_at(np.zeros(len(free)))
    needs_more = present.means[0] > search.allowed
    if needs_more:
        cuts = search.cheapest(search.feasible()) if wishes.costs else search.feasible()
    else:
        request.warn("the target is met already" + ("" if wishes.costs else ", so the components may be worse"))
        cuts = np.zeros(len(free)) if wishes.costs else search.relaxed()
    reached, after = search.response_at(cuts), search.request_at(cuts)
    spent = (search.prices * np.expm1(cuts)).tolist() if wishes.costs else [None] * len(free)
    error = reached.errors()
    if error is not None and error[0] > 0.01 * reached.means[0]:
        request.warn(
            f"the top's failure probability has a sampling error of {error[0] / reached.means[0]:.1%}, and the "
            "allocation may miss the target by a few times that. Raise --draws, or leave a margin"
        )
    return Allocation(
        top=top,
        demand=wishes.demand,
        time=time,
        target=wishes.target,
        present_failure=float(present.means[0]),
        failure=float(reached.means[0]),
        reliability=1 - float(reached.means[0]),
        error=None if error is None else float(error[0]),
        factor=None if wishes.costs or not free else math.exp(-cuts[np.argmax(np.abs(cuts))]),
        cost=math.fsum(filter(None, spent)) if wishes.costs else None,
        components=_requirements(request, after, parts, dict(zip(free, spent, strict=True)), top, time),
        draws=reached.draws,
        _but=" (for a maintained part, its rate)" * any(part.is_maintained for part in free)
        + ", as far as the limits allow" * bool(wishes.limits),
        **request.common(bool(reached.draws or any(part.is_uncertain for part in parts))),
    )


def _check_names(parts: Sequence[Part], top: str, wishes: Wishes) -> None:
    known = {name: part for part in parts for name in part.members}
    for name in (*wishes.costs, *wishes.limits, *wishes.fixed):
        if name not in known and (name != "*" or name in wishes.fixed):
            raise InputError(f'"{name}" is not a component under "{top}".{suggest(name, known)}')
        if name in wishes.limits and name in known and known[name].is_maintained:
            raise InputError(f'"{name}" is maintained, so its rate is allocated and its reliability takes no limit')


def _is_free(part: Part, wishes: Wishes) -> bool:
    is_open = part.failure > 0 and (part.failure < 1 or bool(part.lives))
    is_priced = not wishes.costs or not np.isnan(of_members(part, wishes.costs)).any()
    return is_open and is_priced and not any(name in wishes.fixed for name in part.members)


def _requirements(
    before: Request,
    after: Request,
    parts: Sequence[Part],
    spent: Mapping[Part, float | None],
    top: str,
    time: float | None,
) -> dict[str, Requirement]:
    """`spent` has the free parts."""
    maintained = [part.node.name for part in parts if part.is_maintained]
    down = [
        dict(
            zip(maintained, state_averages(each, maintained, {}, [time])[0].means.reshape(-1, 2).tolist(), strict=True)
        )
        for each in ((before, after) if maintained else ())
    ]
    found = {}
    for part, changed in zip(parts, parts_under(after, top, time), strict=True):
        states, cost, old, new = part.node.states, spent.get(part), part.chances, changed.chances
        if part.is_maintained:
            old, new = ([each[part.node.name][state] for state in states.ranked] for each in down)
        lives = [] if part.is_uncertain else changed.written_lives()
        requirement = Requirement(
            reliability=new[0],
            failure=sum(new[1:]),
            present_failure=sum(old[1:]),
            held=part not in spent,
            probabilities=dict(zip([states.names[i] for i in states.ranked], new, strict=True)) if new[2:] else None,
            rate=changed.mean_rate(time),
            life=lives[0] if lives and not isinstance(part.law, Modes) else None,
            modes=dict(zip(states.names[1:], lives, strict=True)) if lives and isinstance(part.law, Modes) else None,
            cost=None if cost is None else cost / len(part.members),
        )
        found.update(dict.fromkeys(part.members, requirement))
    return found
