"""The kernels behind draws and fits, against NumPy, SciPy and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

import bayrel
from bayrel._bayes import chains
from bayrel._bayes.frames import Frame
from bayrel._bayes.summary import mixing
from bayrel._native.variates import draw
from bayrel._values import codes
from bayrel._values.program import Program, Summing
from bayrel._values.tape import Tape

EDGES = [0.0, -0.0, 5e-324, 1e-310, 1e-300, 1.0, -1.0, 709.7, 709.9, -708.5, -745.1, -746.0, 1.7e308, np.inf, -np.inf]


def applied(code, *operands):
    tape = Tape()
    return Program.of(tape, [tape.apply(code, *(tape.input() for _ in operands))]).run(np.array(operands))[0]


@pytest.mark.parametrize(
    ("code", "reference"),
    [
        (codes.EXP, np.exp),
        (codes.EXPM1, np.expm1),
        (codes.LOG, np.log),
        (codes.LOGISTIC, lambda x: 1 / (1 + np.exp(-x))),
        (codes.SOFTPLUS, lambda x: np.logaddexp(x, 0)),
    ],
)
def test_elementary_functions_keep_their_digits(code, reference):
    random = np.random.default_rng(code)
    sizes = np.concatenate([10 ** random.uniform(-320, 308, 20_000), random.uniform(0, 750, 20_000)])
    x = np.concatenate([sizes, -sizes, random.normal(0, 1, 40_000), 1 + random.normal(0, 1e-6, 999), EDGES, [np.nan]])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(applied(code, x), reference(x), rtol=7e-16, atol=1e-323)


def test_powers():
    random = np.random.default_rng(0)
    a, b = 10 ** random.uniform(-8, 4, 5000), random.normal(0, 2, 5000)
    np.testing.assert_allclose(applied(codes.POWER, a, b), a**b, rtol=3e-14)
    a, b = np.reshape(np.meshgrid([0, 1, 4, 9, 10, -2, np.inf, np.nan], [0, 0.5, 3, -1, np.inf, np.nan]), (2, -1))
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(applied(codes.POWER, a, b), a**b)
    assert applied(codes.POWER, [0.0, 1.0, np.inf], [0.3] * 3).tolist() == [0, 1, np.inf]


@pytest.mark.parametrize("seed", range(5))
def test_registers_are_reused_without_harm(seed):
    random, tape = np.random.default_rng(seed), Tape()
    inputs = random.random((6, 300))
    values = {tape.input(): row for row in inputs} | {tape.constant(x): np.full(300, x) for x in (0.0, 1.0, 0.3)}
    for _ in range(200):
        a, b, c, d = random.choice(list(values), 4).tolist()
        slot = tape.apply(codes.LOGISTIC, tape.apply(codes.PRODUCTS, a, b, c, d))
        values[slot] = special.expit(values[a] * values[b] + values[c] * values[d])
    outputs = random.choice(list(values), 40).tolist()
    program, expected = Program.of(tape, outputs), np.array([values[slot] for slot in outputs])
    np.testing.assert_allclose(program.run(inputs), expected, rtol=1e-13)
    assert (program.run(inputs[:, 7:8]) == program.run(inputs)[:, 7:8]).all()
    groups, weights = random.integers(3, size=40), random.normal(size=39)
    terms = weights[:, None] * np.vstack([np.log(np.maximum(expected[:10], 0.1)), expected[10:39]])
    limit = np.mean(expected[39]) + 1e-9
    terms = np.vstack([terms, np.where(expected[39] <= limit, 0, np.nan)])
    found = program.run(inputs, Summing(groups, weights, 10, 0.1, np.array([[0, limit]])))
    np.testing.assert_allclose(found, [terms[groups == group].sum(axis=0) for group in range(3)], atol=1e-12)


def drawn(law, a, b, count):
    found = np.empty((1, count))
    arguments = (np.full((1, 1), float(each)) for each in (a, b, -np.inf, np.inf))
    draw(law, *arguments, 0, np.random.default_rng(1), found, np.zeros(1, np.int64))
    return found[0]


def test_normal_draws_out_into_the_tails():
    x = drawn("normal", 1, 1, 4_000_000)
    edges = np.concatenate([[-np.inf], np.linspace(-4.4, 4.4, 177), [np.inf]])
    assert stats.chisquare(np.histogram(x, edges)[0], len(x) * np.diff(special.ndtr(edges))).pvalue > 1e-3
    assert abs(np.mean(x[1:] * x[:-1])) < 4 / len(x) ** 0.5


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 2.5, 1e6])
def test_gamma_and_beta_draws(shape):
    assert stats.kstest(drawn("gamma", shape, 1, 100_000), stats.loggamma(shape).cdf).pvalue > 1e-3
    shares = special.expit(drawn("beta", shape + 0.1, 3, 100_000))
    assert stats.kstest(shares, stats.beta(shape + 0.1, 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("mu", [-1.0, 0.5, 3.0])
def test_truncated_draws_by_rejection_and_by_inversion(mu):
    found = bayrel.Model({"A": {"failure": f"lognormal(mu={mu}, sigma=1)"}}).analyze(draws=100_000, seed=1).results[0]
    expected = np.exp(mu + 0.5) * special.ndtr(-mu - 1) / special.ndtr(-mu)
    assert found.nodes["A"]["failed"] == pytest.approx(expected, abs=4 * found.errors["A"]["failed"])


def test_draws_that_differ_only_in_their_last_bits_are_ranked():
    steps = np.random.default_rng(0).integers(500, size=(1, 4000)).astype(float)
    assert mixing(1 + steps * 2.0**-52, 4)[0] == pytest.approx(mixing(steps - 250, 4)[0], rel=1e-12)


def test_chains_in_step_find_known_posteriors(monkeypatch):
    monkeypatch.delattr(chains, "run_chains")
    failed = [0, 1, 5, 20, 39, 40]
    model = bayrel.Model({f"n{y}": {"failure": "beta(0.5, 2)"} for y in failed})
    found = model.fit({"node": list(model.nodes), "tested": [40] * 6, "failed": failed}, seed=1, level=0.98)
    for y in failed:
        summary, exact = found.summary(f"n{y}", "failed"), stats.beta(0.5 + y, 42 - y)
        assert summary.mean == pytest.approx(exact.mean(), abs=4 * summary.error)
        assert exact.cdf([summary.lower, summary.upper]) == pytest.approx([0.01, 0.99], abs=0.003)


def test_chains_in_step_give_up_at_a_wall():
    model = bayrel.Model({"A": {"failure": "0.5 + x"}}, parameters={"x": "normal(0, 1)"})
    study = model._study({"node": ["A"], "tested": [2], "failed": [1]}, {})
    problem, frame = study.belief.problem, Frame(np.zeros(1), np.full(1, 0.3))
    target, random = problem.target(problem.terms(), {}), np.random.default_rng(0)
    assert chains.lockstep_chains(target, frame, np.zeros((4, 1)), 100, 1000, random, problem.budget, "") is None


def test_many_lifetimes_by_independent_proposals(monkeypatch):
    monkeypatch.delattr(chains, "run_chains")
    monkeypatch.delattr(chains, "lockstep_chains")
    lives = np.random.default_rng(0).exponential(100, (2, 6000)).max(axis=0)
    nodes = {"A": {"life": "exponential(rate=rate)"}, "B": {"life": "exponential(rate=rate)"}, "S": {"and": ["A", "B"]}}
    model = bayrel.Model(nodes, parameters={"rate": "gamma(shape=2, rate=300)"})
    data = {"node": ["S"] * len(lives), "time": lives, "status": ["F"] * len(lives)}
    found = model.fit(data, time=10, seed=1).parameters["rate"]
    rates = np.linspace(0.009, 0.011, 201)
    logs = (len(lives) + 1) * np.log(rates) - rates * (300 + lives.sum())
    logs += np.log(-np.expm1(-np.outer(rates, lives))).sum(axis=1)
    weights = np.exp(logs - logs.max())
    assert found.mean == pytest.approx(np.average(rates, weights=weights), abs=4 * found.error)
    assert found.sd == pytest.approx(np.cov(rates, aweights=weights, ddof=0) ** 0.5, rel=0.06)
