"""Where maintenance met other features wrongly, each against a closed form."""

import csv
import math

import pytest
from scipy import stats

import bayrel
from bayrel._inference.availability import population

REPAIRED = {"life": "exponential(rate=1)", "repair": "exponential(rate=2)"}
CHAIN = {
    "states": ["working", "failed"],
    "transitions": [{"from": "working", "to": "failed", "rate": 1}, {"from": "failed", "to": "working", "rate": 2}],
}


@pytest.fixture(autouse=True)
def few_histories(monkeypatch):
    monkeypatch.setattr(population, "_HISTORIES_EFFORT", 1e7)


def near(record, key, expected):
    return getattr(record, key) == pytest.approx(expected, abs=4.5 * (record.errors or {}).get(key, 0) + 1e-7)


def test_a_later_time_leaves_the_averages_to_an_earlier_one_as_they_are():
    for record in bayrel.Model(nodes={"A": REPAIRED}).availability(time=[0.1, 1, 30]).results:
        downtime = record.time / 3 + math.expm1(-3 * record.time) / 9
        assert record.mean_unavailability == pytest.approx(downtime / record.time, rel=1e-6)
        assert record.expected_failures == pytest.approx(record.time - downtime, rel=1e-6)


def test_a_forced_markov_node_that_costs():
    nodes = {"A": CHAIN | {"costs": {"failure": 4}}, "B": REPAIRED, "Top": {"and": ["A", "B"]}}
    found = bayrel.Model(nodes=nodes).availability(force={"A": "failed"}).long_run
    assert (found.unavailability, found.frequency) == pytest.approx((1 / 3, 2 / 3))


def test_a_row_at_the_age_of_replacement_is_what_was_found(tmp_path):
    model = bayrel.Model(nodes={"A": {"life": "exponential(rate=1)", "replace_at_age": 0.5}})
    model.simulate(tmp_path / "rows.csv", rows=2000, time=0.5, seed=1)
    with (tmp_path / "rows.csv").open(encoding="utf-8-sig") as file:
        failed = sum(row["A"] == "failed" for row in csv.DictReader(file))
    assert failed / 2000 == pytest.approx(-math.expm1(-0.5), abs=0.05)


@pytest.mark.parametrize("key", ["replace_every", "replace_at_age"])
def test_a_unit_that_is_dead_on_arrival_has_failed_and_costs(key):
    model = bayrel.Model(nodes={"A": {"life": "normal(mean=1, sd=1)", key: 0.5, "costs": {"failure": 1}}})
    result, (dead, failed) = model.availability(time=0.4, seed=1), stats.norm.cdf([-1, -0.5])
    assert near(result.long_run, "cost_rate", failed / 0.5)
    assert near(result.at(), "expected_failures", stats.norm.cdf(-0.6) - dead)


def test_a_replacement_that_puts_in_a_dead_unit_takes_the_top_down():
    model = bayrel.Model(nodes={"A": {"life": "normal(mean=1, sd=1)", "replace_every": 0.5}})
    dead, failed = stats.norm.cdf([-1, -0.5])
    assert near(model.availability(seed=1).long_run, "frequency", (failed - dead + (1 - failed) * dead) / 0.5)


def test_allocation_slows_the_failures_of_a_markov_node():
    result = bayrel.Model(nodes={"A": CHAIN}, time=50).allocate(0.9)
    assert [move["rate"] for move in result.components["A"].transitions] == pytest.approx([2 / 9, 2])
    assert result.components["A"].failure == pytest.approx(0.1)
    assert "Markov node" in str(result)


def test_a_member_that_failed_unseen_in_a_cold_group_is_still_replaced_at_its_age():
    nodes = {"Main": {"life": "exponential(rate=1)", "replace_at_age": 1}, "Spare": REPAIRED}
    model = bayrel.Model(nodes=nodes | {"Top": {"standby": ["Main", "Spare"]}})
    result = model.analyze(time=1.001, nodes="Main", seed=1, draws=200)
    assert result.probability("Main", "failed") < 0.01


def test_a_markov_spare_goes_on_degrading_after_it_has_failed():
    moves = [{"from": "good", "to": "worn", "rate": 1}, {"from": "worn", "to": "broken", "rate": 1}]
    spare = {"states": ["good", "worn", "broken"], "transitions": moves, "failed_states": ["worn", "broken"]}
    nodes = {"Main": {"life": "exponential(rate=1)"}, "Spare": spare, "Top": {"standby": ["Main", "Spare"]}}
    result = bayrel.Model(nodes=nodes).analyze(time=2, nodes="Spare")
    assert result.probability("Spare", "broken") == pytest.approx(stats.gamma.cdf(2, 3))
