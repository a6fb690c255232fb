"""Plans, allocations and sensitivities, against closed forms, refits, grids and finite differences."""

import copy
import math

import numpy as np
import pytest
import yaml
from conftest import EXAMPLES
from scipy import stats

import bayrel
from bayrel._decisions import outcomes

PAIR = {"A": {"failure": "beta(2, 8)"}, "B": {"failure": "beta(1, 4)"}, "S": {"series": ["A", "B"]}}
BRIDGE = {name: {"failure": q} for name, q in zip("ABCDE", (0.1, 0.2, 0.3, 0.05, 0.4), strict=True)}
BRIDGE["S"] = {"diagram": [["in", "A", "C", "out"], ["in", "B", "D", "out"], ["A", "E", "D"], ["B", "E", "C"]]}


def pair_variance(first, second):
    """Of the pair's reliability after so many tests of A and of B, averaged over all outcomes."""

    def moments(a, b, tests):
        failed = np.arange(tests + 1)
        after, chances = stats.beta(b + tests - failed, a + failed), stats.betabinom.pmf(failed, tests, a, b)
        return chances @ (after.var() + after.mean() ** 2), chances @ after.mean() ** 2

    whole, known = np.multiply(moments(2, 8, first), moments(1, 4, second))
    return whole - known


def test_a_plan_agrees_with_refitting_for_every_outcome():
    model = bayrel.load(EXAMPLES / "two-components.yaml")
    plan, now = model.plan(3, seed=1), model.fit(seed=2)
    for name in ("C1", "S"):
        fits = [model.fit({"node": [name], "tested": [3], "failed": [k]}, seed=k, draws=12_000) for k in range(4)]
        chances = [stats.binom.pmf(k, 3, now.samples(name, "failed")).mean() for k in range(4)]
        expected = np.dot(chances, [fit.summary("S", "working").sd ** 2 for fit in fits])
        assert plan.options[name].expected_variance == pytest.approx(expected, rel=0.04)
    assert list(plan.options) == ["C1", "S", "C2"]


@pytest.mark.parametrize("tests", [1, 30, 1500])
def test_plans_against_conjugate_formulas(tests):
    plan = bayrel.Model(PAIR).plan(tests, nodes=["A", "B"], seed=1)
    assert plan.variance == pytest.approx(pair_variance(0, 0), abs=4 * plan.variance_error)
    for option, counts in ((plan.options["A"], (tests, 0)), (plan.options["B"], (0, tests))):
        assert option.expected_variance == pytest.approx(pair_variance(*counts), abs=4 * option.error)
        assert option.error < 0.03 * option.expected_variance


def test_where_the_weights_fail_it_refits(monkeypatch):
    monkeypatch.setattr(outcomes, "_FEWEST_EFFECTIVE", 1e9)
    model = bayrel.Model({"A": {"states": ["a", "b", "c"], "probabilities": "dirichlet(3, 2, 1)"}})
    option = model.plan(50, seed=1).options["A"]
    assert option.refitted
    assert option.expected_variance == pytest.approx(stats.beta(1, 5).var() * 6 / 56, abs=4 * option.error)


def test_the_best_mix_is_near_the_best_of_all():
    mix = bayrel.Model(PAIR).plan(costs={"A": 1, "B": 3}, budget=60, seed=1).mix
    best = min(pair_variance(60 - 3 * b, b) for b in range(21))
    assert mix.cost <= 60
    assert pair_variance(mix.tests["A"], mix.tests["B"]) < 1.02 * best
    assert mix.expected_variance == pytest.approx(best, rel=0.04)


@pytest.mark.parametrize("target", [0.5, 0.9, 0.9999])
def test_a_demonstration_against_the_success_run_formula(target):
    model, data = bayrel.Model({"A": {"failure": "beta(1, 1)"}}), {"node": ["A"], "tested": [5], "failed": [0]}
    found = model.plan(target=target, level=0.9, data=data, seed=1).demonstrations["A"]
    assert found.tests == pytest.approx(
        max(0, math.ceil(math.log(0.1) / math.log(target)) - 6), abs=1 + 4 * found.error
    )
    assert found.credibility == pytest.approx(1 - target**6, abs=0.01)


def test_tests_of_one_part_cannot_demonstrate_a_series():
    plan = bayrel.Model(PAIR).plan(target=0.99, nodes="A", seed=1, draws=4000)
    assert plan.demonstrations["A"].tests is None
    assert "no number of tests" in plan.warnings[0]


def reanalysed(document, allocation, **asked):
    """The model with each component rewritten as the allocation says."""
    nodes = copy.deepcopy(document["nodes"])
    for name, each in allocation.components.items():
        if each.life or each.modes:
            nodes[name] |= {"life": each.life} if each.life else {"modes": each.modes}
        elif each.probabilities:
            nodes[name]["probabilities"] = [each.probabilities[str(state)] for state in nodes[name]["states"]]
        else:
            nodes[name] = {"failure": each.failure}
    return bayrel.Model(**document | {"nodes": nodes}).analyze(**asked).results[0]


LIVES = ["weibull(shape=2, scale=9)", "lognormal(mu=2, sigma=1)", "gamma(shape=2, rate=0.1)", "normal(mean=9, sd=3)"]
DOCUMENTS = {
    "bridge": {"nodes": BRIDGE},
    "lives": {
        "time": 5,
        "nodes": {f"L{i}": {"life": law} for i, law in enumerate(LIVES)}
        | {"S": {"k_of_n": 3, "of": ["L0", "L1", "L2", "L3"]}},
    },
    "modes": {
        "time": 5,
        "nodes": {
            "D": {"modes": {"open": LIVES[0], "short": "exponential(rate=0.05)"}},
            "S": {"or": ["D=open", "D=short"]},
        },
    },
    "common cause": {
        "nodes": {
            "A": {"failure": 0.2},
            "B": {"reliability": 0.8},
            "C": {"failure": 0.01},
            "S": {"or": ["C", {"and": ["A", "B"]}]},
        },
        "common_causes": {"G": {"members": ["A", "B"], "beta": 0.1}},
    },
    "maintained standby": yaml.safe_load((EXAMPLES / "cooling-train.yaml").read_text()),
}


@pytest.mark.parametrize("costs", [None, {"*": 1}])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_an_allocation_analysed_again_meets_its_target(name, costs):
    model = bayrel.Model(**DOCUMENTS[name])
    allocation = model.allocate(0.9999, costs=costs)
    failure = reanalysed(DOCUMENTS[name], allocation).nodes[model.tops[0]]["failed"]
    assert 1e-4 * (1 - 1e-7) <= failure <= 1e-4
    if not costs and name != "maintained standby":
        ratios = [each.failure / each.present_failure for each in allocation.components.values()]
        assert ratios == pytest.approx([allocation.factor] * len(ratios), rel=1e-9)


def test_an_allocation_for_a_demand():
    nodes = {name: {"states": [0, 50, 100], "probabilities": [0.1, 0.2, 0.7]} for name in "AB"} | {
        "S": {"sum": ["A", "B"]}
    }
    allocation = bayrel.Model(nodes).allocate(0.999, demand=100)
    assert reanalysed({"nodes": nodes}, allocation, demand=100).demand[100] == pytest.approx(0.999, rel=1e-10)


def test_no_grid_point_is_cheaper():
    costs, limits = {"A": 5.0, "B": 1.0, "C": 2.0}, {"B": 0.98}
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "C": {"failure": 0.05}, "D": {"failure": 0.002}}
    found = bayrel.Model(nodes | {"S": {"or": [{"and": ["A", "B"]}, "C", "D"]}}).allocate(
        0.995, costs=costs, limits=limits
    )
    a, b, c = np.meshgrid(np.geomspace(0.1, 1e-3, 150), np.geomspace(0.2, 0.02, 150), np.geomspace(0.05, 1e-4, 400))
    spent = 5 * (0.1 / a - 1) + (0.2 / b - 1) + 2 * (0.05 / c - 1)
    cheapest = spent[(1 - a * b) * (1 - c) * 0.998 >= 0.995].min()
    assert 0.99 * cheapest < found.cost <= cheapest
    assert found.components["B"].failure >= 0.02 * (1 - 1e-12)
    assert (found.components["D"].held, found.components["D"].failure) == (True, 0.002)


def test_an_unreachable_target_names_the_best_and_its_caps():
    model = bayrel.Model({name: {"failure": 0.1} for name in "ABC"} | {"S": {"series": ["A", "B", "C"]}})
    with pytest.raises(bayrel.InputError, match=r"best is 0\.891, capped by A \(held as it is\), B \(at its limit\)\."):
        model.allocate(0.95, fixed="A", limits={"B": 0.99})


def test_an_easy_target_lets_components_be_worse():
    found = bayrel.Model({"A": {"failure": 0.01}, "B": {"failure": 0.04}, "S": {"and": ["A", "B"]}}).allocate(0.99)
    assert found.factor == pytest.approx(5)


def mixed(rate=0.02, shape=1.5, cover=0.9, row=0.3, open_=0.1, beta=0.2, switch=0.95):
    scale = (1 - open_) / 0.9
    nodes = {
        "A": {"life": "exponential(rate=rate)"},
        "B": {"life": "exponential(rate=rate)"},
        "W": {"life": f"weibull(shape={shape}, scale=30)"},
        "V": {"states": ["ok", "open", "shut"], "probabilities": [0.7 * scale, open_, 0.2 * scale]},
        "T": {"parents": ["V"], "table": [{"when": ["shut"], "failure": row}, {"when": ["any"], "failure": 0.01}]},
        "P": {"standby": ["A", "B"], "switch": switch},
        "G": {"and": ["W", "T"], "coverage": cover},
        "S": {"or": ["P", "G", "V=open"]},
    }
    return bayrel.Model(
        nodes, parameters={"rate": rate}, common_causes={"CC": {"members": ["A", "B"], "beta": beta}}, time=10
    )


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("rate", "rate", 0.02),
        ("W.life.shape", "shape", 1.5),
        ("G.coverage", "cover", 0.9),
        ("T.row1.failure", "row", 0.3),
        ("V.probabilities[1]", "open_", 0.1),
        ("CC.beta", "beta", 0.2),
        ("P.switch", "switch", 0.95),
    ],
)
def test_effects_and_sweeps_against_rewritten_models(name, key, value):
    points = [value * (1 + step) for step in (-1e-3, 1e-3)]
    low, high = (mixed(**{key: point}).analyze().probability("S") for point in points)
    found = mixed().sensitivity(sweep={name: points})
    slope = (high - low) / (2e-3 * value)
    assert [each.probability for each in found.sweeps[name]] == pytest.approx([low, high], rel=1e-9)
    assert found.parameters[name].derivative == pytest.approx(slope, rel=1e-4)
    assert found.parameters[name].of_complement == (key in ("cover", "switch"))
    scale = value - 1 if key in ("cover", "switch") else value
    assert found.parameters[name].elasticity == pytest.approx(slope * scale / found.probability, rel=1e-4)


def test_variance_shares_against_the_closed_form():
    found, (a, b) = bayrel.Model(PAIR).sensitivity(seed=1), (stats.beta(8, 2), stats.beta(4, 1))
    for name, own, other in (("A.failure", a, b), ("B.failure", b, a)):
        effect, share = found.parameters[name], own.var() * other.mean() ** 2 / pair_variance(0, 0)
        assert effect.variance_share == pytest.approx(share, abs=4 * effect.variance_share_error)
        assert effect.derivative == pytest.approx(other.mean(), rel=0.01)


def test_forcing_is_not_evidence():
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "G": {"or": ["A", "B"]}, "S": {"and": ["G", "A"]}}
    found = bayrel.Model(nodes).analyze(force="G=failed", values={"A": 0.3})
    assert (found.probability("S"), found.baseline.probability("S")) == pytest.approx((0.3, 0.1))
    assert found.changes == {"A.failure": 0.3, "G": "failed"}


def test_a_design_change_keeps_the_fit_and_a_changed_prior_redoes_it():
    nodes = {"A": {"failure": "beta(a, 1)"}, "B": {"failure": 0}, "S": {"or": ["A", "B"]}}
    model, data = bayrel.Model(nodes, parameters={"a": 1}), {"node": ["S"], "tested": [8], "failed": [3]}
    for values, expected in (({"B": 0.5}, 0.7), ({"a": 11}, 14 / 20)):
        found = model.analyze(values=values, data=data, seed=1)
        assert found.probability("S") == pytest.approx(expected, abs=4.5 * found.results[0].errors["S"]["failed"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plan plc.yaml --tests 5", "no parameter of the fleet is uncertain"),
        ("plan two-components.yaml", "say what to plan"),
        ("plan two-components.yaml --budget 5", "needs both"),
        ("plan two-components.yaml --budget 5 --cost C1=9", "pays for no test"),
        ("allocate plc.yaml --target 99", "between 0 and 1"),
        ("allocate plc.yaml --target 0.9 --cost PS=1", "not a component"),
        ("allocate plc.yaml --target 0.9 --cost PS1=-1", "above 0"),
        ("sensitivity plc.yaml --sweep cpu_rat=1,2", 'Did you mean "cpu_rate"'),
        ("analyze bridge.yaml --set A=1.5", "between 0 and 1"),
        ("analyze plc.yaml --plot x.jpg", ".png, .svg or .pdf"),
    ],
)
def test_mistakes(command, words, cause):
    status, output, errors = command(*words.split())
    assert (status, output) == (2, "")
    assert cause in errors


def test_an_allocation_keeps_a_shared_uncertain_parameter():
    nodes = {"A": {"failure": "p"}, "B": {"failure": "p"}, "S": {"and": ["A", "B"]}}
    found = bayrel.Model(nodes, parameters={"p": "beta(0.5, 9.5)"}).allocate(0.995, seed=1, draws=20_000)
    assert found.factor == pytest.approx(math.sqrt(0.005 / stats.beta(0.5, 9.5).moment(2)), rel=0.04)


def test_an_allocation_leaves_a_failure_that_helps():
    model = bayrel.Model({"A": {"failure": 0.1}, "B": {"failure": 0.5}, "S": {"and": ["A", {"not": "B"}]}})
    found = model.allocate(0.958, limits={"A": 0.92}, costs={"*": 1})
    assert [each.failure for each in found.components.values()] == pytest.approx([0.084, 0.5])
    with pytest.raises(bayrel.InputError, match="failures of B help"):
        model.allocate(0.958, limits={"A": 0.92})


def test_a_demonstration_far_beyond_a_narrow_posterior():
    data = {"node": ["A"], "tested": [10**7], "failed": [10**4]}
    plan = bayrel.Model({"A": {"failure": "beta(1, 1)"}}).plan(target=0.99905, data=data, seed=1, draws=8000)
    assert stats.beta.cdf(0.00095, 10**4 + 1, 10**7 - 10**4 + 1 + plan.demonstrations["A"].tests) == pytest.approx(
        0.95, abs=0.015
    )


def test_what_the_ranking_leaves_out_is_named():
    nodes = {"A": {"failure": "lognormal(mean=m, error_factor=3)"}, "B": {"failure": "m"}, "S": {"or": ["A", "B"]}}
    found = bayrel.Model(nodes, parameters={"m": 0.01}).sensitivity(seed=1)
    assert (found.parameters.keys(), found.warnings[0][:5]) == ({"A.failure", "B.failure"}, "m set")
