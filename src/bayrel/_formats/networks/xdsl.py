"""GeNIe's XDSL, for chance and deterministic nodes."""

from collections.abc import Sequence
from pathlib import Path

from lxml import etree

from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.xml_file import XmlFile, as_bytes, printable
from bayrel._model.document import Fields, text_at


def read_xdsl(path: Path, warnings: list[str]) -> Fields:
    file, network = XmlFile(path, "smile", "an XDSL file"), Network(warnings)
    network.name = file.root.get("id")
    labels = {each.get("id"): each.findtext("name") for each in file.root.iterfind("extensions//node")}
    nodes = file.root.findall("nodes/*")
    for element in (*nodes, *file.root.findall("dynamic")):
        if element.tag not in ("cpt", "deterministic"):
            raise file.unsupported(element, "; in GeNIe, change the node's type to general chance")
        name = file.attribute(element, "id")
        network.declare(name, [file.attribute(state, "id") for state in element.iterfind("state")], labels.get(name))
    for element in nodes:
        name = file.attribute(element, "id")
        parents = [text_at(each, name.place) for each in element.findtext("parents", "").split()]
        words = element.findtext("probabilities", "").split()
        if element.tag == "deterministic":
            words = [
                str(int(state == result))
                for result in element.findtext("resultingstates", "").split()
                for state in network.states(name)
            ]
        network.define(name, parents, words)
    return network.document()


def as_xdsl(title: str, variables: Sequence[Variable]) -> bytes:
    root = etree.Element("smile", version="1.0", id=title, numsamples="10000")
    nodes = etree.SubElement(root, "nodes")
    picture = etree.SubElement(etree.SubElement(root, "extensions"), "genie", version="1.0", app="bayrel", name=title)
    depths: dict[str, int] = {}
    for each in variables:
        node = etree.SubElement(nodes, "cpt", id=each.name)
        for state in each.states:
            etree.SubElement(node, "state", id=state)
        if each.parents:
            etree.SubElement(node, "parents").text = " ".join(each.parents)
        etree.SubElement(node, "probabilities").text = spelt(each.table)
        depths[each.name] = 1 + max(map(depths.__getitem__, each.parents), default=0)
    filled: dict[int, int] = {}
    for each in variables:
        depth = depths[each.name]
        left = filled[depth] = filled.get(depth, -80) + 100
        shown = etree.SubElement(picture, "node", id=each.name)
        etree.SubElement(shown, "name").text = printable(each.label or each.name)
        etree.SubElement(shown, "interior", color="e5f6f7")
        etree.SubElement(shown, "outline", color="000080")
        etree.SubElement(shown, "font", color="000000", name="Arial", size="8")
        etree.SubElement(shown, "position").text = f"{left} {100 * depth} {left + 80} {100 * depth + 40}"
    return as_bytes(root)
