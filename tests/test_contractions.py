"""Networks whose tables stay contractions, whole or pruned to each question, against their full joint tables."""

import math
import random

import numpy as np
import pytest
from conftest import solved_by

import bayrel
from bayrel._circuit import tensors
from bayrel._compiler import elimination, queries


@pytest.fixture(params=["whole", "pruned"], autouse=True)
def small_networks_are_contracted(request, monkeypatch):
    monkeypatch.setattr(elimination, "_FEWEST_CONTRACTED", 0)
    if request.param == "pruned":
        pruned = queries.pruned_queries

        def always(factors, task, whole, *limits):
            whole.cost = math.inf
            return pruned(factors, task, whole, *limits)

        monkeypatch.setattr(elimination, "pruned_queries", always)
        monkeypatch.setattr(queries, "_PLANNING", 0.1)
        monkeypatch.setattr(queries, "_MOST_TRIES", 5)


def network(seed, count=11):
    """Nodes with some zeros and some single states, and their joint table."""
    random_, nodes = np.random.default_rng(seed), {}
    sizes = random_.choice([1, 2, 2, 2, 3, 3, 4, 7], count).tolist()
    sizes[-1], joint = 2, np.ones(())
    for i, size in enumerate(sizes):
        parents = random_.permutation(min(i, 7))[: random_.integers(i > 2, 4)].tolist()
        table = random_.random([*(sizes[each] for each in parents), size]) ** 3
        table[(table < 0.02) & (table < table.max(axis=-1, keepdims=True))] = 0
        table /= table.sum(axis=-1, keepdims=True)
        joint = np.einsum(joint, range(i), table, [*parents, i], range(i + 1))
        nodes[f"N{i}"] = {"states": [f"s{state}" for state in range(size)], "ordered": False}
        nodes[f"N{i}"]["probabilities"] = (table.reshape(-1, size) if parents else table).tolist()
        if parents:
            nodes[f"N{i}"]["parents"] = [f"N{each}" for each in parents]
    return nodes, joint


def observed(seed, joint):
    """Some states of a possible world, and the joint table given them."""
    pick = random.Random(seed)
    world = np.unravel_index(pick.choices(range(joint.size), joint.ravel())[0], joint.shape)
    given = {}
    for axis in pick.sample(range(joint.ndim - 1), pick.choice([1, 2, 4, 5])):
        given[f"N{axis}"] = f"s{world[axis]}"
        joint = np.einsum(joint, range(joint.ndim), np.eye(joint.shape[axis])[world[axis]], [axis], range(joint.ndim))
    return given, joint / joint.sum()


def marginals(joint):
    sums = (np.einsum(joint, range(joint.ndim), [axis]) for axis in range(joint.ndim))
    return {
        f"N{axis}": pytest.approx({f"s{state}": each for state, each in enumerate(own)}, rel=1e-10, abs=1e-300)
        for axis, own in enumerate(sums)
    }


@pytest.mark.parametrize("seed", range(25))
def test_marginals_and_configurations(seed):
    nodes, joint = network(seed)
    model, (given, posterior) = bayrel.Model(nodes), observed(seed, joint)
    assert model.analyze(nodes=nodes).results[0].nodes == marginals(joint)
    found = model.diagnose(given=given, best=40)
    assert found.components == marginals(posterior)
    largest = np.sort(posterior[posterior > 0])[::-1][:40]
    assert [each.probability for each in found.configurations] == pytest.approx(largest, rel=1e-9)
    worlds = [tuple(int(each.states[name][1:]) for name in nodes) for each in found.configurations]
    assert len(set(worlds)) == len(worlds)
    assert [posterior[world] for world in worlds] == pytest.approx(largest, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_importance_agrees_with_diagrams(seed, monkeypatch):
    monkeypatch.setattr(tensors, "_MOST_WIDE", math.inf if seed % 2 else 0)
    nodes, joint = network(seed, 8)
    top = f"N7=s{np.einsum(joint, range(8), [7]).argmax()}"
    given = observed(seed, joint * (np.arange(2) == int(top[-1])))[0]
    found, expected = (
        solved_by(method, bayrel.Model(nodes)).importance(top=top, given=given).components
        for method in ("elimination", "diagram")
    )
    assert found.keys() == expected.keys()
    for name, each in expected.items():
        assert (found[name].birnbaum, found[name].diagnostic) == pytest.approx(
            (each.birnbaum, each.diagnostic), rel=1e-9, abs=1e-14, nan_ok=True
        )


def test_many_times_at_once_agree_with_each_alone():
    nodes, _ = network(3)
    nodes["Wear"] = {"life": "exponential(rate=1)"}
    rows = np.random.default_rng(0).dirichlet([1, 1], 4 * len(nodes["N5"]["states"])).tolist()
    nodes["Top"] = {"parents": ["Wear", "N10", "N5"], "probabilities": rows}
    model, times = bayrel.Model(nodes), np.linspace(0.1, 2, 70).tolist()
    for given in ({}, {"Top": "failed"}):
        together = model.analyze(nodes=nodes, time=times, given=given).results
        for i in (0, 69):
            alone = model.analyze(nodes=nodes, time=times[i], given=given).results[0].nodes
            assert together[i].nodes == {name: pytest.approx(each, rel=1e-12) for name, each in alone.items()}


def test_much_evidence_does_not_underflow():
    """Each sensor reads both causes. The evidence has a chance near 1e-1200."""
    count, rows = 400, [[1 - each, each] for each in (1e-3, 1.002e-3, 1.004e-3, 0.999e-3)]
    nodes = {"A": {"failure": 0.3}, "B": {"parents": ["A"], "probabilities": [[0.9, 0.1], [0.4, 0.6]]}}
    nodes |= {f"S{i}": {"parents": ["A", "B"], "probabilities": rows} for i in range(count + 1)}
    weights = np.array([0.63, 0.07, 0.12, 0.18]) * (np.array(rows)[:, 1] / 1e-3) ** count
    found = bayrel.Model(nodes).diagnose(given={f"S{i}": "failed" for i in range(count)}, best=1)
    assert found.log_evidence_probability == pytest.approx(math.log(weights.sum()) + count * math.log(1e-3))
    weights /= weights.sum()
    assert found.components["A"]["failed"] == pytest.approx(weights[2:].sum(), rel=1e-10)
    assert found.components[f"S{count}"]["failed"] == pytest.approx(weights @ np.array(rows)[:, 1], rel=1e-10)
    assert found.configurations[0].probability == pytest.approx(weights.max() * (1 - 1e-3), rel=1e-5)
