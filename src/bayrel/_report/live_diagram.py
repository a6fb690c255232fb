"""The data for the report's diagram that pans, folds and is searched."""

import contextlib
from dataclasses import replace
from typing import Any

from bayrel._errors import LimitError
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._report.diagram import event_trees, outline
from bayrel._report.picture import nearest
from bayrel._results.base import Result
from bayrel._results.risk import Risk
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System

_MOST_NODES, _MOST_SECONDS = 4000, 5.0


def live_diagram(study: Study, query: Query, risk: Result | None) -> dict[str, Any] | None:
    """None for a top that the still picture shows better: a component with its states, or a mission's phases."""
    system = study.system
    study, question = prepare(study, query, Needs(one_top=True, one_time=True, one_prior=False))
    top, time, names = question.top, question.time, _below(system, question.top)
    if len(names) == 1 or kind_of(system.nodes[top]).symbol(system.nodes[top].rule) == "phases":
        return None
    frequencies, trees = None, {}
    if isinstance(risk, Risk):
        frequencies = {"sequences": risk.sequences, "ends": risk.ends, "is_estimate": risk.method != "exact"}
        trees = event_trees(system)
    drawn = replace(outline(system, names), event_trees=trees).to_dict()
    for node in drawn["nodes"].values():
        node.pop("place", None)
    chances, is_estimate, budget = None, False, study.run.budget
    has_numbers = not (study.values.imprecise or study.is_out_of_reach or (time is None and top in system.ageing))
    for asked in (names, list(nearest(system, top))) if has_numbers else ():
        with contextlib.suppress(LimitError):
            part = study.within(budget.share(min(0.5, _MOST_SECONDS / max(budget.left, 1e-9))))
            (found,) = part.refined(lambda it: state_averages(it, asked, question.evidence, [time]))  # noqa: B023
            chances, is_estimate = Layout(system, asked).by_state(found.means), bool(found.draws)
            break
    marks = {name: f"observed {state}" for name, state in question.given.named(study.system).items()}
    failure = question.top_event and [system.nodes[top].states.names[state] for state in question.top_event.states]
    return {
        "diagram": drawn,
        "top": {"node": top, "states": failure},
        "risk": frequencies,
        "chances": chances,
        "is_estimate": is_estimate,
        "marks": marks | dict.fromkeys(system.forced, "forced"),
    }


def _below(system: System, top: str) -> list[str]:
    """The top and what it reads, the nearest first, as far as there is room for all the inputs of a gate."""
    found = {top: None}
    for name in (met := [top]):  # grows
        parents = () if name in system.components else system.nodes[name].parents
        fresh = dict.fromkeys(each for each in parents if each not in found)
        if len(found) + len(fresh) <= _MOST_NODES:
            found |= fresh
            met += fresh
    return met
