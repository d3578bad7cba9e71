"""The coefficients of tail dependence at finite levels: χ, η and λ."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmcop._arguments import check_fraction
from gmcop._types import Floats
from gmcop.distributions._inputs import Columns, Tail, as_rays
from gmcop.distributions.base import Copula, log_mean
from gmcop.distributions.box import Box, Edge
from gmcop.tails.sources import as_copula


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

    See Also
    --------
    eta, band, chi_matrix

    References
    ----------
    Coles, S., Heffernan, J. and Tawn, J. (1999). Extremes 2, 339-365.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.chi(gmcop.families.LogisticCopula(0.5), 0.9999), 3)  # 2 − √2
    0.586
    """
    return Copula.chi(as_copula(copula, columns), r, columns=columns, tail=tail)


def eta(copula: Any, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
    """Return η(r) = log P(one U > r) / log P(all U > r), with the arguments of `chi`.

    It is 1/d under independence, and tends to 1 under asymptotic dependence.

    See Also
    --------
    chi, hill_eta

    References
    ----------
    Ledford, A. W. and Tawn, J. A. (1996). Biometrika 83, 169-187.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.eta(gmcop.families.GaussianCopula(0.0), 0.99), 6)
    0.5
    """
    return Copula.eta(as_copula(copula, columns), r, columns=columns, tail=tail)


def coefficient(source: Any, diagnostic: Callable[..., Any]) -> Callable[..., Any]:
    """Return the method of a copula, a fit or a selection that answers to `chi` or to `eta`."""
    return source.chi if diagnostic is chi else source.eta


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

    See Also
    --------
    ray_probability

    References
    ----------
    Wadsworth, J. L. and Tawn, J. A. (2013). Bernoulli 19, 2689-2714.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.ray_dependence(gmcop.families.GaussianCopula(0.0), 0.3, 0.99), 6)
    1.0
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    rays, single = as_rays(w, copula.names)
    largest = rays.max(axis=1, keepdims=True)
    level = check_fraction(r, "r")
    edge = Edge.at(np.array(level)).where(
        rays == largest, exponential_edge(-np.log1p(-level) * rays / largest)
    )
    joint, sides = copula._log_event(Box.extreme(edge, above), np.full(len(rays), copula.dim))
    margin = log_mean(sides, rays == largest)
    with np.errstate(invalid="ignore", divide="ignore"):
        return copula._deliver(largest[:, 0] * joint / margin, "w", ray_labels(rays), single)


def exponential_edge(x: Floats) -> Edge:
    """Return the levels of the values `x` of a standard exponential."""
    return Edge(-np.expm1(-x), np.exp(-x))


def ray_labels(rays: Floats) -> Floats:
    """Return the abscissae of rays: with two columns, the first one's share."""
    return rays[:, 0] if rays.shape[1] == 2 else rays
