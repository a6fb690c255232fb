"""Hugin's NET language, for discrete chance nodes."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError
from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.networks.words import Words
from bayrel._model.document import Fields, Text

_OTHER_KINDS = ("continuous", "decision", "function", "class", "instance", "temporal")
_Attributes = dict[str, list[str]]


def read_net(text: str, file: str, warnings: list[str]) -> Fields:
    words, network = Words(text, file, r"%[^\n]*", "{}()[];|="), Network(warnings, has_weights=True)
    potentials: list[tuple[Text, list[Text], _Attributes]] = []
    utilities = set()
    if is_class := words.take("class"):  # a whole network may be one class
        network.name = words.name()
        words.need("{")
    while words.next != ("}" if is_class else ""):
        words.take("discrete")
        if words.take("net"):
            network.name = " ".join(_attributes(words).get("name", ()))
        elif words.take("node"):
            name, attributes = words.name(), _attributes(words)
            network.declare(name, _states(attributes), " ".join(attributes.get("label", ())))
        elif words.take("utility"):
            name, _ = words.name(), _attributes(words)
            network.leave_out_utility(name)
            utilities.add(name)
        elif words.take("potential"):
            words.need("(")
            name = words.name()
            parents = words.names(")") if words.take("|") else []
            words.need(")")
            potentials.append((name, parents, _attributes(words)))
        elif words.next.lower() in _OTHER_KINDS:
            raise InputError(f'"{words.next}" is not supported: only discrete chance nodes are', words.place)
        elif is_class and words.next:  # one of its attributes
            words.name()
            words.need("=")
            words.text_until(";")
        else:
            raise words.unexpected('"node" or "potential"')
    if is_class and words.take("}") and words.next:
        raise InputError("only a file of one class is supported", words.place)
    for name, parents, attributes in potentials:
        if name not in utilities:
            _define(network, name, parents, attributes)
    return network.document()


def _attributes(words: Words) -> _Attributes:
    words.need("{")
    found = {}
    while not words.take("}"):
        key = words.name().lower()
        words.need("=")
        found[key] = words.items(words.text_until(";"))
    return found


def _states(attributes: _Attributes) -> list[str]:
    """A state with no label goes by its value, its interval or its number."""
    labels, values = attributes.get("states", []), attributes.get("state_values", [])
    if not values:
        values = [str(i) for i in range(len(labels))]
    elif len(values) != len(labels) and (labels or attributes.get("subtype") != ["number"]):
        values = [f"{low}-{high}" for low, high in pairwise(values)]
    if not any(labels):
        return values
    return (
        [label or value for label, value in zip(labels, values, strict=True)] if len(values) == len(labels) else labels
    )


def _define(network: Network, name: Text, parents: Sequence[Text], attributes: _Attributes) -> None:
    has_expressions = any(attributes.get("model_data", ()))
    if "data" in attributes:
        if has_expressions:
            network.note("the saved table was read, and not the expressions that go with it", name)
        network.define(name, parents, attributes["data"])
    elif has_expressions:
        cause = 'has expressions and no "data". In Hugin, generate its table, delete the expressions and save again'
        raise InputError(f'"{name}" {cause}', name.place)
    else:
        *sizes, size = network.shape(name, parents)
        network.set_table(name, parents, np.full((math.prod(sizes), size), 1 / size))
        network.note('with no "data", all states were taken as equally likely, as Hugin does', name)


def as_net(title: str, variables: Sequence[Variable]) -> str:
    lines = ["net {", f'  name = "{title}";', "}"]
    for each in variables:
        label = " ".join((each.label or each.name).replace('"', "'").split())
        states = " ".join(f'"{state}"' for state in each.states)
        lines += [f"node {each.name} {{", f"  states = ({states});", f'  label = "{label}";', "}"]
    for each in variables:
        head = f"potential ({each.name}{' | ' * bool(each.parents)}{' '.join(each.parents)}) {{"
        lines += [head, f"  data = {_nested(each.table)};", "}"]
    return "\n".join(lines) + "\n"


def _nested(table: Floats) -> str:
    return "(" + (spelt(table) if table.ndim == 1 else "\n    ".join(map(_nested, table))) + ")"
