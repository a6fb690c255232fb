"""Averages and frequencies of maintained systems, against closed forms and generator matrices written out by hand."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, optimize, stats

import bayrel
from bayrel import InputError, Model


def unit(rate, repair=None, **more):
    return {
        "life": f"exponential(rate={rate})",
        **({"repair": f"exponential(rate={repair})"} if repair else {}),
        **more,
    }


def chain(size, rates):
    generator = np.zeros((size, size))
    for (source, target), rate in rates.items():
        generator[source, target] = rate
    return generator - np.diag(generator.sum(axis=1))


def agrees_with_chain(model, generator, failed, time):
    """The chain starts in state 0."""
    size = len(generator)
    down = np.isin(np.arange(size), failed)
    onsets = ~down * (generator @ down)
    both = linalg.expm(time * np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]))[0]
    now, spent = both[:size], both[size:]
    steady = linalg.null_space(generator.T)[:, 0]
    steady /= steady.sum()
    found = model.availability(time=time)
    (at,) = found.results
    assert found.method == "exact"
    assert (at.unavailability, at.frequency) == approx((now @ down, now @ onsets), rel=1e-6)
    assert (at.mean_unavailability, at.expected_failures) == approx((spent @ down / time, spent @ onsets), rel=1e-6)
    absorbing = generator * ~down[:, None]
    lasted = linalg.expm(time * absorbing)[0]
    assert at.unreliability == approx(lasted @ down, rel=1e-6)
    assert (found.long_run.unavailability, found.long_run.mtbf) == approx(
        (steady @ down, 1 / (steady @ onsets)), rel=1e-6
    )
    first = model.analyze(time=time, hazard=True, lives=[0.1])
    assert first.results[0].hazard == approx(lasted @ onsets / (lasted @ ~down), rel=1e-6)
    assert linalg.expm(first.lives[0.1] * absorbing)[0] @ down == approx(0.1, rel=1e-6)


PAIR = {"A": unit(1, 5), "B": unit(2, 3)}
BOTH = {(0, 1): 1, (0, 2): 2, (1, 0): 5, (2, 0): 3, (1, 3): 2, (2, 3): 1, (3, 2): 5, (3, 1): 3}


@pytest.mark.parametrize(
    ("gate", "failed"),
    [({"and": ["A", "B"]}, [3]), ({"or": ["A", "B"]}, [1, 2, 3]), ({"xor": ["A", "B"]}, [1, 2])],
)
def test_independent_repairs(gate, failed):
    agrees_with_chain(Model(PAIR | {"Top": gate}), chain(4, BOTH), failed, 0.7)


def test_one_crew_serves_in_order():
    model = Model(PAIR | {"Top": {"and": ["A", "B"]}}, crews={"Shop": {"members": ["A", "B"], "size": 1}})
    rates = {(0, 1): 1, (0, 2): 2, (1, 0): 5, (2, 0): 3, (1, 3): 2, (2, 4): 1, (3, 2): 5, (4, 1): 3}
    agrees_with_chain(model, chain(5, rates), [3, 4], 0.7)


def test_a_markov_node():
    moves = [("good", "worn", 2), ("worn", "failed", 1), ("worn", "good", 3), ("failed", "good", 4)]
    node = {"states": ["good", "worn", "failed"], "transitions": [{"from": a, "to": b, "rate": r} for a, b, r in moves]}
    agrees_with_chain(Model({"Top": node}), chain(3, {(0, 1): 2, (1, 2): 1, (1, 0): 3, (2, 0): 4}), [2], 1.3)


def test_shares_of_the_failures_and_their_cost():
    nodes = {"A": unit(1, 5, costs={"failure": 7}), "B": unit(2, 3), "Top": {"and": ["A", "B"]}}
    found = Model(nodes, downtime_cost=100).availability().long_run
    by_a, by_b = 5 / 6 * 2 / 5, 3 / 5 * 2 / 6
    assert found.components["A"].failure_share == approx(by_a / (by_a + by_b))
    assert found.cost_rate == approx(7 * 5 / 6 + 100 / 6 * 2 / 5)


def test_a_test_that_finds_a_part_and_takes_time():
    rate, interval, coverage = 1e-3, 100, 0.7
    model = Model({"Top": unit(rate, test_interval=interval, test_coverage=coverage)})
    kept = 1 - (1 - coverage) * -math.expm1(-rate * interval)
    mean = sum(1 - kept**n * -math.expm1(-rate * interval) / (rate * interval) for n in range(5)) / 5
    assert model.sil(time=5 * interval).pfd_avg == approx(mean, rel=1e-7)
    outage = Model({"Top": unit(1e-12, test_interval=100, test_duration=2)}).availability().long_run
    assert (outage.unavailability, outage.frequency) == approx((0.02, 0.01), rel=1e-6)


def test_a_fixed_repair_of_a_worn_unit():
    found = Model({"Top": {"life": "weibull(shape=3, scale=10)", "repair": 2}}).availability(time=1.5)
    life = stats.weibull_min(3, scale=10)
    assert found.results[0].unavailability == approx(life.cdf(1.5), rel=1e-6)
    assert (found.long_run.mean_up_time, found.long_run.mean_down_time) == approx((life.mean(), 2), rel=1e-6)


def test_the_best_age_to_replace_at():
    node = {"life": "weibull(shape=3, scale=10)", "repair": 0, "replace_at_age": 5}
    model = Model({"Top": node | {"costs": {"failure": 9, "replacement": 1}}})
    life = stats.weibull_min(3, scale=10)
    best = optimize.minimize_scalar(
        lambda age: (9 * life.cdf(age) + life.sf(age)) / integrate.quad(life.sf, 0, age)[0], bounds=(1, 20)
    )
    found = model.optimize({"Top.replace_at_age": (1, 20)})
    assert found.best["Top.replace_at_age"] == approx(best.x, rel=2e-3)
    assert found.cost_rate == approx(best.fun, rel=1e-6) and not found.warnings
    assert "edge" in model.optimize({"Top.replace_at_age": (6, 20)}).warnings[0]


def test_a_phased_mission():
    phases = [{"until": 1, "needs": "Both", "stress": {"A": 3, "B": 3}}, {"until": 4, "needs": "One"}]
    nodes = {"A": unit(0.1), "B": unit(0.1), "Both": {"series": ["A", "B"]}, "One": {"parallel": ["A", "B"]}}
    found = Model(nodes | {"Top": {"phases": phases}}).analyze(time=[0.5, 6])
    expected = [1 - math.exp(-0.3), 1 - math.exp(-0.6) * (1 - math.expm1(-0.5) ** 2)]
    assert [each.nodes["Top"]["failed"] for each in found.results] == approx(expected, rel=1e-9)


def test_the_confidence_in_a_band():
    model = Model({"Top": unit("r", test_interval=1000)}, parameters={"r": "gamma(shape=2, rate=2e6)"}, time_unit="h")
    found = model.sil(time=1000, seed=1)
    limit = optimize.brentq(lambda x: 1 + math.expm1(-x) / x - 1e-3, 1e-4, 1) / 1000
    assert found.confidence["3"] == approx(stats.gamma(2, scale=5e-7).cdf(limit), abs=0.01)


def test_each_unit_has_a_rate_of_its_own():
    parameters = {"r": {"distribution": "gamma(shape=3, rate=2)", "per_unit": True}}
    found = Model({"Top": unit("r", 4)}, parameters=parameters).availability().long_run
    assert found.unavailability == approx(stats.gamma(3, scale=0.5).expect(lambda r: r / (r + 4)), rel=1e-4)


def test_schedules_that_never_repeat_together_are_independent():
    nodes = {"A": unit(1e-3, test_interval=100), "B": unit(2e-3, test_interval=100 * math.pi)}
    found = Model(nodes | {"Top": {"and": ["A", "B"]}}).availability(seed=1).long_run
    assert found.unavailability == approx(math.prod(1 + math.expm1(-x) / x for x in (0.1, 0.2 * math.pi)), rel=1e-5)


REPAIRED = "  A: {life: exponential(rate=1), repair: 1}\n"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"nodes:\n{REPAIRED}  B: {{life: exponential(rate=1)}}\ncrews:\n  S: {{members: [A, B]}}", 5, "repair"),
        (
            f"nodes:\n{REPAIRED}  M:\n    phases:\n    - {{until: 5, needs: A}}\n    - {{until: 2, needs: A}}",
            6,
            "after",
        ),
        ("nodes:\n  A:\n    states: [up, down]\n    transitions:\n    - {from: up, to: dwn, rate: 1}", 5, "dwn"),
        ("nodes:\n  A: {life: exponential(rate=1), test_coverage: 0.5}", 2, "test_interval"),
    ],
)
def test_bad_models_are_named_by_line(tmp_path, text, line, cause):
    (path := tmp_path / "m.yaml").write_text(text)
    with pytest.raises(InputError, match=f"m.yaml:{line}: .*{cause}"):
        bayrel.load(path)


def test_questions_with_no_answer():
    tested = unit(1e-3, test_interval=100)
    with pytest.raises(InputError, match="time unit"):
        Model({"Top": tested}, time_unit="laps").sil(time=1000, mode="high")
    with pytest.raises(InputError, match="cost"):
        Model({"Top": tested}).optimize({"Top.test_interval": (10, 1000)})
    with pytest.raises(InputError, match="unavailability"):
        Model({"Top": tested | {"costs": {"test": 1}}}).optimize(
            {"Top.test_interval": (10, 99)}, max_unavailability=1e-4
        )


@pytest.mark.parametrize("key", ["replace_every", "replace_at_age"])
def test_a_hazard_that_is_infinite_in_each_new_unit(key):
    node = {"life": "weibull(shape=0.5, scale=100)", "repair": "exponential(mean=1)", key: 50, "costs": {"failure": 2}}
    found = Model({"Top": node}).availability(time=120)
    random, counts = np.random.default_rng(1), np.zeros(100_000)
    now = np.zeros(len(counts))
    while (now < 120).any():
        due = 50 * (now // 50 + 1) if key == "replace_every" else now + 50
        failed = now + 100 * random.weibull(0.5, len(now))
        counts += (failed < due) & (failed < 120)
        back = failed + random.exponential(1, len(now))
        now = np.where(failed < due, np.minimum(back, due) if key == "replace_every" else back, due)
    assert found.results[0].expected_failures == approx(counts.mean(), abs=4.5 * counts.std() / len(counts) ** 0.5)
    assert found.long_run.cost_rate == approx(2 * found.long_run.frequency) and found.long_run.mtbf > 50
