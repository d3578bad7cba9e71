"""A few weighted points whose likelihood is close to that of a long table.

The rows are cut into cells, small where they are sparse or extreme, and a cell is replaced by two
points on opposite sides of its centre. They have its weight and its mean, and on average its
covariance. A log density is nearly quadratic across a cell, so the error is of a far smaller order
than a sample's. The most extreme rows of each column stay as they are.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmcop._kernels.cells import draw, halve, moments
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


class _Cells(NamedTuple):
    """Each cell is the run of `rows` between the two numbers in its line of `bounds`."""

    rows: Integers
    bounds: Integers


class _Rows(NamedTuple):
    """What is known of the rows before they are cut into cells."""

    scores: Floats
    weights: Floats
    is_point: Booleans
    is_alike: Booleans
    limits: Floats  # (2, d), the least and the greatest score of each column
    thinness: Floats  # each column's standard deviation given the others


def condense(surface: Surface, sizes: Sequence[int], rng: np.random.Generator) -> list[Surface]:
    """Return a table of about each of some increasing sizes, with the weight of the whole."""
    rows, weights = surface.sampled(max(_MOST_ROWS, 4 * sizes[-1]), rng)
    u = surface.u if len(rows) == len(surface) else surface.u.take(rows, axis=0)
    is_point = ~np.isnan(u)
    if surface.intervals is not None:
        is_point &= ~surface.intervals.tied[rows]
    scores = normal_scores(u)
    columns = np.ascontiguousarray(scores.T)  # NumPy is slow down the columns of a narrow table
    labels, is_alike = _first_cells(surface, rows, is_point, weights, sizes[0])
    alone = _extremes(columns, is_point.T, int(_EXTREME_SHARE * sizes[0]))
    labels[alone] = labels.max() + 1 + np.arange(len(alone))
    # Halfway to whitening: a component can be thin in other directions than the table is.
    values, vectors = np.linalg.eigh(surface.correlation)
    stretched = columns * (1.0 + (columns / _STRETCH) ** 2 / 6.0)
    places = np.einsum("ab,an->bn", vectors / np.maximum(values, 1e-4) ** 0.25, stretched).T.copy()
    limits = np.array([columns.min(axis=1), columns.max(axis=1)])
    known = _Rows(scores, weights, is_point, is_alike, limits, _thinness(columns, weights))
    tables = []
    for cells in _divide(places, weights, labels, sizes):
        chosen, points, shares = _pairs(known, cells, rng)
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


def _extremes(columns: Floats, is_point: Booleans, count: int) -> Integers:
    """Return about `count` rows: the highest and the lowest of each column."""
    each, values = max(1, count // (2 * len(columns))), np.where(is_point, columns, 0.0)
    return np.union1d(*(side.argpartition(each)[:, :each] for side in (values, -values)))


def _thinness(columns: Floats, weights: Floats) -> Floats:
    """Return each column's standard deviation given the others."""
    scatter = np.einsum("an,bn->ab", columns * weights, columns) / weights.sum()
    return np.diag(np.linalg.inv(scatter + 1e-9 * np.eye(len(scatter)))) ** -0.5


def _divide(
    places: Floats, weights: Floats, labels: Integers, sizes: Sequence[int]
) -> Iterator[_Cells]:
    """Halve the cells with the largest sums of squares, and yield them at each number of points."""
    rows, counts = labels.argsort(kind="stable"), np.bincount(labels)
    ends = counts.cumsum()
    bounds = np.column_stack([ends - counts, ends])[counts > 0]
    _, centres, squares = moments(places, weights, rows, bounds)
    for size in sizes:
        while True:
            counts = bounds[:, 1] - bounds[:, 0]
            room = (size - np.minimum(counts, 2).sum()) // 2
            if room <= size // 50:
                break
            losses = np.einsum("ma->m", squares) * (counts > 2)
            worst = np.flatnonzero(losses > max(0.5 * losses.mean(), 1e-12))
            worst = worst[np.argsort(-losses[worst], kind="stable")[:room]]
            widest = squares[worst].argmax(axis=1)
            middles = halve(places, weights, rows, bounds[worst], centres[worst], widest)
            # Rounding can leave a half empty.
            is_cut = (bounds[worst, 0] < middles) & (middles < bounds[worst, 1])
            if not is_cut.any():
                break
            worst, upper = worst[is_cut], np.column_stack([middles, bounds[worst, 1]])[is_cut]
            bounds[worst, 1] = upper[:, 0]
            _, centres[worst], squares[worst] = moments(places, weights, rows, bounds[worst])
            added = upper, *moments(places, weights, rows, upper)[1:]
            bounds, centres, squares = map(
                np.concatenate, zip((bounds, centres, squares), added, strict=True)
            )
        yield _Cells(rows, bounds)


def _pairs(
    known: _Rows, cells: _Cells, rng: np.random.Generator
) -> tuple[Integers, Floats, Floats]:
    """Return a row for each point, its new values (NaN for the row's own), and its weight."""
    scores, weights, (rows, bounds) = known.scores, known.weights, cells
    counts, first = bounds[:, 1] - bounds[:, 0], rows[bounds[:, 0]]
    kept = np.concatenate([first[counts <= 2], rows[bounds[counts == 2, 0] + 1]])
    masses, centres, squares = moments(scores, weights, rows, bounds)
    is_mirrored = (counts > 2) & known.is_alike[first]
    is_drawn = (counts > 2) & ~is_mirrored
    shares = rng.random(is_drawn.sum()) / 2.0
    drawn = [draw(scores, weights, rows, bounds[is_drawn], shares + half) for half in (0.0, 0.5)]
    # Drawn by its square and given the cell's mean square, an offset has the cell's covariance.
    centres, shares = centres[is_mirrored], rng.random(is_mirrored.sum())
    models = draw(scores, weights, rows, bounds[is_mirrored], shares, centres)
    spreads = (np.einsum("ma->m", squares) / masses)[is_mirrored] + 1e-12
    arms = scores[models] - centres
    arms *= np.sqrt(spreads / (np.einsum("ma,ma->m", arms, arms) + 1e-12))[:, None]
    points = np.concatenate([centres + arms, centres - arms])
    if len(models):
        step = _GRID * np.sqrt(np.median(spreads) / scores.shape[1]) * known.thinness
        points = np.rint(points / step) * step
    mirrored = np.tile(models, 2)
    points = ndtr(np.clip(points, *known.limits)).clip(np.finfo(float).tiny, np.nextafter(1.0, 0.0))
    chosen = np.concatenate([kept, *drawn, mirrored])
    values = np.full((len(chosen), scores.shape[1]), np.nan)
    values[len(chosen) - len(mirrored) :] = np.where(known.is_point[mirrored], points, np.nan)
    halves = [np.tile(masses[marked] / 2.0, 2) for marked in (is_drawn, is_mirrored)]
    return chosen, values, np.concatenate([weights[kept], *halves])
