"""An event in the data's units, and how near each row comes to it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gmcop._types import Booleans, Floats

# The mean excess of this many extreme values continues a column's tail beyond its record.
_LAST_VALUES = 30


class Conditions(NamedTuple):
    """At least `m` of some conditions: a column above a level, or else at or below it.

    The levels (conditions,) are passed beside it, since one question has many sets of them.
    """

    columns: tuple[int, ...]
    above: tuple[bool, ...]
    m: int

    @classmethod
    def of(cls, sides: Iterable[int], m: int) -> "Conditions":
        """Read sides, which are j for the upper tail of column j and ~j for its lower tail."""
        sides = list(sides)
        return cls(tuple(max(j, ~j) for j in sides), tuple(j >= 0 for j in sides), m)

    def observed(self, values: Floats) -> Booleans:
        """Return which rows of a table have every column concerned."""
        return np.asarray(~np.isnan(values[:, self.columns]).any(axis=1))

    def hold(self, values: Floats, levels: Floats) -> Booleans:
        """Return which complete rows are in the event."""
        met = (values[:, self.columns] > levels) == np.array(self.above)
        return np.asarray(met.sum(axis=1) >= self.m)


class Depths:
    """How far into its tail each value lies, as −log of the share that is at least as extreme."""

    def __init__(self, values: Floats, conditions: Conditions) -> None:
        self._m, self._signs = conditions.m, np.where(conditions.above, 1.0, -1.0)
        self._rows = np.empty((len(values), len(self._signs)), order="F")
        self._tables = []
        for i, column in enumerate((values[:, conditions.columns] * self._signs).T):
            points, cells, counts = np.unique(column, return_inverse=True, return_counts=True)
            depths = -np.log((counts[::-1].cumsum()[::-1] - counts / 2) / len(column))
            self._rows[:, i] = depths[cells]
            top = points[-_LAST_VALUES:]
            self._tables.append((points, depths, float(np.mean(top - top[0])) or 1.0))

    def of(self, levels: Floats) -> Floats:
        """Return the depths of levels (n, conditions), kept above 0 and finite."""
        depths = [
            np.interp(y, points, depths, left=0.0) + np.maximum(y - points[-1], 0.0) / scale
            for y, (points, depths, scale) in zip(
                (levels * self._signs).T, self._tables, strict=True
            )
        ]
        return np.clip(np.column_stack(depths), 1e-6, 1e3)

    def nearness(self, depths: Floats) -> Floats:
        """Return a score for each row, which passes 1 in the event with these depths.

        Its other values mark milder and rarer events of the same shape, in which every depth is
        multiplied by one number.
        """
        shares = self._rows / depths
        if self._m == len(depths):
            return np.asarray(shares.min(axis=1))
        return np.partition(shares, -self._m, axis=1)[:, -self._m]
