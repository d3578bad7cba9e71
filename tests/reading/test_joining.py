"""Several files, long tables and new steps, against pandas' own pivot and resample."""

import numpy as np
import pandas as pd
import pytest

from gmcop import read_table
from gmcop.cli import main
from gmcop.exceptions import DataError, DataWarning
from tests.reading.advice import by_command, followed
from tests.reading.test_layouts import LAYOUTS

RANDOM = np.random.default_rng(0)
DAYS = pd.date_range("2021-01-01", periods=60, name="time", unit="us")
HOURS = pd.date_range("2021-01-11", periods=24 * 70, freq="h", name="time", unit="us")


def series(times, name):
    return pd.Series(RANDOM.gamma(3, 10, len(times)).round(1), times, name=name)


RAIN, TIDE = series(DAYS, "rain"), series(HOURS, "tide")


def same(frame, *columns):
    # pandas 2 joins regular indexes wrongly unless they count nanoseconds.
    irregular = [each.set_axis(pd.DatetimeIndex(each.index, freq=None)) for each in columns]
    expected = pd.concat(irregular, axis=1, sort=True)
    pd.testing.assert_frame_equal(frame, expected, check_freq=False)


@pytest.fixture
def files(write):
    return lambda *tables: [write(t.to_csv(), f"{'abc'[n]}.csv") for n, t in enumerate(tables)]


def test_files_meet_at_the_longer_step(files):
    paths = files(RAIN, TIDE)
    with pytest.warns(DataWarning, match=r"steps differ \(a.csv every day, b.csv every hour\)"):
        frame = read_table(paths)
    same(frame, RAIN, TIDE.resample("D").max())
    assert any(
        "overlap in 50 rows, from 2021-01-11 to 2021-03-01: 83% of a.csv, 71% of b.csv" in note
        for note in frame.attrs["notes"]
    )
    same(followed(paths, "resample"), RAIN, TIDE.resample("D").max())


@pytest.mark.parametrize("rule", ["max", "min", "mean", "sum"])
@pytest.mark.parametrize(
    ("step", "alias"), [("6h", "6h"), ("1D", "D"), ("1M", "MS"), ("week", "W-MON")]
)
def test_resampling(files, rule, step, alias):
    frame = read_table(files(TIDE)[0], resample=step, aggregate=rule, min_share=0)
    same(frame, TIDE.resample(alias, label="left", closed="left").agg(rule))


def test_a_rule_for_each_column(files):
    frame = by_command(
        *files(TIDE, TIDE.rename("rain")), "--resample", "1D", "--aggregate", "RAIN=sum"
    )
    same(frame, TIDE.resample("D").max(), TIDE.rename("rain").resample("D").sum())


def test_a_period_needs_its_share_observed(files):
    path = files(TIDE.drop(HOURS[24:29]).drop(HOURS[48:52]))[0]
    assert read_table(path, resample="1D").index[:3].day.tolist() == [11, 13, 14]
    assert read_table(path, resample="1D", min_share=0.9).index[:3].day.tolist() == [11, 14, 15]


def test_the_hour_that_ends_a_day_belongs_to_it():
    hourly = read_table(path := LAYOUTS / "air_two_sites.csv", time="auto")
    daily = read_table(path, resample="1D", aggregate="sum")
    np.testing.assert_allclose(daily.iloc[:, 0], hourly.iloc[:, 0].to_numpy().reshape(4, 24).sum(1))


def test_a_logger_that_hurries_in_storms(files):
    storms = DAYS[RAIN.quantile(0.8) < RAIN]
    extra = [
        pd.Series(RAIN[storms].to_numpy() - h, storms + pd.Timedelta(hours=h)) for h in (6, 12, 18)
    ]
    path = files(pd.concat([RAIN, *extra]).sort_index().rename("rain"))[0]
    same(followed(path, "resample"), RAIN)
    means = read_table(path, resample="1D", aggregate="mean")
    same(means, RAIN - 9 * DAYS.isin(storms))


def test_a_step_finer_than_the_record(files):
    with pytest.raises(DataError, match=r"only every 1 day.*--resample 1D"):
        read_table(files(RAIN)[0], resample="1h")


@pytest.mark.parametrize(
    "options",
    [
        {"resample": "often"},
        {"resample": "0D"},
        {"aggregate": "max"},
        {"resample": "1D", "aggregate": "last"},
        {"min_share": 80},
        {"date_order": "md"},
    ],
)
def test_bad_option_is_named(files, options):
    with pytest.raises(ValueError, match="--" + list(options)[-1].replace("_", "-")):
        read_table(files(RAIN)[0], **options)


def test_days_stamped_at_different_hours(files):
    flow = series(DAYS, "flow")
    same(read_table(files(RAIN.shift(9, "h"), flow)), RAIN, flow)


def test_zones_are_matched(files):
    utc, surge = TIDE.tz_localize("UTC"), series(HOURS, "surge").tz_localize("UTC")
    frame = read_table(files(utc, surge.tz_convert("America/New_York")))
    np.testing.assert_array_equal(frame, np.column_stack([utc, surge]))
    with pytest.warns(DataWarning, match=r"b\.csv have no zone"):
        read_table(files(utc, surge.tz_localize(None)))


def test_downloads_of_one_record_continue_each_other(files):
    flow = series(DAYS, "flow")
    same(read_table(files(RAIN[30:], RAIN[:40], flow)), RAIN, flow)
    revised = RAIN.mask(DAYS[35] == DAYS, 1.5)
    with pytest.warns(DataWarning, match=r"'rain' differs .* at 1 time \(first 2021-02-05\)"):
        same(read_table(files(RAIN[:40], revised[30:])), revised)


def test_two_gauges_with_one_name_stay_two(files):
    wet, other = (series(DAYS, "rain").where(RANDOM.random(60) < 0.08, 0) for _ in range(2))
    paths = files(wet, other)
    same(read_table(paths), wet.rename("a rain"), other.rename("b rain"))
    assert list(read_table(paths, columns=["B rain"])) == ["b rain"]


def test_records_that_never_meet(files):
    with pytest.raises(DataError, match=r"no time in common: a.csv runs from 2021-01-01"):
        read_table(files(RAIN, RAIN.rename("flow").shift(100, "D")))


def test_advice_on_one_file_leaves_the_other_alone(files):
    flow = series(DAYS, "flow")
    paths = files(RAIN, flow)
    paths[1].write_text(flow.to_csv().replace("2021-01-03", "2021-01-03,7"))
    same(followed(paths, "skip"), RAIN, flow.drop(DAYS[2]))


def test_columns_are_found_in_any_file(files):
    faulty = pd.concat(
        [series(DAYS, "flow"), RAIN.astype(str).rename("note").mask(RAIN > 40, "<1")], axis=1
    )
    same(read_table(files(RAIN, faulty), columns=["flow", "rain"]), faulty["flow"], RAIN)


def test_a_command_joins_its_files(files, capsys):
    paths = files(RAIN, (series(DAYS, "") + RAIN).rename("flow"))
    assert main(["fit", *map(str, paths), "-k", "1", "--json"]) == 0
    said = capsys.readouterr()
    assert "overlap in 60 rows" in said.err
    assert "flow" in said.out


SITES = ["Birch", "Alder", "Cedar"]
LONG = pd.concat(
    pd.DataFrame(
        {
            "code": 700 + n,
            "site": site,
            "height": 9.5 * n,
            "no2": series(DAYS, ""),
            "pm": series(DAYS, ""),
        }
    )
    for n, site in enumerate(SITES)
).sample(frac=0.9, random_state=0)
WIDE = LONG.pivot(columns="site", values=["no2", "pm"]).swaplevel(axis=1)
WIDE.columns = WIDE.columns.map(" ".join)


def test_a_long_table_is_spread(files):
    path = files(LONG)[0]
    same(read_table(path, time="auto")[WIDE.columns], WIDE)
    one = read_table(path, time="auto", columns="pm")
    np.testing.assert_array_equal(one[SITES], WIDE[[f"{site} pm" for site in SITES]])
    assert list(read_table(path, time="auto", columns=["Cedar pm", "Alder"])) == [
        "Cedar pm",
        "Alder no2",
        "Alder pm",
    ]
    assert "701 pm" in read_table(path, spread="code")
    assert len(read_table(path)) == len(LONG)


def test_two_keys(files):
    longer = LONG.melt(["code", "site"], ["no2", "pm"], "parameter", ignore_index=False)
    longer["unit"] = longer["parameter"].map({"no2": "ppb", "pm": "µg/m³"})
    frame = by_command(files(longer)[0])
    same(frame[WIDE.columns], WIDE)
    assert frame.attrs["units"]["Alder no2"] == "ppb"


def test_a_command_still_pools_or_groups_several_variables(files):
    path = files(LONG.drop(columns="height"))[0]
    with pytest.warns(DataWarning, match="--spread site"):
        np.testing.assert_array_equal(by_command(path), LONG[["no2", "pm"]])
    same(by_command(path, "--spread", "site")[WIDE.columns], WIDE)
    assert (
        by_command(path, "--by", "site")["site"].value_counts().to_dict()
        == LONG.groupby("site").size().to_dict()
    )


def test_sites_that_follow_one_another_are_pointed_out(files):
    frame = RAIN.to_frame().assign(station=np.repeat(["Alder", "Birch"], 30))
    assert followed(files(frame)[0], "spread").count().to_dict() == {"Alder": 30, "Birch": 30}


def test_bounds_survive_sorting_joining_and_a_maximum(files):
    lead = pd.Series(
        ["<0.5", 0.7, "<0.2", "<0.2", ">9", 3.0, "<0", -1.0], DAYS[:4].repeat(2), name="lead"
    )
    lead.index += pd.to_timedelta([0, 12] * 4, "h")
    paths = files(lead[::-1], RAIN)
    frame = read_table(paths, censored="interval", resample="1D")
    assert frame["lead"].dropna().tolist() == [0.7, "<0.2", ">9", "<0"]
    assert frame["rain"].dtype == float
    assert followed(paths[0], "censored")["lead"].tolist() == lead.tolist()
    with pytest.raises(DataError, match="whose mean is unknown"):
        read_table(paths, censored="interval", resample="1D", aggregate="mean")
