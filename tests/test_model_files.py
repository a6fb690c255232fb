"""Model files as people write and save them."""

import json
import math
from pathlib import Path

import jsonschema
import pytest
import yaml
from conftest import EXAMPLES

import bayrel

MODEL = "nodes:\n  Kühler: {failure: 0.1}\n  on: {failure: 2e-1}\n  1e3: {or: [Kühler, on]}\n"


@pytest.mark.parametrize(
    "content",
    [
        MODEL.encode(),
        MODEL.encode("utf-8-sig"),
        MODEL.encode("utf-16"),
        MODEL.encode("utf-16-be"),
        MODEL.encode("cp1252"),
        MODEL.replace("\n", "\r\n").encode(),
        MODEL.replace("\n", "\r").encode(),
        MODEL.replace("ü", "u\u0308", 1).encode(),
        MODEL.replace("  ", "\u00a0\u00a0").encode(),
        f"```yaml\n{MODEL}```\n".encode(),
    ],
)
def test_encodings(write, content):
    found = bayrel.load(write("m.yaml", content)).analyze(nodes="Kühler")
    assert (found.probability("1e3"), found.probability("Kühler")) == pytest.approx((0.28, 0.1))


def test_json(write):
    model = {"nodes": {"\U0001f527": {"states": [0, 2.5], "probabilities": [1e-1, "rest"]}}}
    found = bayrel.load(write("m.json", json.dumps(model, indent="\t"))).analyze()
    assert found.results[0].nodes == {"\U0001f527": {"0": 0.1, "2.5": 0.9}}


def test_commas_inside_braces(write):
    text = """
    parameters: {λ: 2, lambda: "min(λ, 3)", v: [0.25, 0.75]}
    nodes:
      A: {label: x, life: weibull(shape=max(1, lambda, 0), scale=10), states: [up, down]}
      Pump (main, left): {probabilities: [min(0.5, 1, 1), min(0.5, 1, 1)]}
      B: {probabilities: v}
      C: {failure: v[0]}
      D: {states: [a, b], probabilities: dirichlet(mean=[1/2, 1/2], strength=2)}
      Top: {and: [A, Pump (main, left), B, C]}
    """
    found = bayrel.load(write("m.yaml", text)).analyze(time=10, top="Top")
    assert found.probability("Top") == pytest.approx((1 - math.exp(-1)) * 0.5 * 0.75 * 0.25)


def test_anchors_and_merges(write):
    text = "nodes:\n  A: &pump {failure: 0.1}\n  B: *pump\n  C: {<<: *pump, label: third}\n  T: {and: [A, B, C]}"
    assert bayrel.load(write("m.yaml", text)).analyze().probability("T") == pytest.approx(1e-3)


def test_an_exact_name_wins_over_a_state():
    nodes = {"A": {"failure": 0.1}, "A=failed": {"failure": 0.5}, "Top": {"or": ["A=failed"]}}
    assert bayrel.Model(nodes, top="Top").analyze().probability("Top") == 0.5


def test_levels_add_as_decimals():
    nodes = {
        "A": {"states": [0.1, 0.3], "failure": 0.5},
        "B": {"states": [0, 0.2], "failure": 0.5},
        "S": {"sum": ["A", "B"]},
    }
    assert bayrel.Model(nodes).analyze().results[0].nodes["S"] == {"0.1": 0.25, "0.3": 0.5, "0.5": 0.25}


def test_a_near_sum_is_renormalised():
    found = bayrel.Model({"A": {"states": list("abc"), "probabilities": [0.3333333] * 3}}).analyze()
    assert found.probability("A", "a") == pytest.approx(1 / 3, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ** 2 + 4.5", 0.5),
        ("2 ** -1 ** 2", 0.5),
        ("1 / 2 / 4", 0.125),
        ("1 - 0.5 - 0.25", 0.25),
        ("sqrt(exp(log(0.25)))", 0.5),
    ],
)
def test_precedence(text, value):
    assert bayrel.Model({"A": {"failure": text}}).analyze().probability("A") == pytest.approx(value)


def test_the_model_keeps_no_link_to_its_arguments():
    nodes = {"A": {"failure": 0.1}, "Top": {"or": ["A"]}}
    model = bayrel.Model(nodes)
    nodes["A"]["failure"] = 0.9
    assert model.analyze().probability("Top") == 0.1
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.fixture
def schema(tmp_path):
    written = json.loads((tmp_path / bayrel.save_schema(tmp_path / "s.json").file).read_text())
    jsonschema.Draft7Validator.check_schema(written)
    return jsonschema.Draft7Validator(written)


def test_the_schema_accepts_sound_models_as_an_editor_reads_them(schema):
    for path in [*EXAMPLES.glob("*.yaml"), *Path(__file__).parent.glob("released/*/*.yaml")]:
        schema.validate(json.loads(json.dumps(yaml.load(path.read_bytes(), yaml.CSafeLoader))))


@pytest.mark.parametrize(
    "node",
    [
        {"failur": 0.1},
        {"failure": 0.1, "lable": None},
        {"and": "A"},
        {"or": [{"atleast": "two"}]},
        {"or": [], "and": []},
    ],
)
def test_the_schema_finds_mistakes(schema, node):
    assert not schema.is_valid({"nodes": {"A": node}})
