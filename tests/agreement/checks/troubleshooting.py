"""The order of looks, against every order in every world."""

import math

from agreement.reference.design import Event
from agreement.reference.mending import Looks, is_part
from agreement.reference.values import UnspecifiedError
from agreement.trial import Number, number

_MOST_CANDIDATES, _MOST_POINTS = 4, 10


def troubleshoot(trial):
    design = trial.design
    parts = [name for name in design.named if is_part(design.nodes[name]) and name in design.below(trial.top)]
    if not all(design.nodes[name].failed for name in parts):
        raise UnspecifiedError("what mending does to states with no order")
    for texts, seen in trial.occasions():
        seen = [trial.seen(trial.failure), *seen]
        if not trial.reference().chance(seen).value > 0.02:
            continue
        with trial.cell("troubleshoot"):
            costs = {name: trial.rng.choice([1, 2, 5]) for name in parts}
            result = trial.ask("troubleshoot", given=texts, costs=costs)
            _compare_findings(trial, result, seen)
            is_plain = not design.has_memory and len(trial.points) <= _MOST_POINTS and "@" not in str(texts)
            if is_plain and len(parts) <= _MOST_CANDIDATES and trial.top not in parts:
                _compare_costs(trial, result, costs, [each.event for each in seen])


def _compare_findings(trial, result, seen):
    seen = list(seen)
    for step in result.steps:
        node = trial.design.nodes[step.node]
        failure = trial.failure if node.name == trial.top else trial.design.event(node.name)
        if math.isnan(step.probability) or not trial.reference().chance(seen).value > 0.02:
            return
        trial.has_chance("a step's probability", number(step.probability, step.error), [trial.seen(failure)], seen)
        seen.append(trial.seen(Event(node.name, frozenset(node.states) - failure.states)))


def _compare_costs(trial, result, costs, given):
    if any("count with their means" in each for each in result.warnings):
        raise UnspecifiedError("how an uncertain table follows a mending")
    looks = Looks(trial.design, trial.time, trial.points, trial.failure, costs, given)
    found, order = number(result.expected_cost, result.expected_cost_error), [step.node for step in result.steps]
    tolerance = 1e-4 if len(trial.points) > 1 else None
    trial.equal("the cost of its order", str(order), found, Number(looks.cost(order)), tolerance)
    left = number(result.unresolved, result.unresolved_error)
    trial.equal("unresolved", str(order), left, Number(looks.still(order)[-1]), tolerance)
    trial.holds("few candidates are searched whole", result.optimal, str(order))
    trial.equal("the least cost", str(order), found, Number(looks.least_cost()), 0.02 if found.error else tolerance)
