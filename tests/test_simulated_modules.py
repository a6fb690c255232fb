"""Rare-event simulation, and fits of models that can only be simulated, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from bayrel import InputError, Model
from bayrel._inference.smoothing import normal_scores, smoothed


def pair(scale=1000, **more):
    unit = {"life": f"weibull(shape=2.5, scale={scale})", "repair": "exponential(mean=2)"}
    return Model({"Duty": unit, "Spare": unit, "Pair": {"standby": ["Duty", "Spare"]}}, **more)


def frequency(scale=1000):
    """At each changeover, the new unit's life may be shorter than the other's repair. Down time then averages 1."""
    return math.gamma(3.5) * (2 / scale) ** 2.5 / (scale * math.gamma(1.4))


def near(found, key, expected):
    assert found.errors[key] < 0.25 * expected
    assert getattr(found, key) == approx(expected, abs=4.5 * found.errors[key])


def test_a_rare_failure_under_wear_out_and_repair():
    found = pair().analyze(mttf=True, seed=1, draws=100)
    assert found.method == "sampled" and found.mttf_error < 0.01 * found.mttf
    assert found.mttf == approx(1 / frequency(), abs=4.5 * found.mttf_error)


def test_its_frequency_at_a_time_and_in_the_long_run(monkeypatch):
    monkeypatch.setattr("bayrel._inference.availability.population._HISTORIES_EFFORT", 6e7)
    found = pair().availability(time=5000, seed=1)
    for figures in (found.results[0], found.long_run):
        near(figures, "frequency", frequency())
        near(figures, "unavailability", frequency())


def test_its_b10_life():
    found = pair().analyze(lives=[0.1], seed=1, draws=100)
    assert found.lives[0.1] == approx(-math.log(0.9) / frequency(), abs=4.5 * found.life_errors[0.1])


LIVES = {"node": ["Duty", "Spare"] * 4, "time": [500, 900, 1200, 700, 800, 1000, 1500, 300], "status": ["failed"] * 8}


def test_a_fit_to_its_components_lifetimes():
    found = pair("r ** -0.4", parameters={"r": "gamma(shape=2, rate=6e7)"}).fit(LIVES, time=5000, seed=1, draws=4000)
    rate = stats.gamma(2 + 8, scale=1 / (6e7 + sum(time**2.5 for time in LIVES["time"])))
    assert found.parameters["r"].mean == approx(rate.mean(), abs=4.5 * found.parameters["r"].error)
    top = found.summary("Pair", "failed")
    assert top.mean == approx(rate.expect(lambda u: frequency(u**-0.4), ub=rate.isf(1e-12)), abs=4.5 * top.error)
    assert [top.lower, top.upper] == approx(frequency(rate.ppf([0.025, 0.975]) ** -0.4), rel=0.3)
    assert "running alone" in found.warnings[0]
    assert {each.node for each in found.conflicts} == {"Duty", "Spare"}


def test_data_on_a_simulated_gate_are_refused():
    with pytest.raises(InputError, match="single components"):
        data = {"node": ["Pair"], "tested": [10], "failed": [0], "time": [5000]}
        pair("s", parameters={"s": "lognormal(mu=7, sigma=1)"}).fit(data, time=5000, seed=1)


def test_smoothing_parts_spread_from_noise():
    random = np.random.default_rng(1)
    inputs = random.standard_normal((2, 4000))
    for chances, is_smooth in (
        (special.expit(-4 + 0.5 * inputs[0] - 0.3 * inputs[1]), True),
        (0.2 + 0.15 * np.sin(4 * inputs[0]), False),
    ):
        found = smoothed(*random.binomial(25, chances, (2, 4000)) / 25, normal_scores(inputs))
        assert found.is_too_narrow != is_smooth
        assert found.chances.mean() == approx(chances.mean(), abs=4.5 * found.error)
        if is_smooth:
            assert found.chances.std() == approx(chances.std(), rel=0.1)


def channel(rate, **more):
    unit = {"life": f"exponential(rate={rate})", "diagnostic_coverage": 0.6, "test_interval": 1000, "repair": 8}
    return Model({"A": unit}, **more)


def found_down(rate):
    """Just before its first test. After n detected failures it has been in service for 8 n hours less."""
    n = np.arange(30)[:, None]
    run = np.maximum(1000 - 8 * n, 0) * np.atleast_1d(rate)
    return 1 - (stats.poisson.pmf(n, run) * 0.6**n).sum(axis=0)


def test_proof_tests_of_a_channel_with_a_fixed_repair_time():
    model = channel("r", parameters={"r": "uniform(0, 3e-4)"})
    found = model.fit({"node": ["A"], "tested": [100], "failed": [4], "time": [1000]}, time=990, seed=1, draws=4000)
    rates = np.linspace(0, 3e-4, 2001)
    weights = stats.binom.pmf(4, 100, found_down(rates))
    assert found.parameters["r"].mean == approx(weights @ rates / weights.sum(), abs=4.5 * found.parameters["r"].error)


def test_a_fixed_repair_time_has_slopes_except_just_after_a_test():
    found = channel(1e-4).sensitivity(time=1000 - 1e-6)
    assert found.probability == approx(found_down(1e-4)[0], rel=1e-5)
    slope = (found_down(1.001e-4) - found_down(0.999e-4))[0] / 2e-7
    assert found.parameters["A.life.rate"].derivative == approx(slope, rel=1e-3)
    with pytest.raises(InputError, match="fixed repair times"):
        channel(1e-4).sensitivity(time=1005)
