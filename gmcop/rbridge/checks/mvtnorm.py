"""Orthant probabilities and the mixture copula, against mvtnorm."""

from functools import partial

import numpy as np

from gmcop._types import Floats
from gmcop.data.sample import prepare_sample
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.families import GaussianCopula
from gmcop.fitting.surface import Surface
from gmcop.rbridge._session import Script
from gmcop.rbridge.checks.base import Check, Tolerance, Values

_R = Script.bundled("mvtnorm_checks", package="mvtnorm")


def _correlation(dim: int, seed: int) -> Floats:
    """Draw a matrix with unequal entries, most of them positive."""
    loadings = np.random.default_rng(seed).normal(0.5, 0.6, (dim, 3))
    covariance = loadings @ loadings.T + np.eye(dim)
    sds = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sds, sds)


def example_mixture(dim: int) -> GaussianMixtureCopula:
    """Return two overlapping components that differ in every parameter."""
    sds = np.linspace(0.8, 1.4, dim)
    covariances = [_correlation(dim, 1), _correlation(dim, 2) * np.outer(sds, sds)]
    means = [np.zeros(dim), np.linspace(1.5, 0.5, dim)]
    return GaussianMixtureCopula([0.7, 0.3], np.array(means), np.array(covariances))


def _both_orthants(correlation: Floats, levels: list[float], releps: float = 0) -> Values:
    q = np.outer(levels, np.linspace(1, 0.5, len(correlation)))
    ours = np.exp(GaussianCopula(correlation).log_exceedance(q))
    return ours, _R.call("orthants", q, correlation, releps)


def _pair_orthants() -> Values:
    cases = {-0.6: [0.9, 0.5, 0.1], 0.3: [0.5, 0.1, 0.01, 0.001], 0.95: [0.5, 0.01, 1e-4]}
    found = [_both_orthants(np.array([[1, rho], [rho, 1]]), q) for rho, q in cases.items()]
    return np.concatenate([ours for ours, _ in found]), np.concatenate([r for _, r in found])


def _orthants(dim: int, levels: list[float], releps: float = 0) -> Values:
    return _both_orthants(_correlation(dim, dim), levels, releps)


def _parameters(copula: GaussianMixtureCopula) -> dict[str, Floats]:
    return {name: getattr(copula, name) for name in ("weights", "means", "sds", "correlations")}


def _mixture_chi(dim: int) -> Values:
    copula, r = example_mixture(dim), [0.1, 0.5, 0.9, 0.99, 0.999]
    return copula.chi(r), _R.call("mixture_chi", r, _parameters(copula))


def _mixture_density() -> Values:
    copula = example_mixture(5)
    u = np.vstack([copula.rvs(40, rng=0), np.full(5, 1e-9), np.full(5, 1 - 1e-9)])
    return copula.logpdf(u), _R.call("mixture_log_density", u, _parameters(copula))


def _tied_density(dim: int, fewest: int, most: int) -> Values:
    """Compare rows that hold this many intervals: dry days, and values rounded to five levels."""
    copula = example_mixture(dim)
    u = copula.rvs(60, rng=0)
    table = np.where(np.arange(dim) % 3 == 1, np.floor(5 * u), np.maximum(u, 0.6))
    sample = prepare_sample(table)
    lower, upper = sample.ends or (sample.u, sample.u)
    counts = (lower < upper).sum(axis=1)
    rows = (fewest <= counts) & (counts <= most)
    ours = Surface.of(sample).by_row(copula._mixture).log_density[rows]
    return ours, _R.call("interval_log_density", lower[rows], upper[rows], _parameters(copula))


_PAIRS = Tolerance(
    2e-9,
    "relative",
    "gmcop states a relative error of 1e-9 for two columns. mvtnorm's absolute error of 1e-15 "
    "adds as much again at a probability of 1e-6, below the smallest here.",
)
_TRIPLES = Tolerance(
    1e-3,
    "relative",
    "gmcop states a relative error of 1e-3 for 3 to 10 columns. For three, mvtnorm's error is "
    "negligible beside that.",
)
_SIMULATED = Tolerance(
    2e-3,
    "relative",
    "gmcop states a relative error of 1e-3, and mvtnorm's seeded quasi-Monte Carlo rule runs "
    "until its own estimate is as small.",
)
_DENSITY = Tolerance(
    1e-8,
    "absolute",
    "This is gmcop's stated accuracy. R finds each quantile to 1e-14 and applies dmvnorm.",
)
_EXACT_TIES = Tolerance(
    2e-8,
    "absolute",
    "gmcop states 1e-8 for the quantiles and as much for a pair of intervals. R conditions on the "
    "other columns, and pmvnorm is exact in two dimensions.",
)
_LATTICE_TIES = Tolerance(
    0.03,
    "absolute",
    "This is gmcop's stated accuracy for a row with three to five intervals, whose lattice is "
    "fixed and small. pmvnorm is asked for 1e-4.",
)

CHECKS = (
    Check("Orthants, d=2", _pair_orthants, _PAIRS),
    Check("Orthants, d=3", partial(_orthants, 3, [0.5, 0.1, 0.01, 0.001]), _TRIPLES),
    Check("Orthants, d=5", partial(_orthants, 5, [0.5, 0.1, 0.01, 0.001], 1e-3), _SIMULATED),
    Check("Orthants, d=10", partial(_orthants, 10, [0.5, 0.2], 1e-3), _SIMULATED),
    Check("Mixture χ(r), k=2, d=2", partial(_mixture_chi, 2), _PAIRS),
    Check("Mixture χ(r), k=2, d=3", partial(_mixture_chi, 3), _TRIPLES),
    Check("Mixture log density, k=2, d=5", _mixture_density, _DENSITY),
    Check("Likelihood, 1 or 2 tied columns", partial(_tied_density, 3, 1, 2), _EXACT_TIES),
    Check("Likelihood, 3 to 5 tied columns", partial(_tied_density, 5, 3, 5), _LATTICE_TIES),
)
