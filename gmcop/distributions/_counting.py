"""The share of a sample that falls in boxes, for many resamples at once.

A resample is a vector of row weights. Ranking it afresh never changes the order of the rows, only
where in that order a level cuts, so each column is sorted once. The cuts move little between
resamples: most rows are inside a box in all of them or in none, and are summed by one matrix
product. Only the rows near an edge are compared resample by resample.
"""

import numpy as np

from gmcop._types import Booleans, Floats, Integers
from gmcop.data.ranks import find_runs
from gmcop.data.sample import Sample
from gmcop.distributions.box import Box

CELLS_AT_ONCE = 4_000_000


class SortedColumn:
    """One column of a sample, grouped into runs of equal values."""

    def __init__(self, sample: Sample, column: int) -> None:
        runs = find_runs(sample.u[:, column], None)
        self._order, self._starts = runs.order, runs.starts
        self._ties = sample.ties
        self._unit = min(1.0, sample.weights[runs.order].mean())
        self.levels = sample.u[runs.order[runs.starts[:-1]], column]
        self.run_of_row = np.full(len(sample), -1, dtype=np.int32)
        self.run_of_row[runs.order] = np.arange(len(self.levels)).repeat(runs.lengths)

    def mass(self, weights: Floats) -> Floats:
        """Return the weight before each run and then the total, for each row of `weights`."""
        mass = np.zeros((len(weights), len(self._order) + 1))
        np.cumsum(weights.take(self._order, axis=1), axis=1, out=mass[:, 1:])
        return mass if len(self._starts) == mass.shape[1] else mass.take(self._starts, axis=1)

    def reranked(self, mass: Floats) -> Floats:
        """Return the level of each run in each resample."""
        if self._ties == "min":
            ranks = mass[:, :-1] + self._unit
        elif self._ties == "max":
            ranks = mass[:, 1:].copy()
        else:
            ranks = mass[:, :-1] + mass[:, 1:]
            ranks += self._unit
            ranks /= 2
        ranks /= mass[:, -1:] + self._unit
        return ranks


def box_shares(
    columns: list[SortedColumn],
    weights: Floats,
    box: Box,
    at_least: Integers,
    *,
    rerank: bool,
) -> tuple[Floats, Floats]:
    """Return the shares of the complete rows in m boxes (b, m) and on their sides (b, m, d).

    `weights` is (b, n). A row is in box i if at least `at_least[i]` of the box's sides hold.
    """
    runs = np.array([column.run_of_row for column in columns])
    complete = (runs >= 0).all(axis=0)
    counted = weights if complete.all() else weights * complete
    shape = (len(weights), *box.lower.u.shape)
    first, stop, sides = np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape)
    lower = np.where(box.bounded_below, box.lower.u, -np.inf)
    for j, column in enumerate(columns):
        mass = column.mass(weights)
        edges = np.array([lower[:, j], box.upper.u[:, j]])
        levels = column.reranked(mass) if rerank else column.levels[None]
        cuts = np.array([row.searchsorted(edges, side="right") for row in levels])
        first[..., j], stop[..., j] = cuts[:, 0], np.maximum(cuts[:, 0], cuts[:, 1])
        if counted is not weights:
            mass = column.mass(counted)
        sides[..., j] = np.take_along_axis(mass, stop[..., j], axis=1)
        sides[..., j] -= np.take_along_axis(mass, first[..., j], axis=1)

    inside = np.empty(shape[:2])
    step = max(1, CELLS_AT_ONCE // weights.shape[1])
    for start in range(0, shape[1], step):
        part = slice(start, start + step)
        inside[:, part] = _weight_inside(
            runs, counted, first[:, part], stop[:, part], at_least[part]
        )
    total = counted.sum(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return inside / total, sides / total[..., None]


def _weight_inside(
    runs: np.ndarray, weights: Floats, first: np.ndarray, stop: np.ndarray, at_least: Integers
) -> Floats:
    always = _within(runs, first.max(axis=0), stop.min(axis=0), at_least[:, None])
    inside = weights @ always.T.astype(float)
    if len(weights) > 1:
        sometimes = _within(runs, first.min(axis=0), stop.max(axis=0), at_least[:, None]) & ~always
        for i, doubtful in enumerate(sometimes):
            rows = np.flatnonzero(doubtful)
            members = _within(runs[:, rows], first[:, i], stop[:, i], at_least[i])
            inside[:, i] += np.einsum("br,br->b", weights.take(rows, axis=1), members)
    return inside


def _within(runs: np.ndarray, first: np.ndarray, stop: np.ndarray, at_least: Integers) -> Booleans:
    """Mark (k, n) the rows of `runs` (d, n) with enough columns in each range of runs (k, d)."""
    held = np.zeros((len(first), runs.shape[1]), dtype=np.min_scalar_type(len(runs)))
    for column, low, high in zip(runs, first.T, stop.T, strict=True):
        holds = column >= low[:, None]
        if high.min() <= column.max(initial=-1):
            holds &= column < high[:, None]
        held += holds.view(np.uint8)
    return held >= at_least.astype(held.dtype)
