"""Open-PSA files: read against closed forms and SCRAM, and written so that SCRAM agrees."""

import math
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import EXAMPLES, public_data
from lxml import etree
from random_models import random_nodes

import bayrel

SCRAM_INPUTS = Path("/usr/share/scram/input")


def scram(*files, time=8760):
    """The probability of each top and each sequence."""
    if not shutil.which("scram"):
        pytest.skip("SCRAM is not installed")
    words = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1", "--mission-time", str(time), *files]
    done = subprocess.run(words, capture_output=True, check=False)
    assert not done.returncode, done.stderr
    report = etree.fromstring(done.stdout)
    tops = {
        each.get("name"): float(each.get("probability"))
        for each in report.iter("sum-of-products")
        if not each.get("initiating-event")
    }
    return tops, {each.get("name"): float(each.get("value")) for each in report.iter("sequence")}


def xml(body, data=""):
    events = "".join(
        f'<define-basic-event name="{n}"><float value="{p}"/></define-basic-event>'
        for n, p in zip("abc", (0.1, 0.2, 0.3), strict=True)
    )
    return f"<opsa-mef>\n{body}\n<model-data>{events}{data}</model-data></opsa-mef>"


def tree(formula, more=""):
    return f'<define-fault-tree name="F"><define-gate name="top">{formula}</define-gate>{more}</define-fault-tree>'


def numbers(*values):
    return "".join(
        "<system-mission-time/>" if each == "t" else each if isinstance(each, str) else f'<float value="{each}"/>'
        for each in values
    )


def of(tag, *values):
    return f"<{tag}>{numbers(*values)}</{tag}>"


A, B, C = (f'<event name="{name}"/>' for name in "abc")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<iff>{A}{B}{C}</iff>", 0.74 * 0.3 + 0.26 * 0.7),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 1 - 0.504 - 0.006),
        (f'<and>{A}<constant value="true"/></and>', 0.1),
        (f'<or>{A}<house-event name="h"/></or>', 0.1),
    ],
)
def test_connectives(formula, expected, write):
    model = bayrel.load(write("m.xml", xml(tree(formula), '<define-house-event name="h"/>')))
    assert model.analyze().probability("top") == pytest.approx(expected)


EXPRESSIONS = [
    of("exponential", 1e-4, "t"),
    of("GLM", 0.02, 1e-4, 1e-3, "t"),
    of("GLM", 0, 1e-4, 1e-3, "t"),
    of("Weibull", 9000, 2.5, 0, "t"),
    of("Weibull", 9000, 2.5, 1000, "t"),
    of("periodic-test", 1e-4, 700, 100, "t"),
    of("periodic-test", 1e-4, 0.01, 700, 100, "t"),
    of("mul", 0.5, of("periodic-test", 1e-4, 700, 100, "t")),
    of("div", of("abs", of("sin", 4)), of("ceil", 2.5), of("mean", 1, 2, 6)),
    of("ite", of("and", of("gt", "t", 100), of("not", of("eq", 1, 2))), of("log10", 2), 0),
    of(
        "switch",
        of("case", of("lt", "t", 100), 0.1),
        of("case", of("geq", "t", 100), of("div", of("mod", 17, 5), 9)),
        0.9,
    ),
    of("sub", 1, of("pow", of("tanh", 2), '<parameter name="a-b"/>')),
    of("lognormal-deviate", 0.01, 3, 0.9),
    of("gamma-deviate", 3, 0.01),
    of("histogram", 0.1, of("bin", 0.2, 1), of("bin", 0.5, 3)),
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions_against_scram(expression, write):
    data = (
        f'<define-basic-event name="e">{expression}</define-basic-event><define-parameter '
        f'name="a-b">{numbers(3)}</define-parameter>'
    )
    path = write("m.xml", xml(tree(f'<and>{A}<event name="e"/></and>'), data))
    expected = scram(path)[0]["top"]
    for name in ("saved.yaml", "saved.xml"):
        bayrel.load(path).convert(path.with_name(name))
        (found,) = bayrel.load(path.with_name(name)).analyze(time=8760, seed=1).results
        assert found.nodes["top"]["failed"] == pytest.approx(
            expected, rel=1e-5, abs=4.5 * found.errors["top"]["failed"] if found.errors else 0
        )


@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ("beta-factor", {3: 0.2}),
        ("MGL", {2: 0.2, 3: 0.4}),
        ("MGL", {2: 0.2}),
        ("alpha-factor", {1: 0.7, 2: 0.2, 3: 0.1}),
        ("phi-factor", {1: 0.7, 2: 0.2, 3: 0.1}),
    ],
)
def test_common_causes_against_scram(model, factors, write):
    members = "".join(f'<basic-event name="{name}"/>' for name in "xyz")
    group = (
        f'<define-CCF-group name="G" model="{model}"><members>{members}</members>{of("distribution", EXPRESSIONS[0])}'
    )
    group += (
        "<factors>"
        + "".join(f'<factor level="{k}">{numbers(p)}</factor>' for k, p in factors.items())
        + "</factors></define-CCF-group>"
    )
    path = write("m.xml", xml(tree(f'<atleast min="2">{members}</atleast>', group)))
    found = bayrel.load(path).analyze(time=8760).probability("top")
    bayrel.load(path).convert(path.with_name("saved.xml"))
    assert [scram(path)[0]["top"], scram(path.with_name("saved.xml"))[0]["top"]] == pytest.approx([found] * 2, rel=1e-5)


@pytest.mark.parametrize(
    "files",
    [
        "ThreeMotor/three_motor.xml ThreeMotor/event_tree.xml",
        "TwoTrain/two_train.xml TwoTrain/event_tree.xml",
        "EventTrees/gas_leak/gas_leak.xml EventTrees/gas_leak/gas_leak_reactive.xml",
        "EventTrees/bcd.xml",
        "EventTrees/attack.xml",
        "Baobab/baobab2.xml Baobab/baobab2-basic-events.xml",
        "Lift/lift.xml",
        "ne574/ne574.xml",
        "TwoTrain/common_cause.xml",
    ],
)
def test_the_examples_that_scram_ships(files, tmp_path):
    paths = [SCRAM_INPUTS / name for name in files.split()]
    tops, sequences = scram(*paths)
    bayrel.load(*paths).convert(tmp_path / "saved.yaml")
    (found,) = bayrel.load(tmp_path / "saved.yaml").analyze(time=8760).results
    ours = {name.rpartition(".")[2]: value for name, value in (found.sequences or {}).items()} or {
        name: found.nodes[name]["failed"] for name in tops
    }
    assert ours == pytest.approx(sequences or tops, rel=1e-5)


def test_house_events_are_set_along_a_path_and_trees_link(write):
    def path(state, *steps):
        return f'<path state="{state}">{"".join(steps)}</path>'

    top, on = (
        of("collect-formula", '<gate name="F.top"/>'),
        '<set-house-event name="h"><constant value="true"/></set-house-event>',
    )
    fork = path("up", of("collect-formula", of("not", C)), top, '<sequence name="S1"/>') + path(
        "down", of("collect-formula", C), on, '<sequence name="On"/>'
    )
    halved = of("if", '<test-functional-event name="X" state="down"/>', of("collect-expression", 0.5))
    body = (
        '<define-initiating-event name="I" event-tree="T"/><include file="more/rest.xml"/>'
        '<define-event-tree name="T"><define-functional-event name="X"/><define-sequence name="S1"/>'
        '<define-sequence name="On"><event-tree name="U"/></define-sequence>'
        f'<initial-state><fork functional-event="X">{fork}</fork></initial-state></define-event-tree>'
        f'<define-event-tree name="U"><define-sequence name="S2"/><initial-state>{top}{halved}<sequence '
        'name="S2"/></initial-state></define-event-tree>'
    )
    inner = (
        f'<define-component name="P" role="private"><define-gate name="g"><or>{B}<house-event '
        'name="h"/></or></define-gate></define-component>'
    )
    main = write("m.xml", xml(body, '<define-house-event name="h"/>'))
    (main.parent / "more").mkdir()
    write("more/rest.xml", "<opsa-mef>" + tree(f'<and>{A}<gate name="P.g"/></and>', inner) + "</opsa-mef>")
    assert bayrel.load(main).analyze().results[0].sequences == pytest.approx({"S1": 0.7 * 0.02, "S2": 0.3 * 0.1 * 0.5})


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<define-extern-library name="l" path="x"/>', "never loaded"),
        ('<define-substitution name="s"/>', "needs one <hypothesis>"),
        ('<include file="/etc/hostname"/>', "path from this one"),
        (tree('<gate name="a"/>'), "is a basic-event"),
        (
            tree(A, f'<define-basic-event name="e">{of("periodic-test", *[1] * 6, "t")}</define-basic-event>'),
            "7 arguments",
        ),
        (tree(A, f'<define-basic-event name="e">{of("sin", "t")}</define-basic-event>'), "depends on time"),
        (
            tree(
                A,
                (
                    f'<define-parameter name="p" unit="hours">{numbers(1)}</define-parameter><define-parameter '
                    'name="q"><parameter name="p" unit="fit"/></define-parameter>'
                ),
            ),
            "is in hours",
        ),
        (
            (
                '<define-event-tree name="T"><define-branch name="b"><branch '
                'name="b"/></define-branch><initial-state><branch name="b"/></initial-state></define-event-tree>'
            ),
            "back to itself",
        ),
    ],
)
def test_what_is_refused_has_a_name_and_a_line(body, cause, write):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        bayrel.load(write("m.xml", xml(body)))
    assert caught.value.line == 2


@pytest.mark.parametrize(
    "source",
    [*range(12), "plc-coverage", "plc-over-voltage", "cooling-train", "common-cause", "bridge-network", "redundancy"],
)
def test_scram_reads_what_is_written(source, tmp_path):
    model = (
        bayrel.Model(random_nodes(source), time=1.5)
        if isinstance(source, int)
        else bayrel.load(EXAMPLES / f"{source}.yaml")
    )
    model.convert(tmp_path / "m.xml")
    (expected,), saved = model.analyze(nodes=model.nodes).results, bayrel.load(tmp_path / "m.xml")
    (found,) = saved.analyze(nodes=saved.nodes).results
    for name in expected.nodes.keys() & found.nodes.keys():
        states = model._system.nodes[name].states
        assert found.nodes[name]["failed"] == pytest.approx(
            expected.nodes[name][states.names[states.worst]], rel=1e-9, abs=1e-15
        )
    assert set(model.tops) <= found.nodes.keys()
    for name, value in scram(tmp_path / "m.xml", time=expected.time or 1)[0].items():
        assert value == pytest.approx(found.nodes[name]["failed"], rel=1e-5, abs=1e-15)


def test_a_plant_model_is_written_with_its_sequences(tmp_path):
    model = bayrel.load(public_data("pwr", "ISL-RHR-HL-1.xml"))
    model.convert(tmp_path / "m.xml")
    assert scram(tmp_path / "m.xml")[1] == pytest.approx(model.analyze().results[0].sequences)
    assert math.isclose(model.cutsets(top="S3").cut_sets[0].probability, 0.04)


def test_a_private_name_does_not_hide_a_public_one_from_inner_containers(write):
    def event(name, value, role="public"):
        return f'<define-basic-event name="{name}" role="{role}"><float value="{value}"/></define-basic-event>'

    inner = '<define-component name="C"><define-gate name="g"><basic-event name="a"/></define-gate></define-component>'
    tree = f'<define-fault-tree name="F">{event("a", 0.5, "private")}{inner}</define-fault-tree>'
    model = bayrel.load(write("m.xml", f"<opsa-mef>{tree}<model-data>{event('a', 0.01)}</model-data></opsa-mef>"))
    assert model.analyze().probability("g") == pytest.approx(0.01)


def test_a_common_cause_on_lives_is_written(tmp_path):
    nodes = {name: {"life": "exponential(rate=0.1)"} for name in "AB"} | {"S": {"and": ["A", "B"]}}
    model = bayrel.Model(nodes, common_causes={"G": {"members": ["A", "B"], "beta": 0.1}}, time=2)
    model.convert(tmp_path / "m.xml")
    assert bayrel.load(tmp_path / "m.xml").analyze().probability("S") == pytest.approx(model.analyze().probability("S"))


def test_a_truncation_that_moves_the_mean_is_reported():
    warnings = bayrel.Model({"A": {"failure": "lognormal(mean=0.01, error_factor=30)"}}).analyze(draws=100).warnings
    assert "12% of its mean" in warnings[0]
