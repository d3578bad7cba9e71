import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from gmcop import families, tails
from gmcop.exceptions import AccuracyWarning
from gmcop.rbridge import RCopula
from tests.rbridge.support import in_r, require_r

FROM_EVD = [
    RCopula(f"{prefix}{family}", parameter, **options)
    for prefix in ("", "inverted_")
    for family, parameter, options in [
        ("logistic", 0.6, {"dim": 4}),
        ("asymmetric_logistic", 0.3, {"asymmetry": [0.3, 0.9]}),
        ("asymmetric_logistic", 0.3, {"asymmetry": [0.2, 1, 0.6, 0.7]}),
        ("husler_reiss", 1.5, {}),
    ]
]
FROM_COPULA = [
    RCopula("normal", 0.6, 3),
    RCopula("normal", -0.4),
    RCopula("t", 0.5, 3, df=2.5),
    RCopula("gumbel", 2, 3),
    RCopula("clayton", 2, 3),
    RCopula("frank", 5, 3),
    RCopula("frank", -3),
    RCopula("joe", 2, 3),
]
TAILS = np.array([0.9, 0.5, 0.05, 1e-2, 1e-4, 1e-6])


def diagonal(levels, dim):
    return np.repeat(np.asarray(levels)[:, None], dim, axis=1)


@pytest.mark.parametrize("copula", FROM_EVD + FROM_COPULA, ids=repr)
def test_samples_follow_the_true_probabilities(copula):
    require_r("evd" if copula in FROM_EVD else "copula")
    n = 20_000
    sample = copula.rvs(n, rng=3)
    assert min(stats.kstest(column, "uniform").pvalue for column in sample.T) > 1e-4
    points = np.vstack([diagonal([0.1, 0.5, 0.9], copula.dim), np.linspace(0.2, 0.8, copula.dim)])
    for inside, p in (
        (sample[:, None] > points, copula.sf(points)),
        (sample[:, None] <= points, copula.cdf(points)),
    ):
        assert (abs(inside.all(axis=2).mean(axis=0) - p) < 4.5 * np.sqrt(p * (1 - p) / n)).all()
    assert copula.rvs(1, rng=0).shape == (1, copula.dim)


def test_a_seed_is_rs_own():
    require_r("evd")
    gumbel = in_r("function() { set.seed(7); evd::rmvevd(5, dep = 0.6, d = 3) }")
    copula = RCopula("logistic", 0.6, 3)
    np.testing.assert_array_equal(copula.rvs(5, rng=7), np.exp(-np.exp(-gumbel)))
    assert (copula.rvs(5, rng=7) != copula.rvs(5, rng=8)).all()
    assert copula.rvs(0).shape == (0, 3)


@pytest.mark.parametrize("alpha", [0.01, 0.6, 0.95])
def test_logistic_tails_are_exact_far_out(alpha):
    require_r("evd")
    assert RCopula("logistic", alpha).chi(1 - 1e-14) == pytest.approx(2 - 2**alpha, rel=1e-11)
    eta = RCopula("inverted_logistic", alpha, 5).eta([0.5, 1 - 1e-14])
    assert eta == pytest.approx(5**-alpha, rel=1e-12)


def test_husler_reiss_has_its_known_limits():
    require_r("evd")
    extremal = 2 * stats.norm.cdf(1 / 1.5)
    assert RCopula("husler_reiss", 1.5).chi(1 - 1e-12) == pytest.approx(2 - extremal, rel=1e-10)
    assert RCopula("inverted_husler_reiss", 1.5).eta(0.99) == pytest.approx(1 / extremal)


def test_marginals_and_mixed_tails_match_the_reference_family():
    require_r("evd")
    options = {"asymmetry": [0.2, 0.9, 0.6], "names": ["a", "b", "c"]}
    theirs = RCopula("asymmetric_logistic", 0.4, **options)
    ours = families.AsymmetricLogisticCopula(0.4, **options)
    pair = pickle.loads(pickle.dumps(theirs.marginal(["c", "a"])))
    assert pair.sf([0.9, 0.5]) == pytest.approx(ours.sf([0.5, 0, 0.9]), rel=1e-12)
    np.testing.assert_array_equal(pair.rvs(4, rng=1), theirs.rvs(4, rng=1)[:, [2, 0]])
    tail = ["upper", "lower", "upper"]
    assert theirs.chi(0.9, tail=tail) == pytest.approx(ours.chi(0.9, tail=tail), rel=1e-10)
    box = [0.1, 0.5, 0], [0.6, 0.7, 0.8]
    expected = tails.rectangle_probability(ours, *box)
    assert tails.rectangle_probability(theirs, *box) == pytest.approx(expected, rel=1e-10)


def exact_cdf(family, theta, u, d):
    if family == "clayton":
        return (d * u**-theta - d + 1) ** (-1 / theta)
    if family == "frank":
        return -mp.log1p(mp.expm1(-theta * u) ** d / mp.expm1(-theta) ** (d - 1)) / theta
    if family == "joe":
        return 1 - (1 - (1 - (1 - u) ** theta) ** d) ** (1 / theta)
    return u ** (d ** (1 / theta))


@pytest.mark.parametrize(
    ("family", "theta", "dim"),
    [(family, 2, dim) for family in ("clayton", "frank", "gumbel", "joe") for dim in (2, 5)]
    + [("clayton", 30, 8), ("frank", 30, 3), ("frank", -30, 2), ("gumbel", 30, 10)],
)
def test_archimedean_corners_match_high_precision(family, theta, dim):
    require_r("copula")
    with mp.workdps(120):
        terms = [
            [
                (-1) ** k * mp.binomial(dim, k) * exact_cdf(family, mp.mpf(theta), 1 - mp.mpf(q), k)
                for k in range(1, dim + 1)
            ]
            for q in TAILS
        ]
        expected = [float(mp.log(1 + sum(row))) for row in terms]
    found = RCopula(family, theta, dim).log_exceedance(diagonal(TAILS, dim))
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("rho", "dim", "error"), [(-0.999, 2, 1e-8), (0, 2, 1e-9), (0.999, 2, 1e-9), (0.5, 10, 1e-3)]
)
def test_normal_corners_match_gmcops_far_out(rho, dim, error):
    require_r("copula")
    q = diagonal([*TAILS, 1e-12], dim)
    expected = families.GaussianCopula(rho, dim).log_exceedance(q)
    assert RCopula("normal", rho, dim).log_exceedance(q) == pytest.approx(expected, abs=error)


@pytest.mark.parametrize(("rho", "df", "dim"), [(-0.5, 1, 2), (0.9, 4, 3), (0.3, 200, 3)])
def test_t_corners_match_mvtnorm(rho, df, dim):
    require_r("copula")
    q = np.array([0.3, 0.02, 0.6])[:dim]
    expected = in_r(
        """function(q, corr, df) as.numeric(mvtnorm::pmvt(
          upper = stats::qt(q, df), corr = corr, df = df, algorithm = mvtnorm::TVPACK(1e-14)))""",
        q,
        rho + (1 - rho) * np.eye(dim),
        df,
    )
    copula = RCopula("t", rho, dim, df=df)
    assert [copula.sf(1 - q), copula.cdf(q)] == pytest.approx([expected[0]] * 2, rel=1e-9)


def test_t_reaches_its_limit():
    require_r("copula")
    limit = 2 * stats.t.cdf(-np.sqrt(3.5 * 0.5 / 1.5), 3.5)
    assert RCopula("t", 0.5, df=2.5).chi(1 - 1e-13) == pytest.approx(limit, rel=1e-8)


def test_a_probability_lost_to_rounding_is_nan():
    require_r("evd")
    with pytest.warns(AccuracyWarning, match="swamps 1 of 2"):
        chi = RCopula("logistic", 1, 5).chi([0.9, 0.9999])
    np.testing.assert_allclose(chi, [1e-4, np.nan])


def test_a_probability_lost_to_overflow_is_not_zero():
    require_r("copula")
    with pytest.warns(AccuracyWarning):
        assert np.isnan(RCopula("clayton", 30).cdf([1e-12, 1e-12]))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("stop('ran')", 0.5), {}, "family must be one of"),
        (("logistic", 1.5), {}, "the α of 'logistic', must lie from 0.01 to 1"),
        (("logistic", 0.5, 1), {}, "dim must be at least 2"),
        (("logistic", 0.5), {"df": 4}, "has no df"),
        (("t", 0.5), {}, "needs df="),
        (("t", 0.5), {"df": 0.5}, "df must be at least 1"),
        (("normal", -0.2, 3), {}, "negative only with two columns"),
        (("frank", 0), {}, "at least 0.001 in size"),
        (("husler_reiss", 1, 3), {}, "at most 2 columns"),
        (("asymmetric_logistic", 0.5), {}, "needs asymmetry="),
        (("asymmetric_logistic", 0.5), {"asymmetry": [0.5, 2]}, "asymmetry must hold"),
        (("asymmetric_logistic", 0.5, 3), {"asymmetry": [1, 1]}, "dim is 3, but asymmetry has 2"),
    ],
)
def test_bad_arguments_are_refused_without_r(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        RCopula(*arguments, **options)


def test_too_much_work_is_refused_at_once():
    with pytest.raises(ValueError, match="at most 10 columns"):
        RCopula("logistic", 0.5, 30).chi(0.9)
    with pytest.raises(ValueError, match="more rows than the limit"):
        RCopula("logistic", 0.5).rvs(10**10)
