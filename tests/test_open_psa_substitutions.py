"""Substitutions and alignments, against SCRAM and enumeration."""

import itertools
import math
import random
import shutil
import subprocess

import pytest
from lxml import etree
from test_open_psa import SCRAM_INPUTS, of, scram, tree, xml

import bayrel

CHANCES = dict(zip("abcdefghij", (0.1, 0.2, 0.3, 0.15, 0.25, 0.35, 0.4, 0.05, 0.45, 0.5), strict=True))
MORE = "".join(f'<define-basic-event name="{n}"><float value="{CHANCES[n]}"/></define-basic-event>' for n in "defghij")
FALSE, TRUE = '<constant value="false"/>', '<constant value="true"/>'


def events(names):
    return "".join(f'<basic-event name="{name}"/>' for name in names)


def rule(name, hypothesis, target, source=""):
    parts = of("hypothesis", hypothesis) + of("source", events(source)) * bool(source) + of("target", target)
    return f'<define-substitution name="{name}">{parts}</define-substitution>'


def report(path, *words):
    if not shutil.which("scram"):
        pytest.skip("SCRAM is not installed")
    done = subprocess.run(["scram", "--probability", "true", *words, path], capture_output=True, check=False)
    assert not done.returncode, done.stderr
    return etree.fromstring(done.stdout)


def union(sets):
    outcomes = itertools.product(*([(name, p), ("", 1 - p)] for name, p in CHANCES.items()))
    return sum(math.prod(p for _, p in each) for each in outcomes if any(own <= dict(each).keys() for own in sets))


def random_tree(seed):
    draw = random.Random(seed)
    trains = [of("or", events(draw.sample("abcdefg", 2)), of("and", events(draw.sample("abcdefg", 2)))) for _ in "123"]
    gates = "".join(f'<define-gate name="g{i}">{each}</define-gate>' for i, each in enumerate(trains))
    return tree('<atleast min="2"><gate name="g0"/><gate name="g1"/><gate name="g2"/></atleast>', gates)


DECLARATIVE = rule("apart", f'<atleast min="2">{events("abc")}</atleast>', FALSE)
DECLARATIVE += rule("recover", of("and", events("de")), events("h")) + rule("too", events("h"), events("i"))
REWRITING = rule("exchange", of("and", events("ab")), events("h"), "b")
REWRITING += rule("recover", of("and", events("cd")), events("i"), "cd") + rule(
    "any", of("or", events("ef")), events("j"), "ef"
)


@pytest.mark.parametrize("seed", range(6))
def test_declarative_substitutions_against_scram(seed, write):
    path = write("m.xml", xml(random_tree(seed) + DECLARATIVE, MORE))
    peer, model = report(path).find(".//sum-of-products"), bayrel.load(path)
    assert model.analyze().probability("top") == pytest.approx(float(peer.get("probability")), rel=1e-5)
    sets = {frozenset(each.get("name") for each in product) for product in peer}
    assert {frozenset(each.events) for each in model.cutsets(best=1000).cut_sets} == sets


@pytest.mark.parametrize("seed", range(8))
def test_rewritten_cut_sets_against_scram(seed, write, tmp_path):
    path = write("m.xml", xml(random_tree(seed) + REWRITING, MORE))
    sets = {
        frozenset(each.get("name") for each in product) for product in report(path, "--zbdd", "--mcub").iter("product")
    }
    model = bayrel.load(bayrel.load(path).convert(tmp_path / "m.yaml").file)
    assert {frozenset(each.events) for each in model.cutsets(best=1000).cut_sets} == sets
    assert model.analyze().probability("top") == pytest.approx(union(sets))


def event_tree(failure, success=""):
    collected = f"<collect-formula>{failure}</collect-formula>"
    return (
        '<define-initiating-event name="I" event-tree="T"/><define-event-tree name="T">'
        '<define-functional-event name="F"/>'
        '<define-sequence name="S"/><initial-state><fork functional-event="F"><path state="no">'
        f'{success}{collected}<sequence name="S"/></path></fork></initial-state></define-event-tree>'
    )


def test_substitutions_hold_in_sequences(write):
    sequence = event_tree(of("or", events("ad")), of("collect-formula", of("not", events("g"))))
    path = write("m.xml", xml(sequence + DECLARATIVE, MORE))
    assert bayrel.load(path).analyze().results[0].sequences == pytest.approx(scram(path)[1], rel=1e-5)
    model = bayrel.load(write("n.xml", xml(sequence + rule("exchange", events("a"), events("h"), "a"), MORE)))
    assert model.analyze().results[0].sequences == pytest.approx({"S": 0.6 * (1 - 0.95 * 0.85)})


HOUSES = "".join(f'<define-house-event name="{n}">{v}</define-house-event>' for n, v in (("out", FALSE), ("on", TRUE)))
AGEING = f'<define-basic-event name="p">{of("exponential", 1e-3, "t")}</define-basic-event>'
ALIGNED = of(
    "and",
    of("or", '<house-event name="out"/>', events("p")),
    of("or", of("not", '<house-event name="on"/>'), events("b")),
)


def setting(name, value):
    return f'<set-house-event name="{name}">{value}</set-house-event>'


def alignment(*fractions, name="Plant"):
    settings = ("", setting("out", TRUE), setting("on", FALSE))
    phases = (
        f'<define-phase name="P{i}" time-fraction="{each}">{settings[i]}</define-phase>'
        for i, each in enumerate(fractions)
    )
    return f'<define-alignment name="{name}">{"".join(phases)}</define-alignment>'


def test_each_phase_against_scram_and_their_average(write, tmp_path):
    fractions = {"P0": 0.7, "P1": 0.2, "P2": 0.1}
    path = write("m.xml", xml(tree(ALIGNED) + alignment(*fractions.values()), HOUSES + AGEING))
    model = bayrel.load(path)
    for peer in report(path, "--mission-time", "1000").iter("sum-of-products"):
        found = model.analyze(time=1000 * fractions[peer.get("phase")], given={"Plant": peer.get("phase")})
        assert found.probability("top") == pytest.approx(float(peer.get("probability")), rel=1e-5)
    failed = -math.expm1(-1)
    for each in (model, *(bayrel.load(model.convert(tmp_path / f"again.{kind}").file) for kind in ("yaml", "xml"))):
        assert each.analyze(time=1000).probability("top") == pytest.approx(0.7 * 0.2 * failed + 0.04 + 0.1 * failed)
    assert model.sil(time=1000).pfd_avg == pytest.approx(0.04 + 0.24 * (1 - failed))


def test_a_setting_on_a_path_wins_over_that_of_a_phase(write):
    body = event_tree(of("or", '<house-event name="out"/>', events("a")), setting("out", FALSE))
    model = bayrel.load(write("m.xml", xml(body + alignment(0.5, 0.5), HOUSES)))
    assert model.analyze().results[0].sequences == pytest.approx({"S": 0.1})


@pytest.mark.parametrize("name", ["substitutions", "two_train_alignment"])
def test_the_examples_of_scram(name):
    if not (path := SCRAM_INPUTS / "TwoTrain" / f"{name}.xml").exists():
        pytest.skip("SCRAM is not installed")
    for peer in report(path, "--ccf", "true").iter("sum-of-products"):
        given = {peer.get("alignment"): peer.get("phase")} if peer.get("phase") else {}
        found = bayrel.load(path).analyze(given=given).probability("TopEvent")
        assert found == pytest.approx(float(peer.get("probability")), rel=1e-5)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (alignment(0.5, 0.4), "sum to 0.9"),
        (alignment(1.5), "between 0 and 1"),
        (alignment(1).replace("></define-phase", '><set-parameter name="x"/></define-phase'), "only set house events"),
        (rule("r", '<gate name="top"/>', FALSE), "and not basic events"),
        (rule("r", events("a"), events("b"), "a") + rule("s", events("b"), events("c"), "b"), "order would matter"),
        (alignment(0.5, 0.5) + rule("r", events("b"), events("c"), "b"), "from phase to phase"),
    ],
)
def test_what_is_refused(body, cause, write):
    with pytest.raises(bayrel.InputError, match=f"m.xml:2.*{cause}"):
        bayrel.load(write("m.xml", xml(tree(ALIGNED) + body, HOUSES + AGEING)))
