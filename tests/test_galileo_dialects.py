"""What Galileo files hold beyond plain gates: dummy inputs, gates as dependents, restoration and hot spares."""

import math
import warnings

import pytest

import bayrel

EVENTS = '"A" lambda=1 dorm=0;\n"B" lambda=2 dorm=0.5;\n"C" lambda=0.5 dorm=0;\n"M" lambda=0.3 dorm=1;\n'


def failed(rate):
    return -math.expm1(-rate)


@pytest.fixture
def analyze(write):
    return lambda text, **options: bayrel.load(write("m.dft", f'toplevel "T";\n{text}')).analyze(time=1, **options)


@pytest.fixture
def storm(write):
    stormpy = pytest.importorskip("stormpy")
    from stormpy import dft

    def probability(text):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = dft.load_dft_galileo_file(str(write("peer.dft", f'toplevel "T";\n{text}')))
            return dft.analyze_dft(dft.prepare_for_analysis(tree), stormpy.parse_properties('P=? [F<=1 "failed"]'))[0]

    return probability


@pytest.mark.parametrize("dummy", ['fdep "M" "A"', 'pdep=0.4 "M" "B"', 'mutex "M" "C"'])
@pytest.mark.parametrize("gate", ["and", "or", "vot2", "2of4", "4of4", "vot3", "pand", "por", "wsp"])
def test_dummy_inputs_of_any_gate(gate, dummy, analyze, storm):
    text = f'"T" {gate} "A" "F" "B" "C";\n"F" {dummy};\n{EVENTS}'
    assert analyze(text).probability("T") == pytest.approx(storm(text), abs=1e-5)


def test_a_vote_may_count_only_its_real_inputs(analyze):
    text = '"T" 2of2 "A" "B" "F"; "F" fdep "B" "A";' + EVENTS
    assert analyze(text).probability("T") == pytest.approx(failed(2))
    with pytest.raises(bayrel.InputError, match="a vote of 4, but has 3"):
        analyze(text.replace("2of2", "2of4"))


def test_seq_as_the_top_and_as_an_input(analyze):
    assert analyze('"T" seq "A" "B";' + EVENTS).probability("T") == pytest.approx(failed(1) ** 2)
    assert "no input" in analyze('"T" or "C" "S"; "S" seq "A" "B";' + EVENTS).warnings[0]


def test_a_trigger_fails_the_gate_and_not_its_inputs(analyze):
    found = analyze('"T" and "G" "C"; "G" and "A" "B"; "F" fdep "M" "G";' + EVENTS, nodes=["A"])
    assert found.probability("T") == pytest.approx((1 - (1 - failed(1) * failed(2)) * math.exp(-0.3)) * failed(0.5))
    assert found.probability("A") == pytest.approx(failed(1))


@pytest.mark.parametrize("dependency", ['fdep "M"', 'pdep=0.4 "M"', 'fdep "C"'])
@pytest.mark.parametrize("inner", ["or", "2of2", "pand"])
@pytest.mark.parametrize("top", ['and "G" "C"', 'pand-excl "C" "G"', 'wsp "C" "G"'])
def test_gates_as_dependents(top, inner, dependency, analyze, storm):
    """Storm takes only events as dependents, so it gets one that nothing else can fail."""
    found = analyze(f'"T" {top};\n"G" {inner} "A" "B";\n"F" {dependency} "G";\n{EVENTS}')
    text = f'"T" {top};\n"G" or "H" "X";\n"H" {inner} "A" "B";\n"X" lambda=0 dorm=1;\n"F" {dependency} "X";\n{EVENTS}'
    assert found.probability("T") == pytest.approx(storm(text), abs=1e-5)


def test_gates_that_trigger_each_other(analyze):
    text = '"T" and "G" "H"; "G" or "A"; "H" or "B"; "F" fdep "G" "H"; "E" fdep "H" "G";' + EVENTS
    assert analyze(text).probability("T") == pytest.approx(failed(3))


@pytest.mark.parametrize(
    ("event", "expected", "warning"),
    [
        ("lambda=2 res=0.25", failed(1.5), "restored at once"),
        ("lambda=2 res=1", 0, "restored at once"),
        ("prob=0.2 res=0.25", 0.15, "restored at once"),
        ("lambda=2 res=0.5 repair=1", failed(2) / 2, "restored at once"),
        ("lambda=1 phases=2 res=0.5", 1 - 2 / math.e, '"res" is passed over'),
        ("lambda=2 cov=0.9", failed(2), "counts as covered"),
    ],
)
def test_restoration_and_coverage(event, expected, warning, analyze):
    found = analyze(f'"T" {event};')
    assert found.probability("T") == pytest.approx(expected)
    assert [warning in each for each in found.warnings] == [True]


@pytest.mark.parametrize(
    ("gates", "dormancy", "cause"),
    [
        ('"T" csp "P" "S";', "", 'no "dorm"'),
        ('"T" wsp "P" "S";', "", 'no "dorm"'),
        ('"T" and "G" "S"; "G" csp "P" "S";', "dorm=0", "shares an event"),
        ('"T" hsp "P" "S";', "", None),
        ('"T" wsp "P" "S";', "dorm=1", None),
    ],
)
def test_a_spare_is_not_taken_as_hot_in_silence(gates, dormancy, cause, analyze):
    found = analyze(f'{gates} "P" lambda=1; "S" lambda=2 {dormancy};')
    assert found.probability("T") == pytest.approx(failed(1) * failed(2))
    assert ["S: taken as a hot spare" in each and cause in each for each in found.warnings] == ([True] if cause else [])
