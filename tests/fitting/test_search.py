"""What the search finds, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from threadpoolctl import threadpool_limits

import gmcop
from gmcop import FitError, FitWarning, Structure
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop.families import GaussianCopula, LogisticCopula, paper_case

WINTER, SUMMER = gmcop.datasets.leeds("winter"), gmcop.datasets.leeds("summer")
PAIRS = [WINTER[["NO2", "NO"]], WINTER[["NO2", "PM10"]], WINTER[["NO", "PM10"]]]
# The best known log-likelihoods for k = 1 and 2, from a separate implementation.
LEEDS = [
    (PAIRS[0], 230.793, 240.04),
    (PAIRS[1], 71.350, 96.11),
    (PAIRS[2], 122.328, 154.44),
    (WINTER[["NO2", "NO", "PM10"]], 353.637, 399.50),
    (WINTER, 579.982, 667.14),
    (SUMMER, 442.980, 537.53),
]


def untied_llf(res):
    """The fit's mean log-likelihood over several ways of breaking the ties."""
    data = res.model.sample.to_frame()
    ranks = [gmcop.pseudo_obs(data, ties="random", rng=seed) for seed in range(8)]
    return np.mean([res.copula.logpdf(u).sum() for u in ranks])


@pytest.mark.parametrize(("data", "gaussian", "best"), LEEDS)
def test_every_seed_reaches_the_best_known_leeds_fits(data, gaussian, best):
    assert Model(data, 1).fit().llf == pytest.approx(gaussian, abs=1e-3)
    model = Model(data, 2)
    for seed in range(20):
        res = model.fit(rng=seed)
        assert res.llf == pytest.approx(best, abs=0.3)
        assert 1 <= res.search.n_at_best <= res.search.n_starts


@pytest.mark.parametrize(("data", "best"), [(WINTER, 717.92), (SUMMER, 578.67)])
def test_three_components_reach_the_best_known_values(data, best):
    assert Model(data, 3).fit().llf == pytest.approx(best, abs=0.05)


def test_one_component_is_the_gaussian_copulas_maximum_likelihood_fit():
    data = WINTER[["NO2", "NO", "PM10"]]
    z = special.ndtri(stats.rankdata(data, axis=0) / (len(data) + 1))

    def objective(x):
        matrix = [[1, x[0], x[1]], [x[0], 1, x[2]], [x[1], x[2], 1]]
        return -stats.multivariate_normal.logpdf(z, cov=matrix, allow_singular=True).sum()

    start = np.corrcoef(z.T)[np.triu_indices(3, 1)]
    options = {"xatol": 1e-8, "fatol": 1e-10}
    expected = optimize.minimize(objective, start, method="Nelder-Mead", options=options).x
    np.testing.assert_allclose(Model(data, 1).fit().params, expected, atol=1e-5)


@pytest.mark.parametrize("structure", [None, "exchangeable", "shared", "factors=1"])
@pytest.mark.filterwarnings("ignore::gmcop.FitWarning")
def test_another_component_never_lowers_the_likelihood(structure):
    data = GaussianCopula(0.5, dim=3).rvs(120, rng=4)
    values = [Model(data, k, structure=structure).fit(n_starts=3).llf for k in range(1, 6)]
    assert np.diff(values).min() > -1e-9


def test_too_little_data_for_another_component_returns_the_smaller_fit_and_says_so():
    data = GaussianCopula(0.5).rvs(14, rng=0)
    with pytest.warns(FitWarning, match="no fit with k=2 improves on k=1"):
        res = Model(data, 2).fit()
    assert res.search.status == "redundant"
    assert res.llf == pytest.approx(Model(data, 1).fit().llf, abs=1e-9)


@pytest.mark.parametrize("data", PAIRS)
def test_the_spikes_of_the_leeds_pairs_are_refused(data):
    res = Model(data, 3).fit()
    assert res.search.n_spikes > 0
    assert np.linalg.eigvalsh(res.copula.correlations).min() > 1e-3
    assert res.llf - untied_llf(res) < 5


def test_a_start_inside_a_spike_is_an_error():
    data = np.vstack([GaussianCopula(0.5).rvs(300, rng=0), np.full((30, 2), 0.5)])
    with pytest.raises(FitError, match="led to a spike"):
        Model(data, 2).fit([0.09, 0, 0, 0.01, 0.01, 0.5, 0.9])


def test_a_real_nearly_singular_component_is_kept_whole():
    truth = paper_case("III")
    data = truth.rvs(600, rng=1)
    res = Model(data, 2).fit()
    assert res.llf > truth.logpdf(gmcop.pseudo_obs(data)).sum()
    assert 0.002 < np.linalg.eigvalsh(res.copula.correlations).min() < 0.01  # truth: 0.005
    assert res.llf == pytest.approx(res.copula.logpdf(gmcop.pseudo_obs(data)).sum(), abs=1e-8)


@pytest.mark.parametrize("case", ["I", "II"])
def test_separated_components_fit_at_least_as_well_as_the_truth(case):
    truth = paper_case(case)
    data = truth.rvs(600, rng=2)
    res = Model(data, truth.n_components, uniform=True).fit()
    assert 0 < res.llf - truth.logpdf(data).sum() < 25


@pytest.mark.parametrize("repeats", [15, 40, 90])
@pytest.mark.filterwarnings("ignore::gmcop.GmcopWarning")
def test_repeated_rows_attract_no_component(repeats):
    clean = LogisticCopula(0.6, dim=3).rvs(900, rng=1)
    res = Model(np.vstack([clean, np.full((repeats, 3), 0.5)]), 2).fit()
    assert res.llf - untied_llf(res) < 5  # a spike on these rows loses hundreds
    assert res.copula.chi(0.95) == pytest.approx(Model(clean, 2).fit().copula.chi(0.95), abs=0.05)


@pytest.mark.filterwarnings("ignore::gmcop.GmcopWarning")
def test_a_long_stuck_spell_is_not_put_down_to_rounding():
    clean = LogisticCopula(0.5).rvs(2000, rng=0)
    model = Model(np.vstack([clean, np.tile(clean[0], (200, 1))]), 3)
    for seed in range(3):
        res = model.fit(rng=seed)
        assert res.llf - untied_llf(res) < 10  # a component on these rows loses 25 or more


@pytest.mark.filterwarnings("ignore::gmcop.DataWarning")
def test_dry_days_lead_to_advice_that_works():
    data = np.maximum(LogisticCopula(0.6, dim=3).rvs(500, rng=1), 0.45)
    with pytest.warns(FitWarning, match="ties='interval'"):
        Model(data, 2, ties="average").fit(n_starts=8)
    assert Model(data, 2, ties="interval").fit(n_starts=8).search.status == "converged"


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_make_a_real_tail_component_a_spike(seed):
    u = LogisticCopula(0.5, dim=3).rvs(1500, rng=seed)
    exact, rounded = Model(u, 2).fit(), Model(np.floor(40 * u), 2).fit()
    assert rounded.search.status == "converged"
    assert rounded.copula.chi(0.9) == pytest.approx(exact.copula.chi(0.9), abs=0.04)


def test_integer_weights_equal_repeated_rows_in_any_order():
    counts = np.random.default_rng(0).integers(1, 4, len(WINTER))
    repeated = WINTER.loc[WINTER.index.repeat(counts)].sample(frac=1, random_state=0)
    weighted, plain = Model(WINTER, 2, weights=counts).fit(), Model(repeated, 2).fit()
    pd.testing.assert_series_equal(weighted.params, plain.params, rtol=1e-9)
    assert (weighted.nobs, weighted.bic) == pytest.approx((plain.nobs, plain.bic))


def test_the_fit_is_the_same_on_any_number_of_threads_and_leaves_global_state_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    fits = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fits.append(Model(SUMMER, 3).fit(n_starts=12).params)
    pd.testing.assert_series_equal(*fits, check_exact=True)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_large_table_is_searched_in_stages_and_finished_on_every_row():
    truth = gmcop.GaussianMixtureCopula(
        [0.98, 0.02], [[0, 0], [2, 2]], [np.eye(2), [[1, 0.8], [0.8, 1]]]
    )
    model = Model(truth.rvs(50_000, rng=0), 2)
    res = model.fit()
    assert res.llf == pytest.approx(model.fit(truth).llf, abs=0.01)
    assert np.abs(model.score(res.params)).max() < 0.05


def test_each_component_finds_its_own_graph():
    chain, star = [(0, 1), (1, 2), (2, 3)], [(0, 1), (0, 2), (0, 3)]
    precisions = np.array([np.eye(4), np.eye(4)])
    for precision, edges in zip(precisions, (chain, star), strict=True):
        for a, b in edges:
            precision[a, b] = precision[b, a] = -0.45
    truth = gmcop.GaussianMixtureCopula([0.3, 0.7], [[0] * 4, [1.5] * 4], np.linalg.inv(precisions))
    res = Model(truth.rvs(2000, rng=0), 2, structure=Structure(graphs=[chain, star])).fit()
    assert res.copula.weights[0] == pytest.approx(0.3, abs=0.06)
    np.testing.assert_array_equal(res.copula.precisions == 0, precisions == 0)


def test_a_long_table_shows_a_tail_component_of_a_few_rows_in_a_thousand():
    tail = [[0.3, 0.28], [0.28, 0.3]]
    truth = gmcop.GaussianMixtureCopula([0.998, 0.002], [[0, 0], [3, 3]], [np.eye(2), tail])
    model = Model(truth.rvs(40_000, rng=0), 2)
    for seed in range(3):
        assert model.fit(rng=seed).llf > model.fit(truth).llf - 0.01


@pytest.mark.parametrize("kind", ["gaps", "dry", "weights"])
def test_a_long_table_of_any_kind_reaches_the_maximum_near_the_truth(kind):
    spread = 0.8 + 0.2 * np.eye(3)
    truth = gmcop.GaussianMixtureCopula([0.8, 0.2], [[0] * 3, [1.5] * 3], [np.eye(3), spread])
    u, rng = truth.rvs(6000, rng=0), np.random.default_rng(0)
    if kind == "gaps":
        u[:, 1:][rng.random((6000, 2)) < 0.2] = np.nan
    elif kind == "dry":
        u[:, 0] = np.maximum(u[:, 0], 0.5)
    model = Model(u, 2, weights=rng.uniform(0.2, 3.0, 6000) if kind == "weights" else None)
    assert model.fit().llf == pytest.approx(model.fit(truth).llf, abs=0.01)


@pytest.mark.filterwarnings("ignore::gmcop.GmcopWarning")
def test_a_stuck_spell_in_a_long_table_attracts_no_component():
    clean = LogisticCopula(0.6, dim=3).rvs(8000, rng=1)
    res = Model(np.vstack([clean, np.full((500, 3), 0.5)]), 2).fit()
    assert res.llf - untied_llf(res) < 10
    assert res.copula.chi(0.95) == pytest.approx(Model(clean, 2).fit().copula.chi(0.95), abs=0.03)


def test_a_long_table_gives_one_fit_on_any_number_of_threads_and_in_any_order():
    data, fits = LogisticCopula(0.6, dim=3).rvs(6000, rng=0), []
    for threads, rows in (1, data), (2, data[::-1]):
        with threadpool_limits(threads):
            fits.append(Model(rows, 3).fit(n_starts=9).params)
    pd.testing.assert_series_equal(*fits, check_exact=True)
