import numpy as np
import pytest
from scipy import integrate, optimize

from gmcop import tails
from gmcop.distributions.box import Edge
from gmcop.families import (
    AsymmetricLogisticCopula,
    FrankCopula,
    GaussianCopula,
    InvertedLogisticCopula,
    LogisticCopula,
    WeightedCopula,
)

PAPER = WeightedCopula(LogisticCopula(0.3), FrankCopula(2), 1.5)


@pytest.mark.parametrize(
    "part",
    [
        LogisticCopula(0.3),
        InvertedLogisticCopula(0.6),
        AsymmetricLogisticCopula(0.4, [0.2, 0.8]),
        FrankCopula(-4),
        GaussianCopula(0.8),
    ],
    ids=repr,
)
def test_blending_a_copula_with_itself_changes_nothing(part):
    blend = WeightedCopula(part, part, 1.5)
    q = [[0.4, 0.7], [1e-3, 2e-2], [1e-12, 1e-12], [1e-12, 0.3]]
    for tail in ("upper", "lower", ["upper", "lower"]):
        expected = part.log_exceedance(q, tail=tail)
        assert blend.log_exceedance(q, tail=tail) == pytest.approx(expected, abs=1e-8)
    assert blend.kendall_tau().iloc[0, 1] == pytest.approx(part.kendall_tau().iloc[0, 1], abs=1e-6)
    assert blend.spearman_rho().iloc[0, 1] == pytest.approx(part.spearman_rho().iloc[0, 1])


@pytest.mark.parametrize("part", [GaussianCopula(0.95), LogisticCopula(0.1)], ids=repr)
def test_corners_far_from_a_sharp_ridge_keep_their_accuracy(part):
    q, tail = [[1e-12, 0.3], [1e-6, 1e-3], [1e-14, 0.9]], ["upper", "lower"]
    found = WeightedCopula(part, part, 1.5).log_exceedance(q, tail=tail)
    assert found == pytest.approx(part.log_exceedance(q, tail=tail), abs=1e-8)


def test_the_density_integrates_to_the_probabilities():
    def density(u):
        return PAPER._pair_density(*map(Edge.at, u.T))

    mass = integrate.cubature(density, [0.2, 0.7], [0.8, 0.95], rtol=1e-9).estimate
    assert mass == pytest.approx(tails.rectangle_probability(PAPER, [0.2, 0.7], [0.8, 0.95]))


def test_against_adaptive_quadrature_of_the_definition():
    def density(v):
        x, y = v.T
        frank = 2 * (1 - np.exp(-2)) * np.exp(-2 * (x + y))
        frank /= (1 - np.exp(-2) - np.expm1(-2 * x) * np.expm1(-2 * y)) ** 2
        return (x * y) ** 2 * frank + 1 - (x * y) ** 2

    def mass(x, y):
        return integrate.cubature(density, [x, y], [1, 1], rtol=1e-12).estimate

    def quantile(u):
        return optimize.brentq(lambda x: 1 - mass(x, 0) / mass(0, 0) - u, 1e-9, 1 - 1e-9)

    blend = WeightedCopula(FrankCopula(2), LogisticCopula(1), 2)
    expected = mass(quantile(0.6), quantile(0.99)) / mass(0, 0)
    assert blend.sf([0.6, 0.99]) == pytest.approx(expected, rel=1e-9)


def test_the_margins_are_uniform_far_into_the_tail():
    r = 1 - 1e-12
    halves = tails.rectangle_probability(PAPER, [[r, 0], [r, 0.5]], [[1, 0.5], [1, 1]])
    assert halves.sum() == pytest.approx(1 - r, rel=1e-9, abs=0)


def test_chi_reaches_its_limit_which_is_below_that_of_the_tail():
    assert PAPER.chi(1 - 1e-12) == pytest.approx(PAPER.chi_limit(), rel=1e-9)
    assert np.exp(PAPER.log_exceedance([1e-25] * 2)) / 1e-25 == pytest.approx(PAPER.chi_limit())
    assert PAPER.chi_limit() < PAPER.tail.chi_limit()
    assert PAPER.eta_limit() == 1


def test_what_is_unknown_or_out_of_reach_is_refused():
    with pytest.raises(NotImplementedError, match="not known"):
        PAPER.eta_limit(tail="lower")
    with pytest.raises(ValueError, match="1e-60"):
        PAPER.log_exceedance([1e-100, 0.1])
