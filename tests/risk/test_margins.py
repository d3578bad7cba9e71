import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gmcop import DataError, DataWarning, ExtrapolationWarning, FitWarning, RiskModel

RNG = np.random.default_rng(0)


def model(x, **options):
    other = np.random.default_rng(1).random(len(x))
    return RiskModel(pd.DataFrame({"x": x, "y": other}), block=None, **options)


def test_the_body_has_a_binomial_interval():
    risk = model(RNG.permutation(1000).astype(float), n_resamples=4096)
    for count, given in ((1000, None), (600, {"x": 399.5})):
        exact = stats.binomtest(300, count).proportion_ci(method="wilson")
        found = risk.exceedance({"x": 699.5}, given=given).iloc[0, 1:]
        assert found.tolist() == pytest.approx(exact, abs=2e-3)


@pytest.mark.filterwarnings("ignore::gmcop.GmcopWarning")
@pytest.mark.parametrize("truth", [stats.beta(2, 4), stats.t(4)], ids=["bounded", "heavy"])
def test_return_levels_cover_beyond_the_data(truth):
    rng, wanted, hits = np.random.default_rng(2), truth.isf(1 / (800 * np.array([1, 100]))), []
    for _ in range(25):
        table = model(truth.rvs(800, random_state=rng)).return_level("x", [1, 100], per_year=800)
        hits.append((table["lower"] <= wanted) & (wanted <= table["upper"]))
    assert (np.mean(hits, axis=0) >= 0.88).all()


@pytest.mark.parametrize(("tail", "side"), [("upper", "levels"), ("lower", "below")])
def test_a_return_level_gives_its_period_back(tail, side):
    risk, periods = model(np.random.default_rng(3).gumbel(size=3000)), [0.01, 0.5, 20]
    levels = risk.return_level("x", periods, per_year=365, tail=tail)
    back = risk.return_period(**{side: {"x": levels["estimate"]}}, per_year=365)
    np.testing.assert_allclose(back["estimate"], periods, rtol=1e-6)
    assert (levels["lower"] < levels["estimate"]).all()
    assert (levels["estimate"] < levels["upper"]).all()


def test_only_a_bound_makes_a_level_impossible():
    x = np.random.default_rng(4).beta(2, 2, 2000)
    with pytest.warns(ExtrapolationWarning, match="likely end point"):
        assert (model(x).exceedance({"x": [1.2, 50]})["estimate"] > 0).all()
    bounded = model(x, bounds={"x": (0, 1)})
    assert not bounded.exceedance({"x": 1}).to_numpy().any()
    assert not bounded.exceedance(below={"x": -0.1}).to_numpy().any()
    with pytest.warns(ExtrapolationWarning):
        assert bounded.return_level("x", 1e6, per_year=365).to_numpy().max() <= 1


def test_one_hurricane_draws_a_warning():
    x = np.random.default_rng(5).normal(3, 0.5, 10_000)
    assert not model(x).return_level("x", 50, per_year=365).attrs["warnings"]
    with pytest.warns(FitWarning, match="does not explain its own record: its largest .* 7.4"):
        model(np.append(x, 7.4)).return_level("x", 50, per_year=365)


def test_dry_days_are_an_atom_with_no_tail_below():
    rain = np.maximum(np.random.default_rng(6).exponential(size=2000) - 1, 0)
    risk = model(rain)
    dry = risk.exceedance(below={"x": 0})["estimate"].item()
    assert dry == pytest.approx((rain == 0).mean(), abs=1e-3)
    assert dry + risk.exceedance({"x": 0})["estimate"].item() == pytest.approx(1)
    with pytest.raises(DataError, match="no fitted tail on that side"):
        risk.exceedance(below={"x": -1})


def test_a_threshold_below_a_change_of_regime_gets_no_weight():
    rng = np.random.default_rng(7)
    x = np.where(rng.random(20_000) < 0.02, 1 + rng.exponential(size=20_000), rng.random(20_000))
    table = model(x).tail_table("x")
    assert table["weight"].sum() == pytest.approx(1)
    assert table.loc[table.index < 0.97, "weight"].sum() < 0.01
    assert table["weight"] @ table["shape"] == pytest.approx(0, abs=0.1)
    assert model(x).tail_table("x", thresholds={"x": 2}).index.tolist() == [2]


def test_dates_give_the_year_and_contradict_a_wrong_one():
    days = pd.date_range("2000-01-01", periods=1500)
    risk = RiskModel(pd.DataFrame(np.random.default_rng(8).random((1500, 2)), days), block=None)
    np.testing.assert_allclose(
        risk.return_period({0: 0.9}, gap="0h").iloc[:, :3],
        risk.return_period({0: 0.9}, per_year=365.25),
    )
    with pytest.warns(DataWarning, match="per_year=12 does not fit the dates"):
        assert risk.return_period({0: 0.9}, per_year=12).attrs["warnings"]
    with pytest.raises(ValueError, match="no dates"):
        model(RNG.random(100)).return_level("x", 10)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [(0, "must be a pair"), ((0.5, None), "outside its bounds"), ((np.nan, 1), "a bound of")],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        model(RNG.random(100), bounds={"x": bounds})


ROUNDED = pd.DataFrame(
    np.random.default_rng(0).normal(0, 3, (40_000, 2)).round(), columns=["a", "b"]
)


def test_a_rounded_tail_answers_for_the_recorded_values():
    risk, x = RiskModel(ROUNDED, block=None, n_resamples=20), np.arange(4.0, 8)
    a = ROUNDED[["a"]].to_numpy()
    above, below = (
        risk.exceedance({"a": x})["estimate"],
        risk.exceedance(below={"a": -x})["estimate"],
    )
    np.testing.assert_allclose(above, (a > x).mean(axis=0), rtol=0.15)
    np.testing.assert_allclose(below, (a <= -x).mean(axis=0), rtol=0.15)
    np.testing.assert_allclose(
        risk.return_level("a", 1 / above, per_year=1)["estimate"], x, atol=1e-3
    )
    with pytest.warns(DataWarning, match="above 6.5, give 6$"):
        risk.exceedance({"a": 6.5})


def test_seasons_do_not_pass_for_noise_in_a_tail():
    dates = pd.date_range("1980", "1999-12-31")
    wave = 2 * np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)
    values = wave[:, None] + np.random.default_rng(0).normal(size=(len(dates), 2))
    dated, undated = (
        RiskModel(each, block=150).return_level(0, 1, per_year=365.25).iloc[0]
        for each in (pd.DataFrame(values, dates), values)
    )
    assert dated["upper"] - dated["lower"] < 0.7 * (undated["upper"] - undated["lower"])
    assert (
        stats.norm.sf(dated["upper"] - wave).sum() < 20 < stats.norm.sf(dated["lower"] - wave).sum()
    )
