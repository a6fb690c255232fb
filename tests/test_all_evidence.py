"""Records, lifetimes and exposures; averaging over parameters; conflicts; sets of priors; saved posteriors."""

import itertools
import json
import math
import zipfile

import numpy as np
import pytest
from conftest import EXAMPLES
from scipy import stats
from simulated_fleets import table, trial
from test_fit_counts import assert_matches

import bayrel

PAIR = {
    "A": {"life": "exponential(rate=rate)"},
    "B": {"life": "exponential(rate=rate)"},
    "Top": {"parallel": ["A", "B"]},
}
GAMMA = {"rate": "gamma(shape=2, rate=3)"}


def test_lifetimes_and_exposure_are_conjugate():
    lives = table("node time status entry count", [("A", 2.0, "failed", 0.5, 3), ("B", 4.0, "suspended", None, 2)])
    running = table("node failures exposure", [("A", 4, 10.0), ("Both", 1, 2.5)])
    found = bayrel.Model({**PAIR, "Both": {"series": ["A", "B"]}}, parameters=GAMMA).fit(
        [lives, running], time=1, seed=1
    )
    assert_matches(found.parameters["rate"], stats.gamma(2 + 3 + 5, scale=1 / (3 + 4.5 + 8 + 10 + 5)))


@pytest.mark.parametrize(
    ("life", "law"),
    [
        ("weibull(shape=x, scale=2)", lambda x: stats.weibull_min(x, scale=2)),
        ("gamma(shape=x, rate=1)", stats.gamma),
        ("lognormal(mu=0.5, sigma=x)", lambda x: stats.lognorm(x, scale=math.exp(0.5))),
        ("normal(mean=x, sd=1)", stats.norm),
    ],
)
def test_system_lifetimes_against_quadrature(life, law):
    nodes = {"A": {"life": life}, "B": {"life": "exponential(rate=0.7)"}, "Start": {"failure": 0.1}}
    nodes["Top"] = {"or": ["Start", {"and": ["A", "B"]}]}
    rows = [("Top", 0.8, "failed", None, None), ("Top", 3.0, "failed", None, 1.0), ("Top", 2.0, "failed", 1.0, None)]
    rows += [("Top", 2.5, "suspended", None, 0.5), ("Top", 0.0, "failed", None, None), ("A", 1.5, "failed", None, None)]
    model = bayrel.Model(nodes, parameters={"x": "uniform(0.5, 4)"})
    found = model.fit(table("node time status after entry", rows), time=1, seed=1).parameters["x"]
    grid = np.linspace(0.5, 4, 4001)
    a, b = law(grid), stats.expon(scale=1 / 0.7)

    def alive(t):
        return 1 - a.cdf(t) * b.cdf(t)

    def density(t):
        return a.pdf(t) * b.cdf(t) + a.cdf(t) * b.pdf(t)

    weights = density(0.8) * density(3) / alive(1) * (alive(1) - alive(2)) * alive(2.5) / alive(0.5) * a.pdf(1.5)
    assert found.mean == pytest.approx(np.average(grid, weights=weights), abs=5 * found.error)


def test_no_failure_at_all():
    found = bayrel.Model(PAIR, parameters=GAMMA).fit(
        table("node time status count", [("A", 1e3, "suspended", 500)]), time=1, seed=1
    )
    assert found.converged
    assert_matches(found.parameters["rate"], stats.gamma(2, scale=1 / 500_003))


def test_a_record_too_long_for_doubles():
    rows = [{"when": ["failed"], "failure": 0.0101}, {"when": ["working"], "failure": 0.01}]
    alarms = {f"Alarm{i}": {"parents": ["Cause"], "table": rows} for i in range(200)}
    model = bayrel.Model({"Cause": {"failure": "beta(1, 1)"}, **alarms})
    found = model.fit({name: ["failed"] for name in alarms}, seed=1, draws=4000).summary("Cause", "failed")
    odds = 1.01**200
    assert found.mean == pytest.approx((odds / 3 + 1 / 6) / (odds / 2 + 1 / 2), abs=5 * found.error)


def test_equal_rows_are_evaluated_once():
    model = bayrel.Model(PAIR, parameters=GAMMA)
    sizes = []
    for copies in (1, 1000):
        problem = model._study(
            table("node time status", [("Top", 1.0, "failed"), ("Top", 2.0, "failed")] * copies), {}
        ).belief.problem
        sizes.append(problem.target(problem.terms(), {}).size)
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A,Top,time\nworking,working,1\nworking,failed,1", "impossible"),
        ("node,tested,failed,time\nA,5,1,1\nA,5,1,0", "impossible"),
        ("node,tested,failed,time\nA,5,1,1\nA,5,1,", 'needs a "time"'),
        ("node,time,status\nA,1,failed\nFixed,1,failed", "does not age"),
        ("node,time,status\nA,1,failed\nShort,3,suspended", "impossible"),
        ("node,failures,exposure\nA,1,2\nTop,1,2", "constant rate"),
    ],
)
@pytest.mark.parametrize("verb", ["fit", "check"])
def test_a_bad_row_is_named(write, verb, text, cause):
    nodes = {
        **PAIR,
        "Fixed": {"failure": 0.1},
        "Odd": {"xor": ["A", "B"]},
        "Short": {"life": "uniform(0, uniform(1, 2))"},
    }
    with pytest.raises(bayrel.InputError, match=cause) as error:
        getattr(bayrel.Model(nodes, parameters=GAMMA), verb)(data=write("d.csv", text), time=1)
    assert error.value.line == 3


def survival(time, shape=2, rate=3):
    return (rate / (rate + time)) ** shape


@pytest.mark.parametrize(
    ("data", "shape", "rate"), [(None, 2, 3), (table("node failures exposure", [("A", 3, 4.0)]), 5, 7)]
)
def test_evidence_moves_a_shared_rate(data, shape, rate):
    model = bayrel.Model(PAIR, parameters=GAMMA, time=1)
    one, both = 1 - survival(1, shape, rate), 1 - 2 * survival(1, shape, rate) + survival(2, shape, rate)
    found = model.analyze(given={"A": "failed"}, nodes="B", data=data, seed=1).results[0]
    assert found.nodes["B"]["failed"] == pytest.approx(both / one, abs=5 * found.errors["B"]["failed"])
    assert found.errors["B"]["failed"] < 0.003
    diagnosis = model.diagnose(given={"Top": "working"}, data=data, seed=1)
    assert diagnosis.evidence_probability == pytest.approx(1 - both, abs=5 * diagnosis.evidence_error)
    likeliest = diagnosis.configurations[0]
    assert likeliest.states == {}
    assert likeliest.probability == pytest.approx(survival(2, shape, rate) / (1 - both), abs=5 * likeliest.error)
    ranked = model.importance(data=data, seed=1)
    assert ranked.components["A"].raw == pytest.approx(one / both, abs=5 * ranked.errors["A"].raw)


def test_evidence_far_from_the_prior():
    nodes = {f"C{i}": {"failure": "p"} for i in range(61)}
    model = bayrel.Model(nodes, parameters={"p": "beta(1, 99)"})
    found = model.analyze(top="C60", given=dict.fromkeys(list(nodes)[:60], "failed"), seed=1).results[0]
    assert found.nodes["C60"]["failed"] == pytest.approx(61 / 160, abs=5 * found.errors["C60"]["failed"])


def test_what_no_prior_touches_stays_exact():
    model = bayrel.Model({"A": {"failure": 0.25}, "B": {"failure": "beta(1, 1)"}})
    assert (model.analyze(top="A").method, model.analyze(top="B").method) == ("exact", "sampled")


def test_calibration():
    ranks, held, p_values, converged = zip(*(trial(seed, 2000) for seed in range(1000, 1030)), strict=True)
    assert all(converged)
    for column in (0, 1):
        assert stats.kstest(np.array(ranks)[:, column], "uniform").pvalue > 0.002
        assert np.array(held)[:, column].sum() >= stats.binom.ppf(0.002, 30, 0.9)
    p_values = np.concatenate(p_values)
    assert (p_values < 0.05).sum() <= stats.binom.isf(0.002, len(p_values), 0.05)


@pytest.mark.parametrize(
    ("a", "b", "tested", "failed"), [(20, 80, 10, 4), (2, 8, 30, 14), (2, 40, 300, 90), (1, 1, 500, 3)]
)
def test_conflict_with_a_prior_is_beta_binomial(a, b, tested, failed):
    found = bayrel.Model({"A": {"failure": f"beta({a}, {b})"}}).fit(
        table("node tested failed", [("A", tested, failed)]), seed=1
    )
    law = stats.betabinom(tested, a, b)
    expected = 2 * (min(law.cdf(failed - 1), law.sf(failed)) + law.pmf(failed) / 2)
    assert math.log(found.conflicts[0].p_value) == pytest.approx(math.log(expected), rel=0.12, abs=0.1)


def test_a_missing_cause_is_said_in_words():
    found = bayrel.load(EXAMPLES / "conflict.yaml").fit(seed=1)
    assert {each.node for each in found.conflicts if each.p_value < 1e-4} == {"A", "B", "System"}
    assert '"System" fails more often than its parts explain' in found.warnings[0]


def test_chains_that_disagree_are_reported():
    parameters = {"x": "normal(mean=0, sd=3)", "z": {"distribution": "normal(mean=x * x, sd=0.01)", "observed": 9}}
    found = [
        bayrel.Model({"A": {"failure": 0.5}}, parameters=parameters).fit(seed=seed, max_seconds=3, draws=1000)
        for seed in (1, 2)
    ]
    split = next(each for each in found if each.parameters["x"].sd > 1)
    assert not split.converged
    assert 'the chains disagree for "x"' in split.warnings[0]


@pytest.mark.parametrize("written", [{"failure": "imprecise(strength=2)"}, {"failure": "p"}, {"probabilities": "p"}])
def test_bounds_of_one_component(written):
    model = bayrel.Model({"A": written}, parameters={"p": "imprecise(strength=2)"})
    found = model.bounds(table("node tested failed", [("A", 20, 3)]), level=0.9, seed=1).range("A", "failed")
    low, high = stats.beta(3, 19), stats.beta(5, 17)
    assert found.mean == pytest.approx((low.mean(), high.mean()), abs=5 * max(found.error))
    assert (low.cdf(found.lower), high.cdf(found.upper)) == pytest.approx((0.05, 0.95), abs=0.008)
    assert found.cdf.upper == pytest.approx(low.cdf(found.cdf.values), abs=0.02)
    assert found.cdf.lower == pytest.approx(high.cdf(found.cdf.values), abs=0.02)


def test_bounds_among_a_million_corners():
    """The gate fails with ten parts and without ten others, so its extremes lie at mixed corners."""
    names = [f"C{i}" for i in range(20)]
    nodes = {name: {"failure": "imprecise(strength=1)"} for name in names}
    nodes["Top"] = {"and": [{"or": names[:10]}, {"not": {"or": names[10:]}}]}
    found = bayrel.Model(nodes).bounds(
        table("node tested failed", [(name, 49, 2) for name in names]), seed=1, draws=6000
    )
    top, spared = found.range("Top", "failed"), ((1 - 2 / 50) ** 10, (1 - 3 / 50) ** 10)
    assert top.mean == pytest.approx(((1 - spared[0]) * spared[1], (1 - spared[1]) * spared[0]), abs=5 * max(top.error))
    assert all(found.range(name, "failed").mean == pytest.approx((0.04, 0.06), abs=0.003) for name in names)
    assert found.priors_tried < 12


def test_a_saved_posterior_opens_whole(tmp_path, command):
    found = bayrel.load(EXAMPLES / "ageing.yaml").fit(time=[1, 12], seed=1, draws=2000)
    found.save(tmp_path / "p")
    opened = bayrel.load_posterior(tmp_path / "p")
    assert opened.to_dict() == found.to_dict() == json.loads(command("show", tmp_path / "p", "--json")[1])
    assert str(opened) == str(found)
    for name, state, time in [("tau1", None, None), *itertools.product(["S", "C1"], ["working"], [1, 12])]:
        assert np.array_equal(opened.samples(name, state, time), found.samples(name, state, time))
    assert opened.samples("S", "failed", 12).mean() == pytest.approx(found.summary("S", "failed", 12).mean)


def test_other_files_are_not_posteriors(tmp_path):
    with zipfile.ZipFile(tmp_path / "later", "w") as archive:
        archive.writestr("posterior.json", '{"format": "bayrel posterior", "version": 99}')
    for path, cause in ((tmp_path / "later", "upgrade"), (EXAMPLES / "plc.yaml", "not a posterior")):
        with pytest.raises(bayrel.InputError, match=cause):
            bayrel.load_posterior(path)


def test_arviz_takes_the_posterior():
    import arviz

    found = bayrel.load(EXAMPLES / "three-state-hyperprior.yaml").fit(seed=1, draws=2000)
    summary = arviz.summary(found.to_arviz(), round_to="none")
    assert summary.loc["t1[0]", "ess_bulk"] == pytest.approx(found.parameters["t1[0]"].ess, rel=0.02)
    assert summary.loc["P(S)[red]", "mean"] == pytest.approx(found.summary("S", "red").mean)
