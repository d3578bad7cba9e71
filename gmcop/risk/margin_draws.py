"""Draws of the chance that each column exceeds a level, which carry the margins' uncertainty.

Resampling a Pareto tail gives intervals that are too low, because its fitted shape is. The draws
come from its likelihood instead, and the columns' errors are joined by a Gaussian copula.
"""

import numpy as np
from scipy.special import betaincinv, exprel, ndtr, ndtri, softmax
from scipy.stats import qmc

from gmcop._types import Floats, Integers
from gmcop.distributions.margins import EmpiricalMargin
from gmcop.risk.serial import design_effects

_SHAPE_SD = 0.5  # of a weak normal prior about the exponential tail
_GRID = np.linspace(-6.0, 6.0, 61)  # in rough standard errors
_TAIL_DRAWS = 2048
_PRIOR_COUNT = 1 / 3  # which centres a proportion's posterior on the observed share


def even_uniforms(size: int, dim: int, seed: int) -> Floats:
    """Return uniform numbers (size, dim) that fill the cube more evenly than random ones."""
    sobol = qmc.Sobol(dim, seed=np.random.default_rng(seed))
    return np.clip(sobol.random_base2(int(np.ceil(np.log2(size))))[:size], 1e-12, 1 - 1e-12)


def joint_quantiles(
    u: Floats, weights: Floats, block: int, ticks: Integers, size: int, seed: int
) -> tuple[Floats, Floats, Floats]:
    """Return where each of `size` draws lies in each column's range of error, (size, d).

    Then come the design effects of each column's tail and of its body.
    """
    in_tail = np.maximum(np.log(min(0.2, 2 * len(u) ** (-1 / 3)) / (1 - u)), 0.0)
    tails, correlations = design_effects(in_tail, weights, block, ticks)
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    quantiles = ndtr(ndtri(even_uniforms(size, len(root), seed)) @ root)
    return quantiles, tails, np.maximum(tails, design_effects(u, weights, block, ticks)[0])


class UncertainMargin:
    """A fitted margin with the posterior of its tail, given the `excesses` over its threshold."""

    def __init__(
        self,
        margin: EmpiricalMargin,
        excesses: Floats,
        weights: Floats,
        effects: tuple[float, float],
    ) -> None:
        self._margin, (effect, self._body_effect) = margin, effects
        count = margin.n_exceedances / effect
        step = 1 / np.sqrt(max(count, 8.0))
        shapes = margin.shape + _GRID * step * max(1 + margin.shape, 0.75)
        if shapes[0] < margin._min_shape:
            shapes = np.linspace(margin._min_shape, shapes[-1], len(_GRID))
        shapes = np.where(shapes == 0, 1e-12, shapes)[:, None]
        # The excess with chance 1/e is nearly independent of the shape, which suits a square grid.
        typical = margin.scale * exprel(margin.shape) * np.exp(1.2 * step * _GRID)
        scales = typical / exprel(shapes)
        logs = -np.log(scales) * weights.sum()
        for i, (shape, row) in enumerate(zip(shapes[:, 0], scales, strict=True)):
            inside = 1 + shape * excesses.max() / row > 0
            logs[i, ~inside] = -np.inf
            logs[i, inside] -= (1 + 1 / shape) * (
                np.log1p(np.outer(shape / row[inside], excesses)) @ weights
            )
        chances = softmax(logs / effect - (shapes / _SHAPE_SD) ** 2 / 2).ravel()
        which, where = even_uniforms(_TAIL_DRAWS, 2, 0).T
        cells = chances.cumsum()[:-1].searchsorted(which)
        self._shapes, self._scales = shapes[cells // len(_GRID), 0], scales.ravel()[cells]
        self._effect, self._where = effect, where

    def quantiles(self, x: float, p: Floats, given: float = -np.inf) -> Floats:
        """Return the `p` quantiles of P(X > x | X > given), where x ≥ given."""
        margin = self._margin
        if x < margin.threshold:
            return self._body(x, given, self._body_effect, p)
        logs = self._log_tail(x)
        if given < margin.threshold:
            rates = self._body(margin.threshold, given, self._effect, self._where)
            return np.quantile(rates * np.exp(logs), p)
        start = self._log_tail(given)
        possible = start > -np.inf
        return np.quantile(np.exp(logs[possible] - start[possible]) if possible.any() else 0.0, p)

    def _body(self, x: float, given: float, effect: float, p: Floats) -> Floats:
        """Return quantiles of the share of the observations above `given` that pass `x` too."""
        passed, tried = self._margin.sf([x, given]) * self._margin.nobs / effect
        if passed >= tried:
            return np.ones(len(p))
        return np.asarray(betaincinv(passed + _PRIOR_COUNT, tried - passed + _PRIOR_COUNT, p))

    def _log_tail(self, x: float) -> Floats:
        ratios = np.maximum(self._shapes * (x - self._margin.threshold) / self._scales, -1.0)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(ratios) / self._shapes)
