"""Posteriors from pass/fail counts, against conjugate forms and quadrature."""

import numpy as np
import pytest
from conftest import EXAMPLES
from scipy import stats

import bayrel
from bayrel._bayes.summary import mixing


def counts(*rows, headings=("node", "tested", "failed", "given")):
    return dict(zip(headings, zip(*rows, strict=True), strict=False))


def assert_matches(summary, law, level=0.95):
    assert summary.mean == pytest.approx(law.mean(), abs=5 * summary.error)
    assert summary.sd == pytest.approx(law.std(), rel=0.06)
    assert law.cdf([summary.lower, summary.upper]) == pytest.approx([(1 - level) / 2, (1 + level) / 2], abs=0.008)


@pytest.mark.parametrize(
    ("a", "b", "tested", "failed"), [(1, 1, 14, 3), (0.5, 0.5, 50, 0), (1, 1e6, 10**9, 2), (2, 2, 10**7, 10**5)]
)
def test_conjugate(a, b, tested, failed):
    found = bayrel.Model({"A": {"failure": f"beta({a}, {b})"}}).fit(counts(("A", tested, failed)), seed=1, level=0.9)
    assert found.converged
    assert_matches(found.summary("A", "failed"), stats.beta(float(a + failed), float(b + tested - failed)), 0.9)


def test_repeated_event_and_given_against_quadrature():
    nodes = {"A": {"failure": "beta(2, 5)"}, "B": {"failure": "uniform(0.1, 0.6)"}, "C": {"failure": "beta(1, 3)"}}
    nodes |= {"Left": {"or": ["A", "B"]}, "Right": {"or": ["A", "C"]}, "Top": {"and": ["Left", "Right"]}}
    data = counts(("Top", 30, 9, ""), ("Left", 12, 6, ""), ("C", 9, 1, ""), ("Right", 20, 14, "Left=failed"))
    found = bayrel.Model(nodes).fit(data, seed=2)
    grid = (np.arange(120) + 0.5) / 120
    a, b, c = np.meshgrid(grid, 0.1 + 0.5 * grid, grid, sparse=True)
    top, left = a + (1 - a) * b * c, a + (1 - a) * b
    weight = a * (1 - a) ** 4 * (1 - c) ** 2 * top**9 * (1 - top) ** 21 * left**6 * (1 - left) ** 6 * c * (1 - c) ** 8
    weight *= (top / left) ** 14 * (1 - top / left) ** 6
    for name, value in {"A": a, "B": b, "C": c, "Top": top}.items():
        summary = found.summary(name, "failed")
        assert summary.mean == pytest.approx((weight * value).sum() / weight.sum(), abs=5 * summary.error)


def test_rows_of_a_table_learn_only_from_their_own_tests():
    found = bayrel.Model(
        {
            "A": {"failure": "beta(1, 1)"},
            "S": {"parents": ["A"], "table": [{"when": [s], "failure": "beta(1, 1)"} for s in ("working", "failed")]},
        }
    ).fit(counts(("S", 20, 15, "A=failed")), seed=3)
    assert_matches(found.parameters["S.row2.failure"], stats.beta(16, 6))
    assert_matches(found.summary("A", "working"), stats.uniform())


def test_a_seed_repeats_the_result():
    model = bayrel.load(EXAMPLES / "uncertain-table.yaml")
    first = model.fit(draws=2000)
    assert model.fit(draws=2000, seed=first.seed).to_dict() == first.to_dict()
    assert model.fit(draws=2000, seed=first.seed + 1).parameters != first.parameters


def test_a_constant_has_no_rhat():
    found = bayrel.Model({"A": {"failure": "beta(1, 9)"}, "B": {"failure": 0.2}}).fit(seed=1).summary("B", "failed")
    assert (found.mean, found.sd, found.rhat) == (pytest.approx(0.2), 0, None)


def test_a_table_named_twice_counts_once():
    model = bayrel.load(EXAMPLES / "two-components.yaml")
    again = model.fit(EXAMPLES / "two-components.csv", seed=1, draws=1000)
    assert again.parameters == model.fit(seed=1, draws=1000).parameters
    assert "named twice" in again.warnings[0]


@pytest.mark.parametrize("memory", [-0.4, 0, 0.9])
def test_ess_and_rhat_match_arviz(memory):
    from arviz_stats.base import array_stats

    noise = np.random.default_rng(5).standard_normal((4, 600)) * [[1], [1], [1], [1.3]]
    for i in range(1, 600):
        noise[:, i] += memory * noise[:, i - 1]
    ess, rhat = mixing(np.exp(noise).round(2).reshape(1, -1), 4)
    assert ess[0] == pytest.approx(array_stats.ess(np.exp(noise).round(2), method="bulk"), rel=0.01)
    assert rhat[0] == pytest.approx(array_stats.rhat(np.exp(noise).round(2)), rel=1e-4)
