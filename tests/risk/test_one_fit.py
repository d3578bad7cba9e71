import pickle

import numpy as np
import pytest
from scipy import stats

import gmcop
from gmcop import families
from gmcop.exceptions import ExtrapolationWarning, FitWarning

CORRELATION = [[1, 0.6], [0.6, 1]]
GAUSSIAN = families.GaussianCopula(CORRELATION)
NORMAL = [stats.norm(), stats.norm()]


def fit(copula, n, seed=0):
    return gmcop.GaussianMixtureCopulaModel(stats.norm.ppf(copula.rvs(n, rng=seed)), 1).fit()


@pytest.fixture(scope="module")
def res():
    return fit(GAUSSIAN, 1500)


@pytest.mark.parametrize(
    "query", [{}, {"how": "any"}, {"given": {1: 1.0}}], ids=["all", "any", "given"]
)
def test_the_estimate_is_the_joint_distributions(res, query):
    levels = {0: [1.0, 2.0], 1: 1.5}
    table = res.exceedance(levels, **query)
    np.testing.assert_allclose(table["estimate"], res.joint().exceedance(levels, **query))
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


def test_with_exact_margins_the_interval_is_the_copulas(res):
    x = stats.norm.ppf(0.99)
    found = res.exceedance({0: x}, given={1: x}, margins=NORMAL)
    np.testing.assert_allclose(found, res.chi(0.99), rtol=0.04)
    assert np.ptp(res.exceedance({0: x}, given={1: x})) > 1.5 * np.ptp(found)


@pytest.mark.filterwarnings("ignore::gmcop.exceptions.GmcopWarning")
def test_intervals_cover_under_the_true_model():
    truth, hits = stats.multivariate_normal(cov=CORRELATION).cdf([-2.5, -2.0]), []
    for seed in range(20):
        row = fit(GAUSSIAN, 500, seed).exceedance({0: 2.5, 1: 2.0}, n_resamples=40).iloc[0]
        hits.append(row["lower"] <= truth <= row["upper"])
    assert sum(hits) >= 17


def test_a_wrong_model_is_called_out():
    fits = [fit(families.LogisticCopula(0.6), 3000, seed) for seed in range(6)]
    with pytest.warns(FitWarning, match="disagrees with the data's own tail: at x1 > 2.8"):
        tables = [f.return_period({0: 2.8, 1: 2.8}, per_year=365, n_resamples=20) for f in fits]
    # About eight rows pass each level, so now and then a sample cannot tell.
    assert sum("RiskModel" in "".join(table.attrs["warnings"]) for table in tables) >= 5


def test_far_levels_warn(res):
    with pytest.warns(ExtrapolationWarning, match="far beyond the data"):
        res.exceedance({0: 5.0, 1: 1.0}, margins=NORMAL)


def test_every_call_and_every_copy_agree(res):
    levels = {0: 2.0, 1: 1.0}
    first = res.exceedance(levels)
    assert not first.equals(res.exceedance(levels, rng=1, n_resamples=40))
    assert first.equals(res.exceedance(levels))
    assert first.equals(pickle.loads(pickle.dumps(res)).exceedance(levels))
    periods = res.return_period(levels, per_year=10)
    np.testing.assert_allclose(periods, 0.1 / first[["estimate", "upper", "lower"]])


def test_uniform_data_keep_their_scale_unless_given_margins():
    res = gmcop.GaussianMixtureCopulaModel(GAUSSIAN.rvs(500, rng=0), 1, uniform=True).fit()
    expected = res.copula.sf([0.9, 0.5])
    assert res.joint().exceedance({0: 0.9, 1: 0.5}) == pytest.approx(expected)
    found = res.exceedance({0: 0.9, 1: 0.0}, margins={1: stats.norm()}, n_resamples=20)
    assert found["estimate"].iloc[0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="declared uniform"):
        res.joint(thresholds={0: 0.9})


def test_a_condition_has_no_return_period(res):
    with pytest.raises(TypeError, match="given"):
        res.return_period({0: 1.0}, given={1: 1.0}, per_year=365)
