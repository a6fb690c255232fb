"""Cut sets against enumeration, and bounds against exact values."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
from conftest import EXAMPLES, public_data
from random_models import random_nodes

import bayrel
from bayrel._bounding import search
from bayrel._bounding.envelopes import Envelope
from bayrel._bounding.logic import Logic
from bayrel._budget import Budget
from bayrel._compiler.graph import AND, CHANCE, VOTE, Vertex
from bayrel._compiler.modules import Module
from bayrel._inference import fallback, reach


def random_tree(seed):
    rng = random.Random(seed)
    nodes = {f"e{i}": {"failure": rng.uniform(0.01, 0.3)} for i in range(10)}
    for i in range(9):
        form, inputs = (
            rng.choice(["and", "or", "or", "atleast"] + ["xor", "not"] * (seed % 2)),
            rng.sample(list(nodes), rng.randint(2, 3)),
        )
        inputs[0] = f"g{i - 1}" if i > 4 and f"g{i - 1}" not in inputs else inputs[0]
        nodes[f"g{i}"] = (
            {"atleast": 2, "of": inputs} if form == "atleast" else {form: inputs[:1] if form == "not" else inputs}
        )
    return nodes


def fails(nodes, name, failed):
    node = nodes[name]
    if "failure" in node:
        return name in failed
    ((form, inputs),) = [(key, node.get("of", node[key])) for key in node if key != "of"]
    count = sum(fails(nodes, each, failed) for each in inputs)
    return {
        "and": count == len(inputs),
        "or": count > 0,
        "atleast": count >= 2,
        "xor": count % 2 == 1,
        "not": not count,
    }[form]


@pytest.mark.parametrize("seed", range(40))
def test_cut_sets_against_enumeration(seed):
    nodes, minimal = random_tree(seed), []
    for failed in (set(each) for size in range(11) for each in itertools.combinations(list(nodes)[:10], size)):
        if not any(other <= failed for other in minimal) and fails(nodes, "g8", failed):
            minimal.append(failed)
    chances = {frozenset(each): math.prod(nodes[name]["failure"] for name in each) for each in minimal}
    model = bayrel.Model(nodes, top="g8")
    found = model.cutsets(best=1000)
    assert (found.count, found.by_order) == (len(minimal), Counter(map(len, minimal)))
    assert {frozenset(each.events): each.probability for each in found.cut_sets} == pytest.approx(chances)
    short = sorted((p for each, p in chances.items() if len(each) <= 2 and p >= 0.01), reverse=True)[:3]
    assert [
        each.probability for each in model.cutsets(best=3, max_order=2, min_probability=0.01).cut_sets
    ] == pytest.approx(short)


def test_events_of_every_kind():
    def cut_sets(model, **options):
        return {each.events: each.probability for each in model.cutsets(best=99, **options).cut_sets}

    assert cut_sets(bayrel.load(EXAMPLES / "common-cause.yaml"))[("b[B1, B2, B3]",)] == pytest.approx(0.001)
    assert cut_sets(bayrel.load(EXAMPLES / "redundancy.yaml")) == pytest.approx({("Cold",): 0.2826350897})
    nodes = {
        "V": {"states": ["ok", "open", "shut"], "probabilities": ["rest", 0.1, 0.2]},
        "A": {"failure": 0.3},
        "B": {"failure": 0},
    }
    nodes["T"] = {"parents": ["V"], "table": [{"when": ["open"], "failure": 0.5}, {"when": ["any"], "failure": 0}]}
    nodes["Top"] = {"or": ["T", {"and": ["V=open", "V=shut"]}, {"and": ["A", "B"], "coverage": 0.9}]}
    expected = {
        ("V=open", "T[row 1]"): 0.05,
        ("A", "Top/3[uncovered A]"): 0.03,
        ("A", "B"): 0,
        ("B", "Top/3[uncovered B]"): 0,
    }
    assert {frozenset(k): v for k, v in cut_sets(bayrel.Model(nodes)).items()} == pytest.approx(
        {frozenset(k): v for k, v in expected.items()}
    )
    shared = bayrel.Model(
        {"A": {"failure": "p"}, "B": {"failure": "p"}, "Top": {"and": ["A", "B"]}}, parameters={"p": "uniform(0, 1)"}
    )
    (found,) = shared.cutsets(seed=1).cut_sets
    assert found.probability == pytest.approx(1 / 3, abs=4.5 * found.error)


@pytest.fixture
def never_exact(monkeypatch):
    monkeypatch.setattr(reach, "_EXACT_SHARE", -1.0)
    monkeypatch.setattr(fallback, "_EASY_GATES", 1)
    monkeypatch.setattr(fallback.Search, "summed", lambda _: None)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_on_models_of_every_kind(seed, never_exact):
    nodes = random_nodes(seed)
    names, model = list(nodes)[-3:], bayrel.Model(nodes, time=1.5)
    seen = model.analyze(top=names[0], exact=True).results[0].nodes[names[0]]
    asked = {"top": names[2], "nodes": names[1], "given": {names[0]: max(seen, key=seen.get)} if seed % 2 else None}
    (exact,), found = model.analyze(**asked, exact=True).results, bayrel.Model(nodes, time=1.5).analyze(**asked, seed=1)
    assert found.method == "bounded"
    for name, states in exact.nodes.items():
        for state, value in states.items():
            low, high = found.results[0].bounds[name][state]
            assert low <= value <= high <= low + 1e-9


@pytest.mark.parametrize("name", ["baobab1", "das9601", "edf9202", "isp9605", "das9209"])
def test_bounds_hold_however_much_is_cut(name, monkeypatch, never_exact):
    exact, seen = (
        (model := bayrel.load(public_data("aralia", f"{name}.xml"))).analyze(exact=True).probability(model.tops[0]),
        [],
    )

    def every_cut(logics, budget):
        seen.append(logics)
        return real(logics, budget.share(0.1))

    real = search.bounds_of
    monkeypatch.setattr(search, "bounds_of", every_cut)
    (found,) = bayrel.load(public_data("aralia", f"{name}.xml")).analyze(seed=1, max_seconds=20).results
    low, high = found.bounds[model.tops[0]]["failed"]
    assert low <= exact <= high
    for logic, least, side in itertools.product(seen[0][:2], (1e-2, 1e-4, 1e-7, 1e-10), (0, 1)):
        chances = Envelope(logic, logic.roots[0] ^ side, 1.0).chances(least, Budget())
        holds, fails = (
            (exact, 1 - exact)
            if (Envelope(logic, logic.roots[0] ^ side, 1.0).chances(1e-12, Budget())[0] < 0.5) == (exact < 0.5)
            else (1 - exact, exact)
        )
        assert (chances[0] >= holds * (1 - 1e-11), chances[1] <= fails * (1 + 1e-11)) == (True, True)


@pytest.mark.parametrize("least", [0.1, 1e-3, 0.0])
@pytest.mark.parametrize("negated", [0, 1])
def test_an_envelope_has_a_diagram_of_the_coins_that_covers_its_root(least, negated):
    leaves = [Vertex(CHANCE, (), 2)] * 5
    module = Module((*leaves, Vertex(VOTE, (0, 2, 4, 6), 2, 2), Vertex(AND, (1, 8, 10), 2)), 5, True)
    logic = Logic(module, dict.fromkeys(range(5), np.array([[0.9, 0.1]])), range(7), [12 + negated], Budget())
    assert logic.draws == {i: [[(1, 2 * i + 2), (0, 1)]] for i in range(5)}
    rows, _ = Envelope(logic, logic.roots[0], 1.0).diagram(least, Budget())
    for heads in itertools.product((0, 1), repeat=5):
        row = len(rows) - 1
        while row > 1:
            row = rows[row, 1 + heads[rows[row, 0]]]
        assert row ^ (logic.roots[0] & 1) >= (not heads[0] and heads[4] and sum(heads[:4]) >= 2) ^ negated
