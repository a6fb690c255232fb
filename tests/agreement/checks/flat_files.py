"""An exported fault tree gives the same answers as tables, and as the flat files of SAPHIRE and CAFTA."""

import re

from lxml import etree

import bayrel
from agreement.trial import SOLVED, Number

_SIGNS = {"and": "*", "or": "+"}


def _gates(root):
    """Each with its kind, its vote, and its inputs, of which a negated one starts with a minus."""

    def named(element):
        return f"-{element[0].get('name')}" if element.tag == "not" else element.get("name")

    for gate in root.iter("define-gate"):
        formula = gate[-1]
        if formula.tag == "xor":  # which only tables have
            a, b = map(named, formula)
            not_a, not_b = (each[1:] if each[0] == "-" else f"-{each}" for each in (a, b))
            yield from ((f"{gate.get('name')}.{i}", "and", 0, own) for i, own in enumerate([[a, not_b], [not_a, b]]))
            yield gate.get("name"), "or", 0, [f"{gate.get('name')}.{i}" for i in range(2)]
        elif formula.tag in ("and", "or", "atleast"):
            yield gate.get("name"), formula.tag, formula.get("min"), [*map(named, formula)]
        else:
            yield gate.get("name"), "or", 0, [named(formula)]


def _files(gates, chances):
    def lines(row, rows):
        return "".join(row(*each) + "\n" for each in rows)

    def kind(form, needs, inputs):
        return f"{needs}/{len(inputs)}" if needs else form.upper()

    return {
        "gates.csv": "name;type;inputs\n" + lines(lambda name, *own: f"{name};{kind(*own)};{', '.join(own[2])}", gates),
        "events.csv": "name,probability\n" + lines("{},{!r}".format, chances.items()),
        "m.ftl": "P, T =\n"
        + lines(
            lambda name, *own: f"{name} {kind(*own)} " + " ".join(re.sub("^-", "/", each) for each in own[2]), gates
        ),
        "m.bei": "P =\n" + lines("{}, 1, , , , {!r}, 0, 0, 0".format, chances.items()),
        "m.ftp": lines(lambda name, form, needs, own: f"{name} {needs or _SIGNS[form]} {' '.join(own)}", gates)
        + "ENDTREE\nIMPORT\n"
        + lines("{1!r} {0}".format, chances.items()),
    }


def compare_flat_files(trial, file):
    """Flat files hold independent events of fixed probabilities, so the export must have no others."""
    root = etree.parse(file).getroot()
    gates = list(_gates(root))
    if not gates or any(each.tag.endswith(("-deviate", "CCF-group")) for each in root.iter()):
        return
    names = [each.get("name") for each in root.iter("define-basic-event", "define-house-event", "define-gate")]
    (expected,) = bayrel.load(file).analyze(time=trial.time, nodes=names).results
    own = [name for name in names if name in {gate[0] for gate in gates}]
    chances = {name: expected.nodes[name]["failed"] for name in names if name not in own}
    for name, text in _files(gates, chances).items():
        (trial.folder / name).write_text(text, encoding="utf-8")
    for files in (("gates.csv", "events.csv"), ("m.ftl",), ("m.ftp",)):
        (found,) = bayrel.load(*(trial.folder / each for each in files)).analyze(nodes=own).results
        for name in own:
            numbers = (Number(each.nodes[name]["failed"], 0.0) for each in (found, expected))
            trial.equal(f"{files[0]}: probabilities", name, *numbers, SOLVED)
