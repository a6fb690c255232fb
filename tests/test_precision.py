"""Tiny probabilities keep their digits, and much evidence does not underflow."""

import math
from fractions import Fraction

import pytest
from scipy import stats

import bayrel


def exactly(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("form", "failure"),
    [
        ({"reliability": "0.999999999999999"}, 1e-15),
        ({"reliability": 0.999999999999}, 1e-12),
        ({"reliability": "1 - 1e-20"}, 1e-20),
        ({"reliability": "exp(-1e-20 * t)"}, 2e-20),
        ({"reliability": "exp(-1e-20 * t) * exp(-3e-20)"}, 5e-20),
        ({"reliability": "0.999999999999999999 ** t"}, 2e-18),
        ({"reliability": "logistic(50)"}, math.exp(-50)),
        ({"failure": "1 - exp(-1e-20 * t)"}, 2e-20),
        ({"life": "exponential(mean=1e20)"}, 2e-20),
        ({"probabilities": ["0.999999999999999", "rest"]}, 1e-15),
    ],
)
def test_complements(form, failure):
    assert bayrel.Model({"A": form}).analyze(time=2).probability("A") == exactly(failure)


@pytest.mark.parametrize(
    ("life", "law"),
    [
        ("exponential(rate=0.02)", stats.expon(scale=50)),
        ("weibull(shape=2.5, scale=80)", stats.weibull_min(2.5, scale=80)),
        ("gamma(shape=3.5, scale=20)", stats.gamma(3.5, scale=20)),
        ("gamma(shape=0.3, mean=30)", stats.gamma(0.3, scale=100)),
        ("lognormal(mu=4, sigma=0.5)", stats.lognorm(0.5, scale=math.exp(4))),
        ("lognormal(median=50, error_factor=3)", stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=50)),
        ("normal(mean=100, sd=12)", stats.norm(100, 12)),
        ("uniform(10, 200)", stats.uniform(10, 190)),
    ],
)
def test_both_tails_of_every_life(life, law):
    times = [0, 1e-3, 20, 70, 450]
    found = bayrel.Model({"A": {"life": life}}).analyze(time=times)
    assert [found.probability("A", "failed", time) for time in times] == exactly(list(law.cdf(times)), 1e-10)
    assert [found.probability("A", "working", time) for time in times] == exactly(list(law.sf(times)), 1e-10)


def test_both_states_of_a_negated_gate():
    nodes = {name: {"failure": 1e-40} for name in "ABC"}
    nodes["Vote"] = {"or": [{"and": ["A", "B"]}, {"and": ["B", "C"]}, {"and": ["A", "C"]}]}
    nodes["Top"] = {"not": "Vote"}
    assert bayrel.Model(nodes).analyze().probability("Top", "working") == exactly(3e-80)


def test_birnbaum_far_below_the_top():
    nodes = {
        "A": {"failure": 0.3},
        "B": {"failure": 0.2},
        "C": {"failure": 1e-19},
        "Top": {"or": ["A", {"and": ["B", "C"]}]},
    }
    assert bayrel.Model(nodes).importance().components["B"].birnbaum == exactly(0.7e-19, 1e-10)


def test_evidence_below_the_smallest_double():
    count = 400
    nodes = {"Cause": {"failure": 0.5}}
    for i in range(count):
        rows = [{"when": ["failed"], "failure": 0.01002}, {"when": ["working"], "failure": 0.01}]
        nodes[f"Alarm{i}"] = {"parents": ["Cause"], "table": rows}
    found = bayrel.Model(nodes).diagnose(given={f"Alarm{i}": "failed" for i in range(count)}, best=2)
    odds = float(Fraction(1002, 1000) ** count)
    assert found.probability("Cause") == exactly(odds / (1 + odds), 1e-10)
    assert found.log_evidence_probability == exactly(count * math.log(0.01) + math.log((1 + odds) / 2))
    assert [each.probability for each in found.configurations] == exactly([odds / (1 + odds), 1 / (1 + odds)], 1e-9)


def test_importance_where_the_top_underflows():
    nodes = {f"C{i}": {"failure": 1e-5} for i in range(100)}
    found = bayrel.Model({**nodes, "Top": {"and": list(nodes)}}).importance().components["C7"]
    assert (found.raw, found.criticality, found.diagnostic, found.rrw) == exactly((1e5, 1, 1, math.inf))
