"""Life data as other programs and people save them mean the same."""

import datetime

import openpyxl
import pytest

import bayrel
from bayrel._data.observations import Lifetime

NODES = {"Fan": {"life": "exponential(rate=gamma(shape=1, mean=1e-3))"}}


@pytest.fixture
def read(write):
    def read(text, time_unit="day", **mapping):
        source = write("d.csv", text) if isinstance(text, str) else text
        return bayrel.Model(NODES, time=10, time_unit=time_unit)._study(source, mapping).belief.observations

    return read


def lives(*rows):
    return {Lifetime("Fan", *(*row, None, None)[:4]): count for *row, count in rows}


PLAIN = lives((30, True, 1), (45, True, 1), (90, False, 1))


@pytest.mark.parametrize(
    "text",
    [
        '"time" "status"\n"1" 30 1\n"2" 45 1\n"3" 90 0',
        '"time"\t"status"\n"a"\t30\t1\n"b"\t45\t1\n"c"\t90\t0',
        '"time","status"\n"1",30,1\n"2",45,1\n"3",90,0',
        "  time status\n1   30      1\n2   45      1\n3   90      0",
        "Fans, as of 1982, 3 units\n\nFailure time   Status\n----------\n   30.  F\n   45.  F\n   90.  S",
        "# time status\n30,0 1\n45,0 1\n90,0 0",
        "Days,Censoring Indicator\n30,Failed\n45,Failed\n90,Censored",
        "time,status\ndays,0/1\n30,1\n45,1\n90,0",
        "time,status\n30,1\n45,1\n90,0\n165,",
        "time,status\n30,1\n45,1\n90,0\nTotal,2",
        "id,time,status\na,30,F\nb,45,F\nc,90,S\n\nTotal (3 fans):,165,\nAverage,55,",
        "lot,time,status\na,30,F\na,45,F\nSubtotal,75,\nb,90,S\nSubtotal,90,\nGrand total,165,",
        "installed,failed,last seen\n2024-01-01,2024-01-31,\n2024-01-01,2024-02-15,2024-03-31\n2024-01-01,,2024-03-31",
        "Install Date;Failure Date;Last_Seen\n1.1.2024;31.01.2024;\n01.02.2024;17.3.2024;\n01.01.2024;-;31.03.2024",
        "InstallDate,EndDate,Status\n1/1/24,1/31/24,F\n2/1/24,3/17/24 12:00 AM,F\n1/1/24,3/31/24,S",
        'installed,removed,censored\n1-Jan-24,"January 31, 2024",0\n20240101,15 Feb 2024,0\n2024/1/1,31 März 2024,1',
        "installed (dd/mm/yyyy),date,status\n01/04/2023,01/05/2023,F\n2024-01-01,2024-02-15T00:00Z,F\n1/1/23,1/4/23,S",
        "installed,failed,last seen\n45292,45322,\n45292,45337,\n45292,,45382",
        "installed,time,status,removed\n1/2/2020,30,F,3/2/2020\n1/2/2020,45,F,\n1/2/2020,90,S,",
    ],
)
def test_the_same_three_units(read, text):
    assert read(text).counts == PLAIN


def test_dates_in_a_workbook_become_ages_in_the_models_unit(read, tmp_path):
    book, day = openpyxl.Workbook(), datetime.datetime
    for row in (["Up", "Down"], [day(2024, 1, 1), day(2024, 1, 2, 6)], [day(2024, 1, 1), None]):
        book.active.append(row)
    book.save(tmp_path / "d.xlsx")
    columns = {"installed": "Up", "failed": "Down", "last_seen": "2024-01-03"}
    assert read(tmp_path / "d.xlsx", "h", columns=columns).counts == lives((30, True, 1), (48, False, 1))


@pytest.mark.parametrize(
    "text",
    [
        "Start\tEnd\tCount\n*\t10\t1\n10\t20\t2\n25\t25\t1\n30\t*\t4",
        "Start Time,End Time,Count\n.,10,1\n10,20,2\n25,25,1\n30,.,4",
        '"","left","right","count"\n"1",NA,10,1\n"2",10,20,2\n"3",25,25,1\n"4",30,Inf,4',
        "DaysL,DaysU,Censoring Indicator,Count\n10,10,Left,1\n10,20,Interval,2\n25,25,Failed,1\n30,30,Right,4",
        "time,time2,status,count\n10,,left,1\n10,20,interval,2\n25,,exact,1\n30,,right,4",
        "Number in State,Last Inspected,State F or S,State End Time\n1,0,F,10\n2,10,F,20\n1,25,F,25\n4,20,S,30",
        "after,time,status,count\n,10,L,1\n10,20,I,2\n,25,F,1\n,30,R,4",
    ],
)
def test_intervals_as_programs_write_them(read, text):
    assert read(text).counts == lives((10, True, 0, 1), (20, True, 10, 2), (25, True, 1), (30, False, 4))


def test_start_and_stop_are_late_entry(read):
    assert read("start,stop,event\n5,30,1\n0,90,0").counts == lives((30, True, None, 5, 1), (90, False, 1))


def test_what_is_passed_over_is_said(read):
    warnings = "\n".join(read("id,time,status\n,[d],\na,30,F\nb,90,S\nTotal,120,").warnings)
    assert "csv:2: this row holds units" in warnings
    assert "csv:5: this row holds totals" in warnings


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("grade,time,status\naverage,30,F\ngood,45,F\naverage,90,S", 3),
        ("time,status,damage\n30,F,partial\n45,F,total", 2),
        ("time,status\n20000101,F\n20150000,S", 2),
    ],
)
def test_units_that_only_look_like_totals_or_dates(read, text, units):
    assert sum(read(text).counts.values()) == units


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("installed,failed\n2020-01-01,03/04/2021", 'csv:2: column "failed": "03/04/2021" is ambiguous'),
        ("installed,failed\n13/01/2020,01/14/2021", '"13/01/2020" has the day first, and "01/14/2021" the month'),
        ("installed,failed\n20-01-15,2021-01-01", "year may come first or last"),
        ("installed,failed\n2020-01-01,2021-02-30", "no day of the calendar"),
        ("installed,failed\n2020-01-01,2021-02-01\n2020-01-01,soon", 'csv:3: column "failed": "soon" is not a date'),
        ("installed,failed\n2020-01-01,2019-02-03", "before its installation"),
        ("installed,failed\n2020-01-01,2021-02-03\n2020-01-02,", "csv:3: .* last seen"),
        ("installed,failed\n2020-01-01,2021-02-03\n,2021-02-03", 'column "installed" is empty'),
        ("installed,failed,as of,status\n2020-01-01,2021-02-03,2022-01-01,S", "but the status is a suspension"),
        ("time,status\n2020-01-01,F", 'dates "installed"'),
        ("start,end,status\n5,30,F\n0,90,S", '--column "entry=start" or --column "after=start"'),
        ("time,status\n5,interval", "both ends"),
        ("lower,upper\n5,x\n6,7\n7,", 'column "upper": "x" is not a number'),
        ("time,status\ncycles,\n5,F\n6,F", "is in cycles, but the model is in days"),
    ],
)
def test_what_is_refused_by_cell(read, text, cause):
    with pytest.raises(bayrel.InputError, match=cause):
        read(text)
