import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from gmcop import GaussianMixtureCopula, GaussianMixtureCopulaModel, Structure
from gmcop.data.sample import prepare_sample
from gmcop.inference import influence
from gmcop.inference.covariance import estimate_covariance
from gmcop.inference.influence import Influence

CHAIN = [(0, 1), (1, 2), (2, 3)]
CYCLE = [*CHAIN, (0, 3)]
STRUCTURES = [
    "full",
    "exchangeable",
    "shared",
    "factors=1",
    "exchangeable+shared+factors=1",
    Structure(graph=CYCLE),
    Structure(graphs=[CHAIN, CYCLE]),
]


def normal_pairs(rho, n, seed=0):
    return np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


def mixture(d=4):
    covariances = [np.where(np.eye(d), 1.0, rho) for rho in (0.3, 0.75)]
    return GaussianMixtureCopula([0.65, 0.35], [np.zeros(d), np.full(d, 2.0)], covariances)


def model_at_truth(data, structure="full", **options):
    model = GaussianMixtureCopulaModel(data, 2, structure=structure, **options)
    return model, model._layout.to_params(model._layout.near(mixture()._mixture))


def influence_of(model, params):
    return Influence(model.sample, model._layout, params, ranks=True)


def awkward_data(n=150):
    rng = np.random.default_rng(1)
    data = mixture().rvs(n, rng=rng)
    data[:, :2] = np.ceil(data[:, :2] * 60)
    data[:, 1:][rng.random((n, 3)) < 0.1] = np.nan
    return data, rng.integers(1, 4, n).astype(float)


@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.8])
def test_one_component_has_the_closed_form_variances(rho):
    n = 40_000
    res = GaussianMixtureCopulaModel(normal_pairs(rho, n), 1).fit()
    efficient = (1 - rho**2) ** 2 / n
    assert res.cov_type == "ranks"
    assert res.bse.item() ** 2 == pytest.approx(efficient, rel=0.06)
    known_margins = res.with_cov_type("hessian").bse.item() ** 2
    assert known_margins == pytest.approx(efficient / (1 + rho**2), rel=0.04)


@pytest.mark.parametrize(
    ("structure", "ties"),
    [*((each, "average") for each in STRUCTURES), ("full", "min"), ("full", "max")],
)
def test_influence_is_the_derivative_of_the_score_in_a_rows_weight(structure, ties):
    data, weights = awkward_data()
    model, params = model_at_truth(data, structure, weights=weights, ties=ties)
    ((_, values),) = influence_of(model, params)

    # Weight moves between rows with the same missing values, so that no total changes.
    patterns = np.isnan(data) @ 2 ** np.arange(4)
    for pattern in (0, 2, 8):
        gains, loses = np.flatnonzero((patterns == pattern) & (weights > 1))[:2]
        shift = np.zeros(len(data))
        shift[[gains, loses]] = 1e-4, -1e-4
        above, below = (
            model_at_truth(data, structure, weights=weights + each, ties=ties)[0].score(params)
            for each in (shift, -shift)
        )
        expected = (above - below) / 2e-4
        np.testing.assert_allclose(values[gains] - values[loses], expected, atol=2e-4)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_whole_weights_give_the_errors_and_criteria_of_repeated_rows(structure):
    data, weights = awkward_data(500)
    weighted, start = model_at_truth(data, structure, weights=weights)
    repeated = model_at_truth(data.repeat(weights.astype(int), axis=0), structure)[0]
    one, other = weighted.fit(start), repeated.fit(start)
    assert (one.aic, one.bic) == pytest.approx((other.aic, other.bic))
    assert one.bic == pytest.approx(-2 * one.llf + len(start) * np.log(weights.sum()))
    np.testing.assert_allclose(one._fit.covariance.errors, other._fit.covariance.errors, rtol=1e-4)


@pytest.mark.parametrize("structure", ["full", "factors=1", Structure(graph=CYCLE)])
def test_errors_match_the_spread_over_samples_with_ties_and_missing_values(structure):
    truth = GaussianMixtureCopula([1.0], [np.zeros(4)], [np.where(np.eye(4), 1.0, 0.6)])
    estimates, errors = [], []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        data = np.ceil(truth.rvs(400, rng=rng) * 80)
        data[:, 1:][rng.random((400, 3)) < 0.2] = np.nan
        res = GaussianMixtureCopulaModel(data, 1, structure=structure).fit()
        estimates.append(res.params)
        if seed < 15:
            errors.append(res.bse)
    ratios = np.mean(errors, axis=0) / np.std(estimates, axis=0)
    np.testing.assert_allclose(ratios, 1, atol=0.2)  # three standard errors of one ratio
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_chunks_change_nothing_and_coarse_cells_next_to_nothing(monkeypatch):
    model, params = model_at_truth(mixture().rvs(4000, rng=0))
    exact = influence_of(model, params)
    variance, long_run = exact.variance(), exact.long_run_variance(70)
    monkeypatch.setattr(influence, "_CHUNK_VALUES", 50 * len(params))
    chunked = influence_of(model, params)
    np.testing.assert_allclose(chunked.variance(), variance, atol=1e-3)
    np.testing.assert_allclose(chunked.long_run_variance(70), long_run, atol=1e-3)
    monkeypatch.undo()
    monkeypatch.setattr(influence, "_TABLE_VALUES", 0)
    coarse = np.diag(influence_of(model, params).variance())
    assert not np.array_equal(coarse, np.diag(variance))
    np.testing.assert_allclose(coarse, np.diag(variance), rtol=0.005)


@given(st.integers(1, 60))
def test_long_run_variance_is_bartletts(window):
    model, params = model_at_truth(mixture().rvs(120, rng=0))
    values = influence_of(model, params)
    ((_, rows),) = values
    rows = rows - rows.mean(axis=0)
    kernel = np.maximum(1 - np.abs(np.subtract.outer(range(120), range(120))) / window, 0)
    expected = rows.T @ kernel @ rows / (1 - window / 120)
    np.testing.assert_allclose(values.long_run_variance(window), expected, atol=1e-7)


def test_hac_has_the_closed_form_for_autoregressive_rows():
    n, rho, phi = 30_000, 0.6, 0.7
    data = lfilter([1], [1, -phi], normal_pairs(rho, n), axis=0)
    res = GaussianMixtureCopulaModel(data, 1).fit(cov_type="hac")
    expected = (1 - rho**2) ** 2 / n * (1 + phi**2) / (1 - phi**2)
    assert res.bse.item() == pytest.approx(np.sqrt(expected), rel=0.1)
    assert "Bartlett" in str(res.summary())
    assert "cov_type='hac'" in str(res.with_cov_type("ranks").summary())


def test_uniform_data_get_the_inverse_hessian_and_only_when_asked():
    sample = prepare_sample(mixture(2).rvs(2000, rng=0), uniform=True)
    res = GaussianMixtureCopulaModel(sample, 2).fit(mixture(2))
    assert "covariance" not in vars(res._fit)
    expected = np.linalg.inv(-res.model.hessian(res.params))
    np.testing.assert_allclose(res.cov_params(), expected, rtol=1e-8)
    assert "inverse Hessian" in str(res.summary())


def test_even_a_small_sample_of_slopes_and_forward_differences_move_errors_little(monkeypatch):
    model = GaussianMixtureCopulaModel(mixture().rvs(40_000, rng=0), 2)
    params = model._layout.to_params(model._layout.near(mixture()._mixture))
    errors = []
    for slopes, values in (8000, 0), (10**9, 10**9):
        monkeypatch.setattr("gmcop.inference.influence._MOST_SLOPES", slopes)
        monkeypatch.setattr("gmcop.inference.hessian._MANY_VALUES", values)
        errors.append(estimate_covariance(model.sample, model._layout, params, "ranks").errors)
    assert not np.array_equal(*errors)
    np.testing.assert_allclose(*errors, rtol=0.03)
