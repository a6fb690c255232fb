"""Each prior, drawn directly and through the sampler's coordinates, against SciPy."""

import math

import numpy as np
import pytest
from conftest import EXAMPLES
from scipy import integrate, stats
from simulated_fleets import fleet
from test_fit_counts import assert_matches

import bayrel
from bayrel._bayes.frames import Frame
from bayrel._native.density import Density

LOG_SD = math.log(5) / stats.norm.ppf(0.95)
PRIORS = [
    ("uniform(2, 5)", stats.uniform(2, 3)),
    ("beta(0.2, 3)", stats.beta(0.2, 3)),
    ("normal(mean=-3, sd=2)", stats.norm(-3, 2)),
    (
        "lognormal(mean=2, error_factor=1.5)",
        stats.lognorm(s := math.log(1.5) / 1.644854, scale=2 * math.exp(-s * s / 2)),
    ),
    ("gamma(shape=3, rate=2)", stats.gamma(3, scale=0.5)),
    ("gamma(shape=0.25, scale=4)", stats.gamma(0.25, scale=4)),
    ("exponential(mean=7)", stats.expon(scale=7)),
    ("weibull(shape=1.7, scale=3)", stats.weibull_min(1.7, scale=3)),
]


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(("prior", "law"), PRIORS)
def test_prior(prior, law, sampled):
    # A measurement this vague says nothing, but makes the sampler run.
    vague = {"z": {"distribution": "normal(mean=x, sd=1e6)", "observed": 0}} if sampled else {}
    found = bayrel.Model({"A": {"failure": 0.5}}, parameters={"x": prior, **vague}).fit(seed=1)
    assert found.converged
    assert_matches(found.parameters["x"], law)


@pytest.mark.parametrize(("prior", "law"), PRIORS)
def test_measurement(prior, law):
    """The density of each family, as that of an observed parameter with an uncertain argument."""
    value, family = float(law.median()), prior.split("(")[0]
    written, peer = {
        "uniform": ("uniform(2, 3 + 3 * x)", lambda x: stats.uniform(2, 1 + 3 * x)),
        "beta": ("beta(x, 3)", lambda x: stats.beta(x, 3)),
        "normal": ("normal(mean=-2, sd=x)", lambda x: stats.norm(-2, x)),
        "lognormal": ("lognormal(mu=0, sigma=x)", stats.lognorm),
        "gamma": ("gamma(shape=3 * x, rate=2)", lambda x: stats.gamma(3 * x, scale=0.5)),
        "exponential": ("exponential(rate=x)", lambda x: stats.expon(scale=1 / x)),
        "weibull": ("weibull(shape=4 * x, scale=3)", lambda x: stats.weibull_min(4 * x, scale=3)),
    }[family]
    parameters = {"x": "uniform(0, 1)", "z": {"distribution": written, "observed": value}}
    found = bayrel.Model({"A": {"failure": 0.5}}, parameters=parameters).fit(seed=1, draws=8000).parameters["x"]
    grid = (np.arange(2000) + 0.5) / 2000
    assert found.mean == pytest.approx(np.average(grid, weights=peer(grid).pdf(value)), abs=5 * found.error)


@pytest.mark.parametrize("tested", [0, 6])
@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("normal(mean=0.2, sd=0.5)", stats.norm(0.2, 0.5)),
        ("lognormal(median=0.3, error_factor=5)", stats.lognorm(LOG_SD, scale=0.3)),
        ("gamma(shape=2, mean=0.8)", stats.gamma(2, scale=0.4)),
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
    ],
)
def test_truncation(prior, law, tested):
    data = {"node": ["A"], "tested": [tested], "failed": [tested // 2]}
    found = bayrel.Model({"A": {"failure": prior}}).fit(data, seed=1)
    moments = [integrate.quad(lambda p, k=k: p**k * law.pdf(p) * (p - p * p) ** (tested // 2), 0, 1)[0] for k in (0, 1)]
    summary = found.summary("A", "failed")
    assert summary.mean == pytest.approx(moments[1] / moments[0], abs=5 * summary.error)
    assert f"cuts {1 - law.cdf(1) + law.cdf(0):.1%}" in found.warnings[0]


def test_an_expression_that_leaves_the_range_is_truncated():
    found = bayrel.Model({"A": {"failure": "2 * p"}}, parameters={"p": "uniform(0, 1)"}).analyze(seed=1)
    assert found.probability("A") == pytest.approx(0.5, abs=5 * found.results[0].errors["A"]["failed"])
    assert "were left out" in found.warnings[0]


def test_dirichlet_weights_far_below_one():
    nodes = {"A": {"states": list("abcd"), "probabilities": "dirichlet(0.001, 0.01, 0.002, 0.0001)"}}
    found = bayrel.Model(nodes).fit({"node": ["A"], "a": [7], "b": [0], "c": [2], "d": [0]}, seed=1)
    assert found.converged
    for state, weight in zip("abc", (7.001, 0.01, 2.002), strict=True):
        summary = found.summary("A", state)
        assert summary.mean == pytest.approx(weight / 9.0131, abs=5 * summary.error)
    assert (found.samples("A", "d") < 1e-300).mean() == pytest.approx(1e-300**0.0001, abs=0.02)


@pytest.mark.parametrize("noise", [0.001, 10])
def test_hierarchy_with_ample_and_with_scarce_data(noise):
    seen = np.random.default_rng(0).normal(0, np.hypot(1, noise), 8)
    parameters = {"spread": "lognormal(mu=0, sigma=1)"}
    for i, value in enumerate(seen):
        parameters |= {
            f"u{i}": "normal(mean=0, sd=spread)",
            f"z{i}": {"distribution": f"normal(u{i}, {noise})", "observed": value},
        }
    found = bayrel.Model({"A": {"failure": 0.5}}, parameters=parameters).fit(seed=1, draws=8000)
    logs = np.linspace(-7, 7, 2001)
    weights = stats.norm.pdf(logs) * stats.norm.pdf(seen[:, None], 0, np.hypot(np.exp(logs), noise)).prod(axis=0)
    assert found.converged
    assert found.parameters["spread"].mean == pytest.approx(
        np.average(np.exp(logs), weights=weights), abs=5 * found.parameters["spread"].error
    )


@pytest.mark.parametrize("count", [1, 2, 4])
def test_per_unit_environments(count):
    """Each of the factors is gamma, so the survival of an exponential life has a closed form."""
    parameters = {f"e{i}": {"distribution": f"gamma(shape={0.7 + i}, rate=2)", "per_unit": True} for i in range(count)}
    model = bayrel.Model({"A": {"life": f"exponential(rate={' + '.join(parameters)})"}}, parameters=parameters, time=3)
    expected = math.prod(2.5 ** -(0.7 + i) for i in range(count))
    assert model.fit().summary("A", "working").mean == pytest.approx(expected, rel=1e-4 if count < 4 else 0.03)
    found = model.analyze(seed=1).results[0]
    assert found.nodes["A"]["working"] == pytest.approx(expected, abs=5 * found.errors["A"]["working"])


def test_a_fleet_parameter_cannot_rest_on_a_unit():
    parameters = {
        "load": {"distribution": "gamma(shape=2, mean=1)", "per_unit": True},
        "rate": "gamma(shape=2, mean=load)",
    }
    with pytest.raises(bayrel.InputError, match="per_unit"):
        bayrel.Model({"A": {"failure": 0.5}}, parameters=parameters)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_gradient_of_the_posterior_matches_finite_differences(seed, centred):
    model, tables, *_ = fleet(seed)
    problem, random = model._study(tables, {}).belief.problem, np.random.default_rng(seed)
    target = problem.target(problem.terms(), {}, centred)
    size = len(target.active)
    density = Density(
        target.log_terms,
        Frame(np.zeros(size), np.full(size, 0.3), random.normal(0, 0.3, size), np.tril(random.random((size, size)))),
    )
    point, gradient = random.normal(0, 0.5, size), np.empty(size)
    heights = [[density(point + s * step, gradient) for s in (1, -1)] for step in 1e-5 * np.eye(size)]
    density(point, gradient)
    assert gradient == pytest.approx([(a - b) / 2e-5 for a, b in heights], rel=1e-5, abs=1e-6)


def test_imprecise_priors_point_to_bounds():
    model = bayrel.load(EXAMPLES / "three-state-imprecise.yaml")
    for verb in (model.analyze, model.diagnose, model.importance, model.fit):
        with pytest.raises(bayrel.InputError, match='"bounds"'):
            verb()
    assert model.check().uncertain_parameters == 2
