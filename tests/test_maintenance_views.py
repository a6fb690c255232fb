"""What users see of `availability`, `sil` and `optimize`: shares, verdicts, charts, pictures and the report."""

import csv
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import EXAMPLES
from scipy import signal, stats

import bayrel
from bayrel._dynamics.chain import Chain
from bayrel._views import text

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from iec61508 import Cell
from maintained import CASES

TESTED = {"life": "exponential(rate=1e-5)", "test_interval": 1000}


def repaired(rate, mean):
    return {"life": f"exponential(rate={rate})", "repair": f"exponential(mean={mean})"}


def words(figure):
    found = figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return {" ".join(each.get_text().split()) for each in found}


def test_a_share_of_downtime_is_what_forcing_the_part_to_work_saves():
    chain = [{"from": a, "to": b, "rate": rate} for a, b, rate in (("a", "b", 1e-3), ("b", "c", 2e-3), ("c", "a", 0.1))]
    nodes = {"A": repaired(1e-3, 50), "B": TESTED, "C": repaired(2e-3, 30), "D": repaired(2e-3, 30)}
    nodes |= {"Pipe": {"failure": 1e-3}, "M": {"states": ["a", "b", "c"], "transitions": chain}}
    nodes |= {
        "Pair": {"standby": ["C", "D"]},
        "Both": {"and": ["A", "B"]},
        "S": {"or": ["Both", "Pair", "Pipe", "M=c"]},
    }
    model = bayrel.Model(nodes)
    long_run = model.availability().long_run
    assert long_run.downtime.keys() == {"A", "B", "Pair", "Pipe", "M"}
    for name, each in long_run.downtime.items():
        left = model.availability(force={name: "a" if name == "M" else "working"}).long_run.unavailability
        assert each.share == pytest.approx(1 - left / long_run.unavailability, rel=1e-6)


def test_shares_of_downtime_without_time_are_fussell_vesely():
    model = bayrel.load(EXAMPLES / "bridge.yaml")
    expected = {name: each.fussell_vesely for name, each in model.importance().components.items()}
    assert {name: each.share for name, each in model.availability().long_run.downtime.items()} == pytest.approx(
        expected
    )


def test_the_confidence_has_its_error_and_the_subsystems_share_the_draws():
    valve = {"life": "exponential(rate=gamma(shape=3, mean=1.5e-5))", "test_interval": 1000}
    nodes = {"Valve": valve, "Pipe": {"failure": 1e-9}, "S": {"series": ["Valve", "Pipe"]}}
    found = bayrel.Model(nodes, time_unit="h").sil(time=1000, seed=1)
    truth = stats.gamma(3, scale=5e-6).cdf(2.0134e-5)  # the rate whose PFDavg is 0.01
    assert 0 < found.confidence_errors["2"] < 0.01
    assert found.confidence["2"] == pytest.approx(truth, abs=4 * found.confidence_errors["2"])
    assert f"SIL 2 is met with {found.confidence['2']:.0%} confidence." in str(found)
    assert found.subsystems["Valve"].pfd_avg == pytest.approx(found.pfd_avg, rel=1e-5)
    assert sum(each.share for each in found.subsystems.values()) == pytest.approx(1)


def test_no_confidence_is_shown_as_certain():
    shown = [text.sampled_share(*each) for each in ((1, 4000), (1, 100), (0, 400), (0.996, 4000), (0.884, 400))]
    assert shown == ["over 99%", "over 97%", "under 1%", "over 99%", "88%"]


def test_fixed_probabilities_do_not_earn_a_sil_in_high_demand():
    nodes = {"A": {"failure": 0.01}, "B": TESTED, "S": {"series": ["A", "B"]}}
    model = bayrel.Model(nodes, time=1000, time_unit="h")
    with pytest.raises(bayrel.InputError, match="PFH needs failure rates"):
        model.sil(mode="high", top="A")
    assert any("PFH counts no failure of A" in each for each in model.sil(mode="high").warnings)


def test_a_ladder_of_matrices_gives_what_single_steps_do(monkeypatch):
    unit = repaired("r", 8) | {"test_interval": 8760, "diagnostic_coverage": 0.6}
    model = bayrel.Model(
        {"A": unit, "B": unit, "S": {"parallel": ["A", "B"]}},
        parameters={"r": "gamma(shape=2, mean=1e-8)"},
        common_causes={"G": {"members": ["A", "B"], "beta": 1e-6}},
    )
    climbed, used = Chain._climbed, []
    monkeypatch.setattr(Chain, "_climbed", lambda *arguments: used.append(climbed(*arguments)) or used[-1])
    found = model.sil(time=17_520, seed=1, draws=100)
    monkeypatch.setattr(Chain, "_climbed", lambda *_: False)
    assert any(used)
    assert found.pfd_avg == pytest.approx(model.sil(time=17_520, seed=1, draws=100).pfd_avg, rel=1e-9, abs=0)


def test_the_frequency_is_right_at_a_multiple_of_the_age_limit():
    """With instant repair it solves a renewal equation, whose first terms give it at twice the limit."""
    life, limit = stats.weibull_min(2.5, scale=1e4), 800
    node = {"life": "weibull(shape=2.5, scale=1e4)", "repair": 0, "replace_at_age": limit}
    ages = np.linspace(0, limit, 20_001)
    failing, lasting = life.pdf(ages), life.sf(limit)
    # One earlier failure and one replacement, in either order; or two earlier failures, with or without one.
    twice = signal.fftconvolve(failing, failing) * ages[1]
    once = 2 * lasting * np.trapezoid(failing * failing[::-1], ages)
    thrice = np.trapezoid(failing * (twice[::-1][: len(ages)] + 3 * lasting * twice[: len(ages)][::-1]), ages)
    found = bayrel.Model({"A": node}).availability(time=2 * limit).at().frequency
    assert found == pytest.approx(once + thrice, rel=1e-5, abs=0)


def test_the_saw_tooth_has_its_teeth_its_average_and_the_bands(tmp_path):
    found = bayrel.Model({"Valve": TESTED}, time_unit="h").sil(time=5000)
    axes = found.plot().axes[0]
    (times, chances), (_, average) = (line.get_data() for line in axes.lines)
    assert np.count_nonzero(np.diff(chances) < -0.009) == 4
    assert chances[-1] == pytest.approx(-math.expm1(-0.01), rel=1e-5)
    assert np.trapezoid(chances, times) / 5000 == pytest.approx(average[0], rel=1e-3)
    assert average[0] == found.pfd_avg
    assert "SIL 2" in {label.get_text() for label in axes.child_axes[0].get_yticklabels()}
    found.save_tables(tmp_path / "t.csv")
    assert ["time (h)", "PFD"] in list(csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))


def test_the_cost_curve_marks_the_best_and_what_breaks_the_limit():
    model = bayrel.Model({"Valve": TESTED | {"costs": {"test": 300}}}, downtime_cost=2)
    found = model.optimize({"Valve.test_interval": (100, 20_000)}, max_unavailability=0.01)
    allowed, beyond, _, star = (np.array(line.get_data(), float) for line in found.plot().axes[0].lines)
    assert star.ravel().tolist() == [found.best["Valve.test_interval"], found.cost_rate]
    assert np.nanmin(beyond[1]) < np.nanmin(allowed[1]) == pytest.approx(found.cost_rate)


@pytest.mark.parametrize("name", ["bridge", "bearing", "plc"])
def test_every_availability_can_be_drawn(name):
    assert bayrel.load(EXAMPLES / f"{name}.yaml").availability().plot().axes


def test_a_markov_node_is_drawn_as_its_states_and_a_mission_with_its_phases():
    model = bayrel.load(EXAMPLES / "feed-pumps.yaml")
    chances = model.analyze(top="Drive").results[0].nodes["Drive"]
    shown = {text.probability(each, digits=3) for each in chances.values()}
    assert {*chances, *shown, "0.0001", "0.002", "0.0005", "0.04"} <= words(model.plot(top="Drive"))
    phases = [{"until": 1, "needs": "A", "stress": {"A": 10}}, {"until": 9, "needs": "B"}, {"needs": "A"}]
    nodes = {key: {"life": "exponential(rate=0.01)"} for key in "AB"} | {"Flight": {"phases": phases}}
    expected = {"phase 1, 0 to 1", "A \u00d710", "phase 2, 1 to 9", "phase 3, from 9"}
    assert expected <= words(bayrel.Model(nodes).plot(time=10))


def test_the_report_leads_with_the_commands_averages(command, write, tmp_path):
    nodes = {"A": TESTED, "B": repaired(1e-4, 8), "S": {"series": ["A", "B"]}}
    model = write("m.json", json.dumps({"time": 3000, "time_unit": "h", "nodes": nodes}))
    parts = json.loads(command("report", model, "-o", tmp_path / "r.html", "--json")[1])["parts"]
    for name in ("sil", "availability"):
        assert parts[name] == json.loads(command(name, model, "--json")[1])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f'<div class="card">PFDavg of S<b data-value="{parts["sil"]["pfd_avg"]}"' in page
    assert page.index("<h2>Safety function") < page.index("<h2>Availability") < page.index("<h2>The model")


def test_a_maintained_model_needs_no_time_for_its_report(tmp_path):
    report = bayrel.Model({"A": repaired(1e-3, 10)}).report(tmp_path / "r.html")
    assert str(report).startswith("Long-run availability of A: 0.990099; MTBF: 1,010")
    assert report.warnings == ("the model has no mission time, so 1000 was taken; --time sets another",)


@pytest.mark.parametrize(
    ("cell", "ratio"),
    [
        (Cell("1oo1", 2.5e-6, 0.6, 0, 8760), 1.003),
        (Cell("1oo2", 2.5e-6, 0.6, 0.1, 8760), 1.006),
        (Cell("2oo3", 2.5e-5, 0, 0.02, 8760), 1.289),
        (Cell("1oo3", 5e-7, 0.99, 0.1, 4380), 1.116),
    ],
)
def test_beside_the_formulas_of_iec_61508(cell, ratio):
    found = cell.by_bayrel()
    assert found == pytest.approx(cell.by_chain(), rel=1e-7)
    assert cell.by_formula() / found == pytest.approx(ratio, abs=5e-4)


@pytest.mark.parametrize("case", CASES[:3], ids=lambda case: case.title)
def test_beside_storm(case):
    pytest.importorskip("stormpy")
    found, expected = case.by_bayrel(), case.by_storm()
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6)
