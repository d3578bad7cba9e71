"""Text files: each spelling of one table gives the same numbers, or an error that helps."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmcop import read_table
from gmcop.exceptions import DataError, DataWarning

CLEAN = "débit,rain\n1200.5,3\n-2.25,\n30,0.5\n4.75,12\n"
BODY = CLEAN.partition("\n")[2]
EXPECTED = pd.DataFrame({"débit": [1200.5, -2.25, 30, 4.75], "rain": [3, np.nan, 0.5, 12]})
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": " débit  rain\n1200.5     3\n -2.25    NA\n    30   0.5\n  4.75    12\n",
    "spaces and decimal commas": "débit rain\n1200,5 3\n-2,25 NA\n30 0,5\n4,75 12\n",
    "semicolons": EUROPEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "thousands comma": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands point": EUROPEAN.replace("1200", "1.200"),
    "thousands space": EUROPEAN.replace("1200", "1\u202f200"),
    "thousands apostrophe": CLEAN.replace("1200", "1'200"),
    "true minus": CLEAN.replace("-", "−"),
    "full width": CLEAN.replace("4.75", "４．７５"),
    "fortran": CLEAN.replace("1200.5", "1.2005D+03"),
    "padded": CLEAN.replace(",", " ,  "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "title": "Gauges of the Aire, 2020\nExported by the agency\n\n" + CLEAN,
    "comments": "# made by a logger\n" + CLEAN.replace("\n30", "\n# restarted\n30"),
    "numpy": "# débit rain\n1200.5 3\n-2.25 nan\n30 0.5\n4.75 12\n",
    "units": "débit,rain\nm3/s,mm\n" + BODY,
    "dashes for units": "débit,rain\n-,-\n" + BODY,
    "footer": CLEAN + "\nSource: the agency\n",
    "joined files": CLEAN.replace("\n30", "\ndébit,rain\n30"),
    "pandas index": EXPECTED.to_csv(),
    "pandas index twice": pd.read_csv(io.StringIO(EXPECTED.to_csv())).to_csv(),
    "write.table": '"débit" "rain"\n"1" 1200.5 3\n"2" -2.25 NA\n"3" 30 0.5\n"4" 4.75 12\n',
    "write.table with commas": "débit,rain\n1,1200.5,3\n2,-2.25,NA\n3,30,0.5\n4,4.75,12\n",
    "labels with numbers": EXPECTED.assign(**{"gauge name": "Gauge 12"}).to_csv(sep="\t"),
    "labels with hashes": EXPECTED.set_axis(["#1", "#2", "#3", "#4"]).to_csv(),
    "quoted line break": EXPECTED.assign(remark='a, "b"\nc').to_csv(index=False),
    **{
        f"missing {word}": CLEAN.replace("25,", f"25,{word}")
        for word in ("NA", "n/a", "NaN", "NULL", "#N/A", "#DIV/0!", ".", "-", "?", "\\N")
    },
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_reads_as_the_clean_file(read, name):
    pd.testing.assert_frame_equal(read(SPELLINGS[name]), EXPECTED, check_exact=True)


REFUSALS = {
    "": "file is empty",
    "a,b\n": "no rows of numbers",
    "a,b\n1,2\n<0.5,1\n3,4\n": r"line 3, column 'a': '<0.5'.*--censored half",
    "a,b\n1,2\n2,ND\n3,4\n": r"line 3, column 'b': 'ND'.*--na ND",
    "a,b\n1,2\n2,inf\n3,4\n": r"line 3, column 'b'.*infinite",
    "d,a,b\n2020-01-01,M,M\n2020-01-02,1,2\n2020-01-03,4,3\n": r"line 2, column 'a'.*--na M",
    "a;b\n1.234;2\n2.500;1\n712;4\n": r"line 2, column 'a'.*--decimal \..*--thousands \.",
    "a;b\n1.5;2\n2,5;1\n7;4\n": r"'a' mixes decimal marks.*line 2.*line 3",
    "a,b\n5%,2\n0.07,1\n9%,4\n": r"'a' may mix units",
    "a,b\n1,2\n3,4,5\n6,1\n": r"line 3.*3 cells.*--skip 3",
    "a b c\n1 2 3\n4 5\n6 1 2\n": r"line 3.*write NA",
    "a,b\n1,500,2\n3,250,4\n2,100,7\n": r"line 2.*3 cells",
    "a\tb\n1.5\t2\t3\n2.5\t1\t4\n0.5\t7\t1\n": r"line 2.*3 cells",
    'a,b\n1,2\n"3,4\n5,6\n7,8\n': r"line 3 has a quotation mark",
    "site,2019,2020\nA,15,25\nB,25,12\n": r"line 1.*--header 1.*--header none",
    "5%,95%\n1,2\n3,1\n5,7\n": r"line 1.*names or data",
    "a,b\n1,2\n3,\x004\n": r"line 3 has a NUL",
    "débit,µ\n1,2\n".encode() + b"3,4\xff\n": r"line 3 is not valid utf-8",
    '[{"a": 1}]': "JSON",
    "<html><table>": "HTML",
    gzip.compress(CLEAN.encode(), mtime=0)[:-12]: "cut short",
}


@pytest.mark.parametrize(("content", "message"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_refusal_names_the_place_and_the_remedy(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "first"),
    [
        ("a,b\n<0.5,1\n>9,2\n3,4\n", {"censored": "half"}, [0.25, 9, 3]),
        ("a,b\n<0.5,1\n>9,2\n3,4\n", {"censored": "limit"}, [0.5, 9, 3]),
        ("a,b\n<0.5,1\n>9,2\n3,4\n", {"censored": "missing"}, [np.nan, np.nan, 3]),
        ("a,b\nND,1\n-999.0,2\n3,4\n", {"na": ["ND", -999]}, [np.nan, np.nan, 3]),
        ("a,b\n0,1\n2,0\n3,4\n", {"na": {"b": 0}}, [0, 2, 3]),
        ("a;b\n1.234;2\n712;4\n", {"decimal": "."}, [1.234, 712]),
        ("a;b\n1.234;2\n712;4\n", {"thousands": "."}, [1234, 712]),
        ("a:b\n1.5:2\n7:4\n", {"sep": ":"}, [1.5, 7]),
        ("2019,2020\n15,25\n25,12\n", {"header": 1}, [15, 25]),
        ("2019,2020\n15,25\n25,12\n", {"header": False}, [2019, 15, 25]),
        ("a,b\n1,2\n3,4,5\n6,1\n", {"skip": 3}, [1, 6]),
        ("a,b\n5%,2\n7%,1\n", {}, [5, 7]),
    ],
)
def test_option_settles_the_reading(read, content, options, first):
    np.testing.assert_array_equal(read(content, **options).iloc[:, 0], first)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";;"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"header": 0},
        {"skip": [0]},
        {"censored": "zero"},
        {"encoding": "klingon"},
        {"sheet": 1},
    ],
)
def test_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match=f"--{next(iter(options))}"):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("content", "message", "rows"),
    [
        (CLEAN + "7\n", r"line 6.*too few cells", 5),
        ("s,a,b\nx,1,2\ny,3,1\nz,5,7\nTotal,9,10\n", r"Left out line 5.*summary", 3),
        ("s,a,b\nx,1,2\ny,3,1\nz,5,7\n,9,10\n", r"line 5 are the sums.*--skip 5", 4),
        ("a,b\n1,2\n-999,1\n3,7\n-999,4\n", r"'a' has -999 in 2 rows.*--na=-999", 4),
        ("a,b\n1,2\n9.96921e36,1\n3,7\n", r"'a' has 9.96921e\+36 in 1 row", 3),
        ("a,b\n1,2\n-1.797e308,1\n-1.797e308,3\n3,7\n", r"'a' has -1.797e\+308 in 2", 4),
        ("a,b\n1 mg,2\n4 mg,1\n3 mg,7\n", r"Left out 'a'.*'1 mg' in line 2", 3),
    ],
)
def test_doubt_draws_a_warning(read, content, message, rows):
    with pytest.warns(DataWarning, match=message) as raised:
        frame = read(content)
    assert len(frame) == rows
    assert frame.attrs["warnings"] == [str(warning.message) for warning in raised]


def test_other_code_page_warns_until_it_is_declared(read):
    content = "расход,уровень\n1,2\n4,3\n".encode("cp1251")
    with pytest.warns(DataWarning, match="--encoding"):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["расход", "уровень"]


def test_no_header_keeps_the_first_row(read):
    frame = read(BODY)
    np.testing.assert_array_equal(frame, EXPECTED)
    assert list(frame) == ["x1", "x2"]


def test_logger_file(read):
    rows = "".join(
        f'"2020-01-01 0{i}:00:00",{340 + i},{i * 7 % 5}.5,"NAN",{i * i}\n' for i in range(9)
    )
    frame = read(
        '"TOA5","Mast","CR1000","1234","Std.32","CPU:a.CR1","5678","Hourly"\n'
        '"TIMESTAMP","RECORD","AirT","Spare","WS"\n"TS","RN","Deg C","","[m/s]"\n'
        '"","","Avg","Smp","Max"\n' + rows
    )
    assert frame["WS"].tolist() == [i * i for i in range(9)]
    assert frame.attrs["units"] == {"AirT": "Deg C", "WS": "m/s"}
    assert frame.attrs["left_out"] == {
        "TIMESTAMP": "dates or times",
        "RECORD": "row names",
        "Spare": "no values",
    }
    assert all(any(f"line {n} " in note for note in frame.attrs["notes"]) for n in (1, 3))


def test_paths(tmp_path):
    path = tmp_path / "really-text.xlsx"
    path.write_text(CLEAN, encoding="utf-8")
    assert read_table(path).attrs["source"] == "really-text.xlsx"
    path.write_bytes(zipped(a=CLEAN, b=CLEAN))
    with pytest.raises(DataError, match=r"really-text.xlsx: the archive holds 2 files"):
        read_table(path)
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        read_table(tmp_path)


@given(
    st.lists(st.tuples(*[st.floats(-8, 8)] * 2), min_size=1, max_size=12),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_floats_come_back_exactly(rows, dialect):
    table = pd.DataFrame([(0.125, -0.5), *rows, (100.5, 70.25)], columns=["a", "b"])
    text = table.to_csv(index=False, sep=dialect[0], decimal=dialect[1])
    pd.testing.assert_frame_equal(read_table(io.StringIO(text)), table, check_exact=True)


@pytest.mark.parametrize("sep", [",", " "])
def test_long_file_keeps_its_values_and_line_numbers(read, sep):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30_000, 2)), columns=["a", "b"])
    lines = table.to_csv(index=False, sep=sep).splitlines()
    lines.insert(20_000, "# restarted at noon")
    pd.testing.assert_frame_equal(read("\n".join(lines)), table, check_exact=True)
    lines[29_000] = f"1{sep}<2"
    with pytest.raises(DataError, match="line 29001, column 'b'"):
        read("\n".join(lines))
