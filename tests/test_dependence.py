"""Dependent failures and maintenance against closed forms, quadrature and enumeration."""

import math

import numpy as np
import proof_tested_vote
import pytest
from conftest import EXAMPLES
from proof_tested_vote import Unit
from scipy import integrate, linalg, special, stats

import bayrel
from bayrel._bayes import independent
from bayrel._dynamics import chain
from bayrel._native.recurrence import recurrent_states


def exponential(rate, **more):
    return {"life": f"exponential(rate={rate})", **more}


def failure(nodes, time, given=None, **more):
    found = bayrel.Model(nodes, **more).analyze(time=time, top="Top", given=given)
    assert found.method == "exact"
    assert all("just after" in each for each in found.warnings)
    return found.probability("Top")


def mttf(nodes, **options):
    found = bayrel.Model(nodes).analyze(top="Top", mttf=True, **options)
    assert not found.warnings
    return found.mttf


def units(count, node):
    return {f"U{i}": node for i in range(count)}


def test_a_tiny_probability_keeps_its_digits():
    nodes = units(5, exponential(1e-9))
    assert failure({**nodes, "Top": {"standby": list(nodes)}}, 1) == pytest.approx(
        special.gammainc(5, 1e-9), rel=1e-12, abs=0
    )


def test_stiff_rates():
    rate, repair = 1e-7, 1e3
    nodes = {**units(2, exponential(rate, repair=f"exponential(rate={repair})")), "Top": {"standby": ["U0", "U1"]}}
    ratio = rate / repair
    assert failure(nodes, 1e9) == pytest.approx(ratio**2 / 2 / (1 + ratio + ratio**2 / 2), rel=1e-9, abs=0)
    assert mttf(nodes) == pytest.approx((2 * rate + repair) / rate**2, rel=1e-8)


def test_the_implicit_solver_agrees(monkeypatch):
    nodes = {f"U{i}": exponential(10.0 ** (3 - 2 * i)) for i in range(6)}
    nodes["Top"] = {"load_sharing": list(nodes), "factors": [1, 2, 3, 4, 5, 6]}
    expected = failure(nodes, 1e4)
    monkeypatch.setattr(chain, "_MOST_DENSE", 1)
    monkeypatch.setattr(chain, "_MOST_WORK", 1)
    monkeypatch.setattr(chain, "_SMALL", 1)
    assert failure(nodes, 1e4) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("form", ["standby", "load_sharing"])
def test_forty_like_units_need_few_states(form):
    nodes = units(40, exponential(1))
    warm, loaded = {"dormancy": 0.5}, {"factors": [1 + k / 10 for k in range(40)]}
    rates = np.array([1 + 0.5 * (39 - k) if form == "standby" else (40 - k) * (1 + k / 10) for k in range(40)])
    nodes["Top"] = {form: list(nodes), **(warm if form == "standby" else loaded)}
    flows = np.diag(-np.append(rates, 0)) + np.diag(rates, 1)
    assert failure(nodes, 3) == pytest.approx(linalg.expm(3 * flows)[0, -1], rel=1e-9)
    assert mttf(nodes) == pytest.approx((1 / rates).sum(), rel=1e-8)


def test_wear_out_in_cold_standby():
    nodes = {f"U{i}": {"life": f"gamma(shape={shape}, rate=2)"} for i, shape in enumerate((0.6, 2.5, 1.3))}
    nodes["Top"] = {"standby": list(nodes)}
    assert failure(nodes, 1.7) == pytest.approx(special.gammainc(4.4, 3.4), rel=1e-8)
    assert mttf(nodes) == pytest.approx(2.2, rel=1e-7)


def test_modes_of_any_law():
    model = bayrel.Model({"D": {"modes": {"worn": "weibull(shape=3, scale=2)", "hit": "lognormal(mu=1, sigma=0.8)"}}})
    worn, hit = stats.weibull_min(3, scale=2), stats.lognorm(0.8, scale=math.e)
    expected = integrate.quad(lambda t: hit.pdf(t) * worn.sf(t), 0, 2, epsabs=1e-13)[0]
    assert model.analyze(time=2).probability("D", "hit") == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("time", [0.01, 3.3, 400])
@pytest.mark.parametrize(
    "care", [{}, {"test_interval": 0.7}, {"test_interval": 0.5, "first_test": 0.1, "replace_every": 2}]
)
def test_renewal_equations_against_the_chain(care, time):
    """A Weibull of shape nearly one is nearly a constant rate, but is solved as wear-out."""
    for repair in ({}, {"repair": "exponential(rate=30)"}):
        wearing = failure({"Top": {"life": "weibull(shape=1.000000000001, scale=4)", **care, **repair}}, time)
        assert wearing == pytest.approx(
            failure({"Top": exponential(0.25, **care, **repair)}, time), rel=1e-7, abs=1e-15
        )


@pytest.mark.parametrize("time", [5e4, 1e7, 1e9])
def test_long_run_availability_of_any_laws(time):
    found = failure({"Top": {"life": "weibull(shape=2.5, scale=1000)", "repair": "lognormal(mu=2, sigma=0.7)"}}, time)
    up, down = 1000 * math.gamma(1.4), math.exp(2 + 0.49 / 2)
    assert found == pytest.approx(down / (up + down), rel=1e-6)


def test_at_the_instant_of_a_test_it_is_over():
    for law in ("exponential(rate=1)", "weibull(shape=2, scale=1)"):
        nodes = {"A": {"life": law, "test_interval": 0.1}, "B": exponential(1)}
        for top in ({"or": ["A"]}, {"standby": ["A", "B"]}):
            assert bayrel.Model({**nodes, "Top": top}).analyze(time=0.3, top="Top", seed=1).probability("Top") == 0


@pytest.mark.parametrize(("rate", "interval"), [(1e-3, 300), (1e-6, 720)])
def test_mean_time_to_failure_with_tests(rate, interval):
    nodes = {**units(2, exponential(rate, test_interval=interval)), "Top": {"and": ["U0", "U1"]}}
    within = integrate.quad(lambda t: 1 - math.expm1(-rate * t) ** 2, 0, interval)[0]
    assert mttf(nodes) == pytest.approx(within / math.expm1(-rate * interval) ** 2, rel=1e-7)


@pytest.mark.parametrize(
    ("parts", "needs"),
    [
        ([Unit(2e-5, 720), Unit(2e-6, 8760)], 2),
        ([Unit(2e-3, 720), Unit(1e-3, 8760, 24)], 2),
        ([Unit(2e-5, 720, 8), Unit(3e-5, 720, 0.5), Unit(1e-5, 8760, 24), Unit(2e-5, 4380)], 3),
    ],
)
def test_mean_time_to_failure_with_unlike_tests(parts, needs):
    expected = proof_tested_vote.mean_time_to_failure(parts, needs)
    assert mttf(proof_tested_vote.nodes(parts, needs)) == pytest.approx(expected, rel=1e-7)


def test_a_simulation_skips_only_the_tests_that_find_nothing():
    parts = [Unit(1e-4, 720, 100), Unit(5e-5, 8760), Unit(1e-4, 1440)]
    nodes = proof_tested_vote.nodes(parts, 2, "weibull(shape=1.000001, scale={mean})")
    found = bayrel.Model(nodes).analyze(top="Top", mttf=True, seed=1)
    assert found.method == "sampled"
    assert found.mttf == pytest.approx(proof_tested_vote.mean_time_to_failure(parts, 2), abs=4 * found.mttf_error)


def test_many_times_of_a_long_chain_keep_their_digits():
    """Forty cold spares last for a gamma time."""
    names, times = [f"U{i}" for i in range(40)], [0.01, 1, 10, 40, 100, 400]
    model = bayrel.Model({**units(40, exponential(1)), "Top": {"standby": names}})
    for time, each in zip(times, model.analyze(time=times, top="Top").results, strict=True):
        expected = {"working": special.gammaincc(40, time), "failed": special.gammainc(40, time)}
        assert each.nodes["Top"] == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_recurrent_states_against_the_closure(seed):
    random = np.random.default_rng(seed)
    linked = random.random((12, 12)) < 0.13
    reaches, starts = np.linalg.matrix_power(linked | np.eye(12, dtype=bool), 12), random.choice(12, 2)
    sources, targets = np.nonzero(linked)
    found = recurrent_states(np.searchsorted(sources, np.arange(13)), targets.astype(np.int32), starts)
    assert list(found) == list(np.flatnonzero(reaches[starts].any(axis=0) & (reaches <= reaches.T).all(axis=1)))


def test_mean_time_to_failure_with_replacement():
    life = stats.weibull_min(2, scale=800)
    found = mttf({"Top": {"life": "weibull(shape=2, scale=800)", "replace_every": 400}})
    assert found == pytest.approx(integrate.quad(life.sf, 0, 400)[0] / life.cdf(400), rel=1e-7)


def test_mean_time_to_failure_with_fixed_probabilities_and_negation():
    nodes = {"A": exponential(2), "B": exponential(3), "F": {"failure": 0.25}}
    assert mttf({**nodes, "Top": {"or": ["A", "F"]}}) == pytest.approx(0.75 / 2, rel=1e-9)
    assert mttf({**nodes, "Top": {"xor": ["A", "B"]}}) == pytest.approx(1 / 5, rel=1e-9)
    assert mttf({**nodes, "Top": {"and": ["A", "F"]}}) == mttf({**nodes, "Top": {"pand": ["A", "B"]}}) == math.inf
    assert mttf({**nodes, "Top": {"and": ["A", "F"]}}, given="F=failed") == pytest.approx(0.5, rel=1e-9)
    assert mttf({**nodes, "Top": {"and": ["A", "B"]}}, given="Top=failed@9999") == pytest.approx(
        1 / 2 + 1 / 3 - 1 / 5, rel=1e-3
    )


def test_mean_time_to_failure_of_awkward_cases():
    duplex = {
        **units(2, exponential(0.01, repair="exponential(rate=1)")),
        "Top": {"parallel": ["U0", "U1"], "coverage": 0.9},
    }
    assert mttf(duplex) == pytest.approx(-np.linalg.solve([[-0.02, 0.018], [1, -1.01]], [1, 1])[0], rel=1e-8)
    assert mttf({"Top": {"modes": {"open": "exponential(rate=1)", "short": "exponential(rate=3)"}}}) == pytest.approx(
        0.25
    )
    assert mttf({"Top": {"life": "lognormal(mu=0, sigma=4)"}}) == pytest.approx(math.exp(8), rel=1e-8)
    plateau = {"A": exponential(1), "B": exponential(1e-15), "V": {"reliability": 1e-13}}
    assert mttf({**plateau, "Top": {"parallel": ["A", {"series": ["V", "B"]}]}}) == pytest.approx(101, rel=1e-8)
    life = stats.weibull_min(2, scale=10)
    renewed = {**units(2, {"life": "weibull(shape=2, scale=10)", "replace_every": 1}), "Top": {"and": ["U0", "U1"]}}
    assert mttf(renewed) == pytest.approx(
        integrate.quad(lambda t: 1 - life.cdf(t) ** 2, 0, 1)[0] / life.cdf(1) ** 2, rel=1e-8
    )


def test_a_large_stiff_chain_settles(monkeypatch):
    nodes = {f"U{i}": exponential(1e-5 * (1 + i), repair=f"exponential(rate={1 + i / 7})") for i in range(10)}
    nodes["Top"] = {"and": [{"or": list(nodes)[:5]}, {"or": list(nodes)[5:]}]}
    expected = mttf(nodes)
    monkeypatch.setattr(chain, "_MOST_DENSE", 1)
    monkeypatch.setattr(chain, "_SLICE", 1e5)
    assert mttf(nodes) == pytest.approx(expected, rel=1e-8)


def test_a_rough_solution_gives_way_to_simulation():
    model = bayrel.Model({"Top": {"life": "normal(mean=100, sd=0.002)", "repair": "normal(mean=10, sd=0.0005)"}})
    (found,) = model.analyze(time=32990.02, seed=1, draws=1000).results
    expected = stats.norm(32990, (300 * 0.002**2 + 299 * 0.0005**2) ** 0.5).cdf(32990.02)
    assert found.nodes["Top"]["failed"] == pytest.approx(expected, abs=4.5 * found.errors["Top"]["failed"])


def test_remaining_life():
    nodes = {"A": exponential(2), "B": exponential(3), "Top": {"and": ["A", "B"]}}
    found = bayrel.Model(nodes).analyze(time=[0.5, 3], given=["A=failed@1", "Top=working@2"], mttf=True)
    assert [each.nodes["Top"]["failed"] for each in found.results] == pytest.approx([0, -math.expm1(-3)])
    assert (found.mttf, found.remaining_life) == pytest.approx((2 + 1 / 3, 1 / 3), rel=1e-8)


def test_mean_time_to_failure_under_uncertainty():
    found = bayrel.Model({"Top": exponential("gamma(shape=6, rate=10)")}).analyze(mttf=True, seed=1)
    assert found.mttf == pytest.approx(2, abs=4.5 * found.mttf_error)
    assert not found.warnings
    assert (
        "infinite"
        in bayrel.Model({"Top": exponential("gamma(shape=1, rate=10)")}).analyze(mttf=True, seed=1).warnings[0]
    )


def test_earlier_evidence_shares_the_hidden_causes():
    nodes = {"A": exponential(1), "B": exponential(1), "Top": {"and": ["A", "B"], "coverage": 0.7}}

    def working(t):
        return math.exp(-2 * t) + 2 * 0.7 * math.exp(-t) * -math.expm1(-t)

    assert failure(nodes, 2, "Top=working@0.5") == pytest.approx(1 - working(2) / working(0.5), rel=1e-12)
    model = bayrel.load(EXAMPLES / "plc-over-voltage.yaml")
    early, late = (each.nodes["PLC"]["working"] for each in model.analyze(time=[1e5, 4e5]).results)
    assert model.analyze(time=4e5, given="PLC=working@1e5").probability("PLC", "working") == pytest.approx(
        late / early, rel=1e-9
    )


def test_configurations_sum_over_histories():
    nodes = {"A": exponential(1), "B": exponential(2), "Top": {"or": ["A", "B"]}}
    found = bayrel.Model(nodes).diagnose(time=2, given="Top=failed@1")
    a, b = (stats.expon(scale=scale).cdf for scale in (1, 0.5))
    both = a(2) * b(2) - (a(2) - a(1)) * (b(2) - b(1))
    expected = {("A", "B"): both, ("B",): b(1) * (1 - a(2)), ("A",): a(1) * (1 - b(2))}
    found = {tuple(each.states): each.probability * found.evidence_probability for each in found.configurations}
    assert found == pytest.approx(expected, rel=1e-10)


def struck_exactly(size, chances):
    """The chance of each number of failed members, by listing every subset's event."""
    law = np.zeros(2**size)
    law[0] = 1
    for subset in range(1, 2**size):
        chance = chances[subset.bit_count() - 1]
        law = (1 - chance) * law + chance * np.bincount(np.arange(2**size) | subset, law, 2**size)
    return law


@pytest.mark.parametrize("size", [4, 10])
@pytest.mark.parametrize("timed", [False, True])
def test_alpha_factors_against_every_subset(size, timed):
    alphas = np.array([20.0, *range(size - 1, 0, -1)])
    alphas /= alphas.sum()
    shares = [
        k * alphas[k - 1] / (alphas @ range(1, size + 1)) / math.comb(size - 1, k - 1) for k in range(1, size + 1)
    ]
    law = struck_exactly(size, [-math.expm1(-share * 0.3**2) if timed else 0.05 * share for share in shares])
    nodes = units(size, {"life": "weibull(shape=2, scale=10)"} if timed else {"failure": 0.05})
    groups = {"G": {"members": list(nodes), "alpha": alphas.tolist()}}
    nodes["Top"] = {"and": ["U0", {"atleast": 2, "of": list(nodes)[1:]}]}
    expected = sum(chance for subset, chance in enumerate(law) if subset & 1 and subset.bit_count() >= 3)
    assert failure(nodes, 3, common_causes=groups) == pytest.approx(expected, rel=1e-10)
    found = bayrel.Model(nodes, common_causes=groups).diagnose(time=3, best=1)
    assert found.probability("U1") == pytest.approx(
        sum(c for s, c in enumerate(law) if s & 3 == 3 and s.bit_count() >= 3) / expected, rel=1e-9
    )


def test_a_large_group_is_cheap():
    nodes = units(24, {"failure": 1e-3})
    groups = {"G": {"members": list(nodes), "mgl": [0.1] + [0.5] * 22}}
    model = bayrel.Model({**nodes, "Top": {"atleast": 12, "of": list(nodes)}}, common_causes=groups)
    assert model.check().cost.operations < 50_000
    assert model.analyze(nodes="U7").probability("U7") == pytest.approx(1e-3, rel=1e-3)


def test_common_causes_are_ranked_on_their_own():
    found = bayrel.load(EXAMPLES / "common-cause.yaml").importance()
    assert found.components["b[B1, B2, B3]"].criticality == pytest.approx(
        (found.probability - 3 * 0.009**2 + 2 * 0.009**3) / found.probability
    )


def posterior_mean(prior, likelihood):
    grid = np.linspace(*prior.ppf([1e-9, 1 - 1e-9]), 20001)
    return np.average(grid, weights=prior.pdf(grid) * likelihood(grid))


@pytest.mark.parametrize("by_gradient", [False, True])
def test_a_rate_is_fitted_from_tests_of_its_standby_pair(by_gradient, monkeypatch):
    if by_gradient:
        monkeypatch.setattr(independent, "_LEAST_SHARE", 2)
    nodes = {**units(2, exponential("rate")), "Top": {"standby": ["U0", "U1"]}}
    counts = {"node": ["Top"], "tested": [30], "failed": [7], "time": [1.0]}
    lives = {"node": ["Top"] * 3, "time": [0.7, 2.0, 3.0], "status": ["failed", "failed", "suspended"]}
    found = bayrel.Model(nodes, parameters={"rate": "gamma(shape=2, rate=1)"}).fit(
        [counts, lives], time=1, seed=1, draws=1200 if by_gradient else None
    )

    def likelihood(rate):
        life = stats.gamma(2, scale=1 / rate)
        return life.cdf(1) ** 7 * life.sf(1) ** 23 * life.pdf(0.7) * life.pdf(2) * life.sf(3)

    assert found.converged
    assert found.parameters["rate"].mean == pytest.approx(
        posterior_mean(stats.gamma(2), likelihood), abs=4.5 * found.parameters["rate"].error
    )


def test_a_beta_factor_is_fitted():
    model = bayrel.Model(
        {**units(2, {"failure": 0.2}), "Top": {"and": ["U0", "U1"]}},
        common_causes={"G": {"members": ["U0", "U1"], "beta": "beta(1, 3)"}},
    )
    found = model.fit({"node": ["Top"], "tested": [100], "failed": [12]}, seed=1).parameters["G.beta"]

    def likelihood(beta):
        return stats.binom.pmf(12, 100, 1 - (1 - 0.2 * beta) * (1 - (0.2 * (1 - beta)) ** 2))

    assert found.mean == pytest.approx(posterior_mean(stats.beta(1, 3), likelihood), abs=4.5 * found.error)


def test_a_lifetime_ends_at_the_first_failure():
    model = bayrel.Model(
        {"Top": exponential("rate", repair="exponential(rate=5)")}, parameters={"rate": "gamma(shape=2, rate=1)"}
    )
    found = model.fit(
        {"node": ["Top"] * 2, "time": [0.5, 2.5], "status": ["failed", "suspended"]}, time=1, seed=1, draws=2000
    )
    assert found.parameters["rate"].mean == pytest.approx(3 / 4, abs=4.5 * found.parameters["rate"].error)


def test_what_is_simulated_says_so():
    nodes = units(2, {"life": "weibull(shape=2, scale=scale)", "repair": "lognormal(mu=0, sigma=1)"})
    model = bayrel.Model({**nodes, "Top": {"standby": list(nodes)}}, parameters={"scale": "uniform(1, 2)"}, time=2)
    found = model.analyze(seed=1, draws=400)
    assert found.method == "sampled"
    assert found.quantity == "availability"
    assert "simulated" in found.warnings[0]
    assert found.results == model.analyze(seed=1, draws=400).results
    with pytest.raises(bayrel.InputError, match='"Top" can only be simulated'):
        model.plan(10)


HEAD = "nodes:\n  A: {life: exponential(rate=1)}\n  B: {life: exponential(rate=1)}\n  C: {failure: 0.1}\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("common_causes: {G: {members: [A, C], beta: 0.1}}", "same law"),
        ("common_causes: {G: {members: [A, B], mgl: [0.1, 0.2]}}", "needs 1 factor,"),
        ("common_causes: {G: {members: [A, B], alpha: [0.9, 0.2]}}", "sum to 1.1"),
        ("common_causes: {G: {members: [A, B], beta: 1.5}}", "between 0 and 1"),
        ("common_causes: {G: {members: [A, B], beta: 0.1, staggered: true}}", "only with"),
        ("common_causes: {G: {members: [A, B], beta: 0.1}, H: {members: [B, A], beta: 0.1}}", "already a member"),
        ("common_causes: {G: {members: [A, b], beta: 0.1}}", 'Did you mean "B"'),
        ("  T: {load_sharing: [A, B], factors: [1]}", "from 0 to 1"),
        ("  T: {standby: [A, B], dormancy: -1}", "not be negative"),
        ("  T: {standby: [A, B], switch: 0.9 * t}", "cannot depend on the time"),
        ("  T: {standby: [A, A]}", "twice"),
        ("  T: {failure: 0.1, repair: exponential(rate=1)}", "does not go with"),
        ("  T: {life: exponential(rate=1), first_test: 3}", "needs a"),
        ("  T: {life: exponential(rate=1), test_interval: 0}", "must be positive"),
        ("  T: {life: exponential(rate=1), replace_every: uniform(1, 2)}", "cannot be uncertain"),
        ("  D: {failure: logistic(t)}\n  T: {pand: [A, D]}", 'as "T" needs'),
    ],
)
def test_mistakes_have_a_line(text, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.yaml", HEAD + text)).analyze(time=1)
    assert caught.value.line == 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('"B" lambda=x;', "not a number"),
        ('"B" lambda=1', "does not end"),
        ('"B lambda=1;', "never closed"),
        ('"B" 2of3 "A" "A";', "has 2 inputs"),
        ('"B" rdep "A";', "not supported"),
        ('"B" lambda=1 repl=2;', "not supported"),
        ('"B" or "C";', "not defined"),
        ('"A" lambda=2;', "defined twice"),
    ],
)
def test_galileo_mistakes_have_a_line(line, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.dft", f'toplevel "A"; /* a\ncomment */\n"A" lambda=1; // more\n{line}\n'))
    assert caught.value.line == 4
