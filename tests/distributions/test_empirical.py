import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gmcop import tails
from gmcop.data.sample import prepare_sample
from gmcop.distributions import EmpiricalCopula
from gmcop.families import LogisticCopula

DATA = np.round(30 * LogisticCopula(0.5, 3).rvs(300, rng=0))
U = stats.rankdata(DATA, axis=0) / 301
LEVELS = [0.2, 0.5, 0.8, 0.9]


def test_probabilities_are_shares_of_the_ranked_rows():
    copula = pickle.loads(pickle.dumps(EmpiricalCopula(prepare_sample(DATA))))
    points = np.vstack([U[:40], [[0, 0, 0], [1, 1, 1], [0.3, 1, 1], [0, 0.7, 0]]])
    assert copula.sf(points) == pytest.approx((points[:, None] < U).all(axis=2).mean(axis=1))
    assert copula.cdf(points) == pytest.approx((points[:, None] >= U).all(axis=2).mean(axis=1))
    assert np.isnan(copula.sf([np.nan, 0, 0]))


def test_coefficients_divide_by_the_observed_margin():
    joint, margin = (U > 0.8).all(axis=1).mean(), (U > 0.8).mean()
    assert tails.chi(DATA, 0.8) == pytest.approx(joint / margin)
    assert tails.eta(DATA, 0.8) == pytest.approx(np.log(margin) / np.log(joint))
    assert tails.chi(-DATA, 0.8, tail="lower") == pytest.approx(joint / margin)


def test_regions_are_counted():
    assert tails.at_least_probability(DATA, 0.8, 2) == pytest.approx(((U > 0.8).sum(1) >= 2).mean())
    given = U[U[:, 1] > 0.75]
    assert tails.conditional_probability(DATA, 0.5, 0.75, given=1) == pytest.approx(
        (given[:, [0, 2]] > 0.5).all(axis=1).mean()
    )
    x, w = -np.log1p(-U), np.array([0.5, 0.3, 0.2])
    assert tails.ray_probability(DATA, w, 1.4) == pytest.approx(
        (x > 1.4 * w / 0.5).all(axis=1).sum() / (x.max(axis=1) > 1.4).sum()
    )


def test_diagnostics_are_undefined_beyond_the_data():
    copula = EmpiricalCopula(DATA)
    assert copula.sf([0.999] * 3) == 0
    values = [
        copula.chi(0.999),
        copula.eta(0.999),
        copula.chi(0.95, tail=["upper", "lower", "upper"]),
        tails.ray_dependence(copula, [0.5, 0.3, 0.2], 0.999),
        tails.ray_probability(copula, [0.5, 0.3, 0.2], 9),
        tails.conditional_probability(copula, 0.5, 0.999, given=0),
        tails.at_least_probability(copula, 0.999, 1),
        tails.rectangle_probability(copula, 0.999),
    ]
    assert np.isnan(values).all()


@pytest.mark.parametrize("scale", [1, 20])
def test_whole_weights_equal_repeated_rows(scale):
    weights = scale * np.random.default_rng(1).integers(1, 4, len(DATA))
    weighted = EmpiricalCopula(DATA, weights=weights)
    repeated = EmpiricalCopula(DATA.repeat(weights, axis=0))
    assert weighted.chi(LEVELS) == pytest.approx(repeated.chi(LEVELS))
    assert tails.hill_eta(weighted, 0.2) == pytest.approx(tails.hill_eta(repeated, 0.2))
    pd.testing.assert_frame_equal(weighted.kendall_tau(), repeated.kendall_tau())
    pd.testing.assert_frame_equal(weighted.spearman_rho(), repeated.spearman_rho())


def test_a_row_counts_wherever_its_columns_are_observed():
    table = pd.DataFrame(DATA, columns=list("abc"))
    table.loc[::4, "c"] = np.nan
    copula = EmpiricalCopula(table)
    assert copula.chi(LEVELS, columns=["a", "b"]) == pytest.approx(tails.chi(DATA[:, :2], LEVELS))
    assert copula.sf([0.5, 0.5, 0]) == pytest.approx((U[:, :2] > 0.5).all(axis=1).mean())
    u = (table.rank() / (table.count() + 1)).dropna().to_numpy()
    assert copula.chi(0.8) == pytest.approx((u > 0.8).all(axis=1).mean() / (u > 0.8).mean())
    pd.testing.assert_frame_equal(copula.kendall_tau(), table.corr("kendall"))
    pd.testing.assert_frame_equal(copula.spearman_rho(), table.corr("spearman"))
    assert set(map(tuple, copula.rvs(50, rng=0))) <= set(map(tuple, u))
