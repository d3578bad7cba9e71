"""What every copula offers, built on the probability of a rectangle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._types import Booleans, Floats, Integers, Seed
from gmcop.data.columns import resolve_columns
from gmcop.distributions._at_least import disjoint_boxes
from gmcop.distributions._inputs import Columns, Tail, as_points, as_rays, upper_sides
from gmcop.distributions.box import Box, Edge


class Copula(ABC):
    """A distribution on the unit cube with named columns.

    Points `u` are (n, d), which gives n values, or (d,), which gives a float. A DataFrame is
    matched by column name. Values outside [0, 1] are errors, 0 and 1 give the exact limits, and a
    row that holds NaN gives NaN.

    Notes
    -----
    A subclass gives `names`, `rvs`, `_marginal`, and one of `_log_box` (any rectangle, with full
    relative accuracy) or `_log_exceedance` (the upper corner, from which other rectangles follow
    by inclusion–exclusion). It may give `_chi_limit`, `_decay_rate`, `_pair_tau` and `_pair_rho`.
    """

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""

    @property
    def dim(self) -> int:
        """The number of columns."""
        return len(self.names)

    @abstractmethod
    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` points, as an array (size, d)."""

    @abstractmethod
    def _marginal(self, indices: list[int]) -> Self:
        """Return the copula of the columns at these distinct positions, in this order."""

    def _log_box(self, box: Box) -> Floats:
        """Return log P(lower < U ≤ upper) for each row of `box`.

        Here d ≥ 2, nothing is NaN, and each side is neither empty nor the whole of [0, 1].
        `Edge.quantile` moves an edge to a latent scale without losing precision.
        """
        from gmcop.distributions._differences import log_box_from_exceedances

        return log_box_from_exceedances(self, box)

    def _log_exceedance(self, q: Floats) -> Floats:
        """Return log P(all U > 1 − q) for q (n, d), with d ≥ 2 and 0 < q < 1."""
        if type(self)._log_box is Copula._log_box:
            raise NotImplementedError("a copula must define _log_box or _log_exceedance")
        return self._log_box(Box.corner(q, True))

    def _chi_limit(self, above: Booleans) -> float:
        """Return the limit of χ in the corner whose upper tails are marked by `above` (d,)."""
        raise NotImplementedError(f"the limit of χ is not known for {type(self).__name__}")

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        """Return the limit of −log P(X > t w) / t, for exponential margins X, w > 0 and d ≥ 2."""
        raise NotImplementedError(f"the limits of η and λ are not known for {type(self).__name__}")

    def _pair_tau(self) -> float:
        """Return Kendall's τ of a copula with two columns."""
        raise NotImplementedError(f"Kendall's τ is not known for {type(self).__name__}")

    def _pair_rho(self) -> float:
        """Return Spearman's ρ of a copula with two columns."""
        raise NotImplementedError(f"Spearman's ρ is not known for {type(self).__name__}")

    def _log_probability(self, box: Box) -> Floats:
        """Return the log probability of any boxes: the entry point for the other layers."""
        width = box.width
        result = np.where(np.isnan(width).any(axis=1), np.nan, -np.inf)
        rows = np.flatnonzero((width > 0).all(axis=1))
        bounded = (box.bounded_below | box.bounded_above)[rows]
        for pattern in bounded[:1] if bounded.all() else np.unique(bounded, axis=0):
            group, columns = rows[(bounded == pattern).all(axis=1)], np.flatnonzero(pattern)
            sides = box.take(np.ix_(group, columns))
            if len(columns) < 2:
                result[group] = _log_width(sides).sum(axis=1)
            else:
                result[group] = self._select(columns.tolist())._log_box(sides)
        return result

    def _log_event(self, box: Box, at_least: Integers) -> tuple[Floats, Floats]:
        """Return the log probability that enough sides of each box hold, and that of each side.

        The shapes are (n,) and (n, d). A box for which `at_least` is below d must be a corner.
        """
        joint = np.empty(len(at_least))
        for m in np.unique(at_least):
            rows = np.flatnonzero(at_least == m)
            if m == self.dim:
                joint[rows] = self._log_probability(box.take(rows))
                continue
            for row in rows:
                terms = self._log_probability(disjoint_boxes(box.take([row]), m))
                joint[row] = np.minimum(np.logaddexp.reduce(terms), 0)
        with np.errstate(divide="ignore"):
            return joint, _log_width(box)

    def _select(self, columns: Columns) -> Self:
        """Return the marginal copula of `columns`, or this one if that is all of them."""
        if columns is None:
            return self
        indices = resolve_columns(self.names, columns)
        return self if indices == list(range(self.dim)) else self._marginal(indices)

    def _corner(self, columns: Columns, tail: Tail) -> tuple[Self, Booleans]:
        """Return the copula of two or more `columns`, and which of their tails are upper."""
        indices = resolve_columns(self.names, columns)
        if len(indices) < 2:
            raise ValueError(f"columns must name at least two of {list(self.names)}")
        copula = self._select(indices)
        return copula, upper_sides(tail, copula.names)

    def marginal(self, columns: Sequence[str | int]) -> Self:
        """Return the copula of some columns, given by name or position, in the order given."""
        return self._select(columns)

    def logsf(self, u: ArrayLike) -> Any:
        """Return log P(all U > u)."""
        points, single = as_points(u, self.names)
        return _unwrap(self._log_probability(Box.beyond(Edge.at(points), True)), single)

    def sf(self, u: ArrayLike) -> Any:
        """Return the joint survivor function, P(all U > u). This is not 1 − cdf."""
        return np.exp(self.logsf(u))

    def logcdf(self, u: ArrayLike) -> Any:
        """Return log P(all U ≤ u)."""
        points, single = as_points(u, self.names)
        return _unwrap(self._log_probability(Box.beyond(Edge.at(points), False)), single)

    def cdf(self, u: ArrayLike) -> Any:
        """Return P(all U ≤ u)."""
        return np.exp(self.logcdf(u))

    def log_exceedance(self, q: ArrayLike, *, tail: Tail = "upper") -> Any:
        """Return log P(all U > 1 − q), from tail probabilities `q` that may be as small as 1e-300.

        A column whose `tail` is "lower" contributes U ≤ q instead.
        """
        points, single = as_points(q, self.names, "q")
        box = Box.corner(points, upper_sides(tail, self.names))
        return _unwrap(self._log_probability(box), single)

    def chi(self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
        """Return χ(r) = P(all U > r) / (1 − r). See `gmcop.tails.chi`."""
        from gmcop.tails import chi

        return chi(self, r, columns=columns, tail=tail)

    def eta(self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
        """Return η(r) = log(1 − r) / log P(all U > r). See `gmcop.tails.eta`."""
        from gmcop.tails import eta

        return eta(self, r, columns=columns, tail=tail)

    def chi_limit(self, *, columns: Columns = None, tail: Tail = "upper") -> float:
        """Return the exact limit of χ(r) as r → 1."""
        copula, above = self._corner(columns, tail)
        return float(copula._chi_limit(above))

    def eta_limit(self, *, columns: Columns = None, tail: Tail = "upper") -> float:
        """Return the exact limit of η(r) as r → 1."""
        copula, above = self._corner(columns, tail)
        return float(1 / copula._decay_rate(np.ones(copula.dim), above))

    def lambda_limit(self, w: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
        """Return the exact limit of λ(w, r) as r → 1. See `gmcop.tails.ray_dependence` for `w`."""
        copula, above = self._corner(columns, tail)
        rays, single = as_rays(w, copula.names)
        rates = rays.max(axis=1)
        for row, ray in enumerate(rays):
            used = np.flatnonzero(ray)
            if len(used) > 1:
                rates[row] = copula._select(used.tolist())._decay_rate(ray[used], above[used])
        return _unwrap(rates, single)

    def kendall_tau(self) -> pd.DataFrame:
        """Return Kendall's τ for each pair of columns."""
        from gmcop.tails import kendall_tau

        return kendall_tau(self)

    def spearman_rho(self) -> pd.DataFrame:
        """Return Spearman's ρ for each pair of columns."""
        from gmcop.tails import spearman_rho

        return spearman_rho(self)


def _log_width(box: Box) -> Floats:
    """Return the log of each side's width, accurately even when that is nearly 1."""
    outside = box.lower.u + box.upper.q
    return np.where(outside < 0.5, np.log1p(-np.minimum(outside, 0.5)), np.log(box.width))


def _unwrap(values: Floats, single: bool) -> Any:
    return float(values[0]) if single else values
