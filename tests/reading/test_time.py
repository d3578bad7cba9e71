"""Every way of writing the dates gives the same axis, or a question."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmcop import read_table
from gmcop.data import prepare_sample
from gmcop.exceptions import DataError, DataWarning
from tests.reading.advice import by_command, followed

N = 60
VALUES = np.random.default_rng(0).gamma(3, 10, (N, 2)).round(1)
DAYS = pd.date_range("1999-12-05", periods=N)
HOURS = pd.date_range("2004-02-12 20:00", periods=N, freq="h")
MONTHS = pd.date_range("1998-07", periods=N, freq="MS")
ENDING = HOURS - pd.Timedelta("1h")


def table(columns, **options):
    frame = pd.DataFrame({**columns, "a": VALUES[:, 0], "b": VALUES[:, 1]})
    return frame.to_csv(index=False, **options)


def check(frame, times):
    assert list(frame.index) == list(times)
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    ("times", "form"),
    [
        *(
            (DAYS, f)
            for f in ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%j"]
        ),
        *(
            (DAYS, f)
            for f in ["%d-%b-%Y", "%d%b%Y", "%d-%b-%y", "%m/%d/%y", "%y/%m/%d", "%Y-%m-%dZ"]
        ),
        *((DAYS, f) for f in ("%B %d, %Y", "%a, %d %b %Y", "%Y %b %d", "%Y年%m月%d日")),
        *((HOURS, f) for f in ["%Y-%m-%dT%H:%M", "%Y-%m-%d-%H", "%Y%m%d%H", "%Y%m%d%H%M%S"]),
        *((HOURS, f) for f in ["%Y%m%dT%H%M", "%Y%m%d%H:%M", "%Y%m%d:%H%M", "%d%b%Y:%H:%M:%S"]),
        *(
            (HOURS, f)
            for f in ("%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H", "%d/%m/%Y %H.%M")
        ),
        (HOURS, "%Y-%m-%d %H:%M:%S.000"),
        *((MONTHS, f) for f in ("%Y-%m", "%Y%m", "%b %Y", "%m/%Y", "%YM%m", "%Y %b", "%b-%y")),
        (MONTHS, "%Y-%m-00"),
        (DAYS, "%Y%m%d.0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_column(read, times, form):
    check(read(table({"Date": times.strftime(form)}), time="auto"), times)


@pytest.mark.parametrize(
    ("times", "columns"),
    [
        (HOURS, {"Date": HOURS.date, "Time": HOURS.strftime("%H:%M")}),
        (HOURS, {"Time": HOURS.strftime("%I:%M %p"), "Date": HOURS.strftime("%d/%m/%Y")}),
        (HOURS, {"Date": HOURS.strftime("%F 00:00:00"), "Time": HOURS.time}),
        (HOURS, {"Date": np.where(HOURS.hour % 20 == 0, HOURS.date, ""), "Time": HOURS.time}),
        (HOURS, {"date": HOURS.strftime("%Y%m%d"), "hour": HOURS.hour}),
        (HOURS, {"date": HOURS.date, "time": 100 * HOURS.hour}),
        (HOURS, {"Date": ENDING.date, "Time": [f"{h + 1:02}:00" for h in ENDING.hour]}),
        (HOURS, {"Date": ENDING.date, "Hour": ENDING.hour + 1}),
        (HOURS, {"Year": 2004, "Month": 2, "Day": HOURS.day, "Hour": HOURS.hour}),
        (HOURS, {"YY": 4, "MM": 2, "DD": HOURS.day, "hh": HOURS.hour, "mm": 0}),
        (HOURS, {"year": 2004, "doy": HOURS.day_of_year, "time": 100 * HOURS.hour}),
        (HOURS, {"stamp": HOURS.as_unit("s").asi8}),
        (HOURS, {"time": HOURS.as_unit("ms").asi8}),
        (HOURS, {"Date": (HOURS - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")}),
        (DAYS, {"Tag": DAYS.day, "Monat": DAYS.month, "Jahr": DAYS.year}),
        (DAYS, {"rok": DAYS.year, "miesiac": DAYS.month, "dzien": DAYS.day}),
        (DAYS, {"exported": "2020-01-01", "site": 990010001, "when": DAYS}),
        (MONTHS, {"Year": MONTHS.year, "Month": MONTHS.strftime("%B")}),
        (MONTHS, {"time": (MONTHS.year + (MONTHS.month - 0.5) / 12).round(3)}),
        (pd.date_range("1950", periods=N, freq="YS"), {"Year": 1950 + np.arange(N)}),
        (q := pd.date_range("1950", periods=N, freq="QS"), {"period": q.to_period("Q")}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_several_columns_and_numbers(read, times, columns):
    check(read(table(columns), time="auto"), times)


def test_columns_can_be_named(read):
    text = table({"made": DAYS[::-1], "j": HOURS.year, "k": 2, "l": HOURS.day, "m": HOURS.hour})
    check(read(text, time=["j", "k", "l", "m"]), HOURS)
    np.testing.assert_array_equal(read(text, time="MADE", columns=["a", "b"]), VALUES[::-1])
    with pytest.raises(ValueError, match="did you mean 'made'"):
        read(text, time="maid")
    with pytest.raises(DataError, match=r"column 'a', from .* are no dates"):
        read(text, time="a")


def test_one_name_above_a_date_and_its_time(read):
    check(read(table({"datetime": HOURS}, sep=" ").replace('"', ""), time="auto"), HOURS)


def test_without_the_option_rows_keep_their_order(read):
    frame = read(table({"date": DAYS[::-1]}))
    assert isinstance(frame.index, pd.RangeIndex)
    np.testing.assert_array_equal(frame, VALUES)


def test_no_dates(read, write):
    with pytest.warns(DataWarning, match="No dates were found"):
        np.testing.assert_array_equal(read(table({}), time="auto"), VALUES)
    assert by_command(write(table({}))).attrs["notes"] == []


def test_day_and_month_are_never_guessed(write):
    path = write(table({"date": MONTHS.strftime("%d/%m/%Y")}))
    check(followed(path, "date_order"), MONTHS)
    assert (followed(path, "date_order", 1).index.month == 1).all()
    with pytest.warns(DataWarning, match="without their dates.*--date-order dmy"):
        np.testing.assert_array_equal(by_command(path), VALUES)


@pytest.mark.parametrize("cell", ["", "2000-02-30", "unknown"])
def test_a_value_without_a_date(write, cell):
    path = write(table({"date": [*DAYS.strftime("%F")[:9], cell, *DAYS.strftime("%F")[10:]]}))
    np.testing.assert_array_equal(followed(path, "skip"), np.delete(VALUES, 9, axis=0))
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert len(followed(path, "time")) == N


def test_months_among_days_are_refused(read):
    with pytest.raises(DataError, match="is a day but '2000-01' in line 30 is a month"):
        read(table({"date": DAYS}).replace("2000-01-02", "2000-01"), time="auto")


SUMMER_ENDS = {
    "Europe/Berlin": "2021-10-30",
    "America/Chicago": "2005-10-29",
    "Europe/London": "2019-10-26",
}


@pytest.mark.parametrize(("zone", "day"), SUMMER_ENDS.items())
@pytest.mark.parametrize("form", ["%F %H:%M", "%FT%H:%M%z", "%F %H:%M %Z"])
def test_an_hour_that_repeats_counts_twice(read, zone, day, form):
    times = pd.date_range(day, periods=N, freq="h", tz=zone)
    frame = read(table({"time": times.strftime(form)}), time="auto")
    np.testing.assert_array_equal(frame, VALUES)
    assert (np.diff(frame.index) == pd.Timedelta("1h")).all()
    assert frame.index[-1].hour == times[-1].hour
    assert frame.index.tz is None or (frame.index == times).all()


def test_local_midnights_stay_days(read):
    days = pd.date_range("2021-03-01", periods=N, tz="Europe/Paris")
    check(read(table({"date": days}), time="auto"), days.tz_localize(None))


@given(st.randoms(), st.integers(0, N))
def test_order_and_repeats_do_not_matter(random, repeats):
    header, *lines = table({"date": DAYS}).splitlines()
    lines += random.sample(lines, repeats)
    random.shuffle(lines)
    check(read_table(io.StringIO("\n".join([header, *lines])), time="auto"), DAYS)


def test_differing_values_at_one_time_are_kept_and_named_once(read):
    with pytest.warns(DataWarning, match=r"different values share 1 time \(first 1999-12-06\)"):
        frame = read(table({"date": DAYS}) + "1999-12-06,1.5,2.5\n", time="auto")
    assert len(prepare_sample(frame)) == N + 1


def test_years_that_many_rows_share_are_no_axis_for_a_command(write):
    frame = by_command(write(table({"Year": 1990 + np.arange(N) % 5})))
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "nc"])
def test_typed_formats(tmp_path, suffix):
    frame = pd.DataFrame(VALUES, HOURS.rename("when"), ["a", "b"])
    writers = {
        "xlsx": frame.to_excel,
        "parquet": frame.to_parquet,
        "nc": frame.to_xarray().to_netcdf,
    }
    writers[suffix](path := tmp_path / f"table.{suffix}")
    check(read_table(path, time="auto"), HOURS)
    np.testing.assert_array_equal(read_table(path), VALUES)
