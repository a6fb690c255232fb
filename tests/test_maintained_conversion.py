"""A maintained model keeps its averages and frequencies in another format, or `convert` says that it does not."""

import json

import jsonschema
import pytest
from test_open_psa import scram

import bayrel
from bayrel._formats.schema import model_schema

LIFE, REPAIR = "exponential(rate=2e-3)", "exponential(rate=0.05)"
TESTED = {"life": LIFE, "test_interval": 100}
CHAIN = [{"from": "up", "to": "down", "rate": 2e-3}, {"from": "down", "to": "up", "rate": 0.05}]
BOTH, NONE = ("xml", "dft"), ()
# The node A, more of the model, and the formats that hold it.
CASES = {
    "repair": ({"life": LIFE, "repair": REPAIR}, {}, BOTH),
    "tests": (TESTED, {}, BOTH),
    "tests and repair": ({**TESTED, "repair": REPAIR}, {}, BOTH),
    "first test": ({**TESTED, "first_test": 30}, {}, ("xml",)),
    "replacement": ({"life": LIFE, "replace_every": 100}, {}, BOTH),
    "replacement of wear": ({"life": "gamma(shape=3, rate=0.01)", "replace_every": 100}, {}, ("dft",)),
    "repair at once": ({**TESTED, "repair": 0}, {}, ("xml",)),
    "test duration": ({**TESTED, "test_duration": 4}, {}, ("xml",)),
    "test duration and repair": ({**TESTED, "test_duration": 4, "repair": REPAIR, "first_test": 0}, {}, ("xml",)),
    "two states": ({"states": ["up", "down"], "transitions": CHAIN}, {}, ("xml",)),
    "formula": ({"failure": "periodic_test(1e-3, 2e-3, 0.1, 100, 20, 0.01, 3, 0, 0.9, 0, t)"}, {}, ("xml",)),
    "fixed repair": ({"life": LIFE, "repair": 8}, {}, NONE),
    "age": ({"life": LIFE, "repair": REPAIR, "replace_at_age": 50}, {}, NONE),
    "diagnostics": ({**TESTED, "repair": REPAIR, "diagnostic_coverage": 0.6}, {}, NONE),
    "test coverage": ({**TESTED, "test_coverage": 0.8}, {}, NONE),
    "costs": ({**TESTED, "costs": {"test": 5}}, {"downtime_cost": 100}, NONE),
    "crew": ({"life": LIFE, "repair": REPAIR}, {"crews": {"Shop": {"members": ["A", "B"]}}}, NONE),
    "phases": ({"phases": [{"until": 100, "needs": "C"}, {"needs": "D"}]}, {}, NONE),
    "detected common cause": (
        {"parallel": ["C", "D"]},
        {"common_causes": {"G": {"members": ["C", "D"], "beta": 0.1, "beta_detected": 0.05}}},
        NONE,
    ),
}
KEYS = ("unavailability", "mean_unavailability", "frequency", "expected_failures")


@pytest.mark.parametrize("case", CASES)
def test_the_same_measures_or_a_warning(case, tmp_path):
    node, more, holders = CASES[case]
    nodes = {"A": node, "B": {"life": LIFE, "repair": REPAIR}, "Top": {"and": ["A", "B"]}}
    if "common_causes" in more:
        nodes |= {name: {**TESTED, "repair": REPAIR, "diagnostic_coverage": 0.6} for name in "CD"}
    elif "phases" in node:
        nodes |= {name: {"life": LIFE} for name in "CD"}
    model = bayrel.Model(nodes, time=250, **more)
    jsonschema.validate({"nodes": nodes, **more}, model_schema())
    expected = model.analyze().probability("Top")
    for extension in ("yaml", "json", "xml", "dft", "bif"):
        try:
            written = model.convert(tmp_path / f"m.{extension}")
        except bayrel.InputError as error:
            assert extension == "dft" not in holders, error
            continue
        again = bayrel.load(written.file)
        assert again.analyze(time=250).probability("Top") == pytest.approx(expected, rel=1e-6)
        is_warned = any("frequencies" in each or "no costs" in each for each in written.warnings)
        assert is_warned == (extension not in ("yaml", "json", *holders)), (extension, written.warnings)
        if extension in holders:
            found, own = (each.availability(time=250, seed=1, draws=20_000).results[0] for each in (again, model))
            for key in (*KEYS, "unreliability"):
                error = 6 * (own.errors or {}).get(key, 0)
                assert getattr(found, key) == pytest.approx(getattr(own, key), rel=1e-6, abs=error), key
        if extension == "json":
            assert json.loads((tmp_path / "m.json").read_text()) == {"nodes": nodes, "time": 250, **more}
        if extension == "xml":
            assert scram(written.file, time=250)[0]["Top"] == pytest.approx(expected, rel=1e-5)
