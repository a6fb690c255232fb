"""Places where two features meet, each against a closed form or the same model written another way."""

import math

import numpy as np
import pytest
from scipy import stats

import bayrel
from bayrel import Model


def life(rate, **more):
    return {"life": f"exponential(rate={rate})", **more}


def through_galileo(model, folder):
    model.convert(folder / "model.dft")
    return bayrel.load(folder / "model.dft")


def test_a_common_cause_of_no_weight_leaves_maintenance_alone():
    pump = life(0.1, repair="exponential(rate=1)")
    group = {"g": {"members": ["A", "B"], "beta": 0}}
    model = Model({"A": pump, "B": pump, "T": {"and": ["A", "B"]}}, common_causes=group, time=10)
    assert model.analyze().probability("T") == pytest.approx((math.expm1(-11) / 11) ** 2)


def test_an_input_of_a_covered_gate_has_one_past():
    parts = {"A": life(1), "B": life(1, repair="exponential(rate=2)")}
    model = Model(parts | {"G": {"and": ["A", "B"], "coverage": 0.9}}, time=1)
    found = model.analyze(given=["A=working@0.5", "G=failed@0.5"], nodes="A")
    assert found.probability("A") == pytest.approx(-math.expm1(-0.5))


def test_a_spare_stays_in_service_when_all_are_replaced():
    def period(own, other):
        """With this member in service: the mean time lived, and the chances of lasting without and with a change."""
        changed = 0.8 * own * (math.exp(-own) - math.exp(-other)) / (other - own)
        lived = -math.expm1(-own) / own + (0.8 * -math.expm1(-own) - changed) / other
        return lived, math.exp(-own), changed

    (a, stay_a, to_b), (b, stay_b, to_a) = period(1, 0.1), period(0.1, 1)
    expected = (a * (1 - stay_b) + to_b * b) / ((1 - stay_a) * (1 - stay_b) - to_a * to_b)
    parts = {"A": life(1, replace_every=1), "B": life(0.1, replace_every=1)}
    model = Model(parts | {"S": {"standby": ["A", "B"], "switch": 0.8}})
    assert model.analyze(mttf=True, time=0.5).mttf == pytest.approx(expected, rel=1e-5)


def test_a_tie_for_a_spare_does_not_rest_on_the_order_of_the_file(tmp_path):
    groups = {"S2": {"standby": ["B", "C"]}, "S1": {"standby": ["A", "C"]}}
    nodes = {"A": {"failure": 0.5}, "B": {"failure": 0.5}, "C": life(1), **groups}
    models = [Model(each, top="S1", time=1) for each in (nodes, {"U": {"or": ["S2", "S1"]}} | nodes)]
    for model in (*models, through_galileo(models[0], tmp_path)):
        assert model.analyze(time=1).probability("S1") == pytest.approx(0.5 * -math.expm1(-1))


def triggered(first, other, **more):
    rows = [{"when": ["failed", "working"], **first}, {"when": ["any", "any"], **other}]
    nodes = {"A": life(1), "B": life(1), "X": {"parents": ["A", "B"], "table": rows}, "C": life(0.01)}
    return Model(nodes, top="C", time=2, dependencies={"d": {"trigger": "X", "dependents": ["C"]}}, **more)


def test_a_table_that_recovers_as_a_trigger():
    expected = pytest.approx(1 - math.exp(-0.02) * (1 + 0.5 * math.expm1(-4)))
    assert triggered({"failure": "p"}, {"failure": 0}, parameters={"p": 1}).analyze().probability("C") == expected
    assert triggered({"failure": 1}, {"failure": 0}).analyze(values={"C.life.rate": 0.01}).probability("C") == expected
    assert triggered({"failure": 0}, {"failure": 0}).analyze(values={"X.row1.failure": 1}).probability("C") == expected
    assert "taken never to recover" in triggered(life(100), life(1e-4)).analyze().warnings[0]


def test_a_dependent_with_a_fixed_probability_and_a_trigger_that_is_repaired():
    nodes = {"X": life(1, repair="exponential(rate=2)"), "C": {"failure": 0.01}}
    model = Model(nodes, dependencies={"d": {"trigger": "X", "dependents": ["C"]}}, top="C", time=1)
    assert model.analyze().probability("C") == pytest.approx(1 - 0.99 / math.e)


@pytest.mark.parametrize("levels", [[0, 5], [5, 0]])
def test_cut_sets_of_a_maintained_component_with_levels(levels):
    part = life(0.01, repair="exponential(rate=1)", test_interval=3, states=levels)
    model = Model({"A": part, "B": {"failure": 0.1}, "T": {"and": ["A", "B"]}}, time=10)
    (found,) = model.cutsets().cut_sets
    assert (set(found.events), found.probability) == ({"A", "B"}, pytest.approx(model.analyze().probability("T")))


def test_a_cut_set_names_all_that_a_module_stands_for():
    nodes = {name: life(0.1) for name in "ABC"} | {"P": {"pand": ["A", "B"]}, "T": {"or": ["A", "P", "C"]}}
    assert {each.events for each in Model(nodes, time=1).cutsets().cut_sets} == {("(A or P)",), ("C",)}


@pytest.mark.parametrize(("inner", "outer"), [(0, 1), (0.5, 0.5)])
def test_galileo_refuses_nested_dormancies(tmp_path, inner, outer):
    groups = {"I": {"standby": ["B", "C"], "dormancy": inner}, "S": {"standby": ["A", "I"], "dormancy": outer}}
    with pytest.raises(bayrel.InputError, match="dormancies"):
        through_galileo(Model({name: life(1) for name in "ABC"} | groups), tmp_path)


def test_a_test_at_time_zero_finds_a_unit_that_never_worked():
    model = Model({"A": {"life": "uniform(-1, 2)", "test_interval": 0.6, "first_test": 0}}, time=1)
    assert model.analyze().probability("A") == pytest.approx(8 / 9 * 0.2 + (1 / 9 + 8 / 9 * 0.3) * 1.4 / 3)


@pytest.mark.parametrize("on", [False, True])
@pytest.mark.parametrize(
    "top",
    [
        {"or": ["H", "Pair"]},
        {"and": ["H", "Pair"]},
        {"pand": [{"or": ["H", "C"]}, "Pair"]},
        {"standby": [{"and": ["H", "C"]}, "D"]},
    ],
)
def test_a_house_event_beside_a_dynamic_module_is_an_event_that_is_sure(on, top):
    def answers(event):
        parts = {name: {"life": "exponential(rate=0.5)"} for name in "ABCD"}
        model = Model({**parts, "H": event, "Pair": {"standby": ["A", "B"]}, "Top": top}, top="Top", time=2)
        alone, later = model.analyze(nodes="H", mttf=True), model.analyze(given=["C=working@1"])
        return [alone.probability("H"), alone.probability("Top"), alone.mttf, later.probability("Top")]

    assert answers({"house": on}) == pytest.approx(answers({"failure": int(on)}))


def assert_on_grid(summary, grid, weights):
    assert summary.mean == pytest.approx(np.average(grid, weights=weights), abs=4 * summary.error)


def test_a_heavier_duty_is_not_fitted_to_the_old_tests():
    load = {"distribution": "gamma(shape=50, mean=duty)", "per_unit": True}
    model = Model(
        {"A": life("r * load")}, time=10, parameters={"duty": 1, "r": "gamma(shape=1, mean=0.01)", "load": load}
    )
    found = model.analyze(
        data={"node": ["A"], "tested": [1000], "failed": [95]}, values={"duty": 5}, seed=1, draws=2000
    )
    rates = np.linspace(1e-5, 0.03, 3000)
    old, new = (1 - (1 + rates * 10 * duty / 50) ** -50 for duty in (1, 5))
    expected = np.average(new, weights=np.exp(-100 * rates) * stats.binom.pmf(95, 1000, old))
    assert found.probability("A") == pytest.approx(expected, abs=4 * found.results[0].errors["A"]["failed"])


def test_failures_at_time_zero():
    dead = {"node": ["T"], "time": [0], "status": ["failed"]}
    with pytest.raises(bayrel.InputError, match="cannot fail at exactly time 0"):
        Model({"T": {"life": "weibull(shape=uniform(0.5, 3), scale=10)"}}, time=1).fit(dead)
    nodes = {"A": {"failure": "max(0, x)"}, "B": life(0.01), "T": {"or": ["A", "B"]}}
    found = Model(nodes, parameters={"x": "uniform(-0.1, 0.1)"}, time=1).fit(dead, seed=1, draws=2000).summary("x")
    assert found.mean == pytest.approx(0.2 / 3, abs=4 * found.error)
    half = {"node": ["T", "T"], "time": [0, 1], "status": ["failed", "suspended"], "count": [200, 200]}
    (conflict,) = Model(nodes | {"A": {"failure": "beta(500, 500)"}}, time=1).fit(half, seed=1, draws=2000).conflicts
    assert conflict.expected == pytest.approx(200, rel=0.03)


def test_units_with_many_failures_each():
    load, failures = {"distribution": "lognormal(mu=0, sigma=s)", "per_unit": True}, [200, 204, 194]
    model = Model({"A": life("0.01 * load")}, time=1, parameters={"s": "uniform(0.05, 3)", "load": load})
    found = model.fit({"node": ["A"] * 3, "failures": failures, "exposure": [2e4] * 3}, seed=1, draws=2000)
    spreads, logs = np.linspace(0.05, 3, 1000), np.linspace(-1, 1, 1001)
    each = [stats.norm.pdf(logs, 0, spreads[:, None]) @ stats.poisson.pmf(k, 200 * np.exp(logs)) for k in failures]
    assert_on_grid(found.summary("s"), spreads, np.prod(each, axis=0))


def test_an_exposure_of_a_common_cause_counts_its_share():
    group = {"G": {"members": ["A", "B"], "beta": "b"}}
    model = Model({"A": life(2e-3), "B": life(2e-3)}, parameters={"b": "beta(1, 9)"}, common_causes=group, time=100)
    found = model.fit({"node": ["G[A, B]"], "failures": [6], "exposure": [1e4]}, seed=1, draws=2000)
    shares = np.linspace(0, 1, 2001)
    assert_on_grid(found.summary("b"), shares, (1 - shares) ** 8 * stats.poisson.pmf(6, 20 * shares))


REPAIR = "exponential(rate=10)"


def test_a_dependent_is_not_back_for_an_instant_while_its_trigger_is_down():
    parts = {"X": life(1, repair="exponential(rate=1e-12)"), "C": life(1e-9, repair=REPAIR), "D": life(1)}
    tie = {"d": {"trigger": "X", "dependents": ["C"]}}
    model = Model(parts | {"T": {"pand": ["C", "D"]}}, dependencies=tie, top="T", time=3)
    assert model.analyze().probability("T") == pytest.approx(math.expm1(-3) ** 2 / 2)


def test_a_chain_of_triggers_is_new_when_all_are_replaced_at_once():
    parts = {"X": life(1, replace_every=4), "Y": life(0.01, replace_every=2), "Z": life(0.01, replace_every=1)}
    ties = {"d": {"trigger": "X", "dependents": ["Y"]}, "e": {"trigger": "Y", "dependents": ["Z"]}}
    assert Model(parts, dependencies=ties, top="Z", time=4).analyze().probability("Z") == 0


def test_one_members_repair_does_not_mend_another_after_a_common_cause():
    group = {"g": {"members": ["A", "B"], "beta": 0.5}}
    model = Model({"A": life(1), "B": life(1, repair=REPAIR)}, common_causes=group, top="A", time=2)
    assert model.analyze().probability("A") == pytest.approx(-math.expm1(-2))


def test_warm_spares_with_phases_keep_their_turns():
    model = Model(
        {name: {"life": "gamma(shape=10, rate=5)"} for name in "ABCD"} | {"S": {"standby": [*"ABCD"], "dormancy": 0.3}}
    )
    ended = np.zeros(400_000)
    for own in np.random.default_rng(1).gamma(10, 1 / 5, (4, len(ended))):
        ended += np.maximum(own - 0.3 * ended, 0)
    assert model.analyze(time=3.5).probability("S") == pytest.approx((ended < 3.5).mean(), abs=8e-4)


def test_mean_life_with_evidence_from_two_times():
    model = Model({"A": life(1), "B": life(1), "T": {"pand": ["A", "B"]}})
    assert model.analyze(mttf=True, time=3, given=["A=failed@1", "B=working@2"]).mttf == pytest.approx(3)


def test_the_sampled_mean_of_a_sharp_life():
    parts = {name: {"life": "normal(mean=14, sd=0.3)"} for name in "ABCDEFGH"}
    found = Model(parts | {"T": {"standby": [*parts]}}).analyze(mttf=True, time=1, seed=1, draws=200)
    assert found.mttf == pytest.approx(112, abs=4 * found.mttf_error)
    assert found.mttf_error < 0.5


def test_a_sharp_life_among_many_replacements():
    parts = {"A": {"life": "weibull(shape=2, scale=20)", "replace_every": 1}, "B": {"life": "normal(mean=100, sd=2)"}}
    times = (np.arange(120_000) + 0.5) / 1000
    lasting = np.exp(-(times // 1 + (times % 1) ** 2) / 400) * stats.norm.sf(times, 100, 2)
    assert Model(parts | {"T": {"or": ["A", "B"]}}).analyze(mttf=True, time=1).mttf == pytest.approx(
        lasting.sum() / 1000
    )


def test_a_draw_of_coverage_outlasts_the_replacements():
    nodes = {"H": {"house": True}, "A": life(0.01, replace_every=1), "T": {"and": ["H", "A"], "coverage": 0.9}}
    assert Model(nodes).analyze(mttf=True, time=1).mttf == pytest.approx(90)


def test_mean_lives_with_heavy_tails():
    assert Model({"A": {"reliability": "(1 + t) ** -1.05"}}).analyze(mttf=True).mttf == pytest.approx(20)
    with pytest.raises(bayrel.InputError, match="infinite, or beyond reach"):
        Model({"A": {"failure": "t / (1 + t)"}}).analyze(mttf=True)


def test_a_mean_life_is_until_the_demand_is_missed():
    model = Model({name: life(1, states=[50, 0]) for name in "AB"} | {"T": {"sum": ["A", "B"]}}, time=1)
    assert model.analyze(mttf=True, demand=100).mttf == pytest.approx(0.5)
    assert model.analyze(mttf=True).mttf == pytest.approx(1.5)
    assert not model.analyze(mttf=True).warnings
