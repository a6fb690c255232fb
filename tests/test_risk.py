"""Event trees in the model file, and `risk`: against enumeration and closed forms."""

import itertools
import json
import math
import random

import jsonschema
import pytest
import yaml
from conftest import EXAMPLES
from scipy import stats

import bayrel
from bayrel._formats.schema import model_schema
from bayrel._semantics.refusals import RefusedError

NODES = {"A": {"failure": 0.1}, "B": {"failure": 0.2}, "C": {"failure": 0.3}, "Either": {"or": ["A", "B"]}}
ON_A = {"S1": {"works": ["A"], "end": "OK"}, "S2": {"fails": ["A"], "end": "Damage"}}


def plant(sequences=ON_A, nodes=NODES, frequency=2, force=None, **more):
    tree = {"frequency": frequency, "sequences": sequences, "force": force}
    return bayrel.Model(nodes, event_trees={"T": tree}, **more)


def random_plant(seed):
    """Some events are certain, and some sequences overlap."""
    draw = random.Random(seed)
    chances = {f"e{i}": draw.choice([0, 1, 0.1, 0.3, 0.6, 0.05, 0.2]) for i in range(7)}
    gates = {}
    for i in range(5):
        gates[f"g{i}"] = draw.choice([1, 2, 2, 3]), draw.sample([*chances, *gates], 3)
    trees = {}
    for name in "TU":
        first, second, third = draw.sample(list(gates), 3)
        sequences = {
            "S1": {"works": [first], "fails": [third], "end": draw.choice(["OK", "Damage"])},
            "S2": {"fails": [first], "works": [second] * (seed % 2), "end": "Damage"},
            "S3": {"fails": [first, second], "end": "Damage"},
        }
        force = {draw.choice([*chances, *gates]): draw.choice(["working", "failed"])}
        trees[name] = {"frequency": draw.choice([0.5, 3]), "force": force, "sequences": sequences}
    return chances, gates, trees


def hits(failed, gates, tree, held=None):
    """How many of its sequences end in damage."""
    forced = {**(held or {}), **{name: state == "failed" for name, state in tree["force"].items()}}
    state = {name: forced.get(name, value) for name, value in failed.items()}
    for name, (needs, inputs) in gates.items():
        state[name] = forced.get(name, sum(map(state.get, inputs)) >= needs)
    damage = (each for each in tree["sequences"].values() if each["end"] == "Damage")
    return sum(all(map(state.get, each["fails"])) and not any(map(state.get, each.get("works", ()))) for each in damage)


@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(seed):
    chances, gates, trees = random_plant(seed)
    worlds = [dict(zip(chances, each, strict=True)) for each in itertools.product([False, True], repeat=len(chances))]
    weighted = [(w, p) for w in worlds if (p := math.prod(q if w[n] else 1 - q for n, q in chances.items()))]

    def frequency(held=None):
        return sum(p * t["frequency"] * hits(w, gates, t, held) for w, p in weighted for t in trees.values())

    nodes = {name: {"failure": p} for name, p in chances.items()}
    nodes |= {name: {"atleast": needs, "of": inputs} for name, (needs, inputs) in gates.items()}
    result, now = bayrel.Model(nodes, event_trees=trees).risk("Damage", nodes=list(gates), best=1000), frequency()
    assert result.method == "exact" and result.end_states["Damage"] == pytest.approx(now, abs=1e-14)
    for name, measures in result.components.items():
        high, low = frequency({name: True}), frequency({name: False})
        assert measures.birnbaum == pytest.approx(high - low, abs=1e-14)
        if now:
            assert (measures.raw, measures.fussell_vesely) == pytest.approx((high / now, 1 - low / now), abs=1e-12)
            assert measures.rrw == pytest.approx(now / low if low else math.inf)
    expected = {}
    for name, tree in trees.items():
        sets = {frozenset(n for n in w if w[n] and chances[n] < 1) for w, _ in weighted if hits(w, gates, tree)}
        minimal = (each for each in sets if not any(other < each for other in sets))
        expected |= {(name, each): tree["frequency"] * math.prod(map(chances.get, each)) for each in minimal}
    assert {(c.initiator, frozenset(c.events)): c.frequency for c in result.cut_sets} == pytest.approx(expected)


def test_many_settled_events_are_ranked_in_groups():
    nodes = {f"off{i}": {"failure": 0} for i in range(30)} | {f"e{i}": {"failure": (i + 1) / 100} for i in range(30)}
    nodes["A"] = {"or": [{"and": [f"off{i}", f"e{i}"]} for i in range(30)]}
    found = plant(nodes=nodes).risk().components
    assert [found[f"off{i}"].birnbaum for i in range(30)] == pytest.approx([(i + 1) / 50 for i in range(30)])


def test_a_small_measure_keeps_its_digits():
    nodes = {"Big": {"failure": 0.1}, "X": {"failure": 1e-12}, "Y": {"failure": 1e-9}}
    found = plant(nodes=nodes | {"A": {"or": ["Big", {"and": ["X", "Y"]}]}}).risk().components
    assert found["Y"].fussell_vesely == pytest.approx(9e-21, rel=1e-9, abs=0)
    assert found["Big"].rrw == pytest.approx(1e20, rel=1e-9)


@pytest.mark.parametrize(
    ("sequences", "complaint"),
    [
        (
            {"S1": {"fails": "A"}, "S2": {"fails": "B"}, "S3": {"works": "Either"}},
            "together (S1, S2), with probability 0.02",
        ),
        ({"S1": {"works": "A"}, "S2": {"fails": ["A", "B"]}}, "out, with probability 0.08"),
        ({"S1": {"works": "A"}, "S2": {"fails": ["A", "B"]}}, "A=failed, B=working"),
        ({"S1": {"works": "A"}, "S2": {"fails": "A", "factor": 0.5}}, "add up to 0.95"),
        ({"S1": {"factor": 0.7}, "S2": {"factor": 0.5}}, "together"),
        ({"S1": {"works": "A"}, "S2": {"fails": ["A", "Either"]}}, None),  # the other way cannot happen
        ({"S1": {"works": "Either"}, "S2": {"fails": "A"}, "S3": {"works": "A", "fails": "B"}}, None),
        ({"S1": {"paths": [{"fails": "A"}, {"fails": "B"}]}, "S2": {"works": ["A", "B"]}}, None),
    ],
)
def test_overlaps_and_gaps(sequences, complaint):
    warnings = plant({name: each | {"end": "Damage"} for name, each in sequences.items()}).risk().warnings
    assert len(warnings) == bool(complaint) and (complaint or "") in "".join(warnings)


def test_factors_weigh_importances_and_cut_sets():
    paths = [{"fails": "A", "factor": 0.25}, {"works": "A", "fails": "B", "factor": 0.5}]
    result = plant({"S": {"paths": paths, "end": "Damage"}}).risk()
    assert result.frequency == pytest.approx(2 * (0.025 + 0.09))
    assert result.components["A"].birnbaum == pytest.approx(2 * (0.25 - 0.1))
    assert {each.events: each.frequency for each in result.cut_sets} == pytest.approx({("A",): 0.05, ("B",): 0.2})


def test_a_frequency_and_a_component_share_a_parameter():
    nodes = {"A": {"and": ["X", "B"]}, "X": {"failure": "u"}, "B": {"failure": 0.5}}
    result = plant(nodes=nodes, frequency="u", parameters={"u": "uniform(0, 1)"}).risk(seed=1, level=0.9, draws=20_000)
    assert result.frequency == pytest.approx(1 / 6, abs=4 * result.errors.frequency)
    assert result.cut_sets[0].frequency == pytest.approx(1 / 6, abs=4 * result.cut_sets[0].error)
    assert result.components["X"].raw == pytest.approx(1.5, abs=4 * result.errors.components["X"].raw)
    assert result.intervals.end_states["Damage"].upper == pytest.approx(0.95**2 / 2, rel=0.01)


def test_trees_share_their_draws_but_units_are_averaged_out():
    parameters = {"f": "uniform(1, 3)", "w": {"distribution": "uniform(0, 0.2)", "per_unit": True}}
    trees = {"T": {"frequency": "f", "sequences": ON_A}, "U": {"frequency": "5 - f", "sequences": ON_A}}
    result = bayrel.Model({"A": {"failure": "w"}}, parameters=parameters, event_trees=trees).risk(seed=1, draws=2000)
    assert "Damage" not in result.intervals.end_states  # the sum is 0.5 in every draw
    assert result.intervals.initiators["T"].upper == pytest.approx(0.295, rel=0.01)


@pytest.mark.parametrize(
    "table", ["node,failures,exposure\nT,3,40\n", "Initiator;Failures;Exposure\nt;3;40\n", "failures,exposure\n3,40\n"]
)
def test_plant_experience_updates_a_frequency(table, write):
    result = plant(frequency="gamma(shape=2, rate=10)").risk(data=write("events.csv", table), seed=1)
    posterior = stats.gamma(5, scale=0.1 / 50)
    assert result.frequency == pytest.approx(posterior.mean(), abs=4 * result.errors.frequency)
    assert result.intervals.frequency.upper == pytest.approx(posterior.ppf(0.975), rel=0.03)


def test_experience_that_conflicts_or_teaches_nothing():
    data = {"node": ["T"], "failures": [30], "exposure": [10]}
    assert "more often than its prior" in plant(frequency="gamma(shape=20, mean=0.1)").fit(data, seed=1).warnings[0]
    assert "change nothing" in plant().risk(data=data).warnings[0]
    with pytest.raises(bayrel.InputError, match="is an event tree"):
        plant().risk(data={"node": ["T"], "tested": [3], "failed": [1]})


POWER = {"Grid": {"failure": 0.01}, "Diesel": {"failure": 0.1}, "A": {"and": ["Grid", "Diesel"]}}


def test_evidence_is_from_before_the_initiator():
    model = plant(nodes=POWER, force={"Grid": "failed"})
    assert model.risk(given={"A": "working"}).frequency == pytest.approx(2 * 0.099 / 0.999)
    assert model.risk(given={"Grid": "working"}).frequency == pytest.approx(0.2)
    assert model.risk(force={"Grid": "working"}).frequency == pytest.approx(0.2)
    noisy = plant(nodes=POWER | {"A": {"noisy_or": {"Grid": 0.5}}}, force={"Grid": "failed"})
    with pytest.raises(RefusedError, match="force of the event tree"):
        noisy.risk(given={"A": "working"})


def test_a_tree_forces_modes_in_their_proportions():
    valve = {"modes": {"open": "exponential(rate=1)", "shut": "exponential(rate=3)"}}
    nodes = {"Valve": valve, "B": {"failure": 0.5}, "A": {"and": ["Valve=open", "B"]}}
    result = plant(nodes=nodes, force={"Valve": "failed"}, time=0.1).risk()
    assert result.frequency == result.cut_sets[0].frequency == pytest.approx(0.25)


def test_changes_come_with_their_baseline():
    result = plant(frequency="0.5 /year").risk(values={"A": 0.01, "T.frequency": "2 /year"})
    assert (result.frequency, result.baseline["Damage"]) == pytest.approx((0.02 / 8760, 0.05 / 8760))
    assert "0.02 per year" in str(result)


def test_analyze_gives_the_sequences_under_each_force():
    trees = {
        "T": {"frequency": 5, "sequences": ON_A},
        "U": {"frequency": 5, "sequences": ON_A, "force": {"Grid": "failed"}},
    }
    found = bayrel.Model(POWER, event_trees=trees).analyze().results[0].sequences
    assert found == pytest.approx({"T.S1": 0.999, "T.S2": 0.001, "U.S1": 0.9, "U.S2": 0.1})


GOOD = """nodes:
  A: {failure: 0.1}
  V: {states: [a, b, c], probabilities: [0.7, 0.2, 0.1]}
event_trees:
  T:
    frequency: 2 /year
    force: {V: b}
    sequences:
      S1: {works: [A], end: OK}
      S2: {fails: [A], end: Damage}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("fails: [A]", "fails: [a]", 10, 'Did you mean "A"'),
        ("fails: [A]", "fails: [A], works: [A]", 10, "can never hold"),
        ("fails: [A]", "fails: [V]", 10, "Say which"),
        ("fails: [A]", "fails: [{or: [A]}]", 10, "takes names"),
        ("fails:", "fail:", 10, 'Did you mean "fails"'),
        (", end: Damage", "", 10, 'needs "end"'),
        ("S2:", "S1:", 10, "S1"),
        ("2 /year", "2 years", 6, "a time"),
        ("2 /year", "-2", 5, "must not be negative"),
        ("2 /year", "2 * t", 6, "cannot depend on the time"),
        ("frequency: 2 /year", "label: x", 5, 'needs "frequency"'),
        ("{V: b}", "{V: d}", 7, 'no state "d"'),
        ("{V: b}", "{W: b}", 7, "not defined"),
        ("force: {V: b}", "headings: [B]", 7, "no sequence names"),
        ("Damage}\n", "Damage}\nfrequencies: {U: 1}\n", 11, "no event tree"),
        ("Damage}\n", "Damage}\nend_states: {X: [S3]}\n", 11, "no sequence"),
        ("Damage}\n", "Damage}\nend_states: {X: [S1], Y: [T/S1]}\n", 11, "in both"),
    ],
)
def test_bad_input_has_its_line_and_cause(old, new, line, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.yaml", GOOD.replace(old, new)))
    assert caught.value.line == line


def test_the_command(command, tmp_path, write):
    path = write("m.yaml", GOOD)
    assert command("risk", path, "--end", "damage")[0] == command("risk", "bridge.yaml")[0] == 2
    words = "--group", "Bad=*", "--group", "Fine=T/S1", "--frequency", "T=876 /year", "--end", "Bad", "--json"
    found = json.loads(command("batch", "risk", path, *words)[1])["models"][0]["result"]
    assert found["end_states"] == pytest.approx({"Fine": 0.09, "Bad": 0.01})
    assert command("risk", path, "--table", tmp_path / "t.csv", "--plot", tmp_path / "p.svg")[0] == 0
    assert "T/S2,Damage,0.2" in (tmp_path / "t.csv").read_text() and "failed 0.1" in (tmp_path / "p.svg").read_text()
    assert "so T are lost" in command("convert", path, "-o", tmp_path / "m.bif")[2]


def test_the_layout_of_a_tree():
    """B is asked after C on one side only, so it must wait for C's column."""
    sequences = {
        "S1": {"fails": ["A", "B"]},
        "S2": {"fails": ["A"], "works": ["B"]},
        "S3": {"works": ["A", "C"]},
        "S4": {"works": ["B", "A"], "fails": ["C"]},
        "S5": {"works": ["A"], "fails": ["B", "C"]},
    }
    (diagram,) = plant({name: each | {"end": name} for name, each in sequences.items()}).risk("S1")._diagrams()
    assert diagram.headings == ["T", "A", "C", "B"] and diagram.frequency == pytest.approx(2)
    assert [tip.sequence for tip in diagram.tips] == ["S3", "S4", "S5", "S2", "S1"]
    drops = {limb.row: (limb.start, limb.chance) for limb in diagram.limbs if limb.row > limb.from_row}
    assert drops == {
        row: pytest.approx(each) for row, each in {1: (2, 0.3), 2: (3, 0.2), 3: (1, 0.1), 4: (3, 0.2)}.items()
    }


def test_the_report_leads_with_risk(tmp_path):
    result = plant(time_unit="year").report(tmp_path / "r.html")
    assert "Frequency of Damage, per year: 0.2" in str(result) and not result.left_out
    assert "Event tree: T" in (tmp_path / "r.html").read_text()


def test_the_schema_knows_event_trees():
    document = yaml.safe_load((EXAMPLES / "reactor.yaml").read_text())
    jsonschema.validate(document | {"frequencies": {"Overcharge": 1}, "end_states": {"X": ["O1"]}}, model_schema())
    document["event_trees"]["Overcharge"]["sequences"]["O1"]["work"] = []
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, model_schema())
