"""The Gaussian mixture that lies behind a copula, on its own scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import softmax

from gmcop._arguments import as_floats
from gmcop._kernels import margins, orthant_edges
from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.orthant import Plan, Probabilities, log_mixture_rectangle
from gmcop._types import Floats
from gmcop.distributions.box import Edge


class Rows(NamedTuple):
    """Each row's log copula density (n,) and latent point (n, d), which is NaN where missing."""

    log_density: Floats
    latent: Floats


class Mixture(NamedTuple):
    """Weights (k,), means and standard deviations (k, d), and correlations (k, d, d)."""

    weights: Floats
    means: Floats
    sds: Floats
    correlations: Floats

    @classmethod
    def from_covariances(cls, weights: Floats, means: Floats, covariances: Floats) -> "Mixture":
        """Split covariances into standard deviations and exactly symmetric correlations."""
        sds = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        scaled = covariances / (sds[:, :, None] * sds[:, None, :])
        return cls(weights, means, sds, with_unit_diagonal(scaled))

    @property
    def covariances(self) -> Floats:
        """The covariance matrices, (k, d, d)."""
        return self.correlations * (self.sds[:, :, None] * self.sds[:, None, :])

    @property
    def precisions(self) -> Floats:
        """The inverses of the correlation matrices, with entries that are only rounding as zero."""
        inverse = np.linalg.inv(self.correlations)
        inverse = (inverse + inverse.mT) / 2
        noise = np.minimum(16 * np.finfo(float).eps * np.linalg.cond(self.correlations, 1), 1e-9)
        scale = np.sqrt(np.diagonal(inverse, axis1=1, axis2=2))
        floor = noise[:, None, None] * (scale[:, :, None] * scale[:, None, :])
        return np.where(np.abs(inverse) < floor, 0.0, inverse)

    def take(self, columns: Sequence[int]) -> "Mixture":
        """Return the mixture of some columns."""
        index = np.asarray(columns, dtype=np.intp)
        block = self.correlations.take(index, 1).take(index, 2)
        return Mixture(self.weights, self.means.take(index, 1), self.sds.take(index, 1), block)

    def centred(self) -> "Mixture":
        """Return the mixture shifted so that its heaviest component has mean zero."""
        means = self.means - self.means[self.weights.argmax()]
        return Mixture(self.weights, means, self.sds, self.correlations)

    def components(self, chosen: ArrayLike) -> "Mixture":
        """Return some components, in the order given, with their weights rescaled."""
        j = np.asarray(chosen)
        weights = self.weights[j]
        return Mixture(weights / weights.sum(), self.means[j], self.sds[j], self.correlations[j])

    def log_likelihood(self, data: Likelihood) -> float:
        """Return the copula's log-likelihood of a table."""
        return data.value_and_gradient(*self)[0]

    def gradient(self, data: Likelihood) -> tuple[Floats, Floats, Floats, Floats]:
        """Return its derivatives in the logits, means, log sds and correlations."""
        return data.value_and_gradient(*self)[1:]

    def at_rows(self, data: Likelihood) -> Rows:
        """Evaluate the copula at each row of a table."""
        return Rows(*data.rows(*self))

    def copula_logpdf(self, u: Floats) -> Floats:
        """Return the copula's log density at points (n, d) of the closed cube."""
        inside = ((u > 0) & (u < 1)).all(axis=1)
        result = np.where(np.isnan(u).any(axis=1), np.nan, np.where(inside, 0.0, -np.inf))
        if inside.any() and u.shape[1] > 1:
            result[inside] = self.at_rows(Likelihood(u[inside])).log_density
        return result

    def log_rectangle(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        rtol: float | None,
        plan: Plan | None = None,
        *,
        keep_plan: bool = False,
    ) -> Probabilities:
        """Return log P(lower < Y < upper) for bounds (n, d), as `log_mixture_rectangle` does."""
        return log_mixture_rectangle(lower, upper, *self, rtol=rtol, plan=plan, keep_plan=keep_plan)

    def margin(self, column: int) -> tuple[Floats, Floats, Floats]:
        """Return the weights, means and standard deviations of one column."""
        return self.weights, self.means[:, column], self.sds[:, column]

    def quantiles(self, edge: Edge) -> Floats:
        """Move levels (n, d) to this scale, each through its nearer tail."""
        return orthant_edges.quantiles(*edge, self.weights, self.means, self.sds)

    def levels(self, y: Floats) -> Edge:
        """Move points (n, d) of this scale to the unit cube."""
        log_u = np.empty_like(y)
        log_q = np.empty_like(y)
        for column in range(y.shape[1]):
            log_u[:, column] = margins.logcdf(y[:, column], *self.margin(column))
            log_q[:, column] = margins.logsf(y[:, column], *self.margin(column))
        u, q = np.exp(log_u), np.exp(log_q)
        return Edge(np.where(u < q, u, 1 - q), np.where(u < q, 1 - u, q))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw independent points, (size, d)."""
        labels = rng.choice(len(self.weights), size, p=self.weights)
        y = rng.standard_normal((size, self.means.shape[1]))
        for j, factor in enumerate(np.linalg.cholesky(self.correlations)):
            rows = labels == j
            y[rows] = self.means[j] + self.sds[j] * (y[rows] @ factor.T)
        return y

    def given_first(self, y: Floats) -> "Mixture":
        """Return the mixture of the remaining columns, given that the first ones equal `y`."""
        m = len(y)
        factors = np.linalg.cholesky(self.correlations) * self.sds[:, :, None]
        z = solve_triangular(factors[:, :m, :m], (y - self.means[:, :m])[..., None], lower=True)
        log_scale = np.log(np.diagonal(factors, axis1=1, axis2=2)[:, :m]).sum(axis=1)
        weights = softmax(np.log(self.weights) - 0.5 * (z**2).sum(axis=(1, 2)) - log_scale)
        means = self.means[:, m:] + (factors[:, m:, :m] @ z)[..., 0]
        return Mixture.from_covariances(weights, means, factors[:, m:, m:] @ factors[:, m:, m:].mT)


def with_unit_diagonal(matrices: Floats) -> Floats:
    """Return a stack of matrices made exactly symmetric, with ones on the diagonal."""
    result = (matrices + matrices.mT) / 2
    diagonal = np.arange(matrices.shape[1])
    result[:, diagonal, diagonal] = 1
    return result


def checked_mixture(weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> Mixture:
    """Return the mixture that a user's parameters describe, or say what is wrong with them."""
    given = {"weights": weights, "means": means, "covariances": covariances}
    arrays = {name: as_floats(values, name) for name, values in given.items()}
    _check_shapes(*arrays.values())
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            place = np.argwhere(~np.isfinite(array))[0].tolist()
            raise ValueError(f"{name} must be finite, but {name}{place} is {array[tuple(place)]}")
    _check_covariances(arrays["covariances"])
    mixture = Mixture.from_covariances(
        _normalised(arrays["weights"]), arrays["means"], arrays["covariances"]
    )
    for j, least in enumerate(np.linalg.eigvalsh(mixture.correlations)[:, 0]):
        # Below this, rounding decides the sign, and a reordered Cholesky factor may not exist.
        if least <= 1e-15 * mixture.means.shape[1]:
            raise ValueError(
                f"covariances[{j}] is not positive definite: the smallest eigenvalue of its "
                f"correlation matrix is {least:.3g}"
            )
    return mixture


def _check_shapes(weights: Floats, means: Floats, covariances: Floats) -> None:
    if weights.ndim != 1 or not len(weights):
        raise ValueError(f"weights must have shape (k,), one for each component: {weights.shape}")
    k = len(weights)
    if means.ndim != 2 or len(means) != k:
        raise ValueError(f"means must have shape ({k}, d), a row for each weight: {means.shape}")
    d = means.shape[1]
    if d < 2:
        raise ValueError(f"means must have at least two columns to define a copula, not {d}")
    if covariances.shape != (k, d, d):
        raise ValueError(f"covariances must have shape {(k, d, d)}, not {covariances.shape}")


def _normalised(weights: Floats) -> Floats:
    if (weights <= 0).any():
        j = int(weights.argmin())
        raise ValueError(
            f"weights must be positive, but weights[{j}] is {weights[j]:g}; leave out a component "
            "that has no weight"
        )
    total = weights.sum()
    if abs(total - 1) > 1e-8:
        raise ValueError(f"weights must sum to one, not {total:.10g}; divide them by their sum")
    return weights / total if abs(total - 1) > 1e-15 else weights


def _check_covariances(covariances: Floats) -> None:
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    if (variances <= 0).any():
        j, i = np.argwhere(variances <= 0)[0]
        raise ValueError(
            f"covariances[{j}] is not positive definite: its variance [{i}, {i}] is "
            f"{variances[j, i]:g}"
        )
    sds = np.sqrt(variances)
    uneven = np.abs(covariances - covariances.mT) > 1e-8 * sds[:, :, None] * sds[:, None, :]
    if uneven.any():
        j, row, column = np.argwhere(uneven)[0]
        raise ValueError(
            f"covariances[{j}] is not symmetric: entries [{row}, {column}] and [{column}, {row}] "
            "differ"
        )
