"""Each way of solving a module must agree with listing every joint state."""

import math
import random

import numpy as np
import pytest
from agreement.reference.design import Design
from agreement.reference.enumeration import Enumeration
from conftest import solved_by
from random_models import random_nodes

import bayrel
from bayrel._budget import Budget

METHODS = ("cheapest", "diagram", "elimination")
TIME = 0.7


def close(value):
    return pytest.approx(value, rel=1e-10, abs=1e-14)


def case(seed, **settings):
    nodes = random_nodes(seed, **settings)
    oracle, pick = Enumeration(Design({"nodes": nodes}), TIME), random.Random(seed)
    world = pick.choices(*zip(*oracle.worlds, strict=True))[0]
    evidence = {name: world[name] for name in pick.sample(list(nodes)[4:], pick.choice([1, 1, 2, 3, 8]))}
    return nodes, oracle, evidence


def models(nodes):
    return [solved_by(method, bayrel.Model(nodes, top="Top", time=TIME)) for method in METHODS]


def posteriors(oracle, names, evidence):
    total = oracle.probability(evidence)
    return {
        name: {
            str(state): close(
                oracle.probability({**evidence, name: state}) / total if evidence.get(name, state) == state else 0
            )
            for state in oracle.states[name]
        }
        for name in names
    }


@pytest.mark.parametrize("seed", range(60))
def test_probabilities(seed):
    nodes, oracle, evidence = case(seed)
    for given in ({}, evidence):
        expected = posteriors(oracle, nodes, given)
        for model in models(nodes):
            assert model.analyze(nodes=nodes, given=given).results[0].nodes == expected
            assert model.analyze(given=given).results[0].nodes == {"Top": expected["Top"]}


@pytest.mark.parametrize("seed", range(60))
def test_simplified_logic(seed):
    nodes, oracle, _ = case(seed, gates=25, kinds=("and", "or", "and", "or", "atleast", "not"))
    for top in ("Top", "G24", "G20"):
        expected = posteriors(oracle, [top], {})
        for model in models(nodes):
            assert model.analyze(top=top).results[0].nodes == expected


@pytest.mark.parametrize("seed", range(100, 150))
def test_diagnosis(seed):
    nodes, oracle, evidence = case(seed)
    total = oracle.probability(evidence)
    chancy = [
        name for name, node in nodes.items() if name[0] in "CML" or node.keys() & {"table", "noisy_or", "coverage"}
    ]
    worlds = {
        frozenset((name, str(world[name])) for name in chancy if world[name] != oracle.best(name)): weight / total
        for world, weight in oracle.worlds
        if evidence.items() <= world.items()
    }
    expected = posteriors(oracle, chancy, evidence)
    for model in models(nodes):
        found = model.diagnose(given=evidence, best=25)
        assert found.evidence_probability == close(total)
        assert found.components == expected
        assert [each.probability for each in found.configurations] == close(sorted(worlds.values(), reverse=True)[:25])
        listed = {frozenset(each.states.items()): each.probability for each in found.configurations}
        assert len(listed) == len(found.configurations)
        assert listed == close({states: worlds[states] for states in listed})


def ratio(a, b):
    return a / b if b else math.nan if a == 0 else math.copysign(math.inf, a)


@pytest.mark.parametrize("seed", range(200, 230))
def test_importance(seed):
    nodes, oracle, evidence = case(seed, gates=5)
    evidence = {name: state for name, state in evidence.items() if seed % 2 and name != "Top"}

    def failure(enumeration):
        return ratio(enumeration.probability({**evidence, "Top": "failed"}), enumeration.probability(evidence))

    results = [model.importance(given=evidence, nodes=["G1"]) for model in models(nodes)]
    assert {"C0", "C1", "C2", "C3", "M0", "L0", "G1"} <= results[0].components.keys()
    chance = failure(oracle)
    for name in results[0].components.keys() - evidence.keys():
        worst = {**evidence, name: oracle.worst(name)}
        high, low = (
            failure(Enumeration(oracle.design, TIME, {name: {state: 1.0}}))
            for state in (oracle.worst(name), oracle.best(name))
        )
        difference = 0.0 if abs(high - low) < 1e-15 else high - low
        own = oracle.probability(worst) / oracle.probability(evidence)
        together = oracle.probability({**worst, "Top": "failed"}) / oracle.probability(evidence)
        expected = [
            difference,
            ratio(difference * own, chance),
            ratio(together, chance),
            ratio(high, chance),
            ratio(chance, low),
        ]
        for result in results:
            found = result.components[name]
            measures = [found.birnbaum, found.criticality, found.diagnostic, found.raw, found.rrw]
            assert measures == pytest.approx(expected, rel=1e-8, abs=1e-12, nan_ok=True), name


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(300, 310))
def test_gradient_matches_finite_differences(seed, method):
    model = solved_by(method, bayrel.Model(random_nodes(seed)))
    states = tuple(range(len(model.nodes["G2"])))
    circuit = model._forms.workspace.compiler.joint({"Top": (0, 1), "G2": states}, ["G4", "C1"], Budget()).circuit
    point = np.random.default_rng(seed).uniform(0.1, 1, (circuit.input_count, 1))
    steps = 1e-4 * np.eye(circuit.input_count)
    expected = (circuit.forward(point + steps, Budget()) - circuit.forward(point - steps, Budget()))[0] / 2e-4
    assert expected.any()
    for gradient in (circuit.backward(point, Budget()), circuit.wide_backward(point[:, 0], Budget())):
        assert gradient.slopes[:, 0] == pytest.approx(expected, rel=1e-6, abs=1e-9 * expected.max())
