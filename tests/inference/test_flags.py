import numpy as np
import pytest

from gmcop import FitWarning, GaussianMixtureCopula, GaussianMixtureCopulaModel
from gmcop.families import paper_case
from gmcop.fitting.search import SearchSummary
from gmcop.model.results import labelled_results


def results_at(model, params, status="converged"):
    maxima = np.array([params], dtype=float)
    return labelled_results(model, maxima, SearchSummary(status, 1, 1), "ranks")


@pytest.fixture(scope="module")
def gaussian_data():
    return np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 1500)


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_flagged_and_the_rest_keep_their_errors(seed):
    truth, n = paper_case("I"), 2000
    res = GaussianMixtureCopulaModel(truth.rvs(n, rng=seed), 2).fit(truth.canonical())
    assert res.flags.to_dict() == {"mean_2[x2]": "separated", "sd_2[x2]": "separated"}
    assert "separated" in str(res.summary())
    with pytest.warns(FitWarning, match=r"mean_2\[x2\]"):
        errors, limits = res.bse, res.conf_int()
    assert limits.loc["sd_2[x2]"].tolist() == [0, np.inf]
    assert errors["mean_2[x2]"] > 1
    # The labels are as good as known, so these are the errors of a count and of a correlation.
    assert errors["weight_2"] == pytest.approx(np.sqrt(0.2 * 0.8 / n), rel=0.1)
    assert errors["corr_1[x1,x2]"] == pytest.approx((1 - 0.57**2) / np.sqrt(0.8 * n), rel=0.2)
    estimate, lower, upper = res.chi(0.95).iloc[0]
    assert 0.03 < upper - lower < 0.07
    assert abs(estimate - truth.chi(0.95)) < upper - lower
    assert res.t_test("corr_1[x1,x2] = 0").pvalue < 1e-10
    with pytest.warns(FitWarning, match="hardly overlap"):
        res.t_test("mean_2[x2] = 0")
    with pytest.warns(FitWarning, match="flat"):
        res.delta(lambda copula: copula.means[1, 1])


@pytest.mark.parametrize("cov_type", ["hessian", "hac"])
def test_every_covariance_survives_gaps_among_three_components(cov_type):
    truth = paper_case("II")
    model = GaussianMixtureCopulaModel(truth.rvs(1500, rng=0), 3)
    res = results_at(model, model._layout.to_params(model._layout.near(truth._mixture)))
    res = res.with_cov_type(cov_type)
    assert "separated" in set(res.flags)
    assert np.linalg.eigvalsh(res._fit.covariance.matrix)[0] > 0
    assert res._fit.covariance.errors[0] < 0.03


def test_a_repeated_component_is_flagged_and_chi_keeps_the_smaller_fits_interval(gaussian_data):
    single = GaussianMixtureCopulaModel(gaussian_data, 1).fit()
    rho = single.params.item()
    model = GaussianMixtureCopulaModel(gaussian_data, 2)
    res = results_at(model, [0.5, 0, 0, 1, 1, rho, rho], "redundant")
    assert res.flags.to_dict() == dict.fromkeys(res.params.index, "flat")
    with pytest.warns(FitWarning, match="repeats another"):
        errors = res.bse
    assert (np.isfinite(errors) & (errors > 1)).all()
    np.testing.assert_allclose(res.chi([0.9, 0.999]), single.chi([0.9, 0.999]), rtol=0.01)


def test_an_indefinite_hessian_is_named(gaussian_data):
    model = GaussianMixtureCopulaModel(gaussian_data, 2)
    params = [0.4, 1.5, -1.0, 2.0, 0.5, 0.1, -0.3]
    assert np.linalg.eigvalsh(model.hessian(params))[-1] > 0
    res = results_at(model, params)
    with pytest.warns(FitWarning, match="not negative definite"):
        assert (res.bse > 0).all()
    with pytest.warns(FitWarning, match="not negative definite"):
        res.chi(0.9)


@pytest.mark.parametrize(("status", "words"), [("unfinished", "still rising"), ("untied", "ties")])
def test_an_irregular_search_is_named(gaussian_data, status, words):
    res = results_at(GaussianMixtureCopulaModel(gaussian_data, 1), [0.6], status)
    assert status in str(res.summary())
    for ask in (res.cov_params, res.conf_int, lambda: res.pvalues, lambda: res.eta(0.9)):
        with pytest.warns(FitWarning, match=words):
            ask()


def test_a_heywood_case_is_flagged_with_an_error_of_ordinary_size():
    # One factor would need a first loading of √(0.8 × 0.8 / 0.5), which is above one.
    correlation = [[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]
    data = GaussianMixtureCopula([1.0], [np.zeros(3)], [correlation]).rvs(1000, rng=0)
    res = GaussianMixtureCopulaModel(data, 1, structure="factors=1").fit()
    assert res.flags.to_dict() == {"loading_1[x1,f1]": "boundary"}
    with pytest.warns(FitWarning, match="boundary"):
        errors, limits = res.bse, res.conf_int()
    assert errors.between(0.002, 0.05).all()
    assert limits.iloc[0, 0] < 0.999 < limits.iloc[0, 1] == 1
    estimate, lower, upper = res.chi(0.95).iloc[0]
    assert 0.7 * estimate < lower < estimate < upper < 1.3 * estimate


def test_a_vanishing_component_is_on_the_boundary(gaussian_data):
    model = GaussianMixtureCopulaModel(gaussian_data, 2)
    res = results_at(model, [0.005, 1, 1, 1, 1, 0.6, 0.2])
    on_boundary = res.flags.index[res.flags == "boundary"]
    assert set(on_boundary) == set(res.params.index) - {"corr_1[x1,x2]"}
