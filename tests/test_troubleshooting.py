"""The order of looks, against brute force over worlds and orders, and against closed forms."""

import itertools
import json
import math
import random

import pytest
from agreement.reference.answers import prior_points
from agreement.reference.design import Design
from agreement.reference.mending import Looks
from conftest import EXAMPLES, public_data

import bayrel
from bayrel._decisions.troubleshooting import troubleshooting

COHERENT = ("and", "or", "atleast", "covered", "noisy_or", "rising table")


def random_document(rng, count, forms):
    nodes = {
        f"C{i}": {"failure": round(rng.uniform(0.02, 0.5), 2), "costs": {"inspection": rng.randint(1, 9)}}
        for i in range(count)
    }
    unused = list(nodes)
    while len(unused) > 1 or len(nodes) < count + 2:
        rng.shuffle(unused)
        inputs = list(dict.fromkeys([*unused[:2], *rng.sample(list(nodes), 2)]))[:3]
        rows = [round(rng.random(), 1) for _ in range(4)]
        form = rng.choice(forms)
        table = zip(
            itertools.product(["working", "failed"], repeat=2), sorted(rows) if "rising" in form else rows, strict=True
        )
        nodes[name := f"G{len(nodes)}"] = {
            "atleast": {"atleast": 2, "of": inputs},
            "covered": {"and": inputs[:2], "coverage": 0.8},
            "noisy_or": {"noisy_or": dict(zip(inputs, (0.9, 0.6), strict=False)), "leak": 0.05},
            "not": {"or": [inputs[0], {"not": inputs[1]}]},
        }.get(form) or (
            {"parents": inputs[:2], "table": [{"when": list(when), "failure": p} for when, p in table]}
            if "table" in form
            else {form: inputs}
        )
        unused = [*unused[2:], name]
    return {"nodes": nodes, "top": unused[0]}


def looks_of(document, given=(), mended=()):
    design = Design(document)
    priced = ((name, each) for name, each in document["nodes"].items() if "costs" in each and name not in mended)
    costs = {name: each["costs"]["inspection"] for name, each in priced}
    failure = design.event(document["top"])
    return Looks(design, None, prior_points(document), failure, costs, [*map(design.event, given)], mended)


@pytest.mark.parametrize("seed", range(36))
def test_no_order_is_cheaper(seed):
    rng = random.Random(seed)
    document = random_document(rng, 4, COHERENT if seed % 2 else (*COHERENT, "xor", "not", "table", "table"))
    nodes = document["nodes"]
    if seed % 5 == 0:
        nodes["C1"]["failure"] = nodes["C0"]["failure"]
        document["common_causes"] = {"Both": {"members": ["C0", "C1"], "beta": 0.3}}
    given = [f"{rng.choice([*nodes][1:-1])}={rng.choice(['working', 'failed'])}"] * (seed % 3 > 0)
    mended = ["C0"] * (seed % 4 > 1)
    looks, model = looks_of(document, given, mended), bayrel.Model(**document)
    try:
        least = looks.least_cost()
    except ZeroDivisionError:
        with pytest.raises(bayrel.InputError, match="impossible"):
            model.troubleshoot(given=given, mended=mended)
        return
    found = model.troubleshoot(given=given, mended=mended)
    order = [step.node for step in found.steps]
    assert (found.optimal, found.method) == (True, "exact")
    assert [found.expected_cost, looks.cost(order)] == pytest.approx([least, least], rel=1e-9)
    assert [*(step.needed for step in found.steps), found.unresolved] == pytest.approx(looks.still(order), abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_heuristic_states_the_true_cost_of_its_order(seed, monkeypatch):
    monkeypatch.setattr(troubleshooting, "FEW", 0)
    monkeypatch.setattr(troubleshooting, "FEW_IN_ORDER", 0)
    document = random_document(random.Random(seed), 4, ("and", "or", "xor", "table"))
    found = bayrel.Model(**document).troubleshoot()
    assert found.expected_cost == pytest.approx(looks_of(document).cost([step.node for step in found.steps]))


def test_the_heuristic_is_near_the_optimum_and_says_what_it_is(monkeypatch):
    models = [bayrel.Model(**random_document(random.Random(seed), 11, COHERENT[:3])) for seed in range(25)]
    least = [model.troubleshoot() for model in models]
    monkeypatch.setattr(troubleshooting, "FEW", 0)
    found = [model.troubleshoot() for model in models]
    ratios = [each.expected_cost / best.expected_cost for each, best in zip(found, least, strict=True)]
    assert all(each.optimal for each in least) and not any(each.optimal for each in found)
    assert "heuristic" in str(found[0])
    assert min(ratios) > 1 - 1e-9 and max(ratios) < 1.05 and sum(ratios) / len(ratios) < 1.005


def test_a_long_series_goes_by_odds_over_cost():
    rng = random.Random(1)
    parts = {f"C{i}": (rng.uniform(0.001, 0.3), rng.randint(1, 20)) for i in range(60)}
    nodes = {name: {"failure": q, "costs": {"inspection": cost}} for name, (q, cost) in parts.items()}
    found = bayrel.Model({**nodes, "Top": {"or": list(parts)}}).troubleshoot()
    order = sorted(parts, key=lambda name: parts[name][1] * (1 - parts[name][0]) / parts[name][0])
    still = [1 - math.prod(1 - parts[name][0] for name in order[k:]) for k in range(60)]
    assert found.optimal and [step.node for step in found.steps] == order
    assert found.expected_cost == pytest.approx(
        sum(parts[n][1] * p for n, p in zip(order, still, strict=True)) / still[0]
    )
    assert [step.probability for step in found.steps] == pytest.approx(
        [parts[name][0] / p for name, p in zip(order, still, strict=True)]
    )


def test_a_standby_group_works_again_once_a_unit_is_mended():
    life = {"life": "exponential(rate=1)"}
    nodes = {
        "Main": life,
        "Spare": life,
        "Valve": {"failure": 0.1},
        "Pumps": {"standby": ["Main", "Spare"], "switch": 0.5},
    }
    found = bayrel.Model({**nodes, "Top": {"or": ["Pumps", "Valve"]}}, time=1).troubleshoot()
    top = 1 - 0.9 * 1.5 / math.e
    assert [step.node for step in found.steps] == ["Main", "Valve"]
    assert (found.expected_cost, found.unresolved) == pytest.approx((1 + 0.1 / top, 0), rel=1e-6)


def test_a_gate_can_be_mended_as_a_whole_and_designs_can_change():
    model = bayrel.load(EXAMPLES / "no-flow.yaml")
    found = model.troubleshoot(
        nodes=["Both pumps", "Filter"], costs={"*": 1}, values={"Valve.failure": 0}, force="Breaker=working"
    )
    assert [step.node for step in found.steps] == ["Both pumps", "Filter"]
    assert found.expected_cost == pytest.approx(1 + 4 * 0.04 / (1 - 0.98 * 0.96))


def test_uncertain_chances_are_averaged_with_the_failure_as_evidence():
    nodes = {name: {"failure": "q", "costs": {"inspection": cost}} for name, cost in (("A", 1), ("B", 2), ("C", 3))}
    document = {"nodes": {**nodes, "Top": {"or": ["A", {"and": ["B", "C"]}]}}, "top": "Top"}
    document["parameters"] = {"q": "uniform(0, 0.8)"}
    found = bayrel.Model(**document).troubleshoot(seed=1)
    assert found.method == "sampled"
    assert found.expected_cost == pytest.approx(looks_of(document).least_cost(), abs=4 * found.expected_cost_error)


def test_the_printer():
    model, top = bayrel.load(public_data("bif", "win95pts.bif")), "Problem1=No_Output"
    found = model.troubleshoot(top=top, given="NetPrint=No__Local_printer_")
    first = found.steps[0]
    seen = model.diagnose(given=[top, "NetPrint=No__Local_printer_"], best=0)
    assert (found.method, found.optimal) == ("exact", False) and "no order" in found.warnings[0]
    assert first.probability == pytest.approx(seen.probability(first.node, *first.failed_states))
    later = model.troubleshoot(top=top, mended=first.node, nodes=["PrtOn", "PrtPaper", "PrtCbl"])
    assert later.optimal and len(later.steps) == 3


def test_the_command_its_tables_and_its_errors(command, tmp_path):
    alone = json.loads(command("troubleshoot", "no-flow.yaml", "--json", "--table", tmp_path / "t.csv")[1])
    assert json.loads(command("batch", "troubleshoot", "no-flow.yaml", "--json")[1])["models"][0]["result"] == alone
    assert "Spare pump" in (tmp_path / "t.csv").read_text()
    for words, cause in [
        (["--given", "No flow=working"], "taken to have failed"),
        (["--mended", "Filter", "--given", "Filter=working"], "says that it works"),
        (["--mended", "Filtre"], 'Did you mean "Filter"'),
        (["--cost", "Valve=-1"], "negative"),
        ([f"--mended={name}" for name in ("Filter", "Valve", "Breaker", "Duty pump")], "must work now"),
    ]:
        status, _, errors = command("troubleshoot", "no-flow.yaml", *words)
        assert status == 2 and cause in errors
