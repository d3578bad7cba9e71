"""Log probabilities of rectangles under a Gaussian or a mixture of Gaussians.

Two bounded variables are integrated by quadrature, and more by minimax tilting on a fixed lattice
that grows until its error estimate meets the tolerance. A row's result depends on that row alone.

orthant_rows      memory, threads and signals
orthant_mixture   the sum over components, and which of them to refine
orthant_term      one component's estimate and its error
orthant_pair      two variables, by quadrature
orthant_factor    more variables, as a chain of intervals
orthant_tilt      the minimax tilt of a chain
orthant_order     the order of a chain
orthant_normal    the normal distribution on an interval
orthant_loops     the interface of the vectorised loops in isa/orthant.pxi
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmcop._kernels import orthant_rows
from gmcop._kernels.dispatch import thread_count, vectorised
from gmcop._types import Floats

# For each row and component: the number of lattice points, then the order of the variables.
Plan = NDArray[np.intc]

_TOLERANCES = np.interp(np.arange(21), [2, 3, 10, 20], [1e-9, 1e-3, 1e-3, 5e-3])


class Probabilities(NamedTuple):
    """Log probabilities, their estimated relative errors, and the tolerance of each row."""

    log_value: Floats
    error: Floats
    tolerance: Floats
    plan: Plan | None


def default_tolerance(dim: ArrayLike) -> Floats:
    """Return the relative error aimed at when `dim` variables are bounded."""
    return np.asarray(_TOLERANCES.take(np.asarray(dim), mode="clip"))


def log_mixture_rectangle(
    lower: ArrayLike,
    upper: ArrayLike,
    weights: ArrayLike,
    means: ArrayLike,
    sds: ArrayLike,
    correlations: ArrayLike,
    *,
    rtol: float | None = None,
    plan: Plan | None = None,
    keep_plan: bool = False,
) -> Probabilities:
    """Return log P(lower < Y < upper) for each row of the bounds, (n, d).

    The parameters are (k,), (k, d), (k, d) and (k, d, d), with positive definite correlations.
    Bounds may be infinite, and a NaN gives NaN. `keep_plan` also returns the orders and point
    counts that were chosen. Given as `plan`, they are used unchanged, which makes the result a
    smooth function of the other arguments.
    """
    lower, upper, weights, means, sds, correlations = (
        np.ascontiguousarray(array, dtype=np.float64)
        for array in (lower, upper, weights, means, sds, correlations)
    )
    (n, d), k = lower.shape, len(weights)
    shapes = upper.shape, means.shape, sds.shape, correlations.shape
    if not k * d or shapes != ((n, d), (k, d), (k, d), (k, d, d)):
        raise ValueError(f"the shapes {shapes} do not suit {k} weights and bounds of {(n, d)}")
    bounded = (lower > -np.inf) | (upper < np.inf)
    replay = plan is not None
    if plan is not None:
        _check_plan(plan, bounded, k)
    elif keep_plan:
        plan = np.full((n, k, 1 + d), d, dtype=np.intc)
        plan[:, :, 0] = 0
    tolerance = default_tolerance(bounded.sum(axis=1)) if rtol is None else np.full(n, float(rtol))
    tasks = n // 64 if d < 3 else n
    threads = min(thread_count(), tasks) if tasks > 1 else 1
    loops = vectorised().ORTHANT_LOOPS
    log_value, error = orthant_rows.mixture_rows(
        loops, lower, upper, weights, means, sds, correlations, tolerance, plan, replay, threads
    )
    return Probabilities(log_value, error, tolerance, plan)


def _check_plan(plan: Plan, bounded: NDArray[np.bool_], k: int) -> None:
    """Refuse a plan whose orders are not those of the bounded variables: they index memory."""
    n, d = bounded.shape
    expected = np.sort(np.where(bounded, np.arange(d), d), axis=1)[:, None]
    fits = plan.shape == (n, k, 1 + d)
    if not fits or ((np.sort(plan[:, :, 1:], axis=2) != expected) & (plan[:, :, :1] != 0)).any():
        raise ValueError("plan was made for other rectangles")


def log_rectangle(
    lower: ArrayLike, upper: ArrayLike, correlation: ArrayLike, *, rtol: float | None = None
) -> Probabilities:
    """Return log P(lower < Z < upper) for standard normals. The bounds broadcast to (n, d)."""
    lower, upper = np.broadcast_arrays(np.atleast_2d(lower), np.atleast_2d(upper))
    ones = np.ones((1, lower.shape[1]))
    return log_mixture_rectangle(
        lower, upper, [1.0], 0 * ones, ones, np.asarray(correlation)[None], rtol=rtol
    )


class TiltedProposal:
    """Proposals for exact rejection sampling of standard normals, each of which is bounded.

    Attributes
    ----------
    log_bound : float
        The largest log weight. The mean weight is the probability of the rectangle.
    converged : bool
        Whether the search for that bound ended, so that it can be relied on.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, correlation: ArrayLike) -> None:
        lower, upper, correlation = (
            np.ascontiguousarray(array, dtype=np.float64) for array in (lower, upper, correlation)
        )
        self.dim = d = len(lower)
        if not d or (lower.shape, upper.shape, correlation.shape) != ((d,), (d,), (d, d)):
            raise ValueError("lower, upper and correlation must have shapes (d,), (d,) and (d, d)")
        if not ((lower < upper) & (np.isfinite(lower) | np.isfinite(upper))).all():
            raise ValueError("every side must have a finite bound, and lower below upper")
        self._kernel = orthant_rows.Proposal(vectorised().ORTHANT_LOOPS, lower, upper, correlation)
        self.log_bound, self.converged = self._kernel.log_bound, self._kernel.converged

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return proposals (size, d), and the log probability with which to accept each."""
        block = orthant_rows.BLOCK_SIZE
        uniforms = rng.uniform(1e-16, 1 - 1e-16, (-(-size // block), self.dim, block))
        draws, log_ratio = self._kernel.draw(uniforms)
        return draws[:size], log_ratio[:size]
