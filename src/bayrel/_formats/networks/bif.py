"""The Bayesian Interchange Format. Rows are matched by their labels."""

import itertools
import math
import re
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial

import numpy as np

from bayrel import _limits
from bayrel._errors import InputError, Place
from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.networks.words import C_COMMENT, QUOTED, Words, unquoted
from bayrel._model.document import Fields, Text, text_at
from bayrel._native.bif_rows import read_rows

_Entry = tuple[str, list[str], Place]  # a keyword or a row's label in its parentheses, and the numbers
_PLAIN = r"[^\s,|][^,|]*"
# Names in quotes or of one word; then names with spaces; then also intervals such as (0,5].
_LISTS = [
    re.compile(rf"{QUOTED}|{name}")
    for name in (r"[^\s,|]+", _PLAIN, rf"[(\[][^,()\[\]]*,[^,()\[\]]*[)\]]|{_PLAIN}", r"[^\s,][^,]*")
]
_WORD = r'[^\s,|{}();"]+'
_WORDS = rf"{_WORD}(?:, {_WORD})*"
# As most tools write them.
_PLAIN_VARIABLE = re.compile(
    rf"variable ({_WORD}) \{{\s*type discrete ?\[ ?([0-9]{{1,9}}) ?\] \{{ ?({_WORDS}) ?\}};\s*\}}"
)
_PLAIN_TABLE = re.compile(rf"probability \( ?({_WORD})(?: \| ({_WORDS}))? ?\) \{{(?(2)|\s*table\s+)([^}}]*)\}}")


def read_bif(text: str, file: str, warnings: list[str]) -> Fields:
    words, network = Words(text, file, C_COMMENT, "{}();|"), Network(warnings)
    definitions: list[Callable[[], None]] = []  # they wait for all variables
    while words.next:
        if _plain_variable(words, network):
            continue
        if definition := _plain_table(words, network):
            definitions.append(definition)
        elif words.take("network"):
            network.name = " ".join(words.names("{"))
            words.text_until("}")
        elif words.take("variable"):
            _variable(words, network)
        elif words.take("probability"):
            definitions.append(partial(_define, network, *_table(words)))
        else:
            raise words.unexpected('"variable" or "probability"')
    for define in definitions:
        define()
    return network.document()


def _plain_variable(words: Words, network: Network) -> bool:
    found = words.match(_PLAIN_VARIABLE)
    if not found or len(states := found[3].split(", ")) != int(found[2]):
        return False
    network.declare(text_at(found[1], words.place), states)
    words.take_match(found)
    return True


def _plain_table(words: Words, network: Network) -> Callable[[], None] | None:
    if not (found := words.match(_PLAIN_TABLE)):
        return None
    name, *parents = names = [
        text_at(each, words.place) for each in (found[1], *(found[2] or "").replace(",", "").split())
    ]
    if not all(map(network.__contains__, names)):
        return None
    states = ["\n".join([*network.states(parent), ""]).encode() for parent in parents]
    if (rows := read_rows(found[3].encode(), states, len(network.states(name)))) is None:
        return None
    if rows.size > _limits.TABLE_ENTRIES:
        return None
    words.take_match(found)
    return partial(network.set_table, name, parents, rows)


def _names(text: str, fit: Callable[[tuple[str, ...]], bool]) -> tuple[str, ...]:
    """Some tools part names by spaces, and others leave spaces and commas in them. The reading that fits counts."""

    def readings() -> Iterator[tuple[str, ...]]:
        return (tuple(map(unquoted, pattern.findall(text))) for pattern in _LISTS)

    return next(filter(fit, readings()), None) or next(readings())


def _variable(words: Words, network: Network) -> None:
    place = words.place
    name = text_at(unquoted(words.text_until("{")), place)
    if not name:
        raise InputError("a name is needed here", place)
    states: Sequence[str] = ()
    while not words.take("}"):
        if words.take("type"):
            states = _states(words, name)
        elif words.take("property"):
            words.text_until(";")
        else:
            raise words.unexpected('"type" or "property"')
    network.declare(name, states)


def _states(words: Words, name: Text) -> Sequence[str]:
    kind = re.fullmatch(r"discrete\[?([0-9]{0,9})\]?", "".join(words.text_until("{").split()).lower())
    written = words.text_until("}")
    words.take(";")
    if kind and not kind[1]:
        return _names(written, lambda states: "," not in written or len(states) <= written.count(",") + 1)
    if kind and len(states := _names(written, lambda states: len(states) == int(kind[1]))) == int(kind[1]):
        return states
    raise InputError(f'"{name}" must be discrete, with as many states as it says', name.place)


def _table(words: Words) -> tuple[Text, list[_Entry]]:
    place = words.place
    words.need("(")
    head, closed, rest = words.text_until("{").rpartition(")")
    if not closed or rest.strip():
        raise InputError('") {" is needed after the names', place)
    entries: list[_Entry] = []
    while not words.take("}"):
        line, key = words.place, words.next.lower()
        if key == "(":
            label, closed, numbers = words.text_until(";").rpartition(")")
            if not closed:
                raise InputError('")" is missing after this', line)
            entries.append((label + closed, words.items(numbers), line))
        elif words.take("property"):
            words.text_until(";")
        elif words.take("table") or words.take("default"):
            entries.append((key, words.items(words.text_until(";")), line))
        else:
            raise words.unexpected('a row, "table" or "default"')
    return text_at(head, place), entries


def _label(text: str, known: Container[object], count: int) -> tuple[str, ...]:
    if (plain := tuple(text.split(", "))) in known:  # as in every large table
        return plain
    label = _names(text, lambda label: label in known)
    return label if label in known else _names(text, lambda label: len(label) == count)


def _define(network: Network, head: Text, entries: Sequence[_Entry]) -> None:
    names = _names(head, lambda names: all(name in network for name in names))
    if not names:
        raise InputError("a name is needed here", head.place)
    name, *parents = (text_at(name, head.place) for name in names)
    *sizes, size = network.shape(name, parents)
    combinations = list(itertools.product(*map(network.states, parents)))
    known = {*combinations, "default"}
    rows: dict[object, tuple[list[str], Place]] = {}
    wild: dict[object, tuple[list[str], Place]] = {}
    for written, numbers, place in entries:
        key = _label(written[1:-1], known, len(parents)) if written.startswith("(") else written
        wanted = size * math.prod(sizes) if key == "table" else size
        if len(numbers) != wanted:
            raise InputError(f'"{name}" needs {wanted:,} numbers here, and has {len(numbers):,}', place)
        if key == "table":  # here its own state changes slowest
            rows.update((each, (numbers[i :: len(combinations)], place)) for i, each in enumerate(combinations))
        elif isinstance(key, tuple) and "*" in key and key not in known and len(key) == len(parents):
            matching = (each for each in combinations if all(a in ("*", b) for a, b in zip(key, each, strict=True)))
            wild.update(dict.fromkeys(matching, (numbers, place)))
        else:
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
