import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import softmax

from benchmarks.orthant_references import random_correlation
from gmcop.distributions.mixture import GaussianMixtureCopula
from tests.distributions.mixtures import COPULA, gaussian, log_terms


def pair(rho, sd=1):
    return sd**2 * np.array([[1, rho], [rho, 1]])


@given(st.floats(-0.999, 0.999), st.floats(0.01, 0.99))
def test_gaussian_pair_has_its_closed_forms(rho, w):
    copula = gaussian(pair(rho))
    assert copula.chi_limit() == 0
    assert_allclose(copula.eta_limit(), (1 + rho) / 2)
    assert_allclose(copula.eta_limit(tail=["upper", "lower"]), (1 - rho) / 2)
    both_tight = rho < np.sqrt(min(w, 1 - w) / max(w, 1 - w))
    rate = (1 - 2 * rho * np.sqrt(w * (1 - w))) / (1 - rho**2) if both_tight else max(w, 1 - w)
    assert_allclose(copula.lambda_limit(w), rate)
    assert_allclose(copula.kendall_tau().iloc[0, 1], 2 / np.pi * np.arcsin(rho), atol=1e-12)
    assert_allclose(copula.spearman_rho().iloc[0, 1], 6 / np.pi * np.arcsin(rho / 2), atol=1e-12)


def test_a_column_that_follows_the_others_does_not_count_in_eta():
    correlation = np.array([[1, 0.8, 0.8], [0.8, 1, 0.36], [0.8, 0.36, 1]])
    assert np.linalg.solve(correlation, np.ones(3))[0] < 0
    assert_allclose(gaussian(correlation).eta_limit(), (1 + 0.36) / 2)


@given(st.integers(0, 2**32))
def test_limits_are_the_slopes_of_far_probabilities(seed):
    rng = np.random.default_rng(seed)
    sds = rng.uniform(0.7, 1.4, (2, 3))
    covariances = [random_correlation(rng, 3, 0.3) * np.outer(sd, sd) for sd in sds]
    copula = GaussianMixtureCopula([0.5, 0.5], np.zeros((2, 3)), covariances)
    w, tail = rng.dirichlet([5, 5, 5]), rng.choice(["upper", "lower"], 3).tolist()
    t = np.array([500, 680]) / w.max()
    slope = -np.diff(copula.log_exceedance(np.exp(-np.outer(t, w)), tail=tail)) / np.diff(t)
    assert_allclose(copula.lambda_limit(w, tail=tail), slope, rtol=0.02)


def test_rank_correlations_against_integrals_and_samples():
    copula = COPULA.marginal(["a", "b"])
    nodes, weights = np.polynomial.legendre.leggauss(60)
    grid = np.stack(np.meshgrid(*[(nodes + 1) / 2] * 2), axis=-1).reshape(-1, 2)
    rho = 3 * np.outer(weights, weights).ravel() @ copula.cdf(grid) - 3
    assert_allclose(COPULA.spearman_rho().loc["a", "b"], rho, atol=1e-6)
    u = COPULA.rvs(50_000, rng=0)
    for j, name in enumerate("bcd", 1):
        tau = stats.kendalltau(u[:, 0], u[:, j]).statistic
        assert_allclose(COPULA.kendall_tau().loc["a", name], tau, atol=0.01)


def test_shares_against_quadrature():
    shares = COPULA.tail_shares([0.3, 0.99])
    assert shares.index.tolist() == [0.3, 0.99]
    assert_allclose(shares, [softmax(log_terms(q, 0)) for q in (0.7, 0.01)], rtol=2e-3)
    lower = COPULA.tail_shares(0.9, columns=["a", "d"], tail="lower")
    assert_allclose(lower, [softmax(log_terms(1, 0.9, [0, 3]))], rtol=1e-9)


def test_governing_component_at_finite_levels():
    assert COPULA.tail_component() == 1
    assert COPULA.tail_component(columns=["a", "d"], tail="lower") == 0
    twins = GaussianMixtureCopula([0.5, 0.5], np.zeros((2, 2)), [pair(0.5), pair(0.55)])
    assert twins.tail_component() is None
    assert twins.tail_component(share=0.51) == 1
    with pytest.raises(ValueError, match="share must be above"):
        twins.tail_component(share=0.5)
    with pytest.raises(ValueError, match="r is empty"):
        twins.tail_component([])


@pytest.mark.parametrize(
    ("means", "covariances", "upper", "lower"),
    [
        ([[0, 0], [-3, -3]], [pair(0.9), pair(0.1, sd=2)], 1, 1),  # the widest
        ([[0, 0], [0, 0]], [pair(0.9), pair(0.1, sd=1.1)], 0, 0),  # narrower but more dependent
        ([[0, 0], [1, 1]], [pair(0.5), pair(0.5)], 1, 0),  # equal rates: the furthest out
        ([[0, 1], [1, 0]], [pair(0.5), pair(0.5)], None, None),
    ],
)
def test_governing_component_in_the_limit(means, covariances, upper, lower):
    copula = GaussianMixtureCopula([0.5, 0.5], means, covariances)
    for tail, expected in ("upper", upper), ("lower", lower):
        assert copula.tail_component(None, tail=tail) == expected
        assert copula.tail_component(1 - 1e-15, tail=tail) == expected
