"""Gaussian rectangle probabilities against independent values."""

import json
import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.special import log_ndtr, logsumexp, ndtri

from benchmarks.orthant_references import (
    log_between,
    log_one_factor,
    log_pair,
    log_trivariate_orthant,
    one_factor,
    random_correlation,
    random_loadings,
    random_thresholds,
)
from gmcop._kernels.orthant import (
    TiltedProposal,
    default_tolerance,
    log_mixture_rectangle,
    log_rectangle,
)

INF = np.inf
REFERENCE = json.loads(Path(__file__).with_name("orthant_values.json").read_text())
seeds = st.integers(0, 2**32)


def check(found, expected, tolerance):
    """The error must lie within its estimate, and that within the tolerance."""
    assert abs(found.log_value[0] - expected) <= found.error[0] <= tolerance


def pair(rho):
    return [[1, rho], [rho, 1]]


def test_default_tolerances_are_the_documented_ones():
    assert_allclose(default_tolerance([0, 2, 3, 10, 20, 99]), [1e-9, 1e-9, 1e-3, 1e-3, 5e-3, 5e-3])


@pytest.mark.parametrize("case", REFERENCE)
def test_reference_values(case):
    found = log_rectangle(case["lower"], INF, one_factor(case["loadings"]))
    check(found, case["log_probability"], 1e-9 if len(case["lower"]) == 2 else 1e-3)


@pytest.mark.parametrize(
    ("lower", "upper", "rho"),
    [
        ([7.03, 7.03], [INF, INF], -0.999),
        ([7.03, 7.03], [INF, INF], 1 - 1e-13),
        ([7.03, -7.04], [INF, INF], -1 + 1e-10),
        ([-7, 3], [INF, INF], 0.7072),
        ([5, 5.5], [INF, INF], 0.7070),
        ([37, 36], [INF, INF], 0.3),
        ([-INF, 2], [-3, INF], 0.95),
        ([4, 4.1], [4.001, 6], 0.9999),
        ([-1, -0.5], [2, 0.5], -0.98),
        ([-1, 6], [-0.5, 6.01], 1e-9),
    ],
)
def test_pairs_against_mpmath(lower, upper, rho):
    check(log_rectangle(lower, upper, pair(rho)), log_pair(lower, upper, rho), 1e-9)


@given(st.floats(-1 + 1e-14, 1 - 1e-14))
def test_pair_at_the_origin_has_its_closed_form(rho):
    found = log_rectangle([0, 0], INF, pair(rho))
    check(found, math.log(math.acos(-rho) / (2 * math.pi)), 1e-9)


@given(seeds)
def test_pairs_add_up_to_their_margin(seed):
    rng = np.random.default_rng(seed)
    (x, y), correlation = random_thresholds(rng, 2), one_factor(random_loadings(rng, 2))
    lower, upper = [[x, -INF], [x, y], [x, y + 0.3]], [[INF, y], [INF, y + 0.3], [INF, INF]]
    total = logsumexp(log_rectangle(lower, upper, correlation).log_value)
    assert abs(total - log_ndtr(-x)) < 1e-11


@pytest.mark.parametrize(("dim", "count"), [(3, 60), (5, 40), (10, 20), (20, 10), (70, 2)])
def test_one_factor_rectangles(dim, count):
    rng = np.random.default_rng(dim)
    for case in range(count):
        loadings, lower = random_loadings(rng, dim), random_thresholds(rng, dim)
        has_upper = (rng.random(dim) < 0.5) & (case % 3 == 0)
        upper = np.where(has_upper, lower + 10 ** rng.uniform(-4, 1, dim), INF)
        found = log_rectangle(lower, upper, one_factor(loadings))
        check(found, log_one_factor(lower, upper, loadings), default_tolerance(dim))


@given(seeds, st.integers(1, 12))
def test_any_trivariate_orthant_at_the_origin(seed, digits):
    correlation = random_correlation(np.random.default_rng(seed), 3, 10.0**-digits)
    check(log_rectangle([0, 0, 0], INF, correlation), log_trivariate_orthant(correlation), 1e-3)


@pytest.mark.parametrize("dim", [3, 6, 10, 20])
def test_orthants_that_count_permutations(dim):
    # Among dim + 1 independent values: the chance that one is least, and that all are in order.
    tolerance, zero = default_tolerance(dim), np.zeros(dim)
    check(log_rectangle(zero, INF, (np.eye(dim) + 1) / 2), -math.log(dim + 1), tolerance)
    chain = np.eye(dim) - (np.eye(dim, k=1) + np.eye(dim, k=-1)) / 2
    check(log_rectangle(zero, INF, chain), -math.lgamma(dim + 2), tolerance)


@given(seeds)
def test_shuffled_independent_blocks(seed):
    rng = np.random.default_rng(seed)
    blocks = [(random_thresholds(rng, 3), random_loadings(rng, 3)) for _ in range(3)]
    lower = np.concatenate([bounds for bounds, _ in blocks])
    correlation = block_diag(*(one_factor(loadings) for _, loadings in blocks))
    order = rng.permutation(9)
    found = log_rectangle(lower[order], INF, correlation[np.ix_(order, order)])
    check(found, sum(log_one_factor(bounds, INF, loadings) for bounds, loadings in blocks), 1e-3)


@pytest.mark.parametrize("dim", [3, 4, 6])
@pytest.mark.parametrize("least", [1e-2, 1e-6, 1e-12])
def test_both_sides_of_a_threshold_add_up_for_any_matrix(dim, least):
    rng = np.random.default_rng(dim)
    for _ in range(15):
        correlation = random_correlation(rng, dim, least)
        # Thresholds near a point that the law can reach keep the probability above underflow.
        point = correlation @ rng.exponential(size=dim)
        x = point * 7 / np.abs(point).max() - rng.exponential(size=dim) * (rng.random(dim) < 0.4)
        lower, upper = np.tile(x, (3, 1)), np.full((3, dim), INF)
        lower[1:, 0], upper[1, 0] = -INF, x[0]
        found = log_rectangle(lower, upper, correlation)
        shares = np.exp(found.log_value - found.log_value[2])
        assert abs(shares[0] + shares[1] - 1) <= shares @ found.error
        assert (found.error[found.log_value > -700] <= 1e-3).all()


@pytest.mark.parametrize("dim", [3, 5, 10])
def test_nearly_singular_matrices_have_a_true_and_useful_bound(dim):
    rng = np.random.default_rng(dim)
    checked = 0
    for _ in range(150):
        correlation = random_correlation(rng, dim, 10.0 ** -rng.choice([6, 9, 12]))
        proposal = TiltedProposal(random_thresholds(rng, dim), np.full(dim, INF), correlation)
        if proposal.log_bound > -1e6:
            log_ratio = proposal.draw(640, rng)[1]
            assert proposal.converged
            assert log_ratio.max() < 1e-4
            assert np.exp(log_ratio).mean() > 0.05
            checked += 1
    assert checked > 75


@pytest.mark.parametrize(("dim", "rtol"), [(2, 1e-12), (3, 1e-7), (5, 1e-6), (10, 2e-5)])
def test_tighter_on_request(dim, rtol):
    loadings, lower = np.linspace(0.9, -0.4, dim), np.linspace(1, 3, dim)
    found = log_rectangle(lower, INF, one_factor(loadings), rtol=rtol)
    check(found, log_one_factor(lower, INF, loadings), rtol)


def test_unbounded_empty_and_missing_sides():
    lower = [[-INF] * 3, [1, -INF, -INF], [1, -INF, 2], [1, 2, 3], [INF, 0, 0], [np.nan, 0, 0]]
    upper = np.full((6, 3), INF)
    upper[1, 0], upper[3, 1] = 2, 2
    found = log_rectangle(lower, upper, one_factor([0.9, 0.5, -0.6]))
    expected = [0, log_between(1, 2), log_one_factor([1, 2], INF, [0.9, -0.6]), -INF, -INF, np.nan]
    assert_allclose(found.log_value, expected, rtol=1e-12)
    assert log_rectangle(np.empty((0, 3)), INF, np.eye(3)).log_value.shape == (0,)


def test_mixture_is_the_weighted_sum_of_its_components():
    rng = np.random.default_rng(0)
    weights, means, sds = [0.7, 0.2999, 1e-4], rng.normal(size=(3, 4)), rng.uniform(0.5, 2, (3, 4))
    loadings = rng.uniform(-0.95, 0.95, (3, 4))
    for level in (-1, 1, 5, 14):
        terms = [
            log_one_factor((level - means[j]) / sds[j], INF, loadings[j]) + math.log(weights[j])
            for j in range(3)
        ]
        found = log_mixture_rectangle(
            [[level] * 4], [[INF] * 4], weights, means, sds, [one_factor(x) for x in loadings]
        )
        check(found, logsumexp(terms), 1e-3)


def test_against_mvtnorm():
    probe = ["Rscript", "-e", "library(mvtnorm)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("R with mvtnorm is not installed")
    rng = np.random.default_rng(1)
    cases = [
        (-ndtri(rng.uniform(0.1, 0.8, dim)), random_correlation(rng, dim, 0.2))
        for dim in (3, 3, 4, 4, 5, 6)
    ]
    script = """for (line in readLines("stdin")) {
        x <- scan(text = line, quiet = TRUE); d <- x[1]
        cat(sprintf("%.15g\\n", mvtnorm::pmvnorm(upper = -x[1 + 1:d],
            corr = matrix(x[-(1:(d + 1))], d), algorithm = mvtnorm::Miwa(2048)))) }"""
    lines = "".join(" ".join(map(str, [len(x), *x, *r.ravel()])) + "\n" for x, r in cases)
    output = subprocess.run(
        ["Rscript", "-e", script], input=lines, capture_output=True, text=True, check=True
    )
    found = [log_rectangle(x, INF, r, rtol=1e-5).log_value[0] for x, r in cases]
    assert_allclose(np.exp(found), np.array(output.stdout.split(), dtype=float), rtol=1e-5)
