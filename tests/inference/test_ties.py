"""Fits that integrate over ties and bounds, and all that is built on them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import gmcop
from benchmarks.coverage import body_and_tail
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop.data import prepare_sample
from gmcop.data.bounds import with_bounds
from gmcop.fitting.cross_validation import Folds
from gmcop.fitting.surface import Surface
from gmcop.inference.discrepancy import discrepancies
from gmcop.inference.hessian import total_score
from gmcop.inference.influence import Influence
from gmcop.inference.simulation import simulate_like


def normal(n, d=2, seed=0, correlation=0.6):
    matrix = correlation + (1 - correlation) * np.eye(d)
    return np.random.default_rng(seed).multivariate_normal(np.zeros(d), matrix, n)


def dry(z):
    return np.maximum(z - np.linspace(0.2, 0.8, z.shape[1]), 0.0)


def limited(z):
    """Return columns whose detection limit falls twice, and whose gauge's range grows once."""
    low = np.resize([0.5, 0.0, -0.6], len(z))[np.argsort(np.arange(len(z)) % 3), None]
    high = np.where(np.arange(len(z)) < len(z) / 2, 1.0, 1.6)[:, None]
    sides = ((z > high).astype(int) - (z < low)).astype(np.int8)
    return pd.DataFrame(with_bounds(np.clip(z, low, high), sides)).add_prefix("x")


def gappy(z):
    return np.where(np.arange(z.size).reshape(z.shape) % 11 == 0, np.nan, dry(z))


RECORDS = {"dry": dry, "rounded": np.round, "limited": limited, "gappy": gappy}
each_record = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


@each_record
def test_the_correlation_is_recovered(record):
    res = Model(record(normal(6000, 3)), 1).fit()
    assert res.params.mean() == pytest.approx(0.6, abs=0.015)
    assert (abs(res.params - 0.6) < 3 * res.bse).all()
    assert "cannot be compared" in str(res.summary())


def test_a_two_by_two_table_gives_the_tetrachoric_correlation():
    counts = np.array([500, 120, 80, 300])
    table = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]})
    res = Model(table.loc[table.index.repeat(counts)], 1).fit()
    cuts = stats.norm.ppf([0.62, 0.58])
    expected = optimize.brentq(
        lambda r: stats.multivariate_normal.cdf(cuts, cov=[[1, r], [r, 1]]) - 0.5, 0, 0.99
    )
    assert res.params.iloc[0] == pytest.approx(expected, abs=1e-3)
    assert res.llf == pytest.approx(
        stats.chi2_contingency(counts.reshape(2, 2), False, "log-likelihood").statistic / 2,
        abs=0.01,
    )


@pytest.mark.parametrize("structure", ["full", "exchangeable+shared", "factors=1"])
def test_scores_are_the_derivatives_of_the_rows(structure):
    truth = body_and_tail(4)
    data = gappy(stats.norm.ppf(truth.rvs(150, rng=0)))
    model = Model(data, 2, structure=structure, weights=1 + np.arange(150) % 3)
    params = model._layout.to_params(model._layout.near(truth._mixture))
    numerical = approx_fprime(params, model.loglikeobs, 1e-5, centered=True)
    assert_allclose(model.score_obs(params), numerical, rtol=1e-5, atol=1e-5)
    assert_allclose(model.score(params), numerical.sum(axis=0), rtol=1e-5, atol=1e-4)


@each_record
def test_influence_is_the_derivative_of_the_score_in_a_rows_weight(record):
    truth = body_and_tail(2)
    model = Model(record(stats.norm.ppf(truth.rvs(1500, rng=1))), 2, weights=np.full(1500, 1.01))
    sample, layout = model.sample, model._layout
    params = layout.to_params(layout.near(truth._mixture))
    ((_, values),), ((_, scores),) = (
        Influence(sample, layout, params, ranks=ranks) for ranks in (True, False)
    )

    def score(row, change):
        weights = sample.weights + change * (np.arange(len(sample)) == row)
        moved = replace(sample, weights=weights).take(slice(None))
        return total_score(Surface.of(moved), layout, params)

    rows = np.arange(0, len(sample), 100)
    numerical = np.array([(score(row, 1e-3) - score(row, -1e-3)) / 2e-3 for row in rows])
    # Centring shifts every row alike, by O(1/n), except in the columns that a row lacks.
    assert np.ptp(values[rows] - numerical, axis=0).max() < (5e-3 if record is gappy else 1e-3)
    assert np.ptp(scores[rows] - numerical, axis=0).max() > 0.3


def test_weights_equal_repeated_rows_in_any_order():
    table, counts = dry(normal(200, 4)), 1 + np.arange(200) % 3
    repeated = np.random.default_rng(0).permutation(table.repeat(counts, axis=0))
    weighted, plain = Model(table, 1, weights=counts).fit(), Model(repeated, 1).fit()
    assert_allclose(weighted.params, plain.params, rtol=1e-9)
    assert_allclose(weighted.bse, plain.bse, rtol=1e-6)


@pytest.mark.parametrize("kind", ["nonparametric", "parametric"])
@pytest.mark.parametrize("record", [dry, limited])
def test_the_bootstrap_agrees_with_the_sandwich(record, kind):
    res = Model(record(normal(600)), 1).fit()
    refits = res.bootstrap(80, kind=kind).params.iloc[:, 0]
    assert refits.std() == pytest.approx(res.bse.iloc[0], rel=0.25)
    assert refits.mean() == pytest.approx(res.params.iloc[0], abs=0.4 * refits.std())


def test_simulated_tables_keep_each_periods_limits():
    res = Model(limited(normal(3000)), 1).fit()
    sample = res.model.sample
    drawn = simulate_like(sample, res.copula, 0)
    for rows in (slice(0, 1000), slice(2000, 3000)):
        for side in (-1, 1):
            own, theirs = sample.marks[rows] == side, drawn.marks[rows] == side
            assert theirs.mean() == pytest.approx(own.mean(), abs=0.03)
            assert np.median(drawn.values[rows][theirs]) == np.median(sample.values[rows][own])


def test_selection_and_tests_find_a_second_component_only_where_there_is_one():
    plain, mixed = dry(normal(1500)), np.maximum(body_and_tail(2).rvs(3000, rng=0) - 0.35, 0)
    for table, k in ((plain, 1), (mixed, 2)):
        selection = gmcop.select(table, [1, 2], n_starts=8)
        assert selection.best.model.n_components == k
        assert "cannot be compared" in selection.notes[-1]
        assert (gmcop.gof_test(selection.fits[0], n_resamples=19).pvalue > 0.05) == (k == 1)
    assert gmcop.lr_test(plain[:400], n_resamples=9, n_starts=3).pvalue > 0.1


@each_record
def test_held_out_rows_are_scored_on_their_intervals(record):
    sample = prepare_sample(record(normal(1500)))
    res, folds = Model(sample, 1).fit(), Folds(sample, 4, contiguous=False, rng=0)
    parts = [folds.held_out(fold)[1].likelihood for fold in range(4)]
    assert sum(map(res.copula._mixture.log_likelihood, parts)) == pytest.approx(res.llf, abs=6)


def test_a_chain_graph_is_found_through_dry_days():
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    z = np.random.default_rng(0).multivariate_normal(np.zeros(4), 0.7**lags, 2000)
    (edges,) = gmcop.select_graphs(Model(dry(z), 1).fit()).edges.values()
    assert set(edges) == {("x1", "x2"), ("x2", "x3"), ("x3", "x4")}


def test_simulation_has_the_right_share_of_days_on_which_all_some_or_none_are_dry():
    rain = dry(normal(5000, 3, correlation=0.7))
    drawn = np.asarray(Model(rain, 1).fit().joint().rvs(50_000, rng=0))
    shares = [np.bincount((each == 0).sum(axis=1)) / len(each) for each in (rain, drawn)]
    assert_allclose(*shares, atol=0.012)


@pytest.mark.filterwarnings("ignore:.*stored as noise")
def test_noise_for_zeros_does_not_hide_the_dependence():
    rain = dry(normal(4000))
    noisy = np.where(rain > 0, rain, 1e-6 * np.random.default_rng(0).random(rain.shape))
    assert Model(noisy, 1).fit().params.iloc[0] == pytest.approx(0.6, abs=0.04)


def test_a_saved_fit_keeps_its_bounds_dates_and_warnings(tmp_path):
    table = limited(normal(400, 3)).set_axis(pd.date_range("2001", periods=400))
    table.attrs["warnings"] = ["Column 'x0' has a gap"]
    res, path = Model(table, 1).fit(), tmp_path / "fit.json"
    res.to_json(path)
    again = gmcop.read_json(path)
    assert again.llf == res.llf
    assert_array_equal(again.model.sample.marks, res.model.sample.marks)
    assert_array_equal(again.bse, res.bse)
    assert again.model.sample.time.step == pd.Timedelta("1D")
    assert "Column 'x0' has a gap" in str(again.summary())
    document = json.loads(path.read_text())
    document["data"]["marks"][0] += "<"
    path.write_text(json.dumps(document))
    with pytest.raises(gmcop.DataError, match=r"marks\[0\] must be one of the signs"):
        gmcop.read_json(path)


def test_a_return_period_is_checked_against_the_dates():
    res = Model(pd.DataFrame(normal(800), pd.date_range("2001", periods=800)), 1).fit()
    res.return_period([1, 1], per_year=365, n_resamples=40)
    with pytest.warns(gmcop.DataWarning, match="per_year=12 does not fit the dates"):
        res.return_period([1, 1], per_year=12, n_resamples=40)


def test_changing_limits_are_no_lack_of_fit():
    res = Model(limited(normal(1500)), 1).fit()
    drawn = np.random.default_rng(0)
    # A right model's Freeman–Tukey statistic is a mean of χ² values with one degree of freedom.
    assert discrepancies(res.model.sample, res.copula._mixture, drawn)[0] < 4
