"""Leave-one-out, the leaning on priors, and priors by quantiles, against ArviZ and closed forms."""

import numpy as np
import pytest
from scipy import stats

import bayrel
from bayrel._bayes.loo import left_out

RATE = {"Unit": {"life": "exponential(rate=gamma(shape=2, rate=100))"}}


def test_smoothing_is_arvizs():
    peer = pytest.importorskip("arviz_stats.base").array_stats
    logs = -(np.random.default_rng(1).normal(size=(6, 3600)) ** 2) * np.array([0.01, 0.1, 0.2, 0.3, 0.4, 0.6])[:, None]
    weights, shapes = peer.psislw(logs.copy(), r_eff=1.0, axis=-1)
    densities, own = left_out(logs)
    assert own == pytest.approx(shapes, abs=1e-6)
    assert densities == pytest.approx(np.log(np.exp(weights + logs).sum(axis=1)), abs=1e-6)


def test_lifetimes_against_exact_leave_one_out(tmp_path):
    times, failed, counts = np.array([12, 30, 55, 80, 80.0]), np.array([1, 1, 1, 1, 0]), np.array([1, 2, 1, 1, 6])
    posterior = bayrel.Model(RATE, time=1).fit({"time": times, "status": failed, "count": counts}, loo=True, seed=1)
    shape, rate = 2 + failed @ counts - failed, 100 + times @ counts - times
    each = np.repeat(
        np.where(failed, stats.lomax.logpdf(times, shape, scale=rate), stats.lomax.logsf(times, shape, scale=rate)),
        counts,
    )
    assert (posterior.loo.units, posterior.loo.refitted) == (11, 0)
    assert posterior.loo.elpd == pytest.approx(each.sum(), abs=0.05)
    assert posterior.loo.error == pytest.approx(each.std() * 11**0.5, rel=0.01)
    posterior.save(tmp_path / "p")
    assert bayrel.load_posterior(tmp_path / "p").loo == posterior.loo


def test_a_row_that_sways_the_fit_is_fitted_again():
    failures, exposure = np.array([40, 1]), np.array([2000, 60])
    loo = bayrel.Model(RATE, time=1).fit({"failures": failures, "exposure": exposure}, loo=True, seed=1).loo
    rate = 100 + exposure[::-1]
    assert (loo.worst_k > 0.7, loo.refitted) == (True, 1)
    assert loo.elpd == pytest.approx(
        stats.nbinom.logpmf(failures, 2 + failures[::-1], rate / (rate + exposure)).sum(), abs=0.06
    )


def test_a_normal_priors_share_and_pull_are_exact():
    parameters = {"m": "normal(mean=0, sd=1)", "z": {"distribution": "normal(mean=m, sd=0.5)", "observed": 2.0}}
    model = bayrel.Model({"A": {"failure": "logistic(m)"}, "B": {"failure": "beta(20, 60)"}}, parameters=parameters)
    posterior = model.fit(priors=True, seed=1)
    found = {each.name: each for each in posterior.priors}
    for name in ("m", "A"):  # the precisions are 1 and 4
        assert found[name].share == pytest.approx(1 / 5, abs=4 * found[name].error + 0.01)
        assert found[name].pull == pytest.approx(-1.6 / 5**0.5, abs=0.04)
    assert found["B"].share > 0.9
    assert 'more on the priors than on the data: "B"' in "".join(posterior.warnings)
    assert 'pull these away from what the data say: "A", "m"' in "".join(posterior.warnings)


@pytest.mark.parametrize(
    ("law", "low", "high"),
    [
        ("normal", -1, 4),
        ("uniform", -1, 4),
        ("lognormal", 1e-6, 1e-4),
        ("weibull", 2, 9),
        ("gamma", 1e-6, 1e-3),
        ("beta", 1e-5, 0.02),
        ("beta", 0.9, 0.999),
    ],
)
def test_a_prior_has_the_quantiles_that_state_it(law, low, high):
    model = bayrel.Model({"A": {"failure": "logistic(x)"}}, parameters={"x": f"{law}(q97_5={high}, q10={low})"})
    draws = model.fit(seed=1, draws=20000).samples("x")
    assert [(draws < low).mean(), (draws < high).mean()] == pytest.approx([0.1, 0.975], abs=0.008)


@pytest.mark.parametrize("law", ["weibull", "gamma", "lognormal", "normal"])
def test_a_life_by_its_quantiles_with_units(law):
    result = bayrel.Model({"A": {"life": f"{law}(q10=1 year, median=2 years)"}}).analyze(time=[8760, 17520])
    assert [result.probability("A", "failed", time) for time in (8760, 17520)] == pytest.approx([0.1, 0.5])


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ("lognormal(q5=1e-3, q95=1e-5)", '"q5" must be less than "q95"'),
        ("lognormal(q5=0, q95=1e-5)", "above 0"),
        ("beta(q5=0.1, q95=1)", "below 1"),
        ("beta(q5=0.1)", "q5=.., q95=.."),
        ("beta(q50=0.1, median=0.2)", "q5=.., q95=.."),
        ("gamma(q5=uniform(0, 1), q95=2)", "must be numbers"),
    ],
)
def test_quantiles_that_state_no_prior(prior, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.Model({"A": {"failure": prior}})


def test_groups_of_one_row_each_against_quadrature():
    """Without its row a site is a new one, whose failures are negative binomial."""
    failures, exposure = np.array([5, 14, 3, 22]), np.array([94.3, 126, 5.24, 10.5])
    parameters = {"b": "exponential(rate=0.5)", "rate": {"distribution": "gamma(shape=1, rate=b)", "per": "site"}}
    model = bayrel.Model({"Pump": {"life": "exponential(rate=rate)"}}, parameters=parameters, time=1)
    data = {"site": list("ABCD"), "failures": failures, "exposure": exposure}
    b = np.geomspace(1e-3, 60, 500)
    chances = stats.nbinom.pmf(failures[:, None], 1, b / (b + exposure[:, None]))
    joint = b * np.exp(-b / 2) * chances.prod(axis=0)
    exact = np.log(joint.sum() / (joint / chances).sum(axis=1)).sum()
    assert model.fit(data, loo=True, seed=1).loo.elpd == pytest.approx(exact, abs=0.1)
