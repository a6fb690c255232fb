"""Networks as Hugin, GeNIe, Netica and the tools of XMLBIF save them."""

import itertools
import math
import random

import pytest

import bayrel
from bayrel._formats.networks import bif
from bayrel._model.document import detached

# P(C=bad | A, B), which tells the two parents and their orders apart.
BAD = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
ROWS = " ".join(f"{bad} {1 - bad:.1f}" for bad in BAD)
XMLBIF = """<?xml version="1.0"?>
<!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> <!ATTLIST BIF VERSION CDATA #REQUIRED> ]>
<BIF VERSION="{version}" {more}><NETWORK><NAME>n</NAME>
<VARIABLE TYPE="nature"><NAME>A</NAME><{state}>x</{state}><{state}>y</{state}><PROPERTY>p = 1</PROPERTY></VARIABLE>
<VARIABLE><NAME>B</NAME><{state}>p</{state}><{state}>q</{state}><{state}>r</{state}></VARIABLE>
<VARIABLE><NAME>C</NAME><{state}>bad</{state}><{state}>fine</{state}></VARIABLE>
<{table}><FOR>A</FOR><TABLE>0.1 <!-- x --> 0.9</TABLE></{table}><{table}><FOR>B</FOR><TABLE>.2 .3 .5</TABLE></{table}>
<{table}><FOR>C</FOR><GIVEN>A</GIVEN><GIVEN>B</GIVEN><TABLE>{rows}</TABLE></{table}>
</NETWORK></BIF>"""
NEW = {"version": "0.3", "more": "", "state": "OUTCOME", "table": "DEFINITION", "rows": ROWS}
OLD = {"version": "0.2", "state": "VALUE", "table": "PROBABILITY", "rows": ".1 .2 .3 .4 .5 .6 .9 .8 .7 .6 .5 .4"}
DNE = """// ~->[DNET-1]->~
bnet n {
autoupdate = TRUE; comment = "a; b } \\"c\\" \\
    d";
visual V1 { nodefont = font {shape= "Arial"; size= 9;}; NodeSet Node {BuiltIn = 1;}; };
define node Nature { kind = NATURE; discrete = TRUE; };
node TITLE1 { kind = CONSTANT; discrete = FALSE; parents = (); title = "A caption"; };
node A (Nature) { states = (x, y); parents = (); probs =
    // x y
    (0.1, 0.9); visual V1 { center = (1, 2); link 1 { path = ((1, 2), (3, 4)); }; }; };
node B { kind = NATURE; statetitles = ("p", "q", "r"); levels = (1, 2, 3); probs = (0.2, 0.3, 0.5); };
node C { kind = NATURE; discrete = TRUE; chance = CHANCE; states = (bad, fine); parents = (A, B);
    probs = (((.1, .9), (.2, .8), (.3, .7)), // x
             ((.4, .6), (.5, .5), (.6, .4))); numcases = 3; };
%s
};"""
HUGIN = """% saved by Hugin
net { node_size = (80 40); HR_Desc = "50% of \\"it\\"; or (less)"; }
discrete node A { label = ""; position = (1 2); states = ("x" "y"); HR_State_0 = ""; }
node B { states = ("p" "q" "r"); subtype = label; } node C { states = ("bad" "fine"); } utility U { label = ""; }
potential (A) { data = (1 9); experience = 10; } potential (B |) { data = (2 3 5); }
potential (C | A B) { data = (((1 9) % x p
  (1 4) (30 70)) ((2 3) (1 1) (0.6 0.4))); model_nodes = (); }
potential (U | C) { data = (-100 0); }"""
SAME = {
    "new.xmlbif": XMLBIF.format(**NEW),
    "new.bif": XMLBIF.format(**NEW),
    "small.bifxml": XMLBIF.format(**NEW).replace("OUTCOME", "outcome"),
    "namespace.xml": XMLBIF.format(**NEW | {"more": 'xmlns="urn:example:XMLBIFv0_3"'}),
    "old.xml": XMLBIF.format(**NEW | OLD),
    "m.dne": DNE % "",
    "m.net": HUGIN,
}


@pytest.mark.parametrize("name", SAME)
def test_each_row_goes_with_its_parents(name, write):
    model = bayrel.load(write(name, SAME[name]))
    assert set(model.nodes) == {"A", "B", "C"}
    for (a, b), bad in zip(itertools.product("xy", "pqr"), BAD, strict=True):
        assert model.analyze(given={"A": a, "B": b}).probability("C", "bad") == pytest.approx(bad)
    assert model.analyze().probability("C", "bad") == pytest.approx(0.1 * 0.23 + 0.9 * 0.53)


@pytest.mark.parametrize("suffix", ["bifxml", "net", "bif"])
def test_against_pyagrum(suffix, tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    pyagrum.initRandom(2)
    network = pyagrum.fastBN("A{x|y}->C{f|w|z}<-B{p|q|r};D{u|v}->C->E[4]<-A")
    pyagrum.saveBN(network, str(tmp_path / f"m.{suffix}"))
    peer = pyagrum.LazyPropagation(network)
    peer.setEvidence({"E": 2})
    found = bayrel.load(tmp_path / f"m.{suffix}").analyze(given="E=2", nodes=["A", "B", "C"]).results[0].nodes
    for name in "ABC":
        assert list(found[name].values()) == pytest.approx(peer.posterior(name).tolist(), abs=1e-5)


def test_what_hugin_leaves_out(write):
    text = """node N { states = ("" ""); subtype = number; state_values = (1 5); } node L { states = ("" "b"); }
        node I { states = ("" ""); subtype = interval; state_values = (0 1 infinity); }
        potential (N) { data = (1 3); } potential (I | N) { } potential (L) { data = (1 0); }"""
    found = bayrel.load(write("m.net", text)).analyze(nodes=["N", "I", "L"])
    assert found.results[0].nodes == {
        "N": {"1": 0.25, "5": 0.75},
        "I": {"0-1": 0.5, "1-infinity": 0.5},
        "L": {"0": 1, "b": 0},
    }
    assert ["weights" in each for each in found.warnings] == [True, False]
    assert "equally likely" in found.warnings[1]


@pytest.mark.parametrize(
    ("potential", "cause"),
    [("data = (0 0);", "not to 0"), ("data = (-1 2);", "negative"), ("model_data = (Binomial(1, .5));", "expressions")],
)
def test_potentials_that_mean_no_table(potential, cause, write):
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.load(write("m.net", 'node A { states = ("a" "b"); } potential (A) { ' + potential + " }"))


@pytest.mark.parametrize(
    ("row", "is_rounded"),
    [
        (".333 .333 .333", True),
        (".33 .33 .33", True),
        (".667 .167 .167", True),
        ("1.23e-3 .499 .5", True),
        (".3 .3 .3", False),
        (".05 .93 0", False),
        (".333 .333 .33", False),
        ("1 1 1", False),
    ],
)
def test_rounding_is_told_from_a_slip(row, is_rounded, write):
    path = write("m.bif", f"variable A {{ type discrete [3] {{a, b, c}}; }} probability (A) {{ table {row}; }}")
    if is_rounded:
        numbers, found = [*map(float, row.split())], bayrel.load(path).analyze()
        assert found.probability("A", "a") == pytest.approx(numbers[0] / sum(numbers))
        assert "rounding" in found.warnings[0]
    else:
        with pytest.raises(bayrel.InputError, match="sum to 1"):
            bayrel.load(path)


def with_states(suffix, first, second):
    """A node with these states, and a child that is bad with the chances 0.1 and 0.6."""
    quoted = ['"' + state.replace("\\", "\\\\").replace('"', '\\"') + '"' for state in (first, second)]
    escaped = [state.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;") for state in (first, second)]
    bif = (
        "variable Wear level {{ type discrete [ 2 ] {{ {0}, {1} }}; }} variable C {{ type discrete [2] {{bad, ok}}; }}"
        "probability (Wear level) {{ table .8, .2; }} probability ( C | Wear level ) {{ ({1}) .6, .4; ({0}) .1, .9; }}"
    )
    return {
        "bif": bif.format(first, second),
        "quoted.bif": bif.format(*quoted),
        "net": 'node W {{ states = ({} {}); }} node C {{ states = ("bad" "ok"); }}'.format(*quoted)
        + "potential (W) { data = (.8 .2); } potential (C | W) { data = ((.1 .9) (.6 .4)); }",
        "dne": "bnet n {{ node W {{ statetitles = ({}, {}); probs = (.8, .2); }};".format(*quoted)
        + "node C { states = (bad, ok); parents = (W); probs = ((.1, .9), (.6, .4)); }; };",
        "xdsl": '<smile><nodes><cpt id="V"><state id="a"/><state id="b"/><probabilities>.8 .2</probabilities></cpt>'
        '<deterministic id="W"><state id="{0}"/><state id="{1}"/><parents>V</parents>'
        '<resultingstates>{0} {1}</resultingstates></deterministic><cpt id="C"><state id="bad"/><state id="ok"/>'
        "<parents>W</parents><probabilities>.1 .9 .6 .4</probabilities></cpt></nodes></smile>".format(*escaped),
        "xmlbif": "<BIF><NETWORK><VARIABLE><NAME>W</NAME><OUTCOME>{}</OUTCOME><OUTCOME>{}</OUTCOME></VARIABLE>"
        "<VARIABLE><NAME>C</NAME><OUTCOME>bad</OUTCOME><OUTCOME>ok</OUTCOME></VARIABLE>"
        "<DEFINITION><FOR>W</FOR><TABLE>.8 .2</TABLE></DEFINITION><DEFINITION><FOR>C</FOR><GIVEN>W</GIVEN>"
        "<TABLE>.1 .9 .6 .4</TABLE></DEFINITION></NETWORK></BIF>".format(*escaped),
    }[suffix]


@pytest.mark.parametrize("suffix", ["bif", "quoted.bif", "net", "dne", "xdsl", "xmlbif"])
@pytest.mark.parametrize(
    "states",
    [
        ("very low", "very low indeed"),
        ("<5", ">=5"),
        ("a/b", "a|b"),
        ("(0,5]", "(5,10]"),
        ("low (dry)", "50% & más"),
        ('5"', '6" pipe'),
        ("any", "rest"),
        ("1", "1.0"),
        ("it's", "a\\b"),
    ],
)
def test_any_state_names(states, suffix, write):
    path = write(f"m.{suffix}", with_states(suffix, *states))
    name = "Wear level" if suffix in ("bif", "quoted.bif") else "W"
    bayrel.load(path).convert(path.with_name("saved.yaml"))
    for model in map(bayrel.load, (path, path.with_name("saved.yaml"))):
        assert tuple(model.analyze(nodes=[name]).results[0].nodes[name]) == states
        assert model.analyze(given=f"{name}={states[1]}").probability("C", "bad") == pytest.approx(0.6)


def noisy_network(priors, orders, effects, leak):
    def states(count):
        return "".join(f'<state id="s{i}"/>' for i in range(count))

    def spelt(rows):
        return " ".join(str(number) for row in rows for number in row)

    roots = "".join(
        f'<cpt id="P{i}">{states(len(prior))}<probabilities>{spelt([prior])}</probabilities></cpt>'
        for i, prior in enumerate(priors)
    )
    rows = [effect[state] for order, effect in zip(orders, effects, strict=True) for state in order]
    return (
        f'<smile><nodes>{roots}<noisymax id="Y">{states(len(leak))}'
        f"<parents>{' '.join(f'P{i}' for i in range(len(priors)))}</parents><strengths>{spelt(orders)}</strengths>"
        f"<parameters>{spelt([*rows, leak])}</parameters></noisymax></nodes><extensions><genie>"
        '<submodel id="S"><submodel id="T"><node id="Y"><name>Deep</name></node></submodel></submodel>'
        "</genie></extensions></smile>"
    )


@pytest.mark.parametrize("count", [0, 1, 4, 40])
def test_noisy_max_against_its_distribution_function(count, write):
    rng = random.Random(count)

    def row(size, last=1):
        weights = [rng.random() for _ in range(size - 1)] + [last]
        return [each / sum(weights) for each in weights]

    priors = [row(rng.choice([2, 3])) for _ in range(count)]
    orders = [rng.sample(range(len(prior)), len(prior)) for prior in priors]
    effects = [{state: row(3, 1 + count) for state in order[:-1]} | {order[-1]: [0, 0, 1]} for order in orders]
    leak = row(3, 20)
    model = bayrel.load(write("m.xdsl", noisy_network(priors, orders, effects, leak)))
    for given in [{}, {"P0": "s1"}][: 1 + count]:
        if given:
            priors[0] = [0, 1, 0][: len(priors[0])]
        none_stronger = [
            sum(leak[k:])
            * math.prod(
                sum(chance * sum(effect[state][k:]) for state, chance in enumerate(prior))
                for prior, effect in zip(priors, effects, strict=True)
            )
            for k in range(4)
        ]
        found = model.analyze(given=given).results[0].nodes
        assert list(found) == ["Y"]
        assert list(found["Y"].values()) == pytest.approx([a - b for a, b in itertools.pairwise(none_stronger)])


def test_noisy_max_keeps_rare_states_and_checks_its_strengths(write):
    effect = {0: [1e-14, 1 - 1e-14], 1: [0, 1]}
    text = noisy_network([[0.5, 0.5]], [[0, 1]], [effect], [1e-18, 1])
    assert bayrel.load(write("m.xdsl", text)).analyze().probability("Y", "s0") == pytest.approx(5.001e-15, 1e-9, 0)
    for order, cause in (([0, 0], "once"), ([1, 0], "no effect")):
        with pytest.raises(bayrel.InputError, match=cause):
            bayrel.load(write("m.xdsl", noisy_network([[0.5, 0.5]], [order], [effect], [0, 1])))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("states = (u, v); functable = (u, v, v);", {"u": 0.2, "v": 0.8}),
        ("numstates = 2; functable = (#1, #1, #0);", {"s0": 0.5, "s1": 0.5}),
        ('statetitles = (, "b"); levels = (7, 9); functable = (9, 7, 9);', {"7": 0.3, "b": 0.7}),
        ("discrete = FALSE; levels = (0, 5, 9); functable = (0, 5, 9);", {"0 to 5": 0.2, "5 to 9": 0.8}),
        ('states = (u, v); equation = "D (B) = B"; probs = ((#0), (.5, .5), (v));', {"u": 0.35, "v": 0.65}),
    ],
)
def test_netica_tables(fields, expected, write):
    model = bayrel.load(write("m.dne", DNE % f"node D {{ kind = NATURE; parents = (B); {fields} }};"))
    assert model.analyze(top="D").results[0].nodes["D"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ('states = (u, v); equation = "p (D |) = 0.5";', "Equation to Table"),
        ("states = (u, v);", "no table"),
        ("states = (u, v); probs = (@undef, @undef);", "empty"),
        ("states = (u, v); functable = w;", 'no state "w"'),
        ("discrete = FALSE;", "continuous"),
        ("kind = DECISION; states = (u, v);", "DECISION"),
        ("states = (u, v); parents = (A); delays = (1);", "time delay"),
    ],
)
def test_what_netica_holds_and_is_not_read(fields, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.dne", DNE % f"node D {{ {fields} }};"))
    assert caught.value.line == 15


def test_saved_findings_are_not_entered_in_silence(write):
    found = bayrel.load(write("m.dne", DNE % "node D { states = (u, v); probs = (.1, .9); evidence = u; };")).analyze()
    assert (found.probability("D", "u"), "--given" in found.warnings[0]) == (pytest.approx(0.1), True)


@pytest.mark.parametrize(("old", "new"), [("node C", "nod C"), ("states = (bad, fine);", "states = (bad, fine)")])
def test_a_slip_loses_no_node_of_netica(old, new, write):
    with pytest.raises(bayrel.InputError, match="misspelt") as caught:
        bayrel.load(write("m.dne", (DNE % "").replace(old, new)))
    assert caught.value.line == 12


def two_in_series(failed, working, mark=""):
    states = f'<state id="{failed}" {mark}/><state id="{working}"/>'
    return (
        f'<smile><nodes><cpt id="A">{states}<probabilities>.1 .9</probabilities></cpt>'
        f'<cpt id="B"><state id="{working}"/><state id="{failed}" {mark}/><probabilities>.8 .2</probabilities></cpt>'
        f'<deterministic id="Top">{states}<parents>A B</parents>'
        f"<resultingstates>{failed} {failed} {working} {failed}</resultingstates></deterministic></nodes></smile>"
    )


@pytest.mark.parametrize(
    ("failed", "working", "mark"),
    [("Failed", "Working", ""), ("failed", "working", ""), ("FAILED", "working", ""), ("Leak", "Ok", 'fault="true"')],
)
def test_the_failure_that_a_file_tells(failed, working, mark, write):
    path = write("m.xdsl", two_in_series(failed, working, mark))
    bayrel.load(path).convert(path.with_name("saved.yaml"))
    for model in map(bayrel.load, (path, path.with_name("saved.yaml"))):
        found = model.importance()
        assert found.probability == pytest.approx(0.28)
        assert [found.components[name].birnbaum for name in "AB"] == pytest.approx([0.8, 0.9])
        assert model.diagnose().components["B"][failed] == pytest.approx(0.2 / 0.28)
        nodes = model.analyze(nodes=["B"]).to_dict()["results"][0]["nodes"]
        assert (list(nodes["Top"]), list(nodes["B"])) == ([failed, working], [working, failed])


def test_faults_that_leave_no_other_state_tell_no_failure(write):
    text = two_in_series("Leak", "Jam", 'fault="true"').replace('"Jam"', '"Jam" fault="true"')
    model = bayrel.load(write("m.xdsl", text))
    assert model.analyze().probability("Top", "Leak") == pytest.approx(0.28)
    with pytest.raises(bayrel.InputError, match="failed_states"):
        model.importance()


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_reading_of_bif_is_that_of_the_general_reader(seed, write, monkeypatch):
    pick, rows = random.Random(seed), []
    for label in itertools.product(("x", "xy"), ("1", "10", "é")):
        small = pick.choice(["0", ".25", "1e-30", "3.E-2", "0.1234567890123456789", f"{pick.random():.15f}"])
        rows.append(f"  ({', '.join(label)}) {small}, {1 - float(small):.{pick.choice([7, 12, 25])}f};\n")
    pick.shuffle(rows)
    text = (
        "network n {\n}\nvariable A {\n  type discrete [ 2 ] { x, xy };\n}\n"
        "variable B {\n  type discrete [ 3 ] { 1, 10, é };\n}\nvariable C {\n  type discrete [ 2 ] { a, b };\n}\n"
        "probability ( A ) {\n  table 0.1, 0.9;\n}\nprobability ( B ) {\n  table 0.2, 0.3, 0.5;\n}\n"
        f"probability ( C | A, B ) {{\n{''.join(rows)}}}\n"
    )
    texts = [text, text.replace(rows[0], rows[1])]
    for at in pick.sample(range(len(text)), 150):
        texts.append(text[:at] + pick.choice(["", "", *" ,;()e-.x09\n"]) + text[at + pick.randrange(2) :])

    def outcome(text):
        try:
            model = bayrel.load(write("n.bif", text))
        except bayrel.InputError as error:
            return str(error)
        return detached(model._system.document), model._system.warnings

    quick = [*map(outcome, texts)]
    for name in ("_plain_variable", "_plain_table"):
        monkeypatch.setattr(bif, name, lambda words, network: None)
    assert quick == [*map(outcome, texts)]
