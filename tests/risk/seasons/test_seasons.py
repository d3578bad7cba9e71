import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from gmcop import DataError
from gmcop.data.sample import prepare_sample
from gmcop.datasets import fort_collins
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.seasons.model import Seasons
from gmcop.risk.seasons.regression import _fit

DATES = pd.date_range("1990", "2019-12-31")
T = np.arange(len(DATES)) / len(DATES)
WAVE = np.cos(2 * np.pi * 30 * T)


def seasons(frame, seasonal=True, trend=True):
    return Seasons(prepare_sample(frame), seasonal, trend, {})


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    heat = 2 * T - 5 * WAVE + np.exp(0.2 * WAVE) * rng.standard_normal(len(T))
    wet = rng.random(len(T)) < 0.4 + 0.2 * WAVE
    rain = wet * np.exp(0.4 * WAVE + 0.3 * T) * rng.exponential(size=len(T))
    return pd.DataFrame({"heat": heat, "rain": rain}, DATES)


@pytest.fixture(scope="module")
def fitted(frame):
    return seasons(frame)


@pytest.mark.parametrize(("date", "wave"), [("2019-01-01", 1), ("2019-07-02", -1)])
def test_steady_levels_are_as_rare_as_the_truth(fitted, date, wave):
    days, t = fitted.days(date, (0, 1)), 0.975
    heat = stats.norm(2 * t - 5 * wave, np.exp(0.2 * wave)).isf(0.02)
    rain = np.exp(0.4 * wave + 0.3 * t) * np.log((0.4 + 0.2 * wave) / 0.02)
    z = fitted.levels((0, 1), np.array([[heat, rain], [np.inf, 0.0]]), days)[:, 0]
    assert (fitted.steady.values > z[0]).mean(axis=0) == pytest.approx(0.02, rel=0.2)
    assert (fitted.steady.values > z[1]).mean(axis=0) == pytest.approx(
        [0, 0.4 + 0.2 * wave], abs=0.03
    )


def test_the_way_back_keeps_zeros_and_signs(fitted, frame):
    for margin, name in zip(fitted.margins, frame, strict=True):
        back = margin.restored(margin.steady, fitted.terms.rows)
        assert back == pytest.approx(frame[name].to_numpy(), abs=1e-9)
    assert (back == 0).sum() == (frame["rain"] == 0).sum()


@pytest.mark.parametrize("column", [0, 1, 2])
def test_levels_rise_and_extremes_are_spread_evenly_on_a_real_record(column):
    data = fort_collins()
    found = seasons(data)
    x = np.linspace(-50, 150, 801)
    z = found.margins[column].level(x, found.days(None, (column,)).design)
    assert (z[:, 1:] >= z[:, :-1]).all()
    shares = pd.Series(found.steady.u[:, column] > 0.95).groupby(data.index.quarter).mean()
    assert shares.between(0.04, 0.06).all()


def test_a_positive_column_far_from_zero_stays_positive():
    x = 30 + 5 * WAVE[:, None] + 2 * np.random.default_rng(0).standard_normal((len(T), 2))
    found = seasons(pd.DataFrame(x, DATES, ["a", "b"]))
    assert found.margins[0].restored(np.array([-20.0]), found.terms.rows[:1]) > 0


def test_stationary_data_are_left_nearly_alone():
    x = np.random.default_rng(0).gamma(2, size=(len(T), 2))
    steady = seasons(pd.DataFrame(x, DATES, ["a", "b"])).steady.values
    assert np.abs(np.log(steady / x)).mean() < 0.02


@pytest.mark.parametrize("family", ["gamma", "binomial"])
def test_the_regressions_are_those_of_statsmodels(family):
    design, rng = np.column_stack([T**0, WAVE, T]), np.random.default_rng(0)
    if family == "gamma":
        y, law = (
            np.exp(WAVE) * rng.exponential(size=len(T)),
            sm.families.Gamma(sm.families.links.Log()),
        )
    else:
        y, law = 1.0 * (rng.random(len(T)) < 0.3 + 0.1 * WAVE), sm.families.Binomial()
    assert _fit(design, y, family)[0] == pytest.approx(
        sm.GLM(y, design, law).fit().params, abs=0.01
    )


def test_the_doubt_of_a_trend_is_that_of_least_squares_and_grows_beyond_the_record():
    x = 3 * T[:, None] + np.random.default_rng(0).standard_normal((len(T), 2))
    found = seasons(pd.DataFrame(x, DATES, ["a", "b"]), False)

    def error(at):
        days, level = found.days(at, (0,)), np.array([3 * (at - 1989.5) / 30])
        return np.log(
            found.doubt(lambda z: np.exp(-z[:, 0]), (0,), level, days, np.ones(1), 0.05)[2]
        )

    assert error(2019) == pytest.approx(2.05 * np.sqrt(3 / len(T)), rel=0.4)
    assert error(2050) > 2.5 * error(2019)


def test_a_covariate(frame):
    series = pd.Series(np.linspace(0, 4, 121), range(1990, 2111))
    found = seasons(frame, trend=series)
    early, late = (found.levels((0,), np.array([[0.0]]), found.days(y, (0,))) for y in (1990, 2019))
    assert (early - late).mean() == pytest.approx(2, rel=0.1)
    assert "series in trend is 3.67, far outside" in found.days(2100, (0,)).warnings[0][1]
    with pytest.raises(DataError, match="leaves out 2120; extend it"):
        found.days(2120, (0,))
    with pytest.raises(DataError, match="leaves out 19"):
        seasons(frame, trend=series.loc[2000:])
    with pytest.raises(DataError, match="indexed by years or dates"):
        seasons(frame, trend=series.reset_index(drop=True))


def test_years_and_dates(fitted):
    assert fitted.days(None, (0,)).label == fitted.days("2019", (0,)).label == "the days of 2019"
    assert not fitted.days(2025, (0,)).warnings
    assert "2060 is far outside the record, 1990 to 2019" in fitted.days(2060, (0,)).warnings[0][1]
    for bad in (2030.5, True, "soon", "01/02/2030"):
        with pytest.raises((TypeError, ValueError), match="at must be a year or a date"):
            fitted.days(bad, (0,))


def test_a_record_of_winters_answers_for_winters(frame):
    found = seasons(frame[frame.index.month.isin([12, 1, 2])])
    phases = found.days(None, (0, 1)).years % 1
    assert ((phases < 59 / 365) | (phases > 334 / 365)).all()
    with pytest.raises(ValueError, match="never observes"):
        found.days("2019-07-01", (0, 1))


@pytest.mark.parametrize("swing", [0.0, 0.3])
def test_dependence_that_follows_the_season_is_reported(swing):
    a, b = np.random.default_rng(0).standard_normal((2, len(T)))
    rho = 0.5 + swing * WAVE
    frame = pd.DataFrame({"a": a + WAVE, "b": rho * a + np.sqrt(1 - rho**2) * b + WAVE}, DATES)
    raised = seasons(frame).dependence_warnings(Conditions.of([0, 1], 2))
    assert len(raised) == (swing > 0)
    assert all("differs by season" in note and " in Ju" in note for _, note in raised)


def test_what_cannot_have_seasons(frame):
    with pytest.raises(ValueError, match="need dates"):
        seasons(frame.reset_index(drop=True))
    with pytest.raises(DataError, match="fewer than 2"):
        seasons(frame[:400])
    with pytest.raises(DataError, match="under three rows a year"):
        seasons(frame.resample("YS").max())
    with pytest.raises(TypeError, match="trend must be True, False or a pandas Series"):
        seasons(frame, trend="linear")
