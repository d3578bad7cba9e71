import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import gmcop
from gmcop import DataError, FitError
from gmcop.data.sample import prepare_sample
from gmcop.families import GaussianCopula
from gmcop.fitting.cross_validation import Folds

DATA = GaussianCopula(0.6).rvs(120, rng=0)


def gaussian_llf(rho, u):
    z = stats.norm.ppf(u)
    joint = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).logpdf(z)
    return joint.sum() - stats.norm.logpdf(z).sum()


def test_contiguous_folds_match_a_calculation_in_scipy():
    expected = 0.0
    for held_out in np.split(np.arange(120), 4):
        train = np.delete(DATA, held_out, axis=0)
        rho = optimize.minimize_scalar(
            lambda rho, train=train: -gaussian_llf(rho, train), bounds=(0, 0.99)
        ).x
        expected += gaussian_llf(rho, DATA[held_out])
    table = gmcop.select(DATA, 1, uniform=True, folds=4, contiguous=True).table
    assert table["cv_llf"][0] == pytest.approx(expected, abs=1e-3)
    assert table["cv_llf"][0] < table["llf"][0]


def test_the_error_is_that_of_the_gap_to_the_leader(monkeypatch):
    scores = np.array([[1.0, 20.0, 300.0], [2.0, 23.0, 305.0]])
    monkeypatch.setattr("gmcop.model.selection.cross_validate", lambda *_, **__: scores)
    found = gmcop.select(DATA, [1, 2], criterion="cv", n_starts=8)
    assert_allclose(found.table[["cv_llf", "cv_se"]], [[321, 3 * stats.sem([1, 3, 5])], [330, 0]])
    assert "9.0 (standard error 3.5) above that of k=1." in found.reason


@given(st.integers(2, 9), st.booleans(), st.sampled_from([1.0, 0.37]), st.integers(0, 99))
def test_every_observation_is_held_out_once(count, contiguous, unit, seed):
    weights = unit * np.random.default_rng(seed).integers(1, 4, len(DATA))
    folds = Folds(prepare_sample(DATA, weights=weights), count, contiguous=contiguous, rng=seed)
    inside = np.array([folds.weights(fold, held_out=True) for fold in range(count)])
    assert_allclose(inside.sum(axis=0), weights)
    assert_allclose(folds.weights(0, held_out=False), weights - inside[0])
    assert (np.diff(np.flatnonzero(inside[1])) == 1).all() == contiguous


@pytest.mark.parametrize("ties", ["average", "random", "min", "max"])
def test_held_out_rows_keep_their_order_among_the_training_ranks(ties):
    values = np.round(DATA * 60)
    values[::7, 0] = np.nan
    folds = Folds(prepare_sample(values, ties=ties), 3, contiguous=False, rng=0)
    train, placed = folds.split(1)
    kept = folds.weights(1, held_out=False) > 0
    assert_array_equal(placed[kept], train.u)
    assert_array_equal(gmcop.pseudo_obs(placed, ties=ties), folds.sample.u)
    assert 0 < np.nanmin(placed) < np.nanmax(placed) < 1
    if ties != "random":
        assert_array_equal(train.u, gmcop.pseudo_obs(values[kept], ties=ties))


def test_held_out_rows_stay_on_their_side_of_a_gap():
    truth = gmcop.GaussianMixtureCopula([0.5, 0.5], [[0, 0], [15, 15]], [np.eye(2)] * 2)
    data = truth.rvs(400, rng=0)
    folds = Folds(prepare_sample(data), 5, contiguous=False, rng=0)
    is_low = data[:, 0] < 0.5
    for fold in range(5):
        train, placed = folds.split(fold)
        edge = train.u[train.values[:, 0] < 0.5, 0].max()
        assert (placed[is_low, 0] < edge + 1 / (len(train) + 1)).all()
        assert (placed[~is_low, 0] > edge).all()


def test_a_model_too_large_for_the_folds_is_not_scored():
    found = gmcop.select(DATA[:12], [1, 2], criterion="cv", folds=2)
    assert found.table["cv_llf"].isna().to_list() == [False, True]
    assert found.best is found.fits[0]
    assert "Not cross-validated" in found.notes[-1]
    with pytest.raises(FitError, match="use more folds"):
        gmcop.select(DATA[:12], 2, criterion="cv", folds=2)


def test_a_column_seen_in_one_fold_only_is_named():
    values = np.column_stack([DATA, np.r_[np.arange(40.0), np.full(80, np.nan)]])
    with pytest.raises(DataError, match="fewer than two different values outside fold 1"):
        gmcop.select(values, 1, folds=2, contiguous=True)
