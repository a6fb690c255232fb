"""Read how a component is repaired, tested and replaced, and what that costs."""

import math

from bayrel._model.drafts import Draft
from bayrel._model.expressions import Expression
from bayrel._model.forms import COSTS, COVERAGES, MAINTENANCE
from bayrel._model.nodes import Costs, Maintenance
from bayrel._model.parameters import ValueReader

# Each key, or cost, that would do nothing without one of these.
_NEEDS = dict.fromkeys(("first_test", "test_coverage", "test_duration"), ("test_interval",))
_COST_NEEDS = {
    "failure": ("life", "modes", "transitions"),
    "replacement": ("replace_every", "replace_at_age"),
    "test": ("test_interval",),
}


def read_amount(values: ValueReader, draft: Draft, key: str, high: float = math.inf) -> Expression | None:
    if key not in draft.fields:
        return None
    return values.amount(draft.subject.need(draft.fields, key), draft.subject, f"{draft.name}.{key}", high)


def read_maintenance(values: ValueReader, draft: Draft) -> Maintenance | None:
    fields, subject, repair = draft.fields, draft.subject, None
    if "repair_to" in fields and fields.keys().isdisjoint(("repair", "test_interval")):
        raise subject.error(': "repair_to" needs a "repair"', fields["repair_to"])
    if fields.get("repair_to", "new") not in ("new", "old"):
        cause = ': "repair_to" is "new" for a perfect repair, or "old" for a minimal one'
        raise subject.error(cause, fields["repair_to"])
    if fields.keys().isdisjoint(MAINTENANCE):
        return None
    for key, (needed,) in _NEEDS.items():
        if key in fields and needed not in fields:
            raise subject.error(f': "{key}" needs a "{needed}"', fields[key])
    if "repair" in fields:
        repair = values.duration(subject.need(fields, "repair"), subject, f"{draft.name}.repair")
    amounts = {key: read_amount(values, draft, key, 1.0 if key in COVERAGES else math.inf) for key in MAINTENANCE[1:]}
    return Maintenance(repair, **amounts, is_minimal=fields.get("repair_to") == "old")


def read_costs(values: ValueReader, draft: Draft) -> Costs | None:
    if "costs" not in draft.fields:
        return None
    subject = draft.subject
    written = subject.mapping(draft.fields["costs"], '"costs"')
    subject.allow(written, COSTS)
    for key in written:
        if key in _COST_NEEDS and draft.fields.keys().isdisjoint(_COST_NEEDS[key]):
            needed = " or ".join(f'"{each}"' for each in _COST_NEEDS[key])
            raise subject.error(f": the cost of a {key} needs {needed}", key)
    title = f"{draft.name}.costs"
    return Costs(**{str(key): values.amount(subject.need(written, key), subject, f"{title}.{key}") for key in written})
