"""Ranks, the one-component model and the Frank family, against the R package copula."""

from functools import cache, partial

import numpy as np

from gmcop import datasets
from gmcop._types import Floats
from gmcop.data import pseudo_obs
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.families import FrankCopula, GaussianCopula, LogisticCopula
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.rbridge._session import Script
from gmcop.rbridge.checks.base import Check, Tolerance, Values

_R = Script.bundled("copula_checks", package="copula")


def _ranks() -> Values:
    # The table is complete: pobs would count missing values in its divisor.
    data, rules = datasets.leeds("winter").to_numpy(), ("average", "min", "max")
    ours = [pseudo_obs(data, ties=ties) for ties in rules]
    return ours, [_R.call("ranks", data, ties) for ties in rules]


def _density() -> Values:
    u = pseudo_obs(datasets.leeds("winter").to_numpy())
    correlation = np.corrcoef(u.T)
    ours = GaussianMixtureCopula([1.0], np.zeros((1, 5)), correlation[None]).logpdf(u)
    return ours, _R.call("gaussian_log_density", u, correlation[np.triu_indices(5, 1)])


@cache
def _fit_in_r() -> dict[str, Floats]:
    return _R.call("gaussian_fit", datasets.leeds("winter").to_numpy(), False)


def _fit(ours: str, theirs: str) -> Values:
    fit = GaussianMixtureCopulaModel(datasets.leeds("winter"), n_components=1).fit()
    return getattr(fit, ours), _fit_in_r()[theirs]


def gaussian_sample() -> Floats:
    """Draw rows with strong correlations, at which the rank term matters most."""
    return GaussianCopula([[1, 0.8, 0.6], [0.8, 1, 0.7], [0.6, 0.7, 1]]).rvs(6000, rng=0)


def _standard_errors() -> Values:
    data = gaussian_sample()
    fit = GaussianMixtureCopulaModel(data, n_components=1).fit()
    return fit.bse, _R.call("gaussian_fit", data, True)["errors"]


def _sandwich() -> Values:
    # The model is wrong for these data, so the information identity cannot hide a fault.
    data = LogisticCopula(0.5, 3).rvs(1000, rng=0)
    fit = GaussianMixtureCopulaModel(data, n_components=1).fit()
    return fit.bse, _R.call("sandwich_errors", data)


def _frank_cdf() -> Values:
    generator = np.random.default_rng(0)
    cases = [(theta, generator.uniform(0.02, 1, (20, d))) for theta, d in ((-4, 2), (2, 2), (6, 4))]
    ours = [FrankCopula(theta, u.shape[1]).cdf(u) for theta, u in cases]
    return ours, [_R.call("frank_cdf", u, theta) for theta, u in cases]


def _frank_chi() -> Values:
    r = np.array([0.1, 0.5, 0.9, 0.99, 0.999])
    # The pair is radially symmetric, so its upper corner is its cdf at 1 − r.
    return FrankCopula(5).chi(r), _R.call("frank_cdf", np.column_stack([1 - r] * 2), 5) / (1 - r)


def _frank_concordance() -> Values:
    copulas = [FrankCopula(theta) for theta in (-4, 2, 10)]
    ours = [[c.kendall_tau().iloc[0, 1], c.spearman_rho().iloc[0, 1]] for c in copulas]
    return ours, [_R.call("frank_concordance", c.theta) for c in copulas]


_RANKS = Tolerance(1e-15, "absolute", "Both divide the same rank by n + 1, and may round apart.")
_DENSITY = Tolerance(
    1e-8, "absolute", "This is gmcop's stated accuracy. R evaluates a closed form."
)
_ESTIMATES = Tolerance(
    1e-5,
    "absolute",
    "Two optimisers climb one likelihood, on the Leeds winter data. The tolerance is about a "
    "thousandth of the smallest standard error.",
)
_MAXIMUM = Tolerance(
    1e-5,
    "absolute",
    "The likelihood is flat at its maximum, so estimates that agree to a thousandth of a standard "
    "error leave a gap below this.",
)
_ERRORS = Tolerance(
    0.08,
    "relative",
    "Both estimate the sandwich of Genest, Ghoudi and Rivest on 6,000 Gaussian rows, but copula "
    "replaces second derivatives by products of first ones. The two agree only up to sampling "
    "noise of about 3%. Leaving out the rank term would miss by about 20%.",
)
_SANDWICH = Tolerance(
    2e-3,
    "relative",
    "R builds the same sandwich as gmcop from differences of dCopula, on 1,000 logistic rows. "
    "Conventions such as dividing by n or by n − 1 account for terms of the order of 1/n.",
)
_FRANK = Tolerance(
    1e-9,
    "relative",
    "Both are closed forms, or one-dimensional integrals for τ and ρ. copula's absolute rounding "
    "error of 1e-16 counts for up to 1e-10 at the smallest probability here.",
)

CHECKS = (
    Check("Pseudo-observations", _ranks, _RANKS),
    Check("k=1 log density", _density, _DENSITY),
    Check("k=1 estimates", partial(_fit, "params", "estimates"), _ESTIMATES),
    Check("k=1 log-likelihood", partial(_fit, "llf", "loglik"), _MAXIMUM),
    Check("k=1 standard errors, fitCopula", _standard_errors, _ERRORS),
    Check("k=1 standard errors, dCopula", _sandwich, _SANDWICH),
    Check("Frank cdf, d=2 and 4", _frank_cdf, _FRANK),
    Check("Frank χ(r)", _frank_chi, _FRANK),
    Check("Frank τ and ρ", _frank_concordance, _FRANK),
)
