import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gmcop
from gmcop import DataError, DataWarning, FitError, FitWarning
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop.data.sample import prepare_sample
from gmcop.families import GaussianCopula, LogisticCopula
from gmcop.inference import discrepancy, hypotheses
from gmcop.inference.discrepancy import discrepancies

GAUSSIAN = GaussianCopula(0.5, 3).rvs(200, rng=0)
LOGISTIC = LogisticCopula(0.5, 3).rvs(600, rng=0)
MIXTURE = gmcop.GaussianMixtureCopula([1.0], [[0, 0]], [[[1, 0.6], [0.6, 1]]])
HEAVY_TIES = pytest.mark.filterwarnings("ignore:column .* has the value:gmcop.DataWarning")


def terms(data, mixture=MIXTURE, **options):
    sample = prepare_sample(data, **options)
    return discrepancies(sample, mixture._mixture, np.random.default_rng(0))


def test_the_ratio_is_that_of_the_models_own_fits():
    test = gmcop.lr_test(LOGISTIC, n_resamples=19, n_starts=4, rng=3)
    small, large = (Model(LOGISTIC, k).fit(rng=3, n_starts=4).llf for k in (1, 2))
    assert test.statistic == pytest.approx(2 * (large - small))
    assert test.pvalue == 0.05
    assert (test.replicates >= 0).all()
    assert "k=1 against k=2" in repr(test)
    assert "p-value 0.05 from 19 resamples, the least" in repr(pickle.loads(pickle.dumps(test)))


def test_a_true_null_is_kept():
    test = gmcop.lr_test(GAUSSIAN, 1, 3, structure="shared", n_resamples=19, n_starts=3)
    assert test.pvalue == (1 + (test.replicates >= test.statistic).sum()) / 20
    assert test.pvalue > 0.1
    assert test.name.endswith("k=1 against k=3 (shared)")


def test_replicates_have_the_datas_ties_gaps_and_search(monkeypatch):
    searches = []

    class Spy(hypotheses.Search):
        def __init__(self, surface, **options):
            super().__init__(surface, **options)
            searches.append((np.sort(surface.u[surface.place], axis=0), options["n_starts"]))

    monkeypatch.setattr(hypotheses, "Search", Spy)
    data = np.floor(25 * GAUSSIAN)
    data[::5, 1] = np.nan
    gmcop.lr_test(data, n_resamples=2, n_starts=3)
    assert [n_starts for _, n_starts in searches] == [3, 3, 3]
    assert_array_equal(searches[0][0], searches[2][0])


@HEAVY_TIES
def test_the_fit_test_holds_its_level_with_ties_and_gaps():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(40):
        data = np.floor(15 * GaussianCopula(0.7).rvs(150, rng=rng))
        data[rng.random(150) < 0.2, 0] = np.nan
        pvalues.append(gmcop.gof_test(Model(data, 1).fit(), n_resamples=9, rng=rng).pvalue)
    # The p-values are uniform on 0.1, ..., 1, so their mean is 0.55 ± 0.045.
    assert np.mean(pvalues) == pytest.approx(0.55, abs=0.12)


def test_the_fit_test_points_at_the_pair_that_is_wrong():
    rng = np.random.default_rng(0)
    data = np.column_stack([LogisticCopula(0.5).rvs(1500, rng=rng), rng.random(1500)])
    test = gmcop.gof_test(gmcop.select(data, 1), n_resamples=19)
    assert test.pvalue == 0.05
    assert test.terms["pvalue"]["x1, x2"] == 0.05
    assert test.terms["statistic"].sum() == pytest.approx(test.statistic)
    assert test.terms["pvalue"].iloc[1:3].min() > 0.05


def test_the_fit_test_sees_dependence_that_no_pair_shows():
    z = np.random.default_rng(0).standard_normal((300, 3))
    z[:, 2] = np.abs(z[:, 2]) * np.sign(z[:, 0] * z[:, 1])
    test = gmcop.gof_test(Model(z, 1).fit(), n_resamples=19)
    assert test.pvalue == 0.05
    assert test.terms["statistic"].idxmax() == "all columns"


@HEAVY_TIES
def test_a_two_by_two_table_matches_scipy(monkeypatch):
    monkeypatch.setattr(discrepancy, "_MIN_DRAWS", 500_000)
    counts = np.array([35, 35, 5, 25])
    rows = [[0, 0], [0, 1], [1, 0], [1, 1]]
    joint = stats.multivariate_normal(cov=MIXTURE.covariances[0]).cdf(stats.norm.ppf([0.7, 0.4]))
    expected = 100 * np.array([joint, 0.7 - joint, 0.4 - joint, joint - 0.1])
    statistic = stats.power_divergence(counts, expected, lambda_="freeman-tukey").statistic
    assert terms(np.repeat(rows, counts, axis=0)) == pytest.approx(statistic, abs=0.02)
    counts = np.array([25, 45, 15, 15])
    statistic = stats.power_divergence(counts, expected, lambda_="freeman-tukey").statistic
    assert terms(rows, weights=counts) == pytest.approx(statistic, rel=0.03)


@HEAVY_TIES
def test_the_discrepancy_ignores_the_tie_rule_and_counts_weights_as_rows():
    data = np.floor(20 * MIXTURE.rvs(300, rng=1))
    for ties in ("random", "min", "max"):
        assert_array_equal(terms(data, ties=ties), terms(data))
    weights = np.arange(300) % 3 + 1
    assert_allclose(terms(data, weights=weights), terms(data.repeat(weights, axis=0)))


def test_workers_do_not_change_the_replicates():
    fit = Model(GAUSSIAN, 1).fit()
    one, two = (gmcop.gof_test(fit, n_resamples=4, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.replicates, two.replicates)
    assert len(set(one.replicates)) == 4


def test_serial_dependence_draws_a_warning():
    fit = Model(gmcop.datasets.leeds("winter"), 1).fit()
    with pytest.warns(DataWarning, match="takes rows as independent"):
        assert "Caution: the test takes rows" in repr(gmcop.gof_test(fit, n_resamples=1))


def test_failed_replicates_are_counted(monkeypatch):
    calls = iter(range(100))

    def every_other(layout, n_starts, sample, rng):
        if next(calls) % 2 == 0:
            raise FitError("singular")
        return np.zeros(4)

    monkeypatch.setattr(hypotheses, "_refitted_discrepancies", every_other)
    fit = Model(GAUSSIAN, 1).fit()
    with pytest.warns(FitWarning, match="3 of 6 simulated tables"):
        assert gmcop.gof_test(fit, n_resamples=6).pvalue == 0.25
    with pytest.raises(FitError, match="no simulated table"):
        gmcop.gof_test(fit, n_resamples=1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"null": 0}, ValueError, "null must be at least 1"),
        ({"null": 2, "alternative": 2}, ValueError, "alternative must be at least 3"),
        ({"alternative": 40}, DataError, "too few rows"),
        ({"n_resamples": 0}, ValueError, "n_resamples"),
        ({"n_starts": 0.5}, TypeError, "n_starts"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        gmcop.lr_test(GAUSSIAN, **options)


def test_the_fit_test_wants_a_fit():
    with pytest.raises(TypeError, match="fit must be the result"):
        gmcop.gof_test(GAUSSIAN)
