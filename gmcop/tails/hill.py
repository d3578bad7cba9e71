"""The Ledford–Tawn estimate of η from data, and the extrapolation of χ that it implies.

On exponential margins T = min X has P(T > t) ≈ c exp(−t/η) for large t, so η is the mean excess
of T over a high threshold. That is Hill's estimator on Pareto margins.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmcop._arguments import check_fraction, check_levels
from gmcop._types import Booleans, Floats
from gmcop.distributions._inputs import Columns, Tail
from gmcop.tails.sources import as_empirical


def hill_eta(
    data: Any, fraction: ArrayLike = 0.05, *, columns: Columns = None, tail: Tail = "upper"
) -> Any:
    """Estimate the limit of η by Hill's estimator, held at its upper bound of 1.

    Parameters
    ----------
    data : table of data or EmpiricalCopula
    fraction : float or array_like
        The share of the rows, those most extreme in all columns at once, that the estimate uses.
        Give several to see where it is stable. It is NaN if that is less than one row.
    columns, tail
        As in `chi`.

    Returns
    -------
    float or ndarray
        In the shape of `fraction`.

    See Also
    --------
    eta, hill_chi

    References
    ----------
    Ledford, A. W. and Tawn, J. A. (1996). Biometrika 83, 169-187.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.hill_eta(gmcop.datasets.leeds(), columns=["NO2", "NO"]), 1)
    0.9
    """
    copula, above = as_empirical(data, columns)._corner(columns, tail)
    fractions = check_levels(fraction, "fraction")

    def estimate(u: Floats, weights: Floats) -> Floats:
        minima = _Minima(u, weights, above)
        return np.array([minima.fit(share)[1] for share in fractions.ravel()])

    return copula._deliver(copula._map_levels(estimate), "fraction", fractions, fractions.ndim == 0)


def hill_chi(
    data: Any,
    r: ArrayLike,
    *,
    fraction: float = 0.05,
    columns: Columns = None,
    tail: Tail = "upper",
) -> Any:
    """Estimate χ(r), extrapolating beyond the threshold of `hill_eta` at the rate that it finds.

    Below that threshold the result is the observed joint share over 1 − r. The arguments are
    those of `hill_eta` and `chi`.
    """
    copula, above = as_empirical(data, columns)._corner(columns, tail)
    levels, share = check_levels(r), check_fraction(fraction, "fraction")
    t = -np.log1p(-levels.ravel())

    def estimate(u: Floats, weights: Floats) -> Floats:
        minima = _Minima(u, weights, above)
        threshold, eta = minima.fit(share)
        if np.isnan(eta):
            return np.full(t.shape, np.nan)
        decay = np.maximum(t - threshold, 0) / eta
        return np.minimum(minima.share_above(np.minimum(t, threshold)) * np.exp(t - decay), 1)

    return copula._deliver(copula._map_levels(estimate), "r", levels, levels.ndim == 0)


class _Minima:
    """The weighted values of T, in increasing order."""

    def __init__(self, u: Floats, weights: Floats, above: Booleans) -> None:
        used = weights > 0
        values = -np.log1p(-np.where(above, u, 1 - u).min(axis=1)[used])
        order = values.argsort()
        self.values, self.weights = values[order], weights[used][order]
        self.mass_from = np.append(self.weights[::-1].cumsum()[::-1], 0)

    def share_above(self, t: Floats) -> Floats:
        return self.mass_from[self.values.searchsorted(t, side="right")] / self.mass_from[0]

    def fit(self, fraction: float) -> tuple[float, float]:
        """Return the lowest threshold that at most `fraction` of the rows exceed, and η."""
        if not len(self.values):
            return np.nan, np.nan
        # The allowance keeps 0.29 × 100 from rounding down to 28 rows.
        allowed = fraction * self.mass_from[0] * (1 + 1e-12)
        threshold = self.values[np.argmax(self.mass_from[1:] <= allowed)]
        beyond = slice(self.values.searchsorted(threshold, side="right"), None)
        weights = self.weights[beyond]
        if not len(weights):
            return threshold, np.nan
        return threshold, min((self.values[beyond] - threshold) @ weights / weights.sum(), 1.0)
