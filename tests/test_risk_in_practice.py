"""Where event trees meet house events, saved imports, proof tests, bounds and other tools' tables."""

import itertools
import math

import pytest
from agreement.checks.fallbacks import out_of_reach
from test_open_psa import scram

import bayrel

SET = '<set-house-event name="H"><constant value="true"/></set-house-event>'
SPLIT = {"a": {"works": ["Top"], "end": "OK"}, "b": {"fails": ["Top"], "end": "CD"}}


def imported(folder, first="", on_failure=""):
    """Power is lost if the diesel fails and either the grid does or H is set."""
    chances = {"Grid": 0.1, "DG": 0.2, "Pump": 0.3}
    events = "".join(
        f'<define-basic-event name="{k}"><float value="{v}"/></define-basic-event>' for k, v in chances.items()
    )
    (path := folder / "m.xml").write_text(f"""<opsa-mef><define-initiating-event name="I" event-tree="T"/>
<define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="OK"/><define-sequence name="CD"/>
<initial-state>{first}<fork functional-event="F">
<path state="yes"><collect-formula><not><gate name="Top"/></not></collect-formula><sequence name="OK"/></path>
<path state="no">{on_failure}<collect-formula><gate name="Top"/></collect-formula><sequence name="CD"/></path>
</fork></initial-state></define-event-tree><define-fault-tree name="FT">
<define-gate name="Top"><or><gate name="AC"/><basic-event name="Pump"/></or></define-gate>
<define-gate name="AC"><and><gate name="Off"/><basic-event name="DG"/></and></define-gate>
<define-gate name="Off"><or><house-event name="H"/><basic-event name="Grid"/></or></define-gate></define-fault-tree>
<model-data><define-house-event name="H"><constant value="false"/></define-house-event>
{events}</model-data></opsa-mef>""")
    return path


def said(result, words):
    return any(words in each for each in result.warnings)


@pytest.mark.parametrize("where", ["first", "on_failure"])
def test_a_forced_gate_is_forced_under_a_house_event_too(tmp_path, where):
    model = bayrel.load(imported(tmp_path, **{where: SET}))
    assert model.risk("CD").frequency == pytest.approx(0.44)
    for force, expected in (({"AC": "working"}, 0.3), ({"AC": "failed"}, 1), ({"H": "working"}, 0.44)):
        assert model.risk("CD", force=force).frequency == pytest.approx(expected)
        assert model.analyze(force=force).results[0].sequences["CD"] == pytest.approx(expected)


def test_a_gate_has_its_importance_under_a_house_event(tmp_path):
    measures = bayrel.load(imported(tmp_path, SET)).risk("CD", nodes="AC").components["AC"]
    assert (measures.raw, measures.rrw) == pytest.approx((1 / 0.44, 0.44 / 0.3))
    assert said(bayrel.load(imported(tmp_path, on_failure=SET)).risk("CD", nodes="AC"), "leaves out that of")


def test_a_saved_import_says_when_its_two_forms_differ(tmp_path):
    bayrel.load(imported(tmp_path, SET)).convert(saved := tmp_path / "m.yaml")
    text = saved.read_text()
    for edited in (text, text.replace("{H: failed}", "{}"), text.replace("CD: [CD]", "CD: [Top]")):
        saved.write_text(edited)
        model = bayrel.load(saved)
        for result in (model.risk(), model.analyze()):
            assert said(result, '"event_trees" differ in') == (edited != text)


def test_scram_takes_votes_under_a_force(tmp_path):
    nodes = {f"V{i}": {"failure": 0.1 * i} for i in range(1, 7)}
    nodes["Top"] = {"atleast": 4, "of": list(nodes)}
    trees = {"T": {"frequency": 1, "force": {"V1": "failed"}, "sequences": SPLIT}}
    bayrel.Model(nodes, event_trees=trees).convert(path := tmp_path / "m.xml")
    outcomes = (each for each in itertools.product((0, 1), repeat=5) if sum(each) >= 3)
    expected = sum(math.prod(0.1 * i if x else 1 - 0.1 * i for i, x in enumerate(each, 2)) for each in outcomes)
    assert bayrel.load(path).risk().frequency == pytest.approx(expected)
    assert sorted(scram(path)[1].values()) == pytest.approx([expected, 1 - expected], rel=1e-5)


def test_tested_components_are_averaged_over_their_cycle():
    valve = {"life": "exponential(rate=1e-4)", "test_interval": 1000}
    nodes = {"A": valve, "B": valve, "Top": {"and": ["A", "B"]}}
    model = bayrel.Model(nodes, event_trees={"T": {"frequency": 2, "sequences": SPLIT}})
    expected = 2 * (1 + 20 * math.expm1(-0.1) - 5 * math.expm1(-0.2))
    for time in (1000, 3000, 3300):
        assert model.risk(time=time).average.frequency == pytest.approx(expected, rel=1e-7)
    assert "averaged over the tests from 2000 to 3000" in str(model.risk(time=3000))
    early = model.risk(time=24)
    assert early.average is None and said(early, "understates the risk")


def test_bounded_means_that_every_figure_has_bounds():
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "Top": {"or": ["A", "B"]}, "C": {"failure": "beta(1, 9)"}}
    model = bayrel.Model(nodes, event_trees={"T": {"frequency": 1, "sequences": SPLIT}})
    with out_of_reach():
        found = model.analyze(nodes=["C"], seed=1)
    (result,) = found.results
    assert found.method == "sampled" and not result.sequence_bounds and not said(found, "guaranteed")
    assert result.sequences["b"] == pytest.approx(0.28, abs=0.02)


def test_a_frequency_with_no_unit_among_others_that_have_one():
    nodes, tree = {"Top": {"failure": 0.1}}, {"frequency": "1 /year", "sequences": SPLIT}
    model = bayrel.Model(nodes, event_trees={"T": tree})
    assert not model.risk().warnings and said(model.risk(frequencies={"T": 0.03}), "counts per h")
    mixed = bayrel.Model(nodes, event_trees={"T": tree, "U": tree | {"frequency": 0.03}})
    assert said(mixed.risk(), "the frequency of U has no unit")


def test_a_gate_table_names_nodes_of_the_model_that_includes_it(tmp_path):
    (tmp_path / "g.csv").write_text('Gate,Type,Inputs\nAC,AND,"Grid, Diesel set, Fan[2]"\n')
    (tmp_path / "e.csv").write_text("Event,Probability\nGrid,0.1\n")
    (path := tmp_path / "m.yaml").write_text(
        "include: [g.csv, e.csv]\ntop: AC\nnodes:\n  Diesel set: {failure: 0.2}\n  Fan: {failure: 0.3, copies: 2}\n"
    )
    assert bayrel.load(path).analyze().probability("AC") == pytest.approx(0.006)


def test_sequences_that_an_export_renamed_are_not_stale(tmp_path):
    trees = {
        "T": {"frequency": 1, "sequences": SPLIT},
        "U": {"frequency": 1, "force": {"A": "failed"}, "sequences": SPLIT},
    }
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "Top": {"and": ["A", "B"]}}
    bayrel.Model(nodes, event_trees=trees).convert(tmp_path / "m.xml")
    bayrel.load(tmp_path / "m.xml").convert(tmp_path / "m.yaml")
    assert not bayrel.load(tmp_path / "m.yaml").risk().warnings
