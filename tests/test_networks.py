"""BIF, XDSL and NET: read as their own tools mean them, and written so that pyAgrum agrees."""

import pytest
from conftest import EXAMPLES, public_data
from random_models import random_nodes

import bayrel

FORMATS = ["bif", "xdsl", "net"]
HEAD = (
    "network n {}\nvariable A { type discrete [2] {x, y}; }\nvariable B { type discrete[3] "
    "{0, 1, any}; property p = (1, 2); }\n"
)
ROOTS = (
    "variable C { type discrete [ 2 ] { failed, fine }; } // a comment\nprobability (A) { table 0.1, "
    "0.9; }\nprobability (B) { table .2 .3 .5; }\n"
)
NET = (
    'net {} node A { states = ("x" "y"); } % a comment\nnode B { states = ("0" "1" "any"); } node C { label '
    '= "5% off"; states = ("failed" "fine"); }\n'
)
CPT = '<cpt id="{}">{}<parents>{}</parents><probabilities>{}</probabilities></cpt>'
SAME = {
    "rows.bif": HEAD
    + ROOTS
    + "probability (C | A, B) { (y, 1) .5, .5; (x, 0) .1, .9; (x, 1) .2, .8; (y, 0) .4, .6; "
    + "(x, any) .3, .7; default .6, .4; }",
    "table.bif": HEAD + ROOTS + 'probability ("C" "A" "B") { table .1 .2 .3 .4 .5 .6 .9 .8 .7 .6 .5 .4; }',
    "m.net": NET
    + "potential (A |) { data = (.1 .9); } potential (B) { data = (.2 .3 .5); } "
    + "potential (C | A B) { data = (((.1 .9) (.2 .8) (.3 .7)) ((.4 .6) (.5 .5) (.6 .4))); }",
    "m.xdsl": "<smile><nodes>"
    + "".join(
        CPT.format(name, "".join(f'<state id="{state}"/>' for state in states.split()), parents, numbers)
        for name, states, parents, numbers in [
            ("A", "x y", "", ".1 .9"),
            ("B", "0 1 any", "", ".2 .3 .5"),
            ("C", "failed fine", "A B", ".1 .9 .2 .8 .3 .7 .4 .6 .5 .5 .6 .4"),
        ]
    )
    + "</nodes></smile>",
}


@pytest.mark.parametrize("name", SAME)
def test_one_network_in_each_spelling(name, write):
    path = write(name, SAME[name])
    bayrel.load(path).convert(path.with_name("saved.yaml"))
    for model in map(bayrel.load, (path, path.with_name("saved.yaml"))):
        assert model.analyze(given={"A": "y", "B": 0}).probability("C") == pytest.approx(0.4)
        assert model.analyze(given="A=x").probability("C") == pytest.approx(0.02 + 0.06 + 0.15)
        assert model.diagnose(given="C=failed").configurations[0].states == {"A": "y", "B": "any", "C": "failed"}
        with pytest.raises(bayrel.InputError, match="no order"):
            model.importance()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("(x) .1, .9; }", "no row for"),
        ("(x) .1, .9; (x) .1, .9; }", "twice"),
        ("(x) .1, .9; (z) .1, .9; }", "no combination"),
        ("(x) .1, .9; (y) .1, .8; }", "sum to 1"),
        ("(x) .1, .9; (y) .1, a; }", "not a number"),
        ("(x) .1, .9; (y) 1; }", "needs 2 numbers"),
        ("(x) .1, .9; (y) .1, .9", "missing"),
    ],
)
def test_mistakes_have_a_line(table, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.bif", HEAD + ROOTS + "probability (C | A) { " + table))
    assert caught.value.line == 7


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "source", [*range(6), "plc-over-voltage", "task-system", "cooling-train", "common-cause", "alarm"]
)
def test_pyagrum_reads_what_is_written(source, suffix, tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    if isinstance(source, int):
        model = bayrel.Model(random_nodes(source), time=1.5)
    else:
        model = bayrel.load(public_data("bif", "alarm.bif") if source == "alarm" else EXAMPLES / f"{source}.yaml")
    path = tmp_path / f"m.{suffix}"
    model.convert(path)
    saved, peer = bayrel.load(path), pyagrum.LazyPropagation(pyagrum.loadBN(str(path)))
    names = [name for name in model.nodes if name in saved.nodes]
    assert set(model.tops) <= set(names)
    expected, found = (each.analyze(nodes=names).results[0].nodes for each in (model, saved))
    for name in names:
        assert list(found[name].values()) == pytest.approx(list(expected[name].values()), rel=1e-9, abs=1e-15)
        assert peer.posterior(name).tolist() == pytest.approx(list(expected[name].values()), abs=1e-6)


def test_what_a_format_cannot_hold_is_said(tmp_path):
    warnings = " ".join(bayrel.load(EXAMPLES / "cooling-train.yaml").convert(tmp_path / "m.bif").warnings)
    assert ("frozen at time 700" in warnings, "left out: Duty pump" in warnings) == (True, True)
    assert "sampled means" in " ".join(
        bayrel.load(EXAMPLES / "plc-uncertain-rate.yaml").convert(tmp_path / "m.net").warnings
    )
    with pytest.raises(bayrel.InputError, match=r'Galileo cannot hold "Pumps"'):
        bayrel.load(EXAMPLES / "cooling-train.yaml").convert(tmp_path / "m.dft")
    assert not (tmp_path / "m.dft").exists()


@pytest.mark.parametrize("suffix", FORMATS)
def test_what_pyagrum_writes_is_read(suffix, tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    pyagrum.initRandom(1)
    network = pyagrum.fastBN("A{x|y}->C{f|w}<-B{p|q|r};D{u|v}->C")
    pyagrum.saveBN(network, str(tmp_path / f"m.{suffix}"))
    found = bayrel.load(tmp_path / f"m.{suffix}").analyze().probability("C", "f")
    assert found == pytest.approx(pyagrum.LazyPropagation(network).posterior("C")[0], abs=1e-5)


def test_an_xdsl_table_longer_than_the_parsers_usual_limit(write):
    states = '<state id="a"/><state id="b"/>'
    table = f"<probabilities>0.25{' ' * 11_000_000}0.75</probabilities>"
    model = bayrel.load(write("n.xdsl", f'<smile><nodes><cpt id="X">{states}{table}</cpt></nodes></smile>'))
    assert model.analyze().probability("X", "b") == 0.75
