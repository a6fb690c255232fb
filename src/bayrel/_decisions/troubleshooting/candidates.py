"""What can be looked at, what counts as its fault, and what a look costs."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._decisions.troubleshooting.switchboard import some_draws
from bayrel._errors import InputError, listed
from bayrel._inference.probability import Layout, state_averages
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._semantics.mending import Fault, Rows, following, is_part, tables_among, within_reach_of_mending
from bayrel._values.codes import ONE
from bayrel._values.draws import Evaluator

_DRAWS = 2000


def faults_of(study: Study, question: Question, mended: Sequence[str], priced: Mapping[str, float]) -> dict[str, Fault]:
    """Of the nodes that were asked for; or else of every part, and of whatever else has a cost of inspection."""
    system, nodes = study.system, study.system.nodes
    reached = within_reach_of_mending(system, question.top)
    for name in (*question.nodes, *mended):
        if name not in reached or nodes[name].forced:
            why = "it is forced" if nodes[name].forced else f'mending it cannot change "{question.top}"'
            raise InputError(f'"{name}" is no candidate for a look: {why}', system.place)

    def is_candidate(name: str) -> bool:
        node = nodes[name]
        if question.nodes or name in mended:
            return name in question.nodes or name in mended
        is_priced = name in priced or bool(node.costs and node.costs.inspection)
        return not (node.nested or node.forced) and (is_part(node) or is_priced) and len(node.states) > 1

    names = list(filter(is_candidate, reached))
    unordered = [name for name in names if not question.has_failure(name)]
    usual = {}
    if unordered:
        study.run.warn(
            f"the states of {listed(unordered, 4)} have no order, so the likeliest counts as sound and any other as a "
            'fault. "failed_states" would say which are faults, and --node chooses what can be mended'
        )
        (found,) = state_averages(study, unordered, {}, [question.time])
        usual = {
            name: np.argmax([*own.values()]) for name, own in Layout(system, unordered).by_state(found.means).items()
        }

    def fault(name: str) -> Fault:
        states = nodes[name].states
        if name in usual:
            return Fault(states.others([int(usual[name])]), int(usual[name]))
        failed = question.failure_of(name).states
        return Fault(failed, next((state for state in states.ranked if state not in failed), states.best))

    return {name: fault(name) for name in names}


def cost_slots(study: Study, names: Sequence[str], priced: Mapping[str, float]) -> list[int]:
    """A cost that is named wins over the model's, and that over the one for all others."""
    values = study.values

    def slot(name: str) -> int:
        costs = study.system.nodes[name].costs
        if name not in priced and costs and costs.inspection:
            return values.amount(name, costs.inspection, "cost of a look")
        price = priced.get(name, priced.get("*"))
        return ONE if price is None else values.tape.constant(price)

    return list(map(slot, names))


def mean_costs(study: Study, names: Sequence[str], priced: Mapping[str, float], time: float | None) -> Floats:
    evaluator = Evaluator(study.values, cost_slots(study, names, priced), names)
    return some_draws(study, evaluator, time, _DRAWS).mean(axis=1)


def table_rows(study: Study, question: Question, faults: Mapping[str, Fault]) -> dict[str, Rows]:
    """Of the tables that follow what is mended."""
    system, found = study.system, {}
    for name in tables_among(system, following(system, question.top, faults)):
        evaluator = Evaluator(study.values, study.values.weights(name), [name])
        numbers = some_draws(study, evaluator, question.time, _DRAWS).mean(axis=1)
        found[name] = Rows(numbers.reshape(-1, len(system.nodes[name].states)), not evaluator.uncertain)
    return found
