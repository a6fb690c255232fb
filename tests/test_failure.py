"""Every node has one failure, and every command means that one. The right values are closed forms."""

import math

import pandas as pd
import pytest
from scipy import integrate

import bayrel
from bayrel import Model

exp, approx = math.exp, pytest.approx


def life(rate, **more):
    return {"life": f"exponential(rate={rate})", **more}


def modes(leak=0.6, stuck=0.2, **more):
    return {"modes": {"leak": f"exponential(rate={leak})", "stuck": f"exponential(rate={stuck})"}, **more}


PUMP = {
    "states": ["good", "worn", "seized", "burnt"],
    "probabilities": [0.9, 0.06, 0.03, 0.01],
    "failed_states": ["seized", "burnt"],
}
LEVELS = {name: life(1, states=[50, 0]) for name in "AB"} | {"T": {"sum": ["A", "B"]}}
UNORDERED = {"T": {"states": ["low", "fair", "high"], "probabilities": [0.1, 0.7, 0.2], "ordered": False}}


@pytest.mark.parametrize(
    ("nodes", "question", "chance"),
    [
        ({"T": modes()}, {}, 1 - exp(-0.8)),
        ({"T": modes(failed_states=["leak"])}, {}, 0.75 * (1 - exp(-0.8))),
        ({"T": modes()}, {"top": "T=stuck"}, 0.25 * (1 - exp(-0.8))),
        ({"T": PUMP}, {}, 0.04),
        (LEVELS, {}, (1 - exp(-1)) ** 2),
        (LEVELS, {"demand": 60}, 1 - exp(-2)),
        (UNORDERED, {"top": "T=low"}, 0.1),
        ({"T": UNORDERED["T"] | {"failed_states": ["low", "high"]}}, {}, 0.3),
        ({"V": modes(), "P": PUMP, "T": {"parallel": ["V", "P"]}}, {}, 0.04 * (1 - exp(-0.8))),
    ],
)
def test_all_commands_mean_one_failure(nodes, question, chance):
    model = Model(nodes, time=1)
    assert model.analyze(**question).probability("T") == approx(chance)
    assert model.diagnose(**question).evidence_probability == approx(chance)
    assert model.importance(**question).probability == approx(chance)
    assert model.sensitivity(**question).probability == approx(chance)
    assert model.fit(**question).summary("T", "failed").mean == approx(chance)


@pytest.mark.parametrize("verb", ["diagnose", "importance", "cutsets", "sensitivity"])
def test_states_without_order_need_a_failure(verb):
    with pytest.raises(bayrel.InputError, match=r"failed_states.*--top NODE=STATE"):
        getattr(Model(UNORDERED), verb)()


def test_a_failure_is_evidence_and_can_be_forced():
    model = Model({"V": modes(), "B": {"failure": 0.1}, "T": {"or": ["V=leak", "B"]}}, time=1)
    assert model.analyze(given="V=failed").probability("T") == approx(1 - 0.25 * 0.9)
    assert model.analyze(force="V=failed").probability("T") == approx(1 - 0.25 * 0.9)
    measures = model.importance().components
    assert (measures["V"].birnbaum, measures["V=leak"].birnbaum) == approx((0.75 * 0.9, 0.9))
    assert measures["V=stuck"].birnbaum == 0


def test_wearing_modes_are_forced_in_the_proportions_of_each_time():
    wearing = {"modes": {"leak": "exponential(rate=1)", "worn": "weibull(shape=3, scale=1)"}}
    model = Model({"V": wearing, "T": {"or": ["V=leak"]}})
    found = model.analyze(time=[0.5, 2], force="V=failed")
    for time in (0.5, 2):
        leaks = integrate.quad(lambda t: exp(-t - t**3), 0, time)[0]
        assert found.probability("T", time=time) == approx(leaks / (1 - exp(-time - time**3)))


def test_fussell_vesely_keeps_its_digits():
    model = Model({"A": {"failure": 1e-20}, "B": {"failure": 0.1}, "T": {"or": ["A", "B"]}})
    assert model.importance().components["A"].fussell_vesely == approx(9e-20, rel=1e-9, abs=0)


def test_a_forced_group_leaves_its_members_as_they_were():
    nodes = {"A": life(1), "B": life(1), "G": {"standby": ["A", "B"]}}
    found = Model(nodes, time=1).analyze(force="G=working", nodes="B")
    assert found.probability("B") == approx(1 - 2 / math.e)


def test_importance_under_a_restriction():
    nodes = {"A": life(1), "B": life(2), "T": {"or": ["B"]}}
    ordered = Model(nodes, restrictions={"R": {"in_order": ["A", "B"]}}, top="T", time=1).importance()
    assert ordered.components["A"].birnbaum == approx(1 - exp(-2))
    exclusive = Model(nodes, restrictions={"R": {"exclusive": ["A", "B"]}}, top="T", time=1).importance()
    assert exclusive.components["A"].birnbaum == approx(-(1 - exp(-2)))


@pytest.mark.parametrize(
    ("parameters", "chances", "name"),
    [
        ({}, [0.7, 0.2, 0.1], "X.probabilities[1]"),
        ({"p": 0.2}, [0.7, "p", 0.1], "p"),
        ({"v": [0.7, 0.2, 0.1]}, "v", "v[1]"),
        ({"v": [0.7, 0.2, 0.1]}, ["v[0]", "rest", "v[2]"], "v[1]"),
    ],
)
def test_changing_an_entry_rescales_the_others(parameters, chances, name):
    model = Model({"X": {"states": ["a", "b", "c"], "probabilities": chances}}, parameters=parameters)
    assert model.analyze(values={name: 0.6}).probability("X", "c") == approx(0.05)
    assert model.sensitivity().parameters[name].derivative == approx(-0.125)


def test_maintained_modes():
    repaired = Model({"V": modes(repair="exponential(rate=2)")}, time=1).analyze()
    assert repaired.probability("V", "leak") == approx(0.6 / 2.8 * (1 - exp(-2.8)))
    tested = Model({"V": modes(test_interval=0.75)}, time=1).analyze()
    assert tested.probability("V", "stuck") == approx(0.25 * (1 - exp(-0.2)))
    both = {"test_interval": 0.75, "repair": "exponential(rate=2)"}
    whole = Model({"V": life(0.8, **both)}, time=1).analyze().probability("V")
    assert Model({"V": modes(**both)}, time=1).analyze().probability("V", "leak") == approx(0.75 * whole)


def test_a_common_cause_of_modes():
    nodes = {"A": modes(), "B": modes(), "T": {"and": ["A", "B"]}}
    model = Model(nodes, common_causes={"G": {"members": ["A", "B"], "beta": 0.25}}, time=1)
    found = model.analyze(nodes="A")
    assert found.probability("T") == approx(1 - exp(-0.2) * (1 - (1 - exp(-0.6)) ** 2))
    assert found.probability("A", "leak") == approx(0.75 * (1 - exp(-0.8)))


def test_a_dependency_names_a_mode_or_draws_one():
    def leaks(dependent):
        ties = {"D": {"trigger": "Bus", "dependents": [dependent]}}
        return Model({"Bus": life(1), "V": modes()}, dependencies=ties, time=1).analyze().probability("V", "leak")

    assert leaks("V=stuck") == approx(0.6 / 1.8 * (1 - exp(-1.8)))
    assert leaks("V") == approx(0.75 * (1 - exp(-1.8)))


def test_data_on_a_failure_of_several_states():
    nodes = {"V": modes("r", "r")}
    model = Model(nodes, parameters={"r": "gamma(shape=2, rate=1)"}, time=1)
    for data, mean in [
        ({"node": ["V"], "failures": [3], "exposure": [2.0]}, 5 / 5),
        ({"node": ["V=leak"], "failures": [3], "exposure": [2.0]}, 5 / 3),
        ({"node": ["V"], "tested": [4], "failed": [0]}, 2 / 9),
        ({"V": ["failed"]}, (2 - 2 / 27) / (1 - 1 / 9)),
    ]:
        found = model.fit(data, seed=1, draws=4000).parameters["r"]
        assert found.mean == approx(mean, abs=4.5 * found.error)


def test_rows_at_the_instant_of_a_test_show_what_it_found(tmp_path):
    model = Model({"A": life("r", test_interval=0.5)}, parameters={"r": "gamma(shape=2, rate=1)"}, time=1)
    found = model.fit({"node": ["A"], "tested": [10], "failed": [0]}, seed=1, draws=4000).parameters["r"]
    assert found.mean == approx(2 / 6, abs=4.5 * found.error)
    Model({"A": life(1, test_interval=0.5)}, time=1).simulate(tmp_path / "r.csv", rows=4000, seed=1)
    assert (pd.read_csv(tmp_path / "r.csv").A == "failed").mean() == approx(1 - exp(-0.5), abs=0.035)


@pytest.mark.parametrize("top", ["Noisy", "Plain"])
def test_a_unit_has_failed_even_if_its_chance_falls(top):
    falling = "0.5 * exp(-t)"
    nodes = {"A": life(1), "L": {"failure": falling}}
    nodes |= {"Noisy": {"noisy_or": {"A": 1}, "leak": falling}, "Plain": {"or": ["A", "L"]}}
    assert Model(nodes).analyze(top=top, mttf=True).mttf == approx(0.5)


def test_a_falling_chance_that_cannot_be_followed_is_warned_of():
    nodes = {"A": life(1), "B": life(1), "L": {"failure": "0.5 * exp(-t)"}, "T": {"or": ["B", {"and": ["A", "L"]}]}}
    assert "too long" in " ".join(Model(nodes).analyze(mttf=True).warnings)


def test_sequences_with_factors_beside_a_top():
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "T": {"and": ["A", "B"]}}
    model = Model(nodes, top="T", sequences={"S": ["T", {"node": "A", "factor": "3 * t"}]}, time=2)
    result = model.analyze().results[0]
    assert (result.nodes["T"]["failed"], result.sequences["S"]) == approx((0.02, 0.62))


def test_the_report_draws_its_curve_under_evidence(tmp_path):
    model = Model({"A": life(1), "B": life(2), "T": {"and": ["A", "B"]}}, time=1)
    report = model.report(tmp_path / "r.html", given="A=failed")
    (curve,) = next(chart for chart in report._drawn if chart.title == "T over time").curves
    assert list(curve.y) == approx([exp(-2 * time) for time in curve.x])
    assert len(curve.x) == 40


def test_rows_show_what_a_test_found_also_where_a_formula_says_when():
    written = Model({"A": {"failure": "1 - exp(-r * (t - floor(t)))"}}, parameters={"r": "gamma(shape=2, rate=1)"})
    found = written.fit({"node": ["A"], "tested": [4], "failed": [0], "time": [2]}, time=1.5, seed=1, draws=4000)
    assert found.parameters["r"].mean == approx(2 / 5, abs=4.5 * found.parameters["r"].error)


@pytest.mark.parametrize("more", [{}, {"test_interval": 0.5}, {"repair": "exponential(rate=1)"}])
def test_a_life_that_is_over_at_time_zero_in_a_module(more):
    nodes = {"H": {"life": "uniform(-1, 3)", **more}}
    nodes |= {} if more else {"A": {"house": True}, "T": {"pand": ["A", "H"]}}
    assert Model(nodes).analyze(time=0).probability("H" if more else "T") == approx(0.25)


@pytest.mark.parametrize("order", [1, -1])
def test_cut_sets_do_not_follow_the_order_in_which_unordered_states_are_written(order):
    unit = {"states": ["bad", "good"][::order], "ordered": False, "probabilities": [0.2, 0.8][::order]}
    result = Model({"U": unit, "B": {"failure": 0.1}, "S": {"and": ["U=bad", "B"]}}).cutsets()
    assert [(each.events, each.probability) for each in result.cut_sets] == [(("U=bad", "B"), approx(0.02))]
    result = Model({"U": unit}).cutsets(top="U=good")
    assert [(each.events, each.probability) for each in result.cut_sets] == [(("U=good",), approx(0.8))]


SAFE_OR_NOT = {
    "modes": {"safe": "exponential(rate=2)", "danger": "weibull(shape=3, scale=1)"},
    "failed_states": ["danger"],
}


def test_allocation_measures_the_failed_modes_alone():
    present = integrate.quad(lambda t: 3 * t**2 * exp(-(t**3) - 2 * t), 0, 1)[0]
    model = Model({"A": SAFE_OR_NOT}, time=1)
    result = model.allocate(0.95)
    assert result.factor == approx(0.05 / present)
    assert result.components["A"].modes["safe"] == "exponential(rate=2.0)"
    allocated = Model({"A": SAFE_OR_NOT | {"modes": dict(result.components["A"].modes)}}, time=1)
    assert allocated.analyze().probability("A") == approx(0.05)
    assert model.allocate(0.95, costs={"A": 1}).cost == approx(present / 0.05 - 1)
    with pytest.raises(bayrel.InputError, match=r"the best is 0\.9,"):
        model.allocate(0.95, costs={"A": 1}, limits={"A": 0.9})


@pytest.mark.parametrize(
    ("gate", "more"), [("standby", {}), ("and", {"common_causes": {"G": {"members": ["A", "B"], "beta": 0.2}}})]
)
def test_allocation_shows_each_component_by_its_own_law_and_failure(gate, more):
    nodes = {"A": modes(), "B": modes(failed_states=["stuck"]), "S": {gate: ["A", "B"]}}
    found = Model(nodes, time=1, **more).allocate(0.999).components
    assert [found[name].present_failure for name in "AB"] == approx([1 - exp(-0.8), 0.25 * (1 - exp(-0.8))])
    assert found["B"].failure / found["B"].present_failure == approx(found["A"].failure / found["A"].present_failure)


def test_a_row_of_a_table_may_name_a_failure():
    rows = [{"when": ["failed"], "failure": 0.5}, {"when": ["working"], "failure": 0.1}]
    model = Model({"P": PUMP, "T": {"parents": ["P"], "table": rows}})
    assert model.analyze().probability("T") == approx(0.04 * 0.5 + 0.96 * 0.1)


def test_the_mean_life_of_a_forced_design_does_not_follow_the_order_of_the_times():
    either = [{"and": ["A=safe", "B"]}, {"and": ["A=danger", "C"]}]
    model = Model({"A": {"modes": SAFE_OR_NOT["modes"]}, "B": life(1), "C": life(0.1), "S": {"or": either}})
    found = [model.analyze(time=times, force={"A": "failed"}, mttf=True) for times in ([0.5, 2], [2, 0.5], [2])]
    assert found[0].mttf == found[1].mttf == found[2].mttf
    assert any("latest time" in warning for warning in found[0].warnings)


def test_a_vector_that_only_happens_to_sum_to_one_is_not_rescaled_in_silence():
    rates = Model({"A": life("r[0]"), "B": life("r[1]"), "S": {"or": ["A", "B"]}}, parameters={"r": [0.3, 0.7]}, time=1)
    assert "rescales the others" in rates.analyze(values={"r[0]": 0.1}).warnings[0]
    assert "rescales the others" in rates.sensitivity().warnings[0]
    shares = Model({"A": {"probabilities": ["r[0]", "r[1]"]}}, parameters={"r": [0.3, 0.7]})
    assert not shares.analyze(values={"r[0]": 0.1}).warnings


def test_tests_that_do_not_tell_the_mode_are_no_point_on_its_curve():
    model = Model({"A": modes("l")}, parameters={"l": "gamma(shape=2, rate=2)"}, time=1)
    data = pd.DataFrame({"node": ["A"], "tested": [20], "failed": [5]})
    for top, is_shown in (("A", True), ("A=stuck", False)):
        figure = model.fit(data=data, top=top, time=[0, 1, 2], draws=400, seed=1).plot()
        assert ("its own tests" in figure.axes[0].get_legend_handles_labels()[1]) == is_shown
