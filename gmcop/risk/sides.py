"""A side is one tail of a column: j for the upper tail of column j, and ~j for its lower tail."""

from collections.abc import Iterable, Sequence

import numpy as np

from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions._inputs import Tail, upper_sides


def column_of(side: int) -> int:
    """Return the position of a side's column."""
    return side if side >= 0 else ~side


def names_of(sample: Sample, sides: Iterable[int]) -> list[str]:
    """Return the names of the sides' columns."""
    return [sample.names[column_of(side)] for side in sides]


def sides_of(sample: Sample, positions: Sequence[int], tail: Tail) -> list[int]:
    """Return the sides of some columns that a `tail` argument names."""
    above = upper_sides(tail, names_of(sample, positions))
    return [j if is_upper else ~j for j, is_upper in zip(positions, above, strict=True)]


def facing(sample: Sample, sides: Sequence[int]) -> Floats:
    """Return the uniform scores (n, sides), turned so that each side's extremes are near 1."""
    u = sample.u[:, [column_of(side) for side in sides]]
    return np.where(np.array(sides) >= 0, u, 1 - u)
