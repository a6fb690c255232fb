"""Availability, frequency and unreliability of Open-PSA's laws, against a phased Markov chain and SCRAM."""

import itertools
import math
import shutil
import subprocess

import numpy as np
import pytest
from lxml import etree
from scipy.integrate import quad
from scipy.linalg import expm
from test_open_psa import SCRAM_INPUTS, of, scram, tree, xml

import bayrel

COMPLETE = (1e-3, 4e-3, 0.02, 200, 50, 0.03, 10, 0, 0.8, 0.1)
AVAILABLE = (*COMPLETE[:7], 1, *COMPLETE[8:])
WORKING, HIDDEN, IN_REPAIR, TESTED, FOUND = range(5)


def events(*laws, gate="and"):
    names = [f"e{i}" for i in range(len(laws))]
    inputs = "".join(f'<event name="{name}"/>' for name in names)
    defined = (f'<define-basic-event name="{n}">{law}</define-basic-event>' for n, law in zip(names, laws, strict=True))
    return xml(tree(f"<{gate}>{inputs}</{gate}>" if laws[1:] else inputs), "".join(defined))


class Unit:
    """The eleven arguments as a chain of five states, with a matrix for each end of a test."""

    def __init__(self, rate, test_rate, repair, interval, first, harm, duration, available, detection, restart):
        self.rates, self.begin, self.end, self.start = np.zeros((5, 5)), np.eye(5), np.eye(5), np.eye(5)[WORKING]
        self.rates[WORKING, HIDDEN], self.rates[TESTED, FOUND] = rate, test_rate
        self.rates[IN_REPAIR, [WORKING, HIDDEN]] = repair * (1 - restart), repair * restart
        self.rates -= np.diag(self.rates.sum(axis=1))
        self.begin[[WORKING, HIDDEN]] = [0, 0, 0, 1 - harm, harm], [0, 0, 0, 0, 1]
        self.end[[TESTED, FOUND]] = [1, 0, 0, 0, 0], [0, 1 - detection, detection, 0, 0]
        self.down = np.array([False, True, True, not available, True])
        starts = first + interval * np.arange(200)
        self.steps = [each for at in starts for each in ((at, self.begin), (at + duration, self.end))]


class Glm:
    def __init__(self, on_demand, rate, repair):
        self.rates, self.start = np.array([[-rate, rate], [repair, -repair]]), np.array([1 - on_demand, on_demand])
        self.down, self.steps = np.array([False, True]), []


def reference(units, time):
    """Of the units in parallel."""

    def whole(index, matrix):
        product = np.ones((1,) * matrix.ndim)
        for i, unit in enumerate(units):
            product = np.kron(product, matrix if i == index else np.eye(len(unit.start)))
        return product

    rates = sum(whole(i, unit.rates) for i, unit in enumerate(units))
    state = np.array([math.prod(each) for each in itertools.product(*(unit.start for unit in units))])
    down = np.array([all(each) for each in itertools.product(*(unit.down for unit in units))])
    steps = [(at, whole(i, step)) for i, unit in enumerate(units) for at, step in unit.steps if at <= time]
    size, lasting, now, spent, failures = len(state), state * ~down, 0, 0, 0
    onset = ~down * (rates @ down)
    for at, step in [*sorted(steps, key=lambda each: each[0]), (time, np.eye(size))]:
        both = expm(np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]) * (at - now))
        area, state = state @ both[:size, size:], state @ both[:size, :size]
        spent, failures = spent + area @ down, failures + area @ onset + (state * ~down) @ step @ down
        lasting = (lasting @ expm(rates * np.outer(~down, ~down) * (at - now)) @ step) * ~down
        state, now = state @ step, at
    return {
        "unavailability": state @ down,
        "mean_unavailability": spent / time,
        "frequency": state @ onset,
        "expected_failures": failures,
        "unreliability": 1 - lasting.sum(),
        "hazard": lasting @ onset / lasting.sum(),
    }


def tested(*arguments):
    return of("periodic-test", *arguments, "t"), Unit(*arguments)


def glm(*arguments):
    return of("GLM", *arguments, "t"), Glm(*arguments)


tested.__test__ = False
FIVE = of("periodic-test", 2e-3, 0.05, 150, 0, "t"), Unit(2e-3, 0, 0.05, 150, 0, 0, 0, 1, 1, 0)


@pytest.mark.parametrize(
    "parts",
    [
        [glm(0.1, 1e-3, 0.02)],
        [glm(0.1, 1e-3, 0)],
        [glm(0.1, 1e-3, 0.02), glm(0.2, 2e-3, 0.01)],
        [tested(*AVAILABLE)],
        [tested(*COMPLETE), glm(0.1, 1e-3, 0.02)],
        [tested(*AVAILABLE), FIVE],
        [tested(1e-3, 0, 0.02, 200, 50, 0.03, 0, 1, 0.8, 0), glm(0, 1e-3, 0.02)],
        [tested(1e-3, 0, 0.02, 200, 50, 0, 10, 0, 1, 0), tested(*COMPLETE[:4], 120, *COMPLETE[5:])],
    ],
)
@pytest.mark.parametrize("through", ["xml", "yaml"])
def test_every_measure_against_a_phased_chain(parts, through, write, tmp_path):
    model, times = bayrel.load(write("m.xml", events(*(law for law, _ in parts)))), [30, 255, 700]
    model = bayrel.load(model.convert(tmp_path / f"again.{through}").file)
    found, hazards = model.availability(time=times), model.analyze(time=times, hazard=True)
    assert found.method == "exact"
    for result, first, time in zip(found.results, hazards.results, times, strict=True):
        expected = reference([unit for _, unit in parts], time)
        assert first.hazard == pytest.approx(expected.pop("hazard"), rel=1e-5)
        assert {key: getattr(result, key) for key in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("parts", [[glm(0.1, 1e-3, 0.02)], [tested(*COMPLETE), glm(0.1, 1e-3, 0.02)]])
def test_the_long_run(parts, write):
    found = bayrel.load(write("m.xml", events(*(law for law, _ in parts)))).availability().long_run
    early, late = (reference([unit for _, unit in parts], time) for time in (4000, 4200))
    spent = 4200 * late["mean_unavailability"] - 4000 * early["mean_unavailability"]
    assert found.unavailability == pytest.approx(spent / 200, rel=1e-6)
    assert found.frequency == pytest.approx((late["expected_failures"] - early["expected_failures"]) / 200, rel=1e-6)


def test_the_mean_life_and_a_life_of_a_repaired_pair(write):
    model = bayrel.load(write("m.xml", events(*[glm(0.1, 1e-3, 0.02)[0]] * 2)))
    waits = np.linalg.solve([[2e-3, -2e-3], [-0.02, 0.021]], [1, 1])
    found = model.analyze(time=1, mttf=True, lives=[0.1])
    assert found.mttf == pytest.approx(waits @ [0.81, 0.18], rel=1e-6)
    (life,) = found.lives.values()
    assert reference([Glm(0.1, 1e-3, 0.02)] * 2, life)["unreliability"] == pytest.approx(0.1, rel=1e-6)
    assert not found.warnings


@pytest.mark.parametrize("arguments", [COMPLETE, AVAILABLE])
@pytest.mark.parametrize("time", [30, 255, 700, 100_001])
def test_eleven_arguments_against_scram(arguments, time, write):
    path = write("m.xml", events(of("periodic-test", *arguments, "t")))
    assert bayrel.load(path).analyze(time=time).probability("top") == pytest.approx(
        scram(path, time=time)[0]["top"], 1e-5
    )


def test_a_tested_common_cause_group(write):
    members = '<basic-event name="x"/><basic-event name="y"/>'
    group = (
        f'<define-CCF-group name="G" model="beta-factor">{of("members", members)}'
        f"{of('distribution', of('periodic-test', 1e-3, 100, 100, 't'))}{of('factor', 0.2)}</define-CCF-group>"
    )
    found = bayrel.load(write("m.xml", xml(tree(of("and", members), group)))).availability(time=1050)

    def down(age):
        return 1 - (1 + 0.2 * math.expm1(-1e-3 * age)) * (1 - (0.8 * math.expm1(-1e-3 * age)) ** 2)

    (result,) = found.results
    assert result.mean_unavailability == pytest.approx((10 * quad(down, 0, 100)[0] + quad(down, 0, 50)[0]) / 1050)
    assert result.expected_failures == pytest.approx(10 * down(100) + down(50))
    assert result.unreliability == pytest.approx(1 - (1 - down(100)) ** 10 * (1 - down(50)))
    assert found.long_run.frequency == pytest.approx(down(100) / 100)


def test_the_average_pfd_of_a_published_system_against_scram():
    path = SCRAM_INPUTS / "HIPPS" / "HIPPS.xml"
    if not (shutil.which("scram") and path.exists()):
        pytest.skip("SCRAM is not installed")
    words = ["--probability", "true", "--ccf", "true", "--sil", "true", "--time-step", "0.25", "--mission-time", "8700"]
    report = etree.fromstring(subprocess.run(["scram", *words, path], capture_output=True, check=True).stdout)
    expected = float(report.find(".//safety-integrity-levels").get("PFD-avg"))
    assert bayrel.load(path).sil(time=8700).pfd_avg == pytest.approx(expected, rel=5e-4)


def test_a_law_behind_a_parameter_keeps_its_history_until_it_is_set(write):
    text = events('<parameter name="q"/>').replace(
        "</model-data>", f'<define-parameter name="q">{glm(0.1, 1e-3, 0.02)[0]}</define-parameter></model-data>'
    )
    model = bayrel.load(write("m.xml", text))
    assert model.availability().long_run.mtbf == pytest.approx(1050)
    expected = reference([Glm(0.1, 1e-3, 0.02)], 500)["expected_failures"] / 500
    assert model.sil(time=500, mode="high").pfh == pytest.approx(expected)
    assert model.availability(time=10, values={"q": 0.3}).results[0].unreliability == pytest.approx(0.3)


def test_a_formula_that_tells_no_history_gives_averages_alone(write):
    model = bayrel.load(write("m.xml", events(of("add", 0.01, of("periodic-test", 1e-3, 100, 100, "t")))))
    (found,) = model.availability(time=1000).results
    assert found.mean_unavailability == pytest.approx(0.01 + 1 + math.expm1(-0.1) / 0.1, rel=1e-5)
    assert math.isnan(found.frequency)
    assert found.unreliability_bounds[0] <= 1 - 0.99 * math.exp(-1) <= found.unreliability_bounds[1]
    with pytest.raises(bayrel.InputError, match="cannot be followed through time"):
        model.analyze(time=1000, hazard=True)


def test_earlier_evidence_forcing_and_an_uncertain_rate(write):
    model = bayrel.load(write("m.xml", events(glm(0.1, 1e-3, 0.02)[0], tested(*AVAILABLE)[0])))
    found = model.analyze(time=30, given=["e0=failed@10"], nodes=["e0"]).probability("e0")
    assert found == pytest.approx((1 + 20 * math.exp(-0.021 * 20)) / 21)
    (found,) = model.availability(time=300, force={"e0": "failed"}).results
    assert found.unreliability == pytest.approx(reference([Unit(*AVAILABLE)], 300)["unreliability"])
    law = of("periodic-test", of("uniform-deviate", 1e-3, 1.0001e-3), *AVAILABLE[1:], "t")
    (found,) = bayrel.load(write("n.xml", events(law))).availability(time=300, draws=200, seed=1).results
    expected = reference([Unit(*AVAILABLE)], 300)
    assert (found.frequency, found.unreliability) == pytest.approx(
        (expected["frequency"], expected["unreliability"]), 1e-3
    )


@pytest.mark.parametrize(
    ("index", "value", "cause"),
    [(6, 300, "less the test duration is -100"), (8, 1.5, "detection is 1.5"), (3, 0, "must be positive")],
)
def test_bad_arguments(index, value, cause, write):
    law = of("periodic-test", *COMPLETE[:index], value, *COMPLETE[index + 1 :], "t")
    with pytest.raises(bayrel.InputError, match=f"m.xml.*{cause}"):
        bayrel.load(write("m.xml", events(law))).analyze(time=1)
