"""The likelihood of rows with intervals, against conditioning by hand and the orthant kernel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp, softmax
from threadpoolctl import threadpool_limits

from gmcop._kernels import margins
from gmcop._kernels.batches import Intervals
from gmcop._kernels.dispatch import instruction_sets
from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.orthant import log_rectangle


def mixture(k, d, rng, ridge=0.5):
    loadings = rng.normal(0.3, 0.8, (k, d, 2))
    covariances = loadings @ loadings.mT + ridge * np.eye(d)
    scales = np.sqrt(np.einsum("kii->ki", covariances))
    correlations = covariances / scales[:, :, None] / scales[:, None, :]
    means, sds = rng.normal(0, 0.7, (k, d)), np.exp(rng.normal(0, 0.3, (k, d)))
    return rng.dirichlet(np.full(k, 4.0)), means, sds, correlations


def table(n, d, rng, *, two_sided=True, missing=0.1):
    """Return ends whose cells are points, missing, or intervals of each kind."""
    lower = rng.uniform(0.001, 0.999, (n, d))
    upper = lower.copy()
    kind = rng.integers(4 if two_sided else 2, size=(n, d))
    lower[kind == 1], upper[kind == 2] = 0.0, 1.0
    upper[kind == 3] += (rng.random((n, d)) ** 2 * (1 - upper))[kind == 3]
    absent = rng.random((n, d)) < missing
    absent[:, 0] = False
    lower[absent] = upper[absent] = np.nan
    return lower, upper


def likelihood_of(lower, upper, weights=None, points=128, **options):
    weights = np.ones(len(lower)) if weights is None else weights
    intervals = Intervals.of(lower, upper, weights, points)
    return Likelihood((lower + upper) / 2, weights, intervals=intervals, **options)


def by_hand(lower, upper, weights, means, sds, correlations):
    own = [(weights, means[:, a], sds[:, a]) for a in range(len(lower))]
    low, high = (
        np.array([margins.quantile(end[a], *own[a]) for a in range(len(end))])
        for end in (lower, upper)
    )
    points, wide = np.flatnonzero(lower == upper), np.flatnonzero(lower < upper)
    terms = np.log(weights)
    for j, r in enumerate(correlations):
        a, b = (low - means[j]) / sds[j], (high - means[j]) / sds[j]
        inner = r[np.ix_(points, points)]
        if len(points):
            terms[j] += stats.multivariate_normal.logpdf(a[points], cov=inner)
            terms[j] -= np.log(sds[j, points]).sum()
        if len(wide):
            slopes = np.linalg.solve(inner, r[np.ix_(points, wide)]).T
            rest = r[np.ix_(wide, wide)] - slopes @ r[np.ix_(points, wide)]
            scale, centre = np.sqrt(np.diag(rest)), slopes @ a[points]
            ends = (a[wide] - centre) / scale, (b[wide] - centre) / scale
            terms[j] += log_rectangle(*ends, rest / np.outer(scale, scale)).log_value[0]
    densities = sum(margins.logpdf(low[a], *own[a]) for a in points)
    return logsumexp(terms) - densities - np.log((upper - lower)[wide]).sum()


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("k", "ridge"), [(1, 0.5), (3, 0.5), (1, 0.003), (2, 0.003)])
def test_one_and_two_intervals_are_exact(k, ridge, two_sided):
    rng = np.random.default_rng(k)
    for d in (2, 3):
        lower, upper = table(120, d, rng, two_sided=two_sided)
        few = (lower < upper).sum(axis=1) <= 2
        lower, upper, theta = lower[few], upper[few], mixture(k, d, rng, ridge)
        expected = [by_hand(*row, *theta) for row in zip(lower, upper, strict=True)]
        found = likelihood_of(lower, upper).rows(*theta)[0]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=2e-8)


@pytest.mark.parametrize("two_sided", [False, True])
def test_lattices_converge_to_the_orthant_kernel(two_sided):
    rng = np.random.default_rng(1)
    (lower, upper), theta = table(40, 7, rng, two_sided=two_sided), mixture(2, 7, rng)
    expected = [by_hand(*row, *theta) for row in zip(lower, upper, strict=True)]
    for points, tolerance in ((128, 0.02), (8192, 1e-3)):
        errors = likelihood_of(lower, upper, points=points).rows(*theta)[0] - expected
        assert np.sqrt(np.mean(errors**2)) < tolerance


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.integers(2, 11), st.booleans(), st.integers(0, 2**32 - 1))
def test_the_gradient_is_that_of_the_value(k, d, two_sided, seed):
    rng = np.random.default_rng(seed)
    likelihood = likelihood_of(*table(30, d, rng, two_sided=two_sided), rng.uniform(0.5, 3, 30), 16)
    weights, means, sds, correlations = mixture(k, d, rng)
    moves = [rng.normal(size=part.shape) for part in (weights, means, sds, correlations)]
    moves[3] = (moves[3] + moves[3].mT) * (1 - np.eye(d))

    def value(t):
        return likelihood.value_and_gradient(
            softmax(np.log(weights) + t * moves[0]),
            means + t * moves[1],
            sds * np.exp(t * moves[2]),
            correlations + t * moves[3],
        )

    slope = sum((part * move).sum() for part, move in zip(value(0)[1:], moves, strict=True))
    assert slope == pytest.approx((value(1e-6)[0] - value(-1e-6)[0]) / 2e-6, rel=2e-5, abs=1e-3)


def test_the_cells_of_a_grid_have_probabilities_that_sum_to_one():
    edges = np.array([0, 0.3, 0.35, 0.9, 1])
    cells = np.indices((4, 4)).reshape(2, -1).T
    lower, upper = edges[cells], edges[cells + 1]
    theta = mixture(3, 2, np.random.default_rng(2))
    shares = np.exp(likelihood_of(lower, upper).rows(*theta)[0]) * (upper - lower).prod(axis=1)
    np.testing.assert_allclose(shares.reshape(4, 4).sum(axis=1), np.diff(edges), rtol=1e-9)


def test_narrow_intervals_give_the_density():
    rng = np.random.default_rng(3)
    u, theta = rng.uniform(0.05, 0.95, (50, 4)), mixture(2, 4, rng)
    half = 1e-6 * (rng.random(u.shape) < 0.6)
    found = likelihood_of(u - half, u + half).rows(*theta)
    np.testing.assert_allclose(found[0], Likelihood(u).rows(*theta)[0], atol=1e-6)
    np.testing.assert_allclose(found[1], Likelihood(u).rows(*theta)[1], atol=1e-9)


def test_every_build_and_thread_count_agrees_and_rows_add_up():
    rng = np.random.default_rng(4)
    (lower, upper), theta = table(900, 5, rng), mixture(2, 5, rng)
    tied = (lower < upper).any(axis=1)
    ends = lower[tied], upper[tied], rng.integers(1, 4, tied.sum()).astype(float)

    def sums(**options):
        return np.concatenate(likelihood_of(*ends, **options).value_and_gradient(*theta), axis=None)

    expected = sums(instruction_set="scalar")
    for name in instruction_sets():
        np.testing.assert_allclose(sums(instruction_set=name), expected, rtol=1e-8, atol=1e-7)
    with threadpool_limits(1):
        alone = sums()
    with threadpool_limits(3):
        np.testing.assert_array_equal(sums(), alone)
    parts = likelihood_of(*ends, apart=True).row_gradients(*theta)
    total = np.concatenate([part.sum(axis=0) for part in parts], axis=None)
    np.testing.assert_allclose(total, expected[1:], rtol=1e-8, atol=1e-7)
    assert likelihood_of(*ends).rows(*theta)[0] @ ends[2] == pytest.approx(expected[0], rel=1e-10)


def test_far_components_leave_everything_finite():
    rng = np.random.default_rng(5)
    weights, means, sds, correlations = mixture(3, 6, rng, ridge=1e-6)
    far = weights, 40 * means, sds * np.array([[1], [1e-3], [30]]), correlations
    for part in likelihood_of(*table(300, 6, rng)).value_and_gradient(*far):
        assert np.isfinite(part).all()


def test_ends_out_of_order_are_refused():
    with pytest.raises(ValueError, match="must run upward"):
        Intervals.of(np.array([[0.5, 0.2]]), np.array([[0.4, 0.2]]), np.ones(1))
