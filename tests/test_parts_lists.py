"""Parts lists, against the product formulas of series and votes."""

import math
import pickle

import pytest
import xlsxwriter

import bayrel

CLEAN = """name,parent,quantity,needs,fit,mtbf
Rack,,,,,
Supply,Rack,2,1,,
Fan,Supply,1,,,90000
Diode,Supply,3,,400.5,
Card,Rack,4,3,,
Chip,Card,40,,12,
Board,Rack,,,150,
"""


def expected(time=20000):
    supply, card = math.exp(-time * (1 / 90000 + 3 * 400.5e-9)), math.exp(-time * 40 * 12e-9)
    return (1 - (1 - supply) ** 2) * (card**4 + 4 * card**3 * (1 - card)) * math.exp(-time * 150e-9)


def load(folder, text, encoding="utf-8", name="rack.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return bayrel.load(folder / name)


def works(model, time=20000):
    return model.analyze(time=time).probability(model.tops[0], "working")


def test_a_parts_list_is_a_model(tmp_path):
    model = load(tmp_path, CLEAN)
    assert model.tops == ("Rack",)
    assert {"Board", "Card", "Card[4]", "Card[4].Chip", "Card[4].Chip[40]", "Supply[2].Fan"} < set(model.nodes)
    (tmp_path / "out").mkdir()
    model.convert(tmp_path / "out/m.yaml")
    assert "../rack.csv" in (tmp_path / "out/m.yaml").read_text()
    for each in (model, bayrel.load(tmp_path / "out/m.yaml"), pickle.loads(pickle.dumps(model))):
        assert works(each) == pytest.approx(expected(), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace("Fan", "Lüfter"), "cp1252"),
        ("Parts of the rack\n\n" + CLEAN.replace("Card,Rack", ",,,,,\n\nCard,Rack"), "utf-8"),
        (CLEAN.upper().replace(",CARD", ",card").replace(",RACK", ", Rack "), "utf-8"),
        (CLEAN.replace("quantity,needs,fit,mtbf", "Qty,Needed,Failure rate (FIT),MTBF [h]"), "utf-8"),
        (
            CLEAN.replace("fit,", "rate,")
            .replace("400.5", "400.5 FIT")
            .replace(",12,", ",1.2e-8,")
            .replace("150", "1.5e-7 /h"),
            "utf-8",
        ),
        (
            CLEAN.replace("fit,", "rate (per 1e6 h),")
            .replace("400.5", "0.4005")
            .replace(",12,", ",0.012,")
            .replace("150", ".15"),
            "utf-8",
        ),
        (CLEAN.replace("mtbf", "MTBF (days)").replace("90000", "3750"), "utf-8"),
        (CLEAN.replace("Rack,,,,,", "Rack,-,-,-,-,-").replace("Card,40,,12,", "Card,40,all,12,n/a"), "utf-8"),
        (CLEAN.replace("mtbf\n", "mtbf\n,,pcs,,[FIT],(days)\n").replace("90000", "3750"), "utf-8"),
        (CLEAN + "Not fitted,Rack,0,,999,\n", "utf-8"),
        ("\n".join([CLEAN.split()[0], *CLEAN.split()[:0:-1]]), "utf-8"),
    ],
)
def test_a_list_as_people_save_it(tmp_path, text, encoding):
    assert works(load(tmp_path, text, encoding)) == pytest.approx(expected(), rel=1e-12)


def test_a_workbook_with_a_sheet_of_notes(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "rack.xlsx", {"strings_to_numbers": True}) as book:
        book.add_worksheet("Notes").write(0, 0, "Revision B")
        sheet = book.add_worksheet("Parts")
        for row, line in enumerate(CLEAN.split(), 2):
            sheet.write_row(row, 1, line.split(","))
    assert works(bayrel.load(tmp_path / "rack.xlsx")) == pytest.approx(expected(), rel=1e-12)


def test_names_may_repeat_under_other_parents(tmp_path):
    rows = ["Top,,,", "A,Top,,", "B,Top,,", "R,A,2,1", "R,B,,2", "Fuse box,A,,", "Fuse box,B,3,", "Fuse,Fuse box,2,4"]
    model = load(tmp_path, "\n".join(["name,parent,quantity,rate", *rows]))
    assert {"A.R[2]", "B.R", "A.Fuse box.Fuse[2]", "B.Fuse box[3].Fuse[1]"} < set(model.nodes)
    assert works(model, 0.01) == pytest.approx(math.exp(-0.01 * (2 + 2 + 4 * 8)), rel=1e-12)


def test_a_rate_may_be_a_parameter_that_data_inform(tmp_path):
    (tmp_path / "p.csv").write_text("name,quantity,rate\nDisk,8,lam\n")
    model = bayrel.Model({}, parts=tmp_path / "p.csv", parameters={"lam": "gamma(shape=1, rate=1000)"}, time=1)
    posterior = model.fit({"node": ["Disk[*]"], "failures": [3], "exposure": [7000]}, seed=1)
    assert posterior.parameters["lam"].mean == pytest.approx(4 / 8000, rel=0.03)


@pytest.mark.parametrize(
    ("old", "new", "cause", "line"),
    [
        ("Chip,Card", "Chip,Crad", 'the parent "Crad", which has no row. Did you mean "Card"', 7),
        ("Rack,,,,,", "Rack,Card,,,,", '"Rack" -> "Card" -> "Rack"', 2),
        ("Card,Rack", "Card,Card", '"Card" -> "Card"', 6),
        ("Chip,Card", "Chip,Board", "has a rate of its own", 7),
        (",150,", ",,", '"Board" has no "rate"', 8),
        (",150,", ",150,5", 'both "fit" and "mtbf"', 8),
        (",150,", ",-150,", "is negative", 8),
        (",150,", ",high,", "is not a number", 8),
        (",150,", ",5 years,", "a time, where a rate belongs", 8),
        ("90000", "9 moons", "not a known unit", 4),
        ("4,3", "4,5", "needs 5 of 4", 6),
        ("4,3", "4.5,3", "not a count", 6),
        ("Board,Rack,,,150,", "Board,Rack,,,150,\nBoard,Rack,,,150,", "stands 2 times", 8),
        ("Board,Rack,,,150,", "Board,Rack,,,150,\nBoard,Rack,,,15,", "listed twice", 9),
        ("Board,Rack,,,150,", "Total,,,,150,", "looks like a total", 8),
        ("quantity", "quantitty", 'Did you mean "quantity"', 1),
        ("fit", "rate (%/1000h)", "is not known", 1),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, cause, line):
    with pytest.raises(bayrel.InputError, match=cause) as error:
        load(tmp_path, CLEAN.replace(old, new))
    assert (error.value.file, error.value.line) == (str(tmp_path / "rack.csv"), line)


def test_rows_with_no_parent_are_systems_of_their_own(tmp_path):
    result = load(tmp_path, "name,fit\nA,1\nB,2").analyze(time=1)
    assert [*result.results[0].nodes] == ["A", "B"]
    assert "give them one parent" in result.warnings[0]


def test_a_parameter_never_takes_the_place_of_a_lists_unit(tmp_path):
    (tmp_path / "p.csv").write_text("name,parent,rate (1/hours)\nTop,,\nA,Top,1\nB,Top,2 /h\n")
    model = bayrel.Model({}, parts=tmp_path / "p.csv", parameters={"h": 7, "hours": 7})
    assert works(model, 1) == pytest.approx(math.exp(-3))


def test_a_bare_mtbf_in_a_model_of_years_gets_a_warning(tmp_path):
    load(tmp_path, CLEAN)
    model = bayrel.Model({}, parts=tmp_path / "rack.csv", time_unit="year")
    assert '"mtbf" was taken in the model\'s unit' in model.analyze(time=1).warnings[0]
    load(tmp_path, CLEAN.replace("mtbf", "mtbf (h)"))
    model = bayrel.Model({}, parts=tmp_path / "rack.csv", time_unit="year")
    assert works(model, "20000 h") == pytest.approx(expected(), rel=1e-12)


def test_too_many_parts_are_refused(tmp_path):
    with pytest.raises(bayrel.LimitError, match="more than 1,000,000 nodes"):
        load(tmp_path, CLEAN.replace("Card,40", "Card,400000"))
