"""Interpolated quantiles, against the same rows in tables too short to be interpolated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from threadpoolctl import threadpool_limits

from gmcop._kernels import pieces
from gmcop._kernels.dispatch import instruction_sets
from gmcop._kernels.likelihood import Likelihood
from tests._kernels.exact_mixture import random_mixture

N = 3 * pieces.LEAST_LEVELS


def table(seed, d, missing=0.0):
    rng = np.random.default_rng(seed)
    u = rng.random((N, d))
    u[:60, 0] = expit(rng.uniform(-30, 30, 60))
    u[60 : 60 + len(pieces.EDGES), 0] = pieces.EDGES
    u[:, 1:][rng.random((N, d - 1)) < missing] = np.nan
    return u, rng.uniform(0.5, 2, N)


def totals(u, weights, mixture, name=None):
    return np.concatenate(Likelihood(u, weights, name).value_and_gradient(*mixture), axis=None)


def assert_agrees(u, weights, mixture, name=None):
    parts = np.array([totals(u[i::9], weights[i::9], mixture, name) for i in range(9)])
    found, size = totals(u, weights, mixture, name), weights.sum()
    assert_allclose(found[0], parts[:, 0].sum(), rtol=1e-11, atol=1e-11 * size)
    assert_allclose(found, parts.sum(axis=0), rtol=1e-8, atol=1e-8 * size)


@pytest.mark.parametrize("name", instruction_sets())
@given(st.integers(0, 999), st.integers(1, 5), st.integers(2, 4), st.sampled_from([0.0, 0.1]))
def test_the_value_and_the_gradient_are_those_of_solved_levels(name, seed, k, d, missing):
    assert_agrees(*table(seed, d, missing), random_mixture(seed, k, d), name)


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize(
    ("weight", "mean", "sd"),
    [
        (0.3, 12.0, 1.0),
        (0.5, 200.0, 1.0),  # a node lies in the gap
        (0.2, 0.3, 1e-3),
        (1e-3, 0.3, 1e-4),  # hides between two nodes
        (1e-7, -1.0, 1e-6),
        (0.01, 0.0, 30.0),
    ],
)
def test_gaps_and_narrow_components_are_not_smoothed_over(name, weight, mean, sd):
    u, weights = table(0, 2)
    u = u[120:]  # a level at the very weight of a distant component has no quantile to speak of
    means, sds = np.array([[0, 0], [mean, mean]]), np.array([[1, 1], [sd, sd]])
    mixture = np.array([1 - weight, weight]), means, sds, np.array([[[1, 0.4], [0.4, 1]]] * 2)
    assert_agrees(u, weights[120:], mixture, name)


def test_a_long_table_is_interpolated_and_its_rows_are_not(monkeypatch):
    (u, weights), mixture = table(1, 3), random_mixture(1, 2, 3)
    long = Likelihood(u, weights)
    monkeypatch.setattr(pieces, "LEAST_LEVELS", 2 * N)
    solved = Likelihood(u, weights)
    assert_array_equal(long.rows(*mixture)[0], solved.rows(*mixture)[0])
    assert (long.value_and_gradient(*mixture)[2] != solved.value_and_gradient(*mixture)[2]).any()


def test_threads_change_no_bit():
    (u, weights), mixture = table(2, 3, 0.05), random_mixture(2, 3, 3)
    with threadpool_limits(1, "openmp"):
        alone = totals(u, weights, mixture)
    with threadpool_limits(3, "openmp"):
        assert_array_equal(totals(u, weights, mixture), alone)
