"""Drawing records, independence, and fitting tables to statements."""

import random

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES
from random_dynamic_models import dynamic_model
from random_models import random_nodes
from random_systems import no_gates

import bayrel


@pytest.mark.parametrize("seed", range(12))
def test_records_follow_the_model(seed, tmp_path):
    nodes, ties = dynamic_model(seed, False, True) if seed % 3 == 0 else (random_nodes(seed), {})
    model = bayrel.Model(nodes, **ties, time=1.4)
    model.simulate(tmp_path / "r.csv", rows=20_000, seed=seed)
    frame = pd.read_csv(tmp_path / "r.csv", dtype=str)
    last = list(nodes)[-1]
    kept = frame[frame[last] == frame[last][0]]
    for name, states in model.analyze(nodes=model.nodes, given={last: frame[last][0]}).results[0].nodes.items():
        for state, chance in states.items():
            assert (kept[name] == state).mean() == pytest.approx(
                chance, abs=4.5 * (chance * (1 - chance) / len(kept)) ** 0.5 + 2 / len(kept)
            )


def test_parameters_are_drawn_for_the_fleet_or_for_each_unit(tmp_path):
    nodes = {name: {"failure": "own" if name in "AB" else "shared"} for name in "ABCD"}
    model = bayrel.Model(
        nodes, parameters={"own": {"distribution": "uniform(0, 1)", "per_unit": True}, "shared": "uniform(0, 1)"}
    )
    found = model.simulate(tmp_path / "r.csv", rows=20_000, seed=3)
    failed = pd.read_csv(tmp_path / "r.csv") == "failed"
    assert (failed.A & failed.B).mean() == pytest.approx(1 / 3, abs=0.015)
    assert (failed.C & failed.D).mean() == pytest.approx(found.parameters["shared"] ** 2, abs=0.015)
    model.simulate(tmp_path / "again.csv", rows=20_000, seed=3)
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "r.csv").read_bytes()


@pytest.mark.parametrize("name", ["r.csv", "r.tsv", "r.xlsx"])
def test_names_stay_text_and_read_back(name, tmp_path):
    model = bayrel.Model(
        {"=A1": {"states": ["@ok", 'a,"b'], "failure": "beta(2, 2)"}, "Kühler": {"life": "exponential(rate=1)"}}
    )
    model.simulate(tmp_path / name, rows=50, time=[1, 2], seed=1)
    assert model.check(data=tmp_path / name, time=1).data[0].endswith("50 rows of records")
    assert name == "r.xlsx" or "'=A1" in (tmp_path / name).read_text()


@pytest.mark.parametrize("seed", range(10))
def test_independence_against_pyagrum(seed):
    graph, nodes, rng = pytest.importorskip("pyagrum").BayesNet(), no_gates(seed), random.Random(seed)
    for name, node in nodes.items():
        graph.add(name, 2)
        for parent in node.get("parents", ()):
            graph.addArc(parent, name)
    model = bayrel.Model(nodes)
    for _ in range(40):
        chosen, cut = rng.sample(list(nodes), rng.randint(3, 7)), rng.randint(1, 2)
        first, second, given = chosen[:cut], chosen[cut : cut + 1], chosen[cut + 1 :]
        found = model.independence(first, second, given=given)
        assert found.independent == graph.isIndependent(first, second, given)
        if found.path:
            assert (found.path[0] in first, found.path[-1] in second) == (True, True)
            assert all(
                graph.existsArc(a, b) or graph.existsArc(b, a) for a, b in zip(found.path, found.path[1:], strict=False)
            )


def test_parameters_and_histories_join_nodes():
    lives = {name: {"life": "exponential(rate=1)"} for name in "ABC"}
    model = bayrel.Model(
        {**lives, "S": {"standby": ["A", "B"]}, "D": {"failure": "p"}, "E": {"failure": "p / 2"}},
        parameters={"p": "beta(1, 1)"},
    )
    assert [model.independence(*pair).independent for pair in ("AB", "AC", "DE", "AD")] == [False, True, False, True]
    assert model.independence("D", "E").path == ("D", "parameter p", "E")


def statements(*rows):
    return pd.DataFrame(rows, columns=["node", "state", "given", "probability"])


def test_statements_are_met(tmp_path):
    rows = pd.read_csv(EXAMPLES / "task-statements.csv").fillna("")
    bayrel.load(EXAMPLES / "task-system.yaml").elicit(rows).model.convert(tmp_path / "m.yaml")
    model = bayrel.load(tmp_path / "m.yaml")
    for node, state, given, wanted in rows.itertuples(index=False):
        assert model.analyze(top=node, given=given or None).probability(node, state) == pytest.approx(wanted, rel=1e-6)
    assert model.analyze(top="G2", given="G1=40").probability("G2", 30) == 0


PAIR = {
    "A": {"failure": 0.3},
    "B": {"parents": ["A"], "table": [{"when": ["failed"], "failure": 0.6}, {"when": ["any"], "failure": 0.2}]},
}


def test_the_result_is_that_of_classical_proportional_fitting():
    joint = np.array([[0.7 * 0.8, 0.7 * 0.2], [0.3 * 0.4, 0.3 * 0.6]])
    for _ in range(200):
        joint *= np.array([[0.9], [0.1]]) / joint.sum(axis=1, keepdims=True)
        joint *= np.array([0.5, 0.5]) / joint.sum(axis=0)
    model = bayrel.Model(PAIR).elicit(statements(("A", "failed", "", 0.1), ("B", "failed", "", 0.5))).model
    assert model.analyze(given="A=failed").probability("B") == pytest.approx(joint[1, 1] / 0.1, rel=1e-6)


def test_contradictions_are_named():
    rows = [
        ("C", "failed", "", 0.2),
        ("A", "failed", "", 0.5),
        ("B", "failed", "A=failed", 0.9),
        ("B", "failed", "", 0.1),
    ]
    with pytest.raises(bayrel.InputError, match="contradict") as caught:
        bayrel.Model({**PAIR, "C": {"failure": 0.5}}).elicit(statements(*rows))
    assert [f"(line {line})" in str(caught.value) for line in (2, 3, 4, 5)] == [False, True, True, True]
