"""Tables as people save them give the observations of the clean one."""

import random
from collections import Counter

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import bayrel
from bayrel._data.observations import Lifetime, Seen
from bayrel._native.lines import distinct_lines

NODES = {
    "Kühler": {"life": "exponential(rate=1e-3)"},
    "M": {"states": ["ok", "worn", "dead"], "probabilities": "dirichlet(1, 1, 1)"},
}
CLEAN = "node,tested,failed,time\nKühler,1200,3,2.5\nKühler,12,0,1500\n"
MEANT = {
    Seen((("Kühler", (state,)),), (), time): count
    for state, time, count in [(1, 2.5, 3), (0, 2.5, 1197), (0, 1500, 12)]
}


def read(source):
    return bayrel.Model(NODES)._study(source, {}).belief.observations


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("ü", "u\u0308"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("1200", "\uff11\uff12\uff10\uff10").replace("1500", "1'500"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Bench tests, spring\n\n" + CLEAN.replace("\nK", "\n,,,\nK"),
        "Kühler\n" + CLEAN,
        "".join(f",{line},,\n" for line in CLEAN.splitlines()),
        CLEAN.upper().replace(",", " , "),
        CLEAN.replace("1200", '"1,200"').replace("1500", '"1,500"'),
        CLEAN.replace("1200", "1\u00a0200").replace(",12,", ",12.0,"),
        "node;tested;failed;time\nKühler;1.200;3;2,5\nKühler;12;0;1.500\n",
        'node,tested,failed,time,note\nKühler,1200,3,2.5,"two\nlines"\nKühler,12,0,1500,\n',
        "node,tested,failed,passed,time\nKühler,1200,NA,1197,2.5\nKühler,-,0,12,1500\n",
        "node,tested,failed,time\nKühler,1200,3,2.5\nKühler,6,0,1500\nnode,tested,failed,time\nKühler,6,0,1500\n",
    ],
)
def test_saved_forms(write, content):
    assert read(write("d.csv", content)).counts == MEANT


def test_frames_and_workbooks(write, tmp_path):
    frame = pd.read_csv(write("d.csv", CLEAN))
    assert read(frame).counts == MEANT
    with xlsxwriter.Workbook(tmp_path / "d.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        for row in frame.itertuples(index=False):
            sheet = book.add_worksheet()
            sheet.write_row(2, 1, frame.columns)
            sheet.write_row(3, 1, row)
    found = read(tmp_path / "d.xlsx")
    assert found.counts == MEANT
    assert "[Notes]" in found.warnings[0]


@pytest.mark.parametrize(
    ("status", "failed"),
    [("Failed", True), ("F", True), ("1", True), ("censored", False), ("S", False), ("0.0", False)],
)
def test_status(write, status, failed):
    assert read(write("d.csv", f"node,time,status\nKühler,5,{status}")).counts == {
        Lifetime("Kühler", 5, failed, None, None): 1
    }


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("node,tested,failed\n\nKühler,10,12", 3, "12 failed, but 10 tested"),
        ("node,tested,failed,passed\nKühler,10,2,7", 2, "10 tested"),
        ("node,tested,failed\nKühler,10.5,1", 2, "not a count"),
        ("node,tested,failed\nKühler,10,-1", 2, "not a count"),
        ("node,tested,failed\nKühler,10,", 2, "needs"),
        ("node,tested,failed\nKuhler,10,1", 2, 'Did you mean "Kühler"'),
        ("node,tested,failed\nKühler,1,000,1", 2, "beyond the last heading"),
        ("node,tested,failed,dead\nM,10,1,1", 2, "not for a state"),
        ("node,ok,wron,dead\nM,10,1,1", 2, "a count for each"),
        ("node,tested,failed,tiem\nKühler,10,1,5", 1, 'Did you mean "time"'),
        ("node;tested;failed;time\nKühler;10;1;1,234", 2, '"1,234" is ambiguous'),
        ("node,time,status\nKühler,5,maybe", 2, "neither failed nor suspended"),
        ("node,time,status,after\nKühler,5,failed,6", 2, "less than the time"),
        ("M,count\nok,1\nbroken,2", 3, 'no state "broken"'),
        ('node,tested,failed\n"Kühler,10,1\nKühler,3,1', 2, "never closed"),
        ("a,b\n1,2", 1, "no header"),
    ],
)
def test_mistakes(write, text, line, cause):
    with pytest.raises(bayrel.InputError, match=cause) as error:
        read(write("d.csv", text))
    assert error.value.line == line


@pytest.mark.parametrize(
    "blank", ["", "NA", "n/a", "#N/A", "NaN", "null", "?", "-", "\u2013", "Unknown", "not recorded"]
)
def test_missing_values(write, blank):
    assert read(write("d.csv", f"M,Kühler,time\n Worn ,{blank},5")).counts == {Seen((("M", (1,)),), (), 5): 1}


@pytest.mark.parametrize(("name", "encoding"), [("Привод двигателя", "cp1251"), ("冷却水ポンプ", "cp932")])
def test_other_code_pages(write, name, encoding):
    path = write("d.csv", f"node,tested,failed\n{name},10,1\n{name},20,3\n".encode(encoding))
    found = bayrel.Model({name: {"failure": "beta(1, 1)"}})._study(path, {}).belief.observations
    assert sorted(found.counts.values()) == [4, 26]
    assert "not UTF-8" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("M,Kühler,time\nok,failed,5\nNA,,7", "d.csv:3"),
        ("Rig 4,spring\nnode,tested,failed,time\nKühler,10,1,5", "d.csv:1: this line stands above the header"),
        ("node,tested,failed,time,operator\nKühler,10,1,5,x", "operator"),
    ],
)
def test_nothing_is_dropped_in_silence(write, text, warning):
    assert warning in " ".join(read(write("d.csv", text)).warnings)


def test_a_formula_that_gives_an_error(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "d.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["M", "Kühler", "time"])
        sheet.write_row(1, 0, ["ok", None, 5])
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    assert "errors in B2" in read(tmp_path / "d.xlsx").warnings[0]


def test_data_that_can_teach_nothing_are_named():
    model = bayrel.Model(
        {"A": {"failure": 0.1}, "B": {"failure": "p / 2"}, "S": {"or": ["A", "B"]}}, parameters={"p": "beta(1, 9)"}
    )
    data = {"node": ["A", "B", "S"], "tested": [9, 9, 9], "failed": [1, 1, 1]}
    (warning,) = model.check(data=data).warnings
    assert warning.startswith("the data on A change nothing")


def workbook(path, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(path)
    return path


def test_a_stray_quote_does_not_swallow_rows(write):
    rows = "node,time,status,note\nKühler,1,F,{}\nKühler,2,F,{}\nKühler,3,F,{}\n"
    with pytest.raises(bayrel.InputError, match=r"d.csv:2: .* runs on to line 4"):
        read(write("d.csv", rows.format('"leak', "x", '"worn"')))
    assert "d.csv:2: a quote opens" in read(write("d.csv", rows.format('"', '"', "x"))).warnings[0]
    note = read(write("d.csv", rows.format('"two\nlines, really"', "x", "y")))
    assert (len(note.counts), len(note.warnings)) == (3, 1)


def test_formulas_with_no_value(tmp_path):
    rows = [["node", "time", "status", "count"], ["Kühler", 5, "F", "=20+30"]]
    with pytest.raises(bayrel.InputError, match="in D2 were never calculated"):
        read(workbook(tmp_path / "d.xlsx", rows))
    with xlsxwriter.Workbook(tmp_path / "e.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
        sheet.write_row(2, 0, ["Kühler", 6, True])
        sheet.write_formula("D3", "=100*0.07", None, 100 * 0.07)
    found = read(tmp_path / "e.xlsx")
    assert "in D2 hold 0" in found.warnings[0]
    assert found.counts[Lifetime("Kühler", 6, True, None, None)] == 7


def test_merged_cells_and_hidden_sheets(tmp_path):
    rows = [["node", "tested", "failed", "time"], ["Kühler", 1200, 3, 2.5], [None, 12, 0, 1500]]
    assert read(workbook(tmp_path / "d.xlsx", rows, lambda book: book.active.merge_cells("A2:A3"))).counts == MEANT
    rows[2][0] = "Kühler"
    with pytest.raises(bayrel.InputError, match=r'xlsx:3: column "time": "2.5 merged'):
        read(workbook(tmp_path / "d.xlsx", rows, lambda book: book.active.merge_cells("D2:D3")))
    hidden = workbook(tmp_path / "d.xlsx", rows, lambda b: setattr(b.copy_worksheet(b.active), "sheet_state", "hidden"))
    assert "hidden sheets" in read(hidden).warnings[0]


def test_a_named_index_is_a_column(write):
    assert read(pd.read_csv(write("d.csv", CLEAN)).set_index("time")).counts == MEANT


def test_unknown_headings(write):
    with pytest.raises(bayrel.InputError, match=r'csv:1: no header was found\. Head counts "node, tested, failed"'):
        read(write("d.csv", "Teil;Geprüft;Ausgefallen\nKühler;10;8"))


def test_a_duration_under_another_heading_is_not_passed_over_quietly():
    data = {"node": ["Kühler"], "tested": [9], "failed": [1], "soak": [24]}
    assert "taken at the model's time, 1000" in bayrel.Model(NODES, time=1000).check(data=data).warnings[0]


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("count", [0, 1, 20_000])
def test_equal_lines_are_counted_as_by_a_counter(count, end):
    pick = random.Random(count)
    text = "\n".join("".join(pick.choices("aü", k=pick.randrange(20))) for _ in range(count)) + end
    lines = text.split("\n")
    copies, firsts = Counter(lines), {line: number for number, line in reversed([*enumerate(lines, 1)])}
    assert distinct_lines(text, 10**6, 1) == ([*copies], [firsts[line] for line in copies], [*copies.values()])
    assert distinct_lines(text, 1500, 2)[0] == [*copies][:1500]
