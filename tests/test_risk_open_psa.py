"""Event trees to and from Open-PSA, and several files as one plant."""

import json

import jsonschema
import pytest
from conftest import public_data
from lxml import etree
from test_open_psa import SCRAM_INPUTS, A, B, C, of, scram, tree, xml
from test_open_psa_event_trees import TOP, collect, end, event_tree, fork, named, times
from test_open_psa_substitutions import FALSE, events, rule
from test_risk import plant

import bayrel
from bayrel._formats.schema import model_schema


def forks(path):
    """The ways that lead to each sequence."""
    return sorted(
        (
            [(way.getparent().get("functional-event"), way.get("state")) for way in each.iterancestors("path")],
            each.get("name"),
        )
        for each in etree.parse(path).iter("sequence")
    )


def test_scram_agrees_with_an_export(tmp_path):
    nodes = {
        **{name: {"failure": 0.1} for name in ("Grid", "Diesel", "Pump A", "Pump B")},
        "Power": {"and": ["Grid", "Diesel"]},
        "Feed": {"or": ["Power", {"and": ["Pump A", "Pump B"]}]},
        "Valve": {"states": ["open", "half", "shut"], "probabilities": [0.7, 0.2, 0.1]},
    }
    sequences = {
        "No 1": {"works": ["Feed"], "end": "OK"},
        "No 2": {"fails": ["Feed"], "works": ["Valve=open"], "end": "OK"},
        "No 3": {"fails": ["Feed", "Valve=half"], "factor": 0.5, "end": "Core damage"},
        "No 4": {"fails": ["Feed", "Valve=shut"], "end": "Core damage"},
    }
    forces = {"Trip": {}, "Loss of grid": {"Grid": "failed", "Pump A": "working"}, "Jam": {"Valve": "half"}}
    trees = {name: {"frequency": "2 /year", "force": own, "sequences": sequences} for name, own in forces.items()}
    model = bayrel.Model(nodes, event_trees=trees, common_causes={"G": {"members": ["Pump A", "Pump B"], "beta": 0.2}})
    expected, path = model.risk(), tmp_path / "m.xml"
    model.convert(path)
    again = bayrel.load(path).risk()
    assert again.sequences == pytest.approx(expected.sequences) and again.end_states == pytest.approx(
        expected.end_states
    )
    assert again.components["Diesel"].raw == pytest.approx(expected.components["Diesel"].raw)
    assert again.time_unit == "h" and forks(path)[-1][0] == [("Valve", "shut"), ("Feed", "failure")]
    conditional = sorted(each * 8760 / 2 for each in expected.sequences.values())
    assert sorted(scram(path)[1].values()) == pytest.approx(conditional, rel=1e-5)


@pytest.mark.parametrize(
    "sequences",
    [
        {"S1": {"fails": "A"}, "S2": {"fails": "B"}, "S3": {}},
        {"S1": {"paths": [{"fails": "A"}, {"fails": "B"}]}, "S2": {"fails": "A"}, "S3": {"fails": "A"}},
        {"S1": {"paths": [{"factor": 0.3}, {"factor": 0.4}]}, "S2": {"factor": 3}},
        {
            "S1": {"works": ["A", "B"], "fails": "C"},
            "S2": {"works": "A", "fails": "B"},
            "S3": {"fails": ["A", "C", "B"]},
            "S4": {"fails": "A", "works": "C"},
        },
    ],
)
def test_scram_takes_trees_of_odd_shapes(sequences, tmp_path):
    model = plant({name: each | {"end": name} for name, each in sequences.items()}, frequency=1)
    model.convert(tmp_path / "m.xml")
    expected = model.risk().end_states
    assert scram(tmp_path / "m.xml")[1] == pytest.approx(expected, rel=1e-5)
    assert bayrel.load(tmp_path / "m.xml").risk().end_states == pytest.approx(expected)


def test_a_plain_tree_comes_back_as_it_was_written(tmp_path):
    plant(frequency="gamma(shape=4, mean=2)").convert(tmp_path / "m.xml")
    (again := bayrel.load(tmp_path / "m.xml")).convert(tmp_path / "m.json")
    document = json.loads((tmp_path / "m.json").read_text())
    assert document["event_trees"]["T"]["sequences"]["S2"] == {"fails": ["A"], "end": "Damage"}
    assert again.risk(seed=1, draws=4000).intervals.frequency.upper == pytest.approx(0.438, rel=0.05)


@pytest.mark.parametrize("name", ["FRI-MCR-1.xml", "MLOCA-1.xml"])
def test_a_public_tree_keeps_its_shape_through_a_model_file(name, tmp_path):
    model = bayrel.load(path := public_data("pwr", name))
    model.convert(tmp_path / "m.json")
    jsonschema.validate(
        {"nodes": {}, "event_trees": json.loads((tmp_path / "m.json").read_text())["event_trees"]}, model_schema()
    )
    bayrel.load(tmp_path / "m.json").convert(tmp_path / "m.xml")
    assert forks(tmp_path / "m.xml") == forks(path)
    expected = model.analyze().results[0].sequences
    assert bayrel.load(tmp_path / "m.xml").analyze().results[0].sequences == pytest.approx(expected)


def test_risk_has_the_sequences_of_analyze_in_scrams_examples():
    paths = sorted(SCRAM_INPUTS.glob("EventTrees/*.xml"))
    if not paths:
        pytest.skip("SCRAM's examples are not installed")
    for path in (path for path in paths if "define-initiating-event" in path.read_text()):
        model = bayrel.load(path)
        expected = model.analyze(time=100, seed=1).results[0].sequences.values()
        assert sorted(model.risk(time=100, seed=1).sequences.values()) == pytest.approx(sorted(expected)), path


PATHS = fork("F", collect(of("not", TOP)) + end("S"), collect(TOP) + end("U"))


@pytest.mark.parametrize(
    "substitution", [rule("r", of("and", events("ab")), FALSE), rule("r", events("a"), events("c"), "a")]
)
def test_substitutions_reach_risk(substitution, write):
    paths = fork(
        "F", collect(of("not", C)) + collect(TOP) + end("S"), collect(C) + collect(TOP) + times(0.5) + end("U")
    )
    model = bayrel.load(write("m.xml", xml(event_tree(paths) + tree(of("or", A, B)) + substitution)))
    expected = model.analyze().results[0].sequences
    assert expected["U"] != pytest.approx(0.3 * 0.28 * 0.5)
    assert model.risk().end_states == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "frequency"),
    [('<parameter name="f"/>', 0.5 / 8760), (times(3), 3), ('<basic-event name="c"/>', 0.3), (times(-1), 1), ("", 1)],
)
def test_frequencies_and_consequences_of_the_standard(content, frequency, write):
    body = event_tree(PATHS).replace('event-tree="T"/>', f'event-tree="T">{content}</define-initiating-event>')
    body += named("define-consequence", "Melt", named("initiating-event", "I"), end("U"))
    body += named("define-consequence-group", "Damage", named("consequence", "Melt"))
    data = '<define-parameter name="f" unit="years-1"><float value="0.5"/></define-parameter>'
    result = bayrel.load(write("m.xml", xml(body + tree(A), data))).risk("Damage")
    assert result.frequency == pytest.approx(0.1 * frequency)
    assert any("no frequency is given" in each for each in result.warnings) == (frequency == 1)


def export(name, formula, flag=0, rate=0.5):
    """As a tool writes each event tree, with a copy of all that it needs."""
    data = named("define-basic-event", "flag", flag) + named("define-parameter", "p", rate)
    data += named("define-basic-event", "d", named("parameter", "p"))
    body = event_tree(PATHS, initiators=[f"I{name}"]).replace('"T"', f'"{name}"')
    return xml(body + tree(of("or", formula, of("and", named("event", "flag"), named("event", "d")))), data)


@pytest.fixture
def exports(write):
    contents = export("T1", A), export("T2", A, flag=1), export("T3", B, 0.5, 0.25), export("T4", A, 1, 0.25)
    return [write(f"part{i}.xml", each) for i, each in enumerate(contents, 1)]


def test_files_are_one_plant(exports):
    frequencies = {"T1": 1, "IT2": 10, "T3": 100, "T4": 1000}
    result = bayrel.load(*exports).risk("Damage", frequencies=frequencies, end_states={"Damage": "U"})
    alone = [
        bayrel.load(each).risk("U", frequencies=dict([own]))
        for each, own in zip(exports, frequencies.items(), strict=True)
    ]
    assert list(result.initiators.values()) == pytest.approx([each.frequency for each in alone])
    assert result.components["a"].birnbaum == pytest.approx(1 + 10 * 0.5 + 1000 * 0.75)
    assert result.components["d [part3]"].birnbaum == pytest.approx(100 * 0.4 + 1000 * 0.9)
    assert bayrel.load(*exports).analyze().results[0].sequences["IT2.U"] == pytest.approx(0.55)
    for words in ("set flag", "parameters p", "events d", "gates top"):
        assert words in "".join(result.warnings)


def test_a_small_model_file_gives_frequencies_and_end_states(exports, write):
    content = "include: [part1.xml, part2.xml]\nend_states: {CD: [U], OK: '*'}\nfrequencies: {T1: 1 /year"
    with pytest.raises(bayrel.InputError, match="but not T2"):
        bayrel.load(write("plant.yaml", content + "}")).risk()
    result = bayrel.load(write("plant.yaml", content + ", IT2: 2 /year}")).risk()
    assert result.ends == ("CD",) and 8760 * result.frequency == pytest.approx(0.1 + 2 * 0.55)


def test_a_copy_of_a_file_is_not_counted_twice(exports, write):
    with pytest.raises(bayrel.InputError, match="defined twice"):
        bayrel.load(exports[0], write("copy.xml", exports[0].read_text()))


def test_public_files_as_one_plant_give_what_each_gives_alone():
    paths = [public_data("pwr", name) for name in ("FRI-MCR-1.xml", "LLOCA-1.xml", "MLOCA-1.xml", "TRANS-1.xml")]
    result = bayrel.load(*paths).risk(end_states={"CD": "*"})
    alone = {name: p for path in paths for name, p in bayrel.load(path).analyze().results[0].sequences.items()}
    assert {key.partition("/")[2]: p for key, p in result.sequences.items()} == pytest.approx(alone, rel=1e-12)
