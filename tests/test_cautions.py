"""What could be misread, or lost on the way, is said by every command that it bears on."""

import json
import math
import pickle

import pytest

import bayrel

MODES = {"P": {"modes": {"leak": "exponential(rate=1e-3)", "stuck": "exponential(rate=r)"}}}
TESTED = {"A": {"life": "exponential(rate=1e-3)", "test_interval": 730}, "B": {"failure": "beta(1, 99)"}}
ARGUMENTS = {"allocate": [0.999], "plan": [5]}


def warnings(model, verb, *arguments):
    return " ".join(getattr(model, verb)(*arguments, *ARGUMENTS.get(verb, ()), seed=1, draws=400).warnings)


def test_any_mode_is_the_failure_of_a_top_in_decisions():
    model = bayrel.Model(MODES, parameters={"r": 1e-6}, time=1000)
    assert model.sensitivity().probability == pytest.approx(-math.expm1(-1.001))
    assert model.allocate(0.99).components["P"].rate == pytest.approx(-math.log(0.99) / 1000)


@pytest.mark.parametrize("verb", ["diagnose", "importance", "cutsets", "fit", "sensitivity", "allocate", "plan"])
def test_a_mission_time_that_falls_on_a_test(verb):
    assert "just after" in warnings(bayrel.Model(TESTED | {"S": {"or": ["A", "B"]}}, time=8760), verb)


@pytest.mark.parametrize("verb", ["plan", "simulate", "convert"])
def test_a_truncated_prior(tmp_path, verb):
    model = bayrel.Model({"A": {"failure": "normal(0.05, 0.1)"}})
    arguments = {"simulate": {"path": tmp_path / "r.csv", "rows": 5}, "convert": {"path": tmp_path / "m.bif"}}
    result = getattr(model, verb)(**arguments.get(verb, {"tests": 5}))
    assert ("cuts 30.9%" in " ".join(result.warnings), result.method) == (True, "sampled")


def test_a_picture_passes_its_warnings_on():
    with pytest.warns(UserWarning, match="just after"):
        bayrel.Model(TESTED, time=730).plot(top="A")


def test_uncertain_sequences_have_errors_and_no_bounds():
    found = bayrel.Model({"A": {"failure": "beta(1, 9)"}}, sequences={"S": "A"}).analyze(seed=1)
    (result,) = found.results
    assert result.sequences["S"] == pytest.approx(0.1, abs=4 * result.sequence_errors["S"])
    assert (result.bounds, "±" in str(found)) == (None, True)


def test_convert_keeps_further_data_or_says_that_it_cannot(write, tmp_path):
    model, data = bayrel.Model({"A": {"failure": "beta(1, 99)"}}), write("d.csv", "node,tested,failed\nA,100,50")
    saved = bayrel.load(model.convert(tmp_path / "m.yaml", data=data).file)
    assert saved.analyze(seed=1).probability("A") == pytest.approx(51 / 200, rel=0.02)
    assert "holds no data" in model.convert(tmp_path / "m.xml", data=data).warnings[0]


def test_learning_counts_a_file_once_and_finds_a_partial_models_data(write, tmp_path):
    records = write("r.csv", "A,B\n" + "ambiguous,working\nclear,failed\n" * 10)
    write("d.csv", "node,tested,failed\nC,8,8")
    partial = write("p.yaml", "data: [d.csv]\nnodes: {C: {failure: beta(1, 1)}}")
    found = bayrel.learn([records, records], partial=partial, seed=1)
    assert found.rows == 20
    assert found.model.analyze(top="C", seed=1).probability("C") == pytest.approx(0.9, abs=0.01)


def test_statements_move_one_row_of_a_dense_table():
    model = bayrel.Model({"A": {"failure": 0.5}, "B": {"parents": ["A"], "probabilities": [[0.9, 0.1], [0.4, 0.6]]}})
    stated = {"node": ["B"], "state": ["failed"], "given": ["A=failed"], "probability": [0.8]}
    assert model.elicit(stated).model.analyze().probability("B") == pytest.approx(0.45)


def test_a_pickled_model_keeps_its_data_and_its_lines(write):
    write("d.csv", "node,tested,failed\nA,8,8")
    model = pickle.loads(
        pickle.dumps(bayrel.load(write("m.yaml", "data: d.csv\nnodes:\n  A: {failure: normal(0, 1)}")))
    )
    found = model.analyze(time=(each for each in [1]), seed=1)
    assert (found.probability("A") > 0.8, "m.yaml:3" in found.warnings[0]) == (True, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [("analyze bridge.yaml --set A=0.2 --set A=0.3", "twice"), ("batch cutsets bridge.yaml --node A", "takes no")],
)
def test_flags_that_cannot_be_heeded(command, words, cause):
    status, _, errors = command(*words.split())
    assert (status, cause in errors) == (2, True)


def test_a_sampled_batch_names_its_seed(command):
    assert json.loads(command("batch", "analyze", "plc-uncertain-rate.yaml", "--seed", "5", "--json")[1])["seed"] == 5


def test_a_shared_wide_prior_is_named_in_importance_and_allocation():
    nodes = {
        "A": {"failure": "p"},
        "B": {"failure": "p"},
        "C": {"failure": 3e-6},
        "S": {"or": ["C", {"and": ["A", "B"]}]},
    }
    shared = bayrel.Model(nodes, parameters={"p": "lognormal(mean=1e-3, error_factor=10)"})
    assert "of A, B is tied" in " ".join(shared.importance(seed=1).warnings)
    assert "may miss the target" in " ".join(shared.allocate(0.999996, seed=1, draws=4000).warnings)
    apart = bayrel.Model(nodes | {key: {"failure": "beta(1, 999)"} for key in "AB"})
    assert apart.importance(seed=1).warnings == ()


def test_a_component_that_no_gate_uses(tmp_path):
    nodes = {"A": {"failure": 0.001}, "B": {"failure": 0.002}, "C": {"failure": 0.02}, "System": {"or": ["A", "B"]}}
    report = bayrel.Model(nodes).report(tmp_path / "r.html")
    assert report.warnings[0].startswith("no gate uses C.")
    assert report.parts["importance"].top == "System"
    assert bayrel.Model(nodes, top="System").analyze().warnings == ()
