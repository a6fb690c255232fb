"""Open-PSA event trees: factors, tests of events, and trees whose paths multiply."""

import pytest
from test_open_psa import A, B, C, numbers, of, scram, tree, xml

import bayrel

IS_I, F_DOWN = '<test-initiating-event name="I"/>', '<test-functional-event name="F" state="down"/>'
TOP = '<gate name="top"/>'


def named(tag, name, *content):
    return f'<{tag} name="{name}">{numbers(*content)}</{tag}>'


def fork(event, up, down):
    return f'<fork functional-event="{event}"><path state="up">{up}</path><path state="down">{down}</path></fork>'


def end(name):
    return named("sequence", name)


def collect(formula):
    return of("collect-formula", formula)


def times(value):
    return of("collect-expression", value)


def event_tree(start, more="", initiators="I"):
    heads = "".join(f'<define-initiating-event name="{name}" event-tree="T"/>' for name in initiators)
    parts = named("define-functional-event", "F") + named("define-sequence", "S") + named("define-sequence", "U")
    return heads + named("define-event-tree", "T", parts, more, of("initial-state", start))


@pytest.fixture
def sequences(write):
    def analyze(body, data=""):
        """The same, whether it is read directly or from the model file that it converts to."""
        path = write("m.xml", xml(body, data))
        bayrel.load(path).convert(path.with_suffix(".yaml"))
        direct, saved = (
            bayrel.load(each).analyze(time=10, seed=1).results[0].sequences
            for each in (path, path.with_suffix(".yaml"))
        )
        assert saved == pytest.approx(direct)
        return direct

    return analyze


@pytest.mark.parametrize(
    ("factor", "mean", "tolerance"),
    [
        (2.5, 2.5, 1e-12),
        (0, 0, 0),
        (of("mul", 0.3, "t"), 3, 1e-12),
        (of("gamma-deviate", 4, 0.5), 2, 0.02),
        (of("uniform-deviate", 0.5, 1.5), 1, 0.02),
    ],
)
def test_a_factor_may_be_a_frequency(factor, mean, tolerance, sequences):
    paths = fork("F", collect(of("not", A)) + times(0.9) + end("S"), collect(A) + times(4) + end("U"))
    found = sequences(event_tree(times(factor) + paths))
    assert found == pytest.approx({"S": mean * 0.9 * 0.9, "U": mean * 0.1 * 4}, rel=tolerance)


def test_a_negative_factor_is_refused(write):
    with pytest.raises(bayrel.InputError, match="must not be negative"):
        bayrel.load(write("m.xml", xml(event_tree(times(-1) + times(-0.5) + end("S")))))


def test_tests_are_reached_through_a_long_chain_of_parameters(sequences):
    data = named("define-parameter", "p0", of("ite", IS_I, of("ite", F_DOWN, 0.1, 0.2), 0.3))
    data += "".join(named("define-parameter", f"p{i + 1}", named("parameter", f"p{i}")) for i in range(400))
    last = times(named("parameter", "p400"))
    found = sequences(event_tree(fork("F", last + end("S"), last + end("U")), initiators="IJ"), data)
    assert found == pytest.approx({"I.S": 0.2, "I.U": 0.1, "J.S": 0.3, "J.U": 0.3})


def test_a_case_that_is_ruled_out_needs_no_value(sequences):
    data = named("define-parameter", "trains", of("ite", IS_I, 4, 0))
    data += named(
        "define-parameter", "p", of("switch", of("case", IS_I, of("div", 1, named("parameter", "trains"))), 0.5)
    )
    found = sequences(event_tree(times(named("parameter", "p")) + end("S"), initiators="IJ"), data)
    assert found == pytest.approx({"I.S": 0.25, "J.S": 0.5})


def test_a_tested_basic_event_is_one_event_along_a_path(sequences):
    data = named("define-basic-event", "e", of("ite", F_DOWN, 0.5, 0.4))
    e = named("basic-event", "e")
    both = collect(TOP) + collect(of("or", e, C))
    body = tree(of("or", named("gate", "g"), B), named("define-gate", "g", e))
    found = sequences(body + event_tree(fork("F", both + end("S"), both + end("U"))), data)
    assert found == pytest.approx({"S": 0.4 + 0.6 * 0.06, "U": 0.5 + 0.5 * 0.06})


def test_one_event_cannot_have_two_probabilities_on_a_path(sequences):
    data, e = named("define-basic-event", "e", of("ite", F_DOWN, 0.5, 0.4)), collect(named("basic-event", "e"))
    with pytest.raises(bayrel.InputError, match='collected "e" before'):
        sequences(event_tree(e + fork("F", end("S"), e + end("U"))), data)


def test_a_tested_common_cause_group_against_scram(sequences, tmp_path):
    members = named("basic-event", "x") + named("basic-event", "y")
    group = (
        f'<define-CCF-group name="G" model="beta-factor">{of("members", members)}'
        f"{of('distribution', named('parameter', 'q'))}{of('factor', of('ite', IS_I, 0.3, 0.1))}</define-CCF-group>"
    )
    data = named("define-parameter", "q", of("ite", IS_I, 0.2, 0.05))
    found = sequences(event_tree(collect(TOP) + end("S")) + tree(of("and", members), group), data)
    assert found == pytest.approx({"S": 0.06 + 0.94 * 0.14**2})
    assert found == pytest.approx(scram(tmp_path / "m.xml")[1], rel=1e-5)


def test_a_group_of_initiators_can_be_tested(sequences):
    body = event_tree(times(of("ite", IS_I, 0.1, 0.2)) + end("S"), initiators="J") + named(
        "define-initiating-event", "K"
    )
    body += f'<define-initiating-event-group name="I" event-tree="T">{named("initiating-event", "K")}'
    assert sequences(body + "</define-initiating-event-group>") == pytest.approx({"J.S": 0.2, "K.S": 0.1})


def test_a_test_that_never_holds_is_reported(write):
    model = bayrel.load(write("m.xml", xml(event_tree(of("if", F_DOWN, times(0.5)) + end("S")))))
    assert '"F=down" never holds' in model.analyze().warnings[0]


@pytest.mark.parametrize(("instruction", "expected"), [(collect(A), 0.1), (times(1 - 2**-30), 0.36787944)])
def test_rules_that_double(instruction, expected, sequences):
    rules = named("define-rule", "r0", instruction)
    rules += "".join(named("define-rule", f"r{i + 1}", named("rule", f"r{i}") * 2) for i in range(30))
    assert sequences(rules + event_tree(named("rule", "r30") + end("S"))) == pytest.approx({"S": expected})


@pytest.mark.parametrize("link", ["branch", "event-tree"])
@pytest.mark.parametrize("by_formulas", [True, False])
def test_paths_that_double(link, by_formulas, sequences):
    """At each of 30 stages, both paths go on; together they have the chance 0.95."""
    data, stages = "", ""
    for i in range(30):
        e, f = (named("basic-event", f"{letter}{i}") for letter in "ef")
        data += named("define-basic-event", f"e{i}", 0.5) + named("define-basic-event", f"f{i}", 0.9)
        up, down = (collect(of("not", e)), collect(of("and", e, f))) if by_formulas else (times(0.5), times(0.45))
        onward = named(link, f"N{i + 1}") if i < 29 else ""
        if link == "branch":
            onward = onward or end("S")
            stages += named("define-branch", f"N{i}", fork(f"F{i}", up + onward, down + onward))
        else:
            name = f"L{i}" if onward else "S"
            start = of("initial-state", fork(f"F{i}", up + end(name), down + end(name)))
            stages += named("define-event-tree", f"N{i}", named("define-sequence", name, onward), start)
    body = event_tree(named(link, "N0"), stages) if link == "branch" else stages
    assert sequences(body, data) == pytest.approx({"S": 0.95**30})


def test_paths_that_meet_before_a_factor_still_count_on_their_own(sequences):
    onward = [collect(A) + named("branch", f"N{i + 1}") for i in range(6)]
    stages = "".join(named("define-branch", f"N{i}", fork(f"F{i}", onward[i], onward[i])) for i in range(6))
    stages += named("define-branch", "N6", times(0.01), end("S"))
    assert sequences(event_tree(named("branch", "N0"), stages)) == pytest.approx({"S": 64 * 0.1 * 0.01})


def test_a_rule_sees_the_house_events_of_each_call(sequences):
    house = named("house-event", "h")
    rule = named("define-rule", "r", collect(of("or", of("and", A, house), B)))
    switch_on = named("set-house-event", "h", '<constant value="true"/>')
    paths = fork("F", named("rule", "r") + end("S"), switch_on + named("rule", "r") + end("U"))
    assert sequences(rule + event_tree(paths), named("define-house-event", "h")) == pytest.approx({"S": 0.2, "U": 0.28})


def test_a_house_event_is_set_inside_nested_cardinalities(sequences):
    formula = of("and", A, named("house-event", "h"))
    for _ in range(40):
        formula = f'<cardinality min="1" max="1">{formula}{B}</cardinality>'
    switch_on = named("set-house-event", "h", '<constant value="true"/>')
    paths = fork("F", collect(TOP) + end("S"), switch_on + collect(TOP) + collect(formula) + end("U"))
    found = sequences(tree(formula) + event_tree(paths), named("define-house-event", "h"))
    assert found == pytest.approx({"S": 0, "U": 0.1})
