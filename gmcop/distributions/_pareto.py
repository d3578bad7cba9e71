"""The generalised Pareto distribution of excesses, and its maximum-likelihood fit."""

import numpy as np

from gmcop._types import Floats

# Values of log(1 + θ max y). The ends stand for an end point at the largest excess and for a
# tail far heavier than any data's. Zero is the exponential distribution.
GRID = np.sinh(np.arange(-30, 39) / 8)
_ZOOM = np.linspace(0, 1, 41)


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
    search has one dimension. A grid finds the highest peak, and two finer grids and a parabola
    refine it: there is no starting value to go wrong, and the units of the data do not matter.
    """
    largest = float(excess.max())
    y, share = excess / largest, weights / weights.sum()

    def profile(t: Floats) -> tuple[Floats, Floats, Floats]:
        theta = np.expm1(t)
        mean_log = np.log1p(theta[:, None] * y) @ share
        shape = np.maximum(mean_log, min_shape)
        scale, ratio = shape / theta, mean_log / shape
        if not theta.all():
            scale[theta == 0], ratio[theta == 0] = y @ share, 1
        return np.log(scale) + mean_log + ratio, shape, scale

    grid = GRID if min_shape < 0 else GRID[GRID >= 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(2):
            peak = int(profile(grid)[0].argmin())
            low, high = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
            grid = low + (high - low) * _ZOOM
        _, shape, scale = profile(np.array([_lowest_point(grid, profile(grid)[0])]))
    return float(shape[0]), float(scale[0]) * largest


def _lowest_point(grid: Floats, costs: Floats) -> float:
    """Return the vertex of the parabola through the least of evenly spaced costs, or an end."""
    peak = int(costs.argmin())
    if peak in (0, len(grid) - 1):
        return grid[peak]
    left, right = costs[peak - 1] - costs[peak], costs[peak + 1] - costs[peak]
    return grid[peak] + (grid[1] - grid[0]) * (left - right) / (2 * (left + right))
