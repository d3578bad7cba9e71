"""The Rosenblatt transform of a Gaussian mixture, and its inverse.

Given the earlier columns, the next is a univariate mixture whose weights and means vary by row.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.distributions.box import Edge

# From a column's position, and its conditional log weights, means (n, k) and sds (k,), its values.
_Step = Callable[[int, Floats, Floats, Floats], Floats]


def rosenblatt(mixture: Mixture, u: Floats) -> Floats:
    """Return P(U[i] ≤ u[i] | the earlier columns), for points (n, d) inside the unit cube."""
    y, v = mixture.quantiles(Edge.at(u)), np.empty_like(u)

    def step(i: int, log_weights: Floats, means: Floats, sds: Floats) -> Floats:
        weights, z = softmax(log_weights, axis=1), (y[:, [i]] - means) / sds
        below, above = (weights * ndtr(z)).sum(axis=1), (weights * ndtr(-z)).sum(axis=1)
        v[:, i] = np.where(below < above, below, 1 - above)
        return y[:, i]

    _walk(mixture, len(u), step)
    return v


def inverse_rosenblatt(mixture: Mixture, v: Floats) -> Floats:
    """Return the points whose Rosenblatt transform is `v`, (n, d) inside the unit cube."""
    y = _walk(mixture, len(v), lambda i, *conditional: _quantile(v[:, i], *conditional))
    return mixture.levels(y).u


def on_closed_cube(
    transform: Callable[[Mixture, Floats], Floats], mixture: Mixture, points: Floats
) -> Floats:
    """Apply a transform so that 0, 1 and NaN stay as they are and make later columns NaN."""
    inside = (points > 0) & (points < 1)
    result = np.where(inside, transform(mixture, np.where(inside, points, 0.5)), points)
    result[:, 0] = points[:, 0]
    result[:, 1:][~np.logical_and.accumulate(inside, axis=1)[:, :-1]] = np.nan
    return result


def _walk(mixture: Mixture, n: int, step: _Step) -> Floats:
    """Visit the columns in order, conditioning on the latent values that `step` returns."""
    k, d = mixture.means.shape
    factors = np.linalg.cholesky(mixture.correlations) * mixture.sds[:, :, None]
    log_weights = np.tile(np.log(mixture.weights), (n, 1))
    innovations, y = np.empty((k, n, d)), np.empty((n, d))
    for i in range(d):
        means = mixture.means[:, i] + (innovations[:, :, :i] @ factors[:, i, :i, None])[..., 0].T
        sds = factors[:, i, i]
        y[:, i] = step(i, log_weights, means, sds)
        z = (y[:, [i]] - means) / sds
        innovations[:, :, i] = z.T
        log_weights = log_weights - 0.5 * z**2 - np.log(sds)
        log_weights -= np.logaddexp.reduce(log_weights, axis=1, keepdims=True)
    return y


def _quantile(p: Floats, log_weights: Floats, means: Floats, sds: Floats) -> Floats:
    """Solve for each row's quantile in its nearer tail, between those of the components."""
    side, tail = np.where(p > 0.5, -1.0, 1.0), np.minimum(p, 1 - p)
    means, log_tail = side[:, None] * means, np.log(tail)
    ends = means + sds * ndtri(tail)[:, None]

    def miss(y: Floats, row: Floats) -> Floats:
        index = row.astype(np.intp)
        terms = log_weights[index] + log_ndtr((y[:, None] - means[index]) / sds)
        return np.asarray(np.logaddexp.reduce(terms, axis=1) - log_tail[index])

    if len(sds) == 1 or not len(p):
        return side * ends[:, 0]
    margin = 1e-3 * sds.max()
    bracket = ends.min(axis=1) - margin, ends.max(axis=1) + margin
    tolerances = {"xatol": 1e-15 * sds.min(), "fatol": 2e-16}
    return np.asarray(
        side * find_root(miss, bracket, args=(np.arange(len(p)),), tolerances=tolerances).x
    )
