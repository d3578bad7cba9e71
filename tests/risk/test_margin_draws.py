import numpy as np
import pytest
from scipy import stats

from gmcop.distributions.margins import EmpiricalMargin
from gmcop.risk.margin_draws import UncertainMargin

LIMITS = np.array([0.025, 0.975])


def uncertain(x, effect=1.0):
    margin = EmpiricalMargin(x)
    excesses = x[x > margin.threshold] - margin.threshold
    return UncertainMargin(margin, excesses, np.ones(len(excesses)), (effect, effect))


def test_the_body_has_a_binomial_interval():
    x = np.arange(1000.0)
    exact = stats.binomtest(300, 1000).proportion_ci(method="wilson")
    assert uncertain(x).quantiles(699.5, LIMITS) == pytest.approx(exact, abs=1e-3)
    exact = stats.binomtest(300, 600).proportion_ci(method="wilson")
    assert uncertain(x).quantiles(699.5, LIMITS, 399.5) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("truth", [stats.norm(), stats.t(4)])
def test_intervals_cover_beyond_the_data(truth):
    rng, hits = np.random.default_rng(0), []
    for _ in range(50):
        margin = uncertain(truth.rvs(800, random_state=rng))
        far = margin.quantiles(truth.isf(2e-4), LIMITS)
        step = margin.quantiles(truth.isf(0.005), LIMITS, truth.isf(0.02))
        hits.append([far[0] <= 2e-4 <= far[1], step[0] <= 0.25 <= step[1]])
    assert (np.mean(hits, axis=0) >= 0.86).all()


def test_four_dependent_rows_count_as_one():
    x = np.random.default_rng(1).exponential(size=20_000)
    widths = [np.diff(np.log(uncertain(x, each).quantiles(5.0, LIMITS))) for each in (1.0, 4.0)]
    assert widths[1] / widths[0] == pytest.approx(2, rel=0.15)
