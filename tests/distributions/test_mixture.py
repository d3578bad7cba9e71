import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from benchmarks.orthant_references import random_correlation
from gmcop import tails
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import AccuracyWarning
from tests.distributions.mixtures import (
    COPULA,
    COVARIANCES,
    MEANS,
    NAMES,
    WEIGHTS,
    assert_share,
    gaussian,
    log_box,
)

DENSITIES = json.loads(Path(__file__).with_name("mixture_densities.json").read_text())
POINTS = np.array([[0.2, 0.5, 0.7, 0.4], [0.99, 0.9, 0.95, 0.999], [1e-9, 0.3, 1 - 1e-9, 0.5]])
PAIR = COPULA.marginal(["a", "b"])


@pytest.mark.parametrize("case", DENSITIES, ids=lambda case: case["name"])
def test_reference_densities(case):
    copula = GaussianMixtureCopula(case["weights"], case["means"], case["covariances"])
    assert copula.logpdf(case["u"]) == pytest.approx(case["logpdf"], rel=1e-8, abs=1e-8)


def test_one_component_has_the_gaussian_density():
    correlation = random_correlation(np.random.default_rng(0), 4, 0.05)
    z = stats.norm.ppf(POINTS)
    expected = stats.multivariate_normal(cov=correlation).logpdf(z) - stats.norm.logpdf(z).sum(1)
    assert_allclose(gaussian(correlation).logpdf(POINTS), expected, rtol=1e-10)


def test_density_is_the_probability_of_a_small_cell():
    u, half = POINTS[:2, :2], 1e-6
    cell = PAIR.with_rtol(1e-6).log_rectangle(u - half, u + half).value
    assert_allclose(PAIR.pdf(u), np.exp(cell) / (2 * half) ** 2, rtol=1e-7)


@pytest.mark.parametrize(("columns", "tolerance"), [([2, 0], 1e-9), ([0, 1, 2, 3], 1e-3)])
def test_probabilities_against_quadrature(columns, tolerance):
    copula = COPULA.marginal(columns)
    for q in (0.9, 0.3, 1e-3, 1e-12, 1e-100):
        assert abs(copula.log_exceedance([q] * copula.dim) - log_box(q, 0, columns)) < tolerance
    u = POINTS[0, columns]
    assert_allclose(copula.sf(u), np.exp(log_box(1 - u, 0, columns)), rtol=tolerance)
    assert_allclose(copula.cdf(u), np.exp(log_box(1, 1 - u, columns)), rtol=tolerance)
    value, error = copula.log_rectangle(u, 0.8)
    assert abs(value - log_box(1 - u, 0.2, columns)) < error < tolerance
    joint = log_box(0.01, 0, columns)
    assert_allclose(copula.chi(0.99), np.exp(joint) / 0.01, rtol=tolerance)
    assert_allclose(copula.eta(0.99), np.log(0.01) / joint, rtol=tolerance)


@pytest.mark.parametrize("name", ["chi", "eta"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tail": "lower"},
        {"columns": ["d", "a"]},
        {"tail": {"b": "lower"}, "columns": [0, 1, 2]},
    ],
)
def test_chi_and_eta_are_those_of_the_tails_layer(name, options):
    for r in (0.9, [0.01, 0.5, 0.99, 1 - 1e-12], []):
        found, expected = (
            getattr(COPULA, name)(r, **options),
            getattr(tails, name)(COPULA, r, **options),
        )
        assert type(found) is type(expected)
        assert_allclose(found, expected, rtol=1e-13)


def test_chi_and_eta_stay_in_range_when_columns_nearly_coincide():
    copula, r = gaussian(np.eye(4) * 1e-13 + 1 - 1e-13), [1e-20, 1e-3, 0.5, 1 - 1e-12]
    for values in (copula.chi(r), copula.eta(r[1:])):
        assert ((values > 0.998) & (values <= 1)).all()


def test_zero_one_and_nan():
    u = [[0, 0.3], [1, 0.3], [0, 0], [1, 1], [0, 1], [np.nan, 0.3], [np.nan, 0], [np.nan, 1]]
    nan = [np.nan] * 3
    assert_allclose(PAIR.cdf(u), [0, 0.3, 0, 1, 0, *nan], rtol=1e-15)
    assert_allclose(PAIR.sf(u), [0.7, 0, 1, 0, 0, *nan], rtol=1e-15)
    assert_allclose(np.exp(PAIR.log_rectangle(u, 1).value), PAIR.sf(u), rtol=1e-14)
    assert_array_equal(PAIR.pdf(u), [0, 0, 0, 0, 0, *nan])
    assert COPULA.sf([0.9, 0.8, 0, 0]) == PAIR.sf([0.9, 0.8])
    assert COPULA.log_rectangle([0.1, 0.5, 0, 0], 0.5) == (-np.inf, 0)


def test_shapes_and_labels():
    frame = pd.DataFrame(POINTS, columns=NAMES)[list("dbac")]
    for method in (COPULA.logpdf, COPULA.logsf, COPULA.cdf):
        assert_array_equal(method(frame), method(POINTS))
        assert isinstance(method(POINTS[0]), float)
        assert method(np.empty((0, 4))).shape == (0,)
    assert COPULA.marginal(["d", 0]).names == ("d", "a")
    assert_allclose(COPULA.marginal(["d", 0]).covariances, COVARIANCES[:, [3, 0]][:, :, [3, 0]])
    assert gaussian(np.eye(2)).names == ("x1", "x2")
    assert repr(PAIR) == "<GaussianMixtureCopula of ['a', 'b']: 2 components, weights [0.7, 0.3]>"


def test_one_column_is_uniform():
    single = COPULA.marginal(["c"])
    assert_allclose([single.pdf([0.3]), single.cdf([0.3]), single.sf([0.3])], [1, 0.3, 0.7])
    with pytest.raises(ValueError, match="at least two"):
        single.chi(0.9)


@given(st.integers(-300, 300), st.integers(0, 40))
def test_location_and_scale_change_nothing(power, distance):
    # Powers of two keep the parameters exact, so that any change is the copula's own doing.
    scale = 2.0 ** np.array([power, 0, -power, 3])
    means, covariances = (MEANS + 2.0**distance) * scale, COVARIANCES * np.outer(scale, scale)
    moved = GaussianMixtureCopula(WEIGHTS, means, covariances)
    assert_array_equal(moved.means, means)
    assert_allclose(moved.logpdf(POINTS), COPULA.logpdf(POINTS), rtol=1e-10)
    assert_allclose(moved.logsf(POINTS), COPULA.logsf(POINTS), rtol=1e-10)
    assert_allclose(moved.rvs(5, rng=0), COPULA.rvs(5, rng=0), rtol=1e-10)


def test_canonical_form():
    canonical = GaussianMixtureCopula(
        WEIGHTS[::-1], 3 * MEANS[::-1] + 1, 9 * COVARIANCES[::-1]
    ).canonical()
    assert_allclose(canonical.weights, WEIGHTS)
    assert_allclose(canonical.means, MEANS)
    assert_allclose(canonical.covariances, COVARIANCES)


def test_precisions_and_partial_correlations():
    assert_allclose(COPULA.precisions @ COPULA.correlations, [np.eye(4)] * 2, atol=1e-14)
    triple = COPULA.marginal([0, 1, 2])
    ab, ac, bc = triple.correlations[:, [0, 0, 1], [1, 2, 2]].T
    expected = (ab - ac * bc) / np.sqrt((1 - ac**2) * (1 - bc**2))
    assert_allclose(triple.partial_correlations[:, 0, 1], expected)


@pytest.mark.parametrize("rho", [1e-11, 0.3, -0.9, 0.9999])
def test_missing_edges_are_exact_zeros(rho):
    lags = np.abs(np.subtract.outer(range(8), range(8)))
    chain = gaussian(rho**lags)
    assert_array_equal(chain.precisions[0] == 0, lags > 1)
    assert not np.signbit(chain.partial_correlations[0, lags > 1]).any()


def test_samples_follow_the_copula():
    u = COPULA.rvs(40_000, rng=1)
    assert stats.kstest(u, "uniform").pvalue.min() > 1e-3
    for point in POINTS[0], [0.9] * 4:
        assert_share((u > point).all(axis=1), COPULA.sf(point))
    assert abs(np.corrcoef(u[1:, 3], u[:-1, 3])[0, 1]) < 0.02  # not grouped by component
    assert_array_equal(COPULA.rvs(9, rng=2), COPULA.rvs(9, rng=np.random.default_rng(2)))
    assert COPULA.rvs(0).shape == (0, 4)


def test_immutable_and_independent_of_its_arguments():
    means = MEANS.copy()
    copula = GaussianMixtureCopula(WEIGHTS, means, COVARIANCES)
    means += 1
    assert_array_equal(copula.means, MEANS)
    for name in ("weights", "means", "sds", "covariances", "correlations", "precisions"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(copula, name)[0] = 0
        with pytest.raises(AttributeError, match="immutable"):
            setattr(copula, name, 0)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies(clone):
    copula = COPULA.with_rtol(1e-4)
    other = clone(copula)
    assert (other.names, other.rtol, other.chi(0.9)) == (NAMES, 1e-4, copula.chi(0.9))
    assert not other.means.flags.writeable


def test_a_tolerance_reaches_marginals():
    triple = COPULA.with_rtol(1e-6).marginal([0, 1, 2])
    assert abs(np.log(0.01 * triple.chi(0.99)) - log_box(0.01, 0, [0, 1, 2])) < 1e-6


def test_a_missed_tolerance_warns_at_the_caller():
    with pytest.warns(AccuracyWarning, match="1 of 1 probabilities") as raised:
        PAIR.with_rtol(1e-17).chi(0.9)
    assert raised[0].filename == __file__


@pytest.mark.parametrize("start", [0.5, 0.01, 0.9999])
@pytest.mark.parametrize("steps", [1, 1000])
def test_a_side_too_narrow_for_its_quantiles_warns(start, steps):
    width = steps * np.spacing(start)
    with pytest.warns(AccuracyWarning):
        value, error = gaussian(np.eye(2)).log_rectangle([start, 0.5], [start + width, 1])
    assert abs(value - np.log(width / 2)) < error


def test_a_component_too_narrow_for_its_distance_warns():
    copula = GaussianMixtureCopula([0.6, 0.4], [[0, 0], [9, 9]], [np.eye(2), 1e-20 * np.eye(2)])
    with pytest.warns(AccuracyWarning):
        value, error = copula.log_rectangle([0.9, 0.9], 1)
    assert abs(value - np.log(0.4 * 0.25**2)) < error


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"weights": [0.5, 0.6]}, ValueError, "weights must sum to one, not 1.1"),
        ({"weights": [1, 0]}, ValueError, r"weights\[1\] is 0"),
        ({"weights": 1}, ValueError, "weights must have shape"),
        ({"weights": ["a", "b"]}, TypeError, "weights must hold real numbers"),
        ({"means": [0, 0]}, ValueError, "means must have shape"),
        ({"means": [[0], [1]]}, ValueError, "at least two columns"),
        ({"means": [[0, 0], [np.inf, 0]]}, ValueError, r"means\[1, 0\] is inf"),
        ({"covariances": np.eye(2)}, ValueError, "covariances must have shape"),
        ({"covariances": [np.eye(2), np.ones((2, 2))]}, ValueError, r"\[1\] is not positive def"),
        ({"covariances": [-np.eye(2), np.eye(2)]}, ValueError, r"\[0\] is not positive def"),
        ({"covariances": [np.eye(2), [[1, 0.1], [0, 1]]]}, ValueError, r"\[1\] is not symmetric"),
        ({"names": ["a", "a"]}, ValueError, "'a' more than once"),
        ({"rtol": 0}, ValueError, "rtol must be above 0"),
        ({"tol": 1e-3}, TypeError, "'tol'"),
    ],
)
def test_bad_parameters(change, error, message):
    good = {"weights": [0.5, 0.5], "means": np.zeros((2, 2)), "covariances": [np.eye(2)] * 2}
    with pytest.raises(error, match=message):
        GaussianMixtureCopula(**good | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PAIR.pdf([0.5, 1.2]), "column 'b' is 1.2"),
        (lambda: PAIR.sf([0.5]), "must have shape"),
        (lambda: PAIR.chi(1), "strictly between"),
        (lambda: PAIR.eta(np.nan), "strictly between"),
        (lambda: PAIR.chi(0.9, tail="both"), "tail must be"),
        (lambda: PAIR.log_rectangle([0.1, 0.6], 0.5), "above upper in row 0, column 'b'"),
        (lambda: PAIR.log_rectangle(np.zeros((2, 2)), np.ones((3, 2))), "2 rows"),
        (lambda: PAIR.rvs(-1), "size must be at least 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
