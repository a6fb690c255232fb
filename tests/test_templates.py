"""Templates and copies, against the same models written out, and against closed forms."""

import json
import math
import pickle
import random

import pytest
from scipy.stats import binom

import bayrel
from bayrel._model.nodes import Alike

PLANT = """
time: 1000
parameters: {usual: 1e-4}
templates:
  Pump set:
    arguments: {rate: usual, n: 2, power: Bus}
    nodes:
      Pump: {life: exponential(rate=2 * rate), copies: n}
      Out: {series: [power, {parallel: [Pump[*]]}]}
    common_causes:
      Pumps: {members: ["Pump[*]"], beta: 0.1}
  Train:
    arguments: {rate: usual, valve: null}
    top: Flow
    nodes:
      Bus: {failure: 0.01}
      Valve: {failure: valve}
      Pumps: {use: Pump set, with: {rate: rate + usual, power: Bus}}
      Flow: {or: [Valve, Pumps, Water]}
nodes:
  Bus: {failure: 0.3}
  Water: {failure: 0.001}
  Spare: {use: Pump set, with: {n: 3}, label: The spare set}
  Train: {use: Train, with: {valve: 0.02, rate: 3e-4}, copies: 2}
  Feed: {and: ["Train[*]", Spare]}
"""


def written_out():
    nodes = {"Bus": {"failure": 0.3}, "Water": {"failure": 0.001}, "Feed": {"and": ["Train[1]", "Train[2]", "Spare"]}}
    groups, sets = {}, [("Spare", 3, 2e-4, "Bus")]
    for train in ("Train[1]", "Train[2]"):
        nodes |= {f"{train}.Bus": {"failure": 0.01}, f"{train}.Valve": {"failure": 0.02}}
        nodes[train] = {"or": [f"{train}.Valve", f"{train}.Pumps", "Water"]}
        sets.append((f"{train}.Pumps", 2, 8e-4, f"{train}.Bus"))
    for name, count, rate, power in sets:
        pumps = [f"{name}.Pump[{i + 1}]" for i in range(count)]
        nodes |= {pump: {"life": f"exponential(rate={rate})"} for pump in pumps}
        nodes[name] = {"series": [power, {"parallel": pumps}]}
        groups[f"{name}.Pumps"] = {"members": pumps, "beta": 0.1}
    return bayrel.Model(nodes, common_causes=groups, time=1000)


def load(folder, text):
    (folder / "m.yaml").write_text(text)
    return bayrel.load(folder / "m.yaml")


def failures(model, **asked):
    (result,) = model.analyze(nodes=model.nodes, **asked).results
    return {name: states["failed"] for name, states in result.nodes.items()}


def test_a_model_equals_its_expansion(tmp_path):
    short, long = load(tmp_path, PLANT), written_out()
    assert short.tops == ("Feed",)
    assert failures(short) == pytest.approx(failures(long), rel=1e-12)
    given = {"Train[2].Pumps.Pump[1]": "failed"}
    assert failures(short, given=given) == pytest.approx(failures(long, given=given), rel=1e-12)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_convert_keeps_the_short_form(tmp_path, suffix):
    model = load(tmp_path, PLANT)
    pickle.loads(pickle.dumps(model)).convert(path := tmp_path / f"out.{suffix}")
    assert "copies" in path.read_text()
    assert "Train[1]" not in path.read_text()
    assert failures(bayrel.load(path)) == failures(model)


def test_the_schema_knows_the_short_forms(tmp_path):
    jsonschema = pytest.importorskip("jsonschema")
    load(tmp_path, PLANT).convert(tmp_path / "m.json")
    bayrel.save_schema(tmp_path / "schema.json")
    schema, document = (json.loads((tmp_path / name).read_text()) for name in ("schema.json", "m.json"))
    jsonschema.validate(document, schema)
    jsonschema.validate({"parts": ["a.csv"], "include": "b.yaml", "time": "1 year"}, schema)
    document["templates"]["Train"]["argument"] = {}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, schema)


def test_arguments_of_every_sort():
    nodes = {
        "A": {"life": "law", "test_interval": "every months"},
        "B": {"states": ["size", 0], "probabilities": "p"},
        "C": {"failure": "p[1] / h"},
        "Top": {"atleast": "k", "of": ["A", "B", "C", "others", "peer.C"]},
    }
    arguments = {"law": "exponential(rate=rate)", "rate": 1, "every": 6, "size": "8e1", "p": [0.6, 0.4], "h": 2, "k": 4}
    templates = {"T": {"arguments": arguments | {"others": None, "peer": None}, "nodes": nodes}}
    uses = {
        "X": {"house": True, "copies": 2},
        "U": {"use": "T", "with": {"rate": "1 /year", "others": ["X[*]"], "peer": "V"}},
        "V": {"use": "T", "with": {"others": "X[1]", "peer": "U", "h": "1 + 3"}},
    }
    model = bayrel.Model(uses, templates=templates, time="9 months")
    assert model.nodes["U.B"] == ("80", "0")
    a, b, c, d = -math.expm1(-0.25), 0.4, 0.2, 0.1
    none = math.prod(1 - each for each in (a, b, c, d))
    expected = 1 - none * (1 + sum(each / (1 - each) for each in (a, b, c, d)))
    assert model.analyze().probability("U", "failed") == pytest.approx(expected, rel=1e-12)


def test_each_use_draws_an_uncertain_argument_once():
    pair = {"arguments": {"p": "beta(1, 1)"}, "nodes": {"A": {"failure": "p", "copies": 2}, "G": {"and": ["A[*]"]}}}
    model = bayrel.Model({"U": {"use": "Pair", "copies": 2}, "Top": {"and": ["U[*]"]}}, templates={"Pair": pair})
    assert model.analyze(seed=1).probability("Top", "failed") == pytest.approx(1 / 9, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "cause", "line"),
    [
        ("[Valve, Pumps, Water]", "[Valve, Pumps, Watr]", r'as used by "Train" at .*m.yaml:24\).*names "Watr"', 19),
        ("valve: 0.02", "valve: 2", r'as used by "Train" at .*:24\).*Train\[1\].Valve.*between 0 and 1', 17),
        ("rate: 3e-4", "rate: 3 years", r'"Pumps" at .*:18, within "Train" at .*:24\).*a time, where a rate', 8),
        ("valve: 0.02, ", "", 'needs a value for "valve"', 24),
        ("valve: 0.02", "valves: 0.02", 'no argument "valves". Did you mean "valve"', 24),
        ("use: Train,", "use: Trian,", 'no template. Did you mean "Train"', 24),
        ("Pumps: {use: Pump set", "Pumps: {use: Train", 'template "Train" uses itself', 18),
        ("      Out:", "      Loop: {use: Train}\n      Out:", '"Pump set" -> "Train" -> "Pump set"', 5),
        ('["Train[*]", Spare]', "[Train, Spare]", r'the copies are "Train\[1\]" to "Train\[2\]"', 25),
        ("[Pump[*]]", '["Pump[3]"]', r'the copies are "Pump\[1\]" to "Pump\[2\]"', 9),
        ("top: Flow", "top: Flo", "as its top", 14),
        ("copies: 2}", "copies: 0}", "whole number", 24),
        ("copies: 2}", "failure: 0.1}", '"failure" does not go with "use"', 24),
        ("  Water:", '  "Spare.Pump[1]": {failure: 0.1}\n  Water:', "defined twice", 8),
        ("  Water:", '  "Train[3]": {failure: 0.1}\n  Water:', "needs another name", 22),
    ],
)
def test_a_fault_is_named_with_its_line_and_its_use(tmp_path, old, new, cause, line):
    with pytest.raises(bayrel.InputError, match=cause) as error:
        load(tmp_path, PLANT.replace(old, new))
    assert error.value.line == line


def doubling(inner):
    levels = {f"T{i}": {"arguments": {"x": 1}, "top": "A", "nodes": inner(f"T{i + 1}")} for i in range(60)}
    return {"A": {"use": "T0"}}, levels | {"T60": {"arguments": {"x": 1}, "nodes": {"A": {"failure": "x"}}}}


@pytest.mark.parametrize(
    ("nodes", "templates"),
    [
        ({"A": {"failure": 0.1, "copies": 10**12}}, {}),
        doubling(lambda name: {"A": {"use": name}, "B": {"use": name}}),
        doubling(lambda name: {"A": {"use": name, "with": {"x": "x * x"}}}),
        doubling(lambda name: {"A": {"use": name, "with": {"x": ["x", "x"]}}}),
        ({"A": {"failure": 0.1, "copies": 10**5}, "G": {"or": ["A[*]"], "copies": 10**5}}, {}),
        (
            {"A": {"use": "T", "with": {"n": 2000}, "copies": 2000}},
            {"T": {"arguments": ["n"], "nodes": {"B": {"failure": 0.1, "copies": "n"}, "G": {"or": ["B[*]"]}}}},
        ),
    ],
)
def test_too_large_an_expansion_is_refused(nodes, templates):
    with pytest.raises(bayrel.LimitError, match="expands to more than"):
        bayrel.Model(nodes, templates=templates)


def random_plant(pick):
    """Copies within copies, which may share a support, hold a common cause, or be read twice."""

    def counting(name, count, others):
        form = pick.choice(["or", "and", "series", "parallel", "atleast", "k_of_n"])
        inputs = [*pick.sample(others, pick.randint(0, len(others))), name]
        return {form: pick.randint(1, count), "of": inputs} if form in ("atleast", "k_of_n") else {form: inputs}

    chips, cards = pick.randint(3, 5), pick.randint(3, 4)
    laws = [{"failure": 0.2}, {"life": "weibull(shape=2, scale=life)"}, {"or": ["Own", "Grid=low"]}]
    laws += [{"modes": {"open": "exponential(rate=0.1)", "short": "exponential(rate=0.2)"}}]
    laws += [{"parents": ["Grid"], "table": [{"when": "ok", "failure": 0.1}, {"when": "any", "failure": 0.6}]}]
    card = {
        "Chip": {**pick.choice(laws), "copies": chips},
        "Own": {"life": "exponential(rate=0.1)"} | pick.choice([{}, {}, {"repair": "exponential(rate=1)"}]),
        "Fan": {"failure": 0.3, "copies": 2},
        "Out": {
            pick.choice(["or", "and"]): [
                counting("Chip[*]", chips, ["Fuse", "Fan[1]"]),
                {"or": ["Own", "Power", {"and": ["Fan[*]"]}]},
            ]
        },
    }
    nodes = {
        "Grid": {"states": ["ok", "low", "off"], "probabilities": [0.7, 0.2, 0.1]},
        "Power": {"or": ["Grid=off", "Fuse"]},
        "Fuse": {"failure": 0.05},
        "Spare": {"failure": 0.4, "copies": 3},
        "Card": {"use": "Card", "copies": cards},
        "Top": {
            "or": [
                counting("Card[*]", cards, ["Spare[*]", {"not": "Power"}]),
                {"and": ["Fuse", pick.choice(["Power"] * 5 + ["Card[2].Own"])]},
            ]
        },
    }
    template = {"nodes": card, "common_causes": {"Fans": {"members": ["Fan[*]"], "beta": 0.2}}}
    return lambda: bayrel.Model(nodes, templates={"Card": template}, parameters={"life": 3}, time=2, top="Top")


@pytest.mark.parametrize("seed", range(25))
def test_one_copy_stands_for_all_and_gives_the_same(seed, monkeypatch):
    make = random_plant(random.Random(seed))
    whole = make()
    monkeypatch.setattr("bayrel._semantics.pooling.FEWEST_NODES", 0)
    pooled = make()
    questions = [{}, {"given": {"Power": "working"}}, {"given": "Top=failed", "nodes": "Grid"}, {"force": "Grid=low"}]
    for asked in [*questions, {"values": {"life": 1}}, {"given": "Card[1]=failed"}]:
        found, expected = (each.analyze(**asked).results[0].nodes for each in (pooled, whole))
        assert found.keys() == expected.keys()
        for name in found:
            assert found[name] == pytest.approx(expected[name], rel=1e-11)


@pytest.mark.parametrize("needs", [100_000, 99_998, 1])
def test_a_hundred_thousand_parts_are_never_written_out(needs):
    nodes = {"A": {"life": "exponential(rate=1e-9)", "copies": 100_000}, "Top": {"k_of_n": needs, "of": ["A[*]"]}}
    model = bayrel.Model(nodes)
    result = model.analyze(time=[10, 1e4, 1.2e10], mttf=True)
    for each in result.results:
        fails, works = -math.expm1(-1e-9 * each.time), math.exp(-1e-9 * each.time)
        expected = binom.sf(100_000 - needs, 100_000, fails) if fails < 0.5 else binom.cdf(needs - 1, 100_000, works)
        assert each.nodes["Top"]["failed"] == pytest.approx(expected, rel=1e-9, abs=0)
    assert result.mttf == pytest.approx(sum(1e9 / n for n in range(needs, 100_001)), rel=1e-6)
    assert "system" not in vars(model._forms)
    assert any(isinstance(node.rule, Alike) for node in model._forms.pooled.nodes.values())


def test_a_vote_over_several_kinds():
    nodes = {"A": {"failure": 1e-5, "copies": 60_000}, "B": {"failure": 2e-5, "copies": 40_000}, "C": {"failure": 0.5}}
    model = bayrel.Model(nodes | {"Top": {"k_of_n": 99_999, "of": ["C", "A[*]", "B[*]"]}})
    counts = [(a, b, c) for a in range(3) for b in range(3) for c in range(2) if a + b + c <= 2]
    expected = sum(binom.pmf(a, 60_000, 1e-5) * binom.pmf(b, 40_000, 2e-5) / 2 for a, b, _ in counts)
    assert model.analyze().probability("Top", "working") == pytest.approx(expected, rel=1e-9)
    assert "system" not in vars(model._forms)


def test_a_wide_vote_of_copies():
    model = bayrel.Model({"A": {"failure": "t", "copies": 3000}, "Top": {"atleast": 400, "of": ["A[*]"]}})
    for each in model.analyze(time=[0, 0.08, 0.13, 1]).results:
        expected = {"working": binom.cdf(399, 3000, each.time), "failed": binom.sf(399, 3000, each.time)}
        assert each.nodes["Top"] == pytest.approx(expected, rel=1e-9, abs=0)


def test_copies_that_draw_their_own_values_are_not_taken_for_one(monkeypatch):
    monkeypatch.setattr("bayrel._semantics.pooling.FEWEST_NODES", 0)
    for law, expected in [("beta(1, 1)", 1 / 32), ("p", 1 / 6)]:
        nodes = {"A": {"failure": law, "copies": 5}, "Top": {"and": ["A[*]"]}}
        model = bayrel.Model(nodes, parameters={"p": "beta(1, 1)"})
        assert model.analyze(seed=1).probability("Top", "failed") == pytest.approx(expected, rel=0.01)
        assert bool(model._forms.pooled) == (law == "p")
