"""Netica's DNET language, for nature nodes that have states."""

import re
from collections.abc import Sequence
from itertools import pairwise

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._formats.networks.tables import Network
from bayrel._formats.networks.words import C_COMMENT, QUOTED, Words, unquoted
from bayrel._model.document import Fields, Text, text_at

_Node = dict[str, str]  # each field's value, as it is written


def read_dne(text: str, file: str, warnings: list[str]) -> Fields:
    words, network = Words(text, file, C_COMMENT, "{}();="), Network(warnings)
    words.need("bnet")
    network.name = words.name()
    nodes = []
    for name, node in _nodes(words):
        kind = node.get("kind", "NATURE").upper()
        if kind == "UTILITY":
            network.leave_out_utility(name)
        elif kind == "NATURE":
            network.declare(name, _states(name, node, words), unquoted(node.get("title", "")))
            nodes.append((name, node))
        elif kind not in ("CONSTANT", "ASSUME"):  # those are captions, and numbers for equations
            raise InputError(f'"{name}" is of the kind {kind}; only nature nodes are supported', name.place)
    for name, node in nodes:
        _define(network, name, node, words)
    return network.document()


def _nodes(words: Words) -> list[tuple[Text, _Node]]:
    nodes: list[tuple[Text, _Node]] = []
    classes: dict[str, _Node] = {}
    words.need("{")
    while not words.take("}"):
        is_class = words.take("define")
        if not words.take("node"):
            _field(words)
            continue
        name, node = words.name(), _Node()
        if words.take("("):
            for base in words.names(")"):
                if base not in classes:
                    raise InputError(f'"{name}" inherits from "{base}", which is not defined before it', base.place)
                node |= classes[base]
            words.need(")")
        words.need("{")
        while not words.take("}"):
            node |= _field(words)
        words.take(";")
        if is_class:
            classes[name] = node
        else:
            nodes.append((name, node))
    words.take(";")
    if words.next:
        raise InputError("only a file of one network is supported", words.place)
    return nodes


def _field(words: Words) -> _Node:
    """A field with its value. Blocks, which hold only the picture and users' notes, are skipped."""
    key = words.name()
    value = words.statement()
    if key.lower() not in ("visual", "user") and re.search(
        r"\b(parents|probs|functable)\s*=", re.sub(QUOTED, "", value)
    ):
        raise InputError(f'"{key}" is misspelt, or a ";" is missing after its value', key.place)
    return {key.lower(): value[1:].strip()} if value.startswith("=") else {}


def _states(name: Text, node: _Node, words: Words) -> list[str]:
    """Their names, or else their titles, their levels or their numbers."""
    if states := words.items(node.get("states", "")):
        return states
    levels = words.items(node.get("levels", ""))
    if _is_continuous(node):
        levels = [f"{low} to {high}" for low, high in pairwise(levels)]
        if not levels:
            raise InputError(f'"{name}" is continuous. In Netica, discretize it and save again', name.place)
    # A title may be left out, and its comma then keeps the place.
    titles = [unquoted(each) for each in re.findall(rf"[(,]\s*({QUOTED})?", node.get("statetitles", ""))]
    written = node.get("numstates", "")
    count = len(levels) or (int(written[:9]) if written.isdecimal() else len(titles))
    if count > _limits.STATES:
        raise LimitError(f'"{name}" has more than {_limits.STATES:,} states', name.place)
    titles += [""] * count
    return [titles[i] or (levels[i] if levels else f"s{i}") for i in range(count)]


def _is_continuous(node: _Node) -> bool:
    return node.get("discrete", "").upper() == "FALSE"


def _define(network: Network, name: Text, node: _Node, words: Words) -> None:
    parents = [text_at(each, name.place) for each in words.items(node.get("parents", ""))]
    states, levels = network.states(name), words.items(node.get("levels", ""))
    if any(delay != "0" for delay in words.items(node.get("delays", ""))):
        raise InputError(f'"{name}" has links with a time delay. In Netica, expand time and save that', name.place)
    if node.keys() & {"evidence", "likelihood", "value"}:
        network.note("the findings saved in the file were not entered; give them with --given", name)
    if node.get("eqndirty", "").upper() == "TRUE":
        network.note("the saved table was read, which is older than the equation", name)
    entries = words.items(node.get("probs") or node.get("functable") or "")
    if not entries and "equation" in node:
        cause = 'has an equation and no table. In Netica, choose "Equation to Table" and save again'
        raise InputError(f'"{name}" {cause}', name.place)
    if any(entry == "*" or entry.startswith("@") for entry in entries):
        raise InputError(
            f'the table of "{name}" has rows that are empty or marked impossible; fill them in', name.place
        )
    if node.get("probs"):
        network.define(name, parents, _with_certain_rows(entries, states))
    elif entries:
        results = {entry: _result(entry, states, levels, _is_continuous(node)) for entry in set(entries)}
        network.define_function(name, parents, [results[entry] for entry in entries])


def _with_certain_rows(entries: Sequence[str], states: Sequence[str]) -> list[str]:
    """A state's name, or its number as in #0, stands for the row in which it is certain."""
    certain = {f"#{i}": i for i in range(len(states))} | {s: i for i, s in enumerate(states) if s.isidentifier()}
    numbers: list[str] = []
    for entry in entries:
        numbers += [str(int(i == certain[entry])) for i in range(len(states))] if entry in certain else [entry]
    return numbers


def _result(entry: str, states: Sequence[str], levels: Sequence[str], is_continuous: bool) -> str:
    """The state that an entry of a function's table means. One that means none is left for the table's check."""
    if re.fullmatch(r"#[0-9]{1,9}", entry) and int(entry[1:]) < len(states):
        return states[int(entry[1:])]
    try:
        value, bounds = float(entry), [float(level) for level in levels]
    except ValueError:
        return entry
    if not is_continuous:
        return next((state for state, level in zip(states, bounds, strict=False) if level == value), entry)
    # An interval holds its lower end. Its upper end counts only where no other interval holds it.
    intervals = [(state, min(ends), max(ends)) for state, ends in zip(states, pairwise(bounds), strict=False)]
    inside = [state for state, low, high in intervals if low <= value < high or low == value == high]
    return next(iter(inside or [state for state, _, high in intervals if value == high]), entry)
