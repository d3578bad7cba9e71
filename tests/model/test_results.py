import copy
import csv
import inspect
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import gmcop
from gmcop import GaussianMixtureCopulaModel, Structure

RHO = "corr_1[O3,NO2]"


@pytest.fixture(scope="module")
def winter():
    return gmcop.datasets.leeds("winter")


@pytest.fixture(scope="module")
def res(winter):
    return GaussianMixtureCopulaModel(winter, 2).fit()


@pytest.fixture(scope="module")
def pair(winter):
    return GaussianMixtureCopulaModel(winter[["NO2", "PM10"]], 1).fit()


def test_arrays_are_labelled(res):
    names = res.model.param_names
    for name in ("params", "bse", "tvalues", "pvalues", "bsejac", "bsejhj"):
        assert list(getattr(res, name).index) == names
    for matrix in (res.cov_params(), res.normalized_cov_params, res.covjac, res.covjhj, res.hessv):
        assert list(matrix.index) == list(matrix.columns) == names
    both = ["weight_2", RHO]
    pd.testing.assert_frame_equal(res.cov_params(column=both), res.cov_params().loc[both, both])
    assert res.cov_params(column=RHO) == pytest.approx(res.bse[RHO] ** 2)
    assert res.cov_params(np.ones(31)) == pytest.approx(res.cov_params().to_numpy().sum())
    assert res.flags.empty
    assert not res.cautions


def test_criteria_charge_once_for_each_parameter(res):
    assert res.aic == pytest.approx(-2 * res.llf + 2 * 31)
    assert res.bic == pytest.approx(-2 * res.llf + np.log(532) * 31)


@given(st.floats(1e-12, 0.999))
def test_intervals_hold_the_estimate_and_stay_in_range(res, alpha):
    limits = res.conf_int(alpha)
    assert ((limits[0] < res.params) & (res.params < limits[1])).all()
    assert (limits.filter(regex="^(weight|sd)", axis=0) > 0).all(axis=None)
    assert (limits.filter(regex="^(weight|corr)", axis=0).abs() < 1).all(axis=None)


def test_hypotheses_by_label(res):
    other = "corr_2[O3,NO2]"
    contrast = pd.Series({RHO: 1.0, other: -1.0}).reindex(res.params.index, fill_value=0.0)
    z = contrast @ res.params / np.sqrt(contrast @ res.cov_params() @ contrast)
    for form in (f"{RHO} = {other}", contrast.to_numpy(), pd.DataFrame({other: [-1], RHO: [1]})):
        assert res.t_test(form).pvalue == pytest.approx(2 * stats.norm.sf(abs(z)))
    for form in (contrast[::-1], contrast[contrast != 0]):
        assert res.t_test(form).tvalue == pytest.approx(z)
    with pytest.raises(ValueError, match="there is no parameter 'rho'"):
        res.t_test(contrast.rename({RHO: "rho"}))
    both = ["sd_2[NO]", RHO]
    gap = res.params[both] - [1, 0]
    wald = gap @ np.linalg.solve(res.cov_params(column=both), gap)
    assert res.wald_test(f"sd_2[NO] = 1, {RHO} = 0").pvalue == pytest.approx(stats.chi2.sf(wald, 2))
    assert res.f_test(["sd_2[NO] = 1", f"{RHO} = 0"]).fvalue == pytest.approx(wald / 2)
    np.testing.assert_allclose(res.wald_test_terms().table["pvalue"].astype(float), res.pvalues)
    with pytest.raises(ValueError, match="The parameters are 'weight_2'"):
        res.t_test("rho = 0")


def test_weights_count_once_in_the_outer_product(winter):
    once = GaussianMixtureCopulaModel(winter, 1).fit()
    twice = GaussianMixtureCopulaModel(winter, 1, weights=np.full(532, 2)).fit()
    np.testing.assert_allclose(twice.bsejac * np.sqrt(2), once.bsejac, rtol=0.03)
    np.testing.assert_allclose(twice.bsejhj * np.sqrt(2), once.bsejhj, rtol=0.05)


def test_every_public_attribute_works_or_says_why_not(res):
    assert len(inspect.getmembers(res)) > 50
    for name in ("predict", "get_prediction", "t_test_pairwise", "get_nlfun", "remove_data"):
        with pytest.raises(NotImplementedError, match=r"use |keep "):
            getattr(res, name)()


def test_chi_interval_is_the_delta_methods_by_placketts_identity(pair):
    rho, r = pair.params.item(), np.array([0.9, 0.9999])
    z = stats.norm.ppf(r)
    slope = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).pdf(np.c_[z, z]) / (1 - r)
    table = pair.delta(lambda copula: copula.chi(r), scale="logit", alpha=0.1)
    np.testing.assert_allclose(table["se"], slope * pair.bse.item(), rtol=1e-5)
    np.testing.assert_allclose(pair.chi(r, alpha=0.1), table.drop(columns="se"), rtol=1e-5)


def test_chi_and_eta_agree_with_the_copula_and_each_other(res):
    r, options = (
        np.array([0.5, 0.99, 1 - 1e-9]),
        {"columns": ["NO", "NO2", "PM10"], "tail": "lower"},
    )
    chi, eta = res.chi(r, **options), res.eta(r, **options)
    assert list(chi) == ["estimate", "lower", "upper"]
    assert chi.index.name == "r"
    np.testing.assert_allclose(chi["estimate"], res.copula.chi(r, **options), rtol=1e-9)
    np.testing.assert_allclose(eta, 1 / (1 + np.log(chi).div(np.log1p(-r), axis=0)))
    assert ((chi.lower < chi.estimate) & (chi.estimate < chi.upper) & (chi.upper < 1)).all()


def test_eta_has_an_interval_where_chi_underflows():
    data = np.random.default_rng(0).multivariate_normal([0, 0], [[1, -0.98], [-0.98, 1]], 300)
    res = GaussianMixtureCopulaModel(data, 1).fit()
    assert res.copula.chi(1 - 1e-9) == 0
    estimate, lower, upper = res.eta(1 - 1e-9).iloc[0]
    assert 0 < lower < estimate < upper < 0.02


def test_delta_keeps_labels_and_reproduces_a_parameters_interval(res):
    names = res.copula.names
    table = res.delta(lambda c: pd.DataFrame(c.correlations[0], names, names), scale="atanh")
    np.testing.assert_allclose(table.loc["O3", "NO2"][["lower", "upper"]], res.conf_int().loc[RHO])
    assert table.loc["O3", "O3"].tolist() == [1, 0, 1, 1]
    assert res.delta(lambda c: {"w": c.weights[1]}).loc["w", "se"] == pytest.approx(res.bse.iloc[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.chi(1.0), "r must lie"),
        (lambda res: res.chi(0.9, alpha=95), "alpha"),
        (lambda res: res.chi(0.9, columns=["NO2"]), "at least two"),
        (lambda res: res.summary(alpha=0), "alpha"),
        (lambda res: res.delta(lambda c: -1.0, scale="log"), "gives -1"),
        (lambda res: res.delta(lambda c: "high"), "real numbers"),
        (lambda res: res.delta(0.9), "function must"),
        (lambda res: res.with_cov_type("HC0"), "cov_type"),
        (lambda res: res.cov_params(column="rho"), "no parameter 'rho'"),
    ],
)
def test_bad_arguments_are_named(pair, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(pair)


def test_maxima_begin_with_the_fit(res):
    maxima = res.maxima
    assert len(maxima) > 1
    assert maxima["llf"].is_monotonic_decreasing
    assert maxima.iloc[0].tolist() == [res.llf, *res.params]
    assert maxima.loc[1, "llf"] == res.model.loglike(maxima.iloc[1, 1:])


def test_summary_and_repr(res):
    text = str(res.summary())
    starts = f"{res.search.n_at_best} of {res.search.n_starts}"
    for part in (f"{res.llf:.3f}", f"{res.aic:.3f}", "rank term", starts, *res.params.index):
        assert part in text
    assert max(map(len, text.splitlines())) <= 80
    assert "too narrow" in str(res.with_cov_type("hessian").summary())
    assert "k=2" in repr(res)


def test_names_stay_whole_and_stay_text(winter):
    names = ["<b>a|b & $x$", "二酸化窒素, µg/m³ " + "long " * 20 + "name"]
    res = GaussianMixtureCopulaModel(winter[["NO", "NO2"]].set_axis(names, axis=1), 1).fit()
    summary, label = res.summary(), res.params.index[0]
    assert label in summary.as_text()
    assert "<b>" not in summary.as_html()
    assert r"\& \$x\$" in summary.as_latex()
    assert label in [row[0] for row in csv.reader(io.StringIO(summary.as_csv()))]
    assert res.t_test(f"{label} = 0").tvalue.item() == pytest.approx(res.tvalues.item())


def test_a_model_without_parameters(winter):
    res = GaussianMixtureCopulaModel(winter, 1, structure=Structure(graph=[])).fit()
    assert res.bse.empty
    assert "0.000" in str(res.summary())
    np.testing.assert_allclose(res.chi(0.9), 1e-4, rtol=1e-3)


def test_pickles_and_copies(res, tmp_path):
    res.save(tmp_path / "fit.pickle")
    loaded = res.load(tmp_path / "fit.pickle")
    for other in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res), loaded):
        assert str(other.summary()) == str(res.summary())
        pd.testing.assert_frame_equal(other.chi(0.9), res.chi(0.9))


@pytest.mark.parametrize("name", ["chi", "eta", "pairs", "chi_matrix", "precisions", "graphs"])
def test_plots_draw_on_the_figure_given(pair, name):
    figure = Figure()
    getattr(pair, f"plot_{name}")(ax=figure)
    assert figure.axes


def test_risk_methods_answer_in_the_datas_units(pair):
    levels = {"NO2": 55, "PM10": 70}
    probability = pair.exceedance(levels, n_resamples=50)["estimate"].item()
    years = pair.return_period(levels, per_year=120, n_resamples=50)["estimate"].item()
    assert years == pytest.approx(1 / (120 * probability))
    assert pair.joint().names == ("NO2", "PM10")


def test_delta_refuses_a_function_that_simulates(pair):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="two different values for one copula"):
        pair.delta(lambda copula: copula.rvs(100, rng=rng).mean())
