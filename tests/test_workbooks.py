"""A workbook that would be laid out past the limit is refused first, and one that is written holds only text."""

import struct
import zipfile

import openpyxl
import pytest

import bayrel
from bayrel._formats.tables import read_table
from bayrel._table_files import Page, write_pages


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def ods_cell(text="", repeats=1):
    start = f'<table:table-cell table:number-columns-repeated="{repeats}"'
    return f'{start} office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else f"{start}/>"


def ods_row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def ods(folder, *sheets):
    tables = "".join(f'<table:table table:name="S{i}">{rows}</table:table>' for i, rows in enumerate(sheets))
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{tables}</office:document-content>",
    }
    return zipped(folder / "d.ods", members)


def test_the_padding_of_an_ods_sheet_costs_nothing(tmp_path):
    padding = ods_cell(repeats=16_382)
    rows = ods_row(ods_cell("a"), ods_cell("b"), padding) + ods_row(ods_cell("x", 2), padding, repeats=3)
    (sheet,) = read_table(ods(tmp_path, rows + ods_row(padding, repeats=1_048_572)), [])
    assert [(row.cells, row.copies) for row in sheet.rows] == [(("a", "b"), 1), (("x", "x"), 3)]


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ([ods_row(ods_cell(), repeats=999_999) + ods_row(ods_cell("", 90), ods_cell("x"))], "1,000,000 and column CM"),
        ([ods_row(ods_cell("x", 16_384), repeats=1_000_000)], "1,000,000 and column XFD"),
        ([ods_row(ods_cell("x", 10**12))], "row 1 and"),
        ([ods_row(ods_cell("x", 20), repeats=1_000_000)] * 2, "more than 30,000,000 cells"),
        ([ods_row(ods_cell("x" * 5000), repeats=1_000_000)], "unpacks to more"),
    ],
    ids=["far", "block", "wide", "sheets", "text"],
)
def test_far_and_repeated_cells_in_ods(tmp_path, sheets, cause):
    with pytest.raises(bayrel.LimitError, match=cause):
        read_table(ods(tmp_path, *sheets), [])


@pytest.mark.parametrize(
    "row",
    [
        '<row r="900000"><c r="CM900000"><v>1</v></c></row>',
        "<x:row><x:c s='1' r='CM900000'><x:v>1</x:v></x:c></x:row>",
        '<row r="900000">' + "<c/>" * 90 + "<c><v>1</v></c></row>",
    ],
    ids=["plain", "other spelling", "no addresses"],
)
def test_a_far_cell_in_xlsx(tmp_path, row):
    with pytest.raises(bayrel.LimitError, match="row 900,000 and column CM"):
        read_table(zipped(tmp_path / "d.xlsx", {"xl/worksheets/sheet1.xml": f"<sheetData>{row}</sheetData>"}), [])


def test_a_far_cell_that_is_only_formatted(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "a"
    book.active["CM90000"].number_format = book.active["XFD90000"].number_format = "0.0"
    book.save(tmp_path / "d.xlsx")
    assert [row.cells for row in read_table(tmp_path / "d.xlsx", [])[0].rows] == [("a",)]


def test_a_far_cell_in_xlsb(tmp_path):
    sheet = b"\x91\x01\x00" + struct.pack("<BBI13x", 0, 17, 899_999) + struct.pack("<BBI4xd", 5, 16, 90, 1.0)
    with pytest.raises(bayrel.LimitError, match="row 900,000 and column CM"):
        read_table(zipped(tmp_path / "d.xlsb", {"xl/worksheets/sheet1.bin": sheet}), [])


def xls(path, stream):
    """A compound file: its allocation table, its directory, and eight sectors of one stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x3I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1)
    header += struct.pack("<4x5I109I", 4096, end, 0, end, 0, 0, *[free] * 108)
    table = struct.pack("<128I", 0xFFFFFFFD, end, *range(3, 10), end, *[free] * 118)
    entries = [("Root Entry", end, 0), ("Workbook", 2, 4096)]
    directory = b"".join(struct.pack("<116sIQ", name.encode("utf-16-le"), *rest) for name, *rest in entries)
    path.write_bytes(header + table + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0"))
    return path


def test_far_cells_in_xls(tmp_path):
    sheet = struct.pack("<5Hd", 0x0203, 14, 65_535, 255, 0, 1.0) + struct.pack("<2H", 0x000A, 0)
    with pytest.raises(bayrel.LimitError, match="row 65,536 and column IV"):
        read_table(xls(tmp_path / "d.xls", sheet * 2), [])


def test_a_cut_off_xls(tmp_path):
    path = xls(tmp_path / "d.xls", b"")
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(bayrel.InputError, match="cannot read the workbook"):
        read_table(path, [])


@pytest.mark.parametrize("name", ["<r><t>x</t></r>", "<r></r></is><f>1+1</f><is><r></r>", "=1+1"])
def test_a_name_stays_text(tmp_path, name):
    write_pages(tmp_path / "d.xlsx", [Page("Sheet", [name], [[name]])])
    cells = openpyxl.load_workbook(tmp_path / "d.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s")] * 2
