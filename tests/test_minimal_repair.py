"""Units that keep their age through a repair, and the histories of repaired units."""

import math

import numpy as np
import pytest
from scipy import stats

import bayrel

WEAR = {"life": "weibull(shape=2, scale=10)", "repair_to": "old"}
COSTS = {"failure": 4, "replacement": 9}


def by_events(repair, end, limit=math.inf, count=40_000):
    """The share that is down at the end, and the mean number of failures, of units simulated here."""
    random = np.random.default_rng(1)
    now, age, failures, down = np.zeros((4, count))
    while (running := now < end).any():
        reached = 10 * np.sqrt((age / 10) ** 2 + random.standard_exponential(count))
        failed = running & (reached < limit)
        now, age = now + np.minimum(reached, limit) - age, np.where(failed, reached, 0)
        failed &= now < end
        now += failed * repair(random, count)
        failures, down = failures + failed, down + (failed & (now > end))
    return down.mean(), failures.mean()


def test_repaired_at_once_it_is_a_poisson_process():
    found = bayrel.Model({"A": WEAR | {"repair": 0}}).availability(time=25)
    at = found.at()
    assert (at.unavailability, at.frequency, at.expected_failures) == pytest.approx((0, 0.5, 6.25))
    assert at.unreliability == pytest.approx(-math.expm1(-6.25))
    assert found.long_run is None
    assert "never settles" in found.warnings[0]


@pytest.mark.parametrize(
    ("more", "repair", "method"),
    [
        ({"repair": 2}, lambda random, count: 2, "exact"),
        ({"repair": "gamma(shape=3, rate=2)"}, lambda random, count: random.gamma(3, 0.5, count), "exact"),
        ({"repair": "uniform(1, 3)"}, lambda random, count: random.uniform(1, 3, count), "sampled"),
        ({"repair": 2, "replace_at_age": 12}, lambda random, count: 2, "sampled"),
    ],
)
def test_repairs_that_take_time(more, repair, method):
    down, failures = by_events(repair, 25, more.get("replace_at_age", math.inf))
    found = bayrel.Model({"A": WEAR | more}).availability(time=25, seed=1)
    assert found.method == method
    assert found.at().unavailability == pytest.approx(down, abs=0.01)
    assert found.at().expected_failures == pytest.approx(failures, rel=0.01)


@pytest.mark.parametrize("key", ["replace_every", "replace_at_age"])
def test_the_best_period_is_that_of_barlow_and_hunter(key):
    found = bayrel.Model({"A": WEAR | {"repair": 0, key: 5, "costs": COSTS}}).optimize({f"A.{key}": (2, 100)})
    assert (found.best[f"A.{key}"], found.cost_rate) == pytest.approx((15, 1.2), rel=1e-3)


def test_the_long_run_with_an_age_limit():
    model = bayrel.Model({"A": WEAR | {"repair": "uniform(1, 3)", "replace_at_age": 20, "costs": COSTS}})
    found = model.availability().long_run
    assert (found.unavailability, found.frequency, found.cost_rate) == pytest.approx((8 / 28, 4 / 28, 25 / 28))


HISTORIES = {"unit": [2, 1, 1, 1, 2, 3], "time": [6, 4, 12, 9, 8, 10], "status": [*"ffsffs"]}


def engine(**more):
    node = {"life": "weibull(shape=2, scale=rate ** -0.5)", "repair": 0, **more}
    return bayrel.Model({"A": node}, parameters={"rate": "gamma(shape=2, rate=100)"}, time=5)


@pytest.mark.parametrize(("repair_to", "squares"), [("old", 144 + 64 + 100), ("new", 16 + 25 + 9 + 36 + 4 + 100)])
def test_histories_give_the_conjugate_posterior(repair_to, squares, tmp_path):
    found, law = (
        engine(repair_to=repair_to).fit(HISTORIES, seed=1, draws=4000),
        stats.gamma(6, scale=1 / (100 + squares)),
    )
    assert found.parameters["rate"].mean == pytest.approx(law.mean(), abs=4 * found.parameters["rate"].error)
    assert found.conflicts[0].observed == 4
    found.save(tmp_path / "saved")
    curve = bayrel.load_posterior(tmp_path / "saved")._recurrences["A"]
    assert curve.seen == pytest.approx([0, 1 / 3, 2 / 3, 1, 1.5, 1.5])
    lives = np.random.default_rng(1).weibull(2, (20, 20_000)) / np.sqrt(law.rvs(20_000, random_state=1))
    expected = 144 * law.mean() if repair_to == "old" else (lives.cumsum(axis=0) < 12).sum(axis=0).mean()
    assert curve.mean[-1] == pytest.approx(expected, rel=0.06)


def test_a_history_may_span_tables_and_start_late():
    failures = {"Serial No": [7, 7], "Hours": [6, 9], "Event": [1, 1], "entry": [5, None]}
    ends = {"unit": ["7.0"], "time": [11], "status": ["suspended"]}
    found = engine(repair_to="old").fit([failures, ends], seed=1, draws=4000).parameters["rate"]
    assert found.mean == pytest.approx(4 / (100 + 121 - 25), abs=4 * found.error)


def test_a_unit_with_dates_is_watched_until_it_was_last_seen():
    day = "2024-01-01 {}:00".format
    table = {"unit": ["A", "A"], "installed": [day("00")] * 2, "failed": [day("06"), day("09")]}
    found = engine(repair_to="old").fit(table | {"last seen": [day(11)] * 2}, seed=1, draws=4000).parameters["rate"]
    assert found.mean == pytest.approx(4 / (100 + 121), abs=4 * found.error)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"status": [*"fsfffs"]}, r':5: column "time": unit "1" fails at 9, after its suspension at 4 \(.*:3\)'),
        ({"status": [*"ffssfs"]}, 'unit "1" is suspended twice'),
        ({"time": [6, 4, 12, 4, 8, 10]}, "at the very age of its last repair"),
    ],
)
def test_bad_histories_get_their_cause(change, cause, tmp_path):
    rows = zip(*(HISTORIES | change).values(), strict=True)
    (tmp_path / "a.csv").write_text("unit,time,status\n" + "".join(f"{u},{t},{s}\n" for u, t, s in rows))
    with pytest.raises(bayrel.InputError, match=cause):
        engine().check(data=tmp_path / "a.csv")


@pytest.mark.parametrize("life", ["weibull(shape=0.5, scale=4)", "gamma(shape=0.6, rate=1)"])
def test_a_hazard_that_is_infinite_when_new(life):
    model = bayrel.Model({"A": {"life": life, "repair": 0, "repair_to": "old", "replace_every": 9}})
    gained, found = 1.5 if "weibull" in life else -stats.gamma(0.6).logsf(9), model.availability(time=27)
    assert (found.at().expected_failures, found.long_run.frequency) == pytest.approx((3 * gained, gained / 9), rel=1e-5)
