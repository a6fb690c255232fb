"""Dependents that are gates. The trigger fails the gate itself, and leaves the gate's inputs as they are."""

from collections.abc import Iterator

from bayrel._errors import InputError
from bayrel._model.document import Fields, Items, Text, text_at

_DYNAMIC = {"standby", "pand", "por"}
_RESTORING = {"repair", "test_interval", "replace_every"}


def fail_gates_by_triggers(nodes: Fields, dependencies: Fields, has_restrictions: bool) -> None:
    """Put an "or" over each such gate.

    In a static tree its other input is the trigger. Where the order of failures matters, or the trigger acts by chance
    or rests on the gate, it is a new event that only the trigger can fail.
    """
    is_dynamic = has_restrictions or any(_DYNAMIC & fields.keys() for fields in nodes.values())
    inputs = {name: [*_inputs(fields)] for name, fields in nodes.items()}
    restored = {name for name, fields in nodes.items() if "or" in fields and not inputs[name]}  # by an inspection
    causes: dict[str, list[Text]] = {}
    for name, dependency in list(dependencies.items()):
        trigger, events = dependency["trigger"], []
        for dependent in dict.fromkeys(dependency["dependents"]):
            if not inputs.get(dependent):
                events.append(dependent)
                continue
            cause, below = trigger, _below(trigger, inputs)
            if is_dynamic or "probability" in dependency or dependent in below:
                if any(_RESTORING & nodes.get(each, {}).keys() or each in restored for each in below):
                    why = f'its trigger can be repaired, and nothing says when the gate "{dependent}" is back'
                    raise InputError(f'"{name}": {why}. Name basic events as its dependents', dependent.place)
                cause = text_at(f"{dependent}[by {name}]", dependent.place)
                while cause in nodes:
                    cause = text_at(f"{cause}'", cause.place)
                nodes[cause] = Fields(failure=0)
                events.append(cause)
            inputs[dependent].append(cause)
            causes.setdefault(dependent, []).append(cause)
        dependency["dependents"] = events
        if not events:
            del dependencies[name]
    for gate, added in causes.items():
        nodes[gate] = Fields({"or": [*nodes[gate].get("or", [nodes[gate]]), *added]})


def _inputs(fields: Fields) -> Iterator[Text]:
    return (name for value in fields.values() if isinstance(value, Items) for name in value)


def _below(top: Text, inputs: dict[str, list[Text]]) -> set[Text]:
    """It, and all that it rests on."""
    reached, pending = {top}, [top]
    while pending:
        fresh = set(inputs.get(pending.pop(), ())) - reached
        reached |= fresh
        pending += fresh
    return reached
