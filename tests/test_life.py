"""`life` against closed forms, SciPy's laws and a fit of the model that it writes."""

import json
import pickle

import numpy as np
import pytest
from conftest import public_data
from scipy import special, stats

import bayrel


def table(times, failed, **more):
    return {"time": times, "status": np.where(failed, "failed", "suspended"), **more}


def censored(lives, ends):
    return table(np.minimum(lives, ends), lives <= ends)


def weibull_sample(size=40, seed=1):
    random = np.random.default_rng(seed)
    return censored(100 * random.weibull(2, size), random.uniform(30, 150, size))


def test_the_fans_as_r_saves_them():
    result = bayrel.life(public_data("life", "genfan.csv"), laws=["weibull", "lognormal"])
    assert (result.failures, result.suspensions, result.warnings) == (12, 58, ())
    found = result.laws["weibull"].maximum_likelihood  # as R's survreg has them
    assert found.parameters == pytest.approx({"shape": 1.058446, "scale": 26296.85}, rel=1e-5)
    assert result.laws["lognormal"].maximum_likelihood.log_likelihood == pytest.approx(-134.549648)


@pytest.mark.parametrize("size", [40, 4000])
def test_maxima_are_scipys(size):
    data = weibull_sample(size)
    seen = stats.CensoredData.right_censored(data["time"], data["status"] == "suspended")
    peers = {
        "weibull": lambda shape, scale: (stats.weibull_min, shape, 0, scale),
        "gamma": lambda shape, rate: (stats.gamma, shape, 0, 1 / rate),
        "lognormal": lambda mu, sigma: (stats.lognorm, sigma, 0, np.exp(mu)),
        "normal": lambda mean, sd: (stats.norm, mean, sd),
        "exponential": lambda rate: (stats.expon, 0, 1 / rate),
    }
    for name, law in bayrel.life(data).laws.items():

        def peer(name=name, **parameters):
            family, *arguments = peers[name](**parameters)
            return family.logpdf(seen._uncensored, *arguments).sum() + family.logsf(seen._right, *arguments).sum()

        top = law.maximum_likelihood
        assert top.log_likelihood == pytest.approx(peer(**top.parameters), rel=1e-10)
        for key, value in top.parameters.items():
            assert all(peer(**top.parameters | {key: value * each}) < top.log_likelihood for each in (0.9999, 1.0001))


@pytest.mark.parametrize("data", [weibull_sample(), table([40.0] + [90.0] * 9, [True] + [False] * 9)])
def test_the_posterior_and_the_weights_against_a_plain_grid(data):
    """Under the priors as the manual states them."""
    times, failed = np.array(data["time"]), data["status"] == "failed"
    share, anchor = float(f"{failed.mean() / 2:.2g}"), np.exp(np.log(times[failed]).mean())
    form, place = np.meshgrid(np.linspace(-6, 5, 221), np.sinh(np.linspace(-4, 4, 1001)) / 5, indexing="ij")
    log_prior = np.log(np.gradient(place, axis=1) * stats.norm.pdf(form) * 0.05 * stats.norm.pdf(place))
    logs = {}
    for law, shape in (("exponential", np.ones_like(form)), ("weibull", 0.2 + 1.3 * np.exp(1.3 * form))):
        log_scale = np.log(anchor) + 3 * place - np.log(-np.log1p(-share)) / shape
        with np.errstate(over="ignore"):
            powers = [shape * (np.log(time) - log_scale) for time in times]
            terms = [
                f * (each + np.log(shape / t)) - np.exp(each) for each, f, t in zip(powers, failed, times, strict=True)
            ]
            logs[law] = log_prior + sum(terms)
    result = bayrel.life(data, laws=list(logs), level=0.9)
    weights, found = special.softmax(logs["weibull"]), result.laws["weibull"]
    b10 = np.exp(log_scale) * (-np.log(0.9)) ** (1 / shape)
    rows = [(np.log(own), np.cumsum(row) - row / 2) for own, row in zip(b10, weights, strict=True)]
    life = found.lives[0.1]
    below = [sum(np.interp(np.log(each), *row) for row in rows) for each in (life.lower, life.median, life.upper)]
    assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.001)
    assert found.parameters["shape"].mean == pytest.approx((weights * shape).sum(), rel=0.002)
    assert found.weight == pytest.approx(special.softmax([*map(special.logsumexp, logs.values())])[1], abs=0.002)


def test_the_unit_of_time_changes_nothing():
    data = weibull_sample(15)
    hours, seconds = bayrel.life(data), bayrel.life(data | {"time": 3600 * data["time"]})
    for name, law in hours.laws.items():
        assert seconds.laws[name].weight == pytest.approx(law.weight, rel=1e-4)
        assert seconds.laws[name].mean_life.upper == pytest.approx(3600 * law.mean_life.upper, rel=1e-4)


def test_kaplan_meier_with_late_entry_and_turnbull():
    late = table([2, 3, 5, 6], [True, False, True, False], entry=[0, 0, 4, 0], count=[1, 2, 1, 1])
    assert [(each.time, each.reliability) for each in bayrel.life(late, laws="exponential").kaplan_meier] == [
        (2, 3 / 4),
        (5, 3 / 8),
    ]
    # Each unit is seen once, so the estimate pools the shares that fall: 5 of 10 and 3 of 10.
    found = bayrel.life({"time": [1, 2, 3], "tested": [10] * 3, "failed": [5, 3, 9]}, laws="exponential").kaplan_meier
    assert [each.time for each in found] == [1, 3]
    assert [each.reliability for each in found] == pytest.approx([0.6, 0.1], abs=1e-6)


def test_no_failures_are_said_to_leave_the_answer_to_the_prior():
    result = bayrel.life(table([100] * 20, [False] * 20), laws=["exponential", "weibull"])
    assert f"over {2000 / -np.log(0.05):.4g} at 95%" in result.warnings[0]
    assert result.laws["weibull"].maximum_likelihood is None
    assert result.laws["exponential"].mean_life.prior_share > 0.5
    jeffreys = 2000 / stats.gamma(0.5).ppf(0.975)
    assert result.laws["exponential"].mean_life.lower == pytest.approx(jeffreys, rel=0.1)
    assert bayrel.life(weibull_sample(200), laws="weibull").lives[0.1].prior_share < 0.02


def test_a_likelihood_with_no_peak_has_no_maximum():
    result = bayrel.life(table([50, 60, 100], [False, False, True]))
    assert [name for name, law in result.laws.items() if law.maximum_likelihood] == ["exponential"]
    assert "with only 1 failure" in result.warnings[0]


def test_two_mixed_populations_fit_no_law():
    random = np.random.default_rng(2)
    mixed = np.append(100 * random.weibull(2, 30), 1000 * random.weibull(5, 50))
    assert "no law fits" in bayrel.life({"time": mixed}).warnings[0]
    ends = 100 * np.ceil(mixed / 100)
    assert "no law fits" in bayrel.life({"after": ends - 100, "time": ends}).warnings[0]
    assert not bayrel.life({"time": mixed[30:]}).warnings


def test_modes_compete_and_the_written_model_agrees(tmp_path):
    random = np.random.default_rng(3)
    lives = np.array([random.exponential(300, 60), random.exponential(150, 60), np.full(60, 200)])
    data = {
        "hours": lives.min(axis=0).round(-1) + 5,
        "Failure mode": np.array(["leak", "1", "censored"])[lives.argmin(axis=0)],
    }
    result = bayrel.life(data, laws="exponential", time=100, seed=1, output=tmp_path / "unit.yaml")
    counts, exposure = np.bincount(lives.argmin(axis=0)), data["hours"].sum()
    assert result.modes["leak"].laws["exponential"].maximum_likelihood.parameters["rate"] == pytest.approx(
        counts[0] / exposure
    )
    assert result.mean_life.median == pytest.approx(exposure / stats.gamma(counts[:2].sum()).median(), rel=0.01)
    assert result.lives[0.1].mean == pytest.approx(-np.log(0.9) * result.mean_life.mean, rel=1e-4)
    posterior = bayrel.load(tmp_path / "unit.yaml").fit(time=100, seed=1, draws=4000)
    assert posterior.summary("Unit", "working").mean == pytest.approx(result.reliability[100].mean, rel=0.015)
    rate = result.modes["leak"].laws["exponential"].parameters["rate"]
    assert posterior.parameters["Unit_leak_rate"].mean == pytest.approx(rate.mean, rel=0.03)


def test_a_system_includes_what_was_written(command, write, tmp_path):
    words = ["seals.csv", "--column", "status=Leaked", "--failed", "yes", "--time", "0.25 years", "--json"]
    found = json.loads(command("life", *words, "--node", "Seal", "--law", "weibull", "-o", tmp_path / "seal.yaml")[1])
    system = write("s.yaml", "include: [seal.yaml]\nnodes: {V: {failure: 0.5}, Top: {or: [Seal, V]}}")
    answer = bayrel.load(system).analyze(time=2190, seed=1).probability("Top", "working")
    assert answer == pytest.approx(found["reliability"]["2190"]["mean"] / 2, rel=0.005)


@pytest.mark.parametrize(
    ("text", "failures", "suspensions"),
    [
        ("30\n45\n90", 3, 0),
        ("Ball bearings\n\nMillions of revolutions\n17.88\n28.92\n33", 3, 0),
        ('"x"\n"1" 30\n"2" 45\n"3" 91', 3, 0),
        ("Kilometers,Verdict\n30,Failed\n45,Censored\n0,Censored", 1, 2),
        ("time\n10\n20+\n15", 2, 1),
        ("event time,censor code,number of events\n10,F,2\n20,C,3", 2, 3),
        ("Glass strength, 1994 data\nNumber of observations = 3\n\n  Y\n------\n 18.83\n 20.8\n 21.65", 3, 0),
        ("Glass strength, 1994 data\nStrength\n18.83\n20.8\n21.65", 3, 0),
        ("Lower Year,Upper Year,Censoring Indicator,Count\n0,1,Left,1\n1,2,Interval,2\n3,Inf,Right,95", 3, 95),
        ("30 F\n45 F\n90 S", 2, 1),
        ("hours,failures,suspensions\n30,2,0\n45,1,4", 3, 4),
        ("from,to,failed,withdrawn\n0,30,2,0\n30,45,1,4", 3, 4),
        ("failures,right censored\n30,90\n45,", 2, 1),
        ("time,failed,censored\n30,1,0\n45,0,1", 1, 1),
        ("installed,failed,last seen\n2024-01-01,2024-01-01,\n2024-01-01,,2024-03-31", 1, 1),
    ],
)
def test_tables_with_no_model(write, text, failures, suspensions):
    result = bayrel.life(write("d.txt", text), laws="exponential")
    assert (result.failures, result.suspensions) == (failures, suspensions)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,code\n30,1\n45,0", "--column status=code"),
        ("time,cens\n30,1\n45,0", 'csv:2: column "cens": "1" could mean either'),
        ("time,status,Weight\n30,F,1\n45,S,288", "--column count=Weight"),
        ("Y\n5\nabc\n7\n8", 'csv:3: column "Y": "abc" is not a number'),
        ("a,b\n30,17\n45,12", "--column time="),
        ("time\n30\n0", 'csv:3: column "time": "0" is a failure at age 0'),
        ("time\n30\n-4", "is negative"),
        ("days,failures\n30,5\n45,2", "nothing counts the units that did not fail"),
        ("node,time\nA,30\nB,45", "choose one with --node"),
        ("time,status\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_bad_tables(write, text, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.life(write("d.csv", text))


def test_a_table_is_never_written_over(write):
    path = write("m.lifetimes.csv", "time\n30\n45")
    with pytest.raises(bayrel.InputError, match="one of the inputs"):
        bayrel.life(path, output=path.with_name("m.yaml"))


def test_plots_survive_a_batch(write):
    result = bayrel.batch("life", [write("d.csv", "time\n30\n45\n70")], laws=["weibull", "normal"]).models[0].result
    titles = [chart.title for chart in pickle.loads(pickle.dumps(result))._charts()]
    assert titles == ["Probability plot of the best law", "The other laws", "Reliability over time", "Hazard"]
    assert len(result.plot().axes) == 4


def test_a_fit_takes_each_failures_mode():
    """Two exact failures, one in an interval and one of unknown mode, against quadrature over the one rate."""
    modes = {"wear": "weibull(shape=2, scale=100)", "shock": "exponential(rate=r)"}
    model = bayrel.Model({"U": {"modes": modes}}, parameters={"r": "uniform(0, 0.05)"}, time=1)
    data = table([30, 90, 60, 70], [True] * 4, after=[None, None, 20, None], mode=["shock", "Wear", "shock", None])
    rate, ages = np.linspace(0, 0.05, 2001), np.linspace(20, 60, 401)[:, None]
    between = np.trapezoid(rate * np.exp(-rate * ages - (ages / 100) ** 2), axis=0)
    weights = rate * np.exp(-190 * rate) * between * (rate + 2 * 70 / 100**2)
    found = model.fit(data, seed=1, draws=2000).parameters["r"]
    assert found.mean == pytest.approx(weights @ rate / weights.sum(), abs=4 * found.error)
    with pytest.raises(bayrel.InputError, match='"rust" is no failure mode of "U"'):
        model.check(data=table([30], [True], mode=["rust"]))
