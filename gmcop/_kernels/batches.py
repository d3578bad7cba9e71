"""Arranging rows that hold intervals for the likelihood kernel (see layout.pxd).

Rows whose points and intervals lie in the same columns form a group, which shares a Cholesky
factor. Groups are packed into batches of about equal work, each with its own sorted levels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmcop._types import Booleans, Floats, Integers

# Lattice points for a row of weight 1 that has three or more intervals.
POINTS = 128
# Intervals that all start at 0, as dry days do, need only this share of them to be as accurate.
_ONE_SIDED_SHARE = 0.5
_FEWEST_POINTS, _MOST_POINTS = 8, 2**17
# A lattice's error falls a little slower than 1 / points, and a row's counts times its weight.
_WEIGHT_POWER = 0.75
# However heavy the rows, the lattices hold no more points than those of this many further rows.
_SPARE_ROWS = 4000
_LEVEL_MULTIPLE = 8  # MAX_LANES in layout.pxd
_BATCH_ROWS = 512
_POINT, _MISSING = 0, 127


@dataclass(frozen=True, eq=False)
class Intervals:
    """The ends (n, d) of each cell on the unit scale, with a fixed rule to integrate each row.

    A point has equal ends, and a missing value has NaN. The rule is kept when rows are taken or
    ends are nudged, so that its error cancels from differences.
    """

    lower: Floats
    upper: Floats
    turns: NDArray[np.int8]  # (n, d): a row's columns are integrated in increasing order of these
    lattice_sizes: Integers
    streams: Integers  # what shifts each row's lattice

    @classmethod
    def of(cls, lower: Floats, upper: Floats, weights: Floats, points: int = POINTS) -> "Intervals":
        """Choose the rule: narrow intervals first, and more points for heavier rows."""
        if (lower < 0).any() or (upper > 1).any() or (lower > upper).any():
            raise ValueError("intervals must run upward, between 0 and 1")
        widths = upper - lower
        absent, wide = np.isnan(widths) | (widths == 1), (widths > 0) & (widths < 1)
        turns = np.where(absent, _MISSING, _POINT).astype(np.int8)
        on_lattice = wide.sum(axis=1) > 2
        # Coarse classes of width keep the groups few.
        classes = np.floor(-0.5 * np.log2(widths[wide])) * on_lattice[wide.nonzero()[0]]
        turns[wide] = _MISSING - 1 - np.minimum(classes, 3)
        shares = np.maximum(weights, 1.0) ** _WEIGHT_POWER * on_lattice
        shares *= min(1.0, (on_lattice.sum() + _SPARE_ROWS) / max(shares.sum(), 1.0))
        plain = np.where((wide & (lower > 0)).any(axis=1), points, points * _ONE_SIDED_SHARE)
        sizes = 2 ** np.rint(np.log2(plain * np.maximum(shares, 1.0))).astype(np.int64)
        sizes = np.clip(sizes, _FEWEST_POINTS, _MOST_POINTS) * on_lattice
        return cls(lower, upper, turns, sizes, np.arange(len(lower)))

    @cached_property
    def tied(self) -> Booleans:
        """Marks (n, d) the cells that are intervals."""
        return (self.turns != _POINT) & (self.turns != _MISSING)

    @cached_property
    def tied_rows(self) -> Booleans:
        """Marks the rows that have an interval."""
        return np.asarray(self.tied.any(axis=1))

    @property
    def is_exact(self) -> bool:
        """Whether no row needs a lattice."""
        return not self.lattice_sizes.any()

    def take(self, rows: Integers) -> "Intervals":
        """Return some rows."""
        parts = self.lower, self.upper, self.turns, self.lattice_sizes, self.streams
        return Intervals(*(part[rows] for part in parts))  # type: ignore[arg-type]

    def at(self, u: Floats) -> "Intervals":
        """Return the same intervals, with the points moved to `u`."""
        lower, upper = (np.where(self.tied, end, u) for end in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def coarser(self, factor: int) -> "Intervals":
        """Return the same intervals, with lattices smaller by a power of two."""
        sizes = np.maximum(self.lattice_sizes // factor, _FEWEST_POINTS)
        return replace(self, lattice_sizes=sizes * (self.lattice_sizes > 0))


class Batches(NamedTuple):
    """The arrays behind an ``IntervalTable``, and their work in cells of an ordinary table."""

    batches: Integers
    strips: Integers
    groups: Integers
    columns: NDArray[np.int32]
    tails: Floats
    level_weights: Floats
    cells: NDArray[np.int32]
    origins: Integers
    row_weights: Floats
    log_volumes: Floats
    lattice_sizes: Integers
    streams: Integers
    work: int


def arrange_intervals(intervals: Intervals, weights: Floats, apart: bool) -> Batches:
    """Arrange the rows that have an interval: if `apart`, each in a batch of its own."""
    origins = np.flatnonzero(intervals.tied_rows)
    two_sided = (intervals.tied & (intervals.lower > 0)).any(axis=1)
    keys = np.column_stack([intervals.turns, two_sided])
    if not apart:
        origins = origins[np.lexsort(keys[origins].T)]
    rows, keys, weights = intervals.take(origins), keys[origins], weights[origins]
    n, counts = len(origins), rows.tied.sum(axis=1)
    draws = rows.lattice_sizes * counts
    costs = np.cumsum(1.0 + draws / POINTS) // _BATCH_ROWS
    batch = np.arange(n) if apart else np.unique(costs, return_inverse=True)[1]

    changes = (keys[1:] != keys[:-1]).any(axis=1) | (batch[1:] != batch[:-1])
    first = np.flatnonzero(np.append(True, changes))
    n_points = (rows.turns[first] == _POINT).sum(axis=1)
    groups = [np.diff(first, append=n), first, n_points, counts[first], 1 - keys[first, -1]]
    n_groups = np.bincount(batch[first])
    strips, n_levels, tails, level_weights, cells = _levels(rows, weights, batch)
    return Batches(
        _records([n_groups, _starts(n_groups), n_levels, _starts(n_levels)]),
        strips,
        _records(groups),
        np.ascontiguousarray(rows.turns[first].argsort(axis=1, kind="stable"), dtype=np.int32),
        tails,
        level_weights,
        cells,
        origins.astype(np.int64),
        weights,
        np.log(np.where(rows.tied, rows.upper - rows.lower, 1.0)).sum(axis=1),
        rows.lattice_sizes.astype(np.int64),
        rows.streams.astype(np.int64),
        int(2 * rows.turns.size + draws.sum()),
    )


def middles_of(u: Floats, intervals: Intervals) -> list[tuple[int, Integers, Floats, Integers]]:
    """Return each column that has intervals, their rows, their distinct `u`, and each one's."""
    columns = ((j, np.flatnonzero(tied)) for j, tied in enumerate(intervals.tied.T) if tied.any())
    return [(j, rows, *np.unique(u[rows, j], return_inverse=True)) for j, rows in columns]


def _levels(
    rows: Intervals, weights: Floats, batch: Integers
) -> tuple[Integers, Integers, Floats, Floats, NDArray[np.int32]]:
    """Return the strips, each batch's number of levels, their tails and weights, and the cells."""
    d, n_batches = rows.turns.shape[1], batch[-1] + 1
    ends, is_point = np.stack([rows.lower, rows.upper], axis=2), rows.turns == _POINT
    finite = (ends > 0) & (ends < 1)
    finite[..., 0] &= ~is_point
    entries = np.flatnonzero(finite)
    values, strip = ends.ravel()[entries], batch[entries // (2 * d)] * d + entries // 2 % d
    order = np.argsort(strip + 0.5 * values)
    entries, values, strip = entries[order], values[order], strip[order]
    is_new = np.append(True, (values[1:] != values[:-1]) | (strip[1:] != strip[:-1]))
    counts = np.bincount(strip[is_new], minlength=n_batches * d)
    sizes = (-(-counts // _LEVEL_MULTIPLE) * _LEVEL_MULTIPLE).reshape(n_batches, d)
    # Each batch starts with a vector that holds the two infinite levels.
    offsets = _LEVEL_MULTIPLE + sizes.cumsum(axis=1) - sizes
    n_levels = offsets[:, -1] + sizes[:, -1]
    local = offsets.ravel()[strip] + is_new.cumsum() - 1 - _starts(counts)[strip]
    places, size = local + _starts(n_levels)[strip // d], n_levels.sum()

    cells = np.zeros(ends.shape, dtype=np.int32)
    cells[..., 1] = 1
    cells.ravel()[entries] = local
    cells[is_point, 0] = cells[is_point, 1]
    tails, latest = np.full(size, 0.5), np.zeros(size, dtype=np.int64)
    tails[places], latest[places] = values - (values > 0.5), places
    own_weights = weights[entries // (2 * d)] * is_point.ravel()[entries // 2]
    level_weights = np.bincount(places, own_weights, size).astype(np.float64)
    strips = _records([np.tile(np.arange(d), n_batches), sizes.ravel(), offsets.ravel()])
    # Padding repeats the last real level, with no weight.
    return strips, n_levels, tails[np.maximum.accumulate(latest)], level_weights, cells


def _starts(sizes: Integers) -> Integers:
    return sizes.cumsum() - sizes


def _records(fields: list[Integers]) -> Integers:
    return np.ascontiguousarray(np.column_stack(fields), dtype=np.int64)
