"""Fitted mixtures' parameters, labelled so that they can be compared with the true ones."""

from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.structure import Structure
from gmcop.inference.alignment import Aligner


class Recovery:
    """A true mixture's parameters, heaviest component first, as an unconstrained fit has them."""

    def __init__(self, truth: GaussianMixtureCopula) -> None:
        self._layout = layout = Parameterisation(truth.names, truth.n_components, Structure())
        params = layout.to_params(layout.near(truth._mixture))
        self._aligner = Aligner(layout, params)
        self.truth = dict(zip(layout.labels, params, strict=True))

    def estimates(self, copula: GaussianMixtureCopula) -> dict[str, float]:
        """Return a fit's parameters with the true components' labels; none if its shape differs."""
        if copula.means.shape != (self._layout.k, self._layout.d):
            return {}
        params = self._aligner.params(self._layout.near(copula._mixture))
        return dict(zip(self.truth, params, strict=True))
