import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from gmcop import tails
from gmcop.families import (
    AsymmetricLogisticCopula,
    FrankCopula,
    GaussianCopula,
    InvertedLogisticCopula,
    LogisticCopula,
    WeightedCopula,
    paper_case,
)

FAMILIES = [
    LogisticCopula(0.6, 3),
    LogisticCopula(0.02),
    LogisticCopula(1),
    InvertedLogisticCopula(0.6, 3),
    AsymmetricLogisticCopula(0.2, [0.2, 0.8]),
    AsymmetricLogisticCopula(0.5, [1, 0, 0.4]),
    FrankCopula(2, 3),
    FrankCopula(-6),
    FrankCopula(100),
    GaussianCopula([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]),
    WeightedCopula(LogisticCopula(0.3), FrankCopula(2), 1.5),
    WeightedCopula(AsymmetricLogisticCopula(0.5, [0.3, 0.9]), GaussianCopula(-0.5), 0.7),
]
each_family = pytest.mark.parametrize("copula", FAMILIES, ids=repr)


@each_family
def test_the_sampler_agrees_with_the_probabilities(copula):
    n = 100_000
    u = copula.rvs(n, rng=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    points = np.random.default_rng(2).uniform(0.05, 0.99, (6, copula.dim))
    for point in [*points, np.full(copula.dim, 0.99)]:
        for inside, p in ((u > point, copula.sf(point)), (u <= point, copula.cdf(point))):
            assert stats.binomtest(int(inside.all(axis=1).sum()), n, p).pvalue > 1e-4


@each_family
def test_rank_correlations_agree_with_a_sample(copula):
    u = copula.rvs(40_000, rng=3)
    assert copula.kendall_tau().iloc[0, -1] == pytest.approx(
        stats.kendalltau(u[:, 0], u[:, -1]).statistic, abs=0.012
    )
    assert copula.spearman_rho().iloc[0, -1] == pytest.approx(
        stats.spearmanr(u[:, 0], u[:, -1]).statistic, abs=0.016
    )


@each_family
def test_a_marginal_is_the_copula_with_the_other_columns_free(copula):
    last = copula.dim - 1
    point = np.zeros(copula.dim)
    point[[last, 0]] = 0.7, 0.9
    pair = pickle.loads(pickle.dumps(copula.marginal([last, 0])))
    assert pair.names == (copula.names[last], "x1")
    assert pair.sf([0.7, 0.9]) == pytest.approx(copula.sf(point), rel=1e-8)
    assert pair.sf([0.7, 0.9]) == pytest.approx(pair.cdf([0.7, 0.9]) - 0.6, abs=1e-9)
    assert copula.marginal([0]).rvs(3, rng=0).shape == (3, 1)
    assert copula.rvs(0).shape == (0, copula.dim)


def test_rank_correlations_in_closed_form():
    assert LogisticCopula(0.6).kendall_tau().iloc[0, 1] == pytest.approx(0.4, abs=1e-12)
    # As α → 0 this is the Marshall–Olkin copula.
    near = AsymmetricLogisticCopula(0.001, [0.2, 0.8])
    assert near.kendall_tau().iloc[0, 1] == pytest.approx(0.16 / 0.84, abs=2e-4)
    assert near.spearman_rho().iloc[0, 1] == pytest.approx(0.48 / 1.84, abs=1e-5)
    first, second = (integrate.quad(lambda t, k=k: t**k / np.expm1(t), 0, 5)[0] for k in (1, 2))
    assert FrankCopula(5).kendall_tau().iloc[0, 1] == pytest.approx(1 - 0.8 * (1 - first / 5))
    assert FrankCopula(-5).spearman_rho().iloc[0, 1] == pytest.approx(
        2.4 * (first / 5 - 2 * second / 25) - 1
    )


def test_gaussian_tail_against_one_factor_quadrature():
    z = -special.ndtri(1e-12)
    factor = np.linspace(0, 16, 4001)
    for dim, tolerance in ((2, 1e-9), (5, 1e-3)):
        given = special.ndtr((np.sqrt(0.6) * factor - z) / np.sqrt(0.4)) ** dim
        expected = np.log(np.trapezoid(stats.norm.pdf(factor) * given, factor))
        found = GaussianCopula(0.6, dim).log_exceedance([1e-12] * dim)
        assert found == pytest.approx(expected, abs=tolerance)


def test_known_limits():
    assert LogisticCopula(0.6).chi_limit() == pytest.approx(2 - 2**0.6, rel=1e-12)
    assert LogisticCopula(0.6, 3).chi_limit() == pytest.approx(3 - 3 * 2**0.6 + 3**0.6, rel=1e-12)
    assert LogisticCopula(0.6).eta_limit() == 1
    assert AsymmetricLogisticCopula(0.2, [0.2, 0.8]).chi_limit() == pytest.approx(
        1 - (0.2**5 + 0.8**5) ** 0.2
    )
    inverted = InvertedLogisticCopula(0.6, 5)
    assert inverted.chi_limit() == 0
    assert inverted.eta_limit() == pytest.approx(5**-0.6)
    assert inverted.chi_limit(columns=[0, 1], tail="lower") == pytest.approx(2 - 2**0.6)
    assert GaussianCopula(0.5).eta_limit() == pytest.approx(0.75)
    assert FrankCopula(3, 4).eta_limit() == 0.25
    assert LogisticCopula(0.6).lambda_limit([0, 0.3, 1]) == pytest.approx([1, 0.7, 1])


@pytest.mark.parametrize(
    "copula",
    [LogisticCopula(0.6, 3), AsymmetricLogisticCopula(0.5, [1, 0, 0.4]), FrankCopula(2, 3)],
    ids=repr,
)
@pytest.mark.parametrize("lows", [[], [0], [1], [2], [0, 2], [0, 1, 2]])
def test_limits_of_lambda_are_the_slopes_far_out(copula, lows):
    w = np.array([0.5, 0.2, 0.3])
    tail = ["lower" if column in lows else "upper" for column in range(3)]
    near, far = copula.log_exceedance(np.exp(-np.outer([150, 200], w)), tail=tail)
    assert copula.lambda_limit(w, tail=tail) == pytest.approx((near - far) / 50, abs=0.015)


def test_the_papers_cases():
    for exchangeable in (False, True):
        cases = [paper_case(case, exchangeable=exchangeable) for case in ("I", "II", "III")]
        assert [(case.dim, case.n_components) for case in cases] == [(2, 2), (2, 3), (5, 2)]
    for case in cases:
        assert np.ptp(case.means, axis=1) == pytest.approx(0, abs=1e-12)
        assert np.ptp(case.sds, axis=1) == pytest.approx(0, abs=1e-12)
    u = paper_case("I").rvs(20_000, rng=0)
    # Case I's second component is four standard deviations or more above the first in x2.
    assert np.mean(u[u[:, 1] < 0.19, 0] < 0.2) > 0.75
    assert tails.chi(paper_case("II"), 0.9) > 0
    assert np.linalg.eigvalsh(paper_case("III").correlations).min() < 0.01


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: LogisticCopula(2), ValueError, "reciprocal"),
        (lambda: LogisticCopula("0.5"), TypeError, "alpha"),
        (lambda: InvertedLogisticCopula(0.5, 1), ValueError, "dim"),
        (lambda: LogisticCopula(0.5, names=["a", "a"]), ValueError, "'a' more than once"),
        (lambda: LogisticCopula(0.5, names=["a"]), ValueError, "names has 1"),
        (lambda: AsymmetricLogisticCopula(0.5, [0.2, 1.2]), ValueError, "asymmetry"),
        (lambda: FrankCopula(0), ValueError, "independence"),
        (lambda: FrankCopula(-1, 3), ValueError, "positive"),
        (lambda: GaussianCopula(-0.6, 3), ValueError, "-0.5 and 1"),
        (lambda: GaussianCopula([[2, 0], [0, 2]]), ValueError, "diagonal"),
        (lambda: GaussianCopula([[1, 2], [2, 1]]), ValueError, "positive definite"),
        (lambda: WeightedCopula(LogisticCopula(0.3, 3), FrankCopula(2), 1), TypeError, "tail"),
        (lambda: WeightedCopula(LogisticCopula(0.01), FrankCopula(2), 1), ValueError, "weaken"),
        (lambda: WeightedCopula(LogisticCopula(0.3), FrankCopula(2), 0), ValueError, "theta"),
        (lambda: LogisticCopula(0.5).rvs(1.5), TypeError, "size"),
        (lambda: paper_case("IV"), ValueError, "'I', 'II', 'III'"),
    ],
)
def test_bad_parameters_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
