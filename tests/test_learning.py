"""Learning from records, against exact arithmetic and the models that the records came from."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES
from random_systems import FAMILIES

import bayrel

TASK = bayrel.load(EXAMPLES / "task-system.yaml")
ORDER = list(TASK.nodes)


@pytest.fixture
def records(tmp_path):
    def draw(model, rows, seed=0):
        model.simulate(tmp_path / "drawn.csv", rows=rows, seed=seed)
        return pd.read_csv(tmp_path / "drawn.csv", dtype=object)

    return draw


def exact_score(frame, node, parents):
    size, score = frame[node].nunique(), Fraction(1)
    for _, group in frame.groupby(list(parents)) if parents else [(None, frame)]:
        score *= Fraction(math.factorial(size - 1), math.factorial(len(group) + size - 1))
        score *= math.prod(map(math.factorial, Counter(group[node]).values()))
    return score


@pytest.mark.parametrize("seed", range(3))
def test_k2_in_exact_arithmetic(seed, records):
    frame = records(TASK, 60, seed)
    found = bayrel.learn(frame, method="k2", order=ORDER, max_parents=2)
    for position, node in enumerate(ORDER):
        parents = []
        while len(parents) < 2 and (options := [[*parents, each] for each in ORDER[:position] if each not in parents]):
            best = max(options, key=lambda each, node=node: exact_score(frame, node, each))
            if exact_score(frame, node, best) <= exact_score(frame, node, parents):
                break
            parents = best
        score = exact_score(frame, node, parents)
        assert set(found.parents[node]) == set(parents)
        assert found.scores[node] == pytest.approx(math.log(score.numerator) - math.log(score.denominator), abs=1e-9)
    assert found.model.analyze(top="G1").probability("G1", 40) == pytest.approx((frame["G1"] == "40").mean(), rel=1e-10)


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("family", FAMILIES)
def test_systems_of_other_shapes(family, ordered, records, tmp_path):
    model = bayrel.Model(family(1))
    frame = records(model, 5000).sample(frac=1, axis=1, random_state=0)
    found = bayrel.learn(frame, order=list(model.nodes) if ordered else None, seed=1)
    assert found.model.compare(model).error_rate == 0
    assert ("table" in found.forms.values()) == (family.__name__ == "no_gates")
    found.model.convert(tmp_path / "m.yaml")
    top = list(model.nodes)[-1]
    saved, truth = (each.analyze(top=top).results[0].nodes[top] for each in (bayrel.load(tmp_path / "m.yaml"), model))
    assert {state: saved.get(state, 0) for state in truth} == pytest.approx(truth, abs=0.03)


@pytest.mark.parametrize("gate", [{"or": 9}, {"atleast": 9}, {"sum": 9}])
def test_wide_gates(gate, records):
    ((form, width),) = gate.items()
    part = (
        {"states": [0, 1, 5], "probabilities": [0.3, 0.3, 0.4]}
        if form == "sum"
        else {"failure": 0.08 if form == "or" else 0.4}
    )
    nodes = {f"c{i}": part for i in range(width + 5)}
    nodes["top"] = {"atleast": 4, "of": list(nodes)[:width]} if form == "atleast" else {form: list(nodes)[:width]}
    found = bayrel.learn(records(bayrel.Model(nodes), 1500), order=list(nodes))
    assert (found.forms["top"], len(found.parents["top"])) == (form, width)


def test_mistyped_rows_are_listed(records):
    frame = records(TASK, 600)
    frame.loc[10, "A"], frame.loc[200, "G5"], frame.loc[300, "S"] = "555", "8", "1"
    found = bayrel.learn(frame, order=ORDER)
    assert found.model.compare(TASK).error_rate == 0
    assert [(each.line, each.gates) for each in found.suspect_rows] == [(12, ("A", "P")), (202, ("C",)), (302, ("S",))]
    assert "8" not in found.model.nodes["G5"]


def test_no_gate_is_invented(records):
    rare = bayrel.Model({"A": {"failure": 0.1}, "B": {"failure": 0.1}, "Top": {"and": ["A", "B"]}})
    found = bayrel.learn(records(rare, 400), order=list(rare.nodes))
    assert found.forms["Top"] in ("table", "component")
    assert any("too few" in warning for warning in found.warnings)
    leaky = bayrel.Model({"A": {"failure": 0.2}, "B": {"failure": 0.2}, "Top": {"noisy_or": {"A": 0.9, "B": 0.8}}})
    assert bayrel.learn(records(leaky, 3000), order=list(leaky.nodes)).forms["Top"] == "table"


@pytest.mark.parametrize("options", [{"order": ORDER}, {}, {"order": ORDER, "method": "k2"}])
def test_empty_cells(options, records):
    frame = records(TASK, 1500)
    found = bayrel.learn(frame.mask(np.random.default_rng(0).random(frame.shape) < 0.25), seed=1, **options)
    assert found.rows == 1500
    assert found.model.compare(TASK).error_rate <= (0.3 if "method" in options else 0)
    assert found.model.analyze(top="S", demand=100).results[0].demand[100] == pytest.approx(0.48059, abs=0.04)


def test_every_row_counts(records):
    """B is hidden mostly where A failed, so its own cells alone would flatter it."""
    table = [{"when": ["failed"], "failure": 0.8}, {"when": ["any"], "failure": 0.1}]
    frame = records(bayrel.Model({"A": {"failure": 0.5}, "B": {"parents": ["A"], "table": table}}), 4000)
    frame.loc[(frame["A"] == "failed") & (frame.index % 10 > 0), "B"] = None
    found = bayrel.learn(frame, order=["B", "A"], seed=1)
    assert found.model.analyze(top="B").probability("B") == pytest.approx(0.45, abs=0.04)


def test_undecided_arcs_and_prior_knowledge(records):
    frame = records(TASK, 800)
    assert {frozenset(arc) for arc in bayrel.learn(frame, seed=1).undecided} == {
        frozenset((f"G{i}", f"G{i + 1}")) for i in (1, 3, 5)
    }
    found = bayrel.learn(
        frame, tiers=[["G2"], ["G1"]], require=[("G1", "G3")], forbid=[("G5", "G6"), ("G6", "G5")], seed=1
    )
    assert ("G2" in found.parents["G1"], "G1" in found.parents["G3"], "G5" in found.parents["G6"]) == (
        True,
        True,
        False,
    )
    assert ("G2", "G1") not in found.undecided
    assert not bayrel.learn(frame, order=ORDER).undecided
    with pytest.raises(bayrel.InputError, match="rules it out"):
        bayrel.learn(frame, order=ORDER, require=[("S", "G1")])


def test_a_partial_model_stays(records, write):
    partial = write(
        "p.yaml", "nodes:\n  G3: {states: [0, 20, 60, 99], probabilities: [0.4, 0.3, 0.2, 0.1]}\n  A: {max: [G1, G2]}\n"
    )
    frame = records(TASK, 500)[["G1", "G2", "G3", "G4"]]
    frame["A"] = frame[["G1", "G2"]].astype(int).max(axis=1)
    found = bayrel.learn(frame, partial=partial, seed=1)
    assert (found.forms["G3"], found.forms["A"], found.parents["G4"]) == ("given", "given", ("G3",))
    assert found.model.analyze(top="G3").probability("G3", 99) == pytest.approx(0.1)
    assert any('"G4": 1 of the 4 combinations' in warning for warning in found.warnings)


def test_dirichlet_tables_and_bootstrap(records):
    frame = records(TASK, 400)
    found = bayrel.learn(frame, order=ORDER, dirichlet=True, bootstrap=8, seed=1)
    assert found.confidence["S"] == {"P": 1, "C": 1}
    share = (frame["G1"] == "40").mean()
    assert found.model.fit(seed=1, draws=4000).summary("G1", 40).sd == pytest.approx(
        (share * (1 - share) / 400) ** 0.5, rel=0.06
    )


@pytest.mark.parametrize(
    ("cells", "looks"),
    [
        ([f"SN-{i}" for i in range(60)], "identifiers"),
        ([f"2024-01-{1 + i % 9:02}" for i in range(60)], "dates"),
        (np.arange(60) * 1.37, "--cuts"),
    ],
)
def test_a_column_that_is_no_node(cells, looks):
    data = {"Pump": ["ok", "down", "ok"] * 20, "X": cells}
    with pytest.raises(bayrel.InputError, match=f'"X".*{looks}'):
        bayrel.learn(data)
    assert dict(bayrel.learn(data, ignore="X").model.nodes) == {"Pump": ("ok", "down")}


def test_states_of_columns():
    a, b = np.arange(60) % 3 == 0, np.arange(60) % 4 == 0
    flags = {"A": a * 1, "B": b * 1, "Top": (a | b) * 1, "Heat": 70.0 + np.arange(60) / 2}
    found = bayrel.learn(flags, states={"*": [0, 1]}, cuts={"Heat": [80, 90]}, order=list(flags))
    assert (found.forms["Top"], found.model.nodes["Top"]) == ("or", ("0", "1"))
    assert found.model.nodes["Heat"] == ("below 80", "80 to 90", "90 or more")
    assert "1 is taken to be the better" in bayrel.learn(flags, ignore="Heat").warnings[0]
    found = bayrel.learn({"A": ["Working"] * 50 + ["working ", "faild"] + ["FAILED"] * 30})
    assert (found.model.nodes["A"], "slip" in found.warnings[0]) == (("working", "failed"), True)
