"""An event in three columns, held in a table so that it falls whenever a level rises.

The raw estimate is too costly for a fine grid. So a guess from the three pairs fills that grid,
and the raw estimate corrects it from a coarse one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmcop._types import Floats
from gmcop.risk.extrapolation.estimator import Estimator, Uniforms
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import DEPTHS
from gmcop.risk.extrapolation.unequal import TINY

_COARSE = np.array([0, 7, 12, 17, 21, 25, 29, 35, 46])  # places in DEPTHS
_FINE = np.r_[0:40, 40 : len(DEPTHS) : 2]
_PAIRS = ((0, 1), (0, 2), (1, 2))
_SEEN_DEPTH = 7.0  # the guesses are blended to suit the levels up to here


def interpolate(table: Floats, nodes: Floats, depths: Floats) -> Floats:
    """Join a table's values by flat simplices along the diagonal, at `depths` (n, dimensions).

    This keeps a monotone table monotone, and for log probabilities it is exact under both
    independence and complete dependence. Past the last node the table is level.
    """
    cells = np.clip(nodes.searchsorted(depths) - 1, 0, len(nodes) - 2)
    shares = np.minimum((depths - nodes[cells]) / np.diff(nodes)[cells], 1.0)
    strides = len(nodes) ** np.arange(table.ndim)[::-1]
    order = np.argsort(-shares, axis=1)
    corners = (cells @ strides)[:, None] + np.pad(strides[order].cumsum(axis=1), ((0, 0), (1, 0)))
    weights = -np.diff(np.take_along_axis(shares, order, axis=1), prepend=1.0, append=0.0)
    return np.asarray((weights * table.ravel()[corners]).sum(axis=1))


@dataclass(frozen=True)
class TripleTable:
    """Any event in three different columns.

    `diagonal` gives its log probability at equal depths, and `of` the estimator of a pair.
    """

    event: Event
    raw: Estimator
    diagonal: Callable[[Floats], Floats]
    of: Callable[[Event], Estimator]

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return the raw draws, beside whose spread the table's amendments are small."""
        return self.raw.draws(q, uniforms)

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, 3)."""
        depths = -np.log(np.maximum(q, TINY))
        low, high = np.exp(self.diagonal(np.r_[depths.max(axis=1), depths.min(axis=1)])).reshape(
            2, -1
        )
        if (q == q[:, :1]).all():  # which needs no mixtures
            found = low
        else:
            beyond = self.event.deciding(np.minimum(DEPTHS[-1] - depths, 0.0))
            found = np.exp(interpolate(self._logs, DEPTHS[_FINE], depths) + beyond)
        # Every limit is itself monotone, so clipping keeps the order.
        for limits in ((low, high), self._pair_bounds(q), self.event.bounds(q)):
            found = np.clip(found, *limits)
        return found

    def _both(self, i: int, j: int, q: Floats) -> Floats:
        """Return the chance that sides i and j pass their tail probabilities (n, 2)."""
        first, second = self.event.sides[i], self.event.sides[j]
        pair = self.of(Event((min(first, second), max(first, second))))
        return pair.estimate(q if first < second else q[:, ::-1])

    def _pair_bounds(self, q: Floats) -> tuple[Floats, Floats]:
        """Return the least and greatest probability that the pairs allow."""
        both = np.array([self._both(i, j, q[:, [i, j]]) for i, j in _PAIRS])
        if not self.event.optional:
            return np.zeros(len(q)), both.min(axis=0)
        if self.event.required:
            return both[:2].max(axis=0), both[:2].sum(axis=0)
        either, other = np.array([q[:, i] + q[:, j] for i, j in _PAIRS]) - both, q.T[::-1]
        # The event's probability if the other level is never passed, and if it always is.
        never, always = (either, 1.0) if self.event.m == 1 else (both, either)
        low, high = np.maximum(never, always - (1 - other)), np.minimum(always, never + other)
        return low.max(axis=0), high.min(axis=0)

    @cached_property
    def _logs(self) -> Floats:
        nodes, coarse = DEPTHS[_FINE], DEPTHS[_COARSE]
        inner = _grid(coarse[1:], 3)
        wanted = np.log(np.maximum(self.raw.estimate(np.exp(-inner)), TINY))
        weak, strong = self._guesses(nodes)
        there = np.ix_(*[_FINE.searchsorted(_COARSE[1:])] * 3)
        misses, steps = wanted - weak[there].ravel(), (strong - weak)[there].ravel()
        # Weighted least squares, in which the guesses' wide gaps under independence do not rule.
        weights = (inner.max(axis=1) < _SEEN_DEPTH) * steps / (1 + steps**2)
        blend = np.clip(weights @ misses / max(weights @ steps, TINY), 0.0, 1.0)
        # Where a level is always passed the guesses are exact, and need no correction.
        corrections = np.pad((misses - blend * steps).reshape(weak[there].shape), (1, 0))
        falls = rises = (
            weak
            + blend * (strong - weak)
            + interpolate(corrections, coarse, _grid(nodes, 3)).reshape(weak.shape)
        )
        # The greatest monotone table below the values, and the least above them.
        for axis in range(3):
            falls = np.minimum.accumulate(falls, axis=axis)
            rises = np.flip(np.maximum.accumulate(np.flip(rises, axis), axis=axis), axis)
        return np.asarray((falls + rises) / 2)

    def _guesses(self, nodes: Floats) -> tuple[Floats, Floats]:
        """Return log probabilities if the three form a chain, and if their rarest pair decides."""
        size, q = len(nodes), np.exp(-nodes)
        a, b, c = np.ix_(q, q, q)
        ab, ac, bc = (
            np.expand_dims(self._both(i, j, _grid(q, 2)).reshape(size, size), 3 - i - j)
            for i, j in _PAIRS
        )
        rarest = np.minimum(np.minimum(ab, ac), bc)
        x, y, z = ab / a * ac, ab / b * bc, ac / c * bc
        middle = np.clip(z, np.minimum(x, y), np.maximum(x, y))

        def guess(every: Floats) -> Floats:
            if not self.event.optional:
                found = every
            elif self.event.required:
                found = ab + ac - every
            elif self.event.m == 2:
                found = ab + ac + bc - 2 * every
            else:
                found = np.maximum(
                    a + b + c - ab - ac - bc + every, np.maximum(np.maximum(a, b), c)
                )
            return np.asarray(np.log(np.maximum(found, TINY)))

        return guess(np.minimum(middle, rarest)), guess(rarest)


def _grid(values: Floats, dimensions: int) -> Floats:
    return np.stack(np.meshgrid(*[values] * dimensions, indexing="ij"), -1).reshape(-1, dimensions)
