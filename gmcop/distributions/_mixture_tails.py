"""Tail limits and rank correlations of a Gaussian mixture copula, from its latent mixture."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.special import softmax

from gmcop._types import Booleans, Floats
from gmcop.distributions._latent import Mixture
from gmcop.distributions._rectangles import integrate, latent_bounds
from gmcop.distributions.box import Box

# Parameters this close count as equal: only rounding could have separated them.
_TIE = 1e-12


class Decay(NamedTuple):
    """Each component's −log P(X > t w) = rate · t + drift · √(2t) + O(log t), X exponential."""

    rate: Floats
    drift: Floats


def decay(mixture: Mixture, w: Floats, above: Booleans) -> Decay:
    """Return how fast each component's probability falls along the ray `w`, in a corner.

    A margin's tail belongs to its widest component, and of several to the furthest out, so the
    threshold is m + s √(2tw). A component's rate is then min{xᵀR⁻¹x : x ≥ √w s/σ}, whose dual is a
    non-negative least-squares problem. Its multipliers price the offsets (m − μ)/σ.
    """
    sign = np.where(above, 1.0, -1.0)
    means, widest = sign * mixture.means, mixture.sds.max(axis=0)
    furthest = np.where(mixture.sds >= widest * (1 - _TIE), means, -np.inf).max(axis=0)
    bounds, offsets = np.sqrt(w) * widest / mixture.sds, (furthest - means) / mixture.sds
    rate, drift = np.empty((2, len(means)))
    for j, factor in enumerate(np.linalg.cholesky(mixture.correlations * np.outer(sign, sign))):
        target = solve_triangular(factor, bounds[j], lower=True)
        multipliers = nnls(factor.T, target, maxiter=50 * len(w))[0]
        rate[j], drift[j] = multipliers @ bounds[j], multipliers @ offsets[j]
    return Decay(rate, drift)


def limiting_component(mixture: Mixture, above: Booleans) -> int | None:
    """Return the component that outlasts all others in a corner, or None if several tie."""
    rate, drift = decay(mixture, np.ones(len(above)), above)
    slowest = np.flatnonzero(rate <= rate.min() * (1 + _TIE))
    least = drift[slowest].min()
    leaders = slowest[drift[slowest] <= least + _TIE * (1 + abs(least))]
    return int(leaders[0]) if len(leaders) == 1 else None


def component_shares(mixture: Mixture, box: Box, rtol: float | None) -> Floats:
    """Return the probability of each component given each box, (n, k)."""
    bounds = latent_bounds(mixture, box)
    k = len(mixture.weights)
    terms = [mixture.components([j]).log_rectangle(*bounds, rtol) for j in range(k)]
    log_terms = np.column_stack([term.log_value for term in terms]) + np.log(mixture.weights)
    if any((term.error > term.tolerance).any() for term in terms):
        # Only a component that matters to the sum deserves a warning.
        integrate(mixture, *bounds, rtol)
    return np.asarray(softmax(log_terms, axis=1))


def kendall_tau(pair: Mixture) -> float:
    """Return 4 P(Y > Y′) − 1, for independent copies of a mixture with two columns."""
    return 4 * _probability_above(pair, pair) - 1


def spearman_rho(pair: Mixture) -> float:
    """Return 12 P(Y > Y′) − 3, where Y′ has the same margins and independent columns."""
    choices = np.indices((len(pair.weights),) * 2).reshape(2, -1).T
    independent = Mixture(
        pair.weights[choices].prod(axis=1),
        pair.means[choices, [0, 1]],
        pair.sds[choices, [0, 1]],
        np.tile(np.eye(2), (len(choices), 1, 1)),
    )
    return 12 * _probability_above(pair, independent) - 3


def _probability_above(first: Mixture, second: Mixture) -> float:
    """Return P(first > second in both columns). Each difference is again a Gaussian mixture."""
    total = 0.0
    for weight, mean, covariance in zip(first.weights, first.means, first.covariances, strict=True):
        gap = Mixture.from_covariances(
            second.weights, mean - second.means, covariance + second.covariances
        )
        found = gap.log_rectangle([[0, 0]], [[np.inf, np.inf]], None)
        total += weight * np.exp(found.log_value[0])
    return float(total)
