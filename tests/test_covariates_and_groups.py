"""Rows of every kind under their own covariates, groups with draws of their own, and tables simulated with both."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

import bayrel

NODES = {
    "A": {"life": "exponential(rate=rate * load)"},
    "B": {"failure": "0.1 * wet"},
    "Top": {"or": ["A", "B"]},
}


def loaded(**covariates):
    return bayrel.Model(
        NODES, parameters={"rate": "gamma(shape=2, rate=4)"}, covariates={"load": 1, "wet": 0} | covariates, time=1
    )


def test_every_kind_of_row_has_its_own_covariates():
    """In service B never fails, which must not be compiled into the likelihood."""
    tables = [
        {"node": ["Top"], "Load (kN)": [2], "wet": [5], "tested": [8], "failed": [6]},
        {"A": ["working"], "Top": ["failed"], "load": [3], "wet": [1], "time": [0.5]},
        {"node": ["A", "A"], "time": [0.4, 0.6], "status": [1, 0], "LOAD": [4, 2]},
        {"node": ["A"], "failures": [3], "exposure": [2], "load": [2.5]},
    ]
    rate = np.linspace(0, 4, 2001)
    weights = stats.gamma(2 + 1 + 3, scale=1 / (4 + 1.5 + 2.8 + 5)).pdf(rate)
    weights *= stats.binom(8, 1 - 0.5 * np.exp(-2 * rate)).pmf(6)
    found = loaded().fit(tables, seed=1, draws=8000)
    assert found.parameters["rate"].mean == pytest.approx(np.average(rate, weights=weights), rel=0.015)
    assert [each for each in found.warnings if "extrapolates" in each and "load=1 " in each and "(2 to 4)" in each]
    changed = loaded().analyze(data=tables, nodes="A", values={"load": 3}, seed=1, draws=8000)
    assert changed.probability("A", "working") == pytest.approx(
        np.average(np.exp(-3 * rate), weights=weights), rel=0.02
    )
    assert changed.warnings == ()


def test_a_table_without_the_column_stays_in_service_whatever_is_set():
    found = loaded().analyze(
        data={"node": ["A"], "failures": [3], "exposure": [2]}, nodes="A", values={"load": 2}, seed=1
    )
    assert found.probability("A", "working") == pytest.approx((6 / 8) ** 5, rel=0.01)
    assert 'no column "load"' in found.warnings[0]


SITES = {"site": ["North", "south", "north "], "failures": [1, 9, 2], "exposure": [4, 3, 2]}
GROUPED = {"rate": {"distribution": "gamma(shape=2, rate=b)", "per": "site"}, "b": "gamma(shape=3, rate=1)"}


def test_groups_pool_in_part(tmp_path):
    model = bayrel.Model({"A": {"life": "exponential(rate=rate)"}}, parameters=GROUPED, time=1)
    b = np.linspace(1e-3, 20, 4000)
    weights = stats.gamma(3).pdf(b) * b**4 / (b + 6) ** 5 / (b + 3) ** 11
    found = model.fit(SITES, at={"Site": "SOUTH"}, seed=1, draws=8000)
    found.save(tmp_path / "saved")
    found = bayrel.load_posterior(tmp_path / "saved")
    assert found.groups == {"site": "south"}
    assert found.samples("rate[North]").mean() == pytest.approx(np.average(5 / (b + 6), weights=weights), rel=0.025)
    south = np.average(((b + 3) / (b + 4)) ** 11, weights=weights)
    assert found.summary("A", "working").mean == pytest.approx(south, rel=0.04)
    new = model.analyze(data=SITES, seed=1, draws=8000).probability("A", "working")
    assert new == pytest.approx(np.average((b / (b + 1)) ** 2, weights=weights), rel=0.04)


NESTED = {
    "s": {"distribution": "normal(0, 1)", "per": "site"},
    "shifted": "s + temp",
    "x": {"distribution": "normal(shifted, 1)", "per": "batch"},
}
BATCHES = {"site": ["N", "N", "S"], "batch": [1, 2, 3], "temp": [1, 1, 0], "level": [4, 3, -2]}


def nested():
    return bayrel.Model({"A": {"level": "x", "limit": 3, "noise": 1}}, parameters=NESTED, covariates={"temp": 1})


@pytest.mark.parametrize(
    ("at", "mean", "variance"), [({}, 1, 2), ({"site": "N"}, 2.25, 1.5), ({"batch": 1}, 3.125, 0.625)]
)
def test_batches_lie_within_sites(at, mean, variance):
    found = nested().fit(BATCHES, at=at, seed=1, draws=4000)
    assert (found.parameters["x"].mean, found.parameters["x"].sd) == pytest.approx((mean, variance**0.5), abs=0.08)
    assert found.parameters["s"].mean == pytest.approx({1: 0, 2.25: 1.25, 3.125: 1.25}[mean], abs=0.08)


@pytest.mark.parametrize(
    ("change", "at", "cause"),
    [
        ({"temp": [1, None, 0]}, None, 'column "temp" is empty, but a value of the covariate "temp" is needed'),
        ({"temp": [1, "hot", 0]}, None, 'column "temp": "hot" is not a number'),
        ({"site": ["N", "", "S"]}, None, 'column "site" is empty'),
        ({"batch": [1, 2, 2], "temp": [1, 1, 1]}, None, 'column "site": batch "2" has S here, but N in'),
        ({}, {"site": "East"}, 'the data have no site "East". They have N, S'),
        ({}, {"temp": 1}, "is a covariate, so give it with --set"),
        ({}, {"site": "S", "batch": 1}, 'lies in site "N", not in "S"'),
    ],
)
def test_bad_conditions_get_their_cause(change, at, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        nested().check(data=BATCHES | change, at=at)


def test_a_fleets_prior_cannot_rest_on_a_row():
    with pytest.raises(bayrel.InputError, match='rests on "temp", which is a covariate'):
        bayrel.Model({"A": {"failure": "beta(temp, 9)"}}, covariates={"temp": 1})


PLANT = {
    "Pump": {"life": "exponential(rate=rate * load * exp(effect))"},
    "Engine": {"life": "weibull(shape=2, scale=1 / (rate * load))", "repair": 0, "repair_to": "old"},
    "Seal": {"life": "weibull(shape=2, scale=1 / (rate * load))", "repair": 0},
    "Wall": {"level": "growth * load * t", "limit": 1, "noise": 0.1},
    "Top": {"or": ["Pump", "Wall"]},
}


@pytest.mark.parametrize("kind", ["records", "counts", "lifetimes", "exposure", "histories", "measurements"])
def test_each_kind_of_table_is_simulated_and_read_back(kind, tmp_path):
    parameters = {
        "rate": "lognormal(mu=-1, sigma=0.5)",
        "effect": {"distribution": "normal(0, 0.3)", "per": "site"},
        "growth": {"distribution": "normal(rate, 0.1)", "per_unit": True},
    }
    model = bayrel.Model(PLANT, parameters=parameters, covariates={"load": 1}, time=2, top="Top")
    nodes = ["Pump", "Top"] if kind in ("records", "counts") else None
    groups = None if kind in ("histories", "measurements") else 3
    drawn = model.simulate(
        tmp_path / "a.csv", rows=60, kind=kind, nodes=nodes, covariates={"load": [0.5, 2]}, groups=groups, seed=2
    )
    with open(tmp_path / "a.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == drawn.rows
    assert {row["load"] for row in rows} == {"0.5", "2"}
    found = model.fit(tmp_path / "a.csv", seed=1, draws=1600)
    assert not [each for each in found.warnings if "a.csv" in each]
    assert found.parameters["rate"].sd < 0.25 * found.parameters["rate"].mean
    for name, truth in drawn.parameters.items():
        assert math.isclose(found.parameters[name].mean, truth, abs_tol=3.5 * found.parameters[name].sd), name


@pytest.mark.parametrize("noise", [0.3, 3])
def test_many_groups_with_ample_or_scarce_data(noise):
    """The first are sampled centred, and the second must not be."""
    seen = np.random.default_rng(1).normal(0, math.hypot(1, noise), 40)
    parameters = {"spread": "uniform(0, 3)", "x": {"distribution": "normal(0, spread)", "per": "site"}}
    model = bayrel.Model({"A": {"level": "x", "limit": 99, "noise": noise}}, parameters=parameters)
    found = model.fit({"site": range(40), "level": seen}, seed=1, draws=3200)
    spread = np.linspace(0, 3, 601)
    weights = stats.norm(0, np.hypot(spread, noise)).pdf(seen[:, None]).prod(axis=0)
    own = found.parameters["spread"]
    assert found.converged
    assert own.mean == pytest.approx(np.average(spread, weights=weights), abs=4 * own.error)
