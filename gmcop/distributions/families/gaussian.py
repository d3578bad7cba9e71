"""The Gaussian copula."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gmcop._arguments import as_floats, check_count
from gmcop._types import Booleans, Floats
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families._family import Family
from gmcop.distributions.mixture import GaussianMixtureCopula


class GaussianCopula(Family):
    """The Gaussian copula. Its probabilities are those of a mixture with one component.

    Parameters
    ----------
    correlation : float or array_like of shape (d, d)
        A correlation matrix, or the correlation of every pair.
    dim : int, optional
        The number of columns for a single correlation; 2 by default.
    names : list of str, optional
    """

    def __init__(
        self, correlation: ArrayLike, dim: int | None = None, *, names: Sequence[str] | None = None
    ) -> None:
        matrix = _as_correlation_matrix(correlation, dim)
        super().__init__(len(matrix), names)
        self._mixture = GaussianMixtureCopula([1.0], np.zeros((1, self.dim)), matrix[None])

    def __repr__(self) -> str:
        matrix = self.correlation
        if self.dim > 1 and np.ptp(matrix[np.triu_indices(self.dim, 1)]) == 0:
            return f"GaussianCopula({matrix[0, 1]}, dim={self.dim})"
        return f"GaussianCopula({matrix.tolist()})"

    @property
    def correlation(self) -> Floats:
        """The correlation matrix."""
        return self._mixture.correlations[0]

    def _marginal(self, indices: list[int]) -> Self:
        marginal = super()._marginal(indices)
        marginal._mixture = self._mixture._marginal(indices)
        return marginal

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        factor = np.linalg.cholesky(self.correlation)
        return special.ndtr(generator.standard_normal((size, self.dim)) @ factor.T)

    def _log_box(self, box: Box) -> Floats:
        return self._mixture._log_box(box)

    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        rho = self.correlation[0, 1]
        x, y = (e.quantile(special.ndtri, lambda q: -special.ndtri(q)) for e in (first, second))
        return np.exp((y**2 - (y - rho * x) ** 2 / (1 - rho**2)) / 2) / np.sqrt(1 - rho**2)

    def _chi_limit(self, above: Booleans) -> float:
        return 0.0

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return self._mixture._decay_rate(w, above)

    def _pair_tau(self) -> float:
        return 2 / np.pi * np.arcsin(self.correlation[0, 1])

    def _pair_rho(self) -> float:
        return 6 / np.pi * np.arcsin(self.correlation[0, 1] / 2)


def _as_correlation_matrix(correlation: ArrayLike, dim: int | None) -> Floats:
    matrix = as_floats(correlation, "correlation")
    if matrix.ndim == 0:
        size = check_count(2 if dim is None else dim, "dim", minimum=2)
        if not -1 / (size - 1) < matrix < 1:
            raise ValueError(
                f"correlation must lie strictly between {-1 / (size - 1):g} and 1 for {size} "
                f"columns, not {matrix:g}"
            )
        return np.where(np.eye(size, dtype=bool), 1.0, matrix)
    size = len(matrix) if dim is None else dim
    if matrix.shape != (size, size):
        raise ValueError(f"correlation must be a number or {size} × {size}, not {matrix.shape}")
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise ValueError("correlation must be finite and symmetric, with ones on its diagonal")
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("correlation is not positive definite")
    return matrix
