import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import gmcop
from gmcop import DataError, Structure
from gmcop import GaussianMixtureCopulaModel as Model

WINTER = gmcop.datasets.leeds("winter")
CYCLE = [("O3", "NO2"), ("NO2", "NO"), ("NO", "SO2"), ("SO2", "O3")]
# Each with its number of parameters for k = 2 and d = 5.
STRUCTURES = {
    "full": (None, 31),
    "exchangeable": ("exchangeable", 23),
    "shared": ("shared", 21),
    "one factor": ("factors=1", 21),
    "shared factors": ("shared+factors=2", 20),
    "cycle": (Structure(graph=CYCLE), 19),
    "shared cycle": (Structure(graph=CYCLE, shared=True, exchangeable=True), 7),
    "two graphs": (Structure(graphs=[CYCLE, [("NO", "PM10")]]), 16),
}


@pytest.fixture(scope="module", params=STRUCTURES)
def fit(request):
    """A fit with missing values and weights, and its number of parameters."""
    rng = np.random.default_rng(0)
    data = WINTER.mask((rng.random(WINTER.shape) < 0.1) & (WINTER.columns != "O3"))
    structure, size = STRUCTURES[request.param]
    weights = rng.uniform(0.5, 1.5, len(data))
    return Model(data, 2, structure=structure, weights=weights).fit(n_starts=8), size


def test_parameters_are_counted_once(fit):
    res, size = fit
    assert isinstance(res.model, GenericLikelihoodModel)
    assert len(res.params) == res.params.index.nunique() == size
    assert res.aic == pytest.approx(2 * size - 2 * res.llf)
    assert res.bic == pytest.approx(size * np.log(res.model.sample.weights.sum()) - 2 * res.llf)


def test_derivatives_match_differences_away_from_the_maximum(fit):
    model, params = fit[0].model, 0.95 * fit[0].params.to_numpy()
    by_row = approx_fprime(params, model.loglikeobs, centered=True)
    np.testing.assert_allclose(model.score_obs(params), by_row, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(model.score(params), by_row.sum(axis=0), rtol=1e-5, atol=1e-4)
    expected = approx_hess3(params, model.loglike)
    np.testing.assert_allclose(model.hessian(params), expected, atol=1e-4 * np.abs(expected).max())
    assert model.loglike(params) == pytest.approx(model.loglikeobs(params).sum())


def test_the_hessian_of_complete_rows_matches_differences_of_the_score(fit):
    weights = np.random.default_rng(1).uniform(0.5, 1.5, len(WINTER))
    model = Model(WINTER, 2, structure=fit[0].model.structure, weights=weights)
    params = 0.95 * fit[0].params.to_numpy()
    expected = approx_fprime(params, model.score, epsilon=1e-6, centered=True)
    np.testing.assert_allclose(model.hessian(params), expected, atol=1e-6 * np.abs(expected).max())


def test_the_fit_is_a_maximum_from_which_a_climb_goes_nowhere(fit):
    res, model = fit[0], fit[0].model
    # The shared factors end on a boundary, where the score need not vanish.
    room = model._layout.room(res.params.to_numpy())
    assert np.abs(model.score(res.params) * room).max() < 0.002
    assert model.fit(res.params).llf == pytest.approx(res.llf, abs=1e-5)
    assert model.fit(res.copula).llf == pytest.approx(res.llf, abs=1e-3)


def test_constraints_hold_exactly():
    cycle, even, shared, factor = (
        Model(WINTER, 2, structure=structure).fit(n_starts=4).copula
        for structure in (Structure(graph=CYCLE), "exchangeable", "shared", "factors=1")
    )
    assert (cycle.precisions != 0).sum(axis=(1, 2)).tolist() == [5 + 2 * len(CYCLE)] * 2
    assert np.ptp(even.means, axis=1).max() == np.ptp(even.sds, axis=1).max() == 0
    np.testing.assert_array_equal(*shared.correlations)
    r = factor.correlations
    np.testing.assert_allclose(
        r[:, 0, 1] * r[:, 2, 3], r[:, 0, 2] * r[:, 1, 3]
    )  # Spearman's tetrad


def test_parameters_are_labelled_and_matched_by_label():
    model = Model(WINTER[["NO", "PM10"]], 2)
    res = model.fit()
    assert list(res.params.index) == [
        *("weight_2", "mean_2[NO]", "mean_2[PM10]", "sd_2[NO]", "sd_2[PM10]"),
        *("corr_1[NO,PM10]", "corr_2[NO,PM10]"),
    ]
    assert res.copula.names == ("NO", "PM10")
    assert res.copula.weights[0] >= res.copula.weights[1] == res.params["weight_2"]
    assert model.loglike(res.params[::-1]) == res.llf
    assert pickle.loads(pickle.dumps(model)).loglike(res.params) == res.llf


def test_only_ranks_matter_unless_the_data_are_declared_uniform():
    res = Model(WINTER, 1).fit()
    u = gmcop.pseudo_obs(WINTER)
    pd.testing.assert_series_equal(Model(np.log1p(WINTER), 1).fit().params, res.params)
    assert Model(u, 1, uniform=True).fit().llf == pytest.approx(res.llf)
    assert Model(u * 0.99, 1, uniform=True).fit().llf != pytest.approx(res.llf)
    values = {Model(WINTER, 1, ties=rule).fit().llf for rule in ("average", "random", "min", "max")}
    assert len(values) == 4


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ([0.5] * 3, "7 values"),
        ([1.2, 0, 0, 1, 1, 0, 0], "weights must be positive"),
        ([0.2, 0, 0, -1, 1, 0, 0], "standard deviations"),
        ([0.2, 0, 0, 1, 1, 0, 1.1], "component 2 is not positive definite"),
        ([0.2, np.nan, 0, 1, 1, 0, 0], r"mean_2\[NO\] is not finite"),
        (pd.Series({"a": 1.0}), "no entry for 'weight_2'"),
    ],
)
def test_parameters_out_of_range_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        Model(WINTER[["NO", "PM10"]], 2).loglike(params)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_components": 0}, ValueError, "n_components"),
        ({"n_components": 2.5}, TypeError, "n_components"),
        ({"n_components": 30}, DataError, "too few rows: 532.*619 parameters"),
        ({"n_component": 2}, TypeError, "n_component"),
        ({"structure": "sparse"}, ValueError, "structure must be"),
        ({"structure": "factors=3"}, ValueError, "5 columns can identify, which is 2"),
        ({"structure": Structure(graph=[("NO", "PM1")])}, ValueError, "PM10"),
        ({"structure": Structure(graph=[("NO", "NO")])}, ValueError, "edge"),
        ({"structure": Structure(graphs=[CYCLE])}, ValueError, "1 graphs for 2 components"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        Model(WINTER, **options)


@pytest.mark.parametrize(
    "options", [{"n_starts": 0}, {"cov_type": "HC9"}, {"n_start": 3}, {"rng": "a"}, {"rng": -1}]
)
def test_bad_fit_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        Model(WINTER, 1).fit(**options)


def test_inherited_methods_keep_the_counts_or_say_why_not():
    model = Model(WINTER, 1)
    model.initialize()
    assert (model.df_model, model.df_resid) == (10, len(WINTER) - 10)
    res = model.fit()
    assert model.loglike(res.params[::-1].to_dict()) == res.llf
    for method, remedy in ((model.predict, "copula"), (model.reduceparams, "structure")):
        with pytest.raises(NotImplementedError, match=remedy):
            method(res.params)
    with pytest.raises(TypeError, match="not the fit itself"):
        model.fit(res)


def test_names_that_would_give_two_parameters_one_label_are_refused():
    with pytest.raises(DataError, match=r"labelled 'corr_1\[a,b,c\]'"):
        Model(WINTER.set_axis(["a,b", "c", "a", "b,c", "d"], axis=1), 1)
