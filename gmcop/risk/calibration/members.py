"""The mixtures to be averaged: plain fits, each with small components added in the tails."""

import numpy as np
from scipy.special import softmax

from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions._latent import Mixture
from gmcop.distributions.box import Edge
from gmcop.fitting.candidates import Candidates
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Search
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.risk.calibration.probabilities import Gradient

_STARTS, _MOST, _MOST_IF_WIDE, _WIDE, _NEGLIGIBLE = 8, 8, 3, 15, 0.02
_PENALTY, _MAXIMA = 2.0, 2  # for each parameter; from each model
# The added components' weights, which differ between members so that they reach different depths.
_ADDED_WEIGHTS = (0.006, 0.0015, 0.015)
# A parameter is tied to where it started by this share of the rows behind it, and this many more.
_ANCHOR_SHARE, _ANCHOR_ROWS = 2.0, 2.0
_TARGET_ROWS = 60.0  # the targets bend the objective about as much as this many rows do


class Member:
    """A mixture whose parameters are steps from its start, in units of their rough error."""

    def __init__(self, start: Mixture, names: tuple[str, ...], nobs: float, weight: float) -> None:
        (k, d), self.weight = start.means.shape, weight
        self._layout = Parameterisation(names, k, Structure())
        self._start, form = self._layout.near(start), self._layout.forms[0]
        self._entries = form.rows, form.columns
        spreads = 1 / np.diagonal(np.linalg.cholesky(start.correlations), axis1=1, axis2=2)
        units = [np.full((k, 1), 1.5), start.sds, np.full((k, d), 0.7), spreads[:, form.rows]]
        rows = np.concatenate([(nobs * start.weights).repeat(unit.shape[1]) for unit in units])
        stiffness = weight * (rows + _TARGET_ROWS)
        self._units = np.concatenate(units, axis=None) / np.sqrt(stiffness)
        self.anchors = weight * (_ANCHOR_SHARE * rows + _ANCHOR_ROWS * d) / stiffness

    def mixture(self, steps: Floats) -> Mixture:
        """Return the mixture at some steps."""
        return self._layout.mixture_at(self._start + self._units * steps)

    def chain(self, steps: Floats, gradient: Gradient) -> Floats:
        """Turn derivatives in the mixture into those in the steps."""
        *plain, by_correlation = gradient
        (k, d), (rows, columns) = plain[1].shape, self._entries
        roots = np.tile(np.eye(d), (k, 1, 1))
        roots[:, rows, columns] = (self._start + self._units * steps)[k * (1 + 2 * d) :].reshape(
            k, -1
        )
        lengths = np.linalg.norm(roots, axis=2, keepdims=True)
        roots /= lengths
        by_root = 2 * by_correlation @ roots
        by_root = (by_root - roots * (by_root * roots).sum(axis=2, keepdims=True)) / lengths
        return self._units * np.concatenate([*plain, by_root[:, rows, columns]], axis=None)


def fit_members(sample: Sample, seed: int, nobs: float) -> list[Member]:
    """Return the best maxima of the models that `select` tries, weighted so that many take part."""
    surface = Surface.of(sample)
    search, is_wide = Search(surface, rng=seed, n_starts=_STARTS), sample.dim >= _WIDE
    # An average can afford larger models than a single choice can, unless they are very large.
    found = Candidates(sample, None, None).fit(search, "bic" if is_wide else "aic", lambda _: None)
    fits = [
        (each.layout, maximum)
        for each in found
        if each.summary.status != "redundant"
        for maximum in each.maxima[: 1 if is_wide else _MAXIMA]
    ]
    merits = np.array([maximum.value - _PENALTY * layout.size for layout, maximum in fits])
    weights = softmax(merits / np.sqrt(sample.nobs))
    kept = np.argsort(-weights, kind="stable")[: _MOST_IF_WIDE if is_wide else _MOST]
    kept = kept[weights[kept] >= _NEGLIGIBLE * weights.max()]
    shares = weights[kept] / weights[kept].sum()
    # A lone member cannot follow a tail over several orders of magnitude, so it is copied.
    copies = -(-len(_ADDED_WEIGHTS) // len(kept))
    return [
        Member(
            _with_tails(
                fits[i][0].mixture(fits[i][0].to_params(fits[i][1].x)),
                surface.correlation,
                n,
            ),
            sample.names,
            nobs,
            share / copies,
        )
        for n, (i, share) in enumerate(zip(kept.repeat(copies), shares.repeat(copies), strict=True))
    ]


def _with_tails(mixture: Mixture, correlation: Floats, n: int) -> Mixture:
    """Add a component towards each end, about as wide as the margins are there.

    The first members also get a wide one without correlation. It reaches the corners that the
    data leave empty, whose targets would otherwise drag the large components out of shape.
    """
    d, weight = len(correlation), _ADDED_WEIGHTS[n % len(_ADDED_WEIGHTS)]
    u = np.outer([0.95, 0.05, 0.999, 0.001], np.ones(d))
    centres, far = mixture.quantiles(Edge.at(u)).reshape(2, 2, -1)
    added = [
        (weight, c, np.abs(end - c) / 1.3, correlation) for c, end in zip(centres, far, strict=True)
    ]
    if n < len(_ADDED_WEIGHTS):
        added.append((weight / 5, far.mean(axis=0), (far[0] - far[1]) / 5, np.eye(d)))
    weights, *rest = (
        np.concatenate([old, new])
        for old, new in zip(mixture, zip(*added, strict=True), strict=True)
    )
    return Mixture(weights / weights.sum(), *rest)
