"""Arranging pseudo-observations for the likelihood kernel (see layout.pxd).

Rows are grouped by the columns in which they are observed and cut into blocks that fit in cache.
Within a block each column is stored as its distinct sorted values, so ties cost one quantile.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmcop._types import Floats, Integers

BLOCK_ROWS = 1024
# ROW_MULTIPLE and MAX_LANES of layout.pxd: padding spares the kernels any partial vector.
ROW_MULTIPLE = 32
LEVEL_MULTIPLE = 8


class Blocks(NamedTuple):
    """The arrays behind a ``Table``. Padding repeats a real entry with weight zero."""

    blocks: Integers
    strips: Integers
    tails: Floats
    level_weights: Floats
    cells: NDArray[np.uint16]
    row_weights: Floats
    positions: Integers  # of each original row among the padded rows


def arrange(u: Floats, weights: Floats) -> Blocks:
    """Arrange ``u`` (n, d), strictly between 0 and 1 or NaN, with a weight for each row."""
    groups = list(_row_groups(np.isnan(u)))
    sizes = [_round_up(len(rows), ROW_MULTIPLE) for rows, _ in groups]
    n_cells = sum(size * len(columns) for size, (_, columns) in zip(sizes, groups, strict=True))
    tails, level_weights = np.empty(n_cells), np.empty(n_cells)
    cells = np.zeros(n_cells, dtype=np.uint16)
    row_weights = np.zeros(sum(sizes))
    positions = np.empty(len(u), dtype=np.int64)
    blocks: list[tuple[int, ...]] = []
    strips: list[tuple[int, ...]] = []
    first_row = first_cell = first_level = 0
    for size, (rows, columns) in zip(sizes, groups, strict=True):
        blocks.append((size, len(columns), len(strips), first_row))
        positions[rows] = np.arange(first_row, first_row + len(rows))
        row_weights[first_row : first_row + len(rows)] = block_weights = weights[rows]
        values = u[rows]
        for column in columns:
            levels, level_of = np.unique(values[:, column], return_inverse=True)
            n_levels = _round_up(len(levels), LEVEL_MULTIPLE)
            levels = levels.take(np.arange(n_levels), mode="clip")
            span = slice(first_level, first_level + n_levels)
            tails[span] = levels - (levels > 0.5)
            level_weights[span] = np.bincount(level_of, block_weights, minlength=n_levels)
            cells[first_cell : first_cell + len(rows)] = level_of
            strips.append((column, n_levels, first_level, first_cell))
            first_level += n_levels
            first_cell += size
        first_row += size
    return Blocks(
        np.array(blocks, dtype=np.int64).reshape(-1, 4),
        np.array(strips, dtype=np.int64).reshape(-1, 4),
        tails[:first_level],
        level_weights[:first_level],
        cells,
        row_weights,
        positions,
    )


def missing_patterns(missing: NDArray[np.bool_]) -> list[tuple[Integers, Integers]]:
    """Return the rows and the observed columns of each pattern of missing values."""
    if not missing.any():
        return [(np.arange(missing.shape[0]), np.arange(missing.shape[1]))]
    keys = np.packbits(missing, axis=1)
    order = np.lexsort(keys.T)
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    return [(rows, np.flatnonzero(~missing[rows[0]])) for rows in np.split(order, changes)]


def _row_groups(missing: NDArray[np.bool_]) -> Iterator[tuple[Integers, Integers]]:
    for rows, columns in missing_patterns(missing):
        for first in range(0, len(rows), BLOCK_ROWS):
            yield rows[first : first + BLOCK_ROWS], columns


def _round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
