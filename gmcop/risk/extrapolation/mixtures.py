"""An average of Gaussian mixture copulas, fitted to just the columns of a question."""

import numpy as np
from scipy.special import softmax

from gmcop._types import Booleans, Floats
from gmcop.data.sample import Sample
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Search
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.risk.extrapolation.event import Event

_MAX_COMPONENTS, _STARTS = 3, 6
# Weights are a penalised likelihood, flattened so that fits of similar merit all take part.
_PENALTY, _FLATTENING = 2.0, 0.1
_NEGLIGIBLE = 0.02


class Mixtures:
    """Fits with one to three components. Columns not marked `above` are turned upside down."""

    def __init__(
        self, sample: Sample, columns: tuple[int, ...], above: Booleans | bool, seed: int
    ) -> None:
        part = sample.select(columns)
        rows = ~np.isnan(part.u).all(axis=1)
        u = np.where(above, part.u, 1 - part.u)[rows]
        surface = Surface(u, part.weights[rows], ranked=not part.uniform)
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

    def probability(self, event: Event, q: Floats, rtol: float) -> Floats:
        """Return the event's probability at tail probabilities (n, sides)."""
        each = [event.probability(copula.with_rtol(rtol), q) for copula in self._copulas]
        return np.asarray(self._weights @ np.array(each))
