"""Each mistake is named with its file, its line and its cause."""

import pytest

import bayrel

PARTS = "nodes:\n  A: {failure: 0.1}\n  M: {states: [ok, worn, dead], probabilities: [0.5, 0.3, rest]}\n"

MISTAKES = [
    ("  G: {or: [a]}", 'Did you mean "A"'),
    ("  G: {or: [H]}\n  H: {or: [I, A]}\n  I: {not: G}", '"G" -> "H" -> "I" -> "G"'),
    ("  A: {failure: 0.2}", "defined twice (first on line 2)"),
    ("  B: {failure: 0.2, failure: 0.3}", "defined twice"),
    ("  B: {faliure: 0.2}", 'Did you mean "failure"'),
    ("  B: {failure: 1.2}", "1.2, but must lie between 0 and 1"),
    ("  B: {failure: 1/0}", "between 0 and 1"),
    ("  B: {failure: .nan}", "cannot read"),
    ("  B: {failure: 0.1, reliability: 0.9}", "takes one form"),
    ("  B: {states: [a, b, c], probabilities: [0.9, 0.05, 0.04]}", "sum to 0.99"),
    ("  B: {states: [a, b, c], probabilities: [0.9, 0.2, rest]}", "sum to 1.1"),
    ("  B: {states: [a, b, c], probabilities: [0.9, 0.1]}", "3 states but 2"),
    ("  B: {states: [a, a], failure: 0.1}", "state twice"),
    ("  B: {states: [failed, working], probabilities: [0.1, 0.9]}", "best to worst"),
    ("  B: {life: exponential(0.1)}", "exponential(rate=..)"),
    ("  B: {life: weibull(shape=-1, scale=2)}", "must be positive"),
    ("  B: {life: exponential(rate=lambda)}", '"lambda", which is not a parameter'),
    ("  B: {failure: __import__(os)}", "not a known function"),
    ("  B: {failure: 2^-3}", "written **"),
    ("  G: {or: [M]}", "M=dead"),
    ("  G: {or: [M=gone]}", "ok, worn, dead"),
    ("  G: {or: []}", "empty"),
    ("  G: {atleast: 1, of: [A, A]}", "twice"),
    ("  G: {xor: [A, A=failed]}", "twice"),
    ("  G: {atleast: 3, of: [A, M=ok]}", "from 1 to 2"),
    ("  G: {sum: [A]}", "states that are numbers"),
    ("  G: {or: [A], coverage: 0.9}", "no redundancy"),
    ("  G: {diagram: [[in, A]]}", 'from "in" to "out"'),
    ("  in: {failure: 0.1}\n  G: {diagram: [[in, A, out]]}", "another name"),
    ("  G: {network: {source: s, sink: t, links: {A: [s, u]}}}", 'join "s" to "t"'),
    ("  G: {parents: [A], table: [{when: [working], failure: 0}]}", "A=failed"),
    ("  G: {parents: [A], table: [{when: [working, ok], failure: 0}]}", "2 states"),
    ("  G: {or: [A}", "not valid YAML"),
    ("  G: !!python/object/apply:os.getcwd []", "tag"),
]


@pytest.mark.parametrize(("lines", "cause"), MISTAKES)
def test_mistake(write, command, lines, cause):
    status, output, errors = command("analyze", write("m.yaml", PARTS + lines), "--all", "--json")
    assert (status, output) == (2, "")
    assert "m.yaml:4:" in errors
    assert cause in errors


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["analyze", "absent.yaml"], "absent.yaml: cannot read"),
        (["analyze", "plc.yaml", "--node", "plc"], 'Did you mean "PLC"'),
        (["analyze", "plc.yaml", "--given", "PS=failed", "--given", "PS1=working"], "impossible"),
        (["analyze", "plc.yaml", "--time", "0", "--given", "PS1=failed"], "impossible at time 0"),
        (["analyze", "plc.yaml", "--given", "PS"], "NODE=STATE"),
        (["analyze", "plc.yaml", "--time", "nan"], "finite"),
        (["analyze", "plc.yaml", "--demand", "3"], "performance levels"),
        (["analyze", "plc.yaml", "--max-memory", "lots"], "500MB"),
        (["diagnose", "plc.yaml", "--time", "1", "--time", "2"], "one time"),
        (["fit", "two-components.yaml", "--level", "95"], "between 0 and 1"),
    ],
)
def test_bad_argument(command, words, cause):
    status, _, errors = command(*words)
    assert status == 2
    assert cause in errors


def test_values_are_checked_at_each_time():
    model = bayrel.Model({"A": {"failure": "0.1 * t"}})
    assert model.analyze(time=5).probability("A") == 0.5
    with pytest.raises(bayrel.InputError, match="is 2 at time 20"):
        model.analyze(time=[5, 20])
    with pytest.raises(bayrel.InputError, match='"A" depends on time'):
        model.analyze()


def test_a_gate_that_holds_itself():
    gate = {"or": []}
    gate["or"].append(gate)
    with pytest.raises(bayrel.LimitError, match="nest"):
        bayrel.Model({"G": gate})


def tree(body):
    events = "".join(f'<define-basic-event name="{n}"><float value="0.1"/></define-basic-event>' for n in "ab")
    gates = f'<define-fault-tree name="T">\n{body}</define-fault-tree>'
    return f"<opsa-mef><model-data>{events}</model-data>\n{gates}</opsa-mef>"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<define-gate name="g"><or><basic-event name="c"/></or></define-gate>', '"c" is not defined'),
        ('<define-gate name="g"><or><gate name="a"/></or></define-gate>', "is a basic-event"),
        ('<define-gate name="g"><maybe/></define-gate>', "<maybe>"),
        ('<define-gate name="a"><basic-event name="b"/></define-gate>', "defined twice"),
        ('<define-gate name="g"><or></define-gate>', "not valid XML"),
    ],
)
def test_open_psa_mistake(write, body, cause):
    with pytest.raises(bayrel.InputError, match=cause) as error:
        bayrel.load(write("t.xml", tree(body)))
    assert error.value.line == 3


def test_entities_are_never_loaded(write):
    other = write("other.txt", '<basic-event name="a"/>')
    head = f'<!DOCTYPE opsa-mef [<!ENTITY e SYSTEM "{other.as_uri()}">]>'
    with pytest.raises(bayrel.InputError, match="not loaded"):
        bayrel.load(write("t.xml", head + tree('<define-gate name="g"><or>&e;<event name="b"/></or></define-gate>')))
