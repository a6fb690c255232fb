"""Inspection gates, against closed forms and the figures that DFTCalc's own tests expect."""

import math

import pytest
from scipy.stats import gamma

import bayrel

PAIR = '"B" lambda={0} dorm=1 phases=1 interval=1; "C" lambda={0} dorm=1 phases=1 interval=1;'


@pytest.fixture
def load(write):
    return lambda text: bayrel.load(write("m.dft", f'toplevel "A";\n{text}'))


@pytest.mark.parametrize(
    ("gates", "rate", "expected"),
    [('"I" insp3 "A" "B" "C";', 1, 0.97549750126081), ('"I1" insp3 "B"; "I2" insp2 "C";', 0.1, 0.08394885430549)],
)
def test_inspections_with_a_period(gates, rate, expected, load):
    (result,) = load(f'"A" and "B" "C"; {gates}' + PAIR.format(rate)).availability(time=5).results
    assert result.unreliability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [('csp "B" "C"; "I" 2insp2 "A" "B" "C";', 446 / 53361), ('pand "B" "C"; "I" 2insp2 "B" "C";', 223 / 53361)],
)
def test_inspections_at_random_times(gates, expected, load):
    assert load(f'"A" {gates}' + PAIR.format(0.1)).availability().long_run.unavailability == pytest.approx(expected)


def test_a_repair_waits_for_the_inspection(load):
    found = load('"A" lambda=0.1 repair=4; "I" 1insp0.5 "A";').availability().long_run
    assert (found.mean_up_time, found.mean_down_time) == pytest.approx((10, 2.25))


def test_wear_is_noticed_from_its_phase_on(load):
    found = load('"A" lambda=1 phases=3 interval=2; "I" 1insp4 "A";').analyze(time=1, mttf=True)
    assert found.mttf == pytest.approx(5 * (2 + 1 / 5))  # five rounds in the mean, of two phases and a race
    found = load('"A" lambda=1 phases=3 interval=1; "I" insp2 "A";').analyze(time=5.5)
    assert found.probability("A") == pytest.approx(gamma.cdf(1.5, 3))


def test_repairs_without_inspections(load):
    found = load('"A" and "B" "C"; "B" lambda=1 repair=1; "C" lambda=10 res=0.9 repair=1;').availability().long_run
    assert (found.unavailability, found.frequency) == pytest.approx((0.25, 0.5))


def test_an_inspection_under_a_gate_is_no_input(load):
    found = load('"A" and "B" "I"; "B" lambda=0.1; "I" insp3 "B";').analyze(time=4)
    assert found.probability("A") == pytest.approx(-math.expm1(-0.1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"A" lambda=1; "I" insp "A";', "needs inputs, and a period"),
        ('"A" lambda=1; "I" insp2 "Z";', "no gate or basic event"),
        ('"A" prob=0.1; "I" insp2 "A";', 'needs "lambda"'),
        ('"A" lambda=1 phases=3 interval=2; "I" insp2 "A";', "as in 20insp10"),
        ('"A" lambda=1; "I" insp2 "A"; "J" 2insp3 "A";', "inspect the same event"),
        ('"A" csp "B" "C"; "B" lambda=1 dorm=0; "C" lambda=1 dorm=0; "I" 2insp1 "C";', "needs dorm=1"),
        ('"A" or "B" "C"; "B" lambda=1; "C" lambda=1; "I" 2insp1 "A" "C";', "does not repair"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(text, cause, load):
    with pytest.raises(bayrel.InputError, match=f"line 2.*{cause}|:2.*{cause}"):
        load(text)
