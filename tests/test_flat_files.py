"""Gate and event tables as people save them, and the flat files of SAPHIRE and CAFTA."""

import math

import pytest
import xlsxwriter

import bayrel

# Top = Power or two of the pumps or (Valve A and not Valve B)
VOTE = 0.1 * 0.2 + 0.1 * 0.3 + 0.2 * 0.3 - 2 * 0.1 * 0.2 * 0.3
TOP = 1 - 0.99 * (1 - VOTE) * (1 - 0.05 * 0.6)
EVENTS = "name,probability\nPower,0.01\nP1,0.1\nP2,0.2\nP3,0.3\nValve A,0.05\nValve B,0.4\n"
GATES = {
    "one cell": 'name,type,inputs\nTop,OR,"Power, Pumps, Valves"\nPumps,2/3,P1 P2 P3\nValves,AND,Valve A; -Valve B\n',
    "columns": "Gate,Gate type,Input 1,Input 2,Input 3\nTop,or,Power,Pumps,Valves\nPumps,2oo3,P1,P2,P3\n"
    "Valves,and,Valve A,not Valve B,\n",
    "ragged": "name,type,inputs\nTop,+,Power,Pumps,Valves\nPumps,vot2,P1,P2,P3\nValves,*,Valve A,/Valve B\n",
    "a row each": "gate,type,k,input\nTop,OR,,Power\nPumps,VOTE,2,P1\nPumps,VOTE,2,P2\nTop,OR,,Pumps\nTop,OR,,Valves\n"
    "Pumps,VOTE,2,P3\nValves,AND,,Valve A\nValves,AND,,~Valve B\n",
    "rows that go on": "name,type,inputs\nTop,OR,Power\n,,Pumps\n,,P1 again\n,,Valves\nPumps,2 of 3,P2\n,,P1\n,,P3\n"
    "Valves,AND,Valve A\n,,Open\nOpen,NOT,Valve B\nP1 again,AND,P2\n,,P1\n",
    "links": "parent;logic;child\nTop;OR;Power\n"
    "Top;;Pumps\nTop;;Valves\nPumps;2-out-of-3;P1\nPumps;;P2\n"
    "Pumps;;P3\nValves;NOR;Shut\nValves;;Valve B\nShut;NAND;Valve A\n",
    "untidy": "Cooling, rev. 2\n\n"
    "NAME\tTYPE\tINPUTS\tDescription\n\nTop\tOr gate\tpower,PUMPS,valves\tNo flow\n\t\t\t\n"
    "Pumps\tAt least 2\t[p1, p2, p3]\nValves\tInhibit\t'valve a' !Open\nOpen\tNULL\tValve B\n",
}


def top(*paths, **options):
    return bayrel.load(*paths).analyze(**options).probability("Top")


@pytest.mark.parametrize("layout", GATES)
def test_layouts_of_gates(layout, write, tmp_path):
    gates, events = write("gates.csv", GATES[layout]), write("events.csv", EVENTS)
    assert top(gates, events) == top(events, gates) == pytest.approx(TOP)
    assert top(write("wide.txt", GATES[layout].encode("utf-16")), events) == pytest.approx(TOP)
    assert top(bayrel.load(gates, events).convert(tmp_path / "m.yaml").file) == pytest.approx(TOP)
    assert top(write("whole.yaml", "include: [gates.csv, events.csv]")) == pytest.approx(TOP)


def test_tables_together(write, tmp_path):
    assert top(write("both.csv", f"Gates\n{GATES['one cell']}\nEvents\n{EVENTS}")) == pytest.approx(TOP)
    one = (
        "Name;Type;Parent;Q (%)\nTop;OR;;\nPower;Basic;Top;1\nV;2/3;Top;\nP1;;V;10\nP2;;V;20\nP3;;V;30\nW;BE;Top;3,0\n"
    )
    assert top(write("one.csv", one)) == pytest.approx(TOP)
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        for title, text in (("Notes", "By the vendor"), ("Events", EVENTS), ("Gates", GATES["rows that go on"])):
            sheet = book.add_worksheet(title)
            for i, line in enumerate(text.splitlines()):
                sheet.write_row(i + 1, 1, [float(each) if each[:1] == "0" else each for each in line.split(",")])
    assert top(tmp_path / "m.xlsx") == pytest.approx(TOP)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("failure rate", "1e-3", -math.expm1(-0.25)),
        ("Lambda (per year)", "8.76", -math.expm1(-0.25)),
        ("rate [1/1e6 h]", "1000", -math.expm1(-0.25)),
        ("FIT", "1e6", -math.expm1(-0.25)),
        ("MTBF (days)", "125", -math.expm1(-1 / 12)),
        ("rate", "1e6 FIT", -math.expm1(-0.25)),
        ("probability,rate", "0,1e-3", -math.expm1(-0.25)),
        ("type,probability,rate", "Fixed,0.2,1e-3", 0.2),
        ("rate,mission time", "1e-3,1 day", -math.expm1(-0.024)),
        ("rate,MTTR (h)", "1e-3,10", -math.expm1(-0.101 * 250) / 101),
        ("rate,mttr,mission", "1e-3,10,24", -math.expm1(-0.101 * 24) / 101),
        ("rate,test_interval_h", "1e-3,100", -math.expm1(-0.05)),
        ("probability", "TRUE", 1),
        ("probability", '"beta(1, 9)"', 0.1),
        ("mean,EF", "0.01,3", 0.01),
    ],
)
def test_values_of_events(columns, cells, expected, write):
    paths = write("g.csv", "name,type,inputs\nTop,or,A\n"), write("e.csv", f"event,{columns}\nA,{cells}\n")
    assert top(*paths, time=250, seed=1) == pytest.approx(expected, rel=0.01 if expected in (0.1, 0.01) else 1e-9)


@pytest.mark.parametrize(
    ("gates", "events", "cause"),
    [
        ("Top,or,A B", None, "g.csv:2.*Name the file of events"),
        ("Top,or,A Bee", "A,0.1,\nBee2,0.1,", 'g.csv:2.*names "Bee".*Bee2'),
        ("Top,maybe,A", "A,0.1,", "g.csv:2.*not known"),
        ("Top,2026-02-03,A", "A,0.1,", "g.csv:2.*into a date"),
        ("Top,2/3,A B", "A,0.1,\nB,0.1,", "g.csv:2.*has 2 inputs"),
        ("Top,vote,A B", "A,0.1,\nB,0.1,", "g.csv:2.*needs its number"),
        ("Top,or,A;B\nTop,or,A;C", "A,0.1,", "g.csv:3.*defined twice"),
        ("Top,or,A\nTop,and,B", "A,0.1,", "g.csv:2.*different types"),
        ("Top,or,G\nG,or,Top", "A,0.1,", "g.csv:.*Top"),
        ("Top,or,A", "A,1.5,", "e.csv:2.*above 1"),
        ("Top,or,A", "A,,", "e.csv:2.*no probability"),
        ("Top,or,A", "A,0.1,1e-3", "e.csv:2.*Keep one"),
        ("Top,or,A", "A,0.1,\nA,0.2,", "e.csv:3.*defined twice"),
        ("Top,or,A", "A,,3 apples", "e.csv:2.*known unit"),
    ],
)
def test_bad_tables(gates, events, cause, write):
    more = [write("e.csv", f"name,probability,rate\n{events}\n")] if events else []
    with pytest.raises(bayrel.InputError, match=cause):
        bayrel.load(write("g.csv", f"name,type,inputs\n{gates}\n"), *more)


def test_what_may_mislead_is_warned_of(write):
    gates = write("g.csv", "name,type,inputs\nTop,1oo2,A B\n")
    warnings = bayrel.load(gates, write("e.csv", "name,q,beta\nA,0.1,0.1\nB,0.1,0.1\n")).analyze().warnings
    assert ["not read: beta" in warnings[0], "counts failed inputs" in warnings[1]] == [True, True]


LOGIC = """PLANT, Top =
Top                 OR   POWER PUMPS
                    CONT VALVES
PUMPS               TRAN
VALVES              AND  VALVE-A /VALVE-B <TRUE>
^EOS
PLANT, PUMPS =
* a comment
PUMPS-G1            2/3  P1 P2 P3
^EOS
"""
HEADER = "*Saphire 8.2.9\nPLANT   =\n* Name ,FdT,UdC ,UdT, UdValue, Prob, Lambda, Tau, Mission, Init,PF, UdValue2, "
HEADER += "Calc. Prob, Freq, Analysis Type, Phase Type, Project\n"


def saphire_row(name, kind, calculated, probability=1.0, rate=0.0, tau=0.0, mission=0.0, analysis="RANDOM"):
    values = ", ".join(f"{each:.3E}" for each in (probability, rate, tau, mission))
    return (
        f"{name:<20}, {kind}, ,  , 0.000E+000, {values},  ,  , 0.000E+000, {calculated:.3E}, Y, {analysis}, CD, PLANT\n"
    )


def test_saphire(write, tmp_path):
    rows = [saphire_row(name, 1, p, p) for name, p in (("POWER", 0.01), ("P1", 0.1), ("P2", 0.2), ("<TRUE>", 1))]
    rows += [
        saphire_row("P1", 1, 0.9, 0.9, analysis="SEISMIC"),
        saphire_row("P3", "C", 0.3),
        saphire_row("PUMPS", 1, 1),
    ]
    rows += [
        saphire_row("VALVE-A", 1, 0.05, 0.05),
        saphire_row("VALVE-B", 1, 0.4, 0.4),
        saphire_row("SPARE", "N", 3, 3),
    ]
    (tmp_path / "Subs").mkdir()
    logic, _ = write("Subs/M.FTL", LOGIC), write("Subs/M.BEI", HEADER + "".join(rows))
    write("Subs/M.BED", "PLANT =\n* Name, Description, Project\nP1 , First pump , PLANT\n")
    listing = write("M.MARD", "Subs\\M.BED\r\nSubs\\M.BEI\r\nSubs\\M.FTL\r\nSubs\\M.FTC\r\n")
    assert top(logic) == top(listing) == pytest.approx(TOP)
    (warning,) = bayrel.load(listing).analyze().warnings
    assert 'P3: taken at its "Calc. Prob"' in warning


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (3, -math.expm1(-0.024)),
        (5, -math.expm1(-0.101 * 24) / 101),
        (7, 1 + math.expm1(-0.01) / 0.01),
        ("T", 1),
        ("F", 0),
    ],
)
def test_saphire_calculation_types(kind, expected, write):
    write("m.bei", HEADER + saphire_row("A", kind, expected, rate=1e-3, tau=10, mission=24))
    assert top(write("m.ftl", "P, Top =\nTop OR A\n")) == pytest.approx(expected, rel=1e-12)


def test_ftap(write):
    gates = "**CHAR32\nTop + POWER G-1\n   X27/28\nG-1 2 P1 P2 P3\nX27/28 * A -B\nOTHER + A\nENDTREE\nPROCESS Top\n"
    values = "IMPORT\n 1.0E-02 POWER I\n.1 P1\n.2 P2\n.3 P3\n.05 A\n.4 B\n-1 G-1\nLIMIT 1E-12\n*XEQ\n"
    model = bayrel.load(write("m.ftp", gates + values))
    assert (model.tops, model.analyze().probability("Top")) == (("Top",), pytest.approx(TOP))
    assert "POWER: an initiator's frequency" in model.analyze().warnings[0]
    events = write("events.csv", EVENTS.replace("Valve ", "").replace("name,probability", "NAME,Prob"))
    assert top(write("bare.ftp", gates), events) == pytest.approx(TOP)
    with pytest.raises(bayrel.InputError, match=r"m.ftp:10.*no probability"):
        bayrel.load(write("m.ftp", gates + values.replace("1.0E-02", "1.2")))
