"""One mixture's probabilities of the targets, with their derivatives in its parameters."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, owens_t

from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.box import Box, Edge
from gmcop.risk.calibration.targets import LEVELS, GroupTarget, PairTargets

# Derivatives in the logits, means, log sds and correlations, as `Mixture.gradient` gives them.
Gradient = tuple[Floats, Floats, Floats, Floats]
# Probabilities, and a function from a weight for each to the gradient of their weighted sum.
Evaluation = tuple[Floats, Callable[[Floats], Gradient]]

_POINTS = 256


class PairProbabilities:
    """In closed form: each component's is a bivariate normal orthant."""

    def __init__(self, targets: PairTargets, d: int) -> None:
        lower = targets.sides < 0
        self._columns = np.where(lower, ~targets.sides, targets.sides).T
        self._cells = (targets.places + lower * len(LEVELS)).T * d + self._columns
        self._turns = np.where(lower[:, 0] == lower[:, 1], 1.0, -1.0)
        self._signs = np.repeat([1.0, -1.0], len(LEVELS))[:, None]
        q = np.outer(np.tile(LEVELS, 2), np.ones(d))
        self._edge = Edge.from_top(q).where(self._signs > 0, Edge.at(q))

    def __call__(self, mixture: Mixture) -> Evaluation:
        """Return the probabilities, and the way to their gradient."""
        weights, means, sds, correlations = mixture
        (k, d), (i, j) = means.shape, self._columns
        pace = self._signs / sds[:, None]
        a = (mixture.quantiles(self._edge) - means[:, None]) * pace  # (k, levels, d)
        first, second = (a.reshape(k, -1)[:, cells] for cells in self._cells)
        rho = correlations[:, i, j] * self._turns
        root = np.sqrt(np.maximum(1 - rho**2, 1e-14))
        leads = (second - rho * first) / root, (first - rho * second) / root
        each = _both_above(first, second, *leads)

        def gradient(by_target: Floats) -> Gradient:
            scaled = weights[:, None] * by_target
            by_a, by_correlation = np.zeros((k, a[0].size)), np.zeros((k, d, d))
            for cells, own, lead in zip(self._cells, (first, second), leads, strict=True):
                np.add.at(by_a.T, cells, (-scaled * _density(own) * ndtr(-lead)).T)
            by_rho = scaled * _density(first) * _density(leads[0]) / root * self._turns / 2
            np.add.at(by_correlation.T, (j, i), by_rho.T)
            # The quantiles move with the parameters, so as to keep each margin's probability.
            by_a, densities = by_a.reshape(a.shape), weights[:, None, None] * _density(a)
            pull = (by_a * pace).sum(axis=0) / (densities * pace).sum(axis=0)
            by_a -= pull * densities
            by_weight = each @ by_target + (pull * ndtr(-a)).sum(axis=(1, 2))
            return (
                weights * (by_weight - weights @ by_weight),
                -(by_a * pace).sum(axis=1),
                -(by_a * a).sum(axis=1),
                by_correlation + by_correlation.mT,
            )

        return weights @ each, gradient


class GroupProbabilities:
    """By importance sampling at fixed points, which the copula `near` draws inside each target."""

    def __init__(
        self, targets: list[GroupTarget], near: AveragedCopula, rng: np.random.Generator
    ) -> None:
        points = np.full((len(targets), _POINTS, near.dim), np.nan)
        self._logs = np.empty((len(targets), _POINTS))
        for n, target in enumerate(targets):
            copula, box = (
                near.with_rtol(0.01).marginal(target.columns),
                Box.corner(target.q[None], True),
            )
            u = np.minimum(copula._draw_inside(box, _POINTS, rng).u, 1 - 1e-15)
            points[n][:, target.columns] = u
            self._logs[n] = copula._log_probability(box) - copula.logpdf(u) - np.log(_POINTS)
        self._points = points.reshape(-1, near.dim)
        self._rows = Likelihood(self._points)

    def __call__(self, mixture: Mixture) -> Evaluation:
        """Return the probabilities, and the way to their gradient."""
        logs = mixture.at_rows(self._rows).log_density.reshape(self._logs.shape)
        terms = np.exp(np.minimum(self._logs + logs, 0.0))

        def gradient(by_target: Floats) -> Gradient:
            weights = (by_target[:, None] * terms).ravel()
            return mixture.gradient(Likelihood(self._points, weights))

        return terms.sum(axis=1), gradient


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def _both_above(h: Floats, k: Floats, lead_h: Floats, lead_k: Floats) -> Floats:
    """Return P(X > h, Y > k) by Owen's (1956) formula, which takes a correlation for each term."""
    h, k = np.where(h == 0, 1e-12, h), np.where(k == 0, 1e-12, k)
    halves = (ndtr(-h) + ndtr(-k) - (h * k < 0)) / 2
    return np.maximum(halves - owens_t(h, lead_h / h) - owens_t(k, lead_k / k), 0.0)
