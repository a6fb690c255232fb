"""Safety functions as an engineer writes them: coverages, records of proof tests, and the usual slips."""

import math

import pytest

import bayrel

PAIR = """
time: 12000
downtime_cost: 100
parameters: {{rate: {rate}, interval: 8760}}
nodes:
  V: {{copies: 2, life: exponential(rate=rate), test_interval: interval, {more}}}
  S: {{and: ["V[*]"]}}
"""
SHARED = 'common_causes: {G: {members: ["V[*]"], beta: 0.1}}'
PRIOR = '"gamma(shape=1, mean=2e-6)"'


@pytest.fixture
def pair(write):
    return lambda more="", rate="1e-6", rest="": write("pair.yaml", PAIR.format(more=more, rate=rate) + rest)


@pytest.mark.parametrize("repair", ["", ", repair: 0"])
def test_detected_failures_that_are_mended_at_once_over_many_tests(write, repair):
    valve = f"{{life: exponential(rate=2.5e-6), test_interval: 8760, diagnostic_coverage: 0.6{repair}}}"
    model = bayrel.load(write("valve.yaml", f"time: 87600\ntime_unit: h\nnodes:\n  V: {valve}"))
    hazard = 1e-6 * 8760
    assert model.sil().pfd_avg == pytest.approx(1 + math.expm1(-hazard) / hazard, rel=1e-7)
    found = model.availability(time=40 * 8760 + 1000).results[0]
    assert found.unavailability == pytest.approx(-math.expm1(-1e-3), rel=1e-7)


@pytest.mark.parametrize(
    "more",
    ["test_coverage: 0.9", "diagnostic_coverage: 0.6", "diagnostic_coverage: 0.6, repair: exponential(mean=8)"],
)
def test_a_common_cause_of_members_with_coverage_can_be_held(pair, more):
    alone = bayrel.load(pair(more, "0.9e-6")).availability().results[0].unavailability
    model = bayrel.load(pair(more, rest=SHARED))
    assert model.importance().components["G[V[1], V[2]]"].birnbaum == pytest.approx(1 - alone, rel=1e-7)
    for state, expected in {"failed": 1, "working": alone}.items():
        found = model.availability(force={"G[V[1], V[2]]": state}).results[0]
        assert found.unavailability == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("more", "time", "is_warned"),
    [
        ("test_coverage: 0.7", 8760, True),
        ("test_coverage: 0.7", 9000, False),
        ("test_coverage: 1", 8760, False),
        ("test_coverage: 0.7, replace_every: 17520", 17520, False),
    ],
)
def test_records_of_imperfect_tests_are_warned_of(pair, write, command, more, time, is_warned):
    table = write("tests.csv", f"node,tested,failed,time\nV[*],100,3,{time}\n")
    status, _, errors = command("check", pair(more, PRIOR), "--data", table)
    assert (status, "TOO LOW" in errors) == (0, is_warned)


def test_the_long_run_says_why_it_is_all_downtime(pair, command):
    vary = "--vary", "interval=4380,8760"
    for verb, *flags in [["availability"], ["optimize", *vary], ["optimize", *vary, "--max-unavailability", 0.01]]:
        _, output, errors = command(verb, pair("test_coverage: 0.9"), *flags)
        assert "replace_every" in errors
        assert " -" not in "".join(line for line in output.splitlines() if line.startswith("availability"))
        assert "replace_every" not in command(verb, pair("test_coverage: 0.9, replace_every: 87600"), *flags)[2]


@pytest.mark.parametrize(
    "log",
    [
        "Tag,Date,Result\nV[1],2020-03-01,Pass\nV[2],2020-03-01,FAIL\nV[1],2021-03-01,Pass\n",
        "Proof tests;;\r\nTag;Test date;As found\r\nV[1];01.03.2020;OK\r\nV[2];01.03.2020;Failed\r\nV[1];;OK\r\n",
        "node,result\nV[1],passed\nV[2],failed\nV[1],passed\n",
    ],
)
def test_a_log_of_tests_reads_as_its_counts(pair, write, log):
    model = bayrel.load(pair(rate=PRIOR))
    tables = write("log.csv", log), write("counts.csv", "node,tested,failed\nV[1],2,0\nV[2],1,1\n")
    ours, theirs = (model.fit(data=each, seed=1, draws=200).summary("S", "failed").mean for each in tables)
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Tag,Result\nV[1],Pass\nV[2],Deferred\n", 'neither "pass" nor "fail"'),
        ("Tag,Tests,Failures\nV,100,3\n", '"V[*]"'),
    ],
)
def test_slips_in_records_are_named(pair, write, command, table, message):
    status, _, errors = command("check", pair(rate=PRIOR), "--data", write("tests.csv", table))
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(
    ("more", "hint"), [("mttr: 8", '"repair"'), ("pst: 2190", "in series"), ("coverage: 0.9", '"test_coverage"')]
)
def test_the_standards_words_lead_to_our_keys(pair, more, hint):
    with pytest.raises(bayrel.InputError, match=hint):
        bayrel.load(pair(more))
