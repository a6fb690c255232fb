"""A converted model gives the same answers, or `convert` warns of what differs.

python tests/test_conversion.py      writes the table of what each format holds into the manual
"""

import math
import pickle
import re
from pathlib import Path

import pytest
from test_open_psa import scram

import bayrel
from bayrel._formats.losses import Loss, loss_of
from bayrel._formats.saving import writers
from bayrel._model.forms import FORMS, NODE_KEYS
from bayrel._semantics.features import FEATURES

PAGE = Path(__file__).parents[1] / "docs/formats.md"
TABLE = re.compile(r"(?m)^\| Feature \|.*\n(\|.*\n)*")
LIFE, REPAIRED = {"life": "exponential(rate=0.5)"}, {"life": "exponential(rate=0.5)", "repair": "exponential(rate=2)"}
GRADED = {"states": ["good", "worn", "broken"], "probabilities": [0.7, 0.2, 0.1], "failed_states": ["worn", "broken"]}


def table_of_formats():
    columns = [writers()[suffix] for suffix in (".xml", ".dft", ".xdsl", ".bif")]
    rows = {}
    for feature in FEATURES:
        if loss_of(feature) is not Loss.WORDS and feature != "nodes":
            cells = ("yes" if feature in each.holds else each.in_part.get(feature, "no") for each in columns)
            rows.setdefault(tuple(cells), []).append(f"`{feature}`")
    lines = [["Feature", *(each.title for each in columns[:-1]), "BIF, NET, XMLBIF"], ["---"] * 5]
    lines += [[", ".join(features), *cells] for cells, features in rows.items()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


@pytest.fixture
def converted(tmp_path):
    def convert(model, suffix, **keywords):
        written = model.convert(tmp_path / f"saved.{suffix}", **keywords)
        return bayrel.load(written.file), " ".join(written.warnings)

    return convert


def test_the_manual_shows_what_the_writers_declare():
    assert TABLE.search(PAGE.read_text(encoding="utf-8"))[0] == table_of_formats()
    for writer in writers().values():
        assert writer.held <= set(FEATURES)
    assert {writers()[suffix].held - {"label"} for suffix in (".bif", ".net", ".xmlbif")} == {writers()[".bif"].held}


@pytest.mark.parametrize("suffix", ["xml", "dft", "bif", "xdsl"])
def test_a_key_that_no_writer_knows_is_warned_of(suffix, converted, monkeypatch):
    monkeypatch.setitem(FORMS, "failure", (*FORMS["failure"], "crew"))
    monkeypatch.setattr("bayrel._model.drafts.NODE_KEYS", (*NODE_KEYS, "crew"))
    model = bayrel.Model({"A": {"failure": 0.1, "crew": "Shop"}, "S": {"or": ["A"]}})
    assert converted(model, suffix)[1] == 'the format cannot hold "crew" of A, so any answer may differ'


@pytest.mark.parametrize("suffix", ["yaml", "json", "xml", "dft", "bif", "net", "xdsl", "xmlbif"])
def test_a_model_that_is_held_whole_gets_no_warning(suffix, converted):
    nodes = {"A": {"failure": 0.1, "label": "Pump"}, "B": {"reliability": "r"}, "S": {"parallel": ["A", "B"]}}
    saved, warnings = converted(bayrel.Model(nodes, parameters={"r": 0.8}, time=5, time_unit="days"), suffix)
    assert (saved.tops, warnings) == (("S",), "")
    assert saved.analyze().probability("S") == pytest.approx(0.02)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@pytest.mark.parametrize("is_own", [True, False])
def test_a_new_mission_time_leaves_the_time_of_the_data(suffix, is_own, converted, write):
    table = write("d.csv", "node,tested,failed\nPump,100,10")
    nodes = {"Pump": {"life": "exponential(rate=gamma(shape=1, rate=1000))"}}
    model = bayrel.Model(nodes, time=100, data=[table] if is_own else [])
    saved, _ = converted(model, suffix, time=1000, data=None if is_own else table)
    # The chance of lasting 100 has the posterior beta(100, 11), and that of lasting 1000 is its tenth power.
    expected = 1 - math.prod((100 + k) / (111 + k) for k in range(10))
    again, _ = converted(pickle.loads(pickle.dumps(saved)), "yml", time=7)
    for each in (saved.analyze(seed=1), again.analyze(time=1000, seed=1)):
        assert each.probability("Pump") == pytest.approx(expected, rel=0.01)


def test_rows_that_had_no_time_get_none(converted, write):
    nodes = {"Pump": {"life": "exponential(rate=gamma(shape=1, rate=1000))"}}
    saved, _ = converted(bayrel.Model(nodes, data=write("d.csv", "node,tested,failed\nPump,9,1")), "yaml", time=50)
    with pytest.raises(bayrel.InputError, match='needs a "time"'):
        saved.analyze()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [("{time: 1}", "file"), ("{file: d.csv, time: -1}", "negative"), ("{file: d.csv, tim: 1}", "tim")],
)
def test_a_bad_entry_of_data(entry, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.yaml", f"nodes: {{A: {{failure: 0.1}}}}\ndata:\n  - {entry}\n"))
    assert caught.value.line == 3


@pytest.mark.parametrize("factors", [{"beta": 0}, {"mgl": [0]}, {"alpha": [1, 0]}])
def test_a_group_with_no_common_share_keeps_its_maintenance(factors, converted):
    nodes = {"A": REPAIRED, "B": REPAIRED, "S": {"and": ["A", "B"]}}
    saved, warnings = converted(
        bayrel.Model(nodes, common_causes={"G": {"members": ["A", "B"], **factors}}, time=1), "xml"
    )
    down = 0.5 / 2.5 * -math.expm1(-2.5 * 3)
    assert (saved.analyze(time=3).probability("S"), warnings) == (pytest.approx(down**2), "")


def test_a_common_cause_of_wear_out_stays_a_life(converted):
    nodes = {name: {"life": "weibull(shape=2, scale=3)"} for name in "AB"} | {"S": {"or": ["A", "B"]}}
    saved, warnings = converted(bayrel.Model(nodes, common_causes={"G": {"members": ["A", "B"], "beta": 0.2}}), "xml")
    assert (saved.analyze(time=1, mttf=True).mttf, warnings) == (pytest.approx(3 / 1.8**0.5 * math.gamma(1.5)), "")


@pytest.mark.parametrize(
    "top",
    [
        {"parallel": ["A", "B"], "coverage": 0.9},
        {"noisy_or": {"A": 0.5, "B": 0.4}},
        {"diagram": [["in", "A", "out"], ["in", "B", "out"]], "coverage": 0.9},
    ],
)
@pytest.mark.parametrize("part", [LIFE, REPAIRED])
def test_the_mean_life_is_warned_of_just_where_it_changes(top, part, converted):
    model = bayrel.Model({"A": part, "B": part, "S": top}, time=1)
    saved, warnings = converted(model, "xml")
    before, after = model.analyze(mttf=True), saved.analyze(mttf=True)
    assert after.probability("S") == pytest.approx(before.probability("S"))
    assert ("mean life" in warnings) == (after.mttf != pytest.approx(before.mttf)) == (part is REPAIRED)


def test_a_lost_measurement_is_named(converted):
    parameters = {"u": "uniform(0, 1)", "z": {"distribution": "normal(mean=u, sd=0.05)", "observed": 0.1}}
    assert "what z would teach" in converted(bayrel.Model({"A": {"failure": "u"}}, parameters=parameters), "xml")[1]


def test_scram_takes_any_names(converted, tmp_path):
    names = ["µ", "μ", "a", "A", "a²", "ș", "泵", "1st", "x.y", "x--y", "ª"]
    nodes = {name: {"life": "exponential(rate=µ)", "label": "a\nb"} for name in names} | {"S": {"and": names}}
    model = bayrel.Model(nodes, parameters={"µ": "λ * 2", "λ": 1}, time=1, time_unit="h", name="µ²")
    saved, warnings = converted(model, "xml")
    assert scram(tmp_path / "saved.xml", time=1)[0] == {"S": pytest.approx((1 - math.exp(-2)) ** 11, rel=1e-5)}
    assert "parameters' names, which were written so: µ as mu" in warnings
    assert saved.analyze().time_unit == "hours"


def test_scram_takes_an_event_beside_its_negation(converted, tmp_path):
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "S": {"atleast": 2, "of": ["A", "A=working", "B"]}}
    converted(bayrel.Model(nodes), "xml")
    assert scram(tmp_path / "saved.xml")[0] == {"S": pytest.approx(0.2)}


@pytest.mark.parametrize("suffix", ["xml", "dft"])
def test_another_unit_of_time_is_said(suffix, converted):
    assert 'times are in "days"' in converted(bayrel.Model({"A": LIFE}, time_unit="days"), suffix)[1]


def test_the_name_of_a_node_of_many_states_stands_for_its_failure(converted):
    modes = {"modes": {"leak": "exponential(rate=1)", "stuck": "exponential(rate=2)"}}
    saved, warnings = converted(bayrel.Model({"G": GRADED, "V": modes, "S": {"and": ["G", "V"]}}, time=0.1), "xml")
    found = saved.analyze(nodes=["G", "V"])
    expected = [0.3, -math.expm1(-0.3), -0.3 * math.expm1(-0.3)]
    assert [found.probability(name) for name in "GVS"] == pytest.approx(expected)
    assert ("states of G, V are lost" in warnings, "frozen at time 0.1" in warnings) == (True, True)


def test_xdsl_keeps_failed_states_and_bif_says_that_it_does_not(converted):
    model = bayrel.Model({"G": GRADED})
    saved, warnings = converted(model, "xdsl")
    assert (saved.analyze().probability("G", "failed"), warnings) == (pytest.approx(0.3), "")
    assert "the failure of G is not kept" in converted(model, "bif")[1]


def test_pyagrum_reads_xmlbif(tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    model = bayrel.Model({"G": GRADED, "B": {"failure": 0.25}, "S": {"and": ["G=worn", "B=working"]}})
    peer = pyagrum.LazyPropagation(pyagrum.loadBN(model.convert(tmp_path / "m.bifxml").file))
    assert peer.posterior("S").tolist() == pytest.approx([0.85, 0.15])


def test_factors_of_sequences(converted, tmp_path):
    nodes = {"A": {"failure": 0.1}}
    _, warnings = converted(bayrel.Model(nodes, sequences={"S": {"node": "A", "factor": 0.5}}), "xml")
    assert (scram(tmp_path / "saved.xml")[1], warnings) == ({"S": pytest.approx(0.05)}, "")
    sequences = {"S": {"node": "A", "factor": "8 * w[0]"}}
    saved, warnings = converted(bayrel.Model(nodes, parameters={"w": "dirichlet(1, 1)"}, sequences=sequences), "xml")
    assert saved.analyze().results[0].sequences == {"S": pytest.approx(0.4, rel=0.02)}
    assert "the factor of S were written as their sampled means" in warnings
    assert "these sequences are lost: S" in converted(bayrel.Model(nodes, sequences={"S": "A"}), "dft")[1]


def test_galileo_warns_only_of_a_spare_that_becomes_hot(converted):
    nodes = {"A": LIFE, "B": {"modes": {"failed": "exponential(rate=0.5)"}}, "G": {"standby": ["A", "B"]}}
    saved, warnings = converted(bayrel.Model(nodes), "dft")
    assert (saved.analyze(time=1, mttf=True).mttf, warnings) == (pytest.approx(4), "")
    assert "B became hot" in converted(bayrel.Model(nodes | {"S": {"and": ["G", "B"]}}), "dft")[1]


def test_open_psa_keeps_the_top(converted, tmp_path):
    model = bayrel.Model({"G": GRADED, "S": {"or": ["G"]}, "T": {"not": "S"}}, top="S")
    assert converted(model, "xml")[0].tops == ("S",)
    assert scram(tmp_path / "saved.xml")[0]["T"] == pytest.approx(0.7)


def test_a_diagram_is_written_as_a_coherent_tree(converted):
    nodes = {name: {"life": "uniform(0, 1)"} for name in "ABC"}
    model = bayrel.Model(nodes | {"S": {"diagram": [["in", "A", "B", "out"], ["in", "C", "out"]]}}, time=0.5)
    saved, warnings = converted(model, "xml")
    assert (saved.analyze(mttf=True).mttf, warnings) == (pytest.approx(1 / 3 + 1 / 2 - 1 / 4, rel=1e-5), "")
    assert sorted(sorted(each.events) for each in saved.cutsets().cut_sets) == [["A", "C"], ["B", "C"]]


def test_scram_takes_wide_beta_priors(converted, tmp_path):
    nodes = {"A": {"failure": "beta(1, 3)"}, "B": {"reliability": "beta(3, 2)"}, "S": {"and": ["A", "B"]}}
    saved, warnings = converted(bayrel.Model(nodes), "xml")
    assert scram(tmp_path / "saved.xml")[0] == {"S": pytest.approx(0.1)}
    assert (saved.analyze(seed=1).probability("S"), warnings) == (pytest.approx(0.1, rel=0.01), "")


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(lambda _: table_of_formats(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
