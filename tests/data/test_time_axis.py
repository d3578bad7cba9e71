"""A frame's dates: the axis, what follows the clock, and the checks that files also get."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmcop
from gmcop.data import prepare_sample
from gmcop.data.resampling import Resampler, serial_dependence
from gmcop.data.time_axis import TimeAxis
from gmcop.exceptions import DataWarning, GmcopWarning

DAYS = pd.date_range("2001-01-01", "2004-12-31", name="date")


def record(times, seed=0):
    values = np.random.default_rng(seed).multivariate_normal(
        [0, 0], [[1, 0.6], [0.6, 1]], len(times)
    )
    return pd.DataFrame(values, times, ["a", "b"])


@pytest.mark.parametrize(
    ("times", "per_year", "years", "gaps"),
    [
        (DAYS, 365.25, 4, 0),
        (DAYS[DAYS.month <= 3], 365.25, 361 / 365.25, 3),
        (pd.bdate_range("2001-01-01", "2004-12-31"), 365.25 * 5 / 7, 4, 0),
        (pd.date_range("2001", periods=48, freq="ME"), 12, 4, 0),
        (pd.date_range("2001", periods=8766, freq="h", tz="Europe/Berlin"), 8766, 1, 0),
    ],
)
def test_step_gaps_and_years(times, per_year, years, gaps):
    axis = TimeAxis.of(times)
    assert (axis.per_year, axis.years) == pytest.approx((per_year, years), rel=2e-3)
    assert (len(axis.gaps), axis.unevenness) == (gaps, "")


@given(st.floats(0.5, 1), st.integers(0, 99))
def test_days_lost_by_chance_are_gaps_and_no_change_of_step(share, seed):
    kept = np.flatnonzero(np.random.default_rng(seed).random(len(DAYS)) < share)
    axis = TimeAxis.of(DAYS[kept])
    np.testing.assert_array_equal(axis.ticks, kept - kept[0])
    assert axis.years == pytest.approx(len(kept) / 365.25)
    assert not axis.unevenness


FRAME = record(DAYS[:200])
SOURCES = {
    "periods": FRAME.to_period("D"),
    "column": FRAME.reset_index(),
    "shuffled": FRAME.sample(frac=1, random_state=0),
    "polars": pl.from_pandas(FRAME.reset_index()),
    "arrow": pa.Table.from_pandas(FRAME.reset_index()),
    "dataset": FRAME.to_xarray(),
    "array": FRAME.to_xarray().to_dataarray(),
}


@pytest.mark.parametrize("name", SOURCES)
def test_every_source_gives_one_sample(name):
    sample = prepare_sample(SOURCES[name])
    assert (sample.names, list(sample.time.times)) == (("a", "b"), list(FRAME.index))
    np.testing.assert_array_equal(sample.values, FRAME)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pd.DataFrame.to_xarray])
@pytest.mark.parametrize("method", ["sf", "cdf", "logpdf"])
def test_columns_are_matched_by_name_in_every_library(convert, method):
    copula = gmcop.GaussianMixtureCopula(
        [0.6, 0.4], [[0, 0], [2, -1]], [np.eye(2), [[1, 0.5], [0.5, 4]]], names=["a", "b"]
    )
    swapped = pd.DataFrame({"b": [0.9, 0.2], "a": [0.5, 0.7]})
    expected = getattr(copula, method)(swapped[["a", "b"]].to_numpy())
    assert not np.allclose(expected, getattr(copula, method)(swapped.to_numpy()))
    np.testing.assert_allclose(getattr(copula, method)(convert(swapped)), expected)


def test_repeats_count_once():
    with pytest.warns(DataWarning, match="Left out 50 rows with the same time and values"):
        assert len(prepare_sample(pd.concat([FRAME, FRAME[:50]]))) == len(FRAME)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.mask((np.arange(200) % 25 == 0)[:, None] & [True, True], -999), "'a' has -999 in 8"),
        (FRAME.assign(station_id=np.arange(200) % 7), "'station_id' would be fitted"),
        (
            record(DAYS[:100].append(pd.date_range("2001-05", periods=60, freq="6h"))),
            "step changes",
        ),
    ],
)
def test_a_frame_is_checked_as_a_file_is(frame, message):
    with pytest.warns(DataWarning, match=message):
        prepare_sample(frame)


def test_per_year_is_held_against_the_dates():
    hourly = record(pd.date_range("2001", periods=500, freq="h"))
    fit = gmcop.GaussianMixtureCopulaModel(hourly, 1).fit()
    for model in (fit, gmcop.RiskModel(hourly)):
        with pytest.warns(GmcopWarning, match="per_year=365 does not fit the dates"):
            model.return_period({"a": 1, "b": 1}, per_year=365)
    assert not TimeAxis.of(DAYS[DAYS.month <= 3]).per_year_caution(90)


# Three days a month, of which the first copies the row before it, across the gap.
BURSTS = pd.DatetimeIndex(
    [DAYS[0] + pd.Timedelta(days=30 * i + j) for i in range(150) for j in (0, 1, 2)]
)
LINKED = record(BURSTS)
LINKED.iloc[3::3] = LINKED.iloc[2:-1:3].to_numpy() + 0.01 * LINKED.iloc[3::3]


def test_lags_stop_at_gaps():
    assert serial_dependence(LINKED.to_numpy()).iloc[0, 0] > 0.25
    assert abs(serial_dependence(LINKED).iloc[0, 0]) < 0.12


def test_blocks_stop_at_gaps():
    counts = Resampler(prepare_sample(LINKED), block=3).weights(600, rng=0)
    alike = np.corrcoef(counts.T)
    assert np.diagonal(alike, 1)[0::3].mean() > 0.5
    assert abs(np.diagonal(alike, 1)[2::3].mean()) < 0.03
    np.testing.assert_allclose(counts.mean(axis=0).reshape(-1, 3).mean(axis=0), 1, atol=0.02)


def test_a_hac_window_stops_at_gaps():
    def variance(data, **options):
        return gmcop.GaussianMixtureCopulaModel(data, 1).fit(**options).bse.iloc[0] ** 2

    hac = {"cov_type": "hac"}
    assert variance(LINKED, **hac) == pytest.approx(variance(LINKED), rel=0.15)
    assert variance(LINKED.reset_index(drop=True), **hac) > 1.25 * variance(LINKED, **hac)
