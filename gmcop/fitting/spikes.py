"""Telling a real maximum from a spike.

A spike is what McLachlan and Peel (2000) call a spurious maximiser, and a sound maximum is any
other. The likelihood is unbounded: a component can close in on a few rows, on repeated rows, or on
one row in the gap between two components. A penalty would also distort real, nearly singular
components, so the likelihood is left alone and each maximum is examined instead.

Ties that are integrated over need no guard: a probability is at most one. So a row with at most one
value that is not an interval counts with all its copies, and only other ties are broken.
"""

from functools import cached_property

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

# Of the gain over the model with a component fewer, how much may rest on ties or on single rows.
_FRAGILE_SHARE = 0.1
# Log-likelihood that breaking ties may cost any fit, since the fit was tuned to the tied ranks.
_TIE_ALLOWANCE = 1.5
# In coarsely rounded data it costs a real component about this for each row, and a spike far more.
_ROUNDING_COST = 0.25
# The most of a component that copies of one row may make up.
_REPEATED_SHARE = 0.3
# A component with this many times the rows that it needs passes without a closer look.
_AMPLE = 3
# The share of a table's distinct rows that a resample holds.
_RESAMPLED_SHARE = 1.0 - np.exp(-1.0)
_CHUNK_ROWS = 50_000


class SpikeGuard:
    """Examines mixtures that claim to improve on `parent`, a sound fit with fewer components."""

    def __init__(self, surface: Surface, layout: Parameterisation, parent: Mixture) -> None:
        self.surface, self.layout, self.parent = surface, layout, parent
        self.parent_density = parent.at_rows(surface.likelihood).log_density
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
        density, latent = mixture.at_rows(surface.likelihood)
        if self._may_be_small(mixture) and (reason := self._objection_to_size(mixture, latent)):
            return reason
        gains = density - self.parent_density
        gain = float((gains * surface.weights).sum())
        allowed = _FRAGILE_SHARE * max(gain, 0.0) + _TIE_ALLOWANCE * self._total / self._n_distinct
        if (np.maximum(density - self._ceiling, 0.0) * surface.weights).sum() > allowed:
            return "its gain comes from single rows"
        if surface.tied_share > 0.0:
            untied, rows, weights = surface.jittered
            # A tie that straddles the gap between two real clusters can cost any amount; cap it.
            untied_gains = np.maximum(
                mixture.at_rows(untied).log_density - self._untied_parent, -8.0
            )
            costs = (gains[rows] - untied_gains) * weights
            if costs.sum() > allowed and not self._is_only_rounding(mixture, gain, costs):
                return "its gain vanishes when ties are broken"
        return None

    @cached_property
    def surplus(self) -> Floats:
        """The share of each row's copies that rounding cannot explain."""
        return self.surface.surplus(self.parent_density)

    def _is_only_rounding(self, mixture: Mixture, gain: float, costs: Floats) -> bool:
        """Whether the costs of breaking ties are thinly spread, and leave a gain that meets BIC."""
        cost = costs.sum()
        penalty = 0.5 * np.log(self._total) * self.layout.size / self.layout.k
        is_thin = cost < _ROUNDING_COST * self._total * mixture.weights.min()
        if not (is_thin and gain - cost > penalty):
            return False
        return bool((costs * self.surplus[self.surface.jittered.rows]).sum() < 0.5 * cost)

    def _may_be_small(self, mixture: Mixture) -> bool:
        """Whether the rows must be shared out: not if, by its weight, each component has plenty."""
        heaviest = self.surface.weights[self.surface.can_spike].max(initial=1.0)
        fewest_rows = mixture.weights * self._total / heaviest
        tightest = (0.7 * mixture.weights) ** 2  # the spread of that share of ranks, side by side
        return bool((fewest_rows < _AMPLE * self.rows_needed(mixture, tightest)).any())

    def _objection_to_size(self, mixture: Mixture, latent: Floats) -> str | None:
        surface, (k, d) = self.surface, mixture.means.shape
        counts, masses, heaviest = np.zeros((3, k))
        sums, squares = np.zeros((2, k, d))
        posteriors = surface.posteriors(mixture, latent)
        for first in range(0, len(surface), _CHUNK_ROWS):
            rows = slice(first, first + _CHUNK_ROWS)
            posterior = np.ascontiguousarray(posteriors[rows].T)
            weighted, counted = posterior * surface.weights[rows], posterior * self._counts[rows]
            scores, squared = surface.score_moments(rows)
            counts += counted.sum(axis=1)
            masses += weighted.sum(axis=1)
            heaviest = np.maximum(heaviest, (weighted * surface.can_spike[rows]).max(axis=1))
            sums += counted @ scores
            squares += counted @ squared
        sizes = np.maximum(counts, 1.0)[:, None]
        needed = self.rows_needed(mixture, (squares / sizes - (sums / sizes) ** 2).min(axis=1))
        if surface.resampled:  # or a component that the data only just support is always refused
            counts /= _RESAMPLED_SHARE
        if (np.minimum(counts, mixture.weights * self._total) < needed).any():
            return "a component rests on too few distinct rows"
        if (heaviest > _REPEATED_SHARE * masses).any():
            return "a component sits on one repeated row"
        return None

    @property
    def _total(self) -> float:
        return self.surface.likelihood.total_weight

    @cached_property
    def _counts(self) -> Floats:
        """The distinct rows for which each row counts."""
        return np.where(self.surface.can_spike, 1.0, self.surface.weights)

    @cached_property
    def _n_distinct(self) -> float:
        return float(self._counts.sum())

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
        return self.parent.at_rows(self.surface.jittered.likelihood).log_density
