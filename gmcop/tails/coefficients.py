"""The coefficients of tail dependence at finite levels: χ, η and λ."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmcop._arguments import check_fraction, check_levels
from gmcop._types import Booleans, Floats
from gmcop.distributions._inputs import Columns, Tail, as_rays
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box, Edge
from gmcop.tails._shapes import as_copula, deliver


def chi(copula: Any, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
    """Return χ(r) = P(all U > r) / P(one U > r): how often all are extreme when one is.

    Parameters
    ----------
    copula : Copula, fit or table of data
        Data stand for their `EmpiricalCopula`. There P(one U > r) is the observed share, averaged
        over the columns, and the result is NaN where no row exceeds r in every column.
    r : float or array_like
        Levels strictly between 0 and 1.
    columns : list of str or int, optional
        Two or more columns; all by default.
    tail : {"upper", "lower"}, or a list or dict of these by column
        In a lower tail, U > r becomes U ≤ 1 − r, so r is near 1 for either tail.

    Returns
    -------
    float or ndarray
        In the shape of `r`.
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    levels = check_levels(r)
    joint, margin = _log_diagonal(copula, levels, above)
    return deliver(copula, conditional(joint, margin), "r", levels, levels.ndim == 0)


def eta(copula: Any, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
    """Return η(r) = log P(one U > r) / log P(all U > r), with the arguments of `chi`.

    It is 1/d under independence, and tends to 1 under asymptotic dependence.
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    levels = check_levels(r)
    joint, margin = _log_diagonal(copula, levels, above)
    with np.errstate(invalid="ignore", divide="ignore"):
        return deliver(copula, margin / joint, "r", levels, levels.ndim == 0)


def ray_dependence(
    copula: Any, w: ArrayLike, r: float, *, columns: Columns = None, tail: Tail = "upper"
) -> Any:
    """Return λ(w, r), the rate at which the joint tail decays in the direction `w`.

    With m = max(w), λ(w, r) = m log P(all Uᵢ > 1 − (1 − r)^(wᵢ/m)) / log P(one U > r). It is 1
    under independence, and tends to m under asymptotic dependence.

    Parameters
    ----------
    copula, columns, tail
        As in `chi`.
    w : array_like of shape (d,) or (m, d)
        Non-negative directions that sum to one. With two columns, a number or a flat list gives
        the first column's share w of (w, 1 − w).
    r : float
        The level of the most extreme column.

    Returns
    -------
    float or ndarray
        One value for each direction.
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    rays, single = as_rays(w, copula.names)
    largest = rays.max(axis=1, keepdims=True)
    level = check_fraction(r, "r")
    edge = Edge.at(np.array(level)).where(
        rays == largest, exponential_edge(-np.log1p(-level) * rays / largest)
    )
    joint, sides = copula._log_event(extreme_corner(edge, above), np.full(len(rays), copula.dim))
    margin = _log_mean(sides, rays == largest)
    with np.errstate(invalid="ignore", divide="ignore"):
        return deliver(copula, largest[:, 0] * joint / margin, "w", ray_labels(rays), single)


def extreme_corner(levels: Edge, above: Booleans) -> Box:
    """Return U > level in the upper tails and U ≤ 1 − level in the lower ones."""
    return Box.beyond(levels, True).reflected(~above)


def exponential_edge(x: Floats) -> Edge:
    """Return the levels of the values `x` of a standard exponential."""
    return Edge(-np.expm1(-x), np.exp(-x))


def ray_labels(rays: Floats) -> Floats:
    """Return the abscissae of rays: with two columns, the first one's share."""
    return rays[:, 0] if rays.shape[1] == 2 else rays


def conditional(log_joint: Floats, log_given: Floats) -> Floats:
    """Return the ratio of two probabilities, which is NaN if both are zero."""
    with np.errstate(invalid="ignore"):
        return np.exp(np.minimum(log_joint - log_given, 0))


def _log_diagonal(copula: Copula, levels: Floats, above: Booleans) -> tuple[Floats, Floats]:
    edge = Edge.at(np.repeat(levels.reshape(-1, 1), copula.dim, axis=1))
    joint, sides = copula._log_event(extreme_corner(edge, above), np.full(levels.size, copula.dim))
    return joint, _log_mean(sides, np.ones(copula.dim, dtype=bool))


def _log_mean(logs: Floats, used: Booleans) -> Floats:
    """Return the log of the mean over the marked columns. It is exact if they are equal."""
    logs = np.where(used, logs, -np.inf)
    top = logs.max(axis=-1)
    with np.errstate(invalid="ignore"):
        return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1) / used.sum(axis=-1))
