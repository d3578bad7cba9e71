"""A condensed table's likelihood against the whole table's, and against a plain sample's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtri

import gmcop
from gmcop.data.sample import prepare_sample
from gmcop.families import LogisticCopula
from gmcop.fitting.condensing import condense
from gmcop.fitting.surface import Surface

MODELS = [
    gmcop.GaussianMixtureCopula(
        [1 - share, share], [[0] * 3, [shift] * 3], [0.5 + 0.5 * np.eye(3), 1 + spread * np.eye(3)]
    )._mixture
    for share, shift, spread in [(0.3, 1.0, 0.5), (0.1, 2.0, 0.3), (0.02, 3.0, 0.4)]
]


def values(surface):
    return np.array([model.log_likelihood(surface.likelihood) for model in MODELS])


def table(kind, n=12_000):
    rng = np.random.default_rng(0)
    u, options = LogisticCopula(0.6, dim=3).rvs(n, rng=1), {}
    if kind == "gaps":
        u[:, 1:][rng.random((n, 2)) < 0.15] = np.nan
    elif kind == "dry":
        u[:, :2] = np.maximum(u[:, :2], [0.6, 0.3])
    elif kind == "weights":
        options["weights"] = rng.uniform(0.2, 3.0, n)
    return Surface.of(prepare_sample(u, **options))


@pytest.mark.parametrize("kind", ["plain", "gaps", "dry", "weights"])
def test_likelihoods_are_far_closer_than_those_of_a_sample_of_the_same_size(kind):
    surface = table(kind)
    whole, errors = values(surface), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        (condensed,) = condense(surface, [1500], rng)
        assert 1300 < len(condensed) <= 1500
        rows = rng.choice(len(surface), 1500, p=surface.weights / surface.weights.sum())
        drawn = surface.reweighted(rows, np.full(1500, surface.weights.sum() / 1500))
        errors.append([values(condensed) - whole, values(drawn) - whole])
    ours, sampled = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert ours < sampled / 5


@pytest.mark.parametrize("n", [12_000, 150_000])
def test_extreme_rows_are_kept_with_their_own_weight(n):
    surface = table("plain", n)
    (condensed,) = condense(surface, [1500], np.random.default_rng(0))
    for j in range(3):
        kept = condensed.u[:, j].argsort()[-10:]
        np.testing.assert_array_equal(condensed.u[kept], surface.u[surface.u[:, j].argsort()[-10:]])
        np.testing.assert_allclose(condensed.weights[kept], 1.0, rtol=0.01)
    means = condensed.weights @ ndtri(condensed.u) / n
    np.testing.assert_allclose(means, 0.0, atol=0.005)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(2, 12), st.sampled_from([3, 12, 10**6]), st.sampled_from([0.0, 0.3]))
@pytest.mark.filterwarnings("ignore::gmcop.DataWarning")
def test_any_table_keeps_its_weight_and_has_a_finite_likelihood(d, levels, missing):
    rng = np.random.default_rng(d)
    values = np.floor(levels * rng.random((1500, d)))
    values[:, 1:][rng.random((1500, d - 1)) < missing] = np.nan
    surface = Surface.of(prepare_sample(values))
    independent = np.ones(1), np.zeros((1, d)), np.ones((1, d)), np.eye(d)[None]
    for condensed in condense(surface, [200, 600], rng):
        assert condensed.weights.sum() == pytest.approx(1500)
        value = condensed.rough.likelihood.value_and_gradient(*independent)[0]
        assert value == pytest.approx(0.0, abs=1e-4)
