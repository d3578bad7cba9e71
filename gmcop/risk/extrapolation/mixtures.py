"""An average of Gaussian mixture copulas, fitted to just the columns of a question."""

import numpy as np
from scipy.special import softmax

from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions._latent import Mixture
from gmcop.distributions.box import Edge
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Search
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.sides import column_of

_MAX_COMPONENTS, _STARTS = 3, 6
# Weights are a penalised likelihood, flattened so that fits of similar merit all take part.
_PENALTY, _FLATTENING = 2.0, 0.1
_NEGLIGIBLE = 0.02


class Mixtures:
    """Fits with one to three components. They serve every corner of their columns."""

    def __init__(self, sample: Sample, columns: tuple[int, ...], seed: int) -> None:
        self._columns, part = columns, sample.select(columns)
        rows = ~np.isnan(part.u).all(axis=1)
        surface = Surface.of(part if rows.all() else part.take(rows))
        search = Search(surface, rng=seed, n_starts=_STARTS)
        layouts = Parameterisation(part.names, _MAX_COMPONENTS, Structure()).nested()
        fits = [
            search.fit(each) for each in layouts if each.k == 1 or each.min_rows <= len(surface)
        ]
        merits = np.array([fit.best.value - _PENALTY * fit.layout.size for fit in fits])
        weights = softmax(_FLATTENING * merits)
        kept = np.flatnonzero(weights > _NEGLIGIBLE)
        self._weights = weights[kept] / weights[kept].sum()
        self._copulas: list[GaussianMixtureCopula] = [fits[i].copula for i in kept]
        self._turned: dict[tuple[tuple[int, ...], float], list[GaussianMixtureCopula]] = {}

    def probability(self, event: Event, q: Floats, rtol: float) -> Floats:
        """Return the event's probability at tail probabilities (n, sides)."""
        if len(event.sides) == 1:
            return q[:, 0]
        key = event.columns, rtol
        if key not in self._turned:
            self._turned[key] = [_facing(copula, self._columns, *key) for copula in self._copulas]
        if event.optional:
            each = [event.probability(copula, q) for copula in self._turned[key]]
        else:  # the commonest question by far, so it skips the sorting of general boxes
            each = [_orthant(copula._centred, q, rtol) for copula in self._turned[key]]
        return np.asarray(self._weights @ np.array(each))


def _orthant(mixture: Mixture, q: Floats, rtol: float) -> Floats:
    lower = mixture.quantiles(Edge.from_top(np.ascontiguousarray(q)))
    return np.exp(mixture.log_rectangle(lower, np.full(q.shape, np.inf), rtol).log_value)


def _facing(
    copula: GaussianMixtureCopula, columns: tuple[int, ...], sides: tuple[int, ...], rtol: float
) -> GaussianMixtureCopula:
    """Return the copula of some sides, in which lower tails have become upper ones."""
    places = [columns.index(column_of(side)) for side in sides]
    mixture, signs = copula._mixture.take(places), np.where(np.array(sides) >= 0, 1.0, -1.0)
    turned = mixture._replace(
        means=mixture.means * signs, correlations=mixture.correlations * np.outer(signs, signs)
    )
    return copula._from_mixture(turned, tuple(copula.names[j] for j in places), rtol)
