"""Gaussian rectangle probabilities by routes that share nothing with the kernel, and hard cases."""

from itertools import pairwise

import mpmath as mp
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, logsumexp, ndtri

from gmcop._types import Floats


def one_factor(loadings: ArrayLike) -> Floats:
    correlation = np.outer(loadings, loadings)
    np.fill_diagonal(correlation, 1)
    return correlation


def log_between(lower: Floats, upper: Floats) -> Floats:
    lower, upper = np.where(upper < -lower, [-upper, -lower], [lower, upper])
    top = log_ndtr(-lower)
    return top + np.log(-np.expm1(log_ndtr(-upper) - top))


def log_one_factor(lower: ArrayLike, upper: ArrayLike, loadings: ArrayLike) -> float:
    """Integrate over the common factor, on panels graded towards the mode and each bound."""
    lower, upper, loadings = np.broadcast_arrays(lower, upper, loadings)
    sds = np.sqrt(1 - loadings**2)

    def log_integrand(t: Floats) -> Floats:
        mean = np.multiply.outer(t, loadings)
        return log_between((lower - mean) / sds, (upper - mean) / sds).sum(axis=-1) - t**2 / 2

    mode = minimize_scalar(lambda t: -log_integrand(t), tol=1e-14).x
    with np.errstate(divide="ignore", invalid="ignore"):
        cliffs = np.r_[lower / loadings, upper / loadings]
    steps = np.geomspace(sds.min() / 10, 12, 25)
    cuts = np.r_[mode, cliffs[np.abs(cliffs - mode) < 12]][:, None] + np.r_[-steps, 0, steps]
    cuts = np.unique(cuts)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(cuts)[:, None] / 2
    values = log_integrand(cuts[:-1, None] + half * (1 + nodes))
    return logsumexp(values, b=half * weights) - np.log(2 * np.pi) / 2


def log_pair(lower: ArrayLike, upper: ArrayLike, rho: float) -> float:
    """Integrate over the first variable in 40-digit arithmetic, on a graded mesh."""
    with mp.workdps(40):
        (x0, y0), (x1, y1), rho = map(mp.mpf, lower), map(mp.mpf, upper), mp.mpf(rho)
        s = mp.sqrt(1 - rho**2)

        def log_integrand(x: mp.mpf) -> mp.mpf:
            a, b = (y0 - rho * x) / s, (y1 - rho * x) / s
            a, b = (-b, -a) if b < -a else (a, b)
            return mp.log(mp.ncdf(-a) - mp.ncdf(-b)) - x**2 / 2

        left, right = max(x0, -1e5), min(x1, 1e5)
        for _ in range(130):
            first, second = (2 * left + right) / 3, (left + 2 * right) / 3
            rising = log_integrand(first) < log_integrand(second)
            left, right = (first, right) if rising else (left, second)
        mode, top = left, log_integrand(left)
        centres = [mode] + [y / rho for y in (y0, y1) if rho and abs(y / rho - mode) < 10]
        steps = [12 / mp.mpf(3) ** j for j in range(int(mp.log(1e4 * (1 + abs(top)) / s, 3)))]
        cuts = {min(max(c + t, x0), x1) for c in centres for h in steps for t in (-h, h)}
        cuts = sorted(cuts)
        nodes, weights = np.polynomial.legendre.leggauss(20)
        total = mp.fsum(
            (b - a) / 2 * w * mp.exp(log_integrand(a + (b - a) / 2 * (1 + mp.mpf(t))) - top)
            for a, b in pairwise(cuts)
            for t, w in zip(nodes, weights, strict=True)
        )
        return float(top + mp.log(total / mp.sqrt(2 * mp.pi)))


def random_correlation(rng: np.random.Generator, dim: int, least: float) -> Floats:
    """Return a matrix with random axes, and eigenvalues from `least` to 1 before scaling."""
    axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    spectrum = np.r_[least, least ** rng.uniform(size=dim - 2) ** 2, 1]
    covariance = axes * spectrum @ axes.T
    sds = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sds, sds)
    np.fill_diagonal(correlation, 1)
    return (correlation + correlation.T) / 2


def random_loadings(rng: np.random.Generator, dim: int) -> Floats:
    """Return loadings that are uniform, or positive or of either sign and up to 1e-6 from ±1."""
    near_one = 1 - 10 ** -rng.uniform(0, 6, dim)
    return rng.choice([rng.uniform(-1, 1, dim), near_one, near_one * rng.choice([-1, 1], dim)])


def random_thresholds(rng: np.random.Generator, dim: int) -> Floats:
    """Return equal, unequal or mixed-sign thresholds out to tails of 1e-12, or ones in the body."""
    far = -ndtri(10 ** -rng.uniform(0.3, 12, dim))
    body = rng.normal(size=dim) + rng.normal()
    return rng.choice([np.full(dim, far[0]), far, far * rng.choice([-1, 1], dim), body])


def log_trivariate_orthant(correlation: Floats) -> float:
    """Return log P(all Z > 0): the excess of a spherical triangle over 4π."""
    with mp.workdps(50):
        angles = (mp.asin(mp.mpf(float(rho))) for rho in correlation[np.triu_indices(3, 1)])
        return float(mp.log(mp.mpf(1) / 8 + mp.fsum(angles) / (4 * mp.pi)))
