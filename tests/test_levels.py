"""Degradation, and stress against strength, beside closed forms and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import bayrel


def per_unit(**laws):
    return {name: {"distribution": law, "per_unit": True} for name, law in laws.items()}


def part(level, limit, time=None, more=None, **laws):
    return bayrel.Model({"A": {"level": level, "limit": limit, **(more or {})}}, parameters=per_unit(**laws), time=time)


def mean_of(function, law):
    return integrate.quad(lambda z: function(law.isf(stats.norm.sf(z))) * stats.norm.pdf(z), -8, 9, epsabs=0)[0]


LOAD, N = stats.norm(30, 5), stats.norm
CASES = {
    "normals": (part("x + y", "z", x="normal(20, 3)", y="normal(10, 4)", z="normal(70, 4)"), N.sf(40 / 41**0.5)),
    "lognormals": (
        part(
            "2 * x / y ** 2", "z", **dict.fromkeys("xy", "lognormal(mu=0, sigma=0.1)"), z="lognormal(mu=2, sigma=0.1)"
        ),
        N.sf((2 - math.log(2)) / 0.06**0.5),
    ),
    "weibull strength": (
        part("x", "y", x="normal(30, 5)", y="weibull(shape=12, scale=100)"),
        mean_of(stats.weibull_min(12, scale=100).cdf, LOAD),
    ),
    "gamma load": (
        part("x", "y", x="gamma(shape=9, rate=1)", y="normal(36, 2)"),
        mean_of(stats.gamma(9).sf, N(36, 2)),
    ),
    "a divisor": (
        part("x / y ** 2", 15, x="normal(30, 5)", y="normal(2, 0.05)"),
        mean_of(lambda y: LOAD.sf(15 * y * y), N(2, 0.05)),
    ),
    "uniform": (part("sqrt(x) * t", 6, 2, x="uniform(0, 10)"), 0.1),
    "falling": (
        part("100 * exp(-x * t)", 80, 2, x="lognormal(mu=-4, sigma=0.5)"),
        N.sf((math.log(0.5 * math.log(1.25)) + 4) / 0.5),
    ),
    "a limit that decays": (part("x", "60 - t", 10, x="normal(30, 5)"), N.sf(4)),
    "a power of time": (part("t ** x", 8, 4, x="normal(1, 0.1)"), N.sf(5)),
    # Some start past the limit and then drop. They have failed for good.
    "from the start": (
        part("x + y * t", 2, 1, {"falling": False}, x="normal(0, 1)", y="normal(0.1, 0.3)"),
        1 - stats.multivariate_normal([0, 0.1], [[1, 1], [1, 1.09]]).cdf([2, 2]),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_small_chances_are_exact(name):
    model, chance = CASES[name]
    found = model.analyze()
    assert (found.method, found.warnings) == ("exact", ())
    assert found.probability("A", "failed") == pytest.approx(chance, rel=3e-3 if "start" in name else 1e-5)


def test_a_shared_load_is_sampled_far_into_its_tail():
    nodes = {"A": {"level": "x", "limit": "a"}, "B": {"level": "x", "limit": "b"}, "Both": {"and": ["A", "B"]}}
    model = bayrel.Model(nodes, parameters=per_unit(x="normal(30, 5)", a="normal(60, 4)", b="normal(60, 4)"))
    found, chance = model.analyze(seed=1, draws=40_000), mean_of(lambda x: N(60, 4).cdf(x) ** 2, LOAD)
    assert found.probability("Both", "failed") == pytest.approx(chance, rel=0.02)
    assert model.fit().summary("Both", "failed").mean == pytest.approx(chance, rel=1e-4)


def test_a_level_has_a_hazard_a_life_and_a_past():
    model, life = part("x * t", 10, 8, x="lognormal(mu=0, sigma=0.3)"), stats.lognorm(0.3, scale=10)
    found = model.analyze(mttf=True, hazard=True, lives=0.1)
    assert found.warnings == ()
    assert (found.mttf, found.lives[0.1]) == pytest.approx((life.mean(), life.ppf(0.1)))
    assert found.results[0].hazard == pytest.approx(life.pdf(8) / life.sf(8))
    assert model.analyze(given=["A=working@6"]).probability("A", "working") == pytest.approx(life.sf(8) / life.sf(6))
    assert model.analyze(values={"A.limit": 12}).probability("A", "failed") == pytest.approx(life.cdf(8 / 1.2))
    assert model.availability().at().frequency == pytest.approx(life.pdf(8))
    slopes = {name: each.derivative for name, each in model.sensitivity().parameters.items()}
    assert slopes == pytest.approx({"A.limit": -0.8 * life.pdf(8), "x": stats.lognorm(0.3).pdf(1.25)})


def test_copies_of_a_level_are_said_to_fail_together():
    nodes = {**{name: {"level": "x", "limit": 1} for name in "AB"}, "Both": {"and": ["A", "B"]}}
    found = bayrel.Model(nodes, parameters=per_unit(x="normal(0, 1)")).fit()
    assert found.summary("Both", "failed").mean == pytest.approx(N.sf(1), rel=0.1)
    assert any("always fail together" in each for each in found.warnings)


def test_a_level_that_turns_back_stays_failed():
    found = part("x * t * exp(-t)", 1, 8, x="normal(2, 0.5)").analyze()
    assert found.probability("A", "failed") == pytest.approx(N(2, 0.5).sf(math.e), rel=0.02)
    assert "can turn back" in found.warnings[0]


READINGS = {"unit": [*"aaabb"], "time": [1, 2, 3, 1, 2], "level": [1.4, 2.5, 4.0, 0.9, 1.7]}


def test_one_unit_has_the_remaining_life_of_its_own_readings():
    model = part("x * t", 10, 7.5, {"noise": 0.2}, x="normal(1, 0.2)")
    precision = 1 / 0.04 + 14 / 0.04
    growth = N((1 + 1.4 + 5 + 12) / 0.04 / precision, precision**-0.5)
    found = model.analyze(data=READINGS, at={"unit": "A"}, mttf=True, lives=0.5, seed=1, draws=4000)
    assert found.groups == {"unit": "a"}
    assert found.probability("A", "failed") == pytest.approx(growth.sf(10 / 7.5), abs=0.03)
    assert found.remaining_life == pytest.approx(mean_of(lambda x: 10 / x, growth) - 3, rel=0.01)
    assert found.lives[0.5] == pytest.approx(found.mttf, rel=0.005)
    interval = found.intervals["lives"][0.5]
    assert (interval.lower, interval.upper) == pytest.approx(10 / growth.ppf([0.975, 0.025]), rel=0.01)
    assert model.analyze(data=READINGS).probability("A", "failed") == pytest.approx(N(1, 0.2).sf(10 / 7.5))
    with pytest.raises(bayrel.InputError, match="no hazard"):
        model.analyze(data=READINGS, at={"unit": "a"}, hazard=True, draws=400)


def test_readings_lifetimes_and_system_tests_make_one_fit():
    nodes = {"A": {"level": "x * t", "limit": 10, "noise": 0.2}, "B": {"failure": 0.1}, "Top": {"or": ["A", "B"]}}
    model = bayrel.Model(nodes, parameters={"mu": "normal(1, 0.5)", **per_unit(x="normal(mu, 0.2)")}, time=8)
    lives = {"node": ["A", "A"], "time": [7, 9], "status": ["failed", "suspended"]}
    found = model.fit([READINGS, lives, {"node": ["Top"], "tested": [9], "failed": [6]}], seed=1, draws=8000)
    mu = np.linspace(0, 3, 601)
    weights = N(1, 0.5).pdf(mu) * N(mu, 0.2).pdf(10 / 7) * N(mu, 0.2).cdf(10 / 9)
    weights *= stats.binom(9, 1 - 0.9 * N(mu, 0.2).cdf(10 / 8)).pmf(6)
    for own in (slice(3), slice(3, 5)):
        t, y = (np.array(READINGS[key][own]) for key in ("time", "level"))
        weights *= stats.multivariate_normal(cov=0.04 * (np.outer(t, t) + np.eye(len(t)))).pdf(y - np.outer(mu, t))
    mean = np.average(mu, weights=weights)
    assert found.parameters["mu"].mean == pytest.approx(mean, abs=4 * found.parameters["mu"].error)
    assert found.parameters["mu"].sd == pytest.approx(np.average((mu - mean) ** 2, weights=weights) ** 0.5, rel=0.05)
    assert {each.node for each in found.conflicts} == {"A", "Top"}


@pytest.mark.parametrize("suffix", ["xml", "bif", "yaml"])
def test_a_converted_level_gives_the_same_chance(suffix, tmp_path):
    model = part("x * t", 10, 8, x="normal(1, 0.1)")
    warnings = model.convert(tmp_path / f"a.{suffix}").warnings
    assert any("frozen" in each for each in warnings) == (suffix != "yaml")
    assert bayrel.load(tmp_path / f"a.{suffix}").analyze().probability("A", "failed") == pytest.approx(N.sf(2.5))


@pytest.mark.parametrize(
    ("more", "table", "cause"),
    [
        ({}, READINGS, 'column "level": "1.4" is a measurement, but "A" has no "noise"'),
        ({"noise": 1}, {"time": [1], "level": [2]}, 'needs a column "unit"'),
        ({"noise": 1}, READINGS | {"unit": ["a", "a", "", "b", "b"]}, 'column "unit" is empty'),
    ],
)
def test_bad_readings_get_their_cause(more, table, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        part("x * t", 10, 8, more, x="normal(1, 0.1)").check(data=table)


@pytest.mark.parametrize("limit", [4.2, 3.5], ids=["near its limit", "past it"])
def test_the_mean_life_of_a_unit_that_may_have_failed_already(limit):
    model = part("x * t", limit, 7.5, {"noise": 0.2}, x="normal(1, 0.2)")
    growth = N((1 + 1.4 + 5 + 12) / 15, 0.2 / math.sqrt(15))
    found = model.analyze(data=READINGS, at={"unit": "a"}, mttf=True, seed=1, draws=1000)
    assert found.mttf == pytest.approx(mean_of(lambda x: limit / x, growth), rel=0.01)
