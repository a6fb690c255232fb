"""XMLBIF, as JavaBayes, SamIam, Weka, pgmpy and pyAgrum write it."""

from collections.abc import Sequence
from pathlib import Path

from lxml import etree

from bayrel._formats.networks.tables import Network, Variable, spelt
from bayrel._formats.xml_file import Element, XmlFile, as_bytes, content_of
from bayrel._model.document import Fields, Text, text_at


def read_xmlbif(path: Path, content: bytes, warnings: list[str]) -> Fields:
    file, network = XmlFile(path, None, "an XMLBIF file", warnings, long_texts=True, content=content), Network(warnings)
    for element in file.root.iter(etree.Element):  # tools differ in letter case, and some add a namespace
        element.tag = element.tag.rpartition("}")[2].rpartition(":")[2].upper()
    if len(bodies := file.root.findall("NETWORK")) != 1:
        raise file.error(f"an XMLBIF file needs one <NETWORK>, and this has {len(bodies)}", file.root)
    network.name = content_of(bodies[0].find("NAME"))

    def names(element: Element, *tags: str) -> list[Text]:
        return [text_at(content_of(each), file.place(each)) for each in element.iterchildren(*tags)]

    def only(element: Element, tag: str) -> Text:
        if len(found := names(element, tag)) != 1 or not found[0]:
            raise file.error(f"<{element.tag}> needs one <{tag}>", element)
        return found[0]

    utilities = set()
    for variable in bodies[0].iterchildren("VARIABLE"):
        name, kind = only(variable, "NAME"), _attribute(variable, "TYPE").lower()
        if kind == "utility":
            network.leave_out_utility(name)
            utilities.add(name)
        elif kind in ("", "nature", "chance", "discrete"):
            network.declare(name, names(variable, "OUTCOME", "VALUE"))
        else:
            raise file.error(f'"{name}" is of the type "{kind}"; only chance nodes are supported', variable)
    for table in bodies[0].iterchildren("DEFINITION", "PROBABILITY"):
        if (name := only(table, "FOR")) in utilities:
            continue
        words, size = only(table, "TABLE").replace(",", " ").split(), len(network.states(name))
        # Before version 0.3 a node's own state changed slowest, as in BIF.
        if table.tag == "PROBABILITY" and _attribute(file.root, "VERSION") < "0.3" and len(words) % size == 0:
            count = len(words) // size
            words = [word for row in range(count) for word in words[row::count]]
        network.define(name, names(table, "GIVEN"), words)
    return network.document()


def _attribute(element: Element, key: str) -> str:
    return element.get(key, element.get(key.lower(), "")).strip()


def as_xmlbif(title: str, variables: Sequence[Variable]) -> bytes:
    def add(parent: Element, tag: str, *texts: str) -> None:
        for text in texts:
            etree.SubElement(parent, tag).text = text

    root = etree.Element("BIF", VERSION="0.3")
    network = etree.SubElement(root, "NETWORK")
    add(network, "NAME", title)
    for variable in variables:
        declared = etree.SubElement(network, "VARIABLE", TYPE="nature")
        add(declared, "NAME", variable.name)
        add(declared, "OUTCOME", *variable.states)
    for variable in variables:
        definition = etree.SubElement(network, "DEFINITION")
        add(definition, "FOR", variable.name)
        add(definition, "GIVEN", *variable.parents)
        add(definition, "TABLE", spelt(variable.table))
    return as_bytes(root)
