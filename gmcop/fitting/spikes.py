"""Telling a real maximum from a spike.

The likelihood is unbounded: a component can close in on a few rows, on repeated rows, or on one
row in the gap between two components. A penalty would also distort real, nearly singular
components, so the likelihood is left alone and each maximum is examined instead.
"""

from functools import cached_property

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.fitting.latent import posterior_probabilities
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

# Of the gain over the model with a component fewer, how much may rest on ties or on single rows.
_FRAGILE_SHARE = 0.1
# Log-likelihood that breaking ties may cost any fit, since the fit was tuned to the tied ranks.
_TIE_ALLOWANCE = 1.5
# The most of a component that copies of one row may make up.
_REPEATED_SHARE = 0.3


class SpikeGuard:
    """Examines mixtures that claim to improve on `parent`, a sound fit with fewer components."""

    def __init__(self, surface: Surface, layout: Parameterisation, parent: Mixture) -> None:
        self.surface, self.layout, self.parent = surface, layout, parent
        self.parent_density = surface.likelihood.rows(*parent)[0]
        self.parent_value = float((self.parent_density * surface.weights).sum())

    def rows_needed(self, mixture: Mixture, spreads: Floats | float = 1.0) -> Floats:
        """Return the fewest distinct rows that can support each component.

        A few rows always lie close to some surface by chance, and the more freedom a component has
        and the thinner it is, the more it takes to rule chance out. Thinness that the whole table
        shares is not held against it. `spreads` are the least variances of each component's normal
        scores, by which a tight clump counts as thin too.
        """
        layout = self.layout
        if layout.structure.shared:
            freedom, thinness = np.full(layout.k, 3.0), np.ones(layout.k)
        else:
            freedom = np.array([3.0 + 2.0 * form.size / layout.d for form in layout.forms])
            thinness = np.linalg.eigvalsh(mixture.correlations)[:, 0] / self._ordinary_thinness
        thinness = np.maximum(np.minimum(thinness, spreads), 1e-300)
        return freedom * np.maximum(2.0, -1.4 * np.log(thinness))

    def is_starved(self, mixture: Mixture) -> bool:
        """Whether the weights alone show too few rows: a quick test for unfinished climbs."""
        return bool((mixture.weights * self._total < 0.7 * self.rows_needed(mixture)).any())

    def objection(self, mixture: Mixture) -> str | None:
        """Return why the mixture is a spike, or None if it is sound."""
        surface = self.surface
        density, latent = surface.likelihood.rows(*mixture)
        posterior = posterior_probabilities(mixture, latent)
        support = np.minimum(posterior.sum(axis=0), mixture.weights * self._total)
        if (
            support.min() < 1.0
            or (support < self.rows_needed(mixture, self._spreads(posterior))).any()
        ):
            return "a component rests on too few distinct rows"
        gain = float((density * surface.weights).sum()) - self.parent_value
        allowed = _FRAGILE_SHARE * max(gain, 0.0) + _TIE_ALLOWANCE * self._total / len(surface)
        if (np.maximum(density - self._ceiling, 0.0) * surface.weights).sum() > allowed:
            return "its gain comes from single rows"
        if surface.jittered is not None:
            masses = posterior * surface.weights[:, None]
            if (masses.max(axis=0) > _REPEATED_SHARE * masses.sum(axis=0)).any():
                return "a component sits on one repeated row"
            if gain - self._untied_gain(mixture) > allowed:
                return "its gain vanishes when ties are broken"
        return None

    def _spreads(self, posterior: Floats) -> Floats:
        scores = self.surface.scores
        shares = posterior / posterior.sum(axis=0)
        means, squares = (np.einsum("nk,na->ka", shares, each) for each in (scores, scores**2))
        return (squares - means**2).min(axis=1)

    @property
    def _total(self) -> float:
        return self.surface.likelihood.total_weight

    @cached_property
    def _ordinary_thinness(self) -> float:
        return min(1.0, 10.0 * float(np.linalg.eigvalsh(self.surface.correlation)[0]))

    @cached_property
    def _ceiling(self) -> Floats:
        """The log density beyond what n ranks can resolve: that of one cell of their grid."""
        observed = (~np.isnan(self.surface.u)).sum(axis=1)
        return np.maximum((observed - 1) * np.log1p(self._total), self.parent_density) + 2.0

    @cached_property
    def _untied_parent(self) -> Floats:
        assert self.surface.jittered is not None
        return self.surface.jittered.likelihood.rows(*self.parent)[0]

    def _untied_gain(self, mixture: Mixture) -> float:
        untied = self.surface.jittered
        assert untied is not None
        gains = untied.likelihood.rows(*mixture)[0] - self._untied_parent
        # A tie that straddles the gap between two real clusters can cost any amount; cap it.
        return float((np.maximum(gains, -8.0) * untied.weights).sum())
