"""Exact samples of a Gaussian mixture inside a rectangle, however rare the rectangle is.

A proposal picks a component in proportion to its weight times its minimax bound, draws from that
component's tilted law, and is accepted with its weight over the bound. The accepted points then
follow the restricted mixture exactly, and no rectangle probability has to be estimated.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from gmcop._kernels.orthant import TiltedProposal
from gmcop._types import Floats, Integers
from gmcop.distributions._latent import Mixture
from gmcop.exceptions import GmcopError

_BATCH_CELLS = 2_000_000
_LEAST_ACCEPTANCE = 1e-5
_BOUND_SLACK = 1e-3  # by which rounding may lift a log weight above its bound
_TOO_SINGULAR = (
    "cannot sample this event exactly: a component is too close to singular. Condition on fewer "
    "columns or on less extreme levels"
)


def draw_inside(
    mixture: Mixture, lower: Floats, upper: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Draw `size` independent points given lower < Y < upper. The bounds are (d,)."""
    is_bounded = np.isfinite(lower) | np.isfinite(upper)
    if not is_bounded.any() or not size:
        return mixture.draw(size, rng)
    bounded = np.flatnonzero(is_bounded)
    order, m = np.r_[bounded, np.flatnonzero(~is_bounded)], len(bounded)
    labels, inside = _accepted(
        mixture.take(bounded.tolist()), lower[bounded], upper[bounded], size, rng
    )
    y = np.empty((size, len(order)))
    ordered = mixture.take(order.tolist())
    for j, factor in enumerate(np.linalg.cholesky(ordered.correlations)):
        rows = np.flatnonzero(labels == j)
        known = solve_triangular(factor[:m, :m], inside[rows].T, lower=True).T
        noise = np.c_[known, rng.standard_normal((len(rows), len(order) - m))]
        z = np.c_[inside[rows], noise @ factor[m:].T]
        y[np.ix_(rows, order)] = ordered.means[j] + ordered.sds[j] * z
    return y


def _accepted(
    mixture: Mixture, lower: Floats, upper: Floats, size: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    """Return the components and standardised values of `size` accepted proposals."""
    proposals = [
        TiltedProposal((lower - mean) / sd, (upper - mean) / sd, correlation)
        for mean, sd, correlation in zip(
            mixture.means, mixture.sds, mixture.correlations, strict=True
        )
    ]
    if not all(proposal.converged for proposal in proposals):
        raise GmcopError(_TOO_SINGULAR)
    chances = softmax(np.log(mixture.weights) + [proposal.log_bound for proposal in proposals])
    batches, kept, tried = [], 0, 0
    while kept < size:
        if kept + 10 < _LEAST_ACCEPTANCE * tried:
            raise GmcopError(
                f"cannot sample this event exactly: only {kept} of {tried:,} proposals were "
                "accepted. Condition on fewer columns"
            )
        needed = int(1.2 * (size - kept) * (tried + 1) / (kept + 1)) + 64
        count = min(needed, _BATCH_CELLS // len(lower))
        labels = rng.choice(len(proposals), count, p=chances)
        draws, log_ratio = np.empty((count, len(lower))), np.empty(count)
        for j, proposal in enumerate(proposals):
            rows = np.flatnonzero(labels == j)
            draws[rows], log_ratio[rows] = proposal.draw(len(rows), rng)
        if log_ratio.max() > _BOUND_SLACK:
            raise GmcopError(_TOO_SINGULAR)
        accept = log_ratio > -rng.standard_exponential(count)
        batches.append((labels[accept], draws[accept]))
        kept, tried = kept + int(accept.sum()), tried + count
    labels, draws = (np.concatenate(parts)[:size] for parts in zip(*batches, strict=True))
    return labels, draws
