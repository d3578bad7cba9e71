"""What the ranks say about an event: how many rows stay in it as its levels rise."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.serial import design_effects
from gmcop.risk.sides import column_of

# Curves are held at these depths t = −log(1 − r). They are close where a joint tail of many
# columns runs out of rows, and they reach past the largest float below 1.
DEPTHS = 0.008 * np.arange(71.0) ** 2

# Each interval between depths is cut into this many steps, to integrate the count of rows.
_STEPS, _ROWS_AT_ONCE = 4, 20_000
_FINE = np.interp(np.arange((len(DEPTHS) - 1) * _STEPS + 1) / _STEPS, range(len(DEPTHS)), DEPTHS)


class LifeTable(NamedTuple):
    """The rows' passage through the first intervals between `DEPTHS`, as in survival analysis.

    Attributes
    ----------
    exits, exposure : ndarray
        The rows that leave the event in each interval, and the depth that rows spend there in all.
    nobs : float
        The rows at the start. Like the others, it counts equivalent independent observations.
    """

    exits: Floats
    exposure: Floats
    nobs: float


class Ranks:
    """The rows that are complete in an event's columns, ranked from the extreme end.

    Each value has a cell of tail probabilities, shared with its ties, over which it is spread
    evenly. Every margin is therefore exactly uniform.

    Attributes
    ----------
    nobs : float
        The weight of the rows.
    finest : ndarray of shape (sides,)
        The width of the most extreme cell, within which the data say nothing.
    """

    def __init__(self, sample: Sample, event: Event, block: int) -> None:
        u = sample.u[:, [column_of(side) for side in event.sides]]
        above = np.array(event.sides) >= 0
        self._event, self._block, self._ticks = event, block, sample.ticks
        self._complete = np.asarray(~np.isnan(u).any(axis=1))
        self._weights = sample.weights[self._complete]
        self.nobs = float(self._weights.sum())
        self._cells = np.empty((len(self._weights), u.shape[1]), dtype=np.intp, order="F")
        self._rare, self._common = (np.empty(self._cells.shape, order="F") for _ in range(2))
        for j, column in enumerate(np.where(above, -u, u)[self._complete].T if self.nobs else ()):
            self._cells[:, j] = cells = np.unique(column, return_inverse=True)[1]
            edges = np.append(0.0, np.bincount(cells, self._weights).cumsum())
            edges /= edges[-1]
            self._rare[:, j], self._common[:, j] = edges[cells], edges[cells + 1]
        self.finest = self._common.min(axis=0, initial=1.0)
        self.design_effect = self._design_effect() if self.nobs else 1.0

    def share(self, q: Floats) -> Floats:
        """Return the share of the rows that are in the event at tail probabilities (m, sides)."""
        if not self.nobs:
            return np.zeros(len(q))
        if self._event.is_pair:
            return np.asarray(self._pair_shares(q))
        return np.array([self._weight_inside(row) for row in q]) / self.nobs

    def _weight_inside(self, q: Floats) -> float:
        rows: slice | Integers = slice(None)
        if required := len(self._event.required):  # only rows that pass the rarest one can count
            j = q[:required].argmin()
            rows = np.flatnonzero(self._rare[:, j] < q[j])
        rare, common = self._rare[rows], self._common[rows]
        inside = np.clip((q - rare) / (common - rare), 0.0, 1.0)
        return float(self._weights[rows] @ self._event.deciding(inside))

    @cached_property
    def _pair_shares(self) -> RegularGridInterpolator:
        """The shares between `DEPTHS`, since a pair is asked about at thousands of levels."""
        q = np.append(0.0, np.exp(-DEPTHS[::-1]))
        totals = np.zeros((len(q), len(q)))
        for start in range(0, len(self._weights), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            rare, common = self._rare[rows].T[..., None], self._common[rows].T[..., None]
            first, second = np.clip((q - rare) / (common - rare), 0.0, 1.0)
            totals += (first.T * self._weights[rows]) @ second
        return RegularGridInterpolator((q, q), totals / self.nobs)

    def life_table(self) -> LifeTable:
        """Return the event's life table as all of its levels rise together."""
        steps = np.minimum(_FINE, -np.log(self.finest.max()))
        if steps[-1] <= 0:
            return LifeTable(np.empty(0), np.empty(0), self.nobs)
        first, last = (self._event.deciding(-edge) for edge in (self._common, self._rare))
        counts = _remaining(first, last, self._weights, -np.exp(-steps)) / self.design_effect
        # The logarithmic mean integrates an exponential decay exactly.
        before, after = counts[:-1], counts[1:]
        falls = (after > 0) & (after < before * (1 - 1e-6))
        ratios = np.divide(before, after, out=np.full(len(after), 2.0), where=falls)
        means = np.where(falls, (before - after) / np.log(ratios), (before + after) / 2)
        exposure = (means * np.diff(steps)).reshape(-1, _STEPS).sum(axis=1)
        used = np.logical_and.accumulate(exposure > 1e-9 * counts[0] / len(first))
        return LifeTable(-np.diff(counts[::_STEPS])[used], exposure[used], float(counts[0]))

    def _design_effect(self) -> float:
        """Return how many rows are worth one independent observation of the joint tail.

        It is judged on the depth that rows spend in the event's last stretch. A row adds its own,
        and pushes each less extreme row down a rank, which takes some from those that it decides.
        """
        weights = self._weights
        if self._block == 1 and (weights % 1 == 0).all():
            return 1.0
        depths = -np.log((self._rare + self._common) / 2)
        exits = self._event.deciding(depths)
        share = min(0.5, 2 * len(weights) ** (-1 / 3))
        start = np.quantile(exits, 1 - share, weights=weights, method="inverted_cdf")
        influence = np.maximum(exits - start, 0.0)
        decides = depths == exits[:, None]
        pushed = decides * (weights * (exits > start) / decides.sum(axis=1))[:, None]
        for cells, loss in zip(self._cells.T, (pushed * np.exp(depths)).T, strict=True):
            push = np.bincount(cells, loss) / self.nobs
            influence -= (push[::-1].cumsum()[::-1] - push / 2)[cells]
        series, all_weights = np.zeros((2, len(self._complete)))
        series[self._complete], all_weights[self._complete] = influence, weights
        return float(design_effects(series[:, None], all_weights, self._block, self._ticks)[0][0])


def _remaining(first: Floats, last: Floats, weights: Floats, x: Floats) -> Floats:
    """Return the weight left at each `x`, when a row leaves evenly from `first` to `last`."""
    start, end = x.searchsorted(first, side="right"), x.searchsorted(last, side="left")
    whole = np.bincount(start, weights, len(x) + 1)[:0:-1].cumsum()[::-1]
    rows = np.flatnonzero(start < end)
    spans = (end - start)[rows]
    rows, places = (
        rows.repeat(spans),
        np.arange(spans.sum()) - (spans.cumsum() - spans).repeat(spans),
    )
    places += start[rows]
    parts = weights[rows] * (last[rows] - x[places]) / (last[rows] - first[rows])
    return np.asarray(whole + np.bincount(places, parts, len(x)))
