import numpy as np
import pytest
from scipy import stats

from gmcop import tails
from gmcop.distributions import EmpiricalCopula
from gmcop.families import InvertedLogisticCopula, LogisticCopula


def test_it_is_hills_estimator_on_pareto_margins():
    data = InvertedLogisticCopula(0.6, 3).rvs(1000, rng=0)
    pareto = np.sort((1 / (1 - data)).min(axis=1))
    eta = np.log(pareto[-290:] / pareto[-291]).mean()
    copula = EmpiricalCopula(data, uniform=True)
    assert tails.hill_eta(copula, 0.29) == pytest.approx(eta)
    expected = [(pareto > 1 / 0.9).mean() / 0.9, 0.29 * (1e4 / pareto[-291]) ** (-1 / eta) * 1e4]
    assert tails.hill_chi(copula, [0.1, 0.9999], fraction=0.29) == pytest.approx(expected)


def test_it_recovers_an_exact_power_law():
    truth = InvertedLogisticCopula(0.6)
    data = stats.norm.ppf(truth.rvs(100_000, rng=1))
    assert tails.hill_eta(data, [0.05, 0.1]) == pytest.approx(truth.eta_limit(), abs=0.02)
    assert tails.hill_eta(-data, tail="lower") == pytest.approx(tails.hill_eta(data))
    assert tails.hill_chi(data, 0.9999) == pytest.approx(truth.chi(0.9999), rel=0.3)


def test_eta_is_held_at_one_so_that_chi_never_rises():
    # Ranks pull the estimate below 1. With known margins it falls on either side.
    raw = []
    for seed in range(10):
        u = LogisticCopula(0.2).rvs(2000, rng=seed)
        data, t = EmpiricalCopula(u, uniform=True), np.sort(-np.log1p(-u.min(axis=1)))
        raw.append((t[-200:] - t[-201]).mean())
        assert tails.hill_eta(data, 0.1) == pytest.approx(min(raw[-1], 1))
        assert np.diff(tails.hill_chi(data, [0.999, 0.99999], fraction=0.1)) <= 1e-12
    assert min(raw) < 1 < max(raw)


def test_less_than_one_row_is_undefined():
    data = LogisticCopula(0.5).rvs(50, rng=0)
    assert np.isnan([tails.hill_eta(data, 0.01), tails.hill_chi(data, 0.99, fraction=0.01)]).all()
