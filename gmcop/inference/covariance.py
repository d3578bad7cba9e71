"""The covariance of the parameters, with the directions in which the likelihood is flat.

Each parameter is measured in a natural unit, over which a quadratic could at best describe the
likelihood. A direction is flat if the standard error along it exceeds that unit. It then gets a
large variance of its own, so that whatever does not move along it keeps an ordinary error.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import block_diag, null_space, orth
from scipy.sparse import csr_array

from gmcop._parallel import ONE_BLAS_THREAD
from gmcop._types import Booleans, Floats
from gmcop.data.resampling import serial_dependence
from gmcop.data.sample import Sample
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface
from gmcop.inference.boundaries import pulled_inside
from gmcop.inference.gaps import Gaps, find_gaps
from gmcop.inference.hessian import hessian
from gmcop.inference.influence import COARSER, Influence

METHODS = {
    "ranks": "sandwich with the rank term",
    "hessian": "inverse Hessian",
    "hac": "HAC sandwich",
}

# Information, in natural units, below which a direction is flat, and below which it is none.
_FLAT = 1.0
_NONE = 1e-4
# Matrices this small gain nothing from BLAS's threads.
_FEW_PARAMETERS = 200


@dataclass(frozen=True, eq=False)
class Covariance:
    """The uncertainty of a fit, in the parameters that users see.

    Attributes
    ----------
    matrix : ndarray of shape (p, p)
        Always finite and positive semi-definite.
    flat_part : ndarray of shape (p, p)
        The part of `matrix` that lies along flat directions, or that widens a gap.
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
    sample: Sample, layout: Parameterisation, params: Floats, cov_type: str
) -> Covariance:
    """Return the covariance of `params`, an estimate, by one of `METHODS`."""
    with ONE_BLAS_THREAD if layout.size <= _FEW_PARAMETERS else nullcontext():
        return _estimate(sample, layout, params, cov_type)


def _estimate(
    sample: Sample, layout: Parameterisation, params: Floats, cov_type: str
) -> Covariance:
    surface, centre = Surface.of(sample), pulled_inside(layout, params)
    units, latent = natural_units(layout, centre), surface.by_row(layout.mixture(centre)).latent
    gaps = find_gaps(sample, layout, centre, latent)
    influence = partial(Influence, sample, layout, centre, gaps=gaps)
    steady = surface  # the rows that are clear of every gap
    if not gaps.steady.all():
        steady = surface.reweighted(surface.place[gaps.steady], sample.weights[gaps.steady])
    information, p = -hessian(steady.coarser(COARSER), layout, centre), layout.size

    # The estimate moves by `counted` times the mean memberships, and along `free` by the score.
    fixed = np.vstack([gaps.totals, np.eye(p)[gaps.held]]) * units
    free = units[:, None] * null_space(fixed) if len(fixed) else csr_array(np.diag(units))
    counted = units[:, None] * np.linalg.pinv(fixed)[:, : len(gaps.totals)] / sample.nobs
    curvatures, axes, flat, indefinite = _principal_axes(
        free.T @ information @ free,
        lambda: free.T @ influence(ranks=False).variance()[:p, :p] @ free,
        many_rows=len(surface) > 2 * p,
    )
    axes, m = free @ axes, len(curvatures)

    window = _window(sample) if cov_type == "hac" else None
    if cov_type == "hessian":
        memberships = gaps.memberships.T @ (gaps.memberships * sample.weights[:, None])
        inner = block_diag(np.diag(1.0 / curvatures), memberships)
    else:
        bread = np.eye(p + len(gaps.totals))[p - m :]
        bread[:m] = np.hstack([axes.T, axes.T @ -(information @ counted)]) / curvatures[:, None]
        leverage = _leverage(layout, gaps, bread[:m][~flat], axes[:, ~flat], curvatures[~flat])
        values = influence(ranks=cov_type == "ranks" or not sample.uniform, leverage=leverage)
        meat = values.variance() if window is None else values.long_run_variance(window)
        inner = bread @ meat @ bread.T
    # A sandwich is 0 / 0 along a flat direction, and could come out small.
    weak = np.flatnonzero(flat)
    inner[weak, weak] = np.maximum(inner[weak, weak], 1.0 / curvatures[weak])
    moves = np.hstack([axes, counted])
    matrix = moves @ inner @ moves.T
    extra = gaps.widenings.T @ gaps.widenings
    flat_part = axes[:, weak] @ inner[np.ix_(weak, weak)] @ axes[:, weak].T + extra
    matrix = (matrix + matrix.T) / 2.0 + extra
    return Covariance(matrix, flat_part, centre, units, gaps.separated, indefinite, window)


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


def _leverage(
    layout: Parameterisation, gaps: Gaps, bread: Floats, axes: Floats, curvatures: Floats
) -> Floats | None:
    """Return M such that |ψM|² is a row's leverage on the weights, means and standard deviations.

    A few extreme rows carry much of what is known about these, and the fit follows them, which
    shrinks their scores. As in the HC3 sandwich, dividing by one minus the leverage undoes that.
    """
    placing = np.isin(layout.kinds, ("weight", "mean", "sd")) & ~gaps.held
    if not placing.any() or not len(curvatures):
        return None
    roots = np.sqrt(curvatures)
    return (bread.T * roots) @ orth((axes[placing] / roots).T, rcond=1e-9)


def _principal_axes(
    information: Floats, outer_product: Callable[[], Floats], *, many_rows: bool
) -> tuple[Floats, Floats, Booleans, bool]:
    """Return positive curvatures, their axes, which are flat, and whether any was negative."""
    curvatures, axes = np.linalg.eigh(information)
    if (curvatures >= _FLAT).all():
        return curvatures, axes, curvatures < _FLAT, False
    outer = outer_product()
    if many_rows:
        curvatures, axes = _axes_apart_from_null(information, outer)
    flat, indefinite = curvatures < _FLAT, bool((curvatures < -_FLAT).any())
    # Where the Hessian says nothing, the scores still measure how fast the copula changes.
    expected = np.maximum(((outer @ axes) * axes).sum(axis=0), _NONE)
    return np.where(flat, np.maximum(curvatures, expected), curvatures), axes, flat, indefinite


def _axes_apart_from_null(information: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """Return curvatures and axes, setting apart the directions that move no row's density.

    Two equal components can part in many ways that change nothing to first order. The Hessian is
    noise of either sign there, while the scores' outer product is exactly zero.
    """
    sizes, directions = np.linalg.eigh(outer)
    null, rest = directions[:, sizes < _NONE], directions[:, sizes >= _NONE]
    curvatures, axes = np.linalg.eigh(rest.T @ information @ rest)
    return np.concatenate([np.zeros(null.shape[1]), curvatures]), np.hstack([null, rest @ axes])


def _window(sample: Sample) -> int:
    # Scores are products of columns, and can be dependent when the columns' own ranks look free.
    n = len(sample)
    longest = serial_dependence(sample)["block_length"].max()
    return int(min(max(longest, np.ceil(n ** (1 / 3))), n // 2))
