"""Giving another fit's components the labels of a reference fit."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers
from gmcop.distributions._latent import Mixture
from gmcop.fitting.latent import posterior_probabilities
from gmcop.fitting.parameters import Parameterisation

_POINTS = 500


class Aligner:
    """Matches components by the points of the unit cube that they claim.

    Means and standard deviations cannot be compared until the labels are known, since they are
    relative to the first component. The probability of a component given a point needs no labels.
    """

    def __init__(self, layout: Parameterisation, params: Floats) -> None:
        self._layout, self._params = layout, params
        mixture, rng = layout.mixture(params), np.random.default_rng(0)
        # Equal numbers from each component, so that a small one has its say.
        even = mixture._replace(weights=np.full(layout.k, 1.0 / layout.k))
        self._points = mixture.levels(even.draw(_POINTS, rng)).u.clip(1e-12, 1.0 - 1e-12)
        self._claims = self._claims_of(mixture)
        shapes = [(form.rows.tobytes(), form.columns.tobytes()) for form in layout.forms]
        alike = np.array([[one == other for other in shapes] for one in shapes])
        self._barred = np.where(alike, 0.0, np.inf)

    def params(self, x: Floats) -> Floats:
        """Return the parameters at the optimiser's coordinates `x`, relabelled and renormalised."""
        layout = self._layout
        params = layout.to_params(x, self._order(layout.mixture_at(x)))
        if layout.structure.factors is not None:
            blocks = (layout.split(each).entries for each in (params, self._params))
            for form, own, reference in zip(layout.forms, *blocks, strict=True):
                own *= np.where(np.bincount(form.columns, own * reference) < 0, -1, 1)[form.columns]
        return params

    def _order(self, mixture: Mixture) -> Integers:
        """Return the component that answers to each of the reference's, with the same graph."""
        differences = self._claims[:, :, None] - self._claims_of(mixture)[:, None, :]
        return linear_sum_assignment((differences**2).sum(axis=0) + self._barred)[1]

    def _claims_of(self, mixture: Mixture) -> Floats:
        return posterior_probabilities(mixture, mixture.at_rows(Likelihood(self._points)).latent)
