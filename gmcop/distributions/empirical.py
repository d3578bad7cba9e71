"""The copula of a sample: the share of its rows that fall in a region."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator, check_count
from gmcop._types import Floats, Integers, Seed
from gmcop.data.resampling import Resampler
from gmcop.data.sample import Sample, prepare_sample
from gmcop.distributions import _rank_correlation
from gmcop.distributions._counting import CELLS_AT_ONCE, SortedColumn, box_shares
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box
from gmcop.exceptions import DataError


class EmpiricalCopula(Copula):
    """The distribution of a table's pseudo-observations.

    `cdf` and `sf` are plain weighted shares of the rows, and may be 0. The diagnostics of
    `gmcop.tails` are NaN where no row lies in the region, since the data then say nothing.
    A probability uses the rows that are observed in all the columns that it concerns.

    Parameters
    ----------
    data : DataFrame, array_like of shape (n, d) or Sample
        Raw data, which are ranked.
    ties, uniform, weights, missing, rng
        As in `GaussianMixtureCopulaModel`.

    See Also
    --------
    pseudo_obs, tails.band

    Examples
    --------
    >>> import gmcop
    >>> print(gmcop.EmpiricalCopula([[1, 1], [2, 3], [3, 2], [4, 4]]).sf([0.5, 0.5]))
    0.25
    """

    def __init__(
        self,
        data: Any,
        *,
        ties: str = "auto",
        uniform: bool = False,
        weights: Any = None,
        missing: str = "marginalize",
        rng: Seed = 0,
    ) -> None:
        self._sample = prepare_sample(
            data, ties=ties, uniform=uniform, weights=weights, missing=missing, rng=rng
        )

    def __repr__(self) -> str:
        return f"<EmpiricalCopula: {len(self.sample)} rows of {list(self.names)}>"

    @property
    def sample(self) -> Sample:
        """The data and their pseudo-observations."""
        return self._sample

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._sample.names

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` of the complete rows' pseudo-observations, with replacement."""
        size = check_count(size, "size", minimum=0)
        weights = self.sample.weights * ~np.isnan(self.sample.u).any(axis=1)
        if not weights.any():
            raise DataError("no row is observed in every column; take a marginal first")
        return as_generator(rng).choice(self.sample.u, size, p=weights / weights.sum())

    @cached_property
    def _columns(self) -> list[SortedColumn]:
        return [SortedColumn(self.sample, column) for column in range(self.dim)]

    @property
    def _reranks(self) -> bool:
        return False

    def _weights(self) -> Iterator[Floats]:
        """Yield the weights of the rows, as (b, n) for b versions of the sample."""
        yield self.sample.weights[None]

    def _gather(self, parts: list[Floats]) -> Any:
        """Join what was computed from each item of `_weights`."""
        return parts[0][0]

    def _marginal(self, indices: list[int]) -> Self:
        marginal = copy(self)
        marginal._sample = self.sample.select(indices)
        marginal._columns = [self._columns[index] for index in indices]
        return marginal

    def _log_shares(self, box: Box, at_least: Integers) -> tuple[Floats, Floats]:
        parts = [
            box_shares(self._columns, weights, box, at_least, rerank=self._reranks)
            for weights in self._weights()
        ]
        joint, sides = (self._gather(list(shares)) for shares in zip(*parts, strict=True))
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(joint, 1)), np.log(np.minimum(sides, 1))

    def _log_event(self, box: Box, at_least: Integers) -> tuple[Floats, Floats]:
        joint, sides = self._log_shares(box, at_least)
        return np.where(joint > -np.inf, joint, np.nan), sides

    def _log_probability(self, box: Box) -> Floats:
        # Unlike a model's, these margins are not exactly uniform, so one side is counted too.
        result = np.full(len(box.width), np.nan)
        known = ~np.isnan(box.width).any(axis=1)
        bounded = box.bounded_below | box.bounded_above
        result[known & ~bounded.any(axis=1)] = 0
        for pattern in np.unique(bounded[known & bounded.any(axis=1)], axis=0):
            rows = np.flatnonzero(known & (bounded == pattern).all(axis=1))
            columns = np.flatnonzero(pattern)
            result[rows] = self._select(columns.tolist())._log_shares(
                box.take(np.ix_(rows, columns)), np.full(len(rows), len(columns))
            )[0]
        return result

    def _map_levels(self, statistic: Callable[[Floats, Floats], Floats]) -> Any:
        """Apply `statistic(u, weights)` to the complete rows of each version of the sample."""
        complete = ~np.isnan(self.sample.u).any(axis=1)
        runs = [column.run_of_row[complete] for column in self._columns]
        u = np.asfortranarray(self.sample.u[complete])
        parts = []
        for weights in (row[None] for batch in self._weights() for row in batch):
            if self._reranks:
                for j, column in enumerate(self._columns):
                    u[:, j] = column.reranked(column.mass(weights))[0, runs[j]]
            parts.append(statistic(u, weights[0, complete])[None])
        return self._gather(parts)

    def _pair_tau(self) -> Any:
        x, y = self._columns
        return self._gather([_rank_correlation.kendall_tau(x, y, w) for w in self._weights()])

    def _pair_rho(self) -> Any:
        x, y = self._columns
        return self._gather([_rank_correlation.spearman_rho(x, y, w) for w in self._weights()])


class Resamples(EmpiricalCopula):
    """Many bootstrap copies of an empirical copula. Results gain a first axis, one for each copy.

    Zero stays zero here: a resample with no row in a region is evidence about the band.
    """

    def __init__(self, copula: EmpiricalCopula, resampler: Resampler, size: int, seed: int) -> None:
        self._sample, self._columns = copula.sample, copula._columns
        self._resampler, self._size, self._seed = resampler, size, seed
        # Many resamples of many rows are drawn again when needed, not kept.
        self._kept = list(self._draw()) if size * len(self.sample) <= CELLS_AT_ONCE else None

    @property
    def _reranks(self) -> bool:
        return not self.sample.uniform

    def _draw(self) -> Iterator[Floats]:
        generator = np.random.default_rng(self._seed)
        step = max(1, CELLS_AT_ONCE // len(self.sample))
        for start in range(0, self._size, step):
            yield self._resampler.weights(min(step, self._size - start), generator)

    def _weights(self) -> Iterator[Floats]:
        yield from self._kept or self._draw()

    def _gather(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts)

    def _log_event(self, box: Box, at_least: Integers) -> tuple[Floats, Floats]:
        return self._log_shares(box, at_least)

    def _deliver(self, values: Floats, name: str, at: np.ndarray, single: bool) -> pd.DataFrame:
        if at.ndim < 2:
            return pd.DataFrame(values, columns=pd.Index(np.atleast_1d(at), name=name))
        return pd.DataFrame(values, columns=pd.MultiIndex.from_arrays(at.T, names=self.names))

    def _by_pair(self, statistic: Callable[[list[int]], Any]) -> pd.DataFrame:
        values = [statistic(list(pair)) for pair in combinations(range(self.dim), 2)]
        pairs = pd.MultiIndex.from_tuples(combinations(self.names, 2), names=["first", "second"])
        return pd.DataFrame(np.column_stack(values), columns=pairs)
