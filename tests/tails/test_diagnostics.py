from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gmcop import tails
from gmcop.distributions import EmpiricalCopula
from gmcop.families import (
    AsymmetricLogisticCopula,
    InvertedLogisticCopula,
    LogisticCopula,
    paper_case,
)

LOGISTIC = LogisticCopula(0.6, 3, names=["a", "b", "c"])
INVERTED = InvertedLogisticCopula(0.6, 3)
LEVELS = np.array([0.1, 0.9, 0.999, 1 - 1e-12])


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def test_coefficients_of_the_inverted_logistic_are_known_at_every_level():
    assert tails.chi(INVERTED, LEVELS) == close((1 - LEVELS) ** (3**0.6 - 1))
    assert tails.eta(INVERTED, LEVELS, columns=[2, 0]) == close(2**-0.6)
    assert tails.eta(LOGISTIC, LEVELS, tail="lower") == close(3**-0.6)
    rays = np.array([[0.5, 0.3, 0.2], [0, 0.5, 0.5], [0, 1, 0]])
    for r in LEVELS:
        assert tails.ray_dependence(INVERTED, rays, r) == close((rays ** (1 / 0.6)).sum(1) ** 0.6)


def test_two_columns_take_the_first_share_of_a_ray():
    copula = AsymmetricLogisticCopula(0.2, [0.2, 0.8])
    whole = tails.ray_dependence(copula, [[0.3, 0.7], [0.7, 0.3]], 0.9)
    assert tails.ray_dependence(copula, [0.3, 0.7], 0.9) == close(whole)
    assert tails.ray_dependence(copula, 0.3, 0.9) == close(whole[0])
    assert tails.ray_dependence(copula, 0.5, 0.9) == close(0.5 / copula.eta(0.9))


@pytest.mark.parametrize("threshold", [1.4, 30])
def test_both_ray_regions(threshold):
    w, independent = np.array([0.5, 0.3, 0.2]), LogisticCopula(1, 3)
    any_extreme = -np.expm1(3 * np.log1p(-np.exp(-threshold)))
    for region, scale in (("max", 0.5), ("min", 0.2)):
        found = tails.ray_probability(independent, w, threshold, region=region)
        assert found == close(np.exp(-threshold / scale) / any_extreme)


def test_conditional_probability():
    v = np.array([0.2, 0.9, 1 - 1e-9])
    x, y = -np.log1p(-0.99), -np.log1p(-v)
    expected = np.exp(x - (x ** (1 / 0.6) + 2 * y ** (1 / 0.6)) ** 0.6)
    assert tails.conditional_probability(INVERTED, v, 0.99, given="x2") == close(expected)
    pair = tails.conditional_probability(LOGISTIC, 0.9, 0.9, given="c", columns=["a"])
    assert pair == close(LOGISTIC.chi(0.9, columns=["a", "c"]))
    both = tails.conditional_probability(LOGISTIC, 0.9, 0.9, given=["a", "c"])
    assert both == close(LOGISTIC.chi(0.9) / pair)


@pytest.mark.parametrize("m", range(1, 7))
def test_at_least_is_binomial_under_independence_however_far_out(m):
    found = tails.at_least_probability(LogisticCopula(1, 6), LEVELS, m, tail={"x2": "lower"})
    assert found == close(stats.binom.sf(m - 1, 6, 1 - LEVELS))


@given(
    levels=st.lists(st.floats(0.01, 1 - 1e-10), min_size=3, max_size=3),
    sides=st.lists(st.sampled_from(["upper", "lower"]), min_size=3, max_size=3),
)
def test_at_least_sums_to_the_expected_count(levels, sides):
    copula = AsymmetricLogisticCopula(0.4, [1, 0.3, 0.7])
    total = sum(tails.at_least_probability(copula, [levels], m, tail=sides)[0] for m in (1, 2, 3))
    assert total == close(sum(1 - level for level in levels))


def test_the_corners_fill_the_cube():
    corners = [LOGISTIC.chi(0.5, tail=sides) / 2 for sides in product(["upper", "lower"], repeat=3)]
    assert sum(corners) == close(1)


def test_rectangles_by_name():
    found = tails.rectangle_probability(LOGISTIC, {"a": [0.5, 0.9]}, {"c": 0.4})
    assert found == close(0.4 - LOGISTIC.cdf([[0.5, 1, 0.4], [0.9, 1, 0.4]]))
    assert tails.rectangle_probability(LOGISTIC) == 1
    assert tails.rectangle_probability(LOGISTIC, 0.3, 0.3) == 0
    assert np.isnan(tails.rectangle_probability(LOGISTIC, {"b": np.nan}))


def test_chi_matrix():
    matrix = tails.chi_matrix(LOGISTIC, 0.9, tail={"b": "lower"})
    assert matrix.loc["c", "a"] == close((1 - 1.8 + 0.9 ** (2**0.6)) / 0.1)
    assert matrix.loc["b", "c"] == close((0.1 - LOGISTIC.cdf([1, 0.1, 0.9])) / 0.1)
    assert matrix.equals(matrix.T)
    assert (np.diag(matrix) == 1).all()


@pytest.mark.parametrize(
    ("diagnostic", "args", "options"),
    [
        (tails.chi, (0.8,), {"columns": [0, 2], "tail": ["upper", "lower"]}),
        (tails.eta, (0.7,), {}),
        (tails.ray_dependence, ([0.3, 0.1, 0.2, 0.1, 0.3], 0.8), {}),
        (tails.ray_probability, ([0.3, 0.1, 0.2, 0.1, 0.3], 1.4), {}),
        (tails.conditional_probability, (0.3, 0.9), {"given": 0}),
        (tails.at_least_probability, (0.9, 2), {}),
        (tails.rectangle_probability, (0.1, 0.8), {}),
    ],
)
def test_a_fit_and_its_own_sample_agree(diagnostic, args, options):
    fit = SimpleNamespace(copula=paper_case("III"))
    sample = EmpiricalCopula(fit.copula.rvs(100_000, rng=0))
    assert diagnostic(sample, *args, **options) == close(diagnostic(fit, *args, **options), 0.08)


def test_a_rare_mixed_corner_holds_as_many_draws_as_its_probability_says():
    copula, corner = paper_case("III"), {"columns": [0, 4], "tail": ["upper", "lower"]}
    u = copula.marginal([0, 4]).rvs(1_000_000, rng=0)
    count = int(((u[:, 0] > 0.8) & (u[:, 1] <= 0.2)).sum())
    assert stats.binomtest(count, len(u), 0.2 * copula.chi(0.8, **corner)).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: tails.chi(LOGISTIC, 1), ValueError, "r must lie strictly"),
        (lambda: tails.chi(LOGISTIC, [0.9, np.nan]), ValueError, "not nan"),
        (lambda: tails.chi(LOGISTIC, 0.9, columns="a"), ValueError, "at least two"),
        (lambda: tails.chi(LOGISTIC, 0.9, columns=["a", "z"]), ValueError, "no column 'z'"),
        (lambda: tails.chi(LOGISTIC, 0.9, tail="high"), ValueError, "tail must be"),
        (lambda: tails.chi(LOGISTIC, 0.9, tail=["upper"]), ValueError, "each of the 3"),
        (lambda: tails.chi("file.csv", 0.9), TypeError, "not str"),
        (lambda: tails.ray_dependence(LOGISTIC, [1, 1, 1], 0.9), ValueError, "sum to one"),
        (lambda: tails.ray_probability(LOGISTIC, [1, 0, 0], -1), ValueError, "threshold"),
        (lambda: tails.ray_probability(LOGISTIC, [1, 0, 0], 2, region="min"), ValueError, "above"),
        (lambda: tails.ray_probability(LOGISTIC, [1, 0, 0], 800), ValueError, "limit is 708"),
        (lambda: tails.at_least_probability(LOGISTIC, 0.9, 4), ValueError, "m must be at most 3"),
        (lambda: tails.at_least_probability(LogisticCopula(1, 30), 0.9, 15), ValueError, "simul"),
        (lambda: tails.rectangle_probability(LOGISTIC, 0.6, {"b": 0.5}), ValueError, "column 'b'"),
        (
            lambda: tails.conditional_probability(LOGISTIC, 0.5, 0.9, given=[0, 1, 2]),
            ValueError,
            "every column",
        ),
        (lambda: tails.hill_eta(LOGISTIC), TypeError, "table"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
