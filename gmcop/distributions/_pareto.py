"""The generalised Pareto distribution of excesses, and its maximum-likelihood fit."""

import numpy as np
from scipy.optimize import minimize_scalar

from gmcop._types import Floats

# Values of log(1 + θ max y). The ends stand for an end point at the largest excess and for a
# tail far heavier than any data's. Zero is the exponential distribution.
_GRID = np.sinh(np.arange(-30, 39) / 8)


def log_survivor(excess: Floats, shape: float, scale: float) -> Floats:
    """Return log P(Y > excess) for excesses of at least zero."""
    with np.errstate(divide="ignore", over="ignore"):
        if shape == 0:
            return -excess / scale
        return -np.log1p(np.maximum(shape * excess / scale, -1)) / shape


def excess_at(log_tail: Floats, shape: float, scale: float) -> Floats:
    """Invert `log_survivor`."""
    if shape == 0:
        return -scale * log_tail
    with np.errstate(over="ignore"):
        return scale * np.expm1(-shape * log_tail) / shape


def fit_pareto(excess: Floats, weights: Floats, min_shape: float) -> tuple[float, float]:
    """Return the shape and scale that maximise the likelihood, with shape ≥ `min_shape`.

    For fixed θ = shape / scale the best shape is the mean of log(1 + θ y) (Grimshaw 1993), so the
    search has one dimension. A grid finds the highest peak and Brent's method refines it: there
    is no starting value to go wrong, and the units of the data do not matter.
    """
    largest = float(excess.max())
    y, share = excess / largest, weights / weights.sum()

    def profile(t: Floats) -> tuple[Floats, Floats, Floats]:
        theta = np.expm1(t)
        mean_log = np.log1p(np.multiply.outer(theta, y)) @ share
        shape = np.maximum(mean_log, min_shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.where(theta == 0, y @ share, shape / theta)
            cost = np.log(scale) + np.where(theta == 0, 1, mean_log + mean_log / shape)
        return cost, shape, scale

    grid = _GRID if min_shape < 0 else _GRID[_GRID >= 0]
    costs = profile(grid)[0]
    peak = int(costs.argmin())
    refined = minimize_scalar(
        lambda t: float(profile(np.asarray(t))[0]),
        bounds=(grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]),
        method="bounded",
        options={"xatol": 1e-8},
    )
    _, shape, scale = profile(np.asarray(refined.x if refined.fun < costs[peak] else grid[peak]))
    return float(shape), float(scale) * largest
