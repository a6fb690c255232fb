"""GeNIe's XDSL, for chance, deterministic and noisy-MAX nodes.

In GeNIe's tables the last parent changes fastest, and in pyAgrum's the first. The file says which wrote it.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from lxml import etree

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._formats.networks.noisy_max import define_noisy_max
from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.xml_file import Element, XmlFile, as_bytes, content_of, printable
from bayrel._model.document import Fields, Text, text_at


def read_xdsl(path: Path, content: bytes, warnings: list[str]) -> Fields:
    file = XmlFile(path, "smile", "an XDSL file", warnings, long_texts=True, content=content)
    network = Network(warnings)
    network.name = file.root.get("id")
    # Submodels are only a part of the picture, in which the labels stand at any depth.
    labels = {each.get("id"): each.findtext("name") for each in file.root.iterfind("extensions//node")}
    nodes = {}
    for element in (*file.root.findall("nodes/*"), *file.root.findall("dynamic")):
        if element.tag in ("utility", "mau"):
            network.leave_out_utility(file.attribute(element, "id"))
            continue
        if element.tag not in ("cpt", "deterministic", "noisymax"):
            raise file.unsupported(element, "; in GeNIe, change the node's type to general chance")
        name = file.attribute(element, "id")
        states = [file.attribute(state, "id") for state in element.iterfind("state")]
        faults = [file.attribute(state, "id") for state in element.iterfind("state[@fault='true']")]
        network.declare(name, states, labels.get(name), faults)
        nodes[name] = element
    backwards = any(each.get("app", "").startswith("aGrUM") for each in file.root.iterfind("extensions/genie"))
    if backwards and any(len(each.findtext("parents", "").split()) > 1 for each in nodes.values()):
        warnings.append(f"{path}: pyAgrum wrote it, so its tables were read in pyAgrum's order, which is not GeNIe's")
    spaced = [name for name in nodes if " " in name]
    for name, element in nodes.items():
        parents = [text_at(each, name.place) for each in _names(content_of(element.find("parents")), spaced)]
        if element.tag == "noisymax":
            _noisy_max(network, name, parents, element)
        elif element.tag == "deterministic":
            results = _names(content_of(element.find("resultingstates")), network.states(name))
            network.define_function(name, parents[::-1] if backwards else parents, results)
        else:
            network.define(name, parents[::-1] if backwards else parents, element.findtext("probabilities", "").split())
    return network.document()


def _names(text: str, known: Iterable[str]) -> list[str]:
    """Spaces part the names, but tools other than GeNIe also leave them inside one."""
    spaced = sorted((name for name in known if " " in name), key=len, reverse=True)
    return re.findall("".join(rf"{re.escape(name)}(?!\S)|" for name in spaced) + r"\S+", text)


def _noisy_max(network: Network, name: Text, parents: Sequence[Text], element: Element) -> None:
    """`strengths` lists each parent's states from the strongest to the one with no effect.

    The rows of `parameters` follow that order, and the leak comes last.
    """
    sizes = [len(network.states(parent)) for parent in parents]
    rows = network.rows(name, element.findtext("parameters", "").split(), sum(sizes) + 1)
    strengths = element.findtext("strengths", "").split() or [str(i) for size in sizes for i in range(size)]
    effects, start = [], 0
    for parent, size in zip(parents, sizes, strict=True):
        order, effect = strengths[start : start + size], rows[start : start + size]
        if len(strengths) != sum(sizes) or set(order) != set(map(str, range(size))):
            raise InputError(f'"{name}": <strengths> must number each state of "{parent}" once, from 0', name.place)
        if effect[-1, :-1].any():
            cause = f'the last state of "{parent}" in <strengths> must have no effect, so its row must be 0 .. 0 1'
            raise InputError(f'"{name}": {cause}', name.place)
        effects.append(effect[np.argsort(np.array(order, int))])
        start += size
    define_noisy_max(network, name, parents, effects, rows[-1])


def in_either_order(variable: Variable, fresh: Callable[[str], str]) -> Iterator[Variable]:
    """The variable with a table that reads the same in both orders, after the helpers that this needs.

    Two helpers each number the states of half the parents, in ranges that do not meet, so they can change places.
    """
    *sizes, size = variable.table.shape
    if np.array_equal(variable.table.ravel(), np.moveaxis(variable.table, -1, 0).ravel("F")):
        yield variable
        return
    cut = min(range(1, len(sizes)), key=lambda cut: math.prod(sizes[:cut]) + math.prod(sizes[cut:]))
    left, right = math.prod(sizes[:cut]), math.prod(sizes[cut:])
    count = left + right
    if count * count * size > 4 * _limits.TABLE_ENTRIES:
        raise LimitError(f'the table of "{variable.name}" is too large for XDSL; write .net, which GeNIe opens too')
    helpers = [fresh(f"{variable.name}_{side}") for side in "ab"]
    for name, half, rows in zip(helpers, (slice(cut), slice(cut, None)), np.split(np.eye(count), [left]), strict=True):
        states = [f"s{i}" for i in range(count)]
        yield from in_either_order(
            Variable(name, states, variable.parents[half], rows.reshape(*sizes[half], -1)), fresh
        )
    table = np.tile(np.eye(size)[0], (count, count, 1))
    table[:left, left:] = variable.table.reshape(left, right, size)
    table[left:, :left] = table[:left, left:].transpose(1, 0, 2)
    yield variable._replace(parents=helpers, table=table)


def as_xdsl(title: str, variables: Sequence[Variable]) -> bytes:
    root = etree.Element("smile", version="1.0", id=title, numsamples="10000")
    nodes = etree.SubElement(root, "nodes")
    picture = etree.SubElement(etree.SubElement(root, "extensions"), "genie", version="1.0", app="bayrel", name=title)
    depths: dict[str, int] = {}
    for each in variables:
        node = etree.SubElement(nodes, "cpt", id=each.name)
        for state in each.states:
            element = etree.SubElement(node, "state", id=state)
            if state in each.failed:
                element.set("fault", "true")
        if each.parents:
            etree.SubElement(node, "parents").text = " ".join(each.parents)
        etree.SubElement(node, "probabilities").text = spelt(each.table)
        depths[each.name] = 1 + max(map(depths.__getitem__, each.parents), default=0)
    filled: dict[int, int] = {}
    for each in variables:
        depth = depths[each.name]
        left = filled[depth] = filled.get(depth, -80) + 100
        shown = etree.SubElement(picture, "node", id=each.name)
        etree.SubElement(shown, "name").text = each.name  # pyAgrum renames the node to this
        etree.SubElement(shown, "interior", color="e5f6f7")
        etree.SubElement(shown, "outline", color="000080")
        etree.SubElement(shown, "font", color="000000", name="Arial", size="8")
        etree.SubElement(shown, "position").text = f"{left} {100 * depth} {left + 80} {100 * depth + 40}"
        if each.label and each.label != each.name:
            etree.SubElement(shown, "comment").text = printable(each.label)
    return as_bytes(root)
