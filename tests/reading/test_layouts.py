"""Agencies' layouts, with made-up values: several tables, rows of names, codes, marks and flags."""

import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gmcop import read_table
from gmcop.data import prepare_sample
from gmcop.exceptions import DataError, DataWarning
from tests.reading.advice import by_command, complaint, followed

LAYOUTS = Path(__file__).parent / "layouts"
EXPECTED = json.loads((LAYOUTS / "expected.json").read_text())
DOUBTS = {"factors_monthly_then_annual.csv": "several tables", "step_changes.csv": "step changes"}
N = 40
A, B, C, D = np.random.default_rng(0).gamma(3, 10, (4, N)).round(1)
DAYS = pd.date_range("2021-01-01", periods=N).strftime("%Y-%m-%d")
PACKED = DAYS.str.replace("-", "")


def rows(*columns, sep=","):
    cells = zip(*(np.broadcast_to(column, N) for column in columns), strict=True)
    return "".join(sep.join(map(str, row)) + "\n" for row in cells)


def with_cell(values, cell, at=(3,)):
    return np.array([cell if i in at else value for i, value in enumerate(values)], dtype=object)


def holds(frame, **columns):
    assert list(frame) == list(columns)
    np.testing.assert_array_equal(frame.T, np.array(list(columns.values()), dtype=float))


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("route", [lambda path: read_table(path, time="auto"), by_command])
def test_sample_file(name, route):
    expected = EXPECTED[name]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        frame = route(LAYOUTS / name)
    assert list(frame) == expected["columns"]
    assert len(frame) == expected["rows"]
    assert frame.sum().to_dict() == pytest.approx(expected["sums"])
    assert frame.isna().sum().to_dict() == expected["missing"]
    assert [t.isoformat() for t in frame.index[[0, -1]]] == [expected["first"], expected["last"]]
    assert [DOUBTS[name] in each for each in frame.attrs["warnings"]] == [True] * (name in DOUBTS)
    assert sum("(dates or times)" in note for note in frame.attrs["notes"]) == 1
    assert json.loads(json.dumps(frame.attrs)) == frame.attrs


def test_one_variable_is_read_and_not_fitted():
    with pytest.raises(DataError, match="only 'RR'; join another record"):
        prepare_sample(read_table(LAYOUTS / "rain_one_variable.txt", time="auto"))


@pytest.mark.parametrize("time", [None, "auto"])
@pytest.mark.parametrize("cut", ["nothing", "skipped", "removed"])
def test_years_never_join_months(read, time, cut):
    lines = (LAYOUTS / "factors_monthly_then_annual.csv").read_text().splitlines(keepends=True)
    if cut == "removed":
        del lines[124:127]
    with pytest.warns(DataWarning, match="several tables"):
        frame = read("".join(lines), time=time, skip=[126, 127] if cut == "skipped" else ())
    assert len(frame) == 120


def test_the_advice_on_other_tables_reads_them():
    assert followed(LAYOUTS / "factors_monthly_then_annual.csv", "header").index.year[-1] == 2010
    path = LAYOUTS / "rdb_two_sites.txt"
    assert "join those that share their dates with time='auto'" in complaint(path)
    assert "70001_00060_00003" not in read_table(path, header=69)


@pytest.mark.parametrize(
    ("between", "names"),
    [
        ("\nBirch\ndate,flow\n", ["Alder flow", "Birch flow"]),
        ("Birch\n", ["Alder flow", "Birch flow"]),
        ("date,flow\n", ["table 1 flow", "table 2 flow"]),
        ("\n", ["table 1 flow", "table 2 flow"]),
        ("\nSite: Birch\nLatitude,10.5\ndate,stage\n", ["flow", "stage"]),
    ],
)
def test_two_rivers_never_share_a_column(read, between, names):
    text = f"Alder\ndate,flow\n{rows(DAYS, A)}{between}{rows(DAYS, B)}"
    holds(read(text, time="auto"), **dict(zip(names, (A, B), strict=True)))
    with pytest.warns(DataWarning, match="several tables"):
        holds(read(text), flow=A)


@pytest.mark.parametrize("between", ["date,a,b\n", "\n", "\nGauges, page 2\ndate,a,b\n", "# x\n"])
def test_pages_of_one_table_are_one_table(read, between):
    lines = rows(DAYS, A, B).splitlines(keepends=True)
    text = "".join(["Gauges, page 1\ndate,a,b\n", *lines[:25], between, *lines[25:]])
    holds(read(text), a=A, b=B)
    holds(read(text + between + "".join(lines[10:]), time="auto"), a=A, b=B)


def test_undated_tables_under_other_titles_stay_apart(read):
    with pytest.warns(DataWarning, match="--header 45"):
        holds(read(f"Winter\na,b\n{rows(A, B)}\nSummer\na,b\n{rows(C, D)}"), a=A, b=B)


@pytest.mark.parametrize(
    "heading",
    [
        "Date,Alder,,Birch,\n,flow,rain,flow,rain",
        ",Alder,Alder,Birch,Birch\nDate,flow,rain,flow,rain\n,m3/s,mm,m3/s,mm",
        "site,Alder,Alder,Birch,Birch\nvariable,flow,rain,flow,rain\ndate,,,,",
        "Station,Alder,Alder,Birch,Birch\nHeight,10,10,25,25\nParameter,flow,rain,flow,rain\n"
        "Units,m3/s,mm,m3/s,mm",
        "Rivers\n\nSite,Alder,,Birch,\n,flow,rain,flow,rain\nDate,m3/s,mm,m3/s,mm",
    ],
)
def test_names_in_several_rows(read, heading):
    text = f"{heading}\n{rows(DAYS, A, B, C, D)}"
    frame = read(text, time="auto")
    holds(frame, **{"Alder flow": A, "Alder rain": B, "Birch flow": C, "Birch rain": D})
    assert frame.attrs["units"].get("Birch rain") == ("mm" if "mm" in heading else None)
    assert list(read(text, columns="flow")) == ["Alder flow", "Birch flow"]


def test_halves_of_names_are_joined(read):
    holds(
        read(f"Date,Wind,Wave\n,speed,height\n{rows(DAYS, A, B)}"),
        **{"Wind speed": A, "Wave height": B},
    )


def test_units_alone_are_no_names(read):
    frame = read(f",m3/s,[mm]\n{rows(DAYS, A, B)}", time="auto")
    holds(frame, x2=A, x3=B)
    assert frame.attrs["units"] == {"x2": "m3/s", "x3": "mm"}


def test_keys_and_values_above_a_record(read):
    above = "Station,Alder\nNumber,99001\nParameter,flow\nUnit,m3/s\nExported,2022-01-01\n"
    frame = read(above + rows(DAYS, A), time="auto")
    holds(frame, flow=A)
    assert frame.attrs["units"] == {"flow": "m3/s"}


def test_constants_positions_and_flags_share_one_note(read):
    flags = np.arange(N) % 3
    text = "date,lat,lon,depth,a,a_flag,b,Quality\n" + rows(DAYS, A / 9, B, 2.5, C, flags, D, flags)
    frame = read(text)
    holds(frame, a=C, b=D)
    assert len(frame.attrs["notes"]) == 1
    assert list(read(text, columns=["depth", "lat"])) == ["depth", "lat"]


GAP = with_cell(A, np.nan)
ZONED = "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
DIALECTS = {
    "USGS": (
        "# a comment\n" * 500
        + ZONED
        + rows(
            "USGS",
            "0999",
            DAYS + " 12:00",
            "EST",
            with_cell(with_cell(A, "Ssn"), "ZFl", [0]),
            "P",
            sep="\t",
        ),
        {"1_00060": with_cell(GAP, 0, [0])},
    ),
    "NDBC before 1999": (
        "YY MM DD hh WD WSPD BAR\n"
        + rows(
            96,
            DAYS.str[5:7],
            DAYS.str[8:],
            "00",
            with_cell(B, 99),
            with_cell(A, "99.0"),
            "9999.0",
            sep=" ",
        ),
        {"WD": with_cell(B, 99), "WSPD": GAP},
    ),
    "NDBC in real time": (
        "#YY MM DD hh mm WDIR WSPD\n#yr mo dy hr mn degT m/s\n"
        + rows(
            2021,
            DAYS.str[5:7][::-1],
            DAYS.str[8:][::-1],
            "00",
            50,
            "MM",
            with_cell(A, "MM")[::-1],
            sep=" ",
        ),
        {"WSPD": GAP},
    ),
    "NOAA tides": (
        "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality \n"
        + rows(DAYS + " 00:00", A, B / 999, np.arange(N) % 2, 0, 0, 0, "v"),
        {"Water Level": A},
    ),
    "GRDC": (
        "# Title: GRDC STATION DATA FILE\n# Unit of measure: m³/s\nYYYY-MM-DD;hh:mm; Value\n"
        + rows(DAYS, "--:--", with_cell(A, "-999.000"), sep=";"),
        {"Value": GAP},
    ),
    "GHCN by station": (
        "".join(
            rows("ZZW00000001", PACKED, name, v.round().astype(int), "", "", 7, "0700")
            for name, v in (("PRCP", A), ("TMAX", B))
        ),
        {"PRCP": A.round(), "TMAX": B.round()},
    ),
    "DWD by the hour": (
        "STATIONS_ID;MESS_DATUM;QN_8;R1;RS_IND;WRTR;eor\n"
        + rows(
            99,
            PACKED + "06",
            3,
            with_cell(A, -999),
            np.arange(N) % 2,
            np.arange(N) % 7,
            "eor",
            sep=";",
        ),
        {"R1": GAP},
    ),
    "a code stated in a title": (
        f"Missing data are -99.99 or -999.\ndate,a\n{rows(DAYS, with_cell(A, -99.99))}",
        {"a": GAP},
    ),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialect(read, name):
    text, columns = DIALECTS[name]
    frame = read(text, time="auto")
    holds(frame, **columns)
    assert list(frame.index.strftime("%m-%d")) == list(DAYS.str[5:])


def test_an_agency_settles_day_and_month(read):
    times = pd.date_range("2021-03-01 01:00", periods=N, freq="h")
    body = rows(times.strftime("%d-%m-%Y"), times.strftime("%H:%M"), A, "R", "ugm-3")
    text = f"Data supplied by UK-AIR\n,,Alder,,\nDate,time,Ozone,status,unit\n \n{body}"
    assert list(read(text, time="auto").index) == list(times)


def test_values_that_the_agency_doubts(write):
    text = "STAID, SOUID, DATE, RR, Q_RR\n" + rows(1, 2, PACKED, A, with_cell([0] * N, 1))
    frame = followed(write(text), "skip")
    np.testing.assert_array_equal(frame["RR"], np.delete(A, 3))


def test_ghcn_in_fixed_width(read):
    def line(month, element, values):
        days = [f"{v:5.0f}  7" for v in values] + ["-9999   "] * (31 - len(values))
        return f"ZZW00000001{month}{element}{''.join(days)}\n"

    parts = {"202101": slice(31), "202102": slice(31, N)}
    text = "".join(
        line(m, e, v[part]) for m, part in parts.items() for e, v in (("PRCP", A), ("TMAX", B))
    )
    holds(read(text, time="auto"), PRCP=A.round(), TMAX=B.round())


def test_dwd_archive(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("Metadaten_Geographie_99001.txt", "Stations_id;Hoehe\n99001;5\n")
        archive.write(LAYOUTS / "climate_quality_levels.txt", "produkt_klima_tag_99001.txt")
    assert list(read(content.getvalue(), time="auto")) == ["FX", "RSK", "TMK"]


def test_netcdf_stations(tmp_path, read):
    level = xr.Variable(
        ("station", "time"), [with_cell(A, np.nan).astype(float), B], {"units": "m"}
    )
    flags = xr.Variable(("station", "time"), np.ones((2, N), int), {"flag_meanings": "good bad"})
    coords = {"time": pd.DatetimeIndex(DAYS), "station": ["Alder", "Birch"]}
    path = tmp_path / "gauges.nc"
    xr.Dataset({"level": level, "qc": flags}, coords).to_netcdf(
        path, encoding={"level": {"_FillValue": -999}}
    )
    for frame in (read_table(path, time="auto"), read(path.read_bytes(), time="auto")):
        holds(frame, Alder=GAP, Birch=B)
        assert frame.attrs["units"] == {"Alder": "m", "Birch": "m"}
    with pytest.raises(DataError, match="cannot be read as NetCDF"):
        read(path.read_bytes()[:900])


DIRECTIONS = with_cell(with_cell(np.arange(N) * 9 + 1, 99), 999, [5, 6])
CODED = "date,dir,wave\n" + rows(DAYS, DIRECTIONS, with_cell(A / 10, "99.00", [1, 2, 9]))


def test_codes_belong_to_their_columns(write, read):
    right = {
        "dir": with_cell(DIRECTIONS, np.nan, [5, 6]),
        "wave": with_cell(A / 10, np.nan, [1, 2, 9]),
    }
    holds(followed(write(CODED), "na"), **right)
    holds(by_command(write(CODED), "--na", "WAVE=99", "--na", "dir=9999,999"), **right)
    with pytest.warns(DataWarning, match=r"99 in 1 row of 'dir'.*--na dir=999,wave=99"):
        read(CODED, na=[99, 999])
    with pytest.raises(ValueError, match="did you mean 'wave'"):
        read(CODED, na="waves=99")


def test_all_unknown_codes_come_in_one_message(write):
    columns = (
        with_cell(with_cell(A, "Ice"), "Eqp", [7]),
        with_cell(B, "M"),
        with_cell(C, -999, [3, 4]),
    )
    frame = followed(write("date,a,b,c\n" + rows(DAYS, *columns)), "na")
    assert frame.isna().sum().tolist() == [2, 1, 2]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(
            (cell, 14.5)
            for cell in ("14.5#", "14.5*", "*14.5", "14.5 E", "14.5e", "e14.5", "14.5†")
        ),
        *((cell, 14.5) for cell in ("14.5 Provisional", "14.5 (p)", "14.5[r]")),
        *((cell, -14.5) for cell in ("(14.5)", "14.5-")),
    ],
)
def test_marked_value(read, cell, value):
    values = A - A.min()
    holds(
        read(f"date,a,b\n{rows(DAYS, with_cell(values, cell), B)}"), a=with_cell(values, value), b=B
    )


def test_brackets_that_may_be_no_minus(read):
    with pytest.warns(DataWarning, match="if brackets mean no minus"):
        read(f"a,b\n{rows(with_cell(A + 100, '(114.5)'), B)}")
    with pytest.raises(DataError, match="brackets may not mean a minus"):
        read(f"a,b\n{rows(with_cell(A - 30, '(14.5)'), B)}")


def test_a_last_word_on_every_row_does_not_shift_the_names(read):
    holds(read(f"date,a,b\n{rows(DAYS, A, B, 'Provisional')}"), a=A, b=B)


@pytest.mark.parametrize("sep", [";", " "])
def test_a_preamble_with_small_tables_of_its_own(read, sep):
    above = "Gauge:;Alder\nDatum level:\nsince:;x;y;z\n01.01.1952;1;4;8\n"
    above += "22.01.2004;2;3;9\nFormat:;plain\nValues:\n"
    holds(read((above + rows(DAYS, A, sep=";")).replace(";", sep), time="auto"), x2=A)


@pytest.mark.parametrize(("old", "new"), [(",", "\t"), ("\n", ",\n")])
def test_a_river_archive_file_saved_again(read, old, new):
    text = (LAYOUTS / "river_key_value_header.csv").read_text()
    pd.testing.assert_frame_equal(
        read(text.replace(old, new), time="auto"), read(text, time="auto")
    )


def test_units_beneath_parts_of_a_date_are_no_names(read):
    body = rows(2021, DAYS.str[5:7], DAYS.str[8:], "00", A, B, sep=" ")
    holds(read(f"#YY MM DD hh SURGE GUST\n#yr mo dy hr m m/s\n{body}"), SURGE=A, GUST=B)


def test_tables_side_by_side_are_matched_by_date(read):
    text = "Date,flow,,Date,rain\n" + rows(DAYS, A, "", DAYS[::-1], B)
    holds(read(text, time="auto"), flow=A, rain=B[::-1])
    with pytest.warns(DataWarning, match="their own dates"):
        read(text)
    holds(read("Start,a,End,b\n" + rows(DAYS, A, DAYS[::-1], B), time="auto"), a=A, b=B)


def test_numbers_that_label_a_long_table(read):
    text = f"date,depth,heat\n{rows(DAYS, 5, A)}{rows(DAYS, 20, B)}"
    holds(read(text, time="auto"), **{"depth 5": A, "depth 20": B})


def test_names_in_two_rows_among_spaces(read):
    body = rows(2021, DAYS.str[5:7], DAYS.str[8:], A, B, sep=" ")
    frame = read(f"Max Min\nYear Month Day Temp Temp\n{body}", time="auto")
    holds(frame, **{"Max Temp": A, "Min Temp": B})


def test_fractions_of_years_without_names(read):
    years = (1990 + (np.arange(N) + 0.5) / 12).round(4)
    assert read(rows(years, A, sep="; "), time="auto").index[13] == pd.Timestamp("1991-02-01")
