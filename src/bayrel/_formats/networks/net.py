"""Hugin's NET language, for discrete chance nodes."""

from collections.abc import Sequence
from itertools import pairwise

from bayrel._arrays import Floats
from bayrel._errors import InputError
from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.networks.words import Words
from bayrel._model.document import Fields

_OTHER_KINDS = ("continuous", "decision", "utility", "function", "class", "instance", "temporal")


def read_net(text: str, file: str, warnings: list[str]) -> Fields:
    words, network, tables = Words(text, file, r"%[^\n]*", "{}()[];|="), Network(warnings), []
    if is_class := words.take("class"):  # a whole network may be one class
        network.name = words.name()
        words.need("{")
    while words.next != ("}" if is_class else ""):
        words.take("discrete")
        if words.take("net"):
            network.name = " ".join(_attributes(words).get("name", ()))
        elif words.take("node"):
            name, attributes = words.name(), _attributes(words)
            states, values = attributes.get("states", []), attributes.get("state_values", [])
            if not any(states):  # a numbered node may leave its labels empty
                states = values if len(values) == len(states) else [f"{a}-{b}" for a, b in pairwise(values)]
            network.declare(name, states, " ".join(attributes.get("label", ())))
        elif words.take("potential"):
            words.need("(")
            name = words.name()
            parents = words.names(")") if words.take("|") else []
            words.need(")")
            if "data" not in (attributes := _attributes(words)):
                raise InputError(f'"{name}" has no "data"; tables from expressions are not supported', name.place)
            tables.append((name, parents, attributes["data"]))
        elif words.next.lower() in _OTHER_KINDS:
            raise InputError(f'"{words.next}" is not supported: only discrete chance nodes are', words.place)
        elif is_class and words.next:  # one of its attributes
            words.name()
            words.need("=")
            words.until(";")
        else:
            raise words.unexpected('"node" or "potential"')
    if is_class and words.take("}") and words.next:
        raise InputError("only a file of one class is supported", words.place)
    for table in tables:
        network.define(*table)
    return network.document()


def _attributes(words: Words) -> dict[str, list[str]]:
    words.need("{")
    found = {}
    while not words.take("}"):
        key = words.name().lower()
        words.need("=")
        found[key] = [word.strip('"').strip() for word in words.until(";") if word not in "()"]
    return found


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
