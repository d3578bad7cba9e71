import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from threadpoolctl import threadpool_limits

from gmcop._kernels import machine
from gmcop._kernels.blocks import arrange
from gmcop._kernels.dispatch import instruction_sets, map_columns, thread_count, vectorised
from gmcop._kernels.likelihood import Likelihood
from tests._kernels.exact_mixture import random_mixture

# Log densities of the paper's Cases I to III, from mpmath at 40 digits.
REFERENCE = json.loads(Path(__file__).with_name("density.json").read_text())


def table(seed, n, d, missing=0.0):
    rng = np.random.default_rng(seed)
    u = rng.uniform(0.001, 0.999, (n, d))
    u[:, 0] = np.ceil(u[:, 0] * 40) / 41
    u[:, 1:][rng.random((n, d - 1)) < missing] = np.nan
    return u, rng.uniform(0.5, 2, n)


def flat(results):
    return np.concatenate(results, axis=None)


def scipy_log_density(row, weights, means, sds, correlations):
    seen = np.flatnonzero(~np.isnan(row))
    y = np.array(
        [
            optimize.brentq(
                lambda x, i=i: weights @ stats.norm.cdf(x, means[:, i], sds[:, i]) - row[i],
                -50,
                50,
                xtol=1e-14,
            )
            for i in seen
        ]
    )
    joint = sum(
        w * stats.multivariate_normal.pdf(y, m[seen], (r * np.outer(s, s))[np.ix_(seen, seen)])
        for w, m, s, r in zip(weights, means, sds, correlations, strict=True)
    )
    return np.log(joint) - np.log(weights @ stats.norm.pdf(y, means[:, seen], sds[:, seen])).sum()


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_log_density_matches_mpmath(case, name):
    covariances = np.array(case["covariances"])
    sds = np.sqrt(np.einsum("kii->ki", covariances))
    correlations = covariances / (sds[:, :, None] * sds[:, None, :])
    found, _ = Likelihood(case["u"], None, name).rows(
        case["weights"], case["means"], sds, correlations
    )
    np.testing.assert_allclose(found, case["logpdf"], rtol=1e-10, atol=1e-10)  # observed: 3e-12


def test_missing_values_are_marginalised_and_rows_weighted():
    mixture, (u, weights) = random_mixture(1, 3, 4), table(2, 12, 4, missing=0.3)
    expected = np.array([scipy_log_density(row, *mixture) for row in u])
    likelihood = Likelihood(u, weights)
    density, latent = likelihood.rows(*mixture)
    np.testing.assert_allclose(density, expected, atol=1e-9)
    np.testing.assert_array_equal(np.isnan(latent), np.isnan(u))
    assert likelihood.value_and_gradient(*mixture)[0] == pytest.approx(weights @ expected)


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(2, 6), st.sampled_from([0.0, 0.2]))
def test_gradient_matches_differences_along_any_direction(seed, k, d, missing):
    weights, means, sds, correlations = random_mixture(seed, k, d)
    likelihood = Likelihood(*table(seed, 70, d, missing))
    rng = np.random.default_rng(seed + 1)
    twist = np.triu(rng.normal(size=(k, d, d)), 1) * np.linalg.eigvalsh(correlations).min()
    direction = rng.normal(size=k), *rng.normal(size=(2, k, d)), twist + twist.mT

    def value(step):
        by_logit, by_mean, by_log_sd, by_correlation = (step * part for part in direction)
        return likelihood.value_and_gradient(
            special.softmax(np.log(weights) + by_logit),
            means + by_mean,
            sds * np.exp(by_log_sd),
            correlations + by_correlation,
        )[0]

    gradient = flat(likelihood.value_and_gradient(weights, means, sds, correlations)[1:])
    size = np.abs(gradient) @ np.abs(flat(direction))
    slope = (value(1e-6) - value(-1e-6)) / 2e-6
    assert gradient @ flat(direction) == pytest.approx(slope, abs=1e-6 * size)


@pytest.mark.parametrize("name", [name for name in instruction_sets() if name != "scalar"])
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 1100), st.floats(0.2, 15))
def test_each_instruction_set_agrees_with_the_scalar_one(name, seed, k, n, spread):
    mixture, (u, weights) = random_mixture(seed, k, 3, spread), table(seed, n, 3, 0.1)
    u[0] = 1e-200, 1 - 1e-15, 0.5
    found, expected = (
        flat(Likelihood(u, weights, each).value_and_gradient(*mixture)) for each in (name, "scalar")
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


@pytest.mark.skipif(not machine.HAS_OPENMP, reason="built without OpenMP")
def test_threads_follow_threadpoolctl_and_change_no_bit():
    mixture, results = random_mixture(0, 3, 4), []
    for threads in (1, 2, 3):
        with threadpool_limits(threads, "openmp"):
            assert thread_count() == threads
            likelihood = Likelihood(*table(0, 9000, 4, 0.05))
            found = *likelihood.value_and_gradient(*mixture), *likelihood.rows(*mixture)
            results.append(flat(found).tobytes())
    assert len(set(results)) == 1


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_long_columns_come_back_in_order(threads):
    u, _ = table(0, 25_000, 5)
    with threadpool_limits(threads, "openmp"):
        found = list(map_columns(np.sort, u))
    np.testing.assert_array_equal(np.transpose(found), np.sort(u, axis=0))


@given(st.integers(0, 999), st.integers(1, 2100), st.sampled_from([1, 40, 700]))
def test_strips_hold_each_column_as_its_sorted_distinct_values(seed, n, power):
    u, weights = table(seed, n, 3, 0.1)
    u[:, 1] = np.maximum(u[:, 1] ** power, 5e-324)  # crowds nearly every row into one bucket
    found = arrange(u, weights)
    assert sorted(found.origins[found.origins >= 0]) == list(range(n))
    for n_rows, n_columns, first_strip, first_row in found.blocks:
        rows = found.origins[first_row : first_row + n_rows]
        rows = rows[rows >= 0]
        for column, n_levels, first in found.strips[first_strip : first_strip + n_columns]:
            levels, cells = np.unique(u[rows, column], return_inverse=True)
            padded = levels.take(np.arange(n_levels), mode="clip")
            np.testing.assert_array_equal(found.cells[first:][: len(rows)], cells)
            np.testing.assert_array_equal(found.tails[first:][:n_levels], padded - (padded > 0.5))
            totals = np.bincount(cells, weights[rows], minlength=n_levels)
            np.testing.assert_allclose(found.level_weights[first:][:n_levels], totals, rtol=1e-13)


def test_bad_arguments_are_refused():
    weights, means, sds, correlations = random_mixture(0, 2, 2)
    likelihood = Likelihood([[0.2, 0.4]])
    with pytest.raises(ValueError, match="strictly between"):
        Likelihood([[0.0, 0.5]])
    with pytest.raises(ValueError, match="2 components in 2 dimensions"):
        likelihood.rows(weights, means[:1], sds, correlations)
    with pytest.raises(np.linalg.LinAlgError):
        likelihood.rows(weights, means, sds, np.ones((2, 2, 2)))
    with pytest.raises(ValueError, match="GMCOP_SIMD"):
        vectorised("mmx")


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize(("k", "d", "missing"), [(1, 2, 0.0), (2, 3, 0.0), (3, 4, 0.3)])
def test_the_information_sums_the_outer_products_of_single_rows_gradients(name, k, d, missing):
    (u, weights), mixture = table(0, 70, d, missing), random_mixture(k, k, d)
    scores = []
    for row in u:
        _, logits, means, sds, pairs = Likelihood(row[None]).value_and_gradient(*mixture)
        scores.append(flat([logits, means.T, sds.T, 2 * pairs[:, *np.tril_indices(d, -1)]]))
    expected = (np.transpose(scores) * weights) @ scores
    found = Likelihood(u, weights, name).information(*mixture)
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8 * expected.max())
