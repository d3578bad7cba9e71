import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmcop._kernels import margins
from gmcop._kernels.dispatch import instruction_sets, vectorised
from tests._kernels import exact_mixture as exact

# Weights that are exact in binary, so that they sum to one in mpmath too.
OVERLAPPING = [0.25, 0.75], [0.0, 1.5], [1.0, 0.4]
SEPARATED = [0.25, 0.5, 0.25], [-30.0, 0.0, 12.0], [1.0, 2.0, 0.1]


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(exact.DIGITS):
        yield


@pytest.mark.parametrize("mixture", [OVERLAPPING, SEPARATED])
@pytest.mark.parametrize("y", [-200.0, -31.0, -20.0, -3.0, 0.0, 0.7, 11.5, 14.0, 90.0])
def test_density_and_tails_match_mpmath(mixture, y):
    assert margins.logpdf(y, *mixture) == pytest.approx(
        float(mp.log(exact.density(y, *mixture))), rel=1e-13
    )
    for function, upper in ((margins.logcdf, False), (margins.logsf, True)):
        own, other = (exact.tail(y, *mixture, upper=side) for side in (upper, not upper))
        expected = mp.log(own) if own < 0.5 else mp.log1p(-other)
        assert function(y, *mixture) == pytest.approx(float(expected), rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("mixture", [OVERLAPPING, SEPARATED])
@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("p", [1e-300, 1e-12, 0.01, 0.25 - 1e-15, 0.25, 0.25 + 1e-15, 0.5, 0.75])
def test_quantiles_bracket_the_exact_root_in_tails_and_gaps(mixture, upper, p):
    y = float(margins.quantile(p, *mixture, upper))
    step = 1e-12 * (1 + abs(y))
    ends = [exact.tail(y + shift, *mixture, upper=upper) for shift in (-step, step)]
    assert min(ends) < p < max(ends)


def test_ends_and_nan():
    found = margins.quantile([0, 1, np.nan], *OVERLAPPING)
    np.testing.assert_array_equal(found, [-np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(margins.logcdf([-np.inf, np.inf], *OVERLAPPING), [-np.inf, 0])
    with pytest.raises(ValueError, match="between 0 and 1"):
        margins.quantile(1.5, *OVERLAPPING)


@given(st.integers(0, 10**6), st.integers(1, 6), st.floats(0.1, 30), st.floats(-600, -0.7))
def test_quantile_inverts_either_tail(seed, k, spread, log_p):
    weights, means, sds, _ = exact.random_mixture(seed, k, 1, spread)
    margin = weights, means[:, 0], sds[:, 0]
    for function, upper in ((margins.logcdf, False), (margins.logsf, True)):
        y = margins.quantile(np.exp(log_p), *margin, upper)
        assert function(y, *margin) == pytest.approx(log_p, rel=1e-11)


@pytest.mark.parametrize("name", instruction_sets())
def test_vector_functions_match_mpmath(name):
    sizes = np.geomspace(1e-8, 700, 60)
    x = np.concatenate([-sizes, sizes])
    expected = [
        [mp.exp(value), mp.log(abs(value)), mp.ncdf(-abs(value)) / mp.npdf(value)] for value in x
    ]
    found = vectorised(name).elementary_functions(x)
    np.testing.assert_allclose(found.T, np.array(expected, dtype=float), rtol=2e-15)
