"""Open-PSA laws in every position, histograms and units."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from test_open_psa import numbers, of, scram, tree, xml

import bayrel


def one_event(expression, data=""):
    return xml(tree('<event name="e"/>'), f'<define-basic-event name="e">{expression}</define-basic-event>{data}')


def unavailability(rate, repair, interval, first, time):
    """By the Markov chain of working, failed unseen, and under repair."""
    generator, state = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]]), np.array([1.0, 0, 0])
    now, test = 0, first
    while test <= time:
        working, unseen, repaired = state @ expm(generator * (test - now))
        state, now, test = np.array([working, 0, unseen + repaired]), test, test + interval
    return (state @ expm(generator * (time - now)))[1:].sum()


@pytest.mark.parametrize(
    "arguments",
    [
        (1e-3, 1e-2, 300, 50),
        (1e-2, 1e-3, 300, 50),
        (2e-3, 2e-3, 300, 50),
        (2e-3, 2.0001e-3, 300, 0),
        (1e-3, 0, 300, 50),
        (1e-9, 5, 300, 50),
        (0, 1, 300, 50),
    ],
)
@pytest.mark.parametrize("whole", [True, False])
def test_a_tested_and_repaired_law_against_its_markov_chain(arguments, whole, write):
    law = of("periodic-test", *arguments, "t")
    model, times = bayrel.load(write("m.xml", one_event(law if whole else of("mul", 1, law)))), [20, 50, 349, 650, 1000]
    found = [result.nodes["top"]["failed"] for result in model.analyze(time=times).results]
    assert found == pytest.approx([unavailability(*arguments, time) for time in times], rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "law",
    [
        of("periodic-test", 1e-3, 1e-2, 300, 50, "t"),
        of("periodic-test", 1e-3, 300, 50, "t"),
        of("GLM", 0, 1e-3, 1e-2, "t"),
        of("Weibull", 2000, 2.5, 100, "t"),
        of("Weibull", 2000, 2.5, 0, "t"),
    ],
)
@pytest.mark.parametrize(
    ("model", "factors"),
    [("MGL", {2: 0.2, 3: 0.4}), *((name, {1: 0.7, 2: 0.2, 3: 0.1}) for name in ("alpha-factor", "phi-factor"))],
)
def test_laws_in_a_private_group_against_scram(law, model, factors, write):
    def written(names, role):
        members = "".join(f'<basic-event name="{name}"/>' for name in names)
        levels = "".join(f'<factor level="{level}">{numbers(factor)}</factor>' for level, factor in factors.items())
        component = (
            f'<define-component name="P" role="{role}"><define-gate name="g"><atleast min="2">{members}</atleast>'
            f'</define-gate><define-CCF-group name="G" model="{model}">{of("members", members)}'
            f"{of('distribution', law)}{of('factors', levels)}</define-CCF-group></define-component>"
        )
        return write(f"{role}.xml", xml(tree('<and><gate name="P.g"/><basic-event name="a"/></and>', component)))

    # Private members hide the public a, b and c. In SCRAM they do not, so it gets members of other names.
    found = bayrel.load(written("abc", "private")).analyze(time=1000).probability("top")
    assert found == pytest.approx(scram(written("xyz", "public"), time=1000)[0]["top"], rel=1e-5)


def test_a_test_interval_may_be_uncertain(write):
    law = of("periodic-test", 1e-3, of("uniform-deviate", 600, 800), 100, "t")
    found = bayrel.load(write("m.xml", one_event(law))).analyze(time=1000, seed=1).probability("top")
    assert found == pytest.approx(1 - (math.exp(-0.1) - math.exp(-0.3)) / 0.2, rel=0.01)


def test_a_long_value_still_follows_its_parameters(write):
    value = '<parameter name="p"/>'
    for _ in range(40):
        value = of("abs", value)
    data = f'<define-parameter name="p">{numbers(0.1)}</define-parameter>'
    assert bayrel.load(write("m.xml", one_event(value, data))).analyze(values={"p": 0.3}).probability("top") == 0.3


@pytest.mark.parametrize(
    "expression",
    [
        of("uniform-deviate", 0.01, of("exponential", 1e-4, "t")),
        of("normal-deviate", of("exponential", 1e-4, "t"), 0.01),
        of("lognormal-deviate", of("exponential", 1e-5, "t"), 2, 0.9),
        of("lognormal-deviate", of("sub", of("div", "t", 1000), 6), 0.5),
        of("gamma-deviate", 3, of("mul", 1e-5, "t")),
        of("abs", of("sin", of("exponential", 1e-2, 24))),
        of("abs", of("sin", of("GLM", 0.1, 1e-2, 0.03, 24))),
        of("abs", of("sin", of("Weibull", 30, 2, 5, 24))),
        of("GLM", 0, 1e-3, 0, "t"),
        of("periodic-test", 1e-3, 300, 0, "t"),
    ],
)
def test_laws_and_deviates_in_each_other_against_scram(expression, write):
    path = write("m.xml", one_event(expression))
    (found,) = bayrel.load(path).analyze(time=1000, seed=1).results
    error = found.errors["top"]["failed"] if found.errors else 0
    assert found.nodes["top"]["failed"] == pytest.approx(scram(path, time=1000)[0]["top"], rel=1e-5, abs=4.5 * error)


def test_a_wide_sum(write):
    model = bayrel.load(write("m.xml", one_event(of("add", *[1e-3] * 500))))
    assert model.analyze().probability("top") == pytest.approx(0.5)


def test_both_readings_of_a_histogram_are_given(write):
    histogram = of("histogram", 0, of("bin", 0.5, 1e-4), of("bin", 1, 3e-4))
    warning = bayrel.load(write("m.xml", one_event(histogram))).analyze(draws=100).warnings[0]
    assert "Its mean is 0.625" in warning
    assert "a mean of 0.0002" in warning


RATE = '<parameter name="r"/>'


def with_units(rate_unit, time_unit, rate=RATE):
    time = f'<system-mission-time unit="{time_unit}"/>' if time_unit else "t"
    return one_event(
        of("exponential", rate, time),
        f'<define-parameter name="r" unit="{rate_unit}">{numbers(0.1)}</define-parameter>',
    )


def given(**units):
    return "".join(
        f'<define-parameter name="{name}" unit="{unit}">{numbers(value)}</define-parameter>'
        for name, (value, unit) in units.items()
    )


def named(name):
    return f'<parameter name="{name}"/>'


# Each rate is 1e-4 an hour, and each time 876 hours.
UNITS = given(y=(0.876, "years-1"), f=(1e5, "fit"), h=(1e-4, "hours-1"), years=(0.1, "years"), hours=(876, "hours"))
UNITS += given(twice=(of("mul", 2, named("y")), "years-1"), hourly=(named("y"), "hours-1"))
UNITS += given(yearly=(of("mul", named("h"), 8760), "years-1"), inverse=(of("div", 0.0876, named("hours")), "fit"))
UNITS += given(drawn=(of("uniform-deviate", named("y"), of("mul", 1 + 1e-12, named("y"))), "fit"))
Y, F, H, YEARS, HOURS = map(named, ("y", "f", "h", "years", "hours"))
IN_YEARS = '<system-mission-time unit="years"/>'


@pytest.mark.parametrize(
    "rate",
    [
        *(Y, F, H, named("hourly"), named("yearly"), named("inverse"), named("drawn")),
        of("div", named("twice"), 2),
        of("mul", 1e-9, F),
        of("div", Y, 8760),
        of("div", Y, 365, 24),
        of("div", of("mul", Y, 3), of("mul", 3, 8760)),
        of("div", 0.0876, YEARS),
        of("mean", Y, F, H),
        of("sub", of("add", Y, Y), 0.876),
        of("ite", of("lt", YEARS, of("mul", 2, HOURS)), F, named("twice")),
    ],
)
@pytest.mark.parametrize("time", ["t", YEARS, HOURS])
def test_rates_and_times_in_any_unit(rate, time, write):
    path = write("m.xml", one_event(of("exponential", rate, time), UNITS))
    assert bayrel.load(path).analyze(time=876, draws=100).probability("top") == pytest.approx(-math.expm1(-0.0876))


@pytest.mark.parametrize(
    "product",
    [
        *(of("mul", rate, time) for rate in (Y, F, H) for time in ("t", YEARS, HOURS)),
        of("mul", F, 1e-9, YEARS),
        of("mul", Y, of("div", "t", 8760)),
        of("div", of("mul", Y, "t"), 8760),
        of("log", of("exp", of("mul", Y, HOURS))),
        of("div", of("add", of("mul", Y, IN_YEARS), of("mul", F, '<system-mission-time unit="hours"/>')), 2),
    ],
)
def test_units_cancel_in_a_formula(product, write):
    assert bayrel.load(write("m.xml", one_event(product, UNITS))).analyze(time=876).probability("top") == pytest.approx(
        0.0876
    )


@pytest.mark.parametrize(
    ("text", "time", "expected", "said"),
    [
        (with_units("hours-1", "hours"), 1, -math.expm1(-0.1), []),
        (with_units("years-1", None, of("div", RATE, 8760)), 8760, -math.expm1(-0.1), []),
        (with_units("fit", "hours"), 1e9, -math.expm1(-0.1), ["r (in fit): converted to hours"]),
        (with_units("years-1", "years"), 1, -math.expm1(-0.1), ["mission time is in years"]),
        (with_units("hours-1", "years"), 1 / 8760, -math.expm1(-0.1), ["is in years", "converted to years"]),
        (with_units("per-week", None), 1, -math.expm1(-0.1), ["no unit of the standard"]),
        (one_event(RATE, given(r=(0.1, "years-1"))), 1, 0.1, ["taken as written"]),
    ],
)
def test_conversions_are_reported(text, time, expected, said, write):
    found = bayrel.load(write("m.xml", text)).analyze(time=time)
    assert found.probability("top") == pytest.approx(expected)
    assert all(words in warning for words, warning in zip(said, found.warnings, strict=True))


def test_a_parameter_is_set_in_its_own_unit(write):
    law = of("periodic-test", Y, YEARS, YEARS, "t")
    model = bayrel.load(write("m.xml", one_event(law, UNITS)))
    found = model.availability(values={"years": 1, "y": 0.01}).long_run.frequency
    assert found == pytest.approx(-math.expm1(-0.01) / 8760)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_units("hours-1", "fit"), "hours or years, not in fit"),
        (with_units("hours-1", None, '<parameter name="r" unit="fit"/>'), "in hours-1, not in fit"),
    ],
)
def test_units_that_cannot_be(text, cause, write):
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.load(write("m.xml", text))
