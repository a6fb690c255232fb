"""Tables under the headings that people use mean what they would under ours."""

import pytest

import bayrel
from bayrel._data.observations import Exposure, Lifetime, Seen
from bayrel._data.records import Layout, read_records
from bayrel._data.statements import read_statements
from bayrel._formats.tables import read_table

UNIT = {"Unit": {"life": "exponential(rate=gamma(shape=1, mean=1e-3))"}}
SKID = UNIT | {"Valve": {"failure": "beta(1, 9)"}, "System": {"series": ["Unit", "Valve"]}}
WEAR = {"M": {"states": ["ok", "worn", "dead"], "probabilities": "dirichlet(1, 1, 1)"}}
LIVES = {Lifetime("Unit", 300, True, None, None): 2, Lifetime("Unit", 900, False, None, None): 40}


@pytest.fixture
def read(write):
    def read(text, nodes=UNIT, **keys):
        return bayrel.Model(nodes, time=1000, **keys)._study(write("d.csv", text), {}).belief.observations

    return read


def tallies(time, *counts, node="Unit"):
    return {Seen(((node, (state,)),), (), time): count for state, count in enumerate(counts)}


@pytest.mark.parametrize(
    ("header", "failed", "suspended"),
    [
        ("time,status,Qty", "F", "S"),
        ("Time (h),STATUS,Quantity [pcs]", "1", "0"),
        ("hours,event,n", "1", "0"),
        ("Age,delta,freq", "1.0", "0.0"),
        ("time_to_failure,censored,No. of units", "0", "1"),
        ("Operating hours,Suspended?,Number", "no", "yes"),
        ("time_h,censored,units", "F", "T"),
        ("time,event,count", "T", "F"),
        ("time,censored,count", "F", "S"),
        ("time,failed,count", "TRUE", "FALSE"),
        ("State End Time,State F or S,Number in State", "F", "S"),
        ("time,state,count", "failed", "running"),
        ("time,status (0=failed),count", "0", "1"),
        ("time,censor (1=failure; 2=suspension),count", "1", "2"),
        ("time,censored (1=yes),count", "0", "1"),
    ],
)
@pytest.mark.parametrize("node", [None, "node", "Component"])
def test_lifetimes(read, header, failed, suspended, node):
    lines = [header, f"300,{failed},2", f"900,{suspended},40"]
    if node:
        lines = [f"{name},{line}" for name, line in zip([node, "Unit", "Unit"], lines, strict=True)]
    assert read("\n".join(lines)).counts == LIVES


@pytest.mark.parametrize(
    ("text", "nodes", "meant"),
    [
        ("node,tested,failures\nUnit,10,2", SKID, tallies(1000, 8, 2)),
        ("node,demands,failed\nUnit,10,2", SKID, tallies(1000, 8, 2)),
        ("Trials,Successes,Hours\n10,8,24", UNIT, tallies(24, 8, 2)),
        ("n,# failed\n10,2", UNIT, tallies(1000, 8, 2)),
        ("Units tested,Number of failures\n10,2", UNIT | WEAR, tallies(1000, 8, 2)),
        ("working,failed\n8,2", UNIT, tallies(1000, 8, 2)),
        ("ok,worn,dead\n5,3,2", SKID | WEAR, tallies(1000, 5, 3, 2, node="M")),
        ("Unit,Qty,Age (h)\nworking,8,24\nfailed,2,24", SKID, tallies(24, 8, 2)),
        ("failures,Running hours\n3,5000", SKID, {Exposure(("Unit", (1,)), 3, 5000): 1}),
        ("node,events,time\nUnit,3,5000", SKID, {Exposure(("Unit", (1,)), 3, 5000): 1}),
        ("unit,time,status,count\n17,300,F,2\n18,900,S,40", UNIT, LIVES),
        ("time,status,censored,count,qty\n300,F,0,2,2\n900,S,1,40,40", UNIT, LIVES),
        ("time,status,count,cycles,units,event\n300,F,2,7,h,leak\n900,S,40,9,h,end", UNIT, LIVES),
        ("time,status,qty\n300 h,F,2\n900hrs,S,40", UNIT, LIVES),
        ("time,status,qty\n[h],,pcs\n300,F,2\n900,S,40", UNIT, LIVES),
        ("time\uff08h\uff09,status,count\n300,F,2\n900,S,40", UNIT, LIVES),
        ("Unit,qty\nworking.,8\n\uff46ailed,2", UNIT, tallies(1000, 8, 2)),
        ("node,tested,failed,T,cycles\nUnit,10,2,85,300", UNIT, tallies(1000, 8, 2)),
        ("node,tested,failed,demands,failed (%)\nUnit,10,2,77,20", UNIT, tallies(1000, 8, 2)),
    ],
)
def test_other_kinds(read, text, nodes, meant):
    assert read(text, nodes).counts == meant


def test_the_name_of_a_node_or_a_state_wins(read):
    nodes = {"N": {"states": [2, 1, 0], "probabilities": "dirichlet(1, 1, 1)"}}
    assert list(read("N\n2", nodes).counts.values()) == [1]
    nodes = {"M": {"states": ["success", "n", "fail"], "probabilities": "dirichlet(1, 1, 1)"}}
    assert read("node,success,n,fail\nM,5,3,2", nodes).counts == tallies(1000, 5, 3, 2, node="M")


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        ("300,F,300,", (300, True, None, None)),
        ("700,F,0,300", (700, True, 300, 300)),
        ("700,F,0,0", (700, True, 0, None)),
        ("700,S,700,", (700, False, None, None)),
    ],
)
def test_intervals(read, row, meant):
    assert read(f"time,status,after,entry\n{row}").counts == {Lifetime("Unit", *meant): 1}


@pytest.mark.parametrize(
    ("text", "nodes", "line", "cause"),
    [
        ("time,status\n5,F", SKID, 1, "could be of Unit, System"),
        ("tested,failed\n5,1", SKID, 1, "could be of Unit, Valve, System"),
        ("time,status\n5,F", WEAR, 1, "no node of the model"),
        ("time,status,count,qty\n5,F,1,2", UNIT, 1, 'both mean "count"'),
        ("time,event,censored\n5,1,1", UNIT, 1, 'both mean "status"'),
        ("hours,age,status\n5,6,F", UNIT, 1, 'both mean "time"'),
        ("time,cens\n5,1", UNIT, 2, "could mean either"),
        ("time,status (1=replaced)\n5,1", UNIT, 2, "neither failed nor suspended"),
        ("time,n,failed\n5,10,1", UNIT, 1, "counts or lifetimes"),
        ("failures,demands,hours\n2,10,500", UNIT, 1, "counts or exposure"),
        ("time (days),entry (h),status\n5,1,F", UNIT, 1, "is in hours, but the column"),
        ("node,time (1000 h),status\nUnit,5,F", UNIT, 1, 'needs a column "time"'),
        ("time,status\n5 h,F\n2 days,S", UNIT, 3, '"2 days" is in days, but "5 h" is in hours'),
        ("time,status,qty\n5,F,12 boxes", UNIT, 2, "is not a number"),
        ("time,status,count\n5,F,-", UNIT, 2, 'column "count" holds a dash'),
        ("Unit,qty\nfailed,3\nworking,\u2014", UNIT, 3, 'column "qty" holds a dash'),
        ("time,status,qty\n5,F,?", UNIT, 2, 'column "qty" holds only'),
        ("time,status\n4,F\n,F", UNIT, 3, 'column "time" is empty'),
        ("time,status\n5,-", UNIT, 2, 'column "status" holds a dash'),
        ("node,time,status\n-,5,F", UNIT, 2, 'column "node" holds a dash'),
        ("node,tested,failed\nUnit,5,-", UNIT, 2, 'column "failed" holds a dash'),
        ("node,tested,failed\nUnit,,1", UNIT, 2, 'column "tested" is empty'),
        ("node,failures,exposure\nUnit,-,10", UNIT, 2, 'column "failures" holds a dash'),
    ],
)
def test_what_is_asked_about(read, text, nodes, line, cause):
    with pytest.raises(bayrel.InputError, match=cause) as error:
        read(text, nodes)
    assert error.value.line == line


def test_a_unit_of_time_is_the_models(read):
    assert not read("Time [hrs],status\n5,F", time_unit="h").warnings
    assert "time_unit: days" in read("days,status\n5,F").warnings[0]
    with pytest.raises(bayrel.InputError, match="is in cycles, but the model is in hours"):
        read("cycles,status\n5,F", time_unit="h")


@pytest.mark.parametrize(
    ("text", "units", "warning"),
    [
        ("Rig 4,spring\ntime,status,who,temperature\n5,F,x,80", 1, 'numbers in "temperature" were NOT USED'),
        ("number,time,status\n1,5,F\n2,6,F\n3,7,S", 3, 'numbers in "number" were NOT USED'),
        ("no.,time,status\n4711,5,F\n5120,6,F\n9001,7,S", 3, 'numbers in "no." were NOT USED'),
        ("time,status,frequency\n5,F,49.5", 1, 'numbers in "frequency" were NOT USED'),
        ("time,,status\n5,12,F", 1, "numbers in column 2 were NOT USED"),
        ("time,status,n\n5,F,1\n6,F,2\n7,S,240", 243, '"n" was read as "count"'),
        ("time,status,count\n5,F,4\n6,F,", 5, 'd.csv:3: column "count" is empty'),
        ("tested,failed,time\n5,1,?", 5, "taken as the model's time, 1000"),
    ],
)
def test_what_may_make_the_result_wrong_is_said_first(read, text, units, warning):
    observations = read(text)
    assert sum(observations.counts.values()) == units
    assert warning in observations.warnings[0]


@pytest.mark.parametrize(
    ("text", "names", "units"),
    [
        ("A,B,Qty\nok,ok,30\nbad,ok,2\nok,bad,5", "AB", 37),
        ("A,B,n\nok,ok,30\nbad,ok,2\nok,bad,5", "AB", 37),
        ("A,B,N\n0,1,2\n1,2,0\n2,0,1\n2,2,2", "ABN", 4),
        ("A,B,N\nok,ok,50\nok,ok,60\nbad,bad,50", "ABN", 3),
    ],
)
def test_counts_in_records_to_learn_from(write, text, names, units):
    records = read_records(read_table(write("d.csv", text), []), Layout(), [])
    assert (records.names, records.weights.sum()) == (tuple(names), units)


def test_a_full_stop_makes_no_new_state(write):
    records = read_records(read_table(write("d.csv", "A\nworking\nfailed\nfailed.\n\uff46ailed"), []), Layout(), [])
    assert records.codes.tolist() == [[0, 1, 1, 1]]


def test_doubts_in_records_to_learn_from(write):
    text, warnings = "A,B,seen\nok,ok,30\nbad,ok,2\nok,bad,5", []
    read_records(read_table(write("d.csv", text), []), Layout(), warnings)
    assert '"seen" was read as a node' in warnings[0]
    with pytest.raises(bayrel.InputError, match='csv:3: column "count" holds a dash'):
        bayrel.learn(write("d.csv", text.replace("seen", "count").replace("2", "-")))


@pytest.fixture
def stated(write):
    return lambda text: read_statements(read_table(write("d.csv", text), []), bayrel.Model(UNIT | WEAR)._system, [])


@pytest.mark.parametrize(
    "text", ["state,P\nworn,0.05", "Part,State,Probability (%)\nM,worn,5", "node,state,probability\nM,worn,5 %"]
)
def test_statements(stated, text):
    assert [(each.event, each.probability) for each in stated(text)] == [(("M", (1,)), 0.05)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node,state,probability,gievn\nM,worn,0.1,Unit=failed", 'Did you mean "given"'),
        ("node,state,probability\nM,,0.1", 'column "state" is empty'),
        ("node,state,probability\nM,worn,-", 'column "probability" holds a dash'),
    ],
)
def test_mistakes_in_statements(stated, text, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        stated(text)
