"""Conditioning on values and on exceedances, and the Rosenblatt transform."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr, ndtri

from benchmarks.orthant_references import one_factor, random_correlation
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families.cases import paper_case
from gmcop.distributions.mixture import GaussianMixtureCopula
from tests.distributions.mixtures import COPULA, assert_share, gaussian, log_box


def test_gaussian_conditional_has_its_closed_form():
    copula, u = gaussian([[1, 0.8], [0.8, 1]]), np.array([[1e-6], [0.5], [1 - 1e-12]])
    given_first, z = copula.condition({0: 0.99}), (ndtri(u[:, 0]) - 0.8 * ndtri(0.99)) / 0.6
    assert_allclose(given_first.cdf(u), ndtr(z), rtol=1e-11)
    assert_allclose(given_first.sf(u), ndtr(-z), rtol=1e-11)
    assert_allclose(given_first.pdf(u), stats.norm.pdf(z) / 0.6 / stats.norm.pdf(ndtri(u[:, 0])))
    assert_allclose(copula.rosenblatt(np.c_[[0.99] * 3, u])[:, 1], ndtr(z), rtol=1e-11)


def test_conditional_probability_is_that_of_a_thin_slice():
    conditional = COPULA.condition({"d": 0.95, "b": 0.3})
    assert (conditional.names, conditional.given) == (("a", "c"), {"d": 0.95, "b": 0.3})
    top, bottom = np.array([0.2, 0.70001, 0.4, 0.05001]), np.array([0, 0.69999, 0, 0.04999])
    expected = log_box(top, bottom) - log_box(top[1::2], bottom[1::2], [1, 3])
    assert_allclose(conditional.logsf([0.8, 0.6]), expected, rtol=1e-7)


def test_conditional_density_integrates_to_its_probability():
    conditional = COPULA.condition(pd.Series({"c": 0.9, "a": 0.99, "d": 0.7}))
    nodes, weights = np.polynomial.legendre.leggauss(40)
    u = 0.5 + 0.4 * nodes[:, None]
    integral = 0.4 * weights @ conditional.pdf(u)
    assert_allclose(integral, conditional.cdf([0.9]) - conditional.cdf([0.1]), rtol=1e-9)
    rows = np.insert(np.tile([0.99, 0.9, 0.7], (40, 1)), 1, u[:, 0], axis=1)
    assert_allclose(COPULA.conditional_logpdf(rows, ["c", "a", "d"]), conditional.logpdf(u))


def test_conditional_samples():
    conditional = COPULA.condition({"b": 0.9})
    u = conditional.rvs(20_000, rng=0)
    assert_share((u > [0.6, 0.3, 0.7]).all(axis=1), conditional.sf([0.6, 0.3, 0.7]))
    assert_share((u <= [0.4, 1, 0.5]).all(axis=1), conditional.cdf([0.4, 1, 0.5]))


def test_conditioning_can_rule_a_component_out():
    copula = GaussianMixtureCopula([0.5, 0.5], [[0, 0], [100, 100]], [np.eye(2)] * 2)
    conditional = copula.condition({0: 0.9})
    assert_array_equal(conditional.weights, [0, 1])
    assert_allclose(conditional.sf([[0.3], [0.8], [0], [1], [np.nan]]), [1, 0.4, 1, 0, np.nan])
    assert conditional.rvs(100, rng=0).min() > 0.5


def test_conditional_density_on_the_boundary():
    u = [[0, 0.5, 0.5, 0.5], [0.5, 1, 0.5, 0.5], [0.5, np.nan, 0.5, 0.5]]
    assert_array_equal(COPULA.conditional_logpdf(u, ["a"]), [np.nan, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("levels", "error", "message"),
    [
        ([0.9], TypeError, "must map columns to levels"),
        ({}, ValueError, "is empty"),
        ({"a": 1}, ValueError, "strictly between"),
        ({"a": np.nan}, ValueError, "must be finite"),
        ({"e": 0.5}, ValueError, "no column 'e'"),
        ({"a": 0.5, 0: 0.6}, ValueError, "twice"),
    ],
)
def test_bad_levels(levels, error, message):
    with pytest.raises(error, match=message):
        COPULA.condition(levels)
    with pytest.raises(error, match=message):
        COPULA.rvs_exceeding(1, levels)


def test_one_column_must_stay_free():
    with pytest.raises(ValueError, match="leave at least one free"):
        COPULA.condition(dict.fromkeys("abcd", 0.5))


def test_exceedances_match_plain_rejection():
    u = COPULA.rvs(100_000, rng=0)
    kept = u[(u[:, 3] > 0.7) & (u[:, 1] <= 0.6) & (u[:, 0] > 0.5)]
    drawn = COPULA.rvs_exceeding(10_000, {"d": 0.7, "b": 0.6, "a": 0.5}, tail={"b": "lower"}, rng=1)
    assert stats.ks_2samp(kept, drawn).pvalue.min() > 1e-3
    assert stats.ks_2samp(kept.prod(axis=1), drawn.prod(axis=1)).pvalue > 1e-3


@pytest.mark.parametrize("q", [1e-3, 1e-12, 1e-200])
def test_rare_exceedances_follow_their_conditional_law(q):
    corner = np.array([q, q, 1, q])
    drawn = COPULA._draw_inside(Box.corner(corner[None], True), 10_000, np.random.default_rng(0)).q
    assert ((drawn > 0) & (drawn <= corner)).all()
    inner = np.quantile(drawn[:500], 0.8, axis=0)
    expected = np.exp(log_box(inner, 0) - log_box(corner, 0))
    assert_share((drawn[500:] < inner).all(axis=1), expected)


def test_draws_inside_a_box_with_two_sided_columns():
    lower, upper = np.array([0.9, 0.1, 0, 0.3]), np.array([0.999, 0.2, 0.5, 1])
    u = COPULA._draw_inside(
        Box(Edge.at(lower[None]), Edge.at(upper[None])), 10_000, np.random.default_rng(0)
    ).u
    assert ((u > lower) & (u <= upper)).all()
    inner = np.array([0.92, 0.13, 0.1, 0.6])
    expected = np.exp(log_box(1 - inner, 1 - upper) - log_box(1 - lower, 1 - upper))
    assert_share((u > inner).all(axis=1), expected)


def test_exceedances_against_the_grain_of_a_nearly_singular_copula():
    copula = gaussian(one_factor([0.9999, -0.9999, 0.5]))
    u = copula.rvs_exceeding(5000, {0: 0.999, 1: 0.999}, rng=0)
    assert (u[:, :2] > 0.999).all()
    inner = np.median(u[:500], axis=0)
    expected = np.exp(copula.logsf(inner) - copula.logsf([0.999, 0.999, 0]))
    assert_share((u[500:] > inner).all(axis=1), expected)


def test_exceedances_are_seeded():
    first, second = (COPULA.rvs_exceeding(7, {"a": 0.99}, rng=3) for _ in range(2))
    assert_array_equal(first, second)
    assert COPULA.rvs_exceeding(0, {"a": 0.99}).shape == (0, 4)


@pytest.mark.parametrize("copula", [COPULA, paper_case("II"), paper_case("III")])
def test_rosenblatt_makes_samples_independent_uniforms(copula):
    u = copula.rvs(4000, rng=0)
    v = copula.rosenblatt(u)
    assert stats.kstest(v, "uniform").pvalue.min() > 1e-3
    assert_allclose(np.corrcoef(v.T), np.eye(copula.dim), atol=0.06)
    assert_allclose(copula.inverse_rosenblatt(v), u, rtol=1e-8)


def test_rosenblatt_is_the_conditional_cdf():
    u = [0.99, 0.2, 0.7, 1e-5]
    expected = COPULA.condition(dict(enumerate(u[:3]))).cdf(u[3:])
    assert_allclose(COPULA.rosenblatt(u)[3], expected, rtol=1e-11)


@given(st.integers(0, 2**32), st.integers(1, 3))
def test_inverse_rosenblatt_is_undone(seed, k):
    rng = np.random.default_rng(seed)
    covariances = [random_correlation(rng, 3, 0.05) * rng.uniform(0.3, 3) for _ in range(k)]
    copula = GaussianMixtureCopula(rng.dirichlet([2] * k), rng.normal(size=(k, 3)), covariances)
    v = np.r_[rng.uniform(size=(5, 3)), [[0.3, 0.6, 1e-6]]]
    assert_allclose(copula.rosenblatt(copula.inverse_rosenblatt(v)), v, rtol=1e-7)


@pytest.mark.parametrize("name", ["rosenblatt", "inverse_rosenblatt"])
def test_rosenblatt_on_the_boundary(name):
    transform = getattr(COPULA, name)
    for edge in (0, 1, np.nan):
        assert_array_equal(transform([0.3, edge, 0.5, 0.5]), [0.3, edge, np.nan, np.nan])
    assert transform(np.empty((0, 4))).shape == (0, 4)
