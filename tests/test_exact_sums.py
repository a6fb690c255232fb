"""Exact sums without a circuit, against enumeration and against the circuit."""

import itertools
import random

import numpy as np
import pytest
from conftest import public_data
from random_models import random_nodes

import bayrel
from bayrel._bounding import contraction, network, planning
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._compiler.graph import AND, CHANCE, VOTE, Vertex
from bayrel._compiler.modules import Module
from bayrel._inference import fallback, probability


def tangle(seed, leaves, gates):
    """Wide gates that share their inputs, and its vertices' values in every state of the leaves."""
    pick = random.Random(seed)
    vertices = [Vertex(CHANCE, (), 2)] * leaves
    values = [np.arange(2**leaves) >> leaf & 1 for leaf in range(leaves)]
    for index in range(leaves, leaves + gates):
        inputs = {index - 1, *pick.sample(range(index), min(index, pick.randint(2, 6)))}
        arguments = [2 * each + (values[each].mean() < pick.uniform(0.2, 0.6)) for each in inputs]
        needs = len(arguments) - (pick.random() < 0.2)
        vertices.append(Vertex(AND if needs == len(arguments) else VOTE, tuple(map(int, arguments)), 2, needs))
        values.append((sum(values[each >> 1] ^ (each & 1) for each in arguments) >= needs).astype(int))
    return Module(tuple(vertices), leaves, True), values


@pytest.mark.parametrize("seed", range(40))
def test_against_enumeration(seed, monkeypatch):
    leaves, gates = 2 + seed // 4, 1 + seed // 2
    module, values = tangle(seed, leaves, gates)
    rare = 10.0 ** -np.random.default_rng(seed).uniform(0, 12 if seed % 2 else 1, leaves)
    weights = {leaf: np.array([[1 - p, p]])[:, :: -1 if leaf % 3 else 1] for leaf, p in enumerate(rare)}
    chances = np.prod([weights[leaf][0, values[leaf]] for leaf in range(leaves)], axis=0)
    indices = [0, *(index for index in range(leaves, len(values)) if 0 < values[index].mean() < 1)][-2:]
    roots = [2 * index + index % 2 for index in indices]
    monkeypatch.setattr(contraction, "_LARGEST_TABLE", 2 ** (6 + seed % 5))
    monkeypatch.setattr(planning, "_FEWEST_SLICED", seed % 7)
    found = contraction.exact_chances(Logic(module, weights, range(len(values)), roots, Budget()), Budget())
    expected = [[chances[values[root >> 1] ^ (root & 1) == side].sum() for side in (1, 0)] for root in roots]
    assert found == pytest.approx(np.array(expected), rel=1e-12, abs=0)


def test_what_is_too_wide_or_too_rare_is_left_to_the_bounds():
    pick, leaves = random.Random(0), [Vertex(CHANCE, (), 2)] * 300
    terms = [Vertex(AND, tuple(2 * each for each in pick.sample(range(300), 4)), 2) for _ in range(600)]
    wide = Module((*leaves, *terms, Vertex(AND, tuple(range(601, 1800, 2)), 2)), 300, True)
    rare = Module((*leaves, Vertex(AND, tuple(range(0, 600, 2)), 2)), 300, True)
    weights = dict.fromkeys(range(300), np.array([[0.99, 0.01]]))
    for module in (wide, rare):
        logic = Logic(module, weights, range(300), [2 * len(module.vertices) - 2], Budget())
        assert contraction.exact_chances(logic, Budget()) is None


def test_a_join_writes_every_entry_of_its_table():
    for left, right, outside in itertools.product(range(4), repeat=3):
        if left | right and left | right | outside == network.BOTH:
            written = {place for _, _, place in network.agreements(left, right, outside)}
            assert written == set(range(network.axis_length(left | right, outside)))


def without_circuit(monkeypatch):
    def too_large(study, *_):
        raise study.run.budget.out_of_memory("building the circuit")

    monkeypatch.setattr(probability, "state_circuit", too_large)
    monkeypatch.setattr(fallback, "_EASY_GATES", 1)


def numbers(result):
    nodes = [p for each in result.results for states in each.nodes.values() for p in states.values()]
    return nodes + [p for each in result.results for p in (each.sequences or {}).values()]


@pytest.mark.parametrize("seed", range(16))
def test_models_of_every_kind(seed, monkeypatch):
    nodes = random_nodes(seed)
    names, model = list(nodes)[-3:], bayrel.Model(nodes, time=1.5)
    seen = model.analyze(top=names[0]).results[0].nodes[names[0]]
    given = {names[0]: max(seen, key=seen.get)} if seed % 2 else None
    asked = {"top": names[2], "nodes": names[1], "given": given, "time": [1.5, 2.0], "exact": seed % 4 > 1}
    expected = model.analyze(**asked)
    without_circuit(monkeypatch)
    found = model.analyze(**asked)
    assert (found.method, numbers(found)) == ("exact", pytest.approx(numbers(expected), rel=1e-12, abs=0))


def test_sequences_have_their_factors(monkeypatch):
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "X": {"and": ["A", "B"]}, "Y": {"xor": ["A", "B"]}}
    model = bayrel.Model(nodes, sequences={"S": [{"node": "X", "factor": 3}, {"node": "Y", "factor": 0.5}]})
    without_circuit(monkeypatch)
    found = model.analyze()
    assert (found.method, found.results[0].sequences["S"]) == ("exact", pytest.approx(3 * 0.02 + 0.5 * 0.26))


@pytest.mark.parametrize("name", ["baobab1", "das9601", "edf9202", "edfpa15r"])
def test_public_trees(name, monkeypatch):
    model = bayrel.load(public_data("aralia", f"{name}.xml"))
    expected = model.analyze()
    without_circuit(monkeypatch)
    found = model.analyze()
    assert (found.method, numbers(found)) == ("exact", pytest.approx(numbers(expected), rel=1e-12, abs=0))
