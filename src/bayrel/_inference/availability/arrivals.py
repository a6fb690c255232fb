"""A life with mass below zero fails the moment that a new unit is put in. No density holds those failures."""

from dataclasses import replace

from bayrel._dynamics.laws import SIGNED
from bayrel._inference.study import Study
from bayrel._model.expressions import number
from bayrel._model.nodes import Life
from bayrel._values.codes import ZERO
from bayrel._values.lives import above_and_below
from bayrel._values.values import Values

_NEGLIGIBLE = 1e-6


def with_arrivals_followed(study: Study, top: str, by_age: bool) -> Study:
    """Such units are left to a machine, which counts them. Renewal equations miss those that come on a schedule, and
    since time 0 those that come `by_age`."""
    system, changed = study.system, {}
    for name, plan in system.maintenance([top]).items():
        rule = system.components[name]
        is_due = plan.test_interval or plan.replace_every or (by_age and plan.replace_at_age)
        if is_due and not plan.has_coverage and isinstance(rule.law, Life) and _is_dead(study.values, name, rule.law):
            # The coverage that it has anyway, but which only a machine takes.
            plan = replace(plan, diagnostic_coverage=number(int(bool(plan.repair) and not plan.test_interval)))
            changed[name] = replace(system.nodes[name], rule=replace(rule, maintenance=plan))
    return study.about(replace(system, nodes={**system.nodes, **changed})) if changed else study


def _is_dead(values: Values, name: str, life: Life) -> bool:
    """Whether it may be, on arrival."""
    if (family := life.distribution.family) not in SIGNED:
        return False
    arguments, known = values.life(name, life.distribution), values.tape.known
    if family == "uniform" and (low := known[arguments[0]]) is not None:
        return low < 0
    mass = known[above_and_below(values.tape, family, arguments, ZERO)[1]]
    return mass is None or mass > _NEGLIGIBLE
