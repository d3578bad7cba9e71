"""The covariance of the parameters, with the directions in which the likelihood is flat.

Each parameter is measured in a natural unit, over which a quadratic could at best describe the
likelihood. A direction is flat if the standard error along it exceeds that unit. It then gets a
large variance of its own, so that whatever does not move along it keeps an ordinary error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmcop._types import Booleans, Floats
from gmcop.data.resampling import serial_dependence
from gmcop.fitting.boundaries import pulled_inside, separated
from gmcop.fitting.influence import Influence
from gmcop.fitting.parameters import Parameterisation

if TYPE_CHECKING:
    from gmcop.fitting.model import GaussianMixtureCopulaModel

METHODS = {
    "ranks": "sandwich with the rank term",
    "hessian": "inverse Hessian",
    "hac": "HAC sandwich",
}

# Information, in natural units, below which a direction is flat, and below which it is none.
_FLAT = 1.0
_NONE = 1e-4


@dataclass(frozen=True, eq=False)
class Covariance:
    """The uncertainty of a fit, in the parameters that users see.

    Attributes
    ----------
    matrix : ndarray of shape (p, p)
        Always finite and positive semi-definite.
    flat_part : ndarray of shape (p, p)
        The part of `matrix` that lies along flat directions.
    centre : ndarray of shape (p,)
        Where derivatives are taken: the estimate, or a point just inside if it is on a boundary.
    units : ndarray of shape (p,)
        The parameters' natural units.
    separated : ndarray of shape (p,)
        Marks the means and standard deviations of components that do not overlap.
    indefinite : bool
        The likelihood curves upward in some direction that changes the copula.
    window : int or None
        The rows in the HAC kernel.
    """

    matrix: Floats
    flat_part: Floats
    centre: Floats
    units: Floats
    separated: Booleans
    indefinite: bool
    window: int | None

    @cached_property
    def errors(self) -> Floats:
        """The standard errors."""
        return np.sqrt(np.diag(self.matrix))

    def propagate(self, gradients: Floats) -> tuple[Floats, Booleans]:
        """Return the errors of functions with these gradients (m, p), and which are mostly flat."""
        whole, flat = (
            ((gradients @ part) * gradients).sum(axis=1) for part in (self.matrix, self.flat_part)
        )
        return np.sqrt(np.maximum(whole, 0.0)), flat > 0.5 * whole


def estimate_covariance(
    model: "GaussianMixtureCopulaModel", params: Floats, cov_type: str
) -> Covariance:
    """Return the covariance of `params`, the model's estimate, by one of `METHODS`."""
    sample, layout = model.sample, model._layout
    centre = pulled_inside(layout, params)
    units = natural_units(layout, centre)
    scale = np.outer(units, units)
    information = -model.hessian(centre) * scale
    curvatures, axes = np.linalg.eigh(information)
    flat, indefinite = curvatures < _FLAT, False
    if flat.any():
        outer = influence(model, centre, ranks=False).variance() * scale
        if len(model._surface) > 2 * layout.size:
            curvatures, axes = _axes_apart_from_null(information, outer)
        flat, indefinite = curvatures < _FLAT, bool((curvatures < -_FLAT).any())
        # Where the Hessian says nothing, the scores still measure how fast the copula changes.
        expected = np.maximum(((outer @ axes) * axes).sum(axis=0), _NONE)
        curvatures = np.where(flat, np.maximum(curvatures, expected), curvatures)

    window = _window(model) if cov_type == "hac" else None
    if cov_type == "hessian":
        inner = np.diag(1.0 / curvatures)
    else:
        values = influence(model, centre, ranks=cov_type == "ranks" or not sample.uniform)
        meat = values.variance() if window is None else values.long_run_variance(window)
        inner = axes.T @ (meat * scale) @ axes / np.outer(curvatures, curvatures)
        # A sandwich is 0 / 0 along a flat direction, and could come out small.
        inner += np.diag(flat * np.maximum(1.0 / curvatures - np.diag(inner), 0.0))
    axes = axes * units[:, None]
    matrix = axes @ inner @ axes.T
    flat_part = axes[:, flat] @ inner[np.ix_(flat, flat)] @ axes[:, flat].T
    # Across a gap the likelihood is jagged: sharply curved at each peak, but level over many.
    apart = separated(layout, params, sample.weights @ ~np.isnan(sample.u))
    extra = np.diag(apart * np.maximum(units**2 - np.diag(matrix), 0.0))
    matrix = (matrix + matrix.T) / 2.0 + extra
    return Covariance(matrix, flat_part + extra, centre, units, apart, indefinite, window)


def influence(model: "GaussianMixtureCopulaModel", params: Floats, *, ranks: bool) -> Influence:
    """Return the influence values of the model's rows."""
    return Influence(model.sample, model._layout, params, model._rows(params)[1], ranks=ranks)


def natural_units(layout: Parameterisation, params: Floats) -> Floats:
    """Return the change in each parameter that is one unit of logit, log, Fisher's z or spread."""
    kinds, units = np.array(layout.kinds), np.ones(layout.size)
    weights, sds = params[kinds == "weight"], params[kinds == "sd"]
    correlations = np.isin(kinds, ("corr", "pcorr"))
    units[kinds == "weight"] = weights * (1.0 - weights)
    units[kinds == "mean"] = np.hypot(1.0, sds)
    units[kinds == "sd"] = sds
    units[correlations] = 1.0 - params[correlations] ** 2
    return units


def _axes_apart_from_null(information: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """Return curvatures and axes, setting apart the directions that move no row's density.

    Two equal components can part in many ways that change nothing to first order. The Hessian is
    noise of either sign there, while the scores' outer product is exactly zero.
    """
    sizes, directions = np.linalg.eigh(outer)
    null, rest = directions[:, sizes < _NONE], directions[:, sizes >= _NONE]
    curvatures, axes = np.linalg.eigh(rest.T @ information @ rest)
    return np.concatenate([np.zeros(null.shape[1]), curvatures]), np.hstack([null, rest @ axes])


def _window(model: "GaussianMixtureCopulaModel") -> int:
    # Scores are products of columns, and can be dependent when the columns' own ranks look free.
    n = len(model.sample)
    longest = serial_dependence(model.sample)["block_length"].max()
    return int(min(max(longest, np.ceil(n ** (1 / 3))), n // 2))
