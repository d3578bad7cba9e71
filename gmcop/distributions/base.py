"""What every copula offers, built on the probability of a rectangle."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import check_levels
from gmcop._types import Booleans, Floats, Integers, Seed
from gmcop.data.columns import resolve_columns
from gmcop.distributions._at_least import log_at_least
from gmcop.distributions._differences import log_box_from_exceedances
from gmcop.distributions._inputs import Columns, Tail, as_points, as_rays, at_least_two, upper_sides
from gmcop.distributions._statsmodels_calls import accept_statsmodels_calls
from gmcop.distributions.box import Box, Edge

_DRAWS_AT_ONCE, _MAX_DRAWS = 200_000, 50_000_000


class Copula(ABC):
    """A distribution on the unit cube with named columns.

    Points `u` are (n, d), which gives n values, or (d,), which gives a float. A DataFrame is
    matched by column name. Values outside [0, 1] are errors, 0 and 1 give the exact limits, and a
    row that holds NaN gives NaN. statsmodels' ``CopulaDistribution`` accepts any of these copulas.

    Notes
    -----
    A subclass gives `names`, `rvs`, `_marginal`, and one of `_log_box` (any rectangle, with full
    relative accuracy) or `_log_exceedance` (the upper corner, from which other rectangles follow
    by inclusion–exclusion). It may give `_chi_limit`, `_decay_rate`, `_pair_tau` and `_pair_rho`.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        accept_statsmodels_calls(cls)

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
        if not box.bounded_above.any():
            return self._log_exceedance(box.lower.q)
        return log_box_from_exceedances(self._log_probability, box, type(self).__name__)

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
            joint[rows] = log_at_least(self._log_probability, box.take(rows), m)
        with np.errstate(divide="ignore"):
            return joint, _log_width(box)

    def _log_diagonal(self, levels: Floats, above: Booleans) -> tuple[Floats, Floats]:
        """Return log P(all U > r) and log P(one U > r) at each level r."""
        box = Box.diagonal(levels, above)
        joint, sides = self._log_event(box, np.full(levels.size, self.dim))
        return joint, log_mean(sides, np.ones(self.dim, dtype=bool))

    def _draw_inside(self, box: Box, size: int, rng: np.random.Generator) -> Edge:
        """Draw points inside a box of one row. Unless a subclass knows better, by rejection."""
        p = float(np.exp(self._log_probability(box)[0]))
        if size > p * _MAX_DRAWS:
            raise ValueError(
                f"{type(self).__name__} simulates exceedances by rejection, and the condition in "
                f"given is too rare for {size:,} of them (probability {p:.2g}); ask for fewer, "
                "lower the levels, or use a GaussianMixtureCopula, which has no such limit"
            )
        kept, lacking = [], size
        while lacking > 0:
            u = self.rvs(min(int(1.2 * lacking / p) + 10, _DRAWS_AT_ONCE), rng=rng)
            above = (1 - u < box.lower.q) | ~box.bounded_below
            kept.append(u[(above & (u <= box.upper.u)).all(axis=1)])
            lacking -= len(kept[-1])
        return Edge.at(np.concatenate(kept)[:size])

    def _deliver(self, values: Floats, name: str, at: np.ndarray, single: bool) -> Any:
        """Return a diagnostic's values at the abscissae `at`, as a float if there was one."""
        return _unwrap(values, single)

    def _by_pair(self, statistic: Callable[[list[int]], Any]) -> pd.DataFrame:
        """Return the symmetric matrix of a statistic of each pair of positions."""
        matrix = np.eye(self.dim)
        for i, j in combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = statistic([i, j])
        return pd.DataFrame(matrix, index=list(self.names), columns=list(self.names))

    def _select(self, columns: Columns) -> Self:
        """Return the marginal copula of `columns`, or this one if that is all of them."""
        if columns is None:
            return self
        indices = resolve_columns(self.names, columns)
        return self if indices == list(range(self.dim)) else self._marginal(indices)

    def _corner(self, columns: Columns, tail: Tail) -> tuple[Self, Booleans]:
        """Return the copula of two or more `columns`, and which of their tails are upper."""
        copula = self._select(at_least_two(self.names, columns))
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
        (copula, above), levels = self._corner(columns, tail), check_levels(r)
        values = ratio(*copula._log_diagonal(levels, above))
        return copula._deliver(values, "r", levels, levels.ndim == 0)

    def eta(self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> Any:
        """Return η(r) = log(1 − r) / log P(all U > r). See `gmcop.tails.eta`."""
        (copula, above), levels = self._corner(columns, tail), check_levels(r)
        joint, margin = copula._log_diagonal(levels, above)
        with np.errstate(invalid="ignore", divide="ignore"):
            return copula._deliver(margin / joint, "r", levels, levels.ndim == 0)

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
        return self._by_pair(lambda pair: self._select(pair)._pair_tau())

    def spearman_rho(self) -> pd.DataFrame:
        """Return Spearman's ρ for each pair of columns."""
        return self._by_pair(lambda pair: self._select(pair)._pair_rho())


accept_statsmodels_calls(Copula)


def _log_width(box: Box) -> Floats:
    """Return the log of each side's width, accurately even when that is nearly 1."""
    outside = box.lower.u + box.upper.q
    return np.where(outside < 0.5, np.log1p(-np.minimum(outside, 0.5)), np.log(box.width))


def _unwrap(values: Floats, single: bool) -> Any:
    return float(values[0]) if single else values


def ratio(log_joint: Floats, log_given: Floats) -> Floats:
    """Return the ratio of two probabilities, which is NaN if both are zero."""
    with np.errstate(invalid="ignore"):
        return np.exp(np.minimum(log_joint - log_given, 0))


def log_mean(logs: Floats, used: Booleans) -> Floats:
    """Return the log of the mean over the marked columns. It is exact if they are equal."""
    logs = np.where(used, logs, -np.inf)
    top = logs.max(axis=-1)
    with np.errstate(invalid="ignore"):
        return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1) / used.sum(axis=-1))
