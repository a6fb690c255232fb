"""What a table of lifetimes is expected to show, and how surprising it is, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import bayrel

FIXED = bayrel.Model({"U": {"life": "exponential(rate=r)"}}, parameters={"r": "uniform(0.99999, 1.00001)"}, time=1)
VAGUE = bayrel.Model(
    {"U": {"life": "weibull(shape=k, scale=s)"}},
    parameters={"k": "gamma(shape=4, mean=2)", "s": "lognormal(median=2000, error_factor=10)"},
    time=1000,
)


def lifetimes(failed=(), suspended=(), **more):
    status = ["failed"] * len(failed) + ["suspended"] * len(suspended)
    return {"node": ["U"] * len(status), "time": [*failed, *suspended], "status": status, **more}


def fit(model, data):
    return model.fit(data, seed=1, draws=1000)


def fails_by(time):
    return -math.expm1(-time)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (lifetimes([0.1, 0.7, 2], [2, 2]), 5 * fails_by(2)),
        # The first failure takes the time 1 with chance 1/3; the second, only the time 3.
        (lifetimes([0.5, 2], [1, 3]), 4 / 3 * fails_by(1) + 8 / 3 * fails_by(3)),
        (lifetimes([1.5], [2], entry=[1, 0.5]), fails_by(1) + fails_by(1.5)),
        (lifetimes([1], [2], after=[0.5, None], count=[3, 4]), 7 * fails_by(2)),
        ([lifetimes([1], [2]), {"node": ["U"], "tested": [10], "failed": [6]}], 2 * fails_by(2) + 10 * fails_by(1)),
    ],
    ids=["one end", "several ends", "late entry", "intervals", "with counts"],
)
def test_the_count_of_a_replicate(data, expected):
    assert fit(FIXED, data).conflicts[0].expected == pytest.approx(expected, rel=1e-4)


def test_a_prior_under_which_survival_underflows():
    random = np.random.default_rng(0)
    shape, scale = random.gamma(4, 0.5, 10**5), random.lognormal(math.log(2000), math.log(10) / 1.645, 10**5)
    counts = -12 * np.expm1(-((1500 / scale) ** shape))
    (conflict,) = fit(VAGUE, lifetimes(suspended=[1500] * 12)).conflicts
    assert conflict.expected == pytest.approx(counts.mean(), abs=4 * counts.std() / math.sqrt(1000))
    # The mid-p of no failure is the chance of none.
    assert conflict.p_value == pytest.approx(np.mean((1 - counts / 12) ** 12), abs=0.04)


def test_p_values_are_uniform_under_the_model():
    model = bayrel.Model(
        {f"U{i}": {"life": "weibull(shape=k, scale=1)"} for i in range(60)}, parameters={"k": "uniform(1.9, 2.1)"}
    )
    random = np.random.default_rng(0)
    lives, ends = random.weibull(2, 480), random.uniform(0.5, 2.5, 480)
    status = np.where(lives < ends, "failed", "suspended").tolist()
    data = {"node": list(model.nodes) * 8, "time": np.minimum(lives, ends).tolist(), "status": status}
    conflicts = model.fit(data, time=1, seed=1, draws=400).conflicts
    assert stats.kstest([each.p_value for each in conflicts], "uniform").pvalue > 0.001
    assert max(each.expected for each in conflicts) <= 8


@pytest.mark.parametrize(("first", "verdict"), [(0.001, "does worse"), (30, "does better")])
def test_failures_at_the_wrong_times(first, verdict):
    posterior = fit(FIXED, lifetimes([first * (1 + i / 10) for i in range(10)]))
    assert posterior.conflicts[0].p_value < 1e-10
    assert posterior.conflicts[0].expected <= 10
    assert any(verdict in warning for warning in posterior.warnings)


def test_a_mean_that_rests_on_a_far_tail_is_shown_as_the_median():
    model = bayrel.Model({"U": {"life": "exponential(rate=lognormal(mu=0, sigma=3))"}}, time=1)
    posterior = model.fit({"node": ["U"], "failures": [12], "exposure": [10]}, seed=1)
    (conflict,) = posterior.conflicts
    assert conflict.median == pytest.approx(10, rel=0.3)
    assert conflict.expected > 300
    assert f"{conflict.median:.3g} (median)" in str(posterior)
    assert "(median)" not in str(fit(FIXED, lifetimes([0.1, 0.7, 2], [2, 2])))
