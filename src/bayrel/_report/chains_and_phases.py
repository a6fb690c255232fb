"""What a picture shows of a Markov node's states, and of a mission's phases."""

from collections.abc import Mapping

from bayrel._errors import listed
from bayrel._model.expressions import Expression, Name, Number
from bayrel._model.nodes import Component, Markov, Node, Phases
from bayrel._semantics.system import System
from bayrel._views import text
from bayrel._views.charts import Box, Sketch
from bayrel._views.state_layout import LONGEST_LABEL, as_states

_MOST_STATES, _MOST_TRANSITIONS = 24, 60


def chain_of(node: Node) -> Markov | None:
    """If it has one that can be drawn."""
    law = node.rule.law if isinstance(node.rule, Component) else None
    is_small = (
        isinstance(law, Markov) and len(node.states) <= _MOST_STATES and len(law.transitions) <= _MOST_TRANSITIONS
    )
    return law if isinstance(law, Markov) and is_small else None


def state_diagram(system: System, node: Node, chances: Mapping[str, float], head: str, when: str) -> Sketch:
    chain, names = chain_of(node), node.states.names
    assert chain
    labels, notes = {}, list[str]()
    for source, target, rate in chain.transitions:
        if len(label := _written(rate, node)) > LONGEST_LABEL:
            notes.append(f"({len(notes) + 1}) {label}.")
            label = f"({len(notes)})"
        labels[source, target] = label
    boxes = [
        Box(
            0,
            0,
            name,
            text.probability(chances[name], digits=3) if chances else "",
            "gate" if is_failed else "component",
        )
        for name, is_failed in ((name, i in node.states.failed) for i, name in enumerate(names))
    ]
    facts = [
        f"{head}.",
        f"The states have their probabilities{when}; the" if chances else "The",
        f"arrows have rates per {system.time_unit or 'unit of time'}.",
        "A square box is a failure." * bool(node.states.failed),
        "A common cause or trigger also fails it." * system.is_struck(node.name),
    ]
    return as_states(" ".join(filter(None, [*facts, *notes])), boxes, labels)


def phase_boxes(node: Node) -> list[Box]:
    """One for each input of a mission; none for any other node."""
    if not isinstance(rule := node.rule, Phases):
        return []
    ends, boxes = ["0", *(_written(each, node) for each in rule.ends)], []
    for i in range(len(rule.inputs)):
        span = f"from {ends[i]}" if i == len(rule.inputs) - 1 else f"{ends[i]} to {ends[i + 1]}"
        stressed: dict[str, list[str]] = {}
        for name, factors in rule.stress:
            stressed.setdefault(_written(factors[i], node), []).append(name)
        stress = "; ".join(f"{listed(names)} \u00d7{factor}" for factor, names in stressed.items() if factor != "1")
        boxes.append(Box(0, 0, f"phase {i + 1}, {span}", stress, "more"))
    return boxes


def _written(value: Expression, node: Node, is_inner: bool = False) -> str:
    if isinstance(value, Number):
        return f"{value.value:.6g}".replace("e-0", "e-")
    if isinstance(value, Name):  # a prior that was written in place is named after its node
        return "uncertain" if value.name.startswith(f"{node.name}.") else value.name
    if value.function[0].isalpha():
        return f"{value.function}({', '.join(_written(each, node) for each in value.arguments)})"
    parts = [_written(each, node, True) for each in value.arguments]
    whole = value.function.join(parts if len(parts) > 1 else ["", *parts])
    return f"({whole})" if is_inner else whole
