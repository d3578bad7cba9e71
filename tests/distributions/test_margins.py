import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from gmcop.datasets import leeds
from gmcop.distributions.margins import EmpiricalMargin
from gmcop.exceptions import DataError


def pareto_sample(shape, n, seed=0):
    return stats.genpareto(shape, scale=3).rvs(n, random_state=seed)


# evd 2.3-6.1: fpot(x, threshold, method = "Nelder-Mead", control = list(reltol = 1e-15)).
@pytest.mark.parametrize(
    ("column", "threshold", "count", "scale", "shape"),
    [
        ("O3", 33.5, 58, 2.5659056282, -0.1532337798),
        ("NO2", 60.5, 38, 8.28033897687, 0.08381842491),
        ("NO", 200, 93, 161.3507299430, -0.3547574621),
        ("SO2", 50, 43, 22.5281476735, 0.1104939665),
        ("PM10", 80.5, 70, 29.613395090, -0.155015069),
    ],
)
def test_fit_matches_evd(column, threshold, count, scale, shape):
    margin = EmpiricalMargin(leeds("winter")[column], threshold=threshold)
    assert (margin.name, margin.n_exceedances) == (column, count)
    assert_allclose([margin.scale, margin.shape], [scale, shape], rtol=5e-6)


@pytest.mark.parametrize("shape", [-0.9, -0.4, 0, 0.3, 1.5])
@pytest.mark.parametrize("n", [15, 300])
def test_no_optimiser_finds_a_higher_likelihood(shape, n):
    y = pareto_sample(shape, n, seed=n)
    margin = EmpiricalMargin(np.append(y, 0), threshold=0)

    def cost(p):
        return min(stats.genpareto.nnlf((p[0], 0, p[1]), y), 1e100) if p[0] >= -1 else 1e100

    rival = optimize.minimize(cost, [shape, 3], method="Nelder-Mead")
    assert cost([margin.shape, margin.scale]) <= rival.fun + 1e-7


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_tail_is_scipys_generalised_pareto(shape):
    margin = EmpiricalMargin(pareto_sample(shape, 2000))
    tail = stats.genpareto(margin.shape, margin.threshold, margin.scale)
    rate = margin.n_exceedances / 2000
    q = np.logspace(-2, -12, 6)
    assert_allclose(margin.isf(q), tail.isf(q / rate), rtol=1e-12)
    assert_allclose(margin.sf(tail.isf(q / rate)), q, rtol=1e-9)
    assert_allclose([margin.end_point, margin.isf(0)], tail.support()[1])
    assert margin.sf(margin.end_point * 1.0001) == 0
    assert abs(margin.shape - shape) < 0.25


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e200])
def test_units_do_not_matter(unit):
    x = pareto_sample(0.2, 400)
    plain, scaled = EmpiricalMargin(x), EmpiricalMargin(unit * x)
    assert_allclose([scaled.shape, scaled.scale / unit], [plain.shape, plain.scale], rtol=1e-5)


def test_body_is_the_weibull_quantile_and_inverts():
    x = np.random.default_rng(0).normal(size=400)
    margin, u = EmpiricalMargin(x), np.linspace(0.005, 0.89, 50)
    assert_allclose(margin.ppf(u), np.quantile(x, u, method="weibull"))
    u = np.linspace(0.005, 0.9999, 500)
    assert_allclose(margin.cdf(margin.ppf(u)), u)
    assert_allclose(margin.sf(margin.threshold + np.array([-1e-9, 0, 1e-9])), 0.1, atol=1e-7)


def test_dry_days_stay_an_atom():
    rng = np.random.default_rng(1)
    rain = np.where(rng.random(1000) < 0.93, 0, rng.exponential(size=1000))
    margin = EmpiricalMargin(rain)
    assert margin.sf(0) == pytest.approx((rain > 0).mean(), abs=1e-3)
    assert (margin.ppf(np.linspace(0, 0.9, 10)) == 0).all()
    assert margin.n_exceedances == (rain > 0).sum()


def test_edges_and_nan():
    margin = EmpiricalMargin(pareto_sample(0.2, 200) + 5)
    assert_array_equal(margin.sf([-np.inf, 4, np.inf, np.nan]), [1, 1, 0, np.nan])
    assert_array_equal(margin.ppf([0, 1, np.nan]), [margin.minimum, np.inf, np.nan])
    assert isinstance(margin.sf(6), float)
    with pytest.raises(ValueError, match=r"q must lie in \[0, 1\]"):
        margin.isf(1.5)


@pytest.mark.parametrize(("n", "count"), [(30, 15), (100, 25), (532, 53), (8000, 400)])
def test_default_threshold(n, count):
    assert EmpiricalMargin(pareto_sample(0, n)).n_exceedances == count


def test_min_shape_zero_gives_an_exponential_tail_to_bounded_data():
    x = np.random.default_rng(2).random(500)
    margin = EmpiricalMargin(x, min_shape=0)
    assert EmpiricalMargin(x).end_point < 1.05
    assert (margin.shape, margin.end_point) == (0, np.inf)
    assert margin.scale == pytest.approx((x[x > margin.threshold] - margin.threshold).mean())
    assert EmpiricalMargin(x, min_shape=-0.25).shape == -0.25


@given(st.integers(0, 10_000), st.integers(0, 3))
def test_weights_equal_repeats_and_missing_values_are_ignored(seed, decimals):
    rng = np.random.default_rng(seed)
    x, counts = rng.gamma(2, 20, 150).round(decimals), rng.integers(0, 4, 150)
    x[::17] = np.nan
    weighted = EmpiricalMargin(x, weights=counts)
    repeated = EmpiricalMargin(pd.Series(x.repeat(counts)).dropna())
    grid = np.linspace(-1, 250, 300)
    assert_allclose(weighted.sf(grid), repeated.sf(grid))


@given(st.integers(0, 10_000), st.integers(-1, 2), st.booleans())
def test_it_is_a_distribution_close_to_the_data(seed, decimals, weighted):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(4, 1, 300).round(decimals)
    w = rng.exponential(size=300) if weighted else np.ones(300)
    margin = EmpiricalMargin(x, weights=w)
    grid = np.sort(np.append(x, np.linspace(0, 3000, 200)))
    assert (np.diff(margin.cdf(grid)) >= -1e-15).all()
    q = np.linspace(0.001, 1, 200)
    assert (margin.sf(margin.isf(q)) <= q + 1e-9).all()
    body = x[x < margin.threshold]
    assert_allclose(margin.sf(body), (x > body[:, None]) @ w / w.sum(), atol=1.01 / w.sum())


def test_refit_keeps_the_settings_and_accepts_a_thin_resample():
    x = np.arange(100.0)
    margin = EmpiricalMargin(x, threshold=89.5, min_shape=0, name="flow")
    again = margin.refit(x[:93])
    assert (again.threshold, again.n_exceedances, again.shape) == (89.5, 3, 0)
    assert margin.n_exceedances == 10
    with pytest.raises(DataError, match="'flow' has 0 values"):
        margin.refit(x[:50])
    assert EmpiricalMargin(x).refit(2 * x).threshold == 2 * EmpiricalMargin(x).threshold


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.arange(15), {}, "'flow' has 7 values.*SciPy"),
        (np.arange(100), {"threshold": 95}, "'flow' has 4 values.*lower threshold"),
        (np.arange(1, 100), {"threshold": 0.9}, "below its smallest value.*own units"),
        (np.minimum(np.arange(200), 150), {}, r"'flow' has 50 values \(1 distinct\)"),
        (np.ones(50), {}, "'flow' has fewer than two distinct"),
        ([1, 2, np.inf], {}, "'flow' is infinite in row 2"),
        (np.ones((50, 2)), {}, "one column"),
        (np.arange(100), {"weights": -np.ones(100)}, "weights must be 100"),
        (np.arange(100), {"min_shape": -2}, "min_shape"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(ValueError, match=message):
        EmpiricalMargin(values, name="flow", **options)
