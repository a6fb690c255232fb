"""The Bayesian Interchange Format. Rows are matched by their labels."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from bayrel._errors import InputError, Place
from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.networks.words import Words
from bayrel._model.document import Fields, Text

_Entry = tuple[str | tuple[str, ...], list[str], Place]


def read_bif(text: str, file: str, warnings: list[str]) -> Fields:
    words, network, tables = Words(text, file, r"(?<!:)//[^\n]*|/\*.*?(?:\*/|\Z)", "{}();|"), Network(warnings), []
    while words.next:
        if words.take("network"):
            network.name = " ".join(words.names("{"))
            words.until("}")
        elif words.take("variable"):
            _variable(words, network)
        elif words.take("probability"):
            tables.append(_table(words))
        else:
            raise words.unexpected('"variable" or "probability"')
    for name, parents, entries in tables:
        _define(network, name, parents, entries)
    return network.document()


def _variable(words: Words, network: Network) -> None:
    name, states = words.name(), []
    words.need("{")
    while not words.take("}"):
        if words.take("type"):
            kind = re.fullmatch(r"discrete\[?([0-9]{0,9})\]?", "".join(words.until("{")).lower())
            states = words.names("}")
            if not kind or int(kind[1] or len(states)) != len(states):
                raise InputError(f'"{name}" must be discrete, with as many states as it says', name.place)
            words.need("}")
            words.take(";")
        elif words.take("property"):
            words.until(";")
        else:
            raise words.unexpected('"type" or "property"')
    network.declare(name, states)


def _table(words: Words) -> tuple[Text, list[Text], list[_Entry]]:
    words.need("(")
    name = words.name()
    words.take("|")
    parents = words.names(")")
    entries: list[_Entry] = []
    words.need(")")
    words.need("{")
    while not words.take("}"):
        place, key = words.place, words.next.lower()
        if key == "(":
            entries.append((tuple([each.strip('" ') for each in words.until(")")[1:]]), words.until(";"), place))
        elif key in ("table", "default", "property") and words.take(key):
            entries.append((key, words.until(";"), place))
        else:
            raise words.unexpected('a row, "table" or "default"')
    return name, parents, entries


def _define(network: Network, name: Text, parents: Sequence[Text], entries: Sequence[_Entry]) -> None:
    *sizes, size = network.shape(name, parents)
    combinations = list(itertools.product(*map(network.states, parents)))
    known = {*combinations, "default"}
    rows: dict[object, tuple[list[str], Place]] = {}
    wild: dict[object, tuple[list[str], Place]] = {}
    for key, numbers, place in entries:
        wanted = size * math.prod(sizes) if key == "table" else size
        if key != "property" and len(numbers) != wanted:
            raise InputError(f'"{name}" needs {wanted:,} numbers here, and has {len(numbers):,}', place)
        if key == "table":  # here its own state changes slowest
            rows.update((each, (numbers[i :: len(combinations)], place)) for i, each in enumerate(combinations))
        elif isinstance(key, tuple) and "*" in key and key not in known and len(key) == len(parents):
            matching = (each for each in combinations if all(a in ("*", b) for a, b in zip(key, each, strict=True)))
            wild.update(dict.fromkeys(matching, (numbers, place)))
        elif key != "property":
            if key not in known or key in rows:
                why = "comes twice" if key in rows else f"is no combination of the states of {', '.join(parents)}"
                raise InputError(f'"{name}": the row ({key if isinstance(key, str) else ", ".join(key)}) {why}', place)
            rows[key] = numbers, place
    rows = wild | rows
    for lacking in (each for each in combinations if each not in rows and "default" not in rows):
        raise InputError(f'"{name}" has no row for ({", ".join(lacking)})', name.place)
    found = [rows.get(each) or rows["default"] for each in combinations]
    network.define(name, parents, [word for numbers, _ in found for word in numbers], [place for _, place in found])


def as_bif(title: str, variables: Sequence[Variable]) -> str:
    lines, states = [f"network {title} {{", "}"], {each.name: each.states for each in variables}
    for each in variables:
        lines += [
            f"variable {each.name} {{",
            f"  type discrete [ {len(each.states)} ] {{ {', '.join(each.states)} }};",
            "}",
        ]
    for each in variables:
        lines.append(f"probability ( {each.name}{' | ' * bool(each.parents)}{', '.join(each.parents)} ) {{")
        labels = itertools.product(*(states[parent] for parent in each.parents))
        for label, row in zip(labels, np.reshape(each.table, (-1, len(each.states))), strict=True):
            lines.append(f"  {'(' + ', '.join(label) + ')' if label else 'table'} {spelt(row, ', ')};")
        lines.append("}")
    return "\n".join(lines) + "\n"
