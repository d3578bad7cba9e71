import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import gmcop
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop import Structure, partial_correlations
from gmcop.fitting.search import SearchSummary

LEEDS = gmcop.datasets.leeds("winter")


@pytest.fixture(scope="module")
def res():
    return Model(LEEDS, 2).fit()


def test_a_gaussian_copula_gives_the_textbook_values():
    n = 8000
    z = np.random.default_rng(0).normal(size=(n, 3)) @ [[1, 0.8, 0.5], [0, 1, 0.7], [0, 0, 1]]
    row = partial_correlations(Model(z, 1).fit(), alpha=0.1).loc[(1, "x1", "x2")]
    residuals = z[:, :2] - z[:, 2:] @ np.linalg.lstsq(z[:, 2:], z[:, :2])[0]
    r = np.corrcoef(residuals.T)[0, 1]
    assert row["estimate"] == pytest.approx(r, abs=0.003)
    # Ranks cost a Gaussian copula nothing, so Fisher's variance holds.
    assert row["se"] == pytest.approx((1 - r**2) / np.sqrt(n), rel=0.05)
    width = np.arctanh(row["upper"]) - np.arctanh(row["lower"])
    assert width == pytest.approx(2 * 1.645 / np.sqrt(n), rel=0.05)


def test_errors_equal_those_of_the_model_whose_parameters_they_are(res):
    table = partial_correlations(res)
    complete = Structure(graph=table.loc[1].index)
    direct = Model(LEEDS, 2, structure=complete).fit(res.copula)
    labels = [f"pcorr_{j}[{a},{b}]" for j, a, b in table.index]
    assert table["estimate"].to_numpy() == pytest.approx(direct.params[labels], abs=1e-3)
    assert table["se"].to_numpy() == pytest.approx(direct.bse[labels], rel=0.01)
    assert ((table["lower"] > 0) | (table["upper"] < 0)).equals(table["pvalue"] < 0.05)
    assert not table["doubtful"].any()
    assert "not for the mixture" in table.attrs["notes"][0]


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "fdr_bh", "fdr_by"])
def test_adjustments_agree_with_statsmodels(res, adjust):
    table = partial_correlations(res, alpha=0.1, adjust=adjust)
    rejected, adjusted, *_ = multipletests(table["pvalue"], 0.1, adjust)
    assert table["adjusted"].to_numpy() == pytest.approx(adjusted)
    assert table["significant"].tolist() == rejected.tolist()


def test_p_values_of_absent_edges_are_uniform():
    rng = np.random.default_rng(0)
    chain = np.triu(np.ones((5, 5)))  # a random walk: only neighbours have an edge
    pvalues = []
    for _ in range(25):
        table = partial_correlations(Model(rng.normal(size=(400, 5)) @ chain, 1).fit()).loc[1]
        pvalues += [p for (a, b), p in table["pvalue"].items() if int(b[1]) - int(a[1]) > 1]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.05


def test_fixed_zeros_and_shared_copies_do_not_count_as_tests():
    structure = Structure(shared=True, graph=[("NO", "NO2"), ("O3", "SO2")])
    fit = Model(LEEDS, 2, structure=structure).fit()
    table = partial_correlations(fit, adjust="bonferroni")
    assert table.loc[1].equals(table.loc[2])
    tested = table.loc[1].dropna()
    assert list(tested.index) == [("O3", "SO2"), ("NO2", "NO")]
    assert tested["adjusted"].equals(2 * tested["pvalue"])
    assert not table.loc[(1, "O3", "NO"), ["estimate", "se", "upper", "significant"]].any()


def test_a_doubtful_fit_is_marked_and_warns(res):
    summary = SearchSummary("unfinished", 32, 1)
    fit = gmcop.GaussianMixtureCopulaResults(res.model, res._fit.maxima, summary, "ranks")
    with pytest.warns(gmcop.FitWarning, match="still rising"):
        assert partial_correlations(fit)["doubtful"].all()


def test_bad_arguments_are_named(res):
    with pytest.raises(TypeError, match="must be the result"):
        partial_correlations(res.copula)
    with pytest.raises(ValueError, match="adjust must be one of"):
        partial_correlations(res, adjust="sidak")
    with pytest.raises(ValueError, match="alpha"):
        partial_correlations(res, alpha=5)
