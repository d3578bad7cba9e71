"""The checks of the model find real departures, and seldom invent one."""

import numpy as np
import pytest
from scipy import stats

import gmcop
from gmcop._parallel import collect_warnings
from gmcop.families import LogisticCopula
from gmcop.reporting.analysis import departures
from gmcop.reporting.analysis.checks import run_checks
from gmcop.reporting.analysis.significance import established
from tests.reporting.analysis.support import normal, said, subject_of


def test_counts_are_the_datas_own_and_expectations_the_models():
    table = normal(0.5, 1000)
    subject = subject_of(table)
    rho = subject.copula.correlations[0, 0, 1]
    for check in run_checks(subject):
        a, b = ((table.iloc[:, c.column] > c.value) == c.high for c in check.cuts)
        signed = rho if check.cuts[0].high == check.cuts[1].high else -rho
        corner = stats.norm.ppf([a.mean(), b.mean()])
        chance = stats.multivariate_normal.cdf(corner, cov=[[1, signed], [signed, 1]])
        assert check.observed == (a & b).sum()
        assert check.expected == pytest.approx(1000 * chance, rel=1e-3, abs=1e-3)


def test_a_gaussian_fit_to_a_dependent_tail_departs():
    subject = subject_of(LogisticCopula(0.6).rvs(5000, rng=0))
    text = said(departures.describe_departures, subject)["Fit to the data"]
    assert text.startswith("The model departs from the data")
    assert "understates the joint upper tail" in text


def _plain(table, rng):
    return table, None


def _with_gaps(table, rng):
    return table.round(1).mask(rng.random(table.shape) < [0.3, 0.0]), None


def _in_runs(table, rng):
    return table.ewm(alpha=0.1).mean(), None


def _unevenly_weighted(table, rng):
    return table, rng.lognormal(1.0, 0.8, len(table))


@pytest.mark.parametrize("observe", [_plain, _with_gaps, _in_runs, _unevenly_weighted])
def test_a_true_model_is_seldom_rejected(observe):
    rejections = 0
    for seed in range(30):
        table, weights = observe(normal(0.5, 800, seed), np.random.default_rng(seed))
        subject = subject_of(table, ranking={"weights": weights})
        rejections += established([check.z for check in run_checks(subject)]).any()
    assert rejections <= 3


def test_dry_days_alone_are_no_departure_from_the_true_copula():
    with collect_warnings():
        subject = subject_of(normal(0.6, 20_000).clip(lower=0.5))
    subject.copula = gmcop.GaussianMixtureCopula([1.0], [[0, 0]], [[[1, 0.6], [0.6, 1]]])
    assert max(abs(check.z) for check in run_checks(subject)) < 3
