"""Where exact is out of reach: errors cover the exact answer as often as they claim, and bounds hold it."""

import itertools
import json
import math
import random

import numpy as np
import pytest
from agreement.checks.fallbacks import deviations, numbers, out_of_reach
from conftest import public_data

import bayrel
from bayrel._bounding import cheapest
from bayrel._cli.main import main


def tangle(seed, failure=None, negated=False, **sections):
    """Rare events of many sizes, each under several gates."""
    rng = random.Random(seed)
    nodes = {f"E{i}": {"failure": failure or 10 ** rng.uniform(-5, -1)} for i in range(14)}
    trains = [{"or": rng.sample(list(nodes), 3)} for _ in range(6)]
    if negated:
        trains[0] = {"and": [trains[0], {"not": trains[1]}]}
        trains[5] = {"xor": trains[5]["or"]}
    nodes |= {f"T{i}": train for i, train in enumerate(trains)}
    nodes["Left"], nodes["Right"] = {"atleast": 3, "of": ["T0", "T1", "T2", "T3"]}, {"and": ["T3", "T4", "T5"]}
    return bayrel.Model(nodes | {"Top": {"or": ["Left", "Right"]}}, top="Top", **sections)


GROUP = {"G": {"members": ["E0", "E1", "E2"], "beta": 0.1}}
SHARED = {"p": "gamma(shape=3, mean=1e-3)"}
MODELS = {
    "rare": tangle,
    "negated": lambda seed: tangle(seed, negated=True),
    "common cause": lambda seed: tangle(seed, 1e-3, common_causes=GROUP),
    "shared prior": lambda seed: tangle(seed, "p", parameters=SHARED),
}
QUESTIONS = {
    "importance": ("importance", {"nodes": ["T2"]}),
    "importance given": ("importance", {"given": ["T4=failed", "E3=working"], "nodes": ["T2"]}),
    "diagnose": ("diagnose", {"nodes": ["Left"]}),
}


def assert_covered(found):
    """A normal error is passed twice over in 4.6% of cases, and three times in 0.3%."""
    found = np.array(found)
    assert np.mean(found > 2) < 0.07
    assert np.mean(found > 3) < 0.012
    assert found.max() < 7
    assert np.mean(found > 1) > 0.02  # nor are the errors far too large


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("kind", MODELS)
def test_errors_cover_as_often_as_they_claim(kind, question):
    (command, asked), found = QUESTIONS[question], []
    for shape in range(2):
        model = MODELS[kind](shape)
        exact = numbers(getattr(model, command)(**asked, seed=0, draws=100_000))
        with out_of_reach():
            for seed in range(1, 13):
                result = getattr(model, command)(**asked, seed=seed, draws=400)
                assert result.method == "sampled"
                found += [deviation for _, deviation in deviations(numbers(result), exact)]
    assert_covered(found)


def test_a_model_with_priors_is_sampled_after_its_data():
    model, found = MODELS["shared prior"](0), []
    asked = {"nodes": ["T1", "Left"], "given": "E2=failed", "data": {"node": ["E1"], "tested": [900], "failed": [4]}}
    exact = numbers(model.analyze(**asked, seed=0))
    with out_of_reach(400):
        for seed in range(1, 13):
            found += [deviation for _, deviation in deviations(numbers(model.analyze(**asked, seed=seed)), exact)]
    assert math.sqrt(np.mean(np.square(found))) < 1.7


def test_what_no_trial_has_met_is_not_shown_as_exact(tmp_path):
    model = bayrel.Model(
        {"A": {"failure": 0.3}, "B": {"failure": 1e-12}, "C": {"failure": 0.5}}
        | {"Top": {"or": ["B", {"and": ["A", "C"]}]}}
    )
    with out_of_reach():
        diagnosis, importance = model.diagnose(seed=1), model.importance(seed=1)
        assert importance.to_dict() == model.importance(seed=1).to_dict()
    assert diagnosis.components["B"]["failed"] == 0 < diagnosis.errors["B"]["failed"]
    assert importance.components["B"].birnbaum == pytest.approx(0.85, abs=4.5 * importance.errors["B"].birnbaum)
    assert (importance.components["A"].rrw > 1e9, importance.errors["A"].rrw > 1e9) == (True, True)
    importance.save_tables(tmp_path / "tables.xlsx")


def test_impossible_evidence_is_refused():
    model = bayrel.Model({"A": {"failure": 0.1}, "B": {"failure": 0.1}, "Top": {"and": ["A", "B"]}})
    with out_of_reach(), pytest.raises(bayrel.InputError, match="impossible"):
        model.diagnose(given=["Top=failed", "A=working"])


@pytest.mark.parametrize("negated", [False, True])
@pytest.mark.parametrize("steps", [3, 30, 300, 10**6])
def test_a_search_that_is_cut_short_claims_only_what_holds(steps, negated, monkeypatch):
    def few(self, search, budget):
        for _ in itertools.takewhile(lambda _: not search.is_done, range(steps)):
            if (coins := search.run(1)) is not None:
                yield coins

    monkeypatch.setattr(cheapest.Sets, "_found", few)
    for seed in range(6):
        model, asked = tangle(seed, negated=negated), {"max_order": 2} if seed % 3 == 2 else {}
        exact, likeliest = model.cutsets(best=10_000, **asked), model.diagnose(best=4).configurations
        with out_of_reach():
            found, diagnosis = model.cutsets(best=4, **asked), model.diagnose(best=4, seed=1)
        listed, chances = [each.events for each in found.cut_sets], {it.events: it.probability for it in exact.cut_sets}
        assert [each.probability for each in found.cut_sets] == pytest.approx([chances[each] for each in listed])
        if found.method == "exact":
            assert (found.count, found.by_order, listed) == (exact.count, exact.by_order, list(chances)[:4])
        else:
            assert found.count_bounds[0] <= exact.count <= found.count_bounds[1]
            assert found.by_order == {n: each for n, each in exact.by_order.items() if n <= found.counted_to_order}
            left_off = (chance for events, chance in chances.items() if events not in listed)
            assert max(left_off, default=0) <= found.unlisted_bound * (1 + 1e-8)
        if not any("could rank" in each for each in diagnosis.warnings):
            assert [each.states for each in diagnosis.configurations] == [each.states for each in likeliest]
    assert (found.method == "exact") == (steps > 300) or steps == 300


@pytest.mark.parametrize("name", ["baobab1", "das9601", "edf9202"])
def test_public_trees_against_their_exact_answers(name):
    model = bayrel.load(public_data("aralia", f"{name}.xml"))
    importance, cut_sets = model.importance(), model.cutsets()
    with out_of_reach():
        sampled, searched = model.importance(seed=1), model.cutsets(max_seconds=0.5)
    assert max(deviation for _, deviation in deviations(numbers(sampled), numbers(importance))) < 6
    assert sampled.probability_error < 0.03 * importance.probability
    assert searched.by_order.items() <= cut_sets.by_order.items()
    assert [each.probability for each in searched.cut_sets] == pytest.approx([e.probability for e in cut_sets.cut_sets])


def test_the_tree_with_no_exact_answer_has_a_report(tmp_path, capsys):
    file, page = str(public_data("aralia", "nus9601.xml")), tmp_path / "report.html"
    assert main(["importance", file, "--exact", "--max-seconds", "0.3"]) == 3
    assert main(["report", file, "-o", str(page), "--max-seconds", "5", "--seed", "1", "--json"]) == 0
    parts = json.loads(capsys.readouterr().out)["parts"]
    (answer,) = parts.pop("analyze")["results"]  # a quick machine sums it exactly
    methods = {"importance": "sampled", "diagnose": "sampled", "cutsets": "bounded"}
    assert {key: each["method"] for key, each in parts.items()} == methods
    low, high = answer["bounds"]["r1"]["failed"] if "bounds" in answer else [answer["nodes"]["r1"]["failed"]] * 2
    error = 5 * parts["importance"]["probability_error"]
    assert low - error < parts["importance"]["probability"] < high + error
    assert (parts["cutsets"]["count"], "r1 has at least" in page.read_text(encoding="utf-8")) == (None, True)
