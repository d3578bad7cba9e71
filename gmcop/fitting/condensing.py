"""A few weighted points whose likelihood is close to that of a long table.

The rows are cut into cells, small where they are sparse or extreme, and a cell is replaced by two
points on opposite sides of its centre. They have its weight and its mean, and on average its
covariance. A log density is nearly quadratic across a cell, so the error is of a far smaller order
than a sample's. The most extreme rows of each column stay as they are.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from gmcop._types import Booleans, Floats, Integers
from gmcop.data.ties import Ends
from gmcop.fitting.surface import Surface, distinct_rows, normal_scores

# The share of the smallest table's points that are extreme rows.
_EXTREME_SHARE = 0.1
# Distances grow by a half at this normal score, since components in the tails are small.
_STRETCH = 2.0
# Beyond this many columns a cell is as wide as the table, and its mirror image adds nothing.
_MOST_MIRRORED = 10
# A longer table is first sampled, with a preference for outlying rows.
_MOST_ROWS = 120_000
# Points are moved to a grid, since a tie costs one quantile. Its step is this share of the cells'
# spread.
_GRID = 0.5


def condense(surface: Surface, sizes: Sequence[int], rng: np.random.Generator) -> list[Surface]:
    """Return a table of about each of some increasing sizes, with the weight of the whole."""
    rows, weights = surface.sampled(max(_MOST_ROWS, 4 * sizes[-1]), rng)
    u = surface.u[rows]
    is_point = ~np.isnan(u)
    if surface.intervals is not None:
        is_point &= ~surface.intervals.tied[rows]
    scores = normal_scores(u)
    cells, is_alike = _first_cells(surface, rows, is_point, weights, sizes[0])
    alone = _extremes(scores, is_point, int(_EXTREME_SHARE * sizes[0]))
    cells[alone] = cells.max() + 1 + np.arange(len(alone))
    # Halfway to whitening: a component can be thin in other directions than the table is.
    values, vectors = np.linalg.eigh(surface.correlation)
    stretched = scores * (1.0 + (scores / _STRETCH) ** 2 / 6.0)
    places = np.einsum(
        "ab,na->bn", vectors / np.maximum(values, 1e-4) ** 0.25, stretched, order="C"
    )
    tables = []
    for finer in _divide(places, weights, np.unique(cells, return_inverse=True)[1], sizes):
        chosen, points, shares = _pairs(scores, is_point, is_alike, weights, finer, rng)
        points = np.where(np.isnan(points), u[chosen], points)
        ends = None
        if (own := surface.intervals) is not None:
            tied = own.tied[rows[chosen]]
            ends = Ends(*(np.where(tied, e[rows[chosen]], points) for e in (own.lower, own.upper)))
        tables.append(Surface(points, shares, ranked=False, ends=ends))
    return tables


def _first_cells(
    surface: Surface, rows: Integers, is_point: Booleans, weights: Floats, size: int
) -> tuple[Integers, Booleans]:
    """Group rows by their gaps and intervals. Also mark those in groups that can be averaged.

    Rare kinds of row share one group, whose cells will be stood for by real rows.
    """
    kinds = np.zeros(len(rows), dtype=np.int64)
    if not is_point.all():
        own = surface.intervals
        ends = [surface.u] if own is None else [own.lower, own.upper]
        kinds = distinct_rows(np.hstack([np.where(is_point, -1.0, end[rows]) for end in ends]))[1]
    is_alike = (np.bincount(kinds, weights) > 4.0 * weights.sum() / size)[kinds]
    return np.where(is_alike, kinds + 1, 0), is_alike & (is_point.shape[1] <= _MOST_MIRRORED)


def _extremes(scores: Floats, is_point: Booleans, count: int) -> Integers:
    """Return about `count` rows: the highest and the lowest of each column."""
    each = max(1, count // (2 * scores.shape[1]))
    ends = np.where(is_point, scores, 0.0).argpartition([each, -each], axis=0)
    return np.union1d(ends[:each], ends[-each:])


def _divide(
    places: Floats, weights: Floats, cells: Integers, sizes: Sequence[int]
) -> Iterator[Integers]:
    """Halve the cells with the largest sums of squares, and yield them at each number of points."""
    for size in sizes:
        while True:
            masses = np.bincount(cells, weights)
            room = (size - np.minimum(np.bincount(cells), 2).sum()) // 2
            if room <= size // 50:
                break
            offsets = np.array(
                [x - (np.bincount(cells, weights * x) / masses)[cells] for x in places]
            )
            weighted = offsets * weights
            squares = np.array([np.bincount(cells, x) for x in weighted * offsets])
            losses = squares.sum(axis=0) * (np.bincount(cells) > 2)
            worst = np.argsort(-losses, kind="stable")[:room]
            worst = worst[losses[worst] > max(0.5 * losses.mean(), 1e-12)]
            if not len(worst):
                break
            # One step of the power method, from the widest axis towards the principal one.
            widest = offsets[squares.argmax(axis=0)[cells], np.arange(len(cells))]
            along = sum(
                np.bincount(cells, x * widest)[cells] * offset
                for x, offset in zip(weighted, offsets, strict=True)
            )
            halves = np.arange(len(masses))
            halves[worst] = len(masses) + np.arange(len(worst))
            cells = np.where(along > 0.0, halves[cells], cells)
            cells = (np.cumsum(np.bincount(cells) > 0) - 1)[cells]  # rounding can leave one empty
            if cells.max() < len(masses):
                break
        yield cells


def _pairs(
    scores: Floats,
    is_point: Booleans,
    is_alike: Booleans,
    weights: Floats,
    cells: Integers,
    rng: np.random.Generator,
) -> tuple[Integers, Floats, Floats]:
    """Return a row for each point, its new values (NaN for the row's own), and its weight."""
    masses, is_large = np.bincount(cells, weights), np.bincount(cells) > 2
    kept, order = np.flatnonzero(~is_large[cells]), np.argsort(cells, kind="stable")
    centres = np.column_stack([np.bincount(cells, weights * x) / masses for x in scores.T])
    offsets = scores - centres[cells]
    squares = np.einsum("na,na->n", offsets, offsets) + 1e-12
    is_mirrored = is_large & (np.bincount(cells, ~is_alike) == 0)

    def draw(chances: Floats, marked: Booleans, shares: Floats) -> Integers:
        """Return the row at some share of the way through each marked cell."""
        totals = (chances / np.bincount(cells, chances)[cells])[order].cumsum()
        return order[totals[:-1].searchsorted(np.flatnonzero(marked) + shares.clip(1e-6, 1 - 1e-6))]

    is_drawn = is_large & ~is_mirrored
    shares = rng.random(is_drawn.sum()) / 2.0
    drawn = np.concatenate([draw(weights, is_drawn, shares + half) for half in (0.0, 0.5)])
    # Drawn by its square and given the cell's mean square, an offset has the cell's covariance.
    models = draw(weights * squares, is_mirrored, rng.random(is_mirrored.sum()))
    spreads = (np.bincount(cells, weights * squares) / masses)[is_mirrored]
    arms = offsets[models] * np.sqrt(spreads / squares[models])[:, None]
    points = np.concatenate([centres[is_mirrored] + arms, centres[is_mirrored] - arms])
    if len(models):
        step = _GRID * np.sqrt(np.median(spreads) / scores.shape[1]) * _thinness(scores, weights)
        points = np.rint(points / step) * step
    mirrored = np.tile(models, 2)
    points = ndtr(np.clip(points, scores.min(axis=0), scores.max(axis=0)))
    points = points.clip(np.finfo(float).tiny, np.nextafter(1.0, 0.0))
    rows = np.concatenate([kept, drawn, mirrored])
    values = np.full((len(rows), scores.shape[1]), np.nan)
    values[len(rows) - len(mirrored) :] = np.where(is_point[mirrored], points, np.nan)
    return rows, values, np.concatenate([weights[kept], masses[cells[rows[len(kept) :]]] / 2.0])


def _thinness(scores: Floats, weights: Floats) -> Floats:
    """Return each column's standard deviation given the others."""
    scatter = np.einsum("na,nb->ab", scores * weights[:, None], scores) / weights.sum()
    return np.diag(np.linalg.inv(scatter + 1e-9 * np.eye(len(scatter)))) ** -0.5
