"""Arranging pseudo-observations for the likelihood kernel (see layout.pxd).

Rows are grouped by the columns in which they are observed and cut into blocks that fit in cache.
Within a block each column is stored as its distinct sorted values, so ties cost one quantile.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmcop._kernels.strips import BLOCK_ROWS, fill_strips
from gmcop._types import Floats, Integers

_ROW_MULTIPLE = 32  # as in layout.pxd: padding spares the kernels any partial vector


class Blocks(NamedTuple):
    """The arrays behind a ``Table``. Padding repeats a real entry with weight zero."""

    blocks: Integers
    strips: Integers
    origins: Integers
    row_weights: Floats
    tails: Floats
    level_weights: Floats
    cells: NDArray[np.uint16]


def arrange(u: Floats, weights: Floats) -> Blocks:
    """Arrange ``u`` (n, d), strictly between 0 and 1 or NaN, with a weight for each row."""
    groups = list(_row_groups(np.isnan(u)))
    sizes = [-(-len(rows) // _ROW_MULTIPLE) * _ROW_MULTIPLE for rows, _ in groups]
    origins = np.full(sum(sizes), -1, dtype=np.int64)
    blocks: list[tuple[int, ...]] = []
    strips: list[tuple[int, ...]] = []
    first_row = n_cells = 0
    for size, (rows, columns) in zip(sizes, groups, strict=True):
        blocks.append((size, len(columns), len(strips), first_row))
        strips += [(column, 0, n_cells + a * size) for a, column in enumerate(columns.tolist())]
        origins[first_row : first_row + len(rows)] = rows
        first_row += size
        n_cells += size * len(columns)
    outline = (
        np.array(blocks, dtype=np.int64).reshape(-1, 4),
        np.array(strips, dtype=np.int64).reshape(-1, 3),
        origins,
        np.append(weights, 0.0)[origins],
    )
    return Blocks(*outline, *fill_strips(np.ascontiguousarray(u), *outline, n_cells))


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
