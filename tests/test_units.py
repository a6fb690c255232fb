"""Units in values, times and flags, against the same numbers converted by hand."""

import json
import math

import pytest

import bayrel
from bayrel._cli.main import main


def failure(life, time=1000, **heading):
    return bayrel.Model({"A": {"life": life}}, time=time, **heading).analyze().probability("A", "failed")


@pytest.mark.parametrize(
    ("rate", "per_hour"),
    [
        ("50 FIT", 5e-8),
        ("50fit", 5e-8),
        ("0.03 /year", 0.03 / 8760),
        ("0.03/yr", 0.03 / 8760),
        ("0.03 per year", 0.03 / 8760),
        ("1e-7 /min", 6e-6),
        ("1e-9/s", 3.6e-6),
        ("3 / 2 weeks", 3 / 336),
        ("1 / (6 months)", 1 / 4380),
        ("2 * 50 FIT + 0.1 /day", 1e-7 + 0.1 / 24),
        ("(1 + 2) /year", 3 / 8760),
    ],
)
@pytest.mark.parametrize("unit", [None, "years", "min"])
def test_a_rate_gives_the_same_in_any_unit_of_the_model(rate, per_hour, unit):
    found = failure(f"exponential(rate={rate})", "10 days", time_unit=unit)
    assert found == pytest.approx(-math.expm1(-240 * per_hour), rel=1e-13)


def test_units_make_the_model_one_of_hours_and_bare_numbers_are_the_models():
    assert bayrel.Model({"A": {"life": "exponential(mean=2 years)"}}).analyze(time=1).time_unit == "h"
    assert bayrel.Model({"A": {"life": "exponential(mean=2)"}}).analyze(time=1).time_unit is None
    assert failure("weibull(shape=2, scale=24 months)", 1, time_unit="year") == pytest.approx(-math.expm1(-0.25))


@pytest.mark.parametrize("name", ["h", "year", "s", "day", "min", "FIT"])
def test_a_parameter_wins_over_a_unit(name):
    model = bayrel.Model({"A": {"failure": f"0.5 / {name}"}}, parameters={name: 5})
    assert (model.analyze().probability("A", "failed"), model.analyze().time_unit) == (0.1, None)


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        ({"life": "exponential(mean=50 FIT)"}, '"mean" is a rate, where a time belongs'),
        ({"life": "exponential(rate=3 years)"}, '"rate" is a time, where a rate belongs'),
        ({"life": "exponential(mean=2 * lam)"}, "is a rate, where a time belongs"),
        ({"life": "exponential(mean=prior)"}, '"prior" is a rate, where a time belongs'),
        ({"life": "exponential(rate=lognormal(median=1 year, error_factor=3))"}, "is a time, where a rate"),
        ({"life": "weibull(shape=2 h, scale=1)"}, "where a plain number belongs"),
        ({"life": "exponential(rate=1)", "test_interval": "2 /year"}, "is a rate, where a time belongs"),
        ({"life": "exponential(rate=1)", "repair": "2 /day"}, "is a rate, where a time belongs"),
        ({"failure": "0.03 /year"}, "is a rate, where a plain number belongs"),
        ({"failure": "1 - exp(-lam)"}, "an exponent is a rate"),
        ({"life": "exponential(mean=1 year + lam)"}, "mixes a time with a rate"),
        ({"life": "exponential(mean=3 fortnights)"}, '"fortnights" is not a known unit'),
        ({"life": "exponential(rate=3 /fortnight)"}, '"fortnight", which is not a parameter'),
        ({"life": "exponential(rate=lam / d)"}, '"d", which is not a parameter'),
    ],
)
def test_a_wrong_unit_is_refused(node, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.Model({"A": node}, parameters={"lam": "50 FIT", "prior": "gamma(shape=2, rate=10 years)"})


def test_no_unit_converts_to_cycles():
    with pytest.raises(bayrel.InputError, match="cycles"):
        failure("exponential(mean=1 year)", time_unit="cycles")


def test_flags_take_units(tmp_path, capsys):
    path = tmp_path / "m.yaml"
    path.write_text("time_unit: day\nparameters: {lam: 1e-3}\nnodes:\n  A: {life: exponential(rate=lam)}\n")

    def run(*words):
        status = main([words[0], str(path), *words[1:], "--json"])
        out, error = capsys.readouterr()
        return error if status else json.loads(out)

    (result,) = run("analyze", "--time", "2 years", "--set", "lam=1 /year", "--given", "A=working@12 months")["results"]
    assert result["time"] == 730
    assert result["nodes"]["A"]["working"] == pytest.approx(math.exp(-1))
    sweep = run("sensitivity", "--time", "1 year", "--sweep", "lam=1/year:2/year:2")["sweeps"]["lam"]
    assert [each["probability"] for each in sweep] == pytest.approx([-math.expm1(-1), -math.expm1(-2)])
    assert "is a rate, where a time belongs" in run("analyze", "--time", "5 FIT")
    assert "is a time, where a rate belongs" in run("analyze", "--time", "1", "--set", "lam=5 years")
    assert "negative" in run("analyze", "--time=-5 years")


def test_times_in_data_are_converted():
    nodes = {"A": {"life": "exponential(rate=gamma(shape=1, rate=1 year))"}}
    model = bayrel.Model(nodes, time=1)

    def mean(heading, cells):
        data = {"node": ["A", "A"], "failures": [1, 2], heading: cells}
        return model.fit(data, seed=1).parameters["A.life.rate"].mean

    assert (
        mean("exposure (years)", [1, 2])
        == mean("exposure", ["12 months", "730 days"])
        == mean("exposure", [8760, 17520])
    )
    with pytest.raises(bayrel.InputError, match='"5" needs a unit'):
        mean("exposure", ["5", "2 years"])
