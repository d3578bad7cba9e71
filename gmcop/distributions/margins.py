"""The distribution of one column in its own units."""

import copy
from collections.abc import Callable
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_floats, check_number
from gmcop._types import Floats
from gmcop.distributions._inputs import as_observed
from gmcop.distributions._pareto import excess_at, fit_pareto, log_survivor
from gmcop.exceptions import DataError

_DEFAULT_EXCEEDANCES = 25
MIN_EXCEEDANCES = 10
MIN_DISTINCT = 3


class EmpiricalMargin:
    """The empirical distribution of a column, with a generalised Pareto upper tail.

    Below the threshold the i-th of n ordered values has cdf i / (n + 1), with straight lines in
    between. The cdf is therefore continuous and invertible, except that a repeated value, such as
    the zero of dry days, keeps its probability as an atom. The lower tail is not modelled: no
    probability lies below the smallest value.

    Parameters
    ----------
    values : array_like, shape (n,)
        The observations. NaN is missing.
    threshold : float, optional
        Where the tail starts, in the units of `values`. By default it holds the largest
        min(n / 10, n^(2/3)) values, but at least 25 and at most half, and never splits a tie.
    min_shape : float, default -1
        The least shape allowed, from −1 to 0. A negative shape gives the tail a finite end
        point, so 0 rules one out. Below −1 the likelihood has no maximum.
    weights : array_like, shape (n,), optional
        How many observations each value stands for.
    name : str, optional
        The column's name, for messages. A Series gives its own.

    Attributes
    ----------
    threshold, shape, scale : float
        The tail, as in ``scipy.stats.genpareto(shape, threshold, scale)``.
    nobs, n_exceedances : float
        The number of observations in all, and above the threshold.
    minimum, maximum : float
        The range of the observations.

    See Also
    --------
    JointDistribution

    References
    ----------
    Davison, A. C. and Smith, R. L. (1990). Journal of the Royal Statistical Society B 52, 393-442.

    Examples
    --------
    >>> import gmcop
    >>> gmcop.EmpiricalMargin(gmcop.datasets.leeds("winter")["NO2"]).n_exceedances
    53.0
    """

    def __init__(
        self,
        values: ArrayLike,
        *,
        threshold: float | None = None,
        min_shape: float = -1.0,
        weights: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if name is None and isinstance(values, pd.Series):
            name = values.name
        self.name = "x" if name is None else str(name)
        self._min_shape = check_number(min_shape, "min_shape")
        if not -1 <= self._min_shape <= 0:
            raise ValueError(f"min_shape must lie between -1 and 0, not {min_shape}")
        self._fixed_threshold = (
            None if threshold is None else check_number(threshold, f"threshold of {self.name!r}")
        )
        self._fit(values, weights, MIN_EXCEEDANCES, MIN_DISTINCT)

    def refit(self, values: ArrayLike, *, weights: ArrayLike | None = None) -> Self:
        """Return this margin fitted to resampled values, with the same settings.

        A default threshold is chosen afresh. One exceedance is enough here, since refusing thin
        resamples would hide the very uncertainty that resampling measures.
        """
        margin = copy.copy(self)
        margin._fit(values, weights, 0, 1)
        return margin

    def _fit(self, values: ArrayLike, weights: ArrayLike | None, least: int, distinct: int) -> None:
        levels, counts = tabulate(values, weights, self.name)
        self.nobs = float(counts.sum())
        self.minimum, self.maximum = float(levels[0]), float(levels[-1])
        fixed = self._fixed_threshold
        self.threshold = _default_threshold(levels, counts) if fixed is None else fixed
        if self.threshold < self.minimum:
            raise DataError(
                f"the threshold {self.threshold:g} of column {self.name!r} is below its smallest "
                f"value, {self.minimum:g}; give a high level in the column's own units"
            )
        tail = levels > self.threshold
        self.n_exceedances = float(counts[tail].sum())
        if self.n_exceedances < least or tail.sum() < distinct:
            raise DataError(
                f"column {self.name!r} has {self.n_exceedances:g} values ({tail.sum()} distinct) "
                f"above {self.threshold:g}, and a Pareto tail needs {MIN_EXCEEDANCES} "
                f"({MIN_DISTINCT} distinct); give a lower threshold, or a SciPy distribution "
                "as its margin"
            )
        self.shape, self.scale = fit_pareto(
            levels[tail] - self.threshold, counts[tail], self._min_shape
        )
        self._rate = self.n_exceedances / self.nobs
        x, u = knots(levels[~tail], counts[~tail], self.nobs)
        self._x = np.append(x, self.threshold)
        self._u = np.minimum(np.append(u, 1), 1 - self._rate)

    @property
    def end_point(self) -> float:
        """The largest value that the fitted tail allows: infinite unless the shape is negative."""
        return self.threshold - self.scale / self.shape if self.shape < 0 else np.inf

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        x = as_floats(x, "x")
        return np.where(x < self.threshold, self._body_cdf(x), 1 - self._tail_sf(x))[()]

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x), with full relative accuracy in the tail."""
        x = as_floats(x, "x")
        return np.where(x < self.threshold, 1 - self._body_cdf(x), self._tail_sf(x))[()]

    def ppf(self, u: ArrayLike) -> Any:
        """Return the smallest x with P(X ≤ x) ≥ u."""
        return self.isf(1 - _probabilities(u, "u"))

    def isf(self, q: ArrayLike) -> Any:
        """Return the smallest x with P(X > x) ≤ q."""
        q = _probabilities(q, "q")
        with np.errstate(divide="ignore"):
            tail = self.threshold + excess_at(np.log(q / self._rate), self.shape, self.scale)
        return np.where(q < self._rate, tail, np.interp(1 - q, self._u, self._x))[()]

    def _body_cdf(self, x: Floats) -> Floats:
        # At a repeated knot np.interp takes the last value, which is the top of the atom.
        return np.interp(x, self._x, self._u, left=0.0)

    def _tail_sf(self, x: Floats) -> Floats:
        excess = np.maximum(x - self.threshold, 0)
        return self._rate * np.exp(log_survivor(excess, self.shape, self.scale))

    def __repr__(self) -> str:
        return (
            f"<EmpiricalMargin {self.name!r}: {self.n_exceedances:g} of {self.nobs:g} values above "
            f"{self.threshold:.4g}, shape {self.shape:.3g}, scale {self.scale:.4g}>"
        )


@runtime_checkable
class _Frozen(Protocol):
    sf: Callable[..., Any]
    isf: Callable[..., Any]


@runtime_checkable
class _RandomVariable(Protocol):  # SciPy's newer kind
    ccdf: Callable[..., Any]
    iccdf: Callable[..., Any]


class SuppliedMargin:
    """A SciPy distribution, frozen or of the newer kind, behind one set of method names."""

    def __init__(self, distribution: Any, name: str) -> None:
        from scipy import stats

        kind, self._name = type(distribution).__name__, name
        families = stats.rv_continuous, stats.rv_discrete
        if (
            isinstance(distribution, families)
            and vars(stats).get(distribution.name) is distribution
        ):
            kind, distribution = distribution.name, None  # it lacks its parameters
        if isinstance(distribution, type) or not isinstance(
            distribution, _Frozen | _RandomVariable
        ):
            raise TypeError(
                f"the margin of {name!r} must be an EmpiricalMargin or a SciPy distribution with "
                f"its parameters, such as scipy.stats.gamma(2, scale=10), not {kind}"
            )
        if isinstance(distribution, _RandomVariable):
            self.sf, self.isf = distribution.ccdf, distribution.iccdf
        else:
            self.sf, self.isf = distribution.sf, distribution.isf
        # These two are not required, since only lower tails use them.
        self.cdf: Callable[..., Any] = getattr(distribution, "cdf", self._cdf_from_sf)
        inverse = getattr(distribution, "icdf", self._ppf_from_isf)
        self.ppf: Callable[..., Any] = getattr(distribution, "ppf", inverse)
        median = self.isf(0.5)
        if np.ndim(median) != 0 or not np.isfinite(median):
            raise ValueError(
                f"the margin of {name!r} has median {median}; give it one valid value for each "
                "parameter"
            )

    def _cdf_from_sf(self, x: Floats) -> Any:
        return 1 - self.sf(x)

    def _ppf_from_isf(self, u: Floats) -> Any:
        return self.isf(1 - u)

    def __getstate__(self) -> dict[str, Any]:
        # A pickled scipy.stats.Normal(mu=, sigma=) comes back as the standard normal (SciPy 1.17).
        q = np.array([0.1, 0.9])
        if not np.allclose(copy.deepcopy(self.isf)(q), self.isf(q), rtol=1e-6, atol=0):
            raise TypeError(
                f"the margin of {self._name!r} changes when it is pickled or copied, so it cannot "
                "be saved or sent to workers; use a frozen distribution, such as "
                "scipy.stats.norm(loc, scale)"
            )
        return vars(self)


def _probabilities(values: ArrayLike, argument: str) -> Floats:
    p = as_floats(values, argument)
    outside = (p < 0) | (p > 1)
    if outside.any():
        raise ValueError(f"{argument} must lie in [0, 1], not {p[outside][0]:g}")
    return p


def tabulate(values: ArrayLike, weights: ArrayLike | None, name: str) -> tuple[Floats, Floats]:
    """Return the distinct observed values in order, and the weight of each."""
    x = as_observed(values, f"column {name!r}")
    if x.ndim != 1:
        raise ValueError(f"values must be one column, not an array of shape {x.shape}")
    if np.isinf(x).any():
        row = np.isinf(x).argmax()
        raise DataError(f"column {name!r} is infinite in row {row}; correct it or make it NaN")
    w = np.ones(len(x)) if weights is None else as_floats(weights, "weights")
    if w.shape != x.shape or not (np.isfinite(w) & (w >= 0)).all():
        raise ValueError(f"weights must be {len(x)} finite, non-negative numbers, one a value")
    used = ~np.isnan(x) & (w > 0)
    levels, which = np.unique(x[used], return_inverse=True)
    if len(levels) < 2:
        raise DataError(f"column {name!r} has fewer than two distinct values; leave it out")
    return levels, np.bincount(which, w[used]).astype(np.float64)


def _default_threshold(levels: Floats, counts: Floats) -> float:
    """Return the midpoint of the gap that leaves the default number of exceedances.

    A midpoint suits rounded data, where each value stands for the interval around it.
    """
    n = counts.sum()
    wanted = min(max(min(n / 10, n ** (2 / 3)), _DEFAULT_EXCEEDANCES), n / 2)
    above = n - np.cumsum(counts)[:-1]
    enough = np.flatnonzero(above >= np.floor(wanted + 1e-6))
    gap = int(enough[-1]) if len(enough) else 0
    # A large atom, such as a detection limit, belongs to the body if the tail can do without it.
    if gap + 1 < len(above) and counts[gap + 1] > above[gap + 1] >= MIN_EXCEEDANCES:
        gap += 1
    return float(levels[gap] + (levels[gap + 1] - levels[gap]) / 2)


def knots(levels: Floats, counts: Floats, n: float) -> tuple[Floats, Floats]:
    """Return each value twice, with its first and last rank over n + 1."""
    middle = np.cumsum(counts) - (counts - 1) / 2
    spread = np.maximum(counts - 1, 0) / 2
    ranks = np.column_stack([middle - spread, middle + spread]).ravel()
    return np.repeat(levels, 2), ranks / (n + 1)
