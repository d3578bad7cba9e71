"""RiskModel on dated rows, against records whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import gmcop
from gmcop import DataWarning, ExtrapolationWarning, RiskModel, plots

DATES = pd.date_range("2000", "2019-12-31")
YEARS = np.arange(len(DATES)) / 365.25
PAIR = {"a": 2.0, "b": 2.0}


def normals(n, seed=0):
    return np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], n)


def shift(years):
    return np.cos(2 * np.pi * years) + 0.04 * years


@pytest.fixture(scope="module")
def storms():
    """Each value lasts for four days."""
    frame = pd.DataFrame(normals(1827).repeat(4, axis=0)[: len(DATES)], DATES, ["a", "b"])
    return frame + 0.01 * normals(len(DATES), 1)


@pytest.fixture(scope="module")
def risk(storms):
    return RiskModel(storms)


@pytest.fixture(scope="module")
def changing():
    frame = pd.DataFrame(normals(len(DATES)) + shift(YEARS)[:, None], DATES, ["a", "b"])
    return RiskModel(frame, seasonal=True, trend=True)


def true_chance(levels, years):
    law = stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]])
    return law.cdf(shift(np.atleast_1d(years))[:, None] - np.array(levels)).mean()


def test_episodes_are_rarer_than_rows_by_their_length(risk):
    table, rows = risk.return_period(PAIR, life=10), risk.return_period(PAIR, per_year=365.25)
    found, truth = table.iloc[0], 4 / (365.25 * true_chance([3.0, 3.0], 0.0))
    assert found["lower"] < truth < found["upper"]
    assert found["length_days"] == pytest.approx(4, rel=0.15)
    assert found["estimate"] == pytest.approx(rows["estimate"].item() * found["length_days"])
    assert found["chance"] == pytest.approx(1 - np.exp(-10 / found["estimate"]))
    assert found["seen"] == len(risk.episodes(PAIR)) > 0
    assert f"the record has {found['seen']:.0f} in 20 years" in table.attrs["notes"][0]
    assert list(rows) == ["estimate", "lower", "upper"]
    assert any("exceedances cluster" in note for note in rows.attrs["notes"])


def test_a_gap_of_nothing_counts_rows(risk):
    rows = risk.return_period(PAIR, per_year=365.25).iloc[0]
    assert risk.return_period(PAIR, gap="0h").iloc[0, :3].tolist() == pytest.approx(rows.tolist())


def test_only_observed_time_counts(storms):
    winters = RiskModel(storms[storms.index.month.isin([10, 11, 12, 1, 2, 3])])
    table = winters.return_period({"a": 1.5})
    assert table["estimate"].item() == pytest.approx(4 / (182 * stats.norm.sf(1.5)), rel=0.25)
    assert "per winter" in table.attrs["notes"][1]
    iced = storms.mask((storms.index.month == 1)[:, None] & (YEARS < 15)[:, None] & [True, False])
    with pytest.warns(DataWarning, match="gaps favour a season"):
        assert RiskModel(iced).return_period({"a": 1.5}).attrs["years"] < 19


@pytest.mark.parametrize("model", ["risk", "changing"])
@pytest.mark.parametrize("how", ["all", "any"])
def test_a_curve_gives_its_period_back(request, model, how):
    risk = request.getfixturevalue(model)
    curve = risk.return_curve(5, how=how, n_points=7, alpha=None).iloc[1:-1]
    assert risk.return_period(curve, how=how)["estimate"].to_numpy() == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("model", ["risk", "changing"])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_level_gives_its_period_back(request, model, tail):
    risk = request.getfixturevalue(model)
    table = risk.return_level("a", [0.5, 30], tail=tail)
    assert (table["lower"] < table["estimate"]).all()
    assert (table["estimate"] < table["upper"]).all()
    asked = {"levels" if tail == "upper" else "below": {"a": table["estimate"].to_numpy()}}
    assert risk.return_period(**asked)["estimate"].tolist() == pytest.approx([0.5, 30], rel=1e-3)


def test_answers_are_for_the_last_year_or_the_one_asked(changing):
    days, levels = np.arange(24) / 24, {"a": 3.0, "b": 3.0}
    for at, years in [(None, 19 + days), (2002, 2 + days), ("2019-01-01", 19.0)]:
        found = changing.exceedance(levels, at=at).iloc[0]
        assert found["lower"] < true_chance([3.0, 3.0], years) < found["upper"] < 4 * found["lower"]
    with pytest.warns(ExtrapolationWarning, match="2060 is far outside the record"):
        changing.return_period(levels, at=2060)


def test_a_condition_is_averaged_over_the_days_that_meet_it(changing):
    both, one = (changing.exceedance(x)["estimate"].item() for x in (PAIR, {"b": 2.0}))
    given = changing.exceedance({"a": 2.0}, given={"b": 2.0})["estimate"].item()
    assert given == pytest.approx(both / one)


def test_a_design_life_follows_the_trend(changing):
    levels = {"a": 4.0, "b": 4.0}
    rates = [1 / changing.return_period(levels, at=y)["estimate"].item() for y in range(2005, 2015)]
    chance = changing.return_period(levels, at=2005, life=10)["chance"].item()
    assert chance == pytest.approx(1 - np.exp(-sum(rates)), rel=0.02)


def test_simulations_and_the_design_event_agree_with_the_answers(changing):
    rows = changing.rvs(40_000, at=2010, rng=0)
    p = changing.exceedance(PAIR, at=2010)["estimate"].item()
    assert ((rows > 2).all(axis=1)).mean() == pytest.approx(p, rel=0.1)
    given = changing.rvs(10_000, given={"b": 2.0}, at=2010, rng=0)
    assert given["b"].min() > 2
    assert (given["a"] > 2).mean() == pytest.approx(p / (rows["b"] > 2).mean(), rel=0.1)
    assert (changing.rvs(20, fixed={"b": 1.5}, rng=0)["b"] == 1.5).all()
    event = changing.design_event(10)["estimate"]
    assert event["a"] == pytest.approx(event["b"], abs=0.4)
    assert changing.return_period(event)["estimate"].item() == pytest.approx(10, rel=0.01)


def test_rain_stays_rain():
    data = gmcop.datasets.fort_collins().loc["1988":, ["tmax", "rain"]]
    risk = RiskModel(data, seasonal=True, bounds={"tmax": (None, 110)})
    wet = risk.exceedance({"rain": [-1, 0]})["estimate"]
    assert wet.tolist() == pytest.approx([1, (data["rain"] > 0).mean()], abs=0.015)  # two sd
    may, december = (risk.exceedance({"rain": 0.5}, at=f"1999-{m}-15") for m in ("05", "12"))
    assert may["lower"].item() > december["upper"].item()
    # Whole degrees: to exceed 89 is to reach 90.
    hot = risk.exceedance({"tmax": [89, 110]})["estimate"]
    assert hot.tolist() == pytest.approx([(data["tmax"] >= 90).mean(), 0], rel=0.12)


def test_a_saved_model_keeps_its_dates_and_options(storms, tmp_path):
    series = pd.Series(np.sqrt(np.arange(60.0)), range(1990, 2050))
    risk = RiskModel(storms[:1500], seasonal=True, trend=series)
    risk.to_json(tmp_path / "risk.json")
    again = gmcop.read_json(tmp_path / "risk.json")
    pd.testing.assert_frame_equal(
        *(each.return_period({"a": 2}, at=2003) for each in (risk, again))
    )


def test_what_is_refused(risk, changing, storms):
    with pytest.raises(ValueError, match="at needs seasonal"):
        risk.exceedance(PAIR, at=2010)
    with pytest.raises(ValueError, match="give only one"):
        risk.return_period(PAIR, per_year=365, gap="2D")
    with pytest.raises(ValueError, match="per_year"):
        RiskModel(storms.to_numpy()).return_period({0: 2.0})
    with pytest.raises(ValueError, match="no level has episodes more often than"):
        risk.return_level("a", 0.01)
    with pytest.raises(ValueError, match="fixed in time"):
        changing.exceedance(PAIR, thresholds={"a": 1})
    with pytest.raises(ValueError, match="one level for each column"):
        risk.episodes({"a": [1, 2]})


def test_the_warning_of_drift_names_the_options():
    frame = pd.DataFrame(normals(len(DATES)) + 0.4 * YEARS[:, None], DATES, ["a", "b"])
    with pytest.warns(DataWarning, match="seasonal=True and trend=True"):
        RiskModel(frame).exceedance({"a": 9})
    assert not RiskModel(frame, trend=True).exceedance({"a": 9}).attrs["warnings"]


def test_the_plots_draw_the_answers(risk, changing):
    seen = plots.plot_gaps(risk, PAIR, gap="3D", ax=Figure()).lines[0]
    assert dict(seen.get_xydata())[3] == len(risk.episodes(PAIR, gap="3D"))
    line = plots.plot_return_periods(changing, {"a": 4}, years=[2000, 2019], ax=Figure()).lines[0]
    assert line.get_ydata()[1] == changing.return_period({"a": 4})["estimate"].item()
    assert line.get_ydata()[0] > 3 * line.get_ydata()[1]
    dots = plots.plot_return_levels(risk, "a", ax=Figure()).lines[1]
    assert dots.get_xydata()[0] == pytest.approx([20, risk.episodes({"a": 2})["highest a"].max()])
    with pytest.raises(ValueError, match="without a trend"):
        plots.plot_return_periods(risk, PAIR, ax=Figure())


def test_a_column_that_is_zero_outside_one_season(storms):
    snow = np.where(DATES.month.isin([12, 1, 2]), np.maximum(normals(len(DATES))[:, 0], 0), 0)
    risk = RiskModel(storms.assign(a=snow), seasonal=True, trend=True)
    found = risk.exceedance({"a": 2}).iloc[0]
    assert found["lower"] < stats.norm.sf(2) / 4 < found["upper"] < 4 * found["lower"]
    assert risk.exceedance({"a": 0}, at="2019-07-01")["estimate"].item() < 0.01
    assert pickle.loads(pickle.dumps(risk)).exceedance({"a": 2}).iloc[0].equals(found)


def test_periods_that_would_mislead_draw_a_warning(risk, storms):
    with pytest.warns(DataWarning, match="holds most of the time"):
        risk.return_period({"a": -2})
    with pytest.warns(DataWarning, match="spans only 199 days"):
        RiskModel(storms[:200], block=4).return_period({"a": 1})


@pytest.mark.parametrize("how", ["all", "any"])
def test_a_rarer_level_has_a_longer_period_in_episodes(risk, how):
    periods = risk.return_period({"a": np.linspace(1.2, 2.6, 8), "b": 2.0}, how=how)["estimate"]
    assert periods.is_monotonic_increasing
