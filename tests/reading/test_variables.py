"""Which columns become variables, and how the others are reported."""

import json

import numpy as np
import pandas as pd
import pytest

from gmcop.data import prepare_sample
from gmcop.exceptions import DataError, DataWarning

N = 24
COUNT = np.arange(N)
RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=N).round(4)
SMALL = RANDOM.integers(1, 13, N)
DAYS = pd.date_range("2020-01-20", periods=N)
SEASONS = "Season,NO2,PM10,Days\nwinter,1,5,2\nsummer,4,2,1\nwinter,3,9,3\nNone,7,4,1\n"


def beside_noise(columns):
    return pd.DataFrame({**columns, "noise": NOISE}).to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("claims", RANDOM.poisson(3, N)),
        ("NO", np.sort(RANDOM.choice(500, N, replace=False))),
        ("height", COUNT + 58),
        ("loss", np.sort(RANDOM.integers(2e8, 3e9, N))),
        ("time", RANDOM.exponential(30, N).round()),
        ("years", RANDOM.integers(1, 40, N)),
        ("HR", np.sort(RANDOM.integers(50, 120, N))),
        ("Mo", SMALL),
        ("DD", SMALL * 30),
        ("mm", SMALL),
        ("index", NOISE + 100),
        ("level", np.arange(88, 112)[RANDOM.permutation(N)]),
        ("mass", 10.0 ** (COUNT + 10)),
    ],
)
def test_measurements_are_kept_without_a_word(read, name, values):
    frame = read(beside_noise({name: values}))
    np.testing.assert_array_equal(frame[name], values)
    assert frame.attrs["notes"] == []


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"when": DAYS}, "dates or times"),
        ({"when": DAYS.strftime("%d.%m.%Y")}, "dates or times"),
        ({"when": DAYS.strftime("%d %b %Y")}, "dates or times"),
        ({"when": DAYS.strftime("%Y%m%d")}, "dates or times"),
        ({"stamp": 1_600_000_000 + 3600 * COUNT}, "dates or times"),
        ({"time": 1990 + COUNT / 12}, "dates or times"),
        ({"Year": 1990 + SMALL, "Month": SMALL}, "dates or times"),
        ({"YY": 2000 + SMALL, "MM": SMALL, "DD": SMALL + 9, "hh": SMALL}, "dates or times"),
        ({"stationID": SMALL * 1001}, "identifiers"),
        ({"game": COUNT + 1}, "identifiers"),
        ({"gauge": [f"{n:06}" for n in SMALL]}, "identifiers"),
        ({"X": COUNT + 1}, "row names"),
        ({"river": ["Aire", "Ouse"] * 12}, "text"),
        ({"checked": SMALL > 5}, "true or false"),
        ({"spare": np.nan}, "no values"),
    ],
)
def test_labels_are_left_out_with_a_note(read, columns, reason):
    frame = read(beside_noise(columns))
    assert list(frame) == ["noise"]
    assert frame.attrs["left_out"] == dict.fromkeys(columns, reason)
    assert all(repr(name) in frame.attrs["notes"][0] for name in columns)


def test_sorted_durations_are_kept_with_a_warning(read):
    with pytest.warns(DataWarning, match="'time' is sorted"):
        assert "time" in read(beside_noise({"time": np.sort(NOISE**2)}))


def test_labels_are_read_when_asked_for(read):
    text = beside_noise({"date": DAYS, "Year": 1990 + SMALL, "river": "Aire"})
    frame = read(text, columns=["year", "DATE"])
    assert list(frame) == ["Year", "date"]
    assert frame["date"][0] == 18281
    assert frame.attrs["left_out"] == {"river": "not asked for", "noise": "not asked for"}
    with pytest.raises(DataError, match="line 2, column 'river'"):
        read(text, columns="river")
    with pytest.raises(ValueError, match="did you mean 'noise'"):
        read(text, columns="nosie")


def test_a_fault_in_an_unwanted_column_does_no_harm(read):
    assert read("a,b,c\n1,<2,3\n4,5,1\n", columns=["a", "c"]).shape == (2, 2)


def test_awkward_names_stay_as_they_are(read):
    names = ["#let", "<b>", "$x$", "a|b", "@fig-1", "{{< meta title >}}", "=1+1", "µg/m³", "流量"]
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(5, len(names))), columns=names)
    assert list(read(table.to_csv(index=False))) == names
    assert list(read("Na,Nd\n1,2\n4,3\n")) == ["Na", "Nd"]


def test_repeated_names_lose_no_column(read):
    frame = read("a,a,\n1,2,3\n6,5,4\n")
    assert frame.to_dict("list") == {"a": [1, 6], "a (2)": [2, 5], "x3": [3, 4]}
    assert len(frame.attrs["notes"]) == 2


@pytest.mark.parametrize("columns", [None, ["no2", "pm10"]])
def test_groups_and_weights_follow_the_variables(read, columns):
    frame = read(SEASONS, columns=columns, by="season", weights="days")
    assert list(frame) == ["NO2", "PM10", "Days", "Season"]
    assert frame["Season"].cat.categories.tolist() == ["winter", "summer", "None"]
    assert (frame.attrs["by"], frame.attrs["weights"]) == ("Season", "Days")
    assert json.loads(json.dumps(frame.attrs)) == frame.attrs


def test_weights_are_never_fitted_as_a_variable(read):
    frame = read(SEASONS, weights="days")
    assert prepare_sample(frame, weights="Days").nobs == 7
    with pytest.raises(DataError, match="pass weights='Days'"):
        prepare_sample(frame)


def test_gaps_in_groups_and_weights(read):
    with pytest.warns(DataWarning, match=r"no group for 1 row \(first line 5\)"):
        assert read(SEASONS.replace("None", ""), by="Season")["Season"].isna().sum() == 1
    with pytest.raises(DataError, match="line 4, column 'Days'"):
        read(SEASONS.replace("9,3", "9,"), weights="Days")


@pytest.mark.parametrize(
    "values",
    [
        43831 + COUNT + COUNT // 5 * 2,
        (2010 + COUNT // 12) * 100 + COUNT % 12 + 1,
        pd.date_range("2002", periods=N, freq="MS").strftime("%Y %b"),
    ],
)
def test_dates_are_known_without_a_telling_name(read, values):
    assert read(beside_noise({"when": values})).attrs["left_out"] == {"when": "dates or times"}


def test_bands_are_not_read_as_censored_values(read):
    table = read(beside_noise({"age": ["<40", ">=40"] * (N // 2)}), censored="half")
    assert list(table) == ["noise"]


def test_a_trace_is_not_simply_called_missing(read):
    with pytest.raises(DataError, match=r"too small to measure.*--censored half"):
        read(beside_noise({"rain": ["T", *SMALL[1:]]}))


def test_groups_that_differ_only_in_case_draw_a_warning(read):
    with pytest.warns(DataWarning, match="'North', 'north' were read as different groups"):
        read(beside_noise({"site": ["North", "north", "South"] * (N // 3)}), by="site")
