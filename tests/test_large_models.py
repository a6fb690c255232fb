"""Shapes that must never become a full table, a list of paths or a recursion."""

import itertools
import json
import math

import numpy as np
import pytest
from conftest import DATA, public_data
from scipy import stats

import bayrel


def parts(count, failure):
    return {f"C{i}": {"failure": failure} for i in range(count)}


def top_failure(nodes):
    return bayrel.Model(nodes).analyze().probability("Top")


def test_wide_vote():
    nodes = parts(3000, 0.01)
    assert top_failure({**nodes, "Top": {"atleast": 50, "of": list(nodes)}}) == pytest.approx(
        stats.binom.sf(49, 3000, 0.01)
    )


def test_deep_chain():
    nodes, chance = parts(5000, 0.3), 0.3
    for i in range(1, 5000):
        nodes["Top" if i == 4999 else f"G{i}"] = {"and" if i % 2 else "or": [f"C{i}", f"G{i - 1}" if i > 1 else "C0"]}
        chance = 0.3 * chance if i % 2 else 0.3 + 0.7 * chance
    assert top_failure(nodes) == pytest.approx(chance)
    assert len(bayrel.Model(nodes).diagnose(best=3).configurations) == 3


def test_overlapping_inputs_in_any_order():
    count, q = 2000, 0.01
    pairs = [{"and": [f"C{i}", f"C{i + 1}"]} for i in np.random.default_rng(0).permutation(count - 1)]
    no_two_in_a_row = np.linalg.matrix_power(np.array([[1 - q, q], [1 - q, 0]]), count)[0].sum()
    assert top_failure({**parts(count, q), "Top": {"or": pairs}}) == pytest.approx(1 - no_two_in_a_row)


def test_diagram_with_billions_of_paths():
    stages = [[f"C{3 * stage + i}" for i in range(3)] for stage in range(40)]
    chains = [list(pair) for a, b in itertools.pairwise([["in"], *stages, ["out"]]) for pair in itertools.product(a, b)]
    assert top_failure({**parts(120, 0.1), "Top": {"diagram": chains}}) == pytest.approx(1 - 0.999**40)


def test_chain_of_bridges_as_diagram():
    nodes, chains, entry = parts(6 * 50, 0.1), [], "in"
    for start in range(0, 300, 6):
        a, b, c, d, e, joint = (f"C{start + i}" for i in range(6))
        chains += [[entry, a, c, joint], [entry, b, d, joint], [a, e, d], [b, e, c]]
        entry = joint
    assert top_failure({**nodes, "Top": {"diagram": [*chains, [entry, "out"]]}}) == pytest.approx(
        1 - (0.97848 * 0.9) ** 50
    )


def test_grid_network():
    """A grid one place longer than wide is its own dual, so at one half it is crossed half the time."""
    rows = 7

    def place(row, column):
        return "s" if column == 0 else "t" if column == rows else f"{row},{column}"

    ends = [[place(r, c), place(r, c + 1)] for r in range(rows) for c in range(rows)]
    ends += [[place(r, c), place(r + 1, c)] for r in range(rows - 1) for c in range(1, rows)]
    nodes = parts(len(ends), 0.5)
    network = {"source": "s", "sink": "t", "links": dict(zip(nodes, ends, strict=True))}
    assert top_failure({**nodes, "Top": {"network": network}}) == pytest.approx(0.5)


def test_wide_table_of_few_rows():
    nodes = parts(60, 0.01)
    table = [{"when": ["working"] * 60, "failure": 0.001}, {"when": ["any"] * 60, "failure": 0.5}]
    expected = 0.99**60 * 0.001 + (1 - 0.99**60) * 0.5
    assert top_failure({**nodes, "Top": {"parents": list(nodes), "table": table}}) == pytest.approx(expected)


def test_wide_noisy_gate_ranks_configurations_exactly():
    strengths = {f"C{i}": 0.1 + 0.8 * i / 150 for i in range(150)}
    found = bayrel.Model({**parts(150, 0.001), "Top": {"noisy_or": strengths}}).diagnose(best=4)
    chance = 1 - math.prod(1 - 0.001 * p for p in strengths.values())
    assert [set(each.states) for each in found.configurations] == [{f"C{i}", "Top"} for i in (149, 148, 147, 146)]
    assert found.configurations[0].probability == pytest.approx(0.001 * 0.999**149 * strengths["C149"] / chance)


def test_sum_of_many_units():
    nodes = {f"U{i}": {"states": [0, 50], "probabilities": [0.05, 0.95]} for i in range(200)}
    found = bayrel.Model({**nodes, "Plant": {"sum": list(nodes)}}).analyze(demand=9400).results[0]
    assert found.demand[9400] == pytest.approx(stats.binom.sf(187, 200, 0.95))
    assert found.mean_performance == pytest.approx(9500)


def test_circuits_are_reused(monkeypatch):
    nodes = {**{name: {"life": "exponential(rate=1)"} for name in "ABC"}, "G": {"or": ["A", "B"]}}
    model = bayrel.Model({**nodes, "Top": {"and": ["G", {"or": ["B", "C"]}]}})
    model.analyze(time=1)
    model.analyze(time=1, given={"G": "failed"})
    monkeypatch.setattr("bayrel._compiler.link._Linker", None)
    assert model.analyze(time=2, given={"B": "working"}).probability("Top") == pytest.approx((1 - math.exp(-2)) ** 2)
    assert model.analyze(time=3, given={"G": "working", "C": "failed"}).probability("Top") == 0


@pytest.mark.parametrize("name", ["baobab1", "das9209", "das9601", "edf9202", "edfpa14r", "jbd9601"])
def test_industrial_trees(name):
    model = bayrel.load(public_data("aralia", f"{name}.xml"))
    (case,) = (
        each for each in json.loads((DATA.parent / "cases" / "aralia.json").read_text()) if name in each["run"][1]
    )
    assert model.analyze().probability(model.tops[0]) == pytest.approx(case["expect"][-1]["value"], rel=1e-5)
