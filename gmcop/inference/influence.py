"""How much each row moves the score, directly and through the ranks of the other rows.

Row t raises the rank of every larger value in each column j that it observes, so its influence is

    ψ_t = s(u_t) + Σ_j Σ_m w_m ∂s/∂u_j(u_m) (1[u_tj < u_mj] − u_mj) / (N_j + 1),

where s is the score of one row (Genest, Ghoudi & Rivest 1995) and N_j the weight observed in the
column. An equal value counts for what the tie rule gives it. This is the exact derivative of the
total score in the row's weight. The inner sum is a running total along the sorted column.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.row_scores import row_scores
from gmcop.inference.gaps import Gaps, local_margin

_CHUNK_VALUES = 1_000_000
# Running totals that would outgrow this are kept for cells of neighbouring values instead.
_TABLE_VALUES = 8_000_000
_MIN_CELLS = 200
_STEP = 1e-7
_MAX_LEVERAGE = 0.5
_SHARE_OF_TIE = {"average": 0.5, "random": 0.5, "min": 0.0, "max": 1.0}


class Influence:
    """The influence values of a sample's rows, made a few rows at a time to bound memory.

    `latent` holds the rows' latent points at `params`. Without `ranks`, the values are the scores.
    With `gaps`, rows in a gap have no score, and the memberships follow as further columns.
    With `leverage`, a matrix M, a row's values ψ are divided by 1 − |ψM|².
    """

    def __init__(
        self,
        sample: Sample,
        layout: Parameterisation,
        params: Floats,
        latent: Floats,
        *,
        ranks: bool,
        gaps: Gaps | None = None,
        leverage: Floats | None = None,
    ) -> None:
        self._leverage = leverage
        self._steady = gaps.steady if gaps else np.ones(len(sample), dtype=bool)
        self._further = gaps.memberships if gaps else np.empty((len(sample), 0))
        self._size = layout.size + self._further.shape[1]
        self._sample, self._layout, self._params, self._latent = sample, layout, params, latent
        step = 1 + _CHUNK_VALUES // max(layout.size, 1)
        self._chunks = [slice(first, first + step) for first in range(0, len(sample), step)]
        self._rank_terms = self._tabulate_rank_terms() if ranks else []

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield the weights (m,) and influence values (m, p) of consecutive rows."""
        for rows in self._chunks:
            values = self._scores(self._latent[rows])
            values[~self._steady[rows]] = 0.0
            for cells, table in self._rank_terms:
                values += table[cells[rows]]
            values = np.hstack([values, self._further[rows]])
            if self._leverage is not None:
                shares = ((values @ self._leverage) ** 2).sum(axis=1, keepdims=True)
                values /= 1.0 - np.minimum(shares, _MAX_LEVERAGE)
            yield self._sample.weights[rows], values

    def variance(self) -> Floats:
        """Return the variance (p, p) of the total score if rows are independent."""
        products, total = np.zeros((self._size, self._size)), np.zeros(self._size)
        for weights, values in self:
            scaled = values * np.sqrt(weights)[:, None]
            products += scaled.T @ scaled
            total += weights @ values
        return products - np.outer(total, total) / self._sample.nobs

    def long_run_variance(self, window: int) -> Floats:
        """Return that variance for rows in time order, by Bartlett's kernel of `window` steps."""
        # The kernel's estimate is the mean square of the sums over every position of the window.
        mean = sum(weights @ values for weights, values in self) / self._sample.nobs
        ticks = self._sample.ticks
        moves = np.union1d(ticks, ticks + window)  # where a row enters the window, or leaves it
        entered = ticks.searchsorted(moves[:-1], side="right")
        left, stays = ticks.searchsorted(moves[:-1] - window, side="right"), np.diff(moves)
        products, recent = np.zeros((self._size, self._size)), np.zeros((window + 1, self._size))
        done = 0
        for weights, values in self:
            running = (weights[:, None] * (values - mean)).cumsum(axis=0)
            running = np.vstack([recent, recent[-1] + running])
            now = slice(*entered.searchsorted([done, done + len(values)], side="right"))
            sums = running[entered[now] - done + window] - running[left[now] - done + window]
            products += sums.T @ (sums * stays[now, None])
            recent, done = running[-window - 1 :], done + len(values)
        # Centring takes this share from the windows' squares.
        return products / (window * (1.0 - window / len(ticks)))

    def _scores(self, latent: Floats) -> Floats:
        return row_scores(self._layout, self._params, latent)

    def _tabulate_rank_terms(self) -> list[tuple[Integers, Floats]]:
        """Return, for each column, each row's cell and the term (cells + 1, p) of each cell."""
        sample, size = self._sample, self._layout.size
        most = max(_MIN_CELLS, _TABLE_VALUES // (sample.dim * max(size, 1)))
        cells = [_cells(column, most) for column in sample.u.T]
        slopes = [np.zeros((own.max() + 1, size)) for own in cells]
        for rows in self._chunks:
            centre = self._scores(self._latent[rows])
            for j, (own, table) in enumerate(zip(cells, slopes, strict=True)):
                changes, factors = self._slopes(rows, j, centre)
                used, place = np.unique(own[rows], return_inverse=True)
                gather = sparse.csc_array((factors, place, np.arange(len(place) + 1)))
                table[used] += gather @ changes
        share = _SHARE_OF_TIE[sample.ties]
        return [
            (own, _running_totals(table, np.bincount(own, sample.weights).astype(float), share))
            for own, table in zip(cells, slopes, strict=True)
        ]

    def _slopes(self, rows: slice, j: int, centre: Floats) -> tuple[Floats, Floats]:
        """Return changes in the scores, and the factors that make them weighted slopes in u_j."""
        moved = self._latent[rows].copy()
        used = self._steady[rows] & ~np.isnan(moved[:, j])
        y, factors = moved[used, j], np.zeros(len(moved))
        spread, density = local_margin(self._layout.mixture(self._params), j, y)
        moved[used, j] = y + np.maximum(_STEP * spread, np.spacing(np.abs(y)))
        factors[used] = self._sample.weights[rows][used] / ((moved[used, j] - y) * density)
        return np.where(used[:, None], self._scores(moved) - centre, 0.0), factors


def _cells(column: Floats, most: int) -> Integers:
    """Return the place of each value from 1 upward, or 0 if missing, among at most `most` cells."""
    seen = ~np.isnan(column)
    levels, place = np.unique(column[seen], return_inverse=True)
    if len(levels) > most:
        # Equal widths in normal scores keep the sparse, influential tails apart.
        scores = ndtri(levels)
        coarse = np.rint((scores - scores[0]) * ((most - 1) / np.ptp(scores)))
        place = np.unique(coarse, return_inverse=True)[1][place]
    cells = np.zeros(len(column), dtype=np.int64)
    cells[seen] = place + 1
    return cells


def _running_totals(slopes: Floats, masses: Floats, share: float) -> Floats:
    """Turn each cell's total slope into the centred rank term of a row in that cell, in place."""
    terms, masses = slopes[1:], masses[1:]
    terms[:] = share * terms - terms.cumsum(axis=0)
    terms -= masses @ terms / masses.sum()
    terms /= masses.sum() + 1.0
    return slopes
