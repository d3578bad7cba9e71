"""How much each row moves the score, directly and through the ranks of the other rows.

Row t raises the rank of every larger value in each column j that it observes, so its influence is

    ψ_t = s(u_t) + Σ_j Σ_m w_m ∂s/∂u_j(u_m) (1[u_tj < u_mj] − u_mj) / (N_j + 1),

where s is the score of one row (Genest, Ghoudi & Rivest 1995) and N_j the weight observed in the
column. An equal value counts for what the tie rule gives it. This is the exact derivative of the
total score in the row's weight. The inner sum is a running total along the sorted column.

An interval moves with the ranks at its two ends, each of which has such a term. A bound raises the
ranks as the values that it allows would, through the derivative of Turnbull's estimate.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from gmcop._kernels.batches import Intervals
from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.data.ties import ABOVE, BELOW, Marks, find_steps, is_bound
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.row_scores import binned_slopes, interval_scores, surface_scores
from gmcop.fitting.surface import Surface
from gmcop.inference.gaps import Gaps

_CHUNK_VALUES = 1_000_000
# Running totals that would outgrow this are kept for cells of neighbouring values instead.
_TABLE_VALUES = 8_000_000
_MIN_CELLS = 200
# The rank terms are sums of slopes, for which this many rows stand for any more.
_MOST_SLOPES = 100_000
# Such a sample is far less exact than this many cells, whose terms stay in cache.
_SAMPLED_CELLS = 2000
_MAX_LEVERAGE = 0.5
_SHARE_OF_TIE = {"min": 0.0, "max": 1.0}
# The nudge of an interval's end, as a share of its distance from 0 or 1.
_END_STEP = 1e-5
# Second derivatives are sums over many rows, for which lattices this much smaller are enough.
COARSER = 4
_SOLVER_STEPS = 200


class Influence:
    """The influence values of a sample's rows, made a few rows at a time to bound memory.

    Without `ranks`, the values are the scores.
    With `gaps`, rows in a gap have no score, and the memberships follow as further columns.
    With `leverage`, a matrix M, a row's values ψ are divided by 1 − |ψM|².
    """

    def __init__(
        self,
        sample: Sample,
        layout: Parameterisation,
        params: Floats,
        *,
        ranks: bool,
        gaps: Gaps | None = None,
        leverage: Floats | None = None,
    ) -> None:
        self._leverage = leverage
        self._steady = gaps.steady if gaps else np.ones(len(sample), dtype=bool)
        self._further = gaps.memberships if gaps else np.empty((len(sample), 0))
        self._size = layout.size + self._further.shape[1]
        self._sample, self._layout, self._params = sample, layout, params
        self._surface = Surface.of(sample)
        step = 1 + _CHUNK_VALUES // max(layout.size, 1)
        self._chunks = [slice(first, first + step) for first in range(0, len(sample), step)]
        self._rank_terms = self._tabulate_rank_terms() if ranks else []

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield the weights (m,) and influence values (m, p) of consecutive rows."""
        for rows in self._chunks:
            places = self._surface.place[rows]
            values = surface_scores(self._surface, self._layout, self._params, places)
            values[~self._steady[rows]] = 0.0
            for cells, table in self._rank_terms:
                values += table.take(cells[rows], axis=0)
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

    def _points(self) -> tuple[Integers, Floats]:
        """Return rows, and their weights, that stand for the steady ones without intervals."""
        surface = self._surface
        distinct, weights = surface.sampled(_MOST_SLOPES, np.random.default_rng(0))
        copy_of = np.empty(len(surface), dtype=np.int64)
        copy_of[surface.place] = np.arange(len(self._sample))
        used = self._steady[copy_of[distinct]]
        if surface.intervals is not None:
            used &= ~surface.intervals.tied_rows[distinct]
        return copy_of[distinct[used]], weights[used]

    def _tabulate_rank_terms(self) -> list[tuple[Integers, Floats]]:
        """Return, for each column, each row's cell and the term (cells + 1, p) of each cell."""
        sample, size = self._sample, self._layout.size
        most = max(_MIN_CELLS, _TABLE_VALUES // (sample.dim * max(size, 1)))
        if len(self._surface) > _MOST_SLOPES:
            most = min(most, _SAMPLED_CELLS)
        marks = np.zeros(sample.u.shape, np.int8) if sample.marks is None else sample.marks
        cells, masses = zip(
            *(_margin_cells(sample, j, marks[:, j], most) for j in range(sample.dim)), strict=True
        )
        # The slopes in each cell's levels, and what the cell's own rows add at intervals' ends.
        slopes = [np.zeros((2, len(own), size)) for own in masses]
        points, weights = self._points()
        u = self._surface.u[self._surface.place[points]]
        for j, (total, _) in enumerate(slopes if len(points) else []):
            total += binned_slopes(
                self._layout, self._params, u, weights, j, cells[j][points], len(total)
            )
        for j, rows, changes, factors in self._changes():
            used, place = np.unique(cells[j][rows], return_inverse=True)
            for table, own in zip(slopes[j], factors, strict=True):
                table[used] += sparse.csc_array((own, place, np.arange(len(place) + 1))) @ changes
        share = _SHARE_OF_TIE.get(sample.ties, 0.5)
        terms = [
            _running_totals(total, share * total + at_ends, own)
            for (total, at_ends), own in zip(slopes, masses, strict=True)
        ]
        return [
            _through_bounds(cells[j], terms[j], masses[j], marks[:, j], sample.weights)
            for j in range(sample.dim)
        ]

    def _changes(self) -> Iterator[tuple[int, Integers, Floats, list[Floats]]]:
        """Yield a column, rows with intervals, their scores' changes and each table's factors."""
        intervals, place = self._surface.intervals, self._surface.place
        if intervals is None:
            return
        rows = np.flatnonzero(intervals.tied_rows[place] & self._steady)
        distinct, first, copies = np.unique(place[rows], return_index=True, return_inverse=True)
        rows, weights = rows[first], np.bincount(copies, self._sample.weights[rows]).astype(float)
        for chunk in self._chunks:
            part = intervals.take(distinct[chunk]).coarser(COARSER)
            centre = interval_scores(self._layout, self._params, part)
            for j, side in product(range(self._sample.dim), (-1, 1)):
                moved, used, steps = _nudged(part, j, side)
                if len(used):
                    changes = interval_scores(self._layout, self._params, moved) - centre[used]
                    factors = weights[chunk][used] / steps
                    # An equal value lies wholly below an upper end, and above a lower one.
                    at_ends = factors * moved.tied[:, j] * side / 2
                    yield j, rows[chunk][used], changes, [factors, at_ends]


def _nudged(intervals: Intervals, j: int, side: int) -> tuple[Intervals, Integers, Floats]:
    """Move column j's lower ends down, or its upper ends and points up.

    Returns the rows that moved, their places and their steps.
    """
    ends, tied = (intervals.upper if side > 0 else intervals.lower)[:, j], intervals.tied[:, j]
    used = np.flatnonzero((ends > 0) & (ends < 1) & (tied | (side > 0)))
    moved, tied = intervals.take(used), tied[used]
    steps = side * _END_STEP * np.minimum(ends[used], 1.0 - ends[used])
    moved.lower[:, j] += steps * (~tied | (side < 0))
    moved.upper[:, j] += steps * (side > 0)
    return moved, used, steps


def _margin_cells(sample: Sample, j: int, marks: Marks, most: int) -> tuple[Integers, Floats]:
    """Return each row's cell in a column, as `_cells` does, and the weight that lies in each."""
    if not is_bound(marks).any():
        cells = _cells(sample.u[:, j], most)
        return cells, np.bincount(cells, sample.weights).astype(float)
    steps = find_steps(sample.values[:, j], marks, sample.weights)
    own = _cells(steps.ranks, most)
    return np.append(own, 0)[steps.place], np.bincount(own, steps.masses).astype(float)


def _cells(column: Floats, most: int) -> Integers:
    """Return the place of each value from 1 upward, or 0 if missing, among at most `most` cells."""
    seen = ~np.isnan(column)
    values = column[seen]
    if len(levels := np.unique(values)) <= most:
        place = levels.searchsorted(values)
    else:
        # Equal widths in normal scores keep the sparse, influential tails apart.
        scores = ndtri(values)
        coarse = np.rint((scores - scores.min()) * ((most - 1) / np.ptp(scores))).astype(np.int64)
        place = (np.cumsum(np.bincount(coarse) > 0) - 1)[coarse]
    cells = np.zeros(len(column), dtype=np.int64)
    cells[seen] = place + 1
    return cells


def _running_totals(slopes: Floats, own_slopes: Floats, masses: Floats) -> Floats:
    """Turn each cell's total slope into the centred rank term of a row in that cell."""
    terms = np.zeros_like(slopes)
    terms[1:] = own_slopes[1:] - slopes[1:].cumsum(axis=0)
    terms[1:] -= masses[1:] @ terms[1:] / masses[1:].sum()
    return terms / (masses[1:].sum() + 1.0)


def _through_bounds(
    cells: Integers, terms: Floats, masses: Floats, marks: Marks, weights: Floats
) -> tuple[Integers, Floats]:
    """Return cells and terms that allow for bounds, which get two further sets of cells.

    A row's term is the mean of h over the values that it allows, where h is such that the mean of
    those means, over the ways in which a value may be recorded, is its term without bounds.
    """
    if not is_bound(marks).any():
        return cells, terms
    size, mass = len(masses), masses[:, None]
    cells = cells + size * np.select([marks == BELOW, marks == ABOVE], [1, 2])
    counts = np.bincount(cells, weights * (cells > 0), 3 * size).reshape(3, size, 1)
    allowed = np.maximum([mass, mass.cumsum(axis=0), _from_above(mass)], 1e-300)

    def means(h: Floats) -> Floats:
        return np.array([mass * h, (mass * h).cumsum(axis=0), _from_above(mass * h)]) / allowed

    def recorded(h: Floats) -> Floats:
        exact, below, above = means(h) * counts / allowed
        return np.asarray(exact + _from_above(below) + above.cumsum(axis=0))

    # Conjugate gradients for every parameter at once, in the inner product that `mass` gives.
    h, residual, direction = np.zeros_like(terms), terms.copy(), terms.copy()
    norms = first_norms = masses @ residual**2
    for _ in range(_SOLVER_STEPS):
        if (norms <= 1e-14 * first_norms).all():
            break
        image = recorded(direction)
        length = norms / np.maximum(masses @ (direction * image), 1e-300)
        h += length * direction
        residual -= length * image
        norms, before = masses @ residual**2, norms
        direction = residual + direction * norms / np.maximum(before, 1e-300)
    return cells, means(h).reshape(3 * size, -1)


def _from_above(values: Floats) -> Floats:
    return values[::-1].cumsum(axis=0)[::-1]
