"""Excel, Parquet and R files."""

import datetime
import io
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from gmcop import read_table
from gmcop.exceptions import DataError, DataWarning

FIXTURES = Path(__file__).parent / "fixtures"
GAUGES = pd.DataFrame({"flow": [1.5, np.nan, 3.25, 1e5, -2, 7], "n": [4, 9, np.nan, 2, 8, 1]})
DAYS = [datetime.date(2020, 1, day) for day in range(1, 7)]
ROWS = [
    ["date", "flow", "n"],
    *zip(DAYS, [1.5, None, "3.25", 1e5, -2, 7], [4, 9, "#N/A", 2, 8, 1], strict=True),
]


def xlsx(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, dated if j == 0 else xlwt.Style.default_style)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        xlsx(data=ROWS),
        xls(ROWS),
        xlsx(about=[["Gauges"], ["Issued", 2020]], data=ROWS),
        xlsx(data=[[], [None, "Gauges"], [], *([None, *row] for row in ROWS), [], ["Source: us"]]),
        xlsx(data=[ROWS[0], [None, "m³/s", "-"], *ROWS[1:]]),
    ],
    ids=["xlsx", "xls", "cover sheet", "title and margins", "units"],
)
def test_workbook(read, content):
    frame = read(content)
    pd.testing.assert_frame_equal(frame, GAUGES)
    assert frame.attrs["left_out"] == {"date": "dates or times"}


def test_choice_of_sheet(read):
    content = xlsx(first=ROWS, Second=[["a", "b"], [1.234, 2], [4, 3], [700, 1]])
    with pytest.warns(DataWarning, match="'first' and not 'Second'.*--sheet"):
        read(content)
    for sheet in ("second", 2, "2"):
        assert read(content, sheet=sheet)["a"].tolist() == [1.234, 4, 700]
    with pytest.raises(ValueError, match="'first', 'Second'"):
        read(content, sheet=3)


def test_workbook_error_gives_the_row_as_excel_numbers_it(read):
    with pytest.raises(DataError, match=r"row 10, column 'flow': '<0\.5'"):
        read(xlsx(data=[[], [], *ROWS, [DAYS[0], "<0.5", 3]]))


@pytest.mark.parametrize("stray", ["XFD3", "ALL1048576"])
def test_far_cell_is_refused_before_the_sheet_is_built(read, stray):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active[stray] = 1
    book.save(content)
    with pytest.raises(DataError, match=r"farthest cell.*limit"):
        read(content.getvalue())


def test_parquet_from_pandas(read):
    table = GAUGES.astype({"flow": "float32", "n": "Int64"}).set_axis([9, 4, 7, 1, 3, 2])
    table = table.assign(
        at=pd.date_range("2020", periods=6, tz="UTC"),
        river=pd.Categorical(list("abaabb")),
        ok=True,
        parts=[[1]] * 6,
    )
    frame = read(table.to_parquet())
    pd.testing.assert_frame_equal(frame, GAUGES)
    assert set(frame.attrs["left_out"]) == {"at", "river", "ok", "parts", "__index_level_0__"}
    assert read(table.to_parquet(), by="river")["river"].tolist() == list("abaabb")


def test_parquet_decimals_and_numbers_stored_as_text(read):
    content = io.BytesIO()
    table = pa.table({"a": [Decimal("1.25"), None, Decimal("7")], "b": ["2.5", "NA", " 1"]})
    pq.write_table(table, content, row_group_size=2)
    np.testing.assert_array_equal(read(content.getvalue()), [[1.25, 2.5], [np.nan] * 2, [7, 1]])


@pytest.mark.parametrize("name", ["gauges.rds", "gauges-v2.rds", "gauges.rda"])
def test_r_data_frame(name):
    frame = read_table(FIXTURES / name, by="river")
    pd.testing.assert_frame_equal(frame.drop(columns="river"), GAUGES)
    assert frame["river"].tolist()[:4] == ["Aire", "Wharfe", "Aire", "Calder"]
    assert set(frame.attrs["left_out"]) == {"date", "checked", "remark"}


def test_r_workspace_with_two_tables():
    with pytest.raises(DataError, match=r"'gauges', 'levels'.*--object"):
        read_table(FIXTURES / "two.rda")
    frame = read_table(FIXTURES / "two.rda", object_name="levels")
    assert frame.to_dict("list") == {"débit": [1.5, 2, 7], "level": [4, 3, 9]}


def test_r_sequence_is_refused_before_it_is_expanded():
    with pytest.raises(DataError, match="more rows than the limit"):
        read_table(FIXTURES / "long.rds")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_every_export_of_r_agrees(tmp_path):
    script = """x <- airquality[order(airquality$Wind), ]
        write.csv(x, "csv"); write.csv2(x, "csv2"); write.table(x, "table")
        write.table(x, "tsv", sep = "\\t", dec = ",", quote = FALSE, na = "")
        saveRDS(x, "rds"); saveRDS(x, "ascii", ascii = TRUE); saveRDS(as.matrix(x), "matrix")
        save(x, file = "rda", compress = FALSE); writeLines(capture.output(x), "printed")"""
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    expected = pd.read_csv(tmp_path / "csv")[["Ozone", "Solar.R", "Wind", "Temp"]].astype(float)
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(read_table(path), expected, obj=path.name)


@pytest.mark.parametrize(
    "content",
    [xlsx(data=ROWS), xls(ROWS), GAUGES.to_parquet(), (FIXTURES / "gauges.rds").read_bytes()],
    ids=["xlsx", "xls", "parquet", "rds"],
)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_truncated_file(read, content, share):
    with pytest.raises(DataError, match=r"cut short|cannot be read"):
        read(content[: int(share * len(content))])


def test_readers_are_imported_only_when_used():
    code = "import sys, gmcop.data; print({'rdata', 'python_calamine'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
