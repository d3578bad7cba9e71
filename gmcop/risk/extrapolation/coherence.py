"""Estimates made to obey what any distribution does: higher levels and more columns are rarer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmcop._types import Floats
from gmcop.risk.extrapolation.estimator import Estimator, Uniforms
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import DEPTHS
from gmcop.risk.extrapolation.mild import Conditioned
from gmcop.risk.extrapolation.triple import interpolate
from gmcop.risk.extrapolation.unequal import TINY

MOST_NESTED = 4  # beyond this many columns, the smaller events are too many to consult
# A level is mild below this depth, and the joint tail's estimate is then inflated at this rate.
_MILD_DEPTH, _DISTRUST = 2.5, 3.0


@dataclass(frozen=True)
class PairTable:
    """A pair's estimates on a grid of depths, made monotone."""

    event: Event
    raw: Estimator

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return the raw draws, beside whose spread the table's amendments are small."""
        return self.raw.draws(q, uniforms)

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, 2)."""
        if (q[:, 0] == q[:, 1]).all():  # which needs no mixtures
            return self.raw.estimate(q)
        depths = -np.log(np.maximum(q, TINY))
        beyond = np.maximum(depths - DEPTHS[-1], 0.0)
        logs = interpolate(self._logs, DEPTHS, depths)
        return np.clip(np.exp(logs - beyond.max(axis=1)), *self.event.bounds(q))

    @cached_property
    def _logs(self) -> Floats:
        q, size = np.exp(-DEPTHS), len(DEPTHS)
        grid = np.stack(np.meshgrid(q, q, indexing="ij"), axis=-1).reshape(-1, 2)
        table = self.raw.estimate(grid).reshape(size, size)
        # Outward from the diagonal, a step in one level may lose no more than its margin does.
        for offset in range(1, size):
            i, j = np.arange(offset, size), np.arange(size - offset)
            for half in (table, table.T):
                milder, rarer = half[i - 1, j], half[i, j + 1]
                low = np.maximum(rarer, milder - (q[i - 1] - q[i]) - 1e-12 * milder)
                high = np.minimum(np.minimum(milder, q[i]), rarer + q[j] - q[j + 1])
                half[i, j] = np.clip(half[i, j], low, high)
        return np.log(np.maximum(table, TINY))


@dataclass(frozen=True)
class Nested:
    """All of a few levels, as the least of several estimates that each fall as any level rises.

    One is the joint tail's, which counts for less as a level becomes mild. Each of the others
    conditions on one level, taken no further than where it stops being mild.
    """

    raw: Conditioned
    diagonal: Callable[[Floats], Floats]

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, sides)."""
        depths = -np.log(np.maximum(q, TINY))
        low, high = (np.exp(self.diagonal(t)) for t in (depths.max(axis=1), depths.min(axis=1)))
        if (q == q[:, :1]).all():  # which needs no mixtures
            return np.clip(low, *self.raw.direct.event.bounds(q))
        found = self._branches(q).min(axis=0)
        return np.clip(np.clip(found, low, high), *self.raw.direct.event.bounds(q))

    def _branches(self, q: Floats) -> Floats:
        limit = np.exp(-_MILD_DEPTH)
        mildness = np.log(np.maximum(q / limit, 1.0)).sum(axis=1)
        found = [self.raw.direct.estimate(q) * np.exp(_DISTRUST * mildness)]
        for others in ~np.eye(q.shape[1], dtype=bool):
            part = self.raw.of(self.raw.part(others))
            # Opposed levels soon leave the data, where the mixtures and the curves part company.
            is_opposed = (
                part.estimate(np.full((1, others.sum()), limit))[0] < limit ** others.sum() / 2
            )
            eased = np.where(others & (not is_opposed), q, np.maximum(q, limit))
            given = self.raw.split(eased, others) / np.maximum(
                part.estimate(eased[:, others]), TINY
            )
            found.append(part.estimate(q[:, others]) * given)
        return np.array(found)

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return the raw draws."""
        return self.raw.draws(q, uniforms)
