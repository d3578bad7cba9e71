import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.orthant_references import log_trivariate_orthant, random_correlation
from gmcop import tails
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.inference.fixed_rule import FixedRule
from tests.distributions.mixtures import COPULA, COVARIANCES, MEANS, NAMES, WEIGHTS, gaussian

LEVELS = [0.5, 0.95, 0.9999]
QUANTITIES = {
    "chi": lambda copula: copula.chi(LEVELS),
    "marginal": lambda copula: tails.eta(copula, LEVELS, columns=["d", "a", "b"], tail="lower"),
    "pair": lambda copula: copula.chi(LEVELS, columns=["a", "b"]),
    "box": lambda copula: copula.log_rectangle([0.2, 0.5, 0, 0.9], [0.7, 1, 0.6, 0.99]).value,
}


def moved(step):
    means = MEANS + step * np.array([[0], [1]]) * [1, -1, 2, 0.5]
    return GaussianMixtureCopula(WEIGHTS, means, COVARIANCES + step, names=NAMES)


@pytest.mark.parametrize("quantity", QUANTITIES.values(), ids=QUANTITIES)
def test_differences_are_smooth_and_right(quantity):
    rule = FixedRule(COPULA)
    assert_allclose(quantity(rule.bind(COPULA)), quantity(COPULA), rtol=1e-12)

    def slope(prepare, step):
        return (quantity(prepare(moved(step))) - quantity(prepare(moved(-step)))) / (2 * step)

    assert_allclose(slope(rule.bind, 1e-7), slope(rule.bind, 1e-4), rtol=1e-5)
    exact = slope(lambda copula: copula.with_rtol(3e-6), 3e-3)
    assert_allclose(slope(rule.bind, 1e-6), exact, rtol=5e-3)


def test_slope_where_the_adaptive_order_switches():
    # With equal correlations, the sign of any change decides the order of the variables.
    centre, direction = (np.eye(3) + 1) / 2, random_correlation(np.random.default_rng(0), 3, 0.1)
    ends = [centre + step * (direction - np.eye(3)) for step in (-1e-7, 1e-7)]
    rule = FixedRule(gaussian(centre))
    found = np.diff([rule.bind(gaussian(end)).logsf([0.5] * 3) for end in ends])
    assert_allclose(found, np.diff([log_trivariate_orthant(end) for end in ends]), rtol=2e-3)


def test_a_bound_copula_survives_pickling():
    bound = FixedRule(COPULA).bind(moved(0.01))
    assert bound.chi(0.9) == pickle.loads(pickle.dumps(bound)).chi(0.9)


def test_a_rule_refuses_other_columns():
    with pytest.raises(ValueError, match="columns and components"):
        FixedRule(COPULA).bind(COPULA.marginal([0, 1, 2]))
