"""The forms of one correlation matrix: free, following a graph, or from factors.

Each links three things: the matrix, the parameters that users see, and the optimiser's coordinates
(the free entries of X in _kernels/coordinates.pyx).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gmcop._types import Floats, Integers
from gmcop.fitting.latent import split_covariances


class Form(ABC):
    """A family of d × d correlation matrices with one parameter at each (row, column)."""

    kernel_name: str
    kind: str

    def __init__(self, d: int, rows: Integers, columns: Integers) -> None:
        self.d, self.rows, self.columns = d, rows, columns
        self.size = len(rows)

    def subscripts(self, names: Sequence[str]) -> list[str]:
        """Return what tells the parameters apart in their labels."""
        return [f"{names[b]},{names[a]}" for a, b in zip(self.rows, self.columns, strict=True)]

    def lower(self, values: Floats) -> Floats:
        """Return the matrix with ``values`` at the free entries and zeros elsewhere."""
        matrix = np.zeros((self.d, self.d))
        matrix[self.rows, self.columns] = values
        return matrix

    @abstractmethod
    def correlation(self, params: Floats) -> Floats:
        """Return the matrix; raise LinAlgError if ``params`` lie outside the family."""

    @abstractmethod
    def chain(self, params: Floats, by_correlation: Floats) -> Floats:
        """Turn derivatives in the matrix (..., d, d; zero diagonal) into those in ``params``."""

    @abstractmethod
    def room(self, params: Floats) -> Floats:
        """Return how far each parameter can surely move, alone, and stay inside the family."""

    @abstractmethod
    def to_params(self, coordinates: Floats) -> Floats:
        """Return the parameters at the optimiser's coordinates."""

    @abstractmethod
    def to_coordinates(self, params: Floats) -> Floats:
        """Return the optimiser's coordinates of the parameters."""

    @abstractmethod
    def near(self, correlations: Floats) -> Floats:
        """Return coordinates close to each of a stack of matrices, as starting points."""


class FreeForm(Form):
    """Any correlation matrix. The parameters are the correlations."""

    kernel_name = "cholesky"
    kind = "corr"

    def __init__(self, d: int) -> None:
        columns, rows = np.triu_indices(d, 1)
        super().__init__(d, rows, columns)

    def correlation(self, params: Floats) -> Floats:
        lower = self.lower(params)
        matrix = np.eye(self.d) + lower + lower.T
        np.linalg.cholesky(matrix)
        return matrix

    def chain(self, params: Floats, by_correlation: Floats) -> Floats:
        return 2.0 * by_correlation[..., self.rows, self.columns]

    def room(self, params: Floats) -> Floats:
        return np.full(self.size, np.linalg.eigvalsh(self.correlation(params))[0])

    def to_params(self, coordinates: Floats) -> Floats:
        root = np.eye(self.d) + self.lower(coordinates)
        return split_covariances(root @ root.T)[1][self.rows, self.columns]

    def to_coordinates(self, params: Floats) -> Floats:
        return self.near(self.correlation(params))

    def near(self, correlations: Floats) -> Floats:
        roots = np.linalg.cholesky(correlations)
        return roots[..., self.rows, self.columns] / roots[..., self.rows, self.rows]


class GraphForm(Form):
    """Zero precision off a graph. The parameters are the partial correlations on its edges."""

    kernel_name = "graph"
    kind = "pcorr"

    def __init__(self, d: int, edges: set[tuple[int, int]]) -> None:
        columns, rows = np.array(sorted(edges), dtype=np.int64).reshape(-1, 2).T
        super().__init__(d, rows, columns)

    def _covariance(self, params: Floats) -> Floats:
        lower = self.lower(params)
        inverse_root = np.linalg.inv(np.linalg.cholesky(np.eye(self.d) - lower - lower.T))
        return inverse_root.T @ inverse_root

    def correlation(self, params: Floats) -> Floats:
        return split_covariances(self._covariance(params))[1]

    def chain(self, params: Floats, by_correlation: Floats) -> Floats:
        # With A the covariance and G the derivative in it, a partial correlation's is 2 A G A.
        covariance = self._covariance(params)
        sds, correlation = split_covariances(covariance)
        diagonal = np.einsum("...ab,ab->...a", by_correlation, correlation)
        by_covariance = (by_correlation - diagonal[..., None] * np.eye(self.d)) / np.outer(sds, sds)
        return 2.0 * (covariance @ by_covariance @ covariance)[..., self.rows, self.columns]

    def room(self, params: Floats) -> Floats:
        return np.full(self.size, np.linalg.eigvalsh(np.eye(self.d) - self.lower(params))[0])

    def to_params(self, coordinates: Floats) -> Floats:
        return coordinates

    def to_coordinates(self, params: Floats) -> Floats:
        return params

    def near(self, correlations: Floats) -> Floats:
        partial = -split_covariances(np.linalg.inv(correlations).astype(float))[1]
        on_edges = partial[..., self.rows, self.columns]
        kept = np.zeros_like(partial)
        kept[..., self.rows, self.columns] = on_edges
        # Dropping entries can spoil positive definiteness: shrink until it is no worse than before.
        room = np.linalg.eigvalsh(partial)[..., -1:] + 1.0
        used = np.linalg.eigvalsh(kept, UPLO="L")[..., -1:]
        limit = np.maximum(room, 0.9)
        return on_edges * limit / np.maximum(used, limit)


class FactorForm(Form):
    """Loadings L (lower triangular, which fixes the rotation) with L L' off the diagonal."""

    kernel_name = "factors"
    kind = "loading"

    def __init__(self, d: int, factors: int) -> None:
        columns, rows = np.triu_indices(factors, 0, d)
        super().__init__(d, rows, columns)
        self.factors = factors

    def subscripts(self, names: Sequence[str]) -> list[str]:
        return [f"{names[a]},f{b + 1}" for a, b in zip(self.rows, self.columns, strict=True)]

    def _uniqueness(self, params: Floats) -> Floats:
        uniqueness = 1.0 - np.bincount(self.rows, params**2).astype(float)
        if not (uniqueness > 0.0).all():
            raise np.linalg.LinAlgError("a column's squared loadings sum to one or more")
        return uniqueness

    def correlation(self, params: Floats) -> Floats:
        loadings = self.lower(params)
        return split_covariances(loadings @ loadings.T + np.diag(self._uniqueness(params)))[1]

    def chain(self, params: Floats, by_correlation: Floats) -> Floats:
        return 2.0 * (by_correlation @ self.lower(params))[..., self.rows, self.columns]

    def room(self, params: Floats) -> Floats:
        return 0.4 * self._uniqueness(params)[self.rows]

    def to_params(self, coordinates: Floats) -> Floats:
        signs = np.where(np.diag(self.lower(coordinates)) < 0.0, -1.0, 1.0)
        # The cap leaves room for differences around a uniqueness that has run to zero.
        communality = np.bincount(self.rows, coordinates**2)
        scales = np.sqrt(np.maximum(1.0, 1e-9 * communality) + communality)
        return coordinates * signs[self.columns] / scales[self.rows]

    def to_coordinates(self, params: Floats) -> Floats:
        return params / np.sqrt(self._uniqueness(params))[self.rows]

    def near(self, correlations: Floats) -> Floats:
        # Probabilistic principal components, rotated to a lower triangle.
        values, vectors = np.linalg.eigh(correlations)
        noise = values[..., : -self.factors].mean(axis=-1, keepdims=True)
        lengths = np.sqrt(np.maximum(values[..., -self.factors :] - noise, 0.01))
        loadings = vectors[..., -self.factors :] * lengths[..., None, :]
        rotated = np.linalg.qr(loadings.mT).R.mT
        uniqueness = np.maximum(1.0 - (rotated**2).sum(axis=-1), 0.02)
        return rotated[..., self.rows, self.columns] / np.sqrt(uniqueness[..., self.rows])
