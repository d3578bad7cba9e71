"""The posterior of one column's upper tail: generalised Pareto, averaged over thresholds.

Resampling a Pareto tail gives intervals that are too low, because its fitted shape is, so the
draws come from its likelihood. The constants were chosen on the development margins of
benchmarks/margins.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaincinv, ndtri, softmax, xlogy

from gmcop._types import Floats
from gmcop.distributions._pareto import GRID, fit_pareto, log_survivor
from gmcop.distributions.margins import MIN_DISTINCT, MIN_EXCEEDANCES
from gmcop.risk.margin_draws import even_uniforms

_DRAWS = 1024
_SHAPE_SD = 0.3  # of a normal prior about the exponential tail
# The lowest threshold leaves this many times n^(2/3) values, and at most this share of them.
_WIDEST, _WIDEST_SHARE = 4.0, 0.25
_COUNT_STEP = 1.6  # between the numbers of values above successive thresholds
# A threshold's weight is this power of its count, times exp(−_STRICTNESS × surplus deviance).
_COUNT_POWER, _STRICTNESS = 0.75, 0.2
_CHANCE_DEVIANCE = 3.0  # a degree of freedom each for the rate, the scale and the shape
# A rare, heavier cause may have only begun to show. This share of the draws allows for one: they
# favour the highest thresholds, and their prior is centred on this shape.
_HEAVY_SHARE, _HEAVY_SHAPE = 0.15, 0.4
_ROUNDING_GAPS = 8
_THETA_CELLS, _SCALE_CELLS, _NEGLIGIBLE = 96, 24, 16.0


class Excesses(NamedTuple):
    """The distinct values above a threshold, less that threshold, and the weight of each."""

    threshold: float
    values: Floats
    weights: Floats

    @classmethod
    def over(cls, threshold: float, levels: Floats, counts: Floats) -> "Excesses":
        """Cut a column's distinct `levels` and their `counts` at a threshold."""
        above = levels > threshold
        return cls(threshold, levels[above] - threshold, counts[above])

    def moved(self, shift: float) -> "Excesses":
        """Shift the whole tail, but keep its threshold between the same two recorded values."""
        room = min(abs(shift), self.values[0]) * (1 - 1e-7)
        return self._replace(threshold=float(self.threshold + np.copysign(room, shift)))

    @property
    def count_above(self) -> float:
        """The number of observations."""
        return float(self.weights.sum())

    @property
    def is_enough(self) -> bool:
        """Whether a Pareto distribution can be fitted."""
        return self.count_above >= MIN_EXCEEDANCES and len(self.values) >= MIN_DISTINCT


class ParetoDraws(NamedTuple):
    """Equally likely tails. `errors` are standard normal, for the rate of passing the threshold."""

    thresholds: Floats
    shapes: Floats
    scales: Floats
    errors: Floats

    def log_survivor(self, x: Floats) -> Floats:
        """Return log P(X > x | X > threshold), with the draws along the last axis."""
        ratios = self.shapes * np.maximum(x - self.thresholds, 0.0) / self.scales
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(np.maximum(ratios, -1.0)) / self.shapes)

    def level(self, depth: Floats) -> Floats:
        """Invert −`log_survivor`."""
        with np.errstate(over="ignore"):
            return np.asarray(self.thresholds + self.scales * depth * exprel(self.shapes * depth))


def candidate_thresholds(levels: Floats, counts: Floats, effect: float) -> list[Excesses]:
    """Return the excesses over each threshold worth trying, from the lowest up.

    A threshold lies midway between two recorded values, so it never splits a tie.
    """
    n = counts.sum()
    above = n - counts.cumsum()[:-1]
    most = min(max(min(_WIDEST * n ** (2 / 3), _WIDEST_SHARE * n), 25.0), n / 2)
    least = min(MIN_EXCEEDANCES * np.sqrt(effect), most)
    wanted = most / _COUNT_STEP ** np.arange(1 + int(np.log(most / least) / np.log(_COUNT_STEP)))
    gaps = np.unique(np.minimum((-above).searchsorted(-wanted - 1e-6), len(above) - 1))
    middles = levels[gaps] + (levels[gaps + 1] - levels[gaps]) / 2
    found = [Excesses.over(float(middle), levels, counts) for middle in middles]
    if usable := [each for each in found if each.is_enough]:
        return usable
    # Coarse rounding can leave too few distinct values, until the tail takes more of the column.
    gaps = np.flatnonzero((above >= MIN_EXCEEDANCES) & (above <= 0.75 * n))
    gaps = gaps[gaps < len(levels) - MIN_DISTINCT][-1:]
    return [Excesses.over(float(levels[i : i + 2].mean()), levels, counts) for i in gaps]


def rounding_step(excesses: Excesses, row_weight: float) -> float:
    """Return the step of a rounded tail, or 0 unless its first values are tied and even."""
    gaps = np.diff(excesses.values[: _ROUNDING_GAPS + 1])
    step = float(np.median(gaps))
    is_tied = excesses.weights[: len(gaps)].mean() >= 1.5 * row_weight
    # Rounding in one unit and again in another leaves steps that are only nearly equal.
    return step if is_tied and np.mean(np.abs(gaps / step - 1) < 0.25) >= 0.75 else 0.0


def threshold_weights(candidates: list[Excesses], effect: float, min_shape: float) -> Floats:
    """Return the weight of each threshold: more for more values, and less if it fails higher up.

    As in Lepski's method, a fit is tested against that of every higher threshold, on the values
    which they share. The worst likelihood ratio counts.
    """
    fits = [fit_pareto(each.values, each.weights, min_shape) for each in candidates]
    misfits = np.zeros(len(candidates))
    for i, (low, (shape, scale)) in enumerate(zip(candidates, fits, strict=True)):
        for high, own in zip(candidates[i + 1 :], fits[i + 1 :], strict=True):
            step, seen = high.threshold - low.threshold, high.count_above
            expected = low.count_above * np.exp(log_survivor(np.array(step), shape, scale))
            ratio = _log_likelihood(high, *own) - _log_likelihood(high, shape, scale + shape * step)
            ratio += xlogy(seen, seen / expected) - seen + expected
            misfits[i] = max(misfits[i], 2 * ratio / effect - _CHANCE_DEVIANCE)
    counts = np.array([each.count_above for each in candidates])
    return np.asarray(softmax(_COUNT_POWER * np.log(counts) - _STRICTNESS * misfits))


def draw_tails(
    candidates: list[Excesses], weights: Floats, effect: float, min_shape: float
) -> ParetoDraws:
    """Return draws from the thresholds' posteriors, in proportion to their weights."""
    cells = np.stack([_posterior(each, effect, min_shape) for each in candidates], axis=1)
    logs, shapes, scales = cells
    heavy = softmax(logs + shapes * _HEAVY_SHAPE / _SHAPE_SD**2, axis=1)
    heavy /= np.array([each.count_above for each in candidates])[:, None]
    chances = (1 - _HEAVY_SHARE) * weights[:, None] * softmax(logs, axis=1)
    chances += _HEAVY_SHARE * heavy / heavy.sum()
    which, where = even_uniforms(_DRAWS, 2, 0).T
    order = shapes.argsort(axis=None)  # which steadies the draws
    chosen = order[chances.ravel()[order].cumsum()[:-1].searchsorted(which)]
    thresholds = np.array([each.threshold for each in candidates])[chosen // logs.shape[1]]
    return ParetoDraws(thresholds, shapes.ravel()[chosen], scales.ravel()[chosen], ndtri(where))


def _log_likelihood(excesses: Excesses, shape: float, scale: float) -> float:
    # A fit with shape −1 ends at the largest value, where its log survivor is infinite.
    logs = np.maximum(log_survivor(excesses.values, shape, scale), -50.0)
    return float(excesses.weights @ ((1 + shape) * logs - np.log(scale)))


def _posterior(excesses: Excesses, effect: float, min_shape: float) -> Floats:
    """Return the log chance, shape and scale (3, cells) of the cells of a grid.

    Given θ = shape / scale, the reciprocal of the scale has a gamma distribution (Zhang and
    Stephens 2009), so the data enter through one sum for each θ.
    """
    largest, count = excesses.values.max(), excesses.count_above
    effect = min(effect, count / 3)
    order = count / effect - 1
    gammas = gammaincinv(order, (np.arange(_SCALE_CELLS) + 0.5) / _SCALE_CELLS)

    def cells(edges: Floats) -> Floats:
        t = (edges[1:] + edges[:-1]) / 2  # log(1 + θ largest)
        theta = np.expm1(np.where(t == 0, 1e-9, t))
        sums = np.log1p(np.outer(theta, excesses.values / largest)) @ excesses.weights / effect
        scales = (sums / theta)[:, None] / gammas
        shapes = theta[:, None] * scales
        logs = (t - sums - order * np.log(sums / theta))[:, None] - (shapes / _SHAPE_SD) ** 2 / 2
        return np.array([np.where(shapes >= min_shape, logs, -np.inf), shapes, scales * largest])

    edges = GRID if min_shape < 0 else GRID[GRID >= 0]
    for _ in range(2):
        heights = cells(edges)[0].max(axis=1)
        kept = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)
        ends = edges[[max(kept[0] - 1, 0), min(kept[-1] + 2, len(edges) - 1)]]
        edges = np.linspace(ends[0], ends[1], _THETA_CELLS + 1)
    return cells(edges).reshape(3, -1)
