"""Where each draw lies in each margin's range of error. A Gaussian copula joins the errors."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from gmcop._types import Floats, Integers
from gmcop.risk.serial import design_effects


def even_uniforms(size: int, dim: int, seed: int) -> Floats:
    """Return uniform numbers (size, dim) that fill the cube more evenly than random ones."""
    sobol = qmc.Sobol(dim, rng=seed)
    return np.clip(sobol.random_base2(int(np.ceil(np.log2(size))))[:size], 1e-12, 1 - 1e-12)


def tail_depths(u: Floats) -> Floats:
    """Return how far each row lies into each column's upper tail: its pull on the fit there."""
    return np.maximum(np.log(min(0.2, 2 * len(u) ** (-1 / 3)) / (1 - u)), 0.0)


def joint_quantiles(
    u: Floats, weights: Floats, block: int, ticks: Integers, size: int, seed: int
) -> Floats:
    """Return where each of `size` draws lies in each column's range of error, (size, d)."""
    values, vectors = np.linalg.eigh(design_effects(tail_depths(u), weights, block, ticks)[1])
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    return np.asarray(ndtr(ndtri(even_uniforms(size, len(root), seed)) @ root))
