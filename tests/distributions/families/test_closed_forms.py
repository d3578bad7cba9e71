import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmcop import tails
from gmcop.exceptions import AccuracyWarning
from gmcop.families import (
    AsymmetricLogisticCopula,
    FrankCopula,
    InvertedLogisticCopula,
    LogisticCopula,
)
from tests.distributions.families import exact

CASES = [
    (LogisticCopula(0.6), exact.logistic(0.6, 2)),
    (LogisticCopula(0.1), exact.logistic(0.1, 2)),
    (LogisticCopula(0.9999, 3), exact.logistic(0.9999, 3)),
    (LogisticCopula(1, 3), exact.logistic(1, 3)),
    (LogisticCopula(0.6, 5), exact.logistic(0.6, 5)),
    (InvertedLogisticCopula(0.6, 3), exact.inverted(exact.logistic(0.6, 3))),
    (AsymmetricLogisticCopula(0.2, [0.2, 0.8]), exact.asymmetric_logistic(0.2, [0.2, 0.8])),
    (AsymmetricLogisticCopula(0.5, [1, 0, 0.4]), exact.asymmetric_logistic(0.5, [1, 0, 0.4])),
    (FrankCopula(2), exact.frank(2)),
    (FrankCopula(-7), exact.frank(-7)),
    (FrankCopula(200), exact.frank(200)),
    (FrankCopula(1e-6, 3), exact.frank(1e-6)),
    (FrankCopula(5, 5), exact.frank(5)),
]
each_case = pytest.mark.parametrize(("copula", "cdf"), CASES, ids=[repr(c) for c, _ in CASES])


@each_case
@pytest.mark.parametrize("q", [0.6, 1e-2, 1e-5, 1e-12])
def test_every_corner_keeps_relative_accuracy(copula, cdf, q):
    uneven = q * np.linspace(1, 0.3, copula.dim)
    for lows in {0, 1, copula.dim - 1, copula.dim}:
        sides = ["lower"] * lows + ["upper"] * (copula.dim - lows)
        expected = exact.log_corner(cdf, uneven, sides)
        assert copula.log_exceedance(uneven, tail=sides) == pytest.approx(expected, abs=1e-11)


@each_case
def test_thin_and_wide_rectangles(copula, cdf):
    for width in (0.3, 1e-9):
        lower = np.linspace(0.2, 0.6, copula.dim)
        found = tails.rectangle_probability(copula, lower, lower + width)
        expected = exact.log_rectangle(cdf, lower, lower + width)
        assert np.log(found) == pytest.approx(expected, abs=1e-11)


@given(
    alpha=st.floats(0.15, 1),
    shares=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    powers=st.tuples(st.floats(0.001, 14), st.floats(0.001, 14)),
    sides=st.tuples(*[st.sampled_from(["upper", "lower"])] * 2),
)
def test_any_asymmetric_corner(alpha, shares, powers, sides):
    q = 10.0 ** -np.array(powers)
    expected = exact.log_corner(exact.asymmetric_logistic(alpha, shares), q, sides)
    found = AsymmetricLogisticCopula(alpha, shares).log_exceedance(q, tail=sides)
    assert found == pytest.approx(expected, abs=1e-11)


def test_tail_probabilities_far_below_rounding():
    assert LogisticCopula(0.6).log_exceedance([1e-300] * 2) == pytest.approx(
        math.log(1e-300 * (2 - 2**0.6)), abs=1e-11
    )
    density = 2 / -math.expm1(-2)
    for tail in ("upper", "lower"):
        found = FrankCopula(2).log_exceedance([1e-200] * 2, tail=tail)
        assert found == pytest.approx(math.log(density) + 2 * math.log(1e-200), abs=1e-11)


def test_fifty_columns_at_one_level():
    with mp.workdps(80):
        r = mp.mpf(0.999)
        terms = ((-1) ** j * math.comb(50, j) * r ** (mp.mpf(j) ** 0.6) for j in range(51))
        expected = float(mp.fsum(terms) / (1 - r))
    assert LogisticCopula(0.6, 50).chi(0.999) == pytest.approx(expected, rel=1e-11)


def test_too_many_distinct_levels_are_refused():
    with pytest.raises(ValueError, match="fewer columns"):
        LogisticCopula(0.6, 20).sf(np.linspace(0.9, 0.99, 20))


def test_a_probability_beyond_all_the_digits_warns():
    with pytest.warns(AccuracyWarning, match="given as 0"):
        assert LogisticCopula(0.001).chi(1 - 1e-12, tail=["upper", "lower"]) == 0
