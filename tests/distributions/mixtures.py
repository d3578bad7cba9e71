"""Mixtures whose components have one factor each, so that their probabilities are known."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from benchmarks.orthant_references import log_one_factor, one_factor
from gmcop.distributions.mixture import GaussianMixtureCopula

NAMES = ("a", "b", "c", "d")
WEIGHTS = np.array([0.7, 0.3])
MEANS = np.array([[0, 0, 0, 0], [1, 0.5, -0.5, 1.5]])
SDS = np.array([[1, 1, 1, 1], [1.5, 1.3, 1.8, 0.8]])
LOADINGS = np.array([[0.6, -0.5, 0.3, 0.7], [0.9, 0.85, 0.7, 0.8]])
COVARIANCES = np.array([one_factor(x) * np.outer(s, s) for x, s in zip(LOADINGS, SDS, strict=True)])
COPULA = GaussianMixtureCopula(WEIGHTS, MEANS, COVARIANCES, names=NAMES)


def upper_quantile(q, column):
    def miss(y):
        return logsumexp(log_ndtr((MEANS[:, column] - y) / SDS[:, column]), b=WEIGHTS) - np.log(q)

    return brentq(miss, -99, 99, xtol=1e-14) if 0 < q < 1 else (0.5 - q) * np.inf


def log_terms(q_lower, q_upper, columns=range(4)):
    """Each component's weighted log probability of q_upper ≤ 1 − U < q_lower."""
    columns = list(columns)
    lower, upper = (
        np.array([*map(upper_quantile, np.broadcast_to(q, len(columns)), columns)])
        for q in (q_lower, q_upper)
    )
    return np.log(WEIGHTS) + [
        log_one_factor((lower - mean) / sd, (upper - mean) / sd, loadings)
        for mean, sd, loadings in zip(*(x[:, columns] for x in (MEANS, SDS, LOADINGS)), strict=True)
    ]


def log_box(q_lower, q_upper, columns=range(4)):
    return logsumexp(log_terms(q_lower, q_upper, columns))


def gaussian(correlation):
    return GaussianMixtureCopula([1], np.zeros((1, len(correlation))), [correlation])


def assert_share(hits, expected):
    """The share of hits must lie within four standard errors of its probability."""
    assert abs(hits.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / len(hits))
