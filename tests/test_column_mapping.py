"""A table under any headings means what its mapping says."""

import json
import pickle

import pytest

import bayrel
from bayrel._data.observations import Lifetime

LAW = {"life": "exponential(rate=gamma(shape=1, mean=1e-3))"}
NODES = {"Fan": LAW, "Pump": LAW, "Both": {"series": ["Fan", "Pump"]}}
LIVES = {Lifetime("Fan", 300, True, None, None): 1, Lifetime("Fan", 900, False, None, None): 2}


@pytest.fixture
def read(write):
    def read(text, time_unit=None, **keys):
        model = bayrel.Model(
            NODES, time=10, time_unit=time_unit, data={"file": write("d.csv", text), "node": "Fan"} | keys
        )
        return pickle.loads(pickle.dumps(model))._study(None, {}).belief.observations

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("hours,status\n300,1\n900,0\n900,0", {}),
        ("Std,Censored\n300,0\n900,1\n900,1", {"columns": {"time": "Std"}}),
        ("Std,Censored\n300,0\n900,1\n900,1", {"columns": {"time": "std", "status": "Censored"}, "failed": 0}),
        ("Std,Censored\n300,0\n900,1\n900,1", {"columns": {"time": "std", "status": "Censored"}}),
        ("time,cens\n300,1\n900,0\n900,0", {"failed": 1}),
        ("time,cens\n300,TRUE\n900,FALSE\n900,FALSE", {"failed": 1}),
        ("time,status\n300,2\n900,1\n900,1", {"failed": 2}),
        ("Fans\n\nA;B;W\n300;x;1\n900;y;2", {"columns": {"time": "A", "status": "B", "count": "W"}, "failed": ["x"]}),
        ("time,Run.Time,status\n1,300,F\n2,900,S\n3,900,S", {"columns": {"time": "Run time"}}),
        ("time,status,n\n300,F,7\n900,S,7\n900,S,8", {"columns": {"count": None}}),
        ("T1,C1,T2,C2\n300,F,5,F\n900,S,6,F\n900,S,7,F\n,,8,S", {"columns": {"time": "T1", "status": "C1"}}),
        ("300,1\n900,0\n900,0", {"columns": {"time": 1, "status": 2}}),
        ("a,b\n300,1\n900,0\n900,0", {"columns": {"time": 1, "status": 2}}),
    ],
)
def test_mapped_lifetimes(read, text, keys):
    assert read(text, **keys).counts == LIVES


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("No,Betrieb,Code\n1,300,a\n2,900,b\n3,950,b", {}, "--column time=Betrieb --column status=Code"),
        ("Std Betrieb,status,count\n300,F,1", {}, '--column "time=Std Betrieb"'),
        ("Hours,status\n300,F", {"columns": {"time": "Hour"}}, 'no column "Hour". Did you mean "Hours"'),
        ("Std,status\n300,F", {"columns": {"tmie": "Std"}}, 'Did you mean "time"'),
        ("time,status,w\n300,F,1", {"columns": {"weight": "w"}}, '"weight" is no heading'),
        ("Std,status\nabc,F\n4,F", {"columns": {"time": "Std"}}, 'csv:2: column "Std": "abc" is not a number'),
        ("time,status\n3,1\n4,2", {}, 'csv:3: column "status": "2" .* --failed'),
        ("time,status\n3,1\n4,2", {"failed": 0}, 'says "0". They say 1, 2'),
        ("time,Zensiert\n3,1\n4,0", {"columns": {"status": "Zensiert"}}, "could mean either"),
        ("node,time,status\nPump,3,F", {}, "names its own nodes"),
        ("time,status\n3,F", {"node": "Fen"}, 'Did you mean "Fan"'),
    ],
)
def test_mistakes_in_a_mapping(read, text, keys, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        read(text, **keys)


def test_codes_that_pass_for_suspensions_are_named(read):
    assert "suspension: faild, ok" in read("time,status\n3,Failed\n4,Faild\n5,ok", failed="failed").warnings[0]


def test_flags_map_the_tables_beside_them_and_convert_keeps_that(command, write, tmp_path):
    model = write("m.json", json.dumps({"time": 100, "nodes": {"Fan": LAW}}))
    flags = ["--data", write("d.csv", "Std,C\n300,0\n900,1"), "--column", "time=Std", "--column", "status=C"]
    assert command("convert", model, *flags, "--failed", "0", "-o", tmp_path / "all.yaml")[0] == 0
    counts = bayrel.load(tmp_path / "all.yaml")._study(None, {}).belief.observations.counts
    assert counts == dict.fromkeys(LIVES, 1)
    assert "named with --data" in command("analyze", model, "--failed", "0")[2]
