"""Workbooks with sheets, texts and dates that their libraries stumble over."""

import io
import zipfile

import openpyxl
import pytest
import xlrd
import xlwt

from gmcop import limits
from gmcop.exceptions import DataError, DataWarning
from gmcop.reading import workbook, xlsx
from gmcop.reading.excel import read_excel
from gmcop.reading.options import Notes, Options
from gmcop.reading.source import Source

TABLE = [["a", "b"], [1.5, 2], [4, 3], [700, 1], [-3, 9]]
both_formats = pytest.mark.parametrize("kind", ["xlsx", "xls"])


def book(kind, style="General", **sheets):
    """Return a workbook whose first column has the number format `style`."""
    content = io.BytesIO()
    made = xlwt.Workbook() if kind == "xls" else openpyxl.Workbook()
    styles = [xlwt.easyxf(num_format_str=each) for each in ("General", style)]
    for name, rows in sheets.items():
        sheet = made.add_sheet(name) if kind == "xls" else made.create_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if kind == "xls":
                    sheet.write(i, j, cell, styles[j == 0])
                else:
                    sheet.cell(i + 1, j + 1, cell).number_format = "General" if j else style
    if kind == "xlsx":
        made.remove(made.worksheets[0])
    made.save(content)
    return content.getvalue()


def with_parts(content, parts):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        parts = {name: old.read(name) for name in old.namelist()} | parts
    with zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name, part in parts.items():
            new.writestr(name, part)
    return changed.getvalue()


def sheet_xml(rows):
    return f"<worksheet><sheetData>{rows}</sheetData></worksheet>"


def with_shared_texts(kind, texts, rows):
    """Return a workbook whose rows hold their number, and the texts in turn."""
    if kind == "xls":
        return book(kind, data=[[i + 1, texts[i % len(texts)]] for i in range(rows)])
    row = '<row r="{0}"><c r="A{0}"><v>{0}</v></c><c r="B{0}" t="s"><v>{1}</v></c></row>'
    items = "".join(f"<si><r><t>{text[:3]}</t></r><r><t>{text[3:]}</t></r></si>" for text in texts)
    parts = {
        "xl/sharedStrings.xml": f"<sst>{items}</sst>",
        "xl/worksheets/sheet1.xml": sheet_xml(
            "".join(row.format(i + 1, i % len(texts)) for i in range(rows))
        ),
    }
    return with_parts(book(kind, data=[]), parts)


def cells(content, notes=None):
    grid = read_excel(Source(content), Options(), notes or Notes())
    return [grid.row(i) for i in range(len(grid))]


@pytest.mark.parametrize(
    "obstacle",
    [
        sheet_xml('<row r="1"><c r="XFD1"><v>1</v></c></row>'),
        "<worksheet><sheetData><row><c",
        sheet_xml(" " * 2**21),
    ],
    ids=["far cell", "damaged", "too large"],
)
def test_another_sheet_does_not_block_the_table(read, monkeypatch, obstacle):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    content = with_parts(book("xlsx", other=[], data=TABLE), {"xl/worksheets/sheet1.xml": obstacle})
    with pytest.raises(DataError, match=r"sheet 'other': .*choose another with sheet="):
        read(content, sheet="other")
    assert read(content, sheet="data").to_numpy().tolist() == TABLE[1:]
    with pytest.warns(DataWarning, match="Read sheet 'data'.*'other' cannot be read"):
        assert read(content).to_numpy().tolist() == TABLE[1:]


def test_only_the_top_of_another_sheet_is_looked_at(read):
    long = [[]] * 2 + [["a remark"]] * 300 + [[None] * 1001 + [1]]
    assert read(book("xlsx", remarks=long, data=TABLE)).to_numpy().tolist() == TABLE[1:]


def test_an_xls_sheet_that_was_not_asked_for_is_not_loaded(read, monkeypatch):
    loaded, load = [], xlrd.sheet.Sheet.read
    monkeypatch.setattr(xlrd.sheet.Sheet, "read", lambda s, b: loaded.append(s.name) or load(s, b))
    read(book("xls", other=TABLE, data=TABLE), sheet="data")
    assert loaded == ["data"]


@both_formats
@pytest.mark.parametrize("style", ["yyyy-mm-dd", "[h]:mm:ss", "h:mm", "0.00"])
def test_a_number_that_is_no_date_stays_a_number(kind, style, capfd):
    numbers = [-9.99e30, 1e20, 1.9e19, 1.7e308, -1e7, 2958466]
    found = cells(book(kind, style, data=[[number] for number in numbers]))
    assert [float(text) for (text,) in found] == numbers
    assert not capfd.readouterr().err


@both_formats
def test_dates_from_before_1900_to_9999(kind):
    days = [[-18260], [-0.25], [1], [61], [43831.5], [2958465]]
    assert [text for (text,) in cells(book(kind, "dd/mm/yyyy", data=days))] == [
        *("1850-01-01", "1899-12-29 18:00:00", "1900-01-01", "1900-03-01"),
        *("2020-01-01 12:00:00", "9999-12-31"),
    ]
    assert cells(book(kind, '0.0" days";[Red]-0.0', data=[[-2.5]])) == [["-2.5"]]


@both_formats
def test_long_texts_are_shortened_only_if_memory_needs_it(kind, monkeypatch):
    texts = ["x" * 5000 + "1", "x" * 5000 + "2", "short", " " * 500 + "1.5"]
    content, notes = with_shared_texts(kind, texts, 400), Notes()
    assert cells(content, notes)[1] == ["2", texts[1]]
    assert not notes.sentences

    monkeypatch.setattr(workbook, "_AMPLE_TEXT_BYTES", 10**5)
    monkeypatch.setattr(xlsx, "CHUNK_BYTES", 999)
    numbers, found = zip(*cells(content, notes), strict=True)
    assert numbers == tuple(map(str, range(1, 401)))
    assert found == found[:4] * 100
    assert found[0] != found[1]
    assert [len(found[0]), *found[2:4]] == [100, "short", "1.5"]
    assert "Shortened the text of 200 cells" in notes.sentences[0]


def test_text_that_is_too_much_even_when_short_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "_AMPLE_TEXT_BYTES", 0)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 36_000)
    with pytest.raises(DataError, match="unpacked text is larger"):
        cells(with_shared_texts("xlsx", ["x" * 5000], 400))
